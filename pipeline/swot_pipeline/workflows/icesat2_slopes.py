"""The work of `swotviz icesat2`: from files of ICESat-2's heights to tables of river slopes."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from swot_pipeline.errors import Notice
from swot_pipeline.icesat2.settings import SlopeSettings
from swot_pipeline.icesat2.slopes import Slopes, estimate_slopes
from swot_pipeline.icesat2.validation import (
    PAIR_NAMES,
    STATION_NAMES,
    Station,
    Validation,
    correct_station,
    read_gauge_pairs,
    read_station_records,
    validate_slopes,
)
from swot_pipeline.io.formats.csv_table import check_used, columns_for, named_columns
from swot_pipeline.io.insitu.atl13 import SPELLINGS, read_points
from swot_pipeline.io.output.folder import save_table_set


@dataclass(frozen=True, eq=False)
class SavedSlopes:
    slopes: Slopes
    validation: Validation | None
    """None if no gauges were given."""
    station: Station | None
    """None if no station was given."""
    written: tuple[Path, ...]
    """The tables, without their record."""


def slopes_from_files(
    points: Sequence[Path],
    reaches: Path,
    out: Path,
    *,
    width: float | None,
    gauges: Path | None,
    station: Path | None,
    station_at: tuple[float, float] | None,
    setting_texts: dict[str, str],
    column_options: Sequence[str],
    announce: Callable[[Iterable[Notice]], None],
) -> SavedSlopes:
    """Estimate the slopes, check them against any `gauges`, correct any `station`, and write it all beside `out`.

    `station_at` is a longitude and a latitude. `column_options` is the text of each `--column`. `announce` is given the
    notices before anything is written.
    """
    settings = _slope_settings(setting_texts)

    # Each --column may describe any of the tables, but must describe one.
    columns = named_columns(column_options)
    known_names: dict[Path, Any] = dict.fromkeys(points, SPELLINGS)
    if gauges is not None:
        known_names[gauges] = PAIR_NAMES
    if station is not None:
        known_names[station] = STATION_NAMES
    check_used(columns, known_names)

    point_columns: dict[str, str] = {}
    for path in points:
        point_columns |= columns_for(path, columns, SPELLINGS)
    segments = read_points(points, columns=point_columns)
    slopes = estimate_slopes(segments, reaches, settings=settings, width=width)
    notices = list(slopes.notices)
    # Each table, by what its file's name adds to that of --out.
    tables = {
        "": slopes.reaches,
        "_daily": slopes.daily,
        "_crossings": slopes.crossings,
        "_pairs": slopes.pairs,
    }

    validation = None
    if gauges is not None:
        gauge_pairs = read_gauge_pairs(gauges, columns_for(gauges, columns, PAIR_NAMES))
        validation = validate_slopes(slopes, gauge_pairs)
        notices += validation.notices
        tables["_gauges"] = validation.series

    corrected = None
    if station is not None and station_at is not None:
        records = read_station_records(station, columns_for(station, columns, STATION_NAMES))
        longitude, latitude = station_at
        corrected = correct_station(slopes, records, longitude=longitude, latitude=latitude)
        notices += corrected.notices
        tables["_station"] = corrected.records
    announce(notices)

    files = {f"{out.stem}{ending}{out.suffix}": table for ending, table in tables.items()}
    options: dict[str, Any] = {
        "points": [str(path) for path in points],
        "reaches": reaches,
        "width": width,
        "gauges": gauges,
        "station": station,
        "station_at": station_at,
    }
    given = {name: value for name, value in options.items() if value is not None}
    record = given | settings.model_dump()
    # The writer is told the inputs so that it can refuse to overwrite one.
    inputs = [path for path in (*points, reaches, gauges, station) if path is not None]
    save_table_set(out.with_stem(f"{out.stem}_run"), files, record, inputs)
    return SavedSlopes(
        slopes=slopes,
        validation=validation,
        station=corrected,
        written=tuple(out.with_name(name) for name in files),
    )


def _slope_settings(texts: dict[str, str]) -> SlopeSettings:
    """The settings, from the text of each `--set`. A setting that is a list is written with commas."""
    values: dict[str, Any] = dict(texts)
    for name, field in SlopeSettings.model_fields.items():
        if name in texts and isinstance(field.default, tuple):
            values[name] = texts[name].split(",")
    return SlopeSettings(**values)
