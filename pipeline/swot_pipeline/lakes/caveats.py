"""The doubts about each observed feature and prior lake, for the `caveats` column. These are ours, not the ATBD's."""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.caveats import Caveat
from swot_pipeline.cloud import PixelCloud
from swot_pipeline.lakes.geolocate import Located
from swot_pipeline.lakes.observed import LakeParts
from swot_pipeline.radar.doubts import pixel_doubts
from swot_pipeline.radar.groups import Groups


@dataclass(frozen=True, eq=False)
class FeatureDoubts:
    doubts: dict[Caveat, np.ndarray]
    """For each caveat, one boolean a feature."""


@dataclass(frozen=True, eq=False)
class PriorDoubts:
    doubts: dict[Caveat, np.ndarray]
    """For each caveat, one boolean an observed prior lake, in the order of their rows."""


def doubt_features(cloud: PixelCloud, located: Located) -> FeatureDoubts:
    """The doubts that come from a feature's pixels."""
    return FeatureDoubts(pixel_doubts(cloud, located.pixels))


def doubt_prior_lakes(cloud: PixelCloud, parts: LakeParts) -> PriorDoubts:
    """The same, for the pixels that each prior lake was given."""
    # Parts are sorted by lake, so a lake's pixels are those from its first part to the next lake's.
    first_parts = np.unique(parts.table["lake"], return_index=True)[1]
    lakes = Groups(parts.pixels.members, np.append(parts.pixels.bounds[first_parts], len(parts.pixels.members)))
    return PriorDoubts(pixel_doubts(cloud, lakes))
