"""Writes one pass as an output folder: its tables, the owner of each pixel, and `run.json`, which says how it was made.

`save_run` does it all for a pass that is in memory. A long pass does not fit, and is processed a few tiles at a time.
Its writer calls `write_tables` and `pass_record` itself, which is why those two need no run.
"""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal, get_args

import geopandas as gpd
import numpy as np

from swot_pipeline.engine import Run
from swot_pipeline.errors import Notice, SwotError, gravest_first
from swot_pipeline.io.output.folder import replacing, write_record
from swot_pipeline.io.output.tables import (
    PIXELS,
    write_caveats,
    write_csv_tables,
    write_geopackage,
    write_geoparquet,
    write_pixels,
)
from swot_pipeline.model.cloud import PixelCloud, Tile
from swot_pipeline.model.inputs import PassInfo
from swot_pipeline.model.priors import RiverPriors
from swot_pipeline.rivers.tables import ReachTable
from swot_pipeline.run import pixel_columns
from swot_pipeline.saving.official import home_tiles, write_pass_files, write_river_granules, write_tile_files
from swot_pipeline.saving.provenance import stamped
from swot_pipeline.settings import Settings

Format = Literal["gpkg", "parquet", "csv", "official"]

_LIBRARIES = ("swotviz", "numpy", "scipy", "numba", "shapely", "geopandas")
"""Those whose version could change a result, and so is recorded."""
_WRITERS = {"gpkg": write_geopackage, "parquet": write_geoparquet, "csv": write_csv_tables}

_logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class PassTables:
    """A finished pass, without its pixels."""

    tables: Mapping[str, gpd.GeoDataFrame]
    """By the names in `TABLES`."""
    tiles: Sequence[Tile]
    home: np.ndarray
    """For each reach, the place in `tiles` of the one whose RiverTile file holds it."""
    datum: str
    sword_version: str | None


def save_run(
    run: Run,
    *,
    tables: Mapping[str, gpd.GeoDataFrame],
    notices: Sequence[Notice],
    sources: Mapping[str, Any],
    folder: Path,
    format: Format,
    remarks: Mapping[str, Any],
) -> tuple[Notice, ...]:
    """Write the folder, with any `remarks` in its record. Returns the notices that the format adds.

    `tables` and `notices` are the result's, not the run's. The user may have filtered the tables, and writing asks the
    run for more stages, whose notices say nothing of the tables.
    """
    check_format(format)
    pass_info = run.get(PassInfo)
    if pass_info.has_pixels:
        pixels = pixel_columns(run)
        home = _home_tile_of_reaches(run, tables["reaches"], pixels)
    else:
        # A pass that began as nodes has no pixels, tiles or lakes to write.
        tables = {"nodes": tables["nodes"], "reaches": tables["reaches"]}
        home = np.zeros(len(tables["reaches"]), int)
    whole = PassTables(
        tables=tables,
        tiles=pass_info.tiles,
        home=home,
        datum=pass_info.datum,
        sword_version=run.get(RiverPriors).version,
    )

    # The files are written aside and put in place together, so that a failure leaves the earlier ones whole.
    with replacing(folder) as staged:
        if pass_info.has_pixels:
            write_pixels(staged / PIXELS, pixels)
            added = _write_pass_of_pixels(staged, run, whole, sources, format)
        else:
            added = _write_pass_of_nodes(staged, whole, sources, format, notices)
        record = pass_record(whole, sources, format, run.settings, (*notices, *added))
        write_record(staged, record | dict(remarks))
    _logger.info("Wrote %s as %s", folder, format)
    return added


def check_format(format: str) -> None:
    """Raise unless we can write this format."""
    formats = get_args(Format)
    if format not in formats:
        raise SwotError(f"There is no format {format!r}. Choose from {', '.join(formats)}.")


def write_tables(folder: Path, whole: PassTables, sources: Mapping[str, Any], format: Format) -> tuple[Notice, ...]:
    """Write the five tables. Returns the notices that the format adds."""
    if format != "official":
        write = _WRITERS[format]
        write(folder, whole.tables)
        return ()
    # The mission's formats have no field for caveats, so they get a file of their own.
    write_caveats(folder, whole.tables)
    has_sword_ids = "centreline" not in sources
    return write_pass_files(folder, whole.tables, whole.tiles, whole.home, whole.datum, has_sword_ids=has_sword_ids)


def pass_record(
    whole: PassTables, sources: Mapping[str, Any], format: Format, settings: Settings, notices: Sequence[Notice]
) -> dict[str, Any]:
    """What `run.json` says of the pass."""
    first_tile = whole.tiles[0]
    return {
        "cycle": first_tile.cycle,
        "pass_number": first_tile.pass_number,
        **recipe(sources, format, settings),
        "sword_version": whole.sword_version,
        "datum": whole.datum,
        "notices": [asdict(notice) for notice in gravest_first(notices)],
    }


def recipe(sources: Mapping[str, Any], format: Format, settings: Settings) -> dict[str, Any]:
    """The part of `run.json` that decides whether a pass need be made again."""
    return {
        "format": format,
        "inputs": {name: stamped(source) for name, source in sources.items()},
        "settings": dict(settings),
        "versions": {name: version(name) for name in _LIBRARIES},
    }


def _home_tile_of_reaches(run: Run, reaches: gpd.GeoDataFrame, pixels: Mapping[str, Any]) -> np.ndarray:
    """`PassTables.home` for these reaches."""
    # The caller may have dropped or reordered reaches, so the homes are found among the run's own, which are sorted.
    all_reaches = run.get(ReachTable).table
    in_river = pixels["reach_id"] != 0
    homes = home_tiles(
        all_reaches,
        pixel_reach_id=pixels["reach_id"][in_river],
        pixel_tile=pixels["tile"][in_river],
        tiles=run.get(PixelCloud).tiles,
    )
    rows = np.searchsorted(all_reaches["reach_id"].to_numpy(), reaches["reach_id"].to_numpy())
    return homes[rows]


def _write_pass_of_pixels(
    folder: Path, run: Run, whole: PassTables, sources: Mapping[str, Any], format: Format
) -> tuple[Notice, ...]:
    added = write_tables(folder, whole, sources, format)
    if format == "official":
        for tile_index in range(len(whole.tiles)):
            added += write_tile_files(folder, run, tile_index)
    # Several tiles may have given the same notice.
    return tuple(dict.fromkeys(added))


def _write_pass_of_nodes(
    folder: Path, whole: PassTables, sources: Mapping[str, Any], format: Format, notices: Sequence[Notice]
) -> tuple[Notice, ...]:
    if format != "official":
        return write_tables(folder, whole, sources, format)
    write_caveats(folder, whole.tables)
    has_sword_ids = all(notice.code != "no_reach_ids" for notice in notices)
    return write_river_granules(folder, whole.tables, whole.tiles, whole.datum, has_sword_ids=has_sword_ids)
