"""`swotviz icesat2`: river slopes from the water heights of ICESat-2, a laser altimeter.

The slopes can also be checked against pairs of gauges, and used to correct the heights of an altimeter's station for
where along the river each was measured.
"""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from swot_pipeline.interface.faults import FileError, SwotError
from swotviz.cli.options import Column, set_options
from swotviz.cli.terminal import announce, print_table

if TYPE_CHECKING:
    import pandas as pd


_MOST_ROWS = 40
"""In a printed table. The files have the rest."""
_PRINTED_COLUMNS = [
    "reach_id",
    "avg_across_slope",
    "avg_along_slope",
    "avg_combined_slope",
    "std_combined_slope",
    "n_combined_slope",
]
_SCATTER_NOTE = (
    "Averages are medians of days. std_combined_slope is the standard deviation of those days, which holds the river's "
    "own changes as well as error; one day gives none."
)
_GAUGES_HELP = "A table of reach_id, time, upstream, downstream and distance (m), to validate against."
_STATION_HELP = "An altimeter's records to correct: lon, lat, wse and perhaps gauge."


def icesat2(
    points: Annotated[
        list[Path],
        typer.Argument(help="ATL13 granules, or tables of their segments."),
    ],
    reaches: Annotated[Path, Option(help="SWORD, or any file of lines.", metavar="FILE")],
    out: Annotated[
        Path,
        Option(help="The file of averages; other tables go beside it.", metavar="FILE.csv"),
    ],
    column: Column = None,
    width: Annotated[
        float | None,
        Option(help="River width, in place of the reaches' own.", metavar="M"),
    ] = None,
    gauges: Annotated[Path | None, Option(help=_GAUGES_HELP, metavar="FILE")] = None,
    station: Annotated[Path | None, Option(help=_STATION_HELP, metavar="FILE")] = None,
    station_at: Annotated[
        tuple[float, float] | None,
        Option(help="The station's place.", metavar="LON LAT"),
    ] = None,
    set_: Annotated[
        list[str] | None,
        Option("--set", help="One threshold. May be repeated.", metavar="KEY=VALUE"),
    ] = None,
) -> None:
    """Estimate river slopes from ICESat-2's heights."""
    from swot_pipeline.interface.faults import check_writable
    from swot_pipeline.interface.icesat2 import slopes_from_files

    if (station is None) != (station_at is None):
        raise SwotError("--station and --station-at go together. Give both, or neither.")
    if out.suffix.lower() != ".csv" or out.is_dir():
        raise FileError(out, "--out names a CSV file", "Give a file's name that ends in .csv")
    check_writable(out.parent)
    found = slopes_from_files(
        points,
        reaches,
        out,
        width=width,
        gauges=gauges,
        station=station,
        station_at=station_at,
        setting_texts=set_options(set_),
        column_options=column or (),
        announce=announce,
    )

    slopes = found.slopes
    validation = found.validation
    corrected = found.station
    _print_frame(slopes.reaches[_PRINTED_COLUMNS], "Reach averages (mm/km)")
    typer.echo(_SCATTER_NOTE)
    if validation:
        _print_frame(validation.summary, "Against gauge pairs (mae: median absolute error, mm/km)")
    if corrected:
        averages = slopes.reaches.set_index("reach_id")
        scatter = averages.loc[corrected.reach_id, "std_combined_slope"]
        _print_correction(corrected.slope, scatter, corrected.reach_id)
        _print_rmse_change(corrected.rmse_before, corrected.rmse_after)
    written = [str(path) for path in found.written]
    typer.echo(f"Wrote {', '.join(written)}.")


def _print_correction(slope: float, scatter: float, reach_id: object) -> None:
    """The slope and its scatter between days are in mm/km."""
    spread = "from one day, so with no uncertainty" if math.isnan(scatter) else f"± {scatter:.1f} between days"
    typer.echo(f"The station is corrected with {slope:.1f} mm/km ({spread}), of reach {reach_id}.")


def _print_rmse_change(before: float, after: float) -> None:
    """Both are in metres, and NaN if the station has no gauge."""
    if before > 0:
        change_cm = (after - before) * 100
        relative_change = after / before - 1
        change = f"{change_cm:+.2f} cm ({relative_change:+.1%})"
        typer.echo(f"Its RMSE against the gauge, {before * 100:.2f} cm before, changes by {change}.")


def _print_frame(table: "pd.DataFrame", title: str) -> None:
    rows = []
    for row in table.head(_MOST_ROWS).itertuples(index=False):
        rows.append([_cell(value) for value in row])
    print_table(list(table), rows, title)
    if len(table) > _MOST_ROWS:
        typer.echo(f"And {len(table) - _MOST_ROWS} more.")


def _cell(value: object) -> str:
    from swot_pipeline.interface.scoring import MISSING_TEXT

    if not isinstance(value, float):
        return str(value)
    return MISSING_TEXT if math.isnan(value) else f"{value:.1f}"
