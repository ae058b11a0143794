"""The height split: parting lakes at different levels that merge in the radar image (LakeSP ATBD §3.3).

The radar sorts its echoes by distance, so a lake on a hill and one in the valley can touch in its image. The histogram
of such a region's elevations has two peaks. *Otsu's method* finds the threshold that parts them best, and the split is
accepted if the two *levels* are large and well apart. Each level is then tested in the same way.

Finally each level is cut into connected *pieces*. Small pieces are noise and join a neighbour. The rest are *bodies*.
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

FEW_PIXELS = SplitSettings().otsu_few_pixels
"""The default of `lakes.otsu_few_pixels`."""
_COLUMNS = [
    "lowest",
    "highest",
    "threshold",
    "lower_pixels",
    "lower_area",
    "lower_mean",
    "lower_std",
    "upper_pixels",
    "upper_area",
    "upper_mean",
    "upper_std",
]
"""Of the table of `two_levels`, in the order that its compiled loop fills them."""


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
    """For each region, a `SplitOutcome`."""
    tests: pd.DataFrame
    """A row for each set of pixels tested, by `region`, then `depth` (0 is the whole region), then elevation.

    The set is the region's pixels from `lowest` to `highest`. It has a `threshold` and an `outcome`, and its two levels
    have `lower_pixels`, `lower_area` (m²), `lower_mean`, `lower_std`, and the same for `upper`.
    """
    bins: int

    def tests_of(self, region: int) -> pd.DataFrame:
        """The rows of `tests` for one region; none if it was not tested."""
        regions = self.tests["region"].to_numpy()
        first, last = np.searchsorted(regions, [region, region + 1])
        return self.tests.iloc[first:last]

    def histogram(self, region: int, heights: PixelHeights) -> Histogram:
        """The elevations of a region, in the bins of its first test."""
        body_range = np.searchsorted(self.region, [region, region + 1])
        first, last = self.bodies.bounds[body_range]
        wse = heights.wse[self.bodies.members[first:last]]
        counts, edges = np.histogram(wse[np.isfinite(wse)], self.bins)
        return Histogram(counts=counts, edges=edges)


def split_by_height(cloud: PixelCloud, heights: PixelHeights, regions: Regions, settings: SplitSettings) -> HeightSplit:
    """Find each region's water levels, and make each large connected piece of a level a body (LakeSP ATBD §3.3)."""
    wse = _every_elevation(cloud, heights, regions)
    outcome = _screen_regions(regions, wse, settings)
    candidates = np.flatnonzero(outcome == SplitOutcome.SPLIT)
    tests = _test_levels(cloud, wse, regions, candidates, settings)
    first_tests = tests[tests["depth"] == 0]
    outcome[first_tests["region"].to_numpy()] = first_tests["outcome"].to_numpy()

    # A region that splits keeps its stretch of `members`. Its pixels are sorted by body there, and bounds are added.
    members = regions.pixels.members.copy()
    all_bounds = [regions.pixels.bounds]
    accepted = tests[tests["outcome"] == SplitOutcome.SPLIT]
    for region, thresholds in accepted.groupby("region")["threshold"]:
        pixels = regions.pixels[region]
        body = separate_bodies(
            row=cloud["row"][pixels],
            column=cloud["column"][pixels],
            level=np.searchsorted(np.sort(thresholds), wse[pixels]),
            area=cloud["pixel_area"][pixels],
            min_area=settings.otsu_min_size * KM2,
            few_pixels=settings.otsu_few_pixels,
        )
        if not body.any():
            outcome[region] = SplitOutcome.SMALL_PIECES
            continue
        parts = Groups.from_labels(body, int(body.max()) + 1)
        first = regions.pixels.bounds[region]
        members[first : first + len(pixels)] = pixels[parts.members]
        all_bounds.append(first + parts.bounds)

    bounds = np.unique(np.concatenate(all_bounds))
    parent = np.searchsorted(regions.pixels.bounds, bounds[:-1], side="right") - 1
    return HeightSplit(
        bodies=Groups(members, bounds),
        region=parent,
        outcome=outcome,
        tests=tests,
        bins=settings.otsu_bins,
    )


