"""Connected regions on the cloud's grid."""

import numpy as np
from scipy import ndimage

from swot_pipeline.cloud import PixelCloud


def paint(cloud: PixelCloud, pixels: np.ndarray) -> np.ndarray:
    """The grid, true in the cells that hold one of these pixels (a mask over the cloud)."""
    image = np.zeros(cloud.shape, bool)
    image[cloud["row"][pixels], cloud["column"][pixels]] = True
    return image


def label_regions(image: np.ndarray) -> tuple[np.ndarray, int]:
    """The 4-connected regions, numbered from 1 in order of first appearance line by line, and their count."""
    return ndimage.label(image, output=np.int32)
