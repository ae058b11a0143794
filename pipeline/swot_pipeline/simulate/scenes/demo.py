"""The demo scene: a lowland river among lakes, with something for each of the five sliders to act on.

Each feature draws from its own random stream, so that changing one leaves the others as they are.
"""

import numpy as np
import shapely
from numpy.random import default_rng

from swot_pipeline.simulate.geometry import Track, polygons_of
from swot_pipeline.simulate.scenes.shapes import laid_over, meanders, points_of, shoreline, undulation
from swot_pipeline.simulate.spec import HeightError, Lake, Point, River, SceneSpec
from swot_pipeline.simulate.surface import Channel
from swot_pipeline.units import KM2

_ORIGIN = (1.0, 45.0)
_HEADING = 13.0
_EXTENT = shapely.box(0, 17_000, 23_000, 42_000)
_OUTLIERS = {
    4: 0.6,
    12: 1.7,
    16: -4.3,
    20: -1.3,
    34: 4.8,
    36: -3.1,
    43: 2.8,
    64: 2.6,
    80: -1.2,
    124: 3.5,
    164: -2.0,
}
"""Metres of error, by node from the mouth. Seven are among the first reach's fifty. The large ones are where the
river runs along track, so that the pixels they displace stay in their node."""


def demo_scene() -> SceneSpec:
    river = Channel(_main_river())
    rivers = (
        river.river,
        _tributary(river, seed=3, joins_at=7700, length=9000, valley=(-1.0, -1.4, -1.5), width=95),
        _tributary(river, seed=8, joins_at=29_500, length=8500, valley=(-2.3, -1.9, -1.5), width=75),
    )

    lakes = [_touching_lake(river)]
    lakes += _lake_with_islands(river)
    lakes += _merging_lakes(river, seed=1, centre=(13_300, 18_900), low_area=0.25, high_area=0.03, name="Mill")
    lakes += _merging_lakes(river, seed=2, centre=(9800, 20_300), low_area=0.7, high_area=0.15, name="Heron")
    lakes += _merging_lakes(river, seed=3, centre=(5200, 19_300), low_area=2.0, high_area=0.6, name="Terrace")
    long_lake = shoreline(default_rng(21), (21_000, 33_500), 8 * KM2, elongation=2.6, direction=1.3)
    lakes.append(_lake(river, long_lake, "Long Lake"))
    still_water = shoreline(default_rng(22), (2300, 26_300), 4.5 * KM2, elongation=1.8, direction=1.2)
    lakes.append(_lake(river, still_water, "Still Water"))
    for distance in (17_500, 23_500, 33_500):
        lakes.append(_oxbow(river, distance))
    dry_lake = shoreline(default_rng(23), (7000, 24_500), 0.3 * KM2)

    # Ponds fill the room that is left.
    taken = [dry_lake]
    taken += [shapely.Polygon(lake.outline) for lake in lakes]
    taken += [shapely.LineString(each.centreline) for each in rivers]
    lakes += _ponds(river, taken)

    dark = (
        river.stretch(4700, 6100, margin=60),
        shoreline(default_rng(24), (2500, 26_800), 0.8 * KM2),  # on Still Water
        shoreline(default_rng(25), (21_000, 32_500), 0.7 * KM2),  # on Long Lake
    )
    height_errors = []
    for node, offset in _OUTLIERS.items():
        node_area = river.stretch(200 * node, 200 * (node + 1), margin=30)
        height_errors.append(HeightError(outline=points_of(node_area), offset=offset))

    return SceneSpec(
        rivers=rivers,
        lakes=tuple(lakes),
        dry_lakes=(points_of(dry_lake),),
        dark=tuple(points_of(patch) for patch in dark),
        height_errors=tuple(height_errors),
        origin=_ORIGIN,
        heading=_HEADING,
    )


def _main_river() -> River:
    """Four reaches, of different slopes, that narrow upstream."""
    rng = default_rng(4)
    length = 40_000
    centreline = meanders(
        rng,
        start=(500, 37_000),
        length=length,
        valley=(0.0, -0.35, -0.95, -0.75, -0.5),
        wavelength=4300,
        swing=1.1,
    )
    distance = np.arange(0, length + 1, 100.0)
    usual_width = np.interp(distance, [0, length], [240, 160])
    width = usual_width * np.exp(0.13 * undulation(rng, distance, 1500))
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
    """A stream that SWORD lacks."""
    mouth = np.array([joins_at])
    start = points_of(river.point(mouth))[0]
    centreline = meanders(default_rng(seed), start, length, valley, wavelength=1700, swing=0.9)
    return River(
        centreline=points_of(centreline),
        width=((0, width), (length, 0.55 * width)),
        level=river.level(mouth).item(),
        slope=2.5e-4,
        in_sword=False,
    )


def _touching_lake(river: Channel) -> Lake:
    """A floodplain lake that opens on the first reach.

    It runs 4 km from the river, which is as far as an extreme-distance coefficient of 20 lets a node take pixels.
    """
    mouth = np.array([1750.0])
    along, cross = points_of(river.point(mouth))[0]
    course = meanders(default_rng(11), (along, cross), length=1700, valley=(1.5, 1.5), wavelength=1500, swing=0.45)
    neck = shapely.LineString(course).buffer(75)
    centre = (along + 300, cross + 2500)
    basin = shoreline(default_rng(12), centre, 2.6 * KM2, elongation=3.0, direction=1.45)
    # Growing and shrinking again rounds the corners where the neck meets the basin.
    water = basin.union(neck).buffer(90).buffer(-90)
    off_river = water.difference(river.stretch(0, 10_000))
    shore = max(polygons_of(off_river), key=shapely.area)
    level = round(river.level(mouth).item() + 0.15, 2)
    return Lake(outline=points_of(shore), level=level, name="Backwater")


