"""Prior lakes as they were observed: features divided among them, and pooled within them (LakeSP ATBD §3.6.5)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from swot_pipeline.cloud import PixelCloud
from swot_pipeline.lakes.attributes import FeatureAttributes, measure
from swot_pipeline.lakes.features import Features
from swot_pipeline.lakes.geolocate import Located
from swot_pipeline.lakes.link import Links
from swot_pipeline.lakes.outline import Outlines, outline
from swot_pipeline.lakes.select import WetAreas
from swot_pipeline.lakes.swaths import merge_swaths, worst_partial
from swot_pipeline.radar.groups import Groups
from swot_pipeline.radar.heights import PixelHeights
from swot_pipeline.radar.subgroups import chosen
from swot_pipeline.settings.lakes import AttributeSettings, OutlineSettings, SwathSettings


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


def divide_features(located: Located, links: Links) -> LakeParts:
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
    located: Located,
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
        rest = chosen(parts.pixels, np.flatnonzero(~same))
        apart = np.array([tile.side == "R" and swaths.merge_swaths == "average" for tile in cloud.tiles])
        keys, number = np.unique(
            2 * lake[~same] + apart[cloud["tile"][rest.members[rest.bounds[:-1]]]], return_inverse=True
        )
        sets = Groups.from_labels(rest.spread(number), len(keys))
        sets = Groups(rest.members[sets.members], sets.bounds)
        pooled = measure(cloud, heights, areas, features, located, sets, settings).set_axis(keys // 2)
        pooled["partial_f"] = worst_partial(Groups.from_labels(number, len(keys)), features.partial[feature[~same]])
        table = pd.concat([table, merge_swaths(pooled, swaths)]).sort_index()
    return PriorAttributes(table)


def outline_prior_lakes(
    cloud: PixelCloud, located: Located, outlines: Outlines, parts: LakeParts, settings: OutlineSettings
) -> PriorOutlines:
    """Unite the outlines of each lake's parts. Only those cut from a larger feature are traced again."""
    polygons = outlines.polygons[parts.table["feature"].to_numpy()]
    cut = np.flatnonzero(~parts.table["whole"])
    polygons[cut] = outline(cloud, located, chosen(parts.pixels, cut), settings)
    lakes, firsts, counts = np.unique(parts.table["lake"], return_index=True, return_counts=True)
    united = polygons[firsts]
    for row in np.flatnonzero(counts > 1):
        union = shapely.union_all(polygons[firsts[row] : firsts[row] + counts[row]])
        united[row] = None if union.is_empty else union
    return PriorOutlines(pd.Series(united, index=lakes, dtype=object))
