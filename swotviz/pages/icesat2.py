"""ICESat-2's crossings of the scene's reaches, and its slopes beside SWOT's."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import panel as pn

from swot_pipeline.interface.faults import Notice, SwotError
from swot_pipeline.interface.icesat2 import Points, Slopes, beside_swot, estimate_slopes, read_points, simulate_points
from swot_pipeline.interface.scoring import NONE
from swot_pipeline.interface.stages import ReachTable
from swot_pipeline.interface.wording import caveats_in, joined_caveats, river_grade
from swotviz.components.readout import SCROLLS, explained, heading, note, notices_html, problem, readout, table
from swotviz.components.upload import Upload
from swotviz.pages.base import Page
from swotviz.plotting import maps, plot, style
from swotviz.plotting.mercator import project
from swotviz.plotting.style import SHRINKS
from swotviz.plotting.viewport import Viewport, Window
from swotviz.server.files import shared_uploads
from swotviz.state.jobs import Worker, fault_message
from swotviz.state.session import Session

_EMPTY = "Upload ATL13 granules, or CSV tables of their segments, that cross this scene's reaches."
_NO_POSITIONS = "These nodes have no positions, so no crossing can be placed. Give a table with lon and lat."
_NO_RIVERS = "This scene has no reach, so there is no slope to compare. Open one with SWORD or a centreline."
_MEANING = (
    "ICESat-2's slopes are medians over its days; SWOT's is of this one pass. ICESat-2 discards negative slopes, so it "
    "reads high on reaches flatter than about 50 mm/km, and on an uneven reach it measures only the part that its "
    "beams span. Its ± is the scatter of its days, and ? means that one day gives none; SWOT's ± is its "
    "slope_u. Quality is SWOT's reach_q: trust good and suspect."
)
_HEADINGS = ("Reach", "Across", "Along", "Combined", "Days", "SWOT", "Difference", "Quality")
_KEYS = style.key("Crossing used", style.GREEN, "dot") + style.key("Rejected", style.VERMILION, "dot")
_KEYS += style.key("ICESat-2, daily", style.SKY, "dot") + style.key("Its median", style.INK, "dot")
_KEYS += style.key("SWOT", style.ORANGE)


class Icesat2Page(Page):
    title = "ICESat-2"

    def __init__(self, session: Session) -> None:
        self.slopes: Slopes | None = None
        self._anchor = session.cloud if session.pass_info.has_pixels else session.rivers
        placed = len(maps.centrelines(self._anchor, session.rivers)) > 0
        lack = _NO_POSITIONS if session.rivers.reported.any() else _NO_RIVERS
        self.table = readout("icesat2", note(_EMPTY if placed else lack))
        if not placed:
            super().__init__(session, self.table)
            return
        self._worker = Worker(lambda: session.background)
        self.upload = Upload(styles={"font-size": "12px"}, margin=4)
        self.upload.param.watch(lambda _: self._read_uploads(), "names")
        self.simulate = pn.widgets.Button(label="Simulate crossings", visible=session.truth is not None, margin=4)
        self.simulate.on_click(lambda _: self._simulate())
        self._build_plots(session)
        left = pn.Column(
            self.upload, self.simulate, self.table, width=530, sizing_mode="stretch_height", styles=SCROLLS
        )
        plots = readout("icesat2-keys", _KEYS), self.map.pane, self.chart.pane
        right = pn.Column(*plots, sizing_mode="stretch_both", styles=SHRINKS)
        super().__init__(session, pn.Row(left, right, sizing_mode="stretch_both", styles=SHRINKS))

    def refresh(self) -> None:
        if self.slopes is None:
            return
        both = beside_swot(self.slopes, self.session.run.get(ReachTable).table)
        rows = [_cells(row) for row in both.to_dict("records")]
        title = "Slopes (mm/km)" + ", from simulated crossings" * ("simulated" in set(self.slopes.reaches["heights"]))
        doubts = explained(caveats_in(joined_caveats(both["caveats"]), "slope"))
        figures = table(_HEADINGS, rows, last_words=1) + doubts + note(_MEANING)
        self.table.object = heading(title) + notices_html(self.slopes.notices) + figures + _reasons(self.slopes)
        self._draw_slopes(both, self.slopes.daily)

    def _build_plots(self, session: Session) -> None:
        marks = {"used": maps.points(style.GREEN, 6), "rejected": maps.points(style.VERMILION, 6)}
        self.map = maps.Map("crossings", {"reaches": maps.paths(style.BLUE, 1.5), **marks})
        self.map.hover(list(marks), [("Beam", "@beam"), ("Day", "@day"), ("Across", "@across"), ("Along", "@along")])
        self._lines = maps.path_columns(maps.centrelines(self._anchor, session.rivers))
        home = Window.around(self._lines["xs"][0], self._lines["ys"][0])
        self._viewport = Viewport(self.map.figure, home, lambda: None, square=True)
        self.map.show({"reaches": self._lines})
        layers = {"daily": plot.dots(style.SKY, 5), "median": plot.dots(style.INK, 9)}
        layers["swot"] = plot.dots(style.ORANGE, 9, "square")
        self.chart = plot.Plot("slopes", layers, "Reach", "Slope (mm/km)")
        self.chart.figure.xaxis.ticker = []

    def _simulate(self) -> None:
        if (truth := self.session.truth_folder) is not None:
            self._estimate(lambda: simulate_points(self.session.scene, truth))

    def _read_uploads(self) -> None:
        paths = [shared_uploads().file(name) for name in self.upload.names]

        def read() -> Points:
            """A file that is refused is left out, so that it does not spoil every later upload."""
            readable, refusals = [], []
            for path in paths:
                try:
                    read_points(path)
                    readable.append(path)
                except SwotError as error:
                    refusals.append(Notice("file_refused", fault_message(error)))
            if not readable:
                raise SwotError(refusals[-1].message)
            points = read_points(readable)
            return replace(points, notices=(*refusals, *points.notices))

        self._estimate(read)

    def _estimate(self, points: Callable[[], Points]) -> None:
        self.table.object = note("Working…")
        self._worker.submit(lambda _: estimate_slopes(points(), self.session.scene), self._show, self._failed)

    def _show(self, slopes: Slopes) -> None:
        self.slopes, crossings = slopes, slopes.crossings
        used = (crossings["across_reason"] == "") | (crossings["along_reason"] == "")
        marks = {"used": self._marks(crossings[used]), "rejected": self._marks(crossings[~used])}
        self.map.show({"reaches": self._lines, **marks})
        self._catch_up(stale=True)

    def _failed(self, cause: str) -> None:
        self.slopes, self.table.object = None, problem(cause)
        self.map.show({"reaches": self._lines})
        self.chart.show({})

    def _marks(self, crossings: pd.DataFrame) -> plot.Columns:
        x, y = project(self._anchor, crossings["lon"], crossings["lat"])
        texts = {method: crossings[f"{method}_reason"].replace("", "used").tolist() for method in ("across", "along")}
        days = crossings["time"].dt.strftime("%Y-%m-%d").fillna(NONE).tolist()
        return {"x": x, "y": y, "beam": crossings["beam"].tolist(), "day": days, **texts}

    def _draw_slopes(self, both: pd.DataFrame, daily: pd.DataFrame) -> None:
        place = np.arange(len(both), dtype=float)
        day_place = pd.Index(both["reach_id"]).get_indexer(daily["reach_id"])
        layers = {
            "daily": {"x": day_place - 0.12, "y": daily["combined_slope"].to_numpy()},
            "median": {"x": place, "y": both["avg_combined_slope"].to_numpy()},
            "swot": {"x": place + 0.12, "y": both["swot_slope"].to_numpy()},
        }
        self.chart.show(layers)
        labels = dict(enumerate(both["reach_id"].astype(str)))
        self.chart.figure.xaxis.update(ticker=list(labels), major_label_overrides=labels)
        slopes = np.concatenate([layer["y"] for layer in layers.values()])
        Window.around(np.array([-0.5, len(both) - 0.5]), slopes, least=0.5).apply(self.chart.figure)


def _cells(row: Mapping[Hashable, Any]) -> tuple[str, ...]:
    """One reach under `_HEADINGS`."""
    caveats = [caveat.code for caveat in caveats_in(row["caveats"], "slope")]
    return (
        str(row["reach_id"]),
        _whole(row["avg_across_slope"]),
        _whole(row["avg_along_slope"]),
        _with_spread(row["avg_combined_slope"], row["std_combined_slope"]),
        _whole(row["n_combined_slope"]),
        _with_spread(row["swot_slope"], row["swot_slope_u"]),
        _whole(row["difference"]),
        ", ".join([river_grade(row["reach_q"]), *caveats]),
    )


def _with_spread(value: float, spread: float) -> str:
    if pd.isna(value):
        return NONE
    return f"{_whole(value)} ± {'?' if pd.isna(spread) else _whole(spread)}"


def _whole(value: float) -> str:
    return NONE if pd.isna(value) else str(round(value))


def _reasons(slopes: Slopes) -> str:
    counts = slopes.crossings[["across_reason", "along_reason"]].replace("", "used").apply(pd.Series.value_counts)
    rows = [(str(reason), *map(_whole, row)) for reason, row in counts.fillna(0).iterrows()]
    return heading("Crossings") + table(("Outcome", "Across", "Along"), rows)
