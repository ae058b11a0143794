"""A profile that wanders about its prior with covariance u² exp(−|Δ|/τ), given noisy nodes (RiverSP ATBD §3.4.4.3)."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solveh_banded

from swot_pipeline.rivers.slopes import Estimate


@dataclass(frozen=True)
class Wander:
    """How far, and over what length, a profile departs from its prior mean. Metres."""

    u: float
    tau: float


@dataclass(frozen=True, eq=False)
class Sightings:
    distance: np.ndarray
    anomaly: np.ndarray
    """Height less the prior mean."""
    noise: np.ndarray
    """Variance."""

    def where(self, keep: np.ndarray) -> "Sightings":
        return Sightings(self.distance[keep], self.anomaly[keep], self.noise[keep])


@dataclass(frozen=True, eq=False)
class Posterior:
    mean: np.ndarray
    covariance: np.ndarray

    def estimate(self, distance: np.ndarray, nodes: np.ndarray) -> Estimate:
        """The mean height of some of the nodes, and the slope from the first of them to the last."""
        mean, covariance = self.mean[nodes], self.covariance[np.ix_(nodes, nodes)]
        span = distance[nodes[-1]] - distance[nodes[0]]
        end_variance = covariance[0, 0] + covariance[-1, -1] - 2 * covariance[0, -1]
        return Estimate(
            wse=mean.mean(),
            wse_error=np.sqrt(max(covariance.mean(), 0)),
            slope=(mean[-1] - mean[0]) / span,
            slope_error=np.sqrt(max(end_variance, 0)) / span,
        )


def condition(distance: np.ndarray, prior_mean: np.ndarray, seen: Sightings, wander: Wander) -> Posterior:
    """The profile at `distance` (eq. 12, 13 and 17)."""
    places, place = np.unique(np.concatenate([distance, seen.distance]), return_inverse=True)
    wanted, at = place[: len(distance)], place[len(distance) :]
    precision = prior_precision(places, wander)
    precision[0, at] += 1 / seen.noise
    loads = np.zeros((len(places), len(wanted) + 1))
    loads[wanted, np.arange(len(wanted))] = 1
    loads[at, -1] = seen.anomaly / seen.noise
    solved = solveh_banded(precision, loads, lower=True)[wanted]
    return Posterior(prior_mean + solved[:, -1], solved[:, :-1])


def prior_precision(distance: np.ndarray, wander: Wander) -> np.ndarray:
    """The inverse of the prior covariance, which is tridiagonal: its diagonal, then the next.

    >>> prior_precision(np.array([0.0, np.log(2)]), Wander(1, 1)) * 3
    array([[ 4.,  4.],
           [-2.,  0.]])
    """
    step = np.diff(distance) / wander.tau
    correlation, innovation = np.exp(-step), -np.expm1(-2 * step)
    bands = np.zeros((2, len(distance)))
    bands[0] = np.append(1, 1 / innovation)
    bands[0, :-1] += correlation**2 / innovation
    bands[1, :-1] = -correlation / innovation
    return bands / wander.u**2
