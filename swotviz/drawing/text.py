"""Text that changes while the page is open."""

from typing import Any, ClassVar

import panel as pn


class LiveText(pn.pane.HTML):
    """Sends only its new text.

    Panel's own pane sends its style sheets too with its first change. The browser then lays out the whole page again,
    which takes longer than drawing every plot.
    """

    priority: ClassVar[float | bool | None] = False
    """Keeps `pn.panel` from choosing this pane for other people's objects."""

    def _update(self, ref: str, model: Any) -> None:
        model.text = self._get_properties(model.document)["text"]
