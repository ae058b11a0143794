import json
import os
import shutil
import signal
import subprocess
import sys

import netCDF4
import pytest
import xarray as xr

from swot_pipeline.simulate import River, SceneSpec, simulate
from tests.commands import swotviz
from tests.disks import contents, files_up_to

COMMANDS = ("gpkg", "parquet", "official", "average", "simulate", "score", "sweep", "layover", "compare", "icesat2")


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    river = River(centreline=[(0, 20_000), (2000, 20_000)], width=100)
    return simulate(SceneSpec(rivers=[river]), tmp_path_factory.mktemp("scene")).sword.parent


@pytest.fixture(scope="module")
def commands(scene, tmp_path_factory):
    process, out = (
        ["process", scene / "pixc.nc", "--sword", scene / "sword.nc", "--force"],
        tmp_path_factory.mktemp("p"),
    )
    swotviz(*process, "--out", out)
    (done,) = out.iterdir()
    return {format: [*process, "--format", format] for format in ("gpkg", "parquet", "official")} | {
        "average": ["average", done],
        "simulate": ["simulate", "small"],
        "score": ["score", done, "--truth", scene],
        "sweep": ["sweep", scene, "--vary", "rivers.bayes_u=0.4", "--no-filters"],
        "layover": ["layover", done, "--roughness", 5],
        "compare": ["compare", done, done],
    }


@pytest.mark.parametrize("name", COMMANDS)
def test_a_full_disk_or_a_file_for_a_folder_is_one_line_and_changes_nothing(commands, tmp_path, request, name):
    if name == "icesat2":
        danube = request.getfixturevalue("shared") / "data/icesat2/danube"
        command, inner = ["icesat2", danube / "atl13_points.csv", "--reaches", danube / "reach.geojson"], "a.csv"
    else:
        command, inner = commands[name], ""
    out = tmp_path / "été 2024"
    swotviz(*command, "--out", out / inner)
    (tmp_path / "file").write_text("mine")
    before = contents(tmp_path)
    # All but the largest file fit, so the fault comes when others have been written.
    with files_up_to(max(len(content) for content in before.values() if content) * 9 // 10):
        (error,) = swotviz(*command, "--out", out / inner, code=1).errors
    assert error.startswith(f"error: {out}") and "it cannot be written: File too large" in error
    assert "partial" not in error.removeprefix(f"error: {tmp_path}")
    (error,) = swotviz(*command, "--out", tmp_path / "file" / inner, code=1).errors
    assert "file: it is a file, not a folder" in error and contents(tmp_path) == before


def test_a_pass_is_not_replaced_by_what_is_made_of_its_own_nodes(commands, tmp_path):
    swotviz(*commands["official"], "--out", tmp_path)
    before = contents(tmp_path)
    (error,) = swotviz("process", *tmp_path.glob("*/*RiverSP_Node*"), "--out", tmp_path, code=1).errors
    assert "it is an input, and would be overwritten" in error and contents(tmp_path) == before


def test_a_later_folder_is_neither_read_nor_replaced(commands, scene, tmp_path):
    done = commands["average"][1]
    later = shutil.copytree(done, tmp_path / done.name)
    (later / "run.json").write_text(json.dumps(json.loads((later / "run.json").read_text()) | {"format_version": 2}))
    for arguments in (
        [*commands["gpkg"], "--out", tmp_path],
        ["average", later, "--out", tmp_path / "out"],
        ["score", later, "--truth", scene],
        ["layover", later, "--roughness", 5],
        ["compare", later, done],
        *([*commands[name], "--out", later] for name in ("average", "score", "sweep", "compare")),
    ):
        assert "run.json: its format_version is 2, and this swotviz reads 1" in swotviz(*arguments, code=1).err


def test_a_later_simulation_is_neither_a_truth_nor_replaced(commands, scene, tmp_path):
    later, done = shutil.copytree(scene, tmp_path / "later"), commands["average"][1]
    with netCDF4.Dataset(later / "sword.nc", "a") as dataset:
        dataset.swotviz_simulator_format = "2"
    for arguments in (
        ["score", later],
        ["score", done, "--truth", later],
        ["sweep", later, "--vary", "rivers.bayes_u=0.4", "--out", tmp_path / "out"],
        ["layover", done, "--roughness", 5, "--truth", later],
        ["simulate", "small", "--out", later],
    ):
        assert "sword.nc: its swotviz_simulator_format is 2" in swotviz(*arguments, code=1).err


def test_a_later_granule_is_not_read(commands, tmp_path):
    swotviz(*commands["official"], "--out", tmp_path)
    later = shutil.copy(*tmp_path.glob("*/*RiverTile*"), tmp_path)
    with netCDF4.Dataset(later, "a") as dataset:
        dataset.swotviz_format_version = 2
    assert "its swotviz_format_version is 2" in swotviz("compare", later, later, code=1).err


def test_a_zarr_store_that_has_changed_is_not_taken_as_done(scene, tmp_path):
    points = xr.load_dataset(scene / "pixc.nc", group="pixel_cloud")[["longitude", "latitude", "height"]]
    command = ("process", tmp_path / "a.zarr", "--out", tmp_path / "out")
    for rise in (0, 1):
        points.assign(height=points["height"] + rise).to_zarr(tmp_path / "a.zarr", mode="w", consolidated=False)
        assert "already done" not in swotviz(*command).out
    assert "already done" in swotviz(*command).out


def test_want_of_memory_is_one_line(monkeypatch):
    monkeypatch.setattr("swot_pipeline.settings.Settings.to_toml", lambda _: bytes(1 << 60))
    assert swotviz("settings", "--toml", code=1).err.startswith("error: There is not enough memory.")


def python(script, *arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "timeout": 60} | options
    return subprocess.run([sys.executable, "-c", script, *arguments], **options)


STOPPED = """
import signal, sys
from pathlib import Path
from swot_pipeline.io.output.staging import staging
from swotviz.cli.terminal import ending_plainly

signal.signal(signal.SIGINT, signal.default_int_handler)
with ending_plainly(), staging(Path(sys.argv[1])) as new:
    (new / "a").write_text("new")
    try:
        signal.raise_signal(int(sys.argv[2]))
    except BaseException:
        pass  # As some libraries do.
"""


@pytest.mark.parametrize(("number", "word"), [(signal.SIGINT, "Interrupted"), (signal.SIGTERM, "Terminated")])
def test_a_signal_while_writing_is_one_line_and_changes_nothing(tmp_path, number, word):
    (tmp_path / "a").write_text("old")
    before = contents(tmp_path)
    ran = python(STOPPED, tmp_path, str(int(number)))
    assert ran.returncode == -number and ran.stderr.decode() == f"error: {word}. Nothing is left half written.\n"
    assert contents(tmp_path) == before


MAIN = "from swotviz.cli import main; main()"


def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    ran = python(MAIN, "settings", stdout=writer)
    os.close(writer)
    assert (ran.returncode, ran.stderr) == (1, b"")


@pytest.mark.parametrize(("encoding", "unit"), [("ascii", "km2"), ("cp1252", "km²")])
def test_a_narrow_encoding_gets_letters_spelled_out(encoding, unit):
    ran = python(MAIN, "settings", env=os.environ | {"PYTHONIOENCODING": encoding})
    assert ran.returncode == 0 and "fit u and tau" in (text := ran.stdout.decode(encoding)) and unit in text
