"""Bayes u and τ, and the true size of the node errors, from a chain's own nodes. This is ours, not the ATBD's.

Each is averaged over a grid, weighted by the restricted likelihood and by a log-normal prior about a first guess, so
that a short or noisy reach stays near the guess.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numba import njit

from swot_pipeline.rivers.posterior import Sightings, Wander, condition

LEAST_NOISE = 1e-6
"""m². Below a millimetre, rounding would decide the fit."""

_PRIOR_SPREAD = np.array([1.2, 0.7, 0.5])
"""Of the logarithms of u, τ and the factor on node errors."""
_STEPS = np.stack(np.meshgrid(np.linspace(-3, 3, 13), np.linspace(-2, 2, 3), np.linspace(-4, 4, 21)), -1).reshape(-1, 3)
_FREEDOM = 4
"""Degrees of freedom of Student's t, for the node errors."""
_REWEIGHTINGS = 2


@dataclass(frozen=True)
class Learnt:
    wander: Wander
    noise_factor: float
    """On the stated variances."""


def learn(seen: Sightings, guess: Wander) -> Learnt:
    trials = np.log([guess.u, guess.tau, 1]) + _STEPS * _PRIOR_SPREAD
    support = _log_likelihoods(seen.distance, seen.anomaly, seen.noise, np.exp(trials)) - 0.5 * (_STEPS**2).sum(axis=1)
    u, tau, factor = np.exp(np.average(trials, axis=0, weights=np.exp(support - support.max()))).tolist()
    return Learnt(Wander(u, tau), factor**2)


def with_student_weights(seen: Sightings, wander: Wander) -> Sightings:
    """The same nodes, each with its noise raised as far as it stands from the profile."""
    weighted = seen
    for _ in range(_REWEIGHTINGS):
        fit = condition(seen.distance, np.zeros(len(seen.noise)), weighted, wander, free_line=True)
        misfit = (seen.anomaly - fit.mean) ** 2 + fit.covariance.diagonal()
        weighted = replace(seen, noise=(_FREEDOM * seen.noise + misfit) / (_FREEDOM + 1))
    return weighted


@njit(cache=True, nogil=True, error_model="numpy")
def _log_likelihoods(distance: np.ndarray, anomaly: np.ndarray, noise: np.ndarray, trials: np.ndarray) -> np.ndarray:
    """One Kalman filter whitens the heights and both terms of the free line, which is then integrated out."""
    result = np.empty(len(trials))
    middle, span = (distance[0] + distance[-1]) / 2, distance[-1] - distance[0]
    decay = np.ones(len(distance))
    for trial in range(len(trials)):
        u, tau, factor = trials[trial, 0], trials[trial, 1], trials[trial, 2]
        if not trial or tau != trials[trial - 1, 1]:
            for i in range(1, len(distance)):
                decay[i] = math.exp((distance[i - 1] - distance[i]) / tau)
        level = tilt = height = ll = lt = tt = lh = th = hh = log_determinant = 0.0
        variance = u * u
        for i in range(len(distance)):
            level, tilt, height = decay[i] * level, decay[i] * tilt, decay[i] * height
            variance = u * u + decay[i] ** 2 * (variance - u * u)
            total = variance + factor * factor * noise[i]
            new_level, new_tilt, new_height = 1 - level, (distance[i] - middle) / span - tilt, anomaly[i] - height
            ll, lt, tt = ll + new_level**2 / total, lt + new_level * new_tilt / total, tt + new_tilt**2 / total
            lh, th = lh + new_level * new_height / total, th + new_tilt * new_height / total
            hh, log_determinant = hh + new_height**2 / total, log_determinant + math.log(total)
            gain = variance / total
            level, tilt, height = level + gain * new_level, tilt + gain * new_tilt, height + gain * new_height
            variance *= 1 - gain
        determinant = ll * tt - lt * lt
        misfit = hh - (tt * lh * lh - 2 * lt * lh * th + ll * th * th) / determinant
        result[trial] = -0.5 * (log_determinant + np.log(determinant) + misfit) if determinant > 0 else -1e300
    return result
