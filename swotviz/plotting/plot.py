"""A plot that is built once, and from then on only has its data replaced.

A plot is a stack of named *layers*, such as one line or one set of dots. A layer's look is fixed when the plot is made.
Its data is a dictionary of *columns*, which `Plot.show` replaces:

>>> plot = Plot("example", {"fit": line(style.BLUE)}, "Distance (km)", "Height (m)")
>>> plot.show({"fit": {"x": [0, 1], "y": [10.0, 10.2]}})
>>> plot.data("fit")
{'x': [0, 1], 'y': [10.0, 10.2]}

The usual way with HoloViews is to send a whole new overlay. That costs tens of milliseconds a layer, and resets what it
cannot match. Writing the columns of the layers that changed costs next to nothing, and cannot disturb the zoom.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import holoviews as hv
import holoviews.plotting.bokeh  # Registers the Bokeh backend.
import numpy as np
import panel as pn
from bokeh.document import Document
from bokeh.models import BoxZoomTool, HoverTool, PanTool, ResetTool, SaveTool, WheelZoomTool

from swotviz._panel_compat import TextOnlyHTML
from swotviz.plotting import style

Columns = dict[str, Any]
"""The data of one layer: an array or a list under each column's name."""
Layers = dict[str, Columns]
"""The data of several layers, under their names."""


class Plot:
    """A Bokeh figure with a fixed set of layers. Put its `pane` in a layout.

    Parameters
    ----------
    name
        Names the figure in the browser. Each layer's data is named `name.layer`, which is how browser tests find it.
    layers
        In drawing order, as made by `line`, `dots` and the like. The data that they hold is only a placeholder.
    xlabel, ylabel
        The labels of the axes.
    """

    def __init__(self, name: str, layers: Mapping[str, hv.Element], xlabel: str, ylabel: str) -> None:
        self.renderers: dict[str, Any] = {}
        elements = []
        for layer, element in layers.items():
            # HoloViews calls the hook while it renders. This is how we learn which Bokeh renderer is which layer.
            hook = partial(self._remember_renderer, layer)
            elements.append(styled(element, hooks=[hook]))
        overlay = styled(
            hv.Overlay(elements),
            responsive=True,
            show_legend=False,
            xlabel=xlabel,
            ylabel=ylabel,
        )

        self.figure: Any = _render(overlay)
        self.figure.name = name
        for layer, renderer in self.renderers.items():
            renderer.data_source.name = f"{name}.{layer}"
        _set_tools(self.figure)
        _style_frame(self.figure)
        _style_axes(self.figure)

        # Take the placeholders away.
        self.show({})
        self.pane = pn.pane.Bokeh(
            self.figure,
            sizing_mode="stretch_both",
            margin=0,
            styles={"min-width": "0"},
        )

    def show(self, layers: Layers) -> None:
        """Draw these layers, and empty the others. Only what differs from the present drawing goes to the browser."""
        for layer, renderer in self.renderers.items():
            source = renderer.data_source
            columns = layers.get(layer)
            if not columns:
                columns = {column: [] for column in source.data}
            if not _same_columns(columns, source.data):
                source.data = columns

    def data(self, layer: str) -> Columns:
        """The columns that a layer now shows."""
        source = self.renderers[layer].data_source
        return dict(source.data)

    def hover(self, layers: list[str], tooltips: list[tuple[str, str]]) -> None:
        """Give these layers a tooltip, with a line for each pair of a label and a column: `("Node", "@node")`."""
        renderers = [self.renderers[layer] for layer in layers]
        # Bokeh puts a column's value into a tooltip as text, so a name from a file needs no escaping.
        tool = HoverTool(renderers=renderers, tooltips=tooltips, visible=False)
        self.figure.add_tools(tool)

    def _remember_renderer(self, layer: str, plot: Any, _element: hv.Element) -> None:
        self.renderers[layer] = plot.handles["glyph_renderer"]


class LiveText(TextOnlyHTML):
    """An HTML pane for any text that changes while the page is open.

    Panel's own pane sends its style sheets too with its first change. The browser then lays out the whole page again,
    which takes longer than drawing every plot.
    """


# The kinds of layer


def line(colour: str, width: float = 1.5, dash: str = "solid") -> hv.Element:
    """A layer with columns x and y. NaN breaks the line."""
    placeholder = hv.Curve([(0, 0)])
    return styled(placeholder, color=colour, line_width=width, line_dash=dash)


def dots(colour: str, size: float, marker: str = "circle", **options: Any) -> hv.Element:
    """A layer with columns x and y."""
    placeholder = hv.Scatter([(0, 0)])
    return styled(placeholder, color=colour, size=size, marker=marker, **options)


def ring() -> hv.Element:
    """A layer with columns x and y, which circles what is chosen."""
    return dots(style.VERMILION, 13, fill_alpha=0, line_width=2)


def error_bars(colour: str) -> hv.Element:
    """A layer with the columns that `error_bar_columns` gives."""
    placeholder = hv.Segments([(0, 0, 1, 1)])
    return styled(placeholder, color=colour, line_width=1)


def error_bar_columns(x: np.ndarray, y: np.ndarray, error: np.ndarray) -> Columns:
    """An upright bar through each point, which reaches `error` above and below it."""
    return {
        "x0": x,
        "x1": x,
        "y0": y - error,
        "y1": y + error,
    }


