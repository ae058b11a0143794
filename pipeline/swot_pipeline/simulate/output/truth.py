"""The prior lakes of a scene, and writing them as a lake database.

Writing what the processor should find.
"""

from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from swot_pipeline.io.output.tables import write_csv
from swot_pipeline.simulate.geometry import Track
from swot_pipeline.simulate.instrument.measure import TileCut
from swot_pipeline.simulate.output.files import SimulatedFiles, write_geopackage
from swot_pipeline.simulate.output.sword import BASIN, TRUTH_NODE_COLUMNS, Network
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


def write_river_truth(files: SimulatedFiles, network: Network) -> None:
    network.nodes[TRUTH_NODE_COLUMNS].to_csv(files.truth_nodes, index=False)
    network.reaches.to_csv(files.truth_reaches, index=False)


def write_water_truth(files: SimulatedFiles, surface: Surface, priors: list[PriorLake], track: Track) -> None:
    waters = [body.water for body in surface.bodies]
    lakes = [body.source if isinstance(body.source, Lake) else None for body in surface.bodies]
    centre = track.to_degrees(shapely.get_coordinates(shapely.centroid(waters)))
    bodies = pd.DataFrame(
        {
            "body_id": np.arange(len(waters)),
            "kind": ["lake" if lake else "river" for lake in lakes],
            "wse": [lake.level if lake else np.nan for lake in lakes],
            "area_m2": shapely.area(waters),
            "lake_id": [";".join(p.lake_id for p in priors if p.body_id == body) for body in range(len(waters))],
        }
    )
    write_geopackage(files.truth_water, {"water": gpd.GeoDataFrame(bodies, geometry=track.to_map(waters), crs=4326)})
    described = bodies.assign(
        name=[lake.name if lake else "" for lake in lakes],
        lon=centre[:, 0],
        lat=centre[:, 1],
        n_islands=[shapely.get_num_interior_rings(shapely.get_parts(water)).sum() for water in waters],
    )
    write_csv(described[described.kind == "lake"].drop(columns="kind"), files.truth_lakes)


def write_pixel_truth(files: SimulatedFiles, tiles: list[TileCut]) -> None:
    pd.concat([_pixels(tile) for tile in tiles]).to_parquet(files.truth_pixels, index=False, use_dictionary=["tile"])


def _pixels(tile: TileCut) -> pd.DataFrame:
    image, place, pixels = tile.swath.image, tile.swath.true_place, tile.pixels
    return pd.DataFrame(
        {
            "tile": tile.name,
            "pixc_index": np.arange(pixels.stop - pixels.start, dtype=np.int32),
            "true_body": image.body[pixels].astype(np.int16),
            "true_wet": image.classification[pixels] >= 3,
            "true_lat": place.latitude[pixels],
            "true_lon": place.longitude[pixels],
            "true_height": image.height[pixels].astype(np.float32),
        }
    )
