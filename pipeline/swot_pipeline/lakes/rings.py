"""Shores and islands, traced on the grid (LakeSP ATBD §3.6.3.1).

A ring joins the centres of the outermost pixels of 4-connected water: what marching squares gives at a level just
under 1, with its vertices rounded. Following the pixels' edges directly does every lake in one pass, in a time that
depends on the pixels and not on bounding boxes.

A ring keeps only its first visit to a pixel, so where it begins decides which bank of a one-pixel channel it keeps. It
begins where marching squares, scanning line by line, would close it.
"""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.radar.compiled import compiled

_ROW_STEP = (-1, 0, 1, 0)
_COLUMN_STEP = (0, 1, 0, -1)
_UP, _DOWN, _LEFT = 0, 2, 3
_BLOCK = 4
"""Pixels in a 2 × 2 block."""


@dataclass(frozen=True, eq=False)
class Rings:
    """Ring r joins the cells `vertices[bounds[r]:bounds[r + 1]]`, each once. A shore comes before its islands."""

    vertices: np.ndarray
    bounds: np.ndarray
    shore: np.ndarray
    """For each ring, the shore that it is an island of, or itself."""
    group: np.ndarray


def trace_rings(row: np.ndarray, column: np.ndarray, bounds: np.ndarray) -> Rings:
    """The rings of groups of distinct cells, each group sorted by row, then column. There is at least one cell.

    A group of four cells or more with no 2 × 2 block is only a line, and has none.

    >>> row, column = np.array([[0, 0, 0, 1, 1, 2, 2, 2], [0, 1, 2, 0, 2, 0, 1, 2]], np.int32)
    >>> len(trace_rings(row, column, np.array([0, 8])).shore)
    0
    >>> trace_rings(*np.array([[0, 0, 1, 1], [0, 1, 0, 1]], np.int32), np.array([0, 4])).vertices
    array([3, 2, 0, 1], dtype=int32)
    """
    row, column = row - (row.min() - 1), column - (column.min() - 1)
    image = np.zeros((row.max() + 2, column.max() + 2), np.int32)
    vertices = np.empty(4 * len(row), np.int32)
    rings = np.empty((len(row), 3), np.int64)
    count = _trace(row, column, bounds, image, vertices, rings)
    ends, shore, group = rings[:count].T.copy()
    return Rings(vertices[: ends[-1] if count else 0].copy(), np.append(0, ends), shore, group)


@compiled()
def _trace(
    row: np.ndarray, column: np.ndarray, bounds: np.ndarray, image: np.ndarray, vertices: np.ndarray, rings: np.ndarray
) -> int:
    # The image holds cell numbers plus one. Groups are painted in turn, so above `first` means "of this group".
    ring_above = np.zeros(len(row), np.int32)
    last_ring = np.zeros(len(row), np.int32)
    count, end = 0, 0
    for group in range(len(bounds) - 1):
        first, last = bounds[group], bounds[group + 1]
        has_area = last - first < _BLOCK
        for cell in range(first, last):
            r, c = row[cell], column[cell]
            image[r, c] = cell + 1
            has_area = has_area or min(image[r - 1, c], image[r, c - 1], image[r - 1, c - 1]) > first
        if not has_area:
            continue
        # Every ring runs along the top of some cell.
        for cell in range(first, last):
            if ring_above[cell] or image[row[cell] - 1, column[cell]] > first:
                continue
            stop, begin, turns = _follow(cell, first, count + 1, row, column, image, ring_above, vertices, end)
            walk = vertices[end:stop].copy()
            shore, top = count, cell
            for step in range(len(walk)):
                visited = walk[(begin + step) % len(walk)]
                top = min(top, visited)
                if last_ring[visited] != count + 1:
                    last_ring[visited], vertices[end] = count + 1, visited
                    end += 1
            if turns < 0:
                # Straight up from an island's top, across the water, lies a ring that is already traced.
                while image[row[top] - 1, column[top]] > first:
                    top = image[row[top] - 1, column[top]] - 1
                shore = rings[ring_above[top] - 1, 1]
            rings[count, 0], rings[count, 1], rings[count, 2] = end, shore, group
            count += 1
    return count


@compiled()
def _follow(
    start: int,
    first: int,
    mark: int,
    row: np.ndarray,
    column: np.ndarray,
    image: np.ndarray,
    ring_above: np.ndarray,
    vertices: np.ndarray,
    end: int,
) -> tuple[int, int, int]:
    """Walk with the water on the right, adding a cell to `vertices` for each of its sides on the ring.

    Gives the new end of `vertices`, the step at which the ring begins, and the net right turns. A shore begins under
    its last cell, and an island at the cell after its last land.
    """
    cell, side, turns, origin = start, _UP, 0, end
    last_cell, last_step = np.full(4, -1), np.zeros(4, np.int64)
    while True:
        if side == _UP:
            ring_above[cell] = mark
        if cell > last_cell[side]:
            last_cell[side], last_step[side] = cell, end - origin
        vertices[end] = cell
        end += 1
        heading = (side + 1) % 4
        r, c = row[cell] + _ROW_STEP[heading], column[cell] + _COLUMN_STEP[heading]
        ahead, diagonal = image[r, c], image[r + _ROW_STEP[side], c + _COLUMN_STEP[side]]
        if ahead <= first:
            side, turns = heading, turns + 1
        elif diagonal > first:
            cell, side, turns = diagonal - 1, (side + 3) % 4, turns - 1
        else:
            cell = ahead - 1
        if cell == start and side == _UP:
            return end, last_step[_DOWN if turns > 0 else _LEFT], turns
