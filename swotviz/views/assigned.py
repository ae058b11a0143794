"""The map of which node owns each pixel, with the limits that decided it."""

from functools import partial
from typing import Any

import numpy as np

from swot_pipeline.interface.settings import ClaimSettings
from swot_pipeline.interface.stages import (
    Assignment,
    NearestNodes,
    NodeFrames,
    PixelCloud,
    ReachClaims,
    RiverPriors,
    Run,
    Screening,
    SearchBoxes,
)
from swotviz.plotting import style
from swotviz.plotting.maps import Map, centrelines, path_columns, paths, points
from swotviz.plotting.mercator import NodeGround, project
from swotviz.plotting.plot import Layers, image
from swotviz.plotting.raster import MapPoints
from swotviz.plotting.viewport import Window
from swotviz.state.session import Session
from swotviz.views.base import Drawing, PixelView, mode_select, why_no_pixels

_SHORE, _UNASSIGNED, _CUT = style.packed([style.FAINT, style.GREY, style.ORANGE])
_CHOSEN, _OTHERS = style.packed([style.BLUE, style.SKY]), style.packed([style.GREEN, style.MINT])
_WATER_LEGEND = style.key("Unassigned water", style.GREY)
_LEGEND = (
    style.key("Chosen reach", f"linear-gradient(90deg,{style.BLUE} 50%,{style.SKY} 50%)")
    + style.key("Other reaches", f"linear-gradient(90deg,{style.GREEN} 50%,{style.MINT} 50%)")
    + style.key("Claimed, then cut", style.ORANGE)
    + _WATER_LEGEND
    + style.key("Centreline", style.INK, "solid")
    + style.key("Search distance", style.INK, "dotted")
    + style.key("Extreme distance", style.VERMILION, "dashed")
)


class AssignedView(PixelView):
    needs = (Assignment,)

    def __init__(self, session: Session) -> None:
        layers = {
            "pixels": image(),
            "centreline": paths(style.INK, 0.6),
            "search": paths(style.INK, 1, "dotted"),
            "extreme": paths(style.VERMILION, 1.4, "dashed"),
            "node": points(style.INK, 8, marker="diamond", line_color="white"),
            "mark": points(style.VERMILION, 13, fill_alpha=0, line_width=2),
        }
        plot = Map("assigned", layers)
        if session.pass_info.has_pixels:
            self._ground = NodeGround(session.cloud, session.rivers)
            self._centreline = path_columns(centrelines(session.cloud, session.rivers))
        session.param.watch(lambda event: plot.show_basemap(event.new), "basemap")
        super().__init__(session, "Assigned pixels", plot, MapPoints, mode_select(["By node", "By reach"]))

    def frame(self, chosen: set[str], first: bool) -> None:
        if "reach" in chosen and self.session.reach is not None and len(self.session.cloud):
            own = self.session.rivers.nodes_of(self.session.reach)
            seen = self.session.run.get(Assignment).by_node.count[own] > 0
            x, y = self._ground.points[own][seen | ~seen.any()].T
            nodes = Window.around(x, y, margin=0)
            margin = 0.45 * max(nodes.width, nodes.height, 2000)
            self.viewport.frame(nodes.grown_to(nodes.width + margin, nodes.height + margin))

    def draw(self, run: Run, *choices: Any) -> Drawing:
        reach, mode, screen, pixel, node = choices
        cloud = run.get(PixelCloud)
        if not len(cloud):
            return Drawing(empty=why_no_pixels(cloud))
        layers = {"pixels": self.raster(screen).coloured(partial(_colours, run, reach, mode == "By node"))}
        if pixel is not None:
            x, y = project(cloud, cloud["longitude"][[pixel]], cloud["latitude"][[pixel]])
            layers["mark"] = {"x": x, "y": y}
        if node is not None:
            layers["node"] = {"x": self._ground.points[[node], 0], "y": self._ground.points[[node], 1]}
        if reach is None:
            return Drawing(layers, "no prior reach here, so all water goes to lakes", _WATER_LEGEND)
        layers |= {"centreline": self._centreline} | self._limits(run, reach)
        return Drawing(layers, "click to choose a reach or a lake", _LEGEND)

    def _limits(self, run: Run, reach: int) -> Layers:
        frames, extreme = run.get(NodeFrames), run.get(Assignment).extreme_distance
        within = partial(self._ground.within, frames, run.get(RiverPriors).nodes_of(reach))
        search = within(run.get(ClaimSettings).box_half_length * frames.length, run.get(SearchBoxes).search_distance)
        return {"search": path_columns([search]), "extreme": path_columns([within(extreme, extreme)])}


def _colours(run: Run, reach: int | None, by_node: bool, pixels: np.ndarray) -> np.ndarray:
    colour = np.full(len(pixels), _SHORE)
    colour[run.get(Screening).water[pixels]] = _UNASSIGNED
    priors = run.get(RiverPriors)
    if reach is None:
        return colour
    reported = priors.reported[priors.node_reach[run.get(NearestNodes).node[pixels]]]
    colour[run.get(ReachClaims).claimed[pixels] & reported] = _CUT
    shade = (np.arange(len(priors.nodes)) if by_node else priors.node_reach) % 2
    of_node = np.where(priors.node_reach == reach, _CHOSEN[shade * by_node], _OTHERS[shade])
    node = run.get(Assignment).node[pixels]
    return np.where(node >= 0, of_node[node], colour)
