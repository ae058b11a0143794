"""The prior lakes of a scene, and writing them as a lake database."""

from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from swot_pipeline.simulate.files import write_geopackage
from swot_pipeline.simulate.geometry import Track
from swot_pipeline.simulate.network import BASIN
from swot_pipeline.simulate.spec import Lake
from swot_pipeline.simulate.surface import Surface

_BASIN_MARGIN = 5000.0
_BASIN_BEYOND = 60_000.0
_SHORE_SAMPLING = 100.0


@dataclass(frozen=True)
class PriorLake:
    lake_id: str
    outline: shapely.Geometry
    body_id: int | None
    """The water that it stands for; None if it is dry."""
    level: float
    name: str


def prior_lakes(surface: Surface) -> list[PriorLake]:
    """Numbered in the order of the scene's lakes, then of its dry lakes."""
    found: list[tuple[shapely.Geometry, int | None, float, str]] = []
    for body_id, body in enumerate(surface.bodies):
        if isinstance(lake := body.source, Lake):
            outlines = [body.water] if lake.priors is None else map(shapely.Polygon, lake.priors)
            found += [(outline, body_id, lake.level + lake.prior_level_error, lake.name) for outline in outlines]
    found += [(shapely.Polygon(outline), None, np.nan, "") for outline in surface.spec.dry_lakes]
    return [PriorLake(f"{BASIN}{number:06d}2", *lake) for number, lake in enumerate(found, 1)]


def write_lake_database(path: Path, lakes: list[PriorLake], surface: Surface, track: Track) -> None:
    outlines = [lake.outline for lake in lakes]
    everything = shapely.box(*shapely.total_bounds([*outlines, *(body.water for body in surface.bodies)]))
    basin = everything.buffer(_BASIN_MARGIN, join_style="mitre")
    ids = pd.array([lake.lake_id for lake in lakes], "string")
    centre = track.to_degrees(shapely.get_coordinates([outline.centroid for outline in outlines]))
    fields = {
        "lake_id": ids,
        "basin_id": pd.array([str(BASIN)] * len(lakes), "string"),
        "names": pd.array([lake.name or "no_data" for lake in lakes], "string"),
        "lon": centre[:, 0],
        "lat": centre[:, 1],
        "ref_wse": np.array([lake.level for lake in lakes]),
        "ref_wse_u": 0.1,
        "ref_area": np.array([outline.area / 1e6 for outline in outlines]),
        "ref_area_u": 0.01,
        "ds_t0": 0.0,
        "ice_clim_flag": 0,
        "ice_dyn_flag": 0,
    }
    layers = {
        "lake": (fields, outlines),
        "lake_influence": ({"lake_id": ids}, _influence_areas(outlines, basin)),
        # A real basin is far larger than a tile, and the reader warns of one that is not.
        "basin": ({"basin_id": [str(BASIN)]}, [basin.buffer(_BASIN_BEYOND, join_style="mitre")]),
    }
    tables = {
        name: gpd.GeoDataFrame(row, geometry=track.to_map(areas), crs=4326) for name, (row, areas) in layers.items()
    }
    write_geopackage(path, tables)


def _influence_areas(outlines: list[shapely.Geometry], basin: shapely.Polygon) -> list[shapely.Geometry]:
    """The part of the basin that is nearest to each lake: the Voronoi cells of points along its shore."""
    if len(outlines) < 2:
        return [basin] * len(outlines)
    # Just inside the shore, so that lakes which share one do not share points.
    shores = [outline.buffer(-0.01, join_style="bevel").simplify(10) for outline in outlines]
    points, lake = shapely.get_coordinates(shapely.segmentize(shores, _SHORE_SAMPLING), return_index=True)
    points, first = np.unique(points, axis=0, return_index=True)
    # The points of a round shore lie on one circle, where rounding would give cells that cross themselves.
    points += np.random.default_rng(0).uniform(-0.004, 0.004, points.shape)
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(points), extend_to=basin, ordered=True))
    return [shapely.union_all(cells[lake[first] == index]).intersection(basin) for index in range(len(outlines))]
