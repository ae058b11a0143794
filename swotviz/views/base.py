"""What all panels share: the card around them, and when and on which thread they are drawn again.

A panel is brought up to date in three steps:

1. `choices` notes what the reader has chosen, such as the reach and the zoom.
2. `draw` turns the run and those choices into a `Drawing`, which is plain data. This may be slow, so it is done on a
   worker thread, and the sliders stay live meanwhile.
3. The drawing is painted on the plots, back on the event loop, which is the only thread that may touch them.

A new panel subclasses `View`, or `PixelView` if it shows the cloud as an image, and writes the first two.
"""

from dataclasses import dataclass, field
from functools import partial
from html import escape
from typing import Any, ClassVar

import panel as pn
from bokeh.events import Tap

from swot_pipeline.interface.stages import PixelCloud, Run
from swotviz.plotting import style
from swotviz.plotting.plot import Layers, LiveText, Plot
from swotviz.plotting.raster import GridPoints, MapPoints, Raster, shared_points
from swotviz.plotting.style import CARD, SHRINKS
from swotviz.plotting.viewport import UNIT_WINDOW, Screen, Viewport, Window
from swotviz.state.jobs import Worker
from swotviz.state.selection import choose_pixel
from swotviz.state.session import Session

ONLY_NODES = "This scene was opened from river nodes, so it has no pixels and no lakes. They need a pixel cloud."

_ALONE_HEIGHT = 440
"""Screen pixels: the height of a panel that is shown by itself in a notebook."""
_SMALL_SELECT = ".bk-input { font-size: 11px; min-height: 22px; padding: 0 18px 0 6px; }"
_CENTRED = "height:100%;display:grid;place-items:center;padding:0 15%;text-align:center"
_CARD_STYLES = {
    **CARD,
    **SHRINKS,
    "padding": "8px 8px 2px",
    "font-family": style.FONT,
    "overflow": "hidden",
}
_HEADING_STYLES = {
    "font-size": "13px",
    "white-space": "nowrap",
    **SHRINKS,
}
_LEGEND_STYLES = {
    "font-size": "11px",
    "line-height": "15px",
    "color": style.MUTED,
}
# A message lies over the plots, which so keep their place and size.
_MESSAGE_STYLES = {
    "position": "absolute",
    "inset": "0",
    "z-index": "5",
    "background": "white",
    "color": style.MUTED,
}


@dataclass(frozen=True, eq=False)
class Drawing:
    """All that a panel shows at one time."""

    layers: Layers = field(default_factory=dict)
    """The data of all the panel's plots. Each plot takes the layers whose names it has."""
    caption: str = ""
    """Plain text, shown after the title."""
    legend: str = ""
    """HTML, from `style.key`."""
    empty: str = ""
    """Why there is nothing to see. It is shown in place of the plots."""
    windows: dict[Plot, Window] = field(default_factory=dict)
    """What plots with no viewport show, until the reader zooms them."""


