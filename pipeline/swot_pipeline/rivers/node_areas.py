"""Node area and its error (RiverSP ATBD §3.2.4.2)."""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.cloud import DARK_WATER, PixelCloud
from swot_pipeline.radar.areas import area_uncertainty
from swot_pipeline.radar.groups import Groups
from swot_pipeline.rivers.node_pixels import NodePixels
from swot_pipeline.settings.rivers import NodeSettings


@dataclass(frozen=True, eq=False)
class NodeAreas:
    """Arrays over the prior nodes, in m²; NaN where there is no pixel to sum."""

    total: np.ndarray
    detected: np.ndarray
    """Without dark water."""
    of_heights: np.ndarray
    """Of the pixels that gave the height."""
    error: np.ndarray


def node_areas(cloud: PixelCloud, pixels: NodePixels, settings: NodeSettings) -> NodeAreas:
    """Edge pixels count by their water fraction. Negative fractions stay: they keep the sum unbiased."""
    edge, bright = cloud.of_class(settings.fractional_classes), cloud["classification"] != DARK_WATER
    limit = settings.water_fraction_limit

    def wet_area(groups: Groups) -> np.ndarray:
        rows = groups.members
        fraction = np.where(edge[rows], np.clip(cloud["water_frac"][rows], -limit, limit), 1)
        return groups.compact().sum(cloud["pixel_area"][rows].astype(np.float64) * fraction)

    total, detected = wet_area(pixels.area), pixels.area.where(bright)
    error = area_uncertainty(cloud, detected, pixels.every, edge, settings.reference_height_error)
    seen = np.isfinite(total)
    return NodeAreas(
        total,
        np.where(seen, np.nan_to_num(wet_area(detected)), np.nan),
        wet_area(pixels.height),
        np.where(seen, error, np.nan),
    )


def dark_fraction(total: np.ndarray, detected: np.ndarray) -> np.ndarray:
    """
    >>> dark_fraction(np.array([400.0, 0.0]), np.array([300.0, 0.0]))
    array([0.25,  nan])
    """
    return np.minimum(1 - np.divide(detected, total, out=np.full(len(total), np.nan), where=total > 0), 1)
