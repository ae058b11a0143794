"""The doubts about each node and reach, for the `caveats` column. These are ours, not the ATBD's."""

from dataclasses import dataclass

import numpy as np

from swot_pipeline import caveats
from swot_pipeline.caveats import Caveat
from swot_pipeline.cloud import PixelCloud
from swot_pipeline.priors import RiverPriors
from swot_pipeline.radar.doubts import pixel_doubts
from swot_pipeline.radar.groups import Groups
from swot_pipeline.rivers.frames import NodeFrames
from swot_pipeline.rivers.node_pixels import NodePixels
from swot_pipeline.rivers.node_quality import NodeQuality
from swot_pipeline.rivers.outliers import Outliers
from swot_pipeline.rivers.reach_quality import ReachQuality
from swot_pipeline.settings.rivers import CaveatSettings


@dataclass(frozen=True, eq=False)
class NodeDoubts:
    """What the measurements of each node leave in doubt, before any node is judged against the others."""

    doubts: dict[Caveat, np.ndarray]
    """For each caveat, one boolean a prior node. A caveat that no node has may be left out."""


@dataclass(frozen=True, eq=False)
class ReachDoubts:
    doubts: dict[Caveat, np.ndarray]
    """For each caveat, one boolean a prior reach."""


def node_doubts(cloud: PixelCloud, priors: RiverPriors, pixels: NodePixels) -> NodeDoubts:
    """The doubts that come from a node's pixels and from its prior."""
    every = pixels.every
    doubts = pixel_doubts(cloud, every)
    if cloud.has("at_edge"):
        doubts[caveats.CUT_BY_EDGE] = every.any(cloud["at_edge"])
    if "repaired" in priors.nodes:
        doubts[caveats.PRIOR_REPAIRED] = priors.nodes["repaired"].to_numpy() & (every.count > 0)
    return NodeDoubts(doubts)


def reach_doubts(
    priors: RiverPriors,
    frames: NodeFrames,
    of_nodes: NodeDoubts,
    node_quality: NodeQuality,
    outliers: Outliers,
    quality: ReachQuality,
    settings: CaveatSettings,
) -> ReachDoubts:
    """A reach inherits the doubts that many of its nodes have, and adds those about how much of it was seen."""
    nodes = Groups.from_labels(priors.node_reach, len(priors.reaches))
    seen = nodes.where(node_quality.populated)
    doubts = {
        caveat: seen.where(holds).count > settings.inherited_caveat_share * seen.count
        for caveat, holds in of_nodes.doubts.items()
    }

    # The reach's height is that of its middle. With kept nodes on one side only, it is read off the end of a line.
    kept = nodes.where(outliers.kept)
    distance = frames.flow_distance
    middle = nodes.mean(distance)
    doubts[caveats.CENTRE_NOT_SEEN] = (kept.min(distance) > middle) | (kept.max(distance) < middle)
    doubts[caveats.PART_OF_REACH] = quality.partial & quality.observed
    return ReachDoubts(doubts)
