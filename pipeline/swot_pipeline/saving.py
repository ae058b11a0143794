"""A result as an output folder."""

from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

from swot_pipeline.cloud import PixelCloud, Tile
from swot_pipeline.io.output_folder import replacing, write_record
from swot_pipeline.io.output_tables import PIXELS, write_geopackage, write_pixels
from swot_pipeline.pixels import pixel_columns
from swot_pipeline.priors import RiverPriors
from swot_pipeline.result import TABLES, Result, run_of

_LIBRARIES = ("swotviz", "numpy", "scipy", "numba", "shapely", "geopandas")


def folder_name(tile: Tile) -> str:
    """One folder a pass; one an input, where the input names no pass."""
    if tile.cycle is None or tile.pass_number is None:
        return tile.path.stem
    return f"cycle_{tile.cycle:03d}_pass_{tile.pass_number:03d}"


def save(result: Result, sources: dict[str, Any], folder: Path) -> None:
    run = run_of(result)
    record = {
        "inputs": {name: _described(source) for name, source in sources.items()},
        "sword_version": run.get(RiverPriors).version,
        "datum": run.get(PixelCloud).datum,
        "settings": dict(result.settings),
        "versions": {name: version(name) for name in _LIBRARIES},
        "notices": [asdict(notice) for notice in result.notices],
    }
    with replacing(folder) as partial:
        write_geopackage(partial, {name: getattr(result, name) for name in TABLES})
        write_pixels(partial / PIXELS, pixel_columns(run))
        write_record(partial, record)


def _described(source: Any) -> Any:
    if isinstance(source, list):
        return [_described(item) for item in source]
    if isinstance(source, Path):
        status = source.stat()
        return {"path": str(source.resolve()), "bytes": status.st_size, "modified_ns": status.st_mtime_ns}
    return source
