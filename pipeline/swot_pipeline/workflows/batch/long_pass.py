"""Writing the folder of a pass that is never in memory all at once.

The pass is processed one window of tiles at a time (see `windows`). Each window's table rows are small, and are kept in
memory. Its pixels are not, and cannot be written for good either: their rows on the grid of the pass, and the `obs_id`
of their lakes, are known only after the last window. So they wait in a scratch file for each tile until then.

A tile's *place* is its index among all the tiles of the pass.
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

_FOUND_NOTHING = ("no_pixels", "no_lakes", "no_reach_in_area", "no_lake_in_area")
"""Notices that are true of a pass only if they are of all its windows."""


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
    distinct_tiles = {(tile.number, tile.side) for tile in tiles}
    if len(distinct_tiles) < len(tiles):
        raise SwotError("Several files are of the same tile. Give one version of each tile.")
    priors = {name: source for name, source in sources.items() if name != "pixc"}
    with replacing(folder) as partial:
        # The scratch files go beside the output, which must have room for the same pixels anyway.
        with TemporaryDirectory(dir=partial) as scratch:
            so_far = _PassSoFar(tiles, partial, Path(scratch), format, drawn="centreline" in priors)
            for core in cores:
                # No name holds the window, so it is freed before the next is read.
                so_far.add(open_window(tiles, core, priors, settings))
            whole = so_far.finish(settings)
        notices = (*_notices_of_pass(so_far.notices), *write_tables(partial, whole, sources, format))
        record = pass_record(whole, sources, format, settings, notices)
        write_record(partial, record | dict(remarks))
    return whole.tables, notices


class _PassSoFar:
    """What is kept of the windows so far: tables in memory, and pixels on disk."""

    def __init__(self, tiles: Sequence[Tile], folder: Path, scratch: Path, format: Format, *, drawn: bool) -> None:
        """`drawn` says that the river is the user's own centreline, not SWORD's."""
        self.notices: dict[range, tuple[Notice, ...]] = {}
        self._tiles = tiles
        self._folder = folder
        self._format = format
        self._drawn = drawn
        self._shares: list[WindowRows] = []
        self._last_label = 0
        # For each tile: its scratch file, the window that has it in its core, and its step from the tile before.
        self._scratch_files = [scratch / f"{place}.parquet" for place in range(len(tiles))]
        self._window_of = np.zeros(len(tiles), int)
        self._steps = np.zeros((len(tiles), 2), int)
        # What all windows must agree on.
        self._variables: set[str] | None = None
        self._node_positions: dict[int, tuple[float, float]] = {}
        self._datum = "ellipsoid"
        self._sword_version: str | None = None

    def add(self, window: Window) -> None:
        """Keep the window's share of the tables, and the pixels of its core."""
        cloud = window.run.get(PixelCloud)
        rivers = window.run.get(RiverPriors)
        self._require_alike(cloud, rivers)
        self._sword_version = rivers.version
        result = Result(window.run)
        pixels = pixel_columns(window.run)

        # Each window counts its labels from 1, so they are moved past those of the windows before.
        label = pixels["label"]
        pixels["label"] = np.where(label > 0, label + np.int32(self._last_label), 0)
        self._last_label = int(pixels["label"].max(initial=self._last_label))

        paths = [tile.path for tile in self._tiles]
        places = [paths.index(tile.path) for tile in cloud.tiles]
        notices = result.notices + window.notices
        for index, tile in enumerate(cloud.tiles):
            if tile.number not in window.core:
                continue
            place = places[index]
            self._window_of[place] = len(self._shares)
            # The first tile of a run follows none, and `stack_tiles` ignores its step.
            self._steps[place] = np.subtract(tile.origin, cloud.tiles[index - 1].origin)
            own = np.flatnonzero(cloud["tile"] == index)
            _write_scratch(self._scratch_files[place], pixels, own, place, tile.origin)
            if self._format == "official":
                notices += write_tile_files(self._folder, window.run, index)
        self._shares.append(share_of(window, result, pixels, np.array(places)))
        self.notices[window.core] = notices

    def finish(self, settings: Settings) -> PassTables:
        """Write the pixels, and give the tables."""
        ids = final_ids(self._shares)
        ids_by_tile = [ids[window] for window in self._window_of]
        origins = stack_tiles(self._tiles, self._steps)
        write_pixel_parts(self._folder / PIXELS, _read_scratch(self._scratch_files, origins, ids_by_tile))
        if self._format == "official":
            granules = tile_granules(self._tiles, self._datum)
            for granule, names in zip(granules, ids_by_tile, strict=True):
                rename_in_pixcvec(granule.path(self._folder, "PIXCVec", ".nc"), names)

        rivers = river_tables(self._shares)
        # A reach that no pixel fell in belongs to the nearest tile.
        no_pixels = np.zeros(0, int)
        nearest = home_tiles(rivers.reaches, no_pixels, no_pixels, self._tiles)
        home = np.where(rivers.home < 0, nearest, rivers.home)
        tables = {"nodes": rivers.nodes, "reaches": rivers.reaches}
        tables |= lake_tables(self._shares, ids, group_of(settings, SwathSettings))
        ordered = {name: tables[name] for name in TABLES}
        return PassTables(ordered, self._tiles, home, self._datum, self._sword_version)

    def _require_alike(self, cloud: PixelCloud, rivers: RiverPriors) -> None:
        """Refuse a window whose results could not be put beside those of the earlier ones."""
        if len(cloud):
            # A geoid in only some windows would put a step in the heights.
            names = set(cloud.variables) - cloud.derived
            differing = sorted(names ^ (self._variables or names))
            if differing:
                raise SwotError(f"Only some tiles have {listed(differing)}. Process them apart. {HOLD_WHOLE}.")
            self._variables = names
            self._datum = cloud.datum
        if self._drawn:
            # A line that one window turned round would have its node ids at the other end.
            nodes = rivers.nodes[["node_id", "longitude", "latitude"]]
            for node_id, longitude, latitude in nodes.itertuples(index=False):
                position = (longitude, latitude)
                if self._node_positions.setdefault(node_id, position) != position:
                    cause = "Parts of the pass disagree on which way the centreline flows"
                    raise SwotError(f"{cause}. Draw it from upstream to downstream. {HOLD_WHOLE}.")


