"""The doubts about each observed feature and prior lake, for the `caveats` column. These are ours, not the ATBD's.

The ATBD takes any patch of water for a lake. Here we notice when it is probably something else: a surface that slopes,
a sheet far larger than its prior lake, or a backwater of a river.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from swot_pipeline.errors import Notice
from swot_pipeline.lakes.attributes import FeatureAttributes
from swot_pipeline.lakes.geometry.geolocation import GeolocatedPixels
from swot_pipeline.lakes.linking import PriorLinks, PriorShapes
from swot_pipeline.lakes.prior_lakes import LakeParts, PriorAttributes
from swot_pipeline.lakes.segmentation.features import Features
from swot_pipeline.model import caveats
from swot_pipeline.model.caveats import Caveat
from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.model.priors import LakePriors
from swot_pipeline.numerics.groups import Groups
from swot_pipeline.numerics.polygons import ground_area
from swot_pipeline.radar.grid import spread_labels
from swot_pipeline.radar.heights import PixelHeights, error_from_scatter
from swot_pipeline.radar.quality import pixel_caveats
from swot_pipeline.rivers.assignment.assign import Assignment
from swot_pipeline.settings.lakes import LakeCaveatSettings
from swot_pipeline.units import KM2

_SECTIONS = 4
"""A lake is cut across into quarters, whose levels are compared. `lakes.sloping_min_fall` is defined on them."""
_SAMPLE = 2000
"""Pixels of a large lake that are enough to show its slope."""


@dataclass(frozen=True, eq=False)
class FeatureCaveats:
    doubts: dict[Caveat, np.ndarray]
    """For each caveat, one boolean a feature."""
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True, eq=False)
class PriorLakeCaveats:
    doubts: dict[Caveat, np.ndarray]
    """For each caveat, one boolean an observed prior lake, in the order of their rows."""
    submerged: np.ndarray
    """Rows of the prior lakes that lie under a larger sheet of water, and were given none of its pixels."""
    notices: tuple[Notice, ...] = ()


def doubt_features(
    cloud: PixelCloud,
    priors: LakePriors,
    shapes: PriorShapes,
    heights: PixelHeights,
    assignment: Assignment,
    features: Features,
    located: GeolocatedPixels,
    measured: FeatureAttributes,
    links: PriorLinks,
    settings: LakeCaveatSettings,
) -> FeatureCaveats:
    """The doubts that come from a feature's pixels, its surface and the water around it."""
    doubts = pixel_caveats(cloud, located.pixels)
    height_sets = located.pixels.where(features.gives_height)
    sloping = _is_sloping(cloud, heights, height_sets, settings)
    doubts[caveats.SLOPING_WATER] = sloping

    # The prior lakes that a feature stands for: those it is linked to, and those that it covers without a link.
    covers = links.pairs["of_lake"] >= settings.submerged_share
    pairs = links.pairs[links.pairs["linked"] | covers]
    feature = pairs["feature"].to_numpy()
    prior_area = _prior_areas(priors, shapes, pairs["lake"].to_numpy())
    feature_count = len(located.pixels)
    in_prior = np.bincount(feature, minlength=feature_count) > 0
    expected_area = np.bincount(feature, prior_area, minlength=feature_count)
    doubts[caveats.JOINED_TO_OTHER_WATER] = in_prior & _far_larger(measured.table, expected_area, settings)
    doubts[caveats.BESIDE_RIVER] = _touch_river(cloud, assignment, located.pixels, ~in_prior)

    notices = []
    if sloping.any():
        message = (
            "Water bodies whose surface slopes or has steps, so that their wse is no lake level: "
            f"{np.count_nonzero(sloping)}. They have the caveat sloping_water."
        )
        notices.append(Notice("sloping_lakes", message))
    return FeatureCaveats(doubts=doubts, notices=tuple(notices))


