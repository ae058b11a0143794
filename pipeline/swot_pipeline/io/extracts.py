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
from swot_pipeline.io.csv_table import read_csv_table
from swot_pipeline.io.kinds import Kind, damaged, kind_of, listed
from swot_pipeline.io.pixc import EPOCH, GIVE_A_CLOUD
from swot_pipeline.io.points import MEASURES, REQUIRED, TIMES, Points, match_names, select_points
from swot_pipeline.io.vector import layer_info, list_layers, read_layer

_FILLS = (-9999, -999999999999)
"""Those of SWORD and of the river and lake products, which users' scripts borrow."""


def read_extract(path: Path) -> Points:
    table = {Kind.PARQUET: _parquet, Kind.TEXT: _csv}.get(kind_of(path), _vector)(path)
    names = _names(path, list(table.columns))

    def read(name: str) -> np.ndarray | None:
        return _numbers(path, name, table[names[name]]) if name in names else None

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
            columns, metadata = file.schema_arrow.names, file.schema_arrow.metadata or {}
            names = match_names(columns)
            if b"geo" in metadata and not {"longitude", "latitude"} <= set(names):
                geometry = json.loads(metadata[b"geo"])["primary_column"]
                points = gpd.read_parquet(path.resolve(), columns=[*names.values(), geometry])
                return _with_positions(path, points.to_crs(4326) if points.crs else points)
            return file.read(list(_names(path, columns).values())).to_pandas(ignore_metadata=True)
    except (pa.ArrowException, OSError):
        raise damaged(path, Kind.PARQUET) from None


def _csv(path: Path) -> pd.DataFrame:
    return read_csv_table(path, lambda columns: _names(path, columns))


def _vector(path: Path) -> pd.DataFrame:
    layers = list_layers(path, "a pixel cloud", GIVE_A_CLOUD)
    infos = {layer: layer_info(path, layer) for layer in layers}
    clouds = [layer for layer, info in infos.items() if "height" in match_names(info["fields"])]
    if len(clouds) > 1:
        raise FileError(path, f"several of its layers hold heights: {listed(clouds)}", "Save one as a file of its own")
    layer = (clouds or layers)[0]
    _require_points(path, [infos[layer]["geometry_type"]])
    return _with_positions(path, read_layer(path, layer))


def _require_points(path: Path, geometry_types: list[str]) -> None:
    if others := [name for name in geometry_types if not name.startswith(("Point", "Unknown"))]:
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
