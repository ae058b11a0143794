"""`swotviz score`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from swot_pipeline.errors import SwotError
from swotviz.cli.options import Column, Config, Preset, Set, chosen_settings
from swotviz.cli.running import with_progress
from swotviz.cli.terminal import announce, print_table

if TYPE_CHECKING:
    import pandas as pd

    from swot_pipeline.evaluate.cases import Scored
    from swot_pipeline.settings import Settings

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

    from swot_pipeline.evaluate import score as scoring
    from swot_pipeline.evaluate.cases import scenes_in, score_products
    from swot_pipeline.evaluate.saving import save_score
    from swot_pipeline.io.columns import named_columns
    from swot_pipeline.io.output_folder import check_out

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
    from swot_pipeline.evaluate.cases import open_case, scene_folders
    from swot_pipeline.io.staging import RECORD

    if not truth and any((path / RECORD).exists() or any(path.glob(f"cycle_*/{RECORD}")) for path in inputs):
        raise SwotError("Finished products carry no truth. Give it with --truth.")
    folders = scene_folders(inputs)
    if truth and len(folders) > 1:
        raise SwotError("One truth cannot serve several scenes. Leave --truth out, or give one scene.")
    scored = (open_case(folder, truth, columns).scored(settings) for folder in folders)
    return list(with_progress(scored, len(folders), "scenes"))


def _print(scores: "pd.DataFrame") -> None:
    from swot_pipeline.evaluate.metrics import METRICS

    for feature, title in _TITLES.items():
        if rows := [_cells(row) for name, row in scores.iterrows() if METRICS[name].feature == feature]:
            print_table(_HEADINGS, rows, title)
    if (scores["count"] == 0).any():
        typer.echo("Where none is scored, none passes the ATBDs' filters; --no-filters scores them all.")


def _cells(row: "pd.Series") -> list[str]:
    from swot_pipeline.evaluate.text import NONE, figure, percent, with_interval

    required = NONE if math.isnan(row["requirement"]) else f"{row['requirement']:g}"
    if row["found"] and required != NONE:
        required += ", met" if row["met"] else ", missed"
    return [
        f"{row['label']} ({row['unit']})",
        with_interval(row["p68"], row.get("p68_low", math.nan), row.get("p68_high", math.nan)),
        required,
        *(figure(row[name]) for name in ("p50", "median", "mean")),
        f"{row['count']} of {row['total']}",
        f"{row['found']} ({percent(row['detection'])})" if row["count"] else NONE,
        figure(row["p68_all"]),
        percent(row["within_u"]),
    ]
