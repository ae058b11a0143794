"""The six flow laws, all variants of Manning's, and their consensus (RiverSP ATBD §3.4.4.4).

Manning's law gives the discharge of a wide channel from its cross-section A, width W, slope S and roughness n:

    Q = A^(5/3) W^(−2/3) S^(1/2) / n

SWOT measures W, S and the change in A. What it cannot see, such as n and the area at median flow (`Abar`), comes from
SWORD, as estimated by six different algorithms. The laws are named after those.

Arrays run over reaches. Whatever is missing or out of a law's domain is NaN, and stays NaN through the arithmetic.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from swot_pipeline.model.priors import FLOW_PARAMETERS
from swot_pipeline.uncertainty.totals import total_error

Parameters = Mapping[str, np.ndarray]
"""One law's parameters, under SWORD's names."""


@dataclass(frozen=True, eq=False)
class ReachObservations:
    """What the laws know of each reach, under the product's names. Errors are total."""

    wse: np.ndarray
    wse_u: np.ndarray
    width: np.ndarray
    width_u: np.ndarray
    slope: np.ndarray
    slope_u: np.ndarray
    d_x_area: np.ndarray
    d_x_area_u: np.ndarray
    low_slope_flag: np.ndarray
    """From SWORD: whether the reach is too flat for its slope to be of use."""


@dataclass(frozen=True, eq=False)
class Flow:
    """The discharge of each reach by one law."""

    discharge: np.ndarray
    """In m³/s. The errors are relative to it."""
    random_error: np.ndarray
    systematic_error: np.ndarray
    systematic_share: np.ndarray
    """The systematic error over the total."""

    @property
    def error(self) -> np.ndarray:
        """The total, in m³/s."""
        return self.discharge * total_error(self.random_error, self.systematic_error)


@dataclass(frozen=True, eq=False)
class _Estimate:
    """What a law's formula gives, before it is checked."""

    discharge: np.ndarray
    relative_error: np.ndarray


def apply_law(law: str, observed: ReachObservations, given: Parameters) -> Flow:
    """The discharge by one of the laws of `FLOW_PARAMETERS` (§3.4.4.4)."""
    unknown = np.full(len(observed.wse), np.nan)
    given = {name: given.get(name, unknown) for name in FLOW_PARAMETERS[law]}
    with np.errstate(all="ignore"):
        estimate = _LAWS[law](observed, given)
        valid = np.isfinite(estimate.discharge)
        valid &= observed.width > 0
        valid &= observed.slope > 0
        has_error = valid & np.isfinite(estimate.relative_error)
        random_error = np.where(has_error, estimate.relative_error, np.nan)

        # SWORD gives the systematic error only as its share of the total.
        share = given["sbQ_rel"]
        is_share = (share >= 0) & (share < 1)
        share = np.where(is_share & has_error, share, np.nan)
    return Flow(
        discharge=np.where(valid, estimate.discharge, np.nan),
        random_error=random_error,
        systematic_error=share * random_error / np.sqrt(1 - share**2),
        systematic_share=share,
    )


def consensus(flows: Sequence[Flow]) -> Flow:
    """The median of the valid laws (§3.4.4.4). It has an error only where each of them has one."""
    # A row for each law, and a column for each reach.
    discharges = np.array([flow.discharge for flow in flows])
    random_errors = np.array([flow.random_error for flow in flows])
    systematic_errors = np.array([flow.systematic_error for flow in flows])
    valid = np.isfinite(discharges)

    reach_count = discharges.shape[1]
    discharge = np.full(reach_count, np.nan)
    random_error = np.full(reach_count, np.nan)
    systematic_error = np.full(reach_count, np.nan)
    for reach in np.flatnonzero(valid.any(axis=0)).tolist():
        laws = np.flatnonzero(valid[:, reach])
        discharge[reach] = np.median(discharges[laws, reach])
        # The laws share their measurements, so the random error does not shrink with their number.
        random_error[reach] = np.median(random_errors[laws, reach])
        # Their parameters are independent, so the systematic error does, as the error of a median.
        shrinkage = np.sqrt(np.pi / (2 * len(laws)))
        systematic_error[reach] = shrinkage * systematic_errors[laws, reach].mean()

    total = total_error(random_error, systematic_error)
    return Flow(
        discharge=discharge,
        random_error=random_error,
        systematic_error=systematic_error,
        systematic_share=systematic_error / _positive(total),
    )


