"""The Score page: a simulated scene's errors against its truth, beside the mission's requirements.

On the left is the score under the current settings. On the right is a *sweep*: the scene is processed again for several
values of one setting, with the others as they are, and one error is plotted against those values.
"""

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import panel as pn
from bokeh.models import FixedTicker

from swot_pipeline.interface.scenes import Scene
from swot_pipeline.interface.scoring import (
    METRICS,
    MISSING_TEXT,
    Sweep,
    TruthScene,
    format_figure,
    read_truth,
    score,
    shown_values,
    sweep_case,
)
from swot_pipeline.interface.settings import CATALOGUE, Entry, Settings
from swotviz.components.readout import heading, note, problem, readout, table
from swotviz.components.sidebar import SPANS, menu
from swotviz.pages.base import Page, filling_column, filling_row, side_column
from swotviz.plotting import style
from swotviz.plotting.plot import Plot, dots, line
from swotviz.plotting.style import SHRINKS
from swotviz.plotting.viewport import Window
from swotviz.state.jobs import JobHandle, Worker
from swotviz.state.session import Session

_N_SUGGESTED = 7
"""Values suggested for a sweep of a number. Each costs a run."""
_WATER_CLASSES = range(2, 8)
"""The values of `classification` that a setting may list: all but land, which is 1."""
_HEADINGS = ("Error", "68th", "With misses", "Required", "Met", "Found")
_INVITATION = "Choose a setting and an error, and press Plot."
_NO_TRUTH = "This scene has no truth to score against. Open a built-in scene, or one that `swotviz simulate` wrote."
_MEANING = (
    "68th: that percentile of the absolute error, over the features found; it is what a requirement limits. "
    "With misses: a true feature that was not found counts as an infinite error."
)
_LEGEND = (
    style.key("Missed features count as errors", style.BLUE, "solid")
    + style.key("Found ones only", style.MUTED, "dotted")
    + style.key("Requirement", style.VERMILION, "dashed")
)


class _Score(NamedTuple):
    table: pd.DataFrame
    notices: list[str]


class ScorePage(Page):
    """The table of scores, beside a `SweepPanel`."""

    title = "Score"

    def __init__(self, session: Session) -> None:
        self.scores: pd.DataFrame | None = None
        self.table = readout("scores")
        if session.truth_folder is None:
            super().__init__(session, readout("no-truth", note(_NO_TRUTH)))
            return

        # The truth is read by the first worker that needs it, and then kept.
        self._truth_scene = cache(partial(_with_truth, session.scene, session.truth_folder))
        self._worker = Worker(lambda: session.background)
        self.filtered = pn.widgets.Checkbox(label="Only features that pass the ATBDs' filters", value=True, margin=4)
        pn.bind(self._filter_changed, self.filtered.param.value, watch=True)
        self.sweeper = SweepPanel(session, self._truth_scene, self.filtered)

        left = side_column(self.table, self.filtered, width=510)
        super().__init__(session, filling_row(left, pn.Spacer(width=14), self.sweeper))

    def refresh(self) -> None:
        if self.session.truth_folder is None:
            return
        self.sweeper.clear_if_out_of_date()
        job = partial(self._score, self.session.run.settings, self.filtered.value)
        self._worker.submit(job, self._show, self._show_failure)

    def _filter_changed(self, _filtered: bool) -> None:
        self.sweeper.abandon()
        if self.session.run is not None:
            self.refresh()

    def _score(self, settings: Settings, filtered: bool, job: JobHandle) -> _Score:
        """Called on a worker thread."""
        # The watcher is called between stages, and stops the work there if it is no longer wanted.
        scored = self._truth_scene().scored(settings, watcher=lambda _: job.check())
        notices = []
        for notice in scored.notices:
            if notice.code == "filter_not_applied":
                notices.append(notice.message)
        return _Score(table=score(scored.errors, filtered=filtered), notices=notices)

    def _show(self, outcome: _Score) -> None:
        self.scores = outcome.table
        rows = [_cells(row) for _, row in outcome.table.iterrows()]
        html = heading("Score against truth") + table(_HEADINGS, rows) + note(_MEANING)
        for message in outcome.notices:
            html += note(message)
        self.table.object = html

    def _show_failure(self, cause: str) -> None:
        self.scores = None
        self.table.object = problem(f"The scene could not be scored. {cause}")


