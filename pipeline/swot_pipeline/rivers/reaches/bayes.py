"""A profile that wanders about its prior with covariance u² exp(−|Δ|/τ), given noisy nodes (RiverSP ATBD §3.4.4.3).

A Bayesian profile whose prior is learnt from the chain's own nodes. This is ours, not the ATBD's.

It differs in four ways. The profile is smooth (Matérn 3/2). The prior line is free, so that the covariance holds its
error. Neighbouring nodes share an error besides their own, as layover and bright land make them do. And u, τ and that
shared error are averaged over a grid, weighted by the restricted likelihood.
"""

from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np
from scipy.linalg import cho_factor, cho_solve, solveh_banded
from threadpoolctl import ThreadpoolController

from swot_pipeline.rivers.reaches.slopes import ReachEstimate

_U_FACTORS = (0.15, 0.4, 1, 2.5, 6)
_TAU_FACTORS = (0.6, 2)
_SHARED_ERRORS = (0.02, 0.05, 0.1, 0.2)
"""Metres."""
_SHARED_LENGTH = 600.0
_SHARED_WHITE = 0.3
"""The part of its variance that is not correlated after all."""
_FREEDOM = 4
"""Degrees of freedom of Student's t, for the node errors."""
_libraries = cache(ThreadpoolController)


@dataclass(frozen=True)
class ProfilePrior:
    """How far, and over what length, a profile departs from its prior mean. Metres."""

    u: float
    tau: float


@dataclass(frozen=True, eq=False)
class NodeObservations:
    distance: np.ndarray
    anomaly: np.ndarray
    """Height less the prior mean."""
    noise: np.ndarray
    """Variance."""

    def where(self, keep: np.ndarray) -> "NodeObservations":
        return NodeObservations(self.distance[keep], self.anomaly[keep], self.noise[keep])


@dataclass(frozen=True, eq=False)
class Posterior:
    mean: np.ndarray
    covariance: np.ndarray

    def estimate(self, distance: np.ndarray, nodes: np.ndarray) -> ReachEstimate:
        """The mean height of some of the nodes, and the slope from the first of them to the last."""
        mean, covariance = self.mean[nodes], self.covariance[np.ix_(nodes, nodes)]
        span = distance[nodes[-1]] - distance[nodes[0]]
        end_variance = covariance[0, 0] + covariance[-1, -1] - 2 * covariance[0, -1]
        return ReachEstimate(
            wse=mean.mean(),
            wse_error=np.sqrt(max(covariance.mean(), 0)),
            slope=(mean[-1] - mean[0]) / span,
            slope_error=np.sqrt(max(end_variance, 0)) / span,
        )


def condition(distance: np.ndarray, prior_mean: np.ndarray, seen: NodeObservations, wander: ProfilePrior) -> Posterior:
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


def prior_precision(distance: np.ndarray, wander: ProfilePrior) -> np.ndarray:
    """The inverse of the prior covariance, which is tridiagonal: its diagonal, then the next.

    >>> prior_precision(np.array([0.0, np.log(2)]), ProfilePrior(1, 1)) * 3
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


@dataclass(frozen=True)
class Model:
    wander: ProfilePrior
    shared_error: float


def one_blas_thread() -> AbstractContextManager:
    """On matrices this small, BLAS's threads cost many times what they save when the cores are busy."""
    return _libraries().limit(limits=1, user_api="blas")


def fit_profile_prior(seen: NodeObservations, guess: ProfilePrior) -> Model:
    apart = np.abs(seen.distance[:, None] - seen.distance)
    shapes = {guess.tau * factor: smooth_correlation(apart, guess.tau * factor) for factor in _TAU_FACTORS}
    shared = _shared_correlation(apart)
    trials = list(product(guess.u * np.array(_U_FACTORS), shapes, _SHARED_ERRORS))
    support = np.array([_Fit(seen, u**2 * shapes[tau] + error**2 * shared).support for u, tau, error in trials])
    u, tau, error = np.exp(np.average(np.log(trials), axis=0, weights=np.exp(support - support.max()))).tolist()
    return Model(ProfilePrior(u, tau), error)


def with_student_weights(seen: NodeObservations, model: Model) -> NodeObservations:
    """The same nodes, each with its noise raised as far as the others fail to predict it."""
    fit = _Fit.of(seen, model)
    precision = fit.solve(np.eye(len(seen.noise))).diagonal()
    surprise = fit.weights**2 / precision
    return replace(seen, noise=seen.noise + np.maximum(surprise - 1, 0) / (_FREEDOM + 1) / precision)


def smooth_profile(distance: np.ndarray, prior_mean: np.ndarray, seen: NodeObservations, model: Model) -> Posterior:
    def covariance(rows: np.ndarray) -> np.ndarray:
        return model.wander.u**2 * smooth_correlation(np.abs(rows[:, None] - distance), model.wander.tau)

    fit, across = _Fit.of(seen, model), covariance(seen.distance)
    line, gain = fit.line_terms(distance), fit.solve(across)
    unexplained = line.T - fit.design.T @ gain
    spread = covariance(distance) - across.T @ gain + unexplained.T @ np.linalg.solve(fit.gram, unexplained)
    return Posterior(prior_mean + line @ fit.line + fit.weights @ across, spread)


def smooth_correlation(apart: np.ndarray, tau: float) -> np.ndarray:
    scaled = np.sqrt(3) * apart / tau
    return (1 + scaled) * np.exp(-scaled)


def _shared_correlation(apart: np.ndarray) -> np.ndarray:
    return (1 - _SHARED_WHITE) * np.exp(-apart / _SHARED_LENGTH) + _SHARED_WHITE * np.eye(len(apart))


class _Fit:
    """Generalised least squares for the free line, under a covariance to which the nodes' own noise is added."""

    def __init__(self, seen: NodeObservations, covariance: np.ndarray) -> None:
        self._centre, self._span = seen.distance.mean(), np.ptp(seen.distance)
        self._factor = cho_factor(covariance + np.diag(seen.noise), check_finite=False)
        self.design = self.line_terms(seen.distance)
        solved = self.solve(np.column_stack([self.design, seen.anomaly]))
        self.gram = self.design.T @ solved[:, :2]
        self.line = np.linalg.solve(self.gram, self.design.T @ solved[:, 2])
        self.weights = solved[:, 2] - solved[:, :2] @ self.line
        log_determinants = 2 * np.log(self._factor[0].diagonal()).sum() + np.linalg.slogdet(self.gram)[1]
        self.support = -0.5 * (log_determinants + seen.anomaly @ self.weights)

    @classmethod
    def of(cls, seen: NodeObservations, model: Model) -> "_Fit":
        apart = np.abs(seen.distance[:, None] - seen.distance)
        profile = model.wander.u**2 * smooth_correlation(apart, model.wander.tau)
        return cls(seen, profile + model.shared_error**2 * _shared_correlation(apart))

    def line_terms(self, distance: np.ndarray) -> np.ndarray:
        return np.column_stack([np.ones(len(distance)), (distance - self._centre) / self._span])

    def solve(self, loads: np.ndarray) -> np.ndarray:
        return cho_solve(self._factor, loads, check_finite=False)
