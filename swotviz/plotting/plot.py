"""A HoloViews or GeoViews overlay that is rendered once, and from then on only has its data replaced.

Sending a new overlay through HoloViews costs tens of milliseconds a layer, and resets what it cannot match. Writing
the columns of the layers that changed costs next to nothing, and cannot disturb the zoom.

Text that changes while the page is open.

The two kinds of overlay, and how they look.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh  # Registers the Bokeh backend.
import numpy as np
import panel as pn
from bokeh.document import Document
from bokeh.models import BoxZoomTool, HoverTool, PanTool, ResetTool, SaveTool, WheelZoomTool

from swotviz._panel_compat import TextOnlyHTML
from swotviz.plotting import style

Columns = dict[str, Any]
Layers = dict[str, Columns]
OFFICIAL, GAUGE = "official", "gauge"
"""The keys of `Session.overlays`, and the names of their layers."""
_LOOKS = {OFFICIAL: (style.GREEN, "square", "□", "Product"), GAUGE: (style.PURPLE, "triangle", "△", "Gauge, own datum")}


def line(colour: str, width: float = 1.5, dash: str = "solid") -> hv.Element:
    """A layer with columns x and y. NaN breaks it."""
    return styled(hv.Curve([(0, 0)]), color=colour, line_width=width, line_dash=dash)


def band(colour: str, alpha: float) -> hv.Element:
    """A layer with the columns that `between` gives."""
    return styled(hv.Area([(0, 0)]), color=colour, fill_alpha=alpha, line_alpha=0)


def between(x: np.ndarray, low: np.ndarray, high: np.ndarray) -> Columns:
    known = np.isfinite(low + high)
    return {"x": np.append(x[known], x[known][::-1]), "y": np.append(low[known], high[known][::-1])}


def dots(colour: str, size: float, marker: str = "circle", **options: Any) -> hv.Element:
    """A layer with columns x and y."""
    return styled(hv.Scatter([(0, 0)]), color=colour, size=size, marker=marker, **options)


def ring() -> hv.Element:
    """A layer with columns x and y, which marks what is chosen."""
    return dots(style.VERMILION, 13, fill_alpha=0, line_width=2)


def error_bars(colour: str) -> hv.Element:
    """A layer with columns x0, y0, x1 and y1."""
    return styled(hv.Segments([(0, 0, 1, 1)]), color=colour, line_width=1)


def image() -> hv.Element:
    """A layer with the columns that `Raster.coloured` gives."""
    return hv.RGB(np.zeros((2, 2, 4), np.uint8))


def styled(element: Any, **options: Any) -> Any:
    return element.opts(backend="bokeh", **options)


class Plot:
    """Layers are drawn in the order given. Their elements say how; the data that they hold is only a placeholder."""

    def __init__(self, name: str, layers: Mapping[str, hv.Element], xlabel: str, ylabel: str) -> None:
        self.renderers: dict[str, Any] = {}
        elements = [styled(element, hooks=[partial(self._keep, layer)]) for layer, element in layers.items()]
        overlay = styled(hv.Overlay(elements), responsive=True, show_legend=False, xlabel=xlabel, ylabel=ylabel)
        self.figure: Any = _render(overlay)
        self.figure.name = name
        for layer, renderer in self.renderers.items():
            renderer.data_source.name = f"{name}.{layer}"
        _dress(self.figure)
        self.show({})
        self.pane = pn.pane.Bokeh(self.figure, sizing_mode="stretch_both", margin=0, styles={"min-width": "0"})

    def show(self, layers: Layers) -> None:
        """Send the layers that differ from what is drawn. One that is not given is emptied."""
        for layer, renderer in self.renderers.items():
            source = renderer.data_source
            columns = layers.get(layer) or {column: [] for column in source.data}
            if columns.keys() != source.data.keys() or not all(_same(v, source.data[c]) for c, v in columns.items()):
                source.data = columns

    def data(self, layer: str) -> Columns:
        return dict(self.renderers[layer].data_source.data)

    def hover(self, layers: list[str], tooltips: list[tuple[str, str]]) -> None:
        """Bokeh puts a column's value into a tooltip as text."""
        renderers = [self.renderers[layer] for layer in layers]
        self.figure.add_tools(HoverTool(renderers=renderers, tooltips=tooltips, visible=False))

    def _keep(self, layer: str, plot: Any, _element: hv.Element) -> None:
        self.renderers[layer] = plot.handles["glyph_renderer"]


def _render(overlay: hv.Overlay) -> Any:
    """The Bokeh figure. `hv.render` would write to whichever document is current, which all tabs may share."""
    # Only in this mode does HoloViews use the document that it is given.
    renderer = hv.renderer("bokeh").instance(mode="server")
    return renderer.get_plot(overlay, doc=Document()).state


def _same(new: Any, old: Any) -> bool:
    if isinstance(new, np.ndarray):
        return np.array_equal(new, old, equal_nan=new.dtype.kind == "f" and isinstance(old, np.ndarray))
    if isinstance(new, list):
        return len(new) == len(old) and all(map(_same, new, old))
    return bool(new == old)


def _dress(figure: Any) -> None:
    pan, wheel = PanTool(), WheelZoomTool(zoom_on_axis=False)
    tools = [pan, wheel, BoxZoomTool(), ResetTool(), SaveTool()]
    figure.toolbar.update(tools=tools, active_drag=pan, active_scroll=wheel, logo=None, autohide=True)
    figure.update(title=None, toolbar_location="right", toolbar_inner=True, outline_line_color=style.RULE)
    # No layer is large enough to gain from WebGL, which is slow without a graphics card and blurs dashes.
    figure.update(sizing_mode="stretch_both", min_width=0, min_height=0, output_backend="canvas")
    # A border wider than any tick label keeps the frame, and so the map's scale, still while zooming.
    figure.update(min_border_left=52, min_border_right=8, min_border_top=4, min_border_bottom=4)
    for axis in figure.axis:
        axis.update(axis_line_color=None, minor_tick_line_color=None, major_tick_line_color=style.GREY)
        axis.update(major_tick_in=0, major_tick_out=4, major_label_standoff=3, axis_label_standoff=4)
        axis.update(axis_label_text_font_style="normal", axis_label_text_font_size="11px")
        axis.update(major_label_text_font_size="10px", major_label_text_color=style.MUTED)
        axis.update(axis_label_text_color=style.MUTED, axis_label_text_font=style.FONT)
        axis.update(major_label_text_font=style.FONT)
    figure.grid.grid_line_color = style.PAPER


class LiveText(TextOnlyHTML):
    """Use this for any text that changes.

    Panel's own pane sends its style sheets too with its first change. The browser then lays out the whole page again,
    which takes longer than drawing every plot.
    """


def overlay_marks() -> dict[str, hv.Element]:
    return {kind: dots(colour, 7, marker, fill_alpha=0) for kind, (colour, marker, *_) in _LOOKS.items()}


def overlay_legend(layers: Layers) -> str:
    drawn = (look for kind, look in _LOOKS.items() if kind in layers and len(layers[kind]["x"]))
    return "".join(f'<b style="color:{colour}">{sign}</b> {label} &nbsp;' for colour, _, sign, label in drawn)
