"""The Layover page: how much height error the land beside a river should cause (Durand et al. 2020).

The radar tells echoes apart by their range. Higher ground can lie at the same range as the water, and the two echoes
are then mixed: this is *layover*. The model predicts the error from the *roughness* of the land, in metres of height.

The upper plot is of an imagined node, which the sliders describe. The lower one sets the prediction for the chosen
reach beside what was observed. The science is in `swot_pipeline.layover`.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import panel as pn
import param

from swot_pipeline.interface.layover import Parameters, Prediction, node_uncertainty, predict_tables
from swot_pipeline.interface.scoring import format_figure
from swot_pipeline.interface.stages import Profiles, Run
from swot_pipeline.interface.wording import caveats_in, reach_rows
from swotviz.components.readout import explained, heading, note, notices_html, readout, table
from swotviz.pages.base import Page, filling_column, filling_row, side_column
from swotviz.plotting import style
from swotviz.plotting.plot import Columns, Plot, band, between, dots, line, ring
from swotviz.plotting.style import SHRINKS
from swotviz.plotting.viewport import Window
from swotviz.state.session import Session
from swotviz.views.profile import DISTANCE, NO_HEIGHT, NO_REACH, distances, rows_of_nodes

_ROUGHEST = 30.0
"""Metres: the end of the slider and of the curves."""
_ROUGHNESS = np.linspace(0, _ROUGHEST, 301)
_MEANING = (
    "Errors are 68th percentiles, from a pre-launch model (Durand et al. 2020). The reach has its own widths and "
    "geometry, and takes only the roughness, C_T and discarding from here; the command swotviz layover reads a DEM."
)
_CURVES_LEGEND = (
    style.key("Total", style.BLUE, "solid")
    + style.key("Bias", style.ORANGE, "solid")
    + style.key("Noise", style.GREEN, "solid")
    + style.key("No layover", style.MUTED, "dashed")
)
_PROFILE_LEGEND = (
    style.key("Observed", style.INK, "dot") + style.key("Predicted", style.SKY) + style.key("No layover", style.GREY)
)


class _ReachError(NamedTuple):
    label: str
    field: str
    """Its column in the prediction. That with no layover has "_flat" added."""
    scale: float
    """From the prediction's unit to the label's."""


_REACH_ERRORS = (
    _ReachError(label="Height (cm)", field="height_u", scale=100),
    _ReachError(label="Slope (mm/km)", field="slope_u", scale=1e6),
    _ReachError(label="Discharge (%)", field="discharge_u", scale=100),
)


class LayoverPage(Page):
    """Sliders beside two plots. One reach takes milliseconds, so nothing here needs a `Worker`."""

    title = "Layover"
    follows = ("run", "reach")

    def __init__(self, session: Session) -> None:
        self.prediction: Prediction | None = None
        self.width = _slider("width", "Width (m)", start=50, end=1000, step=10, value=100)
        self.cross_track = _slider("cross-track", "Cross-track distance (km)", start=10, end=60, step=1, value=30)
        self.direction = _slider("direction", "Flow from the cross-track axis (°)", start=0, end=90, step=1, value=90)
        self.roughness = _slider("roughness", "Roughness (m)", start=0, end=_ROUGHEST, step=0.1, value=2)
        usual_scale = Parameters().roughness_scale
        self.scale = _slider("scale", "Roughness scale C_T", start=1, end=4, step=0.1, value=usual_scale)
        self.discard = pn.widgets.Checkbox(label="Discard laid-over samples", margin=(6, 8))
        self.figures = readout("layover-figures")
        controls = side_column(
            readout("layover-node", heading("For the curves")),
            self.width,
            self.cross_track,
            self.direction,
            readout("layover-land", heading("For the curves and the reach")),
            self.roughness,
            self.scale,
            self.discard,
            self.figures,
            width=290,
        )

        self.curves = _curves_plot()
        self.profile = _profile_plot()
        self.caption = readout("layover-caption")
        plots = filling_column(
            readout("layover-curves", heading("Node height error against roughness") + _CURVES_LEGEND),
            self.curves.pane,
            self.caption,
            self.profile.pane,
        )
        # The curves need no run, so they are drawn at once.
        self._draw_curves()
        super().__init__(session, filling_row(controls, plots))

    def refresh(self) -> None:
        run = self.session.run
        reach = self.session.reach
        if run is None or reach is None:
            self._show_no_reach(NO_REACH)
            return
        nodes = self.session.rivers.nodes_of(reach)
        node_table = rows_of_nodes(run, nodes)
        if node_table["wse"].isna().all():
            self._show_no_reach(NO_HEIGHT)
            return

        reach_table = reach_rows(run).loc[[reach]]
        self.prediction = predict_tables(node_table, reach_table, self.roughness.value, self._parameters())
        self._draw_profile(run, nodes, node_table, self.prediction)
        self.figures.object = _reach_figures(self.prediction)

    @param.depends("roughness.value", "scale.value", "discard.value", watch=True)
    def _land_changed(self) -> None:
        self._draw_curves()
        self.refresh()

    @param.depends("width.value", "cross_track.value", "direction.value", watch=True)
    def _draw_curves(self) -> None:
        # The slider's own roughness goes on the end, so that one call gives the curves and the ring on them.
        roughness = np.append(_ROUGHNESS, self.roughness.value)
        errors = node_uncertainty(
            roughness,
            1000 * self.cross_track.value,
            width=self.width.value,
            flow_direction=self.direction.value,
            parameters=self._parameters(),
        )
        curves = {
            "total": errors.total,
            "bias": errors.bias,
            "noise": errors.noise,
            "baseline": errors.without_layover,
        }
        layers = {}
        for name, error in curves.items():
            layers[name] = {"x": roughness[:-1], "y": error[:-1]}
        layers["chosen"] = {"x": roughness[-1:], "y": errors.total[-1:]}
        self.curves.show(layers)

        largest = float(np.nanmax(errors.total))
        window = Window(left=0, right=_ROUGHEST, bottom=0, top=1.08 * largest)
        window.apply(self.curves.figure)

    def _parameters(self) -> Parameters:
        return Parameters(
            # A slider's steps of 0.1 do not add up exactly.
            roughness_scale=round(self.scale.value, 1),
            discarded=float(self.discard.value),
        )

    def _draw_profile(self, run: Run, nodes: slice, node_table: pd.DataFrame, prediction: Prediction) -> None:
        # Real data has no truth. The smooth profile is the nearest thing to it.
        truth = self.session.truth
        if truth is None:
            reference = run.get(Profiles).wse[nodes]
            reference_name = "the Bayesian profile"
        else:
            reference = truth["wse"].to_numpy()[nodes]
            reference_name = "the truth"

        x = distances(run, nodes)
        observed = node_table["wse"].to_numpy() - reference
        predicted = prediction.nodes["height_u"].to_numpy()
        without_layover = prediction.nodes["height_u_flat"].to_numpy()
        layers = {
            "predicted": _band_about_zero(x, predicted),
            "flat": _band_about_zero(x, without_layover),
            "observed": {"x": x, "y": observed},
        }
        self.profile.show(layers)
        self.profile.pane.visible = True
        limit = _plot_limit(observed, predicted)
        window = Window.around(x, np.array([-limit, limit]), least=0.1)
        window.apply(self.profile.figure)

        text = _coverage(observed, predicted, fitted=truth is None)
        out_of_sight = (np.abs(observed) > limit).sum()
        if out_of_sight:
            text += f" Zoom out for {out_of_sight} beyond ±{limit:.1f} m."
        reach_id = node_table["reach_id"].iloc[0]
        title = heading(f"Reach {reach_id}: node heights less {reference_name}")
        self.caption.object = title + _PROFILE_LEGEND + note(text)

    def _show_no_reach(self, why: str) -> None:
        self.prediction = None
        self.profile.show({})
        self.profile.pane.visible = False
        self.caption.object = heading("Node profile") + note(why)
        self.figures.object = note(_MEANING)


def _slider(name: str, label: str, *, start: float, end: float, step: float, value: float) -> Any:
    return pn.widgets.FloatSlider(
        label=label,
        start=start,
        end=end,
        step=step,
        value=value,
        format="0[.]0",
        css_classes=[f"layover-{name}"],
        sizing_mode="stretch_width",
        margin=(2, 8),
        bar_color=style.BLUE,
        tooltips=False,
    )


def _curves_plot() -> Plot:
    layers = {
        "baseline": line(style.MUTED, dash="dashed"),
        "bias": line(style.ORANGE),
        "noise": line(style.GREEN),
        "total": line(style.BLUE, 2.5),
        "chosen": ring(),
    }
    plot = Plot("layover-curves", layers, "Roughness (m)", "Error (m)")
    plot.pane.styles = SHRINKS
    return plot


def _profile_plot() -> Plot:
    layers = {
        "predicted": band(style.SKY, 0.45),
        "flat": band(style.GREY, 0.7),
        "observed": dots(style.INK, 4),
    }
    plot = Plot("layover-profile", layers, DISTANCE, "Difference (m)")
    plot.pane.styles = SHRINKS
    return plot


def _band_about_zero(x: np.ndarray, error: np.ndarray) -> Columns:
    # The band closes at a node with no prediction, rather than bridge it.
    half_width = np.nan_to_num(error)
    return between(x, -half_width, half_width)


def _plot_limit(observed: np.ndarray, predicted: np.ndarray) -> float:
    """How far the plot reaches either way, in metres. Fitted to the worst outlier, it would flatten the band."""
    sizes = np.nan_to_num(np.abs(observed))
    bulk = np.quantile(sizes, 0.8)
    widest_band = np.nan_to_num(predicted).max()
    return 2 * float(max(bulk, widest_band))


def _coverage(observed: np.ndarray, predicted: np.ndarray, fitted: bool) -> str:
    """A sentence on how many nodes lie within their predicted error."""
    n_known = np.isfinite(observed + predicted).sum()
    if n_known == 0:
        return "No node has both a difference and a prediction."
    n_within = (np.abs(observed) <= predicted).sum()
    text = f"{n_within} of {n_known} nodes lie within the band; 68 % would if the model held."
    if fitted:
        text += " The profile is fitted to these nodes, so their scatter understates their error."
    return text


def _reach_figures(prediction: Prediction) -> str:
    """The reach's predicted errors, with and without layover, as HTML."""
    reach = prediction.reaches.iloc[0]
    rows = []
    for error in _REACH_ERRORS:
        predicted = error.scale * reach[error.field]
        without_layover = error.scale * reach[f"{error.field}_flat"]
        rows.append([error.label, format_figure(predicted), format_figure(without_layover)])
    caveats = caveats_in(reach.get("caveats"))
    return (
        notices_html(prediction.notices)
        + table(("Reach error", "Predicted", "No layover"), rows)
        + explained(caveats)
        + note(_MEANING)
    )
