"""Change of cross-section, from SWORD's height–width curve in three straight pieces (RiverSP ATBD §3.4.4.4).

Each reach's discharges and their quality bits, before lakes are blanked (RiverSP ATBD §3.4.4.4).
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from enum import IntEnum

import numpy as np

from swot_pipeline.errors import Notice
from swot_pipeline.model.inputs import PassInfo
from swot_pipeline.model.priors import AREA_FIT, RiverPriors
from swot_pipeline.rivers.discharge.flow_laws import Parameters, ReachObservations, apply_law, consensus
from swot_pipeline.rivers.reaches.aggregation import ReachAreas
from swot_pipeline.rivers.reaches.heights import ReachHeights
from swot_pipeline.rivers.reaches.quality import ReachQuality
from swot_pipeline.schema.flags import combine_flags, grade_of_flags
from swot_pipeline.schema.rivers import FLOW_LAWS
from swot_pipeline.settings.rivers import DischargeSettings

_WEAK_SIGNAL = 3
"""With a height variance below this many error variances, the curve says too little about width."""
FIELD_PREFIXES = {"unconstrained": "dschg_", "constrained": "dschg_g"}


@dataclass(frozen=True, eq=False)
class CrossSections:
    """Arrays over the prior reaches, under their product names; NaN without a curve, a height or a width."""

    wse_c: np.ndarray
    wse_c_u: np.ndarray
    width_c: np.ndarray
    width_c_u: np.ndarray
    d_x_area: np.ndarray
    d_x_area_u: np.ndarray


@dataclass(frozen=True, eq=False)
class _Curve:
    """One reach's width against height."""

    breaks: np.ndarray
    gradient: np.ndarray
    intercept: np.ndarray
    height_error: float
    width_error: float
    median_area: float
    weak: bool

    def covers(self, height: float) -> bool:
        return bool(self.breaks[0] <= height < self.breaks[-1])

    def piece_at(self, height: float) -> int:
        return int(np.searchsorted(self.breaks[1:-1], height, side="right"))

    def width(self, piece: int, height: float) -> float:
        return self.gradient[piece] * height + self.intercept[piece]

    def area_change(self, height: float) -> float:
        """From median flow. Below the first break, the first piece runs on."""
        bottom = self.breaks[:-1]
        top = np.clip(height, [-np.inf, *bottom[1:]], self.breaks[1:])
        return (top - bottom) @ (self.gradient * (top + bottom) / 2 + self.intercept) - self.median_area

    def project(self, piece: int, height: float, width: float) -> tuple[float, float]:
        """The likeliest height on a piece's line, given both measurements, and its error."""
        gradient = self.gradient[piece]
        variance = self.width_error**2 + (gradient * self.height_error) ** 2
        shift = gradient * self.height_error**2 * (width - self.width(piece, height)) / variance
        return height + shift, self.height_error * self.width_error / np.sqrt(variance)


def usable_hydraulics(pass_info: PassInfo, priors: RiverPriors) -> Mapping[str, Mapping[str, np.ndarray]]:
    """SWORD's curves and flow laws are for heights above the geoid, so none serves heights above the ellipsoid."""
    return priors.hydraulics if pass_info.datum == "geoid" else {}


def cross_sections(pass_info: PassInfo, priors: RiverPriors, heights: ReachHeights, areas: ReachAreas) -> CrossSections:
    values = np.full((len(fields(CrossSections)), len(priors.reaches)), np.nan)
    fits = usable_hydraulics(pass_info, priors).get("area_fits", {})
    if set(AREA_FIT) <= set(fits):
        for reach in np.flatnonzero(np.isfinite(heights.wse + areas.width)).tolist():
            if curve := _curve(fits, reach):
                height, width = heights.wse[reach], areas.width[reach]
                if curve.covers(height):
                    values[:, reach] = _inside(curve, height, width, areas.width_u[reach])
                else:
                    values[-2:, reach] = _outside(curve, height, width)
    return CrossSections(*values)


