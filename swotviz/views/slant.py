"""The water as the radar sees it, on the azimuth × range grid."""

from collections.abc import Callable
from typing import Any

import colorcet
import numpy as np

from swot_pipeline.interface.stages import (
    CLASS_NAMES,
    PixelCloud,
    PixelHeights,
    ReachClaims,
    Run,
    WaterLabels,
)
from swotviz.plotting import style
from swotviz.plotting.plot import Plot, image, ring
from swotviz.plotting.raster import GridPoints
from swotviz.plotting.viewport import Window
from swotviz.state.session import Session
from swotviz.views.base import Drawing, PixelView, mode_select, pixels_of_reach, why_no_pixels

_CLASS_COLOURS = {2: "#ddcc77", 3: style.SKY, 4: style.BLUE, 5: style.INK, 6: "#cc6677", 7: style.PURPLE}

Colouring = tuple[Callable[[np.ndarray], np.ndarray], str]
"""The colours of any pixels, and their legend."""


class SlantView(PixelView):
    needs = (WaterLabels, ReachClaims, PixelHeights)

    def __init__(self, session: Session) -> None:
        cloud = session.cloud if session.pass_info.has_pixels else None
        if cloud is None or cloud.grid == "slant":
            title, axes = "Slant plane", ["Range (bins)", "Azimuth (lines)"]
        else:
            title, axes = "Ground grid", [f"{way} (cells of {cloud.cell_size or 0:.0f} m)" for way in ("East", "North")]
        modes = mode_select(
            ["Labels", "Class", "Height", *(["Backscatter"] if cloud is not None and cloud.has("sig0") else [])]
        )
        plot = Plot("slant", {"pixels": image(), "mark": ring()}, *axes)
        super().__init__(session, title, plot, GridPoints, modes)

    def frame(self, chosen: set[str], first: bool) -> None:
        if "reach" in chosen and not first and len(pixels := pixels_of_reach(self.session)):
            cloud = self.session.cloud
            self.viewport.frame(Window.around(cloud["column"][pixels], cloud["row"][pixels], margin=0.3, least=100))

    def draw(self, run: Run, *choices: Any) -> Drawing:
        reach, mode, screen, pixel, _ = choices
        cloud = run.get(PixelCloud)
        if not len(cloud):
            return Drawing(empty=why_no_pixels(cloud))
        raster = self.raster(screen)
        seen = raster.pixel[raster.pixel >= 0]
        if mode == "Labels":
            colour_of, legend = _by_label(run, reach)
        elif mode == "Class":
            colour_of, legend = _by_class(cloud)
        elif mode == "Height":
            colour_of, legend = _by_value(run.get(PixelHeights).wse.take, seen, f"m above the {cloud.datum}")
        else:
            colour_of, legend = _by_value(lambda pixels: _decibels(cloud["sig0"][pixels]), seen, "dB")
        caption = f"water labels: {run.get(WaterLabels).count:,}"
        caption += "" if cloud.grid == "slant" else "; the file has no radar indices"
        mark = {} if pixel is None else {"x": cloud["column"][[pixel]], "y": cloud["row"][[pixel]]}
        return Drawing({"pixels": raster.coloured(colour_of), "mark": mark}, caption, legend)


def _by_label(run: Run, reach: int | None) -> Colouring:
    labels = run.get(WaterLabels)
    palette = np.resize(style.packed(style.DISTINCT), labels.count + 1)
    dominant = () if reach is None else run.get(ReachClaims).dominant_labels[reach]
    palette[0], palette[list(dominant)] = style.packed([style.FAINT, style.BLUE])
    legend = style.key("Dominant label of the chosen reach", style.BLUE) if dominant else ""
    legend += style.key(
        "Other labels" if dominant else "Labels", f"linear-gradient(90deg,{','.join(style.DISTINCT[:3])})"
    )
    return lambda pixels: palette[labels.label[pixels]], legend + style.key("No label", style.FAINT)


def _by_class(cloud: PixelCloud) -> Colouring:
    palette = style.packed([_CLASS_COLOURS.get(number, style.FAINT) for number in range(256)])
    legend = "".join(style.key(CLASS_NAMES[number].capitalize(), colour) for number, colour in _CLASS_COLOURS.items())
    return lambda pixels: palette[cloud["classification"][pixels]], legend


def _by_value(value_of: Callable[[np.ndarray], np.ndarray], seen: np.ndarray, unit: str) -> Colouring:
    """The ramp spans all but the extremes of what is in view."""
    values = value_of(seen)
    low, high = np.nanpercentile(values, [2, 98]) if np.isfinite(values).any() else (0.0, 1.0)
    ramp = colorcet.bmy
    palette = style.packed([*ramp, style.FAINT])

    def colour_of(pixels: np.ndarray) -> np.ndarray:
        share = np.clip((value_of(pixels) - low) / max(high - low, 1e-6), 0, 1)
        return palette[np.nan_to_num(share * (len(ramp) - 1), nan=len(ramp)).astype(int)]

    return colour_of, style.ramp_key(f"{low:.1f}", f"{high:.1f} {unit}", ramp) + style.key("No value", style.FAINT)


def _decibels(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(np.where(power > 0, power, np.nan))
