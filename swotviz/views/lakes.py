"""The panel that maps the lakes over the prior database's, beside a histogram of the chosen lake's heights.

A *region* is a patch of lake pixels that are connected in the radar's image. Lakes at different levels can merge there,
so the *height split* looks for a gap in the region's heights, with Otsu's threshold, and parts it into *bodies* (LakeSP
ATBD §3.3). A body that is large enough becomes a *feature*, which is a lake of the product. The histogram is of the
whole region, and shows the thresholds that were used or refused.

The Lake page draws the same histogram.
"""

from typing import Any, NamedTuple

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
from swotviz.plotting.mercator import project_pixels, project_shapes
from swotviz.plotting.plot import Columns, Layers, Plot, styled
from swotviz.plotting.raster import MapPoints, shared_points
from swotviz.plotting.style import SHRINKS
from swotviz.plotting.viewport import UNIT_WINDOW, Screen, Viewport, Window
from swotviz.state.choices import feature_at, features_by_size, lake_labels, was_split
from swotviz.state.selection import choose_lake
from swotviz.state.session import Session
from swotviz.views.base import ONLY_NODES, Drawing, View, why_no_pixels

_TAIL = 0.005
"""The share of pixels at either end that the first view leaves out: a few stray heights would flatten the rest."""
_CLICK_RADIUS = 8
"""Screen pixels: how near to a lake a click must be."""
_FRAMING_SAMPLE = 10_000
"""Pixels: enough to find a region's extent by."""
_WHOLE_COLOUR = "#9ccbee"
_PART_COLOURS = np.array([style.ORANGE, "#44aa99", "#cc79a7", "#f0e442"])
"""The lakes that were split from one region take these in turn."""

HISTOGRAM_LEGEND = style.key("Otsu threshold", style.VERMILION, "solid") + style.key("Refused", style.MUTED, "dashed")
_LEGEND = (
    style.key("Lake", _WHOLE_COLOUR)
    + style.two_colour_key("Split by height", _PART_COLOURS[0], _PART_COLOURS[1])
    + style.key("Chosen", style.INK, "solid")
    + style.key("Prior", style.INK, "dotted")
    + style.key("River", style.GREY, "solid")
    + HISTOGRAM_LEGEND
)
_TOOLTIP = [
    ("Lake", "@label"),
    ("Height", "@height"),
    ("Caveats", "@caveats"),
]


class LakesChoices(NamedTuple):
    lake: int | None
    """A pixel of the chosen lake."""
    screen: Screen


class _Projected(NamedTuple):
    """A stage's record, and its polygons on the map."""

    record: Any
    shapes: np.ndarray


