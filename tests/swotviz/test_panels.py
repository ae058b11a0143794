import numpy as np
import pytest

import swotviz
from swot_pipeline import Settings, SwotError, simulate_scene
from swot_pipeline.lakes.pixels import LakePixels

PANELS = [swotviz.slant_plane, swotviz.assigned_pixels, swotviz.node_profile, swotviz.lake_polygons]


@pytest.fixture(scope="module")
def merged():
    return simulate_scene("merged-lakes").scene


@pytest.mark.parametrize("panel", PANELS)
def test_a_panel_draws_alone_and_wants_a_scene(panel, demo):
    drawing = panel(demo.scene).drawing
    assert drawing.layers and not drawing.empty
    with pytest.raises(TypeError, match="scene must be a Scene, not str"):
        panel("pixc.nc")


def test_the_profile_is_of_the_named_reach_under_the_given_settings(demo):
    settings = Settings({"rivers.outlier_model": "off"})
    nodes = demo.scene.run(settings).nodes
    for reach_id in nodes.reach_id.unique()[:2]:
        heights = swotviz.node_profile(demo.scene, settings, reach=reach_id, truth=demo.truth).plots[0]
        assert len(heights.data("kept")["y"]) == nodes.wse[nodes.reach_id == reach_id].count()
        assert np.isfinite(heights.data("truth")["y"]).any()


def test_a_lake_is_chosen_by_either_id(merged):
    for lake in merged.run().lakes_obs.itertuples():
        for lake_id in (lake.obs_id, *lake.lake_id.split(";")):
            session = swotviz.lake_polygons(merged, lake=lake_id).session
            owners = session.run.get(LakePixels)
            assert owners.obs_ids[owners.feature[session.lake]] == lake.obs_id


def test_an_unknown_id_is_refused_with_those_that_there_are(demo, merged):
    with pytest.raises(SwotError, match=r"The scene has no reach '7'\. Choose from \d{11}, "):
        swotviz.node_profile(demo.scene, reach=7)
    with pytest.raises(SwotError, match="There is none to choose"):
        swotviz.assigned_pixels(merged, reach=7)
    with pytest.raises(SwotError, match=r"No lake '7' is observed with these settings\. Choose from .*, and 2 more"):
        swotviz.lake_polygons(merged, lake=7)
