"""One pass of a node table, as the records that the node stages would have made."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from swot_pipeline.errors import Notice
from swot_pipeline.model import caveats
from swot_pipeline.model.priors import RiverPriors
from swot_pipeline.rivers.caveats import NodeCaveats
from swot_pipeline.rivers.frames import NodeFrames
from swot_pipeline.rivers.nodes.aggregation import VALID_WSE, NodeAreas, NodeHeights
from swot_pipeline.rivers.nodes.context import PLAIN_MEANS, WEIGHTED_MEANS, NodeContext
from swot_pipeline.rivers.nodes.quality import NodeQuality
from swot_pipeline.schema.flags import UNOBSERVED_NODE, Grade, RiverFlag, combine_flags, grade_of_flags

DEFAULT_NODE_ERROR = 0.1
"""Metres. The random error of every node of a pass that states none."""
_CONTEXT = (*WEIGHTED_MEANS, *PLAIN_MEANS, "lat", "lon", "node_dist", "xtrk_dist", "flow_angle")
_SET_BY_LATER_STAGES = RiverFlag.WSE_OUTLIER | RiverFlag.LAKE_FLAGGED
"""Outliers are judged again. The lake bit comes back through the prior, to every node of the reach."""
_LARGEST_WORD = 2 * RiverFlag.NO_OBSERVATIONS - 1
_LONGEST_JUMP = 600.0
"""Metres. A measured node can lie a few hundred metres from its place on a wide river."""
_WILD = 3.0
"""Metres: twice the archive's threshold. Its outliers this far from the nodes that it accepted are beyond doubt."""


@dataclass(frozen=True, eq=False)
class NodeNetwork:
    priors: RiverPriors
    """Unlike any other prior's, its nodes may have no position."""
    frames: NodeFrames
    """Flow distance spans the nodes that the table lacks. Without positions the river is laid out straight."""
    extent_known: np.ndarray
    """For each reach, whether the table shows where it ends."""


_CONTEXT += ("rdr_sig0", "rdr_sig0_u")


@dataclass(frozen=True, eq=False)
class GradedHeights(NodeHeights):
    """Heights that their source has graded already."""

    graded_bad: np.ndarray = field(kw_only=True)
    """These keep their height in the table, and enter no fit."""

    @property
    def valid(self) -> np.ndarray:
        return super().valid & ~self.graded_bad


def node_records(rows: pd.DataFrame, network: NodeNetwork, datum: str) -> dict[type, object]:
    """Each record under its type, from the rows of one pass. A prior node with no row is unobserved."""
    nodes = network.priors.nodes[["reach_id", "node_id"]].merge(rows, how="left")
    nodes["node_q"] = nodes["node_q"].where(nodes["node_q"] >= 0)
    nodes["node_q_b"] = nodes["node_q_b"].where(nodes["node_q_b"].between(0, _LARGEST_WORD))
    length = network.frames.length
    total = np.where(nodes["area_total"].notna(), nodes["area_total"], nodes["width"] * length)
    area_error = np.where(nodes["area_tot_u"].notna(), nodes["area_tot_u"], nodes["width_u"] * length)
    areas = NodeAreas(total, _numbers(nodes["area_detct"]), _numbers(nodes["area_wse"]), area_error)

    bits = _quality_bits(nodes, areas) | combine_flags({RiverFlag.WSE_BAD: _wild_outliers(nodes, network)})
    quality = NodeQuality(bits, _numbers(nodes["xovr_cal_q"]), _numbers(nodes["n_good_pix"]))
    error, notices = _random_error(nodes)
    heights = GradedHeights(
        wse=_numbers(nodes["wse"]),
        random_error=error,
        latitude_error=_numbers(nodes["lat_u"]),
        longitude_error=_numbers(nodes["lon_u"]),
        notices=(*notices, *_flag_notices(nodes, quality)),
        graded_bad=quality.grade == Grade.BAD,
    )
    fields = {name: _numbers(nodes[name]) for name in _CONTEXT}
    fields["rdr_pol"] = nodes["rdr_pol"].to_numpy(object, na_value=None)
    context = NodeContext(fields, np.where(quality.populated, network.frames.chord, np.nan))
    doubts = _doubts(nodes, network, quality, datum)
    return {NodeHeights: heights, NodeAreas: areas, NodeContext: context, NodeQuality: quality, NodeCaveats: doubts}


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


