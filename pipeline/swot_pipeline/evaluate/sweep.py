"""A sweep: scoring one metric for every combination of some settings' values, to find the best.

A *grid* lists the values to try for each varied setting. Each combination is a *point* of the grid.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from swot_pipeline.engine import Watcher
from swot_pipeline.errors import Notice, SettingsError, SwotError, gravest_first
from swot_pipeline.evaluate.cases import Scored, TruthScene, open_case
from swot_pipeline.evaluate.scores import metric_named, score
from swot_pipeline.io.formats.csv_table import ColumnNames
from swot_pipeline.parallel import Cluster, run_tasks
from swot_pipeline.run import GRAPH
from swot_pipeline.settings import Settings
from swot_pipeline.settings.catalogue import entry

Grid = Mapping[str, Sequence[Any]]
Progress = Callable[[int, int], None]
"""Called with the runs done and the runs in all. It may raise, to abandon the sweep."""

FIGURES = ["count", "found", "detection", "p68", "p68_all", "median", "within_u"]
"""The columns of `score` that a sweep keeps."""
_RANKING = {"p68_all": True, "found": False, "p68": True, "changes": True}
"""The columns that rank the points, in turn, and whether less is better.

With over 32 % missed `p68_all` is infinite, and the setting that finds most comes first.
"""
_UNKNOWN_WORKERS = 8
"""How many workers to assume of a cluster that is given only by its scheduler's address."""


@dataclass(frozen=True, eq=False)
class Sweep:
    """The scores of a grid's points, ranked."""

    metric: str
    keys: tuple[str, ...]
    table: pd.DataFrame
    """A row for each of `settings`: the value of each key, `FIGURES` as `score` gives them, and `rank`; 1 is best."""
    settings: tuple[Settings, ...]
    best: Settings | None
    """None if no setting found anything. Of equals, the one that changes the fewest settings, and then the first."""
    notices: tuple[Notice, ...]


@dataclass(frozen=True, eq=False)
class SweepPlan:
    """The points of a grid, checked and put in order.

    A run computes again only the stages that follow a changed setting. So the setting with most stages after it
    changes least often.

    >>> plan = SweepPlan.of(Settings(), {"rivers.bayes_u": ["0.1", "1"]}, "reach_slope")
    >>> [settings["rivers.bayes_u"] for settings in plan.settings]
    [0.1, 1.0]
    """

    base: Settings
    metric: str
    keys: tuple[str, ...]
    settings: tuple[Settings, ...]

    @classmethod
    def of(cls, base: Settings, grid: Grid, metric: str) -> "SweepPlan":
        # A wrong name or value is refused now, before any run.
        metric_named(metric)
        for key, values in grid.items():
            if isinstance(values, str) or not np.iterable(values):
                raise SettingsError(f"{key} is given one value, not a list. Write it as [{values!r}].")
        axes = {}
        for key, values in grid.items():
            declared = entry(key)
            checked = [declared.checked(value) for value in values]
            axes[declared.key] = list(dict.fromkeys(checked))  # each once, in the given order
        if not axes or not all(axes.values()) or len(axes) < len(grid):
            raise SettingsError("A sweep needs each varied setting once, with values, as in rivers.bayes_u=0.1,0.5.")

        keys = tuple(sorted(axes, key=_stages_after, reverse=True))
        ordered_axes = [axes[key] for key in keys]
        points = []
        for point in product(*ordered_axes):
            changes = dict(zip(keys, point, strict=True))
            points.append(base.updated(changes))
        return cls(base=base, metric=metric, keys=keys, settings=tuple(points))


def sweep_case(
    case: TruthScene,
    base: Settings,
    grid: Grid,
    metric: str,
    *,
    filtered: bool = True,
    progress: Progress | None = None,
    watcher: Watcher | None = None,
) -> Sweep:
    """Sweep a scene that is already open, in this thread."""
    plan = SweepPlan.of(base, grid, metric)
    runs = []
    for settings in plan.settings:
        scored = _scored(case, settings, metric, watcher)
        runs.append([scored])
        if progress:
            progress(len(runs), len(plan.settings))
    return _ranked(plan, runs, filtered)


