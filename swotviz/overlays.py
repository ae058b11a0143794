"""The two kinds of overlay, and how they look."""

import holoviews as hv

from swotviz.drawing import style
from swotviz.drawing.plot import Layers, dots

OFFICIAL, GAUGE = "official", "gauge"
"""The keys of `Session.overlays`, and the names of their layers."""
_LOOKS = {OFFICIAL: (style.GREEN, "square", "□", "Product"), GAUGE: (style.PURPLE, "triangle", "△", "Gauge, own datum")}


def overlay_marks() -> dict[str, hv.Element]:
    return {kind: dots(colour, 7, marker, fill_alpha=0) for kind, (colour, marker, *_) in _LOOKS.items()}


def overlay_legend(layers: Layers) -> str:
    drawn = (look for kind, look in _LOOKS.items() if kind in layers and len(layers[kind]["x"]))
    return "".join(f'<b style="color:{colour}">{sign}</b> {label} &nbsp;' for colour, _, sign, label in drawn)
