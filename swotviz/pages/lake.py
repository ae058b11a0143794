"""The Lake page: one lake's heights, its overlap with the prior, its pixels before and after geolocation, its story.

Noise in a pixel's height also shifts it across the track, which blurs the shore. *Geolocation* moves each pixel to
where it would lie at the lake's smooth height (LakeSP ATBD §3.6.1). The two lower maps show what that did.
"""

import numpy as np
import shapely

from swot_pipeline.interface.stages import Features, GeolocatedPixels, Outlines, PixelCloud, PriorShapes, Run
from swot_pipeline.interface.wording import Story, lake_story, overlaps_of
from swotviz.pages.inspection import MOST_DOTS, Inspection, InspectionPage, TitledPlot, thinned
from swotviz.plotting import style
from swotviz.plotting.maps import Map, path_columns, paths, points
from swotviz.plotting.mercator import project, project_pixels, project_shapes
from swotviz.plotting.plot import Columns, Layers
from swotviz.plotting.viewport import Window
from swotviz.state.choices import feature_at
from swotviz.state.session import Session
from swotviz.views.lakes import HISTOGRAM_LEGEND, histogram_layers, histogram_plot, histogram_window, why_no_lakes

_DETAIL = 2000
"""Outlines are simplified to one part in so many of the lake's extent."""
_SAMPLED = f"A sample of up to {MOST_DOTS:,} pixels."
_UNMOVED = "The file has no trajectory, so none moves."
_OUTLINE_KEY = style.key("Final outline", style.INK, "solid")
_OVERLAP_LEGEND = style.key("Observed", style.BLUE, "solid") + style.key("Prior", style.INK, "dotted")


class LakePage(InspectionPage):
    """The chosen lake."""

    title = "Lake"
    follows = ("run", "lake")

    def __init__(self, session: Session) -> None:
        self.histogram = histogram_plot("lake-heights")
        # Each map has a layer named "shore", so one set of columns draws the outline on all three.
        overlap_layers = {
            "shore": paths(style.BLUE, 1.5),
            "prior": paths(style.INK, 1.2, "dotted"),
        }
        before_layers = {
            "before": points(style.ORANGE),
            "shore": paths(style.INK),
        }
        after_layers = {
            "after": points(style.BLUE),
            "shore": paths(style.INK),
        }
        self.overlap = Map("lake-overlap", overlap_layers)
        self.before = Map("lake-before", before_layers)
        self.after = Map("lake-after", after_layers)

        after_note = _UNMOVED
        if session.pass_info.has_pixels and session.cloud.trajectory:
            after_note = _SAMPLED
        plots = [
            TitledPlot(self.histogram, "Heights of its region, before any split", HISTOGRAM_LEGEND),
            TitledPlot(self.overlap, "Overlap with the prior", _OVERLAP_LEGEND, is_map=True),
            TitledPlot(self.before, "Pixels before geolocation", _OUTLINE_KEY + _SAMPLED, is_map=True),
            TitledPlot(self.after, "Pixels after geolocation", _OUTLINE_KEY + after_note, is_map=True),
        ]
        super().__init__(session, plots)

    def choices(self) -> int | None:
        return self.session.lake

    def subject(self) -> int | None:
        return self.session.lake

    def inspect(self, run: Run, pixel: int | None) -> Inspection:
        """A lake is named by one of its pixels, since features are numbered afresh in each run."""
        if pixel is None:
            return Inspection(Story("No lake", (why_no_lakes(run),)))
        story = lake_story(run, pixel)
        feature = feature_at(run, pixel)
        if feature is None:
            # Under the present settings that pixel is in no lake. The story says why.
            return Inspection(story)

        region = int(run.get(Features).region[feature])
        layers = histogram_layers(run, region)
        layers |= _pixel_layers(run, feature)
        extent = _extent(layers["before"], layers["after"])
        tolerance = max(extent.width, extent.height) / _DETAIL
        layers |= _outline_layers(run, feature, tolerance)
        windows = {
            self.histogram: histogram_window(layers),
            self.overlap: extent,
            self.before: extent,
            self.after: extent,
        }
        return Inspection(story=story, layers=layers, windows=windows)


def _pixel_layers(run: Run, feature: int) -> Layers:
    """One sample of the lake's pixels, where the file has them and where geolocation put them."""
    cloud = run.get(PixelCloud)
    geolocated = run.get(GeolocatedPixels)
    pixels = thinned(geolocated.pixels[feature])
    x_before, y_before = project_pixels(cloud, pixels)
    moved = geolocated.positions
    x_after, y_after = project(cloud, moved.longitude[pixels], moved.latitude[pixels])
    return {
        "before": {"x": x_before, "y": y_before},
        "after": {"x": x_after, "y": y_after},
    }


def _extent(before: Columns, after: Columns) -> Window:
    x = np.append(before["x"], after["x"])
    y = np.append(before["y"], after["y"])
    return Window.around(x, y, least=200)


def _outline_layers(run: Run, feature: int, tolerance: float) -> Layers:
    """The lake's outline, and those of the prior lakes that it overlaps. `tolerance` is in map metres."""
    cloud = run.get(PixelCloud)
    prior_rows = overlaps_of(run, feature)["lake"].to_numpy()
    shapes = {
        "shore": run.get(Outlines).polygons[[feature]],
        "prior": run.get(PriorShapes).lakes[prior_rows],
    }
    layers = {}
    for name, polygons in shapes.items():
        on_map = project_shapes(cloud, polygons)
        simple = shapely.simplify(on_map, tolerance, preserve_topology=False)
        layers[name] = path_columns(simple)
    return layers
