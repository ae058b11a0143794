"""How far to each side of a node the river is searched for (RiverSP ATBD §3.1.2.4).

SWORD gives every node a width, and the ATBD takes the search distance from it. A user's own centreline comes with one
guessed width, and is seldom where the river ran that day. There we find the channel in the pixels and measure it.

Straight lines by least squares, and by medians.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from swot_pipeline.errors import Notice
from swot_pipeline.model.priors import DAM, RiverPriors
from swot_pipeline.numerics.groups import Groups
from swot_pipeline.numerics.lines import repeated_medians
from swot_pipeline.radar.heights import PixelHeights
from swot_pipeline.rivers.assignment.nearest_nodes import NearestNodes
from swot_pipeline.rivers.assignment.screening import WaterLabels
from swot_pipeline.rivers.frames import NodeFrames
from swot_pipeline.settings.rivers import CorridorSettings

_NODES_IN_LINE = 15
_FEWEST_NODES = 5
_USUAL_WIDTH_COEF = 0.5


def local_levels(priors: RiverPriors, flow_distance: np.ndarray, medians: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each node's level and slope, from a resistant line through the nodes near it. NaN at dams, which have two."""
    level, slope = np.full((2, len(medians)), np.nan)
    seen = Groups.from_labels(priors.node_reach, len(priors.reaches)).where(np.isfinite(medians))
    for reach in np.flatnonzero((seen.count >= _FEWEST_NODES) & (priors.reach_type != DAM)).tolist():
        nodes = seen[reach]
        size = min(_NODES_IN_LINE, len(nodes))
        first = np.clip(np.arange(len(nodes)) - size // 2, 0, len(nodes) - size)
        near = nodes[first[:, None] + np.arange(size)]
        offset = flow_distance[near] - flow_distance[nodes, None]
        level[nodes], slope[nodes] = repeated_medians(offset, medians[near])
    return level, slope


@dataclass(frozen=True, eq=False)
class SearchBoxes:
    """Arrays over the prior nodes, in metres."""

    search_distance: np.ndarray
    """Half the width of the node's search box."""
    scale: np.ndarray
    """The length that the claim factor and the extreme-distance coefficient multiply."""
    notices: tuple[Notice, ...] = ()


def search_boxes(
    priors: RiverPriors,
    frames: NodeFrames,
    nearest: NearestNodes,
    labels: WaterLabels,
    heights: PixelHeights,
    settings: CorridorSettings,
) -> SearchBoxes:
    """Each node's search distance: from the prior's width, or from the pixels if that width is only a guess."""
    distance, notices = _distance_from_prior(priors)
    if priors.widths_guessed and settings.measure_corridor and len(priors.nodes):
        # The guess only widens the area in which the channel is looked for.
        look_within = np.maximum(distance, settings.corridor_search)
        channel = _channel_pixels(priors, frames, nearest, labels, heights, look_within, settings)
        measured = _farthest_bank(priors, nearest, channel, settings)
        found = np.isfinite(measured)
        distance = np.where(found, measured, distance)
        notices += _corridor_notices(measured[found])
    return SearchBoxes(search_distance=distance, scale=np.maximum(frames.length, distance), notices=notices)


def _distance_from_prior(priors: RiverPriors) -> tuple[np.ndarray, tuple[Notice, ...]]:
    nodes, reaches = priors.nodes, priors.reaches
    width = np.fmax(nodes["max_width"].to_numpy(), nodes["width"].to_numpy())
    width[~(width > 0)] = np.nan
    typical = Groups.from_labels(priors.node_reach, len(reaches)).median(width)
    typical = np.where(typical > 0, typical, np.fmax(reaches["max_width"].to_numpy(), reaches["width"].to_numpy()))
    width = np.where(width > 0, width, typical[priors.node_reach])
    unknown = ~(width > 0)
    width[unknown] = nodes["length"].to_numpy()[unknown]
    coefficient = nodes["wth_coef"].to_numpy()
    message = f"{unknown.sum()} prior nodes are on reaches with no width; each is searched as wide as it is long."
    notices = (Notice("no_prior_width", message),) if unknown.any() else ()
    return np.where(coefficient > 0, coefficient, _USUAL_WIDTH_COEF) * width, notices


def _channel_pixels(
    priors: RiverPriors,
    frames: NodeFrames,
    nearest: NearestNodes,
    labels: WaterLabels,
    heights: PixelHeights,
    look_within: np.ndarray,
    settings: CorridorSettings,
) -> np.ndarray:
    """Which pixels are in a piece of water that, at some node, is the nearest to the line and at the river's level.

    The radar breaks a narrow river into many pieces. A pond beside it is none of them, as the river is nearer the line.
    """
    # Water beyond the end of the line is nearest to the last node, but is not beside it.
    beside = (labels.label > 0) & (np.abs(nearest.along) <= frames.length[nearest.node])
    pixels = pd.DataFrame(
        {
            "node": nearest.node[beside],
            "label": labels.label[beside],
            "offset": np.abs(nearest.across[beside]),
            "wse": heights.wse[beside],
        }
    )
    close = pixels[pixels["offset"] <= look_within[pixels["node"]]]
    pieces = close.groupby(["node", "label"], as_index=False).agg(
        offset=("offset", "min"), wse=("wse", "median"), size=("offset", "size")
    )
    pieces = pieces[pieces["size"] >= settings.corridor_min_pixels]
    innermost = pieces.sort_values("offset", kind="stable").drop_duplicates("node")

    node_wse = innermost.set_index("node")["wse"].reindex(range(len(priors.nodes))).to_numpy(np.float64)
    river_level, _ = local_levels(priors, frames.flow_distance, node_wse)
    # Where too few nodes were seen to give a level, the difference is NaN and the piece is kept.
    off_level = np.abs(node_wse - river_level) > settings.corridor_level
    channel_labels = innermost["label"][~off_level[innermost["node"]]]
    return beside & np.isin(labels.label, channel_labels)


def _farthest_bank(
    priors: RiverPriors, nearest: NearestNodes, channel: np.ndarray, settings: CorridorSettings
) -> np.ndarray:
    """How far from the line the channel reaches at each node. NaN on a reach where no channel was found."""
    by_node = Groups.from_labels(np.where(channel, nearest.node, -1), len(priors.nodes))
    farthest = by_node.max(np.abs(nearest.across))

    # A lake or a tributary that joins the river must not widen the box. It shows as far more water than is usual.
    by_reach = Groups.from_labels(priors.node_reach, len(priors.reaches))
    water = np.where(by_node.count > 0, by_node.count, np.nan)
    usual_water = by_reach.median(water)[priors.node_reach]
    farthest[water > settings.corridor_widening * usual_water] = np.nan

    usual = by_reach.median(farthest)[priors.node_reach]
    return np.fmax(farthest, usual)


def _corridor_notices(distance: np.ndarray) -> tuple[Notice, ...]:
    if not len(distance):
        return ()
    message = (
        f"The river's corridor was measured from the pixels: it reaches {np.median(distance):.0f} m from the "
        f"centreline at most nodes, and {distance.max():.0f} m at the widest."
    )
    return (Notice("corridor_measured", message, "note"),)
