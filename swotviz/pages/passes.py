"""The Passes page: the chosen reach or lake through all the opened passes, under the current settings.

Every pass is processed in turn, on a worker. Each value is then drawn with a mark for its *standing*, which is how far
it can be trusted; `state.time_series.standings` decides that. Throughout, `kind` is "reach" or "lake".
"""

from dataclasses import dataclass
from functools import partial
from html import escape

import numpy as np
import pandas as pd
import panel as pn
import param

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
from swotviz.pages.base import Page, filling_column, filling_row
from swotviz.plotting import style
from swotviz.plotting.plot import (
    GAUGE,
    Layers,
    LiveText,
    Plot,
    dots,
    error_bar_columns,
    error_bars,
    overlay_legend,
    overlay_marks,
)
from swotviz.plotting.style import SHRINKS
from swotviz.plotting.viewport import Window
from swotviz.state.jobs import JobHandle, Worker
from swotviz.state.selection import selection_of
from swotviz.state.session import Session
from swotviz.state.time_series import PassValues, grade_of, standings, time_series, values_in_pass, values_in_run
from swotviz.views.base import mode_select

_ONE_MOMENT = 60
"""Seconds. Passes no further apart, as simulated ones are, are drawn in their order."""
_SECONDS_PER_DAY = 86_400
_PRODUCT = {"reach": "reaches", "lake": "lakes_prior"}
"""The table of an overlay that holds each kind of feature."""
_STANDINGS = ("good", "flagged", "doubtful", "bad")
_NOTHING = "–"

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
_TOOLTIP = [
    ("Pass", "@name"),
    ("Value", "@value"),
    ("Caveats", "@caveats"),
]
_TABLE_STYLES = {
    **SHRINKS,
    "overflow": "auto",
    "font-size": "11px",
}


@dataclass(frozen=True)
class _Measure:
    """One of a feature's values, which has a plot and a column of the table."""

    label: str
    quantity: Quantity
    """Which caveats bear on it."""
    headline_of: HeadlineOf
    """Reads it, with its uncertainty, from a row of the series."""


_HEIGHT = _Measure(label="Height (m)", quantity="height", headline_of=height_of)
_SLOPE = _Measure(label="Slope (cm/km)", quantity="slope", headline_of=slope_of)
_WIDTH = _Measure(label="Width (m)", quantity="area", headline_of=width_of)
_AREA = _Measure(label="Area (km²)", quantity="area", headline_of=lake_area_of)

_Values = dict[_Measure, list[Headline]]
"""For each measure, its value in every pass."""


@dataclass(frozen=True, eq=False)
class _TimeAxis:
    """Where the passes stand along the plots: in days if their times allow, or else at 1, 2, 3, …."""

    x: np.ndarray
    label: str
    in_days: bool


