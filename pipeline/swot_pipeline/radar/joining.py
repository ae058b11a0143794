"""The tiles of one pass as one set of points, so that a reach or a lake across a tile edge comes out once."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from swot_pipeline.errors import FileError, Notice, SwotError, listed
from swot_pipeline.model.cloud import FLAG_FILL, Box, Tile, Trajectory
from swot_pipeline.model.limits import LARGEST_RADAR_GRID
from swot_pipeline.model.points import FilePoints
from swot_pipeline.radar.seams import beyond_overlap, edge_flags, follows, place_tiles, range_shift

Variables = dict[str, np.ndarray]

_CELL = ("row", "column")
_FILLS = {"u4": FLAG_FILL, "u1": 0}


@dataclass(frozen=True, eq=False)
class JoinedTiles:
    """As `Points`, with `tile`, `at_edge` and `outside_window` among the variables."""

    tiles: tuple[Tile, ...]
    variables: Variables
    shape: tuple[int, int] | None
    """Of the radar grid; None, and no `row` or `column`, where there is none."""
    box: Box | None
    dropped: dict[str, int]
    trajectory: Trajectory | None
    notices: tuple[Notice, ...]


def join_tiles(parts: Sequence[FilePoints]) -> JoinedTiles:
    """Join tiles given in any order, of either side, by their own metadata. The lines that two share count once."""
    notices = [notice for part in parts for notice in part.notices]
    _require_one_pass(sorted((part.tile for part in parts), key=_place_in_pass))
    parts = sorted(_distinct(parts, notices), key=lambda part: _place_in_pass(part.tile))
    names = _shared_names(parts, notices)
    shape = None
    if "row" in names and _can_align(parts, notices):
        tiles, pieces, shape = _on_one_grid(parts)
    else:
        names = [name for name in names if name not in _CELL]
        tiles, pieces = [part.tile for part in parts], _without_grid(parts, notices)
    variables = {name: _concatenated(name, pieces) for name in (*names, "at_edge", "outside_window")}
    variables["tile"] = np.repeat(np.arange(len(parts), dtype=np.uint16), [len(piece["height"]) for piece in pieces])
    corners = [[(b.west, b.south), (b.east, b.north)] for part in parts if (b := part.box)]
    box = parts[0].box if len(parts) == 1 or not corners else Box.around(*np.concatenate(corners).T)
    dropped = sum((Counter(part.dropped) for part in parts), Counter())
    trajectory = _one_trajectory([part.trajectory for part in parts], notices)
    return JoinedTiles(tuple(tiles), variables, shape, box, dict(dropped), trajectory, tuple(dict.fromkeys(notices)))


def _place_in_pass(tile: Tile) -> tuple[str, int, str, Path]:
    return tile.side or "", tile.number or 0, tile.path.name, tile.path


def _require_one_pass(tiles: list[Tile]) -> None:
    passes = {(tile.cycle, tile.pass_number): tile for tile in tiles if tile.pass_number is not None}
    if len(passes) > 1:
        first, second = (
            f"{t.path.name} is of cycle {t.cycle}, pass {t.pass_number}" for t in list(passes.values())[:2]
        )
        raise SwotError(f"A scene is one pass, but {first} and {second}. Open one pass at a time.")


def _distinct(parts: Sequence[FilePoints], notices: list[Notice]) -> list[FilePoints]:
    """Without the files that repeat another. Of a granule and a copy that has lost something, the granule is kept."""
    kept: list[FilePoints] = []
    for part in sorted(parts, key=lambda p: (None in _name(p.tile), -len(p.variables), _place_in_pass(p.tile))):
        tile, name = part.tile, _name(part.tile)
        rivals = [p for p in kept if _name(p.tile) == name]
        # Tiles with no water have the same points without being the same tile.
        alike = kept if None in name and len(part.variables["height"]) else rivals
        if twin := next((p for p in alike if _same_points(p.variables, part.variables)), None):
            message = f"{tile.path.name} repeats the points of {twin.tile.path.name}, and is counted once."
            notices.append(Notice("repeated_input", message, "note"))
        elif rivals and None not in name:
            cause = f"it is tile {tile.number:03d}{tile.side} like {rivals[0].tile.path.name}, but with other points"
            raise FileError(tile.path, cause, "Give one version of each tile")
        else:
            kept.append(part)
    return kept


def _name(tile: Tile) -> tuple[int | None, int | None, int | None, str | None]:
    return tile.cycle, tile.pass_number, tile.number, tile.side


def _same_points(first: Variables, second: Variables) -> bool:
    """In any order, and to the precision of float32, which a copy may have been saved in."""
    return len(first["height"]) == len(second["height"]) and all(
        np.allclose(np.sort(first[name]), np.sort(second[name]), rtol=2e-7, atol=2e-5)
        for name in ("height", "longitude", "latitude")
    )


def _shared_names(parts: list[FilePoints], notices: list[Notice]) -> list[str]:
    """The variables that every tile with pixels has. A geoid in only some would put a step in the heights."""
    telling = [part for part in parts if len(part.variables["height"])] or parts
    anywhere = list(dict.fromkeys(name for part in telling for name in part.variables))
    shared = [name for name in anywhere if all(name in part.variables or name in part.blank for part in telling)]
    if lost := [{"row": "azimuth_index", "column": "range_index"}.get(n, n) for n in anywhere if n not in shared]:
        notices.append(Notice("variables_differ", f"Only some tiles have {listed(lost)}, so none is used in any."))
    return shared


def _can_align(parts: list[FilePoints], notices: list[Notice]) -> bool:
    for before, after in pairwise(part.tile for part in parts):
        unplaced = None in (before.number, before.side, after.number, after.side)
        if unplaced or (follows(before, after) and range_shift(before, after) is None):
            message = "The files lack the tile number, side or near_range that would align their radar grids."
            notices.append(Notice("tiles_not_aligned", message))
            return False
    return True


def _on_one_grid(parts: list[FilePoints]) -> tuple[list[Tile], list[Variables], tuple[int, int]]:
    no_cells = {name: np.zeros(0, np.int32) for name in _CELL}
    parts = [replace(part, variables=no_cells | part.variables) for part in parts]
    placements = place_tiles(parts)
    lines, bins = np.max([np.add(placed.origin, placed.size) for placed in placements], axis=0).tolist()
    if lines * bins > LARGEST_RADAR_GRID:
        raise SwotError(
            f"These {len(parts)} tiles make a radar grid of {lines:,} by {bins:,}, too large to hold at once. "
            "Open fewer tiles."
        )
    tiles, pieces = [], []
    for part, placed in zip(parts, placements, strict=True):
        last = placed.size[0] if placed.last_line is None else placed.last_line
        own = slice(*np.searchsorted(part.variables["row"], np.array([placed.first_line or 0, last + 1], np.int32)))
        piece = {name: values[own] for name, values in (part.variables | edge_flags(part, placed)).items()}
        pieces.append(piece | {name: piece[name] + by for name, by in zip(_CELL, placed.origin, strict=True) if by})
        tiles.append(replace(part.tile, origin=placed.origin))
    return tiles, pieces, (lines, bins)


def _without_grid(parts: list[FilePoints], notices: list[Notice]) -> list[Variables]:
    pieces = []
    for before, part in zip([None, *parts], parts, strict=False):
        unmarked = np.zeros(len(part.variables["height"]), bool)
        piece = part.variables | {"at_edge": unmarked, "outside_window": unmarked}
        consecutive = before is not None and follows(before.tile, part.tile)
        if before is not None and consecutive and (own := beyond_overlap(before, part)) is not None:
            piece = {name: values[own] for name, values in piece.items()}
        elif before is not None and (consecutive or None in (before.tile.number, before.tile.side, part.tile.number)):
            message = "The files do not say where they overlap: water that two of them hold is counted twice."
            notices.append(Notice("overlap_unknown", message, "grave"))
        pieces.append(piece)
    return pieces


def _concatenated(name: str, pieces: list[Variables]) -> np.ndarray:
    if len(pieces) == 1:
        return pieces[0][name]
    dtype = np.result_type(*(piece[name] for piece in pieces if name in piece))
    fill = _FILLS.get(dtype.str[1:], np.nan if dtype.kind == "f" else 0)
    return np.concatenate([p[name] if name in p else np.full(len(p["height"]), fill, dtype) for p in pieces])


def _one_trajectory(tracks: list[Trajectory | None], notices: list[Notice]) -> Trajectory | None:
    """All the records in time order. The two sides, and tiles that overlap, repeat some."""
    present = [track for track in tracks if track is not None]
    if len(present) < len(tracks):
        if present:
            notices.append(Notice("trajectories_differ", "Only some tiles have a trajectory, so none is used."))
        return None
    order = np.unique(np.concatenate([track.time for track in present]), return_index=True)[1]

    def merged(name: str) -> np.ndarray | None:
        values = [getattr(track, name) for track in present]
        return None if any(value is None for value in values) else np.concatenate(values)[order]

    return replace(present[0], **{field.name: merged(field.name) for field in fields(Trajectory)})  # type: ignore[arg-type]
