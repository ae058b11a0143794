"""A random landscape that fills one swath: rivers side by side, lakes between them, and priors that are not exact.

Random rivers: wide and narrow, braided and dammed, each with its own errors in SWORD.
"""

from collections.abc import Iterator

import numpy as np
import shapely
from shapely.affinity import scale, translate

from swot_pipeline.simulate.scenes.shapes import meanders, points_of, shoreline, undulation
from swot_pipeline.simulate.spec import Bar, Errors, Geoid, Lake, Outline, Reach, River, RiverPrior, SceneSpec, Tides
from swot_pipeline.simulate.surface import Channel

_VALLEY_SPACING = 4200.0
_KINDS = ("plain", "braided", "plain", "dammed", "narrow", "plain", "moved", "plain")
_LENGTH, _NEAR, _FAR = 44_000.0, 10_500.0, 59_500.0
_LAKE_SIZES = ((9, 1.05, 2.5), (148, 0.064, 0.6), (25, 0.01, 0.06))
"""How many lakes, and their least and greatest area in km²."""
_DRY_LAKES = 5


def random_rivers(rng: np.random.Generator, extent: shapely.Polygon, direction: float) -> Iterator[River]:
    """One in each of the parallel valleys that cross the extent."""
    ahead, middle = np.exp(1j * direction), complex(*extent.centroid.coords[0])
    inner, kind = extent.buffer(-700), int(rng.integers(len(_KINDS)))
    for offset in (np.arange(-9, 9) + rng.random()) * _VALLEY_SPACING:
        ends = middle + ahead * (1j * offset + np.array([-1e5, 1e5]) * rng.choice([-1, 1]))
        valley = shapely.LineString(np.column_stack([ends.real, ends.imag])).intersection(inner)
        if valley.length > 9000:
            kind += 1
            yield _river(rng, valley, _KINDS[kind % len(_KINDS)], base=100 + 3e-4 * offset)


def random_tributary(rng: np.random.Generator, main: Channel) -> River:
    """A steeper stream that SWORD does not list."""
    joins = np.array([rng.uniform(0.2, 0.8) * main.length])
    along, cross = main.tangent(joins)[0]
    away = np.arctan2(cross, along) + rng.choice([-1, 1]) * rng.uniform(0.6, 1.3)
    return River(
        centreline=points_of(meanders(rng, tuple(main.point(joins)[0]), 1500, (away, away), 900, 0.4)),
        width=rng.uniform(40, 90),
        level=main.level(joins)[0],
        slope=rng.uniform(5e-4, 2.5e-3),
        in_sword=False,
    )


def _river(rng: np.random.Generator, valley: shapely.LineString, kind: str, base: float) -> River:
    width = rng.uniform(50, 90) if kind == "narrow" else 105 + min(rng.exponential(55), 250)
    centreline = _centreline(rng, valley, width, swing=0.3 if kind == "braided" else rng.uniform(0.4, 0.85))
    length = shapely.LineString(centreline).length
    at = np.arange(0, length, 400)
    widths = width * np.exp(0.12 * undulation(rng, at, 1500) + 0.06 * undulation(rng, at, 9000))
    slopes = np.exp(0.35 * undulation(rng, at, 14_000) + 0.35 * undulation(rng, at, 2500))
    slopes *= np.clip(rng.lognormal(np.log(2e-4), 0.8), 3e-5, 1e-3)
    reaches, dam = _reaches(round(length / 200), dammed=kind == "dammed")
    return River(
        centreline=points_of(centreline),
        width=points_of(np.column_stack([at, widths])),
        level=base,
        slope=points_of(np.column_stack([at, slopes])),
        steps=((dam * length / round(length / 200), rng.uniform(2, 6)),) if dam else (),
        bars=tuple(_bars(rng, length, width)) if kind == "braided" else (),
        reaches=reaches,
        prior=RiverPrior(
            shift=tuple(rng.normal(0, 0.8 * width if kind == "moved" else 20, 2)),
            width_factor=rng.lognormal(0, 0.2),
            level_error=rng.normal(0, 2),
            slope_factor=rng.lognormal(0, 0.3),
            level_noise=0.5,
        ),
    )


