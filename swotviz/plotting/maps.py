"""A `Plot` whose axes are longitude and latitude, and the kinds of layer that go on it.

The layers are GeoViews elements. Their data is projected beforehand, with `mercator.project`, so that Cartopy has
nothing to do and nothing to download.
"""

from collections.abc import Mapping
from typing import Any

import geoviews as gv
import geoviews.plotting.bokeh  # Registers the Bokeh backend.
import numpy as np
import shapely
from bokeh.models import AdaptiveTicker, CustomJSTickFormatter, WMTSTileSource
from bokeh.models.renderers.tile_renderer import TileRenderer
from cartopy.crs import GOOGLE_MERCATOR

from swot_pipeline.interface.stages import RiverPriors
from swotviz.plotting.mercator import METRES_PER_DEGREE, Anchor, project_nodes
from swotviz.plotting.plot import Columns, Plot, styled

_PLACEHOLDER_RING = [(0, 0), (9, 0), (9, 9), (0, 0)]
_LONGITUDE_LABEL = f"return String(+(((tick / {METRES_PER_DEGREE} + 540) % 360) - 180).toFixed(5)).replace('-', '−')"
"""JavaScript that turns a tick in map metres into degrees within ±180°."""


class Map(Plot):
    """A plot in map metres, with its axes labelled in degrees."""

    def __init__(self, name: str, layers: Mapping[str, Any]) -> None:
        super().__init__(name, layers, "Longitude (°E)", "Latitude (°N)")
        figure = self.figure
        # Bokeh's own Mercator ticks stop at 180°. Ours are at 1, 2 or 5 degrees times a power of ten.
        round_degrees = [step * METRES_PER_DEGREE / 1e5 for step in (1, 2, 5)]
        figure.xaxis.ticker = AdaptiveTicker(mantissas=round_degrees, desired_num_ticks=5)
        figure.xaxis.formatter = CustomJSTickFormatter(code=_LONGITUDE_LABEL)
        # Latitudes have many digits. Written upwards, they leave more room for the map.
        figure.yaxis.major_label_orientation = "vertical"
        figure.yaxis.ticker.desired_num_ticks = 4
        figure.min_border_left = 40

    def show_basemap(self, wanted: bool) -> None:
        """Put OpenStreetMap under the layers, or take it away. Nothing else in the app uses the network."""
        renderers = []
        if wanted:
            tiles = WMTSTileSource(url=gv.tile_sources.OSM.data, attribution="© OpenStreetMap contributors")
            renderers.append(TileRenderer(tile_source=tiles, alpha=0.5, level="image"))
        for renderer in self.figure.renderers:
            if not isinstance(renderer, TileRenderer):
                renderers.append(renderer)
        self.figure.renderers = renderers


def points(colour: str, size: float = 2, **options: Any) -> gv.Points:
    """A layer with columns x and y."""
    placeholder = gv.Points([(0, 0)], ["x", "y"], crs=GOOGLE_MERCATOR)
    return styled(placeholder, color=colour, size=size, **options)


def paths(colour: str, width: float = 1, dash: str = "solid") -> gv.Path:
    """A layer with the columns that `path_columns` gives."""
    placeholder = gv.Path([_PLACEHOLDER_RING], crs=GOOGLE_MERCATOR)
    return styled(placeholder, color=colour, line_width=width, line_dash=dash)


def path_columns(shapes: Any) -> Columns:
    """Lines, and the rings of polygons, as one path broken by NaN. That is far quicker to send than a path each.

    >>> path_columns([shapely.LineString([(0, 0), (1, 0)]), shapely.LineString([(5, 0), (6, 0)])])["xs"]
    [array([ 0.,  1., nan,  5.,  6.])]
    """
    parts = shapely.get_parts(shapes)
    is_line = shapely.get_dimensions(parts) == 1
    lines = np.append(parts[is_line], shapely.get_rings(parts))
    vertices, line_of_vertex = shapely.get_coordinates(lines, return_index=True)
    if len(vertices) == 0:
        return {}

    starts = np.flatnonzero(np.diff(line_of_vertex)) + 1
    broken = np.insert(vertices, starts, np.nan, axis=0)
    # The copy makes each column contiguous in memory, as it must be to be sent.
    x, y = broken.T.copy()
    return {"xs": [x], "ys": [y]}


def polygons(**options: Any) -> gv.Polygons:
    """A layer with the columns that `polygon_columns` gives, and a `color`."""
    # HoloViews chooses a glyph that can draw holes only if the placeholder has one.
    with_island = {
        "Longitude": [0, 9, 9],
        "Latitude": [0, 0, 9],
        "holes": [[[(6, 1), (8, 1), (8, 3)]]],
    }
    # It makes a column of the colour only if that varies.
    black = with_island | {"fill": "black"}
    white = with_island | {"fill": "white"}
    placeholder = gv.Polygons([black, white], vdims="fill", crs=GOOGLE_MERCATOR)
    return styled(placeholder, color="fill", **options)


def polygon_columns(shapes: np.ndarray) -> Columns:
    """A row for each shape, as Bokeh nests it: a list of its parts, each a list of its shore and then its islands."""
    xs = []
    ys = []
    for shape in shapes:
        parts = [_ring_coordinates(part) for part in shapely.get_parts(shape)]
        xs.append([_one_axis(rings, 0) for rings in parts])
        ys.append([_one_axis(rings, 1) for rings in parts])
    return {"xs": xs, "ys": ys}


def centrelines(anchor: Anchor, priors: RiverPriors) -> np.ndarray:
    """On the map, the line through the nodes of each reported reach whose nodes all have positions."""
    node_points = project_nodes(anchor, priors)
    lines = []
    for reach in np.flatnonzero(priors.reported).tolist():
        vertices = node_points[priors.nodes_of(reach)]
        if np.isfinite(vertices).all():
            lines.append(shapely.LineString(vertices))
    return np.array(lines, object)


def _ring_coordinates(polygon: shapely.Polygon) -> list[np.ndarray]:
    rings = shapely.get_rings(polygon)
    return [shapely.get_coordinates(ring) for ring in rings]


def _one_axis(rings: list[np.ndarray], axis: int) -> list[np.ndarray]:
    return [ring[:, axis].copy() for ring in rings]
