"""Which of a node's pixels give its height, its area and its backscatter (RiverSP ATBD §3.2.4.1)."""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.radar.groups import Groups
from swot_pipeline.radar.heights import PixelHeights
from swot_pipeline.rivers.assign import Assignment
from swot_pipeline.rivers.levels import Levels
from swot_pipeline.rivers.screen import Screening, State
from swot_pipeline.settings.rivers import NodeSettings

_FEWEST_ON_LEVEL = 5


@dataclass(frozen=True, eq=False)
class NodePixels:
    """Pixels of the cloud, grouped by prior node."""

    every: Groups
    height: Groups
    area: Groups
    sig0: Groups


def node_pixels(
    heights: PixelHeights, screening: Screening, levels: Levels, assignment: Assignment, settings: NodeSettings
) -> NodePixels:
    every = assignment.by_node
    gives_height = every.where(screening.gives_height & np.isfinite(heights.wse))
    # A node wholly off the river's level keeps its pixels, and is left to outlier rejection.
    gives_height = _as_last_resort(gives_height, levels.off_level, _FEWEST_ON_LEVEL)
    return NodePixels(
        every,
        height=_as_last_resort(gives_height, screening.height_state >= State.DEGRADED, settings.min_height_pixels),
        area=_as_last_resort(
            every.where(screening.gives_area), screening.area_state >= State.DEGRADED, settings.min_area_pixels
        ),
        sig0=every.where(screening.sig0_state != State.BAD),
    )


def _as_last_resort(candidates: Groups, doubtful: np.ndarray, fewest: int) -> Groups:
    usable = ~doubtful
    too_few = candidates.where(usable).count < fewest
    usable[candidates.members[candidates.spread(too_few)]] = True
    return candidates.where(usable)
