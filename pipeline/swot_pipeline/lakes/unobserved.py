"""Which prior lakes lie under the tiles, and why one of them was not observed."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from swot_pipeline.lakes.geometry.geolocation import GeolocatedPixels
from swot_pipeline.lakes.linking import PriorLinks, PriorShapes
from swot_pipeline.lakes.segmentation.features import Features
from swot_pipeline.lakes.segmentation.selection import WATER_CLASSES, LakeSelection
from swot_pipeline.model.cloud import PixelCloud, Trajectory
from swot_pipeline.numerics.ellipsoid import ECCENTRICITY_2, SEMI_MAJOR, to_cartesian
from swot_pipeline.numerics.polygons import middle_longitude, unwrap
from swot_pipeline.rivers.assignment.assign import Assignment
from swot_pipeline.settings.lakes import TrimSettings

_COARSE_CELLS = 1024
_MOST_POINTS = 50_000
"""Pixels tested against the polygons. More are thinned evenly."""
_TELLING_OVERLAP = 10
"""Percent of a prior lake under an outline, from which the outline explains it better than stray pixels do."""


class Reason(StrEnum):
    OUTSIDE_SWATH = "outside the swath"
    TOO_SMALL = "too small"
    RIVER = "taken by a river"
    SCREENED = "pixels screened out"
    NOT_LINKED = "part of another feature"
    NO_WATER = "no water seen"


@dataclass(frozen=True, eq=False)
class Coverage:
    under_tiles: np.ndarray
    """Rows of the prior lakes that meet a tile's footprint; those in the pixels' box, if a file gives no corners."""
    nearest: np.ndarray
    """For each prior lake, its least distance from the ground track; NaN without a trajectory."""
    farthest: np.ndarray


@dataclass(frozen=True, eq=False)
class UnobservedLakes:
    reason: pd.Series
    """A `Reason` for each unobserved prior lake under the tiles, indexed by its row."""


def cover_priors(cloud: PixelCloud, shapes: PriorShapes) -> Coverage:
    under = np.flatnonzero(cloud.box.meets(*shapely.bounds(shapes.lakes).T)) if cloud.box else np.zeros(0, int)
    corners = [tile.corners for tile in cloud.tiles if tile.corners is not None]
    if len(corners) == len(cloud.tiles):
        middle = middle_longitude(cloud)
        footprints = [shapely.multipoints(np.column_stack([unwrap(c[:, 0], middle), c[:, 1]])) for c in corners]
        under = np.unique(shapely.STRtree(shapes.lakes).query(shapely.convex_hull(footprints), "intersects")[1])
    nearest, farthest = np.full((2, len(shapes.lakes)), np.nan)
    if cloud.trajectory is not None and len(under):
        vertices, owner = shapely.get_coordinates(shapely.convex_hull(shapes.lakes[under]), return_index=True)
        cross = distance_from_track(cloud.trajectory, to_cartesian(vertices[:, 0], vertices[:, 1]))
        firsts = np.searchsorted(owner, np.arange(len(under)))
        left, right = np.minimum.reduceat(cross, firsts), np.maximum.reduceat(cross, firsts)
        nearest[under], farthest[under] = np.maximum(np.maximum(left, -right), 0), np.maximum(-left, right)
    return Coverage(under, nearest, farthest)


def distance_from_track(track: Trajectory, points: np.ndarray) -> np.ndarray:
    """Signed distance from the upright plane through the spacecraft's velocity, at the nearest of some records."""
    records = slice(None, None, 1 + len(track.time) // 1000)
    position, velocity = track.position[records], track.velocity[records]
    # Nadir is along the ellipsoid's normal. Towards the Earth's centre it would be up to 3 km away.
    up = position / (1, 1, 1 - ECCENTRICITY_2 * SEMI_MAJOR / np.linalg.norm(position[0]))
    rightward = np.cross(velocity, up)
    rightward /= np.linalg.norm(rightward, axis=1, keepdims=True)
    record = KDTree(position).query(points)[1]
    return np.einsum("ij,ij->i", points - position[record], rightward[record])


def explain_absences(
    cloud: PixelCloud,
    shapes: PriorShapes,
    coverage: Coverage,
    assignment: Assignment,
    selection: LakeSelection,
    features: Features,
    located: GeolocatedPixels,
    links: PriorLinks,
    limits: TrimSettings,
) -> UnobservedLakes:
    """By where the lake lies; else by an outline over it; else by what became of most of the water pixels in it."""
    pairs = links.pairs
    rows = np.setdiff1d(coverage.under_tiles, pairs["lake"][pairs["pixels"] > 0])
    reason = pd.Series(Reason.NO_WATER, index=rows, dtype=object)
    if not len(rows):
        return UnobservedLakes(reason)
    unused = cloud.of_class(WATER_CLASSES)
    unused[located.pixels.members] = False
    pixels, lake = _pixels_inside(cloud, np.flatnonzero(unused), shapes.lakes[rows])
    lost = {
        Reason.RIVER: assignment.river_only[pixels],
        Reason.SCREENED: (selection.verdicts.broken[pixels] | located.verdicts.broken[pixels]) != 0,
        Reason.OUTSIDE_SWATH: features.trimmed[pixels],
    }
    fates = pd.DataFrame({"lake": rows[lake], "fate": np.select(list(lost.values()), list(lost), Reason.TOO_SMALL)})
    commonest = fates.value_counts().reset_index().drop_duplicates("lake")
    reason[commonest["lake"].to_numpy()] = commonest["fate"].to_numpy()
    reason[np.isin(rows, pairs["lake"][pairs["of_lake"] >= _TELLING_OVERLAP])] = Reason.NOT_LINKED
    too_near = coverage.farthest[rows] < (limits.min_cross_track or 0)
    reason[too_near | (coverage.nearest[rows] > (limits.max_cross_track or np.inf))] = Reason.OUTSIDE_SWATH
    return UnobservedLakes(reason.map(str))


def _pixels_inside(cloud: PixelCloud, pixels: np.ndarray, polygons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Those of the pixels that lie in a polygon, and which polygon. A coarse grid first rules out nearly all."""
    points = np.column_stack([unwrap(cloud["longitude"][pixels], middle_longitude(cloud)), cloud["latitude"][pixels]])
    bounds = shapely.bounds(polygons).reshape(-1, 2, 2)
    low, high = bounds[:, 0].min(axis=0), bounds[:, 1].max(axis=0)

    def cell(place: np.ndarray) -> np.ndarray:
        return np.clip((place - low) / (high - low) * _COARSE_CELLS + 1, 0, _COARSE_CELLS + 2).astype(np.int32)

    occupied = np.zeros((_COARSE_CELLS + 3,) * 2, bool)
    for (west, south), (east, north) in cell(bounds).tolist():
        occupied[west : east + 1, south : north + 1] = True
    near = np.flatnonzero(occupied[tuple(cell(points).T)])
    near = near[:: 1 + len(near) // _MOST_POINTS]
    polygon, point = shapely.STRtree(shapely.points(points[near])).query(polygons, "intersects")
    return pixels[near[point]], polygon
