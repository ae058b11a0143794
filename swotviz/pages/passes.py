"""The chosen reach or lake over all the passes, under the current settings."""

from dataclasses import dataclass
from functools import partial
from html import escape

import numpy as np
import pandas as pd
import panel as pn

from swot_pipeline.interface.stages import Run
from swot_pipeline.interface.wording import (
    EPOCH,
    Headline,
    HeadlineOf,
    Quantity,
    caveat_codes,
    distinct_caveats,
    footnotes,
    height_of,
    lake_area_of,
    lake_height_scope,
    slope_of,
    width_of,
    yes_or_no,
)
from swotviz.components.readout import explained, note, table
from swotviz.pages.base import Page
from swotviz.plotting import style
from swotviz.plotting.plot import GAUGE, Layers, LiveText, Plot, dots, error_bars, overlay_legend, overlay_marks
from swotviz.plotting.style import SHRINKS
from swotviz.plotting.viewport import Window
from swotviz.state.jobs import JobHandle, Worker
from swotviz.state.selection import selection_of
from swotviz.state.session import Session
from swotviz.state.time_series import PassValues, grade_of, standings, time_series, values_in_pass, values_in_run
from swotviz.views.base import mode_select


@dataclass(frozen=True)
class _Measure:
    """One of a feature's values, which has a plot and a column."""

    label: str
    quantity: Quantity
    headline_of: HeadlineOf


_HEIGHT = _Measure("Height (m)", "height", height_of)
_SLOPE = _Measure("Slope (cm/km)", "slope", slope_of)
_WIDTH = _Measure("Width (m)", "area", width_of)
_AREA = _Measure("Area (km²)", "area", lake_area_of)

_ONE_MOMENT = 60
"""Seconds. Passes no further apart, as simulated ones are, are drawn in their order."""
_PRODUCT = {"reach": "reaches", "lake": "lakes_prior"}
_BY_ORDER = "Pass, in the table's order"
_ONE_PASS = "This scene is one pass. For a time series, give files of several to swotviz app or on the Open page."
_NOTHING_CHOSEN = {
    "reach": "No reach is chosen.",
    "lake": "Choose a lake of the prior database: only its id tells which lake is the same in another pass.",
}
_LEGEND = (
    style.key("Good, ± 1σ", style.BLUE, "dot")
    + style.key("Suspect, unknown, or with a caveat that all share", style.ORANGE, "dot")
    + style.sign_key("Degraded, or with a caveat that others lack", style.VERMILION, "▽")
    + style.sign_key("Bad", style.GRAVE, "✕")
)
_STANDINGS = ("good", "flagged", "doubtful", "bad")


class PassesPage(Page):
    title = "Passes"
    follows = ("run", "reach", "lake", "overlays")

    def __init__(self, session: Session) -> None:
        self._worker = Worker(lambda: session.background)
        self.kind = mode_select(["Reach", "Lake"])
        self.kind.param.update(value="Reach" if session.rivers.reported.any() else "Lake", css_classes=["series-of"])
        self.kind.param.watch(lambda _: self._catch_up(stale=True), "value")
        self.caption = LiveText(margin=(2, 10), sizing_mode="stretch_width", css_classes=["series"])
        self.heights, self.sizes = _plot("series_heights", "Height (m)"), _plot("series_sizes", "Size")
        self.slopes = _plot("series_slopes", _SLOPE.label)
        self.table = LiveText(sizing_mode="stretch_both", styles=SHRINKS | {"overflow": "auto", "font-size": "11px"})
        panes = (self.heights.pane, self.slopes.pane, self.sizes.pane)
        plots = pn.Row(*panes, sizing_mode="stretch_both", styles=SHRINKS)
        self._body = pn.Column(plots, self.table, sizing_mode="stretch_both", styles=SHRINKS, visible=False)
        super().__init__(session, pn.Row(self.kind, self.caption, sizing_mode="stretch_width"), self._body)

    def refresh(self) -> None:
        session, kind = self.session, self.kind.value.lower()
        feature_id = getattr(selection_of(session), kind)
        self._worker.cancel()
        if session.visit is None or len(session.visit.passes) < 2:
            self._say(_ONE_PASS)
        elif feature_id is None:
            self._say(_NOTHING_CHOSEN[kind])
        else:
            self._worker.submit(partial(self._gather, session.run), partial(self._draw, kind, feature_id), self._say)

    def _gather(self, run: Run, ticket: JobHandle) -> list[PassValues]:
        visit, values = self.session.visit, []
        assert visit is not None
        for number, source in enumerate(visit.passes, 1):
            ticket.check()
            ticket.report(self._say, f"Processing pass {number} of {len(visit.passes)}…")
            shown = source == visit.source
            values.append(values_in_run(source.name, run) if shown else values_in_pass(source, run.settings))
        return values

    def _say(self, text: str) -> None:
        self.caption.object, self._body.visible = escape(text), False

    def _draw(self, kind: str, feature_id: str, passes: list[PassValues]) -> None:
        shown = values_in_run("", self.session.run)
        series = time_series(passes, kind, feature_id, shown)
        measures = {self.heights: _HEIGHT, self.slopes: _SLOPE, self.sizes: _WIDTH}
        if kind == "lake":
            measures = {self.heights: _HEIGHT, self.sizes: _AREA}
        rows = series.to_dict("records")
        values = {measure: [measure.headline_of(row) for row in rows] for measure in measures.values()}
        measured = np.any([[not value.missing for value in column] for column in values.values()], axis=0)
        x, label = _abscissa(series["time"], measured)
        laid = self._overlaid(kind, feature_id, shown.datum, series["time"], by_order=label == _BY_ORDER)
        for plot, measure in measures.items():
            marks = _marks(series, x, values[measure], standings(series, kind, measure.quantity))
            _show(plot, x, marks, over=laid if measure is _HEIGHT else {})
            plot.figure.xaxis.axis_label, plot.figure.yaxis.axis_label = label, measure.label
        self.slopes.pane.visible = self.slopes in measures

        notes = footnotes(value for column in values.values() for value in column)
        if kind == "lake":
            notes += lake_height_scope(self.session.run)
        self.table.object = note(" ".join(notes)) + _meanings(series) + _table(series, kind, values)
        seen = f"a height in {series['wse'].count()} of {len(series)} passes, above the {shown.datum}"
        legend = _LEGEND + overlay_legend(laid)
        self.caption.object = f"<b>{kind.capitalize()} {escape(feature_id)}</b>: {seen}<br>{legend}"
        self._body.visible = True

    def _overlaid(self, kind: str, feature_id: str, datum: str, time: pd.Series, *, by_order: bool) -> Layers:
        layers = {}
        for name, overlay in self.session.overlays.items():
            rows = overlay.of(_PRODUCT[kind], [feature_id], datum)
            if not by_order and rows["time"].notna().any():
                x, y = ((rows["time"] - time.min()) / 86_400).to_numpy(), rows["wse"].to_numpy()
            elif name == GAUGE:
                x = np.arange(1.0, len(time) + 1) if by_order else ((time - time.min()) / 86_400).to_numpy()
                y = np.array([overlay.in_pass(rows, when, (None, None)).get(feature_id, np.nan) for when in time])
            else:
                # Without distinct times, nothing says which pass a product's value is of.
                continue
            layers[name] = {"x": x[np.isfinite(x + y)], "y": y[np.isfinite(x + y)]}
        return layers


