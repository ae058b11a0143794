"""A random landscape that fills one swath: rivers side by side, lakes between them, and priors that are not exact.

The rivers are wide and narrow, braided and dammed, each with its own errors in SWORD. Everything is drawn from one
random stream, so changing the order of any two draws changes the landscape.
"""

from collections.abc import Iterator

import numpy as np
import shapely
from shapely.affinity import scale, translate

from swot_pipeline.simulate.scenes.shapes import meanders, points_of, shoreline, undulation
from swot_pipeline.simulate.spec import Bar, Errors, Geoid, Lake, Outline, Reach, River, RiverPrior, SceneSpec, Tides
from swot_pipeline.simulate.surface import Channel
from swot_pipeline.units import KM2

# The landscape's extent along and across track, and the distance between its valleys, in metres.
_LENGTH = 44_000.0
_NEAR = 10_500.0
_FAR = 59_500.0
_VALLEY_SPACING = 4200.0
_KINDS = ("plain", "braided", "plain", "dammed", "narrow", "plain", "moved", "plain")
"""Neighbouring valleys take these kinds of river in turn. A moved river has left its line in SWORD."""
_LAKE_SIZES = ((9, 1.05, 2.5), (148, 0.064, 0.6), (25, 0.01, 0.06))
"""How many lakes, and their least and greatest area in km²."""
_DRY_LAKES = 5


def random_landscape(rng: np.random.Generator, side: int, direction: float, errors: Errors) -> SceneSpec:
    """`side` is 1 for the right swath or -1 for the left. Valleys run towards `direction`, radians from along-track."""
    extent = shapely.box(0, side * _NEAR, _LENGTH, side * _FAR)
    main_rivers = [Channel(river) for river in random_rivers(rng, extent, direction)]
    tributaries = [Channel(random_tributary(rng, main)) for main in main_rivers]
    channels = main_rivers + tributaries
    river_waters = [channel.stretch(0, channel.length) for channel in channels]

    # As in nature, the number of lakes larger than an area falls as one over that area.
    areas = []
    for count, least, most in _LAKE_SIZES:
        for _ in range(count):
            areas.append(KM2 / rng.uniform(1 / most, 1 / least))

    placer = _LakePlacer(rng, extent, main_rivers, river_waters)
    lakes = [placer.lake(area) for area in areas]
    dry_lakes = []
    for _ in range(_DRY_LAKES):
        outline = placer.place(area=rng.uniform(3e4, 3e5))
        dry_lakes.append(points_of(outline))

    return SceneSpec(
        rivers=tuple(channel.river for channel in channels),
        lakes=tuple(lakes),
        dry_lakes=tuple(dry_lakes),
        errors=errors,
        land_buffer=2,
        geoid=Geoid(
            height=rng.uniform(-40, 50),
            along_slope=rng.normal(0, 2e-5),
            cross_slope=rng.normal(0, 2e-5),
        ),
        tides=Tides(
            solid_earth=rng.uniform(-0.2, 0.3),
            load=rng.normal(0, 0.015),
            pole=rng.normal(0, 0.005),
        ),
        origin=(rng.uniform(-170, 170), rng.uniform(-55, 65)),
        heading=rng.choice([13.0, 167.0]),  # an ascending or a descending pass
    )


def random_rivers(rng: np.random.Generator, extent: shapely.Polygon, direction: float) -> Iterator[River]:
    """A river in each of the parallel valleys that cross the extent."""
    # Points are complex numbers here, so that multiplying turns them.
    ahead = np.exp(1j * direction)
    middle = complex(extent.centroid.x, extent.centroid.y)
    inner = extent.buffer(-700)
    turn = int(rng.integers(len(_KINDS)))
    offsets = (np.arange(-9, 9) + rng.random()) * _VALLEY_SPACING
    for offset in offsets:
        # A line far longer than the extent, flowing either way.
        along_valley = np.array([-1e5, 1e5]) * rng.choice([-1, 1])
        ends = middle + ahead * (1j * offset + along_valley)
        line = shapely.LineString(np.column_stack([ends.real, ends.imag]))
        valley = line.intersection(inner)
        # A shorter valley would not hold one whole reach.
        if valley.length > 9000:
            turn += 1
            kind = _KINDS[turn % len(_KINDS)]
            yield _river(rng, valley, kind, mouth_level=100 + 3e-4 * offset)


