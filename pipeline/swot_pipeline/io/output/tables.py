"""Product tables as a GeoPackage, GeoParquet or CSV, and the per-pixel assignment as Parquet.

Tables as CSV, which a spreadsheet can open safely.
"""

from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
GEOPACKAGE = "products.gpkg"
PIXELS = "pixels.parquet"
SHAPES = "shapes.gpkg"
"""The geometry of tables in CSV. A lake's outline is far longer than a spreadsheet's cell can hold."""
CAVEATS_FILE = "caveats.csv"
"""Goes beside the mission's formats, which have no column for caveats."""
ROW_IDS = {
    "nodes": "node_id",
    "reaches": "reach_id",
    "lakes_obs": "obs_id",
    "lakes_prior": "lake_id",
    "lakes_unassigned": "obs_id",
}
"""The field that tells the rows of each table apart."""
_SHAPE_HEADER = 100
_GEOMETRY_TYPES = {"nodes": "Point", "reaches": "LineString"}
_PIXEL_ENCODING = {
    "use_dictionary": ["tile", "classification", "label", "reach_id", "node_id", "obs_id", "lake_id"],
    "column_encoding": dict.fromkeys(("pixc_index", "row", "column"), "DELTA_BINARY_PACKED"),
    "write_statistics": False,
}


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write the table, without its index."""
    safe = pd.DataFrame(table).rename(columns=as_text)
    for place, dtype in enumerate(safe.dtypes):
        if dtype.kind == "O":
            safe.isetitem(place, safe.iloc[:, place].astype(object).map(as_text, na_action="ignore"))
    safe.to_csv(path, index=False)


def as_written(text: pd.Series) -> pd.Series:
    """Text from a file of ours, without the apostrophes that `as_text` added.

    >>> as_written(pd.Series(["'=Pond", "'t Meer"])).tolist()
    ['=Pond', "'t Meer"]
    """
    guarded = text.str.startswith(tuple(f"'{start}" for start in _FORMULA_STARTS), na=False)
    return text.mask(guarded, text.str[1:])


def as_text(value: object) -> object:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it. Numbers are left alone.

    >>> [as_text(value) for value in ("=1+1", "-2.5", -3, "Po")]
    ["'=1+1", '-2.5', -3, 'Po']
    """
    if not isinstance(value, str) or not value.startswith(_FORMULA_STARTS):
        return value
    try:
        float(value)
    except ValueError:
        return f"'{value}"
    return value


def write_geopackage(folder: Path, tables: Mapping[str, gpd.GeoDataFrame]) -> None:
    for name, table in tables.items():
        write_layer(folder / GEOPACKAGE, table, _GEOMETRY_TYPES.get(name, "MultiPolygon"), name)


def write_csv_tables(folder: Path, tables: Mapping[str, gpd.GeoDataFrame]) -> None:
    for name, table in tables.items():
        write_csv(pd.DataFrame(table).drop(columns=table.geometry.name), folder / f"{name}.csv")
        shapes = table[[ROW_IDS[name], table.geometry.name]]
        write_layer(folder / SHAPES, shapes, _GEOMETRY_TYPES.get(name, "MultiPolygon"), name)


def write_caveats(folder: Path, tables: Mapping[str, gpd.GeoDataFrame]) -> None:
    """A line for each row that has any."""
    parts = [
        pd.DataFrame({"table": name, "id": table[ROW_IDS[name]].astype("string"), "caveats": table["caveats"]})
        for name, table in tables.items()
    ]
    rows = pd.concat(parts)
    write_csv(rows[rows["caveats"].fillna("") != ""], folder / CAVEATS_FILE)


def write_layer(
    path: Path, table: gpd.GeoDataFrame, geometry_type: str, layer: str | None = None, **options: Any
) -> None:
    """Write a GeoPackage layer or a shapefile. GDAL says nothing of what fails as it closes a file, so we look."""
    if "!" in str(path):
        raise OSError("GDAL takes the ! in its path for an archive's")
    options |= {"geometry_type": geometry_type, "promote_to_multi": geometry_type.startswith("Multi")}
    try:
        pyogrio.write_dataframe(table, path, layer=layer, **options)
        whole = _shapes_are_whole(path, len(table)) if path.suffix == ".shp" else _layer_is_whole(path, layer, table)
    except (DataSourceError, DataLayerError) as error:
        # Any SQL that failed comes before the last colon.
        raise OSError(f"GDAL failed ({str(error).rpartition(': ')[2]})") from None
    if not whole:
        raise OSError("GDAL left a file unfinished")


def _layer_is_whole(path: Path, layer: str | None, table: gpd.GeoDataFrame) -> bool:
    """The spatial index is written last."""
    stored = pyogrio.read_info(path, layer=layer)
    return bool(stored["features"] == len(table) and stored["capabilities"]["fast_spatial_filter"])


def _shapes_are_whole(path: Path, count: int) -> bool:
    """The shapes and their index each declare their length, in 16-bit words. The index has 8 bytes a shape."""
    index = path.with_suffix(".shx")
    for part in (path, index):
        with part.open("rb") as file:
            if 2 * int.from_bytes(file.read(_SHAPE_HEADER)[24:28], "big") != part.stat().st_size:
                return False
    return index.stat().st_size == _SHAPE_HEADER + 8 * count and path.with_suffix(".prj").read_bytes().endswith(b"]")


def write_geoparquet(folder: Path, tables: Mapping[str, gpd.GeoDataFrame]) -> None:
    for name, table in tables.items():
        table.to_parquet(folder / f"{name}.parquet", index=False)


def write_pixels(path: Path, columns: Mapping[str, Any]) -> None:
    pq.write_table(pa.table(dict(columns)), path, **_PIXEL_ENCODING)


def write_pixel_parts(path: Path, parts: Iterable[Mapping[str, Any]]) -> None:
    """As `write_pixels`, holding one part at a time."""
    ids = pa.dictionary(pa.int32(), pa.string())
    with ExitStack() as stack:
        writer = None
        for part in parts:
            table = pa.table(dict(part))
            if writer is None:
                # A later part may have more ids than the first one's codes could count.
                schema = pa.schema(f.with_type(ids) if pa.types.is_dictionary(f.type) else f for f in table.schema)
                writer = stack.enter_context(pq.ParquetWriter(path, schema, **_PIXEL_ENCODING))
            writer.write_table(table.cast(schema))
