"""The caveats that a node or a lake inherits from its pixels, whichever processor measured it."""

import numpy as np

from swot_pipeline import caveats
from swot_pipeline.caveats import Caveat
from swot_pipeline.cloud import DARK_WATER, LAND_NEAR_WATER, Damage, PixelCloud
from swot_pipeline.radar.groups import Groups

_TIDES = ("solid_earth_tide", "load_tide_fes", "pole_tide")
_DAMAGED_SHARE = 0.05
"""Damaged values are replaced on reading. With fewer than this among its pixels, a feature hardly moves."""
_LOST_SHARE = 0.03
"""A lost pixel takes its area with it, so a smaller share matters."""


def pixel_doubts(cloud: PixelCloud, features: Groups) -> dict[Caveat, np.ndarray]:
    """For each caveat, which features have it. One with no pixels has none."""
    seen = features.count > 0
    doubts = {caveat: seen & holds for caveat, holds in _doubts_about_cloud(cloud).items()}
    if cloud.has("damage"):
        for caveat, kind in ((caveats.DAMAGED_HEIGHTS, Damage.HEIGHT), (caveats.DAMAGED_AREAS, Damage.AREA)):
            damaged = features.where(cloud["damage"] & np.uint8(kind) != 0)
            doubts[caveat] = damaged.count > _DAMAGED_SHARE * features.count
    if cloud.has("lost_beside") and cloud["lost_beside"].any():
        lost = features.sum(cloud["lost_beside"].astype(np.float32))
        doubts[caveats.PIXELS_LOST] = lost > _LOST_SHARE * features.count
    return doubts


def _doubts_about_cloud(cloud: PixelCloud) -> dict[Caveat, bool]:
    """Those that hold for every feature alike."""
    # Every unfiltered cloud has land pixels along its shores. One without them was cut down to chosen classes.
    has_shore = LAND_NEAR_WATER in cloud.classes
    return {
        caveats.DARK_WATER_MISSED: not has_shore and DARK_WATER not in cloud.classes,
        caveats.NO_WATER_DETECTION: {"classification", "water_frac"} <= cloud.derived,
        caveats.APPROXIMATE_AREA: bool(cloud.derived) or not has_shore,
        caveats.NO_GEOID: cloud.datum != "geoid",
        caveats.NO_TIDES: not cloud.has(*_TIDES),
        caveats.UNSCREENED: not cloud.has("classification_qual", "geolocation_qual"),
    }
