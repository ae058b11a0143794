"""One pass of a node table, as the records that the node stages would have made."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from swot_pipeline.errors import Notice
from swot_pipeline.io.node_network import Network
from swot_pipeline.rivers.flags import UNOBSERVED_NODE, Flag, combine
from swot_pipeline.rivers.node_areas import NodeAreas
from swot_pipeline.rivers.node_context import PLAIN_MEANS, WEIGHTED_MEANS, NodeContext
from swot_pipeline.rivers.node_heights import NodeHeights
from swot_pipeline.rivers.node_quality import NodeQuality

DEFAULT_NODE_ERROR = 0.1
"""Metres. The random error of every node of a pass that states none."""

_CONTEXT = (*WEIGHTED_MEANS, *PLAIN_MEANS, "lat", "lon", "node_dist", "xtrk_dist", "flow_angle")
_CONTEXT += ("rdr_sig0", "rdr_sig0_u")
_JUDGED_AGAIN = Flag.WSE_OUTLIER | Flag.LAKE_FLAGGED


@dataclass(frozen=True, eq=False)
class NodeRecords:
    heights: NodeHeights
    areas: NodeAreas
    context: NodeContext
    quality: NodeQuality


def node_records(rows: pd.DataFrame, network: Network) -> NodeRecords:
    """From the rows of one pass, at most one a node. A prior node with no row is unobserved."""
    nodes = network.priors.nodes[["reach_id", "node_id"]].merge(rows, how="left")
    length = network.frames.length
    total = np.where(nodes["area_total"].notna(), nodes["area_total"], nodes["width"] * length)
    area_error = np.where(nodes["area_tot_u"].notna(), nodes["area_tot_u"], nodes["width_u"] * length)
    areas = NodeAreas(total, _numbers(nodes["area_detct"]), _numbers(nodes["area_wse"]), area_error)

    error, notices = _random_error(nodes)
    if (nodes["node_q"].notna() & nodes["node_q_b"].isna()).any():
        message = (
            "The table has node_q without node_q_b. Grades 1 and 2 are carried as the geolocation bits; a node of "
            "grade 3 with a height may be only the archive's outlier, so it counts as suspect and is judged again."
        )
        notices.append(Notice("no_node_bits", message))
    heights = NodeHeights(
        _numbers(nodes["wse"]), error, _numbers(nodes["lat_u"]), _numbers(nodes["lon_u"]), tuple(notices)
    )
    quality = _quality(nodes, heights, areas)
    fields = {name: _numbers(nodes[name]) for name in _CONTEXT}
    fields["rdr_pol"] = nodes["rdr_pol"].to_numpy(object, na_value=None)
    context = NodeContext(fields, np.where(quality.populated, network.frames.chord, np.nan))
    return NodeRecords(heights, areas, context, quality)


def _numbers(column: pd.Series) -> np.ndarray:
    return column.to_numpy(np.float64, na_value=np.nan)


def _random_error(nodes: pd.DataFrame) -> tuple[np.ndarray, list[Notice]]:
    seen = nodes["wse"].notna()
    if (nodes["wse_r_u"] > 0).any() or not seen.any():
        return _numbers(nodes["wse_r_u"]), []
    if (nodes["wse_u"] > 0).any():
        message = "The nodes have no wse_r_u, so all of wse_u is taken as their random error."
        return _numbers(nodes["wse_u"]), [Notice("node_error_from_total", message)]
    message = f"The nodes have no uncertainties: each is given a random error of {DEFAULT_NODE_ERROR} m."
    return np.where(seen, DEFAULT_NODE_ERROR, np.nan), [Notice("default_node_error", message)]


def _quality(nodes: pd.DataFrame, heights: NodeHeights, areas: NodeAreas) -> NodeQuality:
    grade, stated = _numbers(nodes["node_q"]), _numbers(nodes["node_q_b"])
    no_height = np.isnan(heights.wse)
    implied = {
        Flag.GEOLOCATION_QUAL_SUSPECT: ((grade == 1) | (grade == 3)) & ~no_height,
        Flag.GEOLOCATION_QUAL_DEGRADED: grade == 2,
        Flag.WSE_BAD: ~heights.plausible,
        Flag.NO_WSE_OBSERVATIONS: no_height,
    }
    derived = np.where(no_height & np.isnan(areas.total), UNOBSERVED_NODE, combine(implied))
    bits = np.where(np.isnan(stated), derived, stated).astype(np.int32) & np.int32(~_JUDGED_AGAIN)
    return NodeQuality(bits, _numbers(nodes["xovr_cal_q"]), _numbers(nodes["n_good_pix"]))
