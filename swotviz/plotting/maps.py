"""GeoViews maps. Their data is projected beforehand, so that Cartopy has nothing to do and nothing to download."""

from collections.abc import Mapping
from typing import Any

import geoviews as gv
import geoviews.plotting.bokeh  # Registers the Bokeh backend.
import numpy as np
import shapely
from bokeh.models import AdaptiveTicker, CustomJSTickFormatter, WMTSTileSource
from bokeh.models.renderers.tile_renderer import TileRenderer
from cartopy.crs import GOOGLE_MERCATOR

from swot_pipeline.interface.stages import PixelCloud, RiverPriors
from swotviz.plotting.mercator import METRES_PER_DEGREE, project
from swotviz.plotting.plot import Columns, Plot, styled

_RING = [(0, 0), (9, 0), (9, 9), (0, 0)]
_LONGITUDE = f"return String(+(((tick / {METRES_PER_DEGREE} + 540) % 360) - 180).toFixed(5)).replace('-', '−')"


def paths(colour: str, width: float = 1, dash: str = "solid") -> gv.Path:
    """A layer with the columns that `path_columns` gives."""
    return styled(gv.Path([_RING], crs=GOOGLE_MERCATOR), color=colour, line_width=width, line_dash=dash)


def points(colour: str, size: float = 2, **options: Any) -> gv.Points:
    """A layer with columns x and y."""
    return styled(gv.Points([(0, 0)], ["x", "y"], crs=GOOGLE_MERCATOR), color=colour, size=size, **options)


def polygons(**options: Any) -> gv.Polygons:
    """A layer with the columns that `polygon_columns` gives, and a `color`."""
    with_island = {"Longitude": [0, 9, 9], "Latitude": [0, 0, 9], "holes": [[[(6, 1), (8, 1), (8, 3)]]]}
    # HoloViews makes a column of the colour only if it varies.
    placeholders = [with_island | {"fill": colour} for colour in ("black", "white")]
    return styled(gv.Polygons(placeholders, vdims="fill", crs=GOOGLE_MERCATOR), color="fill", **options)


def path_columns(shapes: Any) -> Columns:
    """Lines, or the rings of polygons, as one path broken by NaN: far quicker to send than a path each."""
    parts = shapely.get_parts(shapes)
    lines = np.append(parts[shapely.get_dimensions(parts) == 1], shapely.get_rings(parts))
    points, line = shapely.get_coordinates(lines, return_index=True)
    x, y = np.insert(points, np.flatnonzero(np.diff(line)) + 1, np.nan, axis=0).T.copy()
    return {"xs": [x], "ys": [y]} if len(x) else {}


def polygon_columns(shapes: np.ndarray) -> Columns:
    """A row a shape: its parts, each a shore and then its islands."""
    rings = [[shapely.get_rings(part) for part in shapely.get_parts(shape)] for shape in shapes]
    points = [[[shapely.get_coordinates(ring) for ring in part] for part in shape] for shape in rings]
    return {
        name: [[[ring[:, axis].copy() for ring in part] for part in shape] for shape in points]
        for axis, name in enumerate(("xs", "ys"))
    }


def centrelines(cloud: PixelCloud | RiverPriors, priors: RiverPriors) -> np.ndarray:
    """The line through the nodes of each reported reach whose nodes have positions."""
    points = np.column_stack(project(cloud, priors.nodes["longitude"], priors.nodes["latitude"]))
    lines = (points[priors.nodes_of(reach)] for reach in np.flatnonzero(priors.reported).tolist())
    return np.array([shapely.LineString(line) for line in lines if np.isfinite(line).all()], object)


class Map(Plot):
    def __init__(self, name: str, layers: Mapping[str, Any]) -> None:
        super().__init__(name, layers, "Longitude (°E)", "Latitude (°N)")
        # Bokeh's own Mercator ticks stop at 180°.
        round_degrees = [step * METRES_PER_DEGREE / 1e5 for step in (1, 2, 5)]
        self.figure.xaxis.ticker = AdaptiveTicker(mantissas=round_degrees, desired_num_ticks=5)
        self.figure.xaxis.formatter = CustomJSTickFormatter(code=_LONGITUDE)
        self.figure.yaxis.major_label_orientation = "vertical"
        self.figure.yaxis.ticker.desired_num_ticks = 4
        self.figure.min_border_left = 40

    def show_basemap(self, wanted: bool) -> None:
        """The only thing in the app that uses the network."""
        renderers = [renderer for renderer in self.figure.renderers if not isinstance(renderer, TileRenderer)]
        if wanted:
            tiles = WMTSTileSource(url=gv.tile_sources.OSM.data, attribution="© OpenStreetMap contributors")
            renderers.insert(0, TileRenderer(tile_source=tiles, alpha=0.5, level="image"))
        self.figure.renderers = renderers
