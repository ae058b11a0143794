"""The link from observed features to the Prior Lake Database (LakeSP ATBD §3.6.3.3–3.6.5.2).

The identifier of each observed feature.

What the lake processor made of each pixel.
"""

import re
from collections import Counter
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from swot_pipeline.lakes.geometry.geolocation import GeolocatedPixels
from swot_pipeline.lakes.geometry.outlines import Outlines
from swot_pipeline.lakes.segmentation.features import Features
from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.model.priors import LakePriors
from swot_pipeline.numerics.groups import labels_of
from swot_pipeline.numerics.kernels import in_parts
from swot_pipeline.numerics.polygons import middle_longitude, unwrap, unwrapped
from swot_pipeline.settings.lakes import LinkSettings

_SHORE_SPACING = 1e-4
"""Degrees, about 10 m: how finely a prior shore is sampled to find the nearest lake."""
_AT_SEA = "000"
_NO_BASINS = "010"
_OFFICIAL_LAKE_ID = re.compile(r"[0-9]{10}")


@dataclass(frozen=True, eq=False)
class PriorShapes:
    """The database's polygons, longitudes unwrapped, row for row with the prior lakes. None where there is none."""

    lakes: np.ndarray
    influence: np.ndarray
    catchments: np.ndarray


@dataclass(frozen=True, eq=False)
class PriorLinks:
    pairs: pd.DataFrame
    """A row for each `feature` and prior `lake` that meet, by feature, then decreasing overlap.

    `of_feature` and `of_lake` are their overlap as a percentage of each; `linked` is whether that is enough; `pixels`
    counts those of the feature that go to the lake.
    """
    lake: np.ndarray
    """For each pixel of the cloud, its row in the prior lakes, or −1."""


def prior_shapes(cloud: PixelCloud, priors: LakePriors) -> PriorShapes:
    """Bring the prior polygons to the cloud's side of 180°."""

    def near(layer: gpd.GeoSeries | None) -> np.ndarray:
        if layer is None:
            return np.full(len(priors.lakes), None)
        return unwrapped(layer.to_numpy(), middle_longitude(cloud))

    return PriorShapes(near(priors.lakes.geometry), near(priors.influence), near(priors.catchments))


def link_to_priors(
    cloud: PixelCloud, shapes: PriorShapes, located: GeolocatedPixels, outlines: Outlines, settings: LinkSettings
) -> PriorLinks:
    """Link each feature to the prior lakes that it overlaps, and share its pixels out among them."""
    by_catchment = settings.link_by == "catchment" and bool(shapely.is_geometry(shapes.catchments).any())
    pairs = overlaps(outlines.polygons, shapes.lakes)
    share = pairs["of_feature"]
    if settings.overlap_ignores_other_lakes:
        others = share.groupby(pairs["feature"]).transform("sum") - share
        share = 100 * share / np.maximum(100 - others, share)
    pairs["linked"] = by_catchment | (share.round() > settings.min_overlap)

    lake, taken = np.full(len(cloud), -1, np.int32), np.zeros(len(pairs), np.int64)
    linked = np.flatnonzero(pairs["linked"])
    feature_of, lake_of = pairs["feature"].to_numpy(), pairs["lake"].to_numpy()
    features, firsts = np.unique(feature_of[linked], return_index=True)
    for feature, rows in zip(features, np.split(linked, firsts)[1:], strict=True):
        pixels, candidates = located.pixels[feature], lake_of[rows]
        if len(rows) == 1 and not by_catchment:
            lake[pixels], taken[rows] = candidates[0], len(pixels)
            continue
        x = unwrap(located.positions.longitude[pixels], middle_longitude(cloud))
        choice = _share_out(x, located.positions.latitude[pixels], shapes, candidates, by_catchment)
        lake[pixels] = np.where(choice >= 0, candidates[choice], -1)
        taken[rows] = np.bincount(choice[choice >= 0], minlength=len(rows))
    return PriorLinks(pairs.assign(pixels=taken), lake)


def overlaps(features: np.ndarray, lakes: np.ndarray) -> pd.DataFrame:
    """The pairs of polygons that share some area, as in `Links.pairs`.

    Shares are ratios of areas in square degrees: the scale of a degree changes too little across a lake to matter.
    """
    feature, lake = shapely.STRtree(lakes).query(features)
    common = np.empty(len(feature))

    def intersect(start: int, stop: int) -> None:
        common[start:stop] = shapely.area(shapely.intersection(features[feature[start:stop]], lakes[lake[start:stop]]))

    work = shapely.get_num_coordinates(features)[feature] + shapely.get_num_coordinates(lakes)[lake]
    in_parts(intersect, len(feature), bounds=np.append(0, np.cumsum(work)))
    feature, lake, common = feature[common > 0], lake[common > 0], common[common > 0]
    pairs = {"feature": feature, "lake": lake, "of_feature": 100 * common / shapely.area(features)[feature]}
    table = pd.DataFrame(pairs | {"of_lake": 100 * common / shapely.area(lakes)[lake]})
    return table.sort_values(["feature", "of_feature", "lake"], ascending=[True, False, True], ignore_index=True)


def _share_out(x: np.ndarray, y: np.ndarray, shapes: PriorShapes, lakes: np.ndarray, by_catchment: bool) -> np.ndarray:
    """Which of `lakes` each point goes to, or −1."""
    choice, left = np.full(len(x), -1), np.arange(len(x))
    for layer in (shapes.lakes, shapes.catchments if by_catchment else shapes.influence):
        for candidate, polygon in enumerate(layer[lakes]):
            if polygon is not None and len(left):
                # Preparing changes a geometry in place, and other threads share this one.
                own = shapely.from_wkb(polygon.wkb)
                west, south, east, north = own.bounds
                inside = (x[left] >= west) & (x[left] <= east) & (y[left] >= south) & (y[left] <= north)
                inside[inside] = shapely.intersects_xy(own, x[left[inside]], y[left[inside]])
                choice[left[inside]], left = candidate, left[~inside]
    if len(left) and not by_catchment:
        choice[left] = _nearest(x[left], y[left], shapes.lakes[lakes])
    return choice


def _nearest(x: np.ndarray, y: np.ndarray, polygons: np.ndarray) -> np.ndarray:
    shore, owner = shapely.get_coordinates(shapely.segmentize(polygons, _SHORE_SPACING), return_index=True)
    scale = np.array([np.cos(np.radians(y.mean())), 1])
    return owner[KDTree(shore * scale).query(np.column_stack([x, y]) * scale)[1]]


@dataclass(frozen=True, eq=False)
class Identifiers:
    obs_ids: np.ndarray
    """For each feature, CBBTTTSNNNNNN: basin, tile, side and a counter. An unknown tile is 000, an unknown side X."""


def identify_features(
    cloud: PixelCloud, priors: LakePriors, features: Features, outlines: Outlines, links: PriorLinks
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


def _basins(cloud: PixelCloud, priors: LakePriors, outlines: Outlines, links: PriorLinks) -> np.ndarray:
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


def lake_pixels(cloud: PixelCloud, located: GeolocatedPixels, links: PriorLinks, names: Identifiers) -> LakePixels:
    """Each pixel's feature, prior lake and corrected position."""
    place = located.positions
    position = (place.longitude, place.latitude, place.height)
    if not located.corrected:
        position = (np.full(len(cloud), np.nan),) * 3
    return LakePixels(labels_of(located.pixels, len(cloud)), names.obs_ids, links.lake, *position)
