"""Where the data stop in the middle of water, in a file that does not say how it was cut.

A granule states its own limits, which `seams.limits` reads. An extract or a clip does not, so the cut is found from the
pixels. A real shore goes from open water through water near land to land. Where that order is broken and open water
gives way to nothing, the water goes on unseen.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree

from swot_pipeline.model.cloud import DARK_WATER, LAND_NEAR_WATER, PixelCloud, wrap
from swot_pipeline.radar.grid import label_pixels

_WATER_NEAR_LAND = (3, 6)
_OPEN_WATER = (4, 7)
_SIDES = ((1, 0), (-1, 0), (0, 1), (0, -1))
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
    if cloud.classes.isdisjoint((LAND_NEAR_WATER, *_WATER_NEAR_LAND)):
        # With no class of the shore, a bank looks like a cut. Only the land's own extent can tell them apart.
        land = cloud.dropped.get("land", 0)
        has_land = land > _PLENTY_OF_LAND * (land + len(cloud))
        return Edges(cut=_on_sides_of_box(cloud) if has_land else nowhere, unknown=~nowhere)
    return _on_radar_grid(cloud) if cloud.grid == "slant" else _on_ground_grid(cloud)


def _on_radar_grid(cloud: PixelCloud) -> Edges:
    """Each pixel's neighbours are known exactly, so it is plain which ones lack one."""
    # Land near water lies all round the bright water, unless the user has picked classes.
    all_classes = LAND_NEAR_WATER in cloud.classes and "land" in cloud.dropped
    enclosed = cloud.of_class((*_OPEN_WATER, *_WATER_NEAR_LAND) if all_classes else _OPEN_WATER)
    exposed = np.flatnonzero(_before_gap(cloud, enclosed))
    cut = np.zeros(len(cloud), bool)
    if len(exposed):
        # Even a whole granule lacks small patches of pixels. A cut is long, or else is on the border of all the data.
        cells = np.column_stack([cloud["row"][exposed], cloud["column"][exposed]])
        long = _count_near(cells, cells, _LONG_CUT) >= _LONG_CUT
        cut[exposed] = long | _on_hull(cloud, exposed)
    if not all_classes:
        return Edges(cut=cut, unknown=_bare_on_hull(cloud))
    # Dark water has no shore classes. Its cut shows where even the land stops.
    dark = np.flatnonzero(cloud["classification"] == DARK_WATER)
    cut[dark] = _on_sides_of_box(cloud, dark)
    return Edges(cut=cut, unknown=np.zeros(len(cloud), bool))


def _on_ground_grid(cloud: PixelCloud) -> Edges:
    """Height noise scatters the pixels, so only a stretch of them is proof."""
    exposed = np.flatnonzero(_before_gap(cloud, cloud.of_class(_OPEN_WATER)))
    exposed = exposed[~_beside(cloud, exposed, cloud.of_class((LAND_NEAR_WATER, *_WATER_NEAR_LAND)))]
    cut = np.zeros(len(cloud), bool)
    position = _metres(cloud, exposed)
    cut[exposed] = _count_near(position, position, _STRETCH) >= _FEWEST_IN_FRONT

    # A narrow channel has its banks too near for that test, and dark water has no shore classes.
    bare = _bare_on_hull(cloud)
    if "land" in cloud.dropped:
        cut |= _on_sides_of_box(cloud) & (cloud["classification"] != LAND_NEAR_WATER)
    elif LAND_NEAR_WATER in cloud.classes:
        cut |= _on_sides_of_box(cloud) & bare
    return Edges(cut=cut, unknown=bare)


def _painted(cloud: PixelCloud, pixels: np.ndarray | slice) -> np.ndarray:
    """The grid, true in these pixels' cells, with a margin of `_GAP` empty cells so that no step leaves it."""
    image = np.zeros(np.add(cloud.shape, 2 * _GAP), bool)
    image[_GAP:, _GAP:][cloud["row"][pixels], cloud["column"][pixels]] = True
    return image


def _cells(cloud: PixelCloud, pixels: np.ndarray | slice, image: np.ndarray) -> np.ndarray:
    """Each pixel's place in the flattened image."""
    return (cloud["row"][pixels] + _GAP) * image.shape[1] + cloud["column"][pixels] + _GAP


