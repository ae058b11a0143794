"""Straight lines by least squares, and by medians."""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.priors import DAM, RiverPriors
from swot_pipeline.radar.groups import Groups

_NODES_IN_LINE = 15
_FEWEST_NODES = 5


@dataclass(frozen=True)
class Line:
    centre: float
    level: float
    """The line's value at `centre`."""
    slope: float

    @classmethod
    def fit(cls, x: np.ndarray, y: np.ndarray, weight: np.ndarray | None = None) -> "Line":
        """Through at least one point. With only one x, the line is level.

        >>> Line.fit(np.array([0.0, 2.0]), np.array([1.0, 2.0]))
        Line(centre=1.0, level=1.5, slope=0.5)
        """
        share = np.full(len(x), 1 / len(x)) if weight is None else weight / weight.sum()
        centre, level = share @ x, share @ y
        spread = share @ (x - centre) ** 2 if x.max() > x.min() else 0
        slope = share @ ((x - centre) * (y - level)) / spread if spread > 0 else 0.0
        return cls(float(centre), float(level), float(slope))

    @classmethod
    def repeated_median(cls, x: np.ndarray, y: np.ndarray) -> "Line":
        """Through at least two points of distinct x. Fewer than half of them cannot move it far.

        >>> Line.repeated_median(np.arange(5.0), np.array([0.0, 1, 2, 3, 99]))
        Line(centre=2.0, level=2.0, slope=1.0)
        """
        level, slope = repeated_medians(x - x.mean(), y)
        return cls(float(x.mean()), float(level), float(slope))

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return self.level + self.slope * (x - self.centre)


def repeated_medians(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Siegel's line along the last axis, for many sets of points at once: its value at x = 0, and its slope."""
    count = x.shape[-1]
    others = (np.arange(count)[:, None] + np.arange(1, count)) % count
    slopes = (y[..., others] - y[..., None]) / (x[..., others] - x[..., None])
    slope = np.median(np.median(slopes, axis=-1), axis=-1)
    return np.median(y - slope[..., None] * x, axis=-1), slope


def local_levels(priors: RiverPriors, flow_distance: np.ndarray, medians: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each node's level and slope, from a resistant line through the nodes near it. NaN at dams, which have two."""
    level, slope = np.full((2, len(medians)), np.nan)
    seen = Groups.from_labels(priors.node_reach, len(priors.reaches)).where(np.isfinite(medians))
    for reach in np.flatnonzero((seen.count >= _FEWEST_NODES) & (priors.reach_type != DAM)).tolist():
        nodes = seen[reach]
        size = min(_NODES_IN_LINE, len(nodes))
        first = np.clip(np.arange(len(nodes)) - size // 2, 0, len(nodes) - size)
        near = nodes[first[:, None] + np.arange(size)]
        offset = flow_distance[near] - flow_distance[nodes, None]
        level[nodes], slope[nodes] = repeated_medians(offset, medians[near])
    return level, slope