class LakesView(View):
    """The map of the lakes and the histogram. A click on the map chooses a lake."""

    needs = (LakePixels, LakeTables, Outlines)
    needs_pixels = True

    def __init__(self, session: Session) -> None:
        layers = {
            "rivers": paths(style.GREY, 1.5),
            "lakes": polygons(line_color=style.BLUE, line_width=0.4),
            "priors": paths(style.INK, 1, "dotted"),
            "chosen": paths(style.INK, 1.5),
        }
        self.map = Map("lakes", layers)
        self.map.hover(["lakes"], _TOOLTIP)
        self.map.figure.xaxis.ticker.desired_num_ticks = 4
        self.map.figure.on_event(Tap, self._tapped)
        self.histogram = histogram_plot()

        home = UNIT_WINDOW
        if session.pass_info.has_pixels:
            home = shared_points(session.cloud, MapPoints).extent
            self._rivers = path_columns(centrelines(session.cloud, session.rivers))
        self.viewport = Viewport(self.map.figure, home, self.refresh, square=True)
        self._projected: dict[type, _Projected] = {}
        pn.bind(self.map.show_basemap, session.param.basemap, watch=True)
        super().__init__(session, "Lakes", [self.map, self.histogram])

    def arrange(self) -> pn.viewable.Viewable:
        return pn.Row(
            _with_share(self.map, 2),
            _with_share(self.histogram, 1),
            sizing_mode="stretch_both",
            styles=SHRINKS,
        )

    def choices(self) -> LakesChoices:
        return LakesChoices(lake=self.session.lake, screen=self.viewport.screen)

    def subject(self) -> Any:
        return self.session.lake

    def frame(self, changed: set[str], first: bool) -> None:
        """Go to the chosen lake's whole region, so that the lakes split from it are seen with it."""
        session = self.session
        if "lake" not in changed or session.lake is None:
            return
        regions = session.run.get(Regions)
        region = regions.region[session.lake]
        if region < 0:
            return
        pixels = regions.pixels[region]
        step = 1 + len(pixels) // _FRAMING_SAMPLE
        x, y = project_pixels(session.cloud, pixels[::step])
        self.viewport.frame(Window.around(x, y, margin=0.15, least=1000))

    def draw(self, run: Run, choices: LakesChoices) -> Drawing:
        if len(features_by_size(run)) == 0:
            return Drawing(empty=why_no_lakes(run))
        layers = self._map_layers(run, choices)

        region = -1
        if choices.lake is not None:
            region = int(run.get(Regions).region[choices.lake])
        if region < 0:
            caption = "the chosen water no longer goes to lakes; choose another"
            return Drawing(layers=layers, caption=caption, legend=_LEGEND)

        layers |= histogram_layers(run, region)
        return Drawing(
            layers=layers,
            caption=_split_caption(run.get(HeightSplit), region),
            legend=_LEGEND,
            windows={self.histogram: histogram_window(layers)},
        )

    def click(self, x: float, y: float) -> None:
        """Choose the lake at or near this point of the map."""
        run = self.session.run
        if run is None or self._lacks_pixels():
            return
        radius = _CLICK_RADIUS * self.viewport.screen.resolution
        tree = shapely.STRtree(self._outlines(run))
        nearest = tree.query_nearest(shapely.Point(x, y), radius)
        if len(nearest):
            choose_lake(self.session, int(nearest[0]))

    def _tapped(self, event: Any) -> None:
        self.click(event.x, event.y)

    def _map_layers(self, run: Run, choices: LakesChoices) -> Layers:
        outlines = _in_view(self._outlines(run), choices.screen)
        priors = _in_view(self._prior_outlines(run), choices.screen)
        layers = {
            "rivers": self._rivers,
            "lakes": _lake_columns(run, outlines),
            "priors": path_columns(priors),
            "chosen": {},
        }
        feature = feature_at(run, choices.lake)
        if feature is not None:
            layers["chosen"] = path_columns(outlines[[feature]])
        return layers

    def _outlines(self, run: Run) -> np.ndarray:
        record = run.get(Outlines)
        return self._on_map(record, record.polygons)

    def _prior_outlines(self, run: Run) -> np.ndarray:
        record = run.get(PriorShapes)
        return self._on_map(record, record.lakes)

    def _on_map(self, record: Any, shapes: np.ndarray) -> np.ndarray:
        """A record's shapes on the map. They are projected when the record is new, and not at every zoom."""
        known = self._projected.get(type(record))
        if known is None or known.record is not record:
            projected = project_shapes(self.session.cloud, shapes)
            known = _Projected(record=record, shapes=projected)
            self._projected[type(record)] = known
        return known.shapes


def why_no_lakes(run: Run) -> str:
    """The message for a run that has no lake. It names the rules that removed the water."""
    if not run.get(PassInfo).has_pixels:
        return ONLY_NODES
    cloud = run.get(PixelCloud)
    if len(cloud) == 0:
        return why_no_pixels(cloud)

    n_bodies = len(run.get(HeightSplit).region)
    if n_bodies:
        opening = "Every water body was dropped"
        removals = run.get(Features).verdicts
    else:
        opening = "No pixel is left for lakes"
        removals = run.get(LakeSelection).verdicts
    causes = removals.causes() or "no pixel lies near the height of its lake"
    return f"{opening}: {causes}."


# The histogram


def histogram_plot(name: str = "histogram") -> Plot:
    """An empty histogram. It lies on its side, so that height goes up the page."""
    bars = hv.Rectangles([(0, 0, 1, 1)])
    layers = {
        "bars": styled(bars, color=style.BLUE, line_color=style.BLUE, line_width=1),
        "refused": styled(hv.HLines([0]), color=style.MUTED, line_width=1, line_dash="dashed"),
        "threshold": styled(hv.HLines([0]), color=style.VERMILION, line_width=2),
    }
    plot = Plot(name, layers, "Pixels in the region", "Height (m)")
    # The plot is narrow, so it has few ticks, and writes 1500 as 1.5k.
    plot.figure.xaxis.ticker.desired_num_ticks = 3
    plot.figure.xaxis.formatter = NumeralTickFormatter(format="0.[0]a")
    return plot


