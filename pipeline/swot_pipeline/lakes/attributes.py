"""What is measured on a lake's pixels: time, elevation, area, corrections and quality flags (LakeSP ATBD §3.6.3.2).

Everything is measured on *sets* of pixels, a row a set, so that the same code serves features and prior lakes. All of
a set's pixels give its area. Only its *height pixels*, by default those of open water, give its water surface
elevation, `wse`.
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
from swot_pipeline.uncertainty.totals import lake_height_uncertainty

Columns = dict[str, np.ndarray]
_CLIPPED_MEANS = {"xtrk_dist": "cross_track"} | RANGE_CORRECTIONS
"""The PIXC variable behind each field that is a mean without its outliers."""
_LOOKS = ("eff_num_medium_looks", "eff_num_rare_looks")
"""A look is one independent echo. Heights are smoothed to the medium number, from the rare number of one pixel."""

# These define the bits of qual_f_b and the grades of quality_f, so they are not settings.
GRADE_BAD = 3
"""The worst `quality_f`, where it has four grades."""
_LEAST_OF_GRADE = (1, 1 << 14, 1 << 22)
"""The least `qual_f_b` that is suspect (1), degraded (2) and bad (3)."""
_QUARTER = 0.25
_HALF = 0.5
_THREE_QUARTERS = 0.75
_DEGRADED_WORD = 1 << 16
"""A pixel's quality word is degraded, or worse, from this value."""
_LEAST_SUSPECT_WORD = {"classification_qual": 1, "geolocation_qual": 1 << 2}
_LOW_COHERENCE_CLASSES = (6, 7)
_SUSPECT_WSE_STD = 3.0
"""Metres."""
_SUSPECT_AREA_RATIO = 3.0

# These only bound the work of `at_level`, whose threshold is `lakes.level_width`.
_SAMPLE = 200
"""Pixels, evenly spaced through a lake, that find its densest level and its scatter."""
_ROUNDS = 4
_LEAST_SCATTER = 1e-3
"""In stated deviations. With no scatter at all, rounding would reject pixels."""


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
    """Measure every feature (LakeSP ATBD §3.6.3.2)."""
    table = measure_attributes(cloud, heights, areas, features, located, located.pixels, settings)
    notices = []

    without_height = np.count_nonzero(table["wse"].isna() & (located.pixels.count > 0))
    if without_height:
        message = (
            f"Lakes with no usable pixel of lakes.height_classes have no elevation: {without_height} of {len(table)}."
        )
        notices.append(Notice("lakes_without_height", message))

    few = settings.few_height_pixels
    used = _height_sets(heights, features, located.pixels).count
    with_few = np.count_nonzero((used > 0) & (used < few))
    if with_few:
        message = (
            f"Lakes whose elevation rests on fewer than {few} pixels: {with_few} of {len(table)}. "
            f"Set lakes.min_height_pixels to {few} to use their shores too, or else drop them."
        )
        notices.append(Notice("few_height_pixels", message))

    if len(table) and heights.weighted and not cloud.has(*_LOOKS):
        message = "The file has no numbers of looks, so a lake's wse_u is that of a median, from the scatter."
        notices.append(Notice("no_looks", message, "note"))
    return FeatureAttributes(table=table.assign(partial_f=features.partial), notices=tuple(notices))


