"""`swotviz icesat2`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from swot_pipeline.errors import FileError, SettingsError, SwotError
from swotviz.cli.terminal import announce, print_table

if TYPE_CHECKING:
    import pandas as pd

    from swot_pipeline.icesat2 import SlopeSettings

_MOST_ROWS = 40
_GAUGES = "A table of reach_id, time, upstream, downstream and distance (m), to validate against."
_STATION = "An altimeter's records to correct: lon, lat, wse and perhaps gauge."


def icesat2(
    points: Annotated[list[Path], typer.Argument(help="ATL13 granules, or tables of their segments.")],
    reaches: Annotated[Path, Option(help="SWORD, or any file of lines.", metavar="FILE")],
    out: Annotated[Path, Option(help="Gets the averages; the other tables go beside it.", metavar="FILE.csv")],
    column: Annotated[list[str] | None, Option(help="A table's own name for a column.", metavar="NAME=THEIRS")] = None,
    width: Annotated[float | None, Option(help="River width, in place of the reaches' own.", metavar="M")] = None,
    gauges: Annotated[Path | None, Option(help=_GAUGES, metavar="FILE")] = None,
    station: Annotated[Path | None, Option(help=_STATION, metavar="FILE")] = None,
    station_at: Annotated[tuple[float, float] | None, Option(help="The station's place.", metavar="LON LAT")] = None,
    set_: Annotated[list[str] | None, Option("--set", help="One threshold.", metavar="KEY=VALUE")] = None,
) -> None:
    """Estimate river slopes from ICESat-2's heights."""
    from swot_pipeline import icesat2 as method
    from swot_pipeline.io.csv_out import write_csv

    if (station is None) != (station_at is None):
        raise SwotError("--station and --station-at go together. Give both, or neither.")
    if out.suffix.lower() != ".csv":
        raise FileError(out, "--out names a CSV file", "End it with .csv")
    settings = _settings(_assignments(set_, "--set"))
    slopes = method.estimate_slopes(
        method.read_points(points, _assignments(column, "--column")), reaches, settings, width
    )
    announce(slopes.notices)
    tables = {"": slopes.reaches, "_daily": slopes.daily, "_crossings": slopes.crossings, "_pairs": slopes.pairs}
    averages = ["reach_id", "avg_across_slope", "avg_along_slope", "avg_combined_slope", "n_combined_slope"]
    _print(slopes.reaches[averages], "Reach averages (mm/km)")
    if gauges is not None:
        validation = method.validate_slopes(slopes, _read_table(gauges))
        announce(validation.notices)
        _print(validation.summary, "Against gauge pairs (mae: median absolute error, mm/km)")
        tables["_gauges"] = validation.series
    if station is not None and station_at is not None:
        corrected = method.correct_station(slopes, _read_table(station), *station_at)
        announce(corrected.notices)
        typer.echo(f"The station is corrected with {corrected.slope:.1f} mm/km, of reach {corrected.reach_id}.")
        if (before := corrected.rmse_before) > 0:
            change = f"{(corrected.rmse_after - before) * 100:+.2f} cm ({corrected.rmse_after / before - 1:+.1%})"
            typer.echo(f"Its RMSE against the gauge, {before * 100:.2f} cm before, changes by {change}.")
        tables["_station"] = corrected.records
    files = {out.with_stem(out.stem + ending): table for ending, table in tables.items()}
    inputs = {path.resolve() for path in (*points, reaches, gauges, station) if path is not None}
    if taken := [path for path in files if path.resolve() in inputs]:
        raise FileError(taken[0], "it is an input, and would be overwritten", "Choose another --out")
    for path, table in files.items():
        write_csv(table, path)
    typer.echo(f"Wrote {', '.join(map(str, files))}.")


def _assignments(texts: list[str] | None, option: str) -> dict[str, str]:
    if bare := [text for text in texts or () if "=" not in text]:
        raise SwotError(f"{option} {bare[0]!r} has no value. Write it as NAME=VALUE.")
    return dict(text.split("=", 1) for text in texts or ())


def _settings(values: dict[str, str]) -> "SlopeSettings":
    from pydantic import ValidationError

    from swot_pipeline.icesat2 import SlopeSettings

    known = SlopeSettings.model_fields
    if unknown := [key for key in values if key not in known]:
        raise SettingsError(f"There is no setting {unknown[0]!r}. Choose from {', '.join(known)}.")
    parsed = {key: text.split(",") if isinstance(known[key].default, tuple) else text for key, text in values.items()}
    try:
        return SlopeSettings.model_validate(parsed)
    except ValidationError as error:
        fault = error.errors()[0]
        raise SettingsError(f"{fault['loc'][0]} cannot be {fault['input']!r}. {fault['msg']}.") from None


def _read_table(path: Path) -> "pd.DataFrame":
    from swot_pipeline.io.csv_table import read_csv_table
    from swot_pipeline.io.kinds import Kind, kind_of
    from swot_pipeline.io.netcdf import wrong_kind

    if kind_of(path) is not Kind.TEXT:
        raise wrong_kind(path, "a table", "Give a CSV file")
    table = read_csv_table(path, lambda header: None, texts=("reach_id", "pair"))
    return table.rename(columns=lambda name: name.strip().lower())


def _print(table: "pd.DataFrame", title: str) -> None:
    from swot_pipeline.evaluate.text import NONE

    def cell(value: object) -> str:
        return str(value) if not isinstance(value, float) else NONE if math.isnan(value) else f"{value:.1f}"

    print_table(list(table), [[*map(cell, row)] for row in table.head(_MOST_ROWS).itertuples(index=False)], title)
    if len(table) > _MOST_ROWS:
        typer.echo(f"And {len(table) - _MOST_ROWS} more.")
