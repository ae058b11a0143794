"""Otsu's threshold between two water levels, for many sets of pixels at once.

From the water levels of one region to its separate bodies (LakeSP ATBD §3.3).

The height split: lakes at different levels that merge in the radar image are parted (LakeSP ATBD §3.3).
"""

from collections import Counter
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import pandas as pd

from swot_pipeline.lakes.segmentation.selection import Regions
from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.numerics.groups import Groups, chosen_groups
from swot_pipeline.numerics.kernels import compiled, in_parts
from swot_pipeline.radar.grid import label_regions
from swot_pipeline.radar.heights import PixelHeights
from swot_pipeline.settings.lakes import SplitSettings
from swot_pipeline.units import KM2

_COLUMNS = ["lowest", "highest", "threshold"]
FEW_PIXELS = 5
"""A set of no more pixels than this is too small to stand alone, whatever its area."""
_COLUMNS += [f"{level}_{name}" for level in ("lower", "upper") for name in ("pixels", "area", "mean", "std")]


def two_levels(sets: Groups, wse: np.ndarray, pixel_area: np.ndarray, bins: int) -> pd.DataFrame:
    """A row a set: its range of elevations, their threshold, and the pixels at or below it and above it.

    Sets are not empty and elevations are finite. A set at a single elevation has no threshold.

    >>> sets = Groups.from_labels(np.zeros(4, int), 1)
    >>> two_levels(sets, np.array([0.0, 1, 7, 8]), np.ones(4), 8)[["threshold", "lower_mean", "upper_mean"]]
       threshold  lower_mean  upper_mean
    0        1.5         0.5         7.5
    """
    table = np.full((len(sets), len(_COLUMNS)), np.nan)
    in_parts(_two_levels, len(sets), sets.members, sets.bounds, wse, pixel_area, bins, table, bounds=sets.bounds)
    return pd.DataFrame(table, columns=_COLUMNS)


@compiled(error_model="numpy")
def _two_levels(
    start: int,
    stop: int,
    members: np.ndarray,
    bounds: np.ndarray,
    wse: np.ndarray,
    pixel_area: np.ndarray,
    bins: int,
    table: np.ndarray,
) -> None:
    for group in range(start, stop):
        pixels = members[bounds[group] : bounds[group + 1]]
        lowest, highest = np.inf, -np.inf
        for i in pixels:
            lowest, highest = min(lowest, wse[i]), max(highest, wse[i])
        table[group, 0], table[group, 1] = lowest, highest
        if lowest == highest:
            continue
        counts, width = np.zeros(bins), (highest - lowest) / bins
        for i in pixels:
            counts[min(int((wse[i] - lowest) / width), bins - 1)] += 1
        threshold = lowest + (_last_lower_bin(counts) + 0.5) * width
        table[group, 2] = threshold

        # Moments are taken about the threshold, so that a high lake loses no digits.
        sums = np.zeros((2, 4))
        for i in pixels:
            offset = wse[i] - threshold
            level = int(offset > 0)
            sums[level, 0] += 1
            sums[level, 1] += 0.0 if np.isnan(pixel_area[i]) else pixel_area[i]
            sums[level, 2] += offset
            sums[level, 3] += offset**2
        for level in range(2):
            count, first = sums[level, 0], 3 + 4 * level
            mean = sums[level, 2] / count
            table[group, first], table[group, first + 1] = count, sums[level, 1]
            table[group, first + 2] = threshold + mean
            table[group, first + 3] = np.sqrt(max(sums[level, 3] / count - mean**2, 0.0))


@compiled(error_model="numpy")
def _last_lower_bin(counts: np.ndarray) -> int:
    """The first cut that maximises the variance between the two sides."""
    total, total_moment = 0.0, 0.0
    for i in range(len(counts)):
        total += counts[i]
        total_moment += i * counts[i]
    best, best_variance, below, moment = 0, -1.0, 0.0, 0.0
    for i in range(len(counts) - 1):
        below += counts[i]
        moment += i * counts[i]
        variance = below * (total - below) * (moment / below - (total_moment - moment) / (total - below)) ** 2
        if variance > best_variance:
            best, best_variance = i, variance
    return best


def separate_bodies(
    row: np.ndarray, column: np.ndarray, level: np.ndarray, area: np.ndarray, min_area: float
) -> np.ndarray:
    """Each pixel's body, numbered from 0 by decreasing pixel count. Pixels are sorted by row, then column.

    Levels are cut into connected pieces, and small pieces join a neighbour. If all are small there is one body.
    """
    row, column = row - row.min(), column - column.min()
    piece = _connected_pieces(row, column, level)
    small = (np.bincount(piece, np.nan_to_num(area)) < min_area) | (np.bincount(piece) <= FEW_PIXELS)
    if np.count_nonzero(~small) < 2:
        return np.zeros(len(piece), np.int32)
    piece = _owners(piece, small, _pixels_beside(row, column, piece, small))[piece]
    rank = np.argsort(np.argsort(-np.bincount(piece), kind="stable"))
    return rank.astype(np.int32)[piece]


def _connected_pieces(row: np.ndarray, column: np.ndarray, level: np.ndarray) -> np.ndarray:
    piece, total = np.empty(len(level), np.int32), 0
    for value in np.flatnonzero(np.bincount(level)):
        here = level == value
        cells = row[here], column[here]
        image = np.zeros((row[-1] + 1, column.max() + 1), bool)
        image[cells] = True
        labels, count = label_regions(image)
        piece[here] = labels[cells] + (total - 1)
        total += count
    return piece


