"""The panel that shows the chosen reach from the side: its node heights, the two fits through them, and its widths.

The first fit finds the *outliers*, which are the nodes that lie further from it than a limit. The second is the
*Bayesian profile*, a smooth water surface through the nodes that are *kept*, from which the reach takes its height and
slope (RiverSP ATBD §3.4). A node of poor quality may be *set aside*, and is then neither kept nor an outlier.

The Reach page draws the same two plots.
"""

from functools import partial
from itertools import compress
from typing import Any, NamedTuple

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
    error_bar_columns,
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
NO_REACH = "There is no prior reach under this pixel cloud. Rivers need SWORD (--sword) or a line (--centreline)."
NO_HEIGHT = "No node of this reach has a height. Choose another reach."
HEIGHTS_LEGEND = (
    style.key("Node ± 1σ", style.INK, "dot")
    + f'<b style="color:{style.VERMILION}">✕</b> Outlier &nbsp;'
    + style.key("Outlier fit ± limit", style.ORANGE, "solid")
    + style.key("Bayes ± 1σ", style.BLUE, "solid")
)
SET_ASIDE_KEY = '<span style="white-space:nowrap">○ Degraded or bad, set aside &nbsp;</span> '
TRUTH_KEY = style.key("Truth", style.PURPLE, "dashed")

_SLOPE_REMOVED = "Slope removed"
_TOOLTIP_FIELDS = ["wse", "wse_u", "datum", "width", "width_u", "node_q", "caveats"]
_FRAMED_LAYERS = ("kept", "spared", "outliers", "limit", OFFICIAL, GAUGE)
"""The layers that the plot of heights is fitted to. Error bars are not, since one poor node's would flatten it."""


class ProfileChoices(NamedTuple):
    reach: int | None
    mode: str
    overlays: dict[str, Any]
    node: int | None


class ProfileView(View):
    """Heights above widths, along the chosen reach. A click on either chooses a node."""

    needs = (NodeTable,)
    follows = "river_run"
    watches = (*View.watches, "overlays")

    def __init__(self, session: Session) -> None:
        self.heights = height_plot("profile")
        self.widths = width_plot("widths")
        # The two plots zoom together, and have one toolbar and one axis of distance between them.
        self.widths.figure.x_range = self.heights.figure.x_range
        self.widths.figure.toolbar_location = None
        self.heights.figure.xaxis.visible = False
        self.widths.figure.yaxis.ticker.desired_num_ticks = 3

        plots = [self.heights, self.widths]
        choose_node_on_click(session, plots)
        self.mode = mode_select(["Heights", _SLOPE_REMOVED])
        super().__init__(session, "Node profile", plots, self.mode)

    def arrange(self) -> pn.viewable.Viewable:
        self.heights.pane.styles = SHRINKS
        widths = pn.Column(self.widths.pane, height=98, sizing_mode="stretch_width")
        return pn.Column(self.heights.pane, widths, sizing_mode="stretch_both", styles=SHRINKS)

    def choices(self) -> ProfileChoices:
        return ProfileChoices(
            reach=self.session.reach,
            mode=self.mode.value,
            overlays=self.session.overlays,
            node=self.session.node,
        )

    def subject(self) -> Any:
        return self.session.reach, self.mode.value, self.session.overlays

    def draw(self, run: Run, choices: ProfileChoices) -> Drawing:
        if choices.reach is None:
            return Drawing(empty=NO_REACH)
        priors = run.get(RiverPriors)
        nodes = priors.nodes_of(choices.reach)
        wse = run.get(NodeHeights).wse[nodes]
        if np.isnan(wse).all():
            return Drawing(empty=NO_HEIGHT)

        baseline = np.zeros(len(wse))
        above = f"the {self.session.pass_info.datum}"
        # A river falls by metres, which hides scatter of centimetres. So heights can be drawn above the straight line
        # between the ends of the fit.
        fit = run.get(Outliers).fit[nodes]
        if choices.mode == _SLOPE_REMOVED and np.isfinite(fit).all():
            x = distances(run, nodes)
            ends = [0, -1]
            baseline = np.interp(x, x[ends], fit[ends])
            above = "the outlier fit's chord"

        layers = profile_layers(run, nodes, baseline, self.session.truth, choices.node)
        if choices.overlays:
            layers |= _overlay_layers(run, nodes, baseline, choices.overlays)
        reach_id = priors.reaches["reach_id"].iloc[choices.reach]
        return Drawing(
            layers=layers,
            caption=f"reach {reach_id}, above {above}",
            legend=_legend(layers),
            windows={
                self.heights: height_window(layers),
                self.widths: window_from_zero(layers["width"]),
            },
        )


