"""Each reach's height profile, and the height and slopes that follow from it (RiverSP ATBD §3.4.4.3, §3.4.4.5).

A reach's height is the mean of its profile, and its slope is the profile's rise from end to end over its length. This
module gathers each reach's nodes and chooses the method. The mathematics is in `bayes.py`, `robust_profile.py` and
`slopes.py`.
"""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.errors import Notice
from swot_pipeline.model.inputs import PassInfo
from swot_pipeline.model.priors import RiverPriors
from swot_pipeline.rivers.nodes.aggregation import NodeHeights
from swot_pipeline.rivers.reaches.bayes import NodeObservations, ProfilePrior, bayesian_reconstruction
from swot_pipeline.rivers.reaches.neighbours import Chain, Chains
from swot_pipeline.rivers.reaches.outliers import Outliers, weighted_line
from swot_pipeline.rivers.reaches.robust_profile import robust_reconstruction
from swot_pipeline.rivers.reaches.slopes import ReachEstimate, enhanced_slope, first_to_last, fitted_line
from swot_pipeline.settings.rivers import FitSettings, ProfileSettings, ReachSettings, SystematicSettings
from swot_pipeline.uncertainty.totals import river_height_uncertainty, river_slope_uncertainty


@dataclass(frozen=True, eq=False)
class Profiles:
    """The reconstructed height profiles."""

    wse: np.ndarray
    """Over the prior nodes; NaN on a reach with too few kept nodes."""
    error: np.ndarray
    """One standard deviation of it."""
    by_reach: dict[int, ReachEstimate]
    """The height and slope of each reach that has a profile, by its row."""
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True, eq=False)
class ReachHeights:
    """Arrays over the prior reaches, under their product names; NaN with too few kept nodes.

    `_r_u` is the random uncertainty and `_u` the total. `slope2` is the enhanced slope.
    """

    wse: np.ndarray
    wse_r_u: np.ndarray
    wse_u: np.ndarray
    slope: np.ndarray
    slope_r_u: np.ndarray
    slope_u: np.ndarray
    slope2: np.ndarray
    slope2_r_u: np.ndarray
    slope2_u: np.ndarray


def bayesian_profiles(
    pass_info: PassInfo,
    priors: RiverPriors,
    chains: Chains,
    heights: NodeHeights,
    outliers: Outliers,
    fitting: FitSettings,
    settings: ProfileSettings,
) -> Profiles:
    """Reconstruct each reach's profile from the kept nodes of its chain (§3.4.4.3)."""
    reconstruct = robust_reconstruction if settings.bayes_fitted else bayesian_reconstruction
    prior = ProfilePrior(u=settings.bayes_u, tau=settings.bayes_tau)
    # SWORD's heights are above the geoid, and are no guide to heights above the ellipsoid.
    same_datum = pass_info.datum == "geoid"
    sword_wse = np.where(same_datum, priors.nodes["wse"].to_numpy(), np.nan)

    wse = np.full(len(priors.nodes), np.nan)
    error = np.full(len(priors.nodes), np.nan)
    estimates = {}
    without_sword = 0
    for reach, chain in chains.by_reach.items():
        own = chain.where(chain.own)
        kept = chain.where(outliers.kept[chain.nodes])
        if kept.own.sum() < fitting.min_fit_nodes:
            continue

        mean_at_kept = sword_wse[kept.nodes]
        mean_at_own = sword_wse[own.nodes]
        sword_incomplete = np.isnan(mean_at_kept.sum() + mean_at_own.sum())
        if settings.bayes_prior == "sword" and sword_incomplete:
            without_sword += 1
        if settings.bayes_prior == "line" or sword_incomplete:
            line = weighted_line(kept, heights)
            mean_at_kept = line(kept.distance)
            mean_at_own = line(own.distance)

        observed = _observations(kept, heights, mean_at_kept, settings)
        posterior = reconstruct(own.distance, mean_at_own, observed, prior)
        wse[own.nodes] = posterior.mean
        error[own.nodes] = np.sqrt(posterior.variance)

        # Averaging over every node makes passes comparable, whichever part of the reach each of them saw.
        averaged = outliers.kept[own.nodes] | settings.reconstruct_unobserved
        estimates[reach] = posterior.estimate(own.distance, np.flatnonzero(averaged))

    return Profiles(
        wse=wse,
        error=error,
        by_reach=estimates,
        notices=_prior_notices(without_sword, same_datum),
    )


