"""The panel that maps which node owns each pixel, with the two limits that decided it (RiverSP ATBD §3.1.2.4).

A reach *claims* the water within the *search distance* of its nodes. It also claims water further out that is
connected to the river, but what lies beyond the *extreme distance* is then cut away.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
import panel as pn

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
from swotviz.plotting.mercator import NodeGround, project_pixels
from swotviz.plotting.plot import Layers, image
from swotviz.plotting.raster import MapPoints
from swotviz.plotting.viewport import Screen, Window
from swotviz.state.session import Session
from swotviz.views.base import Drawing, PixelView, mode_select, why_no_pixels

_BY_NODE = "By node"
_BY_REACH = "By reach"
_LEAST_FRAMED = 2000
"""Map metres. A shorter reach gets the margin of one this long, so that its surroundings are seen."""

_SHORE, _UNASSIGNED, _CUT = style.packed([style.FAINT, style.GREY, style.ORANGE])
# Each has a dark and a light shade, which neighbours take by turns.
_CHOSEN_SHADES = style.packed([style.BLUE, style.SKY])
_OTHER_SHADES = style.packed([style.GREEN, style.MINT])

_WATER_LEGEND = style.key("Unassigned water", style.GREY)
_LEGEND = (
    style.two_colour_key("Chosen reach", style.BLUE, style.SKY)
    + style.two_colour_key("Other reaches", style.GREEN, style.MINT)
    + style.key("Claimed, then cut", style.ORANGE)
    + _WATER_LEGEND
    + style.key("Centreline", style.INK, "solid")
    + style.key("Search distance", style.INK, "dotted")
    + style.key("Extreme distance", style.VERMILION, "dashed")
)


class AssignedChoices(NamedTuple):
    reach: int | None
    mode: str
    screen: Screen
    pixel: int | None
    node: int | None


class AssignedView(PixelView):
    """The pixels on the map, coloured by their node or their reach."""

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
            # No setting moves the priors, so they are projected once.
            self._ground = NodeGround(session.cloud, session.rivers)
            self._centreline = path_columns(centrelines(session.cloud, session.rivers))
        pn.bind(plot.show_basemap, session.param.basemap, watch=True)
        mode = mode_select([_BY_NODE, _BY_REACH])
        super().__init__(session, "Assigned pixels", plot, MapPoints, mode)

    def choices(self) -> AssignedChoices:
        return AssignedChoices(
            reach=self.session.reach,
            mode=self.mode.value,
            screen=self.viewport.screen,
            pixel=self.session.pixel,
            node=self.session.node,
        )

    def frame(self, changed: set[str], first: bool) -> None:
        """Go to the chosen reach."""
        session = self.session
        if "reach" not in changed or session.reach is None or len(session.cloud) == 0:
            return
        nodes = session.rivers.nodes_of(session.reach)
        positions = self._ground.points[nodes]
        # A reach may run far out of the tile, so only its observed part is framed.
        observed = session.run.get(Assignment).by_node.count[nodes] > 0
        if observed.any():
            positions = positions[observed]

        x, y = positions.T
        tight = Window.around(x, y, margin=0)
        margin = 0.45 * max(tight.width, tight.height, _LEAST_FRAMED)
        window = tight.grown_to(tight.width + margin, tight.height + margin)
        self.viewport.frame(window)

    def draw(self, run: Run, choices: AssignedChoices) -> Drawing:
        cloud = run.get(PixelCloud)
        if len(cloud) == 0:
            return Drawing(empty=why_no_pixels(cloud))

        colour_of = partial(_pixel_colours, run, choices)
        layers = {"pixels": self.raster(choices.screen).coloured(colour_of)}
        if choices.pixel is not None:
            x, y = project_pixels(cloud, [choices.pixel])
            layers["mark"] = {"x": x, "y": y}
        if choices.node is not None:
            x, y = self._ground.points[[choices.node]].T
            layers["node"] = {"x": x, "y": y}

        if choices.reach is None:
            caption = "no prior reach here, so all water goes to lakes"
            return Drawing(layers=layers, caption=caption, legend=_WATER_LEGEND)
        layers["centreline"] = self._centreline
        layers |= self._limit_layers(run, choices.reach)
        return Drawing(layers=layers, caption="click to choose a reach or a lake", legend=_LEGEND)

    def _limit_layers(self, run: Run, reach: int) -> Layers:
        """The outlines of the ground within a reach's search distance, and within its extreme distance."""
        frames = run.get(NodeFrames)
        nodes = run.get(RiverPriors).nodes_of(reach)

        half_length = run.get(ClaimSettings).box_half_length * frames.length
        search_distance = run.get(SearchBoxes).search_distance
        search = self._ground.within(frames, nodes, along=half_length, across=search_distance)

        extreme_distance = run.get(Assignment).extreme_distance
        extreme = self._ground.within(frames, nodes, along=extreme_distance, across=extreme_distance)
        return {
            "search": path_columns([search]),
            "extreme": path_columns([extreme]),
        }


def _pixel_colours(run: Run, choices: AssignedChoices, pixels: np.ndarray) -> np.ndarray:
    """The packed colours of these pixels. Each step paints over the one before."""
    colour = np.full(len(pixels), _SHORE)
    is_water = run.get(Screening).water[pixels]
    colour[is_water] = _UNASSIGNED
    if choices.reach is None:
        return colour

    # A reach that is not reported, such as a ghost reach, keeps none of its pixels. That is not a cut.
    priors = run.get(RiverPriors)
    nearest_node = run.get(NearestNodes).node[pixels]
    reported = priors.reported[priors.node_reach[nearest_node]]
    claimed = run.get(ReachClaims).claimed[pixels]
    colour[claimed & reported] = _CUT

    owner = run.get(Assignment).node[pixels]
    node_colour = _node_colours(priors, choices)
    return np.where(owner >= 0, node_colour[owner], colour)


def _node_colours(priors: RiverPriors, choices: AssignedChoices) -> np.ndarray:
    """A packed colour for each prior node."""
    if choices.mode == _BY_NODE:
        shade = np.arange(len(priors.nodes)) % 2
        if_chosen = _CHOSEN_SHADES[shade]
    else:
        shade = priors.node_reach % 2
        if_chosen = _CHOSEN_SHADES[0]
    is_chosen = priors.node_reach == choices.reach
    return np.where(is_chosen, if_chosen, _OTHER_SHADES[shade])
