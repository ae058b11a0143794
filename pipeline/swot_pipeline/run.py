"""A run as plain data: every stage in one graph, the five product tables, and which feature owns each pixel."""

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
_PIXEL_TYPES = {
    **{"tile": np.uint16, "pixc_index": np.int32, "row": np.int32, "column": np.int32},
    **{"longitude": np.float64, "latitude": np.float64, "wse": np.float64, "classification": np.uint8},
    **{"label": np.int32, "reach_id": np.int64, "node_id": np.int64, "obs_id": object, "lake_id": object},
}
TABLES = ("nodes", "reaches", "lakes_obs", "lakes_prior", "lakes_unassigned")
GRAPH = StageGraph((pixel_heights, *RIVER_STAGES, *LAKE_STAGES))


def product_tables(run: Run) -> dict[str, gpd.GeoDataFrame]:
    """The five tables, by the names in `TABLES`. They are the run's own, so a caller must not change them."""
    nodes, reaches = run.get(NodeTable).table, run.get(ReachTable).table
    lakes = run.get(LakeTables)
    return dict(zip(TABLES, (nodes, reaches, lakes.obs, lakes.prior, lakes.unassigned), strict=True))


def pixel_columns(run: Run) -> dict[str, Any]:
    """One array a field of `PIXEL_FIELDS`. Lake ids are categorical."""
    if not run.get(PassInfo).has_pixels:
        return {name: np.zeros(0, kind) for name, kind in _PIXEL_TYPES.items()}
    cloud, nodes, lakes = run.get(PixelCloud), run.get(RiverPriors).nodes, run.get(LakePixels)
    node = run.get(Assignment).node
    found = {
        "wse": run.get(PixelHeights).wse,
        "label": run.get(WaterLabels).label,
        "reach_id": np.append(nodes["reach_id"].to_numpy(np.int64), 0)[node],
        "node_id": np.append(nodes["node_id"].to_numpy(np.int64), 0)[node],
        "obs_id": _categories(lakes.feature, lakes.obs_ids),
        "lake_id": _categories(lakes.lake, run.get(LakePriors).lakes["lake_id"]),
    }
    return {name: found[name] if name in found else cloud[name] for name in PIXEL_FIELDS}


def _categories(codes: np.ndarray, names: Any) -> pd.Categorical:
    return pd.Categorical.from_codes(codes, pd.Index(names, dtype="string"), validate=False)


def pixel_dataset(run: Run) -> "xr.Dataset":
    import xarray as xr

    variables = {}
    for name, values in pixel_columns(run).items():
        if isinstance(values, pd.Categorical):
            values = np.append(values.categories.to_numpy(object), "")[values.codes]
        unit, meaning = PIXEL_FIELDS[name]
        variables[name] = ("points", values.copy(), {"long_name": meaning} | ({"units": unit} if unit else {}))
    pass_info = run.get(PassInfo)
    attributes = {
        "grid": run.get(PixelCloud).grid if pass_info.has_pixels else "slant",
        "datum": pass_info.datum,
        "tiles": [tile.path.name for tile in pass_info.tiles],
    }
    return xr.Dataset(variables, attrs=attributes).set_coords(["longitude", "latitude"])
