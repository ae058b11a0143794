"""Prior lakes as they were observed (LakeSP ATBD §3.6.5, §3.9–3.11).

Features and prior lakes do not match one to one. In a flood one feature covers several prior lakes, and in a drought
one prior lake breaks into several features. So each feature is divided into *parts*, one for each prior lake, and a
lake is measured on all its parts together. A lake that lies in both swaths is measured on each side, then merged.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from swot_pipeline.lakes.attributes import FeatureAttributes, measure_attributes
from swot_pipeline.lakes.geometry.geolocation import GeolocatedPixels
from swot_pipeline.lakes.geometry.outlines import Outlines, outline
from swot_pipeline.lakes.linking import PriorLinks
from swot_pipeline.lakes.segmentation.features import Features
from swot_pipeline.lakes.segmentation.selection import WetAreas
from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.numerics.groups import Groups, chosen_groups
from swot_pipeline.radar.heights import PixelHeights
from swot_pipeline.settings.lakes import AttributeSettings, OutlineSettings, SwathSettings

# In merging the two sides, these fields are added, and these take the worse grade.
_SUMMED = ("area_total", "area_detct")
_WORST = ("quality_f", "xovr_cal_q")


@dataclass(frozen=True, eq=False)
class LakeParts:
    """The pixels that one feature gives to one prior lake."""

    table: pd.DataFrame
    """The rows of `PriorLinks.pairs` with pixels, by lake, then decreasing `of_lake`.

    `whole` says that the part is all of its feature.
    """
    pixels: Groups
    """The pixels of each part."""


@dataclass(frozen=True, eq=False)
class PriorAttributes:
    table: pd.DataFrame
    """As in `FeatureAttributes`, for the observed prior lakes, indexed by their rows."""


@dataclass(frozen=True, eq=False)
class PriorOutlines:
    polygons: pd.Series
    """As in `Outlines`, for the observed prior lakes, indexed by their rows."""


def divide_features(located: GeolocatedPixels, links: PriorLinks) -> LakeParts:
    """Gather the pixels of each feature by prior lake (LakeSP ATBD §3.6.5)."""
    table = links.pairs[links.pairs["pixels"] > 0]
    table = table.sort_values(["lake", "of_lake", "feature"], ascending=[True, False, True], ignore_index=True)
    table["whole"] = table["pixels"] == located.pixels.count[table["feature"]]
    # The empty first entry lets a scene with no parts be concatenated too.
    members = [np.empty(0, np.int32)]
    for feature, lake, whole in zip(table["feature"], table["lake"], table["whole"], strict=True):
        pixels = located.pixels[feature]
        if not whole:
            pixels = pixels[links.lake[pixels] == lake]
        members.append(pixels)
    bounds = np.append(0, np.cumsum(table["pixels"].to_numpy()))
    return LakeParts(table=table, pixels=Groups(np.concatenate(members), bounds))


def measure_prior_lakes(
    cloud: PixelCloud,
    heights: PixelHeights,
    areas: WetAreas,
    features: Features,
    located: GeolocatedPixels,
    measured: FeatureAttributes,
    parts: LakeParts,
    swaths: SwathSettings,
    settings: AttributeSettings,
) -> PriorAttributes:
    """Measure each prior lake on all its pixels, a side at a time (LakeSP ATBD §3.6.5)."""
    feature = parts.table["feature"].to_numpy()
    lake = parts.table["lake"].to_numpy()

    # Most lakes are exactly one feature, which is already measured.
    only_part = ~parts.table["lake"].duplicated(keep=False)
    one_to_one = (parts.table["whole"] & only_part).to_numpy()
    table = measured.table.iloc[feature[one_to_one]].set_axis(lake[one_to_one])
    if one_to_one.all():
        return PriorAttributes(table)

    # The other parts are pooled into a set for each lake and side. Its key is 2 × lake, plus 1 on the right.
    others = np.flatnonzero(~one_to_one)
    rest = chosen_groups(parts.pixels, others)
    sides_apart = swaths.merge_swaths == "average"
    tile_on_right = np.array([sides_apart and tile.side == "R" for tile in cloud.tiles])
    first_pixel = rest.members[rest.bounds[:-1]]
    on_right = tile_on_right[cloud["tile"][first_pixel]]
    keys, set_of_part = np.unique(2 * lake[others] + on_right, return_inverse=True)
    places = Groups.from_labels(rest.spread(set_of_part), len(keys))
    sets = Groups(rest.members[places.members], places.bounds)

    sides = measure_attributes(cloud, heights, areas, features, located, sets, settings)
    sides = sides.set_axis(keys // 2)
    parts_of_set = Groups.from_labels(set_of_part, len(keys))
    sides["partial_f"] = worst_partial(parts_of_set, features.partial[feature[others]])
    merged = merge_swaths(sides, swaths)
    return PriorAttributes(pd.concat([table, merged]).sort_index())


def outline_prior_lakes(
    cloud: PixelCloud, located: GeolocatedPixels, outlines: Outlines, parts: LakeParts, settings: OutlineSettings
) -> PriorOutlines:
    """Unite the outlines of each lake's parts (LakeSP ATBD §3.6.5)."""
    polygons = outlines.polygons[parts.table["feature"].to_numpy()]
    # Only the parts cut from a larger feature need to be traced again.
    cut = np.flatnonzero(~parts.table["whole"])
    polygons[cut] = outline(cloud, located, chosen_groups(parts.pixels, cut), settings)

    lakes, firsts, counts = np.unique(parts.table["lake"], return_index=True, return_counts=True)
    united = polygons[firsts]
    for row in np.flatnonzero(counts > 1):
        first = firsts[row]
        union = shapely.union_all(polygons[first : first + counts[row]])
        united[row] = None if union.is_empty else union
    return PriorOutlines(pd.Series(united, index=lakes, dtype=object))


