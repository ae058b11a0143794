"""Which node or lake owns each pixel."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from swot_pipeline.engine import Run, StageGraph
from swot_pipeline.lakes.linking import LakePixels
from swot_pipeline.lakes.stages import LAKE_STAGES
from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.model.priors import LakePriors, RiverPriors
from swot_pipeline.radar.heights import PixelHeights, pixel_heights
from swot_pipeline.rivers.assignment.assign import Assignment
from swot_pipeline.rivers.assignment.screening import WaterLabels
from swot_pipeline.rivers.stages import RIVER_STAGES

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
TABLES = ("nodes", "reaches", "lakes_obs", "lakes_prior", "lakes_unassigned")
GRAPH = StageGraph((pixel_heights, *RIVER_STAGES, *LAKE_STAGES))


def pixel_columns(run: Run) -> dict[str, Any]:
    """One array a field of `PIXEL_FIELDS`. Lake ids are categorical."""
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
    cloud = run.get(PixelCloud)
    attributes = {"grid": cloud.grid, "datum": cloud.datum, "tiles": [tile.path.name for tile in cloud.tiles]}
    return xr.Dataset(variables, attrs=attributes).set_coords(["longitude", "latitude"])
