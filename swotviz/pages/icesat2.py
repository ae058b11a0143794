"""The ICESat-2 page: that satellite's crossings of the scene's reaches, and its slopes beside SWOT's.

ICESat-2 measures water heights with a laser along six beams, and its product ATL13 holds them. A *crossing* is where
one beam passes over a river on one day. A slope comes either from two beams that cross the same reach ("across"), or
from one beam that runs for some way over the river ("along"). The science is in `swot_pipeline.icesat2`.
"""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import panel as pn

from swot_pipeline.interface.faults import Notice, SwotError
from swot_pipeline.interface.icesat2 import Points, Slopes, beside_swot, estimate_slopes, read_points, simulate_points
from swot_pipeline.interface.scoring import MISSING_TEXT
from swot_pipeline.interface.stages import ReachTable
from swot_pipeline.interface.wording import caveats_in, joined_caveats, river_grade
from swotviz.components.readout import explained, heading, note, notices_html, problem, readout, table
from swotviz.components.upload import Upload
from swotviz.pages.base import Page, filling_column, filling_row, side_column
from swotviz.plotting import style
from swotviz.plotting.maps import Map, centrelines, path_columns, paths, points
from swotviz.plotting.mercator import Anchor, project
from swotviz.plotting.plot import Columns, Plot, dots
from swotviz.plotting.viewport import Viewport, Window
from swotviz.server.files import shared_uploads
from swotviz.state.jobs import Worker, fault_message
from swotviz.state.session import Session

_INVITATION = "Upload ATL13 granules, or CSV tables of their segments, that cross this scene's reaches."
_NO_POSITIONS = "These nodes have no positions, so no crossing can be placed. Give a table with lon and lat."
_NO_RIVERS = "This scene has no reach, so there is no slope to compare. Open one with SWORD or a centreline."
_MEANING = (
    "ICESat-2's slopes are medians over its days; SWOT's is of this one pass. ICESat-2 discards negative slopes, so it "
    "reads high on reaches flatter than about 50 mm/km, and on an uneven reach it measures only the part that its "
    "beams span. Its ± is the scatter of its days, and ? means that one day gives none; SWOT's ± is its "
    "slope_u. Quality is SWOT's reach_q: trust good and suspect."
)
_HEADINGS = ("Reach", "Across", "Along", "Combined", "Days", "SWOT", "Difference", "Quality")
_LEGEND = (
    style.key("Crossing used", style.GREEN, "dot")
    + style.key("Rejected", style.VERMILION, "dot")
    + style.key("ICESat-2, daily", style.SKY, "dot")
    + style.key("Its median", style.INK, "dot")
    + style.key("SWOT", style.ORANGE)
)
_TOOLTIP = [
    ("Beam", "@beam"),
    ("Day", "@day"),
    ("Across", "@across"),
    ("Along", "@along"),
]
_SIDESTEP = 0.12
"""In the chart, where reaches are 1 apart: how far the daily slopes and SWOT's stand to either side of the median."""


class Icesat2Page(Page):
    """A table of slopes, beside a map of the crossings and a chart."""

    title = "ICESat-2"

    def __init__(self, session: Session) -> None:
        self.slopes: Slopes | None = None
        self._anchor: Anchor = session.rivers
        if session.pass_info.has_pixels:
            self._anchor = session.cloud
        lines = centrelines(self._anchor, session.rivers)
        if len(lines) == 0:
            # With no river on the map, the page is only a message.
            has_reaches = session.rivers.reported.any()
            why = _NO_POSITIONS if has_reaches else _NO_RIVERS
            self.table = readout("icesat2", note(why))
            super().__init__(session, self.table)
            return

        self._worker = Worker(lambda: session.background)
        self.table = readout("icesat2", note(_INVITATION))
        self.upload = Upload(styles={"font-size": "12px"}, margin=4)
        pn.bind(self._read_uploads, self.upload.param.names, watch=True)
        self.simulate = pn.widgets.Button(label="Simulate crossings", visible=session.truth is not None, margin=4)
        self.simulate.on_click(self._simulate)

        self._centrelines = path_columns(lines)
        self.map = _crossings_map()
        home = Window.around(self._centrelines["xs"][0], self._centrelines["ys"][0])
        self._viewport = Viewport(self.map.figure, home, square=True)
        self.map.show({"reaches": self._centrelines})
        self.chart = _slopes_chart()

        left = side_column(self.upload, self.simulate, self.table, width=530)
        legend = readout("icesat2-keys", _LEGEND)
        right = filling_column(legend, self.map.pane, self.chart.pane)
        super().__init__(session, filling_row(left, right))

    def refresh(self) -> None:
        """ICESat-2's slopes depend on no setting, so only SWOT's are taken afresh."""
        if self.slopes is None:
            return
        reaches = self.session.run.get(ReachTable).table
        both = beside_swot(self.slopes, reaches)
        self.table.object = _slopes_table(self.slopes, both) + _crossings_table(self.slopes.crossings)
        self._draw_slopes(both, self.slopes.daily)

    def _simulate(self, _click: Any) -> None:
        folder = self.session.truth_folder
        if folder is not None:
            self._estimate(partial(simulate_points, self.session.scene, folder))

    def _read_uploads(self, names: list[str]) -> None:
        files = [shared_uploads().file(name) for name in names]
        self._estimate(partial(_read_what_can_be_read, files))

    def _estimate(self, get_points: Callable[[], Points]) -> None:
        self.table.object = note("Working…")
        self._worker.submit(
            lambda _: estimate_slopes(get_points(), self.session.scene),
            self._adopt,
            self._show_failure,
        )

    def _adopt(self, slopes: Slopes) -> None:
        self.slopes = slopes
        crossings = slopes.crossings
        # A reason says why a method rejected the crossing, and is empty if it did not.
        used_across = crossings["across_reason"] == ""
        used_along = crossings["along_reason"] == ""
        used = used_across | used_along
        layers = {
            "reaches": self._centrelines,
            "used": self._crossing_columns(crossings[used]),
            "rejected": self._crossing_columns(crossings[~used]),
        }
        self.map.show(layers)
        self.request_refresh()

    def _show_failure(self, cause: str) -> None:
        self.slopes = None
        self.table.object = problem(cause)
        self.map.show({"reaches": self._centrelines})
        self.chart.show({})

    def _crossing_columns(self, crossings: pd.DataFrame) -> Columns:
        x, y = project(self._anchor, crossings["lon"], crossings["lat"])
        days = crossings["time"].dt.strftime("%Y-%m-%d")
        return {
            "x": x,
            "y": y,
            "beam": crossings["beam"].tolist(),
            "day": days.fillna(MISSING_TEXT).tolist(),
            "across": crossings["across_reason"].replace("", "used").tolist(),
            "along": crossings["along_reason"].replace("", "used").tolist(),
        }

    def _draw_slopes(self, both: pd.DataFrame, daily: pd.DataFrame) -> None:
        # The reaches stand at 0, 1, 2, …, and the axis is labelled with their ids.
        place = np.arange(len(both), dtype=float)
        place_of_day = pd.Index(both["reach_id"]).get_indexer(daily["reach_id"])
        labels = dict(enumerate(both["reach_id"].astype(str)))
        layers = {
            "daily": {
                "x": place_of_day - _SIDESTEP,
                "y": daily["combined_slope"].to_numpy(),
            },
            "median": {
                "x": place,
                "y": both["avg_combined_slope"].to_numpy(),
            },
            "swot": {
                "x": place + _SIDESTEP,
                "y": both["swot_slope"].to_numpy(),
            },
        }
        self.chart.show(layers)
        self.chart.figure.xaxis.update(ticker=list(labels), major_label_overrides=labels)

        ends = np.array([-0.5, len(both) - 0.5])
        slopes = np.concatenate([layer["y"] for layer in layers.values()])
        Window.around(ends, slopes, least=0.5).apply(self.chart.figure)


