"""The Compare page: this pass against an official product on the left, and against gauges or a survey on the right.

An uploaded file is read once, into an `Overlay` in `session.overlays`. The node profile and the Passes page draw its
heights from there, and this page compares it with each new run. Throughout, `kind` says which of the two files is
meant: `OFFICIAL` or `GAUGE`.
"""

from collections.abc import Callable
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import panel as pn
import param

from swot_pipeline.interface.compare import (
    GAUGE_ERROR_LABELS,
    INTERVALS_NOTE,
    WITHIN_MINUTES,
    GaugeComparison,
    Overlay,
    ProductComparison,
    compare_overlay,
    read_gauge_overlay,
    read_product_overlay,
    summary_text,
)
from swot_pipeline.interface.faults import SwotError
from swot_pipeline.interface.stages import Run
from swotviz.components.readout import note, notices_html, problem
from swotviz.components.upload import Upload
from swotviz.pages.base import Page, filling_row
from swotviz.plotting import style
from swotviz.plotting.plot import GAUGE, OFFICIAL, Columns, LiveText, Plot, line
from swotviz.plotting.style import SHRINKS
from swotviz.plotting.viewport import Window
from swotviz.server.files import shared_uploads
from swotviz.state.jobs import Worker, fault_message
from swotviz.state.session import Session

Outcome = ProductComparison | GaugeComparison | str
"""A comparison, or a text that says why there is nothing to compare in this pass."""

_TITLES = {
    OFFICIAL: "Official product",
    GAUGE: "Gauges or survey",
}
_HINTS = {
    OFFICIAL: "Upload a zipped RiverSP or LakeSP granule, a RiverTile, or a saved Hydrocron reply.",
    GAUGE: (
        "Upload a table of levels, or a file as USGS serves it. If it has no node_id, reach_id, lake_id, or lon and "
        "lat, give the id of the feature that the gauge is on."
    ),
}
_UNITS = {
    "The file's": "",
    "Metres": "m",
    "Centimetres": "cm",
    "Millimetres": "mm",
    "Feet": "ft",
}
_FEATURES = {
    "Reach": "reach",
    "Node": "node",
    "Lake": "lake",
}
"""Each choice, and the argument of `read_gauges` that takes its id."""
_CURVE_COLOURS = dict(zip(GAUGE_ERROR_LABELS.values(), (style.ORANGE, style.BLUE), strict=True))
"""By the label of each kind of error."""
_TABLE_CSS = f"""table {{ border-collapse: collapse; font-size: 11px; }} p {{ margin: 4px 0; }}
th, td {{ padding: 2px 4px; text-align: right; border-bottom: 1px solid {style.RULE}; }}"""