def _every_elevation(cloud: PixelCloud, heights: PixelHeights, regions: Regions) -> np.ndarray:
    """A pixel with no geoid or tide still has a height, so for the split alone it borrows its region's."""
    missing = np.flatnonzero(~np.isfinite(heights.wse) & (regions.region >= 0))
    if not len(missing):
        return heights.wse
    geoid_and_tides = regions.pixels.median(cloud["height"] - heights.wse)
    wse = heights.wse.copy()
    wse[missing] = cloud["height"][missing] - geoid_and_tides[regions.region[missing]]
    return wse


def _screen_regions(regions: Regions, wse: np.ndarray, settings: SplitSettings) -> np.ndarray:
    """For each region, why it need not be tested; `SPLIT` if it must be."""
    outcome = np.full(len(regions.pixels), SplitOutcome.SPLIT, object)
    outcome[regions.pixels.any(~np.isfinite(wse))] = SplitOutcome.MISSING_HEIGHT
    min_area = settings.otsu_min_size * KM2
    holds_two_levels = regions.area > 2 * min_area
    few_pixels = regions.pixels.count <= settings.otsu_few_pixels
    outcome[~holds_two_levels | few_pixels] = SplitOutcome.TOO_SMALL
    if not settings.otsu_depth:
        outcome[:] = SplitOutcome.SWITCHED_OFF
    return outcome


def _test_levels(
    cloud: PixelCloud, wse: np.ndarray, regions: Regions, region: np.ndarray, settings: SplitSettings
) -> pd.DataFrame:
    """Test these regions, then both levels of each that splits, and so on to the set depth."""
    sets = chosen_groups(regions.pixels, region)
    rounds = []
    # Even with the split off there is one round, of no sets, so that the table has its columns.
    for depth in range(max(settings.otsu_depth, 1)):
        tests = two_levels(sets, wse, cloud["pixel_area"], settings.otsu_bins)
        outcome = _judge_split(tests, sets.count, settings)
        rounds.append(tests.assign(region=region, depth=depth, outcome=outcome))
        accepted = np.flatnonzero(outcome == SplitOutcome.SPLIT)
        if not len(accepted):
            break

        # Accepted set k becomes sets 2k (its lower level) and 2k + 1 (its upper) of the next round.
        sets = chosen_groups(sets, accepted)
        threshold = tests["threshold"].to_numpy()[accepted]
        is_upper = wse[sets.members] > sets.spread(threshold)
        next_set = sets.spread(2 * np.arange(len(sets))) + is_upper
        halves = Groups.from_labels(next_set, 2 * len(sets))
        sets = Groups(sets.members[halves.members], halves.bounds)
        region = np.repeat(region[accepted], 2)
    return pd.concat(rounds).sort_values(["region", "depth", "lowest"], ignore_index=True)


def _judge_split(tests: pd.DataFrame, count: np.ndarray, settings: SplitSettings) -> pd.Series:
    """The `SplitOutcome` of each row of `two_levels`."""
    top_of_lower = tests["lower_mean"] + settings.otsu_separation * tests["lower_std"]
    foot_of_upper = tests["upper_mean"] - settings.otsu_separation * tests["upper_std"]
    smaller_area = np.minimum(tests["lower_area"], tests["upper_area"])

    # Later lines overwrite earlier ones, so the most basic reason comes last.
    outcome = np.full(len(tests), SplitOutcome.SPLIT, object)
    outcome[smaller_area < settings.otsu_min_size * KM2] = SplitOutcome.SMALL_LEVEL
    if settings.otsu_threshold_in_gap:
        in_gap = tests["threshold"].between(top_of_lower, foot_of_upper)
        outcome[~in_gap] = SplitOutcome.THRESHOLD_IN_LEVEL
    apart = top_of_lower <= foot_of_upper
    outcome[~apart] = SplitOutcome.NOT_SEPARATE
    outcome[tests["threshold"].isna()] = SplitOutcome.FLAT
    outcome[count <= settings.otsu_few_pixels] = SplitOutcome.TOO_SMALL
    return pd.Series(outcome, dtype=object)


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
        lowest = np.inf
        highest = -np.inf
        for i in pixels:
            lowest = min(lowest, wse[i])
            highest = max(highest, wse[i])
        table[group, 0] = lowest
        table[group, 1] = highest
        if lowest == highest:
            continue

        counts = np.zeros(bins)
        bin_width = (highest - lowest) / bins
        for i in pixels:
            index = int((wse[i] - lowest) / bin_width)
            counts[min(index, bins - 1)] += 1
        # The threshold is the centre of a bin, not its edge.
        threshold = lowest + (_otsu_bin(counts) + 0.5) * bin_width
        table[group, 2] = threshold

        # For each level: its pixels, area, and first two moments.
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
            count = sums[level, 0]
            mean = sums[level, 2] / count
            variance = sums[level, 3] / count - mean**2
            first = 3 + 4 * level
            table[group, first] = count
            table[group, first + 1] = sums[level, 1]
            table[group, first + 2] = threshold + mean
            table[group, first + 3] = np.sqrt(max(variance, 0.0))


