"""Writes the folder of a pass that is never in memory all at once.

A long pass's pixels, set aside a window at a time until the grid and the obs_ids of the whole pass are known.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from swot_pipeline.errors import Notice, SwotError, gravest_first, listed
from swot_pipeline.io.official.metadata import tile_granules
from swot_pipeline.io.official.netcdf import writing_netcdf
from swot_pipeline.io.output.folder import replacing, write_record
from swot_pipeline.io.output.tables import PIXELS, write_pixel_parts
from swot_pipeline.model.cloud import PixelCloud, Tile
from swot_pipeline.model.priors import RiverPriors
from swot_pipeline.radar.seams import stack_tiles
from swot_pipeline.result import Result
from swot_pipeline.run import TABLES, pixel_columns
from swot_pipeline.saving.folder import Format, PassTables, pass_record, write_tables
from swot_pipeline.saving.official import home_tiles, write_tile_files
from swot_pipeline.settings import Settings
from swot_pipeline.settings.lakes import SwathSettings
from swot_pipeline.settings.values import group_of
from swot_pipeline.workflows.batch.shares import WindowRows, final_ids, lake_tables, river_tables, share_of
from swot_pipeline.workflows.batch.windows import HOLD_WHOLE, Window, open_window

_OF_NOTHING = ("no_pixels", "no_lakes", "no_reach_in_area", "no_lake_in_area")
"""Notices that are true of a pass only if they are of all its windows."""


def set_aside(path: Path, pixels: Mapping[str, Any], own: np.ndarray, place: int, origin: tuple[int, int]) -> None:
    """Keep the pixels of one tile, on that tile's own grid."""
    part = pd.DataFrame({name: values[own] for name, values in pixels.items()})
    part["tile"] = np.uint16(place)
    for name, offset in zip(("row", "column"), origin, strict=True):
        part[name] -= offset
    part.to_parquet(path, index=False)


def taken_up(
    paths: Sequence[Path], origins: Sequence[tuple[int, int]], ids: Sequence[Mapping[str, str]]
) -> Iterator[dict[str, Any]]:
    """The columns of each tile in turn, on the grid of the pass and with its final ids."""
    for path, origin, names in zip(paths, origins, ids, strict=True):
        part = pd.read_parquet(path)
        for name, offset in zip(("row", "column"), origin, strict=True):
            part[name] += offset
        columns: dict[str, Any] = {str(name): column.to_numpy() for name, column in part.items()}
        for name in ("obs_id", "lake_id"):
            codes, used = pd.factorize(part[name])
            final = [names[own] for own in used] if name == "obs_id" else list(used)
            columns[name] = pd.Categorical.from_codes(codes, pd.Index(final, dtype="string"))
        yield columns


def rename_in_pixcvec(path: Path, names: Mapping[str, str]) -> None:
    changes = {old.encode(): new.encode() for old, new in names.items() if old != new}
    if not changes:
        return
    with writing_netcdf(path, "a") as dataset:
        dataset.set_auto_maskandscale(False)
        dataset.set_auto_chartostring(False)
        letters = np.ascontiguousarray(dataset["obs_id"][:])
        stored = letters.view(f"S{letters.shape[1]}")[:, 0]
        points = np.flatnonzero(np.isin(stored, list(changes)))
        old, which = np.unique(stored[points], return_inverse=True)
        stored[points] = np.array([changes[name] for name in old], stored.dtype)[which]
        dataset["obs_id"][:] = letters


def save_in_windows(
    tiles: Sequence[Tile],
    cores: Sequence[range],
    sources: Mapping[str, Any],
    settings: Settings,
    folder: Path,
    format: Format,
    remarks: Mapping[str, Any],
) -> tuple[Mapping[str, gpd.GeoDataFrame], tuple[Notice, ...]]:
    """As `save`, for tiles sorted by side and number. Returns the tables and every notice."""
    if len({(tile.number, tile.side) for tile in tiles}) < len(tiles):
        raise SwotError("Several files are of the same tile. Give one version of each tile.")
    priors = {name: source for name, source in sources.items() if name != "pixc"}
    with replacing(folder) as partial:
        with TemporaryDirectory(dir=partial) as scratch:
            gathered = _Gathered(tiles, partial, Path(scratch), format, drawn="centreline" in priors)
            for core in cores:
                gathered.add(open_window(tiles, core, priors, settings))
            whole = gathered.finish(settings)
        notices = (*_of_the_pass(gathered.notices), *write_tables(partial, whole, sources, format))
        write_record(partial, pass_record(whole, sources, format, settings, notices) | dict(remarks))
    return whole.tables, notices


