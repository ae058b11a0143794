"""The built-in scenes, by name.

Apart from `demo` and `small`, each shows one trouble of the processors. docs/tuning.md names the setting that eases it.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from os import PathLike
from pathlib import Path

import numpy as np
import shapely
from numpy.random import default_rng

from swot_pipeline.errors import SwotError
from swot_pipeline.settings.catalogue import nearest
from swot_pipeline.simulate.geometry import Track, polygons_of
from swot_pipeline.simulate.scenes.demo import demo_scene
from swot_pipeline.simulate.scenes.shapes import circle, laid_over, meanders, points_of, shoreline, undulation
from swot_pipeline.simulate.scenes.user_files import read_scene
from swot_pipeline.simulate.spec import Errors, Flight, Lake, Point, River, SceneSpec, Slopes
from swot_pipeline.simulate.surface import Channel
from swot_pipeline.units import KM2

_LENGTH = 10_000
"""Metres. Each river is thus one reach."""
_OPEN_COUNTRY = 20
"""The extreme-distance coefficient of a prior that knows of no water beside the river."""


def find_scene(scene: str | PathLike[str]) -> SceneSpec:
    """The built-in scene of this name, or else the scene in this file."""
    if isinstance(scene, str) and scene in SCENES:
        return SCENES[scene]
    if isinstance(scene, str) and not Path(scene).suffix:
        guess = nearest(scene, list(SCENES))
        known = ", ".join(SCENES)
        raise SwotError(f"There is no scene {scene!r}. Did you mean {guess!r}? The scenes are: {known}.")
    return read_scene(scene)


def _small_scene() -> SceneSpec:
    river = River(centreline=((0, 30_000), (6000, 30_000)))
    island = circle((3100, 32_100), radius=150)
    lake = Lake(outline=circle((3000, 32_000), radius=600), level=103, islands=(island,))
    return SceneSpec(rivers=(river,), lakes=(lake,))


def lake_beside_river() -> SceneSpec:
    """A neck of water joins the two, so the lake carries the reach's dominant label."""
    channel = Channel(_river(seed=4))
    mouth = np.array([4700.0])
    along, cross = points_of(channel.point(mouth))[0]
    course = meanders(default_rng(11), (along, cross), length=1500, valley=(1.5, 1.5), wavelength=1400, swing=0.4)
    neck = shapely.LineString(course).buffer(70)
    centre = (along + 150, cross + 1700)
    basin = shoreline(default_rng(12), centre, 2 * KM2, elongation=1.9, direction=0.2)
    # Growing and shrinking again rounds the corners where the neck meets the basin.
    water = basin.union(neck).buffer(90).buffer(-90)
    off_river = water.difference(channel.stretch(0, _LENGTH))
    shore = max(polygons_of(off_river), key=shapely.area)
    level = round(channel.level(mouth).item() + 0.4, 2)
    lakes = (
        Lake(outline=points_of(shore), level=level, name="Backwater"),
        _pond(seed=1, centre=(1500, 32_000)),
        _pond(seed=2, centre=(6500, 28_300)),
    )
    return SceneSpec(rivers=(channel.river,), lakes=lakes)


def tributary() -> SceneSpec:
    """SWORD lacks the tributary, so its pixels go to the nearest nodes of the main river."""
    channel = Channel(_river(seed=6))
    mouth = np.array([4200.0])
    start = points_of(channel.point(mouth))[0]
    course = meanders(default_rng(3), start, length=4500, valley=(1.3, 0.9), wavelength=1700, swing=0.8)
    stream = River(
        centreline=points_of(course),
        width=((0, 130), (4500, 80)),
        level=channel.level(mouth).item(),
        slope=6e-4,
        in_sword=False,
    )
    pond = _pond(seed=3, centre=(1200, 32_200))
    return SceneSpec(rivers=(channel.river, stream), lakes=(pond,))


def dark_water() -> SceneSpec:
    """The steep upper part of the reach gives no heights, and one lake has no bright pixel at all."""
    channel = Channel(_river(seed=5, slope=((0, 1.5e-4), (6500, 6e-4))))
    calm = shoreline(default_rng(24), (2200, 32_400), 0.7 * KM2)
    patchy = shoreline(default_rng(22), (5400, 33_300), 1.8 * KM2)
    lakes = (
        Lake(outline=points_of(calm), level=103, name="Mirror"),
        Lake(outline=points_of(patchy), level=104, name="Breezy"),
    )
    dark = (
        channel.stretch(6500, _LENGTH, margin=60).buffer(60),
        calm.buffer(100),
        shoreline(default_rng(25), (5500, 33_400), 0.5 * KM2),  # a part of Breezy
    )
    return SceneSpec(
        rivers=(channel.river,),
        lakes=lakes,
        dark=tuple(points_of(patch) for patch in dark),
    )


