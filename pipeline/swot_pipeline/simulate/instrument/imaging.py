"""The surface as a perfect radar would see it: which pixels hold water, how much, and at what height.

A radar image is a grid of *lines* along track and *range bins* across it. A bin is a slant range, not a place: higher
ground is nearer to the spacecraft, so waters at different levels can fall in one pixel. That is *layover*.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely
from scipy import ndimage

from swot_pipeline.errors import SwotError
from swot_pipeline.simulate.geometry import (
    ALTITUDE,
    AZIMUTH_LOOKS,
    LINE_SPACING,
    RANGE_SPACING,
    Track,
    line_centre,
    polygons_of,
)
from swot_pipeline.simulate.surface import Body, Surface, inside

_MARGIN = 600.0
"""Metres of land that are imaged beyond the water."""
_NEAREST_IMAGED = 2000.0
"""Metres from nadir. Nearer than this, a range bin covers hundreds of metres of ground."""
_BANK_RISE = 0.25
"""Metres a pixel. The first ring of land is level with the water."""


@dataclass(frozen=True)
class Window:
    """The part of one swath that is imaged. The centre of range bin k is at k range spacings."""

    side: str
    """L or R of the flight."""
    lines: range
    bins: range
    near: float
    far: float
    """With `near`, the swath's edges in metres from nadir."""

    @property
    def sign(self) -> int:
        """Of cross-track distances in this swath."""
        return 1 if self.side == "R" else -1

    @property
    def along(self) -> tuple[float, float]:
        """Where it starts and ends, in metres along track."""
        return self.lines.start * LINE_SPACING, self.lines.stop * LINE_SPACING

    @property
    def footprint(self) -> shapely.Polygon:
        """The ground that is imaged."""
        first, last = self.along
        inner = self.sign * self.near
        outer = self.sign * self.far
        return shapely.box(first, inner, last, outer)


@dataclass(frozen=True, eq=False)
class Image:
    """The pixels on and around water, by line and then by range, free of error."""

    window: Window
    line: np.ndarray
    slant_range: np.ndarray
    point: np.ndarray
    """Where the pixel's centre is in the scene, shaped (pixels, 2)."""
    height: np.ndarray
    """Above the ellipsoid. Where waters lie over one another, their mean by area."""
    water_fraction: np.ndarray
    """Above 1 where waters lie over one another."""
    body: np.ndarray
    """The body with the largest share of the pixel; on land, the nearest."""
    dark: np.ndarray
    """Whether it is in one of the scene's dark outlines."""
    classification: np.ndarray


def plan_windows(surface: Surface, track: Track) -> list[Window]:
    """Choose what to image in each swath: what the scene asks for, or else a little more than its water."""
    spec = surface.spec
    shores = []
    shore_heights = []
    for body in surface.bodies:
        shore = shapely.get_coordinates(shapely.segmentize(body.water, 500))
        shores.append(shore)
        shore_heights.append(surface.height(body, shore))
    height = np.concatenate(shore_heights)
    dry_shores = [np.array(outline) for outline in spec.dry_lakes]
    along, cross = np.concatenate(shores + dry_shores).T

    from_nadir = np.abs(cross)
    if from_nadir.max() <= _NEAREST_IMAGED:
        raise SwotError("All the scene's water is within 2 km of nadir. Move it to 10-60 km across track.")
    wet_sides = ""
    if cross.min() < -_NEAREST_IMAGED:
        wet_sides += "L"
    if cross.max() > _NEAREST_IMAGED:
        wet_sides += "R"

    first, last = spec.along or (along.min() - _MARGIN, along.max() + _MARGIN)
    first_line = int(np.floor(first / LINE_SPACING))
    stop_line = int(np.ceil(last / LINE_SPACING))
    lines = range(first_line, stop_line)

    nearest = max(from_nadir.min() - _MARGIN, _NEAREST_IMAGED)
    near, far = spec.swath or (nearest, from_nadir.max() + _MARGIN)
    # The shortest range is to the highest water at the near edge, and the longest to the lowest at the far edge.
    heights = np.array([height.max(), height.min()])
    near_bin, far_bin = track.slant_range(np.array([near, far]), heights) / RANGE_SPACING
    bins = range(round(near_bin), round(far_bin) + 1)
    return [Window(side=side, lines=lines, bins=bins, near=near, far=far) for side in spec.sides or wet_sides]


