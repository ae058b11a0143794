"""Outlines and centrelines to build scenes from, in (along-track, cross-track) metres.

Directions are in radians, from along-track towards cross-track.
"""

import numpy as np
import shapely
from shapely.affinity import translate

from swot_pipeline.simulate.geometry import Track
from swot_pipeline.simulate.spec import Point


def rectangle(along: Point, cross: Point) -> tuple[Point, ...]:
    """The outline between two along-track and two cross-track distances.

    >>> rectangle((0, 1), (5, 7))
    ((0, 5), (1, 5), (1, 7), (0, 7))
    """
    first, last = along
    near, far = cross
    return (first, near), (last, near), (last, far), (first, far)


def circle(centre: Point, radius: float) -> tuple[Point, ...]:
    """The outline of a circle, with 128 sides."""
    return points_of(shapely.Point(centre).buffer(radius, quad_segs=32))


def points_of(shape: shapely.Polygon | np.ndarray) -> tuple[Point, ...]:
    """A polygon's outer ring, or an array of points, as the tuples that a scene's description takes."""
    if isinstance(shape, np.ndarray):
        points = shape
    else:
        ring = shapely.get_coordinates(shape.exterior)
        points = ring[:-1]  # a ring ends by repeating its first point
    return tuple((along, cross) for along, cross in points.tolist())


def shoreline(
    rng: np.random.Generator, centre: Point, area: float, elongation: float = 1.5, direction: float = 0.0
) -> shapely.Polygon:
    """A natural outline of this area in m², `elongation` times as long towards `direction` as it is wide.

    An ellipse is sheared by ever shorter waves. Each shear is one-to-one, so bays form but the shore never crosses.
    """
    radius = np.sqrt(area / np.pi)
    vertices = int(np.clip(radius / 2, 128, 1000))
    angle = np.linspace(0, 2 * np.pi, vertices, endpoint=False)
    stretch = elongation**0.5
    # Points are complex numbers here, so that multiplying turns them.
    ellipse = np.cos(angle) * stretch + 1j * np.sin(angle) / stretch
    shore = radius * ellipse

    # Ponds have smoother shores than lakes.
    ruggedness = min(1, radius / 1200) ** 0.2
    shortest = max(radius / 5, 180)
    for wavelength in np.geomspace(3.5 * radius, shortest, 14):
        axis = np.exp(2j * np.pi * rng.random())
        amplitude = 0.07 * wavelength * (wavelength / radius) ** 0.15 * ruggedness
        along_axis = (shore / axis).real
        cycles = along_axis / wavelength + rng.random()
        across_axis = 1j * axis
        shore += across_axis * amplitude * np.sin(2 * np.pi * cycles)
    shore *= np.exp(1j * direction)

    polygon = shapely.Polygon(np.column_stack([shore.real, shore.imag]))
    middle = shapely.get_coordinates(polygon.centroid)
    scale = np.sqrt(area / polygon.area)
    return shapely.transform(polygon, lambda points: (points - middle) * scale + centre)


def laid_over(high: shapely.Polygon, low: shapely.Polygon, step: float, track: Track) -> shapely.Polygon:
    """Move the lake `high` to where the radar sees it touch the lake `low`, which is `step` metres lower.

    Higher water is nearer to the spacecraft, so it is imaged nearer to nadir than it is. Both are in the right swath.
    """
    # First put the two side by side, as they are to appear.
    while high.distance(low) < 15:
        high = translate(high, 0, 10)
    gap = shapely.shortest_line(high, low)
    seen_at = np.array(gap.centroid.y)

    # Then move the higher outwards, to where it has the same range.
    slant_range = track.slant_range(seen_at, np.array(0.0))
    layover = track.ground_range(slant_range, np.array(step)) - seen_at
    return translate(high, 0, float(layover))


def meanders(
    rng: np.random.Generator, start: Point, length: float, valley: tuple[float, ...], wavelength: float, swing: float
) -> np.ndarray:
    """A sine-generated curve (Langbein and Leopold, 1966) whose bends vary in size and lean upstream.

    In such a curve the direction swings as a sine of the distance travelled. `valley` lists the mean direction from
    start to end, and `swing` is the usual departure from it, both in radians.
    """
    steps = round(length / 25)
    distance = (np.arange(steps) + 0.5) * length / steps

    # The phase advances unevenly, so that bends differ in length.
    pace = np.exp(0.3 * undulation(rng, distance, 1.7 * wavelength))
    phase = 2 * np.pi * np.cumsum(pace) * length / steps
    phase /= wavelength
    variation = undulation(rng, distance, 2.3 * wavelength)
    amplitude = swing * (1 + 0.25 * variation)

    valley_distance = np.linspace(0, length, len(valley))
    direction = np.interp(distance, valley_distance, valley)
    lean = 0.07 * np.cos(3 * phase)
    direction += amplitude * (np.sin(phase) + lean)

    unit_moves = np.column_stack([np.cos(direction), np.sin(direction)])
    travelled = np.cumsum(unit_moves * length / steps, axis=0)
    return np.vstack([[0, 0], travelled]) + start


def undulation(rng: np.random.Generator, distance: np.ndarray, wavelength: float) -> np.ndarray:
    """Smooth variation of unit variance: four sine waves of about this wavelength, with random phases."""
    wavelengths = wavelength * np.geomspace(0.6, 1.9, 4)
    cycles = distance[:, None] / wavelengths + rng.random(4)
    waves = np.sin(2 * np.pi * cycles)
    # Each wave has a variance of a half.
    return waves.sum(axis=1) / np.sqrt(2)
