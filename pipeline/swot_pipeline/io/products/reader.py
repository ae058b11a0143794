"""Read finished products, ours and the mission's, into the same tables.

A finished product holds the nodes, reaches or lakes that a processor made from a pass. This module finds what kind each
path is, and reads the output folders of `swotviz process` itself. `granules` and `hydrocron` read the other kinds.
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

__all__ = ["Product", "read_products"]

_RUN_AGAIN = "Run swotviz process again"
_GRANULE_PREFIXES = ("SWOT_L2_HR_RiverSP_", "SWOT_L2_HR_RiverTile_", "SWOT_L2_HR_LakeSP_")
_GRANULE_SUFFIXES = (".zip", ".shp", ".nc")
_PASS_FOLDER = re.compile(r"cycle_(?P<cycle>\d+)_pass_(?P<pass>\d+)")
_CAVEAT_COLUMNS = ("table", "id", "caveats")


def read_products(
    paths: Iterable[str | PathLike[str]], tables: Collection[str] = tuple(FIELDS), *, columns: ColumnNames | None = None
) -> list[Product]:
    """Read the wanted tables of output folders, granules, RiverTiles and Hydrocron replies, or of folders of granules.

    An observation that is given in several of the mission's releases is kept only in the best.
    """
    products = []
    for path in paths:
        products += read_every_release(Path(path), tables, columns)
    return best_releases(products)


def read_every_release(path: Path, tables: Collection[str], columns: ColumnNames | None) -> list[Product]:
    """As `read_products` for one path, but with nothing dropped."""
    products = []
    for member in _members(path):
        products += _read(member, tables, columns)
    return products


def holds_a_pass(record: dict[str, Any] | None) -> bool:
    """Whether this `run.json` is that of a processed pass. The folders of other commands have one too."""
    return record is not None and "product" not in record and "settings" in record


def _members(path: Path) -> list[Path]:
    """The path itself if it is a file or an output folder; otherwise the products in that folder."""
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
        # A hidden folder may be the scratch folder of a run that is still writing.
        return not path.name.startswith(".") and holds_a_pass(read_record(path))
    return path.name.startswith(_GRANULE_PREFIXES) and path.suffix in _GRANULE_SUFFIXES


def _read(path: Path, tables: Collection[str], columns: ColumnNames | None) -> list[Product]:
    if path.is_dir():
        return _read_folder(path, tables)
    kind = kind_of(path)
    if kind in (FileKind.JSON, FileKind.TEXT):
        return read_hydrocron(path, tables, columns)
    if kind is FileKind.NETCDF:
        return read_river_tile(path, tables)
    return read_granule(path, tables, columns)


def _read_folder(folder: Path, tables: Collection[str]) -> list[Product]:
    """The output folder of one pass. A table in several formats is given in the mission's first, and then in ours."""
    record = read_record(folder)
    if record is None or not holds_a_pass(record):
        raise FileError(folder, "it holds results of another kind than those of one pass", WHAT_TO_GIVE)
    files = record["files"]

    products = []
    for file_name in files:
        if file_name.endswith(".zip"):
            products += read_granule(folder / file_name, tables)
    if CAVEATS_FILE in files:
        products = _with_caveats(folder / CAVEATS_FILE, products)

    cycle, pass_number = _pass_of(folder, record)
    datum = record.get("datum")
    for name, stored in _tables_in_our_formats(folder, files, tables):
        table = our_table(folder, name, stored, stored.geometry.to_numpy(), datum)
        if "caveats" in stored:
            # An empty cell says that there are none. Only a folder from before caveats leaves them unknown.
            table["caveats"] = table["caveats"].fillna("")
        product = Product(
            path=folder,
            name=name,
            table=table,
            cycle=cycle,
            pass_number=pass_number,
            sword_version=record.get("sword_version"),
            datum=datum,
        )
        products.append(product)
    return products