def measure_attributes(
    cloud: PixelCloud,
    heights: PixelHeights,
    areas: WetAreas,
    features: Features,
    located: GeolocatedPixels,
    sets: Groups,
    settings: AttributeSettings,
) -> pd.DataFrame:
    """The attributes of any sets of the features' pixels, a row a set (LakeSP ATBD §3.6.3.2)."""
    candidates = _height_sets(heights, features, sets)
    height_sets = candidates
    if settings.level_width is not None:
        height_sets = at_level(candidates, heights, settings.level_width)
    clipping = settings.clipping_width

    columns = _observation_times(cloud, sets)
    columns |= _water_surface_elevation(cloud, heights, height_sets, settings)
    # Of all the candidates, so that a lake at two levels still shows it.
    columns["wse_std"] = clipped_statistic(candidates, heights.wse, clipping).std
    columns |= _water_area(cloud, areas, located, sets, settings)
    if located.corrected and can_flatten(cloud):
        columns["wse_r_u"] = _height_error_from_phase(cloud, heights, located, height_sets)
    if cloud.has("layover_impact"):
        columns["layovr_val"] = clipped_statistic(height_sets, cloud["layover_impact"], clipping).mean

    geoid_sets = height_sets if settings.geoid_pixels == "height" else sets
    for field, name in GEOID_AND_TIDES.items():
        if cloud.has(name):
            columns[field] = geoid_sets.mean(cloud[name], heights.weight)
    for field, name in _CLIPPED_MEANS.items():
        if cloud.has(name):
            columns[field] = clipped_statistic(sets, cloud[name], clipping).mean

    columns |= quality_flags(cloud, sets, columns["wse_std"], settings)
    return pd.DataFrame(columns, dtype=float)


def _height_sets(heights: PixelHeights, features: Features, sets: Groups) -> Groups:
    """The pixels of each set that may give its elevation."""
    return sets.where(features.gives_height & np.isfinite(heights.wse))


def _observation_times(cloud: PixelCloud, sets: Groups) -> Columns:
    """`time` and `time_tai`: from the spacecraft's records if the file has them, else from the pixels."""
    if cloud.trajectory is not None and cloud.has("tvp_index"):
        record = cloud["tvp_index"]
        timed = sets.where(record >= 0)
        records = Groups(record[timed.members], timed.bounds)
        return {name: _mean_time(records, getattr(cloud.trajectory, name)) for name in ("time", "time_tai")}
    columns = {}
    for field in ("time", "time_tai"):
        name = f"illumination_{field}"
        if cloud.has(name):
            columns[field] = _mean_time(sets, cloud[name])
        else:
            columns[field] = np.full(len(sets), np.nan)
    return columns


def _mean_time(sets: Groups, seconds: np.ndarray) -> np.ndarray:
    """Summed from the earliest, since a million times of 7 × 10⁸ s would lose the milliseconds."""
    earliest = np.fmin.reduce(seconds, initial=np.nan)
    return earliest + sets.mean(seconds - earliest)


def _water_surface_elevation(
    cloud: PixelCloud, heights: PixelHeights, height_sets: Groups, settings: AttributeSettings
) -> Columns:
    """`wse` and its total uncertainty `wse_u`, in metres."""
    wse = height_sets.mean(heights.wse, heights.weight) if heights.weighted else height_sets.median(heights.wse)
    if heights.weighted and cloud.has(*_LOOKS):
        random_error = _error_of_weighted_mean(cloud, heights, height_sets, wse)
    else:
        random_error = error_from_scatter(height_sets, heights.wse)
    return {"wse": wse, "wse_u": lake_height_uncertainty(random_error, settings)}


def _error_of_weighted_mean(cloud: PixelCloud, heights: PixelHeights, sets: Groups, wse: np.ndarray) -> np.ndarray:
    """The scatter of each set's pixels about its `wse`, over the root of its number of independent samples."""
    residual = heights.wse[sets.members] - sets.spread(wse)
    squared = np.square(residual, out=residual)
    variance = sets.compact().mean(squared, heights.weight[sets.members])

    # Neighbouring heights were smoothed together, so several pixels make one independent sample.
    medium_looks = cloud["eff_num_medium_looks"]
    rare_looks = cloud["eff_num_rare_looks"]
    ratio = np.full_like(rare_looks, np.nan)
    np.divide(medium_looks, rare_looks, out=ratio, where=rare_looks > 0)
    pixels_per_sample = sets.mean(ratio)

    # One pixel shows no scatter, which is not the same as no error.
    count = np.where(sets.count > 1, sets.count, np.nan)
    return np.sqrt(variance * pixels_per_sample / count)


def _height_error_from_phase(
    cloud: PixelCloud, heights: PixelHeights, located: GeolocatedPixels, sets: Groups
) -> np.ndarray:
    """`wse_r_u`, in metres: the phase noise of each set's pixels taken together."""
    flat = flatten(cloud, sets.members, located.positions)
    radians = group_phase_deviation(cloud, sets, flat, heights.weight)
    metres_per_radian = group_sensitivity(sets, cloud["dheight_dphase"], heights.weight)
    return radians * metres_per_radian