class ComparePage(Page):
    """Two halves, each with an upload and a table of the differences."""

    title = "Compare"
    follows = ("run", "overlays")

    def __init__(self, session: Session) -> None:
        self._comparing = Worker(lambda: session.background)
        self._reading: dict[str, Worker] = {}
        self._files: dict[str, Path] = {}
        self.uploads: dict[str, Upload] = {}
        self.problems: dict[str, LiveText] = {}
        self.reports: dict[str, LiveText] = {}
        for kind in _TITLES:
            # A worker each, or reading one file would abandon the other.
            self._reading[kind] = Worker(lambda: session.background)
            self.uploads[kind] = Upload(css_classes=[f"upload-{kind}"], height=26, margin=(2, 10))
            self.problems[kind] = _text(f"problem-{kind}")
            self.reports[kind] = _text(f"report-{kind}")

        # What a gauge's file may not say of itself.
        self.unit = pn.widgets.Select(label="Unit", options=_UNITS, width=100)
        self.datum = pn.widgets.TextInput(label="Datum", placeholder="NAVD88", width=80)
        self.within = pn.widgets.FloatInput(label="Minutes", value=WITHIN_MINUTES, start=0, step=15, width=70)
        self.columns = pn.widgets.TextInput(label="Columns", placeholder="level=H, time=when", width=130)
        self.feature = pn.widgets.Select(label="The gauge is on", options=_FEATURES, width=100)
        self.feature_id = pn.widgets.TextInput(label="Its id", placeholder="If the file has none", width=170)
        gauge_options = [
            pn.Row(self.unit, self.datum, self.within, self.columns),
            pn.Row(self.feature, self.feature_id),
        ]

        self.curves = _curves_plot()
        self._curves_box = pn.Column(self.curves.pane, height=240, sizing_mode="stretch_width", visible=False)
        left = self._half(OFFICIAL, options=[], plots=[])
        right = self._half(GAUGE, options=gauge_options, plots=[self._curves_box])
        super().__init__(session, filling_row(left, right))

    def open(self, kind: str, path: Path) -> None:
        """Read a file, and lay it over the scene in place of any other of its kind."""
        self._files[kind] = path
        self._read(kind)

    def remove(self, kind: str) -> None:
        """Take a file away again."""
        self._files.pop(kind, None)
        self._reading[kind].cancel()
        self._adopt(kind, None)

    def refresh(self) -> None:
        run = self.session.run
        overlays = self.session.overlays
        self._comparing.submit(
            lambda _: _compare_each(run, overlays),
            partial(self._show, overlays),
            partial(self._show_failure, overlays),
        )

    def _half(self, kind: str, options: list[Any], plots: list[Any]) -> pn.Column:
        upload = self.uploads[kind]
        pn.bind(self._uploaded, kind, upload.param.names, watch=True)
        remove = pn.widgets.Button(label="Remove", height=28)
        remove.on_click(lambda _: self.remove(kind))
        title = pn.pane.HTML(f"<b>{_TITLES[kind]}</b>", align="center")
        return pn.Column(
            pn.Row(title, remove),
            upload,
            *options,
            self.problems[kind],
            self.reports[kind],
            *plots,
            sizing_mode="stretch_both",
            styles=SHRINKS | {"overflow": "auto"},
        )

    # Reading a file

    def _uploaded(self, kind: str, names: list[str]) -> None:
        if not names:
            return
        # Forgotten, so that a mended file of the same name is noticed.
        self.uploads[kind].names = []
        self.open(kind, shared_uploads().file(names[-1]))

    @param.depends(
        "unit.value",
        "datum.value",
        "within.value",
        "columns.value",
        "feature.value",
        "feature_id.value",
        watch=True,
    )
    def _read_gauges_again(self) -> None:
        self._read(GAUGE)

    def _read(self, kind: str) -> None:
        path = self._path_to_read(kind)
        if path is None:
            return
        run = self.session.run
        if run is None:
            self._refuse(kind, "The scene is still being processed. Upload the file when it is done.")
            return

        self._files[kind] = path
        read = self._reader(kind, run, path)
        self._reading[kind].submit(
            lambda _: read(),
            partial(self._adopt, kind),
            partial(self._refuse, kind),
        )

    def _path_to_read(self, kind: str) -> Path | None:
        if kind in self._files:
            return self._files[kind]
        # The session may have gauges that this page did not open. Its options apply to them too.
        if kind == GAUGE and GAUGE in self.session.overlays:
            return self.session.overlays[GAUGE].source.path
        return None

    def _reader(self, kind: str, run: Run, path: Path) -> Callable[[], Overlay]:
        """The job for a worker. The widgets are read here and now, since it may not touch them."""
        if kind == OFFICIAL:
            return partial(read_product_overlay, run, path)
        feature_id = (self.feature_id.value or "").strip()
        options = {
            "unit": self.unit.value or None,
            "datum": self.datum.value,
            self.feature.value: feature_id or None,
        }
        return partial(
            read_gauge_overlay,
            run,
            path,
            columns=self.columns.value or "",
            within=self.within.value or 0,
            options=options,
        )

    def _adopt(self, kind: str, overlay: Overlay | None) -> None:
        self.problems[kind].object = ""
        # A copy, because watchers hear only of a dictionary that is replaced.
        overlays = dict(self.session.overlays)
        overlays.pop(kind, None)
        if overlay is not None:
            overlays[kind] = overlay
        self.session.overlays = overlays

    def _refuse(self, kind: str, cause: str) -> None:
        self._adopt(kind, None)
        self.problems[kind].object = problem(cause)

    # Showing the comparisons

    def _show(self, overlays: dict[str, Overlay], outcomes: dict[str, Outcome]) -> None:
        for kind, report in self.reports.items():
            if kind in outcomes:
                report.object = _report(overlays[kind].path, outcomes[kind])
            else:
                report.object = _HINTS[kind]

        with_gauges = outcomes.get(GAUGE)
        self._curves_box.visible = isinstance(with_gauges, GaugeComparison)
        if isinstance(with_gauges, GaugeComparison):
            self._draw_curves(with_gauges.curves)

    def _show_failure(self, overlays: dict[str, Overlay], cause: str) -> None:
        self._show(overlays, dict.fromkeys(overlays, cause))

    def _draw_curves(self, curves: pd.DataFrame) -> None:
        layers = {}
        for name, label in GAUGE_ERROR_LABELS.items():
            curve = curves[curves["kind"] == label]
            layers[name] = _staircase(curve)
        self.curves.show(layers)
        # The worst few errors would squeeze the rest against the axis. If all are zero, any width will do.
        right = 1.2 * curves["error"].quantile(0.95)
        window = Window(left=0, right=right or 1, bottom=0, top=102)
        window.apply(self.curves.figure)


