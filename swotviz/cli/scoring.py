"""`swotviz score`.

`swotviz sweep`.

`swotviz simulate`.
"""

import math
import re
import shlex
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from swot_pipeline.interface.faults import SettingsError, SwotError
from swotviz.cli.options import (
    Column,
    Config,
    Preset,
    Scheduler,
    Set,
    Workers,
    chosen_settings,
    key_and_value,
    stopping_workers,
    with_progress,
)
from swotviz.cli.terminal import announce, print_table

if TYPE_CHECKING:
    import pandas as pd

    from swot_pipeline.interface.scoring import Scored, Sweep
    from swot_pipeline.interface.settings import Settings

Filters = Annotated[bool, typer.Option("--filters/--no-filters", help="Score only the features that the ATBDs do.")]
_TITLES = {"node": "Nodes", "reach": "Reaches (RiverSP ATBD, Table 8)", "lake": "Lakes (LakeSP ATBD, Table 10)"}
_HEADINGS = ("Error", "68th", "Required", "50th", "Median", "Mean", "Scored", "Found", "68th, with misses", "Within u")
_LEAST_SCENES = 5
"""Fewer are too few to resample, and features are resampled instead."""


def score(
    inputs: Annotated[list[Path], typer.Argument(help="Scene folders or a folder of them; or one pass's products.")],
    truth: Annotated[
        list[Path] | None, typer.Option(help="A truth folder, or a CSV table. May be repeated.", metavar="DIR|FILE")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="Gets the tables and the error curves.", metavar="DIR")] = None,
    filters: Filters = True,
    bootstrap: Annotated[int, typer.Option(help="Draws for 95 % intervals.", metavar="N", min=0)] = 0,
    preset: Preset = None,
    config: Config = None,
    set_: Set = None,
    column: Column = None,
) -> None:
    """Measure the errors of rivers and lakes against a truth."""
    import pandas as pd

    from swot_pipeline.interface import scoring
    from swot_pipeline.interface.scenes import check_out, named_columns
    from swot_pipeline.interface.scoring import save_score, scenes_in, score_products

    if out is not None:
        check_out(out, "score", [*inputs, *(truth or ())])
    settings, columns = None, named_columns(column or ())
    if truth and not any(map(scenes_in, inputs)):
        if preset or config or set_:
            raise SwotError("Settings cannot change finished products. Leave them out, or give scene folders.")
        scored = [score_products(inputs, truth, columns)]
    else:
        settings = chosen_settings(preset, config, set_)
        scored = _score_scenes(inputs, truth or [], settings, columns)
    announce(dict.fromkeys(notice for scene in scored for notice in scene.notices))
    errors = pd.concat([scene.errors for scene in scored], ignore_index=True)
    if errors.empty:
        raise SwotError("The truth has no value for any table of the results. Give the truth of these features.")
    resample: scoring.Resample = "scenes" if len(scored) >= _LEAST_SCENES else "features"
    scores = scoring.score(errors, filtered=filters, draws=bootstrap, resample=resample)
    if out is not None:
        record = {"inputs": [*map(str, inputs)], "truth": [*map(str, truth or ())], "filters": filters}
        record |= {"draws": bootstrap, "resample": resample, "settings": settings and dict(settings)}
        save_score(out, errors, scores, scoring.error_curves(errors, filtered=filters), record)
    _print(scores)
    if bootstrap:
        typer.echo(f"In brackets: 95 % intervals, from {bootstrap} resamplings of {resample}.")
    else:
        typer.echo("These figures have no intervals; --bootstrap 1000 gives them.")


def _score_scenes(
    inputs: list[Path], truth: list[Path], settings: "Settings", columns: dict[str, str]
) -> "list[Scored]":
    from swot_pipeline.interface.faults import RECORD
    from swot_pipeline.interface.scoring import open_case, scene_folders

    if not truth and any((path / RECORD).exists() or any(path.glob(f"cycle_*/{RECORD}")) for path in inputs):
        raise SwotError("Finished products carry no truth. Give it with --truth.")
    folders = scene_folders(inputs)
    if truth and len(folders) > 1:
        raise SwotError("One truth cannot serve several scenes. Leave --truth out, or give one scene.")
    scored = (open_case(folder, truth, columns).scored(settings) for folder in folders)
    return list(with_progress(scored, len(folders), "scenes"))


def _print(scores: "pd.DataFrame") -> None:
    from swot_pipeline.interface.scoring import METRICS

    for feature, title in _TITLES.items():
        if rows := [_cells(row) for name, row in scores.iterrows() if METRICS[name].feature == feature]:
            print_table(_HEADINGS, rows, title)
    if (scores["count"] == 0).any():
        typer.echo("Where none is scored, none passes the ATBDs' filters; --no-filters scores them all.")