def band(colour: str, alpha: float) -> hv.Element:
    """A shaded layer with the columns that `between` gives."""
    placeholder = hv.Area([(0, 0)])
    return styled(placeholder, color=colour, fill_alpha=alpha, line_alpha=0)


def between(x: np.ndarray, low: np.ndarray, high: np.ndarray) -> Columns:
    """The outline of the band between two curves. It bridges the points where either is unknown."""
    known = np.isfinite(low + high)
    x = x[known]
    low = low[known]
    high = high[known]
    # Out along the lower curve, and back along the upper.
    return {
        "x": np.append(x, x[::-1]),
        "y": np.append(low, high[::-1]),
    }


def image() -> hv.Element:
    """A layer with the columns that `Raster.coloured` gives."""
    placeholder = np.zeros((2, 2, 4), np.uint8)
    return hv.RGB(placeholder)


def styled(element: Any, **options: Any) -> Any:
    """The element with these Bokeh options, whichever backend a notebook has made the current one."""
    return element.opts(backend="bokeh", **options)


# Heights from elsewhere, which the Compare page lays over our own

OFFICIAL = "official"
"""An official product's key in `Session.overlays`, and the name of its layer."""
GAUGE = "gauge"
"""The same for gauges or a survey."""


class _OverlayLook(NamedTuple):
    colour: str
    marker: str
    sign: str
    """The character that stands for the marker in a legend."""
    label: str


_OVERLAY_LOOKS = {
    OFFICIAL: _OverlayLook(colour=style.GREEN, marker="square", sign="□", label="Product"),
    GAUGE: _OverlayLook(colour=style.PURPLE, marker="triangle", sign="△", label="Gauge, own datum"),
}


def overlay_marks() -> dict[str, hv.Element]:
    """A layer of hollow marks for each kind of overlay."""
    layers = {}
    for kind, look in _OVERLAY_LOOKS.items():
        layers[kind] = dots(look.colour, 7, look.marker, fill_alpha=0)
    return layers


def overlay_legend(layers: Layers) -> str:
    """The legend, as HTML, of those overlays that have a point among these layers."""
    legend = ""
    for kind, look in _OVERLAY_LOOKS.items():
        if kind in layers and len(layers[kind]["x"]):
            legend += f'<b style="color:{look.colour}">{look.sign}</b> {look.label} &nbsp;'
    return legend


# Helpers of `Plot`


def _render(overlay: hv.Overlay) -> Any:
    """The Bokeh figure. `hv.render` would write to whichever document is current, which all tabs may share."""
    # Only in this mode does HoloViews use the document that it is given.
    renderer = hv.renderer("bokeh").instance(mode="server")
    rendered = renderer.get_plot(overlay, doc=Document())
    return rendered.state


def _same_columns(new: Columns, old: Columns) -> bool:
    if new.keys() != old.keys():
        return False
    return all(_same_values(new[name], old[name]) for name in new)


def _same_values(new: Any, old: Any) -> bool:
    """Whether two columns are equal, taking NaN as equal to NaN. A column of shapes is lists within lists."""
    if isinstance(new, np.ndarray):
        # NumPy cannot look for NaN in text.
        may_hold_nan = new.dtype.kind == "f" and isinstance(old, np.ndarray)
        return np.array_equal(new, old, equal_nan=may_hold_nan)
    if isinstance(new, list):
        if len(new) != len(old):
            return False
        return all(map(_same_values, new, old))
    return bool(new == old)


def _set_tools(figure: Any) -> None:
    """Drag to pan and scroll to zoom. The toolbar shows only under the pointer."""
    pan = PanTool()
    wheel = WheelZoomTool(zoom_on_axis=False)
    figure.toolbar.update(
        tools=[pan, wheel, BoxZoomTool(), ResetTool(), SaveTool()],
        active_drag=pan,
        active_scroll=wheel,
        logo=None,
        autohide=True,
    )


def _style_frame(figure: Any) -> None:
    figure.update(
        title=None,
        toolbar_location="right",
        toolbar_inner=True,
        outline_line_color=style.RULE,
        sizing_mode="stretch_both",
        min_width=0,
        min_height=0,
        # No layer is large enough to gain from WebGL, which is slow without a graphics card and blurs dashes.
        output_backend="canvas",
        # A border wider than any tick label keeps the frame, and so the map's scale, still while zooming.
        min_border_left=52,
        min_border_right=8,
        min_border_top=4,
        min_border_bottom=4,
    )
    figure.grid.grid_line_color = style.PAPER


def _style_axes(figure: Any) -> None:
    for axis in figure.axis:
        axis.update(
            axis_line_color=None,
            axis_label_standoff=4,
            axis_label_text_color=style.MUTED,
            axis_label_text_font=style.FONT,
            axis_label_text_font_size="11px",
            axis_label_text_font_style="normal",
            major_label_standoff=3,
            major_label_text_color=style.MUTED,
            major_label_text_font=style.FONT,
            major_label_text_font_size="10px",
            major_tick_in=0,
            major_tick_out=4,
            major_tick_line_color=style.GREY,
            minor_tick_line_color=None,
        )
