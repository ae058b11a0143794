"""`swotviz layover`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from swot_pipeline.interface.faults import SwotError
from swotviz.cli.options import Column, key_and_value
from swotviz.cli.terminal import announce, print_table

if TYPE_CHECKING:
    from swot_pipeline.interface.layover import Calibration, Parameters, Prediction


_LAND, _STATED, _MODEL, _OBSERVED = "Roughness (give one)", "SWORD reaches, in place of a pass", "Model", "Observed"
_MOST_ROWS = 40
_REACH_COLUMNS = {
    "Height (cm)": ("height_u", 100),
    "if flat": ("height_u_flat", 100),
    "Slope (mm/km)": ("slope_u", 1e6),
    "if flat ": ("slope_u_flat", 1e6),
    "Discharge (%)": ("discharge_u", 100),
}


def _option(panel: str, metavar: str, meaning: str, *names: str) -> Any:
    return typer.Option(*names, help=meaning, metavar=metavar, rich_help_panel=panel)


def layover(
    processed: Annotated[Path | None, typer.Argument(help="The output folder of one pass.", metavar="[PASS]")] = None,
    out: Annotated[Path | None, typer.Option(help="Gets the tables, as layover_*.csv.", metavar="DIR")] = None,
    dem: Annotated[Path | None, _option(_LAND, "FILE", "A GeoTIFF DEM, in any coordinate system.")] = None,
    roughness: Annotated[float | None, _option(_LAND, "M", "Standard deviation of heights in a 1 km box.")] = None,
    sword: Annotated[Path | None, _option(_STATED, "FILE", "The SWORD river database.")] = None,
    box: Annotated[
        tuple[float, float, float, float] | None, _option(_STATED, "W S E N", "Only the reaches here, in degrees.")
    ] = None,
    cross_track: Annotated[float | None, _option(_STATED, "M", "Every node's distance from nadir, in metres.")] = None,
    heading: Annotated[float | None, _option(_STATED, "DEG", "Of the ground track, clockwise from north.")] = None,
    flow_direction: Annotated[
        float | None, _option(_STATED, "DEG", "In place of a heading: 0 flows across the swath, 90 along it.")
    ] = None,
    discard: Annotated[
        bool, typer.Option("--discard", help="Leave out the laid-over samples.", rich_help_panel=_MODEL)
    ] = False,
    depth: Annotated[float | None, _option(_MODEL, "M", "A known depth, for discharge.")] = None,
    set_: Annotated[
        list[str] | None, _option(_MODEL, "KEY=VALUE", "A parameter, as roughness_scale=2.5. May be repeated.", "--set")
    ] = None,
    truth: Annotated[Path | None, _option(_OBSERVED, "DIR|FILE", "True node heights, to fit C_T to.")] = None,
    errors: Annotated[Path | None, _option(_OBSERVED, "FILE", "Or a table of node_id and error (m).")] = None,
    systematic: Annotated[
        bool, typer.Option("--systematic", help="These errors include systematic error.", rich_help_panel=_OBSERVED)
    ] = False,
    column: Column = None,
) -> None:
    """Predict the uncertainty of height, slope and discharge under layover."""
    land = _one_of({"--dem": dem, "--roughness": roughness})
    source = _one_of({"a processed pass": processed, "--sword": sword})
    stated: dict[str, Any] = {"cross_track": cross_track, "heading": heading, "flow_direction": flow_direction}
    stated = {name: value for name, value in (stated | {"box": box}).items() if value is not None}
    if processed and stated:
        raise SwotError("A processed pass has its own geometry. Leave the stated one out, or give --sword instead.")
    if sword and cross_track is None:
        raise SwotError("SWORD has no viewing geometry. Give --cross-track, and --heading or --flow-direction.")
    if truth and (errors or sword):
        raise SwotError("--truth goes with a processed pass, and without --errors. Leave one out.")
    if column and not (truth or errors):
        raise SwotError("--column names a column of --truth or --errors. Give one of them, or leave it out.")

    from swot_pipeline.interface.faults import check_writable
    from swot_pipeline.interface.layover import (
        calibrate,
        errors_against_truth,
        predict_pass,
        predict_sword,
        read_errors,
    )
    from swot_pipeline.interface.scenes import named_columns

    if out is not None:
        check_writable(out)
    parameters = _parameters(set_ or [], discard)
    if sword:
        prediction = predict_sword(source, land, parameters=parameters, depth=depth, **stated)
    else:
        prediction = predict_pass(source, land, parameters=parameters, depth=depth)
    columns, calibration = named_columns(column or ()), None
    if truth:
        calibration = calibrate(prediction, errors_against_truth(source, truth, columns=columns), systematic=systematic)
    elif errors:
        calibration = calibrate(prediction, read_errors(errors, columns), systematic=systematic)
    announce([*prediction.notices, *(calibration.notices if calibration else ())])
    if out is not None:
        inputs = {"source": source, "roughness": land, "observed": truth or errors, "depth": depth}
        _save(out, prediction, calibration, inputs | {"systematic": systematic} | stated)
    _print_reaches(prediction)
    if calibration is not None:
        _print_calibration(calibration)


def _one_of(choices: dict[str, Any]) -> Any:
    given = [value for value in choices.values() if value is not None]
    if len(given) != 1:
        raise SwotError(f"Give either {' or '.join(choices)}{', not both' if given else ''}.")
    return given[0]


def _parameters(assignments: list[str], discard: bool) -> "Parameters":
    from swot_pipeline.interface.layover import Parameters

    given = dict(key_and_value(assignment, "--set") for assignment in assignments)
    return Parameters(**({"discarded": float(discard)} | given))


def _save(out: Path, prediction: "Prediction", calibration: "Calibration | None", inputs: dict[str, Any]) -> None:
    import pandas as pd

    from swot_pipeline.interface.scenes import save_table_set

    record = {name: value for name, value in inputs.items() if value is not None} | prediction.parameters.model_dump()
    bins = pd.DataFrame(columns=["count", "low", "high", "predicted", "observed"])
    if calibration is not None:
        bins, (low, high) = calibration.bins, calibration.interval
        record |= {"fitted_scale": calibration.roughness_scale, "fitted_scale_low": low, "fitted_scale_high": high}
    tables = {
        "layover_nodes.csv": prediction.nodes,
        "layover_reaches.csv": prediction.reaches,
        "layover_bins.csv": bins,
    }
    read = [value for value in inputs.values() if isinstance(value, Path)]
    save_table_set(out / "layover_run.csv", tables, record, read)


def _print_reaches(prediction: "Prediction") -> None:
    from swot_pipeline.interface.scoring import format_figure
    from swot_pipeline.interface.wording import caveat_sentence, codes_in, distinct_caveats

    reaches = prediction.reaches[prediction.reaches["n_nodes"] > 0]
    rows = [
        (
            str(reach["reach_id"]),
            f"{reach['n_nodes']}{', partial' if reach['partial'] else ''}",
            *(format_figure(reach[name] * scale) for name, scale in _REACH_COLUMNS.values()),
            "usable" if reach["usable"] else "unusable",
            ", ".join(codes_in(reach.get("caveats"))),
        )
        for reach in reaches.head(_MOST_ROWS).to_dict("records")
    ]
    print_table(
        ("Reach", "Nodes", *_REACH_COLUMNS, "Manning's law", "Caveats"), rows, "Predicted 68th percentile of error"
    )
    if len(reaches) > _MOST_ROWS:
        typer.echo(f"These are the first {_MOST_ROWS} of {len(reaches):,} reaches; --out writes them all.")
    for caveat in distinct_caveats(reaches.head(_MOST_ROWS).get("caveats", ())):
        typer.echo(caveat_sentence(caveat))


def _print_calibration(calibration: "Calibration") -> None:
    bins = calibration.bins.to_dict("records")
    rows = [(str(row["count"]), f"{100 * row['predicted']:.1f}", f"{100 * row['observed']:.1f}") for row in bins]
    print_table(("Errors", "Predicted (cm)", "Observed (cm)"), rows, "Node heights, 68th percentile")
    typer.echo(f"{100 * calibration.within:.0f} % of the errors are within their prediction; 68 % should be.")
    if not math.isnan(calibration.roughness_scale):
        low, high = calibration.interval
        typer.echo(
            f"Fitted C_T: {calibration.roughness_scale:.2f} (95 % interval {low:.2f} to {high:.2f}), "
            f"with {100 * calibration.within_fitted:.0f} % within."
        )
