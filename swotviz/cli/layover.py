"""`swotviz layover`: how much the land beside a river adds to the uncertainty of its height.

*Layover* is when land and water lie at the same range from the radar, so that their echoes fall in one pixel. The
rougher the land, the more of it there is. C_T scales the roughness in the model, and can be fitted to observed errors.
"""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from swot_pipeline.interface.faults import SwotError
from swotviz.cli.options import Column, only_given, set_options
from swotviz.cli.terminal import announce, print_table

if TYPE_CHECKING:
    from swot_pipeline.interface.layover import Calibration, Parameters, Prediction


# The headings under which `--help` groups the options.
_LAND = "Roughness (give one)"
_STATED = "SWORD reaches, in place of a pass"
_MODEL = "Model"
_OBSERVED = "Observed"

_MOST_ROWS = 40
"""In the printed table. The files have the rest."""
_REACH_COLUMNS = {
    "Height (cm)": ("height_u", 100),
    "if flat": ("height_u_flat", 100),
    "Slope (mm/km)": ("slope_u", 1e6),
    # The space keeps this key apart from the one above.
    "if flat ": ("slope_u_flat", 1e6),
    "Discharge (%)": ("discharge_u", 100),
}
"""Each printed column: its field, and the factor from that field's unit to the heading's."""


def _option(panel: str, metavar: str, meaning: str, *names: str) -> Any:
    return typer.Option(*names, help=meaning, metavar=metavar, rich_help_panel=panel)


def layover(
    processed: Annotated[
        Path | None,
        typer.Argument(help="The output folder of one pass.", metavar="[PASS]"),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(help="The folder to write layover_*.csv in.", metavar="DIR"),
    ] = None,
    dem: Annotated[
        Path | None,
        _option(_LAND, "FILE", "A GeoTIFF DEM, in any coordinate system."),
    ] = None,
    roughness: Annotated[
        float | None,
        _option(_LAND, "M", "Standard deviation of heights in a 1 km box."),
    ] = None,
    sword: Annotated[Path | None, _option(_STATED, "FILE", "The SWORD river database.")] = None,
    box: Annotated[
        tuple[float, float, float, float] | None,
        _option(_STATED, "W S E N", "Only the reaches here, in degrees."),
    ] = None,
    cross_track: Annotated[
        float | None,
        _option(_STATED, "M", "Every node's distance from nadir, in metres."),
    ] = None,
    heading: Annotated[
        float | None,
        _option(_STATED, "DEG", "The ground track's, clockwise from north."),
    ] = None,
    flow_direction: Annotated[
        float | None,
        _option(_STATED, "DEG", "In place of a heading: 0 flows across the swath, 90 along it."),
    ] = None,
    discard: Annotated[
        bool, typer.Option("--discard", help="Leave out the laid-over samples.", rich_help_panel=_MODEL)
    ] = False,
    depth: Annotated[float | None, _option(_MODEL, "M", "A known depth, for discharge.")] = None,
    set_: Annotated[
        list[str] | None,
        _option(_MODEL, "KEY=VALUE", "A parameter, as roughness_scale=2.5. May be repeated.", "--set"),
    ] = None,
    truth: Annotated[
        Path | None,
        _option(_OBSERVED, "DIR|FILE", "True node heights, to fit C_T to."),
    ] = None,
    errors: Annotated[
        Path | None,
        _option(_OBSERVED, "FILE", "Or, to fit to, a table of node_id and error (m)."),
    ] = None,
    systematic: Annotated[
        bool, typer.Option("--systematic", help="These errors include systematic error.", rich_help_panel=_OBSERVED)
    ] = False,
    column: Column = None,
) -> None:
    """Predict the uncertainty of height, slope and discharge under layover."""
    land = _one_of({"--dem": dem, "--roughness": roughness})
    source = _one_of({"a processed pass": processed, "--sword": sword})
    # With no pass to take it from, the user states where the satellite looks from.
    stated: dict[str, Any] = only_given(
        {
            "cross_track": cross_track,
            "heading": heading,
            "flow_direction": flow_direction,
            "box": box,
        }
    )
    if processed and stated:
        raise SwotError("A processed pass has its own geometry. Leave the stated one out, or give --sword instead.")
    if sword and cross_track is None:
        raise SwotError("SWORD has no viewing geometry. Give --cross-track, and --heading or --flow-direction.")
    if truth and (errors or sword):
        raise SwotError("--truth goes with a processed pass, and without --errors. Leave one out.")
    if column and not (truth or errors):
        raise SwotError("--column names a column of --truth or --errors. Give one of them, or leave it out.")

    from swot_pipeline.interface.faults import check_writable
    from swot_pipeline.interface.layover import layover_from_files

    if out is not None:
        check_writable(out)
    found = layover_from_files(
        source,
        land,
        geometry=stated if sword else None,
        parameters=_parameters(set_, discard),
        depth=depth,
        truth=truth,
        errors=errors,
        systematic=systematic,
        column_options=column or (),
        out=out,
        announce=announce,
    )
    _print_reaches(found.prediction)
    if found.calibration is not None:
        _print_calibration(found.calibration)


