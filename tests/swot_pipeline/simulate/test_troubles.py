"""Each scene shows its trouble under `atbd`, and the setting that docs/tuning.md names eases it."""

import numpy as np
import pytest

from swot_pipeline import Settings, simulate_scene
from swot_pipeline.simulate.scenes.named import SCENE_DESCRIPTIONS, SCENES
from tests.conftest import ROOT


def lakes(simulation, values=None):
    return simulation.scene.run(Settings(values)).lakes_prior.set_index("lake_name")


def assert_eased(simulation, values, *metrics):
    """The mission's requirement is missed without these values, and met with them."""
    assert not simulation.score().table.loc[list(metrics), "met"].any()
    assert simulation.score(Settings(values)).table.loc[list(metrics), "met"].all()


def test_every_scene_is_described_and_every_trouble_documented():
    page = (ROOT / "docs/tuning.md").read_text()
    assert list(SCENE_DESCRIPTIONS) == list(SCENES)
    assert {name for name in SCENES if f"`{name}`" not in page} <= {"demo", "small"}


def test_a_shorter_extreme_distance_gives_back_the_lake_beside_the_river(tmp_path):
    simulation, nearer = simulate_scene("lake-beside-river", out=tmp_path), {"rivers.extreme_distance_coef": 1}
    assert_eased(simulation, nearer, "reach_area_total")
    assert np.isnan(lakes(simulation).area_total["Backwater"])
    # The basin is 2 km², and its neck adds under a tenth.
    assert lakes(simulation, nearer).area_total["Backwater"] == pytest.approx(2, rel=0.1)


def test_a_shorter_extreme_distance_cuts_off_the_tributary(tmp_path):
    simulation, nearer = simulate_scene("tributary", out=tmp_path), {"rivers.extreme_distance_coef": 1}
    assert_eased(simulation, nearer, "reach_area_total")
    assert simulation.score(Settings(nearer)).table.p68["reach_wse"] < simulation.score().table.p68["reach_wse"] / 2


def test_swords_profile_bridges_dark_water_and_a_dark_lake_can_be_counted(tmp_path):
    simulation = simulate_scene("dark-water", out=tmp_path)
    assert_eased(simulation, {"rivers.bayes_prior": "sword"}, "reach_wse", "reach_slope")
    assert lakes(simulation).unobserved["Mirror"] == "too small"
    mirror = lakes(simulation, {"lakes.size_classes": (3, 4, 5, 6, 7)}).loc["Mirror"]
    # Only its shore pixels are uncertain.
    assert mirror.area_total == pytest.approx(0.7, rel=0.05)
    assert np.isnan(mirror.wse)


def test_less_separation_parts_the_merged_lakes(tmp_path):
    scene = simulate_scene("merged-lakes", out=tmp_path).scene
    merged, parted = (scene.run(Settings({"lakes.otsu_separation": sigmas})).lakes_obs for sigmas in (2, 1.5))
    assert sorted(map(int, merged.n_overlap)) == [1, 1, 2]
    # The mission's requirement for large lakes.
    assert sorted(parted.wse) == pytest.approx([100, 100, 102.5, 107], abs=0.1)


def test_height_as_evidence_leaves_out_wrongly_unwrapped_pixels(tmp_path):
    simulation = simulate_scene("unwrapping", out=tmp_path)
    assert_eased(simulation, {"rivers.height_as_evidence": True}, "reach_wse", "reach_slope")
