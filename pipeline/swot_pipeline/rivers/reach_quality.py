"""Each reach's quality bits and counts (RiverSP ATBD §3.4.4)."""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.errors import Notice
from swot_pipeline.priors import RiverPriors
from swot_pipeline.radar.groups import Groups
from swot_pipeline.rivers.flags import BELOW_MIN_FIT_POINTS, INHERITED, UNOBSERVED_REACH, Flag, combine
from swot_pipeline.rivers.node_heights import NodeHeights
from swot_pipeline.rivers.node_quality import NodeQuality
from swot_pipeline.rivers.outliers import Outliers
from swot_pipeline.rivers.reach_areas import ReachAreas
from swot_pipeline.settings.rivers import FitSettings, ReachSettings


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
        for few in (Flag.FEW_AREA_OBSERVATIONS, Flag.FEW_WSE_OBSERVATIONS)
    }
    conditions |= {
        Flag.PARTIALLY_OBSERVED: partial,
        BELOW_MIN_FIT_POINTS: kept.count < fitting.min_fit_nodes,
        Flag.NO_AREA_OBSERVATIONS: np.isnan(areas.width),
        Flag.NO_WSE_OBSERVATIONS: kept.count == 0,
    }
    bits = combine(conditions) | kept.bit_or(quality.bits) & np.int32(INHERITED)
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