def merge_swaths(sides: pd.DataFrame, settings: SwathSettings) -> pd.DataFrame:
    """From a row for each lake and side, indexed by lake, to a row a lake (LakeSP ATBD §3.9–3.11).

    Areas add and flags take the worse. Every other figure, uncertainties included, is a mean weighted by area.
    """
    twice = sides.index.duplicated(keep=False)
    if not twice.any():
        return sides
    both = sides[twice]
    lakes, lake_of_row = np.unique(both.index, return_inverse=True)
    pairs = Groups.from_labels(lake_of_row, len(lakes))
    columns = {str(name): column.to_numpy() for name, column in both.items()}
    area = np.array(columns["area_total"])

    merged = {name: pairs.mean(values, area) for name, values in columns.items()}
    for name in _SUMMED:
        merged[name] = pairs.sum(columns[name])
    for name in _WORST:
        if name in columns:
            merged[name] = pairs.max(columns[name])
    if "partial_f" in columns:
        merged["partial_f"] = worst_partial(pairs, columns["partial_f"])
    if "qual_f_b" in columns:
        words = columns["qual_f_b"]
        known = pairs.where(np.isfinite(words))
        bits = known.bit_or(np.nan_to_num(words).astype(np.int64))
        merged["qual_f_b"] = np.where(known.count > 0, bits, np.nan)
    if "xtrk_dist" in columns and settings.cross_track_by_magnitude:
        # Left is negative, so a plain mean would put the lake near nadir, where nothing is seen.
        distance = columns["xtrk_dist"]
        larger_side = np.sign(pairs.sum(np.sign(distance) * area))
        magnitude = pairs.mean(np.abs(distance), area)
        merged["xtrk_dist"] = np.copysign(magnitude, larger_side)
    return pd.concat([sides[~twice], pd.DataFrame(merged, index=lakes)])


def worst_partial(lakes: Groups, partial: np.ndarray) -> np.ndarray:
    """Each lake's `partial_f` from those of its parts: 1 if any is cut, else NaN if any may be, else 0.

    >>> worst_partial(Groups.from_labels(np.array([0, 0, 1, 1]), 2), np.array([0, np.nan, 1, np.nan]))
    array([nan,  1.])
    """
    return np.select([lakes.any(partial == 1), lakes.any(np.isnan(partial))], [1, np.nan], 0)
