"""The last word on which node owns a pixel (RiverSP ATBD §3.1.2.4)."""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.priors import CONNECTED_LAKE, RiverPriors
from swot_pipeline.radar.groups import Groups
from swot_pipeline.rivers.claim import Claims
from swot_pipeline.rivers.levels import Levels
from swot_pipeline.rivers.near_lakes import ExtremeCoefficients
from swot_pipeline.rivers.nearest import NearestNodes
from swot_pipeline.rivers.search_boxes import SearchBoxes
from swot_pipeline.settings.rivers import AssignSettings


@dataclass(frozen=True, eq=False)
class Assignment:
    node: np.ndarray
    """For each pixel of the cloud, its row in the prior nodes, or −1."""
    by_node: Groups
    """The pixels of each prior node."""
    river_only: np.ndarray
    """For each pixel, whether a river has it to itself. Connected lakes go through the lake processor too."""
    extreme_distance: np.ndarray
    """For each prior node, in metres; infinite where it is not applied."""


def assign_pixels(
    priors: RiverPriors,
    boxes: SearchBoxes,
    nearest: NearestNodes,
    claims: Claims,
    levels: Levels,
    extreme: ExtremeCoefficients,
    settings: AssignSettings,
) -> Assignment:
    """Keep the claimed pixels of reported reaches that lie within their node's extreme distance.

    Where height is evidence, water outside the search boxes must also be at the river's level.
    """
    extreme_distance = extreme.coefficient * boxes.scale
    pixels = np.flatnonzero(claims.claimed & (claims.in_box | ~levels.other_water))
    owner = nearest.node[pixels]
    farthest = np.maximum(np.abs(nearest.along[pixels]), np.abs(nearest.across[pixels]))
    kept = (farthest <= extreme_distance[owner]) & priors.reported[priors.node_reach[owner]]
    kept &= np.bincount(owner[kept], minlength=len(priors.nodes))[owner] >= settings.min_node_pixels
    pixels, owner = pixels[kept], owner[kept]

    node = np.full(len(nearest.node), -1, np.int32)
    node[pixels] = owner
    river_only = np.zeros(len(node), bool)
    river_only[pixels] = priors.reach_type[priors.node_reach[owner]] != CONNECTED_LAKE
    return Assignment(node, Groups.from_labels(node, len(priors.nodes)), river_only, extreme_distance)
