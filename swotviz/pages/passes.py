"""The chosen reach or lake over all the passes, under the current settings."""

from functools import partial
from html import escape

import numpy as np
import pandas as pd
import panel as pn

from swot_pipeline.io.fields import EPOCH
from swot_pipeline.stages import Run
from swotviz.drawing import style
from swotviz.drawing.plot import Layers, Plot, dots, error_bars
from swotviz.drawing.text import LiveText
from swotviz.drawing.viewport import Window
from swotviz.overlays import GAUGE, overlay_legend, overlay_marks
from swotviz.pages.base import Page
from swotviz.selection import selection_of
from swotviz.session import Session
from swotviz.time_series import FIELDS, PassValues, time_series, values_in_pass, values_in_run
from swotviz.views.base import SHRINKS, mode_select
from swotviz.worker import Ticket, Worker

_ONE_MOMENT = 60
"""Seconds. Passes no further apart, as simulated ones are, are drawn in their order."""
_SIZE = {"reach": ("Width (m)", 1), "lake": ("Area (km²)", 4)}
"""The second quantity's label and decimals."""
_PRODUCT = {"reach": "reaches", "lake": "lakes_prior"}
_BY_ORDER = "Pass, in the table's order"
_ONE_PASS = "This scene is one pass. For a time series, give files of several to swotviz app or on the Open page."
_NOTHING_CHOSEN = {
    "reach": "No reach is chosen.",
    "lake": "Choose a lake of the prior database: only its id tells which lake is the same in another pass.",
}
_TABLE = f"""table {{ border-collapse: collapse; font-size: 12px; }}
th, td {{ padding: 2px 10px; text-align: right; border-bottom: 1px solid {style.RULE}; }}"""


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
        self.table = LiveText(sizing_mode="stretch_both", styles=SHRINKS | {"overflow": "auto"}, stylesheets=[_TABLE])
        plots = pn.Row(self.heights.pane, self.sizes.pane, sizing_mode="stretch_both", styles=SHRINKS)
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

    def _gather(self, run: Run, ticket: Ticket) -> list[PassValues]:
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
        _, wse, wse_u, size, size_u, quality, part = (series[name].to_numpy() for name in FIELDS[kind])
        x, label = _abscissa(series["time"], np.isfinite(wse) | np.isfinite(size))
        laid = self._overlaid(kind, feature_id, shown.datum, series["time"], by_order=label == _BY_ORDER)
        for plot, y, error, over in ((self.heights, wse, wse_u, laid), (self.sizes, size, size_u, {})):
            _show(plot, x, y, error, good=(quality == 0) & (part != 1), over=over)
            plot.figure.xaxis.axis_label = label
        self.sizes.figure.yaxis.axis_label = _SIZE[kind][0]
        self.table.object = _table(series, kind)
        legend = style.key("Good, ± 1σ", style.BLUE, "dot") + style.key("Flagged or partly seen", style.ORANGE, "dot")
        legend += overlay_legend(laid)
        seen = f"a height in {np.isfinite(wse).sum()} of {len(series)} passes, above the {shown.datum}"
        self.caption.object = f"<b>{kind.capitalize()} {escape(feature_id)}</b>: {seen} &nbsp; {legend}"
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
    layers = {"errors": error_bars(style.MUTED), "good": dots(style.BLUE, 8), "flagged": dots(style.ORANGE, 8)}
    plot = Plot(name, overlay_marks() | layers, "Pass", label)
    plot.pane.styles = SHRINKS
    return plot


def _abscissa(time: pd.Series, drawn: np.ndarray) -> tuple[np.ndarray, str]:
    if time[drawn].isna().any() or not time.max() - time.min() > _ONE_MOMENT:
        return np.arange(1.0, len(time) + 1), _BY_ORDER
    first = pd.Timestamp(EPOCH) + pd.Timedelta(seconds=time.min())
    return (time - time.min()).to_numpy() / 86_400, f"Days after {first:%Y-%m-%d %H:%M} UTC"


def _show(plot: Plot, x: np.ndarray, y: np.ndarray, error: np.ndarray, good: np.ndarray, over: Layers) -> None:
    seen = np.isfinite(y)
    marks = {name: {"x": x[seen & which], "y": y[seen & which]} for name, which in (("good", good), ("flagged", ~good))}
    plot.show({**over, **marks, "errors": {"x0": x, "x1": x, "y0": y - error, "y1": y + error}})
    if seen.any():
        xs, ys = ([layer[axis] for layer in over.values()] for axis in "xy")
        across, up = np.concatenate([x, *xs]), np.concatenate([y, y - error, y + error, *ys])
        Window.around(across, up, margin=0.08, least=0.01).apply(plot.figure)


def _table(series: pd.DataFrame, kind: str) -> str:
    time, wse, wse_u, size, size_u, quality, part = (series[name] for name in FIELDS[kind])

    def text(values: pd.Series, decimals: int) -> pd.Series:
        return values.map(lambda value: f"{value:,.{decimals}f}", na_action="ignore")

    label, decimals = _SIZE[kind]
    columns = {
        "Time (UTC)": pd.to_datetime(time, unit="s", origin=pd.Timestamp(EPOCH)).dt.strftime("%Y-%m-%d %H:%M"),
        "Height (m)": text(wse, 3),
        wse_u.name: text(wse_u, 3),
        label: text(size, decimals),
        size_u.name: text(size_u, decimals),
        quality.name: text(quality, 0),
        part.name: text(part, 0),
        "Remark": series["remark"],
    }
    return pd.DataFrame(columns).to_html(na_rep="–", border=0, escape=True)