@compiled(error_model="numpy")
def _otsu_bin(counts: np.ndarray) -> int:
    """Otsu's method: the last bin below the first cut that maximises the variance between the two sides."""
    total = 0.0
    total_moment = 0.0
    for i in range(len(counts)):
        total += counts[i]
        total_moment += i * counts[i]
    best = 0
    best_variance = -1.0
    below = 0.0
    moment = 0.0
    for i in range(len(counts) - 1):
        below += counts[i]
        moment += i * counts[i]
        above = total - below
        mean_below = moment / below
        mean_above = (total_moment - moment) / above
        variance = below * above * (mean_below - mean_above) ** 2
        if variance > best_variance:
            best = i
            best_variance = variance
    return best


def separate_bodies(
    row: np.ndarray,
    column: np.ndarray,
    level: np.ndarray,
    area: np.ndarray,
    min_area: float,
    few_pixels: int = FEW_PIXELS,
) -> np.ndarray:
    """Each pixel's body, numbered from 0 by decreasing pixel count. Pixels are sorted by row, then column.

    Levels are cut into connected pieces, and small pieces join a neighbour. If all are small there is one body.
    """
    row = row - row.min()
    column = column - column.min()
    piece = _connected_pieces(row, column, level)
    piece_area = np.bincount(piece, np.nan_to_num(area))
    small = (piece_area < min_area) | (np.bincount(piece) <= few_pixels)
    if np.count_nonzero(~small) < 2:
        return np.zeros(len(piece), np.int32)
    beside = _pixels_beside(row, column, piece, small)
    piece = _merge_small_pieces(piece, small, beside)[piece]
    largest_first = np.argsort(-np.bincount(piece), kind="stable")
    rank = np.argsort(largest_first)
    return rank.astype(np.int32)[piece]


def _connected_pieces(row: np.ndarray, column: np.ndarray, level: np.ndarray) -> np.ndarray:
    """Each pixel's piece, from 0: a patch of touching pixels at one level."""
    piece = np.empty(len(level), np.int32)
    total = 0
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
    # Cells are numbered line by line. A spare column keeps the end of one line from touching the start of the next.
    stride = int(column.max()) + 2
    cell = row.astype(np.int64) * stride + column
    pixels = np.flatnonzero(small[piece])
    beside: dict[int, set[int]] = {label: set() for label in np.flatnonzero(small).tolist()}
    for step in (-stride, -1, 0, 1, stride):
        # A cell's pixels are consecutive: `count` of them, from `first`.
        wanted = cell[pixels] + step
        first = np.searchsorted(cell, wanted)
        count = np.searchsorted(cell, wanted, side="right") - first
        listed_before = np.cumsum(count) - count
        neighbours = np.arange(count.sum()) + np.repeat(first - listed_before, count)
        labels = np.repeat(piece[pixels], count)
        foreign = piece[neighbours] != labels
        for label, neighbour in zip(labels[foreign].tolist(), neighbours[foreign].tolist(), strict=True):
            beside[label].add(neighbour)
    return beside


def _merge_small_pieces(piece: np.ndarray, small: np.ndarray, beside: dict[int, set[int]]) -> np.ndarray:
    """The piece that each ends in, once every small one in turn has joined the owner of most pixels beside it."""
    joined = list(range(len(small)))

    def owner(label: int) -> int:
        while joined[label] != label:
            joined[label] = joined[joined[label]]
            label = joined[label]
        return label

    for label in np.flatnonzero(small).tolist():
        around = {}
        for pixel in beside.pop(label):
            other = owner(piece.item(pixel))
            if other != label:
                around[pixel] = other
        votes = Counter(around.values())
        # A tie goes to the lowest label.
        winner = min(votes, key=lambda other: (-votes[other], other))
        joined[label] = winner
        if small[winner]:
            # Its turn is still to come, and by then it has this piece's neighbours too.
            beside[winner].update(around)
    return np.array([owner(label) for label in range(len(small))])