def merged_lakes() -> SceneSpec:
    """Two pairs that touch in the radar image. The Mill Lakes' levels are too close for the default height split."""
    terrace = _lake_pair(seed=43, centre=(1000, 35_000), low_area=1.2, high_area=0.4, step=7, name="Terrace")
    mill = _lake_pair(seed=41, centre=(2500, 35_400), low_area=0.5, high_area=0.3, step=2.5, name="Mill")
    return SceneSpec(lakes=terrace + mill)


def unwrapping() -> SceneSpec:
    """The river runs across the track, so pixels that a wrong cycle displaces land on its other nodes."""
    river = _river(seed=7, heading=np.pi / 2, swing=0.35)
    pond = _pond(seed=4, centre=(2000, 34_000))
    errors = Errors(unwrapping=0.12, flags=True)
    return SceneSpec(rivers=(river,), lakes=(pond,), errors=errors)


def _river(seed: int, slope: float | Slopes = 3e-4, heading: float = 0.0, swing: float = 0.9) -> River:
    """One meandering reach in mid-swath, about 190 m wide. `heading` is in radians from along-track."""
    rng = default_rng(seed)
    centreline = meanders(rng, (0, 30_000), _LENGTH, valley=(heading, heading), wavelength=3800, swing=swing)
    distance = np.arange(0, _LENGTH + 1, 100.0)
    width = 190 * np.exp(0.1 * undulation(rng, distance, 1500))
    return River(
        centreline=points_of(centreline),
        width=points_of(np.column_stack([distance, width])),
        slope=slope,
        ext_dist_coef=_OPEN_COUNTRY,
        name="Simulated River",
    )


def _pond(seed: int, centre: Point) -> Lake:
    outline = shoreline(default_rng(seed), centre, 0.25 * KM2)
    return Lake(outline=points_of(outline), level=104)


def _lake_pair(
    seed: int, centre: Point, low_area: float, high_area: float, step: float, name: str
) -> tuple[Lake, Lake]:
    """Two lakes that touch in the radar image. Areas are in km², and `step` is in metres between their levels."""
    rng = default_rng(seed)
    low = shoreline(rng, centre, low_area * KM2)
    high = shoreline(rng, centre, high_area * KM2, elongation=1.3)
    flight = Flight()
    high = laid_over(high, low, step, Track(flight.origin, flight.heading))
    level = 100.0
    return (
        Lake(outline=points_of(low), level=level, name=f"Lower {name} Lake"),
        Lake(outline=points_of(high), level=level + step, name=f"Upper {name} Lake"),
    )


class _BuiltOnDemand(Mapping[str, SceneSpec]):
    """Scenes that are drawn when first asked for, so that listing their names costs nothing."""

    def __init__(self, builders: Mapping[str, Callable[[], SceneSpec]]) -> None:
        self._builders = {name: cache(build) for name, build in builders.items()}

    def __getitem__(self, name: str) -> SceneSpec:
        return self._builders[name]()

    def __iter__(self) -> Iterator[str]:
        return iter(self._builders)

    def __len__(self) -> int:
        return len(self._builders)


_NAMED = {
    "demo": (demo_scene, "A lowland river among lakes, with something for every slider"),
    "small": (_small_scene, "A straight river and a round lake with an island"),
    "lake-beside-river": (lake_beside_river, "A lake that opens on the river is taken for part of it"),
    "tributary": (tributary, "A tributary that SWORD lacks widens and lifts the nodes near it"),
    "dark-water": (dark_water, "Calm water gives no heights on a steep stretch, and hides a lake"),
    "merged-lakes": (merged_lakes, "Lakes at different levels touch in the radar image"),
    "unwrapping": (unwrapping, "Patches with a wrong phase cycle land on other nodes, far too high or low"),
}

SCENES: Mapping[str, SceneSpec] = _BuiltOnDemand({name: build for name, (build, _) in _NAMED.items()})
SCENE_DESCRIPTIONS: Mapping[str, str] = {name: line for name, (_, line) in _NAMED.items()}
