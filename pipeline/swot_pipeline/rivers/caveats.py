"""The doubts about each node and reach, for the `caveats` column. These are ours, not the ATBD's.

The official quality bits miss some ways in which a value goes wrong, such as a width that is too small because some of
the water went to no node. A *caveat* names one of these. It changes no value. `model/caveats.py` lists them all.
"""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.errors import Notice
from swot_pipeline.model import caveats
from swot_pipeline.model.caveats import Caveat
from swot_pipeline.model.cloud import LAND_NEAR_WATER, PixelCloud
from swot_pipeline.model.priors import RiverPriors
from swot_pipeline.numerics.groups import Groups
from swot_pipeline.radar.quality import pixel_caveats
from swot_pipeline.rivers.assignment.assign import Assignment
from swot_pipeline.rivers.assignment.levels import LevelCheck
from swot_pipeline.rivers.assignment.nearest_nodes import NearestNodes
from swot_pipeline.rivers.assignment.screening import Screening, WaterLabels
from swot_pipeline.rivers.assignment.search_boxes import SearchBoxes
from swot_pipeline.rivers.frames import NodeFrames
from swot_pipeline.rivers.nodes.aggregation import NodePixels
from swot_pipeline.rivers.nodes.quality import NodeQuality
from swot_pipeline.rivers.reaches.outliers import Outliers
from swot_pipeline.rivers.reaches.quality import ReachQuality
from swot_pipeline.schema.flags import Grade
from swot_pipeline.settings.rivers import CaveatSettings


@dataclass(frozen=True, eq=False)
class NodeCaveats:
    """What the measurements of each node leave in doubt, before any node is judged against the others."""

    doubts: dict[Caveat, np.ndarray]
    """For each caveat, one boolean a prior node. A caveat that no node has may be left out."""


@dataclass(frozen=True, eq=False)
class ReachCaveats:
    doubts: dict[Caveat, np.ndarray]
    """For each caveat, one boolean a prior reach."""


@dataclass(frozen=True, eq=False)
class WaterLeftOut:
    at_node: np.ndarray
    """For each prior node, whether much of the river's water beside it went to no node."""
    notices: tuple[Notice, ...] = ()


def node_caveats(
    cloud: PixelCloud,
    priors: RiverPriors,
    boxes: SearchBoxes,
    nearest: NearestNodes,
    screening: Screening,
    pixels: NodePixels,
    left_out: WaterLeftOut,
    settings: CaveatSettings,
) -> NodeCaveats:
    """The doubts that come from a node's pixels and from its prior."""
    every = pixels.every
    populated = every.count > 0
    doubts = pixel_caveats(cloud, every)
    doubts[caveats.WATER_LEFT_OUT] = left_out.at_node

    flagged = _flagged_in_box(cloud, boxes, nearest, screening)
    many_flagged = flagged > settings.flagged_share * (flagged + every.count)
    already_lost = doubts.get(caveats.PIXELS_LOST, False)
    doubts[caveats.PIXELS_LOST] = (populated & many_flagged) | already_lost

    if cloud.has("at_edge"):
        doubts[caveats.CUT_BY_EDGE] = every.any(cloud["at_edge"])
    if "repaired" in priors.nodes:
        doubts[caveats.PRIOR_REPAIRED] = priors.nodes["repaired"].to_numpy() & populated
    return NodeCaveats(doubts)


