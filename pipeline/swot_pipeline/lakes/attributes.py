"""What is measured on a set of pixels (LakeSP ATBD §3.6.3.2)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from swot_pipeline.cloud import DARK_WATER, PixelCloud
from swot_pipeline.errors import Notice
from swot_pipeline.lakes.features import Features
from swot_pipeline.lakes.geolocate import Located
from swot_pipeline.lakes.level import at_level
from swot_pipeline.lakes.outline import outline
from swot_pipeline.lakes.polygons import ground_area
from swot_pipeline.lakes.quality import quality_flags
from swot_pipeline.lakes.select import WetAreas
from swot_pipeline.radar.areas import area_uncertainty
from swot_pipeline.radar.clipped import clipped
from swot_pipeline.radar.corrections import GEOID_AND_TIDES, RANGE_CORRECTIONS
from swot_pipeline.radar.groups import Groups
from swot_pipeline.radar.heights import PixelHeights
from swot_pipeline.radar.interferogram import can_flatten, flatten, group_phase_deviation, group_sensitivity
from swot_pipeline.radar.scatter import error_from_scatter
from swot_pipeline.settings.lakes import AttributeSettings

_CLIPPED_MEANS = {"xtrk_dist": "cross_track"} | RANGE_CORRECTIONS
_LOOKS = ("eff_num_medium_looks", "eff_num_rare_looks")
_FEW_HEIGHT_PIXELS = 5
"""Version D reports no lake with fewer."""

Columns = dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class FeatureAttributes:
    table: pd.DataFrame
    """A row a feature, under the product's names, as floats in SI. A field that the file cannot give is absent."""
    notices: tuple[Notice, ...] = ()


def measure_features(
    cloud: PixelCloud,
    heights: PixelHeights,
    areas: WetAreas,
    features: Features,
    located: Located,
    settings: AttributeSettings,
) -> FeatureAttributes:
    """Measure every feature."""
    table = measure(cloud, heights, areas, features, located, located.pixels, settings)
    notices = []
    if count := np.count_nonzero(table["wse"].isna() & (located.pixels.count > 0)):
        message = f"Lakes with no usable pixel of lakes.height_classes have no elevation: {count} of {len(table)}."
        notices.append(Notice("lakes_without_height", message))
    used = _height_sets(heights, features, located.pixels).count
    if count := np.count_nonzero((used > 0) & (used < _FEW_HEIGHT_PIXELS)):
        message = (
            f"Lakes whose elevation rests on fewer than {_FEW_HEIGHT_PIXELS} pixels: {count} of {len(table)}. "
            f"Set lakes.min_height_pixels to {_FEW_HEIGHT_PIXELS} to use their shores too, or else drop them."
        )
        notices.append(Notice("few_height_pixels", message))
    if len(table) and heights.weighted and not cloud.has(*_LOOKS):
        message = "The file has no numbers of looks, so a lake's wse_u is that of a median, from the scatter."
        notices.append(Notice("no_looks", message, "note"))
    return FeatureAttributes(table.assign(partial_f=features.partial), tuple(notices))


def measure(
    cloud: PixelCloud,
    heights: PixelHeights,
    areas: WetAreas,
    features: Features,
    located: Located,
    sets: Groups,
    settings: AttributeSettings,
) -> pd.DataFrame:
    """The attributes of any sets of the features' pixels, a row a set."""
    offered = _height_sets(heights, features, sets)
    telling = offered if settings.level_width is None else at_level(offered, heights, settings.level_width)
    columns = _times(cloud, sets) | _elevation(cloud, heights, telling, settings)
    # Of all that were offered, so that a lake at two levels still shows it.
    columns["wse_std"] = clipped(offered, heights.wse, settings.clipping_width).std
    columns |= _area(cloud, areas, located, sets, settings)
    if located.corrected and can_flatten(cloud):
        columns["wse_r_u"] = _phase_error(cloud, heights, located, telling)
    if cloud.has("layover_impact"):
        columns["layovr_val"] = clipped(telling, cloud["layover_impact"], settings.clipping_width).mean
    averaged = telling if settings.geoid_pixels == "height" else sets
    for field, name in GEOID_AND_TIDES.items():
        if cloud.has(name):
            columns[field] = averaged.mean(cloud[name], heights.weight)
    for field, name in _CLIPPED_MEANS.items():
        if cloud.has(name):
            columns[field] = clipped(sets, cloud[name], settings.clipping_width).mean
    return pd.DataFrame(columns | quality_flags(cloud, sets, columns["wse_std"], settings), dtype=float)


