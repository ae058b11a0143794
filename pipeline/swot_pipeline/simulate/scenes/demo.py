"""The demo scene: a lowland river among lakes, with something for each of the five sliders to act on.

Each feature draws from its own stream, so that changing one leaves the others as they are.
"""

import numpy as np
import shapely
from numpy.random import default_rng

from swot_pipeline.simulate.geometry import Track, polygons_of
from swot_pipeline.simulate.scenes.shapes import laid_over, meanders, points_of, shoreline, undulation
from swot_pipeline.simulate.spec import HeightError, Lake, Point, River, SceneSpec
from swot_pipeline.simulate.surface import Channel
from swot_pipeline.units import KM2

_ORIGIN, _HEADING = (1.0, 45.0), 13.0
_EXTENT = shapely.box(0, 17_000, 23_000, 42_000)
_OUTLIERS = {4: 0.6, 12: 1.7, 16: -4.3, 20: -1.3, 34: 4.8, 36: -3.1, 43: 2.8, 64: 2.6, 80: -1.2, 124: 3.5, 164: -2.0}
"""Metres of error, by node from the mouth. Seven are among the first reach's fifty. The large ones are where the
river runs along track, so that the pixels they displace stay in their node."""


def demo_scene() -> SceneSpec:
    river = Channel(_main_river())
    tributaries = [
        _tributary(river, seed=3, joins_at=7700, length=9000, valley=(-1.0, -1.4, -1.5), width=95),
        _tributary(river, seed=8, joins_at=29_500, length=8500, valley=(-2.3, -1.9, -1.5), width=75),
    ]
    lakes = [
        _touching_lake(river),
        *_lake_with_islands(river),
        *_merging_lakes(river, seed=1, centre=(13_300, 18_900), low_area=0.25, high_area=0.03, name="Mill"),
        *_merging_lakes(river, seed=2, centre=(9800, 20_300), low_area=0.7, high_area=0.15, name="Heron"),
        *_merging_lakes(river, seed=3, centre=(5200, 19_300), low_area=2.0, high_area=0.6, name="Terrace"),
        _lake(river, shoreline(default_rng(21), (21_000, 33_500), 8 * KM2, 2.6, 1.3), "Long Lake"),
        _lake(river, shoreline(default_rng(22), (2300, 26_300), 4.5 * KM2, 1.8, 1.2), "Still Water"),
        *(_oxbow(river, distance) for distance in (17_500, 23_500, 33_500)),
    ]
    dry = shoreline(default_rng(23), (7000, 24_500), 0.3 * KM2)
    rivers = (river.river, *tributaries)
    taken = [
        dry,
        *(shapely.Polygon(lake.outline) for lake in lakes),
        *(shapely.LineString(r.centreline) for r in rivers),
    ]
    dark = (
        river.stretch(4700, 6100, margin=60),
        shoreline(default_rng(24), (2500, 26_800), 0.8 * KM2),
        shoreline(default_rng(25), (21_000, 32_500), 0.7 * KM2),
    )
    errors = (
        HeightError(outline=points_of(river.stretch(200 * node, 200 * (node + 1), margin=30)), offset=offset)
        for node, offset in _OUTLIERS.items()
    )
    return SceneSpec(
        rivers=rivers,
        lakes=(*lakes, *_ponds(river, taken)),
        dry_lakes=(points_of(dry),),
        dark=tuple(map(points_of, dark)),
        height_errors=tuple(errors),
        origin=_ORIGIN,
        heading=_HEADING,
    )


def _main_river() -> River:
    length, rng = 40_000, default_rng(4)
    centreline = meanders(rng, (500, 37_000), length, (0.0, -0.35, -0.95, -0.75, -0.5), wavelength=4300, swing=1.1)
    distance = np.arange(0, length + 1, 100.0)
    width = np.interp(distance, [0, length], [240, 160]) * np.exp(0.13 * undulation(rng, distance, 1500))
    return River(
        centreline=points_of(centreline),
        width=points_of(np.column_stack([distance, width])),
        level=62,
        slope=((0, 1.5e-4), (5400, 7e-4), (11_500, 3e-4), (24_000, 2e-4), (33_000, 4.5e-4)),
        name="Simulated River",
    )


def _tributary(
    river: Channel, seed: int, joins_at: float, length: float, valley: tuple[float, ...], width: float
) -> River:
    mouth = np.array([joins_at])
    centreline = meanders(
        default_rng(seed), points_of(river.point(mouth))[0], length, valley, wavelength=1700, swing=0.9
    )
    return River(
        centreline=points_of(centreline),
        width=((0, width), (length, 0.55 * width)),
        level=river.level(mouth).item(),
        slope=2.5e-4,
        in_sword=False,
    )


