"""The node and reach products, put together from the stages."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from swot_pipeline import caveats
from swot_pipeline.caveats import Doubts, caveat_column
from swot_pipeline.io.fields import Field, product_table, time_text
from swot_pipeline.io.river_fields import NODE_FIELDS, REACH_FIELDS
from swot_pipeline.priors import RiverPriors
from swot_pipeline.rivers.blanking import Blanking, blanked
from swot_pipeline.rivers.caveats import NodeDoubts, ReachDoubts
from swot_pipeline.rivers.cross_section import CrossSections
from swot_pipeline.rivers.discharge import Discharges
from swot_pipeline.rivers.flags import Flag, summary
from swot_pipeline.rivers.node_areas import NodeAreas, dark_fraction
from swot_pipeline.rivers.node_context import NodeContext
from swot_pipeline.rivers.node_heights import NodeHeights
from swot_pipeline.rivers.node_quality import NodeQuality
from swot_pipeline.rivers.outliers import Outliers
from swot_pipeline.rivers.prior_fields import PriorFields
from swot_pipeline.rivers.profile import Profiles
from swot_pipeline.rivers.reach_areas import ReachAreas
from swot_pipeline.rivers.reach_context import ReachContext
from swot_pipeline.rivers.reach_heights import ReachHeights
from swot_pipeline.rivers.reach_quality import ReachQuality
from swot_pipeline.rivers.screen import State
from swot_pipeline.settings.rivers import SystematicSettings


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
    doubted: NodeDoubts,
    systematic: SystematicSettings,
) -> NodeTable:
    length = priors.nodes["length"].to_numpy()
    bits = quality.bits | outliers.outlier * Flag.WSE_OUTLIER
    bits |= (blanking.lake[priors.node_reach] & quality.populated) * Flag.LAKE_FLAGGED
    smoothed_bits = np.select([outliers.kept, np.isfinite(profiles.wse)], [bits, Flag.PARTIALLY_OBSERVED], bits)
    measured = {
        "time_str": time_text(context["time"]),
        "lat_u": heights.latitude_error,
        "lon_u": heights.longitude_error,
        "wse": heights.wse,
        "wse_u": np.hypot(heights.random_error, systematic.systematic_wse_error),
        "wse_r_u": heights.random_error,
        "wse_sm": profiles.wse,
        "wse_sm_u": profiles.error,
        "wse_sm_q": np.where(np.isfinite(profiles.wse), summary(smoothed_bits), 3),
        "wse_sm_q_b": np.where(np.isfinite(profiles.wse), smoothed_bits, bits | Flag.WSE_BAD),
        "width": areas.total / length,
        "width_u": areas.error / length,
        "area_total": areas.total,
        "area_tot_u": areas.error,
        "area_detct": areas.detected,
        "area_det_u": areas.error,
        "area_wse": areas.of_heights,
        "dark_frac": dark_fraction(areas.total, areas.detected),
        "node_q": summary(bits),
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
    doubted: ReachDoubts,
) -> ReachTable:
    bits = quality.bits | (blanking.lake & quality.observed) * Flag.LAKE_FLAGGED
    flags = {
        "time_str": time_text(context.fields["time"]),
        "reach_q": summary(bits),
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
    graded_bad = observed & (columns[grade] == State.BAD)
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
