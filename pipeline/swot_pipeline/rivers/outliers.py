"""Which nodes a reach keeps (RiverSP ATBD §3.4.4.2)."""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.priors import RiverPriors
from swot_pipeline.rivers.frames import NodeFrames
from swot_pipeline.rivers.lines import Line
from swot_pipeline.rivers.node_heights import NodeHeights
from swot_pipeline.rivers.node_quality import NodeQuality
from swot_pipeline.rivers.outlier_fit import OutlierFits, ReachFit, spares_degraded, weighted_line
from swot_pipeline.rivers.screen import State
from swot_pipeline.settings.rivers import FitSettings, OutlierSettings

_LINE_REFITS = 3
_ROUNDING = 1e-9
"""Metres. A limit of zero would reject the nodes of a perfect fit."""


@dataclass(frozen=True, eq=False)
class Outliers:
    """Arrays over the prior nodes."""

    outlier: np.ndarray
    """Populated, and rejected: too far from the fit, with no valid height, or on a reach with too few to fit."""
    kept: np.ndarray
    """Not an outlier, and not set aside as degraded. These make the reach."""
    fit: np.ndarray
    """The height of the fit; NaN on a reach that has none."""
    limit: np.ndarray
    """The residual at which a node is rejected: the largest of the threshold, the percentile and the σ rule."""
    threshold: np.ndarray
    """The threshold in metres, after any scaling by slope."""


def reject_outliers(
    priors: RiverPriors,
    frames: NodeFrames,
    heights: NodeHeights,
    quality: NodeQuality,
    fits: OutlierFits,
    fitting: FitSettings,
    settings: OutlierSettings,
) -> Outliers:
    accepted = heights.valid & (fitting.outlier_model == "off")
    fit, limit, thresholds = np.full((3, len(accepted)), np.nan)
    for reach, found in fits.by_reach.items():
        scale = 1000 * abs(found.slope) if settings.outlier_scaled_by_slope else 1
        threshold = max(settings.outlier_threshold * scale, settings.outlier_floor)
        model = found.piecewise or _trimmed_line(found, heights, threshold, settings)
        own, judged = priors.nodes_of(reach), found.chain.nodes[found.chain.own]
        fit[own], thresholds[own] = model(frames.flow_distance[own]), threshold
        residual = np.abs(heights.wse[judged] - fit[judged])
        limit[own] = _limit(residual, threshold, settings)
        limit[judged] = np.maximum(limit[judged], settings.outlier_sigmas * found.spread[found.chain.own])
        accepted[judged] = residual < limit[judged]

    kept, grade = accepted.copy(), quality.grade
    for reach in np.unique(priors.node_reach[accepted]):
        own = priors.nodes_of(reach)
        if spares_degraded(grade[own][accepted[own]], fitting):
            kept[own] &= grade[own] < State.DEGRADED
    return Outliers(quality.populated & ~accepted, kept, fit, limit, thresholds)


def _limit(residual: np.ndarray, threshold: float, settings: OutlierSettings) -> float:
    return max(threshold, float(np.percentile(residual, settings.outlier_kept_percentile)), _ROUNDING)


def _trimmed_line(found: ReachFit, heights: NodeHeights, threshold: float, settings: OutlierSettings) -> Line:
    chain = found.chain
    wse = heights.wse[chain.nodes]
    line = Line.fit(chain.distance, wse)
    for _ in range(_LINE_REFITS):
        residual = np.abs(wse - line(chain.distance))
        close = residual < _limit(residual, threshold, settings)
        if close.sum() < 2:
            break
        line = weighted_line(chain.where(close), heights)
    return line
