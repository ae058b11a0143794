"""Each node's quality bits, before outlier rejection (RiverSP ATBD §3.2.4.5, §3.2.5).

Each bit of `node_q_b` is one reason for doubt. The gravest bit that is set gives the grade, `node_q`: good, suspect,
degraded or bad. `schema/flags.py` lists the bits.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.model.priors import RiverPriors
from swot_pipeline.numerics.groups import Groups
from swot_pipeline.radar.quality import crossover_grade
from swot_pipeline.rivers.assignment.nearest_nodes import NearestNodes
from swot_pipeline.rivers.assignment.screening import Screening
from swot_pipeline.rivers.frames import NodeFrames
from swot_pipeline.rivers.nodes.aggregation import NodeHeights, NodePixels
from swot_pipeline.rivers.nodes.context import NodeContext
from swot_pipeline.schema.flags import UNOBSERVED_NODE, Grade, RiverFlag, combine_flags, grade_of_flags
from swot_pipeline.settings.rivers import NodeSettings

_BEND_STEPS = (1, 2, 3)
"""How many nodes back, and how many ahead, the circles that measure a bend are drawn through (§3.2.5)."""
_BAD_CROSSOVER = 2.0
"""The worst value of `xovr_cal_q`."""


@dataclass(frozen=True, eq=False)
class NodeQuality:
    """Arrays over the prior nodes."""

    bits: np.ndarray
    crossover: np.ndarray
    """`xovr_cal_q`, the grade of the correction for the satellite's roll; NaN where the file has no flag to tell it."""
    height_pixels: np.ndarray
    """`n_good_pix`; NaN for a node that is not populated."""

    @property
    def populated(self) -> np.ndarray:
        """Which nodes were given any pixel."""
        return (self.bits & RiverFlag.NO_OBSERVATIONS) == 0

    @property
    def grade(self) -> np.ndarray:
        """Each node's `Grade`."""
        return grade_of_flags(self.bits)


def node_quality(
    cloud: PixelCloud,
    priors: RiverPriors,
    frames: NodeFrames,
    nearest: NearestNodes,
    screening: Screening,
    pixels: NodePixels,
    heights: NodeHeights,
    context: NodeContext,
    settings: NodeSettings,
) -> NodeQuality:
    """Set each node's quality bits (§3.2.4.5). A node inherits the grade of any pixel that it uses."""
    every = pixels.every
    height = pixels.height
    area = pixels.area
    sig0 = pixels.sig0
    from_nadir = np.abs(context["xtrk_dist"])
    conditions = {
        # Suspect
        RiverFlag.CLASSIFICATION_QUAL_SUSPECT: area.any(screening.area_state == Grade.SUSPECT),
        RiverFlag.GEOLOCATION_QUAL_SUSPECT: height.any(screening.height_state == Grade.SUSPECT),
        RiverFlag.WATER_FRACTION_SUSPECT: area.max(cloud["water_frac"]) > settings.water_fraction_limit,
        RiverFlag.BLOCKING_WIDTH_SUSPECT: blocked_widths(priors, frames, nearest, every, settings),
        RiverFlag.FEW_AREA_OBSERVATIONS: area.count < settings.few_pixels,
        RiverFlag.FEW_WSE_OBSERVATIONS: height.count < settings.few_pixels,
        RiverFlag.FAR_RANGE_SUSPECT: from_nadir > settings.far_range,
        RiverFlag.NEAR_RANGE_SUSPECT: from_nadir < settings.near_range,
        # Degraded
        RiverFlag.CLASSIFICATION_QUAL_DEGRADED: area.any(screening.area_state == Grade.DEGRADED),
        RiverFlag.GEOLOCATION_QUAL_DEGRADED: height.any(screening.height_state == Grade.DEGRADED),
        # Bad
        RiverFlag.WSE_BAD: ~heights.plausible,
        RiverFlag.NO_AREA_OBSERVATIONS: area.count == 0,
        RiverFlag.NO_WSE_OBSERVATIONS: height.count == 0,
    }
    if cloud.has("bright_land_flag"):
        conditions[RiverFlag.BRIGHT_LAND] = every.any(cloud["bright_land_flag"] > 0)
    # A file that was saved without backscatter must not have all its nodes flagged for the lack of it.
    if cloud.has("sig0"):
        conditions[RiverFlag.SIG0_QUAL_SUSPECT] = sig0.any(screening.sig0_state == Grade.SUSPECT)
        conditions[RiverFlag.FEW_SIG0_OBSERVATIONS] = sig0.count < settings.few_pixels
        conditions[RiverFlag.NO_SIG0_OBSERVATIONS] = sig0.count == 0

    populated = every.count > 0
    return NodeQuality(
        bits=np.where(populated, combine_flags(conditions), np.int32(UNOBSERVED_NODE)),
        crossover=np.where(height.count == 0, _BAD_CROSSOVER, crossover_grade(cloud, height)),
        height_pixels=np.where(populated, height.count, np.nan),
    )


def blocked_widths(
    priors: RiverPriors, frames: NodeFrames, nearest: NearestNodes, every: Groups, settings: NodeSettings
) -> np.ndarray:
    """Which nodes have water almost as far in as the centre of their bend (§3.2.5).

    On the inside of a bend, the ground nearest to a node narrows to a wedge that ends at the centre. Water beyond it
    goes to other nodes, so this node's width is too small.
    """
    curvature = bend_curvature(priors, frames)
    rightmost = every.max(nearest.across)
    leftmost = every.min(nearest.across)
    inmost = np.where(curvature > 0, rightmost, leftmost)
    share_of_radius = inmost * curvature
    return share_of_radius > settings.blocking_fraction


def bend_curvature(priors: RiverPriors, frames: NodeFrames) -> np.ndarray:
    """1/R of the tightest circle through a node and two near it in its reach; positive with the centre to the right."""
    curvature = np.zeros(len(priors.nodes))
    rows = np.arange(len(priors.nodes))
    reach_start = priors.node_bounds[priors.node_reach]
    reach_end = priors.node_bounds[priors.node_reach + 1]
    for back, ahead in product(_BEND_STEPS, _BEND_STEPS):
        within_reach = (rows - back >= reach_start) & (rows + ahead < reach_end)
        node = rows[within_reach]
        bend = _circle_curvature(frames, node, node - back, node + ahead)
        tighter = np.abs(bend) > np.abs(curvature[node])
        curvature[node[tighter]] = bend[tighter]
    return curvature


def _circle_curvature(frames: NodeFrames, node: np.ndarray, behind: np.ndarray, ahead: np.ndarray) -> np.ndarray:
    """The signed 1/R of the circle through each three nodes."""
    # On the middle node's axes, the three make a triangle with corners at the origin, a and b.
    ax, ay = frames.offsets(frames.position[behind], node)
    bx, by = frames.offsets(frames.position[ahead], node)

    # For any triangle, 1/R is four times its area over the product of its sides.
    twice_area = ax * by - ay * bx
    third_side = np.hypot(ax - bx, ay - by)
    sides = np.hypot(ax, ay) * np.hypot(bx, by) * third_side
    curvature = np.zeros(len(node))
    np.divide(2 * np.abs(twice_area), sides, out=curvature, where=sides > 0)

    # The sign of the centre's distance to the right.
    a_squared = ax**2 + ay**2
    b_squared = bx**2 + by**2
    side = np.sign((b_squared * ax - a_squared * bx) * twice_area)
    return side * curvature
