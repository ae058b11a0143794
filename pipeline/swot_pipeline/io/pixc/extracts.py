"""Reads pixel clouds that users saved as tables, with a row for each point: Parquet, CSV and vector files."""

import json
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import shapely

from swot_pipeline.errors import FileError, Notice, listed
from swot_pipeline.io.formats.cells import matches, texts_of
from swot_pipeline.io.formats.csv_table import Cell, column_name, parse_csv_table, read_csv_table
from swot_pipeline.io.formats.kinds import FileKind, damaged_file_error, kind_of
from swot_pipeline.io.formats.vector import layer_info, list_layers, read_layer
from swot_pipeline.io.pixc.checks import distinct
from swot_pipeline.io.pixc.extract_columns import (
    CUT_ALIKE,
    day_notices,
    found_times,
    granule_labels,
    may_tell_passes,
    shortened_names,
)
from swot_pipeline.io.pixc.granules import GIVE_A_CLOUD
from swot_pipeline.io.pixc.points import LABELS, ExtractOptions, without_borrowed_fills
from swot_pipeline.io.pixc.stacked import StackedPass, select_pass, stacked_passes
from swot_pipeline.model.cloud import Tile
from swot_pipeline.model.limits import check_points, check_text_size
from swot_pipeline.model.points import FilePoints
from swot_pipeline.model.variables import POSITION, TIMES
from swot_pipeline.schema.fields import EPOCH
from swot_pipeline.text_files import read_head

_POINT_TYPES = ("Point", "Unknown")
"""A layer that declares no type may hold points, and is checked once it is read."""
_NAME_THE_COLUMNS = (
    f"{GIVE_A_CLOUD} above the ellipsoid. Name its own with --column height=NAME, "
    "or with --column wse=NAME if heights are above the geoid"
)
_SAMPLE_ROWS = 1000
"""Rows of a Parquet file that are looked at to choose its columns."""


@dataclass(frozen=True, eq=False)
class _Extract:
    """A table's columns, under their PIXC names."""

    path: Path
    columns: dict[str, pd.Series]
    count: int
    notices: tuple[Notice, ...]

    def read(self, name: str) -> np.ndarray | None:
        """The table's `Reader`."""
        if name not in self.columns:
            return None
        column = self.columns[name]
        if name in LABELS and not pd.api.types.is_numeric_dtype(column):
            column = _label_numbers(column)
        values = _as_numbers(self.path, name, column)
        return without_borrowed_fills(name, values)


def read_extract(path: Path, reading: ExtractOptions | None = None) -> FilePoints:
    """The usable points of a table, or of the pass in it that `reading` chooses."""
    reading = reading or ExtractOptions()
    if reading.pass_index is None:
        extract = _load_extract(path, reading)
    else:
        status = path.stat()
        stamp = (path.resolve(), status.st_size, status.st_mtime_ns)
        extract = _remembered_extract(path, tuple(reading.columns.items()), stamp)
    tile = Tile(
        path=path,
        points=extract.count,
        cycle=_common_label(extract, "cycle_number"),
        pass_number=_common_label(extract, "pass_number"),
    )
    points = select_pass(tile, extract.read, reading.pass_index)
    return replace(points, notices=extract.notices + points.notices)


def passes_in_extract(path: Path, reading: ExtractOptions) -> list[StackedPass]:
    """The passes that a table holds, in time order."""
    extract = _load_extract(path, reading)
    return stacked_passes(extract.read, extract.count)


def _common_label(extract: _Extract, name: str) -> int | None:
    labels = distinct(extract.read(name))
    return int(labels[0]) if len(labels) == 1 else None


@lru_cache(1)
def _remembered_extract(path: Path, columns: tuple[tuple[str, str], ...], _stamp: object) -> _Extract:
    """Parses a table of many passes once for all of them. The stamp changes with the file, and so renews it."""
    return _load_extract(path, ExtractOptions(dict(columns)))


# Finding the columns


def _load_extract(path: Path, reading: ExtractOptions) -> _Extract:
    table = _read_table(path, reading)
    names = reading.names(path, table.columns)
    user_columns = {column_name(column) for column in reading.columns.values()}
    # `water_frac` is ten letters long, so in a shapefile it may be what is left of `water_frac_uncert`.
    certain = dict(names)
    if "water_frac" in names and column_name(names["water_frac"]) not in user_columns:
        del certain["water_frac"]
    names |= shortened_names(path, table, certain)

    columns = {name: table[stored] for name, stored in names.items()}
    if isinstance(table, gpd.GeoDataFrame):
        columns |= _positions(path, table)
    _require_cloud(path, columns, list(table.columns))

    others = _other_time_columns(table, names)
    columns = granule_labels(others) | columns
    notices: list[Notice] = []
    time_column = names.get("illumination_time")
    if time_column is None:
        seconds, notices = found_times(path, others)
        if seconds is not None:
            columns["illumination_time"] = pd.Series(seconds)
    elif column_name(time_column) in user_columns:
        # A column that the user calls the time may hold any form of date or count.
        seconds, _ = found_times(path, pd.DataFrame(table[[time_column]]))
        if seconds is None:
            cause = f"its column {time_column} holds no times that can be read"
            raise FileError(path, cause, "Write times as 2024-01-31T12:00:00Z")
        columns["illumination_time"] = pd.Series(seconds)
        notices = day_notices(seconds)
    return _Extract(
        path=path,
        columns=columns,
        count=len(table),
        notices=tuple(notices),
    )