class View(pn.viewable.Viewer):
    """A panel. It is drawn again when a record that it `needs`, or one of its `choices`, is new.

    A subclass calls this `__init__` last, because it draws the panel if the session has a run.

    Parameters
    ----------
    session
        What is drawn.
    title
        The heading of the card.
    plots
        The plots that each drawing is painted on.
    mode
        A menu for the corner of the card, from `mode_select`.
    """

    needs: ClassVar[tuple[type, ...]] = ()
    """The stage records that it draws. A setting that changes none of them costs the panel nothing."""
    needs_pixels: ClassVar[bool] = False
    """If so, for a pass that came as a table of nodes it shows `ONLY_NODES`, and `frame` and `draw` are not called."""
    follows: ClassVar[str] = "run"
    """Which of the session's runs it draws. A panel that shows no lake need not wait for them: it takes `river_run`."""
    watches: ClassVar[tuple[str, ...]] = ("reach", "lake", "node", "pixel")
    """The session's other parameters that its `choices` may depend on."""

    def __init__(self, session: Session, title: str, plots: list[Plot], mode: pn.widgets.Select | None = None) -> None:
        super().__init__()
        self.session = session
        self.plots = plots
        self.drawing = Drawing()
        self._title = title
        self._worker = Worker(lambda: session.background)
        self._drawn_from: tuple[Any, ...] | None = None
        self._framed_subject: Any = None

        self._heading = _text_line(20, _HEADING_STYLES)
        self._legend = _text_line(30, _LEGEND_STYLES)
        self._message = LiveText(styles=_MESSAGE_STYLES, margin=0, sizing_mode="stretch_both")
        self.card = self._build_card(mode)
        self._show_waiting(session.error)

        if mode is not None:
            pn.bind(self._mode_changed, mode.param.value, watch=True)
        # One watcher for them all, so that a click that sets a pixel, a node and a reach draws the panel once.
        session.param.watch(self._session_changed, [self.follows, *self.watches])
        pn.bind(self._error_changed, session.param.error, watch=True)
        self._frame_and_refresh({"reach", "lake"}, first=True)

    def __panel__(self) -> pn.Column:
        return self.card

    def alone(self) -> pn.Column:
        """The card at a height of its own, for a notebook."""
        return pn.Column(self.card, sizing_mode="stretch_width", height=_ALONE_HEIGHT)

    # For a subclass to write

    def choices(self) -> Any:
        """What the reader has chosen that `draw` needs, as a named tuple."""
        raise NotImplementedError

    def draw(self, run: Run, choices: Any) -> Drawing:
        """Called on a worker thread. It must touch no plot, and read nothing that the reader can change."""
        raise NotImplementedError

    def arrange(self) -> pn.viewable.Viewable:
        """The layout of the plots, if there are several."""
        return self.plots[0].pane

    def subject(self) -> Any:
        """What the `windows` of a drawing frame. They are applied only when this changes, so that zoom is kept."""
        return None

    def frame(self, changed: set[str], first: bool) -> None:
        """Move the viewport, if the "reach" or the "lake" is among what has `changed`.

        `first` is true if the panel has not yet been drawn, when the choice was the app's and not the reader's.
        """

    # Keeping up to date

    def refresh(self) -> None:
        """Draw the panel again, unless it would come out the same."""
        run = getattr(self.session, self.follows)
        if run is None:
            return
        if self._lacks_pixels():
            self._paint(Drawing(empty=ONLY_NODES))
            return

        # A stage that did not have to run again gives the very same record, so this comparison is instant.
        records = [run.get(kind) for kind in self.needs]
        choices = self.choices()
        inputs = (records, choices)
        if inputs == self._drawn_from:
            return
        self._drawn_from = inputs
        self._worker.submit(
            lambda _: self.draw(run, choices),
            partial(self._paint, subject=self.subject()),
            self._show_failure,
        )

    def _lacks_pixels(self) -> bool:
        return self.needs_pixels and not self.session.pass_info.has_pixels

    def _session_changed(self, *events: Any) -> None:
        changed = {event.name for event in events}
        self._frame_and_refresh(changed, first=self._drawn_from is None)

    def _mode_changed(self, _mode: str) -> None:
        self.refresh()

    def _error_changed(self, error: str) -> None:
        # Once there is a run it stays on show, and the error is given elsewhere on the page.
        if self.session.run is None:
            self._show_waiting(error)

    def _frame_and_refresh(self, changed: set[str], first: bool) -> None:
        if self.session.run is None:
            return
        if not self._lacks_pixels():
            self.frame(changed, first)
        self.refresh()

    # Painting

    def _build_card(self, mode: pn.widgets.Select | None) -> pn.Column:
        header = pn.Row(self._heading, sizing_mode="stretch_width", height=24)
        if mode is not None:
            header.append(mode)
        body = pn.Column(self.arrange(), self._message, sizing_mode="stretch_both", styles=SHRINKS)
        return pn.Column(
            header,
            self._legend,
            body,
            sizing_mode="stretch_both",
            margin=4,
            styles=_CARD_STYLES,
        )

    def _show_waiting(self, error: str) -> None:
        self._paint(Drawing(empty=error or "Working…"))

    def _show_failure(self, cause: str) -> None:
        self._paint(Drawing(empty=f"This panel could not be drawn. {cause}"))

    def _paint(self, drawing: Drawing, subject: Any = None) -> None:
        self.drawing = drawing
        title = f'<b style="color:{style.INK}">{escape(self._title)}</b>'
        caption = f'<span style="color:{style.MUTED};font-size:11px;margin-left:8px">{escape(drawing.caption)}</span>'
        message = f'<div style="{_CENTRED}">{escape(drawing.empty)}</div>'

        # Held, the changes reach the browser together, and it draws once.
        with pn.io.hold():
            for plot in self.plots:
                plot.show(drawing.layers)
            if drawing.windows and subject != self._framed_subject:
                self._framed_subject = subject
                for plot, window in drawing.windows.items():
                    window.apply(plot.figure)
            self._heading.object = title + caption
            self._legend.object = drawing.legend
            self._message.param.update(object=message, visible=bool(drawing.empty))
        # A notebook does not by itself notice changes that were made straight to Bokeh's models.
        pn.io.push_notebook(self.card)


