"""Reads GeoParquet as one layer of features. The GDAL that pyogrio brings has no driver for it, so Arrow reads it.

GeoParquet is a Parquet table in which one column holds shapes as WKB (well-known binary). A JSON header under the key
`geo` names that column, and states its coordinate system.
"""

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
from swot_pipeline.io.formats.kinds import FileKind, damaged_file_error

Window = tuple[float, ...]
"""West, south, east and north, in the file's own coordinates."""

_ROWS_AT_ONCE = 100_000
"""A continent has millions of nodes, of which a tile needs a few thousand."""


def read_geoparquet(path: Path, windows: Sequence[Window] | None = None, most: int | None = None) -> gpd.GeoDataFrame:
    """The features whose extent meets any window, or else all or the first `most`, indexed by row."""
    with _opened(path) as file:
        column, stated = _geometry_column(path, file)
        batches = []
        rows = [np.zeros(0, int)]
        first_row = 0
        for batch in file.iter_batches(_ROWS_AT_ONCE):
            if windows is None:
                wanted = np.arange(len(batch))[:most]
            else:
                wanted = _rows_in_windows(_shapes(batch, column), windows)
            batches.append(batch.take(wanted))
            rows.append(first_row + wanted)
            first_row += len(batch)
            # Only a sample is ever asked for, and one batch holds it.
            if most is not None:
                break
        table = pa.Table.from_batches(batches, file.schema_arrow)
        values: pd.DataFrame = table.drop_columns(column).to_pandas(ignore_metadata=True)
        features = gpd.GeoDataFrame(
            values,
            geometry=_shapes(table, column),
            crs=_crs(stated),
        )
    return features.set_axis(np.concatenate(rows))


def has_geometry(path: Path) -> bool:
    """Whether a Parquet file is GeoParquet."""
    with _opened(path) as file:
        metadata = file.schema_arrow.metadata or {}
        return b"geo" in metadata


def geoparquet_info(path: Path, *, with_bounds: bool = False) -> dict[str, Any]:
    """What `pyogrio.read_info` tells of other formats. `with_bounds` finds the extent even if the header lacks it."""
    with _opened(path) as file:
        column, stated = _geometry_column(path, file)
        stated_types = stated.get("geometry_types", ())
        types = {name.removeprefix("Multi") for name in stated_types}

        bounds = None
        if stated.get("bbox"):
            # The extent is that of the lower corner, then the upper, each of which may have a height.
            corners = np.reshape(stated["bbox"], (2, -1))
            bounds = corners[:, :2].ravel()
        elif with_bounds and file.metadata.num_rows:
            bounds = _measured_bounds(file, column)
        total_bounds = None
        if bounds is not None and not np.isnan(bounds).any():
            total_bounds = tuple(bounds.tolist())

        return {
            "fields": [name for name in file.schema_arrow.names if name != column],
            "fid_column": "",
            "features": file.metadata.num_rows,
            "geometry_type": types.pop() if len(types) == 1 else "Unknown",
            "crs": _crs(stated),
            "total_bounds": total_bounds,
        }


def _measured_bounds(file: pq.ParquetFile, column: str) -> np.ndarray:
    batch_bounds = []
    for batch in file.iter_batches(_ROWS_AT_ONCE, columns=[column]):
        batch_bounds.append(shapely.total_bounds(_shapes(batch, column)))
    west, south, east, north = np.transpose(batch_bounds)
    return shapely.total_bounds(shapely.box(west, south, east, north))


def _shapes(rows: pa.RecordBatch | pa.Table, column: str) -> np.ndarray:
    encoded = rows[column].to_numpy(zero_copy_only=False)
    return shapely.from_wkb(encoded, on_invalid="fix")


def _rows_in_windows(shapes: np.ndarray, windows: Sequence[Window]) -> np.ndarray:
    left, bottom, right, top = shapely.bounds(shapes).T
    meets_any = np.zeros(len(shapes), bool)
    for west, south, east, north in windows:
        meets_in_x = (left <= east) & (right >= west)
        meets_in_y = (bottom <= north) & (top >= south)
        meets_any |= meets_in_x & meets_in_y
    return np.flatnonzero(meets_any)


def _geometry_column(path: Path, file: pq.ParquetFile) -> tuple[str, dict[str, Any]]:
    """The name of the column of shapes, and what the header states about it."""
    header = json.loads(file.schema_arrow.metadata[b"geo"])
    column = header["primary_column"]
    stated = header["columns"][column]
    if column not in file.schema_arrow.names:
        cause = f"its geometry column, {column}, has been removed"
        raise FileError(path, cause, "Save it with its geometry")
    if stated["encoding"] != "WKB":
        cause = "its geometry is not stored as WKB"
        raise FileError(path, cause, "Save it as GeoParquet with WKB, or as GeoPackage")
    return column, stated


def _crs(stated: dict[str, Any]) -> str | None:
    # In GeoParquet, no `crs` means longitude and latitude, whereas a null one means unknown.
    crs = stated.get("crs", "OGC:CRS84")
    if crs is None:
        return None
    return pyproj.CRS.from_user_input(crs).to_wkt()


@contextmanager
def _opened(path: Path) -> Iterator[pq.ParquetFile]:
    """The open file. A faulty header or shape, whenever it shows, becomes a FileError."""
    try:
        with pq.ParquetFile(path.resolve()) as file:
            yield file
    except (pa.ArrowException, OSError, KeyError, TypeError, ValueError, shapely.errors.GEOSException):
        raise damaged_file_error(path, FileKind.PARQUET) from None
