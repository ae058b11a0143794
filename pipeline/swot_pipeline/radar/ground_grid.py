"""A grid and pixel areas for a cloud that has only positions, measured from the spacing of its pixels.

Radar pixels form a lattice. Every triangle between neighbouring points of a lattice has half the area of a pixel,
however the shore runs, and the circle through its corners spans the pixel's diagonal. Height noise moves pixels across
track, which changes single triangles but not their mean area. So a Delaunay triangulation, less the large triangles
that cross land, gives both the area of a pixel and the finest grid that leaves no cell of water empty.

Which points are water, in an extract that kept `water_frac` but not `classification`.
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
_FEWEST_TRIANGLES, _PLENTY_OF_TRIANGLES = 40, 200
_WIDEST_TRIANGLE = 3.0
"""In sides of a square pixel. Among points scattered at random, 99 % of triangles have a smaller circle."""
_USUAL_AREA, _USUAL_DIAGONAL = 500.0, 32.0
"""Of a KaRIn pixel in the middle of the swath, in m² and m."""
_NEAR_RANGE_DIAGONAL = 65.0
"""Metres, at the swath's inner limit. A few coarser pixels, nearer the nadir, do not coarsen the grid."""
_NEIGHBOURS = 9
_HEIGHT_STRETCH = 25.0
"""In mid-swath, a height error of a metre moves a pixel about this many metres across track."""
_CHUNK = 250_000


@dataclass(frozen=True, eq=False)
class Spacing:
    area: np.ndarray
    """Of each pixel, in m²."""
    cell_size: float
    """Side of the ground grid's cells, in metres."""
    measured: bool
    """False if the pixels are too few or too scattered, and mid-swath values are assumed."""


def ground_positions(path: Path, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """Metres east and north of the middle of the points, in an equal-area projection, shaped (points, 2)."""
    if not len(longitude):
        return np.zeros((0, 2))
    box = Box.around(longitude, latitude)
    plane = pyproj.Proj(proj="laea", lon_0=(box.west + box.east) / 2, lat_0=(box.south + box.north) / 2, ellps="WGS84")
    position = np.column_stack(plane(longitude, latitude))
    if not np.abs(position).max() < WIDEST_CLOUD / 2:
        raise _too_wide(path, f"{box}")
    return position


def ground_cells(path: Path, position: np.ndarray, cell_size: float) -> tuple[np.ndarray, np.ndarray]:
    """Each point's row, counted northwards, and column, counted eastwards."""
    if not len(position):
        return np.zeros(0, np.int32), np.zeros(0, np.int32)
    east, north = extent = np.ptp(position, axis=0)
    if np.prod(extent / cell_size + 1) > LARGEST_GROUND_GRID:
        raise _too_wide(path, f"{east / 1000:,.0f} by {north / 1000:,.0f} km")
    column, row = ((position - position.min(axis=0)) // cell_size).T
    return row.astype(np.int32), column.astype(np.int32)


def _too_wide(path: Path, extent: str) -> FileError:
    cause = f"its points are spread over {extent}, too far for one ground grid"
    return FileError(path, cause, "Remove stray points, or split it into tiles")


def measure_spacing(position: np.ndarray, water: np.ndarray) -> Spacing:
    """Measure on the `water` pixels, whose positions are the least noisy. Each pixel takes the nearest measure."""
    blocks = _blocks(position[water])
    most = max(_SAMPLE // max(len(blocks), 1), 200)
    measures = []
    for block in blocks:
        middle = np.median(block, axis=0)
        patch = block[np.argsort(np.abs(block - middle).max(axis=1), kind="stable")[:most]]
        if measure := _measure_patch(patch - middle):
            measures.append((*middle, *measure))
    if not measures and (measure := _measure_patch(position[water][:_SAMPLE])):
        measures.append((0, 0, *measure))
    if not measures:
        return Spacing(np.full(len(position), _USUAL_AREA, np.float32), _USUAL_DIAGONAL, measured=False)
    east, north, area, diagonal, triangles = np.array(measures).T
    middles = KDTree(np.column_stack([east, north]))
    # A pond is nearly all shore, where noise spreads the pixels, so it leans on larger water nearby.
    around = middles.query_ball_point(middles.data, _BLOCK)
    area = np.array([np.average(area[near], weights=triangles[near]) for near in around])
    nearest = middles.query(position)[1]
    # One grid serves the whole cloud, so it must suit the near range, however little of the water lies there.
    coarsest = min(diagonal[triangles >= _PLENTY_OF_TRIANGLES].max(initial=0), _NEAR_RANGE_DIAGONAL)
    cell_size = float(max(coarsest, np.percentile(diagonal[nearest], 95)))
    return Spacing(area[nearest].astype(np.float32), cell_size, measured=True)


def _blocks(position: np.ndarray) -> list[np.ndarray]:
    if not len(position):
        return []
    column, row = ((position - position.min(axis=0)) // _BLOCK).astype(np.int64).T
    block = row * (column.max() + 1) + column
    order = np.argsort(block, kind="stable")
    return np.split(position[order], np.flatnonzero(np.diff(block[order])) + 1)


def _measure_patch(points: np.ndarray) -> tuple[float, float, int] | None:
    """The area and diagonal of a pixel, and how many triangles gave them; None if too few join neighbours."""
    if len(points) < _FEWEST_TRIANGLES / 2:
        return None
    try:
        corners = points[Delaunay(points).simplices]
    except QhullError:  # The points are in a line.
        return None
    sides = corners - np.roll(corners, 1, axis=1)
    doubled = np.abs(sides[:, 0, 0] * sides[:, 1, 1] - sides[:, 0, 1] * sides[:, 1, 0])
    diameter = np.linalg.norm(sides, axis=2).prod(axis=1) / np.maximum(doubled, 1e-9)
    area = float(np.median(doubled))
    for _ in range(5):
        inside = diameter < _WIDEST_TRIANGLE * np.sqrt(area)
        if inside.sum() < _FEWEST_TRIANGLES:
            return None
        area = float(doubled[inside].mean())
    # The upper quartile is the diagonal of a clean lattice, and grows with the gaps that noise opens in it.
    return area, float(np.percentile(diameter[inside], 75)), int(inside.sum())


def detect_water(longitude: np.ndarray, latitude: np.ndarray, height: np.ndarray, water_frac: np.ndarray) -> np.ndarray:
    """Points where `water_frac` is above one half at most of the nearest nine.

    Speckle makes a single pixel's fraction unreliable: alone, it would punch holes in lakes and sprinkle water on land.
    Neighbours are sought in height as well, since land with a wrong height is often placed over the water.
    """
    wet = water_frac > 0.5
    if len(wet) < _NEIGHBOURS:
        return wet
    points = np.column_stack([to_cartesian(longitude, latitude), height * _HEIGHT_STRETCH])
    tree, water = KDTree(points), np.zeros(len(wet), bool)
    for start in range(0, len(wet), _CHUNK):
        part = slice(start, start + _CHUNK)
        water[part] = wet[tree.query(points[part], _NEIGHBOURS)[1]].mean(axis=1) > 0.5
    return water & ~np.isnan(water_frac)