def doubt_prior_lakes(
    cloud: PixelCloud,
    priors: LakePriors,
    shapes: PriorShapes,
    heights: PixelHeights,
    features: Features,
    links: PriorLinks,
    parts: LakeParts,
    measured: PriorAttributes,
    settings: LakeCaveatSettings,
) -> PriorLakeCaveats:
    """The doubts about each prior lake, judged on the pixels that it was given."""
    # Parts are sorted by lake, so a lake's pixels are those from its first part to the next lake's.
    observed, first_parts = np.unique(parts.table["lake"].to_numpy(), return_index=True)
    members = parts.pixels.members
    bounds = np.append(parts.pixels.bounds[first_parts], len(members))
    lakes = Groups(members, bounds)

    doubts = pixel_caveats(cloud, lakes)
    height_sets = lakes.where(features.gives_height)
    doubts[caveats.SLOPING_WATER] = _is_sloping(cloud, heights, height_sets, settings)
    expected_area = _prior_areas(priors, shapes, observed)
    swollen = _far_larger(measured.table, expected_area, settings)
    doubts[caveats.JOINED_TO_OTHER_WATER] = swollen

    # A small lake under a flood is too small a share of that feature to be linked, and would pass for dry.
    is_covered = links.pairs["of_lake"] >= settings.submerged_share
    submerged = np.setdiff1d(links.pairs["lake"][is_covered], observed)
    notices = []
    if swollen.any():
        message = (
            f"Prior lakes that were given far more water than their outlines hold, as from the sea or a flood: "
            f"{np.count_nonzero(swollen)}. They have the caveat joined_to_other_water, and no storage change."
        )
        notices.append(Notice("lakes_joined_to_other_water", message))
    if len(submerged):
        message = (
            f"Prior lakes that lie under a larger sheet of water, such as a flood: {len(submerged)}. They are not dry, "
            "but have no measurement of their own. Lower lakes.min_overlap to share that water out among them."
        )
        notices.append(Notice("lakes_submerged", message))
    return PriorLakeCaveats(doubts=doubts, submerged=submerged, notices=tuple(notices))


def _prior_areas(priors: LakePriors, shapes: PriorShapes, rows: np.ndarray) -> np.ndarray:
    """In m²: that of each lake's polygon, or the database's own figure if that is larger."""
    polygon_area = ground_area(shapes.lakes[rows])
    reference_area = priors.lakes["ref_area"].to_numpy()[rows]
    return np.fmax(polygon_area, reference_area)


def _far_larger(measured: pd.DataFrame, expected: np.ndarray, settings: LakeCaveatSettings) -> np.ndarray:
    """Which rows have far more area than expected."""
    area = measured["area_total"].to_numpy()
    by_ratio = area > settings.joined_area_ratio * expected
    # A pond's area can double from the blur of its shore alone, so the excess must be large in itself too.
    by_excess = area - expected > settings.joined_min_excess * KM2
    return by_ratio & by_excess


def _touch_river(cloud: PixelCloud, assignment: Assignment, features: Groups, asked: np.ndarray) -> np.ndarray:
    """Which of the `asked` features have a pixel in or next to a cell of a river."""
    in_river = assignment.node >= 0
    if not in_river.any():
        return np.zeros(len(features), bool)
    asked_pixels = np.zeros(len(cloud), bool)
    asked_pixels[features.members] = features.spread(asked)
    near_river = spread_labels(cloud, in_river.astype(np.int32), asked_pixels) > 0
    return asked & features.any(near_river)


def _is_sloping(cloud: PixelCloud, heights: PixelHeights, sets: Groups, settings: LakeCaveatSettings) -> np.ndarray:
    """Which sets have parts at different levels, along either axis of the grid.

    Medians are compared, so that a patch of wrong heights does not pass for a slope.
    """
    sets = _thinned(sets.where(np.isfinite(heights.wse)))
    each = np.arange(len(sets))
    owner = sets.spread(each)
    # Sections go by place in the set, so the same ones serve once its pixels are sorted along either axis.
    section = _SECTIONS * _places(sets) // sets.spread(sets.count)
    sections = Groups.from_labels(_SECTIONS * owner + section, _SECTIONS * len(sets))

    sloping = np.zeros(len(sets), bool)
    for axis in ("row", "column"):
        # Two counting sorts, by place and then by set, are several times quicker than one comparison sort.
        place = cloud[axis][sets.members]
        by_place = Groups.from_labels(place, int(place.max(initial=0)) + 1).members
        order = by_place[Groups.from_labels(owner[by_place], len(sets)).members]
        wse = heights.wse[sets.members[order]]
        level = sections.median(wse).reshape(-1, _SECTIONS)
        error = error_from_scatter(sections, wse).reshape(-1, _SECTIONS)
        highest = level.argmax(axis=1)
        lowest = level.argmin(axis=1)
        fall = level[each, highest] - level[each, lowest]
        fall_error = np.hypot(error[each, highest], error[each, lowest])
        large = fall > settings.sloping_min_fall
        significant = fall > settings.sloping_significance * fall_error
        sloping |= large & significant
    enough_pixels = sets.count >= _SECTIONS * settings.sloping_min_pixels
    return sloping & enough_pixels


def _places(sets: Groups) -> np.ndarray:
    """Each member's place in its own set, from 0."""
    return np.arange(len(sets.members)) - sets.spread(sets.bounds[:-1])


def _thinned(sets: Groups) -> Groups:
    """At most `_SAMPLE` members of each set, evenly spaced."""
    count = np.minimum(sets.count, _SAMPLE)
    bounds = np.append(0, np.cumsum(count))
    sample = Groups(np.arange(count.sum()), bounds)
    first = sample.spread(sets.bounds[:-1])
    offset = _places(sample) * sample.spread(sets.count) // sample.spread(count)
    return Groups(sets.members[first + offset], bounds)
