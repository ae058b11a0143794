"""An output folder of `swotviz process`, in any of its formats."""

import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import geopandas as gpd

from swot_pipeline.errors import FileError
from swot_pipeline.io.kinds import Kind, damaged, kind_of
from swot_pipeline.io.output_folder import read_record
from swot_pipeline.io.output_tables import GEOPACKAGE
from swot_pipeline.io.products.granule import read_granule
from swot_pipeline.io.products.product import FIELDS, WHAT_TO_GIVE, Product, our_table
from swot_pipeline.io.vector import list_layers, read_layer

_RUN_AGAIN = "Run swotviz process again"


def holds_a_pass(record: dict[str, Any] | None) -> bool:
    """Folders of other commands have a `run.json` too."""
    return record is not None and "product" not in record and "settings" in record


def read_folder(folder: Path, tables: Collection[str]) -> list[Product]:
    record = read_record(folder)
    if record is None or not holds_a_pass(record):
        raise FileError(folder, "it holds results of another kind than those of one pass", WHAT_TO_GIVE)
    granules = [folder / name for name in record["files"] if name.endswith(".zip")]
    products = [product for granule in granules for product in read_granule(granule, tables)]
    cycle, pass_number = _pass_of(folder, record)
    datum, version = record.get("datum"), record.get("sword_version")
    for name, stored in _stored(folder, record["files"], tables):
        table = our_table(folder, name, stored, stored.geometry.to_numpy(), datum)
        products.append(Product(folder, name, table, cycle, pass_number, version, datum))
    return products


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


def _read_geoparquet(path: Path) -> gpd.GeoDataFrame:
    if kind_of(path) is not Kind.PARQUET:
        raise FileError(path, "it is no longer a Parquet file", _RUN_AGAIN)
    try:
        return gpd.read_parquet(path)
    except (OSError, ValueError):
        raise damaged(path, Kind.PARQUET) from None