def reach_heights(
    priors: RiverPriors,
    chains: Chains,
    heights: NodeHeights,
    outliers: Outliers,
    profiles: Profiles,
    systematic: SystematicSettings,
    settings: ReachSettings,
) -> ReachHeights:
    """Each reach's height and slope by the chosen method (§3.4.4.3), and its enhanced slope (§3.4.4.5)."""
    count = len(priors.reaches)
    wse = np.full(count, np.nan)
    wse_error = np.full(count, np.nan)
    slope = np.full(count, np.nan)
    slope_error = np.full(count, np.nan)
    slope2 = np.full(count, np.nan)
    slope2_error = np.full(count, np.nan)

    for reach, estimate in profiles.by_reach.items():
        chain = chains.by_reach[reach]
        kept = chain.where(outliers.kept[chain.nodes])
        if settings.slope_method != "bayes":
            centre = chain.distance[chain.own].mean()
            estimate = _estimate_from_nodes(kept.where(kept.own), heights, centre, settings)
        wse[reach] = estimate.wse
        wse_error[reach] = estimate.wse_error
        slope[reach] = estimate.slope
        slope_error[reach] = estimate.slope_error

        node_wse = heights.wse[kept.nodes]
        node_error = heights.random_error[kept.nodes]
        enhanced = enhanced_slope(kept.distance, node_wse, node_error, kept.own, settings)
        slope2[reach] = enhanced.slope
        slope2_error[reach] = enhanced.slope_error

    return ReachHeights(
        wse=wse,
        wse_r_u=wse_error,
        wse_u=_where_known(wse, river_height_uncertainty(wse_error, systematic)),
        slope=slope,
        slope_r_u=slope_error,
        slope_u=_where_known(slope, river_slope_uncertainty(slope_error, systematic)),
        slope2=slope2,
        slope2_r_u=slope2_error,
        slope2_u=_where_known(slope2, river_slope_uncertainty(slope2_error, systematic)),
    )


def _observations(
    kept: Chain, heights: NodeHeights, prior_mean: np.ndarray, settings: ProfileSettings
) -> NodeObservations:
    error = heights.random_error[kept.nodes]
    # The archive puts the error itself where the ATBD has its square, and so trusts precise nodes far less.
    noise = error**2 if settings.bayes_noise == "variance" else error
    return NodeObservations(
        distance=kept.distance,
        anomaly=heights.wse[kept.nodes] - prior_mean,
        noise=noise,
    )


def _prior_notices(without_sword: int, same_datum: bool) -> tuple[Notice, ...]:
    if not without_sword:
        return ()
    if same_datum:
        message = f"{without_sword} reaches lack prior node heights, so their prior profile is a weighted line."
    else:
        message = "Heights are above the ellipsoid, so the prior profile is a weighted line, and not SWORD's heights."
    return (Notice("no_prior_profile", message),)


def _estimate_from_nodes(own: Chain, heights: NodeHeights, centre: float, settings: ReachSettings) -> ReachEstimate:
    """Height and slope straight from a reach's own kept nodes, with no profile."""
    wse = heights.wse[own.nodes]
    if settings.slope_method == "first_to_last":
        return first_to_last(own.distance, wse, centre)
    error = heights.random_error[own.nodes]
    weight = error**-2 if settings.slope_method == "weighted" else np.ones_like(error)
    return fitted_line(own.distance, wse, weight, centre)


def _where_known(value: np.ndarray, uncertainty: np.ndarray) -> np.ndarray:
    """A missing value has no uncertainty."""
    return np.where(np.isnan(value), np.nan, uncertainty)
