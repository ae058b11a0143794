"""Outlines and centrelines to build scenes from, in (along-track, cross-track) metres."""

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
    return (along[0], cross[0]), (along[1], cross[0]), (along[1], cross[1]), (along[0], cross[1])


def circle(centre: Point, radius: float) -> tuple[Point, ...]:
    return points_of(shapely.Point(centre).buffer(radius, quad_segs=32))


def points_of(shape: shapely.Polygon | np.ndarray) -> tuple[Point, ...]:
    """A polygon's outer ring, or an array of points, as plain data."""
    points = shape if isinstance(shape, np.ndarray) else shapely.get_coordinates(shape.exterior)[:-1]
    return tuple((along, cross) for along, cross in points.tolist())


def shoreline(
    rng: np.random.Generator, centre: Point, area: float, elongation: float = 1.5, direction: float = 0.0
) -> shapely.Polygon:
    """A natural outline of this area in m², longest towards `direction` (radians from along-track to cross-track).

    An ellipse is sheared by ever shorter waves. Each shear is one-to-one, so bays form but the shore never crosses.
    """
    radius = np.sqrt(area / np.pi)
    angle = np.linspace(0, 2 * np.pi, int(np.clip(radius / 2, 128, 1000)), endpoint=False)
    shore = radius * (np.cos(angle) * elongation**0.5 + 1j * np.sin(angle) / elongation**0.5)
    for wavelength in np.geomspace(3.5 * radius, max(radius / 5, 180), 14):
        axis = np.exp(2j * np.pi * rng.random())
        amplitude = 0.07 * wavelength * (wavelength / radius) ** 0.15 * min(1, radius / 1200) ** 0.2
        shore += 1j * axis * amplitude * np.sin(2 * np.pi * ((shore / axis).real / wavelength + rng.random()))
    shore *= np.exp(1j * direction)
    polygon = shapely.Polygon(np.column_stack([shore.real, shore.imag]))
    middle, scale = shapely.get_coordinates(polygon.centroid), np.sqrt(area / polygon.area)
    return shapely.transform(polygon, lambda points: (points - middle) * scale + centre)


def laid_over(high: shapely.Polygon, low: shapely.Polygon, step: float, track: Track) -> shapely.Polygon:
    """`high`, moved away from nadir to where, standing `step` metres above `low`, it is seen at that lake's shore."""
    while high.distance(low) < 15:
        high = translate(high, 0, 10)
    seen_at = np.array(shapely.shortest_line(high, low).centroid.y)
    layover = track.ground_range(track.slant_range(seen_at, np.array(0.0)), np.array(step)) - seen_at
    return translate(high, 0, float(layover))


def meanders(
    rng: np.random.Generator, start: Point, length: float, valley: tuple[float, ...], wavelength: float, swing: float
) -> np.ndarray:
    """A sine-generated curve (Langbein and Leopold, 1966) whose bends vary in size and lean upstream.

    `valley` lists the mean direction from start to end, and `swing` is the usual departure from it, both in radians.
    """
    steps = round(length / 25)
    distance = (np.arange(steps) + 0.5) * length / steps
    phase = 2 * np.pi * np.cumsum(np.exp(0.3 * undulation(rng, distance, 1.7 * wavelength))) * length / steps
    phase /= wavelength
    amplitude = swing * (1 + 0.25 * undulation(rng, distance, 2.3 * wavelength))
    direction = np.interp(distance, np.linspace(0, length, len(valley)), valley)
    direction += amplitude * (np.sin(phase) + 0.07 * np.cos(3 * phase))
    moves = np.column_stack([np.cos(direction), np.sin(direction)]) * length / steps
    return np.vstack([[0, 0], np.cumsum(moves, axis=0)]) + start


def undulation(rng: np.random.Generator, distance: np.ndarray, wavelength: float) -> np.ndarray:
    """Smooth variation of unit variance, over about this wavelength."""
    wavelengths = wavelength * np.geomspace(0.6, 1.9, 4)
    return np.sin(2 * np.pi * (distance[:, None] / wavelengths + rng.random(4))).sum(axis=1) / np.sqrt(2)