def _water_area(
    cloud: PixelCloud, areas: WetAreas, located: GeolocatedPixels, sets: Groups, settings: AttributeSettings
) -> Columns:
    """The total and the detected area in m², their uncertainties, and the share that is dark.

    Dark water gave too weak an echo to be detected, and is known only from a prior map. It counts in the total alone.
    """
    counted = sets.where(areas.counted)
    bright = counted.where(cloud["classification"] != DARK_WATER)
    total = counted.sum(areas.area)
    detected = np.nan_to_num(bright.sum(areas.area))
    error = area_uncertainty(cloud, bright, bright, areas.fractional, settings.reference_dem_error)
    # Noisy water fractions can sum to less than nothing. Multiplying by `known` blanks such a set.
    known = np.where((total >= 0) & (detected >= 0), 1, np.nan)
    bright_share = detected * known / np.where(total > 0, total, np.nan)
    if areas.by_outline is not None:
        # Pooled sets come feature by feature, and tracing needs the grid's order.
        owner = sets.spread(np.arange(len(sets)))
        order = np.lexsort((sets.members, owner))
        in_grid_order = Groups(sets.members[order], sets.bounds)
        total = ground_area(outline(cloud, located, in_grid_order, areas.by_outline))
        detected = total * bright_share
        known = np.where(np.isnan(total), np.nan, 1)
    return {
        "area_total": total * known,
        "area_tot_u": error * known,
        "area_detct": detected * known,
        "area_det_u": error * known,
        "dark_frac": 1 - bright_share,
    }


def quality_flags(
    cloud: PixelCloud, sets: Groups, wse_std: np.ndarray, settings: AttributeSettings
) -> dict[str, np.ndarray]:
    """`quality_f`, `qual_f_b` and `xovr_cal_q`: those that the scheme and the file allow (LakeSP ATBD §3.6.3.2).

    The ATBD's scheme is `nominal`: 0 if enough pixels have no flag at all, else 1. Version D's is `bits`: `qual_f_b`
    has a bit for each reason, and the gravest sets `quality_f`, from 0 to 3.
    """
    flags = {"xovr_cal_q": crossover_grade(cloud, sets)}
    words = [cloud[name] for name in ("classification_qual", "geolocation_qual") if cloud.has(name)]
    if settings.quality_scheme == "bits":
        flags["qual_f_b"] = _quality_bits(cloud, sets, wse_std, flags["xovr_cal_q"])
        flags["quality_f"] = np.searchsorted(_LEAST_OF_GRADE, flags["qual_f_b"], side="right")
    elif words:
        # If the file has only one of the two words, it is both the first and the last.
        unflagged = (words[0] | words[-1]) == 0
        flags["quality_f"] = _share(sets, unflagged) < settings.nominal_share
    if "quality_f" in flags and cloud.has("at_edge"):
        # The mission joins its tiles, so it has no bit for a lake that the end of a tile or an extract cuts.
        is_cut = sets.any(cloud["at_edge"])
        flags["quality_f"] = np.maximum(flags["quality_f"], is_cut)
    return flags


def with_prior_area_flag(qual_f_b: np.ndarray, area: np.ndarray, reference_area: np.ndarray) -> np.ndarray:
    """`qual_f_b`, NaN where missing, marked where an area is far from the prior's. `quality_f` takes no notice."""
    much_larger = area > _SUSPECT_AREA_RATIO * reference_area
    much_smaller = _SUSPECT_AREA_RATIO * area < reference_area
    suspect = (much_larger | much_smaller) & (reference_area > 0)
    return qual_f_b + suspect * int(LakeQuality.DIFF_FROM_PLD_AREA_SUSPECT)


