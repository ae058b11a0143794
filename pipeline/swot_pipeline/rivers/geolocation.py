"""Height-constrained geolocation of the river pixels (RiverSP ATBD §3.3). No table depends on it."""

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

_VALID_TARGET = (-2000, 10_000)


@dataclass(frozen=True, eq=False)
class RiverPositions:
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
    """Slide each pixel along its range circle to the height that its reach's straight profile has at its node."""
    pixels = np.flatnonzero(assignment.node >= 0)
    place = [cloud[name][pixels].astype(np.float64) for name in ("longitude", "latitude", "height")]
    if can_slide(cloud):
        reach = priors.node_reach
        centre = Groups.from_labels(reach, len(priors.reaches)).mean(frames.flow_distance)
        target = reaches.wse[reach] + reaches.slope[reach] * (frames.flow_distance - centre[reach])
        for field, variable in WEIGHTED_MEANS.items():
            if variable in REMOVED_FROM_HEIGHT and cloud.has(variable):
                target += context[field]
        target[(target < _VALID_TARGET[0]) | (target > _VALID_TARGET[1])] = np.nan
        moved = slide_to_height(cloud, pixels, target[assignment.node[pixels]])
        for kept, new in zip(place, (moved.longitude, moved.latitude, moved.height), strict=True):
            np.copyto(kept, new[pixels], where=np.isfinite(new[pixels]))
    return RiverPositions(pixels, Positions(*place))
