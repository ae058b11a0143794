"""Simulated rivers whose heights, slopes and widths are known."""

import numpy as np
import pytest

import swot_pipeline as sp
from swot_pipeline.schema.flags import RiverFlag
from swot_pipeline.simulate import HeightError, Lake, Reach, River, rectangle
from tests.conftest import STRAIGHT


def test_a_noise_free_river_gives_its_level_slope_and_width(simulated):
    result = simulated(rivers=[STRAIGHT], noise=0).run()
    reaches = result.reaches
    assert reaches["wse"].to_numpy() == pytest.approx(100 + 3e-4 * np.array([3000, 9000]), abs=0.005)
    assert reaches[["slope", "slope2"]].to_numpy() == pytest.approx(3e-4, abs=2e-6)
    assert reaches["width"].to_numpy() == pytest.approx(200, rel=0.01)


def test_node_errors_are_as_large_as_they_are_stated(simulated):
    nodes = simulated(rivers=[STRAIGHT]).run().nodes
    scaled = (nodes["wse"] - (100 + 3e-4 * (200 * np.arange(60) + 100))) / nodes["wse_r_u"]
    assert 0.7 < scaled.std() < 1.3  # Three standard errors of the deviation of 60 values.


@pytest.mark.parametrize(("threshold", "rejected"), [(1.0, [5, 20]), (3.0, [20]), (6.0, [])])
def test_the_threshold_decides_which_nodes_are_outliers(simulated, threshold, rejected):
    errors = [
        HeightError(outline=rectangle((200 * node, 200 * node + 200), (29_000, 31_000)), offset=offset)
        for node, offset in ((5, 2.0), (20, -5.0))
    ]
    nodes = (
        simulated(rivers=[STRAIGHT], height_errors=errors)
        .run(sp.Settings({"rivers.outlier_threshold": threshold}))
        .nodes
    )
    assert np.flatnonzero(nodes["node_q_b"] & RiverFlag.WSE_OUTLIER).tolist() == rejected


def test_the_extreme_distance_decides_how_much_of_a_touching_lake_is_river(simulated):
    lake = Lake(outline=rectangle((2000, 3000), (30_050, 32_000)), level=100.75)
    scene = simulated(rivers=[STRAIGHT], lakes=[lake], noise=0)
    for coefficient in (1, 3):
        nodes = scene.run(sp.Settings({"rivers.extreme_distance_coef": coefficient})).nodes
        # From the far bank to the limit, within a pixel. A node holds 9 or 10 lines, so three are averaged.
        assert nodes["width"][11:14].mean() == pytest.approx(100 + 200 * coefficient, abs=25)
        assert nodes["width"][25] == pytest.approx(200, abs=25)


def test_the_profile_bridges_dark_nodes_and_is_less_sure_there(simulated):
    nodes = simulated(rivers=[STRAIGHT], dark=[rectangle((1900, 4100), (29_000, 31_000))]).run().nodes
    assert nodes["wse"][10:20].isna().all() and (nodes["dark_frac"][11:19] > 0.9).all()
    assert nodes["wse_sm"][15] == pytest.approx(100 + 3e-4 * 3100, abs=2 * nodes["wse_sm_u"][15])
    assert nodes["wse_sm_u"][15] > 2 * nodes["wse_sm_u"][25]


def test_neighbours_steady_a_reach_but_not_across_a_dam(simulated):
    def slope_error(second_type, **settings):
        river = River(**dict(STRAIGHT) | {"reaches": [Reach(nodes=30), Reach(nodes=30, type=second_type)]})
        return simulated(rivers=[river]).run(sp.Settings(settings)).reaches["slope_r_u"][0]

    alone = slope_error(1, **{"rivers.use_neighbours": False})
    assert slope_error(1) < alone
    assert slope_error(4) == pytest.approx(alone)
