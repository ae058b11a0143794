"""What the Reach and Lake pages share: one feature's story beside four plots.

A *story* says in sentences how the feature's values came about. Like a panel, such a page notes the reader's `choices`,
works out an `Inspection` on a worker thread, and then paints it.
"""

from dataclasses import dataclass, field
from functools import partial
from html import escape
from typing import Any

import numpy as np
import panel as pn

from swot_pipeline.interface.stages import Run
from swot_pipeline.interface.wording import Story
from swotviz.components.status import story_html
from swotviz.pages.base import Page, filling_column, filling_row
from swotviz.plotting import style
from swotviz.plotting.plot import Layers, LiveText, Plot
from swotviz.plotting.style import SHRINKS
from swotviz.plotting.viewport import UNIT_WINDOW, Viewport, Window
from swotviz.state.jobs import Worker
from swotviz.state.session import Session

MOST_DOTS = 4000
"""The most pixels drawn in one plot. More would be slow to send, and would only hide each other."""

_STORY_STYLES = {
    "font-size": "12px",
    "overflow-y": "auto",
    "min-height": "0",
}
_HEADER_STYLES = {
    "font-size": "11px",
    "line-height": "15px",
    "color": style.MUTED,
    "overflow": "hidden",
}


@dataclass(frozen=True)
class TitledPlot:
    """One of the four plots, with the words above it."""

    plot: Plot
    heading: str
    legend: str
    """HTML, from `style.key`."""
    is_map: bool = False
    """If so, x and y are kept to one scale."""


@dataclass(frozen=True, eq=False)
class Inspection:
    """All that the page shows of one feature."""

    story: Story
    layers: Layers = field(default_factory=dict)
    """The data of all four plots. It is empty if there is nothing to plot, and the story then says why."""
    windows: dict[Plot, Window] = field(default_factory=dict)
    """What each plot shows, until the reader zooms it."""


class InspectionPage(Page):
    """A story beside four plots, which are given row by row. A subclass writes `choices`, `subject` and `inspect`."""

    def __init__(self, session: Session, plots: list[TitledPlot]) -> None:
        self.plots = [titled.plot for titled in plots]
        self._worker = Worker(lambda: session.background)
        self._framed_subject: int | None = None
        self._viewports = {}
        for titled in plots:
            if titled.is_map:
                self._viewports[titled.plot] = Viewport(titled.plot.figure, UNIT_WINDOW, square=True)

        self.text = LiveText(
            width=280,
            sizing_mode="stretch_height",
            margin=(0, 12, 0, 0),
            styles=_STORY_STYLES,
            css_classes=[f"{self.title.lower()}-story"],
        )
        cells = [_cell(titled) for titled in plots]
        top_row = filling_row(*cells[:2])
        bottom_row = filling_row(*cells[2:])
        self.grid = filling_column(top_row, bottom_row)
        super().__init__(session, filling_row(self.text, self.grid))

    def choices(self) -> Any:
        """What the reader has chosen that `inspect` needs."""
        raise NotImplementedError

    def subject(self) -> int | None:
        """The chosen feature. The reader's zoom is kept until this changes."""
        raise NotImplementedError

    def inspect(self, run: Run, choices: Any) -> Inspection:
        """Called on a worker thread. It must touch no plot, and read nothing that the reader can change."""
        raise NotImplementedError

    def refresh(self) -> None:
        run = self.session.run
        choices = self.choices()
        self._worker.submit(
            lambda _: self.inspect(run, choices),
            partial(self._paint, subject=self.subject()),
            self._show_failure,
        )

    def _show_failure(self, cause: str) -> None:
        story = Story("This page could not be drawn", (cause,))
        self._paint(Inspection(story), subject=None)

    def _paint(self, inspection: Inspection, subject: int | None) -> None:
        with pn.io.hold():
            self.text.object = story_html(inspection.story)
            self.grid.visible = bool(inspection.layers)
            for plot in self.plots:
                plot.show(inspection.layers)
            if inspection.windows and subject != self._framed_subject:
                self._framed_subject = subject
                self._frame(inspection.windows)
        pn.io.push_notebook(self.card)

    def _frame(self, windows: dict[Plot, Window]) -> None:
        for plot, window in windows.items():
            if plot in self._viewports:
                self._viewports[plot].rehome(window)
            else:
                window.apply(plot.figure)


def thinned(pixels: np.ndarray) -> np.ndarray:
    """No more than `MOST_DOTS` of these pixels."""
    if len(pixels) <= MOST_DOTS:
        return pixels
    # At random, since a fixed stride would beat against the radar's lines. The seed keeps them the same each time.
    generator = np.random.default_rng(0)
    return generator.choice(pixels, MOST_DOTS, replace=False)


def _cell(titled: TitledPlot) -> pn.Column:
    heading = f'<b style="font-size:12px;color:{style.INK}">{escape(titled.heading)}</b>'
    header = pn.pane.HTML(
        f"{heading}<br>{titled.legend}",
        height=46,
        margin=(0, 4),
        sizing_mode="stretch_width",
        styles=_HEADER_STYLES,
    )
    titled.plot.pane.styles = SHRINKS
    return filling_column(header, titled.plot.pane)
