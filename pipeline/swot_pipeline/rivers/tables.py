"""The node and reach products, put together from the stages.

The product fields that come from the prior and from the file's header, whatever the settings.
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
from swot_pipeline.rivers.discharge.estimates import CrossSections, Discharges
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


def prior_fields(pass_info: PassInfo, priors: RiverPriors) -> PriorFields:
    def copied(table: pd.DataFrame, **more: str) -> dict[str, Any]:
        columns = {field: table[column].to_numpy() for field, column in (FROM_PRIOR | more).items()}
        return columns | {"datum": pass_info.datum}

    ice = _usual_ice(pass_info, priors)
    nodes = copied(priors.nodes, node_id="node_id") | {"ice_clim_f": ice[priors.node_reach]}
    reaches = copied(priors.reaches, p_lat="latitude", p_lon="longitude", p_low_slp="low_slope_flag")
    reaches |= {"ice_clim_f": ice, "p_n_nodes": np.diff(priors.node_bounds)}
    for side, ids in (("up", priors.upstream), ("dn", priors.downstream)):
        reaches[f"n_reach_{side}"] = (ids > 0).sum(axis=1)
        reaches[f"rch_id_{side}"] = [", ".join(str(id_ or "no_data") for id_ in slots) for slots in ids.tolist()]
    return PriorFields(nodes, reaches)


def _usual_ice(pass_info: PassInfo, priors: RiverPriors) -> np.ndarray:
    """As in the archive, the day of the year counts from 1 and the prior's days from 0."""
    if priors.ice is None or np.isnan(pass_info.start_time):
        return np.full(len(priors.reaches), np.nan)
    start = pd.Timestamp(EPOCH) + pd.Timedelta(seconds=pass_info.start_time)
    ice = priors.ice[:, min(start.day_of_year, priors.ice.shape[1] - 1)]
    return np.where(ice >= 0, ice, np.nan)


@dataclass(frozen=True, eq=False)
class NodeTable:
    table: gpd.GeoDataFrame


@dataclass(frozen=True, eq=False)
class ReachTable:
    table: gpd.GeoDataFrame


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
    length = priors.nodes["length"].to_numpy()
    bits = quality.bits | outliers.outlier * RiverFlag.WSE_OUTLIER
    bits |= (blanking.lake[priors.node_reach] & quality.populated) * RiverFlag.LAKE_FLAGGED
    smoothed_bits = np.select([outliers.kept, np.isfinite(profiles.wse)], [bits, RiverFlag.PARTIALLY_OBSERVED], bits)
    measured = {
        "time_str": time_text(context["time"]),
        "lat_u": heights.latitude_error,
        "lon_u": heights.longitude_error,
        "wse": heights.wse,
        "wse_u": np.hypot(heights.random_error, systematic.systematic_wse_error),
        "wse_r_u": heights.random_error,
        "wse_sm": profiles.wse,
        "wse_sm_u": profiles.error,
        "wse_sm_q": np.where(np.isfinite(profiles.wse), grade_of_flags(smoothed_bits), 3),
        "wse_sm_q_b": np.where(np.isfinite(profiles.wse), smoothed_bits, bits | RiverFlag.WSE_BAD),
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
    measured = _with_doubts(measured, doubted.doubts, "node_q", quality.populated)
    columns = blanked({**given.nodes, **context.fields, **measured}, blanking.blanked[priors.node_reach])
    points = shapely.points(priors.nodes["longitude"].to_numpy(), priors.nodes["latitude"].to_numpy())
    return NodeTable(_reported(columns, NODE_FIELDS, points, priors.reported[priors.node_reach]))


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
    bits = quality.bits | (blanking.lake & quality.observed) * RiverFlag.LAKE_FLAGGED
    flags = {
        "time_str": time_text(context.fields["time"]),
        "reach_q": grade_of_flags(bits),
        "reach_q_b": bits,
        "partial_f": quality.partial,
        "n_good_nod": quality.kept_nodes,
        "obs_frac_n": quality.kept_share,
        "xovr_cal_q": quality.crossover,
    }
    measured = {**vars(heights), **vars(areas), **vars(sections), **discharges.fields}
    measured = _with_doubts(measured | flags, doubted.doubts, "reach_q", quality.observed)
    extent_unknown = doubted.doubts.get(caveats.REACH_EXTENT_UNKNOWN, False)
    measured["partial_f"] = np.where(extent_unknown & ~quality.partial, np.nan, quality.partial)
    columns = blanked({**given.reaches, **context.fields, **measured}, blanking.blanked)
    return ReachTable(_reported(columns, REACH_FIELDS, np.asarray(priors.reaches.geometry), priors.reported))


def _with_doubts(columns: dict[str, Any], doubts: Doubts, grade: str, observed: np.ndarray) -> dict[str, Any]:
    """The columns with `caveats`, and with null for each flag that would say "good" only for want of evidence."""
    graded_bad = observed & (columns[grade] == Grade.BAD)
    changed = {"caveats": caveat_column({**doubts, caveats.GRADED_BAD: graded_bad}, len(observed))}

    # A fault that we found ourselves still stands; but with no flags to read, finding none proves nothing.
    unscreened = doubts.get(caveats.UNSCREENED, False)
    for name in (grade, f"{grade}_b", "wse_sm_q", "wse_sm_q_b"):
        if name in columns:
            changed[name] = np.where(unscreened & (columns[name] == 0), np.nan, columns[name])
    changed["dark_frac"] = np.where(doubts.get(caveats.DARK_WATER_MISSED, False), np.nan, columns["dark_frac"])
    return columns | changed


def _reported(
    columns: dict[str, Any], fields: tuple[Field, ...], geometry: np.ndarray, rows: np.ndarray
) -> gpd.GeoDataFrame:
    chosen = {name: np.asarray(values)[rows] if np.ndim(values) else values for name, values in columns.items()}
    return product_table(chosen, fields, geometry[rows])
