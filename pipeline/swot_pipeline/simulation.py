"""A simulated scene kept together with its truth, so that neither can be scored against another's."""

import atexit
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from swot_pipeline.evaluate.cases import open_case
from swot_pipeline.evaluate.score import score
from swot_pipeline.evaluate.sweep import sweep_case
from swot_pipeline.scene import Scene
from swot_pipeline.settings import Settings
from swot_pipeline.simulate import simulate


class Simulation:
    """A folder that `simulate_scene` or `swotviz simulate` wrote, opened. Settings default to the `atbd` preset."""

    def __init__(self, folder: str | PathLike[str]) -> None:
        self._case = open_case(folder)
        self.scene: Scene = self._case.scene
        self.truth: Path = Path(folder)
        """The folder, as the dashboard and the panels take it."""

    def score(self, settings: Settings | None = None) -> pd.DataFrame:
        """The table of `swotviz score`, a row a metric, on the features that pass the ATBDs' filters."""
        return score(self._case.errors(settings or Settings()))

    def sweep(self, grid: Mapping[str, Sequence[Any]], metric: str, settings: Settings | None = None) -> pd.DataFrame:
        """One metric of `score`, in a row for each mix of the values that `grid` lists by setting. `rank` 1 is best."""
        return sweep_case(self._case, settings or Settings(), grid, metric).table.infer_objects()

    def __repr__(self) -> str:
        return f"<Simulation of {self.scene!r}>"


def simulate_scene(scene: str | PathLike[str], out: str | PathLike[str] | None = None, seed: int = 0) -> Simulation:
    """Simulate a built-in scene, given by name, or a scene file, and open it. The seed changes only the noise.

    The files go to the folder `out`, or else to a temporary one that is removed when Python exits.
    """
    if out is None:
        out = tempfile.mkdtemp(prefix="swotviz-")
        atexit.register(shutil.rmtree, out, ignore_errors=True)
    simulate(scene, out, seed)
    return Simulation(out)
