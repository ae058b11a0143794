"""What the panels share: the card around them, and when and where they are drawn again."""

from dataclasses import dataclass, field
from html import escape
from typing import Any, ClassVar

import panel as pn

from swot_pipeline.stages import Run
from swotviz.drawing import style
from swotviz.drawing.plot import Layers, Plot
from swotviz.drawing.text import LiveText
from swotviz.drawing.viewport import Window
from swotviz.session import Session
from swotviz.worker import Worker

SHRINKS = {"min-width": "0", "min-height": "0", "flex": "1 1 0"}
"""Styles of a layout that takes its share of the room, however large its contents."""
CARD = {"background": "white", "border": f"1px solid {style.RULE}", "border-radius": "8px"}
_SMALL_SELECT = ".bk-input { font-size: 11px; min-height: 22px; padding: 0 18px 0 6px; }"
_MESSAGE = {"position": "absolute", "inset": "0", "z-index": "5", "background": "white", "color": style.MUTED}
_CENTRED = "height:100%;display:grid;place-items:center;padding:0 15%;text-align:center"


@dataclass(frozen=True, eq=False)
class Drawing:
    layers: Layers = field(default_factory=dict)
    caption: str = ""
    legend: str = ""
    """HTML, from `style.key`."""
    empty: str = ""
    """Why there is nothing to see."""
    windows: dict[Plot, Window] = field(default_factory=dict)
    """What plots with no viewport show, until the reader zooms them."""


class View:
    """A panel. It is drawn again, off the event loop, when a record that it `needs` or one of its `choices` is new."""

    needs: ClassVar[tuple[type, ...]] = ()
    follows: ClassVar[str] = "run"
    """Which of the session's runs it draws. A panel that shows no lake need not wait for them."""

    def __init__(self, session: Session, title: str, plots: list[Plot], mode: pn.widgets.Select | None = None) -> None:
        self.session, self.plots, self.drawing = session, plots, Drawing()
        self._title, self._worker = title, Worker(lambda: session.background)
        self._drawn: tuple[Any, ...] | None = None
        self._framed: Any = None
        self._heading = _text(20, {"font-size": "13px", "white-space": "nowrap", **SHRINKS})
        self._legend = _text(30, {"font-size": "11px", "line-height": "15px", "color": style.MUTED})
        self._message = LiveText(styles=_MESSAGE, margin=0, sizing_mode="stretch_both")
        header = pn.Row(self._heading, *([mode] if mode else []), sizing_mode="stretch_width", height=24)
        body = pn.Column(self.arrange(), self._message, sizing_mode="stretch_both", styles=SHRINKS)
        styles = CARD | SHRINKS | {"padding": "8px 8px 2px", "font-family": style.FONT, "overflow": "hidden"}
        self.card = pn.Column(header, self._legend, body, sizing_mode="stretch_both", margin=4, styles=styles)
        self._paint(Drawing(empty=session.error or "Working…"), None)
        if mode:
            mode.param.watch(lambda _: self.refresh(), "value")
        session.param.watch(self._session_changed, [self.follows, "reach", "lake", "node", "pixel"])
        session.param.watch(self._session_failed, "error")
        self._follow({"reach", "lake"}, first=True)

    def alone(self) -> pn.Column:
        """The card at a height of its own, for a notebook."""
        return pn.Column(self.card, sizing_mode="stretch_width", height=440)

    def arrange(self) -> pn.viewable.Viewable:
        return self.plots[0].pane

    def choices(self) -> tuple[Any, ...]:
        """The arguments of `draw` after the run."""
        raise NotImplementedError

    def draw(self, run: Run, *choices: Any) -> Drawing:
        """Called off the event loop: it touches no plot, and reads nothing that the reader can change."""
        raise NotImplementedError

    def subject(self) -> Any:
        """What the `windows` of a drawing frame. They are applied only when this changes, so that zoom is kept."""
        return None

    def frame(self, chosen: set[str], first: bool) -> None:
        """Move the viewport, now that the "reach" or the "lake" is newly chosen."""

    def refresh(self) -> None:
        run, choices, subject = getattr(self.session, self.follows), self.choices(), self.subject()
        if run is None or (wanted := (*map(run.get, self.needs), *choices)) == self._drawn:
            return
        self._drawn = wanted
        self._worker.submit(
            lambda _: self.draw(run, *choices),
            lambda drawing: self._paint(drawing, subject),
            lambda cause: self._paint(Drawing(empty=f"This panel could not be drawn. {cause}"), subject),
        )

    def _session_changed(self, *events: Any) -> None:
        self._follow({event.name for event in events}, first=self._drawn is None)

    def _session_failed(self, event: Any) -> None:
        if self.session.run is None:
            self._paint(Drawing(empty=event.new or "Working…"), None)

    def _follow(self, changed: set[str], first: bool) -> None:
        if self.session.run is not None:
            self.frame(changed, first)
            self.refresh()

    def _paint(self, drawing: Drawing, subject: Any) -> None:
        self.drawing = drawing
        caption = f'<span style="color:{style.MUTED};font-size:11px;margin-left:8px">{escape(drawing.caption)}</span>'
        message = f'<div style="{_CENTRED}">{escape(drawing.empty)}</div>'
        with pn.io.hold():
            for plot in self.plots:
                plot.show(drawing.layers)
            if drawing.windows and subject != self._framed:
                self._framed = subject
                for plot, window in drawing.windows.items():
                    window.apply(plot.figure)
            self._heading.object = f'<b style="color:{style.INK}">{escape(self._title)}</b>{caption}'
            self._legend.object = drawing.legend
            self._message.param.update(object=message, visible=bool(drawing.empty))
        pn.io.push_notebook(self.card)


def mode_select(options: list[str]) -> pn.widgets.Select:
    """The small menu in a panel's corner."""
    return pn.widgets.Select(options=options, width=118, height=22, margin=0, stylesheets=[_SMALL_SELECT])


def _text(height: int, styles: dict[str, str]) -> LiveText:
    return LiveText(height=height, margin=(0, 4), sizing_mode="stretch_width", styles=styles | {"overflow": "hidden"})
