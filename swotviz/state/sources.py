"""How a pass is opened. The rest of the app knows a pass only as a `Source`.

The built-in simulated scenes, among them the one that the app opens when it is given no file.
"""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any

from swot_pipeline.interface.faults import SwotError, listed
from swot_pipeline.interface.scenes import (
    Pass,
    Scene,
    open_node_pass,
    open_scene,
    refuse_one_time,
    refuse_priors,
    shared_out,
    sort_into_passes,
)
from swot_pipeline.interface.scoring import SimulatedFiles, simulate
from swotviz.state.scratch import scratch_folder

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


@dataclass(frozen=True)
class PassSource:
    """A pass that has yet to be opened."""

    name: str
    open: Callable[[], tuple[Scene, Path | None]]
    """Gives the scene, and the folder of its true values."""


class PassList:
    """The passes that some files hold. They are found when first asked for, which reads every file's header."""

    def __init__(self, activity: str, find: Callable[[], Sequence[PassSource]]) -> None:
        """`activity` is what the page says while a pass is read."""
        self.activity, self._find = activity, find

    @cached_property
    def passes(self) -> tuple[PassSource, ...]:
        return tuple(self._find())

    def named(self, name: str | None) -> PassSource:
        """With no name, the first pass."""
        for source in self.passes:
            if name in (None, source.name):
                return source
        raise SwotError(f"There is no pass {name!r}. The passes are {listed([each.name for each in self.passes])}.")


def simulated_series(name: str) -> PassList:
    def read() -> tuple[Scene, Path]:
        simulated = built_in(name)
        return simulated.scene, simulated.truth

    return PassList(f"Simulating the {name} scene", lambda: [PassSource(name, read)])


def file_series(pixc: Sequence[Path], priors: Mapping[str, Any], truth: Path | None = None) -> PassList:
    """`pixc` are pixel clouds or files of nodes. `priors` are the keyword arguments of `open_scene`."""

    def read(one: Pass) -> tuple[Scene, Path | None]:
        if one.node_pass is None:
            return open_scene(one.paths, **priors, pass_index=one.pass_index), truth
        refuse_priors({name: value for name, value in priors.items() if name != "columns"})
        return open_node_pass(one.paths, one.node_pass, columns=priors.get("columns")), truth

    def find() -> list[PassSource]:
        columns, _ = shared_out(priors.get("columns"), priors.get("hypsometry"))
        found = sort_into_passes(pixc, columns=columns)
        if found.refused:
            raise found.refused[0]
        refuse_one_time(priors.get("time"), len(found.passes))
        if truth is not None and len(found.passes) > 1:
            raise SwotError("True values belong to one pass, but the files hold several. Give one, or no --truth.")
        return [PassSource(each.name, partial(read, each)) for each in found.passes]

    return PassList(f"Reading {pixc[0].name}" if len(pixc) == 1 else f"Reading from {len(pixc)} files", find)
