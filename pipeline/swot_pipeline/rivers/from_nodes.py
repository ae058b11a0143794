"""One pass of a node table, as the records that the node stages would have made.

A table of nodes, such as an official node product or a download from Hydrocron, has no pixels. With these records the
reach stages run on it just as they do on a pixel cloud. Tables often lack columns, so much of this module chooses a
stand-in for what is missing, and says so in a notice or a caveat.

The records are made when the table is opened, before there are any settings. Its thresholds are therefore constants.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from swot_pipeline.errors import Notice
from swot_pipeline.model import caveats
from swot_pipeline.model.priors import RiverPriors
from swot_pipeline.rivers.caveats import NodeCaveats
from swot_pipeline.rivers.frames import NodeFrames
from swot_pipeline.rivers.nodes.aggregation import NodeAreas, NodeHeights, plausible_wse
from swot_pipeline.rivers.nodes.context import PLAIN_MEANS, WEIGHTED_MEANS, NodeContext
from swot_pipeline.rivers.nodes.quality import NodeQuality
from swot_pipeline.schema.flags import UNOBSERVED_NODE, Grade, RiverFlag, combine_flags, grade_of_flags

DEFAULT_NODE_ERROR = 0.1
"""Metres. The random error of every node of a pass that states none."""
_CONTEXT_FIELDS = (
    *WEIGHTED_MEANS,
    *PLAIN_MEANS,
    "lat",
    "lon",
    "node_dist",
    "xtrk_dist",
    "flow_angle",
    "rdr_sig0",
    "rdr_sig0_u",
)
"""The numeric fields that are passed on as they are."""
_SET_BY_LATER_STAGES = RiverFlag.WSE_OUTLIER | RiverFlag.LAKE_FLAGGED
"""Outliers are judged again. The lake bit comes back through the prior, to every node of the reach."""
_LARGEST_WORD = 2 * RiverFlag.NO_OBSERVATIONS - 1
"""`node_q_b` with every bit set."""
_LONGEST_JUMP = 600.0
"""Metres. A measured node can lie a few hundred metres from its place on a wide river."""
_CERTAIN_OUTLIER = 3.0
"""Metres: twice the archive's threshold. Its outliers this far from the nodes that it accepted are beyond doubt."""


@dataclass(frozen=True, eq=False)
class NodeNetwork:
    """The river that a node table describes, which all its passes share."""

    priors: RiverPriors
    """Unlike any other prior's, its nodes may have no position."""
    frames: NodeFrames
    """Flow distance spans the nodes that the table lacks. Without positions the river is laid out straight."""
    extent_known: np.ndarray
    """For each reach, whether the table shows where it ends."""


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
    prior_ids = network.priors.nodes[["reach_id", "node_id"]]
    nodes = prior_ids.merge(rows, how="left")
    # A flag outside its range is a fill value.
    nodes["node_q"] = nodes["node_q"].where(nodes["node_q"] >= 0)
    nodes["node_q_b"] = nodes["node_q_b"].where(nodes["node_q_b"].between(0, _LARGEST_WORD))

    areas = _areas(nodes, network.frames.length)
    quality = _quality(nodes, network, areas)
    return {
        NodeHeights: _heights(nodes, quality),
        NodeAreas: areas,
        NodeContext: _context(nodes, network, quality),
        NodeQuality: quality,
        NodeCaveats: _caveats(nodes, network, quality, datum),
    }


def _areas(nodes: pd.DataFrame, length: np.ndarray) -> NodeAreas:
    """The table's areas or, failing those, its widths times the node lengths."""
    total = nodes["area_total"]
    error = nodes["area_tot_u"]
    return NodeAreas(
        total=np.where(total.notna(), total, nodes["width"] * length),
        detected=_numbers(nodes["area_detct"]),
        of_heights=_numbers(nodes["area_wse"]),
        error=np.where(error.notna(), error, nodes["width_u"] * length),
    )


def _heights(nodes: pd.DataFrame, quality: NodeQuality) -> GradedHeights:
    error, notices = _random_error(nodes)
    notices += _flag_notices(nodes, quality)
    return GradedHeights(
        wse=_numbers(nodes["wse"]),
        random_error=error,
        latitude_error=_numbers(nodes["lat_u"]),
        longitude_error=_numbers(nodes["lon_u"]),
        notices=tuple(notices),
        graded_bad=quality.grade == Grade.BAD,
    )


