"""Each reach's quality bits and counts (RiverSP ATBD §3.4.4).

Reaches whose slope, width and area mean nothing: lakes and dams (RiverSP ATBD §2.2.1).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from swot_pipeline.errors import Notice
from swot_pipeline.model.priors import CONNECTED_LAKE, DAM, RiverPriors
from swot_pipeline.numerics.groups import Groups
from swot_pipeline.rivers.nodes.aggregation import NodeHeights
from swot_pipeline.rivers.nodes.quality import NodeQuality
from swot_pipeline.rivers.reaches.aggregation import ReachAreas
from swot_pipeline.rivers.reaches.outliers import Outliers
from swot_pipeline.schema.flags import BELOW_MIN_FIT_POINTS, INHERITED, UNOBSERVED_REACH, RiverFlag, combine_flags
from swot_pipeline.settings.rivers import BlankSettings, FitSettings, ReachSettings

_LAKE_OR_RESERVOIR = 1
_BLANKED_PREFIXES = ("slope", "width", "area_", "d_x_area")


@dataclass(frozen=True, eq=False)
class ReachQuality:
    """Arrays over the prior reaches. Counts are NaN for a reach that was not observed."""

    bits: np.ndarray
    observed: np.ndarray
    kept_nodes: np.ndarray
    kept_share: np.ndarray
    partial: np.ndarray
    crossover: np.ndarray
    notices: tuple[Notice, ...] = ()


def reach_quality(
    priors: RiverPriors,
    heights: NodeHeights,
    quality: NodeQuality,
    outliers: Outliers,
    areas: ReachAreas,
    fitting: FitSettings,
    settings: ReachSettings,
) -> ReachQuality:
    nodes = Groups.from_labels(priors.node_reach, len(priors.reaches))
    kept, plausible = nodes.where(outliers.kept), nodes.where(heights.plausible)
    observed = nodes.any(quality.populated)
    share = kept.count / nodes.count
    partial = (share < settings.partial_share) | ~observed
    conditions = {
        few: plausible.mean(quality.bits & few != 0) >= settings.few_pixel_share
        for few in (RiverFlag.FEW_AREA_OBSERVATIONS, RiverFlag.FEW_WSE_OBSERVATIONS)
    }
    conditions |= {
        RiverFlag.PARTIALLY_OBSERVED: partial,
        BELOW_MIN_FIT_POINTS: kept.count < fitting.min_fit_nodes,
        RiverFlag.NO_AREA_OBSERVATIONS: np.isnan(areas.width),
        RiverFlag.NO_WSE_OBSERVATIONS: kept.count == 0,
    }
    bits = combine_flags(conditions) | kept.bit_or(quality.bits) & np.int32(INHERITED)
    extrapolated = np.count_nonzero(partial & (kept.count >= fitting.min_fit_nodes))
    message = (
        f"Reaches with too few kept nodes (partial_f = 1): {extrapolated}. Their height is extrapolated along a "
        "straight line, whose error wse_u covers only under rivers.bayes_fitted."
    )
    return ReachQuality(
        bits=np.where(observed, bits, np.int32(UNOBSERVED_REACH)),
        observed=observed,
        kept_nodes=np.where(observed, kept.count, np.nan),
        kept_share=np.where(observed, share, np.nan),
        partial=partial,
        crossover=np.where(kept.count > 0, kept.max(quality.crossover), 2),
        notices=(Notice("reaches_extrapolated", message),) if extrapolated else (),
    )


@dataclass(frozen=True, eq=False)
class Blanking:
    """Arrays over the prior reaches."""

    blanked: np.ndarray
    lake: np.ndarray
    """Blanked as a lake, which sets the lake bit. A dam sets none."""


def blank_reaches(priors: RiverPriors, settings: BlankSettings) -> Blanking:
    lake = priors.reaches["lakeflag"].to_numpy() == _LAKE_OR_RESERVOIR
    lake |= (priors.reach_type == CONNECTED_LAKE) & settings.blank_lakes_and_dams
    return Blanking(lake | (priors.reach_type == DAM) & settings.blank_lakes_and_dams, lake)


def blanked(columns: dict[str, Any], rows: np.ndarray) -> dict[str, Any]:
    """The product columns, with slopes, widths, areas and their uncertainties null in these rows."""
    return {
        name: np.where(rows, np.nan, values) if name.startswith(_BLANKED_PREFIXES) else values
        for name, values in columns.items()
    }