def _centreline(rng: np.random.Generator, valley: shapely.LineString, width: float, swing: float) -> np.ndarray:
    """Meanders, with their drift taken out so that they keep to the valley."""
    x, y = meanders(rng, (0, 0), 1.5 * valley.length, (0, 0), max(14 * width, 1500), swing).T
    x, y = x[x <= valley.length], y[x <= valley.length]
    y -= np.polynomial.Polynomial.fit(x, y, 2 + int(valley.length // 8000))(x)
    start, end = (complex(*point) for point in valley.coords)
    line = start + (x + 1j * y) * (end - start) / valley.length
    return np.column_stack([line.real, line.imag])


def _reaches(nodes: int, dammed: bool) -> tuple[tuple[Reach, ...], int]:
    """Reaches of about 10 km, and how many nodes lie below the dam, if there is one."""
    counts = [len(part) for part in np.array_split(np.arange(nodes), max(1, nodes // 45))]
    reaches = [Reach(nodes=count) for count in counts]
    if not dammed or len(counts) < 2:
        return tuple(reaches), 0
    return (Reach(nodes=counts[0] - 2), Reach(nodes=2, type=4), *reaches[1:]), counts[0] - 1


def _bars(rng: np.random.Generator, length: float, width: float) -> Iterator[Bar]:
    start = rng.uniform(200, 800)
    while (stop := start + rng.uniform(600, 1800)) < length:
        yield Bar(start=start, stop=stop, width=width * rng.uniform(0.4, 1.4))
        start = stop + rng.uniform(50, 500)


def random_landscape(rng: np.random.Generator, side: int, direction: float, errors: Errors) -> SceneSpec:
    """`side` is 1 for the right swath or -1 for the left. Valleys run towards `direction`, radians from along-track."""
    extent = shapely.box(0, side * _NEAR, _LENGTH, side * _FAR)
    channels = [Channel(river) for river in random_rivers(rng, extent, direction)]
    tributaries = [Channel(random_tributary(rng, channel)) for channel in channels]
    ground = _Ground(rng, extent, channels, [each.stretch(0, each.length) for each in channels + tributaries])
    # As in nature, the number of lakes larger than an area falls as one over that area.
    areas = [1e6 / rng.uniform(1 / most, 1 / least) for count, least, most in _LAKE_SIZES for _ in range(count)]
    lakes = [ground.lake(area) for area in areas]
    return SceneSpec(
        rivers=tuple(channel.river for channel in channels + tributaries),
        lakes=tuple(lakes),
        dry_lakes=tuple(points_of(ground.place(rng.uniform(3e4, 3e5))) for _ in range(_DRY_LAKES)),
        errors=errors,
        land_buffer=2,
        geoid=Geoid(height=rng.uniform(-40, 50), along_slope=rng.normal(0, 2e-5), cross_slope=rng.normal(0, 2e-5)),
        tides=Tides(solid_earth=rng.uniform(-0.2, 0.3), load=rng.normal(0, 0.015), pole=rng.normal(0, 0.005)),
        origin=(rng.uniform(-170, 170), rng.uniform(-55, 65)),
        heading=rng.choice([13.0, 167.0]),
    )


class _Ground:
    """Finds room for one lake after another."""

    def __init__(
        self, rng: np.random.Generator, extent: shapely.Polygon, channels: list[Channel], rivers: list[shapely.Geometry]
    ) -> None:
        self._rng, self._extent, self._taken = rng, extent, list(rivers)
        shapely.prepare(rivers)
        stations = [channel.stations(0, channel.length)[::10] for channel in channels]
        self._river_points = np.vstack([c.point(at) for c, at in zip(channels, stations, strict=True)])
        self._river_levels = np.concatenate([c.level(at) for c, at in zip(channels, stations, strict=True)])
        self._rivers = len(rivers)

    def place(self, area: float) -> shapely.Polygon:
        """A third are put beside a river, and a sixth beside another lake."""
        rng, (west, south, east, north) = self._rng, self._extent.bounds
        outline, where = shoreline(rng, (0, 0), area, rng.uniform(1, 3), rng.uniform(0, np.pi)), rng.random()
        while True:
            centre = rng.uniform((west, south), (east, north))
            if where < 1 / 3:
                centre = rng.choice(self._river_points) + rng.normal(0, 150 + area**0.5 / 2, 2)
            elif where < 1 / 2 and len(self._taken) > self._rivers:
                other = self._taken[rng.integers(self._rivers, len(self._taken))]
                centre = shapely.get_coordinates(other.centroid)[0] + rng.normal(0, (area + other.area) ** 0.5 / 2, 2)
            placed = translate(outline, *centre)
            with_bank = placed.convex_hull.buffer(30, quad_segs=2)
            if self._extent.contains(placed) and not shapely.intersects(self._taken, with_bank).any():
                self._taken.append(placed)
                return placed

    def lake(self, area: float) -> Lake:
        rng, outline = self._rng, self.place(area)
        centre = shapely.get_coordinates(outline.centroid)
        river_level = self._river_levels[np.linalg.norm(self._river_points - centre, axis=1).argmin()]
        island = shoreline(rng, tuple(centre[0]), 0.03 * area) if area > 4e5 and rng.random() < 0.4 else None
        return Lake(
            outline=points_of(outline),
            level=river_level + rng.lognormal(0.7, 0.8) - 0.5,
            islands=(points_of(island),) if island else (),
            priors=self._priors(outline),
            prior_level_error=rng.normal(0, 1.5),
        )

    def _priors(self, outline: shapely.Polygon) -> tuple[Outline, ...]:
        rng = self._rng
        if rng.random() < 0.04:
            return ()
        return (points_of(translate(scale(outline, *rng.lognormal(0, 0.1, 2)), *rng.normal(0, 20, 2))),)
