"""The slope along one beam, and the slope between beams. Equation numbers are those of Scherer et al. (2022)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from swot_pipeline.icesat2.settings import MM_PER_KM, SlopeSettings

_LEAST_DEVIATION = 0.001
"""Metres. Keeps a pair's weight finite."""


@dataclass(frozen=True)
class AlongTrack:
    """Slopes and intervals are in mm/km."""

    angle: float
    """Between beam and river, folded to 0–90° (4)."""
    beam_slope: float
    interval: float
    """Half the confidence interval of `beam_slope`."""
    interval_limit: float
    along_slope: float
    """`beam_slope` projected onto the river (2)."""
    reason: str
    """Why it is rejected; empty if it is not."""


def along_track(distance: np.ndarray, wse: np.ndarray, angle: float, settings: SlopeSettings) -> AlongTrack:
    """`angle`, from 0 to 180°, is between growing `distance` and the flow (5). Needs three segments."""
    distance, wse = distance - distance.mean(), wse - wse.mean()
    rise, freedom = distance @ wse / (distance @ distance), len(wse) - 2
    error = np.sqrt(np.sum((wse - rise * distance) ** 2) / (freedom * (distance @ distance)))
    interval = stdtrit(freedom, (1 + settings.confidence) / 2) * error * MM_PER_KM
    folded, fall = min(angle, 180 - angle), -rise * MM_PER_KM
    if not folded < settings.widest_angle:
        return AlongTrack(folded, fall, interval, 0.0, np.nan, "angle too wide")
    limit = interval_limit(folded, settings)
    slope = fall / np.cos(np.radians(angle))
    negative = settings.reject_negative and slope < 0
    reason = "interval too wide" if interval >= limit else "negative slope" if negative else ""
    return AlongTrack(folded, fall, interval, limit, slope, reason)


def interval_limit(folded_angle: float, settings: SlopeSettings) -> float:
    """Equation 3."""
    return settings.widest_interval * max(1 - folded_angle / settings.widest_angle, 0)


@dataclass(frozen=True, eq=False)
class Pairs:
    """Of one day's crossings, those far enough apart."""

    first: np.ndarray
    second: np.ndarray
    slope: np.ndarray
    weight: np.ndarray


def across_track(chainage: np.ndarray, wse: np.ndarray, deviation: np.ndarray, settings: SlopeSettings) -> Pairs:
    first, second = np.triu_indices(len(wse), 1)
    apart = np.abs(chainage[first] - chainage[second]) >= settings.least_separation
    first, second = first[apart], second[apart]
    slope = (wse[first] - wse[second]) / (chainage[first] - chainage[second]) * MM_PER_KM
    deviation = np.maximum(deviation, _LEAST_DEVIATION)
    return Pairs(first, second, slope, 1 / (deviation[first] + deviation[second]))
