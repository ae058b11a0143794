"""What an extract with little more than positions lacks: a grid, pixel areas, and which points are water.

The processors need to know which pixels are neighbours. Without the radar's own rows and columns, we lay a *ground
grid* of square cells over the points, as fine as their spacing allows.

Radar pixels form a lattice. Every triangle between neighbouring points of a lattice has half the area of a pixel,
however the shore runs, and the circle through its corners spans the pixel's diagonal. Height noise moves pixels across
track, which changes single triangles but not their mean area. So a Delaunay triangulation, less the large triangles
that cross land, gives both the area of a pixel and the finest grid that leaves no cell of water empty.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyproj
from scipy.spatial import Delaunay, KDTree, QhullError

from swot_pipeline.errors import FileError
from swot_pipeline.model.cloud import Box
from swot_pipeline.model.limits import LARGEST_GROUND_GRID, WIDEST_CLOUD
from swot_pipeline.numerics.ellipsoid import to_cartesian

_BLOCK = 2000.0
"""Metres. Pixels shrink across the swath, so they are measured block by block."""
_SAMPLE = 400_000
"""Points triangulated in all, which bounds the time taken."""
_LEAST_SAMPLE = 200
"""Points that each block may triangulate, however many blocks there are."""
_FEWEST_TRIANGLES = 40
"""For a measure to count at all."""
_PLENTY_OF_TRIANGLES = 200
"""For one block's measure to set the size of the cells on its own."""
_WIDEST_TRIANGLE = 3.0
"""In sides of a square pixel. Among points scattered at random, 99 % of triangles have a smaller circle."""
_ROUNDS = 5
"""Of leaving out wide triangles and measuring the area again."""
_USUAL_AREA = 500.0
"""Of a KaRIn pixel in the middle of the swath, in m²."""
_USUAL_DIAGONAL = 32.0
"""Of the same pixel, in metres."""
_NEAR_RANGE_DIAGONAL = 65.0
"""Metres, at the swath's inner limit. A few coarser pixels, nearer the nadir, do not coarsen the grid."""
_NEIGHBOURS = 9
"""Points that vote on whether one of them is water."""
_HEIGHT_STRETCH = 25.0
"""In mid-swath, a height error of a metre moves a pixel about this many metres across track."""
_CHUNK = 250_000
"""Points whose neighbours are held in memory at once."""


@dataclass(frozen=True, eq=False)
class Spacing:
    area: np.ndarray
    """Of each pixel, in m²."""
    cell_size: float
    """Side of the ground grid's cells, in metres."""
    measured: bool
    """False if the pixels are too few or too scattered, and mid-swath values are assumed."""


@dataclass(frozen=True)
class _Measure:
    """The size of the pixels in one patch of water."""

    area: float
    diagonal: float
    triangles: int
    """How many gave these figures."""


