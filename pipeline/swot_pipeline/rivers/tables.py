"""The node and reach products, put together from the records of the stages.

Nothing is measured here. The stages keep arrays over all the prior's nodes and reaches; this module gives them their
official field names, adds the last quality bits, blanks lakes and dams, and leaves out the reaches that are not
reported. `schema/rivers.py` describes every field.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from swot_pipeline.model import caveats
from swot_pipeline.model.caveats import Doubts, caveat_column
from swot_pipeline.model.inputs import PassInfo
from swot_pipeline.model.priors import RiverPriors
from swot_pipeline.rivers.caveats import NodeCaveats, ReachCaveats
from swot_pipeline.rivers.discharge.cross_sections import CrossSections
from swot_pipeline.rivers.discharge.estimates import Discharges
from swot_pipeline.rivers.nodes.aggregation import NodeAreas, NodeHeights, dark_fraction
from swot_pipeline.rivers.nodes.context import NodeContext
from swot_pipeline.rivers.nodes.quality import NodeQuality
from swot_pipeline.rivers.reaches.aggregation import ReachAreas, ReachContext
from swot_pipeline.rivers.reaches.heights import Profiles, ReachHeights
from swot_pipeline.rivers.reaches.outliers import Outliers
from swot_pipeline.rivers.reaches.quality import Blanking, ReachQuality, blanked
from swot_pipeline.schema.fields import EPOCH, Field, product_table, time_text
from swot_pipeline.schema.flags import Grade, RiverFlag, grade_of_flags
from swot_pipeline.schema.rivers import NODE_FIELDS, REACH_FIELDS
from swot_pipeline.settings.rivers import SystematicSettings
from swot_pipeline.uncertainty.totals import river_height_uncertainty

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
"""Product field: the prior's column that is copied into it, for nodes and reaches alike."""
_NODES_FROM_PRIOR = FROM_PRIOR | {"node_id": "node_id"}
_REACHES_FROM_PRIOR = FROM_PRIOR | {
    "p_lat": "latitude",
    "p_lon": "longitude",
    "p_low_slp": "low_slope_flag",
}


@dataclass(frozen=True, eq=False)
class NodeTable:
    table: gpd.GeoDataFrame


@dataclass(frozen=True, eq=False)
class ReachTable:
    table: gpd.GeoDataFrame


@dataclass(frozen=True, eq=False)
class PriorFields:
    """The product fields that come from the prior and from the file's header, whatever the settings."""

    nodes: Mapping[str, Any]
    reaches: Mapping[str, Any]


def node_table(
    priors: RiverPriors,
    given: PriorFields,
    heights: NodeHeights,
    areas: NodeAreas,
    context: NodeContext,
    quality: NodeQuality,
    outliers: Outliers,
    profiles: Profiles,
    blanking: Blanking,
    doubted: NodeCaveats,
    systematic: SystematicSettings,
) -> NodeTable:
    """The node product: a row for every node of a reported reach, observed or not."""
    reach = priors.node_reach
    on_lake = blanking.lake[reach] & quality.populated
    bits = quality.bits | outliers.outlier * RiverFlag.WSE_OUTLIER
    bits |= on_lake * RiverFlag.LAKE_FLAGGED

    length = priors.nodes["length"].to_numpy()
    measured = {
        "time_str": time_text(context["time"]),
        "lat_u": heights.latitude_error,
        "lon_u": heights.longitude_error,
        "wse": heights.wse,
        "wse_u": river_height_uncertainty(heights.random_error, systematic),
        "wse_r_u": heights.random_error,
        "width": areas.total / length,
        "width_u": areas.error / length,
        "area_total": areas.total,
        "area_tot_u": areas.error,
        "area_detct": areas.detected,
        "area_det_u": areas.error,
        "area_wse": areas.of_heights,
        "dark_frac": dark_fraction(areas.total, areas.detected),
        "node_q": grade_of_flags(bits),
        "node_q_b": bits,
        "n_good_pix": quality.height_pixels,
        "xovr_cal_q": quality.crossover,
    }
    measured |= _smoothed_heights(profiles, outliers, bits)
    measured = _with_doubts(measured, doubted.doubts, "node_q", quality.populated)

    columns = {**given.nodes, **context.fields, **measured}
    columns = blanked(columns, blanking.blanked[reach])
    # A node is drawn where the prior has it. Where its pixels were is in `lat` and `lon`.
    longitude = priors.nodes["longitude"].to_numpy()
    latitude = priors.nodes["latitude"].to_numpy()
    points = shapely.points(longitude, latitude)
    return NodeTable(_reported(columns, NODE_FIELDS, points, priors.reported[reach]))