def form_image(surface: Surface, track: Track, window: Window) -> Image:
    """Add up every body's share of every cell, and keep the cells on and around water as pixels."""
    shape = (len(window.lines), len(window.bins))
    fraction = np.zeros(shape)
    height_sum = np.zeros(shape)
    largest_share = np.zeros(shape, np.float32)
    owner = np.zeros(shape, np.int32)
    for body_id, body in enumerate(surface.bodies):
        cover = _image_body(surface, body, track, window)
        cells = cover.cells
        fraction[cells] += cover.share
        height_sum[cells] += cover.share * cover.height
        is_largest = cover.share > largest_share[cells]
        owner[cells] = np.where(is_largest, body_id, owner[cells])
        largest_share[cells] = np.maximum(cover.share, largest_share[cells])

    # A pixel cloud keeps only the water, and a buffer of land around it.
    water = fraction >= 0.5
    near_water = ndimage.maximum_filter(water, 2 * surface.spec.land_buffer + 1)
    rows, columns = np.nonzero(near_water)

    # Land takes the height of the nearest cell that has any water, and rises away from it.
    steps, (nearest_row, nearest_column) = ndimage.distance_transform_cdt(fraction == 0, return_indices=True)
    nearest_wet = nearest_row[rows, columns], nearest_column[rows, columns]
    bank = _BANK_RISE * np.maximum(steps[rows, columns] - 1, 0)
    height = height_sum[nearest_wet] / fraction[nearest_wet] + bank

    line = rows + window.lines.start
    slant_range = (columns + window.bins.start) * RANGE_SPACING
    cross = window.sign * track.ground_range(slant_range, height)
    point = np.column_stack([line_centre(line), cross])

    dark = np.zeros(shape, bool)
    for outline in surface.spec.dark:
        dark[rows, columns] |= inside(outline, point)
    classes = classify(water, dark)

    # Near nadir, land beside water can be at a range that does not reach the ground.
    on_ground = cross != 0
    cells = rows[on_ground], columns[on_ground]
    return Image(
        window=window,
        line=line[on_ground],
        slant_range=slant_range[on_ground],
        point=point[on_ground],
        height=height[on_ground],
        water_fraction=fraction[cells],
        body=owner[nearest_wet][on_ground],
        dark=dark[cells],
        classification=classes[cells],
    )


def classify(water: np.ndarray, dark: np.ndarray) -> np.ndarray:
    """The pixel cloud's classes 1 to 5, with no error of detection.

    >>> classify(np.array([[0, 0, 1, 1, 1]], bool), np.array([[0, 0, 0, 0, 1]], bool))
    array([[1, 2, 3, 4, 5]], dtype=uint8)
    """
    classes = np.ones(water.shape, np.uint8)  # land
    classes[ndimage.maximum_filter(water & ~dark, 3)] = 2  # land near water
    classes[water] = 3  # water near land
    classes[ndimage.minimum_filter(water, 3)] = 4  # open water
    classes[water & dark] = 5  # dark water
    return classes


@dataclass(frozen=True, eq=False)
class Neighbours:
    """Each pixel's 3 by 3 window, shaped (9, pixels). Where the cloud lacks a neighbour, the pixel itself stands in."""

    index: np.ndarray
    present: np.ndarray

    @classmethod
    def of(cls, image: Image) -> Self:
        # Number the cells line by line. Pixels are in that order already, so a binary search finds any cell.
        stride = image.window.bins.stop + 2
        range_bin = np.rint(image.slant_range / RANGE_SPACING).astype(int)
        cell = image.line * stride + range_bin
        steps = np.arange(-1, 2)
        offsets = steps[:, None] * stride + steps
        wanted = cell + offsets.reshape(9, 1)
        found = np.minimum(np.searchsorted(cell, wanted), len(cell) - 1)
        present = cell[found] == wanted
        itself = np.arange(len(cell))
        return cls(index=np.where(present, found, itself), present=present)

    def around(self, values: np.ndarray) -> np.ndarray:
        """The nine values in each pixel's window."""
        return values[self.index]


@dataclass(frozen=True, eq=False)
class _Cover:
    """The cells of a window that one body covers, its share of each, and its height there."""

    cells: tuple[np.ndarray, np.ndarray]
    share: np.ndarray
    height: np.ndarray


@dataclass(frozen=True, eq=False)
class _ShoreCrossings:
    """Where the lines of single pulses cross a shore."""

    pulse: np.ndarray
    point: np.ndarray
    direction: np.ndarray
    """±1. Entering the water and leaving it have opposite signs."""


