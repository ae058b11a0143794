"""The height split: lakes at different levels that merge in the radar image are parted (LakeSP ATBD §3.3)."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import pandas as pd

from swot_pipeline.cloud import PixelCloud
from swot_pipeline.lakes.otsu import two_levels
from swot_pipeline.lakes.pieces import FEW_PIXELS, separate_bodies
from swot_pipeline.lakes.regions import Regions
from swot_pipeline.radar.groups import Groups
from swot_pipeline.radar.heights import PixelHeights
from swot_pipeline.radar.subgroups import chosen
from swot_pipeline.settings.lakes import SplitSettings
from swot_pipeline.units import KM2


class Outcome(StrEnum):
    """Why a region, or one of its levels, was or was not split."""

    SPLIT = "split"
    SWITCHED_OFF = "the height split is off"
    TOO_SMALL = "too small to hold two levels"
    MISSING_HEIGHT = "no pixel has an elevation"
    FLAT = "all at one elevation"
    NOT_SEPARATE = "the two levels overlap"
    THRESHOLD_IN_LEVEL = "the threshold lies within the spread of one level"
    SMALL_LEVEL = "one level is under the minimum size"
    SMALL_PIECES = "fewer than two pieces reach the minimum size"


@dataclass(frozen=True, eq=False)
class Histogram:
    counts: np.ndarray
    edges: np.ndarray
    """Elevations in metres; one more than `counts`."""


@dataclass(frozen=True, eq=False)
class Split:
    """The water bodies: regions left whole, and the parts of those that were split."""

    bodies: Groups
    """The pixels of each body."""
    region: np.ndarray
    """For each body, its parent region. Ascending."""
    outcome: np.ndarray
    """For each region, an `Outcome`."""
    tests: pd.DataFrame
    """A row for each set of pixels tested, by `region`, then `depth` (0 is the whole region), then elevation.

    The set is the region's pixels from `lowest` to `highest`. It has a `threshold` and an `outcome`, and its two levels
    have `lower_pixels`, `lower_area` (m²), `lower_mean`, `lower_std`, and the same for `upper`.
    """
    bins: int

    def tests_of(self, region: int) -> pd.DataFrame:
        """The rows of `tests` for one region; none if it was not tested."""
        first, last = np.searchsorted(self.tests["region"].to_numpy(), [region, region + 1])
        return self.tests.iloc[first:last]

    def histogram(self, region: int, heights: PixelHeights) -> Histogram:
        """The elevations of a region, in the bins of its first test."""
        first, last = self.bodies.bounds[np.searchsorted(self.region, [region, region + 1])]
        wse = heights.wse[self.bodies.members[first:last]]
        return Histogram(*np.histogram(wse[np.isfinite(wse)], self.bins))


def split_by_height(cloud: PixelCloud, heights: PixelHeights, regions: Regions, settings: SplitSettings) -> Split:
    """Look for distinct water levels in each region, and make each large connected piece of a level a body."""
    min_area = settings.otsu_min_size * KM2
    outcome = np.full(len(regions.pixels), Outcome.SPLIT, object)
    wse = _every_elevation(cloud, heights, regions)
    outcome[regions.pixels.any(~np.isfinite(wse))] = Outcome.MISSING_HEIGHT
    outcome[~(regions.area > 2 * min_area) | (regions.pixels.count <= FEW_PIXELS)] = Outcome.TOO_SMALL
    if not settings.otsu_depth:
        outcome[:] = Outcome.SWITCHED_OFF

    tests = _test_levels(cloud, wse, regions, np.flatnonzero(outcome == Outcome.SPLIT), settings)
    whole = tests[tests["depth"] == 0]
    outcome[whole["region"].to_numpy()] = whole["outcome"].to_numpy()

    members, cuts = regions.pixels.members.copy(), {}
    for region, accepted in tests[tests["outcome"] == Outcome.SPLIT].groupby("region")["threshold"]:
        pixels = regions.pixels[region]
        level = np.searchsorted(np.sort(accepted), wse[pixels])
        place = cloud["row"][pixels], cloud["column"][pixels]
        body = separate_bodies(*place, level, cloud["pixel_area"][pixels], min_area)
        if not body.any():
            outcome[region] = Outcome.SMALL_PIECES
            continue
        parts = Groups.from_labels(body, int(body.max()) + 1)
        first = regions.pixels.bounds[region]
        members[first : first + len(pixels)] = pixels[parts.members]
        cuts[region] = first + parts.bounds
    bounds = np.unique(np.concatenate([regions.pixels.bounds, *cuts.values()]))
    parent = np.searchsorted(regions.pixels.bounds, bounds[:-1], side="right") - 1
    return Split(Groups(members, bounds), parent, outcome, tests, settings.otsu_bins)


def _every_elevation(cloud: PixelCloud, heights: PixelHeights, regions: Regions) -> np.ndarray:
    """A pixel with no geoid or tide still has a height, so for the split alone it borrows its region's."""
    missing = np.flatnonzero(~np.isfinite(heights.wse) & (regions.region >= 0))
    if not len(missing):
        return heights.wse
    geoid_and_tides = regions.pixels.median(cloud["height"] - heights.wse)
    wse = heights.wse.copy()
    wse[missing] = cloud["height"][missing] - geoid_and_tides[regions.region[missing]]
    return wse


def _test_levels(
    cloud: PixelCloud, wse: np.ndarray, regions: Regions, region: np.ndarray, settings: SplitSettings
) -> pd.DataFrame:
    """Test these regions, then both levels of each that splits, and so on to the set depth."""
    sets, rounds = chosen(regions.pixels, region), []
    for depth in range(max(settings.otsu_depth, 1)):
        tests = two_levels(sets, wse, cloud["pixel_area"], settings.otsu_bins)
        rounds.append(tests.assign(region=region, depth=depth, outcome=_judge(tests, sets.count, settings)))
        accepted = np.flatnonzero(rounds[-1]["outcome"] == Outcome.SPLIT)
        if not len(accepted):
            break
        sets = chosen(sets, accepted)
        upper = wse[sets.members] > sets.spread(tests["threshold"].to_numpy()[accepted])
        halves = Groups.from_labels(sets.spread(2 * np.arange(len(sets))) + upper, 2 * len(sets))
        sets, region = Groups(sets.members[halves.members], halves.bounds), np.repeat(region[accepted], 2)
    return pd.concat(rounds).sort_values(["region", "depth", "lowest"], ignore_index=True)


def _judge(tests: pd.DataFrame, count: np.ndarray, settings: SplitSettings) -> pd.Series:
    top_of_lower = tests["lower_mean"] + settings.otsu_separation * tests["lower_std"]
    foot_of_upper = tests["upper_mean"] - settings.otsu_separation * tests["upper_std"]
    outcome = np.full(len(tests), Outcome.SPLIT, object)
    outcome[np.minimum(tests["lower_area"], tests["upper_area"]) < settings.otsu_min_size * KM2] = Outcome.SMALL_LEVEL
    if settings.otsu_threshold_in_gap:
        outcome[~tests["threshold"].between(top_of_lower, foot_of_upper)] = Outcome.THRESHOLD_IN_LEVEL
    outcome[~(top_of_lower <= foot_of_upper)] = Outcome.NOT_SEPARATE
    outcome[tests["threshold"].isna()] = Outcome.FLAT
    outcome[count <= FEW_PIXELS] = Outcome.TOO_SMALL
    return pd.Series(outcome, dtype=object)
