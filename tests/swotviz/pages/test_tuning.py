import json
import shlex
import shutil

import numpy as np
import pytest

from swot_pipeline import Settings
from swot_pipeline.evaluate.difference import Change
from swot_pipeline.evaluate.removals import bit_counts, lake_removals, river_removals
from swot_pipeline.model.cloud import FLAG_FILL, PixelCloud
from swot_pipeline.scene import sources_of
from swot_pipeline.settings.catalogue import CATALOGUE
from swotviz.components.readout import table
from swotviz.pages.difference import DifferencePage
from swotviz.pages.score import ScorePage, values_to_try
from swotviz.pages.settings import STAGES, SettingsPage
from swotviz.state.reproduce import command_for, python_for
from swotviz.state.session import Session
from tests.commands import swotviz

U, EXTREME, BAD = "rivers.bayes_u", "rivers.extreme_distance_coef", "rivers.geolocation_bad"
ODD = {U: 0.1 + 0.2, BAD: 0xFE000004, "lakes.fractional_classes": (), "lakes.min_cross_track": None}


def test_every_setting_is_reachable_and_built_only_when_shown(session):
    page = SettingsPage(session)
    assert U not in page.editors
    for stage in STAGES:
        page.stage.value = stage
    assert page.editors.keys() == CATALOGUE.keys()
    assert session.settings == Settings()


def test_an_edit_is_marked_and_a_bad_one_refused(session):
    page = SettingsPage(session)
    page.stage.value = "Rivers: Bayesian profile"
    editor = page.editors[U]
    editor.widget.value = "2"
    assert "atbd has 0.5" in editor.label.object
    editor.widget.value = "<script>"
    assert "&lt;script&gt;&#x27; is not valid" in editor.message.object
    assert (session.settings[U], editor.widget.value) == (2, "2")
    session.reset()
    assert "atbd has" not in editor.label.object


def test_a_bit_chosen_by_name_keeps_the_unnamed_ones(session):
    editor = SettingsPage(session).editors["rivers.geolocation_suspect"]
    editor.by_name.value = True
    count = session.cloud.flagged("geolocation_qual", 4).sum()
    assert editor.bits.options[f"phase_unwrapping_suspect · {count:,} pixels"] == 2
    editor.bits.value = [bit for bit in editor.bits.value if bit != 2]
    assert session.settings["rivers.geolocation_suspect"] == 0xFFFB


def test_bits_are_counted_without_the_fill_value():
    words = np.array([0, 1, 5, 5, 1 << 31, FLAG_FILL], np.uint32)
    cloud = PixelCloud({"geolocation_qual": words}, (0, 0), "slant", (), None)
    assert {bit: count for bit, count in bit_counts(cloud, "geolocation_qual").items() if count} == {0: 3, 2: 2, 31: 1}
    assert bit_counts(cloud, "sig0_qual") is None


@pytest.mark.parametrize("changes", [{}, {EXTREME: 0.3, "lakes.max_cross_track": 30_000, "lakes.min_size": 0.2}])
def test_removals_in_turn_leave_the_pixels_of_the_products(session, changes):
    session.settings = session.settings.updated(changes)
    pixels = session.scene.run(session.settings).pixels
    assert river_removals(session.run)["in_turn"].sum() == (pixels["node_id"] == 0).sum()
    assert lake_removals(session.run)["in_turn"].sum() == (pixels["obs_id"] == "").sum()


def test_saved_settings_load_and_a_bad_file_changes_nothing(session):
    exchange = SettingsPage(session).exchange
    session.settings = wanted = Settings(ODD)
    saved = exchange.save.callback().read().encode()
    session.reset()
    exchange.upload.param.update(filename="mine.toml", value=saved)
    assert session.settings == wanted
    exchange.upload.param.update(filename="<b>.toml", value=b"[rivers")
    assert "&lt;b&gt;.toml: this is not valid TOML" in exchange.message.object
    assert session.settings == wanted


def test_the_command_and_the_python_reproduce_the_settings(demo, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sources, settings = sources_of(demo.scene), Settings.preset("version-d").updated(ODD)
    sources["sword"] = shutil.copy(sources["sword"], tmp_path / 'it\'s $a "b".nc')
    swotviz(*shlex.split(command_for(sources, settings, "version-d").replace("\\\n", ""))[1:])
    (record,) = tmp_path.glob("products/*/run.json")
    assert Settings(json.loads(record.read_text())["settings"]) == settings
    names = {}
    exec(python_for(sources, settings, "robust"), names)
    assert names["result"].settings == settings
    assert sources_of(names["scene"]) == sources


def test_the_difference_is_that_of_the_products(session):
    page = DifferencePage(session)
    page.pin.clicks += 1
    assert page.difference.counts[Change.SAME] == len(session.cloud)
    assert len(page.difference.reaches) == len(page.difference.lakes) == 0
    session.change(EXTREME, 0.3)
    a, b = session.scene.run(), session.scene.run(session.settings)
    left = (a.pixels["node_id"] != 0) & (b.pixels["node_id"] == 0)
    assert page.difference.counts[Change.LEFT_A_RIVER] == left.sum() > 0
    moved = page.difference.reaches.set_index("reach_id")
    before, after = (result.reaches.set_index("reach_id").loc[moved.index] for result in (a, b))
    assert len(moved)
    np.testing.assert_allclose(moved["wse"], 100 * (after["wse"] - before["wse"]))
    np.testing.assert_allclose(moved["slope"], 1e5 * (after["slope"] - before["slope"]))
    page.back.clicks += 1
    session.change("lakes.otsu_depth", 0)
    assert "joined" in {one.kind for one in page.difference.regroupings}
    assert page.difference.lakes["area_total"].iloc[0] > 0


def test_hidden_pages_do_nothing(session):
    compared, scored = DifferencePage(session), ScorePage(session)
    compared.pin.clicks += 1
    difference, scores = compared.difference, scored.scores
    session.page = "Overview"
    session.change(U, 0.01)
    assert compared.difference is difference
    assert scored.scores is scores
    session.page = "Score"
    assert scored.scores.loc["reach_slope", "p68"] != scores.loc["reach_slope", "p68"]


def test_the_sweep_agrees_with_the_score_and_goes_when_stale(session):
    page = ScorePage(session)
    sweeper = page.sweeper
    sweeper.values.value = "0.01 0.5"
    sweeper.start.clicks += 1
    assert sweeper.plot.data("found")["y"][1] == page.scores.loc["reach_slope", "p68"]
    session.change("rivers.bayes_tau", 500)
    assert sweeper.sweep is None
    sweeper.values.value = "-1"
    sweeper.start.clicks += 1
    assert "is not valid" in sweeper.status.object


def test_suggested_values_are_valid_and_hold_the_current_one():
    for key, current in Settings().items():
        declared = CATALOGUE[key]
        values = [declared.checked(declared.show(value)) for value in values_to_try(declared, current)]
        assert current in values


def test_without_truth_the_score_page_says_why(demo):
    session = Session(demo.scene)
    session.compute()
    assert "no truth to score against" in ScorePage(session).card[0].object


def test_names_stay_text_in_tables():
    assert "&lt;script&gt;" in table(("Lake",), [("<script>",)])
