"""What the lake processor made of each pixel."""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.cloud import PixelCloud
from swot_pipeline.lakes.geolocate import Located
from swot_pipeline.lakes.identify import Identifiers
from swot_pipeline.lakes.link import Links
from swot_pipeline.radar.subgroups import labels_of


@dataclass(frozen=True, eq=False)
class LakePixels:
    """Arrays over the pixels of the cloud, but for `obs_ids`."""

    feature: np.ndarray
    """From 0, or −1."""
    obs_ids: np.ndarray
    """Each feature's id."""
    lake: np.ndarray
    """The row in the prior lakes, or −1."""
    longitude: np.ndarray
    """The corrected position; NaN outside the features, and throughout if geolocation was not improved."""
    latitude: np.ndarray
    height: np.ndarray


def lake_pixels(cloud: PixelCloud, located: Located, links: Links, names: Identifiers) -> LakePixels:
    """Each pixel's feature, prior lake and corrected position."""
    place = located.positions
    position = (place.longitude, place.latitude, place.height)
    if not located.corrected:
        position = (np.full(len(cloud), np.nan),) * 3
    return LakePixels(labels_of(located.pixels, len(cloud)), names.obs_ids, links.lake, *position)