def _ground_level(river: Channel, outline: shapely.Polygon) -> float:
    """The plain rises gently away from the river."""
    distance = river.stations(0, river.length)[::10]
    away = np.linalg.norm(river.point(distance) - shapely.get_coordinates(outline.centroid), axis=1)
    return round(float(np.average(river.level(distance), weights=away**-4.0) + 0.5 + 8e-4 * away.min()), 2)


def _lake(river: Channel, outline: shapely.Polygon, name: str = "") -> Lake:
    return Lake(outline=points_of(outline), level=_ground_level(river, outline), name=name)


def _touching_lake(river: Channel) -> Lake:
    """A floodplain lake that opens on the first reach and runs 4 km from it, the reach of a coefficient of 20."""
    mouth = np.array([1750.0])
    start = points_of(river.point(mouth))[0]
    neck = meanders(default_rng(11), start, 1700, (1.5, 1.5), wavelength=1500, swing=0.45)
    basin = shoreline(default_rng(12), (start[0] + 300, start[1] + 2500), 2.6 * KM2, 3.0, 1.45)
    water = basin.union(shapely.LineString(neck).buffer(75)).buffer(90).buffer(-90)
    water = max(polygons_of(water.difference(river.stretch(0, 10_000))), key=lambda part: part.area)
    return Lake(outline=points_of(water), level=round(river.level(mouth).item() + 0.15, 2), name="Backwater")


def _lake_with_islands(river: Channel) -> list[Lake]:
    rng, (along, cross) = default_rng(31), (14_500, 38_800)
    outline = shoreline(rng, (along, cross), 17 * KM2, 1.5, 0.3)
    islands = [shoreline(rng, (along + 300, cross), 1.3 * KM2)]
    pond = shoreline(rng, (along + 300, cross), 0.07 * KM2)
    for area in (0.4, 0.22, 0.12, 0.07, 0.05, 0.03):
        while True:
            island = shoreline(rng, (rng.normal(along, 1800), rng.normal(cross, 1500)), area * KM2, 2, 0.3)
            if outline.contains(island.buffer(130)) and shapely.distance(island, islands).min() > 200:
                islands.append(island)
                break
    level = _ground_level(river, outline)
    return [
        Lake(outline=points_of(outline), level=level, islands=tuple(map(points_of, islands)), name="Island Lake"),
        Lake(outline=points_of(pond), level=level + 1, name="Island Pond"),
    ]


def _merging_lakes(
    river: Channel, seed: int, centre: Point, low_area: float, high_area: float, name: str
) -> list[Lake]:
    """Two lakes, apart on the ground. The higher is seen nearer to nadir than it is, where their shores meet."""
    rng, step = default_rng(40 + seed), 7.0
    low = _lake(river, shoreline(rng, centre, low_area * KM2), f"Lower {name} Lake")
    high = shoreline(rng, centre, high_area * KM2, 1.3)
    upper = points_of(laid_over(high, shapely.Polygon(low.outline), step, Track(_ORIGIN, _HEADING)))
    return [low, Lake(outline=upper, level=low.level + step, name=f"Upper {name} Lake")]


def _oxbow(river: Channel, distance: float) -> Lake:
    """A cut-off bend on the far side of the floodplain, its horns towards the river."""
    stations = np.linspace(distance - 2500, distance + 2500, 100)
    points = river.point(stations)
    chord = (points[-1] - points[0]) / np.linalg.norm(points[-1] - points[0])
    outward = np.array([-chord[1], chord[0]])
    centre = points[np.argmax(points[25:75] @ outward) + 25] + 620 * outward
    angle = np.linspace(-2.1, 2.1, 60)
    arc = centre + 480 * np.cos(angle)[:, None] * outward + 400 * np.sin(angle)[:, None] * chord
    discs = shapely.buffer(shapely.points(arc), 30 + 50 * np.cos(angle / 1.4), quad_segs=4)
    return _lake(river, shapely.union_all(discs).simplify(4))


def _ponds(river: Channel, taken: list[shapely.Geometry]) -> list[Lake]:
    """Many small ones and a few large. Every seventh is missing from the lake database."""
    rng, ponds = default_rng(50), []
    first, near, last, far = _EXTENT.buffer(-500).bounds
    for number, area in enumerate(np.geomspace(1.1, 0.018, 48) * KM2):
        clearance = 1.7 * np.sqrt(area / np.pi) + 500
        while True:
            centre = rng.uniform(first, last), rng.uniform(near, far)
            if shapely.distance(shapely.Point(centre), taken).min() > clearance:
                break
        taken = [*taken, shoreline(rng, centre, area, rng.uniform(1.1, 2.6), rng.normal(0.7, 0.5))]
        pond = _lake(river, taken[-1])
        ponds.append(pond.model_copy(update={"priors": ()}) if number % 7 == 6 else pond)
    return ponds