def _image_body(surface: Surface, body: Body, track: Track, window: Window) -> _Cover:
    """Find a body's cells from its shore alone, which is far faster than testing every cell."""
    in_view = body.water.intersection(window.footprint)
    crossings = _shore_crossings(polygons_of(in_view))
    if not len(crossings.pulse):
        no_cells = np.empty(0, int)
        return _Cover(cells=(no_cells, no_cells), share=np.empty(0), height=np.empty(0))
    shore = crossings.point
    _refuse_folds(body, shore)

    # Each crossing's place in the window. `edge` is in bins, and a whole number on the border between two.
    shore_height = surface.height(body, shore)
    shore_range = track.slant_range(shore[:, 1], shore_height)
    edge = shore_range / RANGE_SPACING + 0.5 - window.bins.start
    edge = np.clip(edge, 0, len(window.bins))
    row = crossings.pulse // AZIMUTH_LOOKS - window.lines.start
    column = edge.astype(int)

    # Each crossing switches water on or off from there outwards, so a running sum gives exact shares in range.
    # Only the box around the body is summed.
    top = row.min()
    left = column.min()
    box_row = row - top
    box_column = column - left
    change = np.zeros((box_row.max() + 1, box_column.max() + 2))
    np.add.at(change, (box_row, box_column), crossings.direction * (column + 1 - edge))
    np.add.at(change, (box_row, box_column + 1), crossings.direction * (edge - column))
    share = np.abs(np.cumsum(change, axis=1)) / AZIMUTH_LOOKS
    covered = np.nonzero(share > 1e-6)
    rows = covered[0] + top
    columns = covered[1] + left

    # Where a cell is depends on its height, and its height on where it is. So start from the height of the shore on
    # the same line, and iterate until each cell settles to 0.1 mm.
    along = line_centre(rows + window.lines.start)
    slant_range = (columns + window.bins.start) * RANGE_SPACING
    by_line = np.argsort(shore[:, 0])
    height = np.interp(along, shore[by_line, 0], shore_height[by_line])
    moving = np.arange(len(height))
    for _ in range(30):
        cross = window.sign * track.ground_range(slant_range[moving], height[moving])
        points = np.column_stack([along[moving], cross])
        step = surface.height(body, points) - height[moving]
        height[moving] += step
        moving = moving[np.abs(step) > 1e-4]
        if not len(moving):
            break
    return _Cover(cells=(rows, columns), share=share[covered], height=height)


def _shore_crossings(polygons: list[shapely.Polygon]) -> _ShoreCrossings:
    # With every ring turned the same way, the direction of an edge says on which side of it the water lies.
    oriented = shapely.orient_polygons(np.array(polygons, object))
    vertices, ring = shapely.get_coordinates(shapely.get_rings(oriented), return_index=True)
    same_ring = ring[1:] == ring[:-1]
    start = vertices[:-1][same_ring]
    end = vertices[1:][same_ring]

    # Pulse k is at k + 0.5 spacings. An edge is crossed by every pulse between its ends.
    spacing = LINE_SPACING / AZIMUTH_LOOKS
    from_pulse = np.ceil(start[:, 0] / spacing - 0.5).astype(int)
    to_pulse = np.ceil(end[:, 0] / spacing - 0.5).astype(int)
    first_pulse = np.minimum(from_pulse, to_pulse)
    count = np.abs(to_pulse - from_pulse)

    # From here on, there is a row for each crossing.
    edge = np.repeat(np.arange(len(count)), count)
    first_row = np.cumsum(count) - count
    pulse = np.arange(len(edge)) + (first_pulse - first_row)[edge]
    move = (end - start)[edge]
    start = start[edge]
    pulse_along = (pulse + 0.5) * spacing
    part = (pulse_along - start[:, 0]) / move[:, 0]
    return _ShoreCrossings(
        pulse=pulse,
        point=start + part[:, None] * move,
        direction=np.sign(move[:, 0]),
    )


def _refuse_folds(body: Body, shore: np.ndarray) -> None:
    """Refuse a surface that is nearly as steep as the look angle: its cells would have no single height."""
    steepness = np.abs(body.cross_slope(shore))
    from_nadir = np.abs(shore[:, 1])
    # The look angle is about the distance from nadir over the altitude.
    if np.any(steepness > 0.8 * from_nadir / ALTITUDE):
        raise SwotError(
            "A river is about as steep across track as the radar's look angle, so it lies over itself, "
            "which is not simulated. Lower its slope or move it farther from nadir."
        )