def histogram_layers(run: Run, region: int) -> Layers:
    """For `histogram_plot`: one region's heights, and the thresholds that the height split tried on it."""
    split = run.get(HeightSplit)
    histogram = split.histogram(region, run.get(PixelHeights))
    filled = histogram.counts > 0
    counts = histogram.counts[filled].astype(float)
    bars = {
        "left": np.zeros(len(counts)),
        "right": counts,
        "bottom": histogram.edges[:-1][filled],
        "top": histogram.edges[1:][filled],
    }

    tests = split.tests_of(region)
    threshold = tests["threshold"].to_numpy(float)
    passed = (tests["outcome"] == SplitOutcome.SPLIT).to_numpy(bool)
    # A threshold can pass its own test, and the region still end as one body.
    used = passed & (split.outcome[region] == SplitOutcome.SPLIT)
    return {
        "bars": bars,
        "threshold": {"y": threshold[used]},
        "refused": {"y": threshold[~used]},
    }


def histogram_window(layers: Layers) -> Window:
    """What a histogram shows first: all but the tails of its heights, and every threshold that was used."""
    bars = layers["bars"]
    counts = bars["right"]
    tail = _TAIL * counts.sum()
    at_or_below = np.cumsum(counts)
    at_or_above = np.cumsum(counts[::-1])[::-1]
    bulk = (at_or_below > tail) & (at_or_above > tail)

    thresholds = layers["threshold"]["y"]
    heights = np.concatenate([bars["bottom"][bulk], bars["top"][bulk], thresholds])
    around = Window.around(counts, heights, margin=0.12)
    return Window(
        left=0,
        right=1.08 * counts.max(initial=1),
        bottom=around.bottom,
        top=around.top,
    )


def _split_caption(split: HeightSplit, region: int) -> str:
    outcome = split.outcome[region]
    if outcome != SplitOutcome.SPLIT:
        return f"not split: {outcome}"
    n_bodies = np.count_nonzero(split.region == region)
    return f"the chosen region was split into {n_bodies} bodies"


# The map


def _with_share(plot: Plot, share: int) -> pn.Column:
    """The plot in a box that takes so many shares of its row's width."""
    styles = SHRINKS | {"flex": f"{share} 1 0"}
    return pn.Column(plot.pane, sizing_mode="stretch_both", styles=styles)


def _in_view(shapes: np.ndarray, screen: Screen) -> np.ndarray:
    """The shapes with no more detail than the screen shows, and None for those well out of sight."""
    # Twice the screen, so that a short drag finds its lakes already drawn.
    seen = screen.window
    window = seen.grown_to(2 * seen.width, 2 * seen.height)
    left, bottom, right, top = shapely.bounds(shapes).T
    near_in_x = (right >= window.left) & (left <= window.right)
    near_in_y = (top >= window.bottom) & (bottom <= window.top)
    near = near_in_x & near_in_y

    simple = np.full(len(shapes), None)
    tolerance = screen.resolution / 3
    simple[near] = shapely.simplify(shapes[near], tolerance, preserve_topology=False)
    # A lake smaller than a screen pixel is simplified to nothing. Its bounding box keeps it on the map.
    vanished = shapely.is_empty(simple)
    simple[vanished] = shapely.envelope(shapes[vanished])
    return simple


def _lake_columns(run: Run, outlines: np.ndarray) -> Columns:
    """The reported lakes that are in view, with their colours and the texts of their tooltips."""
    reported = lake_rows(run)
    in_view = np.flatnonzero(shapely.is_geometry(outlines))
    drawn = np.intersect1d(in_view, reported.index)
    rows = reported.loc[drawn].to_dict("records")

    columns = polygon_columns(outlines[drawn])
    columns["color"] = _feature_colours(run)[drawn].tolist()
    columns["label"] = list(lake_labels(run, drawn).values())
    columns["height"] = [str(height_of(row)) for row in rows]
    columns["caveats"] = [caveat_codes(row["caveats"]) for row in rows]
    return columns


def _feature_colours(run: Run) -> np.ndarray:
    # Features are in the order of their regions, so a search finds the first of each.
    region = run.get(Features).region
    first_of_region = np.searchsorted(region, region)
    place_in_region = np.arange(len(region)) - first_of_region
    as_part = _PART_COLOURS[place_in_region % len(_PART_COLOURS)]
    return np.where(was_split(run), as_part, _WHOLE_COLOUR)
