"""The pinned settings, A, against the current ones, B."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
import panel as pn

from swot_pipeline.interface.differences import Difference, difference
from swot_pipeline.interface.scoring import NONE, format_figure
from swot_pipeline.interface.settings import differences, entry
from swot_pipeline.interface.stages import Run
from swot_pipeline.interface.wording import codes_in, distinct_caveats, lake_rows, reach_rows
from swotviz.components.readout import SCROLLS, explained, heading, note, problem, readout, table
from swotviz.pages.base import Page
from swotviz.plotting.style import SHRINKS
from swotviz.state.choices import lake_labels
from swotviz.state.jobs import Worker
from swotviz.state.session import Session
from swotviz.views.compared import BothProfilesView, ChangedPixelsView

_LISTED = 10


class DifferencePage(Page):
    title = "A/B"
    follows = ("run", "reach")

    def __init__(self, session: Session) -> None:
        self.pinned: Run | None = None
        self.difference: Difference | None = None
        self.pin = pn.widgets.Button(label="Pin the current settings as A", margin=4)
        self.back = pn.widgets.Button(label="Go back to A", disabled=True, margin=4)
        self.pin.on_click(lambda _: self._pin())
        self.back.on_click(lambda _: self._go_back())
        self.tables = readout("differences", note("Nothing is pinned yet."))
        self.map, self.profiles = ChangedPixelsView(session), BothProfilesView(session)
        self._worker = Worker(lambda: session.background)
        self._pin_when_ready = False
        plots = pn.Column(self.map.card, self.profiles.card, sizing_mode="stretch_both", styles=SHRINKS)
        beside = pn.Column(
            pn.Row(self.pin, self.back), self.tables, width=400, sizing_mode="stretch_height", styles=SCROLLS
        )
        super().__init__(session, pn.Row(beside, plots, sizing_mode="stretch_both", styles=SHRINKS))

    def refresh(self) -> None:
        if self._pin_when_ready and not self.session.activity:
            self.pinned, self._pin_when_ready, self.back.disabled = self.session.run, False, False
        a, b, shown = self.pinned, self.session.run, self.difference
        if a is not None:
            known = shown if shown and (shown.a, shown.b) == (a, b) else None
            self._worker.submit(lambda _: _with_tables(known or difference(a, b)), self._show, self._failed)

    def _pin(self) -> None:
        # While work is under way, the last run is not yet that of the current settings.
        self._pin_when_ready = True
        if self.session.run is not None:
            self.refresh()

    def _go_back(self) -> None:
        if self.pinned is not None:
            self.session.settings = self.pinned.settings

    def _show(self, outcome: tuple[Difference | None, str]) -> None:
        self.difference, self.tables.object = outcome
        self.map.difference = self.profiles.difference = self.difference
        self.profiles.reach = self.session.reach
        self.map.refresh()
        self.profiles.refresh()

    def _failed(self, cause: str) -> None:
        self._show((None, problem(f"The runs could not be compared. {cause}")))


def _with_tables(found: Difference) -> tuple[Difference, str]:
    a, b = found.a.settings, found.b.settings
    rows = [(key, entry(key).show(a[key]), entry(key).show(b[key])) for key in differences(b, a)]
    if not rows:
        return found, note("A is pinned, and B is the same so far. Move a slider, or use the Settings page.")
    settings = heading("Settings that differ") + table(("Setting", "A", "B"), rows)
    order = note("Moves are B less A, ordered by their size against the mission's requirements.")
    return found, settings + order + _reaches(found) + _lakes(found) + _regroupings(found)


def _regroupings(found: Difference) -> str:
    def named(run: Run, features: tuple[int, ...]) -> str:
        return "; ".join(lake_labels(run, np.array(features, int)).values()) or NONE

    rows = [(one.kind, named(found.a, one.a), named(found.b, one.b)) for one in found.regroupings[:_LISTED]]
    return _section("Lakes split, joined, gained or lost", ("Change", "A", "B"), rows, len(found.regroupings), words=3)


def _reaches(found: Difference) -> str:
    listed = found.reaches.head(_LISTED)
    caveats = reach_rows(found.b).set_index("reach_id")["caveats"].loc[listed["reach_id"]]
    rows = [
        (f"{reach}{_mark(caveats[reach])}", *map(_signed, moves)) for reach, *moves in listed.itertuples(index=False)
    ]
    headings = ("Reach", "Height (cm)", "Slope (cm/km)", "Area (%)")
    return _section("Reaches that moved most", headings, rows, len(found.reaches)) + _doubts(caveats)


def _lakes(found: Difference) -> str:
    if found.lakes.empty:
        return _section("Lakes that moved most", (), [], 0)
    listed = found.lakes.head(_LISTED)
    names = lake_labels(found.b, listed["b"].to_numpy())
    rows = [(names[lake], *map(_signed, moves)) for _, lake, *moves in listed.itertuples(index=False)]
    moved = _section("Lakes that moved most", ("Lake in B", "Height (cm)", "Area (%)"), rows, len(found.lakes))
    return moved + _doubts(lake_rows(found.b).loc[listed["b"], "caveats"])


def _mark(cell: object) -> str:
    return " ⚠" if codes_in(cell) else ""


def _doubts(cells: Iterable[object]) -> str:
    caveats = distinct_caveats(cells)
    return note("Caveats of these in B:") + explained(caveats) if caveats else ""


def _section(title: str, headings: Sequence[str], rows: Sequence[Sequence[str]], total: int, words: int = 1) -> str:
    more = note(f"And {total - len(rows):,} more.") if total > len(rows) else ""
    return heading(title) + (table(headings, rows, words) if rows else note("None.")) + more


def _signed(move: float) -> str:
    if math.isinf(move):
        return "only in B" if move > 0 else "only in A"
    return f"{'+' if move > 0 else ''}{format_figure(move)}"