def _cells(row: "pd.Series") -> list[str]:
    from swot_pipeline.interface.scoring import NONE, format_figure, format_percent, with_interval

    required = NONE if math.isnan(row["requirement"]) else f"{row['requirement']:g}"
    if row["found"] and required != NONE:
        required += ", met" if row["met"] else ", missed"
    return [
        f"{row['label']} ({row['unit']})",
        with_interval(row["p68"], row.get("p68_low", math.nan), row.get("p68_high", math.nan)),
        required,
        *(format_figure(row[name]) for name in ("p50", "median", "mean")),
        f"{row['count']} of {row['total']}",
        f"{row['found']} ({format_percent(row['detection'])})" if row["count"] else NONE,
        format_figure(row["p68_all"]),
        format_percent(row["within_u"]),
    ]


def sweep(
    scenes: Annotated[list[Path], typer.Argument(help="Scene folders with their truth, or a folder of them.")],
    vary: Annotated[list[str], typer.Option(help="A setting's values. May be repeated.", metavar="KEY=A,B,C")],
    out: Annotated[Path, typer.Option(help="Gets the table, the plot and the best settings.", metavar="DIR")],
    metric: Annotated[
        str, typer.Option(help="The error to lower, such as reach_wse, lake_wse or lake_area_total.", metavar="NAME")
    ] = "reach_slope",
    filters: Filters = True,
    preset: Preset = None,
    config: Config = None,
    set_: Set = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    column: Column = None,
) -> None:
    """Score a grid of settings, and keep the best."""
    from swot_pipeline.interface.scenes import check_out, named_columns
    from swot_pipeline.interface.scoring import SweepPlan, save_sweep, scene_folders, sweep_folders
    from swot_pipeline.interface.workflows import Cluster

    plan = SweepPlan.of(chosen_settings(preset, config, set_), _grid(vary), metric)
    folders, cluster = scene_folders(scenes), Cluster(workers, scheduler)
    columns = named_columns(column or ())
    check_out(out, "sweep")
    follow = partial(with_progress, noun="tasks")
    with stopping_workers(workers):
        result = sweep_folders(folders, plan, cluster, filtered=filters, columns=columns, follow=follow)
    announce(result.notices)
    save_sweep(out, result, {"inputs": [*map(str, folders)], "filters": filters, "settings": dict(plan.base)})
    _print_sweep(result)
    if result.best is None:
        raise SwotError("No setting found any feature, so none is best. Try other values.")
    typer.echo(f"{out / 'best.toml'}: the settings of rank 1")


def _grid(assignments: list[str]) -> dict[str, list[str]]:
    """Commas within brackets belong to a list of classes.

    >>> _grid(["a=1,2", "b=[3,4],[4]"])
    {'a': ['1', '2'], 'b': ['[3,4]', '[4]']}
    """
    grid = {}
    for key, values in (key_and_value(assignment, "--vary") for assignment in assignments):
        if key in grid:
            raise SettingsError(f"--vary names {key} twice. Give all its values at once.")
        grid[key] = re.split(r",(?![^\[]*\])", values)
    return grid


def _print_sweep(result: "Sweep") -> None:
    from swot_pipeline.interface.scoring import METRICS, format_figure, format_percent, shown_values

    metric, shown = METRICS[result.metric], shown_values(result)
    rows = [
        [
            str(row["rank"]),
            *shown.loc[point],
            *(format_figure(row[name]) for name in ("p68_all", "p68")),
            f"{row['found']} of {row['count']}",
            format_percent(row["within_u"]),
        ]
        for point, row in result.table.sort_values("rank").iterrows()
    ]
    headings = ("Rank", *result.keys, "68th, with misses", "68th", "Found", "Within u")
    print_table(headings, rows, f"{metric.label} error ({metric.unit})")
    typer.echo("Close ranks may differ by chance: swotviz score --bootstrap 1000 gives a setting's 95 % interval.")


def simulate(
    scene: Annotated[str, typer.Argument(help="demo, small, suite, a scene in TOML, or a file of polygons.")],
    out: Annotated[
        Path | None, typer.Option(help="The folder to write in; by default, the scene's name.", metavar="DIR")
    ] = None,
    seed: Annotated[int, typer.Option(help="Seed of the noise, and of the suite's ground.", min=0, metavar="N")] = 0,
) -> None:
    """Write a simulated pixel cloud, with its priors and its truth."""
    from swot_pipeline.interface import scoring as simulator
    from swot_pipeline.interface.faults import check_writable, spare_inputs

    out = out or Path(Path(scene).stem)
    check_writable(out)
    ours = simulator.SimulatedFiles.in_folder(out, [])
    spare_inputs([ours.pld, ours.truth_water], [Path(scene)])
    if scene == "suite":
        scenes = simulator.simulate_suite(out, seed)
        typer.echo(f"Wrote {len(scenes)} simulated scenes to {out}.")
        return
    files = simulator.simulate(scene, out, seed)
    inputs = shlex.join(map(str, [*files.pixc, "--sword", files.sword, "--pld", files.pld, "--truth", out]))
    typer.echo(f"Wrote the simulated scene to {out}. Open it with:\nswotviz app {inputs}")