# The two plots


def height_plot(name: str) -> Plot:
    """An empty plot of node heights, for `profile_layers` to fill."""
    layers = {
        "limit": band(style.ORANGE, 0.13),
        "fit": line(style.ORANGE, 1.5),
        "spread": band(style.SKY, 0.55),
        "errors": error_bars(style.MUTED),
        "kept": dots(style.INK, 3.5),
        "bayes": line(style.BLUE, 2),
        "truth": line(style.PURPLE, 1.5, "dashed"),
        # The nodes that were set aside.
        "spared": dots(style.MUTED, 6, fill_alpha=0),
        "outliers": dots(style.VERMILION, 9, "x", line_width=2),
        **overlay_marks(),
        "mark": ring(),
    }
    plot = Plot(name, layers, DISTANCE, "Height (m)")
    plot.hover(["kept", "spared", "outliers"], _tooltip("Height"))
    return plot


def width_plot(name: str) -> Plot:
    """An empty plot of node widths, for `profile_layers` to fill."""
    layers = {
        "width_errors": error_bars(style.GREY),
        "true_width": line(style.PURPLE, 1.2, "dashed"),
        "width": dots(style.INK, 3),
        "width_bad": dots(style.VERMILION, 7, "x", line_width=1.5),
        "width_mark": ring(),
    }
    plot = Plot(name, layers, DISTANCE, "Width (m)")
    plot.hover(["width"], _tooltip("Width"))
    return plot


def choose_node_on_click(session: Session, plots: list[Plot]) -> None:
    """Have a click on any of these plots, whose x is `DISTANCE`, choose the nearest node of the chosen reach."""
    for plot in plots:
        plot.figure.on_event(Tap, partial(_choose_clicked_node, session))


def _choose_clicked_node(session: Session, event: Any) -> None:
    if session.run is None or session.reach is None:
        return
    nodes = session.rivers.nodes_of(session.reach)
    # By distance alone, so that a node with no height can be asked about too.
    offsets = np.abs(distances(session.run, nodes) - event.x)
    choose_node(session, nodes.start + int(offsets.argmin()))


def height_window(layers: Layers) -> Window:
    """What the plot of heights shows first."""
    heights = [layers[name]["y"] for name in _FRAMED_LAYERS if name in layers]
    x = layers["fit"]["x"]
    return Window.around(x, np.concatenate(heights), margin=0.04, least=0.5)


def window_from_zero(layer: Columns) -> Window:
    """What a plot of widths or areas shows first: from zero to a little above the largest."""
    x = layer["x"]
    y = layer["y"]
    along = Window.around(x, y, margin=0.04, least=0.5)
    up = Window.around(x, np.append(y * 1.1, 0), margin=0.04, least=0.001)
    return Window(left=along.left, right=along.right, bottom=up.bottom, top=up.top)


# Their data


def distances(run: Run, nodes: slice) -> np.ndarray:
    """How far upstream these nodes lie, in kilometres."""
    return run.get(NodeFrames).flow_distance[nodes] / 1000


def rows_of_nodes(run: Run, nodes: slice) -> pd.DataFrame:
    """The rows that these nodes have in the node product."""
    # Unlike a slice of an array, `loc` includes its end.
    return node_rows(run).loc[nodes.start : nodes.stop - 1]


def profile_layers(
    run: Run, nodes: slice, baseline: np.ndarray, truth: pd.DataFrame | None, chosen_node: int | None
) -> Layers:
    """The layers of `height_plot` and `width_plot` for one reach.

    Parameters
    ----------
    run
        Its river stages are drawn.
    nodes
        The reach's rows in the prior nodes.
    baseline
        For each of those nodes, the height in metres that is drawn as zero.
    truth
        The true `wse` and `width` of every prior node, if the scene is simulated.
    chosen_node
        The row of the node to circle.
    """
    x = distances(run, nodes)
    rows = rows_of_nodes(run, nodes)
    layers = _fit_layers(run, nodes, x, baseline)
    layers |= _node_height_layers(run, nodes, x, baseline, rows)
    layers |= _width_layers(run, nodes, x, rows)

    if truth is not None:
        true_wse = truth["wse"].to_numpy()[nodes]
        true_width = truth["width"].to_numpy()[nodes]
        layers["truth"] = {"x": x, "y": true_wse - baseline}
        layers["true_width"] = {"x": x, "y": true_width}

    # All false if no node is chosen, or one of another reach.
    chosen = np.arange(nodes.start, nodes.stop) == chosen_node
    heights = run.get(NodeHeights).wse[nodes] - baseline
    widths = layers["width"]["y"]
    layers["mark"] = {"x": x[chosen], "y": heights[chosen]}
    layers["width_mark"] = {"x": x[chosen], "y": widths[chosen]}
    return layers


