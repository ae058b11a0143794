"""Pixel clouds that users saved as tables: Parquet, CSV and vector files."""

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
from swot_pipeline.io.pixc.extract_columns import (
    CUT_ALIKE,
    StackedPass,
    day_notices,
    found_times,
    granule_labels,
    may_tell_passes,
    select_pass,
    shortened_names,
    stacked_passes,
)
from swot_pipeline.io.pixc.granules import GIVE_A_CLOUD
from swot_pipeline.io.pixc.points import LABELS, TIMES, ExtractOptions, distinct, without_borrowed_fills
from swot_pipeline.model.cloud import Tile
from swot_pipeline.model.limits import check_points, check_text_size
from swot_pipeline.model.points import REQUIRED, FilePoints
from swot_pipeline.schema.fields import EPOCH
from swot_pipeline.text_files import read_head

_POINT_TYPES = ("Point", "Unknown")
_NAME_THE_COLUMNS = (
    f"{GIVE_A_CLOUD} above the ellipsoid. Name its own with --column height=NAME, "
    "or with --column wse=NAME if heights are above the geoid"
)
_SAMPLE_ROWS = 1000


@dataclass(frozen=True, eq=False)
class _Extract:
    """A table's columns, under their PIXC names."""

    path: Path
    columns: dict[str, pd.Series]
    count: int
    notices: tuple[Notice, ...]

    def read(self, name: str) -> np.ndarray | None:
        if name not in self.columns:
            return None
        column = self.columns[name]
        if name in LABELS and not pd.api.types.is_numeric_dtype(column):
            column = _label_numbers(column)
        return without_borrowed_fills(name, _numbers(self.path, name, column))


def read_extract(path: Path, reading: ExtractOptions | None = None) -> FilePoints:
    reading = reading or ExtractOptions()
    if reading.pass_index is None:
        extract = _extract(path, reading)
    else:
        status = path.stat()
        stamp = path.resolve(), status.st_size, status.st_mtime_ns
        extract = _last_extract(path, tuple(reading.columns.items()), stamp)
    found = (distinct(extract.read(name)) for name in ("cycle_number", "pass_number"))
    cycle, number = (int(labels[0]) if len(labels) == 1 else None for labels in found)
    tile = Tile(path, extract.count, cycle, number)
    points = select_pass(tile, extract.read, reading.pass_index)
    return replace(points, notices=(*extract.notices, *points.notices))


def passes_in_extract(path: Path, reading: ExtractOptions) -> list[StackedPass]:
    extract = _extract(path, reading)
    return stacked_passes(extract.read, extract.count)


@lru_cache(1)
def _last_extract(path: Path, columns: tuple[tuple[str, str], ...], _stamp: object) -> _Extract:
    """A table of many passes is parsed once for all of them."""
    return _extract(path, ExtractOptions(dict(columns)))


def _extract(path: Path, reading: ExtractOptions) -> _Extract:
    kind = kind_of(path)
    if kind in (FileKind.TEXT, FileKind.JSON, FileKind.XML):
        check_text_size(path)
    table = {FileKind.PARQUET: _parquet, FileKind.TEXT: _csv}.get(kind, _vector)(path, reading)
    names = reading.names(path, table.columns)
    given = {column_name(column) for column in reading.columns.values()}
    settled = {name: stored for name, stored in names.items() if column_name(stored) in given or name != "water_frac"}
    names |= shortened_names(path, table, settled)
    columns = {name: table[stored] for name, stored in names.items()}
    if isinstance(table, gpd.GeoDataFrame):
        columns |= _positions(path, table)
    _require_cloud(path, columns, list(table.columns))

    unnamed = [name for name in table.columns if name not in names.values() and table[name].dtype.name != "geometry"]
    others = pd.DataFrame(table[[name for name in unnamed if may_tell_passes(name, table[name])]])
    columns = granule_labels(others) | columns
    notices: list[Notice] = []
    if "illumination_time" not in columns:
        seconds, notices = found_times(path, others)
        if seconds is not None:
            columns["illumination_time"] = pd.Series(seconds)
    elif column_name(names["illumination_time"]) in given:
        named = table[[names["illumination_time"]]]
        seconds, _ = found_times(path, pd.DataFrame(named))
        if seconds is None:
            cause = f"its column {names['illumination_time']} holds no times that can be read"
            raise FileError(path, cause, "Write times as 2024-01-31T12:00:00Z")
        columns["illumination_time"], notices = pd.Series(seconds), day_notices(seconds)
    return _Extract(path, columns, len(table), tuple(notices))


