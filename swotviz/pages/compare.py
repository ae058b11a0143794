"""This pass against an official product, gauges or a surveyed profile."""

from collections.abc import Callable
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import panel as pn

from swot_pipeline.interface.compare import (
    ERRORS,
    INTERVALS,
    WITHIN_MINUTES,
    GaugeComparison,
    Gauges,
    Overlay,
    ProductComparison,
    compare_gauges,
    compare_products,
    gauge_overlay,
    product_overlay,
    products_of,
    read_gauges,
    summary_text,
)
from swot_pipeline.interface.faults import FileError, SwotError
from swot_pipeline.interface.scenes import Result, named_columns
from swot_pipeline.interface.stages import Run
from swotviz.components.readout import note, notices_html, problem
from swotviz.components.upload import Upload
from swotviz.pages.base import Page
from swotviz.plotting import style
from swotviz.plotting.plot import GAUGE, OFFICIAL, LiveText, Plot, line
from swotviz.plotting.style import SHRINKS
from swotviz.plotting.viewport import Window
from swotviz.server.files import shared_uploads
from swotviz.state.jobs import Worker, fault_message
from swotviz.state.session import Session

Outcome = ProductComparison | GaugeComparison | str
"""Text says why there is nothing to compare in this pass."""

_TITLES = {OFFICIAL: "Official product", GAUGE: "Gauges or survey"}
_HINTS = {
    OFFICIAL: "Upload a zipped RiverSP or LakeSP granule, a RiverTile, or a saved Hydrocron reply.",
    GAUGE: (
        "Upload a table of levels, or a file as USGS serves it. If it has no node_id, reach_id, lake_id, or lon and "
        "lat, give the id of the feature that the gauge is on."
    ),
}
_UNITS = {"The file's": "", "Metres": "m", "Centimetres": "cm", "Millimetres": "mm", "Feet": "ft"}
_FEATURES = {"Reach": "reach", "Node": "node", "Lake": "lake"}
_COLOURS = dict(zip(ERRORS.values(), (style.ORANGE, style.BLUE), strict=True))
_TABLE = f"""table {{ border-collapse: collapse; font-size: 11px; }} p {{ margin: 4px 0; }}
th, td {{ padding: 2px 4px; text-align: right; border-bottom: 1px solid {style.RULE}; }}"""


