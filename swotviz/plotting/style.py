"""Colours and type. Hues are Okabe and Ito's and Paul Tol's, which colour-blind readers can tell apart."""

from collections.abc import Sequence
from html import escape

import numpy as np

from swotviz.plotting import style

INK = "#1c2733"
MUTED = "#5d6b7a"
CHANGED = "#b35900"
DOUBT = "#8a4b00"
DOUBT_PAPER = "#fff1d6"
GRAVE = "#a4161a"
GRAVE_PAPER = "#fde8e8"
RULE = "#dde3ea"
PAPER = "#f1f4f7"
FONT = "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif"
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
_SWATCHES = {
    "fill": "width:10px;height:10px;border-radius:2px;background:{}",
    "dot": "width:7px;height:7px;border-radius:50%;background:{}",
    "solid": "width:14px;border-top:2px solid {}",
    "dashed": "width:14px;border-top:2px dashed {}",
    "dotted": "width:14px;border-top:2px dotted {}",
}
SHRINKS = {"min-width": "0", "min-height": "0", "flex": "1 1 0"}
"""Styles of a layout that takes its share of the room, however large its contents."""
CARD = {"background": "white", "border": f"1px solid {style.RULE}", "border-radius": "8px"}


def packed(colours: Sequence[str]) -> np.ndarray:
    """Opaque colours, as the words of an RGBA image."""
    return np.frombuffer(b"".join(bytes.fromhex(f"{colour[1:]}ff") for colour in colours), np.uint32)


def key(label: str, colour: str, mark: str = "fill") -> str:
    """One entry of a legend, as HTML."""
    return _entry(_SWATCHES[mark].format(colour), label)


def sign_key(label: str, colour: str, sign: str) -> str:
    """An entry whose mark is a character, such as ✕."""
    mark = f'<b style="color:{colour}">{sign}</b>'
    return f'<span style="white-space:nowrap;margin-right:7px">{mark} {escape(label)}</span> '


def ramp_key(low: str, high: str, colours: Sequence[str]) -> str:
    ramp = f"width:120px;height:9px;background:linear-gradient(90deg,{','.join(colours[::15])})"
    return f"{escape(low)} {_entry(ramp, high)}"


def _entry(swatch: str, label: str) -> str:
    mark = f'<i style="display:inline-block;vertical-align:middle;margin:0 4px 1px 0;{swatch}"></i>'
    return f'<span style="white-space:nowrap;margin-right:7px">{mark}{escape(label)}</span> '
