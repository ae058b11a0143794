"""Trimming to the swath and the size test: which bodies become features (LakeSP ATBD §3.6)."""

from dataclasses import dataclass

import numpy as np
import shapely

from swot_pipeline.errors import Notice
from swot_pipeline.lakes.segmentation.height_split import HeightSplit
from swot_pipeline.lakes.segmentation.selection import WetAreas
from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.model.priors import LakePriors
from swot_pipeline.numerics.groups import Groups, chosen_groups
from swot_pipeline.numerics.polygons import middle_longitude, unwrap, unwrapped
from swot_pipeline.radar.quality import PixelRemovals
from swot_pipeline.schema.flags import SPECULAR_RINGING
from swot_pipeline.settings.lakes import TrimSettings
from swot_pipeline.units import KM2


@dataclass(frozen=True, eq=False)
class Features:
    pixels: Groups
    """The pixels of each feature, within the swath limits."""
    body: np.ndarray
    """For each feature, its body in the `Split`."""
    region: np.ndarray
    """For each feature, its parent region."""
    partial: np.ndarray
    """For each feature, 1 if the swath or the end of the data cuts it, 0 if not, NaN if the file cannot tell."""
    gives_height: np.ndarray
    """For each pixel of the cloud, whether it would count in its feature's elevation."""
    trimmed: np.ndarray
    """For each pixel of the cloud, whether it lies beyond the swath limits."""
    verdicts: PixelRemovals
    """Over the bodies of the `Split`: why each was dropped."""
    size: np.ndarray
    """For each body, the area in m² that the size test saw."""
    notices: tuple[Notice, ...] = ()


def trim_and_test_size(
    cloud: PixelCloud, priors: LakePriors, areas: WetAreas, split: HeightSplit, settings: TrimSettings
) -> Features:
    """Cut each body to the swath limits, and keep those that are still large enough."""
    trimmed = _beyond_limits(cloud, settings)
    inside = split.bodies.where(~trimmed)
    size = np.nan_to_num(inside.where(cloud.of_class(settings.size_classes)).sum(areas.area))
    gives_height = _height_pixels(cloud, inside, settings)
    rules = {
        "outside the swath limits": inside.count == 0,
        "under the minimum size": _too_small(cloud, priors, inside, size, settings),
        "a single line or column": _one_value(inside, cloud["row"]) | _one_value(inside, cloud["column"]),
    }
    if settings.min_height_pixels is not None:
        rules["too few height pixels"] = inside.where(gives_height).count < settings.min_height_pixels
    notices: tuple[Notice, ...] = ()
    if settings.exclude_coastal and priors.basins is not None:
        rules["coastal"] = _coastal(cloud, split.bodies, priors.basins.geometry.to_numpy())
    elif settings.exclude_coastal:
        notices = (Notice("no_basins", "No lake database gives basins, so lakes.exclude_coastal was not applied."),)
    verdicts = PixelRemovals.of(rules)
    body = np.flatnonzero(verdicts.kept)

    pixels = chosen_groups(inside, body)
    partial = _cut_by_edge(cloud, pixels)
    partial[pixels.count < split.bodies.count[body]] = 1
    if len(inside) and not len(body):
        notices += (Notice("no_lakes", f"No lake is reported. Every water body was dropped: {verdicts.causes()}."),)
    return Features(pixels, body, split.region[body], partial, gives_height, trimmed, verdicts, size, notices)


def _cut_by_edge(cloud: PixelCloud, features: Groups) -> np.ndarray:
    """1 where the end of the data cuts a feature, 0 where it does not, and NaN where the file cannot tell."""
    if not cloud.has("at_edge"):
        return np.full(len(features), np.nan)
    unknown = features.any(cloud["edge_unknown"]) if cloud.has("edge_unknown") else False
    return np.where(features.any(cloud["at_edge"]), 1, np.where(unknown, np.nan, 0))


def _beyond_limits(cloud: PixelCloud, settings: TrimSettings) -> np.ndarray:
    if not cloud.has("cross_track"):
        return np.zeros(len(cloud), bool)
    distance = np.abs(cloud["cross_track"])
    return (distance < (settings.min_cross_track or 0)) | (distance > (settings.max_cross_track or np.inf))


def _too_small(
    cloud: PixelCloud, priors: LakePriors, bodies: Groups, size: np.ndarray, settings: TrimSettings
) -> np.ndarray:
    """Many small bodies are bright land, so only those with a pixel in a prior lake get the lower limit."""
    small = size < settings.min_size * KM2
    if settings.min_size_in_prior is not None:
        rows = np.flatnonzero(small & (size >= settings.min_size_in_prior * KM2))
        doubtful = chosen_groups(bodies, rows)
        known = _within(cloud, doubtful.members, priors.lakes.geometry.to_numpy())
        small[rows] = ~doubtful.compact().any(known)
    return small


def _within(cloud: PixelCloud, pixels: np.ndarray, polygons: np.ndarray) -> np.ndarray:
    within = np.zeros(len(pixels), bool)
    if len(pixels):
        middle = middle_longitude(cloud)
        points = shapely.points(unwrap(cloud["longitude"][pixels], middle), cloud["latitude"][pixels])
        within[shapely.STRtree(points).query(unwrapped(polygons, middle), "intersects")[1]] = True
    return within


def _coastal(cloud: PixelCloud, bodies: Groups, basins: np.ndarray) -> np.ndarray:
    """Whether a body's northern, southern, eastern or western extreme lies in no basin."""
    middle = middle_longitude(cloud)
    x, y = unwrap(cloud["longitude"][bodies.members], middle), cloud["latitude"][bodies.members]
    members, bodies = bodies.members, bodies.compact()
    extreme = np.zeros(len(x), bool)
    for axis in (x, y):
        extreme |= (axis == bodies.spread(bodies.min(axis))) | (axis == bodies.spread(bodies.max(axis)))
    at_sea = extreme.copy()
    at_sea[extreme] = ~_within(cloud, members[extreme], basins)
    return bodies.any(at_sea)


def _height_pixels(cloud: PixelCloud, bodies: Groups, settings: TrimSettings) -> np.ndarray:
    usable = ~cloud.flagged("classification_qual", SPECULAR_RINGING if settings.heights_skip_ringing else 0)
    gives_height = usable & cloud.of_class(settings.height_classes)
    if settings.min_height_pixels is not None:
        short = bodies.members[bodies.spread(bodies.where(gives_height).count < settings.min_height_pixels)]
        gives_height[short] = usable[short] & np.isin(cloud["classification"][short], settings.size_classes)
    return gives_height


def _one_value(bodies: Groups, values: np.ndarray) -> np.ndarray:
    return bodies.min(values) == bodies.max(values)
