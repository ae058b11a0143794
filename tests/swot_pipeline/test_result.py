"""What a notebook's user does with a result: save it, ask why, copy it, and look at it. All data are simulated."""

import copy
import json
import logging
import os
import pickle
import subprocess
import sys
from dataclasses import replace
from importlib.metadata import version

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import swot_pipeline as sp
from swot_pipeline.explain import lake_story, node_story, pixel_story, reach_story
from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.model.inputs import SceneInputs
from swot_pipeline.model.priors import LakePriors, RiverPriors
from swot_pipeline.result import run_of, tables_of
from swot_pipeline.scene import sources_of
from swot_pipeline.simulate import simulate
from swotviz.state.reproduce import command_for
from tests.commands import swotviz
from tests.conftest import open_simulated

MARKUP = "<b>x&y"
COPIERS = [lambda value: pickle.loads(pickle.dumps(value)), copy.deepcopy, copy.copy]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return simulate("small", tmp_path_factory.mktemp("small"))


@pytest.fixture(scope="module")
def scene(files):
    return open_simulated(files)


def node_table():
    steps = np.arange(50)
    return pd.DataFrame({"time_str": "2024-01-01T00:00:00Z", "p_dist_out": 200.0 * steps, "level": 100 + 0.06 * steps})


def node_scene(source):
    (scene,) = sp.open_node_passes(source, columns={"wse": "level"})
    return scene


@pytest.fixture
def node_file(tmp_path):
    node_table().to_csv(tmp_path / "nodes.csv", index=False)
    return tmp_path / "nodes.csv"


@pytest.fixture(params=["pixels", "nodes"])
def result(request, scene):
    return (scene if request.param == "pixels" else node_scene(node_table())).run()


def record_of(folder):
    return json.loads((folder / "run.json").read_text("utf-8"))


def assert_same_as_process(result, tmp_path, *arguments):
    swotviz("process", *arguments, "--out", tmp_path / "out", "--format", "csv")
    (theirs,) = (tmp_path / "out").iterdir()
    ours = tmp_path / "ours" / theirs.name
    result.save(str(ours), format="csv")
    assert record_of(ours) == record_of(theirs)
    for name in record_of(theirs)["files"]:
        # A GeoPackage holds the time at which it was written. The records have shown that the sizes agree.
        if not name.endswith(".gpkg"):
            assert (ours / name).read_bytes() == (theirs / name).read_bytes(), name
    assert "already done" in swotviz("process", *arguments, "--out", ours.parent, "--format", "csv").out


def test_save_writes_what_process_writes(scene, files, tmp_path):
    assert_same_as_process(scene.run(), tmp_path, *files.pixc, "--sword", files.sword, "--pld", files.pld)


def test_save_writes_what_process_writes_for_nodes(node_file, tmp_path):
    assert_same_as_process(node_scene(node_file).run(), tmp_path, node_file, "--column", "wse=level")


@pytest.mark.parametrize("format", ["gpkg", "parquet", "official"])
def test_saving_twice_gives_the_same_record(result, tmp_path, format):
    result.save(tmp_path, format=format)
    first = record_of(tmp_path)
    result.save(tmp_path, format=format)
    assert record_of(tmp_path)["notices"] == first["notices"]
    assert "edited_tables" not in first["inputs"]


def test_save_refuses_a_foreign_folder_and_an_unknown_format(result, tmp_path):
    (tmp_path / "thesis.txt").write_text("mine")
    with pytest.raises(sp.FileError, match="swotviz did not write it"):
        result.save(tmp_path)
    with pytest.raises(sp.SwotError, match="no format 'xlsx'"):
        result.save(tmp_path / "new", format="xlsx")
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.txt"]


def test_save_spares_an_input_after_a_change_of_folder(scene, tmp_path, monkeypatch):
    scene.run().save(tmp_path / "pass", format="csv")
    monkeypatch.chdir(tmp_path / "pass")
    (again,) = sp.open_node_passes("nodes.csv")
    monkeypatch.chdir(tmp_path)
    with pytest.raises(sp.FileError, match="it is an input"):
        again.run().save("pass", format="csv")


def test_the_record_tells_of_an_input_that_has_changed_or_gone(node_file, tmp_path):
    result = node_scene(node_file).run()
    later = node_file.stat().st_mtime + 3600
    os.utime(node_file, (later, later))
    result.save(tmp_path / "pass")
    assert record_of(tmp_path / "pass")["inputs"]["changed_since_read"] == [str(node_file)]
    node_file.unlink()
    result.save(tmp_path / "pass")
    assert record_of(tmp_path / "pass")["inputs"]["nodes"] == [str(node_file)]


def test_the_copied_command_names_a_node_tables_columns(node_file):
    assert "--column wse=level" in command_for(sources_of(node_scene(node_file)), sp.Settings(), "atbd")


@pytest.mark.parametrize("spelt", [int, np.int64, str, float])
def test_explain_gives_the_apps_story_of_a_reach_and_a_node(result, spelt):
    run = run_of(result)
    assert str(result.explain(reach=spelt(result.reaches["reach_id"][0]))) == str(reach_story(run, 0))
    assert repr(result.explain(node=spelt(result.nodes["node_id"][3]))) == str(node_story(run, 3))


def test_explain_gives_the_apps_story_of_a_lake_and_a_pixel(scene):
    result = scene.run()
    run, lake = run_of(result), result.lakes_obs.iloc[0]
    pixel = int(np.flatnonzero(result.pixels["obs_id"] == lake["obs_id"])[0])
    for name in (lake["obs_id"], lake["lake_id"], int(lake["lake_id"])):
        assert str(result.explain(lake=name)) == str(lake_story(run, pixel))
    assert str(result.explain(pixel=0)) == str(pixel_story(run, 0))


