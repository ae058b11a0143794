"""Each reach's discharges and their quality bits, before lakes are blanked (RiverSP ATBD §3.4.4.4).

SWORD has two sets of parameters for every flow law: *constrained* ones, which were fitted with the help of gauges, and
*unconstrained* ones. A product field is named by the set, then a letter for the law: `dschg_m` is MetroMan
unconstrained, and `dschg_gc` is the consensus of the gauge-constrained laws.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from swot_pipeline.errors import Notice
from swot_pipeline.model.inputs import PassInfo
from swot_pipeline.model.priors import RiverPriors
from swot_pipeline.rivers.discharge.cross_sections import CrossSections, usable_hydraulics
from swot_pipeline.rivers.discharge.flow_laws import Flow, Parameters, ReachObservations, apply_law, consensus
from swot_pipeline.rivers.reaches.aggregation import ReachAreas
from swot_pipeline.rivers.reaches.heights import ReachHeights
from swot_pipeline.rivers.reaches.quality import ReachQuality
from swot_pipeline.schema.flags import Grade, combine_flags, grade_of_flags
from swot_pipeline.schema.rivers import FLOW_LAWS
from swot_pipeline.settings.rivers import DischargeSettings

FIELD_PREFIXES = {"unconstrained": "dschg_", "constrained": "dschg_g"}
_METROMAN = "m"
_CONSENSUS = "c"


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
# MOMMA is absent because it works from depth, and needs no cross-section.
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
    """Apply every flow law with both sets of parameters, and take their consensus (§3.4.4.4)."""
    observed = ReachObservations(
        wse=heights.wse,
        wse_u=heights.wse_u,
        width=areas.width,
        width_u=areas.width_u,
        slope=heights.slope,
        slope_u=heights.slope_u,
        d_x_area=sections.d_x_area,
        d_x_area_u=sections.d_x_area_u,
        low_slope_flag=priors.reaches["low_slope_flag"].to_numpy(),
    )
    reach_bits = _reach_bits(observed, grade_of_flags(quality.bits), settings)
    hydraulics = usable_hydraulics(pass_info, priors)

    fields = {}
    by_low_slope_law = np.zeros(len(priors.reaches), bool)
    for parameter_set, prefix in FIELD_PREFIXES.items():
        parameters = {}
        flows = {}
        for letter, law in FLOW_LAWS.items():
            parameters[law] = hydraulics.get(f"{parameter_set}/{law}", {})
            if parameters[law]:
                flows[letter] = apply_law(law, observed, parameters[law])

        bits = reach_bits | _law_bits(observed, parameters, flows.values())
        fields[f"{prefix}q_b"] = np.where(quality.observed, bits, _UNOBSERVED)

        if _METROMAN in flows:
            has_discharge = np.isfinite(flows[_METROMAN].discharge)
            by_low_slope_law |= has_discharge & (observed.low_slope_flag > 0)
        if flows:
            flows[_CONSENSUS] = consensus(list(flows.values()))
        for letter, flow in flows.items():
            name = prefix + letter
            fields[name] = flow.discharge
            fields[f"{name}_u"] = flow.error
            fields[f"{name}sf"] = flow.systematic_share

    if priors.hydraulics and not hydraulics:
        message = "Heights are above the ellipsoid, so there is no cross-section or discharge. Give --geoid."
        return Discharges(fields, (Notice("no_discharge_without_geoid", message),))
    if by_low_slope_law.any():
        message = (
            f"Reaches with MetroMan's low-slope law (p_low_slp = 1): {by_low_slope_law.sum()}. "
            "As in the archive, it subtracts Abar from a height, has no uncertainty, and enters the consensus."
        )
        return Discharges(fields, (Notice("low_slope_discharge", message),))
    return Discharges(fields)


def _reach_bits(observed: ReachObservations, grade: np.ndarray, settings: DischargeSettings) -> np.ndarray:
    """The bits that come from the measurements, whatever the parameters."""
    slope = observed.slope
    large_error = observed.slope_u > settings.large_slope_error * slope
    uncertain = (slope >= 0) & large_error
    # As in the archive, a missing slope counts as both uncertain and negative.
    missing = np.isnan(slope)
    conditions = {
        DischargeFlag.REACH_QUAL_SUSPECT: grade == Grade.SUSPECT,
        DischargeFlag.REACH_QUAL_DEGRADED: grade == Grade.DEGRADED,
        DischargeFlag.REACH_QUAL_BAD: grade == Grade.BAD,
        DischargeFlag.BIG_SLOPE_UNC: missing | uncertain,
        DischargeFlag.NEGATIVE_SLOPE: missing | (slope < 0),
    }
    return combine_flags(conditions)


def _law_bits(observed: ReachObservations, parameters: Mapping[str, Parameters], flows: Iterable[Flow]) -> np.ndarray:
    """The bits that come from one set of parameters, and from the flows that it gave."""
    count = len(observed.wse)
    unknown = np.full(count, np.nan)
    conditions = {}
    for law, flag in _BAD_AREA.items():
        area = parameters[law].get("Abar", unknown) + observed.d_x_area
        # As in the archive, a missing change of cross-section counts as a bad one.
        conditions[flag] = np.isnan(observed.d_x_area) | (area < 0)

    bed = parameters["MOMMA"].get("B", unknown)
    bankfull = parameters["MOMMA"].get("H", unknown)
    conditions[DischargeFlag.MOMMA_B_GT_MOMMA_H] = bed > bankfull

    valid_laws = np.zeros(count, int)
    for flow in flows:
        valid_laws += np.isfinite(flow.discharge)
    conditions[DischargeFlag.INCOMPLETE_CONSENSUS] = (valid_laws > 0) & (valid_laws < len(FLOW_LAWS))
    conditions[DischargeFlag.NO_DISCHARGE_OUTPUTS] = valid_laws == 0
    return combine_flags(conditions)
