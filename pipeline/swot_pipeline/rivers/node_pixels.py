"""Which of a node's pixels give its height, its area and its backscatter (RiverSP ATBD §3.2.4.1)."""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.radar.groups import Groups
from swot_pipeline.radar.heights import PixelHeights
from swot_pipeline.rivers.assign import Assignment
from swot_pipeline.rivers.screen import Screening, State
from swot_pipeline.settings.rivers import NodeSettings


@dataclass(frozen=True, eq=False)
class NodePixels:
    """Pixels of the cloud, grouped by prior node."""

    every: Groups
    height: Groups
    area: Groups
    sig0: Groups


def node_pixels(
    heights: PixelHeights, screening: Screening, assignment: Assignment, settings: NodeSettings
) -> NodePixels:
    every = assignment.by_node
    gives_height = every.where(screening.gives_height & np.isfinite(heights.wse))
    return NodePixels(
        every,
        height=_degraded_as_last_resort(gives_height, screening.height_state, settings.min_height_pixels),
        area=_degraded_as_last_resort(
            every.where(screening.gives_area), screening.area_state, settings.min_area_pixels
        ),
        sig0=every.where(screening.sig0_state != State.BAD),
    )


def _degraded_as_last_resort(candidates: Groups, state: np.ndarray, fewest: int) -> Groups:
    usable = state < State.DEGRADED
    too_few = candidates.where(usable).count < fewest
    usable[candidates.members[candidates.spread(too_few)]] = True
    return candidates.where(usable)
