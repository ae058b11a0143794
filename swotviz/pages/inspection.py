"""What the reach and lake pages share: a story beside four plots."""

from dataclasses import dataclass, field
from html import escape
from typing import Any

import numpy as np
import panel as pn

from swot_pipeline.explain import Story
from swot_pipeline.stages import Run
from swotviz.drawing import style
from swotviz.drawing.plot import Layers, Plot
from swotviz.drawing.text import LiveText
from swotviz.drawing.viewport import Viewport, Window
from swotviz.pages.base import Page
from swotviz.session import Session
from swotviz.views.base import SHRINKS
from swotviz.views.why import story_html
from swotviz.worker import Worker

MOST_DOTS = 4000
"""More would be slow to send, and would only hide each other."""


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
