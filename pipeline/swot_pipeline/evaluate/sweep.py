"""One metric over a grid of settings."""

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
_RANKING = {"p68_all": True, "found": False, "p68": True}
"""Whether less is better. With over 32 % missed `p68_all` is infinite, and the setting that finds most comes first."""
_UNKNOWN_WORKERS = 8


@dataclass(frozen=True, eq=False)
class Sweep:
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
    """The points of a grid, checked, in the order that reuses most: the setting with most stages after it is slowest.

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
        metric_named(metric)
        if single := [key for key, values in grid.items() if isinstance(values, str) or not np.iterable(values)]:
            raise SettingsError(f"{single[0]} is given one value, not a list. Write it as [{grid[single[0]]!r}].")
        axes = {entry(key).key: list(dict.fromkeys(map(entry(key).checked, values))) for key, values in grid.items()}
        if not axes or not all(axes.values()) or len(axes) < len(grid):
            raise SettingsError("A sweep needs each varied setting once, with values, as in rivers.bayes_u=0.1,0.5.")
        keys = tuple(sorted(axes, key=_stages_after, reverse=True))
        points = product(*(axes[key] for key in keys))
        return cls(base, metric, keys, tuple(base.updated(dict(zip(keys, point, strict=True))) for point in points))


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
    plan, runs = SweepPlan.of(base, grid, metric), []
    for settings in plan.settings:
        runs.append([_scored(case, settings, metric, watcher)])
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
    """Sweep scene folders, pooled. `follow` wraps the tasks as they finish, to show progress.

    `columns` names those of the truth's tables that are not recognised.

    A task is one scene under consecutive points. A scene is split only to occupy workers, as each part reads it again.
    """
    workers = _UNKNOWN_WORKERS if cluster.scheduler else cluster.workers or 1
    parts = min(len(plan.settings), math.ceil(workers / len(folders)))
    shares = [share.tolist() for share in np.array_split(np.arange(len(plan.settings)), parts)]
    tasks = [
        _Task(
            folder if cluster == Cluster() else folder.absolute(),
            plan.metric,
            {i: plan.settings[i] for i in share},
            columns,
        )
        for folder in folders
        for share in shares
    ]
    done: dict[_Task, dict[int, Scored]] = {}
    for finished in follow(run_tasks(_run_task, tasks, cluster), len(tasks)):
        if finished.value is None:
            raise SwotError(f"The sweep stopped at {finished.task.folder}. {finished.error}")
        done[finished.task] = finished.value
    runs = [[done[task][point] for task in tasks if point in task.points] for point in range(len(plan.settings))]
    return _ranked(plan, runs, filtered)


@dataclass(frozen=True, eq=False)
class _Task:
    folder: Path
    metric: str
    points: dict[int, Settings]
    columns: ColumnNames | None


def _run_task(task: _Task) -> dict[int, Scored]:
    case = open_case(task.folder, columns=task.columns)
    return {point: _scored(case, settings, task.metric) for point, settings in task.points.items()}


def _scored(case: TruthScene, settings: Settings, metric: str, watcher: Watcher | None = None) -> Scored:
    wanted = metric_named(metric)
    scored = case.scored(settings, [wanted.feature], watcher)
    return Scored(wanted.rows(scored.errors, filtered=False), scored.notices)


def _stages_after(key: str) -> int:
    return sum(entry(key).group in groups for groups in GRAPH.groups.values())


def _ranked(plan: SweepPlan, runs: list[list[Scored]], filtered: bool) -> Sweep:
    scores = [score(pd.concat([scene.errors for scene in run]), filtered=filtered) for run in runs]
    if plan.metric not in scores[0].index:
        raise SwotError(f"The truth has nothing to score {plan.metric} with. Choose another metric.")
    figures = pd.concat([table.loc[[plan.metric], FIGURES] for table in scores], ignore_index=True)
    if not figures["count"].any():
        raise SwotError(f"No true feature passes the filters of {plan.metric}. Turn the filters off to score them all.")
    values = pd.DataFrame({key: [settings[key] for settings in plan.settings] for key in plan.keys}, dtype=object)
    changes = [sum(settings[key] != plan.base[key] for key in plan.keys) for settings in plan.settings]
    order = figures.assign(changes=changes).sort_values([*_RANKING, "changes"], ascending=[*_RANKING.values(), True])
    table = pd.concat([values, figures], axis=1).assign(rank=np.argsort(order.index.to_numpy()) + 1)
    best = plan.settings[order.index[0]] if figures["found"].any() else None
    notices = [notice for run in runs for scene in run for notice in scene.notices]
    if len(figures) > 1 and len(figures.drop_duplicates()) == 1:
        notices.append(Notice("no_effect", f"No value that was tried changes {plan.metric}."))
    return Sweep(plan.metric, plan.keys, table, plan.settings, best, gravest_first(notices))


def shown_values(sweep: Sweep) -> pd.DataFrame:
    """The varied values of each row, as `--set` takes them."""
    return pd.DataFrame({key: [entry(key).show(settings[key]) for settings in sweep.settings] for key in sweep.keys})