def reach_table(
    priors: RiverPriors,
    given: PriorFields,
    heights: ReachHeights,
    areas: ReachAreas,
    context: ReachContext,
    quality: ReachQuality,
    sections: CrossSections,
    discharges: Discharges,
    blanking: Blanking,
    doubted: ReachCaveats,
) -> ReachTable:
    """The reach product: a row for every reported reach, observed or not."""
    on_lake = blanking.lake & quality.observed
    bits = quality.bits | on_lake * RiverFlag.LAKE_FLAGGED

    # A table of nodes may not show where a reach ends, and then no one can say that it was seen whole.
    extent_unknown = doubted.doubts.get(caveats.REACH_EXTENT_UNKNOWN, False)
    partial = np.where(extent_unknown & ~quality.partial, np.nan, quality.partial)

    measured = {
        # The attributes of these three records already have the product's names.
        **vars(heights),
        **vars(areas),
        **vars(sections),
        **discharges.fields,
        "time_str": time_text(context.fields["time"]),
        "reach_q": grade_of_flags(bits),
        "reach_q_b": bits,
        "partial_f": partial,
        "n_good_nod": quality.kept_nodes,
        "obs_frac_n": quality.kept_share,
        "xovr_cal_q": quality.crossover,
    }
    measured = _with_doubts(measured, doubted.doubts, "reach_q", quality.observed)

    columns = {**given.reaches, **context.fields, **measured}
    columns = blanked(columns, blanking.blanked)
    centrelines = np.asarray(priors.reaches.geometry)
    return ReachTable(_reported(columns, REACH_FIELDS, centrelines, priors.reported))


def prior_fields(pass_info: PassInfo, priors: RiverPriors) -> PriorFields:
    """Gather the fields that no setting changes. As a stage of their own, they are made once for all runs."""
    ice = _usual_ice(pass_info, priors)

    nodes = _copied(priors.nodes, _NODES_FROM_PRIOR)
    nodes["datum"] = pass_info.datum
    nodes["ice_clim_f"] = ice[priors.node_reach]

    reaches = _copied(priors.reaches, _REACHES_FROM_PRIOR)
    reaches["datum"] = pass_info.datum
    reaches["ice_clim_f"] = ice
    reaches["p_n_nodes"] = np.diff(priors.node_bounds)
    for side, ids in (("up", priors.upstream), ("dn", priors.downstream)):
        reaches[f"n_reach_{side}"] = (ids > 0).sum(axis=1)
        reaches[f"rch_id_{side}"] = [_id_list(slots) for slots in ids.tolist()]
    return PriorFields(nodes=nodes, reaches=reaches)


def _copied(table: pd.DataFrame, column_of: Mapping[str, str]) -> dict[str, Any]:
    return {field: table[column].to_numpy() for field, column in column_of.items()}


def _id_list(slots: list[int]) -> str:
    """A reach's neighbours on one side, as the product spells them.

    >>> _id_list([74266700251, 0])
    '74266700251, no_data'
    """
    return ", ".join(str(reach_id or "no_data") for reach_id in slots)


def _usual_ice(pass_info: PassInfo, priors: RiverPriors) -> np.ndarray:
    """`ice_clim_f`: whether each reach usually has ice on this day of the year."""
    if priors.ice is None or np.isnan(pass_info.start_time):
        return np.full(len(priors.reaches), np.nan)
    start = pd.Timestamp(EPOCH) + pd.Timedelta(seconds=pass_info.start_time)
    # As in the archive, the day of the year counts from 1 and the prior's days from 0.
    last_day = priors.ice.shape[1] - 1
    ice = priors.ice[:, min(start.day_of_year, last_day)]
    return np.where(ice >= 0, ice, np.nan)


def _smoothed_heights(profiles: Profiles, outliers: Outliers, bits: np.ndarray) -> dict[str, np.ndarray]:
    """The `wse_sm` fields: each node's height on its reach's profile, and the quality of that."""
    has_profile = np.isfinite(profiles.wse)
    # Where the profile only fills in a node, the faults of that node's own pixels do not touch it.
    profile_bits = np.select([outliers.kept, has_profile], [bits, RiverFlag.PARTIALLY_OBSERVED], bits)
    return {
        "wse_sm": profiles.wse,
        "wse_sm_u": profiles.error,
        "wse_sm_q": np.where(has_profile, grade_of_flags(profile_bits), int(Grade.BAD)),
        "wse_sm_q_b": np.where(has_profile, profile_bits, bits | RiverFlag.WSE_BAD),
    }


def _with_doubts(columns: dict[str, Any], doubts: Doubts, grade: str, observed: np.ndarray) -> dict[str, Any]:
    """The columns with `caveats`, and with null for each flag that would say "good" only for want of evidence."""
    graded_bad = observed & (columns[grade] == Grade.BAD)
    all_doubts = {**doubts, caveats.GRADED_BAD: graded_bad}
    changed = {"caveats": caveat_column(all_doubts, len(observed))}

    # A fault that we found ourselves still stands; but with no flags to read, finding none proves nothing.
    unscreened = doubts.get(caveats.UNSCREENED, False)
    for name in (grade, f"{grade}_b", "wse_sm_q", "wse_sm_q_b"):
        if name in columns:
            flag = columns[name]
            changed[name] = np.where(unscreened & (flag == 0), np.nan, flag)

    # Likewise, data that leave dark water out would seem to have none.
    dark_water_missed = doubts.get(caveats.DARK_WATER_MISSED, False)
    changed["dark_frac"] = np.where(dark_water_missed, np.nan, columns["dark_frac"])
    return columns | changed


def _reported(
    columns: dict[str, Any], fields: tuple[Field, ...], geometry: np.ndarray, rows: np.ndarray
) -> gpd.GeoDataFrame:
    """The product table of these rows. A column that is one value, like the datum, serves every row."""
    chosen = dict(columns)
    for name, values in columns.items():
        if np.ndim(values):
            chosen[name] = np.asarray(values)[rows]
    return product_table(chosen, fields, geometry[rows])
