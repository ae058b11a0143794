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


def simulate_scene(
    scene: str | PathLike[str], *, out: str | PathLike[str] | None = None, seed: int = 0
) -> "Simulation":
    """Simulate a pixel cloud with its priors and its truth, and open it.

    Parameters
    ----------
    scene : str or path
        The name of a built-in scene: ``"demo"``, ``"small"``, ``"lake-beside-river"``, ``"tributary"``,
        ``"dark-water"``, ``"merged-lakes"`` or ``"unwrapping"``. Or a scene file in TOML, or a vector file of polygons
        whose column ``level`` holds their water levels in metres.
    out : str or path, optional
        The folder to write to. An earlier simulation there is replaced. By default, a temporary folder that is removed
        when Python exits.
    seed : int, default 0
        Changes only the noise. The same scene and seed give the same files.

    Returns
    -------
    Simulation
        The scene to process, and the truth to score it against.

    Raises
    ------
    SwotError
        If there is no such scene, the seed is not a whole number of 0 or more, or the scene cannot be imaged.
    FileError
        If the scene file is faulty, or writing to `out` would replace a file that is not the simulator's.

    Examples
    --------
    >>> import swot_pipeline as sp
    >>> simulation = sp.simulate_scene("small")
    >>> len(simulation.scene.run().nodes)  # 6 km of river, in nodes of 200 m
    30
    """
    if out is None:
        out = tempfile.mkdtemp(prefix="swotviz-")
        atexit.register(shutil.rmtree, out, ignore_errors=True)
    simulate(scene, out, seed)
    return Simulation(out)


@dataclass(frozen=True, eq=False, repr=False)
class Scores:
    """What `Simulation.score` returns. Printing it shows the notices too."""

    table: pd.DataFrame
    notices: tuple[Notice, ...]

    def __repr__(self) -> str:
        return "\n".join([str(self.table), *(notice.message for notice in self.notices)])


@dataclass(frozen=True, eq=False, repr=False)
class SweptScores(Scores):
    """What `Simulation.sweep` returns."""

    best: Settings | None
    """None if no setting found anything."""


class Simulation:
    """A simulated scene and its truth, for finding out how well some settings do.

    `simulate_scene` returns one. Call this class to open such a folder again.

    Parameters
    ----------
    folder : str or path
        A folder that `simulate_scene` or ``swotviz simulate`` wrote.

    Raises
    ------
    FileError
        If the folder has no pixel cloud or no truth, or if one of its files cannot be read.

    Examples
    --------
    >>> import swot_pipeline as sp
    >>> folder = sp.simulate_scene("small").truth
    >>> simulation = sp.Simulation(folder)
    >>> len(simulation.scene.run().reaches)
    1
    """

    def __init__(self, folder: str | PathLike[str]) -> None:
        self._folder = Path(folder).absolute()
        self._case = open_case(self._folder)

    @property
    def scene(self) -> Scene:
        """The simulated pixels and their priors, as a `Scene` that is ready to run."""
        return self._case.scene

    @property
    def truth(self) -> Path:
        """The path of the folder, which holds the ``truth_*`` files. The dashboard and the panels take it as it is."""
        return self._folder

    def score(self, settings: Settings | None = None, *, filters: bool = True) -> Scores:
        """Process the scene, and sum up its errors against the truth as ``swotviz score`` does.

        Parameters
        ----------
        settings : Settings, optional
            By default, the ``atbd`` preset.
        filters : bool, default True
            Score only the true features that the ATBDs would: those 10 to 60 km from nadir, and large enough. A reach
            must be 8 km long and 100 m wide, and a lake over 0.0625 km².

        Returns
        -------
        table : pandas.DataFrame
            An attribute of the record that is returned, as `notices` is. It has a row for each metric, indexed by
            names such as ``node_wse`` and ``reach_slope``. Errors are measured minus true. The columns are:

            - ``label``, ``unit``: the metric in words, and the unit of its errors: cm, cm/km or % of the true area.
            - ``total``, ``count``, ``found``: how many true features there are, how many of those pass the filters,
              and how many of those were measured. ``detection`` is ``found / count``.
            - ``p68``, ``p50``: the 68th and 50th percentiles of the absolute error.
            - ``p68_all``: as ``p68``, with each missed feature counted as an infinite error.
            - ``median``, ``mean``: of the signed error.
            - ``within_u``: the share of errors that are within the stated uncertainty.
            - ``requirement``, ``met``: the mission's limit on ``p68``, and whether it is kept.
            - ``published``: the ATBD's own ``p68``, from other scenes.
        notices : tuple of Notice
            What was absent or assumed, the gravest first.

        Examples
        --------
        >>> import swot_pipeline as sp
        >>> scores = sp.simulate_scene("small").score(filters=False)
        >>> reach_height = scores.table.loc["reach_wse"]
        >>> print(reach_height["requirement"], reach_height["unit"], reach_height["met"])
        10.0 cm True
        """
        scored = self._case.scored(settings or Settings())
        table = score(scored.errors, filtered=filters)
        notices = list(scored.notices)
        empty = ", ".join(table.index[table["count"] == 0])
        if empty:
            message = f"No true feature passes the filters of {empty}. Turn the filters off to score them all."
            notices.append(Notice("all_filtered", message))
        return Scores(table=table, notices=gravest_first(notices))

    def sweep(
        self, grid: Mapping[str, Sequence[Any]], metric: str, *, settings: Settings | None = None, filters: bool = True
    ) -> SweptScores:
        """Score one metric for every combination of some settings' values, as ``swotviz sweep`` does.

        Parameters
        ----------
        grid : mapping of str to sequence
            The values to try, by the setting's key, each in that setting's own unit.
        metric : str
            The name of a row of `score`'s table, such as ``"reach_slope"``.
        settings : Settings, optional
            The settings that are not varied. By default, the ``atbd`` preset.
        filters : bool, default True
            As for `score`.

        Returns
        -------
        table : pandas.DataFrame
            An attribute of the record that is returned, as the next two are. It has a row for each combination, with
            a column for each varied key; ``count``, ``found``, ``detection``, ``p68``, ``p68_all``, ``median`` and
            ``within_u``, as in `score`; and ``rank``, which is 1 for the least ``p68_all``.
        best : Settings or None
            The settings of rank 1, or None if no combination found anything.
        notices : tuple of Notice
            What was absent or assumed, the gravest first.

        Raises
        ------
        SettingsError
            If a key is unknown, a value is not allowed, or a key is not given a list of values.
        SwotError
            If the metric is unknown, or no true feature is left to score it with.

        Examples
        --------
        >>> import swot_pipeline as sp
        >>> simulation = sp.simulate_scene("small")
        >>> swept = simulation.sweep({"rivers.bayes_u": [0.1, 1]}, "reach_slope", filters=False)
        >>> swept.table["rivers.bayes_u"].tolist()
        [0.1, 1.0]
        >>> sorted(swept.table["rank"])
        [1, 2]
        """
        sweep = sweep_case(self._case, settings or Settings(), grid, metric, filtered=filters)
        return SweptScores(table=sweep.table.infer_objects(), notices=sweep.notices, best=sweep.best)

    def __repr__(self) -> str:
        return f"<Simulation of {self.scene!r}>"
