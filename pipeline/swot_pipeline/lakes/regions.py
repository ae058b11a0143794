"""Connected regions of the selected pixels (LakeSP ATBD §3.3)."""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.cloud import PixelCloud
from swot_pipeline.lakes.select import Selection
from swot_pipeline.radar.grid import label_pixels
from swot_pipeline.radar.groups import Groups


@dataclass(frozen=True, eq=False)
class Regions:
    region: np.ndarray
    """For each pixel of the cloud, from 0; −1 for one that was not selected."""
    pixels: Groups
    area: np.ndarray
    """Each region's summed pixel area in m², water fractions not applied."""


def find_regions(cloud: PixelCloud, selection: Selection) -> Regions:
    """Label the 4-connected regions on the cloud's grid."""
    region, count = label_pixels(cloud, selection.verdicts.kept)
    region -= 1
    pixels = Groups.from_labels(region, count)
    return Regions(region, pixels, pixels.sum(cloud["pixel_area"]))
