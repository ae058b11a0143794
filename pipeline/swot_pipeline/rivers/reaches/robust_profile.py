"""A Bayesian profile whose prior is learnt from the chain's own nodes. This is ours, not the ATBD's.

It differs from the profile of `bayes.py` in four ways:

- It is smooth: its correlation is the Matérn 3/2 function, not the exponential.
- The prior line is fitted with it, so that the covariance holds the line's error too.
- Neighbouring nodes share an error besides their own, as layover and bright land make them do.
- u, τ and that shared error are not fixed. They are averaged over a grid of trials, each weighted by how probable it
  makes the nodes (the restricted likelihood).

The `robust` preset uses it twice: `fit_consensus` finds the outliers, and `robust_reconstruction` gives the profile.
"""

from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from threadpoolctl import ThreadpoolController

from swot_pipeline.numerics.lines import Line, Polyline
from swot_pipeline.radar.heights import MAD_TO_SIGMA
from swot_pipeline.rivers.reaches.bayes import NodeObservations, Posterior, ProfilePrior
from swot_pipeline.settings.rivers import FitSettings

_U_FACTORS = (0.15, 0.4, 1, 2.5, 6)
_TAU_FACTORS = (0.6, 2)
"""The trial values of u and τ, as multiples of the first guess."""
_SHARED_ERRORS = (0.02, 0.05, 0.1, 0.2)
"""Metres. The trial values of the error that neighbouring nodes share."""
_SHARED_LENGTH = 600.0
"""Metres: about three nodes. The correlation length of that error."""
_SHARED_WHITE = 0.3
"""The part of its variance that is not correlated after all."""
_FREEDOM = 4
"""Degrees of freedom of Student's t, whose heavy tails stand for the occasional wild node."""

# Finding the loaded libraries is slow, so it is done once.
_blas_libraries = cache(ThreadpoolController)


@dataclass(frozen=True)
class LearntPrior:
    """What the nodes say of their river's profile and of their own errors."""

    profile: ProfilePrior
    shared_error: float
    """In metres."""


@dataclass(frozen=True, eq=False)
class Consensus:
    """A profile through the nodes that agree with one another."""

    curve: Polyline
    spread: np.ndarray
    """For each node, the standard deviation expected of its residual."""


def robust_reconstruction(
    distance: np.ndarray, prior_mean: np.ndarray, observed: NodeObservations, guess: ProfilePrior
) -> Posterior:
    """What `bayesian_reconstruction` gives, but with a learnt prior and with less weight on surprising nodes."""
    with _one_blas_thread():
        learnt = fit_profile_prior(observed, guess)
        reweighted = with_student_weights(observed, learnt)
        return smooth_profile(distance, prior_mean, reweighted, learnt)


def fit_consensus(distance: np.ndarray, wse: np.ndarray, error: np.ndarray, settings: FitSettings) -> Consensus:
    """Fit a profile to the nodes that agree with one another, however many do not.

    It starts from a line that under half the nodes cannot move, and admits a node when the others predict it. A bend is
    thus followed node by node, and a run of nodes that jumps away together is not.
    """
    line = Line.repeated_median(distance, wse)
    nodes = NodeObservations(
        distance=distance,
        anomaly=wse - line(distance),
        noise=error**2,
    )
    off_line = np.abs(nodes.anomaly)
    scatter = MAD_TO_SIGMA * np.median(off_line)
    spread = np.maximum(scatter, np.sqrt(nodes.noise))
    agreed = off_line <= settings.consensus_first_gate * spread

    guess = ProfilePrior(u=settings.consensus_u, tau=settings.consensus_tau)
    # Heights are measured from the line, so the prior mean and the first fit are both zero.
    prior_mean = np.zeros(len(wse))
    fit = prior_mean
    for _ in range(settings.consensus_rounds):
        if agreed.sum() < settings.consensus_min_nodes:
            break
        agreeing = nodes.where(agreed)
        with _one_blas_thread():
            learnt = fit_profile_prior(agreeing, guess)
            posterior = smooth_profile(distance, prior_mean, agreeing, learnt)
        fit = posterior.mean

        noise = nodes.noise + learnt.shared_error**2
        # A node that was left out must be predicted, so the fit's own error counts too.
        spread = np.sqrt(noise + ~agreed * posterior.variance)
        agreed_before = agreed
        agreed = np.abs(nodes.anomaly - fit) <= settings.consensus_gate * spread
        if np.array_equal(agreed_before, agreed):
            break
    curve = Polyline(distance, fit + line(distance))
    return Consensus(curve=curve, spread=spread)


def fit_profile_prior(observed: NodeObservations, guess: ProfilePrior) -> LearntPrior:
    """Average u, τ and the shared error over a grid around `guess`, weighting each trial by its likelihood."""
    apart = _separations(observed.distance, observed.distance)
    shared = _shared_correlation(apart)
    correlation_by_tau = {}
    for factor in _TAU_FACTORS:
        tau = guess.tau * factor
        correlation_by_tau[tau] = smooth_correlation(apart, tau)

    trial_us = guess.u * np.array(_U_FACTORS)
    trials = list(product(trial_us, correlation_by_tau, _SHARED_ERRORS))
    log_likelihood = np.empty(len(trials))
    for trial, (u, tau, shared_error) in enumerate(trials):
        covariance = u**2 * correlation_by_tau[tau] + shared_error**2 * shared
        log_likelihood[trial] = _LineFit(observed, covariance).log_likelihood

    # Relative to the best trial, or the exponential would underflow.
    weight = np.exp(log_likelihood - log_likelihood.max())
    # All three are scales, so it is their logarithms that are averaged.
    mean_logs = np.average(np.log(trials), axis=0, weights=weight)
    u, tau, shared_error = np.exp(mean_logs).tolist()
    return LearntPrior(profile=ProfilePrior(u=u, tau=tau), shared_error=shared_error)


