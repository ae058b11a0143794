"""A lake's level, unmoved by pixels at another. This is ours, not the ATBD's.

The quality flags of a set of pixels (LakeSP ATBD §3.6.3.2, and the bits that version D adds).

What is measured on a set of pixels (LakeSP ATBD §3.6.3.2).
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from swot_pipeline.errors import Notice
from swot_pipeline.lakes.geometry.geolocation import GeolocatedPixels
from swot_pipeline.lakes.geometry.outlines import outline
from swot_pipeline.lakes.segmentation.features import Features
from swot_pipeline.lakes.segmentation.selection import WetAreas
from swot_pipeline.model.cloud import DARK_WATER, OPEN_WATER, PixelCloud
from swot_pipeline.numerics.groups import Groups, clipped_statistic, median_in_place
from swot_pipeline.numerics.kernels import compiled, in_parts
from swot_pipeline.numerics.polygons import ground_area
from swot_pipeline.radar.heights import (
    GEOID_AND_TIDES,
    MAD_TO_SIGMA,
    RANGE_CORRECTIONS,
    PixelHeights,
    error_from_scatter,
)
from swot_pipeline.radar.interferogram import can_flatten, flatten, group_phase_deviation, group_sensitivity
from swot_pipeline.radar.quality import crossover_grade
from swot_pipeline.schema.flags import NO_PRIOR_WATER, SPECULAR_RINGING, SUSPECT_FALSE_DETECTION
from swot_pipeline.schema.lakes import LakeQuality
from swot_pipeline.settings.lakes import AttributeSettings
from swot_pipeline.uncertainty.areas import area_uncertainty

_SAMPLE = 200
"""Pixels, evenly spaced through a lake, that find its densest level and its scatter."""
_ROUNDS = 4
_LEAST_SCATTER = 1e-3
"""In stated deviations. With no scatter at all, rounding would reject pixels."""
GRADE_BAD = 3
"""The worst `quality_f`, where it has four grades."""
# These define the bits of qual_f_b, so they are not settings.
_QUARTER, _HALF, _THREE_QUARTERS = 0.25, 0.5, 0.75
_DEGRADED_WORD = 1 << 16
_LEAST_SUSPECT_GEOLOCATION = 1 << 2
_SUSPECT_WSE_STD = 3.0
_SUSPECT_AREA_RATIO = 3.0
_LEAST_OF_GRADE = (1, 1 << 14, 1 << 22)
_CLIPPED_MEANS = {"xtrk_dist": "cross_track"} | RANGE_CORRECTIONS
_LOOKS = ("eff_num_medium_looks", "eff_num_rare_looks")
_FEW_HEIGHT_PIXELS = 5
"""Version D reports no lake with fewer."""
Columns = dict[str, np.ndarray]


def at_level(sets: Groups, heights: PixelHeights, width: float) -> Groups:
    """Each set's pixels within `width` deviations of its level, which is sought from the densest one.

    A pixel's deviation is its stated error, scaled to the scatter that its set shows. Elevations are finite.
    """
    close = np.zeros(len(heights.wse), bool)
    arguments = (sets.members, sets.bounds, heights.wse, heights.weight, width * 1.0, close)
    in_parts(_mark_close, len(sets), *arguments, bounds=sets.bounds)
    return sets.where(close)


@compiled()
def _mark_close(
    start: int,
    stop: int,
    members: np.ndarray,
    bounds: np.ndarray,
    wse: np.ndarray,
    weight: np.ndarray,
    width: float,
    close: np.ndarray,
) -> None:
    for group in range(start, stop):
        pixels = members[bounds[group] : bounds[group + 1]]
        if not len(pixels):
            continue
        sample = pixels[:: 1 + len(pixels) // _SAMPLE]
        # The densest level is the one that the nearer half of the pixels lie closest to.
        level, least = 0.0, np.inf
        for candidate in sample:
            scatter = _scatter(sample, wse, weight, wse[candidate])
            if scatter < least:
                level, least = wse[candidate], scatter
        for _ in range(_ROUNDS):
            limit = (width * _scatter(sample, wse, weight, level)) ** 2
            total, total_weight = 0.0, 0.0
            for i in pixels:
                close[i] = weight[i] * (wse[i] - level) ** 2 <= limit
                total += close[i] * weight[i] * (wse[i] - level)
                total_weight += close[i] * weight[i]
            level += total / total_weight


@compiled()
def _scatter(sample: np.ndarray, wse: np.ndarray, weight: np.ndarray, level: float) -> float:
    residual = np.empty(len(sample))
    for k, i in enumerate(sample):
        residual[k] = abs(wse[i] - level) * np.sqrt(weight[i])
    return max(MAD_TO_SIGMA * median_in_place(residual, len(residual)), _LEAST_SCATTER)


def quality_flags(
    cloud: PixelCloud, sets: Groups, wse_std: np.ndarray, settings: AttributeSettings
) -> dict[str, np.ndarray]:
    """`quality_f`, `qual_f_b` and `xovr_cal_q`: those that the scheme and the file allow."""
    flags = {"xovr_cal_q": crossover_grade(cloud, sets)}
    words = [cloud[name] for name in ("classification_qual", "geolocation_qual") if cloud.has(name)]
    if settings.quality_scheme == "bits":
        flags["qual_f_b"] = _reasons(cloud, sets, wse_std, flags["xovr_cal_q"])
        flags["quality_f"] = np.searchsorted(_LEAST_OF_GRADE, flags["qual_f_b"], side="right")
    elif words:
        flags["quality_f"] = _share(sets, (words[0] | words[-1]) == 0) < settings.nominal_share
    if "quality_f" in flags and cloud.has("at_edge"):
        # The mission joins its tiles, so it has no bit for a lake that the end of a tile or an extract cuts.
        flags["quality_f"] = np.maximum(flags["quality_f"], sets.any(cloud["at_edge"]))
    return flags


def with_prior_area_flag(qual_f_b: np.ndarray, area: np.ndarray, reference_area: np.ndarray) -> np.ndarray:
    """`qual_f_b`, NaN where missing, marked where an area is far from the prior's. `quality_f` takes no notice."""
    far = (area > _SUSPECT_AREA_RATIO * reference_area) | (_SUSPECT_AREA_RATIO * area < reference_area)
    return qual_f_b + (far & (reference_area > 0)) * int(LakeQuality.DIFF_FROM_PLD_AREA_SUSPECT)


