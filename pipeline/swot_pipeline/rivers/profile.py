"""The Bayesian reconstruction of each reach's height profile (RiverSP ATBD §3.4.4.3)."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solveh_banded

from swot_pipeline.errors import Notice
from swot_pipeline.priors import RiverPriors
from swot_pipeline.rivers.neighbours import Chains
from swot_pipeline.rivers.node_heights import NodeHeights
from swot_pipeline.rivers.outlier_fit import weighted_line
from swot_pipeline.rivers.outliers import Outliers
from swot_pipeline.rivers.slopes import Estimate
from swot_pipeline.settings.rivers import FitSettings, ProfileSettings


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


@dataclass(frozen=True, eq=False)
class Profiles:
    wse: np.ndarray
    """Over the prior nodes; NaN on a reach with too few kept nodes."""
    error: np.ndarray
    by_reach: dict[int, Estimate]
    notices: tuple[Notice, ...] = ()


def bayesian_profiles(
    priors: RiverPriors,
    chains: Chains,
    heights: NodeHeights,
    outliers: Outliers,
    fitting: FitSettings,
    settings: ProfileSettings,
) -> Profiles:
    wse, error = np.full((2, len(priors.nodes)), np.nan)
    sword_wse = priors.nodes["wse"].to_numpy()
    estimates, without_prior = {}, 0
    for reach, chain in chains.by_reach.items():
        own, seen = chain.where(chain.own), chain.where(outliers.kept[chain.nodes])
        if seen.own.sum() < fitting.min_fit_nodes:
            continue
        prior_seen, prior_own = sword_wse[seen.nodes], sword_wse[own.nodes]
        if settings.bayes_prior == "line" or np.isnan(prior_seen.sum() + prior_own.sum()):
            without_prior += settings.bayes_prior == "sword"
            line = weighted_line(seen, heights)
            prior_seen, prior_own = line(seen.distance), line(own.distance)
        noise = heights.random_error[seen.nodes] ** (2 if settings.bayes_noise == "variance" else 1)
        anomaly = heights.wse[seen.nodes] - prior_seen
        posterior = condition(own.distance, prior_own, seen.distance, anomaly, noise, settings)
        wse[own.nodes], error[own.nodes] = posterior.mean, np.sqrt(np.maximum(posterior.covariance.diagonal(), 0))
        averaged = np.flatnonzero(outliers.kept[own.nodes] | settings.reconstruct_unobserved)
        estimates[reach] = posterior.estimate(own.distance, averaged)
    message = f"{without_prior} reaches lack prior node heights, so their prior profile is a weighted line."
    return Profiles(wse, error, estimates, (Notice("no_prior_profile", message),) if without_prior else ())


def condition(
    distance: np.ndarray,
    prior_mean: np.ndarray,
    seen_distance: np.ndarray,
    anomaly: np.ndarray,
    noise: np.ndarray,
    settings: ProfileSettings,
) -> Posterior:
    """The profile at `distance`, given anomalies from the prior with that noise variance (eq. 12, 13 and 17)."""
    places, place = np.unique(np.concatenate([distance, seen_distance]), return_inverse=True)
    wanted, seen = place[: len(distance)], place[len(distance) :]
    precision = prior_precision(places, settings.bayes_u, settings.bayes_tau)
    precision[0, seen] += 1 / noise
    loads = np.zeros((len(places), len(wanted) + 1))
    loads[wanted, np.arange(len(wanted))] = 1
    loads[seen, -1] = anomaly / noise
    solved = solveh_banded(precision, loads, lower=True)[wanted]
    return Posterior(prior_mean + solved[:, -1], solved[:, :-1])


def prior_precision(distance: np.ndarray, deviation: float, length: float) -> np.ndarray:
    """The inverse of the covariance deviation² exp(−|Δ|/length), which is tridiagonal: its diagonal, then the next.

    >>> prior_precision(np.array([0.0, np.log(2)]), 1, 1) * 3
    array([[ 4.,  4.],
           [-2.,  0.]])
    """
    step = np.diff(distance) / length
    correlation, innovation = np.exp(-step), -np.expm1(-2 * step)
    bands = np.zeros((2, len(distance)))
    bands[0] = np.append(1, 1 / innovation)
    bands[0, :-1] += correlation**2 / innovation
    bands[1, :-1] = -correlation / innovation
    return bands / deviation**2
