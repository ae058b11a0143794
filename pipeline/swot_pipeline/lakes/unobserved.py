"""Which prior lakes lie under the tiles, and why some of those were not observed.

The Prior product has a row for every prior lake under the pass, seen or not. An empty row could mean a dry lake or only
one that the radar cannot see, so we add the reason, which the mission's product does not give.
"""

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
from swot_pipeline.settings.lakes import LakeTableSettings, TrimSettings

_COARSE_CELLS = 1024
"""Along each side of the grid that spares most pixels a test against the polygons."""
_MOST_POINTS = 50_000
"""Pixels tested against the polygons. More are thinned evenly."""
_MOST_RECORDS = 1000
"""Of the trajectory. It is so nearly straight that more would add nothing."""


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
    """Find the prior lakes under the tiles, and how far each is from the ground track."""
    under = _under_tiles(cloud, shapes.lakes)
    nearest = np.full(len(shapes.lakes), np.nan)
    farthest = np.full(len(shapes.lakes), np.nan)
    if cloud.trajectory is not None and len(under):
        hulls = shapely.convex_hull(shapes.lakes[under])
        vertices, owner = shapely.get_coordinates(hulls, return_index=True)
        points = to_cartesian(vertices[:, 0], vertices[:, 1])
        cross_track = distance_from_track(cloud.trajectory, points)
        firsts = np.searchsorted(owner, np.arange(len(under)))
        leftmost = np.minimum.reduceat(cross_track, firsts)
        rightmost = np.maximum.reduceat(cross_track, firsts)
        # Left is negative. A lake that the track crosses is at distance 0.
        nearest[under] = np.maximum(np.maximum(leftmost, -rightmost), 0)
        farthest[under] = np.maximum(-leftmost, rightmost)
    return Coverage(under_tiles=under, nearest=nearest, farthest=farthest)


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
    settings: LakeTableSettings,
) -> UnobservedLakes:
    """Give a reason for each unobserved lake. Each kind of evidence overrides the weaker ones before it."""
    pairs = links.pairs
    observed = pairs["lake"][pairs["pixels"] > 0]
    rows = np.setdiff1d(coverage.under_tiles, observed)
    reason = pd.Series(Reason.NO_WATER, index=rows, dtype=object)
    if not len(rows):
        return UnobservedLakes(reason)

    # What became of most of the water pixels in the lake.
    unused = cloud.of_class(WATER_CLASSES)
    unused[located.pixels.members] = False
    pixels, lake = _pixels_inside(cloud, np.flatnonzero(unused), shapes.lakes[rows])
    broken_rules = selection.verdicts.broken[pixels] | located.verdicts.broken[pixels]
    lost = {
        Reason.RIVER: assignment.river_only[pixels],
        Reason.SCREENED: broken_rules != 0,
        Reason.OUTSIDE_SWATH: features.trimmed[pixels],
    }
    fate = np.select(list(lost.values()), list(lost), Reason.TOO_SMALL)
    fates = pd.DataFrame({"lake": rows[lake], "fate": fate})
    commonest = fates.value_counts().reset_index().drop_duplicates("lake")
    reason[commonest["lake"].to_numpy()] = commonest["fate"].to_numpy()

    # An outline over the lake explains it better than stray pixels do.
    overlapped = pairs["lake"][pairs["of_lake"] >= settings.unobserved_min_overlap]
    reason[np.isin(rows, overlapped)] = Reason.NOT_LINKED

    # A lake wholly outside the swath could not have been reported, whatever its pixels.
    too_near = coverage.farthest[rows] < (limits.min_cross_track or 0)
    too_far = coverage.nearest[rows] > (limits.max_cross_track or np.inf)
    reason[too_near | too_far] = Reason.OUTSIDE_SWATH
    return UnobservedLakes(reason.map(str))


def distance_from_track(track: Trajectory, points: np.ndarray) -> np.ndarray:
    """Metres from the ground track to each Earth-centred point, negative to the left.

    It is measured from the upright plane through the spacecraft's velocity, at the nearest record.
    """
    step = 1 + len(track.time) // _MOST_RECORDS
    position = track.position[::step]
    velocity = track.velocity[::step]
    # Nadir is along the ellipsoid's normal. Towards the Earth's centre it would be up to 3 km away.
    polar_scale = 1 - ECCENTRICITY_2 * SEMI_MAJOR / np.linalg.norm(position[0])
    up = position / (1, 1, polar_scale)
    rightward = np.cross(velocity, up)
    rightward /= np.linalg.norm(rightward, axis=1, keepdims=True)
    _, record = KDTree(position).query(points)
    return np.einsum("ij,ij->i", points - position[record], rightward[record])


def _under_tiles(cloud: PixelCloud, lakes: np.ndarray) -> np.ndarray:
    """Rows of the lakes that meet a tile's footprint or, if a file gives no corners, the pixels' box."""
    corners = [tile.corners for tile in cloud.tiles if tile.corners is not None]
    if len(corners) < len(cloud.tiles):
        if not cloud.box:
            return np.zeros(0, int)
        west, south, east, north = shapely.bounds(lakes).T
        return np.flatnonzero(cloud.box.meets(west, south, east, north))
    middle = middle_longitude(cloud)
    corner_points = []
    for of_tile in corners:
        longitude = unwrap(of_tile[:, 0], middle)
        corner_points.append(shapely.multipoints(np.column_stack([longitude, of_tile[:, 1]])))
    footprints = shapely.convex_hull(corner_points)
    _, under = shapely.STRtree(lakes).query(footprints, "intersects")
    return np.unique(under)


def _pixels_inside(cloud: PixelCloud, pixels: np.ndarray, polygons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Those of the pixels that lie in a polygon, and which polygon."""
    longitude = unwrap(cloud["longitude"][pixels], middle_longitude(cloud))
    points = np.column_stack([longitude, cloud["latitude"][pixels]])
    boxes = shapely.bounds(polygons).reshape(-1, 2, 2)
    south_west = boxes[:, 0].min(axis=0)
    north_east = boxes[:, 1].max(axis=0)

    def cell(place: np.ndarray) -> np.ndarray:
        # Places beyond all the polygons fall in an empty border.
        fraction = (place - south_west) / (north_east - south_west)
        return np.clip(fraction * _COARSE_CELLS + 1, 0, _COARSE_CELLS + 2).astype(np.int32)

    # A coarse grid of the polygons' boxes rules out nearly all pixels.
    side = _COARSE_CELLS + 3
    occupied = np.zeros((side, side), bool)
    for (west, south), (east, north) in cell(boxes).tolist():
        occupied[west : east + 1, south : north + 1] = True
    cell_x, cell_y = cell(points).T
    near = np.flatnonzero(occupied[cell_x, cell_y])
    near = near[:: 1 + len(near) // _MOST_POINTS]

    tree = shapely.STRtree(shapely.points(points[near]))
    polygon, point = tree.query(polygons, "intersects")
    return pixels[near[point]], polygon
