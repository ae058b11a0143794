"""The errors against truth beside the mission's requirements, and against any one setting.

One error against one setting, with the others as they are.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import panel as pn
from bokeh.models import FixedTicker

from swot_pipeline.interface.scoring import (
    METRICS,
    NONE,
    Sweep,
    TruthScene,
    format_figure,
    read_truth,
    score,
    shown_values,
    sweep_case,
)
from swot_pipeline.interface.settings import CATALOGUE, Entry
from swotviz.components.readout import SCROLLS, heading, note, problem, readout, table
from swotviz.components.sidebar import SPANS, menu
from swotviz.pages.base import Page
from swotviz.plotting import style
from swotviz.plotting.plot import Plot, dots, line
from swotviz.plotting.style import SHRINKS
from swotviz.plotting.viewport import Window
from swotviz.state.jobs import JobHandle, Worker
from swotviz.state.session import Session

_POINTS = 7
_INVITATION = "Choose a setting and an error, and press Plot."
_LEGEND = (
    style.key("Missed features count as errors", style.BLUE, "solid")
    + style.key("Found ones only", style.MUTED, "dotted")
    + style.key("Requirement", style.VERMILION, "dashed")
)
_NO_TRUTH = "This scene has no truth to score against. Open a built-in scene, or one that `swotviz simulate` wrote."
_MEANING = (
    "68th: that percentile of the absolute error, over the features found; it is what a requirement limits. "
    "With misses: a true feature that was not found counts as an infinite error."
)


def values_to_try(declared: Entry, current: Any) -> list[Any]:
    """The current value among others: all that a choice has, or a spread of round numbers."""
    if declared.is_classes:
        return [current, *(tuple(sorted({*current} ^ {number})) for number in range(2, 8))]
    if declared.flag:
        return list(dict.fromkeys([0, current, declared.field.default]))
    if declared.bounds is None:
        return list(declared.choices or (False, True))
    low, high = SPANS.get(declared.key, declared.bounds)
    if current and declared.key not in SPANS:
        low, high = max(low, current / 10), min(high, current * 10)
    spread = np.geomspace(low, high, _POINTS) if low > 0 else np.linspace(low, high, _POINTS)
    values = {round(value) if declared.is_whole else float(f"{value:.2g}") for value in spread.tolist()}
    values = {min(max(value, declared.bounds[0]), declared.bounds[1]) for value in values}
    return [None, *sorted(values)] if current is None else sorted(values | {current})


class SweepPanel(pn.viewable.Viewer):
    """`case` is called off the event loop."""

    def __init__(self, session: Session, case: Callable[[], TruthScene], filtered: Callable[[], bool]) -> None:
        super().__init__()
        self._session, self._case, self._filtered = session, case, filtered
        self._worker = Worker(lambda: session.background)
        self.sweep: Sweep | None = None
        self.setting = menu("Setting", options=list(CATALOGUE), value="rivers.bayes_u")
        self.metric = menu("Error", options={m.label: name for name, m in METRICS.items()}, value="reach_slope")
        self.values = pn.widgets.TextInput(label="Values, with spaces between", sizing_mode="stretch_width", margin=3)
        self.start = pn.widgets.Button(label="Plot", align="end", margin=3)
        self.adopt = pn.widgets.Button(label="Use the best", align="end", margin=3, disabled=True)
        self.status = readout("sweep-status", note(_INVITATION))
        layers = {
            "requirement": line(style.VERMILION, 1.2, "dashed"),
            "found": line(style.MUTED, 1.5, "dotted"),
            "all": line(style.BLUE, 2),
            "points": dots(style.BLUE, 6),
        }
        self.plot = Plot("sweep", layers, "Values tried", "68th percentile of absolute error")
        self.plot.pane.styles = SHRINKS
        self._suggest()
        self.setting.param.watch(lambda _: self._suggest(), "value")
        self.start.on_click(lambda _: self._start())
        self.adopt.on_click(lambda _: self._adopt())

    def __panel__(self) -> pn.Column:
        return pn.Column(
            pn.Row(self.setting, pn.Spacer(width=6), self.metric, sizing_mode="stretch_width"),
            pn.Row(self.values, self.start, self.adopt, sizing_mode="stretch_width"),
            *(self.status, self.plot.pane, readout("legend", _LEGEND)),
            sizing_mode="stretch_both",
            styles=SHRINKS,
        )

    def check_currency(self) -> None:
        """Take the plot away if it no longer describes the current settings."""
        if (sweep := self.sweep) and sweep.settings[0] != self._session.settings.updated(_first_point(sweep)):
            self.clear(note("Another setting has changed. Press Plot again."))

    def abandon(self) -> None:
        """Stop any sweep under way, and take the plot away."""
        self._worker.cancel()
        self.clear(note(_INVITATION))

    def clear(self, status: str) -> None:
        self.sweep, self.adopt.disabled, self.status.object = None, True, status
        self.plot.show({})

    def _suggest(self) -> None:
        declared = CATALOGUE[self.setting.value]
        self.values.value = " ".join(map(declared.show, values_to_try(declared, self._session.settings[declared.key])))

    def _start(self) -> None:
        base, metric, filtered = self._session.settings, self.metric.value, self._filtered()
        grid = {self.setting.value: (self.values.value or "").split()}

        def job(ticket: JobHandle) -> Sweep:
            def progress(done: int, total: int) -> None:
                ticket.report(self.clear, f'<progress value="{done}" max="{total}"></progress> {done} of {total} runs')

            case = self._case()
            return sweep_case(
                case, base, grid, metric, filtered=filtered, progress=progress, watcher=lambda _: ticket.check()
            )

        self.clear("<progress></progress>")
        self._worker.submit(job, self._show, lambda cause: self.clear(problem(cause)))

    def _show(self, sweep: Sweep) -> None:
        (key,), metric, figure = sweep.keys, METRICS[sweep.metric], self.plot.figure
        labels, x = shown_values(sweep)[key].tolist(), np.arange(len(sweep.table), dtype=float)
        every, found = (sweep.table[name].replace(np.inf, np.nan).to_numpy(float) for name in ("p68_all", "p68"))
        lines = {"all": every, "points": every, "found": found, "requirement": np.full(len(x), metric.requirement)}
        self.plot.show({name: {"x": x, "y": y} for name, y in lines.items()})
        figure.xaxis.update(ticker=FixedTicker(ticks=x.tolist()), major_label_overrides=dict(enumerate(labels)))
        figure.xaxis.axis_label = f"{key} (values tried, evenly spaced)"
        figure.yaxis.axis_label = f"{metric.label}: 68th percentile of error ({metric.unit})"
        Window.around(x, np.concatenate([[0], *lines.values()]), least=0.01).apply(figure)
        best = "Nothing was found" if sweep.best is None else f"Best here: {CATALOGUE[key].show(sweep.best[key])}"
        words = [f"{best}; {sweep.table['count'].max()} true features. One scene is a small sample."]
        words += ["A gap means that too many were missed."] if np.isnan(every).any() else []
        words += [notice.message for notice in sweep.notices if notice.code == "no_effect"]
        self.sweep, self.adopt.disabled, self.status.object = sweep, sweep.best is None, note(" ".join(words))
        self.check_currency()

    def _adopt(self) -> None:
        if self.sweep and self.sweep.best:
            self._session.settings = self.sweep.best


def _first_point(sweep: Sweep) -> dict[str, Any]:
    return {key: sweep.settings[0][key] for key in sweep.keys}


class ScorePage(Page):
    title = "Score"

    def __init__(self, session: Session) -> None:
        self.scores: pd.DataFrame | None = None
        self.table, folder = readout("scores"), session.truth_folder
        if folder is None:
            super().__init__(session, readout("no-truth", note(_NO_TRUTH)))
            return
        self._case = cache(lambda: TruthScene(session.scene, read_truth(folder)))
        self._worker = Worker(lambda: session.background)
        self.filtered = pn.widgets.Checkbox(label="Only features that pass the ATBDs' filters", value=True, margin=4)
        self.sweeper = SweepPanel(session, self._case, lambda: self.filtered.value)
        self.filtered.param.watch(lambda _: self._refilter(), "value")
        left = pn.Column(self.table, self.filtered, width=510, sizing_mode="stretch_height", styles=SCROLLS)
        row = pn.Row(left, pn.Spacer(width=14), self.sweeper, sizing_mode="stretch_both", styles=SHRINKS)
        super().__init__(session, row)

    def refresh(self) -> None:
        if self.session.truth_folder is None:
            return
        settings, filtered = self.session.run.settings, self.filtered.value

        def job(ticket: JobHandle) -> tuple[pd.DataFrame, list[str]]:
            scored = self._case().scored(settings, watcher=lambda _: ticket.check())
            unfiltered = [notice.message for notice in scored.notices if notice.code == "filter_not_applied"]
            return score(scored.errors, filtered=filtered), unfiltered

        self.sweeper.check_currency()
        self._worker.submit(job, lambda outcome: self._show(*outcome), self._failed)

    def _refilter(self) -> None:
        self.sweeper.abandon()
        if self.session.run is not None:
            self.refresh()

    def _show(self, scores: pd.DataFrame, notices: list[str]) -> None:
        rows = [
            (
                f"{row['label']} ({row['unit']})",
                *(format_figure(row[name]) for name in ("p68", "p68_all", "requirement")),
                NONE if pd.isna(row["met"]) else "✓ yes" if row["met"] else "✗ no",
                f"{row['found']}/{row['count']}",
            )
            for _, row in scores.iterrows()
        ]
        figures = table(("Error", "68th", "With misses", "Required", "Met", "Found"), rows)
        self.scores = scores
        self.table.object = heading("Score against truth") + figures + "".join(map(note, [_MEANING, *notices]))

    def _failed(self, cause: str) -> None:
        self.scores, self.table.object = None, problem(f"The scene could not be scored. {cause}")
