"""The work of `swotviz score`, `sweep` and `simulate`: from folders of scenes with a known truth to folders of scores.

Each function that takes `announce` gives it the notices before anything is written.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from swot_pipeline.errors import Notice, SwotError
from swot_pipeline.evaluate.cases import Scored, open_case, scene_folders, score_products
from swot_pipeline.evaluate.saving import save_score, save_sweep
from swot_pipeline.evaluate.scores import Resample, error_curves, score
from swot_pipeline.evaluate.sweep import Grid, Sweep, SweepPlan, sweep_folders
from swot_pipeline.io.formats.csv_table import named_columns
from swot_pipeline.io.output.folder import check_out
from swot_pipeline.io.output.staging import RECORD, check_writable, spare_inputs
from swot_pipeline.parallel import Cluster
from swot_pipeline.settings import Settings
from swot_pipeline.simulate import SimulatedFiles, simulate, simulate_suite

Follow = Callable[[Iterable[Any], int], Iterable[Any]]
"""Wraps pieces of work as they finish, to show progress. It is also told how many there are."""

_LEAST_SCENES = 5
"""Fewer are too few to resample, and features are resampled instead."""


@dataclass(frozen=True, eq=False)
class ScoredFiles:
    scores: pd.DataFrame
    """The table of `scores.score`."""
    resample: Resample
    """What is drawn to make the intervals."""


def score_files(
    inputs: list[Path],
    truth: list[Path],
    settings: Settings | None,
    *,
    columns: dict[str, str],
    filtered: bool,
    draws: int,
    out: Path | None,
    follow: Follow,
    announce: Callable[[Iterable[Notice]], None],
) -> ScoredFiles:
    """Score scene folders or, with no `settings`, finished products. Write the tables if there is an `out`."""
    if settings is None:
        scored = [score_products(inputs, truth, columns)]
    else:
        scored = _score_scenes(inputs, truth, settings, columns, follow)

    notices: list[Notice] = []
    for scene in scored:
        notices.extend(scene.notices)
    # Each once, in their order, however many scenes repeat them.
    announce(dict.fromkeys(notices))
    errors = pd.concat([scene.errors for scene in scored], ignore_index=True)
    if errors.empty:
        raise SwotError("The truth has no value for any table of the results. Give the truth of these features.")

    # The features of one scene share errors, so whole scenes are the honest thing to resample.
    resample: Resample = "scenes" if len(scored) >= _LEAST_SCENES else "features"
    scores = score(errors, filtered=filtered, draws=draws, resample=resample)
    if out is not None:
        record = {
            "inputs": [str(path) for path in inputs],
            "truth": [str(path) for path in truth],
            "filters": filtered,
            "draws": draws,
            "resample": resample,
            "settings": None if settings is None else dict(settings),
        }
        curves = error_curves(errors, filtered=filtered)
        save_score(out, errors, scores, curves, record)
    return ScoredFiles(scores=scores, resample=resample)


def sweep_files(
    scenes: Sequence[Path],
    base: Settings,
    grid: Grid,
    out: Path,
    *,
    metric: str,
    filtered: bool,
    workers: int | None,
    scheduler: str | None,
    column_options: Sequence[str],
    while_running: AbstractContextManager[None],
    follow: Follow,
    announce: Callable[[Iterable[Notice]], None],
) -> Sweep:
    """Score each point of `grid` on these scene folders, and write the sweep to `out`.

    `column_options` is the text of each `--column`. `while_running` is entered for as long as there may be workers.
    """
    plan = SweepPlan.of(base, grid, metric)
    folders = scene_folders(scenes)
    cluster = Cluster(workers, scheduler)
    columns = named_columns(column_options)
    # Before the slow work, so that its results are not lost for want of a place.
    check_out(out, "sweep")

    with while_running:
        sweep = sweep_folders(folders, plan, cluster, filtered=filtered, columns=columns, follow=follow)
    announce(sweep.notices)
    record = {
        "inputs": [str(folder) for folder in folders],
        "filters": filtered,
        "settings": dict(plan.base),
    }
    save_sweep(out, sweep, record)
    return sweep


def simulate_files(scene: str, out: Path, seed: int) -> Sequence[SimulatedFiles]:
    """Write one simulated scene or, for "suite", all those of the suite."""
    check_writable(out)
    # The scene may be a file of polygons that an earlier simulation wrote into this same folder.
    outputs = SimulatedFiles.in_folder(out, [])
    spare_inputs([outputs.pld, outputs.truth_water], [Path(scene)])
    if scene == "suite":
        return simulate_suite(out, seed)
    return [simulate(scene, out, seed)]


def _score_scenes(
    inputs: list[Path],
    truth: list[Path],
    settings: Settings,
    columns: dict[str, str],
    follow: Follow,
) -> list[Scored]:
    if not truth and any(map(_holds_products, inputs)):
        raise SwotError("Finished products carry no truth. Give it with --truth.")
    folders = scene_folders(inputs)
    if truth and len(folders) > 1:
        raise SwotError("One truth cannot serve several scenes. Leave --truth out, or give one scene.")
    # A generator, so that the bar moves as each scene is processed.
    scored = (open_case(folder, truth, columns).scored(settings) for folder in folders)
    return list(follow(scored, len(folders)))


def _holds_products(folder: Path) -> bool:
    """Whether `swotviz process` wrote this folder, or the folders of passes in it."""
    return (folder / RECORD).exists() or any(folder.glob(f"cycle_*/{RECORD}"))
