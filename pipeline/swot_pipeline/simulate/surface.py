"""What is on the ground: water bodies, their outlines and their levels. Nothing here knows of the radar.

A *level* is above the geoid and free of tides, as the products report it. A *height* is above the ellipsoid and has the
tides in it, as the radar sees it. Points are (along-track, cross-track) in metres, shaped (points, 2).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import KDTree

from swot_pipeline.errors import SwotError
from swot_pipeline.simulate.spec import Lake, River, SceneSpec

_STATION_SPACING = 20.0
"""Metres between *stations*, the points at which a centreline is sampled: about one image line."""


def build_surface(spec: SceneSpec) -> "Surface":
    """Draw the scene's water. Where waters overlap, lakes win over rivers, and then the first listed wins."""
    channels = [Channel(river) for river in spec.rivers]
    sources: list[Lake | Channel] = [*spec.lakes, *channels]
    outlines = [_lake_water(lake) for lake in spec.lakes]
    outlines += [channel.stretch(0, channel.length) for channel in channels]
    lake_count = len(spec.lakes)

    tree = shapely.STRtree(outlines)
    bodies = []
    for rank, source in enumerate(sources):
        water = outlines[rank]
        touching = sorted(tree.query(water, "intersects"))
        covering = [outlines[other] for other in touching if other < rank]
        if covering:
            water = water.difference(shapely.union_all(covering))
        if water.is_empty:
            which = f"lakes[{rank}]" if isinstance(source, Lake) else f"rivers[{rank - lake_count}]"
            raise SwotError(f"{which} lies wholly under islands or other water. Move it, or draw an island around it.")
        bodies.append(Body(water=water, source=source))

    # Lakes were drawn first, but rivers are numbered first.
    numbered = bodies[lake_count:] + bodies[:lake_count]
    return Surface(spec=spec, bodies=tuple(numbered))


@dataclass(frozen=True, eq=False)
class Surface:
    """The scene's water. A body's place in `bodies` is its `body_id`: rivers first, then lakes, as listed."""

    spec: SceneSpec
    bodies: tuple["Body", ...]

    def geoid(self, points: np.ndarray) -> np.ndarray:
        """The geoid's height above the ellipsoid."""
        geoid = self.spec.geoid
        return geoid.height + points @ [geoid.along_slope, geoid.cross_slope]

    def height(self, body: "Body", points: np.ndarray) -> np.ndarray:
        """The height of the body's water above the ellipsoid, at the time of the pass."""
        tides = self.spec.tides
        without_tides = body.level(points) + self.geoid(points)
        return without_tides + tides.solid_earth + tides.load + tides.pole

    def cross_slope(self, body_id: np.ndarray, points: np.ndarray) -> np.ndarray:
        """How fast each point's water rises to the right, over the ellipsoid."""
        slope = np.full(len(points), self.spec.geoid.cross_slope)
        rivers = self.bodies[: len(self.spec.rivers)]
        for index, river in enumerate(rivers):
            on_river = body_id == index
            slope[on_river] += river.cross_slope(points[on_river])
        return slope


@dataclass(frozen=True, eq=False)
class Body:
    """One lake or river, less what other water covers."""

    water: shapely.Geometry
    source: "Lake | Channel"

    def level(self, points: np.ndarray) -> np.ndarray:
        """The water level at these points. A river is level from bank to bank."""
        if isinstance(self.source, Lake):
            return np.full(len(points), self.source.level)
        return self.source.level(self.source.distance_of(points))

    def cross_slope(self, points: np.ndarray) -> np.ndarray:
        """How fast the level rises to the right."""
        if isinstance(self.source, Lake):
            return np.zeros(len(points))
        channel = self.source
        distance = channel.distance_of(points)
        # The rise over one metre of channel is its slope.
        slope = channel.graded_level(distance + 0.5) - channel.graded_level(distance - 0.5)
        upstream = channel.tangent(np.clip(distance, 0, channel.length))
        return slope * upstream[:, 1]


