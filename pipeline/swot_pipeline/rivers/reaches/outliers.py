"""A profile through the nodes that agree with one another, however many do not. This is ours, not the ATBD's.

It starts from a line that under half the nodes cannot move, and admits a node when the others predict it. A bend is
thus followed node by node, and a run of nodes that jumps away together is not.

The fit that a reach's nodes are judged against (RiverSP ATBD §3.4.4.2). It does not depend on the threshold.

Which nodes a reach keeps (RiverSP ATBD §3.4.4.2).
"""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.model.priors import RiverPriors
from swot_pipeline.numerics.lines import Line, Polyline, fit_piecewise
from swot_pipeline.radar.heights import MAD_TO_SIGMA
from swot_pipeline.rivers.frames import NodeFrames
from swot_pipeline.rivers.nodes.aggregation import NodeHeights
from swot_pipeline.rivers.nodes.quality import NodeQuality
from swot_pipeline.rivers.reaches.bayes import (
    NodeObservations,
    ProfilePrior,
    fit_profile_prior,
    one_blas_thread,
    smooth_profile,
)
from swot_pipeline.rivers.reaches.neighbours import Chain, Chains
from swot_pipeline.schema.flags import Grade
from swot_pipeline.settings.rivers import FitSettings, OutlierSettings

_GUESS = ProfilePrior(0.4, 5000)
_FIRST_GATE, _GATE = 2.0, 3.0
"""Standard deviations."""
_ROUNDS = 10
_FEWEST = 5
_WEIGHT_BY_GRADE = np.array([4.0, 3.0, 2.0, 1.0])
_WEIGHT_WITHOUT_DEGRADED = np.array([3.0, 2.0, 0.0, 0.0])
_LINE_REFITS = 3
_ROUNDING = 1e-9
"""Metres. A limit of zero would reject the nodes of a perfect fit."""


@dataclass(frozen=True, eq=False)
class Consensus:
    curve: Polyline
    spread: np.ndarray
    """For each node, the standard deviation expected of its residual."""


def fit_consensus(distance: np.ndarray, wse: np.ndarray, error: np.ndarray) -> Consensus:
    line = Line.repeated_median(distance, wse)
    nodes = NodeObservations(distance, wse - line(distance), error**2)
    size = np.abs(nodes.anomaly)
    fit, spread = np.zeros(len(wse)), np.maximum(MAD_TO_SIGMA * np.median(size), np.sqrt(nodes.noise))
    agreed = size <= _FIRST_GATE * spread
    for _ in range(_ROUNDS):
        if agreed.sum() < _FEWEST:
            break
        with one_blas_thread():
            model = fit_profile_prior(nodes.where(agreed), _GUESS)
            posterior = smooth_profile(distance, np.zeros(len(wse)), nodes.where(agreed), model)
        fit, noise = posterior.mean, nodes.noise + model.shared_error**2
        # A node that was left out must be predicted, so the fit's own error counts too.
        spread = np.sqrt(noise + ~agreed * np.maximum(posterior.covariance.diagonal(), 0))
        before, agreed = agreed, np.abs(nodes.anomaly - fit) <= _GATE * spread
        if np.array_equal(before, agreed):
            break
    return Consensus(Polyline(distance, fit + line(distance)), spread)


@dataclass(frozen=True, eq=False)
class ReachFit:
    chain: Chain
    """The nodes that were fitted."""
    slope: float
    """Of the weighted line through them."""
    piecewise: Polyline | None
    """None where a line has to do."""
    spread: np.ndarray
    """For each fitted node, the standard deviation expected of its residual."""


@dataclass(frozen=True, eq=False)
class OutlierFits:
    by_reach: dict[int, ReachFit]
    """For each reach with enough nodes to fit, by its row."""


def fit_for_outliers(chains: Chains, heights: NodeHeights, quality: NodeQuality, settings: FitSettings) -> OutlierFits:
    fits: dict[int, ReachFit] = {}
    if settings.outlier_model == "off":
        return OutlierFits(fits)
    valid, grade = heights.valid, quality.grade
    for reach, chain in chains.by_reach.items():
        chain = chain.where(valid[chain.nodes] & (chain.own | settings.outlier_uses_neighbours))
        # The consensus needs no coarse step, whose line the worst nodes can drag away from the good ones.
        if len(chain.nodes) > settings.min_fit_nodes and settings.outlier_model != "consensus":
            line = weighted_line(chain, heights)
            limit = max(settings.coarse_floor, settings.coarse_factor * 1000 * abs(line.slope))
            chain = chain.where(np.abs(heights.wse[chain.nodes] - line(chain.distance)) < limit)
        if chain.own.sum() <= settings.min_fit_nodes:
            continue
        chain = _without_gaps(chain.where(chain.own | (grade[chain.nodes] < Grade.BAD)), settings.neighbour_gap)
        piecewise, spread = None, heights.random_error[chain.nodes]
        if settings.outlier_model == "consensus":
            consensus = fit_consensus(chain.distance, heights.wse[chain.nodes], spread)
            piecewise, spread = consensus.curve, consensus.spread
        elif settings.outlier_model == "piecewise":
            grades = grade[chain.nodes]
            weight = (_WEIGHT_WITHOUT_DEGRADED if spares_degraded(grades, settings) else _WEIGHT_BY_GRADE)[grades]
            piecewise = fit_piecewise(chain.distance, heights.wse[chain.nodes], weight, settings)
        fits[reach] = ReachFit(chain, weighted_line(chain, heights).slope, piecewise, spread)
    return OutlierFits(fits)


def weighted_line(chain: Chain, heights: NodeHeights) -> Line:
    return Line.fit(chain.distance, heights.wse[chain.nodes], heights.random_error[chain.nodes] ** -2)


def spares_degraded(grades: np.ndarray, settings: FitSettings) -> bool:
    """Whether enough of these nodes are good or suspect to do without the rest."""
    enough = 100 * np.sum(grades < Grade.DEGRADED) > settings.good_node_share * len(grades)
    return settings.degraded_nodes == "last_resort" and bool(enough)


def _without_gaps(chain: Chain, gap: float) -> Chain:
    """Leave out the neighbours' nodes that lie beyond a gap."""
    stretch = np.concatenate([[0], np.cumsum(np.diff(chain.distance) > gap)])
    return chain.where((stretch >= stretch[chain.own][0]) & (stretch <= stretch[chain.own][-1]))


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
            kept[own] &= grade[own] < Grade.DEGRADED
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
