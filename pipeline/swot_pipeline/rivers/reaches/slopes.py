"""Reach height and slope without the Bayesian profile, and the enhanced slope (RiverSP ATBD §3.4.4.5)."""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.numerics.lines import Line
from swot_pipeline.settings.rivers import ReachSettings


@dataclass(frozen=True)
class ReachEstimate:
    """Errors are random, of one standard deviation. A slope is positive where the water falls downstream."""

    wse: float = np.nan
    wse_error: float = np.nan
    slope: float = np.nan
    slope_error: float = np.nan


def fitted_line(distance: np.ndarray, wse: np.ndarray, weight: np.ndarray, centre: float) -> ReachEstimate:
    """A weighted line, read at `centre`, with White's heteroscedastic (HC0) errors.

    >>> fitted_line(np.array([0.0, 2.0, 4.0]), np.array([1.0, 2.0, 3.0]), np.ones(3), centre=3.0)
    Estimate(wse=2.5, wse_error=0.0, slope=0.5, slope_error=0.0)
    """
    line = Line.fit(distance, wse, weight)
    offset, residual = distance - line.centre, wse - line(distance)
    on_slope = weight * offset / (weight @ offset**2)
    on_wse = weight / weight.sum() + (centre - line.centre) * on_slope
    wse_error, slope_error = (float(np.linalg.norm(influence * residual)) for influence in (on_wse, on_slope))
    return ReachEstimate(line.level + line.slope * (centre - line.centre), wse_error, line.slope, slope_error)


def first_to_last(distance: np.ndarray, wse: np.ndarray, centre: float) -> ReachEstimate:
    """The slope between the end nodes, and the mean height carried along it to `centre`. There is no random error."""
    slope = (wse[-1] - wse[0]) / (distance[-1] - distance[0])
    return ReachEstimate(wse=wse.mean() + slope * (centre - distance.mean()), slope=slope)


def enhanced_slope(
    distance: np.ndarray, wse: np.ndarray, error: np.ndarray, own: np.ndarray, settings: ReachSettings
) -> ReachEstimate:
    """The slope between the reach's end nodes, each smoothed with a Gaussian that reaches into the neighbours."""
    first, last = distance[own][[0, -1]]
    span = last - first
    window = min(settings.enhanced_window, span)
    sigma = max(settings.enhanced_min_sigma, window / settings.enhanced_window_ratio)

    def kernel(centre: float) -> np.ndarray:
        # Equal node lengths put a node right on the window's edge, where rounding must not decide.
        inside = np.abs(distance - centre) <= window / 2 + 1e-6
        weight = np.exp(-0.5 * ((distance - centre) / sigma) ** 2) * inside
        return weight / weight.sum()

    contrast = (kernel(last) - kernel(first)) / span
    trend = Line.fit(distance, wse)
    slope = trend.slope + contrast @ (wse - trend(distance))
    return ReachEstimate(slope=slope, slope_error=float(np.linalg.norm(contrast * error)))
