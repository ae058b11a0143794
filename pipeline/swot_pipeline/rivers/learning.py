"""A Bayesian profile whose prior is learnt from the chain's own nodes. This is ours, not the ATBD's.

It differs in four ways. The profile is smooth (Matérn 3/2). The prior line is free, so that the covariance holds its
error. Neighbouring nodes share an error besides their own, as layover and bright land make them do. And u, τ and that
shared error are averaged over a grid, weighted by the restricted likelihood.
"""

from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from threadpoolctl import ThreadpoolController

from swot_pipeline.rivers.posterior import Posterior, Sightings, Wander

_U_FACTORS = (0.15, 0.4, 1, 2.5, 6)
_TAU_FACTORS = (0.6, 2)
_SHARED_ERRORS = (0.02, 0.05, 0.1, 0.2)
"""Metres."""
_SHARED_LENGTH = 600.0
_SHARED_WHITE = 0.3
"""The part of its variance that is not correlated after all."""
_FREEDOM = 4
"""Degrees of freedom of Student's t, for the node errors."""


@dataclass(frozen=True)
class Model:
    wander: Wander
    shared_error: float


def one_blas_thread() -> AbstractContextManager:
    """On matrices this small, BLAS's threads cost many times what they save when the cores are busy."""
    return _libraries().limit(limits=1, user_api="blas")


_libraries = cache(ThreadpoolController)


def learn(seen: Sightings, guess: Wander) -> Model:
    apart = np.abs(seen.distance[:, None] - seen.distance)
    shapes = {guess.tau * factor: smooth_correlation(apart, guess.tau * factor) for factor in _TAU_FACTORS}
    shared = _shared_correlation(apart)
    trials = list(product(guess.u * np.array(_U_FACTORS), shapes, _SHARED_ERRORS))
    support = np.array([_Fit(seen, u**2 * shapes[tau] + error**2 * shared).support for u, tau, error in trials])
    u, tau, error = np.exp(np.average(np.log(trials), axis=0, weights=np.exp(support - support.max()))).tolist()
    return Model(Wander(u, tau), error)


def with_student_weights(seen: Sightings, model: Model) -> Sightings:
    """The same nodes, each with its noise raised as far as the others fail to predict it."""
    fit = _Fit.of(seen, model)
    precision = fit.solve(np.eye(len(seen.noise))).diagonal()
    surprise = fit.weights**2 / precision
    return replace(seen, noise=seen.noise + np.maximum(surprise - 1, 0) / (_FREEDOM + 1) / precision)


def smooth_profile(distance: np.ndarray, prior_mean: np.ndarray, seen: Sightings, model: Model) -> Posterior:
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

    def __init__(self, seen: Sightings, covariance: np.ndarray) -> None:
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
    def of(cls, seen: Sightings, model: Model) -> "_Fit":
        apart = np.abs(seen.distance[:, None] - seen.distance)
        profile = model.wander.u**2 * smooth_correlation(apart, model.wander.tau)
        return cls(seen, profile + model.shared_error**2 * _shared_correlation(apart))

    def line_terms(self, distance: np.ndarray) -> np.ndarray:
        return np.column_stack([np.ones(len(distance)), (distance - self._centre) / self._span])

    def solve(self, loads: np.ndarray) -> np.ndarray:
        return cho_solve(self._factor, loads, check_finite=False)
