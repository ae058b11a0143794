"""The six flow laws, all variants of Manning's, and their consensus (RiverSP ATBD §3.4.4.4).

Arrays run over reaches. Whatever is missing or out of a law's domain is NaN, and stays NaN through the arithmetic.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from swot_pipeline.model.priors import FLOW_PARAMETERS

Parameters = Mapping[str, np.ndarray]
"""One law's, under SWORD's names."""


@dataclass(frozen=True, eq=False)
class ReachObservations:
    """What the laws know of each reach. Errors are total."""

    wse: np.ndarray
    wse_u: np.ndarray
    width: np.ndarray
    width_u: np.ndarray
    slope: np.ndarray
    slope_u: np.ndarray
    d_x_area: np.ndarray
    d_x_area_u: np.ndarray
    low_slope_flag: np.ndarray


@dataclass(frozen=True, eq=False)
class Flow:
    discharge: np.ndarray
    """In m³/s. The errors are relative to it."""
    random_error: np.ndarray
    systematic_error: np.ndarray
    systematic_share: np.ndarray

    @property
    def error(self) -> np.ndarray:
        """The total, in m³/s."""
        return self.discharge * np.hypot(self.random_error, self.systematic_error)


def apply_law(law: str, seen: ReachObservations, given: Parameters) -> Flow:
    """The discharge by one of the laws of `FLOW_PARAMETERS`."""
    given = {name: given.get(name, np.full(len(seen.wse), np.nan)) for name in FLOW_PARAMETERS[law]}
    with np.errstate(all="ignore"):
        discharge, random_error = _LAWS[law](seen, given)
        valid = np.isfinite(discharge) & (seen.width > 0) & (seen.slope > 0)
        random_error = np.where(valid & np.isfinite(random_error), random_error, np.nan)
        share = given["sbQ_rel"]
        share = np.where((share >= 0) & (share < 1) & np.isfinite(random_error), share, np.nan)
    return Flow(np.where(valid, discharge, np.nan), random_error, share * random_error / np.sqrt(1 - share**2), share)


def consensus(flows: Sequence[Flow]) -> Flow:
    """The median of the valid laws. It has an error only where each of them has one."""
    values = np.array([(flow.discharge, flow.random_error, flow.systematic_error) for flow in flows])
    agreed = np.full(values.shape[1:], np.nan)
    valid = np.isfinite(values[:, 0])
    for reach in np.flatnonzero(valid.any(axis=0)).tolist():
        discharge, random, systematic = values[valid[:, reach], :, reach].T
        of_median = np.sqrt(np.pi / (2 * len(discharge)))
        agreed[:, reach] = np.median(discharge), np.median(random), of_median * systematic.mean()
    discharge, random, systematic = agreed
    return Flow(discharge, random, systematic, systematic / _positive(np.hypot(random, systematic)))


def _manning(seen: ReachObservations, given: Parameters) -> tuple[np.ndarray, np.ndarray]:
    return _depth_law(seen, given, 1 / _positive(given["n"]), 0)


def _hivdi(seen: ReachObservations, given: Parameters) -> tuple[np.ndarray, np.ndarray]:
    return _depth_law(seen, given, _positive(given["alpha"]), given["beta"])


def _metroman(seen: ReachObservations, given: Parameters) -> tuple[np.ndarray, np.ndarray]:
    roughness, power = _positive(given["ninf"]), given["p"]
    discharge, error = _depth_law(seen, given, 1 / roughness, -power)
    rating = roughness * (_area(seen, given) / seen.width * _positive(seen.wse - given["Abar"])) ** power
    usual, low = seen.low_slope_flag == 0, seen.low_slope_flag > 0
    return np.select([usual, low & np.isfinite(discharge)], [discharge, rating], np.nan), np.where(usual, error, np.nan)


def _momma(seen: ReachObservations, given: Parameters) -> tuple[np.ndarray, np.ndarray]:
    depth, bankfull = _positive(seen.wse - given["B"]), _positive(given["H"] - given["B"])
    roughness = 0.11 * _positive(given["Save"]) ** 0.18 * (1 + np.abs(np.log10(bankfull / depth)))
    discharge = (2 * depth / 3) ** (5 / 3) * seen.width * np.sqrt(seen.slope) / roughness
    return discharge, _random_error(seen, 5 / 3 * seen.wse_u / depth, 1)


def _depth_law(
    seen: ReachObservations, given: Parameters, conveyance: np.ndarray, power: np.ndarray | float
) -> tuple[np.ndarray, np.ndarray]:
    """Manning's law, in which 1/n is `conveyance` times the mean depth to `power`."""
    area = _area(seen, given)
    discharge = conveyance * area ** (5 / 3 + power) * seen.width ** -(2 / 3 + power) * np.sqrt(seen.slope)
    # NaN to the power 0, and 1 to the power NaN, are both 1.
    discharge = np.where(np.isfinite(area + power), discharge, np.nan)
    return discharge, _random_error(seen, (5 / 3 + power) * seen.d_x_area_u / area, 2 / 3 + power)


def _area(seen: ReachObservations, given: Parameters) -> np.ndarray:
    area = _positive(given["Abar"]) + seen.d_x_area
    return np.where(area >= 0, area, np.nan)


def _random_error(seen: ReachObservations, from_depth: np.ndarray, width_power: np.ndarray | float) -> np.ndarray:
    from_width, from_slope = width_power * seen.width_u / seen.width, seen.slope_u / seen.slope / 2
    return np.sqrt(from_depth**2 + from_width**2 + from_slope**2)


def _positive(values: np.ndarray) -> np.ndarray:
    return np.where(values > 0, values, np.nan)


_LAWS = {
    "MetroMan": _metroman,
    "BAM": _manning,
    "HiVDI": _hivdi,
    "MOMMA": _momma,
    "SADS": _manning,
    "SIC4DVar": _manning,
}
