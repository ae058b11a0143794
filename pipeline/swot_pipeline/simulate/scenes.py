"""The scenes that have names."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from os import PathLike
from pathlib import Path

from swot_pipeline.errors import SwotError
from swot_pipeline.settings.catalogue import nearest
from swot_pipeline.simulate import troubles
from swot_pipeline.simulate.demo import demo_scene
from swot_pipeline.simulate.scene_file import read_scene
from swot_pipeline.simulate.shapes import circle
from swot_pipeline.simulate.spec import Lake, River, SceneSpec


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
    "lake-beside-river": (troubles.lake_beside_river, "A lake that opens on the river is taken for part of it"),
    "tributary": (troubles.tributary, "A tributary that SWORD lacks widens and lifts the nodes near it"),
    "dark-water": (troubles.dark_water, "Calm water gives no heights on a steep stretch, and hides a lake"),
    "merged-lakes": (troubles.merged_lakes, "Lakes at different levels touch in the radar image"),
    "unwrapping": (troubles.unwrapping, "Patches with a wrong phase cycle land on other nodes, far too high or low"),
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
