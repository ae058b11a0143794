"""The surface as a perfect radar would see it: which cells of the slant plane hold water, and at what height.

Random fields over the scene, and sums over a pixel's neighbours in the radar image.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely
from scipy import ndimage, special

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
from swot_pipeline.simulate.spec import Point
from swot_pipeline.simulate.surface import Body, Surface, inside

_MARGIN = 600.0
_NEAREST_IMAGED = 2000.0
_BANK_RISE = 0.25
"""Metres a pixel. The first ring of land is level with the water."""


@dataclass(frozen=True)
class Window:
    """The part of one swath that is imaged. The centre of range bin k is at k range spacings."""

    side: str
    lines: range
    bins: range
    near: float
    far: float

    @property
    def sign(self) -> int:
        return 1 if self.side == "R" else -1

    @property
    def along(self) -> tuple[float, float]:
        return self.lines.start * LINE_SPACING, self.lines.stop * LINE_SPACING

    @property
    def footprint(self) -> shapely.Polygon:
        return shapely.box(self.along[0], self.sign * self.near, self.along[1], self.sign * self.far)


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
    classification: np.ndarray


def plan_windows(surface: Surface, track: Track) -> list[Window]:
    spec = surface.spec
    shores = [shapely.get_coordinates(shapely.segmentize(body.water, 500)) for body in surface.bodies]
    height = np.concatenate([surface.height(*pair) for pair in zip(surface.bodies, shores, strict=True)])
    along, cross = np.concatenate([*shores, *map(np.array, spec.dry_lakes)]).T
    sides = spec.sides or "L" * bool(cross.min() < -_NEAREST_IMAGED) + "R" * bool(cross.max() > _NEAREST_IMAGED)
    if np.abs(cross).max() <= _NEAREST_IMAGED:
        raise SwotError("All the scene's water is within 2 km of nadir. Move it to 10-60 km across track.")
    first, last = spec.along or (along.min() - _MARGIN, along.max() + _MARGIN)
    near, far = spec.swath or (max(np.abs(cross).min() - _MARGIN, _NEAREST_IMAGED), np.abs(cross).max() + _MARGIN)
    ranges = track.slant_range(np.array([near, far]), np.array([height.max(), height.min()])) / RANGE_SPACING
    lines = range(int(np.floor(first / LINE_SPACING)), int(np.ceil(last / LINE_SPACING)))
    return [Window(side, lines, range(round(ranges[0]), round(ranges[1]) + 1), near, far) for side in sides]


def form_image(surface: Surface, track: Track, window: Window) -> Image:
    shape = (len(window.lines), len(window.bins))
    fraction, height_sum, largest = np.zeros(shape), np.zeros(shape), np.zeros(shape, np.float32)
    owner = np.zeros(shape, np.int32)
    for body_id, body in enumerate(surface.bodies):
        cells, share, height = _image_body(surface, body, track, window)
        fraction[cells] += share
        height_sum[cells] += share * height
        owner[cells] = np.where(share > largest[cells], body_id, owner[cells])
        largest[cells] = np.maximum(share, largest[cells])

    water = fraction >= 0.5
    steps, nearest = ndimage.distance_transform_cdt(fraction == 0, return_indices=True)
    near_water = ndimage.maximum_filter(water, 2 * surface.spec.land_buffer + 1)
    rows, columns = np.nonzero(near_water)
    source = nearest[0][rows, columns], nearest[1][rows, columns]
    height = height_sum[source] / fraction[source] + _BANK_RISE * np.maximum(steps[rows, columns] - 1, 0)
    line, slant_range = rows + window.lines.start, (columns + window.bins.start) * RANGE_SPACING
    point = np.column_stack([line_centre(line), window.sign * track.ground_range(slant_range, height)])

    dark = np.zeros(shape, bool)
    for outline in surface.spec.dark:
        dark[rows, columns] |= inside(outline, point)
    classes = classify(water, dark)
    # Near nadir, land beside water can be at a range that does not reach the ground.
    real = point[:, 1] != 0
    cells = rows[real], columns[real]
    return Image(
        window,
        line=line[real],
        slant_range=slant_range[real],
        point=point[real],
        height=height[real],
        water_fraction=fraction[cells],
        body=owner[source][real],
        dark=dark[cells],
        classification=classes[cells],
    )


def classify(water: np.ndarray, dark: np.ndarray) -> np.ndarray:
    """PIXC classes 1 to 5, with no error of detection.

    >>> classify(np.array([[0, 0, 1, 1, 1]], bool), np.array([[0, 0, 0, 0, 1]], bool))
    array([[1, 2, 3, 4, 5]], dtype=uint8)
    """
    classes = np.ones(water.shape, np.uint8)
    classes[ndimage.maximum_filter(water & ~dark, 3)] = 2
    classes[water] = 3
    classes[ndimage.minimum_filter(water, 3)] = 4
    classes[water & dark] = 5
    return classes


def _image_body(
    surface: Surface, body: Body, track: Track, window: Window
) -> tuple[tuple[np.ndarray, np.ndarray], np.ndarray, np.ndarray]:
    """The cells of the window that a body covers, its share of each, and its height there."""
    pulse, shore, entering = _shore_crossings(polygons_of(body.water.intersection(window.footprint)))
    if not len(pulse):
        return (pulse, pulse), np.empty(0), np.empty(0)
    _refuse_folds(body, shore)
    shore_height = surface.height(body, shore)
    edge = track.slant_range(shore[:, 1], shore_height) / RANGE_SPACING + 0.5 - window.bins.start
    edge = np.clip(edge, 0, len(window.bins))
    row, column = pulse // AZIMUTH_LOOKS - window.lines.start, edge.astype(int)

    # Each crossing switches water on or off from there outwards, so a running sum gives exact shares in range.
    top, left = row.min(), column.min()
    change = np.zeros((row.max() - top + 1, column.max() - left + 2))
    np.add.at(change, (row - top, column - left), entering * (column + 1 - edge))
    np.add.at(change, (row - top, column - left + 1), entering * (edge - column))
    share = np.abs(np.cumsum(change, axis=1)) / AZIMUTH_LOOKS
    rows, columns = np.nonzero(share > 1e-6)

    along = line_centre(rows + top + window.lines.start)
    slant_range = (columns + left + window.bins.start) * RANGE_SPACING
    by_line = np.argsort(shore[:, 0])
    height = np.interp(along, shore[by_line, 0], shore_height[by_line])

    # Where a cell is depends on its height, and its height on where it is.
    moving = np.arange(len(height))
    for _ in range(30):
        cross = window.sign * track.ground_range(slant_range[moving], height[moving])
        step = surface.height(body, np.column_stack([along[moving], cross])) - height[moving]
        height[moving] += step
        moving = moving[np.abs(step) > 1e-4]
        if not len(moving):
            break
    return (rows + top, columns + left), share[rows, columns], height


def _refuse_folds(body: Body, shore: np.ndarray) -> None:
    """The cells of a surface that is nearly as steep as the look angle have no single height."""
    if np.any(np.abs(body.cross_slope(shore)) > 0.8 * np.abs(shore[:, 1]) / ALTITUDE):
        raise SwotError(
            "A river is about as steep across track as the radar's look angle, so it lies over itself, "
            "which is not simulated. Lower its slope or move it farther from nadir."
        )


def _shore_crossings(polygons: list[shapely.Polygon]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where each pulse's line crosses the shore: the pulse, the point, and ±1 for which way the shore is crossed."""
    rings = shapely.get_rings(shapely.orient_polygons(np.array(polygons, object)))
    vertices, ring = shapely.get_coordinates(rings, return_index=True)
    same_ring = ring[1:] == ring[:-1]
    start, end = vertices[:-1][same_ring], vertices[1:][same_ring]
    spacing = LINE_SPACING / AZIMUTH_LOOKS
    from_pulse, to_pulse = (np.ceil(points[:, 0] / spacing - 0.5).astype(int) for points in (start, end))
    count = np.abs(to_pulse - from_pulse)
    edge = np.repeat(np.arange(len(count)), count)
    pulse = np.arange(len(edge)) + (np.minimum(from_pulse, to_pulse) - np.cumsum(count) + count)[edge]
    start, move = start[edge], (end - start)[edge]
    part = ((pulse + 0.5) * spacing - start[:, 0]) / move[:, 0]
    return pulse, start + part[:, None] * move, np.sign(move[:, 0])