def reach_caveats(
    priors: RiverPriors,
    frames: NodeFrames,
    of_nodes: NodeCaveats,
    node_quality: NodeQuality,
    outliers: Outliers,
    quality: ReachQuality,
    settings: CaveatSettings,
) -> ReachCaveats:
    """A reach inherits the doubts that many of its nodes have, and adds those about how much of it was seen."""
    nodes = Groups.from_labels(priors.node_reach, len(priors.reaches))
    populated = nodes.where(node_quality.populated)
    tolerated = settings.inherited_caveat_share * populated.count
    doubts = {}
    for caveat, holds in of_nodes.doubts.items():
        doubts[caveat] = populated.where(holds).count > tolerated

    distance = frames.flow_distance
    kept = nodes.where(outliers.kept)
    first_kept = kept.min(distance)
    last_kept = kept.max(distance)

    # The reach's height is that of its middle. With kept nodes on one side only, it is read off the end of a line.
    middle = nodes.mean(distance)
    doubts[caveats.CENTRE_NOT_SEEN] = (first_kept > middle) | (last_kept < middle)

    # The mission calls a reach whole from half its nodes, yet an unseen end is still a guess in its height and slope.
    whole_span = nodes.max(distance) - nodes.min(distance)
    end_unseen = last_kept - first_kept < settings.least_seen_span * whole_span
    doubts[caveats.PART_OF_REACH] = (quality.partial | end_unseen) & quality.observed
    return ReachCaveats(doubts)


def water_left_out(
    cloud: PixelCloud,
    priors: RiverPriors,
    boxes: SearchBoxes,
    nearest: NearestNodes,
    labels: WaterLabels,
    levels: LevelCheck,
    assignment: Assignment,
    settings: CaveatSettings,
) -> WaterLeftOut:
    """Find the water that is joined to a river's pixels, lies close to a node, and yet was given to none."""
    assigned = assignment.by_node.members
    is_river_label = np.zeros(labels.count + 1, bool)
    is_river_label[labels.label[assigned]] = True
    is_river_label[0] = False  # Label 0 is no piece of water.

    unassigned = is_river_label[labels.label] & (assignment.node < 0)
    # Water that was shown to lie at another level was left out with good reason.
    pixels = np.flatnonzero(unassigned & ~levels.other_water)

    # Farther out it is a lake or a tributary, and beyond the end of the prior it is river that has no node.
    scale = boxes.scale[nearest.node[pixels]]
    beside = np.abs(nearest.along[pixels]) <= scale / 2
    close = np.abs(nearest.across[pixels]) <= settings.left_out_distance * scale

    left = _water_by_node(cloud, pixels[beside & close], nearest.node, len(priors.nodes))
    taken = _water_by_node(cloud, assigned, nearest.node, len(priors.nodes))
    much_left = left > settings.left_out_share * (left + taken)
    at_node = (taken > 0) & much_left
    if not at_node.any():
        return WaterLeftOut(at_node)
    message = (
        f"At {at_node.sum():,} of {np.count_nonzero(taken):,} nodes, water that is joined to the river went to no "
        "node, so their widths may be too small. They have the caveat water_left_out."
    )
    return WaterLeftOut(at_node, (Notice("water_left_out", message),))


def _water_by_node(cloud: PixelCloud, pixels: np.ndarray, node: np.ndarray, count: int) -> np.ndarray:
    """Roughly how many pixels' worth of water each node has among these. Land along the shore is only partly wet."""
    land = cloud["classification"][pixels] == LAND_NEAR_WATER
    fraction = np.nan_to_num(cloud["water_frac"][pixels])
    wet = np.where(land, np.clip(fraction, 0, 1), 1)
    return np.bincount(node[pixels], wet, minlength=count)


def _flagged_in_box(cloud: PixelCloud, boxes: SearchBoxes, nearest: NearestNodes, screening: Screening) -> np.ndarray:
    """How many water pixels beside each node were screened out for a bad flag. Their area is in no width."""
    bad = np.maximum(screening.height_state, screening.area_state) == Grade.BAD
    water = cloud["classification"] != LAND_NEAR_WATER
    pixels = np.flatnonzero(bad & water & (nearest.node >= 0))
    node = nearest.node[pixels]
    beside = np.abs(nearest.along[pixels]) <= boxes.scale[node]
    in_box = np.abs(nearest.across[pixels]) <= boxes.search_distance[node]
    return np.bincount(node[beside & in_box], minlength=len(boxes.scale))
