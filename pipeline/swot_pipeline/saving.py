"""A result as an output folder.

`save` does it all for a pass that is in memory. Its steps are apart for one that is not: `write_tile_files` needs a run
that holds the tile, while `write_tables` and `pass_record` need none.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal, get_args

import geopandas as gpd
import numpy as np

from swot_pipeline.cloud import PixelCloud, Tile
from swot_pipeline.errors import Notice, SwotError
from swot_pipeline.io.output_folder import replacing, write_record
from swot_pipeline.io.output_tables import PIXELS, write_geopackage, write_geoparquet, write_pixels
from swot_pipeline.official_files import home_tiles, write_pass_files
from swot_pipeline.official_tiles import write_tile_files
from swot_pipeline.pixels import pixel_columns
from swot_pipeline.priors import RiverPriors
from swot_pipeline.result import TABLES, Result, run_of
from swot_pipeline.rivers.tables import ReachTable
from swot_pipeline.settings import Settings

Format = Literal["gpkg", "parquet", "official"]

_LIBRARIES = ("swotviz", "numpy", "scipy", "numba", "shapely", "geopandas")


@dataclass(frozen=True, eq=False)
class PassTables:
    """A finished pass, without its pixels."""

    tables: Mapping[str, gpd.GeoDataFrame]
    """By the names in `TABLES`."""
    tiles: Sequence[Tile]
    home: np.ndarray
    """For each reach, the place in `tiles` of the one whose RiverTile holds it."""
    datum: str
    sword_version: str | None


def save(result: Result, sources: dict[str, Any], folder: Path, format: Format = "gpkg") -> tuple[Notice, ...]:
    """Write the folder. Returns the notices that the format adds to those of the result."""
    check_format(format)
    run = run_of(result)
    cloud, pixels = run.get(PixelCloud), pixel_columns(run)
    in_river = pixels["reach_id"] != 0
    # The caller may have dropped or reordered reaches, so the homes are found among the run's own.
    reaches = run.get(ReachTable).table
    homes = home_tiles(reaches, pixels["reach_id"][in_river], pixels["tile"][in_river], cloud.tiles)
    home = homes[np.searchsorted(reaches["reach_id"].to_numpy(), result.reaches["reach_id"].to_numpy())]
    tables = {name: getattr(result, name) for name in TABLES}
    whole = PassTables(tables, cloud.tiles, home, cloud.datum, run.get(RiverPriors).version)
    with replacing(folder) as partial:
        write_pixels(partial / PIXELS, pixels)
        notices = write_tables(partial, whole, sources, format)
        if format == "official":
            for index in range(len(cloud.tiles)):
                notices += write_tile_files(partial, run, index)
        added = tuple(dict.fromkeys(notices))
        write_record(partial, pass_record(whole, sources, format, result.settings, (*result.notices, *added)))
    return added


def check_format(format: str) -> None:
    if format not in get_args(Format):
        raise SwotError(f"There is no format {format!r}. Choose from {', '.join(get_args(Format))}.")


def write_tables(folder: Path, whole: PassTables, sources: Mapping[str, Any], format: Format) -> tuple[Notice, ...]:
    """Write the five tables. Returns the notices that the format adds."""
    if format == "official":
        surveyed = "centreline" not in sources
        return write_pass_files(folder, whole.tables, whole.tiles, whole.home, whole.datum, surveyed_ids=surveyed)
    (write_geoparquet if format == "parquet" else write_geopackage)(folder, whole.tables)
    return ()


def pass_record(
    whole: PassTables, sources: Mapping[str, Any], format: Format, settings: Settings, notices: Sequence[Notice]
) -> dict[str, Any]:
    """What `run.json` says of the pass."""
    return {
        "cycle": whole.tiles[0].cycle,
        "pass_number": whole.tiles[0].pass_number,
        "format": format,
        "inputs": {name: _described(source) for name, source in sources.items()},
        "sword_version": whole.sword_version,
        "datum": whole.datum,
        "settings": dict(settings),
        "versions": {name: version(name) for name in _LIBRARIES},
        "notices": [asdict(notice) for notice in notices],
    }


def _described(source: Any) -> Any:
    if isinstance(source, list):
        return [_described(item) for item in source]
    if isinstance(source, Path):
        status = source.stat()
        return {"path": str(source.resolve()), "bytes": status.st_size, "modified_ns": status.st_mtime_ns}
    return source
