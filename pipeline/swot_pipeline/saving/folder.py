"""A result as an output folder.

`save_run` does it all for a pass that is in memory. Its steps are apart for one that is not: `write_tile_files`
needs a run that holds the tile, while `write_tables` and `pass_record` need none.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal, get_args

import geopandas as gpd
import numpy as np

from swot_pipeline.engine import Run
from swot_pipeline.errors import Notice, SwotError, gravest_first
from swot_pipeline.io.formats.kinds import is_zarr
from swot_pipeline.io.output.folder import replacing, write_record
from swot_pipeline.io.output.tables import (
    PIXELS,
    write_caveats,
    write_csv_tables,
    write_geopackage,
    write_geoparquet,
    write_pixels,
)
from swot_pipeline.io.priors.sword import HALF_OF_SWORD
from swot_pipeline.model.cloud import PixelCloud, Tile
from swot_pipeline.model.inputs import PassInfo
from swot_pipeline.model.priors import RiverPriors
from swot_pipeline.rivers.tables import ReachTable
from swot_pipeline.run import pixel_columns
from swot_pipeline.saving.official import home_tiles, write_pass_files, write_river_granules, write_tile_files
from swot_pipeline.settings import Settings

Format = Literal["gpkg", "parquet", "csv", "official"]

_LIBRARIES = ("swotviz", "numpy", "scipy", "numba", "shapely", "geopandas")
_SHAPEFILE = (".shp", ".dbf", ".prj", ".cpg")
_DATA_SUFFIXES = (".nc", ".gpkg", ".zip", ".sqlite", ".db", ".parquet", ".gdbtable", *_SHAPEFILE)
"""What a reader may take from a prior that is a folder. Notes and lock files beside them change no result."""
_WRITERS = {"gpkg": write_geopackage, "parquet": write_geoparquet, "csv": write_csv_tables}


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


def save_run(
    run: Run,
    tables: Mapping[str, gpd.GeoDataFrame],
    sources: dict[str, Any],
    folder: Path,
    format: Format = "gpkg",
    remarks: Mapping[str, Any] | None = None,
) -> tuple[Notice, ...]:
    """Write the folder, with any `remarks` in its record. Returns the notices that the format adds.

    `tables` are the run's five, which the user may have filtered.
    """
    check_format(format)
    # Writing asks for more stages, whose notices are not the result's.
    run_notices = run.notices()
    if not run.get(PassInfo).has_pixels:
        return _save_rivers(run, tables, sources, folder, format, remarks or {})
    cloud, pixels = run.get(PixelCloud), pixel_columns(run)
    in_river = pixels["reach_id"] != 0
    # The caller may have dropped or reordered reaches, so the homes are found among the run's own.
    reaches = run.get(ReachTable).table
    homes = home_tiles(reaches, pixels["reach_id"][in_river], pixels["tile"][in_river], cloud.tiles)
    home = homes[np.searchsorted(reaches["reach_id"].to_numpy(), tables["reaches"]["reach_id"].to_numpy())]
    whole = PassTables(tables, cloud.tiles, home, cloud.datum, run.get(RiverPriors).version)
    with replacing(folder) as partial:
        write_pixels(partial / PIXELS, pixels)
        notices = write_tables(partial, whole, sources, format)
        if format == "official":
            for index in range(len(cloud.tiles)):
                notices += write_tile_files(partial, run, index)
        added = tuple(dict.fromkeys(notices))
        record = pass_record(whole, sources, format, run.settings, (*run_notices, *added))
        write_record(partial, record | dict(remarks or {}))
    return added


def _save_rivers(
    run: Run,
    all_tables: Mapping[str, gpd.GeoDataFrame],
    sources: dict[str, Any],
    folder: Path,
    format: Format,
    remarks: Mapping[str, Any],
) -> tuple[Notice, ...]:
    """A pass that began as nodes has no pixels, tiles or lakes to write."""
    pass_info = run.get(PassInfo)
    tables = {name: all_tables[name] for name in ("nodes", "reaches")}
    whole = PassTables(
        tables, pass_info.tiles, np.zeros(len(tables["reaches"]), int), pass_info.datum, run.get(RiverPriors).version
    )
    with replacing(folder) as partial:
        if format == "official":
            surveyed = all(notice.code != "no_reach_ids" for notice in run.notices())
            write_caveats(partial, tables)
            added = write_river_granules(partial, tables, pass_info.tiles, pass_info.datum, surveyed_ids=surveyed)
        else:
            added = write_tables(partial, whole, sources, format)
        record = pass_record(whole, sources, format, run.settings, (*run.notices(), *added))
        write_record(partial, record | dict(remarks))
    return added


def check_format(format: str) -> None:
    if format not in get_args(Format):
        raise SwotError(f"There is no format {format!r}. Choose from {', '.join(get_args(Format))}.")


def write_tables(folder: Path, whole: PassTables, sources: Mapping[str, Any], format: Format) -> tuple[Notice, ...]:
    """Write the five tables. Returns the notices that the format adds."""
    if format == "official":
        surveyed = "centreline" not in sources
        write_caveats(folder, whole.tables)
        return write_pass_files(folder, whole.tables, whole.tiles, whole.home, whole.datum, surveyed_ids=surveyed)
    _WRITERS[format](folder, whole.tables)
    return ()


def pass_record(
    whole: PassTables, sources: Mapping[str, Any], format: Format, settings: Settings, notices: Sequence[Notice]
) -> dict[str, Any]:
    """What `run.json` says of the pass."""
    return {
        "cycle": whole.tiles[0].cycle,
        "pass_number": whole.tiles[0].pass_number,
        **recipe(sources, format, settings),
        "sword_version": whole.sword_version,
        "datum": whole.datum,
        "notices": [asdict(notice) for notice in gravest_first(notices)],
    }


def recipe(sources: Mapping[str, Any], format: Format, settings: Settings) -> dict[str, Any]:
    """The part of `run.json` that decides whether a pass need be made again."""
    return {
        "format": format,
        "inputs": {name: _described(source) for name, source in sources.items()},
        "settings": dict(settings),
        "versions": {name: version(name) for name in _LIBRARIES},
    }


def _described(source: Any) -> Any:
    if isinstance(source, list):
        return [_described(item) for item in source]
    if isinstance(source, Path):
        if is_zarr(source):
            return _store_stamp(source)
        if source.is_dir():
            files = (file for file in sorted(source.rglob("[!.]*")) if file.suffix.lower() in _DATA_SUFFIXES)
            # Our own results may be kept within the folder, and are no part of the prior.
            own = (file for file in files if file.is_file() and not (file.parent / PIXELS).exists())
            return {"path": str(source.resolve()), "files": [_stamp(file) for file in own]}
        beside = [_stamp(file) for file in _companions(source)]
        return _stamp(source) | ({"files": beside} if beside else {})
    return source


def _stamp(file: Path) -> dict[str, Any]:
    status = file.stat()
    return {"path": str(file.resolve()), "bytes": status.st_size, "modified_ns": status.st_mtime_ns}


def _store_stamp(store: Path) -> dict[str, Any]:
    """Of all its chunks together, which may be thousands."""
    parts = [file.stat() for file in store.rglob("*") if file.is_file()]
    size, modified = sum(part.st_size for part in parts), max(part.st_mtime_ns for part in parts)
    return {"path": str(store.resolve()), "bytes": size, "modified_ns": modified}


def _companions(file: Path) -> list[Path]:
    """What is read with a vector file: a shapefile's other parts, and the other half of SWORD's nodes and reaches."""
    if file.suffix.lower() not in (".shp", ".gpkg", ".zip", ".parquet"):
        return []
    suffixes = _SHAPEFILE if file.suffix.lower() == ".shp" else (file.suffix.lower(),)
    halved = HALF_OF_SWORD.search(file.stem)
    return [
        other
        for other in sorted(file.parent.iterdir())
        if other != file and other.suffix.lower() in suffixes and other.is_file()
        if other.stem == file.stem or (halved and HALF_OF_SWORD.search(other.stem))
    ]
