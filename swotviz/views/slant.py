"""The panel that shows the water as the radar sees it.

The radar's image is the *slant plane*: its rows are azimuth, along the satellite's track, and its columns are range,
the distance from the antenna. Water that is connected in this image shares a *label* (RiverSP ATBD §3.1.1.4). A reach's
*dominant label* is the one that it takes for the river itself (§3.1.2.4).

An extract that has lost its rows and columns is shown on a grid laid over the ground instead.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import colorcet
import numpy as np

from swot_pipeline.interface.stages import (
    CLASS_NAMES,
    Assignment,
    PixelCloud,
    PixelHeights,
    ReachClaims,
    Run,
    WaterLabels,
)
from swotviz.plotting import style
from swotviz.plotting.plot import Plot, image, ring
from swotviz.plotting.raster import GridPoints
from swotviz.plotting.viewport import Screen, Window
from swotviz.state.session import Session
from swotviz.views.base import Drawing, PixelView, mode_select, why_no_pixels

_CLASS_COLOURS = {
    2: "#ddcc77",
    3: style.SKY,
    4: style.BLUE,
    5: style.INK,
    6: "#cc6677",
    7: style.PURPLE,
}
"""By the number that `classification` has in the file. `CLASS_NAMES` says what each means."""
_RAMP_PERCENTILES = [2, 98]
"""The ends of a colour ramp. Were it to span every value, a few strays would leave the rest one colour."""

PixelFunction = Callable[[np.ndarray], np.ndarray]
"""Gives a value for each of an array of pixel numbers."""


class SlantChoices(NamedTuple):
    reach: int | None
    mode: str
    screen: Screen
    pixel: int | None


class _Colouring(NamedTuple):
    colour_of: PixelFunction
    legend: str


class SlantView(PixelView):
    """The pixels on their grid, coloured by label, class, height or backscatter."""

    needs = (WaterLabels, ReachClaims, PixelHeights)

    def __init__(self, session: Session) -> None:
        title = "Slant plane"
        xlabel = "Range (bins)"
        ylabel = "Azimuth (lines)"
        modes = ["Labels", "Class", "Height"]
        if session.pass_info.has_pixels:
            cloud = session.cloud
            if cloud.has("sig0"):
                modes.append("Backscatter")
            if cloud.grid != "slant":
                title = "Ground grid"
                unit = f"cells of {cloud.cell_size or 0:.0f} m"
                xlabel = f"East ({unit})"
                ylabel = f"North ({unit})"
        layers = {"pixels": image(), "mark": ring()}
        plot = Plot("slant", layers, xlabel, ylabel)
        super().__init__(session, title, plot, GridPoints, mode_select(modes))

    def choices(self) -> SlantChoices:
        return SlantChoices(
            reach=self.session.reach,
            mode=self.mode.value,
            screen=self.viewport.screen,
            pixel=self.session.pixel,
        )

    def frame(self, changed: set[str], first: bool) -> None:
        """Open on the whole image, and go to a reach only when the reader chooses one."""
        if first or "reach" not in changed:
            return
        pixels = _pixels_of_reach(self.session)
        if len(pixels) == 0:
            return
        columns = self.session.cloud["column"][pixels]
        rows = self.session.cloud["row"][pixels]
        self.viewport.frame(Window.around(columns, rows, margin=0.3, least=100))

    def draw(self, run: Run, choices: SlantChoices) -> Drawing:
        cloud = run.get(PixelCloud)
        if len(cloud) == 0:
            return Drawing(empty=why_no_pixels(cloud))

        raster = self.raster(choices.screen)
        in_view = raster.pixel[raster.pixel >= 0]
        colouring = _colouring(run, choices, in_view)
        layers = {"pixels": raster.coloured(colouring.colour_of), "mark": {}}
        if choices.pixel is not None:
            chosen = [choices.pixel]
            layers["mark"] = {"x": cloud["column"][chosen], "y": cloud["row"][chosen]}

        caption = f"water labels: {run.get(WaterLabels).count:,}"
        if cloud.grid != "slant":
            caption += "; the file has no radar indices"
        return Drawing(layers=layers, caption=caption, legend=colouring.legend)


def _pixels_of_reach(session: Session) -> np.ndarray:
    by_node = session.run.get(Assignment).by_node
    nodes = session.rivers.nodes_of(session.reach)
    # Pixels are listed node after node, and a reach's nodes are consecutive, so its pixels are one slice.
    start = by_node.bounds[nodes.start]
    stop = by_node.bounds[nodes.stop]
    return by_node.members[start:stop]


def _colouring(run: Run, choices: SlantChoices, in_view: np.ndarray) -> _Colouring:
    cloud = run.get(PixelCloud)
    if choices.mode == "Labels":
        return _by_label(run, choices.reach)
    if choices.mode == "Class":
        return _by_class(cloud)
    if choices.mode == "Height":
        heights = run.get(PixelHeights).wse
        return _by_value(heights.take, in_view, f"m above the {cloud.datum}")
    return _by_value(partial(_backscatter, cloud), in_view, "dB")


def _by_label(run: Run, reach: int | None) -> _Colouring:
    labels = run.get(WaterLabels)
    dominant = []
    if reach is not None:
        dominant = list(run.get(ReachClaims).dominant_labels[reach])

    # The few colours are repeated until every label has one. Label 0 is for pixels that have none.
    palette = np.resize(style.packed(style.DISTINCT), labels.count + 1)
    faint, blue = style.packed([style.FAINT, style.BLUE])
    palette[0] = faint
    palette[dominant] = blue

    several_colours = f"linear-gradient(90deg,{','.join(style.DISTINCT[:3])})"
    if dominant:
        legend = style.key("Dominant label of the chosen reach", style.BLUE)
        legend += style.key("Other labels", several_colours)
    else:
        legend = style.key("Labels", several_colours)
    legend += style.key("No label", style.FAINT)

    def colour_of(pixels: np.ndarray) -> np.ndarray:
        return palette[labels.label[pixels]]

    return _Colouring(colour_of=colour_of, legend=legend)


def _by_class(cloud: PixelCloud) -> _Colouring:
    # A class is one byte, so 256 colours cover whatever a file may hold.
    colours = [_CLASS_COLOURS.get(number, style.FAINT) for number in range(256)]
    palette = style.packed(colours)
    legend = ""
    for number, colour in _CLASS_COLOURS.items():
        legend += style.key(CLASS_NAMES[number].capitalize(), colour)

    def colour_of(pixels: np.ndarray) -> np.ndarray:
        return palette[cloud["classification"][pixels]]

    return _Colouring(colour_of=colour_of, legend=legend)


def _by_value(value_of: PixelFunction, in_view: np.ndarray, unit: str) -> _Colouring:
    """A ramp that is fitted to the pixels in view, so that zooming in brings out finer differences."""
    values = value_of(in_view)
    low = 0.0
    high = 1.0
    if np.isfinite(values).any():
        low, high = np.nanpercentile(values, _RAMP_PERCENTILES)
    # Water that is all of one value must not cause a division by zero.
    span = max(high - low, 1e-6)

    ramp = colorcet.bmy
    # One more colour, after the ramp's, is for NaN.
    palette = style.packed([*ramp, style.FAINT])
    no_value = len(ramp)

    def colour_of(pixels: np.ndarray) -> np.ndarray:
        share = np.clip((value_of(pixels) - low) / span, 0, 1)
        place = np.nan_to_num(share * (len(ramp) - 1), nan=no_value)
        return palette[place.astype(int)]

    legend = style.ramp_key(f"{low:.1f}", f"{high:.1f} {unit}", ramp)
    legend += style.key("No value", style.FAINT)
    return _Colouring(colour_of=colour_of, legend=legend)


def _backscatter(cloud: PixelCloud, pixels: np.ndarray) -> np.ndarray:
    """In decibels. Noise can make the measured power negative, and it then has no logarithm."""
    power = cloud["sig0"][pixels]
    positive = np.where(power > 0, power, np.nan)
    return 10 * np.log10(positive)