def _plot(name: str, label: str) -> Plot:
    layers = {
        "errors": error_bars(style.MUTED),
        "good": dots(style.BLUE, 8),
        "flagged": dots(style.ORANGE, 7),
        "doubtful": dots(style.VERMILION, 9, "inverted_triangle", fill_alpha=0, line_width=1.5),
        "bad": dots(style.GRAVE, 10, "x", line_width=2),
    }
    plot = Plot(name, overlay_marks() | layers, "Pass", label)
    plot.hover(list(_STANDINGS), [("Pass", "@name"), ("Value", "@value"), ("Caveats", "@caveats")])
    plot.pane.styles = SHRINKS
    return plot


def _abscissa(time: pd.Series, drawn: np.ndarray) -> tuple[np.ndarray, str]:
    if time[drawn].isna().any() or not time.max() - time.min() > _ONE_MOMENT:
        return np.arange(1.0, len(time) + 1), _BY_ORDER
    first = pd.Timestamp(EPOCH) + pd.Timedelta(seconds=time.min())
    return (time - time.min()).to_numpy() / 86_400, f"Days after {first:%Y-%m-%d %H:%M} UTC"


def _marks(series: pd.DataFrame, x: np.ndarray, values: list[Headline], standing: np.ndarray) -> Layers:
    """A layer of marks for each standing, and their error bars."""
    y = np.array([value.value for value in values])
    error = np.array([value.uncertainty for value in values])
    layers: Layers = {"errors": {"x0": x, "x1": x, "y0": y - error, "y1": y + error}}
    for name in _STANDINGS:
        passes = np.flatnonzero(np.isfinite(y) & (standing == name))
        layers[name] = {
            "x": x[passes],
            "y": y[passes],
            "name": series.index[passes].tolist(),
            "value": [str(values[number]) for number in passes],
            "caveats": [caveat_codes(cell) for cell in series["caveats"].iloc[passes]],
        }
    return layers


def _show(plot: Plot, x: np.ndarray, marks: Layers, over: Layers) -> None:
    plot.show(over | marks)
    values = np.concatenate([marks[name]["y"] for name in _STANDINGS])
    if len(values):
        xs, ys = ([layer[axis] for layer in over.values()] for axis in "xy")
        across = np.concatenate([x, *xs])
        up = np.concatenate([values, marks["errors"]["y0"], marks["errors"]["y1"], *ys])
        Window.around(across, up, margin=0.08, least=0.01).apply(plot.figure)


def _meanings(series: pd.DataFrame) -> str:
    """Folded away above the table, whose end may be many passes down."""
    caveats = distinct_caveats(series["caveats"])
    if not caveats:
        return ""
    look = f"cursor:pointer;font-weight:700;color:{style.DOUBT}"
    summary = f'<summary style="{look}">⚠ What the caveats mean, and what to do</summary>'
    return f"<details>{summary}{explained(caveats)}</details>"


def _table(series: pd.DataFrame, kind: str, values: dict[_Measure, list[Headline]]) -> str:
    times = pd.to_datetime(series["time"], unit="s", origin=pd.Timestamp(EPOCH)).dt.strftime("%Y-%m-%d %H:%M")
    rows = []
    for number, row in enumerate(series.to_dict("records")):
        own = [column[number] for column in values.values()]
        # A pass that measured nothing has no quality to speak of: its remark says why.
        verdicts = ["–"] * 3
        if not all(value.missing for value in own):
            verdicts = [grade_of(row, kind), yes_or_no(row["partial_f"]), caveat_codes(row["caveats"])]
        when = times.iloc[number] if pd.notna(times.iloc[number]) else "–"
        rows.append([series.index[number], when, *(value.brief for value in own), *verdicts, row["remark"]])
    headings = ["Pass", "Time (UTC)", *(each.label for each in values), "Quality", "Partial", "Caveats", "Remark"]
    return table(headings, rows, words=2, last_words=4)
