"""Linking observed features to the Prior Lake Database, and naming them (LakeSP ATBD §3.6.3.3–3.6.5.2).

The database gives each known lake an id and a polygon. A feature is *linked* to the prior lakes that its outline
overlaps. If there are several, its pixels are shared out among them. A pixel outside all their polygons goes by the
wider area that the database draws around each lake: its *influence area* or, in version D, its *catchment*.
"""

import re
from collections import Counter
from dataclasses import dataclass, replace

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
# The basin in an obs_id, for a feature that lies in no basin, and for when no basins were given.
_AT_SEA = "000"
_NO_BASINS = "010"
_OFFICIAL_LAKE_ID = re.compile(r"[0-9]{10}")
"""Only such an id starts with its basin. A user's own polygons may have any."""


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


@dataclass(frozen=True, eq=False)
class Identifiers:
    obs_ids: np.ndarray
    """For each feature, CBBTTTSNNNNNN: basin, tile, side and a counter. An unknown tile is 000, an unknown side X."""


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


def prior_shapes(cloud: PixelCloud, priors: LakePriors) -> PriorShapes:
    """Bring the prior polygons to the cloud's side of 180°."""

    def near_cloud(layer: gpd.GeoSeries | None) -> np.ndarray:
        if layer is None:
            return np.full(len(priors.lakes), None)
        return unwrapped(layer.to_numpy(), middle_longitude(cloud))

    return PriorShapes(
        lakes=near_cloud(priors.lakes.geometry),
        influence=near_cloud(priors.influence),
        catchments=near_cloud(priors.catchments),
    )


def link_to_priors(
    cloud: PixelCloud, shapes: PriorShapes, located: GeolocatedPixels, outlines: Outlines, settings: LinkSettings
) -> PriorLinks:
    """Link each feature to the prior lakes that it overlaps, and share its pixels out among them (§3.6.3.3–3.6.5.2)."""
    by_catchment = settings.link_by == "catchment" and bool(shapely.is_geometry(shapes.catchments).any())
    pairs = overlaps(outlines.polygons, shapes.lakes)
    share = pairs["of_feature"]
    if settings.overlap_ignores_other_lakes:
        # Otherwise a large lake would mask a small neighbour in the same feature.
        others = share.groupby(pairs["feature"]).transform("sum") - share
        share = 100 * share / np.maximum(100 - others, share)
    pairs["linked"] = by_catchment | (share.round() > settings.min_overlap)

    lake_of_pixel = np.full(len(cloud), -1, np.int32)
    pixel_count = np.zeros(len(pairs), np.int64)
    lake_of_pair = pairs["lake"].to_numpy()
    linked = np.flatnonzero(pairs["linked"])
    features, firsts = np.unique(pairs["feature"].to_numpy()[linked], return_index=True)
    rows_by_feature = np.split(linked, firsts)[1:]
    for feature, rows in zip(features, rows_by_feature, strict=True):
        pixels = located.pixels[feature]
        candidates = lake_of_pair[rows]
        # By catchment, even a lone lake gets only the pixels in its catchment.
        if len(rows) == 1 and not by_catchment:
            lake_of_pixel[pixels] = candidates[0]
            pixel_count[rows] = len(pixels)
            continue
        longitude = unwrap(located.positions.longitude[pixels], middle_longitude(cloud))
        latitude = located.positions.latitude[pixels]
        choice = _share_out(longitude, latitude, shapes, candidates, by_catchment)
        placed = choice >= 0
        lake_of_pixel[pixels] = np.where(placed, candidates[choice], -1)
        pixel_count[rows] = np.bincount(choice[placed], minlength=len(rows))
    return PriorLinks(pairs=pairs.assign(pixels=pixel_count), lake=lake_of_pixel)


def identify_features(
    cloud: PixelCloud, priors: LakePriors, features: Features, outlines: Outlines, links: PriorLinks
) -> Identifiers:
    """Give each feature its `obs_id`, from its basin and the tile that holds most of it."""
    tile_names = [f"{tile.number or 0:03d}{tile.side or 'X'}" for tile in cloud.tiles]
    basins = _basins(cloud, priors, outlines, links)
    counter: Counter[str] = Counter()
    obs_ids = np.empty(len(features.pixels), object)
    for feature, basin in enumerate(basins):
        tile_name = tile_names[0]
        if len(tile_names) > 1:
            pixels_by_tile = np.bincount(cloud["tile"][features.pixels[feature]])
            tile_name = tile_names[pixels_by_tile.argmax()]
        counter[tile_name] += 1
        obs_ids[feature] = f"{basin}{tile_name}{counter[tile_name]:06d}"
    return Identifiers(obs_ids)


