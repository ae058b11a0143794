"""Where each tile lies on the radar grid of its pass, and which of its pixels are its own (LakeSP ATBD §3.4–3.5).

A tile's radar image has *lines* along track (our rows) and range *bins* across it (our columns). Consecutive tiles
overlap by some lines, and each of those is the *own* line of only one of them. The *seam* is where one tile's own lines
end and the next one's begin. Their first bins are at different ranges too, so the later tile is shifted sideways.

A *run* is a row of consecutive tiles on one side. Runs are laid one under another, with empty lines between.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from swot_pipeline.model.cloud import Tile
from swot_pipeline.model.limits import check_grid
from swot_pipeline.model.points import FilePoints, number_in
from swot_pipeline.numerics.ellipsoid import to_cartesian

_GAP = 32
"""Empty lines between tiles that do not continue one another: more than any window or dilation reaches across."""
_NOT_IN_TILE = 1
"""The lowest bit of `pixc_line_qual`, set on a line that belongs to a neighbouring tile."""


@dataclass
class Placement:
    """Where one tile goes on the grid of the pass."""

    origin: tuple[int, int]
    """The row and column there of its first line and bin."""
    size: tuple[int, int]
    """Its lines and bins."""
    first_line: int | None = None
    """Its first own line, if the tile before it is there to hold the earlier ones."""
    last_line: int | None = None
    """Its last own line, if the tile after it is there."""


def place_tiles(parts: Sequence[FilePoints]) -> list[Placement]:
    """Lay sorted tiles one under another. A run of consecutive ones is aligned in range and starts at column 0."""
    runs: list[list[Placement]] = []
    for index, part in enumerate(parts):
        size = _grid_size(part)
        if not index:
            runs.append([Placement(origin=(0, 0), size=size)])
            continue
        before = parts[index - 1]
        run = runs[-1]
        if not follows(before.tile, part.tile):
            end_of_run = max(placed.origin[0] + placed.size[0] for placed in run)
            runs.append([Placement(origin=(end_of_run + _GAP, 0), size=size)])
            continue

        # This tile's first own line comes straight after the last of the tile before.
        earlier = run[-1]
        last_line, first_line = _seam(before, part, earlier.size[0])
        earlier.last_line = last_line
        earlier_row, earlier_column = earlier.origin
        row = earlier_row + last_line + 1 - first_line
        column = earlier_column + (range_shift(before.tile, part.tile) or 0)
        run.append(Placement(origin=(row, column), size=size, first_line=first_line))

    # A shift can be negative, so each run is moved back to column 0.
    placements = []
    for run in runs:
        nearest = min(placed.origin[1] for placed in run)
        for placed in run:
            row, column = placed.origin
            placed.origin = (row, column - nearest)
            placements.append(placed)
    return placements


def stack_tiles(tiles: Sequence[Tile], steps: np.ndarray) -> list[tuple[int, int]]:
    """The origins that `place_tiles` would give, for a pass whose tiles are never in memory together.

    `steps` holds each tile's step in row and column from the tile that it follows.
    """
    run_starts = [index for index, tile in enumerate(tiles) if not index or not follows(tiles[index - 1], tile)]
    origins: list[tuple[int, int]] = []
    first_row = 0
    for start, stop in pairwise([*run_starts, len(tiles)]):
        moves = np.vstack([(first_row, 0), steps[start + 1 : stop]])
        rows, columns = np.cumsum(moves, axis=0).T
        columns -= columns.min()
        origins += zip(rows.tolist(), columns.tolist(), strict=True)
        lines = [declared_size(tile)[0] for tile in tiles[start:stop]]
        first_row = int(max(rows + lines)) + _GAP
    return origins


def follows(before: Tile, after: Tile) -> bool:
    """Whether the second tile is the next along track, on the same side."""
    if before.number is None or before.side is None:
        return False
    return after.side == before.side and after.number == before.number + 1


def range_shift(before: Tile, after: Tile) -> int | None:
    """The range index that the later tile's first bin has in the earlier; None if their attributes do not tell."""
    near_before = number_in(before.attributes, "near_range")
    near_after = number_in(after.attributes, "near_range")
    spacing = number_in(before.attributes, "nominal_slant_range_spacing")
    if near_before is None or near_after is None or not spacing:
        return None
    return round((near_after - near_before) / spacing)


