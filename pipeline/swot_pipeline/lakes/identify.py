"""The identifier of each observed feature."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from swot_pipeline.cloud import PixelCloud
from swot_pipeline.lakes.features import Features
from swot_pipeline.lakes.link import Links, overlaps
from swot_pipeline.lakes.outline import Outlines
from swot_pipeline.lakes.polygons import middle_longitude, unwrapped
from swot_pipeline.priors import LakePriors

_AT_SEA = "000"
_NO_BASINS = "010"
_OFFICIAL_LAKE_ID = re.compile(r"[0-9]{10}")


@dataclass(frozen=True, eq=False)
class Identifiers:
    obs_ids: np.ndarray
    """For each feature, CBBTTTSNNNNNN: basin, tile, side and a counter. An unknown tile is 000, an unknown side X."""


def identify_features(
    cloud: PixelCloud, priors: LakePriors, features: Features, outlines: Outlines, links: Links
) -> Identifiers:
    """Name each feature after its basin and the tile that holds most of it."""
    names = [f"{tile.number or 0:03d}{tile.side or 'X'}" for tile in cloud.tiles]
    counter: Counter[str] = Counter()
    obs_ids = np.empty(len(features.pixels), object)
    for feature, basin in enumerate(_basins(cloud, priors, outlines, links)):
        tile = names[np.bincount(cloud["tile"][features.pixels[feature]]).argmax() if len(names) > 1 else 0]
        counter[tile] += 1
        obs_ids[feature] = f"{basin}{tile}{counter[tile]:06d}"
    return Identifiers(obs_ids)


def _basins(cloud: PixelCloud, priors: LakePriors, outlines: Outlines, links: Links) -> np.ndarray:
    """That of a feature's first prior lake, else the one that it overlaps most."""
    basin = np.full(len(outlines.polygons), _NO_BASINS if priors.basins is None else _AT_SEA, object)
    unnamed = outlines.polygons.copy()
    first = links.pairs[links.pairs["linked"]].drop_duplicates("feature")
    for feature, lake_id in zip(first["feature"], priors.lakes["lake_id"].to_numpy()[first["lake"]], strict=True):
        if _OFFICIAL_LAKE_ID.fullmatch(lake_id):
            basin[feature], unnamed[feature] = lake_id[:3], None
    if priors.basins is not None:
        shapes = unwrapped(priors.basins.geometry.to_numpy(), middle_longitude(cloud))
        largest = overlaps(unnamed, shapes).drop_duplicates("feature")
        basin[largest["feature"]] = priors.basins["basin_id"].str[:3].to_numpy()[largest["lake"]]
    return basin
