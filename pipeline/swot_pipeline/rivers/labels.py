"""Segmentation of the water in the slant plane (RiverSP ATBD §3.1.1.4)."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from swot_pipeline.cloud import PixelCloud
from swot_pipeline.radar.grid import label_regions, paint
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
        water = ndimage.binary_dilation(paint(cloud, kept), iterations=settings.gap_bridging)
    else:
        water = paint(cloud, screening.water)
    image, count = label_regions(water)
    label = np.where(kept, image[cloud["row"], cloud["column"]], 0)

    shore = np.flatnonzero(kept & (label == 0))
    row, column = cloud["row"][shore], cloud["column"][shore]
    largest = np.zeros(len(shore), np.int32)
    for rows in (np.maximum(row - 1, 0), row, np.minimum(row + 1, cloud.shape[0] - 1)):
        for columns in (np.maximum(column - 1, 0), column, np.minimum(column + 1, cloud.shape[1] - 1)):
            np.maximum(largest, image[rows, columns], out=largest)
    label[shore] = largest
    return Labels(label, count)
