"""Height-constrained geolocation (LakeSP ATBD §3.6.1).

Height noise moves a pixel across track, but its range and Doppler are accurate. The two define a circle around the
velocity vector, and the pixel is slid along that circle to a smoother height.
"""

import math
from dataclasses import dataclass

import numpy as np

from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.numerics.ellipsoid import ECCENTRICITY_2, SEMI_MAJOR, SEMI_MINOR, point_to_cartesian
from swot_pipeline.numerics.kernels import compiled, in_parts, nan_array

_TANGENT_RADIUS = 6_371_000.0
_STEPS = 2
"""For height errors of 30 m, one step leaves 2 mm and two leave under a micrometre."""
_CLOSE_ENOUGH = 1e-4
"""Metres of height. Errors of a few metres come within this in one step."""


@dataclass(frozen=True, eq=False)
class Positions:
    """Degrees, and metres above the ellipsoid."""

    longitude: np.ndarray
    latitude: np.ndarray
    height: np.ndarray


def can_slide(cloud: PixelCloud) -> bool:
    """Whether the file holds the trajectory that `slide_to_height` needs."""
    return cloud.trajectory is not None and cloud.has("tvp_index")


def slide_to_height(cloud: PixelCloud, pixels: np.ndarray, target_height: np.ndarray) -> Positions:
    """Where each of `pixels` (rows of the cloud) lies at its target height above the ellipsoid, on its side of nadir.

    The result is over the whole cloud. It is NaN for the other pixels, where the circle never descends to that
    height, and where the pixel has no trajectory record or no target.
    """
    assert cloud.trajectory is not None
    velocity = cloud.trajectory.velocity
    with np.errstate(invalid="ignore"):
        forward = velocity / np.linalg.norm(velocity, axis=1, keepdims=True)
    target = np.require(np.broadcast_to(target_height, len(pixels)), np.float64, ["C", "W"])
    moved = nan_array(3, len(cloud))
    place = (cloud["longitude"], cloud["latitude"], cloud["height"])
    track = (cloud["tvp_index"], cloud.trajectory.position, forward)
    in_parts(_slide, len(pixels), pixels.astype(np.int32, copy=False), target, *place, *track, moved)
    return Positions(*moved)


@compiled(error_model="numpy")
def _slide(
    start: int,
    stop: int,
    pixels: np.ndarray,
    target: np.ndarray,
    longitude: np.ndarray,
    latitude: np.ndarray,
    height: np.ndarray,
    tvp_index: np.ndarray,
    sensor: np.ndarray,
    forward: np.ndarray,
    moved: np.ndarray,
) -> None:
    for i in range(start, stop):
        pixel = pixels[i]
        record = tvp_index[pixel]
        if record < 0:
            continue
        x, y, z = point_to_cartesian(np.float64(longitude[pixel]), np.float64(latitude[pixel]), float(height[pixel]))
        vx, vy, vz = forward[record, 0], forward[record, 1], forward[record, 2]
        ahead = (x - sensor[record, 0]) * vx + (y - sensor[record, 1]) * vy + (z - sensor[record, 2]) * vz
        ox, oy, oz = sensor[record, 0] + ahead * vx, sensor[record, 1] + ahead * vy, sensor[record, 2] + ahead * vz
        radius = math.sqrt((x - ox) ** 2 + (y - oy) ** 2 + (z - oz) ** 2)
        nx, ny, nz, above = _normal_and_height(x, y, z)
        for _ in range(_STEPS):
            # The circle meets the sphere tangent to the ellipsoid in closed form. d leads to that sphere's centre.
            depth = _TANGENT_RADIUS + above
            dx, dy, dz = x - depth * nx - ox, y - depth * ny - oy, z - depth * nz - oz
            along = dx * vx + dy * vy + dz * vz
            dx, dy, dz = dx - along * vx, dy - along * vy, dz - along * vz
            down = math.sqrt(dx**2 + dy**2 + dz**2)
            sx, sy, sz = vy * dz - vz * dy, vz * dx - vx * dz, vx * dy - vy * dx
            cos = (down**2 + along**2 + radius**2 - (_TANGENT_RADIUS + target[i]) ** 2) / (2 * radius * down)
            sin = math.copysign(np.sqrt(1 - cos**2), (x - ox) * sx + (y - oy) * sy + (z - oz) * sz)
            cos, sin = cos * radius / down, sin * radius / down
            x, y, z = ox + cos * dx + sin * sx, oy + cos * dy + sin * sy, oz + cos * dz + sin * sz
            nx, ny, nz, above = _normal_and_height(x, y, z)
            if abs(above - target[i]) < _CLOSE_ENOUGH:
                break
        east = math.degrees(math.atan2(ny, nx))
        moved[0, pixel] = -180.0 if east == 180 else east
        moved[1, pixel] = math.degrees(math.asin(nz))
        moved[2, pixel] = above


@compiled(error_model="numpy")
def _normal_and_height(x: float, y: float, z: float) -> tuple[float, float, float, float]:
    """The ellipsoid's normal under a point and the height above it, by Bowring's formula."""
    from_axis = math.sqrt(x**2 + y**2)
    cos, sin = from_axis * SEMI_MINOR, z * SEMI_MAJOR
    scale = 1 / math.sqrt(cos**2 + sin**2)
    cos = from_axis - ECCENTRICITY_2 * SEMI_MAJOR * (cos * scale) ** 3
    sin = z + ECCENTRICITY_2 / (1 - ECCENTRICITY_2) * SEMI_MINOR * (sin * scale) ** 3
    scale = 1 / math.sqrt(cos**2 + sin**2)
    cos, sin = cos * scale, sin * scale
    height = from_axis * cos + z * sin - SEMI_MAJOR * math.sqrt(1 - ECCENTRICITY_2 * sin**2)
    return x * cos / from_axis, y * cos / from_axis, sin, height
