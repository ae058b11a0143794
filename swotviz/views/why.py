"""The story of what was last clicked, told again whenever the settings change."""

from collections.abc import Callable
from html import escape
from typing import Any

import panel as pn

from swot_pipeline.explain import Story, lake_story, node_story, pixel_story, reach_story
from swot_pipeline.explain.story import CAVEAT_PREFIX
from swot_pipeline.stages import Run
from swotviz.controls.readout import doubt
from swotviz.drawing import style
from swotviz.drawing.text import LiveText
from swotviz.session import Session
from swotviz.worker import Worker

_TELLERS: dict[str, Callable[[Run, int], Story]] = {
    "pixel": pixel_story,
    "node": node_story,
    "lake": lake_story,
    "reach": reach_story,
}
_HINT = f'<span style="color:{style.MUTED}"><b>Why?</b> Click a pixel, a node or a lake.</span>'


def story_html(story: Story) -> str:
    lines = "".join(map(_line_html, story.lines))
    return f'<div style="color:{style.INK};overflow-wrap:anywhere"><b>{escape(story.title)}</b>{lines}</div>'


def _line_html(line: str) -> str:
    return doubt(line) if line.startswith(CAVEAT_PREFIX) else f'<p style="margin:3px 0">{escape(line)}</p>'


class Why(pn.viewable.Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        styles = {"min-height": "18px", "flex": "0 0 auto", "font-size": "11px"}
        self.text = LiveText(
            _HINT, sizing_mode="stretch_width", margin=(6, 0, 0, 0), styles=styles, css_classes=["why"]
        )
        self._session, self._worker = session, Worker(lambda: session.background)
        self._asked: str | None = None
        """Whether the "reach" or the "lake" is told of, when no pixel or node is chosen."""
        session.param.watch(self._changed, ["run", *_TELLERS])
        self._tell()

    def __panel__(self) -> LiveText:
        return self.text

    def _changed(self, *events: Any) -> None:
        changed = {event.name for event in events}
        # The first run chooses a reach and a lake that nobody has asked about.
        if "run" not in changed:
            self._asked = "reach" if "reach" in changed else "lake"
        self._tell()

    def _tell(self) -> None:
        session, run = self._session, self._session.run
        kind = next((k for k in ("pixel", "node", self._asked) if k and getattr(session, k) is not None), None)
        if run is None or kind is None:
            return self._show(_HINT)
        tell, subject = _TELLERS[kind], getattr(session, kind)
        self._worker.submit(
            lambda _: story_html(tell(run, subject)),
            self._show,
            lambda cause: self._show(escape(f"Its story could not be told. {cause}")),
        )

    def _show(self, html: str) -> None:
        self.text.object = html
        pn.io.push_notebook(self.text)
