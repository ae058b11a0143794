"""Height-constrained geolocation of the river pixels (RiverSP ATBD §3.3). No table depends on it.

The radar measures a pixel's range well and its look angle poorly, so noise moves a pixel both in height and across the
track. Once the river's height is known from many pixels, each can be slid along its circle of constant range until it
has that height. This takes most of the noise out of its position.
"""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.model.priors import RiverPriors
from swot_pipeline.numerics.groups import Groups
from swot_pipeline.radar.geolocation import Positions, can_slide, slide_to_height
from swot_pipeline.radar.heights import REMOVED_FROM_HEIGHT
from swot_pipeline.rivers.assignment.assign import Assignment
from swot_pipeline.rivers.frames import NodeFrames
from swot_pipeline.rivers.nodes.context import WEIGHTED_MEANS, NodeContext
from swot_pipeline.rivers.reaches.heights import ReachHeights

_LOWEST_TARGET = -2000
_HIGHEST_TARGET = 10_000
"""Metres above the ellipsoid. No water on Earth lies outside these two."""


@dataclass(frozen=True, eq=False)
class RiverPositions:
    """Where the river pixels lie, once they are at their river's height."""

    pixels: np.ndarray
    """The assigned pixels, as ascending rows of the cloud."""
    positions: Positions
    """For each of them. One with no target height, no trajectory or no solution stays where it was."""


def locate_river_pixels(
    cloud: PixelCloud,
    priors: RiverPriors,
    frames: NodeFrames,
    assignment: Assignment,
    context: NodeContext,
    reaches: ReachHeights,
) -> RiverPositions:
    """Slide each pixel along its range circle to the height that its reach has at its node (§3.3)."""
    pixels = np.flatnonzero(assignment.node >= 0)
    longitude = cloud["longitude"][pixels].astype(np.float64)
    latitude = cloud["latitude"][pixels].astype(np.float64)
    height = cloud["height"][pixels].astype(np.float64)
    if can_slide(cloud):
        target = _target_heights(cloud, priors, frames, context, reaches)
        node = assignment.node[pixels]
        moved = slide_to_height(cloud, pixels, target[node])
        _update(longitude, moved.longitude[pixels])
        _update(latitude, moved.latitude[pixels])
        _update(height, moved.height[pixels])
    positions = Positions(longitude=longitude, latitude=latitude, height=height)
    return RiverPositions(pixels=pixels, positions=positions)


def _target_heights(
    cloud: PixelCloud, priors: RiverPriors, frames: NodeFrames, context: NodeContext, reaches: ReachHeights
) -> np.ndarray:
    """Each node's height above the ellipsoid, on the straight line that its reach's WSE and slope define."""
    reach = priors.node_reach
    nodes = Groups.from_labels(reach, len(priors.reaches))
    centre = nodes.mean(frames.flow_distance)
    from_centre = frames.flow_distance - centre[reach]
    target = reaches.wse[reach] + reaches.slope[reach] * from_centre

    # WSE has the geoid and the tides taken out, but the radar's geometry needs them back.
    for field, variable in WEIGHTED_MEANS.items():
        if variable in REMOVED_FROM_HEIGHT and cloud.has(variable):
            target += context[field]

    impossible = (target < _LOWEST_TARGET) | (target > _HIGHEST_TARGET)
    target[impossible] = np.nan
    return target


def _update(old: np.ndarray, new: np.ndarray) -> None:
    """Overwrite the old values wherever there is a new one."""
    np.copyto(old, new, where=np.isfinite(new))