def _quality_bits(nodes: pd.DataFrame, areas: NodeAreas) -> np.ndarray:
    """The source's bits, or bits that stand for its grade. A node is never graded better than its source did.

    The one exception is a node whose bits show that it is bad only as an outlier, since that test is ours to repeat.
    """
    wse, grade = _numbers(nodes["wse"]), _numbers(nodes["node_q"])
    stated = nodes["node_q_b"].fillna(0).to_numpy(np.int32)
    unexplained = grade > grade_of_flags(stated)
    bad_without_reason = unexplained & (grade >= Grade.BAD)
    plausible = (wse > VALID_WSE[0]) & (wse < VALID_WSE[1])
    implied = {
        RiverFlag.GEOLOCATION_QUAL_SUSPECT: unexplained & (grade == Grade.SUSPECT),
        RiverFlag.GEOLOCATION_QUAL_DEGRADED: unexplained & (grade == Grade.DEGRADED),
        # With no reason given, neither the height nor the area can be trusted.
        RiverFlag.CLASSIFICATION_QUAL_DEGRADED: bad_without_reason,
        RiverFlag.WSE_BAD: bad_without_reason | ~plausible,
        RiverFlag.NO_WSE_OBSERVATIONS: np.isnan(wse),
    }
    bits = (stated | combine_flags(implied)) & np.int32(~_SET_BY_LATER_STAGES)
    unobserved = np.isnan(wse) & np.isnan(areas.total) & nodes["node_q_b"].isna().to_numpy()
    return np.where(unobserved, np.int32(UNOBSERVED_NODE), bits)


def _wild_outliers(nodes: pd.DataFrame, network: NodeNetwork) -> np.ndarray:
    """The archive's outliers that stay bad, since a run of them at the end of a reach would drag our fit along.

    The archive judged them with the next reaches in view, which a table often lacks. Our own tables, which are those
    with caveats, are judged again in full, so that the same settings give the same reaches.
    """
    bits, wse = nodes["node_q_b"].fillna(0).to_numpy(np.int32), _numbers(nodes["wse"])
    rejected = (bits & RiverFlag.WSE_OUTLIER != 0) & nodes["caveats"].isna().to_numpy()
    accepted = (bits < RiverFlag.WSE_OUTLIER) & np.isfinite(wse)
    wild = np.zeros(len(nodes), bool)
    for reach in np.unique(network.priors.node_reach[rejected]):
        own = network.priors.nodes_of(reach)
        distance, heights, trusted = network.frames.flow_distance[own], wse[own], accepted[own]
        if trusted.any():
            expected = np.interp(distance, distance[trusted], heights[trusted])
            wild[own] = rejected[own] & (np.abs(heights - expected) > _WILD)
    return wild


def _flag_notices(nodes: pd.DataFrame, quality: NodeQuality) -> list[Notice]:
    notices = []
    has_height = nodes["wse"].notna()
    if (has_height & nodes["node_q"].notna() & nodes["node_q_b"].isna()).any():
        message = (
            "The table has node_q without node_q_b. Grades 1 and 2 are carried as the geolocation bits, and a node of "
            "grade 3 stays bad, as wse_bad and classification_qual_degraded, and enters no fit."
        )
        notices.append(Notice("no_node_bits", message, "note"))
    if (has_height & _ungraded(nodes)).any():
        message = "Heights with neither node_q nor node_q_b are all used, so only the outlier test can catch a bad one."
        notices.append(Notice("no_node_flags", message))
    was_outlier = nodes["node_q_b"].fillna(0).to_numpy(np.int32) & RiverFlag.WSE_OUTLIER != 0
    if (was_outlier & (quality.grade < Grade.BAD)).any():
        message = "Nodes that the source graded bad only as outliers are judged again, and may be kept."
        notices.append(Notice("outliers_judged_again", message, "note"))
    return notices


def _ungraded(nodes: pd.DataFrame) -> np.ndarray:
    return (nodes["node_q"].isna() & nodes["node_q_b"].isna()).to_numpy()


def _out_of_order(network: NodeNetwork) -> np.ndarray:
    """All the nodes of each reach in which two neighbours by id are much farther apart than the river is long."""
    reach = network.priors.node_reach
    straight, along_river = np.diff(network.frames.chord), np.diff(network.frames.flow_distance)
    jumps = (np.diff(reach) == 0) & (straight > along_river + _LONGEST_JUMP)
    return np.isin(reach, reach[1:][jumps])


def _doubts(nodes: pd.DataFrame, network: NodeNetwork, quality: NodeQuality, datum: str) -> NodeCaveats:
    """What the table leaves unsaid, and the caveats that it carries from the run that made it."""
    states_error = (nodes["wse_r_u"] > 0).any() or (nodes["wse_u"] > 0).any()
    doubts = {
        caveats.ASSUMED_UNCERTAINTY: nodes["wse"].notna().to_numpy() & (not states_error),
        caveats.REACH_EXTENT_UNKNOWN: ~network.extent_known[network.priors.node_reach],
        caveats.NODES_OUT_OF_ORDER: _out_of_order(network),
        caveats.UNSCREENED: _ungraded(nodes),
        caveats.NO_GEOID: np.full(len(nodes), datum == "ellipsoid"),
    }
    cells = nodes["caveats"].fillna("")
    for cell in cells.unique():
        for caveat in caveats.caveats_in(cell):
            doubts[caveat] = doubts.get(caveat, False) | (cells == cell).to_numpy(bool)
    # The grade is given again, after the outlier test.
    doubts.pop(caveats.GRADED_BAD, None)
    return NodeCaveats({caveat: holds & quality.populated for caveat, holds in doubts.items()})
