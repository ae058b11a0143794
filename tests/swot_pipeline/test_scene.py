import numpy as np
import pandas as pd
import pytest
from geopandas.testing import assert_geodataframe_equal

import swot_pipeline as sp
from swot_pipeline.engine import StageCache
from swot_pipeline.lakes.stages import LAKE_STAGES
from swot_pipeline.result import run_of
from swot_pipeline.rivers.stages import RIVER_STAGES
from swot_pipeline.run import TABLES
from tests.conftest import open_simulated

HEADLINE_CHANGES = {
    "rivers.extreme_distance_coef": 1,
    "rivers.outlier_threshold": 4,
    "rivers.bayes_u": 0.05,
    "rivers.bayes_tau": 3000,
    "lakes.otsu_min_size": 0.3,
}


@pytest.fixture
def scene(demo_files):
    return open_simulated(demo_files)


def recomputed(scene, change):
    scene.run()
    return set(run_of(scene.run(sp.Settings(change))).computed)


def test_moving_tau_reruns_no_pixel_or_lake_stage(scene):
    stages = recomputed(scene, {"rivers.bayes_tau": 5000})
    assert stages == {
        "bayesian_profiles",
        "reach_heights",
        "cross_sections",
        "reach_discharges",
        "node_table",
        "reach_table",
    }


def test_moving_the_otsu_size_reruns_only_lake_stages(scene):
    stages = recomputed(scene, {"lakes.otsu_min_size": 0.2})
    assert "split_by_height" in stages and stages < {stage.__name__ for stage in LAKE_STAGES}
    assert not stages & {stage.__name__ for stage in RIVER_STAGES}


def test_a_remembered_result_equals_a_fresh_one(scene, demo_files):
    settings, before = sp.Settings(), scene.run()
    for key, value in HEADLINE_CHANGES.items():
        settings = settings.updated({key: value})
        after = scene.run(settings)
        assert not all(getattr(after, name).equals(getattr(before, name)) for name in TABLES), f"{key} did nothing"
        before = after
    remembered, fresh = scene.run(settings), open_simulated(demo_files).run(settings)
    assert run_of(remembered).computed == []
    for name in TABLES:
        assert_geodataframe_equal(getattr(remembered, name), getattr(fresh, name))
        pd.testing.assert_frame_equal(getattr(remembered, name), getattr(fresh, name), check_exact=True)
    assert remembered.pixels.identical(fresh.pixels)
    assert remembered.notices == fresh.notices


def test_changing_a_result_does_not_change_the_next(scene):
    result = scene.run()
    wse = result.nodes["wse"].copy()
    result.nodes.loc[:, "wse"] = 0.0
    result.pixels["wse"].values[:] = 0
    assert scene.run().nodes["wse"].equals(wse)
    assert scene.run().pixels["wse"].values.all()


def test_pixels_add_up_to_the_tables(scene):
    result = scene.run()
    pixels, nodes = result.pixels.to_dataframe(), result.nodes.set_index("node_id")
    counts = pixels[pixels["classification"].isin([3, 4, 6, 7]) & (pixels["node_id"] > 0)].groupby("node_id").size()
    assert counts.to_dict() == nodes["n_good_pix"][nodes["n_good_pix"] > 0].to_dict()
    assert set(pixels["obs_id"]) == {"", *result.lakes_obs["obs_id"], *result.lakes_unassigned["obs_id"]}


def test_memory_forgets_the_least_recently_used():
    memory = StageCache(2000)
    memory.keep("a", np.zeros(100))
    memory.keep("b", np.zeros(100))
    memory.recall("a")
    memory.keep("c", np.zeros(100))
    assert [memory.recall(key) is not None for key in "abc"] == [True, False, True]
    assert memory.size == 1600


@pytest.mark.parametrize(
    ("priors", "message"),
    [({"sword": "a", "centreline": "b"}, "Give one or the other"), ({"width": 200}, "without a centreline")],
)
def test_contradictory_priors(priors, message):
    with pytest.raises(sp.SwotError, match=message):
        sp.open_scene("pixc.nc", **priors)