def _height_sets(heights: PixelHeights, features: Features, sets: Groups) -> Groups:
    return sets.where(features.gives_height & np.isfinite(heights.wse))


def _times(cloud: PixelCloud, sets: Groups) -> Columns:
    if cloud.trajectory is not None and cloud.has("tvp_index"):
        timed = sets.where(cloud["tvp_index"] >= 0)
        records = Groups(cloud["tvp_index"][timed.members], timed.bounds)
        return {name: _mean_time(records, getattr(cloud.trajectory, name)) for name in ("time", "time_tai")}
    names = {"time": "illumination_time", "time_tai": "illumination_time_tai"}
    return {
        field: _mean_time(sets, cloud[name]) if cloud.has(name) else np.full(len(sets), np.nan)
        for field, name in names.items()
    }


def _mean_time(sets: Groups, seconds: np.ndarray) -> np.ndarray:
    """Summed from the earliest, since a million times of 7 × 10⁸ s would lose the milliseconds."""
    earliest = np.fmin.reduce(seconds, initial=np.nan)
    return earliest + sets.mean(seconds - earliest)


def _elevation(cloud: PixelCloud, heights: PixelHeights, telling: Groups, settings: AttributeSettings) -> Columns:
    wse = telling.mean(heights.wse, heights.weight) if heights.weighted else telling.median(heights.wse)
    if heights.weighted and cloud.has(*_LOOKS):
        residual = heights.wse[telling.members] - telling.spread(wse)
        variance = telling.compact().mean(np.square(residual, out=residual), heights.weight[telling.members])
        medium, rare = (cloud[name] for name in _LOOKS)
        pixels_per_sample = telling.mean(np.divide(medium, rare, out=np.full_like(rare, np.nan), where=rare > 0))
        # One pixel shows no scatter, which is not the same as no error.
        error = np.sqrt(variance * pixels_per_sample / np.where(telling.count > 1, telling.count, np.nan))
    else:
        error = error_from_scatter(telling, heights.wse)
    return {"wse": wse, "wse_u": np.hypot(error, settings.systematic_height_error)}


def _phase_error(cloud: PixelCloud, heights: PixelHeights, located: Located, telling: Groups) -> np.ndarray:
    flat = flatten(cloud, telling.members, located.positions)
    radians = group_phase_deviation(cloud, telling, flat, heights.weight)
    return radians * group_sensitivity(telling, cloud["dheight_dphase"], heights.weight)


def _area(cloud: PixelCloud, areas: WetAreas, located: Located, sets: Groups, settings: AttributeSettings) -> Columns:
    counted = sets.where(areas.counted)
    bright = counted.where(cloud["classification"] != DARK_WATER)
    total, detected = counted.sum(areas.area), np.nan_to_num(bright.sum(areas.area))
    error = area_uncertainty(cloud, bright, bright, areas.fractional, settings.reference_dem_error)
    known = np.where((total >= 0) & (detected >= 0), 1, np.nan)
    bright_share = detected * known / np.where(total > 0, total, np.nan)
    if areas.by_outline is not None:
        # Pooled sets come feature by feature, and tracing needs the grid's order.
        order = np.lexsort((sets.members, sets.spread(np.arange(len(sets)))))
        total = ground_area(outline(cloud, located, Groups(sets.members[order], sets.bounds), areas.by_outline))
        detected, known = total * bright_share, np.where(np.isnan(total), np.nan, 1)
    return {
        "area_total": total * known,
        "area_tot_u": error * known,
        "area_detct": detected * known,
        "area_det_u": error * known,
        "dark_frac": 1 - bright_share,
    }
