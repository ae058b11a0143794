"""Product tables as a GeoPackage or GeoParquet, and the per-pixel assignment as Parquet."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import geopandas as gpd
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

GEOPACKAGE = "products.gpkg"
PIXELS = "pixels.parquet"

_GEOMETRY_TYPES = {"nodes": "Point", "reaches": "LineString"}
_FEW_VALUES = ["tile", "classification", "label", "reach_id", "node_id", "obs_id", "lake_id"]


def write_geopackage(folder: Path, tables: Mapping[str, gpd.GeoDataFrame]) -> None:
    for name, table in tables.items():
        write_layer(folder / GEOPACKAGE, table, _GEOMETRY_TYPES.get(name, "MultiPolygon"), name)


def write_layer(path: Path, table: gpd.GeoDataFrame, geometry_type: str, layer: str | None = None) -> None:
    """Write through GDAL, in the format that the suffix names."""
    multiple = geometry_type.startswith("Multi")
    try:
        pyogrio.write_dataframe(table, path, layer=layer, geometry_type=geometry_type, promote_to_multi=multiple)
    except (DataSourceError, DataLayerError) as error:
        # GDAL reports a full disk in its own terms.
        raise OSError(str(error)) from None


def write_geoparquet(folder: Path, tables: Mapping[str, gpd.GeoDataFrame]) -> None:
    for name, table in tables.items():
        table.to_parquet(folder / f"{name}.parquet", index=False)


def write_pixels(path: Path, columns: Mapping[str, Any]) -> None:
    table = pa.table(dict(columns))
    counters = dict.fromkeys(("pixc_index", "row", "column"), "DELTA_BINARY_PACKED")
    pq.write_table(table, path, use_dictionary=_FEW_VALUES, column_encoding=counters, write_statistics=False)
