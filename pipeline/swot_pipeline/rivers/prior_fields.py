"""The product fields that come from the prior and from the file's header, whatever the settings."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from swot_pipeline.cloud import PixelCloud
from swot_pipeline.io.fields import EPOCH
from swot_pipeline.priors import RiverPriors

FROM_PRIOR = {
    "reach_id": "reach_id",
    "river_name": "river_name",
    "p_wse": "wse",
    "p_wse_var": "wse_var",
    "p_width": "width",
    "p_wid_var": "width_var",
    "p_dist_out": "dist_out",
    "p_length": "length",
    "p_dam_id": "grod_id",
    "p_n_ch_max": "n_chan_max",
    "p_n_ch_mod": "n_chan_mod",
}


@dataclass(frozen=True, eq=False)
class PriorFields:
    nodes: Mapping[str, Any]
    reaches: Mapping[str, Any]


def prior_fields(cloud: PixelCloud, priors: RiverPriors) -> PriorFields:
    def copied(table: pd.DataFrame, **more: str) -> dict[str, Any]:
        columns = {field: table[column].to_numpy() for field, column in (FROM_PRIOR | more).items()}
        return columns | {"datum": cloud.datum}

    ice = _usual_ice(cloud, priors)
    nodes = copied(priors.nodes, node_id="node_id") | {"ice_clim_f": ice[priors.node_reach]}
    reaches = copied(priors.reaches, p_lat="latitude", p_lon="longitude", p_low_slp="low_slope_flag")
    reaches |= {"ice_clim_f": ice, "p_n_nodes": np.diff(priors.node_bounds)}
    for side, ids in (("up", priors.upstream), ("dn", priors.downstream)):
        reaches[f"n_reach_{side}"] = (ids > 0).sum(axis=1)
        reaches[f"rch_id_{side}"] = [", ".join(str(id_ or "no_data") for id_ in slots) for slots in ids.tolist()]
    return PriorFields(nodes, reaches)


def _usual_ice(cloud: PixelCloud, priors: RiverPriors) -> np.ndarray:
    """As in the archive, the day of the year counts from 1 and the prior's days from 0."""
    if priors.ice is None or not cloud.has("illumination_time") or not len(cloud):
        return np.full(len(priors.reaches), np.nan)
    start = pd.Timestamp(EPOCH) + pd.Timedelta(seconds=np.nanmin(cloud["illumination_time"]))
    ice = priors.ice[:, min(start.day_of_year, priors.ice.shape[1] - 1)]
    return np.where(ice >= 0, ice, np.nan)
