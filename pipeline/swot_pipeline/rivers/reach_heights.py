"""Each reach's height, slope and enhanced slope (RiverSP ATBD §3.4.4.3, §3.4.4.5)."""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.priors import RiverPriors
from swot_pipeline.rivers.neighbours import Chains
from swot_pipeline.rivers.node_heights import NodeHeights
from swot_pipeline.rivers.outliers import Outliers
from swot_pipeline.rivers.profile import Profiles
from swot_pipeline.rivers.slopes import enhanced_slope, first_to_last, fitted_line
from swot_pipeline.settings.rivers import ReachSettings, SystematicSettings


@dataclass(frozen=True, eq=False)
class ReachHeights:
    """Arrays over the prior reaches, under their product names; NaN with too few kept nodes."""

    wse: np.ndarray
    wse_r_u: np.ndarray
    wse_u: np.ndarray
    slope: np.ndarray
    slope_r_u: np.ndarray
    slope_u: np.ndarray
    slope2: np.ndarray
    slope2_r_u: np.ndarray
    slope2_u: np.ndarray


def reach_heights(
    priors: RiverPriors,
    chains: Chains,
    heights: NodeHeights,
    outliers: Outliers,
    profiles: Profiles,
    systematic: SystematicSettings,
    settings: ReachSettings,
) -> ReachHeights:
    values = np.full((6, len(priors.reaches)), np.nan)
    for reach, estimate in profiles.by_reach.items():
        chain = chains.by_reach[reach]
        centre = chain.distance[chain.own].mean()
        seen = chain.where(outliers.kept[chain.nodes])
        distance, own = seen.distance, seen.own
        wse, error = heights.wse[seen.nodes], heights.random_error[seen.nodes]
        if settings.slope_method == "first_to_last":
            estimate = first_to_last(distance[own], wse[own], centre)
        elif settings.slope_method != "bayes":
            weight = error[own] ** (-2 if settings.slope_method == "weighted" else 0)
            estimate = fitted_line(distance[own], wse[own], weight, centre)
        enhanced = enhanced_slope(distance, wse, error, own, settings)
        values[:4, reach] = estimate.wse, estimate.wse_error, estimate.slope, estimate.slope_error
        values[4:, reach] = enhanced.slope, enhanced.slope_error

    def with_total(row: int, systematic_error: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        value, random_error = values[row], values[row + 1]
        total = np.hypot(random_error, systematic_error)
        return value, random_error, np.where(np.isnan(value), np.nan, total)

    return ReachHeights(
        *with_total(0, systematic.systematic_wse_error),
        *with_total(2, systematic.systematic_slope_error),
        *with_total(4, systematic.systematic_slope_error),
    )
