"""Each reach's area and width (RiverSP ATBD §3.4.4.1).

Where and when each reach was seen, and its corrections (RiverSP ATBD §3.4.4).
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from swot_pipeline.model.priors import RiverPriors
from swot_pipeline.numerics.groups import Groups
from swot_pipeline.numerics.lines import Line
from swot_pipeline.rivers.frames import NodeFrames
from swot_pipeline.rivers.nodes.aggregation import NodeAreas, NodeHeights, dark_fraction
from swot_pipeline.rivers.nodes.context import PLAIN_MEANS, WEIGHTED_MEANS, NodeContext
from swot_pipeline.rivers.nodes.quality import NodeQuality
from swot_pipeline.rivers.reaches.outliers import Outliers
from swot_pipeline.schema.flags import RiverFlag
from swot_pipeline.settings.rivers import ReachSettings


@dataclass(frozen=True, eq=False)
class ReachAreas:
    """Arrays over the prior reaches, under their product names; NaN where no node has an area."""

    width: np.ndarray
    width_u: np.ndarray
    area_total: np.ndarray
    area_tot_u: np.ndarray
    area_detct: np.ndarray
    area_det_u: np.ndarray
    area_wse: np.ndarray
    dark_frac: np.ndarray


def reach_areas(
    priors: RiverPriors, areas: NodeAreas, quality: NodeQuality, outliers: Outliers, settings: ReachSettings
) -> ReachAreas:
    counted = np.isfinite(areas.total) & (outliers.kept | (settings.width_nodes != "kept"))
    nodes = Groups.from_labels(priors.node_reach, len(priors.reaches)).where(counted)
    if settings.width_nodes == "undegraded":
        sound = quality.bits & RiverFlag.CLASSIFICATION_QUAL_DEGRADED == 0
        nodes = nodes.where(sound | ~nodes.any(sound)[priors.node_reach])
    total, detected = nodes.sum(areas.total), nodes.sum(areas.detected)
    error = np.where(nodes.any(np.isnan(areas.error)), np.nan, np.sqrt(nodes.sum(areas.error**2)))
    length = nodes.sum(priors.nodes["length"].to_numpy())
    width = total / length
    return ReachAreas(
        width=width,
        width_u=error / length,
        area_total=width * priors.reaches["length"].to_numpy() if settings.reach_area == "scaled" else total,
        area_tot_u=error,
        area_detct=detected,
        area_det_u=error,
        area_wse=nodes.sum(areas.of_heights),
        dark_frac=dark_fraction(total, detected),
    )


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