def _random_error(nodes: pd.DataFrame) -> tuple[np.ndarray, list[Notice]]:
    """The best that the table offers as each height's random error. The fits need one, to weigh the nodes by."""
    has_height = nodes["wse"].notna()
    if _states(nodes, "wse_r_u") or not has_height.any():
        return _numbers(nodes["wse_r_u"]), []
    if _states(nodes, "wse_u"):
        message = "The nodes have no wse_r_u, so all of wse_u is taken as their random error."
        return _numbers(nodes["wse_u"]), [Notice("node_error_from_total", message)]
    message = f"The nodes have no uncertainties: each is given a random error of {DEFAULT_NODE_ERROR} m."
    assumed = np.where(has_height, DEFAULT_NODE_ERROR, np.nan)
    return assumed, [Notice("default_node_error", message)]


def _context(nodes: pd.DataFrame, network: NodeNetwork, quality: NodeQuality) -> NodeContext:
    fields = {name: _numbers(nodes[name]) for name in _CONTEXT_FIELDS}
    fields["rdr_pol"] = nodes["rdr_pol"].to_numpy(object, na_value=None)
    along_reach = np.where(quality.populated, network.frames.chord, np.nan)
    return NodeContext(fields=fields, along_reach=along_reach)


def _quality(nodes: pd.DataFrame, network: NodeNetwork, areas: NodeAreas) -> NodeQuality:
    stay_bad = combine_flags({RiverFlag.WSE_BAD: _certain_outliers(nodes, network)})
    return NodeQuality(
        bits=_quality_bits(nodes, areas) | stay_bad,
        crossover=_numbers(nodes["xovr_cal_q"]),
        height_pixels=_numbers(nodes["n_good_pix"]),
    )


def _quality_bits(nodes: pd.DataFrame, areas: NodeAreas) -> np.ndarray:
    """The source's bits, or bits that stand for its grade. A node is never graded better than its source did.

    The one exception is a node whose bits show that it is bad only as an outlier, since that test is ours to repeat.
    """
    wse = _numbers(nodes["wse"])
    grade = _numbers(nodes["node_q"])
    stated = _stated_bits(nodes)
    unexplained = grade > grade_of_flags(stated)
    bad_without_reason = unexplained & (grade >= Grade.BAD)
    implied = {
        RiverFlag.GEOLOCATION_QUAL_SUSPECT: unexplained & (grade == Grade.SUSPECT),
        RiverFlag.GEOLOCATION_QUAL_DEGRADED: unexplained & (grade == Grade.DEGRADED),
        # With no reason given, neither the height nor the area can be trusted.
        RiverFlag.CLASSIFICATION_QUAL_DEGRADED: bad_without_reason,
        RiverFlag.WSE_BAD: bad_without_reason | ~plausible_wse(wse),
        RiverFlag.NO_WSE_OBSERVATIONS: np.isnan(wse),
    }
    bits = stated | combine_flags(implied)
    bits = bits & np.int32(~_SET_BY_LATER_STAGES)

    no_measurement = np.isnan(wse) & np.isnan(areas.total)
    unobserved = no_measurement & nodes["node_q_b"].isna().to_numpy()
    return np.where(unobserved, np.int32(UNOBSERVED_NODE), bits)


def _certain_outliers(nodes: pd.DataFrame, network: NodeNetwork) -> np.ndarray:
    """The archive's outliers that stay bad, since a run of them at the end of a reach would drag our fit along.

    The archive judged them with the next reaches in view, which a table often lacks. Our own tables, which are those
    with caveats, are judged again in full, so that the same settings give the same reaches.
    """
    bits = _stated_bits(nodes)
    wse = _numbers(nodes["wse"])
    from_archive = nodes["caveats"].isna().to_numpy()
    rejected = _source_outliers(nodes) & from_archive
    # The bits rise in gravity, so a smaller word has neither the outlier bit nor a worse one.
    accepted = (bits < RiverFlag.WSE_OUTLIER) & np.isfinite(wse)

    certain = np.zeros(len(nodes), bool)
    for reach in np.unique(network.priors.node_reach[rejected]):
        own = network.priors.nodes_of(reach)
        trusted = accepted[own]
        if not trusted.any():
            continue
        distance = network.frames.flow_distance[own]
        heights = wse[own]
        expected = np.interp(distance, distance[trusted], heights[trusted])
        far_off = np.abs(heights - expected) > _CERTAIN_OUTLIER
        certain[own] = rejected[own] & far_off
    return certain


