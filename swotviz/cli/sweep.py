"""`swotviz sweep`."""

import re
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from swot_pipeline.errors import SettingsError, SwotError
from swotviz.cli.options import Column, Config, Preset, Set, chosen_settings, key_and_value
from swotviz.cli.running import Scheduler, Workers, stopping_workers, with_progress
from swotviz.cli.score import Filters
from swotviz.cli.terminal import announce, print_table

if TYPE_CHECKING:
    from swot_pipeline.evaluate.sweep import Sweep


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
    from swot_pipeline.batch.tasks import Cluster
    from swot_pipeline.evaluate.cases import scene_folders
    from swot_pipeline.evaluate.saving import save_sweep
    from swot_pipeline.evaluate.sweep import Plan, sweep_folders
    from swot_pipeline.io.columns import named_columns
    from swot_pipeline.io.output_folder import check_out

    plan = Plan.of(chosen_settings(preset, config, set_), _grid(vary), metric)
    folders, cluster = scene_folders(scenes), Cluster(workers, scheduler)
    columns = named_columns(column or ())
    check_out(out, "sweep")
    follow = partial(with_progress, noun="tasks")
    with stopping_workers(workers):
        result = sweep_folders(folders, plan, cluster, filtered=filters, columns=columns, follow=follow)
    announce(result.notices)
    save_sweep(out, result, {"inputs": [*map(str, folders)], "filters": filters, "settings": dict(plan.base)})
    _print(result)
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


def _print(result: "Sweep") -> None:
    from swot_pipeline.evaluate.metrics import METRICS
    from swot_pipeline.evaluate.sweep import shown_values
    from swot_pipeline.evaluate.text import figure, percent

    metric, shown = METRICS[result.metric], shown_values(result)
    rows = [
        [
            str(row["rank"]),
            *shown.loc[point],
            *(figure(row[name]) for name in ("p68_all", "p68")),
            f"{row['found']} of {row['count']}",
            percent(row["within_u"]),
        ]
        for point, row in result.table.sort_values("rank").iterrows()
    ]
    headings = ("Rank", *result.keys, "68th, with misses", "68th", "Found", "Within u")
    print_table(headings, rows, f"{metric.label} error ({metric.unit})")
    typer.echo("Close ranks may differ by chance: swotviz score --bootstrap 1000 gives a setting's 95 % interval.")
