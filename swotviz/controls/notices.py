"""The notices of a page's own work, as HTML."""

from collections.abc import Iterable

from swot_pipeline.errors import Notice, gravest_first
from swotviz.controls.readout import grave, note
from swotviz.drawing import style


def notices_html(notices: Iterable[Notice]) -> str:
    """The grave ones in their red box, and then the warnings and the notes."""
    ordered = gravest_first(notices)
    colours = {"warning": style.CHANGED, "note": style.MUTED}
    others = [note(notice.message, colours[notice.severity]) for notice in ordered if notice.severity in colours]
    return grave([notice.message for notice in ordered if notice.severity == "grave"]) + "".join(others)
