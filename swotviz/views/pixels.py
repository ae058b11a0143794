"""A panel that shows the cloud's pixels as an image, where a click chooses a pixel and its owner."""

from typing import Any

import numpy as np
import panel as pn
from bokeh.events import Tap

from swot_pipeline.cloud import PixelCloud
from swot_pipeline.node_scene import of_nodes
from swot_pipeline.rivers.assign import Assignment
from swotviz.controls.choosing import choose_pixel
from swotviz.drawing.plot import Plot
from swotviz.drawing.raster import GridPoints, MapPoints, Raster
from swotviz.drawing.viewport import Screen, Viewport
from swotviz.session import Session
from swotviz.views.base import View

ONLY_NODES = "This scene was opened from river nodes, so it has no pixels and no lakes. They need a pixel cloud."


class PixelView(View):
    follows = "river_run"

    def __init__(
        self, session: Session, title: str, plot: Plot, points: GridPoints | MapPoints, modes: pn.widgets.Select
    ) -> None:
        self.mode, self.points = modes, points
        square = isinstance(points, MapPoints) or session.cloud.grid == "ground"
        self.viewport = Viewport(plot.figure, points.extent, self.refresh, square=square)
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
    if of_nodes(cloud):
        return ONLY_NODES
    dropped = "; ".join(f"{reason}, {count:,}" for reason, count in cloud.dropped.items() if count)
    return "The file has no water pixel." + (f" Left out on reading: {dropped}." if dropped else "")