def _before_gap(cloud: PixelCloud, asked: np.ndarray) -> np.ndarray:
    """Which of the `asked` pixels have `_GAP` empty cells on one of their four sides, other than in a hole."""
    occupied = _painted(cloud, slice(None))
    pixels = np.flatnonzero(asked)
    cells = _cells(cloud, pixels, occupied)
    facing_gap = {}
    for rows, columns in _SIDES:
        step = rows * occupied.shape[1] + columns
        facing = np.flatnonzero(~occupied.take(cells + step))
        for distance in range(2, _GAP + 1):
            facing = facing[~occupied.take(cells[facing] + distance * step)]
        if len(facing):
            facing_gap[rows, columns] = pixels[facing]
    found = np.zeros(len(cloud), bool)
    if facing_gap:
        # Undetected or filtered pixels leave holes in a lake. Across a hole, the same sheet of water goes on.
        region = label_pixels(cloud, np.ones(len(cloud), bool))[0]
        for side, starts in facing_gap.items():
            beyond = _next_pixel(cloud, occupied, starts, side)
            found[starts] |= (beyond < 0) | (region[beyond] != region[starts])
    return found


def _next_pixel(cloud: PixelCloud, occupied: np.ndarray, starts: np.ndarray, side: tuple[int, int]) -> np.ndarray:
    """The first pixel met on going from each of `starts` towards one side; −1 if there is none."""
    every_cell = _cells(cloud, slice(None), occupied)
    met = np.full(len(starts), -1)
    going = np.arange(len(starts))
    row, column = cloud["row"][starts] + _GAP, cloud["column"][starts] + _GAP
    for _ in range(_WIDEST_HOLE):
        # One that reaches the margin stays there, and meets nothing.
        row = np.clip(row + side[0], 0, occupied.shape[0] - 1)
        column = np.clip(column + side[1], 0, occupied.shape[1] - 1)
        arrived = occupied[row, column]
        cells = row[arrived] * occupied.shape[1] + column[arrived]
        met[going[arrived]] = np.searchsorted(every_cell, cells.astype(every_cell.dtype))
        going, row, column = going[~arrived], row[~arrived], column[~arrived]
    return met


def _beside(cloud: PixelCloud, pixels: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Which of these pixels have one of the `others` in their own cell or the eight around."""
    image = _painted(cloud, others)
    around = [rows * image.shape[1] + columns for rows in (-1, 0, 1) for columns in (-1, 0, 1)]
    return image.take(_cells(cloud, pixels, image)[:, None] + around).any(axis=1)


def _metres(cloud: PixelCloud, pixels: np.ndarray | slice = slice(None)) -> np.ndarray:
    """East and north of the south-west corner of the cloud's box. Meridians and parallels stay straight."""
    box = cloud.box
    assert box is not None
    middle = (box.west + box.east) / 2
    east = wrap(cloud["longitude"][pixels] - middle) + middle - box.west
    north = cloud["latitude"][pixels] - box.south
    return np.column_stack([east * np.cos(np.radians((box.south + box.north) / 2)), north]) * _METRES_PER_DEGREE


def _on_sides_of_box(cloud: PixelCloud, pixels: np.ndarray | slice = slice(None)) -> np.ndarray:
    """Which pixels lie as far north, south, east or west as any point of the file, land included."""
    box = cloud.box
    assert box is not None
    width = (box.east - box.west) * np.cos(np.radians((box.south + box.north) / 2))
    size = np.array([width, box.north - box.south]) * _METRES_PER_DEGREE
    position = _metres(cloud, pixels)
    return np.minimum(position, size - position).min(axis=1) < _FLUSH


def _on_hull(cloud: PixelCloud, pixels: np.ndarray | slice = slice(None)) -> np.ndarray:
    """Which pixels lie on the convex hull of the cloud. A box or a tile is convex, so all that it cuts lies there."""
    # The hull of the two ends of every line of the grid is nearly that of all pixels, and is found much sooner.
    starts = np.flatnonzero(np.diff(cloud["row"], prepend=-1))
    ends = np.append(starts[1:], len(cloud)) - 1
    hull = shapely.linestrings(_metres(cloud, np.append(starts, ends))).convex_hull
    return ~shapely.contains_xy(hull.buffer(-_FLUSH), *_metres(cloud, pixels).T)


def _bare_on_hull(cloud: PixelCloud) -> np.ndarray:
    """Water on the hull, along stretches that are more water than land."""
    on_hull = _on_hull(cloud)
    is_land = cloud["classification"] == LAND_NEAR_WATER
    water, land = _metres(cloud, on_hull & ~is_land), _metres(cloud, on_hull & is_land)
    bare = np.zeros(len(cloud), bool)
    bare[on_hull & ~is_land] = _count_near(water, water, _STRETCH) > _count_near(water, land, _STRETCH)
    return bare


def _count_near(places: np.ndarray, points: np.ndarray, distance: float) -> np.ndarray:
    """How many of the points lie within this distance of each place."""
    return np.asarray(KDTree(points).query_ball_point(places, distance, return_length=True))
