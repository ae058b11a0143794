"""The scenes that have names.

Small scenes that each show one trouble. docs/tuning.md names the setting that eases it.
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
"""Of each river, which is thus one reach."""
_OPEN_COUNTRY = 20
"""The extreme-distance coefficient of a prior that knows of no water beside the river."""


def lake_beside_river() -> SceneSpec:
    """A neck of water joins the two, so the lake carries the reach's dominant label."""
    river, mouth = Channel(_river(seed=4)), np.array([4700.0])
    along, cross = points_of(river.point(mouth))[0]
    neck = shapely.LineString(meanders(default_rng(11), (along, cross), 1500, (1.5, 1.5), wavelength=1400, swing=0.4))
    basin = shoreline(default_rng(12), (along + 150, cross + 1700), 2 * KM2, 1.9, 0.2)
    water = basin.union(neck.buffer(70)).buffer(90).buffer(-90).difference(river.stretch(0, _LENGTH))
    shore = max(polygons_of(water), key=lambda part: part.area)
    lake = Lake(outline=points_of(shore), level=round(river.level(mouth).item() + 0.4, 2), name="Backwater")
    return SceneSpec(rivers=(river.river,), lakes=(lake, _pond(1, (1500, 32_000)), _pond(2, (6500, 28_300))))


def tributary() -> SceneSpec:
    """SWORD lacks the tributary, so its pixels go to the nearest nodes of the main river."""
    river, mouth = Channel(_river(seed=6)), np.array([4200.0])
    course = meanders(default_rng(3), points_of(river.point(mouth))[0], 4500, (1.3, 0.9), wavelength=1700, swing=0.8)
    side = River(
        centreline=points_of(course),
        width=((0, 130), (4500, 80)),
        level=river.level(mouth).item(),
        slope=6e-4,
        in_sword=False,
    )
    return SceneSpec(rivers=(river.river, side), lakes=(_pond(3, (1200, 32_200)),))


def dark_water() -> SceneSpec:
    """The steep upper part of the reach gives no heights, and one lake has no bright pixel at all."""
    river = Channel(_river(seed=5, slope=((0, 1.5e-4), (6500, 6e-4))))
    calm = Lake(outline=points_of(shoreline(default_rng(24), (2200, 32_400), 0.7 * KM2)), level=103, name="Mirror")
    patchy = Lake(outline=points_of(shoreline(default_rng(22), (5400, 33_300), 1.8 * KM2)), level=104, name="Breezy")
    dark = (
        river.stretch(6500, _LENGTH, margin=60).buffer(60),
        shapely.Polygon(calm.outline).buffer(100),
        shoreline(default_rng(25), (5500, 33_400), 0.5 * KM2),
    )
    return SceneSpec(rivers=(river.river,), lakes=(calm, patchy), dark=tuple(map(points_of, dark)))


def merged_lakes() -> SceneSpec:
    """Two pairs that touch in the radar image. The Mill Lakes' levels are too close for the default height split."""
    return SceneSpec(
        lakes=(
            *_terrace(seed=43, centre=(1000, 35_000), low_area=1.2, high_area=0.4, step=7, name="Terrace"),
            *_terrace(seed=41, centre=(2500, 35_400), low_area=0.5, high_area=0.3, step=2.5, name="Mill"),
        )
    )


def unwrapping() -> SceneSpec:
    """The river runs across the track, so pixels that a wrong cycle displaces land on its other nodes."""
    river = _river(seed=7, heading=np.pi / 2, swing=0.35)
    return SceneSpec(rivers=(river,), lakes=(_pond(4, (2000, 34_000)),), errors=Errors(unwrapping=0.12, flags=True))


def _river(seed: int, slope: float | Slopes = 3e-4, heading: float = 0.0, swing: float = 0.9) -> River:
    rng, distance = default_rng(seed), np.arange(0, _LENGTH + 1, 100.0)
    centreline = meanders(rng, (0, 30_000), _LENGTH, (heading, heading), wavelength=3800, swing=swing)
    width = 190 * np.exp(0.1 * undulation(rng, distance, 1500))
    return River(
        centreline=points_of(centreline),
        width=points_of(np.column_stack([distance, width])),
        slope=slope,
        ext_dist_coef=_OPEN_COUNTRY,
        name="Simulated River",
    )


def _pond(seed: int, centre: Point) -> Lake:
    return Lake(outline=points_of(shoreline(default_rng(seed), centre, 0.25 * KM2)), level=104)


def _terrace(seed: int, centre: Point, low_area: float, high_area: float, step: float, name: str) -> tuple[Lake, Lake]:
    rng, level = default_rng(seed), 100.0
    low, high = shoreline(rng, centre, low_area * KM2), shoreline(rng, centre, high_area * KM2, 1.3)
    flight = Flight()
    high = laid_over(high, low, step, Track(flight.origin, flight.heading))
    return (
        Lake(outline=points_of(low), level=level, name=f"Lower {name} Lake"),
        Lake(outline=points_of(high), level=level + step, name=f"Upper {name} Lake"),
    )


def _small_scene() -> SceneSpec:
    river = River(centreline=((0, 30_000), (6000, 30_000)))
    lake = Lake(outline=circle((3000, 32_000), 600), level=103, islands=(circle((3100, 32_100), 150),))
    return SceneSpec(rivers=(river,), lakes=(lake,))


class _BuiltOnDemand(Mapping[str, SceneSpec]):
    """So that listing the names does not pay for drawing a landscape."""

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
DESCRIPTIONS: Mapping[str, str] = {name: line for name, (_, line) in _NAMED.items()}


def find_scene(scene: str | PathLike[str]) -> SceneSpec:
    """By its name, or else in its file."""
    if isinstance(scene, str) and scene in SCENES:
        return SCENES[scene]
    if isinstance(scene, str) and not Path(scene).suffix:
        guess, known = nearest(scene, list(SCENES)), ", ".join(SCENES)
        raise SwotError(f"There is no scene {scene!r}. Did you mean {guess!r}? The scenes are: {known}.")
    return read_scene(scene)
