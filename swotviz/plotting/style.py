"""The app's colours and type, and the entries of its legends.

The hues are Okabe and Ito's and Paul Tol's, which colour-blind readers can tell apart. A legend is a string of HTML,
made by adding entries together: `key("Lake", BLUE) + key("Prior", INK, "dotted")`.
"""

from collections.abc import Sequence
from html import escape

import numpy as np

# Text, lines and backgrounds
INK = "#1c2733"
MUTED = "#5d6b7a"
RULE = "#dde3ea"
PAPER = "#f1f4f7"
FONT = "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif"

# Text that asks for attention: a changed setting, a caveat, a grave notice
CHANGED = "#b35900"
DOUBT = "#8a4b00"
DOUBT_PAPER = "#fff1d6"
GRAVE = "#a4161a"
GRAVE_PAPER = "#fde8e8"

# Data
BLUE = "#0b62a4"
SKY = "#56b4e9"
GREEN = "#009e73"
MINT = "#8fd6bf"
ORANGE = "#e69f00"
VERMILION = "#d55e00"
PURPLE = "#aa4499"
GREY = "#aab4bf"
FAINT = "#e4e8ec"
DISTINCT = ("#44aa99", "#ddcc77", "#cc6677", "#88ccee", "#999933", "#aa4499", "#117733", "#882255")
"""For things that need only differ from their neighbours, and from `BLUE`, which marks the selection."""

SHRINKS = {
    "min-width": "0",
    "min-height": "0",
    "flex": "1 1 0",
}
"""The CSS of a layout that takes its share of the room, however large its contents."""
CARD = {
    "background": "white",
    "border": f"1px solid {RULE}",
    "border-radius": "8px",
}
"""The CSS of the white box around a panel or a page."""

_SWATCHES = {
    "fill": "width:10px;height:10px;border-radius:2px;background:{}",
    "dot": "width:7px;height:7px;border-radius:50%;background:{}",
    "solid": "width:14px;border-top:2px solid {}",
    "dashed": "width:14px;border-top:2px dashed {}",
    "dotted": "width:14px;border-top:2px dotted {}",
}
"""The CSS of each mark that a legend can show, with a gap for its colour."""
_RAMP_STEP = 15
"""Of a ramp's 256 colours, a legend takes one in so many. The browser blends between them."""


def packed(colours: Sequence[str]) -> np.ndarray:
    """Each colour as one 32-bit number, whose bytes are red, green, blue and opacity. Bokeh's images hold these.

    >>> packed(["#0b62a4"]).tobytes().hex()
    '0b62a4ff'
    """
    digits = [colour.removeprefix("#") + "ff" for colour in colours]
    rgba = bytes.fromhex("".join(digits))
    return np.frombuffer(rgba, np.uint32)


def key(label: str, colour: str, mark: str = "fill") -> str:
    """One entry of a legend. `mark` is "fill", "dot", or a line that is "solid", "dashed" or "dotted"."""
    swatch = _SWATCHES[mark].format(colour)
    return _entry(swatch, label)


def two_colour_key(label: str, left: str, right: str) -> str:
    """An entry whose swatch is half one colour and half another."""
    return key(label, f"linear-gradient(90deg,{left} 50%,{right} 50%)")


def sign_key(label: str, colour: str, sign: str) -> str:
    """An entry whose mark is a character, such as ✕."""
    mark = f'<b style="color:{colour}">{sign}</b>'
    return f'<span style="white-space:nowrap;margin-right:7px">{mark} {escape(label)}</span> '


def ramp_key(low: str, high: str, colours: Sequence[str]) -> str:
    """An entry that shows a ramp of colours between the labels of its two ends."""
    stops = ",".join(colours[::_RAMP_STEP])
    swatch = f"width:120px;height:9px;background:linear-gradient(90deg,{stops})"
    return f"{escape(low)} {_entry(swatch, high)}"


def _entry(swatch: str, label: str) -> str:
    mark = f'<i style="display:inline-block;vertical-align:middle;margin:0 4px 1px 0;{swatch}"></i>'
    return f'<span style="white-space:nowrap;margin-right:7px">{mark}{escape(label)}</span> '
