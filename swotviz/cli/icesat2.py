"""`swotviz icesat2`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from swot_pipeline.interface.faults import FileError, SwotError
from swotviz.cli.options import Column, key_and_value
from swotviz.cli.terminal import announce, print_table

if TYPE_CHECKING:
    import pandas as pd

    from swot_pipeline.interface.icesat2 import SlopeSettings


_MOST_ROWS = 40
_AVERAGES = [
    "reach_id",
    "avg_across_slope",
    "avg_along_slope",
    "avg_combined_slope",
    "std_combined_slope",
    "n_combined_slope",
]
_SCATTER = (
    "Averages are medians of days. std_combined_slope is the standard deviation of those days, which holds the river's "
    "own changes as well as error; one day gives none."
)
_GAUGES = "A table of reach_id, time, upstream, downstream and distance (m), to validate against."
_STATION = "An altimeter's records to correct: lon, lat, wse and perhaps gauge."


def icesat2(
    points: Annotated[list[Path], typer.Argument(help="ATL13 granules, or tables of their segments.")],
    reaches: Annotated[Path, Option(help="SWORD, or any file of lines.", metavar="FILE")],
    out: Annotated[Path, Option(help="Gets the averages; the other tables go beside it.", metavar="FILE.csv")],
    column: Column = None,
    width: Annotated[float | None, Option(help="River width, in place of the reaches' own.", metavar="M")] = None,
    gauges: Annotated[Path | None, Option(help=_GAUGES, metavar="FILE")] = None,
    station: Annotated[Path | None, Option(help=_STATION, metavar="FILE")] = None,
    station_at: Annotated[tuple[float, float] | None, Option(help="The station's place.", metavar="LON LAT")] = None,
    set_: Annotated[list[str] | None, Option("--set", help="One threshold.", metavar="KEY=VALUE")] = None,
) -> None:
    """Estimate river slopes from ICESat-2's heights."""
    from swot_pipeline.interface.faults import check_writable
    from swot_pipeline.interface.icesat2 import (
        PAIR_NAMES,
        SPELLINGS,
        STATION_NAMES,
        correct_station,
        estimate_slopes,
        read_gauge_pairs,
        read_points,
        read_station_records,
        validate_slopes,
    )
    from swot_pipeline.interface.scenes import check_used, columns_for, named_columns, save_table_set

    if (station is None) != (station_at is None):
        raise SwotError("--station and --station-at go together. Give both, or neither.")
    if out.suffix.lower() != ".csv" or out.is_dir():
        raise FileError(out, "--out names a CSV file", "Give a file's name that ends in .csv")
    check_writable(out.parent)
    settings = _settings(_assignments(set_, "--set"))
    columns = named_columns(column or ())
    beside = {path: names for path, names in ((gauges, PAIR_NAMES), (station, STATION_NAMES)) if path is not None}
    check_used(columns, {**dict.fromkeys(points, SPELLINGS), **beside})
    of_points = {name: theirs for path in points for name, theirs in columns_for(path, columns, SPELLINGS).items()}
    segments = read_points(points, columns=of_points)
    slopes = estimate_slopes(segments, reaches, settings=settings, width=width)
    notices = list(slopes.notices)
    tables = {"": slopes.reaches, "_daily": slopes.daily, "_crossings": slopes.crossings, "_pairs": slopes.pairs}
    validation = corrected = None
    if gauges is not None:
        validation = validate_slopes(slopes, read_gauge_pairs(gauges, columns_for(gauges, columns, PAIR_NAMES)))
        notices += validation.notices
        tables["_gauges"] = validation.series
    if station is not None and station_at is not None:
        records = read_station_records(station, columns_for(station, columns, STATION_NAMES))
        longitude, latitude = station_at
        corrected = correct_station(slopes, records, longitude=longitude, latitude=latitude)
        notices += corrected.notices
        tables["_station"] = corrected.records
    announce(notices)
    files = {f"{out.stem}{ending}{out.suffix}": table for ending, table in tables.items()}
    given = {"reaches": reaches, "width": width, "gauges": gauges, "station": station, "station_at": station_at}
    record = {"points": [*map(str, points)]} | {name: value for name, value in given.items() if value is not None}
    inputs = [path for path in (*points, reaches, gauges, station) if path is not None]
    save_table_set(out.with_stem(f"{out.stem}_run"), files, record | settings.model_dump(), inputs)

    _print(slopes.reaches[_AVERAGES], "Reach averages (mm/km)")
    typer.echo(_SCATTER)
    if validation:
        _print(validation.summary, "Against gauge pairs (mae: median absolute error, mm/km)")
    if corrected:
        scatter = slopes.reaches.set_index("reach_id").loc[corrected.reach_id, "std_combined_slope"]
        spread = "from one day, so with no uncertainty" if math.isnan(scatter) else f"± {scatter:.1f} between days"
        typer.echo(
            f"The station is corrected with {corrected.slope:.1f} mm/km ({spread}), of reach {corrected.reach_id}."
        )
        if (before := corrected.rmse_before) > 0:
            change = f"{(corrected.rmse_after - before) * 100:+.2f} cm ({corrected.rmse_after / before - 1:+.1%})"
            typer.echo(f"Its RMSE against the gauge, {before * 100:.2f} cm before, changes by {change}.")
    typer.echo(f"Wrote {', '.join(str(out.with_name(name)) for name in files)}.")


def _assignments(texts: list[str] | None, option: str) -> dict[str, str]:
    return dict(key_and_value(text, option) for text in texts or ())


def _settings(values: dict[str, str]) -> "SlopeSettings":
    from swot_pipeline.interface.icesat2 import SlopeSettings

    lists = [name for name, field in SlopeSettings.model_fields.items() if isinstance(field.default, tuple)]
    return SlopeSettings(**{key: text.split(",") if key in lists else text for key, text in values.items()})


def _print(table: "pd.DataFrame", title: str) -> None:
    from swot_pipeline.interface.scoring import NONE

    def cell(value: object) -> str:
        return str(value) if not isinstance(value, float) else NONE if math.isnan(value) else f"{value:.1f}"

    print_table(list(table), [[*map(cell, row)] for row in table.head(_MOST_ROWS).itertuples(index=False)], title)
    if len(table) > _MOST_ROWS:
        typer.echo(f"And {len(table) - _MOST_ROWS} more.")