def _read_what_can_be_read(files: list[Path]) -> Points:
    """A file that is refused is left out with a notice, so that it does not spoil every later upload."""
    readable = []
    refusals = []
    for path in files:
        try:
            read_points(path)
        except SwotError as error:
            refusals.append(Notice("file_refused", fault_message(error)))
        else:
            readable.append(path)
    if not readable:
        raise SwotError(refusals[-1].message)
    together = read_points(readable)
    return replace(together, notices=(*refusals, *together.notices))


def _crossings_map() -> Map:
    layers = {
        "reaches": paths(style.BLUE, 1.5),
        "used": points(style.GREEN, 6),
        "rejected": points(style.VERMILION, 6),
    }
    plot = Map("crossings", layers)
    plot.hover(["used", "rejected"], _TOOLTIP)
    return plot


def _slopes_chart() -> Plot:
    layers = {
        "daily": dots(style.SKY, 5),
        "median": dots(style.INK, 9),
        "swot": dots(style.ORANGE, 9, "square"),
    }
    plot = Plot("slopes", layers, "Reach", "Slope (mm/km)")
    plot.figure.xaxis.ticker = []
    return plot


def _slopes_table(slopes: Slopes, both: pd.DataFrame) -> str:
    title = "Slopes (mm/km)"
    if "simulated" in set(slopes.reaches["heights"]):
        title += ", from simulated crossings"
    rows = [_cells(row) for row in both.to_dict("records")]
    caveats = caveats_in(joined_caveats(both["caveats"]), "slope")
    return (
        heading(title)
        + notices_html(slopes.notices)
        + table(_HEADINGS, rows, last_words=1)
        + explained(caveats)
        + note(_MEANING)
    )


def _cells(row: Mapping[Hashable, Any]) -> list[str]:
    """One reach under `_HEADINGS`."""
    quality = [river_grade(row["reach_q"])]
    for caveat in caveats_in(row["caveats"], "slope"):
        quality.append(caveat.code)
    return [
        str(row["reach_id"]),
        _whole(row["avg_across_slope"]),
        _whole(row["avg_along_slope"]),
        _with_spread(row["avg_combined_slope"], row["std_combined_slope"]),
        _whole(row["n_combined_slope"]),
        _with_spread(row["swot_slope"], row["swot_slope_u"]),
        _whole(row["difference"]),
        ", ".join(quality),
    ]


def _crossings_table(crossings: pd.DataFrame) -> str:
    """How many crossings each method used, and how many it rejected for each reason."""
    outcomes = crossings[["across_reason", "along_reason"]].replace("", "used")
    counts = outcomes.apply(pd.Series.value_counts).fillna(0)
    rows = []
    for outcome, (across, along) in counts.iterrows():
        rows.append([str(outcome), _whole(across), _whole(along)])
    return heading("Crossings") + table(("Outcome", "Across", "Along"), rows)


def _with_spread(value: float, spread: float) -> str:
    if pd.isna(value):
        return MISSING_TEXT
    if pd.isna(spread):
        return f"{_whole(value)} ± ?"
    return f"{_whole(value)} ± {_whole(spread)}"


def _whole(value: float) -> str:
    if pd.isna(value):
        return MISSING_TEXT
    return str(round(value))
