"""What the panels share: the card around them, and when and where they are drawn again.

A panel that shows the cloud's pixels as an image, where a click chooses a pixel and its owner.
"""

from dataclasses import dataclass, field
from html import escape
from typing import Any, ClassVar

import numpy as np
import panel as pn
from bokeh.events import Tap

from swot_pipeline.interface.stages import Assignment, PixelCloud, Run
from swotviz.plotting import style
from swotviz.plotting.plot import Layers, LiveText, Plot
from swotviz.plotting.raster import GridPoints, MapPoints, Raster, shared_points
from swotviz.plotting.style import CARD, SHRINKS
from swotviz.plotting.viewport import Screen, Viewport, Window
from swotviz.state.jobs import Worker
from swotviz.state.selection import choose_pixel
from swotviz.state.session import Session

_SMALL_SELECT = ".bk-input { font-size: 11px; min-height: 22px; padding: 0 18px 0 6px; }"
_MESSAGE = {"position": "absolute", "inset": "0", "z-index": "5", "background": "white", "color": style.MUTED}
_CENTRED = "height:100%;display:grid;place-items:center;padding:0 15%;text-align:center"
ONLY_NODES = "This scene was opened from river nodes, so it has no pixels and no lakes. They need a pixel cloud."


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
    needs_pixels: ClassVar[bool] = False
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
        if self.needs_pixels and not self.session.pass_info.has_pixels:
            if self.session.run is not None:
                self._paint(Drawing(empty=ONLY_NODES), None)
            return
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
            if self.session.pass_info.has_pixels:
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


class PixelView(View):
    needs_pixels = True
    follows = "river_run"

    def __init__(
        self, session: Session, title: str, plot: Plot, kind: type[GridPoints | MapPoints], modes: pn.widgets.Select
    ) -> None:
        self.mode = modes
        home, square = Window(0, 1, 0, 1), True
        if session.pass_info.has_pixels:
            self.points: Any = shared_points(session.cloud, kind)  # type: ignore[type-var]
            home, square = self.points.extent, kind is MapPoints or session.cloud.grid == "ground"
        self.viewport = Viewport(plot.figure, home, self.refresh, square=square)
        self._raster: tuple[Screen, Raster] | None = None
        plot.figure.on_event(Tap, lambda event: self.click(event.x, event.y))
        super().__init__(session, title, [plot], modes)

    def choices(self) -> tuple[Any, ...]:
        return self.session.reach, self.mode.value, self.viewport.screen, self.session.pixel, self.session.node

    def raster(self, screen: Screen) -> Raster:
        if self._raster is None or self._raster[0] != screen:
            self._raster = screen, self.points.raster(screen)
        return self._raster[1]

    def click(self, x: float, y: float) -> None:
        if self._raster is not None and (pixel := self._raster[1].pixel_near(x, y)) is not None:
            choose_pixel(self.session, pixel)


def pixels_of_reach(session: Session) -> np.ndarray:
    by_node, nodes = session.run.get(Assignment).by_node, session.rivers.nodes_of(session.reach)
    return by_node.members[by_node.bounds[nodes.start] : by_node.bounds[nodes.stop]]


def why_no_pixels(cloud: PixelCloud) -> str:
    dropped = "; ".join(f"{reason}, {count:,}" for reason, count in cloud.dropped.items() if count)
    return "The file has no water pixel." + (f" Left out on reading: {dropped}." if dropped else "")
