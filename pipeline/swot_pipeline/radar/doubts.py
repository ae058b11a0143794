"""The caveats that a node or a lake inherits from its pixels, whichever processor measured it."""

import numpy as np

from swot_pipeline import caveats
from swot_pipeline.cloud import PixelCloud
from swot_pipeline.radar.groups import Groups

_TIDES = ("solid_earth_tide", "load_tide_fes", "pole_tide")


def pixel_doubts(cloud: PixelCloud, features: Groups) -> dict[caveats.Caveat, np.ndarray]:
    """For each caveat, which features have it. One with no pixels has none."""
    seen = features.count > 0
    of_cloud = {
        caveats.NO_GEOID: cloud.datum != "geoid",
        caveats.NO_TIDES: not cloud.has(*_TIDES),
    }
    return {caveat: seen & holds for caveat, holds in of_cloud.items()}
