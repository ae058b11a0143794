"""Writing a scene's truth, which the processor should find, and the prior lake database that is made from it.

The lake database (PLD) has an outline for each known lake. It also gives each an *influence area*: the ground that is
nearer to that lake than to any other.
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
"""Metres beyond the water to which influence areas extend."""
_BASIN_BEYOND = 60_000.0
"""Metres by which the basin extends beyond those."""
_SHORE_SAMPLING = 100.0
"""Metres between the points of a shore from which influence areas are drawn."""


@dataclass(frozen=True)
class PriorLake:
    """One record of the lake database, in the scene's frame."""

    lake_id: str
    outline: shapely.Geometry
    body_id: int | None
    """The water that it stands for; None if it is dry."""
    level: float
    name: str


def prior_lakes(surface: Surface) -> list[PriorLake]:
    """The database's lakes, numbered in the order of the scene's lakes, then of its dry lakes."""
    priors: list[PriorLake] = []

    def add(outline: shapely.Geometry, body_id: int | None, level: float, name: str) -> None:
        # An id is the basin, a number of six digits, and 2 for a lake that is not on a river.
        lake_id = f"{BASIN}{len(priors) + 1:06d}2"
        priors.append(PriorLake(lake_id=lake_id, outline=outline, body_id=body_id, level=level, name=name))

    for body_id, body in enumerate(surface.bodies):
        lake = body.source
        if not isinstance(lake, Lake):
            continue
        outlines = [body.water]
        if lake.priors is not None:
            outlines = [shapely.Polygon(prior) for prior in lake.priors]
        for outline in outlines:
            add(outline, body_id, lake.level + lake.prior_level_error, lake.name)
    for dry in surface.spec.dry_lakes:
        add(shapely.Polygon(dry), body_id=None, level=np.nan, name="")
    return priors


def write_lake_database(path: Path, lakes: list[PriorLake], surface: Surface, track: Track) -> None:
    """Write the database's three layers: lakes, their influence areas, and the basin."""
    outlines = [lake.outline for lake in lakes]
    waters = [body.water for body in surface.bodies]
    everything = shapely.box(*shapely.total_bounds(outlines + waters))
    surroundings = everything.buffer(_BASIN_MARGIN, join_style="mitre")
    # A real basin is far larger than a tile, and the reader warns of one that is not.
    basin = surroundings.buffer(_BASIN_BEYOND, join_style="mitre")

    ids = pd.array([lake.lake_id for lake in lakes], "string")
    centroids = [outline.centroid for outline in outlines]
    centre = track.to_degrees(shapely.get_coordinates(centroids))
    fields = {
        "lake_id": ids,
        "basin_id": pd.array([str(BASIN)] * len(lakes), "string"),
        "names": pd.array([lake.name or "no_data" for lake in lakes], "string"),
        "lon": centre[:, 0],
        "lat": centre[:, 1],
        "ref_wse": np.array([lake.level for lake in lakes]),
        "ref_wse_u": 0.1,
        "ref_area": np.array([outline.area / 1e6 for outline in outlines]),  # km²
        "ref_area_u": 0.01,
        "ds_t0": 0.0,
        "ice_clim_flag": 0,
        "ice_dyn_flag": 0,
    }
    layers = {
        "lake": _layer(fields, outlines, track),
        "lake_influence": _layer({"lake_id": ids}, _influence_areas(outlines, surroundings), track),
        "basin": _layer({"basin_id": [str(BASIN)]}, [basin], track),
    }
    write_geopackage(path, layers)


def _layer(fields: dict | pd.DataFrame, areas: list[shapely.Geometry], track: Track) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(fields, geometry=track.to_map(areas), crs=4326)


def _influence_areas(outlines: list[shapely.Geometry], extent: shapely.Polygon) -> list[shapely.Geometry]:
    """The part of the extent that is nearest to each lake: the Voronoi cells of points along its shore."""
    if len(outlines) < 2:
        return [extent] * len(outlines)
    # Just inside the shore, so that lakes which share one do not share points.
    shores = [outline.buffer(-0.01, join_style="bevel").simplify(10) for outline in outlines]
    sampled = shapely.segmentize(shores, _SHORE_SAMPLING)
    points, lake = shapely.get_coordinates(sampled, return_index=True)
    points, first = np.unique(points, axis=0, return_index=True)
    lake = lake[first]

    # The points of a round shore lie on one circle, where rounding would give cells that cross themselves.
    points += np.random.default_rng(0).uniform(-0.004, 0.004, points.shape)
    diagram = shapely.voronoi_polygons(shapely.multipoints(points), extend_to=extent, ordered=True)
    cells = shapely.get_parts(diagram)
    areas = []
    for index in range(len(outlines)):
        nearest = shapely.union_all(cells[lake == index])
        areas.append(nearest.intersection(extent))
    return areas


def write_river_truth(files: SimulatedFiles, network: Network) -> None:
    """Write the tables of true nodes and reaches."""
    network.nodes[TRUTH_NODE_COLUMNS].to_csv(files.truth_nodes, index=False)
    network.reaches.to_csv(files.truth_reaches, index=False)


def write_water_truth(files: SimulatedFiles, surface: Surface, priors: list[PriorLake], track: Track) -> None:
    """Write the true outline of every body, and the table of true lakes."""
    waters = [body.water for body in surface.bodies]
    centre = track.to_degrees(shapely.get_coordinates(shapely.centroid(waters)))
    rows = []
    for body_id, body in enumerate(surface.bodies):
        lake = body.source if isinstance(body.source, Lake) else None
        # One body may lie under several prior lakes, or under none.
        prior_ids = [prior.lake_id for prior in priors if prior.body_id == body_id]
        row = {
            "body_id": body_id,
            "kind": "lake" if lake else "river",
            "wse": lake.level if lake else np.nan,
            "area_m2": body.water.area,
            "lake_id": ";".join(prior_ids),
            "name": lake.name if lake else "",
            "lon": centre[body_id, 0],
            "lat": centre[body_id, 1],
            "n_islands": shapely.get_num_interior_rings(shapely.get_parts(body.water)).sum(),
        }
        rows.append(row)
    bodies = pd.DataFrame(rows)

    fields = bodies[["body_id", "kind", "wse", "area_m2", "lake_id"]]
    write_geopackage(files.truth_water, {"water": _layer(fields, waters, track)})
    lakes = bodies[bodies.kind == "lake"]
    write_csv(lakes.drop(columns="kind"), files.truth_lakes)


def write_pixel_truth(files: SimulatedFiles, tiles: list[TileCut]) -> None:
    """Write where each pixel truly is, and which body it shows."""
    table = pd.concat([_pixels(tile) for tile in tiles])
    table.to_parquet(files.truth_pixels, index=False, use_dictionary=["tile"])


def _pixels(tile: TileCut) -> pd.DataFrame:
    image = tile.swath.image
    place = tile.swath.true_place
    pixels = tile.pixels
    return pd.DataFrame(
        {
            "tile": tile.name,
            "pixc_index": np.arange(pixels.stop - pixels.start, dtype=np.int32),
            "true_body": image.body[pixels].astype(np.int16),
            "true_wet": image.classification[pixels] >= 3,  # the classes of water
            "true_lat": place.latitude[pixels],
            "true_lon": place.longitude[pixels],
            "true_height": image.height[pixels].astype(np.float32),
        }
    )
