"""The flight and the radar's geometry.

The spacecraft keeps a constant height over a geodesic, its *ground track*. *Nadir* is the point right below it. Each
line of the radar image is the plane through the spacecraft that is square to its velocity (zero Doppler).

In that plane, a pixel has a *slant range*, its distance from the spacecraft, and a *look angle* from nadir. All points
of one slant range form a *range circle*. The radar gets the range from the echo's delay, and the look angle from the
difference in phase between its two antennas.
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
"""Metres above the ellipsoid."""
GROUND_SPEED = 6450.0
"""Of the nadir point, in m/s."""
BASELINE = 10.0
"""Metres between the two antennas."""
WAVELENGTH = 0.008385803020979021
"""Metres: Ka band."""
RANGE_SPACING = 0.7494811649861645
"""Metres of slant range from one pixel to the next."""
LINE_SPACING = 21.0
"""Metres along track from one image line to the next."""
AZIMUTH_LOOKS = 7
"""Pulses averaged into a line. The trajectory has one record for each."""
LOOKS_TO_EFFECTIVE = 1.55
"""Neighbouring pulses are correlated: this many count as one independent look."""
START_TIME = 770_000_000.0
"""Seconds since 2000 at along-track 0."""


@dataclass(frozen=True)
class Track:
    """The ground track, and the scene's (along-track, cross-track) frame that it defines."""

    origin: tuple[float, float]
    """Longitude and latitude of nadir at along-track 0."""
    heading: float
    """Degrees clockwise from north, at the origin."""

    def platform(self, along: np.ndarray) -> "Platform":
        """The spacecraft at these along-track distances."""
        position, up = self._above(along)
        step = 50.0  # metres, for a central difference
        ahead, _ = self._above(along + step)
        behind, _ = self._above(along - step)
        velocity = (ahead - behind) * GROUND_SPEED / (2 * step)
        right = np.cross(velocity, up)
        right = right / np.linalg.norm(right, axis=1, keepdims=True)
        return Platform(position=position, velocity=velocity, right=right, up=up)

    def _above(self, along: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The spacecraft's Earth-fixed position, and the unit vector that points up from it."""
        ones = np.ones(len(along))
        longitude, latitude, _ = pyproj.Geod(ellps="WGS84").fwd(
            lons=self.origin[0] * ones,
            lats=self.origin[1] * ones,
            az=self.heading * ones,
            dist=along,
        )
        position = _earth_fixed().transform(longitude, latitude, ALTITUDE * ones)
        east, north = east_north(longitude, latitude)
        return np.column_stack(position), np.cross(east, north)

    @cached_property
    def radius(self) -> float:
        """The ellipsoid's radius of curvature across the track. Its circle is right to centimetres over a tile."""
        latitude = np.radians(self.origin[1])
        factor = 1 - ECCENTRICITY_2 * np.sin(latitude) ** 2
        east_west = SEMI_MAJOR / factor**0.5
        north_south = SEMI_MAJOR * (1 - ECCENTRICITY_2) / factor**1.5
        # Euler's formula, in the direction square to the heading.
        heading = np.radians(self.heading)
        curvature = np.sin(heading) ** 2 / north_south + np.cos(heading) ** 2 / east_west
        return float(1 / curvature)

    def slant_range(self, cross: np.ndarray, height: np.ndarray) -> np.ndarray:
        """The distance from the spacecraft to a point at this cross-track distance and height."""
        # The law of cosines in the triangle of spacecraft, point and centre of curvature, by its half angle.
        chord = 2 * np.sin(cross / (2 * self.radius))
        radii = (self.radius + ALTITUDE) * (self.radius + height)
        return np.sqrt((ALTITUDE - height) ** 2 + radii * chord**2)

    def ground_range(self, slant_range: np.ndarray, height: np.ndarray) -> np.ndarray:
        """The distance from nadir at which a range circle meets this height; 0 if it does not come down so far."""
        excess = np.maximum(slant_range**2 - (ALTITUDE - height) ** 2, 0)
        radii = (self.radius + ALTITUDE) * (self.radius + height)
        chord = np.sqrt(excess / radii)
        return 2 * self.radius * np.arcsin(chord / 2)

    def look_angle(self, slant_range: np.ndarray, height: np.ndarray) -> np.ndarray:
        """The unsigned look angle, in radians, at which a range circle meets this height."""
        arc = self.ground_range(slant_range, height) / self.radius
        sideways = (self.radius + height) * np.sin(arc)
        return np.arcsin(sideways / slant_range)

    def incidence(self, look: np.ndarray, height: np.ndarray) -> np.ndarray:
        """The angle between the beam and the vertical at the ground. It has the look angle's sign."""
        ratio = (self.radius + ALTITUDE) / (self.radius + height)
        return np.arcsin(ratio * np.sin(look))

    def to_degrees(self, points: np.ndarray) -> np.ndarray:
        """Longitude and latitude of scene points; both are shaped (points, 2)."""
        platform = self.platform(points[:, 0])
        arc = points[:, 1:] / self.radius
        sideways = self.radius * np.sin(arc)
        down = ALTITUDE + self.radius * (1 - np.cos(arc))
        place = geodetic(platform.position + sideways * platform.right - down * platform.up)
        return np.column_stack([place.longitude, place.latitude])

    def to_map(self, areas: list[shapely.Geometry]) -> np.ndarray:
        """Scene areas as multipolygons in degrees, cut at 180°."""

        def unwrapped(points: np.ndarray) -> np.ndarray:
            # Longitudes run on past ±180°, so that no outline jumps round the globe before it is cut.
            degrees = self.to_degrees(points)
            from_origin = wrap(degrees[:, 0] - self.origin[0])
            degrees[:, 0] = from_origin + wrap(np.float64(self.origin[0]))
            return degrees

        # A straight edge in the scene is curved in degrees, so it gets a vertex every 200 m.
        detailed = shapely.segmentize(np.array(areas, object), 200)
        mapped = shapely.transform(detailed, unwrapped)
        mapped = shapely.make_valid(mapped, method="structure", keep_collapsed=False)
        return np.array([_cut_at_antimeridian(area) for area in mapped], object)


@dataclass(frozen=True, eq=False)
class Platform:
    """The spacecraft at some instants. Earth-fixed vectors, shaped (instants, 3); `right` and `up` are unit."""

    position: np.ndarray
    velocity: np.ndarray
    right: np.ndarray
    up: np.ndarray

    def take(self, rows: np.ndarray) -> "Platform":
        """The spacecraft at these of its instants, which may repeat."""
        return Platform(
            position=self.position[rows],
            velocity=self.velocity[rows],
            right=self.right[rows],
            up=self.up[rows],
        )

    def antenna(self, sign: int) -> np.ndarray:
        """The position of the +y antenna, on the right, for a `sign` of 1; of the −y antenna for −1."""
        return self.position + sign * BASELINE / 2 * self.right

    def target(self, slant_range: np.ndarray, look: np.ndarray) -> np.ndarray:
        """The point on the range circle at this look angle: radians from nadir, positive to the right."""
        sideways = slant_range * np.sin(look)
        down = slant_range * np.cos(look)
        return self.position + sideways[:, None] * self.right - down[:, None] * self.up

    def phase(self, target: np.ndarray) -> np.ndarray:
        """The interferometric phase of an echo from this point, with no reference surface's phase taken off."""
        to_plus = np.linalg.norm(target - self.antenna(1), axis=1)
        to_minus = np.linalg.norm(target - self.antenna(-1), axis=1)
        return -2 * np.pi * (to_plus - to_minus) / WAVELENGTH


@dataclass(frozen=True, eq=False)
class Place:
    """Points in degrees, with their heights in metres above the ellipsoid."""

    longitude: np.ndarray
    latitude: np.ndarray
    height: np.ndarray


def geodetic(points: np.ndarray) -> Place:
    """Convert Earth-fixed points, shaped (points, 3), to longitude, latitude and height."""
    longitude, latitude, height = _earth_fixed().transform(
        xx=points[:, 0],
        yy=points[:, 1],
        zz=points[:, 2],
        direction="INVERSE",
    )
    return Place(longitude=longitude, latitude=latitude, height=height)


def time_at(along: np.ndarray) -> np.ndarray:
    """When the spacecraft passes these along-track distances, in seconds since 2000."""
    return START_TIME + along / GROUND_SPEED


def line_centre(line: np.ndarray) -> np.ndarray:
    """The along-track distance of each line's middle. Line k runs from k to k + 1 line spacings."""
    return (line + 0.5) * LINE_SPACING


def polygons_of(area: shapely.Geometry) -> list[shapely.Polygon]:
    """The polygons of an area, without the points and lines that clipping can leave."""
    return [part for part in shapely.get_parts(area) if part.area > 0]


def _cut_at_antimeridian(area: shapely.Geometry) -> shapely.MultiPolygon:
    west, _, east, _ = area.bounds
    if not (west < -180 or east > 180):
        return shapely.MultiPolygon(polygons_of(area))
    globe = shapely.box(-180, -90, 180, 90)
    parts = []
    for turn in (-360, 0, 360):
        shifted = translate(area, turn)
        parts += polygons_of(shifted.intersection(globe))
    return shapely.MultiPolygon(parts)


@cache
def _earth_fixed() -> pyproj.Transformer:
    """From longitude, latitude and height to x, y and z from the Earth's centre."""
    return pyproj.Transformer.from_pipeline("+proj=cart +ellps=WGS84")
