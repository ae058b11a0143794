"""Segmentation of the water in the slant plane (RiverSP ATBD §3.1.1.4)."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from swot_pipeline.cloud import PixelCloud
from swot_pipeline.radar.grid import label_pixels, label_regions, paint, spread_labels
from swot_pipeline.rivers.screen import Screening
from swot_pipeline.settings.rivers import LabelSettings


@dataclass(frozen=True, eq=False)
class Labels:
    label: np.ndarray
    """For each pixel of the cloud, from 1; 0 for one that is screened out or touches no water."""
    count: int


def label_water(cloud: PixelCloud, screening: Screening, settings: LabelSettings) -> Labels:
    """Label connected water. A pixel that is not water takes the largest label among its eight neighbours."""
    kept = screening.kept
    if settings.gap_bridging:
        image, count = label_regions(ndimage.binary_dilation(paint(cloud, kept), iterations=settings.gap_bridging))
        return Labels(image[cloud["row"], cloud["column"]] * kept, count)
    label, count = label_pixels(cloud, screening.water)
    return Labels(spread_labels(cloud, label, kept & ~screening.water), count)