def with_student_weights(observed: NodeObservations, learnt: LearntPrior) -> NodeObservations:
    """The same nodes, each with its noise raised as far as the others fail to predict it."""
    fit = _LineFit.under(observed, learnt)
    identity = np.eye(len(observed.noise))
    precision = fit.solve(identity).diagonal()
    # The square of each node's residual if it were left out, in standard deviations. About 1 is as expected.
    surprise = fit.weights**2 / precision
    excess = np.maximum(surprise - 1, 0)
    added_noise = excess / (_FREEDOM + 1) / precision
    return replace(observed, noise=observed.noise + added_noise)


def smooth_profile(
    distance: np.ndarray, prior_mean: np.ndarray, observed: NodeObservations, learnt: LearntPrior
) -> Posterior:
    """The profile at `distance`: a fitted line plus a smooth departure from it. This is universal kriging."""
    fit = _LineFit.under(observed, learnt)
    line_terms = fit.line_terms(distance)
    with_observed = _profile_covariance(observed.distance, distance, learnt.profile)
    mean = prior_mean + line_terms @ fit.coefficients + fit.weights @ with_observed

    # The nodes take some of the prior's covariance away, and not knowing the line puts some back.
    prior_covariance = _profile_covariance(distance, distance, learnt.profile)
    gain = fit.solve(with_observed)
    explained = with_observed.T @ gain
    line_effect = line_terms.T - fit.design.T @ gain
    from_line = line_effect.T @ np.linalg.solve(fit.line_precision, line_effect)
    return Posterior(mean=mean, covariance=prior_covariance - explained + from_line)


def smooth_correlation(apart: np.ndarray, tau: float) -> np.ndarray:
    """The Matérn 3/2 correlation of two places this far apart."""
    scaled = np.sqrt(3) * apart / tau
    return (1 + scaled) * np.exp(-scaled)


def _profile_covariance(rows: np.ndarray, columns: np.ndarray, prior: ProfilePrior) -> np.ndarray:
    """The prior covariance of the profile between two sets of flow distances."""
    apart = _separations(rows, columns)
    return prior.u**2 * smooth_correlation(apart, prior.tau)


def _shared_correlation(apart: np.ndarray) -> np.ndarray:
    correlated = (1 - _SHARED_WHITE) * np.exp(-apart / _SHARED_LENGTH)
    white = _SHARED_WHITE * np.eye(len(apart))
    return correlated + white


def _separations(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return np.abs(rows[:, None] - columns)


def _one_blas_thread() -> AbstractContextManager:
    """On matrices this small, BLAS's threads cost many times what they save when the cores are busy."""
    return _blas_libraries().limit(limits=1, user_api="blas")


class _LineFit:
    """A line fitted by generalised least squares, under a covariance to which the nodes' own noise is added.

    Attributes
    ----------
    design
        The line's two terms at each node.
    coefficients, line_precision
        The fitted level and rise, and the inverse of their covariance.
    weights
        The residuals from the line, times the inverse of the covariance.
    log_likelihood
        The restricted likelihood of the covariance, less a constant.
    """

    def __init__(self, observed: NodeObservations, covariance: np.ndarray) -> None:
        self._centre = observed.distance.mean()
        self._span = np.ptp(observed.distance)
        self._cholesky = cho_factor(covariance + np.diag(observed.noise), check_finite=False)
        self.design = self.line_terms(observed.distance)

        solved = self.solve(np.column_stack([self.design, observed.anomaly]))
        solved_design = solved[:, :2]
        solved_anomaly = solved[:, 2]
        self.line_precision = self.design.T @ solved_design
        self.coefficients = np.linalg.solve(self.line_precision, self.design.T @ solved_anomaly)
        self.weights = solved_anomaly - solved_design @ self.coefficients

        triangle, _ = self._cholesky
        log_determinant = 2 * np.log(triangle.diagonal()).sum()
        _, line_log_determinant = np.linalg.slogdet(self.line_precision)
        misfit = observed.anomaly @ self.weights
        self.log_likelihood = -0.5 * (log_determinant + line_log_determinant + misfit)

    @classmethod
    def under(cls, observed: NodeObservations, learnt: LearntPrior) -> "_LineFit":
        """The fit under the covariance that a learnt prior implies."""
        apart = _separations(observed.distance, observed.distance)
        profile = learnt.profile.u**2 * smooth_correlation(apart, learnt.profile.tau)
        shared = learnt.shared_error**2 * _shared_correlation(apart)
        return cls(observed, profile + shared)

    def line_terms(self, distance: np.ndarray) -> np.ndarray:
        """A column of ones and a column of distances, centred and scaled so that the two are of like size."""
        scaled = (distance - self._centre) / self._span
        return np.column_stack([np.ones(len(distance)), scaled])

    def solve(self, right_sides: np.ndarray) -> np.ndarray:
        """Multiply by the inverse of the covariance."""
        return cho_solve(self._cholesky, right_sides, check_finite=False)
