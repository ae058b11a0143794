import gc
import inspect

import numpy as np
import panel as pn
import pytest

import swotviz
from swot_pipeline import Settings, SwotError, simulate_scene

PANELS = {
    "slant.pixels": swotviz.slant_plane,
    "assigned.pixels": swotviz.assigned_pixels,
    "profile.kept": swotviz.node_profile,
    "lakes.lakes": swotviz.lake_polygons,
}


@pytest.fixture(scope="module")
def merged():
    return simulate_scene("merged-lakes").scene


def model(panel, name):
    return next(found for pane in panel.select(pn.pane.Bokeh) for found in pane.object.select({"name": name}))


@pytest.mark.parametrize(("layer", "panel"), PANELS.items())
def test_a_panel_draws_alone_as_a_plain_layout_and_wants_a_scene(layer, panel, demo):
    shown = panel(demo.scene)
    assert type(shown) is pn.Column
    assert all(map(len, model(shown, layer).data.values()))
    with pytest.raises(TypeError, match="scene must be a Scene, not str"):
        panel("pixc.nc")


def test_the_layout_alone_keeps_its_panel_alive(demo):
    shown = swotviz.slant_plane(demo.scene)
    gc.collect()
    (whole,) = model(shown, "slant.pixels").data["dw"]
    model(shown, "slant").x_range.end = whole / 2
    assert model(shown, "slant.pixels").data["dw"][0] < whole


@pytest.mark.parametrize("name", swotviz.__all__)
def test_only_the_scene_and_the_settings_are_given_by_position(name):
    parameters = inspect.signature(getattr(swotviz, name)).parameters.values()
    assert [each.name for each in parameters if each.kind is not each.KEYWORD_ONLY] == ["scene", "settings"]


def test_the_profile_is_of_the_named_reach_under_the_given_settings(demo):
    settings = Settings({"rivers.outlier_model": "off"})
    nodes = demo.scene.run(settings).nodes
    for reach_id in nodes.reach_id.unique()[:2]:
        shown = swotviz.node_profile(demo.scene, settings, reach=reach_id, truth=demo.truth)
        wanted = nodes.wse[nodes.reach_id == reach_id].dropna().to_numpy(float)
        np.testing.assert_array_equal(model(shown, "profile.kept").data["y"], wanted)
        assert np.isfinite(model(shown, "profile.truth").data["y"]).any()


def test_a_lake_is_chosen_by_either_id(merged):
    for lake in merged.run().lakes_obs.itertuples():
        for lake_id in (lake.obs_id, *lake.lake_id.split(";")):
            shown = swotviz.lake_polygons(merged, lake=lake_id)
            lakes, (chosen,) = model(shown, "lakes.lakes").data, model(shown, "lakes.chosen").data["xs"]
            (parts,) = (xs for xs, label in zip(lakes["xs"], lakes["label"], strict=True) if lake.obs_id in label)
            np.testing.assert_array_equal(chosen[: len(parts[0][0])], parts[0][0])


def test_an_unknown_id_is_refused_with_those_that_there_are(demo, merged):
    with pytest.raises(SwotError, match=r"The scene has no reach '7'\. Choose from \d{11}, "):
        swotviz.node_profile(demo.scene, reach=7)
    with pytest.raises(SwotError, match="There is none to choose"):
        swotviz.assigned_pixels(merged, reach=7)
    with pytest.raises(SwotError, match=r"No lake '7' is observed with these settings\. Choose from .*, and 2 more"):
        swotviz.lake_polygons(merged, lake=7)
