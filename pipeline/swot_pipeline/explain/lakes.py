"""The story of the lake that a pixel belongs to, or of why it belongs to none.

The lake processor finds *regions* of connected water, and may split a region by height into several *bodies*. A body
that is large enough becomes a *feature*, an observed lake, and is linked to the prior lakes that it overlaps.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from swot_pipeline.engine import Run
from swot_pipeline.explain.headlines import (
    LAKE_HEIGHT_SCOPE,
    caveat_lines,
    flags_in_words,
    height_of,
    lake_area_of,
    lake_grade,
)
from swot_pipeline.explain.story import (
    Story,
    format_amount,
    format_areas_distinctly,
    lake_rows,
    named,
    overlaps_of,
    prior_rows,
)
from swot_pipeline.lakes.geometry.geolocation import GeolocatedPixels
from swot_pipeline.lakes.linking import LakePixels
from swot_pipeline.lakes.segmentation.features import Features
from swot_pipeline.lakes.segmentation.height_split import HeightSplit, SplitOutcome
from swot_pipeline.lakes.segmentation.selection import LakeSelection, Regions
from swot_pipeline.model.caveats import CUT_BY_EDGE, JOINED_TO_OTHER_WATER, codes_in
from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.model.priors import LakePriors
from swot_pipeline.schema.lakes import LakeQuality
from swot_pipeline.settings.lakes import AttributeSettings, LinkSettings, SplitSettings, TrimSettings
from swot_pipeline.units import KM2, KM3

_STORAGE_METHODS = {
    "ds1_l": "direct, linear",
    "ds1_q": "direct, quadratic",
    "ds2_l": "incremental, linear",
    "ds2_q": "incremental, quadratic",
}
"""The four fields of storage change, and how each is computed."""


def lake_story(run: Run, pixel: int) -> Story:
    """Tell what was measured of the lake at a pixel, which is a row of the cloud.

    A lake is chosen by a pixel because features are numbered afresh whenever the settings split or join them.
    """
    region = int(run.get(Regions).region[pixel])
    split_lines = [_split_line(run, region)] if region >= 0 else []
    lakes = run.get(LakePixels)
    feature = int(lakes.feature[pixel])
    if feature < 0:
        fate = f"The chosen pixel is {lake_fate(run, pixel)}."
        return Story(title="No lake here", lines=(fate, *split_lines))

    row = lake_rows(run).loc[feature]
    located = run.get(GeolocatedPixels)
    moved = "slid to the lake's height" if located.corrected else "left where the file puts them"

    lines = [f"Height {height_of(row)}. Area {lake_area_of(row)}."]
    lines.extend(_flag_lines(run, row))
    lines.extend(caveat_lines(row))
    lines.extend(lake_height_scope(run))
    lines.extend(split_lines)
    lines.append(f"{len(located.pixels[feature]):,} pixels, {moved}.")
    lines.extend(_link_lines(run, feature))
    for _, prior in prior_rows(run, feature).iterrows():
        lines.append(_storage_line(run, prior))
    return Story(title=f"Lake {lakes.obs_ids[feature]}", lines=tuple(lines))


def lake_height_scope(run: Run) -> list[str]:
    """What a lake height's uncertainty leaves out under these settings, if anything."""
    if run.get(AttributeSettings).systematic_height_error:
        return []
    return [LAKE_HEIGHT_SCOPE]


def lake_fate(run: Run, pixel: int) -> str:
    """What the lake processor did with one pixel: its lake, or else the step that dropped it."""
    lakes = run.get(LakePixels)
    feature = lakes.feature[pixel]
    if feature >= 0:
        return f"in lake {lakes.obs_ids[feature]}"

    reasons = run.get(LakeSelection).verdicts.reasons(pixel)
    if not reasons:
        reasons = run.get(GeolocatedPixels).verdicts.reasons(pixel)
    if reasons:
        return f"in no lake ({'; '.join(reasons)})"
    if run.get(Features).trimmed[pixel]:
        return _outside_swath(run, pixel)
    return _body_dropped(run, pixel)


