"""Writing what the processor should find."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from swot_pipeline.io.csv_out import write_csv
from swot_pipeline.simulate.files import SimulatedFiles, write_geopackage
from swot_pipeline.simulate.geometry import Track
from swot_pipeline.simulate.lake_database import PriorLake
from swot_pipeline.simulate.network import TRUTH_NODE_COLUMNS, Network
from swot_pipeline.simulate.spec import Lake
from swot_pipeline.simulate.surface import Surface
from swot_pipeline.simulate.tiles import TileCut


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
