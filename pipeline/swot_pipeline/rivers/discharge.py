"""Each reach's discharges and their quality bits, before lakes are blanked (RiverSP ATBD §3.4.4.4)."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from swot_pipeline.cloud import PixelCloud
from swot_pipeline.errors import Notice
from swot_pipeline.io.river_fields import FLOW_LAWS
from swot_pipeline.priors import RiverPriors
from swot_pipeline.rivers.cross_section import CrossSections, usable_hydraulics
from swot_pipeline.rivers.flags import combine, summary
from swot_pipeline.rivers.flow_laws import Observed, Parameters, apply_law, consensus
from swot_pipeline.rivers.reach_areas import ReachAreas
from swot_pipeline.rivers.reach_heights import ReachHeights
from swot_pipeline.rivers.reach_quality import ReachQuality
from swot_pipeline.settings.rivers import DischargeSettings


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
FIELD_PREFIXES = {"unconstrained": "dschg_", "constrained": "dschg_g"}


@dataclass(frozen=True, eq=False)
class Discharges:
    fields: Mapping[str, np.ndarray]
    """Arrays over the prior reaches, by product field. A law with no parameters at all has no entry."""
    notices: tuple[Notice, ...] = ()


def reach_discharges(
    cloud: PixelCloud,
    priors: RiverPriors,
    heights: ReachHeights,
    areas: ReachAreas,
    sections: CrossSections,
    quality: ReachQuality,
    settings: DischargeSettings,
) -> Discharges:
    seen = Observed(
        *(heights.wse, heights.wse_u, areas.width, areas.width_u, heights.slope, heights.slope_u),
        *(sections.d_x_area, sections.d_x_area_u, priors.reaches["low_slope_flag"].to_numpy()),
    )
    of_reach = _reach_bits(seen, summary(quality.bits), settings)
    hydraulics = usable_hydraulics(cloud, priors)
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


def _reach_bits(seen: Observed, grade: np.ndarray, settings: DischargeSettings) -> np.ndarray:
    """As in the archive, a missing slope counts as both uncertain and negative."""
    missing = np.isnan(seen.slope)
    uncertain = (seen.slope >= 0) & (seen.slope_u > settings.large_slope_error * seen.slope)
    return combine(
        {
            DischargeFlag.REACH_QUAL_SUSPECT: grade == 1,
            DischargeFlag.REACH_QUAL_DEGRADED: grade == 2,
            DischargeFlag.REACH_QUAL_BAD: grade == 3,
            DischargeFlag.BIG_SLOPE_UNC: missing | uncertain,
            DischargeFlag.NEGATIVE_SLOPE: missing | (seen.slope < 0),
        }
    )


def _law_bits(seen: Observed, given: Mapping[str, Parameters], valid_laws: np.ndarray) -> np.ndarray:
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
    return combine(conditions)