def _fit_layers(run: Run, nodes: slice, x: np.ndarray, baseline: np.ndarray) -> Layers:
    """The outlier fit with its limit, and the Bayesian profile with its uncertainty."""
    outliers = run.get(Outliers)
    fit = outliers.fit[nodes] - baseline
    limit = outliers.limit[nodes]

    profiles = run.get(Profiles)
    bayes = profiles.wse[nodes] - baseline
    error = profiles.error[nodes]
    return {
        "limit": between(x, fit - limit, fit + limit),
        "fit": {"x": x, "y": fit},
        "spread": between(x, bayes - error, bayes + error),
        "bayes": {"x": x, "y": bayes},
    }


def _node_height_layers(run: Run, nodes: slice, x: np.ndarray, baseline: np.ndarray, rows: pd.DataFrame) -> Layers:
    heights = run.get(NodeHeights)
    y = heights.wse[nodes] - baseline
    kept = run.get(Outliers).kept[nodes]
    outlier = run.get(Outliers).outlier[nodes]
    tooltips = _tooltip_columns(run, nodes, rows, height_of)

    def marks(wanted: np.ndarray) -> Columns:
        drawn = wanted & np.isfinite(y)
        columns = {"x": x[drawn], "y": y[drawn]}
        for name, texts in tooltips.items():
            columns[name] = list(compress(texts, drawn))
        return columns

    return {
        "errors": error_bar_columns(x, y, heights.random_error[nodes]),
        "kept": marks(kept),
        "spared": marks(~kept & ~outlier),
        "outliers": marks(outlier),
    }


def _width_layers(run: Run, nodes: slice, x: np.ndarray, rows: pd.DataFrame) -> Layers:
    width = rows["width"].to_numpy(float, copy=True)
    error = rows["width_u"].to_numpy(float)
    grade = rows["node_q"].to_numpy(float, na_value=np.nan)
    bad = grade == Grade.BAD
    tooltips = _tooltip_columns(run, nodes, rows, width_of)
    return {
        "width": {"x": x, "y": width, **tooltips},
        "width_bad": {"x": x[bad], "y": width[bad]},
        "width_errors": error_bar_columns(x, width, error),
    }


def _overlay_layers(run: Run, nodes: slice, baseline: np.ndarray, overlays: dict[str, Any]) -> Layers:
    """The heights that a product or gauges give for these nodes in this pass."""
    # Imported here, so that an app with no overlays does not wait for the product readers.
    from swot_pipeline.interface.compare import pass_of

    pass_info = run.get(PassInfo)
    pass_time = run.get(NodeTable).table["time"].median()
    node_ids = _node_ids(run, nodes)
    x = distances(run, nodes)

    layers = {}
    for kind, overlay in overlays.items():
        at_all_times = overlay.of("nodes", node_ids, pass_info.datum)
        heights = overlay.in_pass(at_all_times, pass_time, pass_of(pass_info))
        y = heights.reindex(node_ids).to_numpy(float) - baseline
        known = np.isfinite(y)
        layers[kind] = {"x": x[known], "y": y[known]}
    return layers


# Their words


def _tooltip(quantity: str) -> list[tuple[str, str]]:
    """The lines of a node's tooltip. They name the columns that `_tooltip_columns` gives."""
    return [
        ("Node", "@node"),
        (quantity, "@value"),
        ("Quality", "@quality"),
        ("Caveats", "@caveats"),
    ]


def _tooltip_columns(run: Run, nodes: slice, rows: pd.DataFrame, headline_of: HeadlineOf) -> dict[str, list[str]]:
    records = rows[_TOOLTIP_FIELDS].to_dict("records")
    return {
        "node": _node_ids(run, nodes),
        "value": [str(headline_of(row)) for row in records],
        "quality": [river_grade(row["node_q"]) for row in records],
        "caveats": [caveat_codes(row["caveats"]) for row in records],
    }


def _node_ids(run: Run, nodes: slice) -> list[str]:
    ids = run.get(RiverPriors).nodes["node_id"].to_numpy()
    return ids[nodes].astype(str).tolist()


def _legend(layers: Layers) -> str:
    """Room is short, so the rarer marks are explained only when they are drawn."""
    legend = HEIGHTS_LEGEND
    if len(layers["spared"]["x"]):
        legend += SET_ASIDE_KEY
    if "truth" in layers:
        legend += TRUTH_KEY
    legend += overlay_legend(layers)
    if np.isnan(layers["width"]["y"]).all():
        legend += "No widths: the product blanks them here."
    return legend
