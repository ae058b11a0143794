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

    from swot_pipeline.interface.scoring import Sweep

Filters = Annotated[bool, typer.Option("--filters/--no-filters", help="Score only the features that the ATBDs do.")]
_TITLES = {"node": "Nodes", "reach": "Reaches (RiverSP ATBD, Table 8)", "lake": "Lakes (LakeSP ATBD, Table 10)"}
_HEADINGS = ("Error", "68th", "Required", "50th", "Median", "Mean", "Scored", "Found", "68th, with misses", "Within u")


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
    from swot_pipeline.interface.scenes import check_out, named_columns
    from swot_pipeline.interface.scoring import scenes_in, score_files

    if out is not None:
        check_out(out, "score", [*inputs, *(truth or ())])
    columns = named_columns(column or ())
    # With a truth and no scene to process, the inputs must be finished products.
    if truth and not any(map(scenes_in, inputs)):
        if preset or config or set_:
            raise SwotError("Settings cannot change finished products. Leave them out, or give scene folders.")
        settings = None
    else:
        settings = chosen_settings(preset, config, set_)

    found = score_files(
        inputs,
        truth or [],
        settings,
        columns=columns,
        filtered=filters,
        draws=bootstrap,
        out=out,
        follow=partial(with_progress, noun="scenes"),
        announce=announce,
    )
    _print_scores(found.scores)
    if bootstrap:
        typer.echo(f"In brackets: 95 % intervals, from {bootstrap} resamplings of {found.resample}.")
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
    from swot_pipeline.interface.scoring import sweep_files

    result = sweep_files(
        scenes,
        chosen_settings(preset, config, set_),
        _grid(vary),
        out,
        metric=metric,
        filtered=filters,
        workers=workers,
        scheduler=scheduler,
        column_options=column or (),
        while_running=stopping_workers(workers),
        follow=partial(with_progress, noun="tasks"),
        announce=announce,
    )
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
    from swot_pipeline.interface.scoring import simulate_files

    out = out or Path(Path(scene).stem)
    scenes = simulate_files(scene, out, seed)
    if scene == "suite":
        typer.echo(f"Wrote {len(scenes)} simulated scenes to {out}.")
        return
    files = scenes[0]
    arguments = [*files.pixc, "--sword", files.sword, "--pld", files.pld, "--truth", out]
    quoted = shlex.join(map(str, arguments))
    typer.echo(f"Wrote the simulated scene to {out}. Open it with:\nswotviz app {quoted}")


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
    from swot_pipeline.interface.scoring import MISSING_TEXT, format_figure, format_percent, with_interval

    required = MISSING_TEXT
    if not math.isnan(row["requirement"]):
        required = f"{row['requirement']:g}"
        if row["found"]:
            required += ", met" if row["met"] else ", missed"
    found = MISSING_TEXT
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
