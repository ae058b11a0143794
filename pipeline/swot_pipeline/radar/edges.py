"""Where the data stop in the middle of water, in a file that does not say how it was cut.

A lake that the edge of a file cuts has too small an area, so it must be flagged. A granule states its own limits, which
`seams.edge_flags` reads. An extract or a clip does not, so the cut is found from the pixels. A real shore goes from
open water through water near land to land. Where that order is broken and open water gives way to nothing, the water
goes on unseen.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
import shapely
from scipy.spatial import KDTree

from swot_pipeline.model.cloud import DARK_WATER, LAND_NEAR_WATER, Box, PixelCloud, wrap
from swot_pipeline.radar.grid import label_pixels

_WATER_NEAR_LAND = (3, 6)
_OPEN_WATER = (4, 7)
_SHORE_CLASSES = (LAND_NEAR_WATER, *_WATER_NEAR_LAND)
_SIDES = ((1, 0), (-1, 0), (0, 1), (0, -1))
"""The step in row and column to each of a cell's four neighbours."""
_ALL = slice(None)
"""In place of a list of pixels: all of them."""
_GAP = 4
"""Empty cells in a line that show that the data have stopped. Fewer are only some lost pixels."""
_WIDEST_HOLE = 300
"""Cells, some kilometres."""
_LONG_CUT = 10
"""Radar pixels in a row, 100 m or more."""
_FLUSH = 15.0
"""Metres, under a pixel's length along track. A cut through water leaves pixels at least this near to it."""
_STRETCH = 100.0
"""Metres of the data's border that are judged together, since noise moves single pixels by tens of metres."""
_FEWEST_IN_FRONT = 5
"""Pixels of open water, within one such stretch, that make a cut and not a few strays."""
_PLENTY_OF_LAND = 0.25
"""Share of the points. With less, points that only seem dry may be the shore pixels of a water-only extract."""
_METRES_PER_DEGREE = 111_200.0


@dataclass(frozen=True, eq=False)
class Edges:
    """Arrays over the pixels of the cloud."""

    cut: np.ndarray
    """The data stop here."""
    unknown: np.ndarray
    """They may: the file holds too little of the shore to tell."""


def find_edges(cloud: PixelCloud) -> Edges:
    """Find the water that the edge of an extract cuts, whatever the shape of that edge."""
    nowhere = np.zeros(len(cloud), bool)
    if not len(cloud):
        return Edges(cut=nowhere, unknown=nowhere)
    if cloud.classes.isdisjoint(_SHORE_CLASSES):
        # With no class of the shore, a bank looks like a cut. Only the land's own extent can tell them apart.
        land = cloud.dropped.get("land", 0)
        has_land = land > _PLENTY_OF_LAND * (land + len(cloud))
        cut = _on_sides_of_box(cloud) if has_land else nowhere
        return Edges(cut=cut, unknown=~nowhere)
    if cloud.grid == "slant":
        return _on_radar_grid(cloud)
    return _on_ground_grid(cloud)


def _on_radar_grid(cloud: PixelCloud) -> Edges:
    """Each pixel's neighbours are known exactly, so it is plain which ones lack one."""
    # Land near water lies all round the bright water, unless the user has picked classes.
    all_classes = LAND_NEAR_WATER in cloud.classes and "land" in cloud.dropped
    enclosed_classes = _OPEN_WATER + _WATER_NEAR_LAND if all_classes else _OPEN_WATER
    exposed = np.flatnonzero(_before_gap(cloud, cloud.of_class(enclosed_classes)))
    cut = np.zeros(len(cloud), bool)
    if len(exposed):
        # Even a whole granule lacks small patches of pixels. A cut is long, or else is on the border of all the data.
        cells = np.column_stack([cloud["row"][exposed], cloud["column"][exposed]])
        is_long = _count_near(cells, cells, _LONG_CUT) >= _LONG_CUT
        cut[exposed] = is_long | _on_hull(cloud, exposed)
    if not all_classes:
        return Edges(cut=cut, unknown=_bare_on_hull(cloud))
    # Dark water has no shore classes. Its cut shows where even the land stops.
    dark = np.flatnonzero(cloud["classification"] == DARK_WATER)
    cut[dark] = _on_sides_of_box(cloud, dark)
    return Edges(cut=cut, unknown=np.zeros(len(cloud), bool))


