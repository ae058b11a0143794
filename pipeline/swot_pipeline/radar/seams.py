"""Where each tile lies on the radar grid of its pass, and which of its pixels are its own (LakeSP ATBD §3.4–3.5)."""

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


@dataclass
class Placement:
    origin: tuple[int, int]
    size: tuple[int, int]
    first_line: int | None = None
    """Its first own line, if the tile before it is there to hold the earlier ones."""
    last_line: int | None = None


def follows(before: Tile, after: Tile) -> bool:
    return (
        before.number is not None
        and before.side is not None
        and (after.side, after.number) == (before.side, before.number + 1)
    )


def range_shift(before: Tile, after: Tile) -> int | None:
    """The range index that the later tile's first bin has in the earlier; None if their attributes do not tell."""
    first, second = (number_in(tile.attributes, "near_range") for tile in (before, after))
    spacing = number_in(before.attributes, "nominal_slant_range_spacing")
    return None if first is None or second is None or not spacing else round((second - first) / spacing)


def place_tiles(parts: Sequence[FilePoints]) -> list[Placement]:
    """Lay sorted tiles one under another. A run of consecutive ones is aligned in range and starts at column 0."""
    runs: list[list[Placement]] = []
    for index, part in enumerate(parts):
        size = _grid_size(part)
        if not index or not follows(parts[index - 1].tile, part.tile):
            row = max((placed.origin[0] + placed.size[0] + _GAP for run in runs[-1:] for placed in run), default=0)
            runs.append([Placement((row, 0), size)])
            continue
        before, earlier = parts[index - 1], runs[-1][-1]
        last, first = _seam(before, part, earlier.size[0])
        earlier.last_line = last
        row, column = (
            earlier.origin[0] + last + 1 - first,
            earlier.origin[1] + (range_shift(before.tile, part.tile) or 0),
        )
        runs[-1].append(Placement((row, column), size, first))
    for run in runs:
        nearest = min(placed.origin[1] for placed in run)
        for placed in run:
            placed.origin = (placed.origin[0], placed.origin[1] - nearest)
    return [placed for run in runs for placed in run]


def stack_tiles(tiles: Sequence[Tile], steps: np.ndarray) -> list[tuple[int, int]]:
    """The origins that `place_tiles` would give, from each tile's step in row and column from the one it follows."""
    starts = [index for index, tile in enumerate(tiles) if not index or not follows(tiles[index - 1], tile)]
    origins: list[tuple[int, int]] = []
    row = 0
    for start, stop in pairwise([*starts, len(tiles)]):
        run = np.cumsum([(row, 0), *steps[start + 1 : stop]], axis=0)
        run[:, 1] -= run[:, 1].min()
        origins += map(tuple, run.tolist())
        row = int(max(run[:, 0] + [declared_size(tile)[0] for tile in tiles[start:stop]])) + _GAP
    return origins


def edge_flags(part: FilePoints, placed: Placement) -> dict[str, np.ndarray]:
    """Which pixels are at, and which beyond, the limits of the acquired data, as far as the file tells."""
    row, column = part.variables["row"], part.variables["column"]
    at_edge, outside = np.zeros((2, len(row)), bool)
    if len(row):
        lines, bins = declared_size(part.tile)
        own = _own_lines(part)
        first, last = (own[0], own[-1]) if len(own) else (0, lines - 1 if lines else np.inf)
        # Lines that overlap an absent tile are acquired data too, where they hold pixels.
        if placed.first_line is None:
            at_edge |= row == min(first, row[0])
        if placed.last_line is None:
            at_edge |= row == max(last, row[-1])
        per_line = {name: values for name, values in part.lines.items() if len(values) > row[-1]}
        near, far = (
            np.nan_to_num(per_line[name], nan=default).astype(np.int32)[row] if name in per_line else default
            for name, default in (("data_window_first_valid", 0), ("data_window_last_valid", (bins or 2**31) - 1))
        )
        at_edge |= (column <= near) | (column >= far)
        outside = (column < near) | (column > far)
    return {"at_edge": at_edge, "outside_window": outside}


def beyond_overlap(before: FilePoints, after: FilePoints) -> np.ndarray | None:
    """Without radar indices: which pixels of a tile the one before it does not hold. None if nothing tells."""
    times = [part.variables.get("illumination_time") for part in (before, after)]
    if times[0] is not None and times[1] is not None:
        return ~(times[1] <= np.fmax.reduce(times[0], initial=-np.inf))
    if before.tile.corners is None:
        return None
    inner_first, inner_last, outer_last, _ = to_cartesian(*before.tile.corners.T)
    onward = np.cross(inner_last, outer_last)
    onward *= np.sign(onward @ (inner_last - inner_first))
    earlier, later = (
        to_cartesian(part.variables["longitude"], part.variables["latitude"]) @ onward for part in (before, after)
    )
    return later > earlier.max(initial=-np.inf)


def declared_size(tile: Tile) -> tuple[int, int]:
    """The size of the radar grid as the file states it; 0 where it does not."""
    lines, bins = (number_in(tile.attributes, f"interferogram_size_{axis}") for axis in ("azimuth", "range"))
    return max(int(lines or 0), 0), max(int(bins or 0), 0)


def _grid_size(part: FilePoints) -> tuple[int, int]:
    lines, bins = declared_size(part.tile)
    row, column = part.variables["row"], part.variables["column"]
    size = max(lines, int(row.max(initial=0)) + 1), max(bins, int(column.max(initial=0)) + 1)
    check_grid(part.tile.path, size)
    return size


def _own_lines(part: FilePoints) -> np.ndarray:
    """Empty if the file has no line flags, or has fewer than it has lines."""
    flags = part.lines.get("pixc_line_qual", np.zeros(0))
    covers = len(flags) > part.variables["row"].max(initial=0)
    return np.flatnonzero(covers & (flags % 2 != _NOT_IN_TILE) & np.isfinite(flags))


def _seam(before: FilePoints, after: FilePoints, lines_before: int) -> tuple[int, int]:
    """The last own line of one tile and the first of the next: by their flags, else by time, else with no overlap."""
    own_before, own_after = _own_lines(before), _own_lines(after)
    if len(own_before) and len(own_after):
        return int(own_before[-1]), int(own_after[0])
    clocks = [_line_clock(part) for part in (before, after)]
    if clocks[0] is None or clocks[1] is None:
        return lines_before - 1, 0
    start = round((clocks[1](0) - clocks[0](0)) / clocks[0].coef[1])
    last = max(lines_before, start) - 1
    return last, last + 1 - start


def _line_clock(part: FilePoints) -> np.polynomial.Polynomial | None:
    """Time as a straight function of the azimuth index."""
    time = part.variables.get("illumination_time")
    if time is None:
        return None
    row, time = part.variables["row"][np.isfinite(time)], time[np.isfinite(time)]
    if not len(row) or row[0] == row[-1] or time[0] >= time[-1]:
        return None
    return np.polynomial.Polynomial.fit(row, time - time[0], 1).convert() + time[0]