def test_explain_says_why_a_prior_lake_was_not_observed(scene):
    result = scene.run(sp.Settings({"lakes.classes": [7]}))
    lake = result.lakes_prior.iloc[0]
    assert result.explain(lake=lake["lake_id"]).lines == (f"Not observed: {lake['unobserved']}.",)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({}, "Name one thing"),
        ({"reach": 1, "node": 1}, "Name one thing"),
        ({"reach": 0}, "no reach '0'. Give an id from its tables: 23200000011"),
        ({"node": "first"}, "no node 'first'"),
        ({"lake": 7}, "no lake '7'"),
        ({"pixel": -1}, "no pixel '-1'"),
        ({"pixel": 1.5}, "no pixel '1.5'"),
        ({"pixel": 10**9}, "numbered from 0"),
    ],
)
def test_explain_refuses_what_is_not_there(scene, asked, message):
    with pytest.raises(sp.SwotError, match=message):
        scene.run().explain(**asked)


@pytest.mark.parametrize("kind", ["lake", "pixel"])
def test_a_pass_of_nodes_has_no_lake_or_pixel_to_explain(kind):
    with pytest.raises(sp.SwotError, match="table of nodes"):
        node_scene(node_table()).run().explain(**{kind: 0})


@pytest.mark.parametrize("copier", COPIERS)
def test_a_copied_result_keeps_its_edits_and_still_works(result, copier, tmp_path):
    result.nodes = result.nodes.iloc[:5]
    result.reaches.loc[0, "wse"] = 7.0
    twin = copier(result)
    for name, table in tables_of(result).items():
        assert_frame_equal(getattr(twin, name), table)
    assert (twin.settings, twin.notices) == (result.settings, result.notices)
    assert twin.pixels.identical(result.pixels)
    reach = result.reaches["reach_id"][0]
    assert twin.explain(reach=reach) == result.explain(reach=reach)

    twin.save(tmp_path, format="csv")
    assert len(pd.read_csv(tmp_path / "nodes.csv")) == 5
    record = record_of(tmp_path)
    assert record["inputs"]["edited_tables"] == ["nodes", "reaches"]
    assert [notice["code"] for notice in record["notices"]] == [notice.code for notice in result.notices]


@pytest.mark.parametrize("copier", COPIERS)
def test_scenes_settings_notices_and_errors_can_be_copied(scene, copier):
    settings = sp.Settings.preset("robust")
    assert copier(settings) == settings and hash(copier(settings)) == hash(settings)
    for original in (scene, node_scene(node_table())):
        assert_frame_equal(copier(original).run().reaches, original.run().reaches)
    notice = sp.Notice("code", "Message.", "grave")
    assert copier(notice) == notice
    for error in (sp.SwotError("a"), sp.SettingsError("b"), sp.FileError("c.nc", "it is empty", "Get another")):
        assert (type(copier(error)), str(copier(error))) == (type(error), str(error))


def test_the_version_is_that_of_the_installed_package():
    assert sp.__version__ == version("swotviz")


def test_files_stages_and_folders_are_logged(files, tmp_path, caplog):
    with caplog.at_level(logging.DEBUG, "swot_pipeline"):
        open_simulated(files).run().save(tmp_path)
    told = [record.getMessage() for record in caplog.records if record.levelno == logging.INFO]
    for path in (*files.pixc, files.sword, files.pld, tmp_path):
        assert any(str(path) in message for message in told), path
    timed = [record.getMessage() for record in caplog.records if record.levelno == logging.DEBUG]
    assert any(message.startswith("Computed pixel_heights in ") for message in timed)


def test_the_log_is_silent_by_default():
    code = "import logging, swot_pipeline; logging.getLogger('swot_pipeline.engine').warning('x')"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stderr == b""


def test_settings_show_what_differs_from_the_nearest_preset():
    assert "<table" not in sp.Settings.preset("version-d")._repr_html_()
    page = sp.Settings.preset("robust").updated({"rivers.bayes_tau": 1234})._repr_html_()
    assert "<code>robust</code>" in page and "1234" in page
    assert page.count("<td>rivers.") == 1


def test_a_result_shows_uncertainties_and_caveats():
    page = node_scene(node_table()).run()._repr_html_()
    assert "30.00 ± " in page and "assumed_uncertainty (height and slope)" in page
    assert "Lakes" not in page


def test_grave_notices_come_first_and_users_text_is_escaped(scene):
    run = run_of(scene.run())
    notices = (sp.Notice("slight", MARKUP, "note"), sp.Notice("serious", MARKUP, "grave"))
    rivers = run.get(RiverPriors)
    inputs = SceneInputs.of_cloud(
        replace(run.get(PixelCloud), notices=notices),
        replace(rivers, reaches=rivers.reaches.assign(river_name=MARKUP)),
        run.get(LakePriors),
        {"columns": {"wse": MARKUP}},
    )
    marked = sp.Scene(inputs)
    result = marked.run()
    result.lakes_obs["lake_id"] = MARKUP
    for page in (marked._repr_html_(), result._repr_html_()):
        assert page.index("serious") < page.index("<table") < page.index("slight")
        assert "<b>" not in page and page.count("&lt;b&gt;x&amp;y") == 3
        assert "simulated" in page
    assert "&lt;b&gt;" in result.explain(reach=result.reaches["reach_id"][0])._repr_html_()

    del result.reaches["wse"]
    assert "serious" in result._repr_html_()