def _share(sets: Groups, condition: np.ndarray) -> np.ndarray:
    return sets.where(condition).count / np.maximum(sets.count, 1)


def _reasons(cloud: PixelCloud, sets: Groups, wse_std: np.ndarray, crossover: np.ndarray) -> np.ndarray:
    def with_bit(bit: int) -> np.ndarray:
        return _share(sets, cloud.flagged("classification_qual", bit))

    q = LakeQuality
    low_coherence, ringing = _share(sets, cloud.of_class((6, 7))), with_bit(SPECULAR_RINGING)
    holds = {
        q.FEW_OPEN_WATER_SUSPECT: _share(sets, cloud.of_class((OPEN_WATER,))) < _HALF,
        q.WSE_STD_SUSPECT: wse_std > _SUSPECT_WSE_STD,
        q.XOVR_CAL_SUSPECT: crossover == 1,
        q.XOVR_CAL_BAD: crossover == 2,
        q.NO_PRIOR_SUSPECT: with_bit(NO_PRIOR_WATER) > _QUARTER,
        q.WATER_FALSE_DETECTION_RATE_SUSPECT: with_bit(SUSPECT_FALSE_DETECTION) > _QUARTER,
        q.LOW_COH_DEGRADED: (low_coherence > _HALF) & (low_coherence <= _THREE_QUARTERS),
        q.LOW_COH_BAD: low_coherence > _THREE_QUARTERS,
        q.SPECULAR_RINGING_DEGRADED: (ringing > _QUARTER) & (ringing <= _HALF),
        q.SPECULAR_RINGING_BAD: ringing > _HALF,
    }
    for name, least in (("classification_qual", 1), ("geolocation_qual", _LEAST_SUSPECT_GEOLOCATION)):
        if cloud.has(name):
            degraded = cloud[name] >= _DEGRADED_WORD
            holds[q[f"{name}_suspect".upper()]] = _share(sets, (cloud[name] >= least) & ~degraded) > _QUARTER
            holds[q[f"{name}_degraded".upper()]] = _share(sets, degraded) > _QUARTER
    return np.sum([int(bit) * where for bit, where in holds.items()], axis=0)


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
    located: GeolocatedPixels,
    settings: AttributeSettings,
) -> FeatureAttributes:
    """Measure every feature."""
    table = measure_attributes(cloud, heights, areas, features, located, located.pixels, settings)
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


def measure_attributes(
    cloud: PixelCloud,
    heights: PixelHeights,
    areas: WetAreas,
    features: Features,
    located: GeolocatedPixels,
    sets: Groups,
    settings: AttributeSettings,
) -> pd.DataFrame:
    """The attributes of any sets of the features' pixels, a row a set."""
    offered = _height_sets(heights, features, sets)
    telling = offered if settings.level_width is None else at_level(offered, heights, settings.level_width)
    columns = _times(cloud, sets) | _elevation(cloud, heights, telling, settings)
    # Of all that were offered, so that a lake at two levels still shows it.
    columns["wse_std"] = clipped_statistic(offered, heights.wse, settings.clipping_width).std
    columns |= _area(cloud, areas, located, sets, settings)
    if located.corrected and can_flatten(cloud):
        columns["wse_r_u"] = _phase_error(cloud, heights, located, telling)
    if cloud.has("layover_impact"):
        columns["layovr_val"] = clipped_statistic(telling, cloud["layover_impact"], settings.clipping_width).mean
    averaged = telling if settings.geoid_pixels == "height" else sets
    for field, name in GEOID_AND_TIDES.items():
        if cloud.has(name):
            columns[field] = averaged.mean(cloud[name], heights.weight)
    for field, name in _CLIPPED_MEANS.items():
        if cloud.has(name):
            columns[field] = clipped_statistic(sets, cloud[name], settings.clipping_width).mean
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


def _phase_error(cloud: PixelCloud, heights: PixelHeights, located: GeolocatedPixels, telling: Groups) -> np.ndarray:
    flat = flatten(cloud, telling.members, located.positions)
    radians = group_phase_deviation(cloud, telling, flat, heights.weight)
    return radians * group_sensitivity(telling, cloud["dheight_dphase"], heights.weight)


def _area(
    cloud: PixelCloud, areas: WetAreas, located: GeolocatedPixels, sets: Groups, settings: AttributeSettings
) -> Columns:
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
