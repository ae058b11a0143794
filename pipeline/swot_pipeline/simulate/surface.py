"""What is on the ground: water bodies, their outlines and their levels. Nothing here knows of the radar."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import KDTree

from swot_pipeline.errors import SwotError
from swot_pipeline.simulate.spec import Lake, River, SceneSpec

_STATION_SPACING = 20.0


@dataclass(frozen=True, eq=False)
class Channel:
    """A river's geometry and profile, by distance upstream."""

    river: River

    @cached_property
    def _vertex_distance(self) -> np.ndarray:
        return np.append(0, np.cumsum(np.hypot(*np.diff(self.river.centreline, axis=0).T)))

    @property
    def length(self) -> float:
        return float(self._vertex_distance[-1])

    def point(self, distance: np.ndarray) -> np.ndarray:
        along, cross = np.transpose(self.river.centreline)
        return np.stack([np.interp(distance, self._vertex_distance, axis) for axis in (along, cross)], axis=-1)

    def tangent(self, distance: np.ndarray) -> np.ndarray:
        chord = self.point(distance + _STATION_SPACING) - self.point(distance - _STATION_SPACING)
        return chord / np.linalg.norm(chord, axis=-1, keepdims=True)

    def width(self, distance: np.ndarray) -> np.ndarray:
        width = self.river.width
        at, widths = np.transpose(width if isinstance(width, tuple) else [(0, width)])
        return np.interp(distance, at, widths)

    def bar_width(self, distance: np.ndarray) -> np.ndarray:
        widths = np.zeros(np.shape(distance))
        for bar in self.river.bars:
            part = np.clip((distance - bar.start) / (bar.stop - bar.start), 0, 1)
            widths = np.maximum(widths, bar.width * 4 * part * (1 - part))
        return widths

    def level(self, distance: np.ndarray) -> np.ndarray:
        return self.graded_level(distance) + sum(drop * (distance > at) for at, drop in self.river.steps)

    def graded_level(self, distance: np.ndarray) -> np.ndarray:
        """The level without its steps."""
        slope = self.river.slope
        starts, slopes = np.transpose(slope if isinstance(slope, tuple) else [(0, slope)])
        rise = slopes[0] * distance + np.maximum(np.asarray(distance)[..., None] - starts[1:], 0) @ np.diff(slopes)
        return self.river.level + rise

    def stations(self, start: float, stop: float) -> np.ndarray:
        return np.linspace(start, stop, int((stop - start) / _STATION_SPACING) + 2)

    def stretch(self, start: float, stop: float, margin: float = 0.0) -> shapely.Geometry:
        """The channel between two distances, widened on each bank by `margin`."""
        distance = self.stations(start, stop)
        bars = self.bar_width(distance)
        channel = self._ribbon(distance, (self.width(distance) + bars) / 2 + margin)
        runs = np.split(np.arange(len(bars)), np.flatnonzero(bars == 0))
        islands = [self._ribbon(distance[run], bars[run] / 2) for run in runs if len(run) > 2]
        return channel.difference(shapely.union_all(islands)) if islands else channel

    def _ribbon(self, distance: np.ndarray, half_width: np.ndarray) -> shapely.Geometry:
        to_bank = self.tangent(distance)[:, ::-1] * [-1, 1] * half_width[:, None]
        centre = self.point(distance)
        banks = shapely.Polygon(np.vstack([centre + to_bank, (centre - to_bank)[::-1]]))
        return shapely.make_valid(banks, method="structure", keep_collapsed=False)

    def distance_of(self, points: np.ndarray) -> np.ndarray:
        """How far upstream the nearest point of the centreline is."""
        stations, tree, tangents = self._index
        nearest = tree.query(points)[1]
        return stations[nearest] + np.einsum("ij,ij->i", points - tree.data[nearest], tangents[nearest])

    @cached_property
    def _index(self) -> tuple[np.ndarray, KDTree, np.ndarray]:
        stations = self.stations(0, self.length)
        return stations, KDTree(self.point(stations)), self.tangent(stations)


@dataclass(frozen=True, eq=False)
class Body:
    """One lake or river, less what other water covers."""

    water: shapely.Geometry
    source: Lake | Channel

    def level(self, points: np.ndarray) -> np.ndarray:
        if isinstance(self.source, Lake):
            return np.full(len(points), self.source.level)
        return self.source.level(self.source.distance_of(points))

    def cross_slope(self, points: np.ndarray) -> np.ndarray:
        """How fast the level rises to the right."""
        if isinstance(self.source, Lake):
            return np.zeros(len(points))
        distance = self.source.distance_of(points)
        slope = self.source.graded_level(distance + 0.5) - self.source.graded_level(distance - 0.5)
        return slope * self.source.tangent(np.clip(distance, 0, self.source.length))[:, 1]


@dataclass(frozen=True, eq=False)
class Surface:
    """The scene's water. A body's place in `bodies` is its `body_id`: rivers first, then lakes, as listed."""

    spec: SceneSpec
    bodies: tuple[Body, ...]

    def geoid(self, points: np.ndarray) -> np.ndarray:
        geoid = self.spec.geoid
        return geoid.height + points @ [geoid.along_slope, geoid.cross_slope]

    def height(self, body: Body, points: np.ndarray) -> np.ndarray:
        """Of the body's water above the ellipsoid, at the time of the pass."""
        tides = self.spec.tides
        return body.level(points) + self.geoid(points) + tides.solid_earth + tides.load + tides.pole

    def cross_slope(self, body_id: np.ndarray, points: np.ndarray) -> np.ndarray:
        """How fast each point's water rises to the right, over the ellipsoid."""
        slope = np.full(len(points), self.spec.geoid.cross_slope)
        for index, river in enumerate(self.bodies[: len(self.spec.rivers)]):
            slope[body_id == index] += river.cross_slope(points[body_id == index])
        return slope


def build_surface(spec: SceneSpec) -> Surface:
    channels = [Channel(river) for river in spec.rivers]
    sources: list[Lake | Channel] = [*spec.lakes, *channels]
    outlines = [_lake_water(lake) for lake in spec.lakes] + [each.stretch(0, each.length) for each in channels]
    tree, bodies = shapely.STRtree(outlines), []
    for rank, (source, outline) in enumerate(zip(sources, outlines, strict=True)):
        covering = [outlines[other] for other in sorted(tree.query(outline, "intersects")) if other < rank]
        water = outline.difference(shapely.union_all(covering)) if covering else outline
        if water.is_empty:
            which = f"lakes[{rank}]" if isinstance(source, Lake) else f"rivers[{rank - len(spec.lakes)}]"
            raise SwotError(f"{which} lies wholly under islands or other water. Move it, or draw an island around it.")
        bodies.append(Body(water, source))
    return Surface(spec, (*bodies[len(spec.lakes) :], *bodies[: len(spec.lakes)]))


def _lake_water(lake: Lake) -> shapely.Geometry:
    water = shapely.Polygon(lake.outline)
    return water.difference(shapely.union_all([*map(shapely.Polygon, lake.islands)])) if lake.islands else water


def inside(outline: tuple[tuple[float, float], ...], points: np.ndarray) -> np.ndarray:
    """Which points are inside the outline."""
    polygon = shapely.Polygon(outline)
    first, _, last, _ = polygon.bounds
    # Patches are small, so most points are settled without asking GEOS.
    found = (points[:, 0] >= first) & (points[:, 0] <= last)
    found[found] = shapely.contains_xy(polygon, points[found])
    return found
