"""A run as plain data: every stage in one graph, the five product tables, and which feature owns each pixel.

Rivers are reported by reach, about 10 km long, and by node, every 200 m along a reach. Lakes are reported in three
tables: Obs has a row for each observed sheet of water that overlaps a known lake, Prior a row for each known lake, and
Unassigned a row for each sheet of water that overlaps none.
"""

from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd

from swot_pipeline.engine import Run, StageGraph
from swot_pipeline.lakes.linking import LakePixels
from swot_pipeline.lakes.stages import LAKE_STAGES
from swot_pipeline.lakes.tables import LakeTables
from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.model.inputs import PassInfo
from swot_pipeline.model.priors import LakePriors, RiverPriors
from swot_pipeline.radar.heights import PixelHeights, pixel_heights
from swot_pipeline.rivers.assignment.assign import Assignment
from swot_pipeline.rivers.assignment.screening import WaterLabels
from swot_pipeline.rivers.stages import RIVER_STAGES
from swot_pipeline.rivers.tables import NodeTable, ReachTable

if TYPE_CHECKING:
    import xarray as xr

PIXEL_FIELDS = {
    "tile": ("", "The input file: its place in the list of tiles"),
    "pixc_index": ("", "The point's row in that file, from 0"),
    "row": ("", "Azimuth line, or row of the ground grid"),
    "column": ("", "Range bin, or column of the ground grid"),
    "longitude": ("degrees_east", "As in the file"),
    "latitude": ("degrees_north", "As in the file"),
    "wse": ("m", "Height less geoid and tides"),
    "classification": ("", "PIXC class, 2 to 7"),
    "label": ("", "Region of connected water in the river segmentation; 0 is none"),
    "reach_id": ("", "Owning reach; 0 is none"),
    "node_id": ("", "Owning node; 0 is none"),
    "obs_id": ("", "Owning lake feature"),
    "lake_id": ("", "Its prior lake"),
}
"""The unit and meaning of each variable of `Result.pixels`."""
_PIXEL_TYPES = {
    "tile": np.uint16,
    "pixc_index": np.int32,
    "row": np.int32,
    "column": np.int32,
    "longitude": np.float64,
    "latitude": np.float64,
    "wse": np.float64,
    "classification": np.uint8,
    "label": np.int32,
    "reach_id": np.int64,
    "node_id": np.int64,
    "obs_id": object,
    "lake_id": object,
}
"""For the empty columns of a pass that has no pixels."""
TABLES = ("nodes", "reaches", "lakes_obs", "lakes_prior", "lakes_unassigned")
GRAPH = StageGraph((pixel_heights, *RIVER_STAGES, *LAKE_STAGES))


def product_tables(run: Run) -> dict[str, gpd.GeoDataFrame]:
    """The five tables, by the names in `TABLES`. They are the run's own, so a caller must not change them."""
    nodes = run.get(NodeTable)
    reaches = run.get(ReachTable)
    lakes = run.get(LakeTables)
    return {
        "nodes": nodes.table,
        "reaches": reaches.table,
        "lakes_obs": lakes.obs,
        "lakes_prior": lakes.prior,
        "lakes_unassigned": lakes.unassigned,
    }


def pixel_columns(run: Run) -> dict[str, Any]:
    """An array over the pixels for each field of `PIXEL_FIELDS`. Lake ids are categorical, to save memory."""
    if not run.get(PassInfo).has_pixels:
        return {name: np.zeros(0, dtype) for name, dtype in _PIXEL_TYPES.items()}
    cloud = run.get(PixelCloud)
    prior_nodes = run.get(RiverPriors).nodes
    prior_lakes = run.get(LakePriors).lakes
    lake_pixels = run.get(LakePixels)
    node_of_pixel = run.get(Assignment).node
    return {
        "tile": cloud["tile"],
        "pixc_index": cloud["pixc_index"],
        "row": cloud["row"],
        "column": cloud["column"],
        "longitude": cloud["longitude"],
        "latitude": cloud["latitude"],
        "wse": run.get(PixelHeights).wse,
        "classification": cloud["classification"],
        "label": run.get(WaterLabels).label,
        "reach_id": _river_ids(node_of_pixel, prior_nodes["reach_id"]),
        "node_id": _river_ids(node_of_pixel, prior_nodes["node_id"]),
        "obs_id": _lake_ids(lake_pixels.feature, lake_pixels.obs_ids),
        "lake_id": _lake_ids(lake_pixels.lake, prior_lakes["lake_id"]),
    }


def pixel_dataset(run: Run) -> "xr.Dataset":
    """The columns of `pixel_columns` with their units and meanings, as a dataset that the caller may change."""
    # xarray is slow to import, and the commands never come here.
    import xarray as xr

    variables = {}
    for name, values in pixel_columns(run).items():
        if isinstance(values, pd.Categorical):
            # A pixel in no lake has the code −1, which picks the empty text at the end.
            texts = np.append(values.categories.to_numpy(object), "")
            values = texts[values.codes]
        unit, meaning = PIXEL_FIELDS[name]
        description = {"long_name": meaning}
        if unit:
            description["units"] = unit
        variables[name] = ("points", values.copy(), description)

    pass_info = run.get(PassInfo)
    attributes = {
        "grid": run.get(PixelCloud).grid if pass_info.has_pixels else "slant",
        "datum": pass_info.datum,
        "tiles": [tile.path.name for tile in pass_info.tiles],
    }
    dataset = xr.Dataset(variables, attrs=attributes)
    return dataset.set_coords(["longitude", "latitude"])


def _river_ids(node_of_pixel: np.ndarray, id_of_node: pd.Series) -> np.ndarray:
    # A pixel in no river has the node −1, which picks the 0 at the end.
    ids = np.append(id_of_node.to_numpy(np.int64), 0)
    return ids[node_of_pixel]


def _lake_ids(lake_of_pixel: np.ndarray, id_of_lake: Any) -> pd.Categorical:
    ids = pd.Index(id_of_lake, dtype="string")
    return pd.Categorical.from_codes(lake_of_pixel, ids, validate=False)
