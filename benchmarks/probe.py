"""The cost of one scene, without the costs that every scene shares."""

import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context

from benchmarks import memory
from benchmarks.report import WrongResult
from benchmarks.scenes import Case, Files, cached
from swot_pipeline import Scene, open_scene
from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.result import run_of
from swot_pipeline.simulate import simulate


@dataclass(frozen=True)
class Cost:
    pixels: int
    seconds: float
    peak: int
    """Bytes, above what the process held before."""


def cost_of(case: Case) -> Cost:
    """Of reading and running, in a new process that has already run a tiny scene."""
    tiny = Files.in_folder(cached("small", lambda out: simulate("small", out)))
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(_measure, tiny, case).result()


def _open(files: Files) -> Scene:
    return open_scene(files.pixc, sword=files.sword, pld=files.pld)


def _measure(tiny: Files, case: Case) -> Cost:
    _open(tiny).run()
    before, started = memory.resident(), time.perf_counter()
    result = _open(case.files).run()
    seconds, peak = time.perf_counter() - started, memory.peak() - before
    reaches, lakes = result.reaches["wse"].count(), result.lakes_prior["wse"].count()
    if (reaches, lakes, len(result.lakes_obs)) != (case.reaches, case.lakes, case.lakes):
        raise WrongResult(f"{case} gave heights for {reaches} reaches and {lakes} prior lakes: {result}")
    return Cost(len(run_of(result).get(PixelCloud)), seconds, peak)