def random_tributary(rng: np.random.Generator, main: Channel) -> River:
    """A steeper stream that SWORD does not list."""
    joins_at = np.array([rng.uniform(0.2, 0.8) * main.length])
    mouth = tuple(main.point(joins_at)[0])
    along, cross = main.tangent(joins_at)[0]
    bank = rng.choice([-1, 1])
    away = np.arctan2(cross, along) + bank * rng.uniform(0.6, 1.3)
    centreline = meanders(rng, mouth, length=1500, valley=(away, away), wavelength=900, swing=0.4)
    return River(
        centreline=points_of(centreline),
        width=rng.uniform(40, 90),
        level=main.level(joins_at)[0],
        slope=rng.uniform(5e-4, 2.5e-3),
        in_sword=False,
    )


def _river(rng: np.random.Generator, valley: shapely.LineString, kind: str, mouth_level: float) -> River:
    if kind == "narrow":
        # Under the 100 m to which the mission's requirements apply.
        width = rng.uniform(50, 90)
    else:
        extra_width = min(rng.exponential(55), 250)
        width = 105 + extra_width
    swing = 0.3 if kind == "braided" else rng.uniform(0.4, 0.85)
    centreline = _centreline(rng, valley, width, swing)
    length = shapely.LineString(centreline).length

    # Width and slope each vary over a short and a long distance.
    distance = np.arange(0, length, 400)
    log_width = 0.12 * undulation(rng, distance, 1500)
    log_width += 0.06 * undulation(rng, distance, 9000)
    widths = width * np.exp(log_width)
    log_slope = 0.35 * undulation(rng, distance, 14_000)
    log_slope += 0.35 * undulation(rng, distance, 2500)
    usual_slope = np.clip(rng.lognormal(np.log(2e-4), 0.8), 3e-5, 1e-3)
    slopes = np.exp(log_slope) * usual_slope

    node_count = round(length / 200)
    reaches, nodes_below_dam = _reaches(node_count, dammed=kind == "dammed")
    steps = []
    if nodes_below_dam:
        dam_distance = nodes_below_dam * length / node_count
        steps.append((dam_distance, rng.uniform(2, 6)))
    bars = _bars(rng, length, width) if kind == "braided" else ()

    shift_std = 0.8 * width if kind == "moved" else 20
    prior = RiverPrior(
        shift=tuple(rng.normal(0, shift_std, 2)),
        width_factor=rng.lognormal(0, 0.2),
        level_error=rng.normal(0, 2),
        slope_factor=rng.lognormal(0, 0.3),
        level_noise=0.5,
    )
    return River(
        centreline=points_of(centreline),
        width=points_of(np.column_stack([distance, widths])),
        level=mouth_level,
        slope=points_of(np.column_stack([distance, slopes])),
        steps=tuple(steps),
        bars=bars,
        reaches=reaches,
        prior=prior,
    )


