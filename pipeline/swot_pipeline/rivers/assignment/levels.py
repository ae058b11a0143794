"""Height as evidence: which claimed pixels lie at another level than their river. This is ours, not the ATBD's.

A pond that touches a river in the radar image shares its label, and the ATBD takes it for river. But it usually lies
at another height. One pixel is too noisy to tell, so each is judged by the median of those around it in the image.
"""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.model.priors import RiverPriors
from swot_pipeline.numerics.groups import Groups
from swot_pipeline.radar.grid import window_median
from swot_pipeline.radar.heights import MAD_TO_SIGMA, PixelHeights
from swot_pipeline.rivers.assignment.dominant_label import ReachClaims
from swot_pipeline.rivers.assignment.local_levels import local_levels
from swot_pipeline.rivers.assignment.nearest_nodes import NearestNodes
from swot_pipeline.rivers.assignment.screening import Screening
from swot_pipeline.rivers.frames import NodeFrames
from swot_pipeline.settings.rivers import LevelSettings, LocalLevelSettings


@dataclass(frozen=True, eq=False)
class LevelCheck:
    """Arrays over the pixels of the cloud."""

    off_level: np.ndarray
    """Whether the water around it is not at its river's level. Such a pixel gives no height."""
    other_water: np.ndarray
    """Off level, but by less than a slip of phase unwrapping would put the river's own water."""
    departure: np.ndarray | None
    """How far that water is above the river, in metres; NaN if unclaimed. None if not judged."""


def judge_levels(
    cloud: PixelCloud,
    priors: RiverPriors,
    frames: NodeFrames,
    nearest: NearestNodes,
    heights: PixelHeights,
    screening: Screening,
    claims: ReachClaims,
    level_settings: LocalLevelSettings,
    settings: LevelSettings,
) -> LevelCheck:
    """Compare the height of the water around each claimed pixel with the river's level there."""
    off_level = np.zeros(len(cloud), bool)
    if not settings.height_as_evidence:
        return LevelCheck(off_level=off_level, other_water=off_level, departure=None)

    # The river's level comes from the pixels in the search boxes, which are the likeliest to be river.
    has_height = claims.claimed & screening.gives_height & np.isfinite(heights.wse)
    boxed_node = np.where(has_height & claims.in_box, nearest.node, -1)
    boxed = Groups.from_labels(boxed_node, len(priors.nodes))
    river = local_levels(priors, frames.flow_distance, boxed.median(heights.wse), level_settings)

    pixels = np.flatnonzero(claims.claimed)
    node = nearest.node[pixels]
    # On a steep river the level changes even within one node.
    rise = river.slope[node] * nearest.along[pixels]
    residual = np.full(len(cloud), np.nan, np.float32)
    residual[pixels] = heights.wse[pixels] - river.level[node] - rise

    usable = np.isfinite(residual) & has_height
    departure = np.full(len(cloud), np.nan, np.float32)
    departure[pixels] = window_median(cloud, residual, pixels, usable, settings.level_half_window)
    size = np.abs(departure[pixels])

    # Noise varies across the swath, so each reach sets its own limit. Its nodes' groups are consecutive.
    by_reach = Groups(boxed.members, boxed.bounds[priors.node_bounds])
    sigma = MAD_TO_SIGMA * by_reach.median(np.abs(departure))
    limit = np.maximum(settings.level_sigmas * sigma, settings.level_floor)
    off_level[pixels] = size > limit[priors.node_reach[node]]

    other_water = off_level.copy()
    if cloud.has("dheight_dphase"):
        # Phase is known only to a whole cycle. Water more than half a cycle off may be river, given the wrong cycle.
        half_cycle = np.pi * np.abs(cloud["dheight_dphase"][pixels])
        may_be_slip = size > half_cycle
        other_water[pixels] &= ~may_be_slip
    return LevelCheck(off_level=off_level, other_water=other_water, departure=departure)
