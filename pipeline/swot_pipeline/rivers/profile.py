"""The Bayesian reconstruction of each reach's height profile (RiverSP ATBD §3.4.4.3)."""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.cloud import PixelCloud
from swot_pipeline.errors import Notice
from swot_pipeline.priors import RiverPriors
from swot_pipeline.rivers.learning import learn, one_blas_thread, smooth_profile, with_student_weights
from swot_pipeline.rivers.neighbours import Chains
from swot_pipeline.rivers.node_heights import NodeHeights
from swot_pipeline.rivers.outlier_fit import weighted_line
from swot_pipeline.rivers.outliers import Outliers
from swot_pipeline.rivers.posterior import Posterior, Sightings, Wander, condition
from swot_pipeline.rivers.slopes import Estimate
from swot_pipeline.settings.rivers import FitSettings, ProfileSettings


@dataclass(frozen=True, eq=False)
class Profiles:
    wse: np.ndarray
    """Over the prior nodes; NaN on a reach with too few kept nodes."""
    error: np.ndarray
    by_reach: dict[int, Estimate]
    notices: tuple[Notice, ...] = ()


def bayesian_profiles(
    cloud: PixelCloud,
    priors: RiverPriors,
    chains: Chains,
    heights: NodeHeights,
    outliers: Outliers,
    fitting: FitSettings,
    settings: ProfileSettings,
) -> Profiles:
    wse, error = np.full((2, len(priors.nodes)), np.nan)
    same_datum = cloud.datum == "geoid"
    sword_wse = np.where(same_datum, priors.nodes["wse"].to_numpy(), np.nan)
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
        sightings = Sightings(seen.distance, heights.wse[seen.nodes] - prior_seen, noise)
        update = _learnt if settings.bayes_fitted else condition
        posterior = update(own.distance, prior_own, sightings, Wander(settings.bayes_u, settings.bayes_tau))
        wse[own.nodes], error[own.nodes] = posterior.mean, np.sqrt(np.maximum(posterior.covariance.diagonal(), 0))
        averaged = np.flatnonzero(outliers.kept[own.nodes] | settings.reconstruct_unobserved)
        estimates[reach] = posterior.estimate(own.distance, averaged)
    message = f"{without_prior} reaches lack prior node heights, so their prior profile is a weighted line."
    if not same_datum:
        message = "Heights are above the ellipsoid, so the prior profile is a weighted line, and not SWORD's heights."
    return Profiles(wse, error, estimates, (Notice("no_prior_profile", message),) if without_prior else ())


def _learnt(distance: np.ndarray, prior_mean: np.ndarray, seen: Sightings, guess: Wander) -> Posterior:
    with one_blas_thread():
        model = learn(seen, guess)
        return smooth_profile(distance, prior_mean, with_student_weights(seen, model), model)
