"""PIXCVec: an entry for every point of a pixel cloud, land included, in the order of its file."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from swot_pipeline.cloud import Tile
from swot_pipeline.errors import Notice
from swot_pipeline.io.kinds import Kind, kind_of
from swot_pipeline.io.netcdf import is_fill, open_netcdf, read_values
from swot_pipeline.io.official.granule import Granule
from swot_pipeline.io.official.netcdf import Variable, new_netcdf, write_variable
from swot_pipeline.io.official.rivers import PIXCVEC_RIVER

Entries = Mapping[str, Any]
"""Arrays over some points: their `pixc_index`, and any of the variables. Ids are categorical."""

_RADAR_INDICES = ("azimuth_index", "range_index")
PIXCVEC = (
    *(variable for variable in PIXCVEC_RIVER if variable.name.endswith((*_RADAR_INDICES, "_vectorproc"))),
    Variable("reach_id", "S11", "", "Owning reach"),
    Variable("node_id", "S14", "", "Owning node"),
    Variable("lake_id", "S10", "", "Prior lake"),
    Variable("obs_id", "S13", "", "Owning Obs or Unassigned feature"),
    Variable("ice_clim_f", "i1", "", "Usual ice on this day: 0 none, 1 uncertain, 2 full"),
    Variable("ice_dyn_f", "i1", "", "Observed ice: 0 none, 1 partial, 2 full"),
)


def write_pixcvec(folder: Path, granule: Granule, layers: Sequence[Entries]) -> tuple[Notice, ...]:
    """Start from fill and write each layer over those before it, wherever it has a value."""
    (tile,) = granule.tiles
    layers = (_stored_indices(tile), *layers)
    metadata = granule.attributes("PIXCVec", "River and lake pixels of one tile")
    metadata |= {"vertical_datum": "ellipsoid", "comment": None}
    notices = []
    with new_netcdf(granule.path(folder, "PIXCVec", ".nc"), metadata) as dataset:
        for variable in PIXCVEC:
            values = variable.blank(tile.points)
            for layer in layers:
                if variable.name in layer:
                    values = _overlaid(values, layer["pixc_index"], layer[variable.name])
            if values.dtype != variable.type:
                notices.append(_widened(variable))
            write_variable(dataset, variable, values)
    return tuple(notices)


def _overlaid(values: np.ndarray, points: np.ndarray, given: Any) -> np.ndarray:
    """Text is widened to hold the longest id."""
    known = ~pd.isna(given)
    if isinstance(given, pd.Categorical):
        used = given[known].remove_unused_categories()
        ids = np.array([str(name).encode() for name in used.categories], "S")
        values = values.astype(np.promote_types(values.dtype, ids.dtype), copy=False)
        values[points[known]] = ids[used.codes]
    else:
        values[points[known]] = given[known]
    return values


def _widened(variable: Variable) -> Notice:
    width = np.dtype(variable.type).itemsize
    message = f"In PIXCVec, {variable.name} is wider than the mission's {width} characters, to keep every id whole."
    return Notice("official_ids_widened", message, "note")


def _stored_indices(tile: Tile) -> Entries:
    """The radar indices of every point. The cloud has dropped the land, so they are read again from a NetCDF input."""
    entries = {"pixc_index": np.arange(tile.points, dtype=np.int32)}
    if kind_of(tile.path) is Kind.NETCDF:
        with open_netcdf(tile.path) as dataset:
            variables = dataset.groups.get("pixel_cloud", dataset).variables
            for name in _RADAR_INDICES:
                if name in variables and variables[name].shape == (tile.points,):
                    values = read_values(variables[name])
                    entries[name] = np.where(is_fill(variables[name], values), np.nan, values)
    return entries