def lake_pixels(cloud: PixelCloud, located: GeolocatedPixels, links: PriorLinks, names: Identifiers) -> LakePixels:
    """Each pixel's feature, prior lake and corrected position: the lakes' part of the PIXCVec product."""
    positions = located.positions
    if not located.corrected:
        unknown = np.full(len(cloud), np.nan)
        positions = replace(positions, longitude=unknown, latitude=unknown, height=unknown)
    return LakePixels(
        feature=labels_of(located.pixels, len(cloud)),
        obs_ids=names.obs_ids,
        lake=links.lake,
        longitude=positions.longitude,
        latitude=positions.latitude,
        height=positions.height,
    )


def overlaps(features: np.ndarray, lakes: np.ndarray) -> pd.DataFrame:
    """The pairs of polygons that share some area, as in `PriorLinks.pairs`.

    Shares are ratios of areas in square degrees: the scale of a degree changes too little across a lake to matter.
    """
    # The tree pairs polygons whose boxes meet. Some of those share nothing.
    feature, lake = shapely.STRtree(lakes).query(features)
    common = np.empty(len(feature))

    def intersect(start: int, stop: int) -> None:
        part = slice(start, stop)
        shared = shapely.intersection(features[feature[part]], lakes[lake[part]])
        common[part] = shapely.area(shared)

    # Threads get equal numbers of vertices, not of pairs, since one large lake can outweigh all the rest.
    work = shapely.get_num_coordinates(features)[feature] + shapely.get_num_coordinates(lakes)[lake]
    in_parts(intersect, len(feature), bounds=np.append(0, np.cumsum(work)))

    meet = common > 0
    feature = feature[meet]
    lake = lake[meet]
    common = common[meet]
    columns = {
        "feature": feature,
        "lake": lake,
        "of_feature": 100 * common / shapely.area(features)[feature],
        "of_lake": 100 * common / shapely.area(lakes)[lake],
    }
    return pd.DataFrame(columns).sort_values(
        ["feature", "of_feature", "lake"], ascending=[True, False, True], ignore_index=True
    )


def _share_out(x: np.ndarray, y: np.ndarray, shapes: PriorShapes, lakes: np.ndarray, by_catchment: bool) -> np.ndarray:
    """Which of `lakes` each point goes to, or −1: by their polygons, then their wider areas, then by distance."""
    choice = np.full(len(x), -1)
    unplaced = np.arange(len(x))
    wider_areas = shapes.catchments if by_catchment else shapes.influence
    for layer in (shapes.lakes, wider_areas):
        for candidate, polygon in enumerate(layer[lakes]):
            if polygon is None or not len(unplaced):
                continue
            inside = _inside(polygon, x[unplaced], y[unplaced])
            choice[unplaced[inside]] = candidate
            unplaced = unplaced[~inside]
    if len(unplaced) and not by_catchment:
        choice[unplaced] = _nearest(x[unplaced], y[unplaced], shapes.lakes[lakes])
    return choice


def _inside(polygon: shapely.Geometry, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Which points lie in the polygon. Its box rules most of them out cheaply."""
    # Shapely prepares a geometry in place for this test, and other threads share this one.
    copy = shapely.from_wkb(polygon.wkb)
    west, south, east, north = copy.bounds
    inside = (x >= west) & (x <= east)
    inside &= (y >= south) & (y <= north)
    inside[inside] = shapely.intersects_xy(copy, x[inside], y[inside])
    return inside


def _nearest(x: np.ndarray, y: np.ndarray, polygons: np.ndarray) -> np.ndarray:
    """Which polygon has its shore nearest to each point."""
    dense = shapely.segmentize(polygons, _SHORE_SPACING)
    shore, owner = shapely.get_coordinates(dense, return_index=True)
    # A degree of longitude is shorter than one of latitude.
    scale = np.array([np.cos(np.radians(y.mean())), 1])
    points = np.column_stack([x, y])
    _, nearest = KDTree(shore * scale).query(points * scale)
    return owner[nearest]


def _basins(cloud: PixelCloud, priors: LakePriors, outlines: Outlines, links: PriorLinks) -> np.ndarray:
    """Each feature's three-digit basin: that of its first prior lake, else the one that it overlaps most."""
    default = _NO_BASINS if priors.basins is None else _AT_SEA
    basin = np.full(len(outlines.polygons), default, object)
    unnamed = outlines.polygons.copy()
    first_links = links.pairs[links.pairs["linked"]].drop_duplicates("feature")
    lake_ids = priors.lakes["lake_id"].to_numpy()[first_links["lake"]]
    for feature, lake_id in zip(first_links["feature"], lake_ids, strict=True):
        if _OFFICIAL_LAKE_ID.fullmatch(lake_id):
            basin[feature] = lake_id[:3]
            unnamed[feature] = None
    if priors.basins is not None:
        shapes = unwrapped(priors.basins.geometry.to_numpy(), middle_longitude(cloud))
        codes = priors.basins["basin_id"].str[:3].to_numpy()
        # Here the column "lake" holds rows of the basins.
        largest = overlaps(unnamed, shapes).drop_duplicates("feature")
        basin[largest["feature"]] = codes[largest["lake"]]
    return basin
