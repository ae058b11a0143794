"""One record for a prior lake that both swaths saw (LakeSP ATBD §3.9–3.11).

Prior lakes as they were observed: features divided among them, and pooled within them (LakeSP ATBD §3.6.5).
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

_SUMMED = ("area_total", "area_detct")
_WORST = ("quality_f", "xovr_cal_q")


def worst_partial(lakes: Groups, partial: np.ndarray) -> np.ndarray:
    """Each lake's `partial_f` from those of its parts: 1 if any is cut, else NaN if any may be, else 0.

    >>> worst_partial(Groups.from_labels(np.array([0, 0, 1, 1]), 2), np.array([0, np.nan, 1, np.nan]))
    array([nan,  1.])
    """
    return np.select([lakes.any(partial == 1), lakes.any(np.isnan(partial))], [1, np.nan], 0)


def merge_swaths(sides: pd.DataFrame, settings: SwathSettings) -> pd.DataFrame:
    """From a row for each lake and side, indexed by lake, to a row a lake.

    Areas add and flags take the worse. Every other figure, uncertainties included, is a mean weighted by area.
    """
    twice = sides.index.duplicated(keep=False)
    if not twice.any():
        return sides
    both = sides[twice]
    lakes, number = np.unique(both.index, return_inverse=True)
    pairs = Groups.from_labels(number, len(lakes))
    columns = {str(name): column.to_numpy() for name, column in both.items()}
    area = np.array(columns["area_total"])
    merged = {name: pairs.mean(values, area) for name, values in columns.items()}
    merged |= {name: pairs.sum(columns[name]) for name in _SUMMED}
    merged |= {name: pairs.max(columns[name]) for name in _WORST if name in columns}
    if "partial_f" in columns:
        merged["partial_f"] = worst_partial(pairs, columns["partial_f"])
    if "qual_f_b" in columns:
        known = pairs.where(np.isfinite(columns["qual_f_b"]))
        bits = known.bit_or(np.nan_to_num(columns["qual_f_b"]).astype(np.int64))
        merged["qual_f_b"] = np.where(known.count > 0, bits, np.nan)
    if "xtrk_dist" in columns and settings.cross_track_by_magnitude:
        larger_side = np.sign(pairs.sum(np.sign(columns["xtrk_dist"]) * area))
        merged["xtrk_dist"] = np.copysign(pairs.mean(np.abs(columns["xtrk_dist"]), area), larger_side)
    return pd.concat([sides[~twice], pd.DataFrame(merged, index=lakes)])


@dataclass(frozen=True, eq=False)
class LakeParts:
    """The pixels that one feature gives to one prior lake."""

    table: pd.DataFrame
    """The rows of `Links.pairs` with pixels, by lake, then decreasing `of_lake`. `whole`: the feature has no others."""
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
    """Gather the pixels of each feature by prior lake."""
    table = links.pairs[links.pairs["pixels"] > 0]
    table = table.sort_values(["lake", "of_lake", "feature"], ascending=[True, False, True], ignore_index=True)
    table["whole"] = table["pixels"] == located.pixels.count[table["feature"]]
    members = [np.empty(0, np.int32)]
    for feature, lake, whole in zip(table["feature"], table["lake"], table["whole"], strict=True):
        pixels = located.pixels[feature]
        members.append(pixels if whole else pixels[links.lake[pixels] == lake])
    return LakeParts(table, Groups(np.concatenate(members), np.append(0, np.cumsum(table["pixels"].to_numpy()))))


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
    """Measure each lake on all its pixels, a side at a time. Most are exactly one feature, and take its figures."""
    feature, lake = parts.table["feature"].to_numpy(), parts.table["lake"].to_numpy()
    same = (parts.table["whole"] & ~parts.table["lake"].duplicated(keep=False)).to_numpy()
    table = measured.table.iloc[feature[same]].set_axis(lake[same])
    if not same.all():
        rest = chosen_groups(parts.pixels, np.flatnonzero(~same))
        apart = np.array([tile.side == "R" and swaths.merge_swaths == "average" for tile in cloud.tiles])
        keys, number = np.unique(
            2 * lake[~same] + apart[cloud["tile"][rest.members[rest.bounds[:-1]]]], return_inverse=True
        )
        sets = Groups.from_labels(rest.spread(number), len(keys))
        sets = Groups(rest.members[sets.members], sets.bounds)
        pooled = measure_attributes(cloud, heights, areas, features, located, sets, settings).set_axis(keys // 2)
        pooled["partial_f"] = worst_partial(Groups.from_labels(number, len(keys)), features.partial[feature[~same]])
        table = pd.concat([table, merge_swaths(pooled, swaths)]).sort_index()
    return PriorAttributes(table)


def outline_prior_lakes(
    cloud: PixelCloud, located: GeolocatedPixels, outlines: Outlines, parts: LakeParts, settings: OutlineSettings
) -> PriorOutlines:
    """Unite the outlines of each lake's parts. Only those cut from a larger feature are traced again."""
    polygons = outlines.polygons[parts.table["feature"].to_numpy()]
    cut = np.flatnonzero(~parts.table["whole"])
    polygons[cut] = outline(cloud, located, chosen_groups(parts.pixels, cut), settings)
    lakes, firsts, counts = np.unique(parts.table["lake"], return_index=True, return_counts=True)
    united = polygons[firsts]
    for row in np.flatnonzero(counts > 1):
        union = shapely.union_all(polygons[firsts[row] : firsts[row] + counts[row]])
        united[row] = None if union.is_empty else union
    return PriorOutlines(pd.Series(united, index=lakes, dtype=object))