class SweepPanel(pn.viewable.Viewer):
    """A plot of one error against one setting, with its controls.

    Parameters
    ----------
    session
        Gives the other settings.
    truth_scene
        Gives the scene with its truth. It is called on a worker thread.
    filtered
        The box that says whether to score only the features that pass the ATBDs' filters.
    """

    def __init__(self, session: Session, truth_scene: Callable[[], TruthScene], filtered: pn.widgets.Checkbox) -> None:
        super().__init__()
        self._session = session
        self._truth_scene = truth_scene
        self._filtered = filtered
        self._worker = Worker(lambda: session.background)
        self.sweep: Sweep | None = None

        metrics = {metric.label: name for name, metric in METRICS.items()}
        self.setting = menu("Setting", options=list(CATALOGUE), value="rivers.bayes_u")
        self.metric = menu("Error", options=metrics, value="reach_slope")
        self.values = pn.widgets.TextInput(label="Values, with spaces between", sizing_mode="stretch_width", margin=3)
        self.start = pn.widgets.Button(label="Plot", align="end", margin=3)
        self.adopt = pn.widgets.Button(label="Use the best", align="end", margin=3, disabled=True)
        self.status = readout("sweep-status", note(_INVITATION))
        self.plot = _sweep_plot()

        self._suggest_values(self.setting.value)
        pn.bind(self._suggest_values, self.setting.param.value, watch=True)
        self.start.on_click(self._start)
        self.adopt.on_click(self._adopt_best)

    def __panel__(self) -> pn.Column:
        return filling_column(
            pn.Row(self.setting, pn.Spacer(width=6), self.metric, sizing_mode="stretch_width"),
            pn.Row(self.values, self.start, self.adopt, sizing_mode="stretch_width"),
            self.status,
            self.plot.pane,
            readout("legend", _LEGEND),
        )

    def clear_if_out_of_date(self) -> None:
        """Take the plot away if a setting has changed, other than the one that it sweeps."""
        if self.sweep is None:
            return
        first_run = self.sweep.settings[0]
        swept = {key: first_run[key] for key in self.sweep.keys}
        if self._session.settings.updated(swept) != first_run:
            self.clear(note("Another setting has changed. Press Plot again."))

    def abandon(self) -> None:
        """Stop any sweep under way, and take the plot away."""
        self._worker.cancel()
        self.clear(note(_INVITATION))

    def clear(self, status: str) -> None:
        """Take the plot away, and show this HTML above it."""
        self.sweep = None
        self.adopt.disabled = True
        self.status.object = status
        self.plot.show({})

    def _suggest_values(self, key: str) -> None:
        declared = CATALOGUE[key]
        values = values_to_try(declared, self._session.settings[key])
        self.values.value = " ".join(declared.show(value) for value in values)

    def _start(self, _click: Any) -> None:
        # The widgets are read here and now, since the worker may not touch them.
        settings = self._session.settings
        metric = self.metric.value
        filtered = self._filtered.value
        typed = self.values.value or ""
        grid = {self.setting.value: typed.split()}

        def run_sweep(job: JobHandle) -> Sweep:
            return sweep_case(
                self._truth_scene(),
                settings,
                grid,
                metric,
                filtered=filtered,
                progress=partial(self._report_progress, job),
                watcher=lambda _: job.check(),
            )

        self.clear("<progress></progress>")
        self._worker.submit(run_sweep, self._show, self._show_failure)

    def _report_progress(self, job: JobHandle, done: int, total: int) -> None:
        bar = f'<progress value="{done}" max="{total}"></progress>'
        job.report(self.clear, f"{bar} {done} of {total} runs")

    def _show(self, sweep: Sweep) -> None:
        self._draw(sweep)
        self.sweep = sweep
        self.adopt.disabled = sweep.best is None
        self.status.object = note(_summary(sweep))
        # A slider may have moved while the sweep ran.
        self.clear_if_out_of_date()

    def _show_failure(self, cause: str) -> None:
        self.clear(problem(cause))

    def _draw(self, sweep: Sweep) -> None:
        (key,) = sweep.keys
        metric = METRICS[sweep.metric]
        # Values may be words, or span powers of ten. So they stand at 0, 1, 2, …, and the axis is labelled with them.
        x = np.arange(len(sweep.table), dtype=float)
        labels = shown_values(sweep)[key].tolist()
        with_misses = _errors(sweep, "p68_all")
        curves = {
            "all": with_misses,
            "points": with_misses,
            "found": _errors(sweep, "p68"),
            "requirement": np.full(len(x), metric.requirement),
        }
        self.plot.show({name: {"x": x, "y": y} for name, y in curves.items()})

        figure = self.plot.figure
        figure.xaxis.update(
            ticker=FixedTicker(ticks=x.tolist()),
            major_label_overrides=dict(enumerate(labels)),
            axis_label=f"{key} (values tried, evenly spaced)",
        )
        figure.yaxis.axis_label = f"{metric.label}: 68th percentile of error ({metric.unit})"
        from_zero = np.concatenate([[0], *curves.values()])
        Window.around(x, from_zero, least=0.01).apply(figure)

    def _adopt_best(self, _click: Any) -> None:
        if self.sweep is not None and self.sweep.best is not None:
            self._session.settings = self.sweep.best


