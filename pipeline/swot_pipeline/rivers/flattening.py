"""The interferogram flattened to a smoothed height, for the node uncertainty (RiverSP ATBD §3.2.4.4)."""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.cloud import PixelCloud
from swot_pipeline.radar.geolocation import Positions
from swot_pipeline.radar.interferogram import can_flatten, flatten
from swot_pipeline.radar.windows import window_median
from swot_pipeline.rivers.claim import Claims
from swot_pipeline.rivers.screen import Screening
from swot_pipeline.settings.rivers import FlattenSettings


@dataclass(frozen=True, eq=False)
class Flattened:
    parts: np.ndarray | None
    """Real and imaginary, shaped (2, pixels in the cloud); None where the file lacks what flattening needs."""


def flatten_interferogram(
    cloud: PixelCloud, screening: Screening, claims: Claims, settings: FlattenSettings
) -> Flattened:
    """Flatten every claimed pixel, so that a change of extreme distance need not do it again."""
    if not can_flatten(cloud):
        return Flattened(None)
    pixels = np.flatnonzero(claims.claimed & screening.gives_height)
    height = np.zeros(len(cloud))
    height[pixels] = window_median(cloud, cloud["height"], pixels, screening.kept, settings.flattening_half_window)
    return Flattened(flatten(cloud, pixels, Positions(cloud["longitude"], cloud["latitude"], height)))
