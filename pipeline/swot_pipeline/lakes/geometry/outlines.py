"""Shores and islands, traced on the grid (LakeSP ATBD §3.6.3.1).

A ring joins the centres of the outermost pixels of 4-connected water: what marching squares gives at a level just
under 1, with its vertices rounded. Following the pixels' edges directly does every lake in one pass, in a time that
depends on the pixels and not on bounding boxes.

A ring keeps only its first visit to a pixel, so where it begins decides which bank of a one-pixel channel it keeps. It
begins where marching squares, scanning line by line, would close it.

Outlines along the line where pixels are half water. This is ours, not the ATBD's.

The polygon of a set of pixels, with its islands (LakeSP ATBD §3.6.3.1).
"""

from dataclasses import dataclass

import numpy as np
import shapely
from skimage.measure import find_contours

from swot_pipeline.errors import Notice
from swot_pipeline.lakes.geometry.geolocation import GeolocatedPixels
from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.numerics.groups import Groups
from swot_pipeline.numerics.kernels import compiled
from swot_pipeline.numerics.polygons import middle_longitude, repaired, unwrap
from swot_pipeline.settings.lakes import OutlineSettings

_ROW_STEP = (-1, 0, 1, 0)
_COLUMN_STEP = (0, 1, 0, -1)
_UP, _DOWN, _LEFT = 0, 2, 3
_BLOCK = 4
"""Pixels in a 2 × 2 block."""
_HALF = 0.5
_CLEAR_OF_HALF = 0.01
_SHORE_CLASSES = (2, 3, 6)
_FEWEST_VERTICES = 3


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


def contour(cloud: PixelCloud, located: GeolocatedPixels, sets: Groups, water: np.ndarray) -> np.ndarray:
    """A polygon or None for each set, from corrected positions on the radar grid.

    `water` marks the pixels inside. Their water fractions, and those of the land beside them, only place the shore
    between the two: they are too noisy to make islands or pools of their own.
    """
    middle, place = middle_longitude(cloud), located.positions
    shore = cloud.of_class(_SHORE_CLASSES)
    polygons = np.full(len(sets), None)
    for group in np.flatnonzero(sets.any(water)).tolist():
        pixels = sets[group]
        fraction = np.where(shore[pixels], cloud["water_frac"][pixels], water[pixels])
        wet, dry = np.fmax(fraction, _HALF + _CLEAR_OF_HALF), np.fmin(fraction, _HALF - _CLEAR_OF_HALF)
        cells = np.column_stack([cloud["row"][pixels], cloud["column"][pixels]])
        points = np.column_stack([unwrap(place.longitude[pixels], middle), place.latitude[pixels]])
        fraction = np.where(water[pixels], wet, dry).clip(0, 1)
        polygons[group] = _polygon(cells - cells.min(axis=0) + 1, fraction, points, cloud["pixel_area"][pixels])
    return repaired(polygons)


def _polygon(cells: np.ndarray, fraction: np.ndarray, points: np.ndarray, area: np.ndarray) -> shapely.Geometry | None:
    """`cells` leave a margin of one on every side."""
    steps, _, rank, _ = np.linalg.lstsq(cells - cells.mean(axis=0), points - points.mean(axis=0))
    if rank < 2:
        return None
    image, pixel = np.zeros(cells.max(axis=0) + 2), np.zeros(cells.max(axis=0) + 2, np.int32)
    image[*cells.T], pixel[*cells.T] = fraction, np.arange(len(cells))
    rings = find_contours(image, _HALF)
    vertices = np.concatenate(rings)
    # A vertex lies between a wet cell and a dry one, and is placed from the wet one.
    before, after = np.floor(vertices).astype(int), np.ceil(vertices).astype(int)
    anchor = np.where(image[*before.T] > _HALF, pixel[*before.T], pixel[*after.T])
    offset = vertices - cells[anchor]
    offset[:, 1] *= np.nan_to_num(area[anchor] / np.mean(area), nan=1)  # Range bins widen towards nadir.
    ring = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
    lines = shapely.linestrings(points[anchor] + offset @ steps, indices=ring)
    polygon = shapely.build_area(shapely.node(shapely.multilinestrings(lines)))
    return None if polygon.is_empty else polygon