def edge_flags(part: FilePoints, placed: Placement) -> dict[str, np.ndarray]:
    """Which pixels are at, and which beyond, the limits of the acquired data, as far as the file tells."""
    row = part.variables["row"]
    column = part.variables["column"]
    at_edge = np.zeros(len(row), bool)
    if not len(row):
        return {"at_edge": at_edge, "outside_window": at_edge.copy()}
    lines, bins = declared_size(part.tile)

    # Along track, an end of the tile is an edge only if no neighbour continues it.
    own = _own_lines(part)
    if len(own):
        first_line = own[0]
        last_line = own[-1]
    else:
        first_line = 0
        last_line = lines - 1 if lines else np.inf
    # Lines that overlap an absent tile are acquired data too, where they hold pixels.
    if placed.first_line is None:
        at_edge |= row == min(first_line, row[0])
    if placed.last_line is None:
        at_edge |= row == max(last_line, row[-1])

    # Across track, each line has its own window of valid bins.
    near = _of_each_line(part, "data_window_first_valid", default=0)
    far = _of_each_line(part, "data_window_last_valid", default=(bins or 2**31) - 1)
    at_edge |= (column <= near) | (column >= far)
    outside = (column < near) | (column > far)
    return {"at_edge": at_edge, "outside_window": outside}


def beyond_overlap(before: FilePoints, after: FilePoints) -> np.ndarray | None:
    """Without radar indices: which pixels of a tile the one before it does not hold. None if nothing tells."""
    time_before = before.variables.get("illumination_time")
    time_after = after.variables.get("illumination_time")
    if time_before is not None and time_after is not None:
        latest = np.fmax.reduce(time_before, initial=-np.inf)
        # Written with "not", so that a pixel with no time is kept.
        return ~(time_after <= latest)
    if before.tile.corners is None:
        return None

    # Without times, go by distance along the normal to the plane of the earlier tile's last edge.
    longitude, latitude = before.tile.corners.T
    inner_first, inner_last, outer_last, _ = to_cartesian(longitude, latitude)
    onward = np.cross(inner_last, outer_last)
    onward *= np.sign(onward @ (inner_last - inner_first))

    def along_track(part: FilePoints) -> np.ndarray:
        return to_cartesian(part.variables["longitude"], part.variables["latitude"]) @ onward

    return along_track(after) > along_track(before).max(initial=-np.inf)


def declared_size(tile: Tile) -> tuple[int, int]:
    """The lines and bins of the radar grid as the file states them; 0 where it does not."""
    lines = number_in(tile.attributes, "interferogram_size_azimuth") or 0
    bins = number_in(tile.attributes, "interferogram_size_range") or 0
    return max(int(lines), 0), max(int(bins), 0)


def _grid_size(part: FilePoints) -> tuple[int, int]:
    """The declared size, enlarged if need be to hold every pixel."""
    lines, bins = declared_size(part.tile)
    last_row = int(part.variables["row"].max(initial=0))
    last_column = int(part.variables["column"].max(initial=0))
    size = max(lines, last_row + 1), max(bins, last_column + 1)
    check_grid(part.tile.path, size)
    return size


def _of_each_line(part: FilePoints, name: str, default: int) -> np.ndarray | int:
    """For each pixel, its line's value of a variable; the default where the file has none for that line."""
    row = part.variables["row"]
    values = part.lines.get(name)
    if values is None or len(values) <= row[-1]:
        return default
    return np.nan_to_num(values, nan=default).astype(np.int32)[row]


def _own_lines(part: FilePoints) -> np.ndarray:
    """The lines that the file flags as this tile's. Empty if it has no line flags, or has fewer than it has lines."""
    flags = part.lines.get("pixc_line_qual", np.zeros(0))
    covers_tile = len(flags) > part.variables["row"].max(initial=0)
    # The flags are floats, to allow for NaN, so the bit is read as a remainder.
    in_tile = (flags % 2 != _NOT_IN_TILE) & np.isfinite(flags)
    return np.flatnonzero(covers_tile & in_tile)


def _seam(before: FilePoints, after: FilePoints, lines_before: int) -> tuple[int, int]:
    """The last own line of one tile and the first of the next: by their flags, else by time, else with no overlap."""
    own_before = _own_lines(before)
    own_after = _own_lines(after)
    if len(own_before) and len(own_after):
        return int(own_before[-1]), int(own_after[0])

    clock_before = _line_clock(before)
    clock_after = _line_clock(after)
    if clock_before is None or clock_after is None:
        return lines_before - 1, 0
    # The line of the earlier tile at which the later one starts. The earlier keeps all the overlap.
    seconds_per_line = clock_before.coef[1]
    start = round((clock_after(0) - clock_before(0)) / seconds_per_line)
    last = max(lines_before, start) - 1
    return last, last + 1 - start


def _line_clock(part: FilePoints) -> np.polynomial.Polynomial | None:
    """Time as a straight function of the line; None if the pixels cannot give one."""
    time = part.variables.get("illumination_time")
    if time is None:
        return None
    timed = np.isfinite(time)
    row = part.variables["row"][timed]
    time = time[timed]
    if not len(row) or row[0] == row[-1] or time[0] >= time[-1]:
        return None
    # Fitted from the first time, since the seconds since 2000 would swamp a line's milliseconds.
    since_first = np.polynomial.Polynomial.fit(row, time - time[0], 1).convert()
    return since_first + time[0]
