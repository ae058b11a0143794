"""The polygon of a set of pixels, with its islands (LakeSP ATBD §3.6.3.1).

An outline is traced on the grid, where neighbours are known, and each vertex is then put at its place on the ground.
A *ring* is one closed line of it: a *shore* around the water, or an *island* within. There are two methods:

- `centres`, the ATBD's, joins the centres of the outermost water pixels. See `trace_rings`.
- `fraction`, ours, follows the line where pixels are half water. See `_half_water_outlines`.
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

# The four sides of a cell, clockwise from the top, and the step to the neighbour on each.
_UP, _DOWN, _LEFT = 0, 2, 3
_ROW_STEP = (-1, 0, 1, 0)
_COLUMN_STEP = (0, 1, 0, -1)
_BLOCK = 4
"""Pixels in a 2 × 2 block."""
_HALF = 0.5
"""The water fraction at the shore."""
_CLEAR_OF_HALF = 0.01
"""Fractions are kept this far to their own side of one half, so that the contour never runs through a centre."""
_SHORE_CLASSES = (2, 3, 6)
"""The classes that are part land and part water."""
_FEWEST_VERTICES = 3


@dataclass(frozen=True, eq=False)
class Outlines:
    polygons: np.ndarray
    """For each feature a valid polygon or multipolygon, longitudes unwrapped; None if it is only a line of pixels."""
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True, eq=False)
class Rings:
    """Ring r joins the cells `vertices[bounds[r]:bounds[r + 1]]`, each once. A shore comes before its islands."""

    vertices: np.ndarray
    bounds: np.ndarray
    shore: np.ndarray
    """For each ring, the shore that it is an island of, or itself."""
    group: np.ndarray


def outline_features(cloud: PixelCloud, located: GeolocatedPixels, settings: OutlineSettings) -> Outlines:
    """Outline every feature (LakeSP ATBD §3.6.3.1)."""
    notices = []
    wants_contours = settings.outline_method == "fraction" and len(located.pixels)
    if wants_contours and not _on_radar_grid(cloud, located):
        message = (
            "Without radar indices and corrected positions, outlines join pixel centres and ignore water fraction."
        )
        notices.append(Notice("no_contours", message, "note"))
    polygons = outline(cloud, located, located.pixels, settings)
    return Outlines(polygons=polygons, notices=tuple(notices))


def outline(cloud: PixelCloud, located: GeolocatedPixels, sets: Groups, settings: OutlineSettings) -> np.ndarray:
    """A polygon or None for each set: traced on the grid, with each vertex at its pixel's position."""
    water = cloud.of_class(settings.outline_classes) & ~located.eroded
    if settings.outline_method == "fraction" and _on_radar_grid(cloud, located):
        return _half_water_outlines(cloud, located, sets, water)
    sets = sets.where(water)
    if not len(sets.members):
        return np.full(len(sets), None)

    row = cloud["row"][sets.members]
    column = cloud["column"][sets.members]
    bounds = sets.bounds
    middle = middle_longitude(cloud)
    if _on_radar_grid(cloud, located):
        # At one smooth height, positions already follow range: only the vertices need be looked up.
        rings = trace_rings(row, column, bounds)
        vertices = _points(located, sets.members[rings.vertices], middle)
        return _polygons(rings, vertices, len(sets))

    points = _points(located, sets.members, middle)
    if cloud.grid == "slant":
        points = _in_range_order(points, _run_starts(bounds, row), bounds)
    else:
        # A cell of a ground grid may hold several pixels. Their mean position stands for it.
        cells = _run_starts(bounds, row, column)
        pixels_in_cell = np.diff(cells, append=len(row))
        points = np.add.reduceat(points, cells) / pixels_in_cell[:, None]
        row = row[cells]
        column = column[cells]
        bounds = np.searchsorted(cells, bounds)
    rings = trace_rings(row, column, bounds)
    return _polygons(rings, points[rings.vertices], len(sets))


def _on_radar_grid(cloud: PixelCloud, located: GeolocatedPixels) -> bool:
    return cloud.grid == "slant" and located.corrected


def _points(located: GeolocatedPixels, pixels: np.ndarray, middle: float) -> np.ndarray:
    """A row of longitude and latitude for each pixel. Longitudes are unwrapped about `middle`."""
    longitude = unwrap(located.positions.longitude[pixels], middle)
    latitude = located.positions.latitude[pixels]
    return np.column_stack([longitude, latitude])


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
    # A set's outward direction is the sum of the steps from the first pixel of each line to its last.
    line_ends = lines + length - 1
    outward = np.zeros((len(bounds) - 1, 2))
    np.add.at(outward, owner, points[line_ends] - points[lines])
    direction = np.repeat(outward[owner], length, axis=0)
    distance = np.einsum("ij,ij->i", points, direction)
    line = np.repeat(lines, length)
    return points[np.lexsort((distance, line))]