class PixelView(View):
    """A panel that shows the cloud's pixels as an image. A click chooses a pixel, and the node or lake that owns it.

    `placing` says where the pixels go: `GridPoints` for the radar's grid, or `MapPoints` for the map.
    """

    needs_pixels = True
    follows = "river_run"

    def __init__(
        self,
        session: Session,
        title: str,
        plot: Plot,
        placing: type[GridPoints | MapPoints],
        mode: pn.widgets.Select,
    ) -> None:
        self.mode = mode
        self._last_raster: tuple[Screen, Raster] | None = None
        home = UNIT_WINDOW
        square = True
        if session.pass_info.has_pixels:
            self.points = shared_points(session.cloud, placing)
            home = self.points.extent
            # Range and azimuth have different spacings, so the slant plane has no true shape to keep.
            square = placing is MapPoints or session.cloud.grid == "ground"
        self.viewport = Viewport(plot.figure, home, self.refresh, square=square)
        plot.figure.on_event(Tap, self._tapped)
        super().__init__(session, title, [plot], mode)

    def raster(self, screen: Screen) -> Raster:
        """Which pixel lies in each cell of the screen. It is found again only after a zoom."""
        if self._last_raster is not None:
            last_screen, raster = self._last_raster
            if last_screen == screen:
                return raster
        raster = self.points.raster(screen)
        # Stored as one pair, since a click reads it from another thread.
        self._last_raster = (screen, raster)
        return raster

    def click(self, x: float, y: float) -> None:
        """Choose the pixel that is drawn at or near this point of the plot."""
        if self._last_raster is None:
            return
        _, raster = self._last_raster
        pixel = raster.pixel_near(x, y)
        if pixel is not None:
            choose_pixel(self.session, pixel)

    def _tapped(self, event: Any) -> None:
        self.click(event.x, event.y)


def mode_select(options: list[str]) -> pn.widgets.Select:
    """The small menu in a panel's corner."""
    return pn.widgets.Select(
        options=options,
        width=118,
        height=22,
        margin=0,
        stylesheets=[_SMALL_SELECT],
    )


def why_no_pixels(cloud: PixelCloud) -> str:
    """The message for a cloud that is empty."""
    reasons = []
    for reason, count in cloud.dropped.items():
        if count:
            reasons.append(f"{reason}, {count:,}")
    message = "The file has no water pixel."
    if reasons:
        message += f" Left out on reading: {'; '.join(reasons)}."
    return message


def _text_line(height: int, styles: dict[str, str]) -> LiveText:
    # Of a fixed height, so that longer words never move the plots.
    return LiveText(
        height=height,
        margin=(0, 4),
        sizing_mode="stretch_width",
        styles=styles | {"overflow": "hidden"},
    )
