"""A full-size tile: the unit R, the whole command, and new tables after a change of one setting."""

import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import netCDF4

from benchmarks.report import WrongResult, against_r, print_table, verdict
from benchmarks.scenes import Files
from benchmarks.sliders import SLIDERS
from swot_pipeline import Settings, open_scene
from swot_pipeline.result import run_of

_REPEATS = 3
_PROCESS_TARGET = 5
"""In units of R."""
_MEMORY_TARGET = 1.5
"""GB."""


def measure_r(pixc: Path) -> float:
    """Seconds to read every `pixel_cloud` variable, with netCDF4's default masking on."""

    def read() -> float:
        started = time.perf_counter()
        with netCDF4.Dataset(pixc) as dataset:
            for variable in dataset["pixel_cloud"].variables.values():
                variable[:]
        return time.perf_counter() - started

    return median(read() for _ in range(_REPEATS))


def report(big: Files, r: float) -> None:
    print_table("A full-size tile", ("Figure", "Measured", "Target", ""), _rows(big, r))


def _rows(big: Files, r: float) -> Iterator[tuple[str, ...]]:
    # These come first, so that the command finds the compiled code cached.
    changes = list(_changes(big, r))
    seconds, peaks = zip(*(_process(big) for _ in range(_REPEATS)), strict=True)
    yield "`swotviz process`, whole process", *against_r(median(seconds), _PROCESS_TARGET, r)
    gigabytes = max(peaks) / 1e9
    yield "Its peak memory", f"{gigabytes:.2f} GB", f"{_MEMORY_TARGET} GB", verdict(gigabytes, _MEMORY_TARGET)
    yield from changes


def _process(big: Files) -> tuple[float, float]:
    """Seconds and peak bytes."""
    with TemporaryDirectory() as out:
        command = [sys.executable, "-m", "swotviz", "process", *big.arguments(), "--out", out]
        done = subprocess.run([sys.executable, "-m", "benchmarks.timed", *command], capture_output=True, text=True)
        if done.returncode or not any(Path(out).rglob("*.gpkg")):
            raise WrongResult(f"swotviz process wrote no products: {done.stderr}")
    seconds, peak = map(float, done.stdout.split())
    return seconds, peak


def _changes(big: Files, r: float) -> Iterator[tuple[str, ...]]:
    scene = open_scene(big.pixc, sword=big.sword, pld=big.pld)
    for slider in SLIDERS:
        scene.run()
        seconds = []
        for value in slider.values:
            started = time.perf_counter()
            result = scene.run(Settings({slider.key: value}))
            seconds.append(time.perf_counter() - started)
            if not run_of(result).computed:
                raise WrongResult(f"{slider.key} = {value} computed nothing")
        yield f"New tables: {slider.label}", *against_r(median(seconds), slider.target, r)