def ground_positions(path: Path, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """Metres east and north of the middle of the points, in an equal-area projection, shaped (points, 2)."""
    if not len(longitude):
        return np.zeros((0, 2))
    box = Box.around(longitude, latitude)
    plane = pyproj.Proj(
        proj="laea",
        lon_0=(box.west + box.east) / 2,
        lat_0=(box.south + box.north) / 2,
        ellps="WGS84",
    )
    position = np.column_stack(plane(longitude, latitude))
    # Written with "not", so that a NaN is refused too.
    if not np.abs(position).max() < WIDEST_CLOUD / 2:
        raise _too_wide(path, f"{box}")
    return position


def ground_cells(path: Path, position: np.ndarray, cell_size: float) -> tuple[np.ndarray, np.ndarray]:
    """Each point's row, counted northwards, and column, counted eastwards."""
    if not len(position):
        return np.zeros(0, np.int32), np.zeros(0, np.int32)
    extent = np.ptp(position, axis=0)
    if np.prod(extent / cell_size + 1) > LARGEST_GROUND_GRID:
        east, north = extent
        raise _too_wide(path, f"{east / 1000:,.0f} by {north / 1000:,.0f} km")
    from_corner = position - position.min(axis=0)
    column, row = (from_corner // cell_size).T
    return row.astype(np.int32), column.astype(np.int32)


def measure_spacing(position: np.ndarray, water: np.ndarray) -> Spacing:
    """Measure on the `water` pixels, whose positions are the least noisy. Each pixel takes the nearest measure."""
    places, measures = _measure_blocks(position[water])
    if not measures:
        usual_area = np.full(len(position), _USUAL_AREA, np.float32)
        return Spacing(area=usual_area, cell_size=_USUAL_DIAGONAL, measured=False)
    area = np.array([measure.area for measure in measures])
    diagonal = np.array([measure.diagonal for measure in measures])
    triangles = np.array([measure.triangles for measure in measures], float)
    middles = KDTree(np.array(places, float))

    # A pond is nearly all shore, where noise spreads the pixels, so it leans on larger water nearby.
    around = middles.query_ball_point(middles.data, _BLOCK)
    area = np.array([np.average(area[near], weights=triangles[near]) for near in around])
    _, nearest = middles.query(position)

    # One grid serves the whole cloud, so it must suit the near range, however little of the water lies there.
    well_measured = diagonal[triangles >= _PLENTY_OF_TRIANGLES]
    coarsest = min(well_measured.max(initial=0), _NEAR_RANGE_DIAGONAL)
    suits_most_pixels = np.percentile(diagonal[nearest], 95)
    return Spacing(
        area=area[nearest].astype(np.float32),
        cell_size=float(max(coarsest, suits_most_pixels)),
        measured=True,
    )


def detect_water(longitude: np.ndarray, latitude: np.ndarray, height: np.ndarray, water_frac: np.ndarray) -> np.ndarray:
    """Points where `water_frac` is above one half at most of the nearest nine, for an extract with no classes.

    Speckle makes a single pixel's fraction unreliable: alone, it would punch holes in lakes and sprinkle water on land.
    """
    wet = water_frac > 0.5
    if len(wet) < _NEIGHBOURS:
        return wet
    # Neighbours are sought in height as well, since land with a wrong height is often placed over the water.
    points = np.column_stack([to_cartesian(longitude, latitude), height * _HEIGHT_STRETCH])
    tree = KDTree(points)
    water = np.zeros(len(wet), bool)
    for start in range(0, len(wet), _CHUNK):
        part = slice(start, start + _CHUNK)
        _, neighbours = tree.query(points[part], _NEIGHBOURS)
        water[part] = wet[neighbours].mean(axis=1) > 0.5
    return water & ~np.isnan(water_frac)


def _too_wide(path: Path, extent: str) -> FileError:
    cause = f"its points are spread over {extent}, too far for one ground grid"
    return FileError(path, cause, "Remove stray points, or split it into tiles")


def _measure_blocks(position: np.ndarray) -> tuple[list[np.ndarray], list[_Measure]]:
    """The middle of each block that can be measured, and its measure."""
    blocks = _blocks(position)
    most = max(_SAMPLE // max(len(blocks), 1), _LEAST_SAMPLE)
    middles = []
    measures = []
    for block in blocks:
        # Take a square patch about the middle. Thinning the block instead would change its spacing.
        middle = np.median(block, axis=0)
        distance = np.abs(block - middle).max(axis=1)
        patch = block[np.argsort(distance, kind="stable")[:most]]
        measure = _measure_patch(patch - middle)
        if measure is not None:
            middles.append(middle)
            measures.append(measure)
    if not measures:
        # A small pond on the corner of four blocks may have enough points only when taken whole.
        measure = _measure_patch(position[:_SAMPLE])
        if measure is not None:
            return [np.zeros(2)], [measure]
    return middles, measures


def _blocks(position: np.ndarray) -> list[np.ndarray]:
    """The positions in each square of side `_BLOCK` that has any."""
    if not len(position):
        return []
    from_corner = position - position.min(axis=0)
    column, row = (from_corner // _BLOCK).astype(np.int64).T
    block = row * (column.max() + 1) + column
    order = np.argsort(block, kind="stable")
    starts = np.flatnonzero(np.diff(block[order])) + 1
    return np.split(position[order], starts)


def _measure_patch(points: np.ndarray) -> _Measure | None:
    """The size of these points' pixels; None if too few triangles join neighbours."""
    # A triangulation has about two triangles a point.
    if len(points) < _FEWEST_TRIANGLES / 2:
        return None
    try:
        corners = points[Delaunay(points).simplices]
    except QhullError:  # The points are in a line.
        return None
    sides = corners - np.roll(corners, 1, axis=1)
    first = sides[:, 0]
    second = sides[:, 1]
    # The cross product of two sides is twice the triangle's area, and so one pixel's.
    doubled = np.abs(first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0])
    # The circle through the corners has a diameter of the three sides' product over that.
    lengths = np.linalg.norm(sides, axis=2)
    diameter = lengths.prod(axis=1) / np.maximum(doubled, 1e-9)

    area = float(np.median(doubled))
    for _ in range(_ROUNDS):
        in_water = diameter < _WIDEST_TRIANGLE * np.sqrt(area)
        if in_water.sum() < _FEWEST_TRIANGLES:
            return None
        area = float(doubled[in_water].mean())
    # The upper quartile is the diagonal of a clean lattice, and grows with the gaps that noise opens in it.
    diagonal = float(np.percentile(diameter[in_water], 75))
    return _Measure(area=area, diagonal=diagonal, triangles=int(in_water.sum()))
