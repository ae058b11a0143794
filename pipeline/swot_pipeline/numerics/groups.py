"""Statistics by group, such as the mean height of each node's pixels, for all groups at once.

A tile has millions of pixels and thousands of nodes and lakes, too many for a loop in Python. `Groups` sorts the rows
into their groups once. Each statistic is then one compiled pass over an array.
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
    """Row numbers, one group after another. In the example, [1, 0, 3]."""
    bounds: np.ndarray
    """Where each group starts in `members`, and then where the last one ends. In the example, [0, 1, 3, 3]."""

    @classmethod
    def from_labels(cls, labels: np.ndarray, size: int) -> "Groups":
        """Group rows by a label from 0 to `size` − 1, keeping their order. A negative label is no group."""
        members, bounds = _counting_sort(labels.astype(np.int32, copy=False), size)
        return cls(members=members, bounds=bounds)

    def __len__(self) -> int:
        return len(self.bounds) - 1

    def __getitem__(self, group: int) -> np.ndarray:
        start = self.bounds[group]
        stop = self.bounds[group + 1]
        return self.members[start:stop]

    @property
    def count(self) -> np.ndarray:
        """The number of rows in each group."""
        return np.diff(self.bounds)

    def spread(self, per_group: np.ndarray) -> np.ndarray:
        """Repeat each group's value for each of its entries in `members`."""
        return np.repeat(per_group, self.count, axis=0)

    def compact(self) -> "Groups":
        """The same groups, for arrays already gathered with `members`, as `values[groups.members]` is."""
        in_order = np.arange(len(self.members), dtype=np.int32)
        return Groups(members=in_order, bounds=self.bounds)

    def where(self, keep: np.ndarray) -> "Groups":
        """The same groups with only the rows where `keep` is true."""
        members, bounds = _filter(self.members, self.bounds, keep)
        return Groups(members=members, bounds=bounds)

    def any(self, condition: np.ndarray) -> np.ndarray:
        """Which groups have a row where the condition holds."""
        return self.where(condition).count > 0

    def bit_or(self, words: np.ndarray) -> np.ndarray:
        """For each group, the bits that are set in any of its quality words."""
        no_bits = np.zeros(len(self), words.dtype)
        return self._reduce(np.bitwise_or, words, into=no_bits)

    def sum(self, values: np.ndarray) -> np.ndarray:
        total, count = self._totals(values, None)
        return np.where(count > 0, total, np.nan)

    def mean(self, values: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        total, weight = self._totals(values, weights)
        return np.divide(total, weight, out=self._all_nan(), where=weight > 0)

    def median(self, values: np.ndarray) -> np.ndarray:
        medians = np.empty(len(self))
        in_parts(_medians, len(self), self.members, self.bounds, _as_floats(values), medians, bounds=self.bounds)
        return medians

    def min(self, values: np.ndarray) -> np.ndarray:
        return self._reduce(np.fmin, values, into=self._all_nan())

    def max(self, values: np.ndarray) -> np.ndarray:
        return self._reduce(np.fmax, values, into=self._all_nan())

    def _all_nan(self) -> np.ndarray:
        return np.full(len(self), np.nan)

    def _reduce(self, operation: np.ufunc, values: np.ndarray, *, into: np.ndarray) -> np.ndarray:
        # reduceat would give an empty group the first value of the next, so empty groups keep what `into` holds.
        has_rows = self.count > 0
        starts = self.bounds[:-1][has_rows]
        into[has_rows] = operation.reduceat(values[self.members], starts)
        return into

    def _totals(self, values: np.ndarray, weights: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """For each group, the sum of weight × value and the sum of the weights. With no weights, each is 1."""
        totals = np.empty(len(self))
        total_weights = np.empty(len(self))
        in_parts(
            _weighted_sums,
            len(self),
            self.members,
            self.bounds,
            _as_floats(values),
            weights,
            totals,
            total_weights,
            bounds=self.bounds,
        )
        return totals, total_weights


def chosen_groups(groups: Groups, which: np.ndarray) -> Groups:
    """Only the groups with these ascending numbers, renumbered from 0.

    >>> chosen_groups(Groups.from_labels(np.array([2, 0, 1, 2]), 3), np.array([0, 2])).members
    array([1, 0, 3], dtype=int32)
    """
    wanted = np.zeros(len(groups), bool)
    wanted[which] = True
    members = groups.members[groups.spread(wanted)]
    ends = np.cumsum(groups.count[wanted])
    return Groups(members=members, bounds=np.append(0, ends))


def labels_of(groups: Groups, rows: int) -> np.ndarray:
    """For each of `rows` rows, its group or −1: the inverse of `Groups.from_labels`."""
    numbers = np.arange(len(groups), dtype=np.int32)
    labels = np.full(rows, -1, np.int32)
    labels[groups.members] = groups.spread(numbers)
    return labels


@dataclass(frozen=True, eq=False)
class Clipped:
    """Each group's mean and standard deviation, without its outlying values."""

    mean: np.ndarray
    std: np.ndarray


def clipped_statistic(groups: Groups, values: np.ndarray, width: float) -> Clipped:
    """Each group's mean and deviation, without the values over `width` standard deviations from its median.

    The values are clipped once, not again and again until none is left out.

    >>> clipped_statistic(Groups.from_labels(np.zeros(5, int), 1), np.array([1.0, 1, 3, 3, 50]), 2)
    Clipped(mean=array([2.]), std=array([1.]))
    """
    mean = np.full(len(groups), np.nan)
    std = np.full(len(groups), np.nan)
    in_parts(
        _clipped_moments,
        len(groups),
        groups.members,
        groups.bounds,
        values,
        # An int here would have the kernel compiled a second time.
        float(width),
        mean,
        std,
        bounds=groups.bounds,
    )
    return Clipped(mean=mean, std=std)


def _as_floats(values: np.ndarray) -> np.ndarray:
    """Contiguous float32 or float64, so that a kernel is compiled twice at most."""
    dtype = np.float32 if values.dtype == np.float32 else np.float64
    return np.require(values, dtype, "C")


# The kernels. Those with a `start` and a `stop` fill their outputs for that range of groups: see `in_parts`.


@compiled()
def _counting_sort(labels: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The `members` and `bounds` of the groups. Two passes over the labels are faster than a general sort."""
    # Count each group's rows, and add the counts up to find where each group starts.
    bounds = np.zeros(size + 1, np.int64)
    for label in labels:
        # Compiled code does not check its indices, and would write beyond the array.
        if label >= size:
            raise IndexError("a label is not below the number of groups")
        if label >= 0:
            bounds[label + 1] += 1
    for group in range(size):
        bounds[group + 1] += bounds[group]

    # Put each row in its group's next free place.
    members = np.empty(bounds[size], np.int32)
    next_free = bounds[:-1].copy()
    for row, label in enumerate(labels):
        if label >= 0:
            members[next_free[label]] = row
            next_free[label] += 1
    return members, bounds


@compiled()
def _filter(members: np.ndarray, bounds: np.ndarray, keep: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    kept = np.empty_like(members)
    kept_bounds = np.zeros_like(bounds)
    count = 0
    for group in range(len(bounds) - 1):
        for row in members[bounds[group] : bounds[group + 1]]:
            # Every row is written, and the next overwrites it unless it is kept. That is faster than an `if`.
            kept[count] = row
            count += keep[row]
        kept_bounds[group + 1] = count
    # A mere slice would keep the whole array in memory.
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
        total = 0.0
        total_weight = 0.0
        for row in members[bounds[group] : bounds[group + 1]]:
            weight = 1.0 if weights is None else np.float64(weights[row])
            term = weight * np.float64(values[row])
            # Testing the product skips a missing weight as well as a missing value.
            if not np.isnan(term):
                total += term
                total_weight += weight
        totals[group] = total
        total_weights[group] = total_weight


@compiled()
def _medians(
    start: int, stop: int, members: np.ndarray, bounds: np.ndarray, values: np.ndarray, medians: np.ndarray
) -> None:
    for group in range(start, stop):
        rows = members[bounds[group] : bounds[group + 1]]
        present, count = _gather_present(values, rows)
        medians[group] = median_in_place(present, count)


@compiled(error_model="numpy")
def _clipped_moments(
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
        rows = members[bounds[group] : bounds[group + 1]]
        present, count = _gather_present(values, rows)
        if count == 0:
            continue
        # First over all the values, for the deviation that sets the limit.
        group_mean, group_std = _moments(present[:count], present[0], np.inf)
        if group_std > 0:
            median = median_in_place(present, count)
            group_mean, group_std = _moments(present[:count], median, width * group_std)
        mean[group] = group_mean
        std[group] = group_std


@compiled(inline="always")
def _gather_present(values: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, int]:
    """A new float64 array that begins with the values of these rows that are not NaN, and how many those are."""
    present = np.empty(len(rows))
    count = 0
    for row in rows:
        if not np.isnan(values[row]):
            present[count] = values[row]
            count += 1
    return present, count


@compiled(error_model="numpy")
def _moments(values: np.ndarray, centre: float, limit: float) -> tuple[float, float]:
    """The mean and standard deviation of the values within `limit` of `centre`. NaN if there are none."""
    count = 0.0
    total = 0.0
    squares = 0.0
    for value in values:
        # Summing offsets, not values, keeps the digits of a scatter of centimetres on a height of kilometres.
        offset = value - centre
        if abs(offset) <= limit:
            count += 1
            total += offset
            squares += offset**2
    mean_offset = total / count
    variance = squares / count - mean_offset**2
    # Rounding can leave a variance of zero slightly negative.
    return centre + mean_offset, np.sqrt(max(variance, 0.0))


@compiled()
def median_in_place(values: np.ndarray, count: int) -> float:
    """The median of the first `count` values, which are reordered. NaN if there are none.

    This is Hoare's selection: a quicksort that goes on only with the side that holds the middle place.
    """
    if count == 0:
        return np.nan
    middle = count // 2
    low = 0
    high = count - 1
    while low < high:
        # Swap values until those below the pivot are on its left, and those above on its right.
        pivot = values[middle]
        left = low
        right = high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while values[right] > pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left += 1
                right -= 1
        if right < middle:
            low = left
        if middle < left:
            high = right
    upper_middle = float(values[middle])
    if count % 2:
        return upper_middle
    # All the smaller values now lie before the middle, though in no order.
    lower_middle = float(values[:middle].max())
    return (upper_middle + lower_middle) / 2
