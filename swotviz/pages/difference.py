"""The A/B page: what a change of settings did.

The reader *pins* the current run as A, and then changes any settings. The run that results is B. Tables list the
settings that differ and the reaches and lakes that moved most, beside the two panels of `views.compared`.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import panel as pn

from swot_pipeline.interface.scoring import MISSING_TEXT, format_figure
from swot_pipeline.interface.settings import differences, entry
from swot_pipeline.interface.stages import Difference, Run, difference
from swot_pipeline.interface.wording import codes_in, distinct_caveats, lake_rows, reach_rows
from swotviz.components.readout import explained, heading, note, problem, readout, table
from swotviz.pages.base import Page, filling_column, filling_row, side_column
from swotviz.state.choices import lake_labels
from swotviz.state.jobs import Worker
from swotviz.state.session import Session
from swotviz.views.compared import BothProfilesView, ChangedPixelsView

_LISTED = 10
"""The most rows in a table. The rest are only counted."""
_SAME_SO_FAR = "A is pinned, and B is the same so far. Move a slider, or use the Settings page."
_ORDER = "Moves are B less A, ordered by their size against the mission's requirements."


class _Comparison(NamedTuple):
    difference: Difference | None
    tables: str
    """HTML."""


class DifferencePage(Page):
    """The pinned run against the current one."""

    title = "A/B"
    follows = ("run", "reach")

    def __init__(self, session: Session) -> None:
        self.pinned: Run | None = None
        self.difference: Difference | None = None
        self._pin_when_ready = False
        self._worker = Worker(lambda: session.background)

        self.pin = pn.widgets.Button(label="Pin the current settings as A", margin=4)
        self.back = pn.widgets.Button(label="Go back to A", disabled=True, margin=4)
        self.pin.on_click(self._pin)
        self.back.on_click(self._go_back)
        self.tables = readout("differences", note("Nothing is pinned yet."))
        self.map = ChangedPixelsView(session)
        self.profiles = BothProfilesView(session)

        buttons = pn.Row(self.pin, self.back)
        left = side_column(buttons, self.tables, width=400)
        right = filling_column(self.map.card, self.profiles.card)
        super().__init__(session, filling_row(left, right))

    def refresh(self) -> None:
        if self._pin_when_ready and not self.session.activity:
            self._pin_when_ready = False
            self.pinned = self.session.run
            self.back.disabled = False
        a = self.pinned
        if a is None:
            return
        b = self.session.run
        shown = self.difference
        self._worker.submit(
            lambda _: _compare(a, b, shown),
            self._show,
            self._show_failure,
        )

    def _pin(self, _click: Any) -> None:
        # While work is under way, the last run is not yet that of the current settings. So `refresh` does the pinning.
        self._pin_when_ready = True
        if self.session.run is not None:
            self.refresh()

    def _go_back(self, _click: Any) -> None:
        if self.pinned is not None:
            self.session.settings = self.pinned.settings

    def _show(self, comparison: _Comparison) -> None:
        self.difference = comparison.difference
        self.tables.object = comparison.tables
        self.map.difference = comparison.difference
        self.profiles.difference = comparison.difference
        self.profiles.reach = self.session.reach
        self.map.refresh()
        self.profiles.refresh()

    def _show_failure(self, cause: str) -> None:
        message = problem(f"The runs could not be compared. {cause}")
        self._show(_Comparison(difference=None, tables=message))


def _compare(a: Run, b: Run, shown: Difference | None) -> _Comparison:
    # When only the chosen reach has changed, the difference on show still holds.
    found = shown
    if found is None or found.a is not a or found.b is not b:
        found = difference(a, b)
    return _Comparison(difference=found, tables=_tables(found))


def _tables(found: Difference) -> str:
    a = found.a.settings
    b = found.b.settings
    rows = []
    for key in differences(b, a):
        declared = entry(key)
        rows.append([key, declared.show(a[key]), declared.show(b[key])])
    if not rows:
        return note(_SAME_SO_FAR)
    return (
        heading("Settings that differ")
        + table(("Setting", "A", "B"), rows)
        + note(_ORDER)
        + _reach_table(found)
        + _lake_table(found)
        + _regrouping_table(found)
    )


def _reach_table(found: Difference) -> str:
    listed = found.reaches.head(_LISTED)
    in_b = reach_rows(found.b).set_index("reach_id")
    caveats = in_b["caveats"].loc[listed["reach_id"]]
    rows = []
    for reach_id, height, slope, area in listed.itertuples(index=False):
        warning = " ⚠" if codes_in(caveats[reach_id]) else ""
        rows.append([f"{reach_id}{warning}", _signed(height), _signed(slope), _signed(area)])
    headings = ("Reach", "Height (cm)", "Slope (cm/km)", "Area (%)")
    moves = _section("Reaches that moved most", headings, rows, total=len(found.reaches))
    return moves + _caveats_explained(caveats)


def _lake_table(found: Difference) -> str:
    title = "Lakes that moved most"
    headings = ("Lake in B", "Height (cm)", "Area (%)")
    # Among others, this spares a pass of nodes, which has no lake stage to ask for names.
    if found.lakes.empty:
        return _section(title, headings, rows=[], total=0)

    listed = found.lakes.head(_LISTED)
    names = lake_labels(found.b, listed["b"].to_numpy())
    rows = []
    for _, feature, height, area in listed.itertuples(index=False):
        rows.append([names[feature], _signed(height), _signed(area)])
    moves = _section(title, headings, rows, total=len(found.lakes))
    caveats = lake_rows(found.b).loc[listed["b"], "caveats"]
    return moves + _caveats_explained(caveats)


def _regrouping_table(found: Difference) -> str:
    rows = []
    for regrouping in found.regroupings[:_LISTED]:
        in_a = _lake_names(found.a, regrouping.a)
        in_b = _lake_names(found.b, regrouping.b)
        rows.append([regrouping.kind, in_a, in_b])
    title = "Lakes split, joined, gained or lost"
    return _section(title, ("Change", "A", "B"), rows, total=len(found.regroupings), words=3)


def _lake_names(run: Run, features: tuple[int, ...]) -> str:
    labels = lake_labels(run, np.array(features, int))
    return "; ".join(labels.values()) or MISSING_TEXT


def _caveats_explained(cells: Iterable[object]) -> str:
    caveats = distinct_caveats(cells)
    if not caveats:
        return ""
    return note("Caveats of these in B:") + explained(caveats)


def _section(title: str, headings: Sequence[str], rows: Sequence[Sequence[str]], total: int, words: int = 1) -> str:
    """A titled table of the first rows of a `total`. Its first `words` columns are text, and the rest figures."""
    html = heading(title)
    if rows:
        html += table(headings, rows, words)
    else:
        html += note("None.")
    unlisted = total - len(rows)
    if unlisted > 0:
        html += note(f"And {unlisted:,} more.")
    return html


def _signed(move: float) -> str:
    """A move as text. `Difference` gives an infinite move for a value that only one of the runs has."""
    if math.isinf(move):
        return "only in B" if move > 0 else "only in A"
    sign = "+" if move > 0 else ""
    return sign + format_figure(move)
