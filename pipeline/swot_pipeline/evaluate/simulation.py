"""A simulated scene kept together with its truth, so that neither can be scored against another's."""

import atexit
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from swot_pipeline.errors import Notice, gravest_first
from swot_pipeline.evaluate.cases import open_case
from swot_pipeline.evaluate.scores import score
from swot_pipeline.evaluate.sweep import sweep_case
from swot_pipeline.scene import Scene
from swot_pipeline.settings import Settings
from swot_pipeline.simulate import simulate


@dataclass(frozen=True, eq=False, repr=False)
class Scores:
    table: pd.DataFrame
    notices: tuple[Notice, ...]

    def __repr__(self) -> str:
        return "\n".join([str(self.table), *(notice.message for notice in self.notices)])


@dataclass(frozen=True, eq=False, repr=False)
class SweptScores(Scores):
    best: Settings | None
    """None if no setting found anything."""


class Simulation:
    """A folder that `simulate_scene` or `swotviz simulate` wrote, opened. Settings default to the `atbd` preset."""

    def __init__(self, folder: str | PathLike[str]) -> None:
        self._folder = Path(folder).absolute()
        self._case = open_case(self._folder)

    @property
    def scene(self) -> Scene:
        """The pixels and their priors."""
        return self._case.scene

    @property
    def truth(self) -> Path:
        """The folder, as the dashboard and the panels take it."""
        return self._folder

    def score(self, settings: Settings | None = None, *, filters: bool = True) -> Scores:
        """The `table` of `swotviz score`, a row a metric in cm, cm/km or %, and the run's `notices`.

        Only the features that pass the ATBDs' filters are scored, unless `filters` is false.
        """
        scored = self._case.scored(settings or Settings())
        table, notices = score(scored.errors, filtered=filters), scored.notices
        if empty := ", ".join(table.index[table["count"] == 0]):
            message = f"No true feature passes the filters of {empty}. Turn the filters off to score them all."
            notices += (Notice("all_filtered", message),)
        return Scores(table, gravest_first(notices))

    def sweep(
        self, grid: Mapping[str, Sequence[Any]], metric: str, *, settings: Settings | None = None, filters: bool = True
    ) -> SweptScores:
        """One metric of `score`, for each mix of the values that `grid` lists by setting, laid over `settings`.

        It gives a `table` with a row a mix, in which `rank` 1 is best; those `best` settings; and the `notices`.
        """
        sweep = sweep_case(self._case, settings or Settings(), grid, metric, filtered=filters)
        return SweptScores(sweep.table.infer_objects(), sweep.notices, sweep.best)

    def __repr__(self) -> str:
        return f"<Simulation of {self.scene!r}>"


def simulate_scene(scene: str | PathLike[str], *, out: str | PathLike[str] | None = None, seed: int = 0) -> Simulation:
    """Simulate a built-in scene, given by name, or a scene file, and open it. The seed changes only the noise.

    The files go to the folder `out`, or else to a temporary one that is removed when Python exits.
    """
    if out is None:
        out = tempfile.mkdtemp(prefix="swotviz-")
        atexit.register(shutil.rmtree, out, ignore_errors=True)
    simulate(scene, out, seed)
    return Simulation(out)