def _curve(fits: Mapping[str, np.ndarray], reach: int) -> _Curve | None:
    """None unless the fit is whole and makes sense."""
    fit = {name: fits[name][reach] for name in AREA_FIT}
    if not all(np.isfinite(value).all() for value in fit.values()):
        return None
    breaks, height_error, width_error = fit["h_break"], fit["h_err_stdev"], fit["w_err_stdev"]
    if (np.diff(breaks) < 0).any() or breaks[0] == breaks[-1] or height_error < 0 or width_error <= 0:
        return None
    gradient, intercept = fit["fit_coeffs"].T
    weak = fit["h_variance"] < _WEAK_SIGNAL * height_error**2
    return _Curve(breaks, gradient, intercept, height_error, width_error, fit["med_flow_area"], weak)


def _inside(curve: _Curve, height: float, width: float, width_error: float) -> tuple[float, ...]:
    piece = curve.piece_at(height)
    level, error = curve.project(piece, height, width)
    if not curve.weak and curve.covers(level):
        piece = curve.piece_at(level)
        level, error = curve.project(piece, height, width)
    gradient, on_curve = curve.gradient[piece], curve.width(piece, level)
    constrained_width = (width, width_error) if curve.weak else (on_curve, abs(gradient) * error)
    change = curve.area_change(min(level, curve.breaks[piece + 1]))
    change_error = curve.height_error * np.sqrt(on_curve**2 + (gradient * curve.height_error) ** 2 / 2)
    return level, error, *constrained_width, change, change_error


def _outside(curve: _Curve, height: float, width: float) -> tuple[float, float]:
    """A trapezium, from the nearer end of the curve to the measurement."""
    piece, end = (0, curve.breaks[0]) if height < curve.breaks[0] else (-1, curve.breaks[-1])
    beyond = height - end
    change = curve.area_change(end) + beyond * (width + curve.width(piece, end)) / 2
    return change, np.sqrt((curve.height_error * width) ** 2 + 2 * (curve.width_error * beyond) ** 2)


class DischargeFlag(IntEnum):
    """`dschg_q_b` and `dschg_gq_b`. The official names are these in lower case."""

    REACH_QUAL_SUSPECT = 1 << 0
    BIG_SLOPE_UNC = 1 << 1
    METRO_DXA_BAD = 1 << 3
    BAM_DXA_BAD = 1 << 4
    HIVDI_DXA_BAD = 1 << 5
    MOMMA_B_GT_MOMMA_H = 1 << 6
    SADS_DXA_BAD = 1 << 7
    SIC4DVAR_DXA_BAD = 1 << 8
    INCOMPLETE_CONSENSUS = 1 << 11
    REACH_QUAL_DEGRADED = 1 << 18
    REACH_QUAL_BAD = 1 << 22
    NO_DISCHARGE_OUTPUTS = 1 << 23
    NEGATIVE_SLOPE = 1 << 24


_UNOBSERVED = DischargeFlag.REACH_QUAL_BAD | DischargeFlag.NO_DISCHARGE_OUTPUTS
_BAD_AREA = {
    "MetroMan": DischargeFlag.METRO_DXA_BAD,
    "BAM": DischargeFlag.BAM_DXA_BAD,
    "HiVDI": DischargeFlag.HIVDI_DXA_BAD,
    "SADS": DischargeFlag.SADS_DXA_BAD,
    "SIC4DVar": DischargeFlag.SIC4DVAR_DXA_BAD,
}


@dataclass(frozen=True, eq=False)
class Discharges:
    fields: Mapping[str, np.ndarray]
    """Arrays over the prior reaches, by product field. A law with no parameters at all has no entry."""
    notices: tuple[Notice, ...] = ()


