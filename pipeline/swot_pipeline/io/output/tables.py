"""Write tables in our own formats: the products as a GeoPackage, GeoParquet or CSV, and the pixels as Parquet.

Every CSV file is safe to open in a spreadsheet: text that it would run as a formula is guarded by an apostrophe.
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

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_GUARDED_STARTS = tuple(f"'{start}" for start in _FORMULA_STARTS)
_SHAPE_HEADER = 100
"""Bytes at the start of a shapefile's .shp and .shx files."""
_DECLARED_LENGTH = slice(24, 28)
"""Where that header gives the length of its file, in words of two bytes."""
_INDEX_ENTRY = 8
"""Bytes for each shape in the .shx file, which is the index."""
_GEOMETRY_TYPES = {"nodes": "Point", "reaches": "LineString"}
_PIXEL_ENCODING = {
    # These columns repeat a few values, and the next ones rise by small steps.
    "use_dictionary": ["tile", "classification", "label", "reach_id", "node_id", "obs_id", "lake_id"],
    "column_encoding": dict.fromkeys(("pixc_index", "row", "column"), "DELTA_BINARY_PACKED"),
    "write_statistics": False,
}


def write_geopackage(folder: Path, tables: Mapping[str, gpd.GeoDataFrame]) -> None:
    """Write one file, with a layer for each table."""
    for name, table in tables.items():
        write_layer(folder / GEOPACKAGE, table, _geometry_type(name), name)


def write_geoparquet(folder: Path, tables: Mapping[str, gpd.GeoDataFrame]) -> None:
    """Write a file for each table."""
    for name, table in tables.items():
        table.to_parquet(folder / f"{name}.parquet", index=False)


def write_csv_tables(folder: Path, tables: Mapping[str, gpd.GeoDataFrame]) -> None:
    """Write a CSV file for each table, and their geometry, by id, in one GeoPackage."""
    for name, table in tables.items():
        geometry_column = table.geometry.name
        values = pd.DataFrame(table).drop(columns=geometry_column)
        write_csv(values, folder / f"{name}.csv")
        shapes = table[[ROW_IDS[name], geometry_column]]
        write_layer(folder / SHAPES, shapes, _geometry_type(name), name)


def write_caveats(folder: Path, tables: Mapping[str, gpd.GeoDataFrame]) -> None:
    """Write `CAVEATS_FILE`, with a line for each row that has any."""
    parts = []
    for name, table in tables.items():
        ids = table[ROW_IDS[name]].astype("string")
        parts.append(pd.DataFrame({"table": name, "id": ids, "caveats": table["caveats"]}))
    rows = pd.concat(parts)
    has_caveats = rows["caveats"].fillna("") != ""
    write_csv(rows[has_caveats], folder / CAVEATS_FILE)


def write_pixels(path: Path, columns: Mapping[str, Any]) -> None:
    """Write the table of pixels as Parquet."""
    table = pa.table(dict(columns))
    pq.write_table(table, path, **_PIXEL_ENCODING)


def write_pixel_parts(path: Path, parts: Iterable[Mapping[str, Any]]) -> None:
    """As `write_pixels`, holding only one part in memory at a time."""
    with ExitStack() as stack:
        # The writer needs the columns' types, which only the first part tells.
        writer = None
        for part in parts:
            table = pa.table(dict(part))
            if writer is None:
                schema = _with_wide_codes(table.schema)
                writer = stack.enter_context(pq.ParquetWriter(path, schema, **_PIXEL_ENCODING))
            writer.write_table(table.cast(schema))


def _with_wide_codes(schema: pa.Schema) -> pa.Schema:
    """Give each column of ids 32-bit codes. A later part may have more ids than the first one's codes could count."""
    wide_ids = pa.dictionary(pa.int32(), pa.string())
    fields = []
    for field in schema:
        holds_ids = pa.types.is_dictionary(field.type)
        fields.append(field.with_type(wide_ids) if holds_ids else field)
    return pa.schema(fields)


def _geometry_type(table_name: str) -> str:
    """Every table but those of rivers holds the outlines of lakes."""
    return _GEOMETRY_TYPES.get(table_name, "MultiPolygon")


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write the table without its index, and with its text and headings guarded by `as_text`."""
    safe = pd.DataFrame(table).rename(columns=as_text)
    # Columns are taken by place, since two may share a name.
    for place, dtype in enumerate(safe.dtypes):
        if dtype.kind == "O":
            cells = safe.iloc[:, place].astype(object)
            safe.isetitem(place, cells.map(as_text, na_action="ignore"))
    safe.to_csv(path, index=False)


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


def as_written(text: pd.Series) -> pd.Series:
    """Text from a file of ours, without the apostrophes that `as_text` added.

    >>> as_written(pd.Series(["'=Pond", "'t Meer"])).tolist()
    ['=Pond', "'t Meer"]
    """
    is_guarded = text.str.startswith(_GUARDED_STARTS, na=False)
    return text.mask(is_guarded, text.str[1:])


def write_layer(
    path: Path, table: gpd.GeoDataFrame, geometry_type: str, layer: str | None = None, **options: Any
) -> None:
    """Write a GeoPackage layer or a shapefile, through the library GDAL. Any failure is raised as an `OSError`."""
    if "!" in str(path):
        raise OSError("GDAL takes the ! in its path for an archive's")
    options["geometry_type"] = geometry_type
    options["promote_to_multi"] = geometry_type.startswith("Multi")
    try:
        pyogrio.write_dataframe(table, path, layer=layer, **options)
        # GDAL says nothing of what fails as it closes a file, so we look.
        if path.suffix == ".shp":
            is_whole = _shapefile_is_whole(path, len(table))
        else:
            is_whole = _layer_is_whole(path, layer, len(table))
    except (DataSourceError, DataLayerError) as error:
        # Any SQL that failed comes before the last colon.
        _, _, reason = str(error).rpartition(": ")
        raise OSError(f"GDAL failed ({reason})") from None
    if not is_whole:
        raise OSError("GDAL left a file unfinished")


def _layer_is_whole(path: Path, layer: str | None, rows: int) -> bool:
    stored = pyogrio.read_info(path, layer=layer)
    # The spatial index is written last.
    has_index = stored["capabilities"]["fast_spatial_filter"]
    return bool(stored["features"] == rows and has_index)


def _shapefile_is_whole(path: Path, rows: int) -> bool:
    index = path.with_suffix(".shx")
    for part in (path, index):
        with part.open("rb") as file:
            header = file.read(_SHAPE_HEADER)
        declared_words = int.from_bytes(header[_DECLARED_LENGTH], "big")
        if 2 * declared_words != part.stat().st_size:
            return False
    if index.stat().st_size != _SHAPE_HEADER + _INDEX_ENTRY * rows:
        return False
    # The coordinate system is one bracketed text.
    projection = path.with_suffix(".prj").read_bytes()
    return projection.endswith(b"]")
