"""Product tables as a GeoPackage, and the per-pixel assignment as Parquet."""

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
        geometry_type = _GEOMETRY_TYPES.get(name, "MultiPolygon")
        try:
            pyogrio.write_dataframe(
                table,
                folder / GEOPACKAGE,
                layer=name,
                geometry_type=geometry_type,
                promote_to_multi=geometry_type.startswith("Multi"),
            )
        except (DataSourceError, DataLayerError) as error:
            # GDAL reports a full disk in its own terms.
            raise OSError(str(error)) from None


def write_pixels(path: Path, columns: Mapping[str, Any]) -> None:
    table = pa.table(dict(columns))
    counters = dict.fromkeys(("pixc_index", "row", "column"), "DELTA_BINARY_PACKED")
    pq.write_table(table, path, use_dictionary=_FEW_VALUES, column_encoding=counters, write_statistics=False)
