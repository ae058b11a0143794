"""Outlier rejection: which nodes a reach keeps (RiverSP ATBD §3.4.4.2).

A node can be metres off, as when its pixels are mostly a field or a pond, and one such node would spoil a slope of a
few centimetres a kilometre. So a profile is fitted through the reach's nodes, and those far from it are rejected.

There are two stages. `fit_for_outliers` is slow, and does not depend on the threshold. `reject_outliers` applies the
threshold, and is quick enough to follow a slider.
"""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.model.priors import RiverPriors
from swot_pipeline.numerics.lines import Line, Polyline, fit_piecewise
from swot_pipeline.rivers.frames import NodeFrames
from swot_pipeline.rivers.nodes.aggregation import NodeHeights
from swot_pipeline.rivers.nodes.quality import NodeQuality
from swot_pipeline.rivers.reaches.neighbours import Chain, Chains
from swot_pipeline.rivers.reaches.robust_profile import fit_consensus
from swot_pipeline.schema.flags import Grade
from swot_pipeline.settings.rivers import FitSettings, OutlierSettings

_WEIGHT_BY_GRADE = np.array([4.0, 3.0, 2.0, 1.0])
"""The weight in the piecewise fit of a good, a suspect, a degraded and a bad node."""
_WEIGHT_WITHOUT_DEGRADED = np.array([3.0, 2.0, 0.0, 0.0])
"""The same, on a reach with enough good and suspect nodes."""
_METRES_PER_KM = 1000
_ROUNDING = 1e-9
"""Metres. A limit of zero would reject the nodes of a perfect fit."""


@dataclass(frozen=True, eq=False)
class ReachFit:
    """The profile that one reach's nodes are judged against."""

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


def fit_for_outliers(chains: Chains, heights: NodeHeights, quality: NodeQuality, settings: FitSettings) -> OutlierFits:
    """Fit the profile that each reach's nodes are judged against (§3.4.4.2)."""
    fits: dict[int, ReachFit] = {}
    if settings.outlier_model == "off":
        return OutlierFits(fits)

    valid = heights.valid
    grade = quality.grade
    for reach, chain in chains.by_reach.items():
        in_use = chain.own | settings.outlier_uses_neighbours
        chain = chain.where(valid[chain.nodes] & in_use)
        # The consensus needs no coarse step, whose line the worst nodes can drag away from the good ones.
        if len(chain.nodes) > settings.min_fit_nodes and settings.outlier_model != "consensus":
            chain = _without_gross_outliers(chain, heights, settings)
        if chain.own.sum() <= settings.min_fit_nodes:
            continue

        # The reach's own bad nodes stay, since they need a verdict. A neighbour's would only do harm.
        not_bad = grade[chain.nodes] < Grade.BAD
        chain = chain.where(chain.own | not_bad)
        chain = _without_gaps(chain, settings.neighbour_gap)
        fits[reach] = _fit_profile(chain, heights, grade[chain.nodes], settings)
    return OutlierFits(fits)


def reject_outliers(
    priors: RiverPriors,
    frames: NodeFrames,
    heights: NodeHeights,
    quality: NodeQuality,
    fits: OutlierFits,
    fitting: FitSettings,
    settings: OutlierSettings,
) -> Outliers:
    """Reject the nodes that are too far from their reach's fit (§3.4.4.2)."""
    # With rejection on, a node is accepted only by passing the test: a reach with no fit keeps none.
    accepted = heights.valid & (fitting.outlier_model == "off")
    fit = np.full(len(accepted), np.nan)
    limit = np.full(len(accepted), np.nan)
    thresholds = np.full(len(accepted), np.nan)

    for reach, reach_fit in fits.by_reach.items():
        chain = reach_fit.chain
        threshold = _threshold(reach_fit.slope, settings)
        profile = reach_fit.piecewise or _trimmed_line(chain, heights, threshold, settings)
        own = priors.nodes_of(reach)
        fit[own] = profile(frames.flow_distance[own])
        thresholds[own] = threshold

        # A neighbour's nodes helped the fit, but are judged with their own reach.
        judged = chain.nodes[chain.own]
        residual = np.abs(heights.wse[judged] - fit[judged])
        limit[own] = _limit(residual, threshold, settings)
        within_noise = settings.outlier_sigmas * reach_fit.spread[chain.own]
        limit[judged] = np.maximum(limit[judged], within_noise)
        accepted[judged] = residual < limit[judged]

    return Outliers(
        outlier=quality.populated & ~accepted,
        kept=_without_spare_degraded(priors, accepted, quality.grade, fitting),
        fit=fit,
        limit=limit,
        threshold=thresholds,
    )