def _manning(observed: ReachObservations, given: Parameters) -> _Estimate:
    """BAM, SADS and SIC4DVar: a constant roughness."""
    roughness = _positive(given["n"])
    return _depth_law(observed, given, conveyance=1 / roughness, power=0)


def _hivdi(observed: ReachObservations, given: Parameters) -> _Estimate:
    """HiVDI: 1/n is `alpha` times the mean depth to the power `beta`."""
    return _depth_law(observed, given, conveyance=_positive(given["alpha"]), power=given["beta"])


def _metroman(observed: ReachObservations, given: Parameters) -> _Estimate:
    """MetroMan: n is `ninf` times the mean depth to the power `p`."""
    roughness = _positive(given["ninf"])
    power = given["p"]
    manning = _depth_law(observed, given, conveyance=1 / roughness, power=-power)

    # On a flat reach the archive uses a rating curve, in which Abar is a height. That has no stated error.
    mean_depth = _area(observed, given) / observed.width
    stage = _positive(observed.wse - given["Abar"])
    rating = roughness * (mean_depth * stage) ** power

    by_manning = observed.low_slope_flag == 0
    by_rating = (observed.low_slope_flag > 0) & np.isfinite(manning.discharge)
    return _Estimate(
        discharge=np.select([by_manning, by_rating], [manning.discharge, rating], np.nan),
        relative_error=np.where(by_manning, manning.relative_error, np.nan),
    )


def _momma(observed: ReachObservations, given: Parameters) -> _Estimate:
    """MOMMA: depth is measured from a bed at height `B`, and roughness is least at the bankfull height `H`."""
    depth = _positive(observed.wse - given["B"])
    bankfull_depth = _positive(given["H"] - given["B"])
    bankfull_roughness = 0.11 * _positive(given["Save"]) ** 0.18
    from_bankfull = np.abs(np.log10(bankfull_depth / depth))
    roughness = bankfull_roughness * (1 + from_bankfull)

    # A parabolic channel's mean depth is two thirds of its greatest.
    mean_depth = 2 * depth / 3
    discharge = mean_depth ** (5 / 3) * observed.width * np.sqrt(observed.slope) / roughness
    from_depth = 5 / 3 * observed.wse_u / depth
    return _Estimate(
        discharge=discharge,
        relative_error=_relative_error(observed, from_depth, width_power=1),
    )


def _depth_law(
    observed: ReachObservations, given: Parameters, *, conveyance: np.ndarray, power: np.ndarray | float
) -> _Estimate:
    """Manning's law, in which 1/n is `conveyance` times the mean depth to `power`."""
    area = _area(observed, given)
    # The mean depth is area over width, so its power adds to both of theirs.
    area_power = 5 / 3 + power
    width_power = 2 / 3 + power
    discharge = conveyance * area**area_power * observed.width**-width_power * np.sqrt(observed.slope)
    # NaN to the power 0, and 1 to the power NaN, are both 1.
    known = np.isfinite(area + power)
    from_area = area_power * observed.d_x_area_u / area
    return _Estimate(
        discharge=np.where(known, discharge, np.nan),
        relative_error=_relative_error(observed, from_area, width_power),
    )


def _area(observed: ReachObservations, given: Parameters) -> np.ndarray:
    """The whole cross-section: that at median flow, plus the measured change."""
    area = _positive(given["Abar"]) + observed.d_x_area
    return np.where(area >= 0, area, np.nan)


def _relative_error(observed: ReachObservations, from_depth: np.ndarray, width_power: np.ndarray | float) -> np.ndarray:
    """In a product of powers, each factor adds its relative error times its power, in quadrature."""
    from_width = width_power * observed.width_u / observed.width
    from_slope = observed.slope_u / observed.slope / 2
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
