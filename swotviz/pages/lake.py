"""One lake: its heights, its pixels before and after geolocation, its overlap with the prior, and its story."""

from typing import Any

import numpy as np
import shapely

from swot_pipeline.interface.stages import Features, GeolocatedPixels, Outlines, PixelCloud, PriorShapes, Run
from swot_pipeline.interface.wording import Story, lake_story, overlaps_of
from swotviz.pages.base import MOST_DOTS, Inspection, InspectionPage, thinned
from swotviz.plotting import style
from swotviz.plotting.maps import Map, path_columns, paths, points
from swotviz.plotting.mercator import project, project_shapes
from swotviz.plotting.plot import Layers, Plot
from swotviz.plotting.viewport import Window
from swotviz.state.choices import feature_at
from swotviz.state.session import Session
from swotviz.views import lakes
from swotviz.views.lakes import why_no_lakes

_DETAIL = 2000
"""Outlines are simplified to one part in so many of the lake's extent."""
_UNMOVED = "The file has no trajectory, so none moves."


class LakePage(InspectionPage):
    title = "Lake"
    follows = ("run", "lake")

    def __init__(self, session: Session) -> None:
        self.histogram = lakes.histogram_plot("lake-heights")
        self.overlap = Map("lake-overlap", {"shore": paths(style.BLUE, 1.5), "prior": paths(style.INK, 1.2, "dotted")})
        self.before = Map("lake-before", {"before": points(style.ORANGE), "shore": paths(style.INK)})
        self.after = Map("lake-after", {"after": points(style.BLUE), "shore": paths(style.INK)})
        outline, sample = style.key("Final outline", style.INK, "solid"), f"A sample of up to {MOST_DOTS:,} pixels."
        movable = session.pass_info.has_pixels and session.cloud.trajectory
        plots = {
            self.histogram: ("Heights of its region, before any split", lakes.LEGEND),
            self.overlap: (
                "Overlap with the prior",
                style.key("Observed", style.BLUE, "solid") + style.key("Prior", style.INK, "dotted"),
            ),
            self.before: ("Pixels before geolocation", outline + sample),
            self.after: ("Pixels after geolocation", outline + (sample if movable else _UNMOVED)),
        }
        super().__init__(session, plots, maps=(self.overlap, self.before, self.after))

    def choices(self) -> tuple[Any, ...]:
        return (self.session.lake,)

    def inspect(self, run: Run, *choices: Any) -> Inspection:
        (lake,) = choices
        if lake is None:
            return Inspection(Story("No lake", (why_no_lakes(run),)))
        story = lake_story(run, lake)
        if (feature := feature_at(run, lake)) is None:
            return Inspection(story)
        layers = lakes.histogram_layers(run, int(run.get(Features).region[feature])) | _pixel_layers(run, feature)
        x, y = (np.append(layers["before"][axis], layers["after"][axis]) for axis in "xy")
        around = Window.around(x, y, least=200)
        layers |= _outline_layers(run, feature, max(around.width, around.height) / _DETAIL)
        windows: dict[Plot, Window] = dict.fromkeys((self.overlap, self.before, self.after), around)
        return Inspection(story, layers, {self.histogram: lakes.histogram_window(layers), **windows})


def _pixel_layers(run: Run, feature: int) -> Layers:
    cloud, located = run.get(PixelCloud), run.get(GeolocatedPixels)
    pixels = thinned(located.pixels[feature])
    before = project(cloud, cloud["longitude"][pixels], cloud["latitude"][pixels])
    after = project(cloud, located.positions.longitude[pixels], located.positions.latitude[pixels])
    return {"before": dict(zip("xy", before, strict=True)), "after": dict(zip("xy", after, strict=True))}


def _outline_layers(run: Run, feature: int, tolerance: float) -> Layers:
    shapes = {
        "shore": run.get(Outlines).polygons[feature : feature + 1],
        "prior": run.get(PriorShapes).lakes[overlaps_of(run, feature)["lake"].to_numpy()],
    }
    on_map = {name: project_shapes(run.get(PixelCloud), polygons) for name, polygons in shapes.items()}
    return {name: path_columns(shapely.simplify(on_map[name], tolerance, preserve_topology=False)) for name in on_map}
