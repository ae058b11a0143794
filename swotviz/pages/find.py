"""Every reach and lake, in tables that can be searched, sorted and chosen from.

The rows of the Find page. Each is indexed by what choosing it selects.
"""

from collections.abc import Callable
from functools import partial
from html import escape

import numpy as np
import pandas as pd
import panel as pn
from bokeh.models import ColumnDataSource, CustomJS
from bokeh.models.widgets.tables import CellFormatter, DataTable, NumberFormatter, StringFormatter, TableColumn

from swot_pipeline.interface.stages import (
    CM_PER_KM,
    LakePixels,
    LakePriors,
    LakeTables,
    PassInfo,
    PriorLinks,
    RiverPriors,
    Run,
)
from swot_pipeline.interface.wording import (
    caveat_codes,
    distinct_caveats,
    footnotes,
    height_of,
    lake_area_of,
    lake_grade,
    lake_height_scope,
    lake_rows,
    reach_rows,
    river_grade,
    slope_of,
    width_of,
)
from swotviz.components.readout import explained, note
from swotviz.pages.base import Page
from swotviz.plotting import style
from swotviz.plotting.plot import LiveText
from swotviz.plotting.style import SHRINKS
from swotviz.state.choices import feature_at, features_by_size
from swotviz.state.jobs import Worker
from swotviz.state.selection import choose_lake, choose_reach
from swotviz.state.session import Session

UNOBSERVED = -1
"""The index of a prior lake that has no feature to choose."""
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


def reach_listing(run: Run) -> pd.DataFrame:
    rows = reach_rows(run)
    columns = {
        "Reach": rows["reach_id"].astype(str),
        "Name": run.get(RiverPriors).reaches["river_name"].loc[rows.index].fillna(""),
        "Quality": [river_grade(flag) for flag in rows["reach_q"]],
        "Height (m)": rows["wse"],
        "Height ±": rows["wse_u"],
        "Slope (cm/km)": rows["slope"] * CM_PER_KM,
        "Slope ±": rows["slope_u"] * CM_PER_KM,
        "Width (m)": rows["width"],
        "Width ±": rows["width_u"],
        "Caveats": [_caveats(cell) for cell in rows["caveats"]],
    }
    return pd.DataFrame(columns)


def lake_listing(run: Run) -> pd.DataFrame:
    """The observed features, largest first, then the prior lakes that were not observed."""
    if not run.get(PassInfo).has_pixels:
        return pd.DataFrame(columns=[*_OF_LAKE, "Caveats"])
    features, pairs = features_by_size(run), run.get(PriorLinks).pairs
    linked = pairs[pairs["linked"]].join(run.get(LakePriors).lakes[["lake_id", "names"]], on="lake")
    measured, prior = lake_rows(run).loc[features], run.get(LakeTables).prior

    def of_priors(column: str) -> np.ndarray:
        joined = linked.dropna(subset=column).groupby("feature")[column].agg("; ".join)
        return joined.reindex(features).to_numpy(object, na_value="")

    observed = {
        "Observation": run.get(LakePixels).obs_ids[features],
        "Prior lake": of_priors("lake_id"),
        "Name": of_priors("names"),
        "Quality": np.array([lake_grade(row) for row in measured.to_dict("records")], object),
        "Height (m)": measured["wse"].to_numpy(),
        "Height ±": measured["wse_u"].to_numpy(),
        "Area (km²)": measured["area_total"].to_numpy(),
        "Area ±": measured["area_tot_u"].to_numpy(),
        "Caveats": np.array([_caveats(cell) for cell in measured["caveats"]], object),
    }
    unseen = prior[prior["obs_id"].isna()]
    unobserved = {
        "Observation": "none: " + unseen["unobserved"].to_numpy(object, na_value="not observed"),
        "Prior lake": unseen["lake_id"].to_numpy(object),
        "Name": unseen["lake_name"].to_numpy(object, na_value=""),
        "Quality": np.full(len(unseen), "", object),
        "Caveats": np.array([_caveats(cell) for cell in unseen["caveats"]], object),
    }
    absent = np.full(len(unseen), np.nan)
    columns = {name: np.append(values, unobserved.get(name, absent)) for name, values in observed.items()}
    return pd.DataFrame(columns, index=np.append(features, np.full(len(unseen), UNOBSERVED)))


def _caveats(cell: object) -> str:
    """Empty if there are none, so that the rows that have some stand out."""
    return "" if isinstance(cell, str) and not cell else caveat_codes(cell)


def listing_notes(run: Run) -> str:
    """What the tables' question marks and codes mean, as HTML."""
    reaches = reach_rows(run)
    lakes = lake_rows(run) if run.get(PassInfo).has_pixels else run.get(LakeTables).obs
    measured = [
        (reaches, height_of),
        (reaches, slope_of),
        (reaches, width_of),
        (lakes, height_of),
        (lakes, lake_area_of),
    ]
    fields = ["wse", "wse_u", "slope", "slope_u", "width", "width_u", "area_total", "area_tot_u"]
    headlines = (headline_of(row) for rows, headline_of in measured for row in rows.filter(fields).to_dict("records"))
    notes = [f"Heights are above the {run.get(PassInfo).datum}.", *footnotes(headlines)]
    if len(lakes):
        notes += lake_height_scope(run)
    cells = {*reaches["caveats"], *lakes["caveats"], *run.get(LakeTables).prior["caveats"]}
    return note(" ".join(notes)) + explained(distinct_caveats(cells))


def matching(listing: pd.DataFrame, query: str) -> pd.DataFrame:
    """The rows with the query, taken literally and in any case, in one of their texts."""
    found = np.zeros(len(listing), bool)
    for _, column in listing.select_dtypes(exclude="number").items():
        found |= column.astype(str).str.contains(query.strip(), case=False, regex=False).to_numpy(bool)
    return listing[found]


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