def _lake_with_islands(river: Channel) -> list[Lake]:
    """A large lake with seven islands, and a pond on the largest."""
    rng = default_rng(31)
    along = 14_500
    cross = 38_800
    outline = shoreline(rng, (along, cross), 17 * KM2, elongation=1.5, direction=0.3)
    island_centre = (along + 300, cross)
    islands = [shoreline(rng, island_centre, 1.3 * KM2)]
    pond = shoreline(rng, island_centre, 0.07 * KM2)
    for area in (0.4, 0.22, 0.12, 0.07, 0.05, 0.03):
        # Try places until one is clear of the shore and of the other islands.
        while True:
            centre = (rng.normal(along, 1800), rng.normal(cross, 1500))
            island = shoreline(rng, centre, area * KM2, elongation=2, direction=0.3)
            offshore = outline.contains(island.buffer(130))
            if offshore and shapely.distance(island, islands).min() > 200:
                islands.append(island)
                break
    level = _ground_level(river, outline)
    island_outlines = tuple(points_of(island) for island in islands)
    return [
        Lake(outline=points_of(outline), level=level, islands=island_outlines, name="Island Lake"),
        Lake(outline=points_of(pond), level=level + 1, name="Island Pond"),
    ]


def _merging_lakes(
    river: Channel, seed: int, centre: Point, low_area: float, high_area: float, name: str
) -> list[Lake]:
    """Two lakes, with areas in km², that are apart on the ground but touch in the radar image."""
    rng = default_rng(40 + seed)
    step = 7.0  # metres between their levels
    low = shoreline(rng, centre, low_area * KM2)
    high = shoreline(rng, centre, high_area * KM2, elongation=1.3)
    high = laid_over(high, low, step, Track(_ORIGIN, _HEADING))
    lower = _lake(river, low, f"Lower {name} Lake")
    upper = Lake(outline=points_of(high), level=lower.level + step, name=f"Upper {name} Lake")
    return [lower, upper]


def _oxbow(river: Channel, distance: float) -> Lake:
    """A cut-off bend on the far side of the floodplain, its horns towards the river."""
    stations = np.linspace(distance - 2500, distance + 2500, 100)
    points = river.point(stations)
    chord = points[-1] - points[0]
    upstream = chord / np.linalg.norm(chord)
    outward = np.array([-upstream[1], upstream[0]])

    # It lies beyond the outermost bend in the middle half of this stretch.
    middle_half = points[25:75]
    outermost = middle_half[np.argmax(middle_half @ outward)]
    centre = outermost + 620 * outward

    # Discs along two thirds of an ellipse, which shrink towards the horns.
    angle = np.linspace(-2.1, 2.1, 60)
    arc = centre + 480 * np.cos(angle)[:, None] * outward
    arc += 400 * np.sin(angle)[:, None] * upstream
    radius = 30 + 50 * np.cos(angle / 1.4)
    discs = shapely.buffer(shapely.points(arc), radius, quad_segs=4)
    return _lake(river, shapely.union_all(discs).simplify(4))


def _ponds(river: Channel, taken: list[shapely.Geometry]) -> list[Lake]:
    """Many small ponds and a few large, clear of `taken`. Every seventh is missing from the lake database."""
    rng = default_rng(50)
    taken = list(taken)
    first, near, last, far = _EXTENT.buffer(-500).bounds
    areas = np.geomspace(1.1, 0.018, 48) * KM2
    ponds = []
    for number, area in enumerate(areas):
        clearance = 1.7 * np.sqrt(area / np.pi) + 500
        while True:
            centre = rng.uniform(first, last), rng.uniform(near, far)
            if shapely.distance(shapely.Point(centre), taken).min() > clearance:
                break
        outline = shoreline(rng, centre, area, elongation=rng.uniform(1.1, 2.6), direction=rng.normal(0.7, 0.5))
        taken.append(outline)
        pond = _lake(river, outline)
        if number % 7 == 6:
            pond = pond.model_copy(update={"priors": ()})
        ponds.append(pond)
    return ponds


def _lake(river: Channel, outline: shapely.Polygon, name: str = "") -> Lake:
    """A lake at the level of the plain around it."""
    return Lake(outline=points_of(outline), level=_ground_level(river, outline), name=name)


def _ground_level(river: Channel, outline: shapely.Polygon) -> float:
    """The level of the plain at an outline. It rises gently away from the river."""
    distance = river.stations(0, river.length)[::10]
    centre = shapely.get_coordinates(outline.centroid)
    away = np.linalg.norm(river.point(distance) - centre, axis=1)
    # The steep weights give nearly the level of the nearest point, without jumps between bends.
    river_level = np.average(river.level(distance), weights=away**-4.0)
    level = river_level + 0.5 + 8e-4 * away.min()
    return round(float(level), 2)