@dataclass(frozen=True, eq=False)
class Outlines:
    polygons: np.ndarray
    """For each feature a valid polygon or multipolygon, longitudes unwrapped; None if it is only a line of pixels."""
    notices: tuple[Notice, ...] = ()


def outline_features(cloud: PixelCloud, located: GeolocatedPixels, settings: OutlineSettings) -> Outlines:
    """Outline every feature."""
    falls_back = settings.outline_method == "fraction" and len(located.pixels) and not _on_radar_grid(cloud, located)
    message = "Without radar indices and corrected positions, outlines join pixel centres and ignore water fraction."
    notices = (Notice("no_contours", message, "note"),) if falls_back else ()
    return Outlines(outline(cloud, located, located.pixels, settings), notices)


def outline(cloud: PixelCloud, located: GeolocatedPixels, sets: Groups, settings: OutlineSettings) -> np.ndarray:
    """Trace each set on the grid, and put each vertex at its pixel's position."""
    water = cloud.of_class(settings.outline_classes) & ~located.eroded
    if settings.outline_method == "fraction" and _on_radar_grid(cloud, located):
        return contour(cloud, located, sets, water)
    sets = sets.where(water)
    if not len(sets.members):
        return np.full(len(sets), None)
    row, column, bounds = cloud["row"][sets.members], cloud["column"][sets.members], sets.bounds
    middle, positions = middle_longitude(cloud), located.positions
    if _on_radar_grid(cloud, located):
        # At one smooth height, positions already follow range: only the vertices need be looked up.
        rings = trace_rings(row, column, bounds)
        pixels = sets.members[rings.vertices]
        points = np.column_stack([unwrap(positions.longitude[pixels], middle), positions.latitude[pixels]])
        return _polygons(rings, points, len(sets))

    points = np.column_stack([unwrap(positions.longitude[sets.members], middle), positions.latitude[sets.members]])
    if cloud.grid == "slant":
        points = _in_range_order(points, _run_starts(bounds, row), bounds)
    else:
        cells = _run_starts(bounds, row, column)
        points = np.add.reduceat(points, cells) / np.diff(cells, append=len(row))[:, None]
        row, column, bounds = row[cells], column[cells], np.searchsorted(cells, bounds)
    rings = trace_rings(row, column, bounds)
    return _polygons(rings, points[rings.vertices], len(sets))


def _on_radar_grid(cloud: PixelCloud, located: GeolocatedPixels) -> bool:
    return cloud.grid == "slant" and located.corrected


def _run_starts(bounds: np.ndarray, *keys: np.ndarray) -> np.ndarray:
    """Where a new set begins, or one of the keys changes."""
    starts = np.zeros(bounds[-1] + 1, bool)
    starts[bounds] = True
    for key in keys:
        starts[1:-1] |= key[1:] != key[:-1]
    return np.flatnonzero(starts[:-1])


def _in_range_order(points: np.ndarray, lines: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """Noisy positions, sorted within each line of each set to move away from nadir, so that outlines do not fold."""
    length = np.diff(lines, append=len(points))
    owner = np.searchsorted(bounds, lines, side="right") - 1
    outward = np.zeros((len(bounds) - 1, 2))
    np.add.at(outward, owner, points[lines + length - 1] - points[lines])
    distance = np.einsum("ij,ij->i", points, np.repeat(outward[owner], length, axis=0))
    return points[np.lexsort((distance, np.repeat(lines, length)))]


def _polygons(rings: Rings, points: np.ndarray, count: int) -> np.ndarray:
    """One geometry for each of `count` groups, from the position of each vertex of their rings."""
    geometries = np.full(count, None)
    length = np.diff(rings.bounds)
    closed = length >= _FEWEST_VERTICES
    if not closed.any():
        return geometries
    number = np.repeat(np.arange(np.count_nonzero(closed)), length[closed])
    loops = shapely.linearrings(points[np.repeat(closed, length)], indices=number)
    shores, shore = np.unique(rings.shore[closed], return_inverse=True)
    order = np.argsort(shore, kind="stable")
    parts, group = shapely.polygons(loops[order], indices=shore[order]), rings.group[shores]

    alone = np.bincount(group)[group] == 1
    geometries[group[alone]] = parts[alone]
    if not alone.all():
        shapely.multipolygons(parts[~alone], indices=group[~alone], out=geometries)
    return repaired(geometries)
