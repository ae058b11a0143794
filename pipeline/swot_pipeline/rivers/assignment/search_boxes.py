"""How far to each side of a node the river is searched for (RiverSP ATBD §3.1.2.4).

Each node has a *search box*, a rectangle along its axes. Half the width of the box is the *search distance*.

SWORD gives every node a width, and the ATBD takes the search distance from it. A user's own centreline comes with one
guessed width, and is seldom where the river ran that day. There we find the channel in the pixels and measure it: the
strip that results is the *corridor*.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from swot_pipeline.errors import Notice
from swot_pipeline.model.priors import RiverPriors
from swot_pipeline.numerics.groups import Groups
from swot_pipeline.radar.heights import PixelHeights
from swot_pipeline.rivers.assignment.local_levels import local_levels
from swot_pipeline.rivers.assignment.nearest_nodes import NearestNodes
from swot_pipeline.rivers.assignment.screening import WaterLabels
from swot_pipeline.rivers.frames import NodeFrames
from swot_pipeline.settings.rivers import CorridorSettings, LocalLevelSettings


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
    level_settings: LocalLevelSettings,
    settings: CorridorSettings,
) -> SearchBoxes:
    """Each node's search distance: from the prior's width (§3.1.2.4), or from the pixels if that is only a guess."""
    distance, notices = _distance_from_prior(priors, settings)
    if priors.widths_guessed and settings.measure_corridor and len(priors.nodes):
        # The guess only widens the area in which the channel is looked for.
        look_within = np.maximum(distance, settings.corridor_search)
        # Water beyond the end of the line is nearest to the last node, but is not beside it.
        beside = np.abs(nearest.along) <= frames.length[nearest.node]
        beside &= labels.label > 0

        innermost = _innermost_pieces(nearest, labels, heights, beside, look_within, settings)
        channel_labels = _labels_at_river_level(priors, frames, innermost, level_settings, settings)
        channel = beside & np.isin(labels.label, channel_labels)

        measured = _farthest_bank(priors, nearest, channel, settings)
        found = np.isfinite(measured)
        distance = np.where(found, measured, distance)
        notices += _corridor_notices(measured[found])
    return SearchBoxes(
        search_distance=distance,
        scale=np.maximum(frames.length, distance),
        notices=notices,
    )


def _distance_from_prior(priors: RiverPriors, settings: CorridorSettings) -> tuple[np.ndarray, tuple[Notice, ...]]:
    """The ATBD's search distance: the prior's width times its coefficient, `wth_coef`."""
    nodes = priors.nodes
    width = _widest(nodes)
    width[~(width > 0)] = np.nan

    # A node with no width takes the median of its reach's nodes, else the reach's own width, else its length.
    by_reach = Groups.from_labels(priors.node_reach, len(priors.reaches))
    typical = by_reach.median(width)
    typical = np.where(typical > 0, typical, _widest(priors.reaches))
    width = np.where(width > 0, width, typical[priors.node_reach])
    unknown = ~(width > 0)
    width[unknown] = nodes["length"].to_numpy()[unknown]

    notices: tuple[Notice, ...] = ()
    if unknown.any():
        message = f"{unknown.sum()} prior nodes are on reaches with no width; each is searched as wide as it is long."
        notices = (Notice("no_prior_width", message),)

    given = nodes["wth_coef"].to_numpy()
    coefficient = np.where(given > 0, given, settings.default_width_coef)
    return coefficient * width, notices


def _widest(features: pd.DataFrame) -> np.ndarray:
    """The larger of the two widths that the prior gives each node or reach."""
    return np.fmax(features["max_width"].to_numpy(), features["width"].to_numpy())


def _innermost_pieces(
    nearest: NearestNodes,
    labels: WaterLabels,
    heights: PixelHeights,
    beside: np.ndarray,
    look_within: np.ndarray,
    settings: CorridorSettings,
) -> pd.DataFrame:
    """At each node, the piece of water that comes nearest to the centreline: its `node`, `label` and median `wse`.

    The radar breaks a narrow river into many pieces. A pond beside it is none of them, as the river is nearer the line.
    """
    pixels = pd.DataFrame(
        {
            "node": nearest.node[beside],
            "label": labels.label[beside],
            "offset": np.abs(nearest.across[beside]),
            "wse": heights.wse[beside],
        }
    )
    close = pixels["offset"] <= look_within[pixels["node"]]
    by_piece = pixels[close].groupby(["node", "label"], as_index=False)
    pieces = by_piece.agg(
        offset=("offset", "min"),
        wse=("wse", "median"),
        size=("offset", "size"),
    )
    large_enough = pieces["size"] >= settings.corridor_min_pixels
    nearest_first = pieces[large_enough].sort_values("offset", kind="stable")
    return nearest_first.drop_duplicates("node")


def _labels_at_river_level(
    priors: RiverPriors,
    frames: NodeFrames,
    innermost: pd.DataFrame,
    level_settings: LocalLevelSettings,
    settings: CorridorSettings,
) -> pd.Series:
    """The labels of those innermost pieces that are at the river's level, and so are its channel."""
    wse_by_node = innermost.set_index("node")["wse"]
    node_wse = wse_by_node.reindex(range(len(priors.nodes))).to_numpy(np.float64)
    river = local_levels(priors, frames.flow_distance, node_wse, level_settings)
    # Where too few nodes were seen to give a level, the difference is NaN and the piece is kept.
    off_level = np.abs(node_wse - river.level) > settings.corridor_level
    at_level = ~off_level[innermost["node"]]
    return innermost["label"][at_level]


def _farthest_bank(
    priors: RiverPriors, nearest: NearestNodes, channel: np.ndarray, settings: CorridorSettings
) -> np.ndarray:
    """How far from the line the channel reaches at each node. NaN on a reach where no channel was found."""
    channel_node = np.where(channel, nearest.node, -1)
    by_node = Groups.from_labels(channel_node, len(priors.nodes))
    farthest = by_node.max(np.abs(nearest.across))

    # A lake or a tributary that joins the river must not widen the box. It shows as far more water than is usual.
    by_reach = Groups.from_labels(priors.node_reach, len(priors.reaches))
    water = np.where(by_node.count > 0, by_node.count, np.nan)
    usual_water = by_reach.median(water)[priors.node_reach]
    farthest[water > settings.corridor_widening * usual_water] = np.nan

    # No box is narrower than is usual on its reach, since little of the channel may have been seen at that node.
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
