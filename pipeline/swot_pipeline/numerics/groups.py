"""Statistics by node, reach or lake, over whole arrays.

Groups made from other groups.

Statistics by group after one pass that removes outlying values.
"""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.numerics.kernels import compiled, in_parts


@dataclass(frozen=True, eq=False)
class Groups:
    """Rows of some arrays, gathered into groups: group g is `members[bounds[g]:bounds[g + 1]]`.

    Every statistic takes arrays over all the rows, skips NaN, sums in float64, and is NaN for a group with no value.

    >>> groups = Groups.from_labels(np.array([1, 0, -1, 1]), 3)
    >>> groups.mean(np.array([1.0, 5.0, 9.0, 2.0]))
    array([5. , 1.5, nan])
    """

    members: np.ndarray
    bounds: np.ndarray

    @classmethod
    def from_labels(cls, labels: np.ndarray, size: int) -> "Groups":
        """Group rows by a label from 0 to `size` − 1, keeping their order. A negative label is no group."""
        return cls(*_counting_sort(labels.astype(np.int32, copy=False), size))

    def __len__(self) -> int:
        return len(self.bounds) - 1

    def __getitem__(self, group: int) -> np.ndarray:
        return self.members[self.bounds[group] : self.bounds[group + 1]]

    @property
    def count(self) -> np.ndarray:
        return np.diff(self.bounds)

    def spread(self, per_group: np.ndarray) -> np.ndarray:
        """One value a group, repeated for each entry of `members`."""
        return np.repeat(per_group, self.count, axis=0)

    def compact(self) -> "Groups":
        """The same groups, for arrays already gathered with `members`."""
        return Groups(np.arange(len(self.members), dtype=np.int32), self.bounds)

    def where(self, keep: np.ndarray) -> "Groups":
        """The same groups with only the rows where `keep` is true."""
        return Groups(*_filter(self.members, self.bounds, keep))

    def any(self, condition: np.ndarray) -> np.ndarray:
        return self.where(condition).count > 0

    def bit_or(self, words: np.ndarray) -> np.ndarray:
        result = np.zeros(len(self), words.dtype)
        filled = self.count > 0
        result[filled] = np.bitwise_or.reduceat(words[self.members], self.bounds[:-1][filled])
        return result

    def sum(self, values: np.ndarray) -> np.ndarray:
        total, weight = self._totals(values, None)
        return np.where(weight > 0, total, np.nan)

    def mean(self, values: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        total, weight = self._totals(values, weights)
        return np.divide(total, weight, out=np.full(len(self), np.nan), where=weight > 0)

    def median(self, values: np.ndarray) -> np.ndarray:
        result = np.empty(len(self))
        in_parts(_medians, len(self), self.members, self.bounds, _floats(values), result, bounds=self.bounds)
        return result

    def min(self, values: np.ndarray) -> np.ndarray:
        return self._reduce(np.fmin, values)

    def max(self, values: np.ndarray) -> np.ndarray:
        return self._reduce(np.fmax, values)

    def _reduce(self, operation: np.ufunc, values: np.ndarray) -> np.ndarray:
        result = np.full(len(self), np.nan)
        filled = self.count > 0
        result[filled] = operation.reduceat(values[self.members], self.bounds[:-1][filled])
        return result

    def _totals(self, values: np.ndarray, weights: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        total, weight = np.empty(len(self)), np.empty(len(self))
        arguments = (self.members, self.bounds, _floats(values), weights, total, weight)
        in_parts(_weighted_sums, len(self), *arguments, bounds=self.bounds)
        return total, weight


def _floats(values: np.ndarray) -> np.ndarray:
    """One layout and two widths, so that a kernel is compiled twice at most."""
    return np.require(values, values.dtype if values.dtype == np.float32 else np.float64, "C")


@compiled()
def _counting_sort(labels: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    bounds = np.zeros(size + 1, np.int64)
    for label in labels:
        if label >= size:
            raise IndexError("a label is not below the number of groups")
        if label >= 0:
            bounds[label + 1] += 1
    for group in range(size):
        bounds[group + 1] += bounds[group]
    members = np.empty(bounds[size], np.int32)
    free = bounds[:-1].copy()
    for row, label in enumerate(labels):
        if label >= 0:
            members[free[label]] = row
            free[label] += 1
    return members, bounds


@compiled()
def _filter(members: np.ndarray, bounds: np.ndarray, keep: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    kept, kept_bounds, count = np.empty_like(members), np.zeros_like(bounds), 0
    for group in range(len(bounds) - 1):
        for row in members[bounds[group] : bounds[group + 1]]:
            kept[count] = row
            count += keep[row]
        kept_bounds[group + 1] = count
    return kept[:count].copy(), kept_bounds


@compiled()
def _weighted_sums(
    start: int,
    stop: int,
    members: np.ndarray,
    bounds: np.ndarray,
    values: np.ndarray,
    weights: np.ndarray | None,
    totals: np.ndarray,
    total_weights: np.ndarray,
) -> None:
    for group in range(start, stop):
        total, total_weight = 0.0, 0.0
        for row in members[bounds[group] : bounds[group + 1]]:
            weight = 1.0 if weights is None else np.float64(weights[row])
            term = weight * np.float64(values[row])
            if not np.isnan(term):
                total += term
                total_weight += weight
        totals[group], total_weights[group] = total, total_weight


@compiled()
def _medians(
    start: int, stop: int, members: np.ndarray, bounds: np.ndarray, values: np.ndarray, result: np.ndarray
) -> None:
    for group in range(start, stop):
        present, count = np.empty(bounds[group + 1] - bounds[group]), 0
        for row in members[bounds[group] : bounds[group + 1]]:
            if not np.isnan(values[row]):
                present[count] = values[row]
                count += 1
        result[group] = median_in_place(present, count)


@compiled()
def median_in_place(values: np.ndarray, count: int) -> float:
    """The median of the first `count` values, which are reordered (Hoare's selection). NaN if there are none."""
    if count == 0:
        return np.nan
    middle, low, high = count // 2, 0, count - 1
    while low < high:
        pivot, left, right = values[middle], low, high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while values[right] > pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        if right < middle:
            low = left
        if middle < left:
            high = right
    if count % 2:
        return float(values[middle])
    return (float(values[middle]) + float(values[:middle].max())) / 2


def chosen_groups(groups: Groups, which: np.ndarray) -> Groups:
    """Only the groups with these ascending numbers, renumbered from 0.

    >>> chosen_groups(Groups.from_labels(np.array([2, 0, 1, 2]), 3), np.array([0, 2])).members
    array([1, 0, 3], dtype=int32)
    """
    wanted = np.zeros(len(groups), bool)
    wanted[which] = True
    return Groups(groups.members[groups.spread(wanted)], np.append(0, np.cumsum(groups.count[wanted])))


def labels_of(groups: Groups, rows: int) -> np.ndarray:
    """For each of `rows` rows, its group or −1: the inverse of `Groups.from_labels`."""
    labels = np.full(rows, -1, np.int32)
    labels[groups.members] = groups.spread(np.arange(len(groups), dtype=np.int32))
    return labels


@dataclass(frozen=True, eq=False)
class Clipped:
    mean: np.ndarray
    std: np.ndarray


def clipped_statistic(groups: Groups, values: np.ndarray, width: float) -> Clipped:
    """Each group's mean and deviation, without the values over `width` standard deviations from its median.

    >>> clipped_statistic(Groups.from_labels(np.zeros(5, int), 1), np.array([1.0, 1, 3, 3, 50]), 2)
    Clipped(mean=array([2.]), std=array([1.]))
    """
    mean, std = np.full((2, len(groups)), np.nan)
    in_parts(_clipped, len(groups), groups.members, groups.bounds, values, width * 1.0, mean, std, bounds=groups.bounds)
    return Clipped(mean, std)


@compiled(error_model="numpy")
def _clipped(
    start: int,
    stop: int,
    members: np.ndarray,
    bounds: np.ndarray,
    values: np.ndarray,
    width: float,
    mean: np.ndarray,
    std: np.ndarray,
) -> None:
    for group in range(start, stop):
        present, count = np.empty(bounds[group + 1] - bounds[group]), 0
        for row in members[bounds[group] : bounds[group + 1]]:
            if not np.isnan(values[row]):
                present[count] = values[row]
                count += 1
        if count:
            mean[group], std[group] = _moments(present[:count], present[0], np.inf)
        if std[group] > 0:
            median = median_in_place(present, count)
            mean[group], std[group] = _moments(present[:count], median, width * std[group])


@compiled(error_model="numpy")
def _moments(values: np.ndarray, centre: float, limit: float) -> tuple[float, float]:
    """The mean and standard deviation of the values within `limit` of `centre`."""
    count, total, squares = 0.0, 0.0, 0.0
    for value in values:
        offset = value - centre
        if abs(offset) <= limit:
            count, total, squares = count + 1, total + offset, squares + offset**2
    return centre + total / count, np.sqrt(max(squares / count - (total / count) ** 2, 0.0))