def _outside_swath(run: Run, pixel: int) -> str:
    settings = run.get(TrimSettings)
    distance = abs(float(run.get(PixelCloud)["cross_track"][pixel]))
    too_near = distance < (settings.min_cross_track or 0)
    limit = settings.min_cross_track if too_near else settings.max_cross_track
    return f"in no lake: {distance:,.0f} m from nadir, outside the swath limit of {limit:,.0f} m"


def _body_dropped(run: Run, pixel: int) -> str:
    # No record gives a pixel's body, so it is looked for among those of the pixel's region.
    split = run.get(HeightSplit)
    region = run.get(Regions).region[pixel]
    bodies = np.flatnonzero(split.region == region).tolist()
    body = next(body for body in bodies if pixel in split.bodies[body])

    features = run.get(Features)
    settings = run.get(TrimSettings)
    area, least = format_areas_distinctly(features.size[body], settings.min_size * KM2)
    size = f"{area} against a minimum of {least}"
    if settings.min_size_in_prior is not None:
        size += f", or {settings.min_size_in_prior:g} km² in a prior lake"
    reasons = "; ".join(features.verdicts.reasons(body))
    return f"in no lake: its water body was dropped ({reasons}). Its size is {size}"


def _split_line(run: Run, region: int) -> str:
    """Why a region of water was, or was not, split by height."""
    split = run.get(HeightSplit)
    settings = run.get(SplitSettings)
    outcome = split.outcome[region]
    least_area = settings.otsu_min_size * KM2
    if outcome == SplitOutcome.TOO_SMALL:
        return _too_small_to_split(run.get(Regions), region, least_area, settings.otsu_few_pixels)
    if outcome in (SplitOutcome.SWITCHED_OFF, SplitOutcome.MISSING_HEIGHT, SplitOutcome.FLAT):
        return f"Not split: {outcome}."

    # The first test is of the whole region. Any others are of the parts that it was cut into.
    tests = split.tests_of(region)
    whole = tests.iloc[0]
    levels = _levels(whole)
    if outcome == SplitOutcome.SPLIT:
        thresholds = tests.loc[tests["outcome"] == SplitOutcome.SPLIT, "threshold"]
        cuts = ", ".join(f"{cut:.2f}" for cut in sorted(thresholds))
        bodies = np.count_nonzero(split.region == region)
        return f"Split: its region became {bodies} bodies, cut at {cuts} m. The first cut parted {levels}."
    if outcome == SplitOutcome.SMALL_LEVEL:
        smaller = "lower" if whole["lower_area"] < whole["upper_area"] else "upper"
        area, limit = format_areas_distinctly(whole[f"{smaller}_area"], least_area)
        return f"Not split: the {smaller} level is {area}, under the minimum of {limit}."
    if outcome == SplitOutcome.SMALL_PIECES:
        return f"Not split: it has {levels}, but {outcome} of {settings.otsu_min_size:g} km²."

    sigmas = f"{settings.otsu_separation:g} σ"
    if outcome == SplitOutcome.NOT_SEPARATE:
        return f"Not split: {levels} overlap within {sigmas}."
    return f"Not split: the threshold, {whole['threshold']:.2f} m, is within {sigmas} of one of the {levels}."


def _too_small_to_split(regions: Regions, region: int, least_area: float, few: int) -> str:
    """A region is too small by its area or, failing that, by its count of pixels."""
    area_of_two = 2 * least_area
    if regions.area[region] > area_of_two:
        return f"Not split: {len(regions.pixels[region])} pixels, and the test needs more than {few}."
    area, limit = format_areas_distinctly(regions.area[region], area_of_two)
    return f"Not split: the region is {area}, and two levels need more than {limit}."


def _levels(test: pd.Series) -> str:
    lower = f"{test['lower_mean']:.2f} ± {test['lower_std']:.2f} m"
    upper = f"{test['upper_mean']:.2f} ± {test['upper_std']:.2f} m"
    return f"levels at {lower} and {upper}"