def _require_cloud(path: Path, found: Collection[str], stored: list[str]) -> None:
    if absent := [name for name in REQUIRED if name not in found]:
        cause = f"it is not a pixel cloud: it has no {' or '.join(absent)} column, only {listed(stored)}"
        raise FileError(path, cause, _NAME_THE_COLUMNS)


def _worth_reading(sample: pd.DataFrame, names: Mapping[str, str]) -> list[str]:
    """The columns with no PIXC name that are needed all the same, judged by the first rows."""
    unnamed = [name for name in sample.columns if name not in names.values()]
    blank = [name for name in unnamed if sample[name].dtype.kind == "O" and sample[name].isna().all()]
    return [
        name for name in unnamed if name.lower() in CUT_ALIKE or name in blank or may_tell_passes(name, sample[name])
    ]


def _parquet(path: Path, reading: ExtractOptions) -> pd.DataFrame:
    try:
        with pq.ParquetFile(path.resolve()) as file:
            check_points(path, file.metadata.num_rows)
            schema = file.schema_arrow
            names = reading.names(path, schema.names)
            plain = [field.name for field in schema if not (pa.types.is_nested(field.type) or _is_bytes(field.type))]
            first_rows = next(file.iter_batches(_SAMPLE_ROWS, columns=plain), schema.empty_table().select(plain))
            wanted = [*names.values(), *_worth_reading(first_rows.to_pandas(ignore_metadata=True), names)]
            if b"geo" in (schema.metadata or {}) and not {"longitude", "latitude"} <= set(names):
                geometry = json.loads(schema.metadata[b"geo"])["primary_column"]
                points = gpd.read_parquet(path.resolve(), columns=[*wanted, geometry])
                return points.to_crs(4326) if points.crs else points
            _require_cloud(path, names, schema.names)
            return file.read(wanted).to_pandas(ignore_metadata=True)
    except (pa.ArrowException, OSError, ValueError, KeyError):
        raise damaged_file_error(path, FileKind.PARQUET) from None


def _is_bytes(kind: pa.DataType) -> bool:
    return bool(pa.types.is_binary(kind) or pa.types.is_large_binary(kind) or isinstance(kind, pa.BaseExtensionType))


def _csv(path: Path, reading: ExtractOptions) -> pd.DataFrame:
    def names_in(header: list[str]) -> dict[str, str]:
        names = reading.names(path, header)
        _require_cloud(path, names, header)
        return names

    def all_as_text(header: list[str]) -> dict[str, Cell]:
        names_in(header)
        return {name: Cell.TEXT for name in header if header.count(name) == 1}

    try:
        sample = parse_csv_table(path, read_head(path).rpartition("\n")[0] + "\n", all_as_text)
    except FileError:
        # If the fault is the file's, and not that of the cut, reading the whole will say so.
        sample = None

    def layout(header: list[str]) -> dict[str, Cell]:
        names = names_in(header)
        others = list(all_as_text(header)) if sample is None else _worth_reading(sample, names)
        cells = {name: Cell.NUMBER if name in CUT_ALIKE else Cell.TEXT for name in others}
        # A column that the user calls the time may hold any form of date or count.
        times = Cell.TEXT if "time" in reading.columns else Cell.TIME
        kinds = dict.fromkeys(TIMES, times) | dict.fromkeys(LABELS, Cell.TEXT)
        return cells | {stored: kinds.get(name, Cell.NUMBER) for name, stored in names.items()}

    return read_csv_table(path, layout)


