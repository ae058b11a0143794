"""Where the app's passes come from: files, or a built-in simulated scene.

A *pass* is one overflight of the satellite. Some files may hold many passes, and each is slow to read. So the app
first lists them (`PassList`), and opens one (`PassSource`) only when it is wanted.
"""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any

from swot_pipeline.interface.faults import SwotError, listed
from swot_pipeline.interface.scenes import Scene, open_scene, pass_openers
from swot_pipeline.interface.scoring import SimulatedFiles, simulate
from swotviz.state.scratch import scratch_folder

DEMO = "demo"
"""The built-in scene that the app opens when it is given no file."""
_SIMULATING = threading.Lock()
"""Two tabs that ask for a scene at once must not both write its folder."""


@dataclass(frozen=True)
class PassSource:
    """A pass that has yet to be opened."""

    name: str
    open: Callable[[], tuple[Scene, Path | None]]
    """Gives the scene, and the folder of its true values."""


class PassList:
    """The passes that some files hold.

    `find` lists them, and is called only when they are first asked for, because it reads every file's header.
    `activity` is what the page says while a pass is read.
    """

    def __init__(self, activity: str, find: Callable[[], Sequence[PassSource]]) -> None:
        self.activity = activity
        self._find = find

    @cached_property
    def passes(self) -> tuple[PassSource, ...]:
        return tuple(self._find())

    def named(self, name: str | None) -> PassSource:
        """The pass of this name, or with no name the first."""
        for source in self.passes:
            if name is None or name == source.name:
                return source
        names = [source.name for source in self.passes]
        raise SwotError(f"There is no pass {name!r}. The passes are {listed(names)}.")


@dataclass(frozen=True)
class BuiltIn:
    """A built-in simulated scene, opened."""

    scene: Scene
    truth: Path
    """The folder of its true values."""


def file_series(pixc: Sequence[Path], priors: Mapping[str, Any], truth: Path | None = None) -> PassList:
    """The passes in some pixel clouds or files of nodes. `priors` are the keyword arguments of `open_scene`."""

    def open_pass(opener: Callable[[], Scene]) -> tuple[Scene, Path | None]:
        return opener(), truth

    def find_passes() -> list[PassSource]:
        openers = pass_openers(pixc, priors)
        if truth is not None and len(openers) > 1:
            raise SwotError("True values belong to one pass, but the files hold several. Give one, or no --truth.")
        return [PassSource(name=name, open=partial(open_pass, opener)) for name, opener in openers.items()]

    if len(pixc) == 1:
        return PassList(f"Reading {pixc[0].name}", find_passes)
    return PassList(f"Reading from {len(pixc)} files", find_passes)


def simulated_series(name: str) -> PassList:
    """The one pass of a built-in scene."""

    def open_pass() -> tuple[Scene, Path]:
        simulated = built_in(name)
        return simulated.scene, simulated.truth

    source = PassSource(name=name, open=open_pass)
    return PassList(f"Simulating the {name} scene", lambda: [source])


def built_in(name: str) -> BuiltIn:
    """Open one of `SCENES`. Its files are simulated once in a process."""
    with _SIMULATING:
        files = _simulated_files(name)
    scene = open_scene(files.pixc, sword=files.sword, pld=files.pld)
    return BuiltIn(scene=scene, truth=files.truth_nodes.parent)


@cache
def _simulated_files(name: str) -> SimulatedFiles:
    folder = scratch_folder() / "scenes" / name
    return simulate(name, folder)
