"""The tiles of one pass as one set of points, so that a reach or a lake across a tile edge comes out once.

The mission delivers a pass in *tiles*, numbered along track, with a file for each side. This module checks that the
files belong together and joins their variables. `seams` works out where each tile goes on the joint radar grid.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from swot_pipeline.errors import FileError, Notice, SwotError, listed
from swot_pipeline.model.cloud import FLAG_FILL, Box, Tile, Trajectory
from swot_pipeline.model.limits import LARGEST_RADAR_GRID
from swot_pipeline.model.points import FilePoints
from swot_pipeline.radar.seams import beyond_overlap, edge_flags, follows, place_tiles, range_shift

Variables = dict[str, np.ndarray]

_CELL = ("row", "column")
_NAME_IN_FILE = {"row": "azimuth_index", "column": "range_index"}


@dataclass(frozen=True, eq=False)
class JoinedTiles:
    """As `FilePoints`, with `tile`, `at_edge` and `outside_window` among the variables."""

    tiles: tuple[Tile, ...]
    variables: Variables
    shape: tuple[int, int] | None
    """Of the radar grid; None, and no `row` or `column`, where there is none."""
    box: Box | None
    dropped: dict[str, int]
    trajectory: Trajectory | None
    notices: tuple[Notice, ...]


@dataclass(frozen=True, eq=False)
class _Layout:
    """The tiles, each with its own pixels and none of its neighbour's."""

    tiles: list[Tile]
    pieces: list[Variables]
    shape: tuple[int, int] | None


def join_tiles(parts: Sequence[FilePoints]) -> JoinedTiles:
    """Join tiles given in any order, of either side, by their own metadata. The lines that two share count once."""
    notices: list[Notice] = []
    for part in parts:
        notices += part.notices
    _require_one_pass(sorted((part.tile for part in parts), key=_place_in_pass))
    parts = _distinct(parts, notices)
    parts.sort(key=lambda part: _place_in_pass(part.tile))

    names = _shared_names(parts, notices)
    if "row" in names and _can_align(parts, notices):
        layout = _on_one_grid(parts)
    else:
        names = [name for name in names if name not in _CELL]
        layout = _without_grid(parts, notices)
    names += ["at_edge", "outside_window"]
    variables = {name: _concatenated(name, layout.pieces) for name in names}
    sizes = [len(piece["height"]) for piece in layout.pieces]
    variables["tile"] = np.repeat(np.arange(len(parts), dtype=np.uint16), sizes)

    dropped: Counter[str] = Counter()
    for part in parts:
        dropped += Counter(part.dropped)
    trajectory = _one_trajectory([part.trajectory for part in parts], notices)
    return JoinedTiles(
        tiles=tuple(layout.tiles),
        variables=variables,
        shape=layout.shape,
        box=_one_box(parts),
        dropped=dict(dropped),
        trajectory=trajectory,
        # Every tile may have raised the same notice.
        notices=tuple(dict.fromkeys(notices)),
    )


def _place_in_pass(tile: Tile) -> tuple[str, int, str, Path]:
    """A key to sort by side, then along track. Paths break ties, so that the order given never matters."""
    return tile.side or "", tile.number or 0, tile.path.name, tile.path


def _identity(tile: Tile) -> tuple[int | None, int | None, int | None, str | None]:
    """What tells a tile from any other. An extract may lack any part of it."""
    return tile.cycle, tile.pass_number, tile.number, tile.side


def _require_one_pass(tiles: list[Tile]) -> None:
    passes = {(tile.cycle, tile.pass_number): tile for tile in tiles if tile.pass_number is not None}
    if len(passes) > 1:
        told = [f"{tile.path.name} is of cycle {tile.cycle}, pass {tile.pass_number}" for tile in passes.values()]
        raise SwotError(f"A scene is one pass, but {told[0]} and {told[1]}. Open one pass at a time.")


def _distinct(parts: Sequence[FilePoints], notices: list[Notice]) -> list[FilePoints]:
    """Without the files that repeat another. Of a granule and a copy that has lost something, the granule is kept."""

    def fullest_first(part: FilePoints) -> tuple[bool, int, tuple[str, int, str, Path]]:
        unidentified = None in _identity(part.tile)
        return unidentified, -len(part.variables), _place_in_pass(part.tile)

    kept: list[FilePoints] = []
    for part in sorted(parts, key=fullest_first):
        tile = part.tile
        identity = _identity(tile)
        identified = None not in identity
        same_tile = [other for other in kept if _identity(other.tile) == identity]
        # A file that does not say which tile it is may repeat any other.
        # But tiles with no water have the same points without being the same tile.
        has_points = len(part.variables["height"]) > 0
        candidates = kept if has_points and not identified else same_tile
        twins = (other for other in candidates if _same_points(other.variables, part.variables))
        twin = next(twins, None)
        if twin is not None:
            message = f"{tile.path.name} repeats the points of {twin.tile.path.name}, and is counted once."
            notices.append(Notice("repeated_input", message, "note"))
        elif same_tile and identified:
            other_name = same_tile[0].tile.path.name
            cause = f"it is tile {tile.number:03d}{tile.side} like {other_name}, but with other points"
            raise FileError(tile.path, cause, "Give one version of each tile")
        else:
            kept.append(part)
    return kept


def _same_points(first: Variables, second: Variables) -> bool:
    """In any order, and to the precision of float32, which a copy may have been saved in."""
    if len(first["height"]) != len(second["height"]):
        return False
    return all(
        np.allclose(np.sort(first[name]), np.sort(second[name]), rtol=2e-7, atol=2e-5)
        for name in ("height", "longitude", "latitude")
    )


