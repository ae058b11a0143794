"""Every reach and lake, in tables that can be searched, sorted and chosen from."""

from collections.abc import Callable
from functools import partial
from html import escape

import pandas as pd
import panel as pn
from bokeh.models import ColumnDataSource, CustomJS
from bokeh.models.widgets.tables import CellFormatter, DataTable, NumberFormatter, StringFormatter, TableColumn

from swot_pipeline.stages import Run
from swotviz.choices import feature_at
from swotviz.controls.choosing import choose_lake, choose_reach
from swotviz.drawing import style
from swotviz.drawing.text import LiveText
from swotviz.pages.base import Page
from swotviz.pages.listings import UNOBSERVED, lake_listing, listing_notes, matching, reach_listing
from swotviz.session import Session
from swotviz.views.base import SHRINKS
from swotviz.worker import Worker

_FORMATS = {
    "Height (m)": "0,0.000",
    "Height ±": "0,0.0000",
    "Slope (cm/km)": "0,0.00",
    "Slope ±": "0,0.00",
    "Width (m)": "0,0.0",
    "Width ±": "0,0.0",
    "Area (km²)": "0,0.0000",
    "Area ±": "0,0.0000",
}
_OF_REACH = ["Reach", "Name", "Quality", "Height (m)", "Height ±", "Slope (cm/km)", "Slope ±", "Width (m)", "Width ±"]
_OF_LAKE = ["Observation", "Prior lake", "Name", "Quality", "Height (m)", "Height ±", "Area (km²)", "Area ±"]
_WIDTHS = {"Caveats": 270, "Observation": 130, "Name": 120, "Reach": 105, "Prior lake": 100, "Slope (cm/km)": 105}
"""The columns' shares of the table's width, where they differ from `_USUAL_WIDTH`."""
_USUAL_WIDTH = 80
_CHOSEN_ROW = f".slick-cell.selected {{ background: {style.BLUE} !important; color: white; }}"


class Listing:
    """Bokeh's table, which needs no download and shows strings as text."""

    def __init__(self, title: str, columns: list[str], choose: Callable[[int], None]) -> None:
        self.rows = self.shown = pd.DataFrame(columns=columns)
        self.source = ColumnDataSource({column: [] for column in columns}, name=f"find.{title.lower()}")
        self._title, self._choose = title, choose
        self._chosen: int | None = None
        self.source.selected.on_change("indices", self._clicked)
        table = DataTable(source=self.source, columns=list(map(_column, columns)), index_position=None)
        table.update(sizing_mode="stretch_both", min_height=0, css_classes=[f"find-{title.lower()}"])
        table.stylesheets = [_CHOSEN_ROW]
        # Bokeh draws a table again only when its number of rows changes, which would leave old figures on show.
        self.source.js_on_change("data", CustomJS(args={"view": table.view}, code="view.change.emit()"))
        self.heading = LiveText(height=20, margin=(8, 0, 0, 0), sizing_mode="stretch_width")
        self.pane = pn.pane.Bokeh(table, sizing_mode="stretch_both", margin=0, styles=SHRINKS)

    def show(self, query: str, chosen: int | None) -> None:
        shown, self._chosen = matching(self.rows, query), chosen
        if not shown.equals(self.shown):
            self.source.selected.indices = []
            self.shown = shown
            self.source.data = {
                name: column.to_numpy(float, copy=True) if name in _FORMATS else column.tolist()
                for name, column in shown.items()
            }
        self.source.selected.indices = [] if chosen not in shown.index else [shown.index.tolist().index(chosen)]
        count = f"{len(shown):,} of {len(self.rows):,}" if len(self.rows) else "none in this scene"
        self.heading.object = f"<b>{self._title}</b>: {count}"

    def _clicked(self, attr: str, old: list[int], new: list[int]) -> None:
        row = int(self.shown.index[new[0]]) if len(new) == 1 and new[0] < len(self.shown) else UNOBSERVED
        if row not in (UNOBSERVED, self._chosen):
            self._choose(row)


class FindPage(Page):
    title = "Find"
    follows = ("run", "reach", "lake")

    def __init__(self, session: Session) -> None:
        self._worker = Worker(lambda: session.background)
        self._listed: Run | None = None
        self.query = pn.widgets.TextInput(
            placeholder="Id, name or caveat, then Enter", width=320, margin=0, css_classes=["find"]
        )
        # Not at every key: a table that is drawn again takes the focus, and the keys that follow would be lost.
        self.query.param.watch(lambda _: self._show(), "value")
        self.reaches = Listing("Reaches", [*_OF_REACH, "Caveats"], partial(choose_reach, session))
        self.lakes = Listing("Lakes", [*_OF_LAKE, "Caveats"], self._choose)
        notes_look = {"font-size": "11px", "max-height": "20vh", "overflow-y": "auto"}
        self.notes = LiveText(margin=0, sizing_mode="stretch_width", styles=notes_look, css_classes=["find-notes"])
        tables = (self.reaches.heading, self.reaches.pane, self.lakes.heading, self.lakes.pane)
        super().__init__(session, self.query, *tables, self.notes)

    def refresh(self) -> None:
        if (run := self.session.run) is self._listed:
            return self._show()
        self._worker.submit(
            lambda _: (reach_listing(run), lake_listing(run), listing_notes(run)),
            partial(self._list, run),
            self._failed,
        )

    def _list(self, run: Run, listings: tuple[pd.DataFrame, pd.DataFrame, str]) -> None:
        self._listed = run
        self.reaches.rows, self.lakes.rows, self.notes.object = listings
        self._show()

    def _failed(self, cause: str) -> None:
        self.reaches.heading.object = escape(f"The tables could not be brought up to date. {cause}")

    def _show(self) -> None:
        if self._listed is not None:
            # A widget's callback runs without the document's lock, which a change to a Bokeh model needs.
            with pn.io.hold():
                self.reaches.show(self.query.value or "", self.session.reach)
                self.lakes.show(self.query.value or "", feature_at(self._listed, self.session.lake))
            pn.io.push_notebook(self.card)

    def _choose(self, feature: int) -> None:
        # Another run numbers its features differently.
        if self._listed is self.session.run:
            choose_lake(self.session, feature)


def _column(name: str) -> TableColumn:
    formatter: CellFormatter = StringFormatter()
    if name in _FORMATS:
        formatter = NumberFormatter(format=_FORMATS[name], nan_format="?" if name.endswith("±") else "–")
    return TableColumn(field=name, title=name, formatter=formatter, width=_WIDTHS.get(name, _USUAL_WIDTH))
