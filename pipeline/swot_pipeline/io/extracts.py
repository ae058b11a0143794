"""Pixel clouds that users saved as tables: Parquet, CSV and vector files."""

import json
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import shapely

from swot_pipeline.cloud import Tile
from swot_pipeline.errors import FileError
from swot_pipeline.io.csv_table import Cell, read_csv_table
from swot_pipeline.io.fields import EPOCH
from swot_pipeline.io.kinds import Kind, damaged, kind_of, listed
from swot_pipeline.io.limits import check_points, check_text_size
from swot_pipeline.io.pixc import GIVE_A_CLOUD
from swot_pipeline.io.points import LABELS, MEASURES, REQUIRED, TIMES, Points, match_names, select_points
from swot_pipeline.io.vector import layer_info, list_layers, read_layer

_POINT_TYPES = ("Point", "Unknown")
_FILLS = (-9999, -999999999999)
"""Those of SWORD and of the river and lake products, which users' scripts borrow."""


def read_extract(path: Path) -> Points:
    kind = kind_of(path)
    if kind in (Kind.TEXT, Kind.JSON, Kind.XML):
        check_text_size(path)
    table = {Kind.PARQUET: _parquet, Kind.TEXT: _csv}.get(kind, _vector)(path)
    names = _names(path, list(table.columns))

    def read(name: str) -> np.ndarray | None:
        if name not in names:
            return None
        column = table[names[name]]
        # A label need only be told from another, and may be text, such as 078L.
        as_text = name in LABELS and not pd.api.types.is_numeric_dtype(column)
        return _numbers(path, name, column.astype("str").str.extract(r"(\d+)")[0] if as_text else column)

    return select_points(Tile(path, len(table)), read)


def _names(path: Path, columns: list[str]) -> dict[str, str]:
    names = match_names(columns)
    if absent := [name for name in REQUIRED if name not in names]:
        cause = f"it is not a pixel cloud: it has no {' or '.join(absent)} column, only {listed(columns)}"
        raise FileError(path, cause, GIVE_A_CLOUD + " above the ellipsoid")
    return names


def _parquet(path: Path) -> pd.DataFrame:
    try:
        with pq.ParquetFile(path.resolve()) as file:
            check_points(path, file.metadata.num_rows)
            columns, metadata = file.schema_arrow.names, file.schema_arrow.metadata or {}
            names = match_names(columns)
            if b"geo" in metadata and not {"longitude", "latitude"} <= set(names):
                geometry = json.loads(metadata[b"geo"])["primary_column"]
                points = gpd.read_parquet(path.resolve(), columns=[*names.values(), geometry])
                return _with_positions(path, points.to_crs(4326) if points.crs else points)
            return file.read(list(_names(path, columns).values())).to_pandas(ignore_metadata=True)
    except (pa.ArrowException, OSError, ValueError, KeyError):
        raise damaged(path, Kind.PARQUET) from None


def _csv(path: Path) -> pd.DataFrame:
    def layout(header: list[str]) -> dict[str, Cell]:
        cells = dict.fromkeys(TIMES, Cell.TIME) | dict.fromkeys(LABELS, Cell.TEXT)
        return {stored: cells.get(name, Cell.NUMBER) for name, stored in _names(path, header).items()}

    return read_csv_table(path, layout)


def _vector(path: Path) -> pd.DataFrame:
    layers = list_layers(path, "a pixel cloud", GIVE_A_CLOUD)
    infos = {layer: layer_info(path, layer) for layer in layers}
    with_heights = [layer for layer, info in infos.items() if "height" in match_names(info["fields"])]
    # PixCDust writes a layer for each granule, and may add one of hexagons with their mean heights.
    clouds = [layer for layer in with_heights if infos[layer]["geometry_type"].startswith(_POINT_TYPES)]
    if len(clouds) > 1:
        cause = f"several of its layers hold points with heights: {listed(clouds)}"
        raise FileError(path, cause, "Save each as a file of its own")
    layer = (clouds or with_heights or layers)[0]
    _require_points(path, [infos[layer]["geometry_type"]])
    check_points(path, infos[layer]["features"])
    return _with_positions(path, read_layer(path, layer))


def _require_points(path: Path, geometry_types: list[str]) -> None:
    if others := [name for name in geometry_types if not name.startswith(_POINT_TYPES)]:
        raise FileError(path, f"it holds {others[0]} features, not the points of a pixel cloud", GIVE_A_CLOUD)


def _with_positions(path: Path, points: gpd.GeoDataFrame) -> pd.DataFrame:
    """The attributes, with positions from the geometry: a shapefile rounds the copies in its columns."""
    _require_points(path, points.geom_type.dropna().unique().tolist())
    names = match_names(points.columns)
    table = pd.DataFrame(points).drop(columns=[names[name] for name in ("longitude", "latitude") if name in names])
    shapes = points.geometry.to_numpy()
    shapes = np.where(shapely.is_empty(shapes), np.array(None), shapes)
    return table.assign(longitude=shapely.get_x(shapes), latitude=shapely.get_y(shapes))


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
    if values.dtype.kind not in "iuf":
        values = values.astype(np.float64)
    is_measure = name in MEASURES or name in TIMES
    return np.where(np.isin(values, _FILLS), np.nan, values) if is_measure and name != "cross_track" else values
