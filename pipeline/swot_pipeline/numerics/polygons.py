"""Keeps polygons valid and in one piece, even where they cross the antimeridian at 180°.

A lake from 179.9° to −179.9° would seem to go round the world. So the lake stages unwrap longitudes: they keep them
continuous around the middle of the cloud, here as 179.9° to 180.1°. Polygons are cut at the antimeridian only when they
go into a product.
"""

import numpy as np
import pyproj
import shapely
from shapely.affinity import translate

from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.numerics.kernels import in_parts


def middle_longitude(cloud: PixelCloud) -> float:
    """The longitude to unwrap around."""
    if cloud.box is None:
        return 0.0
    return (cloud.box.west + cloud.box.east) / 2


def unwrap(longitude: np.ndarray, middle: float) -> np.ndarray:
    """Longitudes within 180° of `middle`. Those already there keep every bit.

    >>> unwrap(np.array([179.5, -179.5]), 179.0)
    array([179.5, 180.5])
    """
    turns = np.round((longitude - middle) / 360)
    return longitude - 360 * turns


def unwrapped(geometries: np.ndarray, middle: float) -> np.ndarray:
    """WGS84 polygons with their longitudes unwrapped; the halves of one cut at 180° are joined."""

    def unwrap_vertices(longitude: np.ndarray, latitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return unwrap(longitude, middle), latitude

    geometries = np.array(geometries, object)
    far = _reaches_beyond(geometries, middle - 180, middle + 180)
    moved = shapely.transform(geometries[far], unwrap_vertices, interleaved=False)
    # The two halves now share an edge, which makes their polygon invalid until they are merged.
    geometries[far] = repaired(moved)
    return geometries


def as_product(geometries: np.ndarray) -> np.ndarray:
    """Unwrapped polygons as the products hold them: within ±180°, and with outer rings clockwise as in shapefiles."""
    geometries = geometries.copy()
    for row in np.flatnonzero(_reaches_beyond(geometries, -180, 180)):
        geometries[row] = _cut_at_antimeridian(geometries[row])
    return shapely.orient_polygons(geometries, exterior_cw=True)


def ground_area(geometries: np.ndarray) -> np.ndarray:
    """The area of each polygon, in m² on the WGS84 ellipsoid. NaN for None."""
    ellipsoid = pyproj.Geod(ellps="WGS84")
    areas = np.full(len(geometries), np.nan)
    # pyproj's area has a sign, which is positive only for an outer ring that runs anticlockwise.
    for row, polygon in enumerate(shapely.orient_polygons(geometries)):
        if polygon is not None:
            areas[row], _ = ellipsoid.geometry_area_perimeter(polygon)
    return areas


def repaired(geometries: np.ndarray) -> np.ndarray:
    """The same polygons, made valid, so that none crosses itself. None where nothing with an area is left."""
    geometries = geometries.copy()

    def repair(start: int, stop: int) -> None:
        # Shapely makes an array read-only while it works on it, so each thread takes a copy of its own part.
        part = geometries[start:stop].copy()
        invalid = ~shapely.is_valid(part)
        part[invalid] = shapely.make_valid(part[invalid], method="structure", keep_collapsed=False)
        geometries[start:stop] = part

    vertices = shapely.get_num_coordinates(geometries)
    vertices_before = np.append(0, np.cumsum(vertices))
    in_parts(repair, len(geometries), bounds=vertices_before)
    geometries[shapely.is_empty(geometries)] = None
    return geometries


def _reaches_beyond(geometries: np.ndarray, west_limit: float, east_limit: float) -> np.ndarray:
    west, _, east, _ = shapely.bounds(geometries).T
    return (west < west_limit) | (east > east_limit)


def _cut_at_antimeridian(polygon: shapely.Geometry) -> shapely.Geometry | None:
    """Take the part that lies in each turn of the globe, and move it back to within ±180°."""
    sides = []
    for shift in (-360, 0, 360):
        one_turn = shapely.box(shift - 180, -90, shift + 180, 90)
        sides.append(translate(polygon.intersection(one_turn), -shift))
    parts = shapely.get_parts(sides)
    # Where the polygon only touches a turn, the intersection is a line or a point.
    pieces = parts[shapely.area(parts) > 0]
    whole = shapely.multipolygons(pieces)
    return repaired(np.array([whole]))[0]
