"""The two kinds of overlay, how they look, and how they follow the reader to another pass."""

from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import holoviews as hv

from swotviz.drawing import style
from swotviz.drawing.plot import Layers, dots
from swotviz.session import Session

if TYPE_CHECKING:
    from swotviz.library import Library

OFFICIAL, GAUGE = "official", "gauge"
"""The keys of `Session.overlays`, and the names of their layers."""
_LOOKS = {OFFICIAL: (style.GREEN, "square", "□", "Product"), GAUGE: (style.PURPLE, "triangle", "△", "Gauge, own datum")}
_IN_TRANSIT: "WeakKeyDictionary[Library, dict[str, Any]]" = WeakKeyDictionary()
"""By the address that a tab is on its way to."""


def overlay_marks() -> dict[str, hv.Element]:
    return {kind: dots(colour, 7, marker, fill_alpha=0) for kind, (colour, marker, *_) in _LOOKS.items()}


def overlay_legend(layers: Layers) -> str:
    drawn = (look for kind, look in _LOOKS.items() if kind in layers and len(layers[kind]["x"]))
    return "".join(f'<b style="color:{colour}">{sign}</b> {label} &nbsp;' for colour, _, sign, label in drawn)


def carry_overlays(session: Session) -> None:
    """Another pass is another page load and session. Take over what the last one left, and leave it for the next."""
    if (visit := session.visit) is None:
        return
    waiting = _IN_TRANSIT.setdefault(visit.library, {})
    session.overlays = waiting.pop(visit.address.query(), session.overlays)

    def leave(event: Any) -> None:
        if session.overlays and event.new.inputs == visit.address.inputs:
            waiting[event.new.query()] = session.overlays

    visit.param.watch(leave, "destination")
