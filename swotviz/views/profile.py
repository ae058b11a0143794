"""The chosen reach's node heights, the fits through them, and its widths."""

from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
import panel as pn
from bokeh.events import Tap

from swot_pipeline.interface.settings import Grade
from swot_pipeline.interface.stages import (
    NodeFrames,
    NodeHeights,
    NodeTable,
    Outliers,
    PassInfo,
    Profiles,
    RiverPriors,
    Run,
)
from swot_pipeline.interface.wording import HeadlineOf, caveat_codes, height_of, node_rows, river_grade, width_of
from swotviz.plotting import style
from swotviz.plotting.plot import (
    GAUGE,
    OFFICIAL,
    Columns,
    Layers,
    Plot,
    band,
    between,
    dots,
    error_bars,
    line,
    overlay_legend,
    overlay_marks,
    ring,
)
from swotviz.plotting.style import SHRINKS
from swotviz.plotting.viewport import Window
from swotviz.state.selection import choose_node
from swotviz.state.session import Session
from swotviz.views.base import Drawing, View, mode_select

DISTANCE = "Distance upstream (km)"
LEGEND = (
    style.key("Node ± 1σ", style.INK, "dot")
    + f'<b style="color:{style.VERMILION}">✕</b> Outlier &nbsp;'
    + style.key("Outlier fit ± limit", style.ORANGE, "solid")
    + style.key("Bayes ± 1σ", style.BLUE, "solid")
)
SPARED = '<span style="white-space:nowrap">○ Degraded or bad, set aside &nbsp;</span> '
_DOUBTS = [("Quality", "@quality"), ("Caveats", "@caveats")]
"""The last lines of a node's tooltip."""
_LEVELLED = "Slope removed"
NO_REACH = "There is no prior reach under this pixel cloud. Rivers need SWORD (--sword) or a line (--centreline)."
NO_HEIGHT = "No node of this reach has a height. Choose another reach."


class ProfileView(View):
    needs = (NodeTable,)
    follows = "river_run"

    def __init__(self, session: Session) -> None:
        self.heights, self.widths = height_plot("profile"), width_plot("widths")
        self.widths.figure.x_range = self.heights.figure.x_range
        self.widths.figure.toolbar_location = None
        self.widths.figure.yaxis.ticker.desired_num_ticks = 3
        self.heights.figure.xaxis.visible = False
        for plot in (self.heights, self.widths):
            plot.figure.on_event(Tap, lambda event: choose_node_at(session, event.x))
        self.mode = mode_select(["Heights", _LEVELLED])
        super().__init__(session, "Node profile", [self.heights, self.widths], self.mode)
        session.param.watch(lambda _: self.refresh(), "overlays")

    def arrange(self) -> pn.viewable.Viewable:
        self.heights.pane.styles = SHRINKS
        widths = pn.Column(self.widths.pane, height=98, sizing_mode="stretch_width")
        return pn.Column(self.heights.pane, widths, sizing_mode="stretch_both", styles=SHRINKS)

    def choices(self) -> tuple[Any, ...]:
        return *self.subject(), self.session.node

    def subject(self) -> Any:
        return self.session.reach, self.mode.value, self.session.overlays

    def draw(self, run: Run, *choices: Any) -> Drawing:
        reach, mode, overlays, node = choices
        if reach is None:
            return Drawing(empty=NO_REACH)
        priors = run.get(RiverPriors)
        nodes = priors.nodes_of(reach)
        if np.isnan(run.get(NodeHeights).wse[nodes]).all():
            return Drawing(empty=NO_HEIGHT)
        x = distances(run, nodes)
        trend = _trend(x, run.get(Outliers).fit[nodes]) if mode == _LEVELLED else None
        level = np.zeros(len(x)) if trend is None else trend
        layers = profile_layers(run, nodes, level, self.session.truth, node)
        layers |= _overlay_layers(run, nodes, level, overlays) if overlays else {}
        windows = {self.heights: height_window(layers), self.widths: window_from_zero(layers["width"])}
        datum = f"the {self.session.pass_info.datum}" if trend is None else "the outlier fit's chord"
        caption = f"reach {priors.reaches['reach_id'].iloc[reach]}, above {datum}"
        return Drawing(layers, caption, _legend(layers), windows=windows)


def height_plot(name: str) -> Plot:
    layers = {
        "limit": band(style.ORANGE, 0.13),
        "fit": line(style.ORANGE, 1.5),
        "spread": band(style.SKY, 0.55),
        "errors": error_bars(style.MUTED),
        "kept": dots(style.INK, 3.5),
        "bayes": line(style.BLUE, 2),
        "truth": line(style.PURPLE, 1.5, "dashed"),
        "spared": dots(style.MUTED, 6, fill_alpha=0),
        "outliers": dots(style.VERMILION, 9, "x", line_width=2),
        **overlay_marks(),
        "mark": ring(),
    }
    plot = Plot(name, layers, DISTANCE, "Height (m)")
    plot.hover(["kept", "spared", "outliers"], [("Node", "@node"), ("Height", "@value"), *_DOUBTS])
    return plot


def width_plot(name: str) -> Plot:
    layers = {
        "width_errors": error_bars(style.GREY),
        "true_width": line(style.PURPLE, 1.2, "dashed"),
        "width": dots(style.INK, 3),
        "width_bad": dots(style.VERMILION, 7, "x", line_width=1.5),
        "width_mark": ring(),
    }
    plot = Plot(name, layers, DISTANCE, "Width (m)")
    plot.hover(["width"], [("Node", "@node"), ("Width", "@value"), *_DOUBTS])
    return plot


def distances(run: Run, nodes: slice) -> np.ndarray:
    return run.get(NodeFrames).flow_distance[nodes] / 1000


