"""Cycle averages: from finished products to an output folder."""

from collections.abc import Iterable
from dataclasses import asdict
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import get_args

from swot_pipeline.errors import FileError, SwotError
from swot_pipeline.io.average_files import write_river_average
from swot_pipeline.io.output_folder import read_record, replacing, write_record
from swot_pipeline.io.products import read_products
from swot_pipeline.rivers.average import RiverAverages, average_rivers
from swot_pipeline.saving import Format

_PRODUCT = "averages"


def average(inputs: Iterable[str | PathLike[str]]) -> RiverAverages:
    """RiverAvg by cycle and level-2 basin, from our output folders, RiverSP granules or RiverTiles."""
    return average_rivers(read_products(inputs, tables=["reaches"]))


def save_averages(averages: RiverAverages, folder: str | PathLike[str], format: Format = "gpkg") -> None:
    """Write a file for each cycle and basin. The folder replaces earlier averages, and nothing else."""
    folder = Path(folder).resolve()
    if format not in get_args(Format):
        raise SwotError(f"There is no format {format!r}. Choose from {', '.join(get_args(Format))}.")
    earlier = read_record(folder)
    if earlier is not None and earlier.get("product") != _PRODUCT:
        raise FileError(folder, "it holds results that are not averages", "Choose another --out")
    record = {
        "product": _PRODUCT,
        "format": format,
        "inputs": [str(path.resolve()) for path in averages.inputs],
        "sword_versions": averages.sword_versions,
        "datum": averages.datum,
        "versions": {"swotviz": version("swotviz")},
        "notices": [asdict(notice) for notice in averages.notices],
    }
    with replacing(folder) as partial:
        for basin in averages.basins:
            write_river_average(partial, basin.table, basin.cycle, basin.basin, format)
        write_record(partial, record)
