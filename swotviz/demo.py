"""The simulated scene that the app opens when it is given no file."""

import atexit
import shutil
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from swot_pipeline.scene import Scene, open_scene
from swot_pipeline.simulate import simulate


@dataclass(frozen=True)
class Demo:
    scene: Scene
    truth: Path


@cache
def demo() -> Demo:
    """Simulated once a process, into a folder that is removed at exit."""
    folder = Path(tempfile.mkdtemp(prefix="swotviz-demo-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    files = simulate("demo", folder / "demo")
    return Demo(open_scene(files.pixc, sword=files.sword, pld=files.pld), files.truth_nodes.parent)