def _quality_bits(cloud: PixelCloud, sets: Groups, wse_std: np.ndarray, crossover: np.ndarray) -> np.ndarray:
    """`qual_f_b`. Most of its bits say that some share of the pixels have a fault."""

    def share_with(bit: int) -> np.ndarray:
        return _share(sets, cloud.flagged("classification_qual", bit))

    open_water = _share(sets, cloud.of_class((OPEN_WATER,)))
    low_coherence = _share(sets, cloud.of_class(_LOW_COHERENCE_CLASSES))
    ringing = share_with(SPECULAR_RINGING)
    holds = {
        LakeQuality.FEW_OPEN_WATER_SUSPECT: open_water < _HALF,
        LakeQuality.WSE_STD_SUSPECT: wse_std > _SUSPECT_WSE_STD,
        LakeQuality.XOVR_CAL_SUSPECT: crossover == 1,
        LakeQuality.XOVR_CAL_BAD: crossover == 2,
        LakeQuality.NO_PRIOR_SUSPECT: share_with(NO_PRIOR_WATER) > _QUARTER,
        LakeQuality.WATER_FALSE_DETECTION_RATE_SUSPECT: share_with(SUSPECT_FALSE_DETECTION) > _QUARTER,
        LakeQuality.LOW_COH_DEGRADED: (low_coherence > _HALF) & (low_coherence <= _THREE_QUARTERS),
        LakeQuality.LOW_COH_BAD: low_coherence > _THREE_QUARTERS,
        LakeQuality.SPECULAR_RINGING_DEGRADED: (ringing > _QUARTER) & (ringing <= _HALF),
        LakeQuality.SPECULAR_RINGING_BAD: ringing > _HALF,
    }
    for name, least_suspect in _LEAST_SUSPECT_WORD.items():
        if cloud.has(name):
            degraded = cloud[name] >= _DEGRADED_WORD
            suspect = (cloud[name] >= least_suspect) & ~degraded
            prefix = name.upper()
            holds[LakeQuality[f"{prefix}_SUSPECT"]] = _share(sets, suspect) > _QUARTER
            holds[LakeQuality[f"{prefix}_DEGRADED"]] = _share(sets, degraded) > _QUARTER
    values = [int(bit) * where for bit, where in holds.items()]
    return np.sum(values, axis=0)


def _share(sets: Groups, condition: np.ndarray) -> np.ndarray:
    """The share of each set's pixels that meet the condition; 0 for an empty set."""
    return sets.where(condition).count / np.maximum(sets.count, 1)


def at_level(sets: Groups, heights: PixelHeights, width: float) -> Groups:
    """Each set's pixels within `width` deviations of its level. This is ours, not the ATBD's.

    A patch of pixels at another height, such as a bright bank, would pull a mean. So the search starts from the
    densest level. A pixel's deviation is its stated error, scaled to the scatter that its set shows. Elevations must
    be finite.
    """
    close = np.zeros(len(heights.wse), bool)
    in_parts(
        _mark_close,
        len(sets),
        sets.members,
        sets.bounds,
        heights.wse,
        heights.weight,
        float(width),
        close,
        bounds=sets.bounds,
    )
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
        level = 0.0
        least_scatter = np.inf
        for candidate in sample:
            scatter = _scatter(sample, wse, weight, wse[candidate])
            if scatter < least_scatter:
                level = wse[candidate]
                least_scatter = scatter
        # Each round moves the level to the weighted mean of the pixels close to it.
        for _ in range(_ROUNDS):
            limit = (width * _scatter(sample, wse, weight, level)) ** 2
            total = 0.0
            total_weight = 0.0
            for i in pixels:
                offset = wse[i] - level
                close[i] = weight[i] * offset**2 <= limit
                total += close[i] * weight[i] * offset
                total_weight += close[i] * weight[i]
            level += total / total_weight


@compiled()
def _scatter(sample: np.ndarray, wse: np.ndarray, weight: np.ndarray, level: float) -> float:
    """The sample's scatter about a level, as a multiple of its pixels' stated errors."""
    residual = np.empty(len(sample))
    for k, i in enumerate(sample):
        residual[k] = abs(wse[i] - level) * np.sqrt(weight[i])
    scatter = MAD_TO_SIGMA * median_in_place(residual, len(residual))
    return max(scatter, _LEAST_SCATTER)