def choose_node_at(session: Session, distance: float) -> None:
    """By distance alone, so that a node with no height can be asked about too."""
    if session.run is not None and session.reach is not None:
        nodes = session.rivers.nodes_of(session.reach)
        choose_node(session, nodes.start + int(np.abs(distances(session.run, nodes) - distance).argmin()))


def profile_layers(run: Run, nodes: slice, level: np.ndarray, truth: pd.DataFrame | None, node: int | None) -> Layers:
    """For `height_plot` and `width_plot`. Heights are drawn above `level`, and `node` is marked."""
    x = distances(run, nodes)
    layers = _height_layers(run, nodes, x, level) | _width_layers(run, nodes, x)
    if truth is not None:
        layers["truth"] = {"x": x, "y": truth["wse"].to_numpy()[nodes] - level}
        layers["true_width"] = {"x": x, "y": truth["width"].to_numpy()[nodes]}
    chosen = np.arange(nodes.start, nodes.stop) == node
    layers["mark"] = {"x": x[chosen], "y": (run.get(NodeHeights).wse[nodes] - level)[chosen]}
    layers["width_mark"] = {"x": x[chosen], "y": layers["width"]["y"][chosen]}
    return layers


def height_window(layers: Layers) -> Window:
    framed = ("kept", "spared", "outliers", "limit", OFFICIAL, GAUGE)
    heights = np.concatenate([layers[name]["y"] for name in framed if name in layers])
    return Window.around(layers["fit"]["x"], heights, margin=0.04, least=0.5)


def window_from_zero(layer: Columns) -> Window:
    along = Window.around(layer["x"], layer["y"], margin=0.04, least=0.5)
    up = Window.around(layer["x"], np.append(layer["y"] * 1.1, 0), margin=0.04, least=0.001)
    return Window(along.left, along.right, up.bottom, up.top)


def _trend(x: np.ndarray, fit: np.ndarray) -> np.ndarray | None:
    return np.interp(x, x[[0, -1]], fit[[0, -1]]) if np.isfinite(fit).all() else None


def _height_layers(run: Run, nodes: slice, x: np.ndarray, level: np.ndarray) -> Layers:
    heights, outliers, profiles = run.get(NodeHeights), run.get(Outliers), run.get(Profiles)
    wse, error, tips = heights.wse[nodes], heights.random_error[nodes], _tooltips(run, nodes, height_of)
    y, fit, bayes = wse - level, outliers.fit[nodes] - level, profiles.wse[nodes] - level
    kept, outlier = outliers.kept[nodes], outliers.outlier[nodes]

    def marks(which: np.ndarray) -> Columns:
        which = which & np.isfinite(y)
        return {"x": x[which], "y": y[which]} | {name: list(compress(texts, which)) for name, texts in tips.items()}

    return {
        "limit": between(x, fit - outliers.limit[nodes], fit + outliers.limit[nodes]),
        "fit": {"x": x, "y": fit},
        "spread": between(x, bayes - profiles.error[nodes], bayes + profiles.error[nodes]),
        "bayes": {"x": x, "y": bayes},
        "errors": {"x0": x, "x1": x, "y0": y - error, "y1": y + error},
        "kept": marks(kept),
        "spared": marks(~kept & ~outlier),
        "outliers": marks(outlier),
    }


def _overlay_layers(run: Run, nodes: slice, level: np.ndarray, overlays: dict[str, Any]) -> Layers:
    # Imported here, so that an app with no overlays does not wait for the product readers.
    from swot_pipeline.interface.compare import pass_of

    pass_info, ids, layers = run.get(PassInfo), _ids(run, nodes).tolist(), {}
    time = run.get(NodeTable).table["time"].median()
    for kind, overlay in overlays.items():
        heights = overlay.in_pass(overlay.of("nodes", ids, pass_info.datum), time, pass_of(pass_info))
        y = heights.reindex(ids).to_numpy(float) - level
        layers[kind] = {"x": distances(run, nodes)[np.isfinite(y)], "y": y[np.isfinite(y)]}
    return layers


def _width_layers(run: Run, nodes: slice, x: np.ndarray) -> Layers:
    rows = node_rows(run).loc[nodes.start : nodes.stop - 1]
    width, error = rows[["width", "width_u"]].to_numpy(float).T.copy()
    bad = rows["node_q"].to_numpy(float, na_value=np.nan) == Grade.BAD
    return {
        "width": {"x": x, "y": width, **_tooltips(run, nodes, width_of)},
        "width_bad": {"x": x[bad], "y": width[bad]},
        "width_errors": {"x0": x, "x1": x, "y0": width - error, "y1": width + error},
    }


def _tooltips(run: Run, nodes: slice, headline_of: HeadlineOf) -> dict[str, list[str]]:
    """For each node, what is shown under the pointer."""
    fields = ["wse", "wse_u", "datum", "width", "width_u", "node_q", "caveats"]
    rows = node_rows(run).loc[nodes.start : nodes.stop - 1, fields].to_dict("records")
    return {
        "node": _ids(run, nodes).tolist(),
        "value": [str(headline_of(row)) for row in rows],
        "quality": [river_grade(row["node_q"]) for row in rows],
        "caveats": [caveat_codes(row["caveats"]) for row in rows],
    }


def _ids(run: Run, nodes: slice) -> np.ndarray:
    return run.get(RiverPriors).nodes["node_id"].to_numpy()[nodes].astype(str)


def _legend(layers: Layers) -> str:
    legend = LEGEND + (SPARED if len(layers["spared"]["x"]) else "")
    legend += style.key("Truth", style.PURPLE, "dashed") if "truth" in layers else ""
    legend += overlay_legend(layers)
    return legend + ("No widths: the product blanks them here." if np.isnan(layers["width"]["y"]).all() else "")