def weighted_line(chain: Chain, heights: NodeHeights) -> Line:
    """The line through a chain's nodes, each weighted by the inverse of its variance."""
    wse = heights.wse[chain.nodes]
    weight = heights.random_error[chain.nodes] ** -2
    return Line.fit(chain.distance, wse, weight)


def _without_gross_outliers(chain: Chain, heights: NodeHeights, settings: FitSettings) -> Chain:
    """The coarse step: leave out the nodes that are tens of metres from a first line."""
    line = weighted_line(chain, heights)
    # A steep river departs farther from a straight line.
    by_slope = settings.coarse_factor * _METRES_PER_KM * abs(line.slope)
    limit = max(settings.coarse_floor, by_slope)
    residual = heights.wse[chain.nodes] - line(chain.distance)
    return chain.where(np.abs(residual) < limit)


def _without_gaps(chain: Chain, gap: float) -> Chain:
    """Leave out the neighbours' nodes that lie beyond a gap."""
    # Number the unbroken stretches of nodes, and keep those from the reach's first to its last.
    after_gap = np.diff(chain.distance) > gap
    stretch = np.concatenate([[0], np.cumsum(after_gap)])
    own_stretch = stretch[chain.own]
    return chain.where((stretch >= own_stretch[0]) & (stretch <= own_stretch[-1]))


def _fit_profile(chain: Chain, heights: NodeHeights, grades: np.ndarray, settings: FitSettings) -> ReachFit:
    """Fit the chosen model. A line depends on the threshold, and so is left to `reject_outliers`."""
    wse = heights.wse[chain.nodes]
    spread = heights.random_error[chain.nodes]
    piecewise = None
    if settings.outlier_model == "consensus":
        consensus = fit_consensus(chain.distance, wse, spread, settings)
        piecewise = consensus.curve
        spread = consensus.spread
    elif settings.outlier_model == "piecewise":
        weight_of_grade = _WEIGHT_WITHOUT_DEGRADED if _can_spare_degraded(grades, settings) else _WEIGHT_BY_GRADE
        piecewise = fit_piecewise(chain.distance, wse, weight_of_grade[grades], settings)
    return ReachFit(
        chain=chain,
        slope=weighted_line(chain, heights).slope,
        piecewise=piecewise,
        spread=spread,
    )


def _threshold(slope: float, settings: OutlierSettings) -> float:
    """The outlier threshold in metres, on a reach of this slope."""
    threshold = settings.outlier_threshold
    if settings.outlier_scaled_by_slope:
        threshold *= _METRES_PER_KM * abs(slope)
    return max(threshold, settings.outlier_floor)


def _limit(residual: np.ndarray, threshold: float, settings: OutlierSettings) -> float:
    """The threshold, raised if need be so that the percentile of nodes that always stay do stay."""
    percentile = float(np.percentile(residual, settings.outlier_kept_percentile))
    return max(threshold, percentile, _ROUNDING)


def _trimmed_line(chain: Chain, heights: NodeHeights, threshold: float, settings: OutlierSettings) -> Line:
    """Where there is no piecewise fit: a line, refitted a few times to the nodes that are close to it."""
    wse = heights.wse[chain.nodes]
    # Unweighted at first, since an outlier may well claim a tiny error.
    line = Line.fit(chain.distance, wse)
    for _ in range(settings.line_refits):
        residual = np.abs(wse - line(chain.distance))
        close = residual < _limit(residual, threshold, settings)
        if close.sum() < 2:
            break
        line = weighted_line(chain.where(close), heights)
    return line


def _without_spare_degraded(
    priors: RiverPriors, accepted: np.ndarray, grade: np.ndarray, settings: FitSettings
) -> np.ndarray:
    """The accepted nodes, less the degraded ones of each reach that can do without them (§3.2.4.5)."""
    kept = accepted.copy()
    for reach in np.unique(priors.node_reach[accepted]):
        own = priors.nodes_of(reach)
        own_grade = grade[own]
        if _can_spare_degraded(own_grade[accepted[own]], settings):
            kept[own] &= own_grade < Grade.DEGRADED
    return kept


def _can_spare_degraded(grades: np.ndarray, settings: FitSettings) -> bool:
    """Whether enough of these nodes are good or suspect to do without the rest."""
    if settings.degraded_nodes != "last_resort":
        return False
    better = np.sum(grades < Grade.DEGRADED)
    return bool(100 * better > settings.good_node_share * len(grades))
