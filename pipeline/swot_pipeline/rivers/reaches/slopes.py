"""Reach height and slope without the Bayesian profile, and the enhanced slope (RiverSP ATBD §3.4.4.5).

In every function, `distance` is the flow distance of some nodes, growing upstream, and `wse` is their height. Both are
in metres.
"""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.numerics.lines import Line
from swot_pipeline.settings.rivers import ReachSettings

_ROUNDING = 1e-6
"""Metres. Equal node lengths put a node right on a window's edge, where rounding must not decide."""


@dataclass(frozen=True)
class ReachEstimate:
    """Errors are random, of one standard deviation. A slope is positive where the water falls downstream."""

    wse: float = np.nan
    wse_error: float = np.nan
    slope: float = np.nan
    slope_error: float = np.nan


def fitted_line(distance: np.ndarray, wse: np.ndarray, weight: np.ndarray, centre: float) -> ReachEstimate:
    """A weighted line, read at `centre`.

    The errors are White's (HC0). They come from the residuals, so they hold even if the weights are wrong.

    >>> fitted_line(np.array([0.0, 2.0, 4.0]), np.array([1.0, 2.0, 3.0]), np.ones(3), centre=3.0)
    ReachEstimate(wse=2.5, wse_error=0.0, slope=0.5, slope_error=0.0)
    """
    line = Line.fit(distance, wse, weight)
    offset = distance - line.centre
    to_centre = centre - line.centre
    residual = wse - line(distance)

    # How far the slope, and the height at the centre, would move if one node rose by a metre.
    slope_influence = weight * offset / (weight @ offset**2)
    wse_influence = weight / weight.sum() + to_centre * slope_influence
    return ReachEstimate(
        wse=line.level + line.slope * to_centre,
        wse_error=float(np.linalg.norm(wse_influence * residual)),
        slope=line.slope,
        slope_error=float(np.linalg.norm(slope_influence * residual)),
    )


def first_to_last(distance: np.ndarray, wse: np.ndarray, centre: float) -> ReachEstimate:
    """The slope between the end nodes, and the mean height carried along it to `centre`. There is no random error."""
    rise = wse[-1] - wse[0]
    span = distance[-1] - distance[0]
    slope = rise / span
    to_centre = centre - distance.mean()
    return ReachEstimate(wse=wse.mean() + slope * to_centre, slope=slope)


def enhanced_slope(
    distance: np.ndarray, wse: np.ndarray, error: np.ndarray, own: np.ndarray, settings: ReachSettings
) -> ReachEstimate:
    """The enhanced slope, `slope2` (§3.4.4.5): that between the reach's end nodes, after smoothing.

    The nodes are those of a chain, and `own` marks the reach's. The smoothing reaches into the neighbours.
    """
    own_distance = distance[own]
    first = own_distance[0]
    last = own_distance[-1]
    span = last - first
    window = min(settings.enhanced_window, span)
    sigma = max(settings.enhanced_min_sigma, window / settings.enhanced_window_ratio)

    at_first = _gaussian_weights(distance - first, sigma, window)
    at_last = _gaussian_weights(distance - last, sigma, window)
    influence = (at_last - at_first) / span

    # With no neighbour a window is one-sided, and would flatten the slope. So only departures from a line are smoothed.
    trend = Line.fit(distance, wse)
    departure = wse - trend(distance)
    return ReachEstimate(
        slope=trend.slope + influence @ departure,
        slope_error=float(np.linalg.norm(influence * error)),
    )


def _gaussian_weights(offset: np.ndarray, sigma: float, window: float) -> np.ndarray:
    """Weights that sum to 1, and are zero outside a window around an offset of zero."""
    inside = np.abs(offset) <= window / 2 + _ROUNDING
    weight = np.exp(-0.5 * (offset / sigma) ** 2) * inside
    return weight / weight.sum()
