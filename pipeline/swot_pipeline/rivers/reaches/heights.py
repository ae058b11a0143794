"""The Bayesian reconstruction of each reach's height profile (RiverSP ATBD §3.4.4.3).

Each reach's height, slope and enhanced slope (RiverSP ATBD §3.4.4.3, §3.4.4.5).
"""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.errors import Notice
from swot_pipeline.model.inputs import PassInfo
from swot_pipeline.model.priors import RiverPriors
from swot_pipeline.rivers.nodes.aggregation import NodeHeights
from swot_pipeline.rivers.reaches.bayes import (
    NodeObservations,
    Posterior,
    ProfilePrior,
    condition,
    fit_profile_prior,
    one_blas_thread,
    smooth_profile,
    with_student_weights,
)
from swot_pipeline.rivers.reaches.neighbours import Chains
from swot_pipeline.rivers.reaches.outliers import Outliers, weighted_line
from swot_pipeline.rivers.reaches.slopes import ReachEstimate, enhanced_slope, first_to_last, fitted_line
from swot_pipeline.settings.rivers import FitSettings, ProfileSettings, ReachSettings, SystematicSettings


@dataclass(frozen=True, eq=False)
class Profiles:
    wse: np.ndarray
    """Over the prior nodes; NaN on a reach with too few kept nodes."""
    error: np.ndarray
    by_reach: dict[int, ReachEstimate]
    notices: tuple[Notice, ...] = ()


def bayesian_profiles(
    pass_info: PassInfo,
    priors: RiverPriors,
    chains: Chains,
    heights: NodeHeights,
    outliers: Outliers,
    fitting: FitSettings,
    settings: ProfileSettings,
) -> Profiles:
    wse, error = np.full((2, len(priors.nodes)), np.nan)
    same_datum = pass_info.datum == "geoid"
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
        sightings = NodeObservations(seen.distance, heights.wse[seen.nodes] - prior_seen, noise)
        update = _learnt if settings.bayes_fitted else condition
        posterior = update(own.distance, prior_own, sightings, ProfilePrior(settings.bayes_u, settings.bayes_tau))
        wse[own.nodes], error[own.nodes] = posterior.mean, np.sqrt(np.maximum(posterior.covariance.diagonal(), 0))
        averaged = np.flatnonzero(outliers.kept[own.nodes] | settings.reconstruct_unobserved)
        estimates[reach] = posterior.estimate(own.distance, averaged)
    message = f"{without_prior} reaches lack prior node heights, so their prior profile is a weighted line."
    if not same_datum:
        message = "Heights are above the ellipsoid, so the prior profile is a weighted line, and not SWORD's heights."
    return Profiles(wse, error, estimates, (Notice("no_prior_profile", message),) if without_prior else ())


def _learnt(distance: np.ndarray, prior_mean: np.ndarray, seen: NodeObservations, guess: ProfilePrior) -> Posterior:
    with one_blas_thread():
        model = fit_profile_prior(seen, guess)
        return smooth_profile(distance, prior_mean, with_student_weights(seen, model), model)


@dataclass(frozen=True, eq=False)
class ReachHeights:
    """Arrays over the prior reaches, under their product names; NaN with too few kept nodes."""

    wse: np.ndarray
    wse_r_u: np.ndarray
    wse_u: np.ndarray
    slope: np.ndarray
    slope_r_u: np.ndarray
    slope_u: np.ndarray
    slope2: np.ndarray
    slope2_r_u: np.ndarray
    slope2_u: np.ndarray


def reach_heights(
    priors: RiverPriors,
    chains: Chains,
    heights: NodeHeights,
    outliers: Outliers,
    profiles: Profiles,
    systematic: SystematicSettings,
    settings: ReachSettings,
) -> ReachHeights:
    values = np.full((6, len(priors.reaches)), np.nan)
    for reach, estimate in profiles.by_reach.items():
        chain = chains.by_reach[reach]
        centre = chain.distance[chain.own].mean()
        seen = chain.where(outliers.kept[chain.nodes])
        distance, own = seen.distance, seen.own
        wse, error = heights.wse[seen.nodes], heights.random_error[seen.nodes]
        if settings.slope_method == "first_to_last":
            estimate = first_to_last(distance[own], wse[own], centre)
        elif settings.slope_method != "bayes":
            weight = error[own] ** (-2 if settings.slope_method == "weighted" else 0)
            estimate = fitted_line(distance[own], wse[own], weight, centre)
        enhanced = enhanced_slope(distance, wse, error, own, settings)
        values[:4, reach] = estimate.wse, estimate.wse_error, estimate.slope, estimate.slope_error
        values[4:, reach] = enhanced.slope, enhanced.slope_error

    def with_total(row: int, systematic_error: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        value, random_error = values[row], values[row + 1]
        total = np.hypot(random_error, systematic_error)
        return value, random_error, np.where(np.isnan(value), np.nan, total)

    return ReachHeights(
        *with_total(0, systematic.systematic_wse_error),
        *with_total(2, systematic.systematic_slope_error),
        *with_total(4, systematic.systematic_slope_error),
    )