def _polygons(rings: Rings, points: np.ndarray, count: int) -> np.ndarray:
    """One geometry for each of `count` groups, from the position of each vertex of their rings."""
    geometries = np.full(count, None)
    length = np.diff(rings.bounds)
    closed = length >= _FEWEST_VERTICES
    if not closed.any():
        return geometries
    ring_of_vertex = np.repeat(np.arange(np.count_nonzero(closed)), length[closed])
    vertices = points[np.repeat(closed, length)]
    loops = shapely.linearrings(vertices, indices=ring_of_vertex)

    # Shapely takes the first ring of a polygon for its shore, and the sort is stable to keep it first.
    shores, shore = np.unique(rings.shore[closed], return_inverse=True)
    order = np.argsort(shore, kind="stable")
    parts = shapely.polygons(loops[order], indices=shore[order])

    group = rings.group[shores]
    alone = np.bincount(group)[group] == 1
    geometries[group[alone]] = parts[alone]
    if not alone.all():
        shapely.multipolygons(parts[~alone], indices=group[~alone], out=geometries)
    return repaired(geometries)


def trace_rings(row: np.ndarray, column: np.ndarray, bounds: np.ndarray) -> Rings:
    """The rings of groups of distinct cells, each group sorted by row, then column. There is at least one cell.

    A ring joins the centres of the outermost cells of 4-connected water. That is what marching squares gives at a level
    just under 1, with its vertices rounded. Following the cells' edges instead does every lake in one pass, in a time
    that depends on the pixels and not on bounding boxes.

    A ring keeps only its first visit to a cell, so where it begins decides which bank of a one-pixel channel it keeps.
    It begins where marching squares, scanning line by line, would close it.

    A group of four cells or more with no 2 × 2 block is only a line, and has none.

    >>> row, column = np.array([[0, 0, 0, 1, 1, 2, 2, 2], [0, 1, 2, 0, 2, 0, 1, 2]], np.int32)
    >>> len(trace_rings(row, column, np.array([0, 8])).shore)
    0
    >>> trace_rings(*np.array([[0, 0, 1, 1], [0, 1, 0, 1]], np.int32), np.array([0, 4])).vertices
    array([3, 2, 0, 1], dtype=int32)
    """
    # An empty margin all round lets the walk look at any neighbour without a test.
    row = row - (row.min() - 1)
    column = column - (column.min() - 1)
    image = np.zeros((row.max() + 2, column.max() + 2), np.int32)
    # Room for the worst case: every side of every cell on a ring.
    vertices = np.empty(4 * len(row), np.int32)
    rings = np.empty((len(row), 3), np.int64)
    count = _trace(row, column, bounds, image, vertices, rings)
    ends, shore, group = rings[:count].T.copy()
    used = ends[-1] if count else 0
    return Rings(
        vertices=vertices[:used].copy(),
        bounds=np.append(0, ends),
        shore=shore,
        group=group,
    )