def _flag_notices(nodes: pd.DataFrame, quality: NodeQuality) -> list[Notice]:
    """Say what was made of flags that are missing, or that we do not take as they stand."""
    notices = []
    has_height = nodes["wse"].notna()
    grade_only = nodes["node_q"].notna() & nodes["node_q_b"].isna()
    if (has_height & grade_only).any():
        message = (
            "The table has node_q without node_q_b. Grades 1 and 2 are carried as the geolocation bits, and a node of "
            "grade 3 stays bad, as wse_bad and classification_qual_degraded, and enters no fit."
        )
        notices.append(Notice("no_node_bits", message, "note"))
    if (has_height & _ungraded(nodes)).any():
        message = "Heights with neither node_q nor node_q_b are all used, so only the outlier test can catch a bad one."
        notices.append(Notice("no_node_flags", message))
    no_longer_bad = _source_outliers(nodes) & (quality.grade < Grade.BAD)
    if no_longer_bad.any():
        message = "Nodes that the source graded bad only as outliers are judged again, and may be kept."
        notices.append(Notice("outliers_judged_again", message, "note"))
    return notices


def _caveats(nodes: pd.DataFrame, network: NodeNetwork, quality: NodeQuality, datum: str) -> NodeCaveats:
    """What the table leaves unsaid, and the caveats that it carries from the run that made it."""
    states_error = _states(nodes, "wse_r_u") or _states(nodes, "wse_u")
    has_height = nodes["wse"].notna().to_numpy()
    doubts = {
        caveats.ASSUMED_UNCERTAINTY: has_height & (not states_error),
        caveats.REACH_EXTENT_UNKNOWN: ~network.extent_known[network.priors.node_reach],
        caveats.NODES_OUT_OF_ORDER: _out_of_order(network),
        caveats.UNSCREENED: _ungraded(nodes),
        caveats.NO_GEOID: np.full(len(nodes), datum == "ellipsoid"),
    }

    # Few cells differ, so each distinct one is parsed once.
    cells = nodes["caveats"].fillna("")
    for cell in cells.unique():
        for caveat in caveats.caveats_in(cell):
            has_cell = (cells == cell).to_numpy(bool)
            doubts[caveat] = doubts.get(caveat, False) | has_cell
    # The grade is given again, after the outlier test.
    doubts.pop(caveats.GRADED_BAD, None)

    populated = quality.populated
    return NodeCaveats({caveat: holds & populated for caveat, holds in doubts.items()})


def _out_of_order(network: NodeNetwork) -> np.ndarray:
    """All the nodes of each reach in which two neighbours by id are much farther apart than the river is long."""
    reach = network.priors.node_reach
    same_reach = np.diff(reach) == 0
    straight = np.diff(network.frames.chord)
    along_river = np.diff(network.frames.flow_distance)
    jumps = same_reach & (straight > along_river + _LONGEST_JUMP)
    return np.isin(reach, reach[1:][jumps])


def _numbers(column: pd.Series) -> np.ndarray:
    return column.to_numpy(np.float64, na_value=np.nan)


def _states(nodes: pd.DataFrame, uncertainty: str) -> bool:
    """Whether any node has this uncertainty. Zero is no uncertainty to weigh a node by."""
    return bool((nodes[uncertainty] > 0).any())


def _stated_bits(nodes: pd.DataFrame) -> np.ndarray:
    return nodes["node_q_b"].fillna(0).to_numpy(np.int32)


def _source_outliers(nodes: pd.DataFrame) -> np.ndarray:
    return (_stated_bits(nodes) & RiverFlag.WSE_OUTLIER) != 0


def _ungraded(nodes: pd.DataFrame) -> np.ndarray:
    no_flags = nodes["node_q"].isna() & nodes["node_q_b"].isna()
    return no_flags.to_numpy()