def _other_time_columns(table: pd.DataFrame, names: Mapping[str, str]) -> pd.DataFrame:
    """The columns with no PIXC name that may hold times, or the names of granules."""
    found = []
    for name in table.columns:
        if name in names.values() or table[name].dtype.name == "geometry":
            continue
        if may_tell_passes(name, table[name]):
            found.append(name)
    return pd.DataFrame(table[found])


def _worth_reading(sample: pd.DataFrame, names: Mapping[str, str]) -> list[str]:
    """The columns with no PIXC name that are needed all the same, judged by the first rows."""
    wanted = []
    for name in sample.columns:
        if name in names.values():
            continue
        column = sample[name]
        # Text that is blank in the first rows may hold times further down.
        is_blank = column.dtype.kind == "O" and column.isna().all()
        if name.lower() in CUT_ALIKE or is_blank or may_tell_passes(name, column):
            wanted.append(name)
    return wanted


def _require_cloud(path: Path, found: Collection[str], stored: list[str]) -> None:
    absent = [name for name in POSITION if name not in found]
    if absent:
        cause = f"it is not a pixel cloud: it has no {' or '.join(absent)} column, only {listed(stored)}"
        raise FileError(path, cause, _NAME_THE_COLUMNS)


# Reading each format


def _read_table(path: Path, reading: ExtractOptions) -> pd.DataFrame:
    kind = kind_of(path)
    if kind in (FileKind.TEXT, FileKind.JSON, FileKind.XML):
        check_text_size(path)
    if kind is FileKind.PARQUET:
        return _read_parquet(path, reading)
    if kind is FileKind.TEXT:
        return _read_csv(path, reading)
    return _read_vector(path, reading)


def _read_parquet(path: Path, reading: ExtractOptions) -> pd.DataFrame:
    try:
        with pq.ParquetFile(path.resolve()) as file:
            check_points(path, file.metadata.num_rows)
            schema = file.schema_arrow
            names = reading.names(path, schema.names)
            wanted = list(names.values())
            wanted += _worth_reading(_first_rows(file), names)

            # In GeoParquet, the positions may be only in the geometry.
            metadata = schema.metadata or {}
            has_position_columns = "longitude" in names and "latitude" in names
            if b"geo" in metadata and not has_position_columns:
                geometry = json.loads(metadata[b"geo"])["primary_column"]
                points = gpd.read_parquet(path.resolve(), columns=[*wanted, geometry])
                return points.to_crs(4326) if points.crs else points
            _require_cloud(path, names, schema.names)
            return file.read(wanted).to_pandas(ignore_metadata=True)
    except (pa.ArrowException, OSError, ValueError, KeyError):
        raise damaged_file_error(path, FileKind.PARQUET) from None


def _first_rows(file: pq.ParquetFile) -> pd.DataFrame:
    """A sample of the columns that hold numbers, text or times."""
    schema = file.schema_arrow
    plain = [field.name for field in schema if _is_plain(field.type)]
    batches = file.iter_batches(_SAMPLE_ROWS, columns=plain)
    no_rows = schema.empty_table().select(plain)
    return next(batches, no_rows).to_pandas(ignore_metadata=True)


def _is_plain(kind: pa.DataType) -> bool:
    is_bytes = pa.types.is_binary(kind) or pa.types.is_large_binary(kind)
    is_extension = isinstance(kind, pa.BaseExtensionType)
    return not (is_bytes or is_extension or pa.types.is_nested(kind))


def _read_csv(path: Path, reading: ExtractOptions) -> pd.DataFrame:
    """The first rows are read as text, to choose the columns. Then the whole of those columns is read."""

    def pixc_columns(header: list[str]) -> dict[str, str]:
        names = reading.names(path, header)
        _require_cloud(path, names, header)
        return names

    def sample_layout(header: list[str]) -> dict[str, Cell]:
        # Called for its check, which tells the header from a title.
        pixc_columns(header)
        return {name: Cell.TEXT for name in header if header.count(name) == 1}

    try:
        whole_lines, _, _ = read_head(path).rpartition("\n")
        sample = parse_csv_table(path, whole_lines + "\n", sample_layout)
    except FileError:
        # If the fault is the file's, and not that of the cut, reading the whole will say so.
        sample = None

    def layout(header: list[str]) -> dict[str, Cell]:
        names = pixc_columns(header)
        others = list(sample_layout(header)) if sample is None else _worth_reading(sample, names)
        cells = {}
        for stored in others:
            cells[stored] = Cell.NUMBER if stored in CUT_ALIKE else Cell.TEXT
        for name, stored in names.items():
            cells[stored] = _cell_of(name, reading)
        return cells

    return read_csv_table(path, layout)


