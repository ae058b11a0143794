"""The parts of the `robust` preset, against dense algebra and known truth."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import swot_pipeline as sp
from swot_pipeline.rivers.reaches.bayes import NodeObservations, ProfilePrior
from swot_pipeline.rivers.reaches.robust_profile import (
    LearntPrior,
    fit_consensus,
    fit_profile_prior,
    smooth_correlation,
    smooth_profile,
)
from swot_pipeline.settings.rivers import FitSettings
from swot_pipeline.simulate import HeightError, Lake, Reach, River, rectangle
from tests.conftest import STRAIGHT

ROBUST = sp.Settings.preset("robust")
X = 200.0 * np.arange(150)


def covariance(x, y, prior):
    return prior.u**2 * smooth_correlation(np.abs(x[:, None] - y), prior.tau)


def drawn(seed, prior, error=0.1):
    random = np.random.default_rng(seed)
    truth = random.multivariate_normal(2e-4 * X, covariance(X, X, prior), method="eigh")
    return NodeObservations(X, truth + random.normal(0, error, len(X)), np.full(len(X), 0.1**2))


def test_a_free_line_is_the_limit_of_a_vague_one():
    prior = ProfilePrior(0.3, 4000)
    seen = drawn(0, prior).where(slice(10, 60, 3))

    def vague(x, y):
        return covariance(x, y, prior) + 1e5 * (1 + np.outer(x, y) / 1e8)

    gain = np.linalg.solve(vague(seen.distance, seen.distance) + np.diag(seen.noise), vague(seen.distance, X)).T
    found = smooth_profile(X, np.zeros(len(X)), seen, LearntPrior(prior, shared_error=0))
    assert_allclose(found.mean, gain @ seen.anomaly, atol=1e-4)
    assert_allclose(found.covariance, vague(X, X) - gain @ vague(seen.distance, X), atol=1e-4)


@pytest.mark.parametrize("u", [0.15, 1.0])
def test_the_roughness_is_learnt(u):
    found = [
        fit_profile_prior(drawn(seed, ProfilePrior(u, 5000)), ProfilePrior(0.4, 5000)).profile for seed in range(10)
    ]
    # A few correlation lengths fix u / τ^1.5 and not the two apart; the grid steps by 2.5 times.
    assert u / 1.6 < np.median([one.u * (5000 / one.tau) ** 1.5 for one in found]) < u * 1.6


def test_errors_beyond_those_stated_are_learnt():
    honest, understated = (
        fit_profile_prior(drawn(0, ProfilePrior(0.4, 5000), error), ProfilePrior(0.4, 5000)) for error in (0.1, 0.2)
    )
    assert honest.shared_error < 0.05 and understated.shared_error > 0.15


def test_the_consensus_follows_a_bend_and_not_a_run_of_outliers():
    truth = 1e-4 * X[:70] + 6e-4 * np.maximum(X[:70] - 4000, 0)
    wse = truth + np.random.default_rng(2).normal(0, 0.08, 70)
    wrong = (np.arange(70) >= 30) & (np.arange(70) < 50)
    wse[wrong] += 4
    found = fit_consensus(X[:70], wse, np.full(70, 0.08), FitSettings())
    assert np.abs(found.curve(X[:70]) - truth)[~wrong].max() < 0.25
    assert np.array_equal(np.abs(wse - found.curve(X[:70])) > 4 * found.spread, wrong)


def test_a_lake_at_another_level_is_left_to_the_lakes(simulated):
    lake = Lake(outline=rectangle((2000, 3000), (30_100, 31_000)), level=102.25)
    scene = simulated(rivers=[STRAIGHT], lakes=[lake])
    official, ours = scene.run(), scene.run(ROBUST)
    assert official.nodes["width"][10:15].mean() > 900
    # Where the lake lies over the river in the image, the search box still keeps the water.
    assert ours.nodes["width"][10:15].mean() < 300
    assert ours.lakes_obs["wse"][0] == pytest.approx(102.25, abs=0.1)


def test_a_patch_of_wrong_heights_does_not_move_a_node(simulated):
    patch = HeightError(outline=rectangle((2000, 2080), (29_000, 31_000)), offset=4)
    scene, truth = simulated(rivers=[STRAIGHT], height_errors=[patch]), 100 + 3e-4 * 2100
    assert scene.run().nodes["wse"][10] > truth + 1
    node = scene.run(ROBUST).nodes.iloc[10]
    assert node["wse"] == pytest.approx(truth, abs=3 * node["wse_r_u"]) and node["wse_r_u"] < 0.2


@pytest.mark.parametrize("slope", [5e-5, 1.5e-4, 6e-4])
def test_it_follows_a_slope_that_really_changes_between_passes(simulated, slope):
    slopes = [(0, 1.5e-4), (10_000, slope), (20_000, 1.5e-4)]
    river = River(centreline=[(0, 30_000), (30_000, 30_000)], slope=slopes, reaches=[Reach(nodes=50)] * 3)
    reaches = simulated(rivers=[river]).run(ROBUST).reaches
    assert reaches["slope"].tolist() == pytest.approx([1.5e-4, slope, 1.5e-4], abs=1.7e-5)  # The requirement.


def test_an_extrapolated_height_is_as_uncertain_as_it_should_be(simulated):
    river = River(centreline=[(0, 30_000), (10_000, 30_000)])
    scene = simulated(rivers=[river], dark=[rectangle((1500, 11_000), (29_000, 31_000))])
    reach = scene.run(ROBUST).reaches.iloc[0]
    assert reach["wse"] == pytest.approx(101.5, abs=2 * reach["wse_r_u"])
    assert reach["wse_r_u"] > 10 * simulated(rivers=[river]).run(ROBUST).reaches["wse_r_u"][0]
