"""The errors against truth beside the mission's requirements, and against any one setting."""

from functools import cache

import pandas as pd
import panel as pn

from swot_pipeline.evaluate.cases import Case
from swot_pipeline.evaluate.score import score
from swot_pipeline.evaluate.text import NONE, figure
from swot_pipeline.evaluate.truth import read_truth
from swotviz.controls.readout import SCROLLS, heading, note, problem, readout, table
from swotviz.controls.sweeper import Sweeper
from swotviz.pages.base import Page
from swotviz.session import Session
from swotviz.views.base import SHRINKS
from swotviz.worker import Ticket, Worker

_NO_TRUTH = "This scene has no truth to score against. Open a built-in scene, or one that `swotviz simulate` wrote."
_MEANING = (
    "68th: that percentile of the absolute error, over the features found; it is what a requirement limits. "
    "With misses: a true feature that was not found counts as an infinite error."
)


class ScorePage(Page):
    title = "Score"

    def __init__(self, session: Session) -> None:
        self.scores: pd.DataFrame | None = None
        self.table, folder = readout("scores"), session.truth_folder
        if folder is None:
            super().__init__(session, readout("no-truth", note(_NO_TRUTH)))
            return
        self._case = cache(lambda: Case(session.scene, read_truth(folder)))
        self._worker = Worker(lambda: session.background)
        self.filtered = pn.widgets.Checkbox(label="Only features that pass the ATBDs' filters", value=True, margin=4)
        self.sweeper = Sweeper(session, self._case, lambda: self.filtered.value)
        self.filtered.param.watch(lambda _: self._refilter(), "value")
        left = pn.Column(self.table, self.filtered, width=510, sizing_mode="stretch_height", styles=SCROLLS)
        row = pn.Row(left, pn.Spacer(width=14), self.sweeper, sizing_mode="stretch_both", styles=SHRINKS)
        super().__init__(session, row)

    def refresh(self) -> None:
        if self.session.truth_folder is None:
            return
        settings, filtered = self.session.run.settings, self.filtered.value

        def job(ticket: Ticket) -> tuple[pd.DataFrame, list[str]]:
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
                *(figure(row[name]) for name in ("p68", "p68_all", "requirement")),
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
