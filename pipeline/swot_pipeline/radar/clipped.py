"""Statistics by group after one pass that removes outlying values."""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.radar.compiled import compiled
from swot_pipeline.radar.groups import Groups, median_in_place
from swot_pipeline.radar.threads import in_parts


@dataclass(frozen=True, eq=False)
class Clipped:
    mean: np.ndarray
    std: np.ndarray


def clipped(groups: Groups, values: np.ndarray, width: float) -> Clipped:
    """Each group's mean and deviation, without the values over `width` standard deviations from its median.

    >>> clipped(Groups.from_labels(np.zeros(5, int), 1), np.array([1.0, 1, 3, 3, 50]), 2)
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
