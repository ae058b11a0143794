"""Finished products, ours and the mission's, read into the same tables.

An output folder of `swotviz process`, in any of its formats.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from swot_pipeline.errors import FileError
from swot_pipeline.io.formats.csv_table import Cell, ColumnNames, read_csv_table
from swot_pipeline.io.formats.kinds import FileKind, damaged_file_error, kind_of
from swot_pipeline.io.formats.vector import list_layers, read_layer
from swot_pipeline.io.output.folder import read_record
from swot_pipeline.io.output.tables import CAVEATS_FILE, GEOPACKAGE, ROW_IDS, SHAPES, as_written
from swot_pipeline.io.products.columns import FIELDS, WHAT_TO_GIVE, cells_of, our_table
from swot_pipeline.io.products.granules import read_granule, read_river_tile
from swot_pipeline.io.products.hydrocron import read_hydrocron
from swot_pipeline.model.products import Product, best_releases

_RUN_AGAIN = "Run swotviz process again"
__all__ = ["Product", "read_products"]


def holds_a_pass(record: dict[str, Any] | None) -> bool:
    """Folders of other commands have a `run.json` too."""
    return record is not None and "product" not in record and "settings" in record


def read_folder(folder: Path, tables: Collection[str]) -> list[Product]:
    record = read_record(folder)
    if record is None or not holds_a_pass(record):
        raise FileError(folder, "it holds results of another kind than those of one pass", WHAT_TO_GIVE)
    granules = [folder / name for name in record["files"] if name.endswith(".zip")]
    products = [product for granule in granules for product in read_granule(granule, tables)]
    if CAVEATS_FILE in record["files"]:
        products = _with_caveats(folder / CAVEATS_FILE, products)
    cycle, pass_number = _pass_of(folder, record)
    datum, version = record.get("datum"), record.get("sword_version")
    for name, stored in _stored(folder, record["files"], tables):
        table = our_table(folder, name, stored, stored.geometry.to_numpy(), datum)
        if "caveats" in stored:
            # An empty cell says that there are none. Only a folder from before caveats leaves them unknown.
            table["caveats"] = table["caveats"].fillna("")
        products.append(Product(folder, name, table, cycle, pass_number, version, datum))
    return products


def _with_caveats(path: Path, products: list[Product]) -> list[Product]:
    """Tables from the mission's formats, with the caveats that were written beside them."""
    listed = _read_our_csv(path, dict.fromkeys(("table", "id", "caveats"), Cell.TEXT), ("table", "id", "caveats"))
    joined = []
    for product in products:
        by_id = listed[listed["table"] == product.name].drop_duplicates("id").set_index("id")["caveats"]
        caveats = product.table[ROW_IDS[product.name]].astype("string").map(by_id).astype("string").fillna("")
        joined.append(replace(product, table=product.table.assign(caveats=caveats)))
    return joined


def _pass_of(folder: Path, record: dict[str, Any]) -> tuple[int | None, int | None]:
    if "cycle" in record:
        return record["cycle"], record.get("pass_number")
    named = re.match(r"cycle_(\d+)_pass_(\d+)", folder.resolve().name)
    return (int(named[1]), int(named[2])) if named else (None, None)


def _stored(folder: Path, files: Collection[str], tables: Collection[str]) -> Iterator[tuple[str, gpd.GeoDataFrame]]:
    geopackage = folder / GEOPACKAGE
    layers = list_layers(geopackage, "our GeoPackage", _RUN_AGAIN) if GEOPACKAGE in files else []
    for name in FIELDS:
        if name in tables and name in layers:
            yield name, read_layer(geopackage, name).reset_index(drop=True)
        elif name in tables and f"{name}.parquet" in files:
            yield name, _read_geoparquet(folder / f"{name}.parquet")
        elif name in tables and f"{name}.csv" in files:
            yield name, _read_csv_with_shapes(folder, name)


def _read_csv_with_shapes(folder: Path, name: str) -> gpd.GeoDataFrame:
    """Joined by id, since the table may have been sorted or filtered in a spreadsheet."""
    key = ROW_IDS[name]
    table = _read_our_csv(folder / f"{name}.csv", cells_of(name) | {"time": Cell.NUMBER}, (key,))
    list_layers(folder / SHAPES, "our GeoPackage", _RUN_AGAIN)
    shapes = read_layer(folder / SHAPES, name).drop_duplicates(key).set_index(key).geometry
    return gpd.GeoDataFrame(table, geometry=shapes.reindex(table[key].to_numpy()).to_numpy(), crs=4326)


def _read_our_csv(path: Path, cells: Mapping[str, Cell], needed: Collection[str]) -> pd.DataFrame:
    def layout(header: list[str]) -> Mapping[str, Cell]:
        if absent := [name for name in needed if name not in header]:
            raise FileError(path, f"it has lost its column {absent[0]}", _RUN_AGAIN)
        return cells

    table = read_csv_table(path, layout).reset_index(drop=True)
    return table.assign(**{name: as_written(table[name]) for name in table if cells[str(name)] in (Cell.TEXT, Cell.ID)})


def _read_geoparquet(path: Path) -> gpd.GeoDataFrame:
    if kind_of(path) is not FileKind.PARQUET:
        raise FileError(path, "it is no longer a Parquet file", _RUN_AGAIN)
    try:
        return gpd.read_parquet(path)
    except (OSError, ValueError):
        raise damaged_file_error(path, FileKind.PARQUET) from None


def read_products(
    paths: Iterable[str | PathLike[str]], tables: Collection[str] = tuple(FIELDS), *, columns: ColumnNames | None = None
) -> list[Product]:
    """The wanted tables of output folders, granules, RiverTiles and Hydrocron replies, or of folders of granules.

    An observation that is given in several of the mission's releases is kept only in the best.
    """
    return best_releases([product for path in paths for product in read_every_release(Path(path), tables, columns)])


def read_every_release(path: Path, tables: Collection[str], columns: ColumnNames | None) -> list[Product]:
    return [product for member in _members(path) for product in _read(member, tables, columns)]


def _members(path: Path) -> list[Path]:
    if not path.is_dir() or read_record(path) is not None:
        return [path]
    try:
        members = [member for member in sorted(path.iterdir()) if _is_product(member)]
    except OSError as error:
        raise FileError(path, f"it cannot be read: {error.strerror}", "Check its permissions") from None
    if not members:
        raise FileError(path, "the folder holds no river or lake products", WHAT_TO_GIVE)
    return members


def _is_product(path: Path) -> bool:
    if path.is_dir():
        return not path.name.startswith(".") and holds_a_pass(read_record(path))
    named = path.name.startswith(("SWOT_L2_HR_RiverSP_", "SWOT_L2_HR_RiverTile_", "SWOT_L2_HR_LakeSP_"))
    return named and path.suffix in (".zip", ".shp", ".nc")


def _read(path: Path, tables: Collection[str], columns: ColumnNames | None) -> list[Product]:
    if path.is_dir():
        return read_folder(path, tables)
    kind = kind_of(path)
    if kind in (FileKind.JSON, FileKind.TEXT):
        return read_hydrocron(path, tables, columns)
    if kind is FileKind.NETCDF:
        return read_river_tile(path, tables)
    return read_granule(path, tables, columns)
