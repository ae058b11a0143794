"""The commands that measure the processors against a known truth.

`swotviz simulate` writes a scene together with its true heights and areas. `swotviz score` processes such scenes and
measures the errors. `swotviz sweep` scores a grid of settings, to find the best. The main figure is the 68th percentile
of the absolute error, which is what the mission's requirements limit.
"""

import math
import re
import shlex
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from swot_pipeline.interface.faults import Notice, SettingsError, SwotError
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
    inputs: Annotated[
        list[Path],
        typer.Argument(help="Scene folders or a folder of them; or one pass's products."),
    ],
    truth: Annotated[
        list[Path] | None,
        typer.Option(help="A truth folder, or a CSV table. May be repeated.", metavar="DIR|FILE"),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(help="The folder to write tables and curves in.", metavar="DIR"),
    ] = None,
    filters: Filters = True,
    bootstrap: Annotated[
        int,
        typer.Option(help="Draws for 95 % intervals.", metavar="N", min=0),
    ] = 0,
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
    columns = named_columns(column or ())
    # With a truth and no scene to process, the inputs must be finished products.
    if truth and not any(map(scenes_in, inputs)):
        if preset or config or set_:
            raise SwotError("Settings cannot change finished products. Leave them out, or give scene folders.")
        settings = None
        scored = [score_products(inputs, truth, columns)]
    else:
        settings = chosen_settings(preset, config, set_)
        scored = _score_scenes(inputs, truth or [], settings, columns)

    notices: list[Notice] = []
    for scene in scored:
        notices.extend(scene.notices)
    # Each once, in their order, however many scenes repeat them.
    announce(dict.fromkeys(notices))
    errors = pd.concat([scene.errors for scene in scored], ignore_index=True)
    if errors.empty:
        raise SwotError("The truth has no value for any table of the results. Give the truth of these features.")

    # The features of one scene share errors, so whole scenes are the honest thing to resample.
    resample: scoring.Resample = "scenes" if len(scored) >= _LEAST_SCENES else "features"
    scores = scoring.score(errors, filtered=filters, draws=bootstrap, resample=resample)
    if out is not None:
        record = {
            "inputs": [str(path) for path in inputs],
            "truth": [str(path) for path in truth or ()],
            "filters": filters,
            "draws": bootstrap,
            "resample": resample,
            "settings": None if settings is None else dict(settings),
        }
        curves = scoring.error_curves(errors, filtered=filters)
        save_score(out, errors, scores, curves, record)
    _print_scores(scores)
    if bootstrap:
        typer.echo(f"In brackets: 95 % intervals, from {bootstrap} resamplings of {resample}.")
    else:
        typer.echo("These figures have no intervals; --bootstrap 1000 gives them.")


