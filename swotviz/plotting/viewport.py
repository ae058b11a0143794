"""What part of the plane a plot shows, and on how many screen pixels.

A `Window` is a rectangle in the plot's own units. A `Screen` adds its size in the browser. A `Viewport` keeps track of
both while the reader zooms and resizes, so that a panel can draw just what is in sight, in just enough detail.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from weakref import WeakSet

import numpy as np
from bokeh.core.property.descriptors import UnsetValueError
from bokeh.models import BoxZoomTool


@dataclass(frozen=True)
class Window:
    """A rectangle, in the units of a plot's axes."""

    left: float
    right: float
    bottom: float
    top: float

    @classmethod
    def around(cls, x: np.ndarray, y: np.ndarray, margin: float = 0.05, least: float = 1.0) -> "Window":
        """The window that holds these points, ignoring NaN.

        It has a `margin` on each side, as a share of their extent, and is at least `least` wide and high.

        >>> Window.around(np.array([0.0, 10.0]), np.array([3.0, np.nan]), margin=0.1, least=2)
        Window(left=-1.0, right=11.0, bottom=2.0, top=4.0)
        """
        left, right = _span(x, margin, least)
        bottom, top = _span(y, margin, least)
        return cls(left=left, right=right, bottom=bottom, top=top)

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.top - self.bottom

    def grown_to(self, width: float, height: float) -> "Window":
        """A window of this size about the same middle."""
        x = (self.left + self.right) / 2
        y = (self.bottom + self.top) / 2
        return Window(
            left=x - width / 2,
            right=x + width / 2,
            bottom=y - height / 2,
            top=y + height / 2,
        )

    def apply(self, figure: Any, home: "Window | None" = None) -> None:
        """Have a figure show this window. Its reset tool goes to `home`, or else comes back here."""
        home = home or self
        figure.x_range.update(
            start=self.left,
            end=self.right,
            reset_start=home.left,
            reset_end=home.right,
        )
        figure.y_range.update(
            start=self.bottom,
            end=self.top,
            reset_start=home.bottom,
            reset_end=home.top,
        )


UNIT_WINDOW = Window(left=0, right=1, bottom=0, top=1)
"""For a plot that has nothing to show."""


@dataclass(frozen=True)
class Screen:
    """A window, and the number of screen pixels across and up it."""

    window: Window
    columns: int
    rows: int

    @property
    def resolution(self) -> float:
        """The width of a screen pixel, in the window's units."""
        return self.window.width / self.columns


_VIEWPORTS: "WeakSet[Viewport]" = WeakSet()
"""Every viewport that is in use. Held weakly, so that a closed tab's can be freed."""


class Viewport:
    """Follows a figure's zoom and size.

    Parameters
    ----------
    figure
        A Bokeh figure.
    home
        What is shown first, and what the reset tool goes back to.
    moved
        Called after the reader zooms, pans or resizes. `frame` does not call it.
    square
        Whether to keep x and y to one scale, as on a map.
    """

    def __init__(self, figure: Any, home: Window, moved: Callable[[], None] | None = None, *, square: bool) -> None:
        self._figure = figure
        self._home = home
        self._moved = moved
        self._square = square
        # A guess at the size, until the browser has laid the page out.
        self._columns = 500
        self._rows = 300
        self._framing = False
        figure.select_one(BoxZoomTool).match_aspect = square

        # Bokeh's RangesUpdate event comes half a second late, when it may undo a newer framing. So we watch the ends.
        for axis_range in (figure.x_range, figure.y_range):
            axis_range.on_change("start", self._zoomed)
            axis_range.on_change("end", self._zoomed)
        figure.on_change("inner_width", self._resized)
        figure.on_change("inner_height", self._resized)
        _VIEWPORTS.add(self)
        self.frame(home)

    @property
    def screen(self) -> Screen:
        """What is in sight now."""
        return Screen(
            window=self._fitted(self._wanted),
            columns=self._columns,
            rows=self._rows,
        )

    def frame(self, window: Window) -> None:
        """Show all of this window. A square viewport shows more one way, to fill the figure."""
        self._wanted = window
        # Setting the ranges calls `_zoomed`, which must not take that for the reader's doing.
        self._framing = True
        try:
            home = self._fitted(self._home)
            self._fitted(window).apply(self._figure, home)
        finally:
            self._framing = False

    def rehome(self, window: Window) -> None:
        """Frame a window, and have the reset tool come back to it."""
        self._home = window
        self.frame(window)

    def _fitted(self, window: Window) -> Window:
        """The window, grown to the figure's shape if the viewport is square."""
        if not self._square:
            return window
        across = window.width / self._columns
        up = window.height / self._rows
        resolution = max(across, up)
        return window.grown_to(resolution * self._columns, resolution * self._rows)

    def _zoomed(self, attr: str, old: float, new: float) -> None:
        if self._framing:
            return
        window = Window(
            left=self._figure.x_range.start,
            right=self._figure.x_range.end,
            bottom=self._figure.y_range.start,
            top=self._figure.y_range.end,
        )
        # The four ends arrive one at a time, so for a moment the window can be inside out.
        has_area = window.width > 0 and window.height > 0
        if has_area and window != self.screen.window:
            self._wanted = window
            self._announce_move()

    def _resized(self, attr: str, old: int, new: int) -> None:
        # In a notebook, Panel runs only the first figure callback of a message, and one message brings every size.
        # So the first viewport to hear of it has all those of its document measure themselves.
        document = self._figure.document
        for viewport in list(_VIEWPORTS):
            same_document = document is not None and viewport._figure.document is document
            if viewport is self or same_document:
                viewport._measure()

    def _measure(self) -> None:
        columns = self._reported_size("inner_width") or self._columns
        rows = self._reported_size("inner_height") or self._rows
        if columns == self._columns and rows == self._rows:
            return
        self._columns = columns
        self._rows = rows
        self.frame(self._wanted)
        self._announce_move()

    def _reported_size(self, side: str) -> int:
        """In screen pixels. It is 0 while the figure is hidden, or if the browser has not yet said."""
        try:
            return max(getattr(self._figure, side), 0)
        except UnsetValueError:
            return 0

    def _announce_move(self) -> None:
        if self._moved is not None:
            self._moved()


def _span(values: np.ndarray, margin: float, least: float) -> tuple[float, float]:
    """The two ends of one side of `Window.around`."""
    known = values[np.isfinite(values)]
    low = high = 0.0
    if len(known):
        low = float(known.min())
        high = float(known.max())
    middle = (low + high) / 2
    half = max((high - low) * (0.5 + margin), least / 2)
    return middle - half, middle + half
