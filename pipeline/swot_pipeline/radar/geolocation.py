"""Height-constrained geolocation (LakeSP ATBD §3.6.1).

Height noise moves a pixel across track, but its *range* (its distance from the radar) and its *Doppler* (how far ahead
of the radar it lies) are accurate. The points that share those two form a circle around the spacecraft's velocity
vector. The pixel is slid along that circle to a smoother height, such as that of its lake.
"""

import math
from dataclasses import dataclass

import numpy as np

from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.numerics.ellipsoid import ECCENTRICITY_2, SEMI_MAJOR, SEMI_MINOR, point_to_cartesian
from swot_pipeline.numerics.kernels import compiled, in_parts, nan_array

_TANGENT_RADIUS = 6_371_000.0
"""Metres. Near one pixel, the ellipsoid is taken for a sphere of this radius that touches it there."""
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
    # One type and layout, so that the loop is compiled once.
    target = np.broadcast_to(target_height, len(pixels))
    target = np.require(target, np.float64, ["C", "W"])
    moved = nan_array(3, len(cloud))
    in_parts(
        _slide,
        len(pixels),
        pixels.astype(np.int32, copy=False),
        target,
        cloud["longitude"],
        cloud["latitude"],
        cloud["height"],
        cloud["tvp_index"],
        cloud.trajectory.position,
        forward,
        moved,
    )
    longitude, latitude, height = moved
    return Positions(longitude=longitude, latitude=latitude, height=height)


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
    """Fill the longitude, latitude and height in `moved`. Vectors are Earth-centred, and spelt out for speed."""
    for i in range(start, stop):
        pixel = pixels[i]
        record = tvp_index[pixel]
        if record < 0:
            continue
        x, y, z = point_to_cartesian(np.float64(longitude[pixel]), np.float64(latitude[pixel]), float(height[pixel]))
        sensor_x = sensor[record, 0]
        sensor_y = sensor[record, 1]
        sensor_z = sensor[record, 2]
        forward_x = forward[record, 0]
        forward_y = forward[record, 1]
        forward_z = forward[record, 2]

        # The circle's centre is the point of the line of flight that is abreast of the pixel.
        ahead = (x - sensor_x) * forward_x + (y - sensor_y) * forward_y + (z - sensor_z) * forward_z
        centre_x = sensor_x + ahead * forward_x
        centre_y = sensor_y + ahead * forward_y
        centre_z = sensor_z + ahead * forward_z
        radius = math.sqrt((x - centre_x) ** 2 + (y - centre_y) ** 2 + (z - centre_z) ** 2)

        up_x, up_y, up_z, above = _normal_and_height(x, y, z)
        for _ in range(_STEPS):
            # The circle meets a sphere in closed form, so take the sphere tangent to the ellipsoid under the pixel.
            # "down" leads from the circle's centre to that sphere's.
            depth = _TANGENT_RADIUS + above
            down_x = x - depth * up_x - centre_x
            down_y = y - depth * up_y - centre_y
            down_z = z - depth * up_z - centre_z
            # Keep only its part in the circle's plane.
            along = down_x * forward_x + down_y * forward_y + down_z * forward_z
            down_x -= along * forward_x
            down_y -= along * forward_y
            down_z -= along * forward_z
            down = math.sqrt(down_x**2 + down_y**2 + down_z**2)
            # "side" is forward × down: the plane's other axis, of the same length.
            side_x = forward_y * down_z - forward_z * down_y
            side_y = forward_z * down_x - forward_x * down_z
            side_z = forward_x * down_y - forward_y * down_x

            # The law of cosines gives the angle from "down" at which the circle is at the target height.
            target_radius = _TANGENT_RADIUS + target[i]
            cos = (down**2 + along**2 + radius**2 - target_radius**2) / (2 * radius * down)
            # Of the two such points, take the one on the pixel's own side of nadir.
            sideways = (x - centre_x) * side_x + (y - centre_y) * side_y + (z - centre_z) * side_z
            sin = math.copysign(np.sqrt(1 - cos**2), sideways)
            downs = cos * radius / down
            sides = sin * radius / down
            x = centre_x + downs * down_x + sides * side_x
            y = centre_y + downs * down_y + sides * side_y
            z = centre_z + downs * down_z + sides * side_z

            up_x, up_y, up_z, above = _normal_and_height(x, y, z)
            if abs(above - target[i]) < _CLOSE_ENOUGH:
                break

        # Longitude and latitude are the direction of the normal. Longitudes run from −180 up to, but not to, 180.
        east = math.degrees(math.atan2(up_y, up_x))
        moved[0, pixel] = -180.0 if east == 180 else east
        moved[1, pixel] = math.degrees(math.asin(up_z))
        moved[2, pixel] = above


@compiled(error_model="numpy")
def _normal_and_height(x: float, y: float, z: float) -> tuple[float, float, float, float]:
    """The ellipsoid's normal under a point and the height above it, by Bowring's formula."""
    from_axis = math.sqrt(x**2 + y**2)
    # First the parametric latitude, as a cosine and sine that `scale` brings to unit length.
    cos = from_axis * SEMI_MINOR
    sin = z * SEMI_MAJOR
    scale = 1 / math.sqrt(cos**2 + sin**2)
    # From that, the geodetic latitude.
    cos = from_axis - ECCENTRICITY_2 * SEMI_MAJOR * (cos * scale) ** 3
    sin = z + ECCENTRICITY_2 / (1 - ECCENTRICITY_2) * SEMI_MINOR * (sin * scale) ** 3
    scale = 1 / math.sqrt(cos**2 + sin**2)
    cos *= scale
    sin *= scale
    height = from_axis * cos + z * sin - SEMI_MAJOR * math.sqrt(1 - ECCENTRICITY_2 * sin**2)
    return x * cos / from_axis, y * cos / from_axis, sin, height
