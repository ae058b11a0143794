"""The built-in simulated scenes, among them the one that the app opens when it is given no file."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

from swot_pipeline.scene import Scene, open_scene
from swot_pipeline.simulate import SimulatedFiles, simulate
from swotviz.scratch import scratch_folder

DEMO = "demo"


@dataclass(frozen=True)
class Demo:
    scene: Scene
    truth: Path


@cache
def demo() -> Demo:
    """Opened once a process."""
    return built_in(DEMO)


def built_in(name: str) -> Demo:
    """`name` is one of `SCENES`."""
    files = _simulated(name)
    return Demo(open_scene(files.pixc, sword=files.sword, pld=files.pld), files.truth_nodes.parent)


@cache
def _simulated(name: str) -> SimulatedFiles:
    return simulate(name, scratch_folder() / "scenes" / name)
