"""The Reach page: one reach's heights, widths and areas, its pixels' heights across the channel, and its story."""

from typing import NamedTuple

import numpy as np

from swot_pipeline.interface.stages import (
    KM2,
    Assignment,
    NearestNodes,
    NodeHeights,
    NodePixels,
    NodeQuality,
    PassInfo,
    PixelHeights,
    RiverPriors,
    Run,
)
from swot_pipeline.interface.wording import Story, reach_story
from swotviz.pages.inspection import MOST_DOTS, Inspection, InspectionPage, TitledPlot, thinned
from swotviz.plotting import style
from swotviz.plotting.plot import Columns, Layers, Plot, dots
from swotviz.plotting.viewport import Window
from swotviz.state.session import Session
from swotviz.views import profile

_BULK = (1, 99)
"""The percentiles of pixel heights first shown: a few strays would flatten the rest."""

_HEIGHTS_LEGEND = profile.HEIGHTS_LEGEND + profile.SET_ASIDE_KEY
_WIDTHS_LEGEND = style.key("Node, ± 1σ if known", style.INK, "dot") + style.sign_key("Bad", style.VERMILION, "✕")
_AREAS_LEGEND = style.key("Total", style.INK, "dot") + style.key("Detected", style.SKY, "dot")
_SECTION_LEGEND = (
    style.key("Gives height", style.BLUE, "dot")
    + style.key("Gives none", style.GREY, "dot")
    + style.key("Chosen node", style.VERMILION, "dot")
)


class ReachChoices(NamedTuple):
    reach: int | None
    node: int | None


class ReachPage(InspectionPage):
    """The chosen reach. A click on a plot along the river chooses a node."""

    title = "Reach"
    follows = ("run", "reach", "node")

    def __init__(self, session: Session) -> None:
        self.heights = profile.height_plot("reach-heights")
        self.widths = profile.width_plot("reach-widths")
        self.areas = _area_plot()
        self.section = _section_plot()
        profile.choose_node_on_click(session, [self.heights, self.widths, self.areas])

        truth_key = "" if session.truth is None else profile.TRUTH_KEY
        section_heading = "Pixel heights across the channel"
        section_legend = "None: this scene was opened from river nodes."
        if session.pass_info.has_pixels:
            section_heading += f" (a sample of up to {MOST_DOTS:,})"
            section_legend = _SECTION_LEGEND
        plots = [
            TitledPlot(self.heights, f"Heights above the {session.pass_info.datum}", _HEIGHTS_LEGEND + truth_key),
            TitledPlot(self.widths, "Widths", _WIDTHS_LEGEND + truth_key),
            TitledPlot(self.areas, "Areas", _AREAS_LEGEND),
            TitledPlot(self.section, section_heading, section_legend),
        ]
        super().__init__(session, plots)

    def choices(self) -> ReachChoices:
        return ReachChoices(reach=self.session.reach, node=self.session.node)

    def subject(self) -> int | None:
        return self.session.reach

    def inspect(self, run: Run, choices: ReachChoices) -> Inspection:
        if choices.reach is None:
            return Inspection(Story("No reach", (profile.NO_REACH,)))
        nodes = run.get(RiverPriors).nodes_of(choices.reach)
        story = reach_story(run, choices.reach)
        if not _was_observed(run, nodes):
            return Inspection(story)

        baseline = np.zeros(nodes.stop - nodes.start)
        layers = profile.profile_layers(run, nodes, baseline, self.session.truth, choices.node)
        layers |= _area_layers(run, nodes)
        windows = {
            self.heights: profile.height_window(layers),
            self.widths: profile.window_from_zero(layers["width"]),
            self.areas: profile.window_from_zero(layers["total"]),
        }
        if self.session.pass_info.has_pixels:
            layers |= _section_layers(run, nodes, choices.node)
            windows[self.section] = _section_window(layers)
        return Inspection(story=story, layers=layers, windows=windows)


def _was_observed(run: Run, nodes: slice) -> bool:
    """Whether there is anything to plot: a node with values, or at least some pixels."""
    if run.get(NodeQuality).populated[nodes].any():
        return True
    if not run.get(PassInfo).has_pixels:
        return False
    pixel_counts = run.get(Assignment).by_node.count[nodes]
    return bool(pixel_counts.any())


def _area_plot() -> Plot:
    layers = {
        "total": dots(style.INK, 4),
        "detected": dots(style.SKY, 7, fill_alpha=0),
    }
    return Plot("reach-areas", layers, profile.DISTANCE, "Area (km²)")


def _area_layers(run: Run, nodes: slice) -> Layers:
    # The total includes dark water, which is too smooth to send an echo back. The detected area does not.
    x = profile.distances(run, nodes)
    rows = profile.rows_of_nodes(run, nodes)
    total = rows["area_total"].to_numpy() / KM2
    detected = rows["area_detct"].to_numpy() / KM2
    return {
        "total": {"x": x, "y": total},
        "detected": {"x": x, "y": detected},
    }


def _section_plot() -> Plot:
    layers = {
        "unused": dots(style.GREY, 2),
        "used": dots(style.BLUE, 2),
        "of_node": dots(style.VERMILION, 4),
    }
    return Plot("reach-section", layers, "Distance from the centreline (m)", "Above its node (m)")


def _section_layers(run: Run, nodes: slice, chosen_node: int | None) -> Layers:
    """A cross-section of the whole reach: a sample of its pixels, parted by whether they went into a node's height."""
    node_pixels = run.get(NodePixels)
    # Pixels are listed node after node, and a reach's nodes are consecutive, so its pixels are one slice.
    every = node_pixels.every
    of_reach = every.members[every.bounds[nodes.start] : every.bounds[nodes.stop]]
    height = node_pixels.height
    for_height = height.members[height.bounds[nodes.start] : height.bounds[nodes.stop]]

    sample = thinned(of_reach)
    gives_height = np.isin(sample, for_height)
    layers = {
        "used": _section_columns(run, sample[gives_height]),
        "unused": _section_columns(run, sample[~gives_height]),
    }
    if chosen_node is not None and nodes.start <= chosen_node < nodes.stop:
        layers["of_node"] = _section_columns(run, thinned(every[chosen_node]))
    return layers


def _section_columns(run: Run, pixels: np.ndarray) -> Columns:
    # Each pixel is drawn above its own node's height, which takes the river's fall out of the picture.
    owner = run.get(Assignment).node[pixels]
    node_wse = run.get(NodeHeights).wse[owner]
    pixel_wse = run.get(PixelHeights).wse[pixels]
    return {
        "x": run.get(NearestNodes).across[pixels],
        "y": pixel_wse - node_wse,
    }


def _section_window(layers: Layers) -> Window:
    across = np.append(layers["used"]["x"], layers["unused"]["x"])
    heights = layers["used"]["y"]
    if len(heights):
        heights = np.percentile(heights, _BULK)
    return Window.around(across, 1.5 * heights)
