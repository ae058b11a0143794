"""Each reach's area and width (RiverSP ATBD §3.4.4.1)."""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.priors import RiverPriors
from swot_pipeline.radar.groups import Groups
from swot_pipeline.rivers.flags import Flag
from swot_pipeline.rivers.node_areas import NodeAreas, dark_fraction
from swot_pipeline.rivers.node_quality import NodeQuality
from swot_pipeline.rivers.outliers import Outliers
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
        sound = quality.bits & Flag.CLASSIFICATION_QUAL_DEGRADED == 0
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
