"""The built-in simulated scenes, among them the one that the app opens when it is given no file."""

import threading
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from swot_pipeline.scene import Scene, open_scene
from swot_pipeline.simulate import SimulatedFiles, simulate
from swotviz.scratch import scratch_folder

DEMO = "demo"
_SIMULATING = threading.Lock()
"""Two tabs that ask for a scene at once must not both write its folder."""


@dataclass(frozen=True)
class BuiltIn:
    scene: Scene
    truth: Path


def built_in(name: str) -> BuiltIn:
    """`name` is one of `SCENES`. Its files are made once a process."""
    with _SIMULATING:
        files = _simulated(name)
    return BuiltIn(open_scene(files.pixc, sword=files.sword, pld=files.pld), files.truth_nodes.parent)


@cache
def _simulated(name: str) -> SimulatedFiles:
    return simulate(name, scratch_folder() / "scenes" / name)
