"""A result as an output folder."""

from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal, get_args

from swot_pipeline.cloud import PixelCloud
from swot_pipeline.errors import Notice, SwotError
from swot_pipeline.io.output_folder import replacing, write_record
from swot_pipeline.io.output_tables import PIXELS, write_geopackage, write_geoparquet, write_pixels
from swot_pipeline.pixels import pixel_columns
from swot_pipeline.priors import RiverPriors
from swot_pipeline.result import TABLES, Result, run_of

Format = Literal["gpkg", "parquet", "official"]

_LIBRARIES = ("swotviz", "numpy", "scipy", "numba", "shapely", "geopandas")


def save(result: Result, sources: dict[str, Any], folder: Path, format: Format = "gpkg") -> tuple[Notice, ...]:
    """Write the folder. Returns the notices that the format adds to those of the result."""
    if format not in get_args(Format):
        raise SwotError(f"There is no format {format!r}. Choose from {', '.join(get_args(Format))}.")
    run = run_of(result)
    tile = run.get(PixelCloud).tiles[0]
    record = {
        "cycle": tile.cycle,
        "pass_number": tile.pass_number,
        "format": format,
        "inputs": {name: _described(source) for name, source in sources.items()},
        "sword_version": run.get(RiverPriors).version,
        "datum": run.get(PixelCloud).datum,
        "settings": dict(result.settings),
        "versions": {name: version(name) for name in _LIBRARIES},
    }
    with replacing(folder) as partial:
        added = _write_tables(partial, result, format, surveyed_ids="centreline" not in sources)
        write_pixels(partial / PIXELS, pixel_columns(run))
        write_record(partial, record | {"notices": [asdict(notice) for notice in (*result.notices, *added)]})
    return added


def _write_tables(folder: Path, result: Result, format: Format, *, surveyed_ids: bool) -> tuple[Notice, ...]:
    tables = {name: getattr(result, name) for name in TABLES}
    notices: tuple[Notice, ...] = ()
    if format == "official":
        from swot_pipeline.official_files import write_river_files

        nodes, reaches = tables.pop("nodes"), tables.pop("reaches")
        notices = write_river_files(folder, run_of(result), nodes, reaches, surveyed_ids=surveyed_ids)
    (write_geoparquet if format == "parquet" else write_geopackage)(folder, tables)
    return notices


def _described(source: Any) -> Any:
    if isinstance(source, list):
        return [_described(item) for item in source]
    if isinstance(source, Path):
        status = source.stat()
        return {"path": str(source.resolve()), "bytes": status.st_size, "modified_ns": status.st_mtime_ns}
    return source
