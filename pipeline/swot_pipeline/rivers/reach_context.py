"""Where and when each reach was seen, and its corrections (RiverSP ATBD §3.4.4)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from swot_pipeline.priors import RiverPriors
from swot_pipeline.radar.groups import Groups
from swot_pipeline.rivers.frames import NodeFrames
from swot_pipeline.rivers.lines import Line
from swot_pipeline.rivers.node_context import PLAIN_MEANS, WEIGHTED_MEANS, NodeContext
from swot_pipeline.rivers.node_heights import NodeHeights
from swot_pipeline.rivers.outliers import Outliers


@dataclass(frozen=True, eq=False)
class ReachContext:
    fields: Mapping[str, np.ndarray]
    """Arrays over the prior reaches, by product field."""


def reach_context(
    priors: RiverPriors,
    frames: NodeFrames,
    heights: NodeHeights,
    context: NodeContext,
    outliers: Outliers,
) -> ReachContext:
    nodes = Groups.from_labels(priors.node_reach, len(priors.reaches))
    with_height, kept = nodes.where(np.isfinite(heights.wse)), nodes.where(outliers.kept)
    geoid = context["geoid_hght"]
    geoid_slope = np.full(len(nodes), np.nan)
    with_geoid = kept.where(np.isfinite(geoid))
    for reach in np.flatnonzero(with_geoid.count > 1).tolist():
        rows = with_geoid[reach]
        geoid_slope[reach] = Line.fit(frames.flow_distance[rows], geoid[rows], heights.random_error[rows] ** -2).slope
    return ReachContext(
        {name: with_height.mean(context[name]) for name in (*WEIGHTED_MEANS, *PLAIN_MEANS)}
        | {
            "layovr_val": np.sqrt(kept.sum(context["layovr_val"] ** 2)),
            "geoid_slop": geoid_slope,
            "xtrk_dist": nodes.median(context["xtrk_dist"]),
            "node_dist": nodes.mean(context["node_dist"]),
            "loc_offset": nodes.mean(context.along_reach) - nodes.mean(frames.chord),
        }
    )