def _centreline(rng: np.random.Generator, valley: shapely.LineString, width: float, swing: float) -> np.ndarray:
    """Meanders, with their drift taken out so that they keep to the valley."""
    # Draw more than enough along the x axis, and cut it to the valley's length. Wider rivers have longer bends.
    wavelength = max(14 * width, 1500)
    curve = meanders(rng, start=(0, 0), length=1.5 * valley.length, valley=(0, 0), wavelength=wavelength, swing=swing)
    x, y = curve[curve[:, 0] <= valley.length].T
    degree = 2 + int(valley.length // 8000)
    drift = np.polynomial.Polynomial.fit(x, y, degree)
    y = y - drift(x)

    # Turn the x axis onto the valley.
    start, end = (complex(x, y) for x, y in valley.coords)
    line = start + (x + 1j * y) * (end - start) / valley.length
    return np.column_stack([line.real, line.imag])


def _reaches(nodes: int, dammed: bool) -> tuple[tuple[Reach, ...], int]:
    """Reaches of about 10 km, and how many nodes lie below the dam; 0 if there is none."""
    parts = np.array_split(np.arange(nodes), max(1, nodes // 45))
    reaches = [Reach(nodes=len(part)) for part in parts]
    if not dammed or len(reaches) < 2:
        return tuple(reaches), 0
    # The first reach gives its last two nodes to a dam reach, and the drop lies between those two.
    first_count = reaches[0].nodes
    reaches[:1] = [Reach(nodes=first_count - 2), Reach(nodes=2, type=4)]
    return tuple(reaches), first_count - 1


def _bars(rng: np.random.Generator, length: float, width: float) -> tuple[Bar, ...]:
    """A chain of islands along a braided river."""
    bars: list[Bar] = []
    start = rng.uniform(200, 800)
    while True:
        stop = start + rng.uniform(600, 1800)
        if stop >= length:
            return tuple(bars)
        bar_width = width * rng.uniform(0.4, 1.4)
        bars.append(Bar(start=start, stop=stop, width=bar_width))
        start = stop + rng.uniform(50, 500)


class _LakePlacer:
    """Finds room for one lake after another, clear of the rivers and of the lakes before it."""

    def __init__(
        self, rng: np.random.Generator, extent: shapely.Polygon, channels: list[Channel], rivers: list[shapely.Geometry]
    ) -> None:
        self._rng = rng
        self._extent = extent
        # The rivers' outlines, and then each lake's as it is placed.
        self._taken = list(rivers)
        self._river_count = len(rivers)
        shapely.prepare(rivers)

        points = []
        levels = []
        for channel in channels:
            distance = channel.stations(0, channel.length)[::10]
            points.append(channel.point(distance))
            levels.append(channel.level(distance))
        self._river_points = np.vstack(points)
        self._river_levels = np.concatenate(levels)

    def lake(self, area: float) -> Lake:
        """A lake of this area in m², usually a little above the nearest river."""
        rng = self._rng
        outline = self.place(area)
        centre = shapely.get_coordinates(outline.centroid)
        to_river = np.linalg.norm(self._river_points - centre, axis=1)
        river_level = self._river_levels[to_river.argmin()]
        islands = []
        if area > 4e5 and rng.random() < 0.4:
            island = shoreline(rng, tuple(centre[0]), 0.03 * area)
            islands.append(points_of(island))
        return Lake(
            outline=points_of(outline),
            level=river_level + rng.lognormal(0.7, 0.8) - 0.5,
            islands=tuple(islands),
            priors=self._priors(outline),
            prior_level_error=rng.normal(0, 1.5),
        )

    def place(self, area: float) -> shapely.Polygon:
        """Draw an outline, and try places for it until one is free."""
        rng = self._rng
        outline = shoreline(
            rng,
            centre=(0, 0),
            area=area,
            elongation=rng.uniform(1, 3),
            direction=rng.uniform(0, np.pi),
        )
        where = rng.random()
        while True:
            along, cross = self._candidate_centre(area, where)
            placed = translate(outline, along, cross)
            with_bank = placed.convex_hull.buffer(30, quad_segs=2)
            if self._extent.contains(placed) and not shapely.intersects(self._taken, with_bank).any():
                self._taken.append(placed)
                return placed

    def _candidate_centre(self, area: float, where: float) -> np.ndarray:
        """By `where`, from 0 to 1, a third of the lakes are put beside a river, and a sixth beside another lake."""
        rng = self._rng
        west, south, east, north = self._extent.bounds
        anywhere = rng.uniform((west, south), (east, north))
        if where < 1 / 3:
            scatter = 150 + area**0.5 / 2
            return rng.choice(self._river_points) + rng.normal(0, scatter, 2)
        if where < 1 / 2 and len(self._taken) > self._river_count:
            other = self._taken[rng.integers(self._river_count, len(self._taken))]
            scatter = (area + other.area) ** 0.5 / 2
            return shapely.get_coordinates(other.centroid)[0] + rng.normal(0, scatter, 2)
        return anywhere

    def _priors(self, outline: shapely.Polygon) -> tuple[Outline, ...]:
        """The lake as the database has it: stretched and shifted a little, or now and then missing."""
        rng = self._rng
        if rng.random() < 0.04:
            return ()
        along_factor, cross_factor = rng.lognormal(0, 0.1, 2)
        along_shift, cross_shift = rng.normal(0, 20, 2)
        stretched = scale(outline, along_factor, cross_factor)
        shifted = translate(stretched, along_shift, cross_shift)
        return (points_of(shifted),)