def sweep_folders(
    folders: Sequence[Path],
    plan: SweepPlan,
    cluster: Cluster,
    *,
    filtered: bool = True,
    columns: ColumnNames | None = None,
    follow: Callable[[Iterable[Any], int], Iterable[Any]] = lambda finished, total: finished,
) -> Sweep:
    """Sweep several scene folders, and score each point on the errors of them all.

    `columns` names the columns of the truth's tables that are not recognised. `follow` wraps the tasks as they finish,
    to show progress.
    """
    tasks = _plan_tasks(folders, plan, cluster, columns)
    done: dict[_Task, dict[int, Scored]] = {}
    for finished in follow(run_tasks(_run_task, tasks, cluster), len(tasks)):
        if finished.value is None:
            raise SwotError(f"The sweep stopped at {finished.task.folder}. {finished.error}")
        done[finished.task] = finished.value

    # Gather in the order of the tasks, so that the result does not depend on which finished first.
    runs: list[list[Scored]] = [[] for _ in plan.settings]
    for task in tasks:
        for point, scored in done[task].items():
            runs[point].append(scored)
    return _ranked(plan, runs, filtered)


def shown_values(sweep: Sweep) -> pd.DataFrame:
    """The varied values of each row, as `--set` takes them."""
    columns = {}
    for key in sweep.keys:
        columns[key] = [entry(key).show(settings[key]) for settings in sweep.settings]
    return pd.DataFrame(columns)


@dataclass(frozen=True, eq=False)
class _Task:
    """One scene under consecutive points, which are keyed by their place in the plan."""

    folder: Path
    metric: str
    points: dict[int, Settings]
    columns: ColumnNames | None


def _plan_tasks(folders: Sequence[Path], plan: SweepPlan, cluster: Cluster, columns: ColumnNames | None) -> list[_Task]:
    """A scene's points are split among tasks only to occupy the workers, as each task reads the scene again."""
    workers = cluster.workers or 1
    if cluster.scheduler:
        workers = _UNKNOWN_WORKERS
    point_count = len(plan.settings)
    tasks_per_scene = min(point_count, math.ceil(workers / len(folders)))
    shares = np.array_split(np.arange(point_count), tasks_per_scene)
    tasks = []
    for folder in folders:
        # A worker may have another working directory.
        path = folder if cluster == Cluster() else folder.absolute()
        for share in shares:
            points = {point: plan.settings[point] for point in share.tolist()}
            tasks.append(_Task(folder=path, metric=plan.metric, points=points, columns=columns))
    return tasks


def _run_task(task: _Task) -> dict[int, Scored]:
    case = open_case(task.folder, columns=task.columns)
    return {point: _scored(case, settings, task.metric) for point, settings in task.points.items()}


def _scored(case: TruthScene, settings: Settings, metric: str, watcher: Watcher | None = None) -> Scored:
    """The errors of one metric alone, so that a sweep of the rivers never runs the lakes."""
    wanted = metric_named(metric)
    scored = case.scored(settings, [wanted.feature], watcher)
    return Scored(wanted.rows(scored.errors, filtered=False), scored.notices)


def _stages_after(key: str) -> int:
    """How many stages must run again when this setting changes."""
    return sum(entry(key).group in groups for groups in GRAPH.groups.values())


def _ranked(plan: SweepPlan, runs: list[list[Scored]], filtered: bool) -> Sweep:
    """Score and rank the points. `runs` has a list for each point, with an item for each scene."""
    scores = []
    notices: list[Notice] = []
    for scenes in runs:
        errors = pd.concat([scene.errors for scene in scenes])
        scores.append(score(errors, filtered=filtered))
        for scene in scenes:
            notices += scene.notices
    if plan.metric not in scores[0].index:
        raise SwotError(f"The truth has nothing to score {plan.metric} with. Choose another metric.")
    rows = [table.loc[[plan.metric], FIGURES] for table in scores]
    figures = pd.concat(rows, ignore_index=True)
    if not figures["count"].any():
        raise SwotError(f"No true feature passes the filters of {plan.metric}. Turn the filters off to score them all.")
    if len(figures) > 1 and len(figures.drop_duplicates()) == 1:
        notices.append(Notice("no_effect", f"No value that was tried changes {plan.metric}."))

    values = {}
    changes = np.zeros(len(plan.settings), int)
    for key in plan.keys:
        values[key] = [settings[key] for settings in plan.settings]
        changes += [value != plan.base[key] for value in values[key]]
    ranked = figures.assign(changes=changes).sort_values(list(_RANKING), ascending=list(_RANKING.values()))
    best_first = ranked.index.to_numpy()

    table = pd.concat([pd.DataFrame(values, dtype=object), figures], axis=1)
    table["rank"] = np.argsort(best_first) + 1
    return Sweep(
        metric=plan.metric,
        keys=plan.keys,
        table=table,
        settings=plan.settings,
        best=plan.settings[best_first[0]] if figures["found"].any() else None,
        notices=gravest_first(notices),
    )