@compiled()
def _trace(
    row: np.ndarray, column: np.ndarray, bounds: np.ndarray, image: np.ndarray, vertices: np.ndarray, rings: np.ndarray
) -> int:
    """Fill `vertices`, and a row of `rings` (end, shore, group) for each ring. Gives the number of rings."""
    # The image holds cell numbers plus one. Groups are painted in turn, so above `first` means "of this group".
    # These two hold ring numbers plus one: the ring along each cell's top, and the latest ring to visit it.
    ring_above = np.zeros(len(row), np.int32)
    last_ring = np.zeros(len(row), np.int32)
    count = 0
    end = 0
    for group in range(len(bounds) - 1):
        first = bounds[group]
        last = bounds[group + 1]
        has_area = last - first < _BLOCK
        for cell in range(first, last):
            r = row[cell]
            c = column[cell]
            image[r, c] = cell + 1
            has_area = has_area or min(image[r - 1, c], image[r, c - 1], image[r - 1, c - 1]) > first
        if not has_area:
            continue
        # Every ring runs along the top of some cell.
        for cell in range(first, last):
            if ring_above[cell] or image[row[cell] - 1, column[cell]] > first:
                continue
            mark = count + 1
            stop, begin, turns = _follow(cell, first, mark, row, column, image, ring_above, vertices, end)
            walk = vertices[end:stop].copy()
            shore = count
            top = cell
            for step in range(len(walk)):
                visited = walk[(begin + step) % len(walk)]
                top = min(top, visited)
                if last_ring[visited] != mark:
                    last_ring[visited] = mark
                    vertices[end] = visited
                    end += 1
            # With the water on the right, a walk round an island turns left on the whole.
            if turns < 0:
                # Straight up from an island's top, across the water, lies a ring that is already traced.
                while image[row[top] - 1, column[top]] > first:
                    top = image[row[top] - 1, column[top]] - 1
                shore = rings[ring_above[top] - 1, 1]
            rings[count, 0] = end
            rings[count, 1] = shore
            rings[count, 2] = group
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
    cell = start
    side = _UP
    turns = 0
    origin = end
    last_cell = np.full(4, -1)
    last_step = np.zeros(4, np.int64)
    while True:
        if side == _UP:
            ring_above[cell] = mark
        if cell > last_cell[side]:
            last_cell[side] = cell
            last_step[side] = end - origin
        vertices[end] = cell
        end += 1
        heading = (side + 1) % 4
        r = row[cell] + _ROW_STEP[heading]
        c = column[cell] + _COLUMN_STEP[heading]
        ahead = image[r, c]
        diagonal = image[r + _ROW_STEP[side], c + _COLUMN_STEP[side]]
        if ahead <= first:
            # Land ahead: turn right, round this cell's corner.
            side = heading
            turns += 1
        elif diagonal > first:
            # Water ahead and to its left: turn left, on to that cell.
            cell = diagonal - 1
            side = (side + 3) % 4
            turns -= 1
        else:
            cell = ahead - 1
        if cell == start and side == _UP:
            return end, last_step[_DOWN if turns > 0 else _LEFT], turns


def _half_water_outlines(cloud: PixelCloud, located: GeolocatedPixels, sets: Groups, water: np.ndarray) -> np.ndarray:
    """A polygon or None for each set, from corrected positions on the radar grid.

    `water` marks the pixels inside. Their water fractions, and those of the land beside them, only place the shore
    between the two: they are too noisy to make islands or pools of their own.
    """
    middle = middle_longitude(cloud)
    shore = cloud.of_class(_SHORE_CLASSES)
    polygons = np.full(len(sets), None)
    for group in np.flatnonzero(sets.any(water)).tolist():
        pixels = sets[group]
        inside = water[pixels]
        fraction = np.where(shore[pixels], cloud["water_frac"][pixels], inside)
        over_half = np.fmax(fraction, _HALF + _CLEAR_OF_HALF)
        under_half = np.fmin(fraction, _HALF - _CLEAR_OF_HALF)
        cells = np.column_stack([cloud["row"][pixels], cloud["column"][pixels]])
        polygons[group] = _half_water_polygon(
            cells=cells - cells.min(axis=0) + 1,
            fraction=np.where(inside, over_half, under_half).clip(0, 1),
            points=_points(located, pixels, middle),
            area=cloud["pixel_area"][pixels],
        )
    return repaired(polygons)


def _half_water_polygon(
    cells: np.ndarray, fraction: np.ndarray, points: np.ndarray, area: np.ndarray
) -> shapely.Geometry | None:
    """The outline of one set. `cells` holds each pixel's row and column, and leaves a margin of one on every side."""
    # How far one row and one column go in longitude and latitude. A mere line of pixels cannot tell.
    steps, _, rank, _ = np.linalg.lstsq(cells - cells.mean(axis=0), points - points.mean(axis=0))
    if rank < 2:
        return None
    shape = cells.max(axis=0) + 2
    row, column = cells.T
    image = np.zeros(shape)
    image[row, column] = fraction
    pixel = np.zeros(shape, np.int32)
    pixel[row, column] = np.arange(len(cells))
    rings = find_contours(image, _HALF)
    vertices = np.concatenate(rings)

    # A vertex lies between a wet cell and a dry one, and is placed from the wet one.
    before = tuple(np.floor(vertices).astype(int).T)
    after = tuple(np.ceil(vertices).astype(int).T)
    anchor = np.where(image[before] > _HALF, pixel[before], pixel[after])
    offset = vertices - cells[anchor]
    # Range bins widen towards nadir, in proportion to the pixel's area.
    offset[:, 1] *= np.nan_to_num(area[anchor] / np.mean(area), nan=1)

    ring_of_vertex = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
    lines = shapely.linestrings(points[anchor] + offset @ steps, indices=ring_of_vertex)
    # Once on the ground, rings may cross. They are cut at each crossing before the area is built.
    polygon = shapely.build_area(shapely.node(shapely.multilinestrings(lines)))
    return None if polygon.is_empty else polygon