class ComparePage(Page):
    title = "Compare"
    follows = ("run", "overlays")

    def __init__(self, session: Session) -> None:
        self._comparing = Worker(lambda: session.background)
        self._reading = {kind: Worker(lambda: session.background) for kind in _TITLES}
        self._files: dict[str, Path] = {}
        self.uploads = {kind: Upload(css_classes=[f"upload-{kind}"], height=26, margin=(2, 10)) for kind in _TITLES}
        self.problems = {kind: _text(f"problem-{kind}") for kind in _TITLES}
        self.reports = {kind: _text(f"report-{kind}") for kind in _TITLES}
        self.unit = pn.widgets.Select(label="Unit", options=_UNITS, width=100)
        self.datum = pn.widgets.TextInput(label="Datum", placeholder="NAVD88", width=80)
        self.within = pn.widgets.FloatInput(label="Minutes", value=WITHIN_MINUTES, start=0, step=15, width=70)
        self.columns = pn.widgets.TextInput(label="Columns", placeholder="level=H, time=when", width=130)
        self.feature = pn.widgets.Select(label="The gauge is on", options=_FEATURES, width=100)
        self.feature_id = pn.widgets.TextInput(label="Its id", placeholder="If the file has none", width=170)
        options, place = (self.unit, self.datum, self.within, self.columns), (self.feature, self.feature_id)
        for widget in (*options, *place):
            widget.param.watch(lambda _: self._read(GAUGE), "value")
        layers = {name: line(_COLOURS[label], 2) for name, label in ERRORS.items()}
        self.curves = Plot("gauge_curves", layers, "Absolute error (m)", "Matches within it (%)")
        self._plot = pn.Column(self.curves.pane, height=240, sizing_mode="stretch_width", visible=False)
        halves = self._half(OFFICIAL, [], []), self._half(GAUGE, [pn.Row(*options), pn.Row(*place)], [self._plot])
        super().__init__(session, pn.Row(*halves, sizing_mode="stretch_both", styles=SHRINKS))

    def _half(self, kind: str, above: list[Any], below: list[Any]) -> pn.Column:
        self.uploads[kind].param.watch(lambda event: self._arrived(kind, event.new), "names")
        remove = pn.widgets.Button(label="Remove", height=28)
        remove.on_click(lambda _: self.remove(kind))
        heading = pn.Row(pn.pane.HTML(f"<b>{_TITLES[kind]}</b>", align="center"), remove)
        contents = heading, self.uploads[kind], *above, self.problems[kind], self.reports[kind], *below
        return pn.Column(*contents, sizing_mode="stretch_both", styles=SHRINKS | {"overflow": "auto"})

    def _arrived(self, kind: str, names: list[str]) -> None:
        if names:
            # Forgotten, so that a mended file of the same name is noticed.
            self.uploads[kind].names = []
            self.open(kind, shared_uploads().file(names[-1]))

    def open(self, kind: str, path: Path) -> None:
        self._files[kind] = path
        self._read(kind)

    def remove(self, kind: str) -> None:
        self._files.pop(kind, None)
        self._reading[kind].cancel()
        self._adopt(kind, None)

    def _read(self, kind: str) -> None:
        run, kept = self.session.run, self.session.overlays.get(GAUGE)
        path = self._files.get(kind, kept.source.path if kept and kind == GAUGE else None)
        if path is None:
            return
        if run is None:
            return self._refuse(kind, "The scene is still being processed. Upload the file when it is done.")
        job: Callable[[], Overlay] = partial(_read_product, run, path)
        if kind == GAUGE:
            options = {"unit": self.unit.value or None, "datum": self.datum.value}
            options[self.feature.value] = (self.feature_id.value or "").strip() or None
            job = partial(_read_gauges, run, path, self.columns.value or "", self.within.value or 0, options)
        self._files[kind] = path
        self._reading[kind].submit(lambda _: job(), partial(self._adopt, kind), partial(self._refuse, kind))

    def _adopt(self, kind: str, overlay: Overlay | None) -> None:
        self.problems[kind].object = ""
        others = {name: one for name, one in self.session.overlays.items() if name != kind}
        self.session.overlays = others | ({kind: overlay} if overlay else {})

    def _refuse(self, kind: str, cause: str) -> None:
        self._adopt(kind, None)
        self.problems[kind].object = problem(cause)

    def refresh(self) -> None:
        run, overlays = self.session.run, self.session.overlays
        self._comparing.submit(
            lambda _: {kind: _compare(run, overlay) for kind, overlay in overlays.items()},
            partial(self._show, overlays),
            lambda cause: self._show(overlays, dict.fromkeys(overlays, cause)),
        )

    def _show(self, overlays: dict[str, Overlay], outcomes: dict[str, Outcome]) -> None:
        for kind, report in self.reports.items():
            report.object = _report(_path(overlays[kind]), outcomes[kind]) if kind in outcomes else _HINTS[kind]
        found = outcomes.get(GAUGE)
        self._plot.visible = isinstance(found, GaugeComparison)
        if isinstance(found, GaugeComparison):
            curves = found.curves
            self.curves.show({name: _steps(curves[curves["kind"] == label]) for name, label in ERRORS.items()})
            Window(0, 1.2 * curves["error"].quantile(0.95) or 1, 0, 102).apply(self.curves.figure)


def _text(name: str) -> LiveText:
    return LiveText(sizing_mode="stretch_width", margin=(0, 10), stylesheets=[_TABLE], css_classes=[name])


def _read_product(run: Run, path: Path) -> Overlay:
    if not (products := products_of(path)):
        raise FileError(path, "it holds no nodes, reaches or prior lakes", "Upload a product that does")
    return product_overlay(Result(run), products)


def _read_gauges(run: Run, path: Path, columns: str, within: float, options: dict[str, Any]) -> Overlay:
    named = named_columns(part for part in columns.split(",") if part.strip())
    return gauge_overlay(Result(run), read_gauges(path, columns=named, **options), within)


def _path(overlay: Overlay) -> Path:
    return overlay.source.path if isinstance(overlay.source, Gauges) else overlay.source[0].path


def _compare(run: Run, overlay: Overlay) -> Outcome:
    try:
        if isinstance(overlay.source, Gauges):
            return compare_gauges(Result(run), overlay.source, within=overlay.limit / 60)
        return compare_products(Result(run), overlay.source)
    except SwotError as error:
        return fault_message(error)


def _report(path: Path, found: Outcome) -> str:
    name = f"<p><b>{escape(path.name)}</b> is laid over the node profile and the Passes page, where ids match.</p>"
    if isinstance(found, str):
        return f"{name}<p>Nothing is compared in this pass. {escape(found)}</p>"
    if isinstance(found, GaugeComparison):
        keys = "".join(style.key(label, colour, "solid") for label, colour in _COLOURS.items())
        basis, below = found.basis, f"{note(INTERVALS)}<p>{keys}</p>"
    else:
        basis, below = f"This run (A) minus the file (B). Heights are above the {found.datum}.", ""
    figures = summary_text(found).to_html(index=False, border=0, escape=True)
    return f"{notices_html(found.notices)}{name}<p>{escape(basis)}</p>{figures}{below}"


def _steps(curve: pd.DataFrame) -> dict[str, np.ndarray]:
    x, y = curve["error"].to_numpy(), np.append(0, 100 * curve["share"].to_numpy())
    return {"x": np.repeat(x, 2), "y": np.repeat(y, 2)[1:-1]}