def _on_ground_grid(cloud: PixelCloud) -> Edges:
    """Height noise scatters the pixels, so only a stretch of them is proof."""
    exposed = np.flatnonzero(_before_gap(cloud, cloud.of_class(_OPEN_WATER)))
    beside_shore = _beside(cloud, exposed, cloud.of_class(_SHORE_CLASSES))
    exposed = exposed[~beside_shore]
    position = _metres(cloud, exposed)
    cut = np.zeros(len(cloud), bool)
    cut[exposed] = _count_near(position, position, _STRETCH) >= _FEWEST_IN_FRONT

    # A narrow channel has its banks too near for that test, and dark water has no shore classes.
    bare = _bare_on_hull(cloud)
    if "land" in cloud.dropped:
        is_water = cloud["classification"] != LAND_NEAR_WATER
        cut |= _on_sides_of_box(cloud) & is_water
    elif LAND_NEAR_WATER in cloud.classes:
        cut |= _on_sides_of_box(cloud) & bare
    return Edges(cut=cut, unknown=bare)


def _before_gap(cloud: PixelCloud, asked: np.ndarray) -> np.ndarray:
    """Which of the `asked` pixels have `_GAP` empty cells on one of their four sides, other than in a hole."""
    occupied = _painted(cloud, _ALL)
    pixels = np.flatnonzero(asked)
    cells = _cells(cloud, pixels, occupied)
    facing_gap = {}
    for rows, columns in _SIDES:
        step = rows * occupied.shape[1] + columns
        # Few pixels have even one empty neighbour, so each further cell is tried on those that remain.
        facing = np.flatnonzero(~occupied.take(cells + step))
        for distance in range(2, _GAP + 1):
            is_occupied = occupied.take(cells[facing] + distance * step)
            facing = facing[~is_occupied]
        if len(facing):
            facing_gap[rows, columns] = pixels[facing]

    found = np.zeros(len(cloud), bool)
    if facing_gap:
        # Undetected or filtered pixels leave holes in a lake. Across a hole, the same sheet of water goes on.
        region, _ = label_pixels(cloud, np.ones(len(cloud), bool))
        for side, starts in facing_gap.items():
            beyond = _next_pixel(cloud, occupied, starts, side)
            other_water = region[beyond] != region[starts]
            found[starts] |= (beyond < 0) | other_water
    return found


def _next_pixel(cloud: PixelCloud, occupied: np.ndarray, starts: np.ndarray, side: tuple[int, int]) -> np.ndarray:
    """The first pixel met on going from each of `starts` towards one side; −1 if there is none."""
    every_cell = _cells(cloud, _ALL, occupied)
    height, width = occupied.shape
    row_step, column_step = side
    met = np.full(len(starts), -1)
    going = np.arange(len(starts))
    row = cloud["row"][starts] + _GAP
    column = cloud["column"][starts] + _GAP
    for _ in range(_WIDEST_HOLE):
        # One that reaches the margin stays there, and meets nothing.
        row = np.clip(row + row_step, 0, height - 1)
        column = np.clip(column + column_step, 0, width - 1)
        arrived = occupied[row, column]
        cells = row[arrived] * width + column[arrived]
        # The cloud is sorted by cell, so a search turns a cell back into a pixel.
        met[going[arrived]] = np.searchsorted(every_cell, cells.astype(every_cell.dtype))
        going = going[~arrived]
        row = row[~arrived]
        column = column[~arrived]
    return met