def _with_caveats(path: Path, products: list[Product]) -> list[Product]:
    """Tables from the mission's formats, with the caveats that were written beside them."""
    cells = dict.fromkeys(_CAVEAT_COLUMNS, Cell.TEXT)
    listing = _read_our_csv(path, cells, needed=_CAVEAT_COLUMNS)
    joined = []
    for product in products:
        own = listing[listing["table"] == product.name]
        caveats_of_id = own.drop_duplicates("id").set_index("id")["caveats"]
        ids = product.table[ROW_IDS[product.name]].astype("string")
        # Only rows that have caveats are listed.
        caveats = ids.map(caveats_of_id).astype("string").fillna("")
        joined.append(replace(product, table=product.table.assign(caveats=caveats)))
    return joined


def _pass_of(folder: Path, record: dict[str, Any]) -> tuple[int | None, int | None]:
    """The cycle and pass number, from `run.json` or else from the folder's name."""
    if "cycle" in record:
        return record["cycle"], record.get("pass_number")
    named = _PASS_FOLDER.match(folder.resolve().name)
    if named is None:
        return None, None
    return int(named["cycle"]), int(named["pass"])


def _tables_in_our_formats(
    folder: Path, files: Collection[str], tables: Collection[str]
) -> Iterator[tuple[str, gpd.GeoDataFrame]]:
    """Each wanted table with its name, from the first of GeoPackage, GeoParquet and CSV that has it."""
    geopackage = folder / GEOPACKAGE
    layers = list_layers(geopackage, "our GeoPackage", _RUN_AGAIN) if GEOPACKAGE in files else []
    for name in FIELDS:
        if name not in tables:
            continue
        if name in layers:
            yield name, read_layer(geopackage, name).reset_index(drop=True)
        elif f"{name}.parquet" in files:
            yield name, _read_geoparquet(folder / f"{name}.parquet")
        elif f"{name}.csv" in files:
            yield name, _read_csv_with_shapes(folder, name)


def _read_geoparquet(path: Path) -> gpd.GeoDataFrame:
    if kind_of(path) is not FileKind.PARQUET:
        raise FileError(path, "it is no longer a Parquet file", _RUN_AGAIN)
    try:
        return gpd.read_parquet(path)
    except (OSError, ValueError):
        raise damaged_file_error(path, FileKind.PARQUET) from None


def _read_csv_with_shapes(folder: Path, name: str) -> gpd.GeoDataFrame:
    """A CSV table, with its geometry from the GeoPackage beside it."""
    key = ROW_IDS[name]
    cells = cells_of(name) | {"time": Cell.NUMBER}
    table = _read_our_csv(folder / f"{name}.csv", cells, needed=(key,))

    # Listing the layers refuses a lost or damaged file, with the right next step.
    list_layers(folder / SHAPES, "our GeoPackage", _RUN_AGAIN)
    layer = read_layer(folder / SHAPES, name)
    # Joined by id, since the table may have been sorted or filtered in a spreadsheet.
    shape_of_id = layer.drop_duplicates(key).set_index(key).geometry
    shapes = shape_of_id.reindex(table[key].to_numpy())
    return gpd.GeoDataFrame(table, geometry=shapes.to_numpy(), crs=4326)


def _read_our_csv(path: Path, cells: Mapping[str, Cell], needed: Collection[str]) -> pd.DataFrame:
    """A file from `write_csv`, without the apostrophes that guard its text from a spreadsheet."""

    def layout(header: list[str]) -> Mapping[str, Cell]:
        for name in needed:
            if name not in header:
                raise FileError(path, f"it has lost its column {name}", _RUN_AGAIN)
        return cells

    table = read_csv_table(path, layout).reset_index(drop=True)
    texts = {}
    for name in table:
        if cells[str(name)] in (Cell.TEXT, Cell.ID):
            texts[name] = as_written(table[name])
    return table.assign(**texts)