def smooth_field(rng: np.random.Generator, points: np.ndarray, size: float) -> np.ndarray:
    """Gaussian, of unit variance. Its correlation falls to 1/e in `size` metres."""
    grid, at = _grid(rng, points, (size, size))
    return ndimage.map_coordinates(grid, at, order=1)


@dataclass(frozen=True, eq=False)
class Patches:
    """Irregular patches, numbered from 1. A point in none has the label 0."""

    label: np.ndarray
    count: int

    @classmethod
    def draw(cls, rng: np.random.Generator, points: np.ndarray, share: float, size: Point) -> Self:
        """Over about this share of the ground. `size` is their scale along and across track, in metres."""
        if not share:
            return cls(np.zeros(len(points), int), 0)
        grid, at = _grid(rng, points, size)
        within = ndimage.map_coordinates(grid, at, order=1) > -special.ndtri(share)
        # A point within a patch is at most one cell from a grid point within it.
        labels, count = ndimage.label(ndimage.maximum_filter(grid > -special.ndtri(share), 3))
        return cls(labels[tuple(np.rint(at).astype(int))] * within, count)

    @property
    def within(self) -> np.ndarray:
        return self.label > 0

    def spread(self, values: np.ndarray) -> np.ndarray:
        """One value for each patch, given to its points; 0 elsewhere."""
        return np.append(np.zeros(1, values.dtype), values)[self.label]

    def some(self, rng: np.random.Generator, share: float) -> np.ndarray:
        """The points of a random share of the patches."""
        return self.spread(rng.random(self.count) < share)


def _grid(rng: np.random.Generator, points: np.ndarray, size: Point) -> tuple[np.ndarray, np.ndarray]:
    at = ((points - points.min(axis=0, initial=np.inf)) / size * 2).T
    shape = at.max(axis=1, initial=0).astype(int) + 12
    grid = ndimage.gaussian_filter(rng.standard_normal(tuple(shape)), 1, mode="wrap")
    # The filter leaves a variance of 1 / 4π, and interpolating between grid points 86 % of that.
    return grid * np.sqrt(4 * np.pi / 0.86), at


@dataclass(frozen=True, eq=False)
class Neighbours:
    """Each pixel's 3 by 3 window, shaped (9, pixels). Where it is not in the cloud, the pixel stands in."""

    index: np.ndarray
    present: np.ndarray

    @classmethod
    def of(cls, image: Image) -> Self:
        stride = image.window.bins.stop + 2
        cell = image.line * stride + np.rint(image.slant_range / RANGE_SPACING).astype(int)
        wanted = cell + (np.arange(-1, 2)[:, None] * stride + np.arange(-1, 2)).reshape(9, 1)
        index = np.minimum(np.searchsorted(cell, wanted), len(cell) - 1)
        present = cell[index] == wanted
        return cls(np.where(present, index, np.arange(len(cell))), present)

    def around(self, values: np.ndarray) -> np.ndarray:
        return values[self.index]