def _beside(cloud: PixelCloud, pixels: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Which of these pixels have one of the `others` in their own cell or the eight around."""
    image = _painted(cloud, others)
    width = image.shape[1]
    steps = [rows * width + columns for rows, columns in product((-1, 0, 1), repeat=2)]
    cells_around = _cells(cloud, pixels, image)[:, None] + steps
    return image.take(cells_around).any(axis=1)


def _painted(cloud: PixelCloud, pixels: np.ndarray | slice) -> np.ndarray:
    """The grid, true in these pixels' cells, with a margin of `_GAP` empty cells so that no step leaves it."""
    image = np.zeros(np.add(cloud.shape, 2 * _GAP), bool)
    image[_GAP:, _GAP:][cloud["row"][pixels], cloud["column"][pixels]] = True
    return image


def _cells(cloud: PixelCloud, pixels: np.ndarray | slice, image: np.ndarray) -> np.ndarray:
    """Each pixel's place in the flattened image of `_painted`."""
    row = cloud["row"][pixels] + _GAP
    column = cloud["column"][pixels] + _GAP
    return row * image.shape[1] + column


def _metres(cloud: PixelCloud, pixels: np.ndarray | slice = _ALL) -> np.ndarray:
    """East and north of the south-west corner of the cloud's box. Meridians and parallels stay straight."""
    box = cloud.box
    assert box is not None
    # Wrapping about the middle keeps a box across 180° in one piece.
    middle = (box.west + box.east) / 2
    east = wrap(cloud["longitude"][pixels] - middle) + middle - box.west
    north = cloud["latitude"][pixels] - box.south
    return np.column_stack([east * _longitude_scale(box), north]) * _METRES_PER_DEGREE


def _longitude_scale(box: Box) -> np.float64:
    """A degree of longitude in the middle of the box, as a share of one of latitude."""
    latitude = (box.south + box.north) / 2
    return np.cos(np.radians(latitude))


def _on_sides_of_box(cloud: PixelCloud, pixels: np.ndarray | slice = _ALL) -> np.ndarray:
    """Which pixels lie as far north, south, east or west as any point of the file, land included."""
    box = cloud.box
    assert box is not None
    width = (box.east - box.west) * _longitude_scale(box)
    height = box.north - box.south
    size = np.array([width, height]) * _METRES_PER_DEGREE
    position = _metres(cloud, pixels)
    to_nearest_side = np.minimum(position, size - position).min(axis=1)
    return to_nearest_side < _FLUSH


def _on_hull(cloud: PixelCloud, pixels: np.ndarray | slice = _ALL) -> np.ndarray:
    """Which pixels lie on the convex hull of the cloud. A box or a tile is convex, so all that it cuts lies there."""
    # The hull of the two ends of every line of the grid is nearly that of all pixels, and is found much sooner.
    starts = np.flatnonzero(np.diff(cloud["row"], prepend=-1))
    ends = np.append(starts[1:], len(cloud)) - 1
    line_ends = _metres(cloud, np.append(starts, ends))
    interior = shapely.linestrings(line_ends).convex_hull.buffer(-_FLUSH)
    east, north = _metres(cloud, pixels).T
    return ~shapely.contains_xy(interior, east, north)


def _bare_on_hull(cloud: PixelCloud) -> np.ndarray:
    """Water on the hull, along stretches that are more water than land."""
    on_hull = _on_hull(cloud)
    is_land = cloud["classification"] == LAND_NEAR_WATER
    water_on_hull = on_hull & ~is_land
    water = _metres(cloud, water_on_hull)
    land = _metres(cloud, on_hull & is_land)
    water_nearby = _count_near(water, water, _STRETCH)
    land_nearby = _count_near(water, land, _STRETCH)
    bare = np.zeros(len(cloud), bool)
    bare[water_on_hull] = water_nearby > land_nearby
    return bare


def _count_near(places: np.ndarray, points: np.ndarray, distance: float) -> np.ndarray:
    """How many of the points lie within this distance of each place."""
    return np.asarray(KDTree(points).query_ball_point(places, distance, return_length=True))