def _cell_of(name: str, reading: ExtractOptions) -> Cell:
    """What a CSV file's column of this PIXC variable holds."""
    # A label may be written as 078L.
    if name in LABELS:
        return Cell.TEXT
    # A column that the user calls the time is left for `found_times` to make sense of.
    if name in TIMES:
        return Cell.TEXT if "time" in reading.columns else Cell.TIME
    return Cell.NUMBER


def _read_vector(path: Path, reading: ExtractOptions) -> gpd.GeoDataFrame:
    layers = list_layers(path, "a pixel cloud", GIVE_A_CLOUD)
    infos = {layer: layer_info(path, layer) for layer in layers}
    with_heights = []
    clouds = []
    for layer, info in infos.items():
        if not _has_heights(path, info["fields"], reading):
            continue
        with_heights.append(layer)
        # PixCDust writes a layer for each granule, and may add one of hexagons with their mean heights.
        if info["geometry_type"].startswith(_POINT_TYPES):
            clouds.append(layer)
    if len(clouds) > 1:
        cause = f"several of its layers hold points with heights: {listed(clouds)}"
        raise FileError(path, cause, "Save each as a file of its own")
    # With no cloud, the nearest thing to one is taken, so that the error says what it lacks.
    layer = (clouds or with_heights or layers)[0]
    info = infos[layer]
    _require_points(path, [info["geometry_type"]])
    check_points(path, info["features"])
    return read_layer(path, layer)


def _has_heights(path: Path, fields: Iterable[str], reading: ExtractOptions) -> bool:
    try:
        return "height" in reading.names(path, fields)
    except FileError:
        return False


def _require_points(path: Path, geometry_types: list[str]) -> None:
    for name in geometry_types:
        if not name.startswith(_POINT_TYPES):
            cause = f"it holds {name} features, not the points of a pixel cloud"
            raise FileError(path, cause, GIVE_A_CLOUD)


def _positions(path: Path, points: gpd.GeoDataFrame) -> dict[str, pd.Series]:
    """Longitude and latitude from the geometry, because a shapefile rounds the copies in its columns."""
    geometry_types = points.geom_type.dropna().unique().tolist()
    _require_points(path, geometry_types)
    shapes = points.geometry.to_numpy()
    shapes = np.where(shapely.is_empty(shapes), np.array(None), shapes)
    return {
        "longitude": pd.Series(shapely.get_x(shapes)),
        "latitude": pd.Series(shapely.get_y(shapes)),
    }


# Turning a column into numbers


def _label_numbers(column: pd.Series) -> pd.Series:
    """The number in each label. Labels that their numbers do not tell apart are counted instead.

    >>> _label_numbers(pd.Series(["078L", "079L"])).tolist(), _label_numbers(pd.Series(["078L", "078R"])).tolist()
    ([78.0, 79.0], [1.0, 2.0])
    """
    codes, distinct_labels = pd.factorize(texts_of(column), sort=True)
    labels = pd.Series(distinct_labels)
    digits = labels.str.extract(r"((?:^-)?\d+)")[0]
    numbers = digits.astype(float)
    has_letters = ~matches(labels, r"-?[\d.,]+(?:[eE]\+?\d+)?")
    numbers_clash = numbers.nunique() < len(labels)
    if len(labels) > 1 and has_letters.any() and numbers_clash:
        numbers = pd.Series(np.arange(1.0, len(labels) + 1))
    # A row with no label has the code −1, and so takes the NaN at the end.
    by_code = np.append(numbers, np.nan)
    return pd.Series(by_code[codes], name=column.name)


def _as_numbers(path: Path, name: str, column: pd.Series) -> np.ndarray:
    """A column as a fresh array, NaN where it is null; dates become seconds since 2000."""
    try:
        if name in TIMES and _is_dates(column):
            in_utc = pd.to_datetime(column, utc=True, format="ISO8601")
            elapsed = in_utc.dt.tz_localize(None) - EPOCH
            return elapsed.dt.total_seconds().to_numpy(np.float64, copy=True)
        values = pd.to_numeric(column).to_numpy(copy=True)
    except (ValueError, TypeError):
        raise _not_numbers_error(path, name, column) from None
    if values.dtype.kind in "iuf":
        return values
    return values.astype(np.float64)


def _is_dates(column: pd.Series) -> bool:
    if pd.api.types.is_datetime64_any_dtype(column):
        return True
    first = column.dropna().head(1)
    return bool(pd.to_numeric(first, errors="coerce").isna().any())


def _not_numbers_error(path: Path, name: str, column: pd.Series) -> FileError:
    if name in TIMES:
        wanted = "ISO 8601 times or seconds since 2000"
    else:
        wanted = "numbers"
        numbers = pd.to_numeric(column.astype(str), errors="coerce")
        wrong = column[column.notna() & numbers.isna()]
        if len(wrong):
            example = str(wrong.iloc[0])[:30]
            wanted += f", such as {example!r}"
    cause = f"its column {column.name} holds values that are not {wanted}"
    return FileError(path, cause, "Correct them, or leave them empty")