def _shared_names(parts: list[FilePoints], notices: list[Notice]) -> list[str]:
    """The variables that every tile with pixels has. A geoid in only some would put a step in the heights."""
    with_pixels = [part for part in parts if len(part.variables["height"])] or parts
    anywhere: list[str] = []
    for part in with_pixels:
        anywhere += part.variables
    shared = []
    lost = []
    for name in dict.fromkeys(anywhere):
        # A blank variable is in the file, but is all fill there.
        if all(name in part.variables or name in part.blank for part in with_pixels):
            shared.append(name)
        else:
            lost.append(_NAME_IN_FILE.get(name, name))
    if lost:
        notices.append(Notice("variables_differ", f"Only some tiles have {listed(lost)}, so none is used in any."))
    return shared


def _can_align(parts: list[FilePoints], notices: list[Notice]) -> bool:
    """Whether the tiles say enough of themselves to be laid on one radar grid."""
    for before, after in pairwise(part.tile for part in parts):
        unplaced = None in (before.number, before.side, after.number, after.side)
        if unplaced or (follows(before, after) and range_shift(before, after) is None):
            message = "The files lack the tile number, side or near_range that would align their radar grids."
            notices.append(Notice("tiles_not_aligned", message))
            return False
    return True


def _on_one_grid(parts: list[FilePoints]) -> _Layout:
    """Keep each tile's own lines, and move its rows and columns to the grid of the pass."""
    # A tile with no pixels may have no radar indices either.
    no_cells = {name: np.zeros(0, np.int32) for name in _CELL}
    parts = [replace(part, variables=no_cells | part.variables) for part in parts]
    placements = place_tiles(parts)
    far_corners = [np.add(placed.origin, placed.size) for placed in placements]
    lines, bins = np.max(far_corners, axis=0).tolist()
    if lines * bins > LARGEST_RADAR_GRID:
        raise SwotError(
            f"These {len(parts)} tiles make a radar grid of {lines:,} by {bins:,}, too large to hold at once. "
            "Open fewer tiles."
        )

    tiles = []
    pieces = []
    for part, placed in zip(parts, placements, strict=True):
        first_line = placed.first_line or 0
        last_line = placed.size[0] if placed.last_line is None else placed.last_line
        limits = np.array([first_line, last_line + 1], np.int32)
        start, stop = np.searchsorted(part.variables["row"], limits)
        variables = part.variables | edge_flags(part, placed)
        piece = {name: values[start:stop] for name, values in variables.items()}
        for name, offset in zip(_CELL, placed.origin, strict=True):
            if offset:
                # Not in place: the slice is a view of the tile's own array.
                piece[name] = piece[name] + offset
        pieces.append(piece)
        tiles.append(replace(part.tile, origin=placed.origin))
    return _Layout(tiles=tiles, pieces=pieces, shape=(lines, bins))


def _without_grid(parts: list[FilePoints], notices: list[Notice]) -> _Layout:
    """Keep the pixels of each tile that the one before it does not hold, as far as that can be told."""
    pieces = []
    for index, part in enumerate(parts):
        unmarked = np.zeros(len(part.variables["height"]), bool)
        piece = part.variables | {"at_edge": unmarked, "outside_window": unmarked}
        if index:
            before = parts[index - 1]
            consecutive = follows(before.tile, part.tile)
            unplaced = None in (before.tile.number, before.tile.side, part.tile.number)
            own = beyond_overlap(before, part) if consecutive else None
            if own is not None:
                piece = {name: values[own] for name, values in piece.items()}
            elif consecutive or unplaced:
                message = "The files do not say where they overlap: water that two of them hold is counted twice."
                notices.append(Notice("overlap_unknown", message, "grave"))
        pieces.append(piece)
    return _Layout(tiles=[part.tile for part in parts], pieces=pieces, shape=None)


def _concatenated(name: str, pieces: list[Variables]) -> np.ndarray:
    """One variable of all the tiles, with fill for any that lacks it."""
    if len(pieces) == 1:
        return pieces[0][name]
    present = [piece[name] for piece in pieces if name in piece]
    dtype = np.result_type(*present)
    fill: float = 0
    if dtype.kind == "f":
        fill = np.nan
    elif dtype == np.uint32:  # A quality word.
        fill = FLAG_FILL
    arrays = []
    for piece in pieces:
        if name in piece:
            arrays.append(piece[name])
        else:
            arrays.append(np.full(len(piece["height"]), fill, dtype))
    return np.concatenate(arrays)


def _one_box(parts: list[FilePoints]) -> Box | None:
    """The box around those of all the tiles."""
    longitudes = []
    latitudes = []
    for part in parts:
        if part.box:
            longitudes += [part.box.west, part.box.east]
            latitudes += [part.box.south, part.box.north]
    if len(parts) == 1 or not longitudes:
        return parts[0].box
    longitude, latitude = np.array([longitudes, latitudes])
    return Box.around(longitude, latitude)


def _one_trajectory(tracks: list[Trajectory | None], notices: list[Notice]) -> Trajectory | None:
    """All the records in time order. The two sides, and tiles that overlap, repeat some."""
    present = [track for track in tracks if track is not None]
    if len(present) < len(tracks):
        if present:
            notices.append(Notice("trajectories_differ", "Only some tiles have a trajectory, so none is used."))
        return None
    times = np.concatenate([track.time for track in present])
    _, order = np.unique(times, return_index=True)

    merged: dict[str, Any] = {}
    for field in fields(Trajectory):
        arrays = [getattr(track, field.name) for track in present]
        if any(array is None for array in arrays):
            merged[field.name] = None
        else:
            merged[field.name] = np.concatenate(arrays)[order]
    return Trajectory(**merged)
