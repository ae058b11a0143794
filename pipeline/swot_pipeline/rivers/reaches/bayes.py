"""The Bayesian reconstruction of a river's height profile from noisy nodes (RiverSP ATBD §3.4.4.3).

Before seeing the nodes we expect the profile to follow a *prior mean*, usually a straight line. We also expect it to
depart from that by about u metres, and its departures to be alike over about τ metres of river: their covariance at a
distance Δ apart is u² exp(−|Δ|/τ). The *posterior* is the compromise between this expectation and the nodes. It smooths
their noise, and fills in the nodes that were not observed.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solveh_banded

from swot_pipeline.rivers.reaches.slopes import ReachEstimate


@dataclass(frozen=True)
class ProfilePrior:
    """How far (u), and over what length (τ), a profile departs from its prior mean. Both are in metres."""

    u: float
    tau: float


@dataclass(frozen=True, eq=False)
class NodeObservations:
    """The nodes that a profile is fitted to."""

    distance: np.ndarray
    """Flow distance, in metres."""
    anomaly: np.ndarray
    """Height less the prior mean."""
    noise: np.ndarray
    """The variance of that height."""

    def where(self, keep: np.ndarray) -> "NodeObservations":
        """Only some of the nodes."""
        return NodeObservations(
            distance=self.distance[keep],
            anomaly=self.anomaly[keep],
            noise=self.noise[keep],
        )


@dataclass(frozen=True, eq=False)
class Posterior:
    """The reconstructed heights of some nodes, and the covariance of their errors."""

    mean: np.ndarray
    covariance: np.ndarray

    @property
    def variance(self) -> np.ndarray:
        """Of each height. Rounding can leave one just below zero, which counts as zero."""
        return np.maximum(self.covariance.diagonal(), 0)

    def estimate(self, distance: np.ndarray, nodes: np.ndarray) -> ReachEstimate:
        """The mean height of some of the nodes, and the slope from the first of them to the last."""
        wse = self.mean[nodes]
        rise = wse[-1] - wse[0]
        span = distance[nodes[-1]] - distance[nodes[0]]

        covariance = self.covariance[np.ix_(nodes, nodes)]
        mean_variance = covariance.mean()
        rise_variance = covariance[0, 0] + covariance[-1, -1] - 2 * covariance[0, -1]
        return ReachEstimate(
            wse=wse.mean(),
            wse_error=np.sqrt(max(mean_variance, 0)),
            slope=rise / span,
            slope_error=np.sqrt(max(rise_variance, 0)) / span,
        )


def bayesian_reconstruction(
    distance: np.ndarray, prior_mean: np.ndarray, observed: NodeObservations, prior: ProfilePrior
) -> Posterior:
    """The profile at `distance`, where its prior mean is `prior_mean` (§3.4.4.3, eq. 12, 13 and 17).

    The ATBD writes this with covariances. We use their inverses, the *precisions*, which give the same answer from a
    tridiagonal system instead of a full one.
    """
    # One unknown for each place that is wanted, observed or both.
    all_distances = np.concatenate([distance, observed.distance])
    places, place_of = np.unique(all_distances, return_inverse=True)
    count = len(distance)
    wanted = place_of[:count]
    measured = place_of[count:]

    # Precisions add: each observation adds its own to the diagonal.
    precision = prior_precision(places, prior)
    precision[0, measured] += 1 / observed.noise

    # One solve gives both results. Columns of the identity give the covariance, and the last column gives the mean.
    right_sides = np.zeros((len(places), count + 1))
    right_sides[wanted, np.arange(count)] = 1
    right_sides[measured, -1] = observed.anomaly / observed.noise
    solved = solveh_banded(precision, right_sides, lower=True)[wanted]
    return Posterior(
        mean=prior_mean + solved[:, -1],
        covariance=solved[:, :-1],
    )


def prior_precision(distance: np.ndarray, prior: ProfilePrior) -> np.ndarray:
    """The inverse of the prior covariance, which is tridiagonal: its diagonal, then the next.

    >>> prior_precision(np.array([0.0, np.log(2)]), ProfilePrior(1, 1)) * 3
    array([[ 4.,  4.],
           [-2.,  0.]])
    """
    step = np.diff(distance) / prior.tau
    correlation = np.exp(-step)
    # 1 − correlation², in a form that keeps its digits when the step is tiny.
    unexplained = -np.expm1(-2 * step)

    bands = np.zeros((2, len(distance)))
    bands[0] = np.append(1, 1 / unexplained)
    bands[0, :-1] += correlation**2 / unexplained
    bands[1, :-1] = -correlation / unexplained
    return bands / prior.u**2
