"""GeoParquet as one layer of features. The GDAL that pyogrio brings has no driver for it, so Arrow reads it."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyproj
import shapely

from swot_pipeline.errors import FileError
from swot_pipeline.io.kinds import Kind, damaged

_ROWS_AT_ONCE = 100_000
"""A continent has millions of nodes, of which a tile needs a few thousand."""


def has_geometry(path: Path) -> bool:
    with _opened(path) as file:
        return b"geo" in (file.schema_arrow.metadata or {})


def geoparquet_info(path: Path, *, with_bounds: bool = False) -> dict[str, Any]:
    """What `pyogrio.read_info` tells of other formats. `with_bounds` finds the extent even if the header lacks it."""
    with _opened(path) as file:
        column, stated = _geometry_column(path, file)
        types = {name.removeprefix("Multi") for name in stated.get("geometry_types", ())}
        # The extent is that of the lower corner, then the upper, each of which may have a height.
        bounds = np.reshape(stated["bbox"], (2, -1))[:, :2].ravel() if stated.get("bbox") else None
        if bounds is None and with_bounds and file.metadata.num_rows:
            parts = [shapely.total_bounds(_shapes(batch, column)) for batch in _batches(file, [column])]
            bounds = shapely.total_bounds(shapely.box(*np.transpose(parts)))
        return {
            "fields": [name for name in file.schema_arrow.names if name != column],
            "fid_column": "",
            "features": file.metadata.num_rows,
            "geometry_type": types.pop() if len(types) == 1 else "Unknown",
            "crs": _crs(stated),
            "total_bounds": None if bounds is None or np.isnan(bounds).any() else tuple(bounds.tolist()),
        }


def read_geoparquet(
    path: Path, windows: Sequence[tuple[float, ...]] | None = None, most: int | None = None
) -> gpd.GeoDataFrame:
    """The features whose extent meets any window, or else all or the first `most`, indexed by row."""
    with _opened(path) as file:
        column, stated = _geometry_column(path, file)
        batches, rows, start = [], [np.zeros(0, int)], 0
        for batch in _batches(file):
            wanted = np.arange(len(batch))[:most] if windows is None else _within(_shapes(batch, column), windows)
            batches.append(batch.take(wanted))
            rows.append(start + wanted)
            start += len(batch)
            if most is not None:
                break
        table = pa.Table.from_batches(batches, file.schema_arrow)
        values: pd.DataFrame = table.drop_columns(column).to_pandas(ignore_metadata=True)
        features = gpd.GeoDataFrame(values, geometry=_shapes(table, column), crs=_crs(stated))
    return features.set_axis(np.concatenate(rows))


def _batches(file: pq.ParquetFile, columns: list[str] | None = None) -> Iterator[pa.RecordBatch]:
    return file.iter_batches(_ROWS_AT_ONCE, columns=columns)


def _shapes(rows: pa.RecordBatch | pa.Table, column: str) -> np.ndarray:
    return shapely.from_wkb(rows[column].to_numpy(zero_copy_only=False), on_invalid="fix")


def _within(shapes: np.ndarray, windows: Sequence[tuple[float, ...]]) -> np.ndarray:
    left, bottom, right, top = shapely.bounds(shapes).T
    meets = [
        (left <= east) & (right >= west) & (bottom <= north) & (top >= south) for west, south, east, north in windows
    ]
    return np.flatnonzero(np.any(meets, axis=0))


def _geometry_column(path: Path, file: pq.ParquetFile) -> tuple[str, dict[str, Any]]:
    """Its name, and what the file states about it."""
    header = json.loads(file.schema_arrow.metadata[b"geo"])
    column = header["primary_column"]
    stated = header["columns"][column]
    if column not in file.schema_arrow.names:
        raise FileError(path, f"its geometry column, {column}, has been removed", "Save it with its geometry")
    if stated["encoding"] != "WKB":
        raise FileError(path, "its geometry is not stored as WKB", "Save it as GeoParquet with WKB, or as GeoPackage")
    return column, stated


def _crs(stated: dict[str, Any]) -> str | None:
    """In GeoParquet, no `crs` means longitude and latitude, whereas a null one means unknown."""
    crs = stated.get("crs", "OGC:CRS84")
    return None if crs is None else pyproj.CRS.from_user_input(crs).to_wkt()


@contextmanager
def _opened(path: Path) -> Iterator[pq.ParquetFile]:
    try:
        with pq.ParquetFile(path.resolve()) as file:
            yield file
    except (pa.ArrowException, OSError, KeyError, TypeError, ValueError, shapely.errors.GEOSException):
        raise damaged(path, Kind.PARQUET) from None
