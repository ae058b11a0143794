"""Which water bodies become features (LakeSP ATBD §3.6).

Heights are reliable only in the *swath*, 10 to 60 km to either side of the ground track. Each body is trimmed to it,
and what is left must pass a size test. A body that passes is a *feature*, and gets a row in the products.
"""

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
    """The bodies that are reported, and why the others are not."""

    pixels: Groups
    """The pixels of each feature, within the swath limits."""
    body: np.ndarray
    """For each feature, its body in the `HeightSplit`."""
    region: np.ndarray
    """For each feature, its parent region."""
    partial: np.ndarray
    """For each feature, 1 if the swath or the end of the data cuts it, 0 if not, NaN if the file cannot tell."""
    gives_height: np.ndarray
    """For each pixel of the cloud, whether it would count in its feature's elevation."""
    trimmed: np.ndarray
    """For each pixel of the cloud, whether it lies beyond the swath limits."""
    verdicts: PixelRemovals
    """Over the bodies of the `HeightSplit`: why each was dropped."""
    size: np.ndarray
    """For each body, the area in m² that the size test saw."""
    notices: tuple[Notice, ...] = ()


def trim_and_test_size(
    cloud: PixelCloud, priors: LakePriors, areas: WetAreas, split: HeightSplit, settings: TrimSettings
) -> Features:
    """Cut each body to the swath limits, and keep those that are still large enough (LakeSP ATBD §3.6)."""
    trimmed = _beyond_swath_limits(cloud, settings)
    inside = split.bodies.where(~trimmed)
    sized_pixels = inside.where(cloud.of_class(settings.size_classes))
    size = np.nan_to_num(sized_pixels.sum(areas.area))
    gives_height = _height_pixels(cloud, inside, settings)

    # Each rule is a mask of the bodies that it drops.
    single_line = _all_equal(inside, cloud["row"])
    single_column = _all_equal(inside, cloud["column"])
    rules = {
        "outside the swath limits": inside.count == 0,
        "under the minimum size": _too_small(cloud, priors, inside, size, settings),
        "a single line or column": single_line | single_column,
    }
    if settings.min_height_pixels is not None:
        height_count = inside.where(gives_height).count
        rules["too few height pixels"] = height_count < settings.min_height_pixels
    notices = []
    if settings.exclude_coastal and priors.basins is not None:
        basins = priors.basins.geometry.to_numpy()
        rules["coastal"] = _coastal(cloud, split.bodies, basins)
    elif settings.exclude_coastal:
        message = "No lake database gives basins, so lakes.exclude_coastal was not applied."
        notices.append(Notice("no_basins", message))
    verdicts = PixelRemovals.of(rules)

    kept = np.flatnonzero(verdicts.kept)
    pixels = chosen_groups(inside, kept)
    partial = _cut_by_edge(cloud, pixels)
    was_trimmed = pixels.count < split.bodies.count[kept]
    partial[was_trimmed] = 1
    if len(inside) and not len(kept):
        message = f"No lake is reported. Every water body was dropped: {verdicts.causes()}."
        notices.append(Notice("no_lakes", message))
    return Features(
        pixels=pixels,
        body=kept,
        region=split.region[kept],
        partial=partial,
        gives_height=gives_height,
        trimmed=trimmed,
        verdicts=verdicts,
        size=size,
        notices=tuple(notices),
    )


def _beyond_swath_limits(cloud: PixelCloud, settings: TrimSettings) -> np.ndarray:
    """Pixels too near the ground track, or too far from it."""
    if not cloud.has("cross_track"):
        return np.zeros(len(cloud), bool)
    distance = np.abs(cloud["cross_track"])
    nearest = settings.min_cross_track or 0
    farthest = settings.max_cross_track or np.inf
    return (distance < nearest) | (distance > farthest)


def _height_pixels(cloud: PixelCloud, bodies: Groups, settings: TrimSettings) -> np.ndarray:
    """For each pixel of the cloud, whether it counts in its body's elevation."""
    unwanted_bits = SPECULAR_RINGING if settings.heights_skip_ringing else 0
    usable = ~cloud.flagged("classification_qual", unwanted_bits)
    gives_height = usable & cloud.of_class(settings.height_classes)
    if settings.min_height_pixels is not None:
        # A pond has little open water, so it falls back on the classes of the size test, which include its shore.
        has_too_few = bodies.where(gives_height).count < settings.min_height_pixels
        pixels = bodies.members[bodies.spread(has_too_few)]
        of_size_class = np.isin(cloud["classification"][pixels], settings.size_classes)
        gives_height[pixels] = usable[pixels] & of_size_class
    return gives_height


def _too_small(
    cloud: PixelCloud, priors: LakePriors, bodies: Groups, size: np.ndarray, settings: TrimSettings
) -> np.ndarray:
    """Which bodies fail the size test."""
    small = size < settings.min_size * KM2
    if settings.min_size_in_prior is not None:
        # Many small bodies are bright land, so only those with a pixel in a prior lake get the lower limit.
        above_lower_limit = size >= settings.min_size_in_prior * KM2
        rows = np.flatnonzero(small & above_lower_limit)
        candidates = chosen_groups(bodies, rows)
        in_prior = _within(cloud, candidates.members, priors.lakes.geometry.to_numpy())
        small[rows] = ~candidates.compact().any(in_prior)
    return small


def _coastal(cloud: PixelCloud, bodies: Groups, basins: np.ndarray) -> np.ndarray:
    """Whether a body's northern, southern, eastern or western extreme lies in no basin, and so at sea."""
    pixels = bodies.members
    longitude = unwrap(cloud["longitude"][pixels], middle_longitude(cloud))
    latitude = cloud["latitude"][pixels]
    bodies = bodies.compact()
    extreme = np.zeros(len(pixels), bool)
    for coordinate in (longitude, latitude):
        extreme |= coordinate == bodies.spread(bodies.min(coordinate))
        extreme |= coordinate == bodies.spread(bodies.max(coordinate))
    at_sea = extreme.copy()
    at_sea[extreme] = ~_within(cloud, pixels[extreme], basins)
    return bodies.any(at_sea)


def _within(cloud: PixelCloud, pixels: np.ndarray, polygons: np.ndarray) -> np.ndarray:
    """Which of these pixels lie in any of the polygons."""
    within = np.zeros(len(pixels), bool)
    if len(pixels):
        middle = middle_longitude(cloud)
        longitude = unwrap(cloud["longitude"][pixels], middle)
        points = shapely.points(longitude, cloud["latitude"][pixels])
        _, found = shapely.STRtree(points).query(unwrapped(polygons, middle), "intersects")
        within[found] = True
    return within


def _cut_by_edge(cloud: PixelCloud, features: Groups) -> np.ndarray:
    """1 where the end of the data cuts a feature, 0 where it does not, and NaN where the file cannot tell."""
    if not cloud.has("at_edge"):
        return np.full(len(features), np.nan)
    partial = np.zeros(len(features))
    if cloud.has("edge_unknown"):
        partial[features.any(cloud["edge_unknown"])] = np.nan
    partial[features.any(cloud["at_edge"])] = 1
    return partial


def _all_equal(bodies: Groups, values: np.ndarray) -> np.ndarray:
    return bodies.min(values) == bodies.max(values)
