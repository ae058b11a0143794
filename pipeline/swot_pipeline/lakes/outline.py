"""The polygon of a set of pixels, with its islands (LakeSP ATBD §3.6.3.1)."""

from dataclasses import dataclass

import numpy as np
import shapely

from swot_pipeline.cloud import PixelCloud
from swot_pipeline.errors import Notice
from swot_pipeline.lakes.contour import contour
from swot_pipeline.lakes.geolocate import Located
from swot_pipeline.lakes.polygons import middle_longitude, repaired, unwrap
from swot_pipeline.lakes.rings import Rings, trace_rings
from swot_pipeline.radar.groups import Groups
from swot_pipeline.settings.lakes import OutlineSettings

_FEWEST_VERTICES = 3


@dataclass(frozen=True, eq=False)
class Outlines:
    polygons: np.ndarray
    """For each feature a valid polygon or multipolygon, longitudes unwrapped; None if it is only a line of pixels."""
    notices: tuple[Notice, ...] = ()


def outline_features(cloud: PixelCloud, located: Located, settings: OutlineSettings) -> Outlines:
    """Outline every feature."""
    falls_back = settings.outline_method == "fraction" and len(located.pixels) and not _on_radar_grid(cloud, located)
    message = "Without radar indices and corrected positions, outlines join pixel centres and ignore water fraction."
    notices = (Notice("no_contours", message, "note"),) if falls_back else ()
    return Outlines(outline(cloud, located, located.pixels, settings), notices)


def outline(cloud: PixelCloud, located: Located, sets: Groups, settings: OutlineSettings) -> np.ndarray:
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


def _on_radar_grid(cloud: PixelCloud, located: Located) -> bool:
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
