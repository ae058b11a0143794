"""Earth-fixed Cartesian coordinates on WGS84.

Distances are taken in this frame rather than in a map projection, so that they do not depend on where a tile is cut,
on the antimeridian or on latitude. The scalar forms are for use inside compiled kernels, where pyproj cannot go.
"""

import math

import numpy as np

from swot_pipeline.numerics.kernels import compiled, in_parts

SEMI_MAJOR = 6_378_137.0
FLATTENING = 1 / 298.257223563
SEMI_MINOR = SEMI_MAJOR * (1 - FLATTENING)
ECCENTRICITY_2 = FLATTENING * (2 - FLATTENING)


@compiled()
def point_to_cartesian(longitude: float, latitude: float, height: float) -> tuple[float, float, float]:
    lon, lat = math.radians(longitude), math.radians(latitude)
    sin_lat, cos_lat = math.sin(lat), math.cos(lat)
    radius = SEMI_MAJOR / math.sqrt(1 - ECCENTRICITY_2 * sin_lat**2)
    from_axis = (radius + height) * cos_lat
    return from_axis * math.cos(lon), from_axis * math.sin(lon), (radius * (1 - ECCENTRICITY_2) + height) * sin_lat


def to_cartesian(longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """Points on the ellipsoid, shaped (points, 3).

    >>> to_cartesian(np.array([0.0]), np.array([0.0]))
    array([[6378137.,       0.,       0.]])
    """
    points = np.empty((len(longitude), 3))
    in_parts(_to_cartesian, len(points), *(np.require(a, float, ["C", "W"]) for a in (longitude, latitude)), points)
    return points


@compiled()
def _to_cartesian(start: int, stop: int, longitude: np.ndarray, latitude: np.ndarray, points: np.ndarray) -> None:
    for i in range(start, stop):
        points[i, 0], points[i, 1], points[i, 2] = point_to_cartesian(longitude[i], latitude[i], 0.0)


def east_north(longitude: np.ndarray, latitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Unit vectors towards the east and the north, each shaped (points, 3)."""
    lon, lat = np.radians(longitude), np.radians(latitude)
    east = np.stack([-np.sin(lon), np.cos(lon), np.zeros_like(lon)], axis=-1)
    north = np.stack([-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)], axis=-1)
    return east, north
