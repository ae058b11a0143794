"""The lakes' outlines over the prior database's, beside the heights of the chosen lake's region.

The heights of one region of lake pixels, with the thresholds that the height split tried.
"""

from typing import Any

import holoviews as hv
import numpy as np
import panel as pn
import shapely
from bokeh.events import Tap
from bokeh.models import NumeralTickFormatter

from swot_pipeline.interface.stages import (
    Features,
    HeightSplit,
    LakePixels,
    LakeSelection,
    LakeTables,
    Outlines,
    PassInfo,
    PixelCloud,
    PixelHeights,
    PriorShapes,
    Regions,
    Run,
    SplitOutcome,
)
from swot_pipeline.interface.wording import caveat_codes, height_of, lake_rows
from swotviz.plotting import style
from swotviz.plotting.maps import Map, centrelines, path_columns, paths, polygon_columns, polygons
from swotviz.plotting.mercator import project, project_shapes
from swotviz.plotting.plot import Columns, Layers, Plot, styled
from swotviz.plotting.raster import MapPoints, shared_points
from swotviz.plotting.style import SHRINKS
from swotviz.plotting.viewport import Screen, Viewport, Window
from swotviz.state.choices import feature_at, features_by_size, lake_labels, was_split
from swotviz.state.selection import choose_lake
from swotviz.state.session import Session
from swotviz.views.base import ONLY_NODES, Drawing, View, why_no_pixels

LEGEND = style.key("Otsu threshold", style.VERMILION, "solid") + style.key("Refused", style.MUTED, "dashed")
_TAIL = 0.005
"""The share of pixels at either end that the first view leaves out: a few stray heights would flatten the rest."""
_WHOLE = "#9ccbee"
_PARTS = np.array([style.ORANGE, "#44aa99", "#cc79a7", "#f0e442"])
_CLICK_RADIUS = 8
"""Screen pixels."""
_LEGEND = (
    style.key("Lake", _WHOLE)
    + style.key("Split by height", f"linear-gradient(90deg,{_PARTS[0]} 50%,{_PARTS[1]} 50%)")
    + style.key("Chosen", style.INK, "solid")
    + style.key("Prior", style.INK, "dotted")
    + style.key("River", style.GREY, "solid")
    + LEGEND
)


def histogram_plot(name: str = "histogram") -> Plot:
    layers = {
        "bars": styled(hv.Rectangles([(0, 0, 1, 1)]), color=style.BLUE, line_color=style.BLUE, line_width=1),
        "refused": styled(hv.HLines([0]), color=style.MUTED, line_width=1, line_dash="dashed"),
        "threshold": styled(hv.HLines([0]), color=style.VERMILION, line_width=2),
    }
    plot = Plot(name, layers, "Pixels in the region", "Height (m)")
    plot.figure.xaxis.ticker.desired_num_ticks = 3
    plot.figure.xaxis.formatter = NumeralTickFormatter(format="0.[0]a")
    return plot


def histogram_layers(run: Run, region: int) -> Layers:
    split = run.get(HeightSplit)
    histogram, tests = split.histogram(region, run.get(PixelHeights)), split.tests_of(region)
    counts, edges = histogram.counts.astype(float), histogram.edges
    threshold = tests["threshold"].to_numpy(float)
    used = (tests["outcome"] == SplitOutcome.SPLIT).to_numpy(bool) & (split.outcome[region] == SplitOutcome.SPLIT)
    filled = counts > 0
    return {
        "bars": {
            "left": 0 * counts[filled],
            "right": counts[filled],
            "bottom": edges[:-1][filled],
            "top": edges[1:][filled],
        },
        "threshold": {"y": threshold[used]},
        "refused": {"y": threshold[~used]},
    }


def histogram_window(layers: Layers) -> Window:
    bars = layers["bars"]
    counts = bars["right"]
    bulk = (np.cumsum(counts) > _TAIL * counts.sum()) & (np.cumsum(counts[::-1])[::-1] > _TAIL * counts.sum())
    heights = np.concatenate([bars["bottom"][bulk], bars["top"][bulk], layers["threshold"]["y"]])
    around = Window.around(counts, heights, margin=0.12)
    return Window(0, 1.08 * counts.max(initial=1), around.bottom, around.top)