def _vector(path: Path, reading: ExtractOptions) -> gpd.GeoDataFrame:
    layers = list_layers(path, "a pixel cloud", GIVE_A_CLOUD)
    infos = {layer: layer_info(path, layer) for layer in layers}
    with_heights = [layer for layer, info in infos.items() if _has_heights(path, info["fields"], reading)]
    # PixCDust writes a layer for each granule, and may add one of hexagons with their mean heights.
    clouds = [layer for layer in with_heights if infos[layer]["geometry_type"].startswith(_POINT_TYPES)]
    if len(clouds) > 1:
        cause = f"several of its layers hold points with heights: {listed(clouds)}"
        raise FileError(path, cause, "Save each as a file of its own")
    layer = (clouds or with_heights or layers)[0]
    _require_points(path, [infos[layer]["geometry_type"]])
    check_points(path, infos[layer]["features"])
    return read_layer(path, layer)


def _has_heights(path: Path, fields: Iterable[str], reading: ExtractOptions) -> bool:
    try:
        return "height" in reading.names(path, fields)
    except FileError:
        return False


def _require_points(path: Path, geometry_types: list[str]) -> None:
    if others := [name for name in geometry_types if not name.startswith(_POINT_TYPES)]:
        raise FileError(path, f"it holds {others[0]} features, not the points of a pixel cloud", GIVE_A_CLOUD)


def _positions(path: Path, points: gpd.GeoDataFrame) -> dict[str, pd.Series]:
    """From the geometry: a shapefile rounds the copies in its columns."""
    _require_points(path, points.geom_type.dropna().unique().tolist())
    shapes = points.geometry.to_numpy()
    shapes = np.where(shapely.is_empty(shapes), np.array(None), shapes)
    return {"longitude": pd.Series(shapely.get_x(shapes)), "latitude": pd.Series(shapely.get_y(shapes))}


def _label_numbers(column: pd.Series) -> pd.Series:
    """The number in each label, as in 078L. Labels that their numbers do not tell apart are counted instead."""
    codes, labels = pd.factorize(texts_of(column), sort=True)
    numbers = pd.Series(labels).str.extract(r"((?:^-)?\d+)")[0].astype(float)
    spelt_out = ~matches(pd.Series(labels), r"-?[\d.,]+(?:[eE]\+?\d+)?")
    if len(labels) > 1 and spelt_out.any() and numbers.nunique() < len(labels):
        numbers = pd.Series(np.arange(1.0, len(labels) + 1))
    return pd.Series(np.append(numbers, np.nan)[codes], name=column.name)


def _numbers(path: Path, name: str, column: pd.Series) -> np.ndarray:
    """A column as a fresh array, NaN where it is null; dates become seconds since 2000."""
    try:
        is_date = pd.api.types.is_datetime64_any_dtype(column)
        if name in TIMES and (is_date or pd.to_numeric(column.dropna().head(1), errors="coerce").isna().any()):
            elapsed = pd.to_datetime(column, utc=True, format="ISO8601").dt.tz_localize(None) - EPOCH
            return elapsed.dt.total_seconds().to_numpy(np.float64, copy=True)
        values = pd.to_numeric(column).to_numpy(copy=True)
    except (ValueError, TypeError):
        wrong = column[column.notna() & pd.to_numeric(column.astype(str), errors="coerce").isna()]
        example = f", such as {str(wrong.iloc[0])[:30]!r}" if len(wrong) and name not in TIMES else ""
        wanted = "ISO 8601 times or seconds since 2000" if name in TIMES else "numbers"
        cause = f"its column {column.name} holds values that are not {wanted}{example}"
        raise FileError(path, cause, "Correct them, or leave them empty") from None
    return values if values.dtype.kind in "iuf" else values.astype(np.float64)