def _one_of(choices: dict[str, Any]) -> Any:
    """The value of the one option that is given, out of two."""
    given = list(only_given(choices).values())
    if len(given) == 1:
        return given[0]
    either = " or ".join(choices)
    not_both = ", not both" if given else ""
    raise SwotError(f"Give either {either}{not_both}.")


def _parameters(assignments: list[str] | None, discard: bool) -> "Parameters":
    from swot_pipeline.interface.layover import Parameters

    # --discard is short for --set discarded=1, and yields to it.
    values: dict[str, Any] = {"discarded": float(discard)}
    values |= set_options(assignments)
    return Parameters(**values)


def _print_reaches(prediction: "Prediction") -> None:
    from swot_pipeline.interface.wording import caveat_sentence, distinct_caveats

    has_nodes = prediction.reaches["n_nodes"] > 0
    reaches = prediction.reaches[has_nodes]
    shown = reaches.head(_MOST_ROWS)
    headings = ("Reach", "Nodes", *_REACH_COLUMNS, "Manning's law", "Caveats")
    rows = [_reach_cells(reach) for reach in shown.to_dict("records")]
    print_table(headings, rows, "Predicted 68th percentile of error")
    if len(reaches) > _MOST_ROWS:
        typer.echo(f"These are the first {_MOST_ROWS} of {len(reaches):,} reaches; --out writes them all.")
    for caveat in distinct_caveats(shown.get("caveats", ())):
        typer.echo(caveat_sentence(caveat))


def _reach_cells(reach: dict[Any, Any]) -> list[str]:
    from swot_pipeline.interface.scoring import format_figure
    from swot_pipeline.interface.wording import codes_in

    nodes = str(reach["n_nodes"])
    if reach["partial"]:
        nodes += ", partial"
    cells = [str(reach["reach_id"]), nodes]
    for field, factor in _REACH_COLUMNS.values():
        cells.append(format_figure(reach[field] * factor))
    cells.append("usable" if reach["usable"] else "unusable")
    caveat_codes = codes_in(reach.get("caveats"))
    cells.append(", ".join(caveat_codes))
    return cells


def _print_calibration(calibration: "Calibration") -> None:
    rows = []
    for row in calibration.bins.to_dict("records"):
        predicted_cm = 100 * row["predicted"]
        observed_cm = 100 * row["observed"]
        rows.append((str(row["count"]), f"{predicted_cm:.1f}", f"{observed_cm:.1f}"))
    print_table(("Errors", "Predicted (cm)", "Observed (cm)"), rows, "Node heights, 68th percentile")
    typer.echo(f"{100 * calibration.within:.0f} % of the errors are within their prediction; 68 % should be.")
    if not math.isnan(calibration.roughness_scale):
        low, high = calibration.interval
        typer.echo(
            f"Fitted C_T: {calibration.roughness_scale:.2f} (95 % interval {low:.2f} to {high:.2f}), "
            f"with {100 * calibration.within_fitted:.0f} % within."
        )
