import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import netCDF4
import pytest

from swot_pipeline.scene import open_scene
from swot_pipeline.simulate import Lake, River, SceneSpec, rectangle, simulate
from swot_pipeline.workflows.batch import jobs
from tests.commands import swotviz
from tests.disks import contents

PASSES = 4
SCRIPTS = Path(sys.executable).parent


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    """A folder with the priors, and a subfolder of two tiles for each cycle."""
    folder = tmp_path_factory.mktemp("archive")
    river = River(centreline=[(0, 20_000), (3000, 20_000)], width=100)
    lake = Lake(outline=rectangle((1200, 1800), (20_600, 20_900)))
    files = simulate(SceneSpec(rivers=[river], lakes=[lake], tile_cuts=[1500]), folder)
    for cycle in range(1, PASSES + 1):
        (folder / str(cycle)).mkdir()
        for tile in files.pixc:
            with netCDF4.Dataset(shutil.copy(tile, folder / str(cycle)), "a") as dataset:
                dataset.cycle_number = cycle
                dataset["pixel_cloud/height"][:] += cycle
    for tile in files.pixc:
        tile.unlink()
    return folder


@pytest.fixture
def own(archive, tmp_path):
    """Two passes that a test may spoil."""
    return shutil.copytree(archive, tmp_path / "in", ignore=shutil.ignore_patterns("[3-9]"))


def command(folder, out):
    priors = ("--sword", folder / "sword.nc", "--pld", folder / "pld.gpkg")
    return ["process", folder, *priors, "--format", "parquet", "--out", out]


def passes(out):
    return sorted(out.glob("cycle_*"))


@pytest.fixture(scope="module")
def expected(archive, tmp_path_factory):
    out = tmp_path_factory.mktemp("expected")
    swotviz(*command(archive, out))
    assert len({(folder / "nodes.parquet").read_bytes() for folder in passes(out)}) == PASSES
    return contents(out)


def test_a_pattern_passes_over_priors_and_a_notice_is_said_once(own, tmp_path):
    outcome = swotviz("process", own / "**/*.nc", "--out", tmp_path / "out")
    assert len(passes(tmp_path / "out")) == 2 and outcome.err.count("No river prior was given") == 1
    assert "no pixel cloud was found" in swotviz("process", own / "x*", "--out", tmp_path / "out", code=1).errors[0]


def test_a_rerun_redoes_only_what_changed(own, tmp_path):
    out, sword = tmp_path / "out", tmp_path / "priors"
    sword.mkdir()
    shutil.copy(own / "sword.nc", sword)

    def skipped(*options):
        return swotviz("process", own, "--sword", sword, "--out", out, *options).out.count("already done")

    assert (skipped(), skipped(), skipped("--force")) == (0, 2, 0)
    (passes(out)[0] / "pixels.parquet").write_bytes(b"cut short")
    assert skipped() == 1
    os.utime(own / "2/pixc_100R.nc", (0, 0))
    assert skipped() == 1
    os.utime(sword / "sword.nc", (0, 0))
    assert skipped() == 0
    assert skipped("--set", "rivers.bayes_u=0.4") == 0
    assert skipped("--set", "rivers.bayes_u=0.4", "--format", "parquet") == 0


@pytest.mark.parametrize("fault", ["header", "points"])
def test_a_bad_granule_is_left_out_of_its_pass(own, tmp_path, fault):
    bad = own / "1/pixc_101R.nc"
    with netCDF4.Dataset(bad, "a") as dataset:
        dataset["pixel_cloud/classification"][:] = 99
        name = f"SWOT_L2_HR_PIXC_001_{int(dataset.pass_number):03d}_101R.nc"
    if fault == "header":
        bad = bad.rename(bad.with_name(name))
        bad.write_bytes(bad.read_bytes()[:5000])
    for _ in range(2):
        (error,) = swotviz(*command(own, tmp_path / "out"), code=1).errors
        assert error.startswith(f"error: {bad}: ")
    first, second = (json.loads((folder / "run.json").read_text()) for folder in passes(tmp_path / "out"))
    assert first["left_out"] == [error.removeprefix("error: ")] and len(first["inputs"]["pixc"]) == 1
    assert not second["left_out"]


