"""Valid polygons on either side of 180°.

The lake stages keep longitudes continuous around the middle of the cloud, beyond ±180° if need be. Polygons are cut
at the antimeridian only when they go into a product.
"""

import numpy as np
import pyproj
import shapely
from shapely.affinity import translate

from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.numerics.kernels import in_parts


def middle_longitude(cloud: PixelCloud) -> float:
    return (cloud.box.west + cloud.box.east) / 2 if cloud.box else 0.0


def unwrap(longitude: np.ndarray, middle: float) -> np.ndarray:
    """Longitudes within 180° of `middle`. Those already there keep every bit.

    >>> unwrap(np.array([179.5, -179.5]), 179.0)
    array([179.5, 180.5])
    """
    return longitude - 360 * np.round((longitude - middle) / 360)


def unwrapped(geometries: np.ndarray, middle: float) -> np.ndarray:
    """WGS84 polygons with their longitudes unwrapped; the halves of one cut at 180° are joined."""
    geometries = np.array(geometries, object)
    west, _, east, _ = shapely.bounds(geometries).T
    far = (west < middle - 180) | (east > middle + 180)
    moved = shapely.transform(geometries[far], lambda x, y: (unwrap(x, middle), y), interleaved=False)
    geometries[far] = repaired(moved)
    return geometries


def as_product(geometries: np.ndarray) -> np.ndarray:
    """Unwrapped polygons as the products hold them: within ±180°, shells clockwise."""
    geometries = geometries.copy()
    west, _, east, _ = shapely.bounds(geometries).T
    for row in np.flatnonzero((west < -180) | (east > 180)):
        sides = [
            translate(geometries[row].intersection(shapely.box(shift - 180, -90, shift + 180, 90)), -shift)
            for shift in (-360, 0, 360)
        ]
        parts = shapely.get_parts(sides)
        geometries[row] = repaired(np.array([shapely.multipolygons(parts[shapely.area(parts) > 0])]))[0]
    return shapely.orient_polygons(geometries, exterior_cw=True)


def ground_area(geometries: np.ndarray) -> np.ndarray:
    """In m² on the WGS84 ellipsoid; NaN for None."""
    geod, oriented = pyproj.Geod(ellps="WGS84"), shapely.orient_polygons(geometries)
    return np.array([np.nan if shape is None else geod.geometry_area_perimeter(shape)[0] for shape in oriented])


def repaired(geometries: np.ndarray) -> np.ndarray:
    """The same polygons, made valid; None where nothing with an area is left."""
    geometries = geometries.copy()

    def repair(start: int, stop: int) -> None:
        part = geometries[start:stop].copy()
        invalid = ~shapely.is_valid(part)
        part[invalid] = shapely.make_valid(part[invalid], method="structure", keep_collapsed=False)
        geometries[start:stop] = part

    in_parts(repair, len(geometries), bounds=np.append(0, np.cumsum(shapely.get_num_coordinates(geometries))))
    geometries[shapely.is_empty(geometries)] = None
    return geometries
