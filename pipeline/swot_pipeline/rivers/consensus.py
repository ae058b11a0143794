"""A profile through the nodes that agree with one another, however many do not. This is ours, not the ATBD's.

It starts from a line that under half the nodes cannot move, and admits a node when the others predict it. A bend is
thus followed node by node, and a run of nodes that jumps away together is not.
"""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.radar.scatter import MAD_TO_SIGMA
from swot_pipeline.rivers.learning import learn, one_blas_thread, smooth_profile
from swot_pipeline.rivers.lines import Line
from swot_pipeline.rivers.piecewise import Polyline
from swot_pipeline.rivers.posterior import Sightings, Wander

_GUESS = Wander(0.4, 5000)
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
    nodes = Sightings(distance, wse - line(distance), error**2)
    size = np.abs(nodes.anomaly)
    fit, spread = np.zeros(len(wse)), np.maximum(MAD_TO_SIGMA * np.median(size), np.sqrt(nodes.noise))
    agreed = size <= _FIRST_GATE * spread
    for _ in range(_ROUNDS):
        if agreed.sum() < _FEWEST:
            break
        with one_blas_thread():
            model = learn(nodes.where(agreed), _GUESS)
            posterior = smooth_profile(distance, np.zeros(len(wse)), nodes.where(agreed), model)
        fit, noise = posterior.mean, nodes.noise + model.shared_error**2
        # A node that was left out must be predicted, so the fit's own error counts too.
        spread = np.sqrt(noise + ~agreed * np.maximum(posterior.covariance.diagonal(), 0))
        before, agreed = agreed, np.abs(nodes.anomaly - fit) <= _GATE * spread
        if np.array_equal(before, agreed):
            break
    return Consensus(Polyline(distance, fit + line(distance)), spread)
