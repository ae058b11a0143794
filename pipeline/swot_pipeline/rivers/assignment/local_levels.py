"""A first estimate of the river's level at each node, made before any pixel is assigned. This is ours, not the ATBD's.

Height tells a river from a pond beside it, but only if the river's own level is known. One node cannot give that, for
it may be the one that is mostly pond. So we fit a line through the nodes around it, by medians, which a few wrong nodes
cannot move. `search_boxes` uses the level to find the channel, and `levels` to judge each pixel.
"""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.model.priors import DAM, RiverPriors
from swot_pipeline.numerics.groups import Groups
from swot_pipeline.numerics.lines import repeated_medians
from swot_pipeline.settings.rivers import LocalLevelSettings


@dataclass(frozen=True, eq=False)
class LocalLevels:
    """Arrays over the prior nodes; NaN at a node with no height, and on a dam or a reach with too few heights."""

    level: np.ndarray
    """In metres."""
    slope: np.ndarray
    """In m/m, positive where the water rises upstream."""


def local_levels(
    priors: RiverPriors, flow_distance: np.ndarray, node_wse: np.ndarray, settings: LocalLevelSettings
) -> LocalLevels:
    """Each node's level and slope, from a resistant line through the rough heights, `node_wse`, of those near it."""
    level = np.full(len(node_wse), np.nan)
    slope = np.full(len(node_wse), np.nan)
    by_reach = Groups.from_labels(priors.node_reach, len(priors.reaches))
    observed = by_reach.where(np.isfinite(node_wse))
    enough = observed.count >= settings.local_level_min_nodes
    # A dam has two levels, and no line fits both.
    one_level = priors.reach_type != DAM

    for reach in np.flatnonzero(enough & one_level).tolist():
        nodes = observed[reach]
        size = min(settings.local_level_nodes, len(nodes))
        # Each node is in the middle of its window, except near an end of the reach, where the window stops sliding.
        centred_start = np.arange(len(nodes)) - size // 2
        start = np.clip(centred_start, 0, len(nodes) - size)
        windows = nodes[start[:, None] + np.arange(size)]
        offset = flow_distance[windows] - flow_distance[nodes, None]
        level[nodes], slope[nodes] = repeated_medians(offset, node_wse[windows])
    return LocalLevels(level=level, slope=slope)
