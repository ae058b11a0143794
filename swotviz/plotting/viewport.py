"""What part of the plane a plot shows, and on how many screen pixels."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from typing import Any
from weakref import WeakSet

import numpy as np
from bokeh.core.property.descriptors import UnsetValueError
from bokeh.models import BoxZoomTool


@dataclass(frozen=True)
class Window:
    left: float
    right: float
    bottom: float
    top: float

    @classmethod
    def around(cls, x: np.ndarray, y: np.ndarray, margin: float = 0.05, least: float = 1.0) -> "Window":
        """These points, with a margin that is a share of their extent. Each side is at least `least` long."""

        def span(values: np.ndarray) -> tuple[float, float]:
            known = values[np.isfinite(values)]
            low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 0.0)
            half = max((high - low) * (0.5 + margin), least / 2)
            return (low + high) / 2 - half, (low + high) / 2 + half

        return cls(*span(x), *span(y))

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.top - self.bottom

    def grown_to(self, width: float, height: float) -> "Window":
        x, y = (self.left + self.right) / 2, (self.bottom + self.top) / 2
        return Window(x - width / 2, x + width / 2, y - height / 2, y + height / 2)

    def apply(self, figure: Any, home: "Window | None" = None) -> None:
        """Show this window. The reset tool goes to `home`, or else comes back here."""
        home = home or self
        figure.x_range.update(start=self.left, end=self.right, reset_start=home.left, reset_end=home.right)
        figure.y_range.update(start=self.bottom, end=self.top, reset_start=home.bottom, reset_end=home.top)


@dataclass(frozen=True)
class Screen:
    """A window, and the screen pixels across and up it."""

    window: Window
    columns: int
    rows: int

    @property
    def resolution(self) -> float:
        """The width of a screen pixel."""
        return self.window.width / self.columns


_VIEWPORTS: "WeakSet[Viewport]" = WeakSet()


class Viewport:
    """Follows a figure's zoom and size, and calls `moved` after either changes. `square` keeps x and y to one scale."""

    def __init__(self, figure: Any, home: Window, moved: Callable[[], None], *, square: bool) -> None:
        self._figure, self._home, self._moved, self._square = figure, home, moved, square
        self._size = {"inner_width": 500, "inner_height": 300}
        figure.select_one(BoxZoomTool).match_aspect = square
        self._framing = False
        # Bokeh's RangesUpdate event comes half a second late, when it may undo a newer framing.
        for axis_range, end in product((figure.x_range, figure.y_range), ("start", "end")):
            axis_range.on_change(end, self._zoomed)
        for side in self._size:
            figure.on_change(side, self._resized)
        _VIEWPORTS.add(self)
        self.frame(home)

    @property
    def screen(self) -> Screen:
        return Screen(self._fitted(self._wanted), *self._size.values())

    def frame(self, window: Window) -> None:
        self._wanted, self._framing = window, True
        try:
            self._fitted(window).apply(self._figure, self._fitted(self._home))
        finally:
            self._framing = False

    def rehome(self, window: Window) -> None:
        """Frame a window, and have the reset tool come back to it."""
        self._home = window
        self.frame(window)

    def _fitted(self, window: Window) -> Window:
        if not self._square:
            return window
        columns, rows = self._size.values()
        resolution = max(window.width / columns, window.height / rows)
        return window.grown_to(resolution * columns, resolution * rows)

    def _zoomed(self, attr: str, old: float, new: float) -> None:
        x, y = self._figure.x_range, self._figure.y_range
        window = Window(x.start, x.end, y.start, y.end)
        if not self._framing and window.width > 0 and window.height > 0 and window != self.screen.window:
            self._wanted = window
            self._moved()

    def _resized(self, attr: str, old: int, new: int) -> None:
        # In a notebook, Panel runs only the first figure callback of a message, and one message brings every size.
        document = self._figure.document
        for viewport in list(_VIEWPORTS):
            if viewport is self or (document is not None and viewport._figure.document is document):
                viewport._measure()

    def _measure(self) -> None:
        size = dict(self._size)
        for side in size:
            with suppress(UnsetValueError):
                size[side] = max(getattr(self._figure, side), 0) or size[side]
        if size != self._size:
            self._size = size
            self.frame(self._wanted)
            self._moved()