@dataclass(frozen=True, eq=False)
class Channel:
    """A river's geometry and profile. Every `distance` is in metres upstream along its centreline."""

    river: River

    @cached_property
    def _vertex_distance(self) -> np.ndarray:
        moves = np.diff(self.river.centreline, axis=0)
        lengths = np.hypot(moves[:, 0], moves[:, 1])
        return np.append(0, np.cumsum(lengths))

    @property
    def length(self) -> float:
        return float(self._vertex_distance[-1])

    def point(self, distance: np.ndarray) -> np.ndarray:
        """The centreline's points at these distances."""
        vertices = np.array(self.river.centreline)
        along = np.interp(distance, self._vertex_distance, vertices[:, 0])
        cross = np.interp(distance, self._vertex_distance, vertices[:, 1])
        return np.stack([along, cross], axis=-1)

    def tangent(self, distance: np.ndarray) -> np.ndarray:
        """Unit vectors that point upstream."""
        upstream = self.point(distance + _STATION_SPACING)
        downstream = self.point(distance - _STATION_SPACING)
        chord = upstream - downstream
        return chord / np.linalg.norm(chord, axis=-1, keepdims=True)

    def width(self, distance: np.ndarray) -> np.ndarray:
        """The width of the water, without its bars."""
        width = self.river.width
        pairs = width if isinstance(width, tuple) else [(0, width)]
        distances, widths = np.transpose(pairs)
        return np.interp(distance, distances, widths)

    def bar_width(self, distance: np.ndarray) -> np.ndarray:
        """The width of the island in mid-channel; 0 where there is none."""
        widths = np.zeros(np.shape(distance))
        for bar in self.river.bars:
            part = np.clip((distance - bar.start) / (bar.stop - bar.start), 0, 1)
            # A parabola: pointed at both ends, and of full width half way.
            widths = np.maximum(widths, bar.width * 4 * part * (1 - part))
        return widths

    def level(self, distance: np.ndarray) -> np.ndarray:
        """The water level, with the drop of every dam and fall downstream."""
        drops = sum(drop * (distance > at) for at, drop in self.river.steps)
        return self.graded_level(distance) + drops

    def graded_level(self, distance: np.ndarray) -> np.ndarray:
        """The level that the slopes alone give, without dams and falls."""
        slope = self.river.slope
        pairs = slope if isinstance(slope, tuple) else [(0, slope)]
        starts, slopes = np.transpose(pairs)
        # The first slope holds throughout, and each change of slope adds a ramp from where it starts.
        past_start = np.maximum(np.asarray(distance)[..., None] - starts[1:], 0)
        rise = slopes[0] * distance + past_start @ np.diff(slopes)
        return self.river.level + rise

    def stations(self, start: float, stop: float) -> np.ndarray:
        """Evenly spaced distances from `start` to `stop`, at most `_STATION_SPACING` apart."""
        count = int((stop - start) / _STATION_SPACING) + 2
        return np.linspace(start, stop, count)

    def stretch(self, start: float, stop: float, margin: float = 0.0) -> shapely.Geometry:
        """The channel's outline between two distances, widened on each bank by `margin`."""
        distance = self.stations(start, stop)
        bars = self.bar_width(distance)
        half_width = (self.width(distance) + bars) / 2 + margin
        channel = self._strip(distance, half_width)

        # Cutting at every station that has no bar leaves one long run of stations for each island.
        runs = np.split(np.arange(len(bars)), np.flatnonzero(bars == 0))
        islands = []
        for run in runs:
            if len(run) > 2:
                islands.append(self._strip(distance[run], bars[run] / 2))
        if not islands:
            return channel
        return channel.difference(shapely.union_all(islands))

    def _strip(self, distance: np.ndarray, half_width: np.ndarray) -> shapely.Geometry:
        """The area within `half_width` of the centreline."""
        normal = self.tangent(distance)[:, ::-1] * [-1, 1]
        to_bank = normal * half_width[:, None]
        centre = self.point(distance)
        one_bank = centre + to_bank
        other_bank = centre - to_bank
        ring = np.vstack([one_bank, other_bank[::-1]])
        # The inner bank of a tight bend may cross itself.
        return shapely.make_valid(shapely.Polygon(ring), method="structure", keep_collapsed=False)

    def distance_of(self, points: np.ndarray) -> np.ndarray:
        """How far upstream the nearest point of the centreline is."""
        stations, tree, tangents = self._station_index
        _, nearest = tree.query(points)
        from_station = points - tree.data[nearest]
        upstream_of_station = np.einsum("ij,ij->i", from_station, tangents[nearest])
        return stations[nearest] + upstream_of_station

    @cached_property
    def _station_index(self) -> tuple[np.ndarray, KDTree, np.ndarray]:
        stations = self.stations(0, self.length)
        tree = KDTree(self.point(stations))
        return stations, tree, self.tangent(stations)


def inside(outline: tuple[tuple[float, float], ...], points: np.ndarray) -> np.ndarray:
    """Which points are inside the outline."""
    polygon = shapely.Polygon(outline)
    first, _, last, _ = polygon.bounds
    # Outlines are small beside the scene, so this cheap test settles most points.
    along = points[:, 0]
    found = (along >= first) & (along <= last)
    found[found] = shapely.contains_xy(polygon, points[found])
    return found


def _lake_water(lake: Lake) -> shapely.Geometry:
    water = shapely.Polygon(lake.outline)
    if not lake.islands:
        return water
    islands = [shapely.Polygon(island) for island in lake.islands]
    return water.difference(shapely.union_all(islands))
