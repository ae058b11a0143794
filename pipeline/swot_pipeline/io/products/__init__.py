"""Finished products, ours and the mission's, read into the same tables."""

from collections.abc import Collection, Iterable
from os import PathLike
from pathlib import Path

from swot_pipeline.errors import FileError
from swot_pipeline.io.columns import ColumnNames
from swot_pipeline.io.kinds import Kind, kind_of
from swot_pipeline.io.output_folder import read_record
from swot_pipeline.io.products.agreement import best_releases
from swot_pipeline.io.products.folder import holds_a_pass, read_folder
from swot_pipeline.io.products.granule import read_granule
from swot_pipeline.io.products.hydrocron import read_hydrocron
from swot_pipeline.io.products.product import FIELDS, WHAT_TO_GIVE, Product
from swot_pipeline.io.products.river_tile import read_river_tile

__all__ = ["Product", "read_products"]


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
    if kind in (Kind.JSON, Kind.TEXT):
        return read_hydrocron(path, tables, columns)
    if kind is Kind.NETCDF:
        return read_river_tile(path, tables)
    return read_granule(path, tables, columns)