def sweep(
    scenes: Annotated[
        list[Path],
        typer.Argument(help="Scene folders with their truth, or a folder of them."),
    ],
    vary: Annotated[
        list[str],
        typer.Option(help="A setting's values. May be repeated.", metavar="KEY=A,B,C"),
    ],
    out: Annotated[
        Path,
        typer.Option(help="The folder for the table, plot and best settings.", metavar="DIR"),
    ],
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

    base_settings = chosen_settings(preset, config, set_)
    plan = SweepPlan.of(base_settings, _grid(vary), metric)
    folders = scene_folders(scenes)
    cluster = Cluster(workers, scheduler)
    columns = named_columns(column or ())
    # Before the slow work, so that its results are not lost for want of a place.
    check_out(out, "sweep")

    show_progress = partial(with_progress, noun="tasks")
    with stopping_workers(workers):
        result = sweep_folders(folders, plan, cluster, filtered=filters, columns=columns, follow=show_progress)
    announce(result.notices)
    record = {
        "inputs": [str(folder) for folder in folders],
        "filters": filters,
        "settings": dict(plan.base),
    }
    save_sweep(out, result, record)
    _print_sweep(result)
    if result.best is None:
        raise SwotError("No setting found any feature, so none is best. Try other values.")
    typer.echo(f"{out / 'best.toml'}: the settings of rank 1")


def simulate(
    scene: Annotated[
        str,
        typer.Argument(help="demo, small, suite, a scene in TOML, or a file of polygons."),
    ],
    out: Annotated[
        Path | None,
        typer.Option(help="The folder to write in; by default, the scene's name.", metavar="DIR"),
    ] = None,
    seed: Annotated[
        int,
        typer.Option(help="Seed of the noise, and of the suite's ground.", min=0, metavar="N"),
    ] = 0,
) -> None:
    """Write a simulated pixel cloud, with its priors and its truth."""
    from swot_pipeline.interface import scoring
    from swot_pipeline.interface.faults import check_writable, spare_inputs

    out = out or Path(Path(scene).stem)
    check_writable(out)
    # The scene may be a file of polygons that an earlier simulation wrote into this same folder.
    outputs = scoring.SimulatedFiles.in_folder(out, [])
    spare_inputs([outputs.pld, outputs.truth_water], [Path(scene)])
    if scene == "suite":
        scenes = scoring.simulate_suite(out, seed)
        typer.echo(f"Wrote {len(scenes)} simulated scenes to {out}.")
        return
    files = scoring.simulate(scene, out, seed)
    arguments = [*files.pixc, "--sword", files.sword, "--pld", files.pld, "--truth", out]
    quoted = shlex.join(map(str, arguments))
    typer.echo(f"Wrote the simulated scene to {out}. Open it with:\nswotviz app {quoted}")


def _score_scenes(
    inputs: list[Path],
    truth: list[Path],
    settings: "Settings",
    columns: dict[str, str],
) -> "list[Scored]":
    from swot_pipeline.interface.scoring import open_case, scene_folders

    if not truth and any(map(_holds_products, inputs)):
        raise SwotError("Finished products carry no truth. Give it with --truth.")
    folders = scene_folders(inputs)
    if truth and len(folders) > 1:
        raise SwotError("One truth cannot serve several scenes. Leave --truth out, or give one scene.")
    # A generator, so that the bar moves as each scene is processed.
    scored = (open_case(folder, truth, columns).scored(settings) for folder in folders)
    return list(with_progress(scored, len(folders), "scenes"))


def _holds_products(folder: Path) -> bool:
    """Whether `swotviz process` wrote this folder, or the folders of passes in it."""
    from swot_pipeline.interface.faults import RECORD

    return (folder / RECORD).exists() or any(folder.glob(f"cycle_*/{RECORD}"))


def _print_scores(scores: "pd.DataFrame") -> None:
    from swot_pipeline.interface.scoring import METRICS

    for feature, title in _TITLES.items():
        rows = []
        for metric, row in scores.iterrows():
            if METRICS[metric].feature == feature:
                rows.append(_score_cells(row))
        if rows:
            print_table(_HEADINGS, rows, title)
    if (scores["count"] == 0).any():
        typer.echo("Where none is scored, none passes the ATBDs' filters; --no-filters scores them all.")


def _score_cells(row: "pd.Series") -> list[str]:
    """One metric's text under each of `_HEADINGS`."""
    from swot_pipeline.interface.scoring import NONE, format_figure, format_percent, with_interval

    required = NONE
    if not math.isnan(row["requirement"]):
        required = f"{row['requirement']:g}"
        if row["found"]:
            required += ", met" if row["met"] else ", missed"
    found = NONE
    if row["count"]:
        found = f"{row['found']} ({format_percent(row['detection'])})"
    # There is an interval only after a bootstrap.
    low = row.get("p68_low", math.nan)
    high = row.get("p68_high", math.nan)
    return [
        f"{row['label']} ({row['unit']})",
        with_interval(row["p68"], low, high),
        required,
        format_figure(row["p50"]),
        format_figure(row["median"]),
        format_figure(row["mean"]),
        f"{row['count']} of {row['total']}",
        found,
        format_figure(row["p68_all"]),
        format_percent(row["within_u"]),
    ]


def _grid(assignments: list[str]) -> dict[str, list[str]]:
    """The values of each `--vary`, by its key. Commas within brackets belong to a list of classes.

    >>> _grid(["a=1,2", "b=[3,4],[4]"])
    {'a': ['1', '2'], 'b': ['[3,4]', '[4]']}
    """
    comma_outside_brackets = r",(?![^\[]*\])"
    grid = {}
    for assignment in assignments:
        key, values = key_and_value(assignment, "--vary")
        if key in grid:
            raise SettingsError(f"--vary names {key} twice. Give all its values at once.")
        grid[key] = re.split(comma_outside_brackets, values)
    return grid


def _print_sweep(result: "Sweep") -> None:
    from swot_pipeline.interface.scoring import METRICS, format_figure, format_percent, shown_values

    setting_values = shown_values(result)
    ranked = result.table.sort_values("rank")
    rows = []
    for point, row in ranked.iterrows():
        cells = [
            str(row["rank"]),
            *setting_values.loc[point],
            format_figure(row["p68_all"]),
            format_figure(row["p68"]),
            f"{row['found']} of {row['count']}",
            format_percent(row["within_u"]),
        ]
        rows.append(cells)
    headings = ("Rank", *result.keys, "68th, with misses", "68th", "Found", "Within u")
    metric = METRICS[result.metric]
    print_table(headings, rows, f"{metric.label} error ({metric.unit})")
    typer.echo("Close ranks may differ by chance: swotviz score --bootstrap 1000 gives a setting's 95 % interval.")
