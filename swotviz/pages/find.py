"""The Find page: every reach and lake, in two tables that can be searched, sorted and chosen from.

A *listing* is the data of one table. Its index holds what a click on each row chooses: a reach's row in the priors, or
a lake's feature number.
"""

from collections.abc import Callable
from functools import partial
from html import escape
from typing import NamedTuple

import numpy as np
import pandas as pd
import panel as pn
import param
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
    Headline,
    HeadlineOf,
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

_REACH_COLUMNS = [
    "Reach",
    "Name",
    "Quality",
    "Height (m)",
    "Height ±",
    "Slope (cm/km)",
    "Slope ±",
    "Width (m)",
    "Width ±",
    "Caveats",
]
_LAKE_COLUMNS = [
    "Observation",
    "Prior lake",
    "Name",
    "Quality",
    "Height (m)",
    "Height ±",
    "Area (km²)",
    "Area ±",
    "Caveats",
]
_NUMBER_FORMATS = {
    "Height (m)": "0,0.000",
    "Height ±": "0,0.0000",
    "Slope (cm/km)": "0,0.00",
    "Slope ±": "0,0.00",
    "Width (m)": "0,0.0",
    "Width ±": "0,0.0",
    "Area (km²)": "0,0.0000",
    "Area ±": "0,0.0000",
}
"""These columns go to the browser as numbers, so that they sort as numbers. The others are text."""
_WIDTHS = {
    "Caveats": 270,
    "Observation": 130,
    "Name": 120,
    "Reach": 105,
    "Prior lake": 100,
    "Slope (cm/km)": 105,
}
"""The columns' shares of the table's width, where they differ from `_USUAL_WIDTH`."""
_USUAL_WIDTH = 80
_HEADLINE_FIELDS = ["wse", "wse_u", "slope", "slope_u", "width", "width_u", "area_total", "area_tot_u"]
_CHOSEN_ROW = f".slick-cell.selected {{ background: {style.BLUE} !important; color: white; }}"
_NOTES_STYLES = {
    "font-size": "11px",
    "max-height": "20vh",
    "overflow-y": "auto",
}


class _Listings(NamedTuple):
    reaches: pd.DataFrame
    lakes: pd.DataFrame
    notes: str


class FindPage(Page):
    """A search box over a table of reaches and a table of lakes."""

    title = "Find"
    follows = ("run", "reach", "lake")

    def __init__(self, session: Session) -> None:
        self._worker = Worker(lambda: session.background)
        self._listed_run: Run | None = None
        self.query = pn.widgets.TextInput(
            placeholder="Id, name or caveat, then Enter",
            width=320,
            margin=0,
            css_classes=["find"],
        )
        self.reaches = ListingTable("Reaches", _REACH_COLUMNS, partial(choose_reach, session))
        self.lakes = ListingTable("Lakes", _LAKE_COLUMNS, self._choose_lake)
        self.notes = LiveText(
            margin=0,
            sizing_mode="stretch_width",
            styles=_NOTES_STYLES,
            css_classes=["find-notes"],
        )
        super().__init__(
            session,
            self.query,
            self.reaches.heading,
            self.reaches.pane,
            self.lakes.heading,
            self.lakes.pane,
            self.notes,
        )

    def refresh(self) -> None:
        run = self.session.run
        if run is self._listed_run:
            # Only the selection has changed.
            self._show_matches()
            return
        self._worker.submit(
            lambda _: _listings(run),
            partial(self._adopt, run),
            self._show_failure,
        )

    def _adopt(self, run: Run, listings: _Listings) -> None:
        self._listed_run = run
        self.reaches.rows = listings.reaches
        self.lakes.rows = listings.lakes
        self.notes.object = listings.notes
        self._show_matches()

    # On Enter, and not at every key: a table that is drawn again takes the focus, and the next keys would be lost.
    @param.depends("query.value", watch=True)
    def _show_matches(self) -> None:
        if self._listed_run is None:
            return
        query = self.query.value or ""
        feature = feature_at(self._listed_run, self.session.lake)
        with pn.io.hold():
            self.reaches.show(query, self.session.reach)
            self.lakes.show(query, feature)
        pn.io.push_notebook(self.card)

    def _show_failure(self, cause: str) -> None:
        self.reaches.heading.object = escape(f"The tables could not be brought up to date. {cause}")

    def _choose_lake(self, feature: int) -> None:
        # Another run numbers its features differently, so a click on a table that is out of date is ignored.
        if self._listed_run is self.session.run:
            choose_lake(self.session, feature)


