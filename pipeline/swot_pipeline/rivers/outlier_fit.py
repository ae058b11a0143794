"""The fit that a reach's nodes are judged against (RiverSP ATBD §3.4.4.2). It does not depend on the threshold."""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.rivers.consensus import fit_consensus
from swot_pipeline.rivers.lines import Line
from swot_pipeline.rivers.neighbours import Chain, Chains
from swot_pipeline.rivers.node_heights import NodeHeights
from swot_pipeline.rivers.node_quality import NodeQuality
from swot_pipeline.rivers.piecewise import Polyline, fit_piecewise
from swot_pipeline.rivers.screen import State
from swot_pipeline.settings.rivers import FitSettings

_WEIGHT_BY_GRADE = np.array([4.0, 3.0, 2.0, 1.0])
_WEIGHT_WITHOUT_DEGRADED = np.array([3.0, 2.0, 0.0, 0.0])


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
        chain = _without_gaps(chain.where(chain.own | (grade[chain.nodes] < State.BAD)), settings.neighbour_gap)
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
    enough = 100 * np.sum(grades < State.DEGRADED) > settings.good_node_share * len(grades)
    return settings.degraded_nodes == "last_resort" and bool(enough)


def _without_gaps(chain: Chain, gap: float) -> Chain:
    """Leave out the neighbours' nodes that lie beyond a gap."""
    stretch = np.concatenate([[0], np.cumsum(np.diff(chain.distance) > gap)])
    return chain.where((stretch >= stretch[chain.own][0]) & (stretch <= stretch[chain.own][-1]))
