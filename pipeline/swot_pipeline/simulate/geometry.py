"""The flight and the radar's geometry.

The spacecraft keeps a constant height over a geodesic. Each image line is the plane through it that is square to its
velocity (zero Doppler). In that plane a pixel is a range and a look angle, and the phase measures the look angle.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pyproj
import shapely
from shapely.affinity import translate

from swot_pipeline.model.cloud import wrap
from swot_pipeline.numerics.ellipsoid import ECCENTRICITY_2, SEMI_MAJOR, east_north

ALTITUDE = 891_000.0
GROUND_SPEED = 6450.0
BASELINE = 10.0
WAVELENGTH = 0.008385803020979021
RANGE_SPACING = 0.7494811649861645
LINE_SPACING = 21.0
AZIMUTH_LOOKS = 7
"""Pulses averaged into a line. The trajectory has one record for each."""
LOOKS_TO_EFFECTIVE = 1.55
START_TIME = 770_000_000.0
"""Seconds since 2000 at along-track 0."""


@dataclass(frozen=True, eq=False)
class Platform:
    """The spacecraft at some instants. Earth-fixed vectors, shaped (instants, 3); `right` and `up` are unit."""

    position: np.ndarray
    velocity: np.ndarray
    right: np.ndarray
    up: np.ndarray

    def take(self, rows: np.ndarray) -> "Platform":
        return Platform(self.position[rows], self.velocity[rows], self.right[rows], self.up[rows])

    def antenna(self, sign: int) -> np.ndarray:
        """The +y antenna, on the right, or the −y one."""
        return self.position + sign * BASELINE / 2 * self.right

    def target(self, slant_range: np.ndarray, look: np.ndarray) -> np.ndarray:
        """The point on the range circle at this look angle: radians from nadir, positive to the right."""
        sideways, down = slant_range * np.sin(look), slant_range * np.cos(look)
        return self.position + sideways[:, None] * self.right - down[:, None] * self.up

    def phase(self, target: np.ndarray) -> np.ndarray:
        """The interferometric phase of an echo from this point, not flattened."""
        to_plus, to_minus = (np.linalg.norm(target - self.antenna(sign), axis=1) for sign in (1, -1))
        return -2 * np.pi * (to_plus - to_minus) / WAVELENGTH


@dataclass(frozen=True)
class Track:
    """The ground track, and the scene's (along-track, cross-track) frame that it defines."""

    origin: tuple[float, float]
    heading: float

    def platform(self, along: np.ndarray) -> Platform:
        position, up = self._above(along)
        step = 50.0
        velocity = (self._above(along + step)[0] - self._above(along - step)[0]) * GROUND_SPEED / (2 * step)
        right = np.cross(velocity, up)
        return Platform(position, velocity, right / np.linalg.norm(right, axis=1, keepdims=True), up)

    def _above(self, along: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        start = np.outer([*self.origin, self.heading], np.ones(len(along)))
        longitude, latitude, _ = pyproj.Geod(ellps="WGS84").fwd(start[0], start[1], start[2], along)
        position = _earth_fixed().transform(longitude, latitude, np.full(len(along), ALTITUDE))
        return np.column_stack(position), np.cross(*east_north(longitude, latitude))

    @cached_property
    def radius(self) -> float:
        """The ellipsoid's radius of curvature across the track. Its circle is right to centimetres over a tile."""
        factor = 1 - ECCENTRICITY_2 * np.sin(np.radians(self.origin[1])) ** 2
        east_west, north_south = SEMI_MAJOR / factor**0.5, SEMI_MAJOR * (1 - ECCENTRICITY_2) / factor**1.5
        heading = np.radians(self.heading)
        return float(1 / (np.sin(heading) ** 2 / north_south + np.cos(heading) ** 2 / east_west))

    def slant_range(self, cross: np.ndarray, height: np.ndarray) -> np.ndarray:
        chord = 2 * np.sin(cross / (2 * self.radius))
        return np.sqrt((ALTITUDE - height) ** 2 + (self.radius + ALTITUDE) * (self.radius + height) * chord**2)

    def ground_range(self, slant_range: np.ndarray, height: np.ndarray) -> np.ndarray:
        """The distance from nadir at which a range circle meets this height; 0 if it does not come down so far."""
        excess = np.maximum(slant_range**2 - (ALTITUDE - height) ** 2, 0)
        return 2 * self.radius * np.arcsin(np.sqrt(excess / ((self.radius + ALTITUDE) * (self.radius + height))) / 2)

    def look_angle(self, slant_range: np.ndarray, height: np.ndarray) -> np.ndarray:
        """Its magnitude, where a range circle meets this height."""
        arc = self.ground_range(slant_range, height) / self.radius
        return np.arcsin((self.radius + height) * np.sin(arc) / slant_range)

    def incidence(self, look: np.ndarray, height: np.ndarray) -> np.ndarray:
        """Signed as the look angle is."""
        return np.arcsin((self.radius + ALTITUDE) / (self.radius + height) * np.sin(look))

    def to_degrees(self, points: np.ndarray) -> np.ndarray:
        """Longitude and latitude of scene points; both are shaped (points, 2)."""
        platform, arc = self.platform(points[:, 0]), points[:, 1:] / self.radius
        down = ALTITUDE + self.radius * (1 - np.cos(arc))
        place = geodetic(platform.position + self.radius * np.sin(arc) * platform.right - down * platform.up)
        return np.column_stack([place.longitude, place.latitude])

    def to_map(self, areas: list[shapely.Geometry]) -> np.ndarray:
        """Scene areas as multipolygons in degrees, cut at 180°."""

        def unwrapped(points: np.ndarray) -> np.ndarray:
            degrees = self.to_degrees(points)
            degrees[:, 0] = wrap(degrees[:, 0] - self.origin[0]) + wrap(np.float64(self.origin[0]))
            return degrees

        # A straight edge in the scene is curved in degrees.
        mapped = shapely.transform(shapely.segmentize(np.array(areas, object), 200), unwrapped)
        mapped = shapely.make_valid(mapped, method="structure", keep_collapsed=False)
        return np.array([_cut_at_antimeridian(area) for area in mapped], object)


@dataclass(frozen=True, eq=False)
class Place:
    longitude: np.ndarray
    latitude: np.ndarray
    height: np.ndarray


def geodetic(points: np.ndarray) -> Place:
    x, y, z = points[:, 0], points[:, 1], points[:, 2]
    longitude, latitude, height = _earth_fixed().transform(xx=x, yy=y, zz=z, direction="INVERSE")
    return Place(longitude, latitude, height)


def time_at(along: np.ndarray) -> np.ndarray:
    return START_TIME + along / GROUND_SPEED


def line_centre(line: np.ndarray) -> np.ndarray:
    """Line k covers along-track distances from k to k + 1 line spacings."""
    return (line + 0.5) * LINE_SPACING


def polygons_of(area: shapely.Geometry) -> list[shapely.Polygon]:
    """Its parts, without the points and lines that clipping can leave."""
    return [part for part in shapely.get_parts(area) if part.area > 0]


def _cut_at_antimeridian(area: shapely.Geometry) -> shapely.MultiPolygon:
    west, _, east, _ = area.bounds
    pieces = [area]
    if west < -180 or east > 180:
        pieces = [translate(area, turn).intersection(shapely.box(-180, -90, 180, 90)) for turn in (-360, 0, 360)]
    return shapely.MultiPolygon([part for piece in pieces for part in polygons_of(piece)])


@cache
def _earth_fixed() -> pyproj.Transformer:
    return pyproj.Transformer.from_pipeline("+proj=cart +ellps=WGS84")