class ListingTable:
    """A listing on the page. It uses Bokeh's table, which needs no download and shows strings as text.

    `choose` is called with the index of a row that the reader clicks.
    """

    def __init__(self, title: str, columns: list[str], choose: Callable[[int], None]) -> None:
        self.rows = pd.DataFrame(columns=columns)
        """The whole listing."""
        self.shown = self.rows
        """Those of its rows that match the query."""
        self._title = title
        self._choose = choose
        self._chosen: int | None = None

        no_data: dict[str, list[str]] = {column: [] for column in columns}
        self.source = ColumnDataSource(no_data, name=f"find.{title.lower()}")
        self.source.selected.on_change("indices", self._clicked)
        table = DataTable(
            source=self.source,
            columns=[_table_column(name) for name in columns],
            index_position=None,
            sizing_mode="stretch_both",
            min_height=0,
            css_classes=[f"find-{title.lower()}"],
            stylesheets=[_CHOSEN_ROW],
        )
        # Bokeh draws a table again only when its number of rows changes, which would leave old figures on show.
        redraw = CustomJS(args={"view": table.view}, code="view.change.emit()")
        self.source.js_on_change("data", redraw)

        self.heading = LiveText(height=20, margin=(8, 0, 0, 0), sizing_mode="stretch_width")
        self.pane = pn.pane.Bokeh(table, sizing_mode="stretch_both", margin=0, styles=SHRINKS)

    def show(self, query: str, chosen: int | None) -> None:
        """Show the rows that match the query, and highlight the one whose index is `chosen`."""
        self._chosen = chosen
        shown = matching(self.rows, query)
        if not shown.equals(self.shown):
            # The highlight is kept by position, which will soon be another feature's.
            self.source.selected.indices = []
            self.shown = shown
            self.source.data = _source_data(shown)

        highlighted = []
        if chosen in shown.index:
            highlighted.append(shown.index.tolist().index(chosen))
        self.source.selected.indices = highlighted

        count = "none in this scene"
        if len(self.rows):
            count = f"{len(shown):,} of {len(self.rows):,}"
        self.heading.object = f"<b>{self._title}</b>: {count}"

    def _clicked(self, attr: str, old: list[int], new: list[int]) -> None:
        if len(new) != 1 or new[0] >= len(self.shown):
            return
        row = int(self.shown.index[new[0]])
        # This is also called when `show` highlights the row that is already chosen.
        if row not in (UNOBSERVED, self._chosen):
            self._choose(row)


def matching(listing: pd.DataFrame, query: str) -> pd.DataFrame:
    """The rows that have the query in one of their texts. It is taken literally, in upper or lower case.

    >>> listing = pd.DataFrame({"Name": ["Wabash", "Ohio"], "Width (m)": [150.0, 400.0]})
    >>> matching(listing, "OH")["Name"].tolist()
    ['Ohio']
    """
    found = np.zeros(len(listing), bool)
    texts = listing.select_dtypes(exclude="number")
    for _, column in texts.items():
        contains = column.astype(str).str.contains(query.strip(), case=False, regex=False)
        found |= contains.to_numpy(bool)
    return listing[found]


def _table_column(name: str) -> TableColumn:
    formatter: CellFormatter = StringFormatter()
    if name in _NUMBER_FORMATS:
        # An uncertainty that is missing is unknown, which is not the same as having no value.
        if_missing = "?" if name.endswith("±") else "–"
        formatter = NumberFormatter(format=_NUMBER_FORMATS[name], nan_format=if_missing)
    width = _WIDTHS.get(name, _USUAL_WIDTH)
    return TableColumn(field=name, title=name, formatter=formatter, width=width)


def _source_data(listing: pd.DataFrame) -> dict:
    data: dict = {}
    for name, column in listing.items():
        if name in _NUMBER_FORMATS:
            data[name] = column.to_numpy(float, copy=True)
        else:
            data[name] = column.tolist()
    return data


# The listings


def _listings(run: Run) -> _Listings:
    return _Listings(
        reaches=reach_listing(run),
        lakes=lake_listing(run),
        notes=listing_notes(run),
    )


def reach_listing(run: Run) -> pd.DataFrame:
    """A row for each reported reach."""
    rows = reach_rows(run)
    names = run.get(RiverPriors).reaches["river_name"]
    columns = {
        "Reach": rows["reach_id"].astype(str),
        "Name": names.loc[rows.index].fillna(""),
        "Quality": [river_grade(flag) for flag in rows["reach_q"]],
        "Height (m)": rows["wse"],
        "Height ±": rows["wse_u"],
        "Slope (cm/km)": rows["slope"] * CM_PER_KM,
        "Slope ±": rows["slope_u"] * CM_PER_KM,
        "Width (m)": rows["width"],
        "Width ±": rows["width_u"],
        "Caveats": _caveat_texts(rows),
    }
    return pd.DataFrame(columns)


