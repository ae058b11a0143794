"""The doubts about each observed feature and prior lake, for the `caveats` column. These are ours, not the ATBD's."""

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
"""A lake is cut across into this many equal parts, whose levels are compared."""
_FEWEST_IN_SECTION = 5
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
    doubts[caveats.SLOPING_WATER] = _slopes(cloud, heights, located.pixels.where(features.gives_height), settings)

    # The prior lakes that a feature stands for: those it is linked to, and those that it covers without a link.
    pairs = links.pairs[links.pairs["linked"] | (links.pairs["of_lake"] >= settings.submerged_share)]
    feature, lake = pairs["feature"].to_numpy(), pairs["lake"].to_numpy()
    in_prior = np.bincount(feature, minlength=len(located.pixels)) > 0
    expected = np.bincount(feature, _prior_areas(priors, shapes, lake), minlength=len(located.pixels))
    doubts[caveats.JOINED_TO_OTHER_WATER] = in_prior & _far_larger(measured.table, expected, settings)
    doubts[caveats.BESIDE_RIVER] = _touch_river(cloud, assignment, located.pixels, ~in_prior)

    notices = []
    if count := np.count_nonzero(doubts[caveats.SLOPING_WATER]):
        message = (
            f"Water bodies whose surface slopes or has steps, so that their wse is no lake level: {count}. "
            "They have the caveat sloping_water."
        )
        notices.append(Notice("sloping_lakes", message))
    return FeatureCaveats(doubts, tuple(notices))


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
    """The same for each prior lake, judged on the pixels that it was given."""
    # Parts are sorted by lake, so a lake's pixels are those from its first part to the next lake's.
    observed, first_parts = np.unique(parts.table["lake"].to_numpy(), return_index=True)
    lakes = Groups(parts.pixels.members, np.append(parts.pixels.bounds[first_parts], len(parts.pixels.members)))
    doubts = pixel_caveats(cloud, lakes)
    doubts[caveats.SLOPING_WATER] = _slopes(cloud, heights, lakes.where(features.gives_height), settings)
    swollen = _far_larger(measured.table, _prior_areas(priors, shapes, observed), settings)
    doubts[caveats.JOINED_TO_OTHER_WATER] = swollen

    covered = links.pairs["lake"][links.pairs["of_lake"] >= settings.submerged_share]
    submerged = np.setdiff1d(covered, observed)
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
    return PriorLakeCaveats(doubts, submerged, tuple(notices))


def _prior_areas(priors: LakePriors, shapes: PriorShapes, rows: np.ndarray) -> np.ndarray:
    """In m²: that of each lake's polygon, or the database's own figure if that is larger."""
    return np.fmax(ground_area(shapes.lakes[rows]), priors.lakes["ref_area"].to_numpy()[rows])


def _far_larger(measured: pd.DataFrame, expected: np.ndarray, settings: LakeCaveatSettings) -> np.ndarray:
    """A pond's area can double from the blur of its shore alone, so the excess must be large in itself too."""
    area = measured["area_total"].to_numpy()
    return (area > settings.joined_area_ratio * expected) & (area - expected > settings.joined_min_excess * KM2)


def _touch_river(cloud: PixelCloud, assignment: Assignment, features: Groups, asked: np.ndarray) -> np.ndarray:
    """Which of the `asked` features have a pixel in or next to a cell of a river."""
    in_river = assignment.node >= 0
    if not in_river.any():
        return np.zeros(len(features), bool)
    wanting = np.zeros(len(cloud), bool)
    wanting[features.members] = features.spread(asked)
    return asked & features.any(spread_labels(cloud, in_river.astype(np.int32), wanting) > 0)


def _slopes(cloud: PixelCloud, heights: PixelHeights, sets: Groups, settings: LakeCaveatSettings) -> np.ndarray:
    """Which sets have parts at different levels, along either axis of the grid.

    Medians are compared, so that a patch of wrong heights does not pass for a slope.
    """
    sets = _thinned(sets.where(np.isfinite(heights.wse)))
    owner = sets.spread(np.arange(len(sets)))
    section = _SECTIONS * _places(sets) // sets.spread(sets.count)
    sections = Groups.from_labels(_SECTIONS * owner + section, _SECTIONS * len(sets))
    each = np.arange(len(sets))
    sloping = np.zeros(len(sets), bool)
    for axis in ("row", "column"):
        wse = heights.wse[sets.members[np.lexsort((cloud[axis][sets.members], owner))]]
        level = sections.median(wse).reshape(-1, _SECTIONS)
        error = error_from_scatter(sections, wse).reshape(-1, _SECTIONS)
        top, foot = level.argmax(axis=1), level.argmin(axis=1)
        fall = level[each, top] - level[each, foot]
        fall_error = np.hypot(error[each, top], error[each, foot])
        sloping |= (fall > settings.sloping_min_fall) & (fall > settings.sloping_significance * fall_error)
    return sloping & (sets.count >= _SECTIONS * _FEWEST_IN_SECTION)


def _places(sets: Groups) -> np.ndarray:
    """Each member's place in its own set, from 0."""
    return np.arange(len(sets.members)) - sets.spread(sets.bounds[:-1])


def _thinned(sets: Groups) -> Groups:
    """At most `_SAMPLE` members of each set, evenly spaced."""
    count = np.minimum(sets.count, _SAMPLE)
    sample = Groups(np.arange(count.sum()), np.append(0, np.cumsum(count)))
    offset = _places(sample) * sample.spread(sets.count) // sample.spread(count)
    return Groups(sets.members[sample.spread(sets.bounds[:-1]) + offset], sample.bounds)