class PassesPage(Page):
    """Plots of height, slope and size against time, above a table with a row for each pass."""

    title = "Passes"
    follows = ("run", "reach", "lake", "overlays")

    def __init__(self, session: Session) -> None:
        self._worker = Worker(lambda: session.background)
        self.kind = mode_select(["Reach", "Lake"])
        self.kind.css_classes = ["series-of"]
        if not session.rivers.reported.any():
            self.kind.value = "Lake"
        self.caption = LiveText(margin=(2, 10), sizing_mode="stretch_width", css_classes=["series"])
        header = pn.Row(self.kind, self.caption, sizing_mode="stretch_width")

        self.heights = _series_plot("series_heights", _HEIGHT.label)
        self.slopes = _series_plot("series_slopes", _SLOPE.label)
        self.sizes = _series_plot("series_sizes", "Size")
        self.table = LiveText(sizing_mode="stretch_both", styles=_TABLE_STYLES)
        plots = filling_row(self.heights.pane, self.slopes.pane, self.sizes.pane)
        self._body = filling_column(plots, self.table)
        self._body.visible = False
        super().__init__(session, header, self._body)

    def refresh(self) -> None:
        session = self.session
        kind = self.kind.value.lower()
        selection = selection_of(session)
        feature_id = selection.reach if kind == "reach" else selection.lake
        # Otherwise a series that is still being gathered could replace the message below.
        self._worker.cancel()
        if session.visit is None or len(session.visit.passes) < 2:
            self._say(_ONE_PASS)
        elif feature_id is None:
            self._say(_NOTHING_CHOSEN[kind])
        else:
            self._worker.submit(
                partial(self._gather, session.run),
                partial(self._draw, kind, feature_id),
                self._say,
            )

    @param.depends("kind.value", watch=True)
    def _kind_changed(self) -> None:
        self.request_refresh()

    def _say(self, text: str) -> None:
        """Show a message in place of the plots."""
        self.caption.object = escape(text)
        self._body.visible = False

    def _gather(self, run: Run, job: JobHandle) -> list[PassValues]:
        """Process every pass with this run's settings. Called on a worker thread."""
        visit = self.session.visit
        assert visit is not None
        passes = []
        for number, source in enumerate(visit.passes, start=1):
            job.check()
            job.report(self._say, f"Processing pass {number} of {len(visit.passes)}…")
            # The pass on show is already done.
            if source == visit.source:
                passes.append(values_in_run(source.name, run))
            else:
                passes.append(values_in_pass(source, run.settings))
        return passes

    def _draw(self, kind: str, feature_id: str, passes: list[PassValues]) -> None:
        on_show = values_in_run("", self.session.run)
        series = time_series(passes, kind, feature_id, on_show)
        measures = self._measures(kind)
        rows = series.to_dict("records")
        values: _Values = {}
        for measure in measures.values():
            values[measure] = [measure.headline_of(row) for row in rows]

        axis = _time_axis(series["time"], _measured(values))
        overlays = self._overlay_layers(kind, feature_id, on_show.datum, series["time"], axis)
        for plot, measure in measures.items():
            standing = standings(series, kind, measure.quantity)
            marks = _mark_layers(series, axis.x, values[measure], standing)
            # Overlays hold heights alone.
            _show(plot, axis.x, marks, overlays if measure is _HEIGHT else {})
            plot.figure.xaxis.axis_label = axis.label
            plot.figure.yaxis.axis_label = measure.label
        self.slopes.pane.visible = self.slopes in measures

        self.table.object = self._notes(kind, values) + _caveat_meanings(series) + _table(series, kind, values)
        name = f"<b>{kind.capitalize()} {escape(feature_id)}</b>"
        seen = f"a height in {series['wse'].count()} of {len(series)} passes, above the {on_show.datum}"
        self.caption.object = f"{name}: {seen}<br>{_LEGEND}{overlay_legend(overlays)}"
        self._body.visible = True

    def _measures(self, kind: str) -> dict[Plot, _Measure]:
        """What each plot shows. A lake has no slope."""
        if kind == "lake":
            return {self.heights: _HEIGHT, self.sizes: _AREA}
        return {self.heights: _HEIGHT, self.slopes: _SLOPE, self.sizes: _WIDTH}

    def _notes(self, kind: str, values: _Values) -> str:
        headlines = []
        for column in values.values():
            headlines += column
        notes = footnotes(headlines)
        if kind == "lake":
            notes += lake_height_scope(self.session.run)
        return note(" ".join(notes))

    def _overlay_layers(self, kind: str, feature_id: str, datum: str, times: pd.Series, axis: _TimeAxis) -> Layers:
        """The feature's heights in the files that the Compare page has opened."""
        layers = {}
        for name, overlay in self.session.overlays.items():
            rows = overlay.of(_PRODUCT[kind], [feature_id], datum)
            if axis.in_days and rows["time"].notna().any():
                # Every value goes at its own time, whether or not there was a pass then.
                x = _days_after(rows["time"], times.min())
                y = rows["wse"].to_numpy()
            elif name == GAUGE:
                # Each pass gets the level that is matched to it.
                x = axis.x
                y = np.full(len(times), np.nan)
                for number, time in enumerate(times):
                    levels = overlay.in_pass(rows, time, (None, None))
                    y[number] = levels.get(feature_id, np.nan)
            else:
                # Without distinct times, nothing says which pass a product's value is of.
                continue
            known = np.isfinite(x + y)
            layers[name] = {"x": x[known], "y": y[known]}
        return layers


# The plots


def _series_plot(name: str, label: str) -> Plot:
    layers = {
        **overlay_marks(),
        "errors": error_bars(style.MUTED),
        "good": dots(style.BLUE, 8),
        "flagged": dots(style.ORANGE, 7),
        "doubtful": dots(style.VERMILION, 9, "inverted_triangle", fill_alpha=0, line_width=1.5),
        "bad": dots(style.GRAVE, 10, "x", line_width=2),
    }
    plot = Plot(name, layers, "Pass", label)
    plot.hover(list(_STANDINGS), _TOOLTIP)
    plot.pane.styles = SHRINKS
    return plot


