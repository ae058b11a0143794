"""The processor finds what the simulator put there, and the demo gives each slider something to act on."""

import numpy as np
import pandas as pd
import pytest

import swot_pipeline as sp
from swot_pipeline.simulate import Lake, River, SceneSpec, circle, simulate


def opened(files):
    return sp.open_scene(files.pixc, sword=files.sword, pld=files.pld)


def with_truth(table, path, key):
    return table.astype({key: str}).merge(pd.read_csv(path, dtype={key: str}), on=key, suffixes=("", "_true"))


@pytest.mark.parametrize(
    ("origin", "heading", "cross"), [((1, 45), 13, -15_000), ((179.71, 10), 0, 30_000), ((20, 78), 90, 55_000)]
)
def test_a_noise_free_scene_is_recovered_anywhere(tmp_path, origin, heading, cross):
    river = River(centreline=((0, cross), (3600, cross + 2700)))
    lake = Lake(outline=circle((500, cross + 1800), 500), level=102)
    files = simulate(SceneSpec(rivers=[river], lakes=[lake], origin=origin, heading=heading, noise=0), tmp_path)
    result = opened(files).run()
    reach = with_truth(result.reaches, files.truth_reaches, "reach_id").iloc[0]
    found = with_truth(result.lakes_prior, files.truth_lakes, "lake_id").iloc[0]
    # A node's pixels are centred on it to a few metres, which is a millimetre of level.
    assert reach.wse == pytest.approx(reach.wse_true, abs=1e-3)
    assert reach.slope == pytest.approx(3e-4, abs=1e-6)
    assert found.wse == pytest.approx(102, abs=1e-3)
    # Only slivers of water in pixels classed as land are lost.
    assert reach.area_total == pytest.approx(reach.area_m2, rel=1e-3)
    assert found.area_total * 1e6 == pytest.approx(found.area_m2, rel=1e-3)


def test_node_uncertainty_is_honest_and_grows_across_the_swath(tmp_path):
    rivers = [River(centreline=((0, cross), (30_000, cross))) for cross in (-30_000, -55_000)]
    files = simulate(SceneSpec(rivers=rivers), tmp_path)
    nodes = with_truth(opened(files).run().nodes, files.truth_nodes, "node_id")
    # Three standard errors of the deviation of 300 draws.
    assert np.std((nodes.wse - nodes.wse_true) / nodes.wse_r_u) == pytest.approx(1, abs=0.12)
    assert nodes.wse_r_u[nodes.xtrk_dist < -40_000].min() > nodes.wse_r_u[nodes.xtrk_dist > -40_000].max()


@pytest.fixture(scope="module")
def demo_files(tmp_path_factory):
    return simulate("demo", tmp_path_factory.mktemp("demo"))


@pytest.fixture(scope="module")
def demo(demo_files):
    return opened(demo_files)


def sweep(scene, key, values):
    return [scene.run(sp.Settings.preset("atbd").updated({key: value})) for value in values]


def first_reach(result):
    return result.reaches.sort_values("reach_id").iloc[0]


def test_the_demo_meets_the_missions_requirements(demo, demo_files):
    result = demo.run()
    assert len(pd.read_parquet(demo_files.truth_pixels)) == pytest.approx(200_000, rel=0.1)
    assert result.notices == ()
    reaches = with_truth(result.reaches, demo_files.truth_reaches, "reach_id")
    lakes = with_truth(result.lakes_prior, demo_files.truth_lakes, "lake_id")
    assert len(reaches) == 4
    assert lakes.wse.notna().all()
    # The requirements are on the 68th percentile.
    assert (reaches.wse - reaches.wse_true).abs().quantile(0.68) < 0.10
    assert (reaches.slope - reaches.slope_true).abs().quantile(0.68) < 1.7e-5
    assert (reaches.area_total / reaches.area_m2 - 1).abs().quantile(0.68) < 0.15
    assert (lakes.wse - lakes.wse_true).abs().quantile(0.68) < 0.10
    assert (lakes.area_total * 1e6 / lakes.area_m2 - 1).abs().quantile(0.68) < 0.15


def test_extreme_distance_widens_the_first_reach(demo):
    widths = [first_reach(each).width for each in sweep(demo, "rivers.extreme_distance_coef", (1, 3, 8, 14, 20))]
    assert np.diff(widths).min() > 10


def test_outlier_threshold_lets_nodes_back_in(demo):
    runs = sweep(demo, "rivers.outlier_threshold", (0.2, 0.8, 1.3, 2, 2.7, 3.5, 4.4, 5))
    assert np.diff([first_reach(each).n_good_nod for each in runs]).min() >= 1


@pytest.mark.parametrize(("key", "values"), [("rivers.bayes_u", (0.02, 0.3, 3)), ("rivers.bayes_tau", (500, 30_000))])
def test_bayes_settings_move_the_profile(demo, key, values):
    profiles = [each.nodes.sort_values("node_id").wse_sm[:50] for each in sweep(demo, key, values)]
    assert np.abs(np.diff(profiles, axis=0)).max(axis=1).min() > 0.05


def test_otsu_minimum_size_merges_three_pairs_of_lakes_in_turn(demo):
    counts = [len(each.lakes_obs) for each in sweep(demo, "lakes.otsu_min_size", (0.01, 0.1, 0.4, 1))]
    assert np.diff(counts).tolist() == [-1, -1, -1]