class _Gathered:
    """What is kept of the windows so far: tables in memory, and pixels on disk."""

    def __init__(self, tiles: Sequence[Tile], folder: Path, scratch: Path, format: Format, *, drawn: bool) -> None:
        self.notices: dict[range, tuple[Notice, ...]] = {}
        self._tiles, self._folder, self._format, self._drawn = tiles, folder, format, drawn
        self._parts = [scratch / f"{place}.parquet" for place in range(len(tiles))]
        self._shares: list[WindowRows] = []
        self._window_of = np.zeros(len(tiles), int)
        self._steps = np.zeros((len(tiles), 2), int)
        self._labels = 0
        self._variables: set[str] | None = None
        self._node_positions: dict[int, tuple[float, float]] = {}
        self._datum = "ellipsoid"
        self._sword_version: str | None = None

    def add(self, window: Window) -> None:
        cloud, rivers = window.run.get(PixelCloud), window.run.get(RiverPriors)
        self._require_alike(cloud, rivers)
        self._sword_version = rivers.version
        result, pixels = Result(window.run), pixel_columns(window.run)
        pixels["label"] = np.where(pixels["label"] > 0, pixels["label"] + np.int32(self._labels), 0)
        self._labels = int(pixels["label"].max(initial=self._labels))
        paths = [tile.path for tile in self._tiles]
        places = np.array([paths.index(tile.path) for tile in cloud.tiles])
        notices = result.notices + window.notices
        for index, (tile, place) in enumerate(zip(cloud.tiles, places.tolist(), strict=True)):
            if tile.number in window.core:
                self._window_of[place] = len(self._shares)
                self._steps[place] = np.subtract(tile.origin, cloud.tiles[index - 1].origin)
                set_aside(self._parts[place], pixels, np.flatnonzero(cloud["tile"] == index), place, tile.origin)
                if self._format == "official":
                    notices += write_tile_files(self._folder, window.run, index)
        self._shares.append(share_of(window, result, pixels, places))
        self.notices[window.core] = notices

    def finish(self, settings: Settings) -> PassTables:
        """Write the pixels, and give the tables."""
        ids = final_ids(self._shares)
        by_tile = [ids[window] for window in self._window_of]
        write_pixel_parts(self._folder / PIXELS, taken_up(self._parts, stack_tiles(self._tiles, self._steps), by_tile))
        if self._format == "official":
            for granule, names in zip(tile_granules(self._tiles, self._datum), by_tile, strict=True):
                rename_in_pixcvec(granule.path(self._folder, "PIXCVec", ".nc"), names)
        nodes, reaches, home = river_tables(self._shares)
        nearest = home_tiles(reaches, np.zeros(0, int), np.zeros(0, int), self._tiles)
        tables = {"nodes": nodes, "reaches": reaches} | lake_tables(
            self._shares, ids, group_of(settings, SwathSettings)
        )
        ordered = {name: tables[name] for name in TABLES}
        return PassTables(ordered, self._tiles, np.where(home < 0, nearest, home), self._datum, self._sword_version)

    def _require_alike(self, cloud: PixelCloud, rivers: RiverPriors) -> None:
        """A geoid in only some windows would put a step in the heights; a line turned round would swap its ids."""
        if len(cloud):
            names = set(cloud.variables) - cloud.derived
            if differing := sorted(names ^ (self._variables or names)):
                raise SwotError(f"Only some tiles have {listed(differing)}. Process them apart. {HOLD_WHOLE}.")
            self._variables, self._datum = names, cloud.datum
        if self._drawn:
            for node_id, *position in rivers.nodes[["node_id", "longitude", "latitude"]].itertuples(index=False):
                if self._node_positions.setdefault(node_id, tuple(position)) != tuple(position):
                    cause = "Parts of the pass disagree on which way the centreline flows"
                    raise SwotError(f"{cause}. Draw it from upstream to downstream. {HOLD_WHOLE}.")


def _of_the_pass(by_core: Mapping[range, tuple[Notice, ...]]) -> list[Notice]:
    """Each notice once. One that only some windows raised says where."""
    notices = []
    for core, raised in by_core.items():
        for notice in raised:
            if all(notice in others for others in by_core.values()):
                notices.append(notice)
            elif notice.code not in _OF_NOTHING or all(notice.code in (n.code for n in o) for o in by_core.values()):
                where = f"Around tiles {core[0]:03d} to {core[-1]:03d}"
                notices.append(replace(notice, message=f"{where}: {notice.message}"))
    return list(gravest_first(notices))