@pytest.mark.parametrize("option", ["--sword", "--pld", "--centreline", "--geoid"])
def test_a_bad_prior_fails_once(own, tmp_path, option):
    (tmp_path / "prior").write_bytes(b"\x00\x01")
    (error,) = swotviz("process", own, option, tmp_path / "prior", "--out", tmp_path / "out", code=1).errors
    assert error.startswith(f"error: {tmp_path / 'prior'}: ") and not (tmp_path / "out").exists()


def test_an_unexpected_fault_stops_only_its_pass(own, tmp_path, monkeypatch):
    sound = open_scene
    monkeypatch.setattr(
        jobs, "open_scene", lambda p, **priors: 1 / 0 if p[0].parent.name == "1" else sound(p, **priors)
    )
    (error,) = swotviz(*command(own, tmp_path / "out"), code=1).errors
    assert re.search("cycle_001.*unexpected fault.*ZeroDivisionError", error) and len(passes(tmp_path / "out")) == 1


def test_an_unreachable_scheduler_is_one_line(own, tmp_path, monkeypatch):
    monkeypatch.setattr("swot_pipeline.parallel._PATIENCE", 0.5)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        outcome = swotviz(*command(own, tmp_path / "out"), "--scheduler", address, code=1)
    assert outcome.err.startswith(f"error: No Dask scheduler answers at {address}.") and outcome.err.count("\n") == 1


@contextmanager
def running(script, *arguments, **options):
    with subprocess.Popen([SCRIPTS / script, *arguments], **options) as process:
        try:
            yield process
        finally:
            process.kill()


def is_writing(out):
    return any(out.glob(".cycle_*.partial-*"))


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.002)
    return found


def test_a_local_cluster_gives_the_same_output(archive, expected, tmp_path):
    ran = subprocess.run([SCRIPTS / "swotviz", *command(archive, tmp_path), "--workers", "2"], capture_output=True)
    assert (ran.returncode, ran.stderr) == (0, b"") and contents(tmp_path) == expected


@dataclass
class Dask:
    address: str
    workers: list


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dask")
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    local += ("--scheduler-file", folder / "scheduler.json")
    worker = ("dask", "worker", *local, "--nthreads", "1", "--no-nanny", "--memory-limit", "0")
    log = folder / "scheduler.log"
    with (
        log.open("w") as stream,
        running("dask", "scheduler", *local, "--port", "0", cwd=folder, stderr=stream),
        running(*worker, cwd=folder) as first,
        running(*worker, cwd=folder) as second,
    ):
        wait_for(lambda: log.read_text().count("Register worker") >= 2)
        yield Dask(json.loads((folder / "scheduler.json").read_text())["address"], [first, second])


def test_a_scheduler_gives_the_same_output_from_relative_paths(archive, expected, dask, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    swotviz(*command(Path(os.path.relpath(archive)), "out"), "--scheduler", dask.address)
    assert contents(tmp_path / "out") == expected


@pytest.mark.parametrize("on_cluster", [False, True])
def test_a_killed_command_is_finished_by_the_next(archive, expected, dask, tmp_path, on_cluster):
    arguments = [*command(archive, tmp_path), *(("--scheduler", dask.address) if on_cluster else ())]
    without_dask = "import sys; sys.modules['dask'] = None; " * (not on_cluster)  # One process must not need it.
    with running("python", "-c", f"{without_dask}from swotviz.cli import main; main()", *arguments) as process:
        wait_for(lambda: process.poll() is not None or (passes(tmp_path) and is_writing(tmp_path)))
    assert 0 < len(passes(tmp_path)) < PASSES
    assert "already done" in swotviz(*arguments).out
    # A worker may still be finishing its pass for the command that was killed.
    wait_for(lambda: not on_cluster or not (is_writing(tmp_path) or any(tmp_path.glob("cycle_*/.*"))))
    assert contents(tmp_path) == expected


def test_a_worker_killed_midway_changes_nothing(archive, expected, dask, tmp_path):
    """Last, as it leaves the cluster with one worker."""

    def kill_one():
        wait_for(lambda: is_writing(tmp_path))
        dask.workers[0].kill()
        return len(passes(tmp_path))

    with ThreadPoolExecutor(1) as threads:
        done_by_then = threads.submit(kill_one)
        swotviz(*command(archive, tmp_path), "--scheduler", dask.address)
    assert done_by_then.result() < PASSES and contents(tmp_path) == expected
