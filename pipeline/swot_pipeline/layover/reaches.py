"""The uncertainty of a reach's height, slope and discharge. Equations are numbered as in Durand et al. (2020)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from swot_pipeline.layover.parameters import DEFAULTS, Parameters

_LEAST_FOR_SLOPE = 3


@dataclass(frozen=True)
class ReachUncertainty:
    """Heights in metres and slopes in m/m; NaN where too few nodes are observed."""

    height: float
    random_height: float
    slope: float
    random_slope: float
    nodes: int
    """Those observed."""
    partial: bool


@dataclass(frozen=True, eq=False)
class DischargeUncertainty:
    """As shares of the discharge. A slope that is not positive leaves `total` and `from_slope` NaN."""

    total: np.ndarray
    from_height: np.ndarray
    from_slope: np.ndarray
    depth: np.ndarray
    usable: np.ndarray
    """Whether `total` is known, and small enough for Manning's law to serve."""


def reach_uncertainty(
    node_errors: ArrayLike, parameters: Parameters = DEFAULTS, *, lengths: ArrayLike | None = None
) -> ReachUncertainty:
    """Equations (19) to (23), from the uncertainty of each node in order along the reach; NaN for one not observed.

    >>> round(reach_uncertainty([0.36] * 50).height, 3)
    0.103
    """
    errors = np.asarray(node_errors, float)
    long = np.broadcast_to(np.asarray(parameters.node_length if lengths is None else lengths, float), errors.shape)
    seen = np.flatnonzero(np.isfinite(errors))
    count, height, slope = len(seen), math.nan, math.nan
    if count:
        # Errors cannot be correlated over more nodes than there are.
        together = min(parameters.correlation_length / parameters.node_length, count)
        typical = math.sqrt(together * np.mean(errors[seen] ** 2))
        height = typical / math.sqrt(count)
    if count >= _LEAST_FOR_SLOPE:
        slope = typical / math.sqrt(_leverage(long, seen))
    return ReachUncertainty(
        height=math.hypot(height, parameters.systematic_height),
        random_height=height,
        slope=math.hypot(slope, parameters.systematic_slope),
        random_slope=slope,
        nodes=count,
        partial=count < len(errors),
    )


def _leverage(lengths: np.ndarray, seen: np.ndarray) -> float:
    """The sum of squared distances from the middle. The closed form of (21) holds only without gaps."""
    if seen[-1] - seen[0] + 1 == len(seen):
        return len(seen) * lengths[seen].sum() ** 2 / 12
    return len(seen) * (np.cumsum(lengths) - lengths / 2)[seen].var()


def discharge_uncertainty(
    height_error: ArrayLike,
    slope_error: ArrayLike,
    width: ArrayLike,
    slope: ArrayLike,
    parameters: Parameters = DEFAULTS,
    *,
    depth: ArrayLike | None = None,
) -> DischargeUncertainty:
    """Equation (27), in metres and m/m. Without a `depth`, hydraulic geometry gives one from the width."""
    if depth is None:
        power = parameters.depth_exponent / parameters.width_exponent
        depth = parameters.depth_coefficient * (_positive(width) / parameters.width_coefficient) ** power
    from_height = 5 / 3 * math.sqrt(2) * np.asarray(height_error, float) / _positive(depth)
    from_slope = np.asarray(slope_error, float) / (2 * _positive(slope))
    total = np.hypot(from_height, from_slope)
    return DischargeUncertainty(total, from_height, from_slope, _positive(depth), total <= parameters.usable_discharge)


def _positive(values: ArrayLike) -> np.ndarray:
    numbers = np.asarray(values, float)
    return np.where(numbers > 0, numbers, np.nan)