def reach_discharges(
    pass_info: PassInfo,
    priors: RiverPriors,
    heights: ReachHeights,
    areas: ReachAreas,
    sections: CrossSections,
    quality: ReachQuality,
    settings: DischargeSettings,
) -> Discharges:
    seen = ReachObservations(
        *(heights.wse, heights.wse_u, areas.width, areas.width_u, heights.slope, heights.slope_u),
        *(sections.d_x_area, sections.d_x_area_u, priors.reaches["low_slope_flag"].to_numpy()),
    )
    of_reach = _reach_bits(seen, grade_of_flags(quality.bits), settings)
    hydraulics = usable_hydraulics(pass_info, priors)
    fields, rated = {}, np.zeros(len(priors.reaches), bool)
    for parameter_set, prefix in FIELD_PREFIXES.items():
        given = {law: hydraulics.get(f"{parameter_set}/{law}", {}) for law in FLOW_LAWS.values()}
        flows = {letter: apply_law(law, seen, given[law]) for letter, law in FLOW_LAWS.items() if given[law]}
        valid_laws = sum((np.isfinite(flow.discharge) for flow in flows.values()), np.zeros(len(rated), int))
        fields[f"{prefix}q_b"] = np.where(quality.observed, of_reach | _law_bits(seen, given, valid_laws), _UNOBSERVED)
        if "m" in flows:
            rated |= np.isfinite(flows["m"].discharge) & (seen.low_slope_flag > 0)
        if flows:
            flows["c"] = consensus(list(flows.values()))
        for letter, flow in flows.items():
            name = prefix + letter
            fields |= {name: flow.discharge, f"{name}_u": flow.error, f"{name}sf": flow.systematic_share}
    if priors.hydraulics and not hydraulics:
        message = "Heights are above the ellipsoid, so there is no cross-section or discharge. Give --geoid."
        return Discharges(fields, (Notice("no_discharge_without_geoid", message),))
    message = (
        f"Reaches with MetroMan's low-slope law (p_low_slp = 1): {rated.sum()}. As in the archive, it subtracts Abar "
        "from a height, has no uncertainty, and enters the consensus."
    )
    return Discharges(fields, (Notice("low_slope_discharge", message),) if rated.any() else ())


def _reach_bits(seen: ReachObservations, grade: np.ndarray, settings: DischargeSettings) -> np.ndarray:
    """As in the archive, a missing slope counts as both uncertain and negative."""
    missing = np.isnan(seen.slope)
    uncertain = (seen.slope >= 0) & (seen.slope_u > settings.large_slope_error * seen.slope)
    return combine_flags(
        {
            DischargeFlag.REACH_QUAL_SUSPECT: grade == 1,
            DischargeFlag.REACH_QUAL_DEGRADED: grade == 2,
            DischargeFlag.REACH_QUAL_BAD: grade == 3,
            DischargeFlag.BIG_SLOPE_UNC: missing | uncertain,
            DischargeFlag.NEGATIVE_SLOPE: missing | (seen.slope < 0),
        }
    )


def _law_bits(seen: ReachObservations, given: Mapping[str, Parameters], valid_laws: np.ndarray) -> np.ndarray:
    """As in the archive, a missing change of cross-section counts as a bad one."""
    unknown = np.full(len(valid_laws), np.nan)
    conditions = {
        flag: np.isnan(seen.d_x_area) | (given[law].get("Abar", unknown) + seen.d_x_area < 0)
        for law, flag in _BAD_AREA.items()
    }
    conditions |= {
        DischargeFlag.MOMMA_B_GT_MOMMA_H: given["MOMMA"].get("B", unknown) > given["MOMMA"].get("H", unknown),
        DischargeFlag.INCOMPLETE_CONSENSUS: (valid_laws > 0) & (valid_laws < len(FLOW_LAWS)),
        DischargeFlag.NO_DISCHARGE_OUTPUTS: valid_laws == 0,
    }
    return combine_flags(conditions)