def values_to_try(declared: Entry, current: Any) -> list[Any]:
    """Values for a sweep of one setting. The current one is always among them.

    >>> values_to_try(CATALOGUE["rivers.bayes_u"], 0.5).count(0.5)
    1
    """
    if declared.is_classes:
        # Each class in turn is added to the list, or taken from it.
        values = [current]
        for number in _WATER_CLASSES:
            toggled = set(current) ^ {number}
            values.append(tuple(sorted(toggled)))
        return values
    if declared.flag:
        # A mask of quality bits: none, these, and the default ones. The dictionary drops repeats and keeps the order.
        masks = [0, current, declared.field.default]
        return list(dict.fromkeys(masks))
    if declared.bounds is None:
        return list(declared.choices or (False, True))

    numbers = _round_numbers(declared, declared.bounds, current)
    if current is None:
        return [None, *sorted(numbers)]
    return sorted(numbers | {current})


def _round_numbers(declared: Entry, bounds: tuple[float, float], current: float | None) -> set[float]:
    """A spread of numbers: over the setting's slider if it has one, or else from a tenth to ten times its value."""
    least, most = bounds
    low, high = bounds
    if declared.key in SPANS:
        low, high = SPANS[declared.key]
    elif current:
        low = max(low, current / 10)
        high = min(high, current * 10)
    # Even ratios suit a range of several powers of ten, but cannot start from zero.
    spacing = np.geomspace if low > 0 else np.linspace

    numbers = set()
    for value in spacing(low, high, _N_SUGGESTED).tolist():
        rounded = round(value) if declared.is_whole else float(f"{value:.2g}")
        # Rounding can carry a value just out of bounds.
        numbers.add(min(max(rounded, least), most))
    return numbers


def _with_truth(scene: Scene, folder: Path) -> TruthScene:
    return TruthScene(scene, read_truth(folder))


def _cells(row: pd.Series) -> list[str]:
    """One kind of error under `_HEADINGS`."""
    if pd.isna(row["met"]):
        met = MISSING_TEXT
    elif row["met"]:
        met = "✓ yes"
    else:
        met = "✗ no"
    return [
        f"{row['label']} ({row['unit']})",
        format_figure(row["p68"]),
        format_figure(row["p68_all"]),
        format_figure(row["requirement"]),
        met,
        f"{row['found']}/{row['count']}",
    ]


def _sweep_plot() -> Plot:
    layers = {
        "requirement": line(style.VERMILION, 1.2, "dashed"),
        "found": line(style.MUTED, 1.5, "dotted"),
        "all": line(style.BLUE, 2),
        "points": dots(style.BLUE, 6),
    }
    plot = Plot("sweep", layers, "Values tried", "68th percentile of absolute error")
    plot.pane.styles = SHRINKS
    return plot


def _errors(sweep: Sweep, column: str) -> np.ndarray:
    """An infinite error, from too many misses, becomes NaN, which leaves a gap in the line."""
    return sweep.table[column].replace(np.inf, np.nan).to_numpy(float)


def _summary(sweep: Sweep) -> str:
    (key,) = sweep.keys
    best = "Nothing was found"
    if sweep.best is not None:
        best = f"Best here: {CATALOGUE[key].show(sweep.best[key])}"
    n_features = sweep.table["count"].max()
    sentences = [f"{best}; {n_features} true features. One scene is a small sample."]
    if np.isnan(_errors(sweep, "p68_all")).any():
        sentences.append("A gap means that too many were missed.")
    for notice in sweep.notices:
        if notice.code == "no_effect":
            sentences.append(notice.message)
    return " ".join(sentences)