def _pixels_beside(row: np.ndarray, column: np.ndarray, piece: np.ndarray, small: np.ndarray) -> dict[int, set[int]]:
    """For each small piece, the pixels of other pieces in the cells beside it or, on a ground grid, in its own."""
    stride = int(column.max()) + 2
    cell = row.astype(np.int64) * stride + column
    pixels = np.flatnonzero(small[piece])
    beside: dict[int, set[int]] = {label: set() for label in np.flatnonzero(small).tolist()}
    for step in (-stride, -1, 0, 1, stride):
        first = np.searchsorted(cell, cell[pixels] + step)
        count = np.searchsorted(cell, cell[pixels] + step, side="right") - first
        neighbours = np.arange(count.sum()) + np.repeat(first - (np.cumsum(count) - count), count)
        labels = np.repeat(piece[pixels], count)
        foreign = piece[neighbours] != labels
        for label, neighbour in zip(labels[foreign].tolist(), neighbours[foreign].tolist(), strict=True):
            beside[label].add(neighbour)
    return beside


def _owners(piece: np.ndarray, small: np.ndarray, beside: dict[int, set[int]]) -> np.ndarray:
    """The piece that each ends in, once every small one in turn has joined the owner of most pixels beside it."""
    joined = list(range(len(small)))

    def owner(label: int) -> int:
        while joined[label] != label:
            joined[label] = joined[joined[label]]
            label = joined[label]
        return label

    for label in np.flatnonzero(small).tolist():
        around = {pixel: other for pixel in beside.pop(label) if (other := owner(piece.item(pixel))) != label}
        votes = Counter(around.values())
        joined[label] = min(votes, key=lambda other: (-votes[other], other))
        if small[joined[label]]:
            beside[joined[label]].update(around)
    return np.array([owner(label) for label in range(len(small))])


class SplitOutcome(StrEnum):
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
class HeightSplit:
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


def split_by_height(cloud: PixelCloud, heights: PixelHeights, regions: Regions, settings: SplitSettings) -> HeightSplit:
    """Look for distinct water levels in each region, and make each large connected piece of a level a body."""
    min_area = settings.otsu_min_size * KM2
    outcome = np.full(len(regions.pixels), SplitOutcome.SPLIT, object)
    wse = _every_elevation(cloud, heights, regions)
    outcome[regions.pixels.any(~np.isfinite(wse))] = SplitOutcome.MISSING_HEIGHT
    outcome[~(regions.area > 2 * min_area) | (regions.pixels.count <= FEW_PIXELS)] = SplitOutcome.TOO_SMALL
    if not settings.otsu_depth:
        outcome[:] = SplitOutcome.SWITCHED_OFF

    tests = _test_levels(cloud, wse, regions, np.flatnonzero(outcome == SplitOutcome.SPLIT), settings)
    whole = tests[tests["depth"] == 0]
    outcome[whole["region"].to_numpy()] = whole["outcome"].to_numpy()

    members, cuts = regions.pixels.members.copy(), {}
    for region, accepted in tests[tests["outcome"] == SplitOutcome.SPLIT].groupby("region")["threshold"]:
        pixels = regions.pixels[region]
        level = np.searchsorted(np.sort(accepted), wse[pixels])
        place = cloud["row"][pixels], cloud["column"][pixels]
        body = separate_bodies(*place, level, cloud["pixel_area"][pixels], min_area)
        if not body.any():
            outcome[region] = SplitOutcome.SMALL_PIECES
            continue
        parts = Groups.from_labels(body, int(body.max()) + 1)
        first = regions.pixels.bounds[region]
        members[first : first + len(pixels)] = pixels[parts.members]
        cuts[region] = first + parts.bounds
    bounds = np.unique(np.concatenate([regions.pixels.bounds, *cuts.values()]))
    parent = np.searchsorted(regions.pixels.bounds, bounds[:-1], side="right") - 1
    return HeightSplit(Groups(members, bounds), parent, outcome, tests, settings.otsu_bins)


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
    sets, rounds = chosen_groups(regions.pixels, region), []
    for depth in range(max(settings.otsu_depth, 1)):
        tests = two_levels(sets, wse, cloud["pixel_area"], settings.otsu_bins)
        rounds.append(tests.assign(region=region, depth=depth, outcome=_judge(tests, sets.count, settings)))
        accepted = np.flatnonzero(rounds[-1]["outcome"] == SplitOutcome.SPLIT)
        if not len(accepted):
            break
        sets = chosen_groups(sets, accepted)
        upper = wse[sets.members] > sets.spread(tests["threshold"].to_numpy()[accepted])
        halves = Groups.from_labels(sets.spread(2 * np.arange(len(sets))) + upper, 2 * len(sets))
        sets, region = Groups(sets.members[halves.members], halves.bounds), np.repeat(region[accepted], 2)
    return pd.concat(rounds).sort_values(["region", "depth", "lowest"], ignore_index=True)


def _judge(tests: pd.DataFrame, count: np.ndarray, settings: SplitSettings) -> pd.Series:
    top_of_lower = tests["lower_mean"] + settings.otsu_separation * tests["lower_std"]
    foot_of_upper = tests["upper_mean"] - settings.otsu_separation * tests["upper_std"]
    outcome = np.full(len(tests), SplitOutcome.SPLIT, object)
    outcome[np.minimum(tests["lower_area"], tests["upper_area"]) < settings.otsu_min_size * KM2] = (
        SplitOutcome.SMALL_LEVEL
    )
    if settings.otsu_threshold_in_gap:
        outcome[~tests["threshold"].between(top_of_lower, foot_of_upper)] = SplitOutcome.THRESHOLD_IN_LEVEL
    outcome[~(top_of_lower <= foot_of_upper)] = SplitOutcome.NOT_SEPARATE
    outcome[tests["threshold"].isna()] = SplitOutcome.FLAT
    outcome[count <= FEW_PIXELS] = SplitOutcome.TOO_SMALL
    return pd.Series(outcome, dtype=object)