def _measured(values: _Values) -> np.ndarray:
    """For each pass, whether it has any of the values."""
    present = []
    for column in values.values():
        present.append([not value.missing for value in column])
    return np.any(present, axis=0)


def _time_axis(times: pd.Series, measured: np.ndarray) -> _TimeAxis:
    # A pass that measured nothing is not drawn, so it needs no time.
    all_timed = times[measured].notna().all()
    first = times.min()
    if all_timed and times.max() - first > _ONE_MOMENT:
        start = pd.Timestamp(EPOCH) + pd.Timedelta(seconds=first)
        label = f"Days after {start:%Y-%m-%d %H:%M} UTC"
        return _TimeAxis(x=_days_after(times, first), label=label, in_days=True)
    numbers = np.arange(1.0, len(times) + 1)
    return _TimeAxis(x=numbers, label="Pass, in the table's order", in_days=False)


def _days_after(times: pd.Series, start: float) -> np.ndarray:
    return (times - start).to_numpy() / _SECONDS_PER_DAY


def _mark_layers(series: pd.DataFrame, x: np.ndarray, values: list[Headline], standing: np.ndarray) -> Layers:
    """A layer of marks for each standing, and one of error bars."""
    y = np.array([value.value for value in values])
    error = np.array([value.uncertainty for value in values])
    layers = {"errors": error_bar_columns(x, y, error)}
    for name in _STANDINGS:
        passes = np.flatnonzero(np.isfinite(y) & (standing == name))
        caveat_cells = series["caveats"].iloc[passes]
        layers[name] = {
            "x": x[passes],
            "y": y[passes],
            "name": series.index[passes].tolist(),
            "value": [str(values[number]) for number in passes],
            "caveats": [caveat_codes(cell) for cell in caveat_cells],
        }
    return layers


def _show(plot: Plot, x: np.ndarray, marks: Layers, overlays: Layers) -> None:
    """Draw the marks and overlays, and frame them all. A plot with no mark keeps its window."""
    plot.show(overlays | marks)
    values = np.concatenate([marks[name]["y"] for name in _STANDINGS])
    if len(values) == 0:
        return
    bars = marks["errors"]
    xs = [x]
    ys = [values, bars["y0"], bars["y1"]]
    for layer in overlays.values():
        xs.append(layer["x"])
        ys.append(layer["y"])
    window = Window.around(np.concatenate(xs), np.concatenate(ys), margin=0.08, least=0.01)
    window.apply(plot.figure)


# The table


def _caveat_meanings(series: pd.DataFrame) -> str:
    """These are folded away above the table, since its end may be many passes down."""
    caveats = distinct_caveats(series["caveats"])
    if not caveats:
        return ""
    look = f"cursor:pointer;font-weight:700;color:{style.DOUBT}"
    summary = f'<summary style="{look}">⚠ What the caveats mean, and what to do</summary>'
    return f"<details>{summary}{explained(caveats)}</details>"


def _table(series: pd.DataFrame, kind: str, values: _Values) -> str:
    instants = pd.to_datetime(series["time"], unit="s", origin=pd.Timestamp(EPOCH))
    times = instants.dt.strftime("%Y-%m-%d %H:%M")
    measured = _measured(values)

    rows = []
    for number, row in enumerate(series.to_dict("records")):
        time = times.iloc[number]
        cells = [series.index[number], _NOTHING if pd.isna(time) else time]
        for column in values.values():
            cells.append(column[number].brief)
        if measured[number]:
            cells.append(grade_of(row, kind))
            cells.append(yes_or_no(row["partial_f"]))
            cells.append(caveat_codes(row["caveats"]))
        else:
            # A pass that measured nothing has no quality to speak of: its remark says why.
            cells += [_NOTHING] * 3
        cells.append(row["remark"])
        rows.append(cells)

    labels = [measure.label for measure in values]
    headings = ["Pass", "Time (UTC)", *labels, "Quality", "Partial", "Caveats", "Remark"]
    return table(headings, rows, words=2, last_words=4)