class LakesView(View):
    needs = (LakePixels, LakeTables, Outlines)
    needs_pixels = True

    def __init__(self, session: Session) -> None:
        layers = {
            "rivers": paths(style.GREY, 1.5),
            "lakes": polygons(line_color=style.BLUE, line_width=0.4),
            "priors": paths(style.INK, 1, "dotted"),
            "chosen": paths(style.INK, 1.5),
        }
        self.map, self.histogram = Map("lakes", layers), histogram_plot()
        self.map.hover(["lakes"], [("Lake", "@label"), ("Height", "@height"), ("Caveats", "@caveats")])
        self.map.figure.xaxis.ticker.desired_num_ticks = 4
        self.map.figure.on_event(Tap, lambda event: self.click(event.x, event.y))
        home = Window(0, 1, 0, 1)
        if session.pass_info.has_pixels:
            home = shared_points(session.cloud, MapPoints).extent
            self._rivers = path_columns(centrelines(session.cloud, session.rivers))
        self.viewport = Viewport(self.map.figure, home, self.refresh, square=True)
        self._projected: dict[type, tuple[Any, np.ndarray]] = {}
        session.param.watch(lambda event: self.map.show_basemap(event.new), "basemap")
        super().__init__(session, "Lakes", [self.map, self.histogram])

    def arrange(self) -> pn.viewable.Viewable:
        sides = [
            pn.Column(plot.pane, sizing_mode="stretch_both", styles=SHRINKS | {"flex": f"{share} 1 0"})
            for plot, share in ((self.map, 2), (self.histogram, 1))
        ]
        return pn.Row(*sides, sizing_mode="stretch_both", styles=SHRINKS)

    def choices(self) -> tuple[Any, ...]:
        return self.session.lake, self.viewport.screen

    def subject(self) -> Any:
        return self.session.lake

    def frame(self, chosen: set[str], first: bool) -> None:
        """The whole region, so that the lakes split from the chosen one are seen with it."""
        if "lake" not in chosen or self.session.lake is None:
            return
        regions, cloud = self.session.run.get(Regions), self.session.cloud
        if (region := regions.region[self.session.lake]) >= 0:
            pixels = regions.pixels[region]
            pixels = pixels[:: 1 + len(pixels) // 10_000]
            x, y = project(cloud, cloud["longitude"][pixels], cloud["latitude"][pixels])
            self.viewport.frame(Window.around(x, y, margin=0.15, least=1000))

    def click(self, x: float, y: float) -> None:
        if (run := self.session.run) is None or not self.session.pass_info.has_pixels:
            return
        radius = _CLICK_RADIUS * self.viewport.screen.resolution
        near = shapely.STRtree(self._shapes(run, Outlines, "polygons")).query_nearest(shapely.Point(x, y), radius)
        if len(near):
            choose_lake(self.session, int(near[0]))

    def draw(self, run: Run, *choices: Any) -> Drawing:
        lake, screen = choices
        if not len(features_by_size(run)):
            return Drawing(empty=why_no_lakes(run))
        outlines, feature = _in_view(self._shapes(run, Outlines, "polygons"), screen), feature_at(run, lake)
        layers = {
            "rivers": self._rivers,
            "lakes": _lake_columns(run, outlines),
            "priors": path_columns(_in_view(self._shapes(run, PriorShapes, "lakes"), screen)),
            "chosen": {} if feature is None else path_columns(outlines[feature : feature + 1]),
        }
        region = -1 if lake is None else int(run.get(Regions).region[lake])
        if region < 0:
            return Drawing(layers, "the chosen water no longer goes to lakes; choose another", _LEGEND)
        layers |= histogram_layers(run, region)
        windows: dict[Any, Window] = {self.histogram: histogram_window(layers)}
        return Drawing(layers, _verdict(run.get(HeightSplit), region), _LEGEND, windows=windows)

    def _shapes(self, run: Run, kind: type[Any], name: str) -> np.ndarray:
        """A record's polygons on the map, projected when the record is new."""
        record, known = run.get(kind), self._projected.get(kind)
        if known is None or known[0] is not record:
            known = self._projected[kind] = record, project_shapes(self.session.cloud, getattr(record, name))
        return known[1]


def _in_view(shapes: np.ndarray, screen: Screen) -> np.ndarray:
    """The shapes with no more detail than the screen shows; None for those well out of sight."""
    window = screen.window.grown_to(2 * screen.window.width, 2 * screen.window.height)
    left, bottom, right, top = shapely.bounds(shapes).T
    near = (right >= window.left) & (left <= window.right) & (top >= window.bottom) & (bottom <= window.top)
    simple = np.full(len(shapes), None)
    simple[near] = shapely.simplify(shapes[near], screen.resolution / 3, preserve_topology=False)
    vanished = shapely.is_empty(simple)
    simple[vanished] = shapely.envelope(shapes[vanished])
    return simple


def _lake_columns(run: Run, outlines: np.ndarray) -> Columns:
    region, reported = run.get(Features).region, lake_rows(run)
    drawn = np.intersect1d(np.flatnonzero(shapely.is_geometry(outlines)), reported.index)
    rows = reported.loc[drawn].to_dict("records")
    place_in_region = np.arange(len(region)) - np.searchsorted(region, region)
    colour = np.where(was_split(run), _PARTS[place_in_region % len(_PARTS)], _WHOLE)
    return polygon_columns(outlines[drawn]) | {
        "color": colour[drawn].tolist(),
        "label": list(lake_labels(run, drawn).values()),
        "height": [str(height_of(row)) for row in rows],
        "caveats": [caveat_codes(row["caveats"]) for row in rows],
    }


def _verdict(split: HeightSplit, region: int) -> str:
    if split.outcome[region] == SplitOutcome.SPLIT:
        return f"the chosen region was split into {np.count_nonzero(split.region == region)} bodies"
    return f"not split: {split.outcome[region]}"


def why_no_lakes(run: Run) -> str:
    if not run.get(PassInfo).has_pixels:
        return ONLY_NODES
    cloud = run.get(PixelCloud)
    if not len(cloud):
        return why_no_pixels(cloud)
    if len(run.get(HeightSplit).region):
        lead, verdicts = "Every water body was dropped", run.get(Features).verdicts
    else:
        lead, verdicts = "No pixel is left for lakes", run.get(LakeSelection).verdicts
    return f"{lead}: {verdicts.causes() or 'no pixel lies near the height of its lake'}."
