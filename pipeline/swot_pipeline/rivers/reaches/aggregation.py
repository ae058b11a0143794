"""The reach fields that are sums or means over its nodes: area, width, time and corrections (RiverSP ATBD §3.4.4)."""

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


@dataclass(frozen=True, eq=False)
class ReachContext:
    """Where and when each reach was seen, and the corrections in its height."""

    fields: Mapping[str, np.ndarray]
    """Arrays over the prior reaches, by product field."""


def reach_areas(
    priors: RiverPriors, areas: NodeAreas, quality: NodeQuality, outliers: Outliers, settings: ReachSettings
) -> ReachAreas:
    """Sum each reach's area, and divide by the length that was observed to get its width (§3.4.4.1)."""
    nodes = _nodes_with_area(priors, areas, quality, outliers, settings)
    total = nodes.sum(areas.total)
    detected = nodes.sum(areas.detected)

    # A sum skips NaN, and would understate the error if some node's were unknown.
    error = np.sqrt(nodes.sum(areas.error**2))
    error = np.where(nodes.any(np.isnan(areas.error)), np.nan, error)

    observed_length = nodes.sum(priors.nodes["length"].to_numpy())
    width = total / observed_length
    area_total = total
    if settings.reach_area == "scaled":
        # The part of the reach that was not seen is taken to be as wide as the rest.
        area_total = width * priors.reaches["length"].to_numpy()
    return ReachAreas(
        width=width,
        width_u=error / observed_length,
        area_total=area_total,
        area_tot_u=error,
        area_detct=detected,
        area_det_u=error,
        area_wse=nodes.sum(areas.of_heights),
        dark_frac=dark_fraction(total, detected),
    )


def reach_context(
    priors: RiverPriors,
    frames: NodeFrames,
    heights: NodeHeights,
    context: NodeContext,
    outliers: Outliers,
) -> ReachContext:
    """Aggregate each reach's time, position and corrections from those of its nodes (§3.4.4)."""
    nodes = Groups.from_labels(priors.node_reach, len(priors.reaches))
    with_height = nodes.where(np.isfinite(heights.wse))
    kept = nodes.where(outliers.kept)

    fields = {}
    for name in WEIGHTED_MEANS | PLAIN_MEANS:
        fields[name] = with_height.mean(context[name])
    # Unlike the others of that list, layover is a root sum of squares.
    fields["layovr_val"] = np.sqrt(kept.sum(context["layovr_val"] ** 2))
    fields["geoid_slop"] = _geoid_slope(frames, heights, context["geoid_hght"], kept)
    fields["xtrk_dist"] = nodes.median(context["xtrk_dist"])
    fields["node_dist"] = nodes.mean(context["node_dist"])
    # How far upstream of the reach's middle the middle of the observed part lies.
    fields["loc_offset"] = nodes.mean(context.along_reach) - nodes.mean(frames.chord)
    return ReachContext(fields)


def _nodes_with_area(
    priors: RiverPriors, areas: NodeAreas, quality: NodeQuality, outliers: Outliers, settings: ReachSettings
) -> Groups:
    """The nodes that give each reach its area. By default outliers count, since it is their height that is wrong."""
    counted = np.isfinite(areas.total)
    if settings.width_nodes == "kept":
        counted &= outliers.kept
    nodes = Groups.from_labels(priors.node_reach, len(priors.reaches)).where(counted)
    if settings.width_nodes != "undegraded":
        return nodes

    undegraded = (quality.bits & RiverFlag.CLASSIFICATION_QUAL_DEGRADED) == 0
    reach_has_better = nodes.any(undegraded)[priors.node_reach]
    return nodes.where(undegraded | ~reach_has_better)


def _geoid_slope(frames: NodeFrames, heights: NodeHeights, geoid: np.ndarray, kept: Groups) -> np.ndarray:
    """The slope of a line through the geoid at each reach's kept nodes, weighted as their heights are."""
    slope = np.full(len(kept), np.nan)
    with_geoid = kept.where(np.isfinite(geoid))
    for reach in np.flatnonzero(with_geoid.count > 1).tolist():
        rows = with_geoid[reach]
        weight = heights.random_error[rows] ** -2
        line = Line.fit(frames.flow_distance[rows], geoid[rows], weight)
        slope[reach] = line.slope
    return slope
