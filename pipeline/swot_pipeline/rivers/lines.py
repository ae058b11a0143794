"""Straight lines by least squares."""

from dataclasses import dataclass

import numpy as np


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

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return self.level + self.slope * (x - self.centre)