def _flag_lines(run: Run, row: pd.Series) -> Iterator[str]:
    if pd.isna(row["partial_f"]):
        yield "Whether it was seen whole is unknown."
    elif row["partial_f"]:
        yield "Partial: the swath or the edge of the data cuts it."

    # With two grades there are no quality bits to list, so the rule itself is given.
    grade = lake_grade(row)
    percent = 100 * run.get(AttributeSettings).nominal_share
    share = f"{percent:g} % of its pixels are unflagged"
    flags = flags_in_words(row["qual_f_b"], _flag_names)
    cut_by_edge = CUT_BY_EDGE.code in codes_in(row["caveats"])
    if grade == "nominal":
        yield f"Nominal: at least {share}."
    elif grade in ("not nominal", "suspect") and cut_by_edge:
        yield f"Graded {grade}, as any lake that the edge of the data cuts is."
        if grade == "suspect":
            yield f"Flags: {flags}."
    elif grade == "not nominal":
        yield f"Not nominal: under {share}."
    else:
        yield f"Graded {grade}. Flags: {flags}."


def _flag_names(bits: int) -> list[str]:
    return [str(flag.name).lower() for flag in LakeQuality(bits)]


def _link_lines(run: Run, feature: int) -> Iterator[str]:
    """A line for each prior lake that the feature overlaps."""
    pairs = overlaps_of(run, feature)
    if pairs.empty:
        if len(run.get(LakePriors).lakes):
            yield "Unassigned: it overlaps no prior lake."
        else:
            yield "Unassigned: there is no prior lake here to link it to."

    least = run.get(LinkSettings).min_overlap
    for _, pair in pairs.iterrows():
        lake = named(pair["lake_id"], pair["names"])
        share = f"{pair['of_feature']:.1f} % of this outline"
        if pair["linked"]:
            yield f"Linked to prior lake {lake}: they share {share} and {pair['of_lake']:.1f} % of the prior's."
        else:
            yield f"Not linked to prior lake {lake}: they share {share}, which rounds to no more than {least:g} %."


def _storage_line(run: Run, prior: pd.Series) -> str:
    """The storage change in one row of the Prior product, or why it has none."""
    changes = []
    for field, method in _STORAGE_METHODS.items():
        if pd.notna(prior[field]):
            volume = _volume(prior[field], prior[f"{field}_u"])
            changes.append(f"{volume} ({method})")
    if not changes:
        return f"No storage change for prior lake {prior['lake_id']}: {_why_no_storage(run, prior)}."

    line = f"Storage change of prior lake {prior['lake_id']}: {'; '.join(changes)}."
    # The prior lake may pool several features, so its caveats need not be those of this one.
    codes = ", ".join(codes_in(prior["caveats"]))
    if codes:
        line += f" Its caveats: {codes}."
    return line


def _why_no_storage(run: Run, prior: pd.Series) -> str:
    partial = prior["partial_f"]
    causes = {
        "heights are not above the geoid": run.get(PixelCloud).datum != "geoid",
        "the lake is not known to have been seen whole": pd.isna(partial) or partial != 0,
        "it is joined to other water": JOINED_TO_OTHER_WATER.code in codes_in(prior["caveats"]),
        "the database has no reference height": pd.isna(prior["p_ref_wse"]),
        "the database has no reference area": pd.isna(prior["p_ref_area"]),
        "the lake has no height": pd.isna(prior["wse"]),
    }
    found = [cause for cause, holds in causes.items() if holds]
    return "; ".join(found) or "its reference state cannot be used"


def _volume(change: float, uncertainty: float) -> str:
    """A storage change in km³, worded in m³."""
    volume = format_amount(change * KM3, "m³", 0, uncertainty * KM3)
    if pd.isna(uncertainty):
        return f"{volume} of unknown uncertainty"
    return volume
