"""A random landscape that fills one swath: rivers side by side, lakes between them, and priors that are not exact."""

import numpy as np
import shapely
from shapely.affinity import scale, translate

from swot_pipeline.simulate.random_rivers import random_rivers, random_tributary
from swot_pipeline.simulate.shapes import points_of, shoreline
from swot_pipeline.simulate.spec import Errors, Geoid, Lake, Outline, SceneSpec, Tides
from swot_pipeline.simulate.surface import Channel

_LENGTH, _NEAR, _FAR = 44_000.0, 10_500.0, 59_500.0
_LAKE_SIZES = ((9, 1.05, 2.5), (148, 0.064, 0.6), (25, 0.01, 0.06))
"""How many lakes, and their least and greatest area in km²."""
_DRY_LAKES = 5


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
