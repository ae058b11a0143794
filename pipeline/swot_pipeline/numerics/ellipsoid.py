"""Earth-fixed Cartesian coordinates on WGS84, the ellipsoid that stands for the Earth's shape.

The origin is the Earth's centre. The x axis points to 0° E on the equator, y to 90° E, and z to the North Pole.

Distances are taken in this frame rather than in a map projection, so that they do not depend on where a tile is cut,
on the antimeridian or on latitude. The scalar forms are for use inside compiled kernels, where pyproj cannot go.
"""

import math

import numpy as np

from swot_pipeline.numerics.kernels import compiled, in_parts

SEMI_MAJOR = 6_378_137.0
"""The radius of the equator, in metres."""
FLATTENING = 1 / 298.257223563
SEMI_MINOR = SEMI_MAJOR * (1 - FLATTENING)
"""From the centre to a pole, in metres."""
ECCENTRICITY_2 = FLATTENING * (2 - FLATTENING)
"""The square of the eccentricity."""


def to_cartesian(longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """Points on the ellipsoid, from degrees to metres, shaped (points, 3).

    >>> to_cartesian(np.array([0.0]), np.array([0.0]))
    array([[6378137.,       0.,       0.]])
    """
    # Numba compiles a kernel again for each new kind of array, so it is given only contiguous, writable float64.
    longitude = np.require(longitude, float, ["C", "W"])
    latitude = np.require(latitude, float, ["C", "W"])
    points = np.empty((len(longitude), 3))
    in_parts(_to_cartesian, len(points), longitude, latitude, points)
    return points


def east_north(longitude: np.ndarray, latitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Unit vectors towards the east and the north at these places, each shaped (points, 3)."""
    lon = np.radians(longitude)
    lat = np.radians(latitude)
    sin_lon = np.sin(lon)
    cos_lon = np.cos(lon)
    sin_lat = np.sin(lat)
    cos_lat = np.cos(lat)
    east = np.stack([-sin_lon, cos_lon, np.zeros_like(lon)], axis=-1)
    north = np.stack([-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat], axis=-1)
    return east, north


@compiled()
def point_to_cartesian(longitude: float, latitude: float, height: float) -> tuple[float, float, float]:
    """The x, y and z of one point, from degrees and metres above the ellipsoid."""
    lon = math.radians(longitude)
    lat = math.radians(latitude)
    sin_lat = math.sin(lat)
    cos_lat = math.cos(lat)
    # The prime vertical radius: from the surface, straight down, to the polar axis.
    radius = SEMI_MAJOR / math.sqrt(1 - ECCENTRICITY_2 * sin_lat**2)
    from_axis = (radius + height) * cos_lat
    x = from_axis * math.cos(lon)
    y = from_axis * math.sin(lon)
    z = (radius * (1 - ECCENTRICITY_2) + height) * sin_lat
    return x, y, z


@compiled()
def _to_cartesian(start: int, stop: int, longitude: np.ndarray, latitude: np.ndarray, points: np.ndarray) -> None:
    for i in range(start, stop):
        x, y, z = point_to_cartesian(longitude[i], latitude[i], 0.0)
        points[i, 0] = x
        points[i, 1] = y
        points[i, 2] = z