def _write_scratch(path: Path, pixels: Mapping[str, Any], own: np.ndarray, place: int, origin: tuple[int, int]) -> None:
    """Keep the pixels of one tile, on that tile's own grid."""
    part = pd.DataFrame({name: values[own] for name, values in pixels.items()})
    part["tile"] = np.uint16(place)
    part["row"] -= origin[0]
    part["column"] -= origin[1]
    part.to_parquet(path, index=False)


def _read_scratch(
    paths: Sequence[Path], origins: Sequence[tuple[int, int]], ids: Sequence[Mapping[str, str]]
) -> Iterator[dict[str, Any]]:
    """The columns of each tile in turn, on the grid of the pass and with its final ids."""
    for path, origin, final_id in zip(paths, origins, ids, strict=True):
        part = pd.read_parquet(path)
        part["row"] += origin[0]
        part["column"] += origin[1]
        columns: dict[str, Any] = {str(name): column.to_numpy() for name, column in part.items()}
        for name in ("obs_id", "lake_id"):
            # Many pixels share an id, so only the distinct ones are looked up.
            codes, distinct = pd.factorize(part[name])
            labels = list(distinct)
            if name == "obs_id":
                labels = [final_id[label] for label in labels]
            columns[name] = pd.Categorical.from_codes(codes, pd.Index(labels, dtype="string"))
        yield columns


def rename_in_pixcvec(path: Path, names: Mapping[str, str]) -> None:
    """Replace the obs_ids in a PIXCVec file, which was written before the final ones were known."""
    changes = {old.encode(): new.encode() for old, new in names.items() if old != new}
    if not changes:
        return
    with writing_netcdf(path, "a") as dataset:
        dataset.set_auto_maskandscale(False)
        dataset.set_auto_chartostring(False)
        # The file has a row of letters for each pixel. `stored` sees the same memory as one string a pixel.
        letters = np.ascontiguousarray(dataset["obs_id"][:])
        stored = letters.view(f"S{letters.shape[1]}")[:, 0]
        points = np.flatnonzero(np.isin(stored, list(changes)))
        old, which = np.unique(stored[points], return_inverse=True)
        new = np.array([changes[name] for name in old], stored.dtype)
        stored[points] = new[which]
        dataset["obs_id"][:] = letters


def _notices_of_pass(by_core: Mapping[range, tuple[Notice, ...]]) -> list[Notice]:
    """Each notice once. One that only some windows raised says where."""
    codes_by_core = []
    for raised in by_core.values():
        codes_by_core.append({notice.code for notice in raised})

    notices = []
    for core, raised in by_core.items():
        for notice in raised:
            word_for_word_in_all = all(notice in others for others in by_core.values())
            code_in_all = all(notice.code in codes for codes in codes_by_core)
            if word_for_word_in_all:
                notices.append(notice)
            elif code_in_all or notice.code not in _FOUND_NOTHING:
                where = f"Around tiles {core[0]:03d} to {core[-1]:03d}"
                notices.append(replace(notice, message=f"{where}: {notice.message}"))
    return list(gravest_first(notices))
