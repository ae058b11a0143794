"""Height as evidence: which claimed pixels lie at another level than their river. This is ours, not the ATBD's.

One pixel is too noisy to tell, so each is judged by the median of those around it in the radar image.
"""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.model.priors import RiverPriors
from swot_pipeline.numerics.groups import Groups
from swot_pipeline.radar.grid import window_median
from swot_pipeline.radar.heights import MAD_TO_SIGMA, PixelHeights
from swot_pipeline.rivers.assignment.dominant_label import ReachClaims
from swot_pipeline.rivers.assignment.nearest_nodes import NearestNodes
from swot_pipeline.rivers.assignment.screening import Screening
from swot_pipeline.rivers.assignment.search_boxes import local_levels
from swot_pipeline.rivers.frames import NodeFrames
from swot_pipeline.settings.rivers import LevelSettings

_HALF_WINDOW = 2


@dataclass(frozen=True, eq=False)
class LevelCheck:
    off_level: np.ndarray
    """For each pixel of the cloud, whether the water around it is not at its river's level."""
    other_water: np.ndarray
    """Off level, but by less than a slip of phase unwrapping would put the river's own water."""
    departure: np.ndarray | None
    """For each pixel, how far that water is above the river, in metres; NaN if unclaimed. None if not judged."""


def judge_levels(
    cloud: PixelCloud,
    priors: RiverPriors,
    frames: NodeFrames,
    nearest: NearestNodes,
    heights: PixelHeights,
    screening: Screening,
    claims: ReachClaims,
    settings: LevelSettings,
) -> LevelCheck:
    off_level = np.zeros(len(cloud), bool)
    if not settings.height_as_evidence:
        return LevelCheck(off_level, off_level, None)
    pixels = np.flatnonzero(claims.claimed)
    node = nearest.node[pixels]
    telling = claims.claimed & screening.gives_height & np.isfinite(heights.wse)
    central = Groups.from_labels(np.where(telling & claims.in_box, nearest.node, -1), len(priors.nodes))
    level, slope = local_levels(priors, frames.flow_distance, central.median(heights.wse))

    residual, departure = np.full((2, len(cloud)), np.nan, np.float32)
    residual[pixels] = heights.wse[pixels] - level[node] - slope[node] * nearest.along[pixels]
    departure[pixels] = window_median(cloud, residual, pixels, np.isfinite(residual) & telling, _HALF_WINDOW)
    by_reach = Groups(central.members, central.bounds[priors.node_bounds])
    usual = MAD_TO_SIGMA * by_reach.median(np.abs(departure))
    limit = np.maximum(settings.level_sigmas * usual, settings.level_floor)
    off_level[pixels] = np.abs(departure[pixels]) > limit[priors.node_reach[node]]
    other_water = off_level.copy()
    if cloud.has("dheight_dphase"):
        other_water[pixels] &= ~(np.abs(departure[pixels]) > np.pi * np.abs(cloud["dheight_dphase"][pixels]))
    return LevelCheck(off_level, other_water, departure)