def lake_listing(run: Run) -> pd.DataFrame:
    """A row for each observed feature, largest first, and then one for each prior lake that was not observed."""
    if not run.get(PassInfo).has_pixels:
        return pd.DataFrame(columns=_LAKE_COLUMNS)
    features = features_by_size(run)
    observed = _observed_lakes(run, features)
    unobserved = _unobserved_lakes(run)

    n_unobserved = len(unobserved["Prior lake"])
    no_values = np.full(n_unobserved, np.nan)
    columns = {}
    for name, values in observed.items():
        columns[name] = np.append(values, unobserved.get(name, no_values))
    index = np.append(features, np.full(n_unobserved, UNOBSERVED))
    return pd.DataFrame(columns, index=index)


def listing_notes(run: Run) -> str:
    """What the tables' question marks and codes mean, as HTML."""
    pass_info = run.get(PassInfo)
    reaches = reach_rows(run)
    headlines = _headlines(reaches, [height_of, slope_of, width_of])
    caveat_cells = set(reaches["caveats"])
    lake_notes: list[str] = []
    if pass_info.has_pixels:
        lakes = lake_rows(run)
        headlines += _headlines(lakes, [height_of, lake_area_of])
        caveat_cells.update(lakes["caveats"])
        caveat_cells.update(run.get(LakeTables).prior["caveats"])
        if len(lakes):
            lake_notes = lake_height_scope(run)

    notes = [f"Heights are above the {pass_info.datum}.", *footnotes(headlines), *lake_notes]
    return note(" ".join(notes)) + explained(distinct_caveats(caveat_cells))


def _observed_lakes(run: Run, features: np.ndarray) -> dict[str, np.ndarray]:
    rows = lake_rows(run).loc[features]
    grades = [lake_grade(row) for row in rows.to_dict("records")]
    pairs = run.get(PriorLinks).pairs
    priors = run.get(LakePriors).lakes[["lake_id", "names"]]
    links = pairs[pairs["linked"]].join(priors, on="lake")
    return {
        "Observation": run.get(LakePixels).obs_ids[features],
        "Prior lake": _of_linked_priors(links, "lake_id", features),
        "Name": _of_linked_priors(links, "names", features),
        "Quality": np.array(grades, object),
        "Height (m)": rows["wse"].to_numpy(),
        "Height ±": rows["wse_u"].to_numpy(),
        "Area (km²)": rows["area_total"].to_numpy(),
        "Area ±": rows["area_tot_u"].to_numpy(),
        "Caveats": np.array(_caveat_texts(rows), object),
    }


def _of_linked_priors(links: pd.DataFrame, column: str, features: np.ndarray) -> np.ndarray:
    """A text for each feature. One that covers several prior lakes lists them all, and one that covers none has ""."""
    known = links.dropna(subset=column)
    joined = known.groupby("feature")[column].agg("; ".join)
    return joined.reindex(features).to_numpy(object, na_value="")


def _unobserved_lakes(run: Run) -> dict[str, np.ndarray]:
    """Only the columns of text, since nothing was measured."""
    prior = run.get(LakeTables).prior
    rows = prior[prior["obs_id"].isna()]
    reasons = rows["unobserved"].to_numpy(object, na_value="not observed")
    return {
        "Observation": "none: " + reasons,
        "Prior lake": rows["lake_id"].to_numpy(object),
        "Name": rows["lake_name"].to_numpy(object, na_value=""),
        "Quality": np.full(len(rows), "", object),
        "Caveats": np.array(_caveat_texts(rows), object),
    }


def _caveat_texts(rows: pd.DataFrame) -> list[str]:
    """A row that has no caveat is left blank, so that those that have some stand out."""
    texts = []
    for cell in rows["caveats"]:
        has_none = isinstance(cell, str) and cell == ""
        texts.append("" if has_none else caveat_codes(cell))
    return texts


def _headlines(rows: pd.DataFrame, readers: list[HeadlineOf]) -> list[Headline]:
    """Each of these quantities of each row, as a value with its uncertainty."""
    records = rows.filter(_HEADLINE_FIELDS).to_dict("records")
    headlines = []
    for headline_of in readers:
        headlines += [headline_of(record) for record in records]
    return headlines
