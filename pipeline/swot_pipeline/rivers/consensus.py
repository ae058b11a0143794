"""A profile through the nodes that agree with one another, however many do not. This is ours, not the ATBD's.

It starts from a line that under half the nodes cannot move, and admits a node when the others predict it. A bend is
thus followed node by node, and a run of nodes that jumps away together is not.
"""

from dataclasses import dataclass, replace

import numpy as np

from swot_pipeline.radar.scatter import MAD_TO_SIGMA
from swot_pipeline.rivers.learning import LEAST_NOISE, learn
from swot_pipeline.rivers.lines import Line
from swot_pipeline.rivers.piecewise import Polyline
from swot_pipeline.rivers.posterior import Sightings, Wander, condition

_GUESS = Wander(0.15, 5000)
_FIRST_GATE, _GATE = 2.0, 3.0
"""Standard deviations."""
_ROUNDS = 10
_FEWEST = 5


@dataclass(frozen=True, eq=False)
class Consensus:
    curve: Polyline
    spread: np.ndarray
    """For each node, the standard deviation expected of its residual."""


def fit_consensus(distance: np.ndarray, wse: np.ndarray, error: np.ndarray) -> Consensus:
    line = Line.repeated_median(distance, wse)
    nodes = Sightings(distance, wse - line(distance), np.maximum(error**2, LEAST_NOISE))
    size = np.abs(nodes.anomaly)
    fit, spread = np.zeros(len(wse)), np.maximum(MAD_TO_SIGMA * np.median(size), np.sqrt(nodes.noise))
    agreed = size <= _FIRST_GATE * spread
    for _ in range(_ROUNDS):
        if agreed.sum() < _FEWEST:
            break
        learnt = learn(nodes.where(agreed), _GUESS)
        noise = nodes.noise * learnt.noise_factor
        seen = replace(nodes, noise=noise).where(agreed)
        posterior = condition(distance, np.zeros(len(wse)), seen, learnt.wander, free_line=True)
        fit, variance = posterior.mean, posterior.covariance.diagonal()
        # A node that took part has drawn the fit towards itself, which leaves its residual less room.
        spread = np.sqrt(np.maximum(np.where(agreed, noise - variance, noise + variance), LEAST_NOISE))
        before, agreed = agreed, np.abs(nodes.anomaly - fit) <= _GATE * spread
        if np.array_equal(before, agreed):
            break
    return Consensus(Polyline(distance, fit + line(distance)), spread)
