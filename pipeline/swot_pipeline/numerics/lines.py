"""A continuous piecewise-linear fit with free breakpoints (RiverSP ATBD §3.4.4.2, after Muggeo 2003).

Muggeo's linearisation lets the fit jump at each breakpoint, and moves the breakpoint to close the jump. That is the
same as fitting a line to each segment alone and moving the breakpoint to where two of them cross, which is how it is
done here. Restarts come from a fixed seed, so a fit depends on its own nodes and on nothing else.
"""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.numerics.kernels import compiled
from swot_pipeline.settings.rivers import FitSettings

_NODES_PER_SEGMENT = 10
_SEED = 0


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


@dataclass(frozen=True, eq=False)
class Polyline:
    """Straight between its knots, and continued straight beyond them.

    >>> Polyline(np.array([0.0, 1.0, 2.0]), np.array([0.0, 1.0, 3.0]))(np.array([-1.0, 0.5, 3.0]))
    array([-1. ,  0.5,  5. ])
    """

    knots: np.ndarray
    values: np.ndarray

    def __call__(self, x: np.ndarray) -> np.ndarray:
        segment = np.clip(np.searchsorted(self.knots, x) - 1, 0, len(self.knots) - 2)
        slope = np.diff(self.values) / np.diff(self.knots)
        return self.values[segment] + slope[segment] * (x - self.knots[segment])


def fit_piecewise(x: np.ndarray, y: np.ndarray, weight: np.ndarray, settings: FitSettings) -> Polyline | None:
    """The best fit with the most breakpoints that converges, or None if not even one does. `x` ascends."""
    most = len(x) // _NODES_PER_SEGMENT - 1
    if most < 1:
        return None
    trend = Line.fit(x, y)
    span = x[-1] - x[0]
    unit, detrended = (x - x[0]) / span, y - trend(x)
    low, high = np.quantile(unit, [settings.breakpoint_margin, 1 - settings.breakpoint_margin])
    most = min(most, int((high - low) / settings.breakpoint_spacing) + 1)
    random = np.random.default_rng(_SEED)
    resampled = random.multinomial(len(x), np.full(len(x), 1 / len(x)), settings.fit_restarts) * weight
    scatter = random.random((settings.fit_restarts, most))
    limits = (low, high, float(settings.breakpoint_spacing), settings.fit_iterations)
    for count in range(most, 0, -1):
        found = _search(unit, detrended, weight, resampled, _starts(scatter[:, :count], *limits[:3]), *limits)
        found = np.unique(found[~np.isnan(found[:, 0])], axis=0)
        if len(found):
            fits = [_through_knots(unit, detrended, weight, np.concatenate([[0], breaks, [1]])) for breaks in found]
            best = min(fits, key=lambda fit: weight @ (detrended - fit(unit)) ** 2)
            knots = x[0] + span * best.knots
            return Polyline(knots, best.values + trend(knots))
    return None


def _starts(scatter: np.ndarray, low: float, high: float, spacing: float) -> np.ndarray:
    """Evenly spaced breakpoints for the first try and every other restart; random ones, within limits, for the rest."""
    count = scatter.shape[1]
    starts = np.tile(np.linspace(low, high, count + 2)[1:-1], (len(scatter) + 1, 1))
    slack = high - low - spacing * (count - 1)
    starts[2::2] = low + np.sort(scatter[1::2]) * slack + spacing * np.arange(count)
    return starts


def _through_knots(x: np.ndarray, y: np.ndarray, weight: np.ndarray, knots: np.ndarray) -> Polyline:
    hats = np.stack([np.interp(x, knots, peak) for peak in np.eye(len(knots))], axis=1)
    root = np.sqrt(weight)
    return Polyline(knots, np.linalg.lstsq(hats * root[:, None], y * root)[0])


@compiled()
def _search(
    x: np.ndarray,
    y: np.ndarray,
    weight: np.ndarray,
    resampled: np.ndarray,
    starts: np.ndarray,
    low: float,
    high: float,
    spacing: float,
    iterations: int,
) -> np.ndarray:
    """The breakpoints reached from each start, or NaN. A restart is first shaken by a fit to resampled nodes."""
    found = starts.copy()
    for attempt in range(len(starts)):
        if attempt and not _iterate(x, y, resampled[attempt - 1], found[attempt], low, high, spacing, iterations):
            for k in range(starts.shape[1]):
                found[attempt, k] = starts[attempt, k]
        if not _iterate(x, y, weight, found[attempt], low, high, spacing, iterations):
            found[attempt, 0] = np.nan
    return found


@compiled()
def _iterate(
    x: np.ndarray,
    y: np.ndarray,
    weight: np.ndarray,
    breaks: np.ndarray,
    low: float,
    high: float,
    spacing: float,
    iterations: int,
) -> bool:
    """Move `breaks` in place. They have converged when they come back to where they have been, within limits."""
    history = np.empty((iterations, len(breaks)))
    for iteration in range(iterations):
        node, last_level, last_slope = 0, 0.0, 0.0
        for segment in range(len(breaks) + 1):
            w = wx = wy = wxx = wxy = 0.0
            while node < len(x) and (segment == len(breaks) or x[node] <= breaks[segment]):
                w, wx, wy = w + weight[node], wx + weight[node] * x[node], wy + weight[node] * y[node]
                wxx, wxy = wxx + weight[node] * x[node] ** 2, wxy + weight[node] * x[node] * y[node]
                node += 1
            spread = w * wxx - wx**2
            if spread <= 1e-12 * w * w:
                return False
            slope = (w * wxy - wx * wy) / spread
            level = (wy - slope * wx) / w
            if segment:
                if slope == last_slope:
                    return False
                history[iteration, segment - 1] = (last_level - level) / (slope - last_slope)
            last_level, last_slope = level, slope
        for k in range(len(breaks)):
            breaks[k] = history[iteration, k]
            if not low < breaks[k] < high or (k and breaks[k] - breaks[k - 1] < spacing):
                return False
        for earlier in range(iteration):
            same = True
            for k in range(len(breaks)):
                same = same and history[earlier, k] == breaks[k]
            if same:
                return True
    return False
