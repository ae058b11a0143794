"""One reach: its heights, widths and areas, the heights of its pixels across the channel, and its story."""

from typing import Any

import numpy as np
from bokeh.events import Tap

from swot_pipeline.interface.stages import (
    KM2,
    Assignment,
    NearestNodes,
    NodeHeights,
    NodePixels,
    NodeQuality,
    PixelHeights,
    RiverPriors,
    Run,
)
from swot_pipeline.interface.wording import Story, node_rows, reach_story
from swotviz.pages.base import MOST_DOTS, Inspection, InspectionPage, thinned
from swotviz.plotting import style
from swotviz.plotting.plot import Columns, Layers, Plot, dots
from swotviz.plotting.viewport import Window
from swotviz.state.session import Session
from swotviz.views import profile

_BULK = (1, 99)
"""The percentiles of pixel heights first shown: a few strays would flatten the rest."""


class ReachPage(InspectionPage):
    title = "Reach"
    follows = ("run", "reach", "node")

    def __init__(self, session: Session) -> None:
        self.heights, self.widths = profile.height_plot("reach-heights"), profile.width_plot("reach-widths")
        areas = {"total": dots(style.INK, 4), "detected": dots(style.SKY, 7, fill_alpha=0)}
        self.areas = Plot("reach-areas", areas, profile.DISTANCE, "Area (km²)")
        pixels = {"unused": dots(style.GREY, 2), "used": dots(style.BLUE, 2), "of_node": dots(style.VERMILION, 4)}
        self.section = Plot("reach-section", pixels, "Distance from the centreline (m)", "Above its node (m)")
        for plot in (self.heights, self.widths, self.areas):
            plot.figure.on_event(Tap, lambda event: profile.choose_node_at(session, event.x))
        truth = "" if session.truth is None else style.key("Truth", style.PURPLE, "dashed")
        kinds = {"Gives height": style.BLUE, "Gives none": style.GREY, "Chosen node": style.VERMILION}
        of_widths = style.key("Node, ± 1σ if known", style.INK, "dot") + style.sign_key("Bad", style.VERMILION, "✕")
        plots = {
            self.heights: (f"Heights above the {session.pass_info.datum}", profile.LEGEND + profile.SPARED + truth),
            self.widths: ("Widths", of_widths + truth),
            self.areas: ("Areas", style.key("Total", style.INK, "dot") + style.key("Detected", style.SKY, "dot")),
            self.section: (
                f"Pixel heights across the channel (a sample of up to {MOST_DOTS:,})",
                "".join(style.key(label, colour, "dot") for label, colour in kinds.items()),
            ),
        }
        if not session.pass_info.has_pixels:
            plots[self.section] = ("Pixel heights across the channel", "None: this scene was opened from river nodes.")
        super().__init__(session, plots)

    def choices(self) -> tuple[Any, ...]:
        return self.session.reach, self.session.node

    def inspect(self, run: Run, *choices: Any) -> Inspection:
        reach, node = choices
        if reach is None:
            return Inspection(Story("No reach", (profile.NO_REACH,)))
        nodes, story = run.get(RiverPriors).nodes_of(reach), reach_story(run, reach)
        assigned = self.session.pass_info.has_pixels and run.get(Assignment).by_node.count[nodes].any()
        if not run.get(NodeQuality).populated[nodes].any() and not assigned:
            return Inspection(story)
        x, rows = profile.distances(run, nodes), node_rows(run).loc[nodes.start : nodes.stop - 1]
        layers = profile.profile_layers(run, nodes, np.zeros(len(x)), self.session.truth, node)
        layers["total"] = {"x": x, "y": rows["area_total"].to_numpy() / KM2}
        layers["detected"] = {"x": x, "y": rows["area_detct"].to_numpy() / KM2}
        windows = {
            self.heights: profile.height_window(layers),
            self.widths: profile.window_from_zero(layers["width"]),
            self.areas: profile.window_from_zero(layers["total"]),
        }
        if self.session.pass_info.has_pixels:
            layers |= _section_layers(run, nodes, node)
            windows[self.section] = _section_window(layers)
        return Inspection(story, layers, windows)


def _section_layers(run: Run, nodes: slice, node: int | None) -> Layers:
    used, owner = run.get(NodePixels), run.get(Assignment).node

    def across(pixels: np.ndarray) -> Columns:
        above = run.get(PixelHeights).wse[pixels] - run.get(NodeHeights).wse[owner[pixels]]
        return {"x": run.get(NearestNodes).across[pixels], "y": above}

    every, telling = (g.members[g.bounds[nodes.start] : g.bounds[nodes.stop]] for g in (used.every, used.height))
    sample = thinned(every)
    gives_height = np.isin(sample, telling)
    layers = {"used": across(sample[gives_height]), "unused": across(sample[~gives_height])}
    if node is not None and nodes.start <= node < nodes.stop:
        layers["of_node"] = across(thinned(used.every[node]))
    return layers


def _section_window(layers: Layers) -> Window:
    heights = layers["used"]["y"]
    bulk = np.percentile(heights, _BULK) if len(heights) else heights
    return Window.around(np.append(layers["used"]["x"], layers["unused"]["x"]), 1.5 * bulk)
