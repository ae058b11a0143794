"""Each node's quality bits, before outlier rejection (RiverSP ATBD §3.2.4.5, §3.2.5)."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.model.priors import RiverPriors
from swot_pipeline.radar.quality import crossover_grade
from swot_pipeline.rivers.assignment.nearest_nodes import NearestNodes
from swot_pipeline.rivers.assignment.screening import Screening
from swot_pipeline.rivers.frames import NodeFrames
from swot_pipeline.rivers.nodes.aggregation import NodeHeights, NodePixels
from swot_pipeline.rivers.nodes.context import NodeContext
from swot_pipeline.schema.flags import UNOBSERVED_NODE, Grade, RiverFlag, combine_flags, grade_of_flags
from swot_pipeline.settings.rivers import NodeSettings

_BEND_STEPS = (1, 2, 3)


@dataclass(frozen=True, eq=False)
class NodeQuality:
    """Arrays over the prior nodes."""

    bits: np.ndarray
    crossover: np.ndarray
    """`xovr_cal_q`; NaN where the file has no flag to tell it."""
    height_pixels: np.ndarray
    """`n_good_pix`; NaN for a node that is not populated."""

    @property
    def populated(self) -> np.ndarray:
        return self.bits & RiverFlag.NO_OBSERVATIONS == 0

    @property
    def grade(self) -> np.ndarray:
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
    every, height, area, sig0 = pixels.every, pixels.height, pixels.area, pixels.sig0
    from_nadir = np.abs(context["xtrk_dist"])
    curvature = bend_curvature(priors, frames)
    inmost = np.where(curvature > 0, every.max(nearest.across), every.min(nearest.across))
    conditions = {
        RiverFlag.CLASSIFICATION_QUAL_SUSPECT: area.any(screening.area_state == Grade.SUSPECT),
        RiverFlag.GEOLOCATION_QUAL_SUSPECT: height.any(screening.height_state == Grade.SUSPECT),
        RiverFlag.WATER_FRACTION_SUSPECT: area.max(cloud["water_frac"]) > settings.water_fraction_limit,
        RiverFlag.BLOCKING_WIDTH_SUSPECT: inmost * curvature > settings.blocking_fraction,
        RiverFlag.FEW_AREA_OBSERVATIONS: area.count < settings.few_pixels,
        RiverFlag.FEW_WSE_OBSERVATIONS: height.count < settings.few_pixels,
        RiverFlag.FAR_RANGE_SUSPECT: from_nadir > settings.far_range,
        RiverFlag.NEAR_RANGE_SUSPECT: from_nadir < settings.near_range,
        RiverFlag.CLASSIFICATION_QUAL_DEGRADED: area.any(screening.area_state == Grade.DEGRADED),
        RiverFlag.GEOLOCATION_QUAL_DEGRADED: height.any(screening.height_state == Grade.DEGRADED),
        RiverFlag.WSE_BAD: ~heights.plausible,
        RiverFlag.NO_AREA_OBSERVATIONS: area.count == 0,
        RiverFlag.NO_WSE_OBSERVATIONS: height.count == 0,
    }
    if cloud.has("bright_land_flag"):
        conditions[RiverFlag.BRIGHT_LAND] = every.any(cloud["bright_land_flag"] > 0)
    if cloud.has("sig0"):
        conditions[RiverFlag.SIG0_QUAL_SUSPECT] = sig0.any(screening.sig0_state == Grade.SUSPECT)
        conditions[RiverFlag.FEW_SIG0_OBSERVATIONS] = sig0.count < settings.few_pixels
        conditions[RiverFlag.NO_SIG0_OBSERVATIONS] = sig0.count == 0
    populated = every.count > 0
    bits = np.where(populated, combine_flags(conditions), np.int32(UNOBSERVED_NODE))
    crossover = np.where(height.count == 0, 2.0, crossover_grade(cloud, height))
    return NodeQuality(bits, crossover, np.where(populated, height.count, np.nan))


def bend_curvature(priors: RiverPriors, frames: NodeFrames) -> np.ndarray:
    """1/R of the tightest circle through a node and two near it in its reach; positive with the centre to the right."""
    curvature = np.zeros(len(priors.nodes))
    reach, rows = priors.node_reach, np.arange(len(priors.nodes))
    for back, ahead in product(_BEND_STEPS, _BEND_STEPS):
        node = rows[(rows - back >= priors.node_bounds[reach]) & (rows + ahead < priors.node_bounds[reach + 1])]
        ax, ay = frames.offsets(frames.position[node - back], node)
        bx, by = frames.offsets(frames.position[node + ahead], node)
        cross = ax * by - ay * bx
        sides = np.hypot(ax, ay) * np.hypot(bx, by) * np.hypot(ax - bx, ay - by)
        centre_side = np.sign(((bx**2 + by**2) * ax - (ax**2 + ay**2) * bx) * cross)
        bend = centre_side * np.divide(2 * np.abs(cross), sides, out=np.zeros(len(node)), where=sides > 0)
        curvature[node] = np.where(np.abs(bend) > np.abs(curvature[node]), bend, curvature[node])
    return curvature
