"""The layover model: error against roughness, and its prediction for the chosen reach beside what was observed."""

from typing import Any

import numpy as np
import panel as pn

from swot_pipeline.interface.layover import Parameters, Prediction, node_uncertainty, predict_tables
from swot_pipeline.interface.scoring import format_figure
from swot_pipeline.interface.stages import Profiles
from swot_pipeline.interface.wording import caveats_in, node_rows, reach_rows
from swotviz.components.readout import SCROLLS, explained, heading, note, notices_html, readout, table
from swotviz.pages.base import Page
from swotviz.plotting import style
from swotviz.plotting.plot import Layers, Plot, band, between, dots, line, ring
from swotviz.plotting.style import SHRINKS
from swotviz.plotting.viewport import Window
from swotviz.state.session import Session
from swotviz.views.profile import DISTANCE, NO_HEIGHT, NO_REACH, distances

_ROUGHEST = 30.0
_ROUGHNESS = np.linspace(0, _ROUGHEST, 301)
_MEANING = (
    "Errors are 68th percentiles, from a pre-launch model (Durand et al. 2020). The reach has its own widths and "
    "geometry, and takes only the roughness, C_T and discarding from here; the command swotviz layover reads a DEM."
)
_CURVE_KEYS = (
    style.key("Total", style.BLUE, "solid")
    + style.key("Bias", style.ORANGE, "solid")
    + style.key("Noise", style.GREEN, "solid")
    + style.key("No layover", style.MUTED, "dashed")
)
_PROFILE_KEYS = (
    style.key("Observed", style.INK, "dot") + style.key("Predicted", style.SKY) + style.key("No layover", style.GREY)
)


def _slider(name: str, label: str, start: float, end: float, step: float, value: float) -> Any:
    look: dict[str, Any] = {
        "sizing_mode": "stretch_width",
        "margin": (2, 8),
        "bar_color": style.BLUE,
        "tooltips": False,
    }
    return pn.widgets.FloatSlider(
        label=label, start=start, end=end, step=step, value=value, format="0[.]0", css_classes=[name], **look
    )


class LayoverPage(Page):
    """One reach takes milliseconds, so nothing here needs a `Worker`."""

    title = "Layover"
    follows = ("run", "reach")

    def __init__(self, session: Session) -> None:
        self.prediction: Prediction | None = None
        self.width = _slider("layover-width", "Width (m)", 50, 1000, 10, 100)
        self.cross_track = _slider("layover-cross-track", "Cross-track distance (km)", 10, 60, 1, 30)
        self.direction = _slider("layover-direction", "Flow from the cross-track axis (°)", 0, 90, 1, 90)
        self.roughness = _slider("layover-roughness", "Roughness (m)", 0, _ROUGHEST, 0.1, 2)
        self.scale = _slider("layover-scale", "Roughness scale C_T", 1, 4, 0.1, Parameters().roughness_scale)
        self.discard = pn.widgets.Checkbox(label="Discard laid-over samples", margin=(6, 8))
        self.curves, self.profile = _curve_plot(), _profile_plot()
        self.figures, self.caption = readout("layover-figures"), readout("layover-caption")

        own, common = (self.width, self.cross_track, self.direction), (self.roughness, self.scale, self.discard)
        for widget in (*own, *common):
            widget.param.watch(lambda _: self._draw_curves(), "value")
        for widget in common:
            widget.param.watch(lambda _: self.refresh(), "value")
        controls = pn.Column(
            readout("layover-node", heading("For the curves")),
            *own,
            readout("layover-land", heading("For the curves and the reach")),
            *common,
            self.figures,
            width=290,
            sizing_mode="stretch_height",
            styles=SCROLLS,
        )
        self.curves.pane.styles = self.profile.pane.styles = SHRINKS
        above = readout("layover-curves", heading("Node height error against roughness") + _CURVE_KEYS)
        plots = pn.Column(
            above, self.curves.pane, self.caption, self.profile.pane, sizing_mode="stretch_both", styles=SHRINKS
        )
        self._draw_curves()
        super().__init__(session, pn.Row(controls, plots, sizing_mode="stretch_both", styles=SHRINKS))

    def refresh(self) -> None:
        run, reach = self.session.run, self.session.reach
        if run is None or reach is None:
            return self._show_nothing(NO_REACH)
        own = self.session.rivers.nodes_of(reach)
        nodes = node_rows(run).loc[own.start : own.stop - 1]
        if nodes["wse"].isna().all():
            return self._show_nothing(NO_HEIGHT)
        self.prediction = predict_tables(nodes, reach_rows(run).loc[[reach]], self.roughness.value, self._parameters())
        truth = self.session.truth
        level = run.get(Profiles).wse[own] if truth is None else truth["wse"].to_numpy()[own]
        x, scatter = distances(run, own), nodes["wse"].to_numpy() - level
        rough, flat = self.prediction.nodes[["height_u", "height_u_flat"]].to_numpy().T
        layers = {"predicted": _band(x, rough), "flat": _band(x, flat), "observed": {"x": x, "y": scatter}}
        self.profile.show(layers)
        self.profile.pane.visible = True
        limit = _limit(scatter, rough)
        Window.around(x, np.array([-limit, limit]), least=0.1).apply(self.profile.figure)

        reference = "the Bayesian profile" if truth is None else "the truth"
        title = heading(f"Reach {nodes['reach_id'].iloc[0]}: node heights less {reference}")
        text = _coverage(scatter, rough, fitted=truth is None)
        if beyond := (np.abs(scatter) > limit).sum():
            text += f" Zoom out for {beyond} beyond ±{limit:.1f} m."
        self.caption.object = title + _PROFILE_KEYS + note(text)
        self.figures.object = _reach_figures(self.prediction)

    def _parameters(self) -> Parameters:
        return Parameters(roughness_scale=round(self.scale.value, 1), discarded=float(self.discard.value))

    def _draw_curves(self) -> None:
        x = np.append(_ROUGHNESS, self.roughness.value)
        channel = {"width": self.width.value, "flow_direction": self.direction.value}
        model = node_uncertainty(x, 1000 * self.cross_track.value, parameters=self._parameters(), **channel)
        curves = {"total": model.total, "bias": model.bias, "noise": model.noise, "baseline": model.without_layover}
        layers: Layers = {name: {"x": x[:-1], "y": y[:-1]} for name, y in curves.items()}
        self.curves.show(layers | {"chosen": {"x": x[-1:], "y": model.total[-1:]}})
        Window(0, _ROUGHEST, 0, 1.08 * float(np.nanmax(model.total))).apply(self.curves.figure)

    def _show_nothing(self, why: str) -> None:
        self.prediction = None
        self.profile.show({})
        self.profile.pane.visible = False
        self.caption.object, self.figures.object = heading("Node profile") + note(why), note(_MEANING)


