"""What the pages share: they do nothing while hidden, and catch up when shown.

What the reach and lake pages share: a story beside four plots.
"""

from dataclasses import dataclass, field
from html import escape
from typing import Any, ClassVar

import numpy as np
import panel as pn

from swot_pipeline.interface.stages import Run
from swot_pipeline.interface.wording import Story
from swotviz.components.status import story_html
from swotviz.plotting import style
from swotviz.plotting.plot import Layers, LiveText, Plot
from swotviz.plotting.style import CARD, SHRINKS
from swotviz.plotting.viewport import Viewport, Window
from swotviz.state.jobs import Worker
from swotviz.state.session import Session

MOST_DOTS = 4000
"""More would be slow to send, and would only hide each other."""


class Page:
    title: ClassVar[str]
    follows: ClassVar[tuple[str, ...]] = ("run",)
    """The session's parameters after whose change `refresh` is called."""

    def __init__(self, session: Session, *contents: pn.viewable.Viewable) -> None:
        """Call this last: it refreshes the page if there is a run."""
        self.session, self._stale = session, True
        styles = CARD | SHRINKS | {"padding": "10px 14px", "font-family": style.FONT, "overflow": "auto"}
        self.card = pn.Column(*contents, sizing_mode="stretch_both", margin=4, styles=styles)
        session.param.watch(lambda *_: self._catch_up(stale=True), list(self.follows))
        session.param.watch(lambda _: self._catch_up(stale=False), "page")
        self._catch_up(stale=True)

    def refresh(self) -> None:
        """Show `session.run`, which is not None. Slow work belongs on a `Worker`."""

    def _catch_up(self, *, stale: bool) -> None:
        self._stale |= stale
        if self._stale and self.session.run is not None and self.session.page in (None, self.title):
            self._stale = False
            self.refresh()


@dataclass(frozen=True, eq=False)
class Inspection:
    story: Story
    layers: Layers = field(default_factory=dict)
    """Empty if there is nothing to plot: the story says why."""
    windows: dict[Plot, Window] = field(default_factory=dict)


def thinned(pixels: np.ndarray) -> np.ndarray:
    """At random, since a fixed stride would beat against the radar's lines; and the same each time."""
    if len(pixels) <= MOST_DOTS:
        return pixels
    return np.random.default_rng(0).choice(pixels, MOST_DOTS, replace=False)


class InspectionPage(Page):
    def __init__(self, session: Session, plots: dict[Plot, tuple[str, str]], maps: tuple[Plot, ...] = ()) -> None:
        """`plots` gives each one's heading and legend. Those that are `maps` keep x and y to one scale."""
        self.plots, self._worker = list(plots), Worker(lambda: session.background)
        self._viewports = {plot: Viewport(plot.figure, Window(0, 1, 0, 1), lambda: None, square=True) for plot in maps}
        self._framed: int | None = None
        styles = {"font-size": "12px", "overflow-y": "auto", "min-height": "0"}
        classes = [f"{self.title.lower()}-story"]
        self.text = LiveText(width=280, sizing_mode="stretch_height", margin=(0, 12, 0, 0), styles=styles)
        self.text.css_classes = classes
        cells = [_cell(plot, *words) for plot, words in plots.items()]
        rows = [pn.Row(*cells[at : at + 2], sizing_mode="stretch_both", styles=SHRINKS) for at in (0, 2)]
        self.grid = pn.Column(*rows, sizing_mode="stretch_both", styles=SHRINKS)
        super().__init__(session, pn.Row(self.text, self.grid, sizing_mode="stretch_both", styles=SHRINKS))

    def choices(self) -> tuple[Any, ...]:
        """The arguments of `inspect` after the run. Zoom is kept until the first of them changes."""
        raise NotImplementedError

    def inspect(self, run: Run, *choices: Any) -> Inspection:
        """Called off the event loop."""
        raise NotImplementedError

    def refresh(self) -> None:
        run, choices = self.session.run, self.choices()
        self._worker.submit(
            lambda _: self.inspect(run, *choices),
            lambda inspection: self._paint(inspection, choices[0]),
            lambda cause: self._paint(Inspection(Story("This page could not be drawn", (cause,))), None),
        )

    def _paint(self, inspection: Inspection, subject: int | None) -> None:
        with pn.io.hold():
            self.text.object, self.grid.visible = story_html(inspection.story), bool(inspection.layers)
            for plot in self.plots:
                plot.show(inspection.layers)
            if inspection.windows and subject != self._framed:
                self._framed = subject
                for plot, window in inspection.windows.items():
                    if plot in self._viewports:
                        self._viewports[plot].rehome(window)
                    else:
                        window.apply(plot.figure)
        pn.io.push_notebook(self.card)


def _cell(plot: Plot, heading: str, legend: str) -> pn.Column:
    words = f'<b style="font-size:12px;color:{style.INK}">{escape(heading)}</b><br>{legend}'
    styles = {"font-size": "11px", "line-height": "15px", "color": style.MUTED, "overflow": "hidden"}
    plot.pane.styles = SHRINKS
    header = pn.pane.HTML(words, height=46, margin=(0, 4), sizing_mode="stretch_width", styles=styles)
    return pn.Column(header, plot.pane, sizing_mode="stretch_both", styles=SHRINKS)