def _compare_each(run: Run, overlays: dict[str, Overlay]) -> dict[str, Outcome]:
    return {kind: _compare(run, overlay) for kind, overlay in overlays.items()}


def _compare(run: Run, overlay: Overlay) -> Outcome:
    try:
        return compare_overlay(run, overlay)
    except SwotError as error:
        # The file is kept all the same: it may match another pass.
        return fault_message(error)


def _report(path: Path, outcome: Outcome) -> str:
    """The HTML under one upload."""
    opening = f"<p><b>{escape(path.name)}</b> is laid over the node profile and the Passes page, where ids match.</p>"
    if isinstance(outcome, str):
        return f"{opening}<p>Nothing is compared in this pass. {escape(outcome)}</p>"

    if isinstance(outcome, GaugeComparison):
        basis = outcome.basis
        keys = [style.key(label, colour, "solid") for label, colour in _CURVE_COLOURS.items()]
        ending = f"{note(INTERVALS_NOTE)}<p>{''.join(keys)}</p>"
    else:
        basis = f"This run (A) minus the file (B). Heights are above the {outcome.datum}."
        ending = ""
    figures = summary_text(outcome).to_html(index=False, border=0, escape=True)
    return f"{notices_html(outcome.notices)}{opening}<p>{escape(basis)}</p>{figures}{ending}"


def _curves_plot() -> Plot:
    """For each size of error, the share of the matches with a gauge that are at least that good."""
    layers = {}
    for name, label in GAUGE_ERROR_LABELS.items():
        layers[name] = line(_CURVE_COLOURS[label], 2)
    return Plot("gauge_curves", layers, "Absolute error (m)", "Matches within it (%)")


def _staircase(curve: pd.DataFrame) -> Columns:
    """A cumulative curve as steps. Each error is drawn twice: at the share before it, and at its own."""
    errors = curve["error"].to_numpy()
    percent = np.append(0, 100 * curve["share"].to_numpy())
    return {
        "x": np.repeat(errors, 2),
        "y": np.repeat(percent, 2)[1:-1],
    }


def _text(name: str) -> LiveText:
    return LiveText(
        sizing_mode="stretch_width",
        margin=(0, 10),
        stylesheets=[_TABLE_CSS],
        css_classes=[name],
    )