def _curve_plot() -> Plot:
    layers = {
        "baseline": line(style.MUTED, dash="dashed"),
        "bias": line(style.ORANGE),
        "noise": line(style.GREEN),
        "total": line(style.BLUE, 2.5),
        "chosen": ring(),
    }
    return Plot("layover-curves", layers, "Roughness (m)", "Error (m)")


def _profile_plot() -> Plot:
    layers = {"predicted": band(style.SKY, 0.45), "flat": band(style.GREY, 0.7), "observed": dots(style.INK, 4)}
    return Plot("layover-profile", layers, DISTANCE, "Difference (m)")


def _band(x: np.ndarray, error: np.ndarray) -> dict[str, Any]:
    """It closes at a node with no prediction, rather than bridge it."""
    return between(x, -np.nan_to_num(error), np.nan_to_num(error))


def _limit(scatter: np.ndarray, predicted: np.ndarray) -> float:
    """How far the plot reaches either way. Fitted to the worst outlier, it would flatten the band."""
    bulk = np.quantile(np.nan_to_num(np.abs(scatter)), 0.8)
    return 2 * float(max(bulk, np.nan_to_num(predicted).max()))


def _coverage(scatter: np.ndarray, predicted: np.ndarray, fitted: bool) -> str:
    known = np.isfinite(scatter + predicted)
    if not known.any():
        return "No node has both a difference and a prediction."
    within = (np.abs(scatter) <= predicted).sum()
    text = f"{within} of {known.sum()} nodes lie within the band; 68 % would if the model held."
    return text + (" The profile is fitted to these nodes, so their scatter understates their error." * fitted)


def _reach_figures(prediction: Prediction) -> str:
    reach = prediction.reaches.iloc[0]
    units = {"Height (cm)": ("height_u", 100), "Slope (mm/km)": ("slope_u", 1e6), "Discharge (%)": ("discharge_u", 100)}
    rows = [
        (label, format_figure(scale * reach[name]), format_figure(scale * reach[f"{name}_flat"]))
        for label, (name, scale) in units.items()
    ]
    figures = table(("Reach error", "Predicted", "No layover"), rows)
    return notices_html(prediction.notices) + figures + explained(caveats_in(reach.get("caveats"))) + note(_MEANING)
