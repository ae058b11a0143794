"""The story of the lake that a pixel belongs to, or of why it belongs to none.

Why a region of water was, or was not, split by height.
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
from swot_pipeline.explain.story import Story, areas_apart, format_amount, lake_rows, named, overlaps_of, prior_rows
from swot_pipeline.lakes.geometry.geolocation import GeolocatedPixels
from swot_pipeline.lakes.linking import LakePixels
from swot_pipeline.lakes.segmentation.features import Features
from swot_pipeline.lakes.segmentation.height_split import FEW_PIXELS, HeightSplit, SplitOutcome
from swot_pipeline.lakes.segmentation.selection import LakeSelection, Regions
from swot_pipeline.model.caveats import CUT_BY_EDGE, JOINED_TO_OTHER_WATER, codes_in
from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.model.priors import LakePriors
from swot_pipeline.schema.lakes import LakeQuality
from swot_pipeline.settings.lakes import AttributeSettings, LinkSettings, SplitSettings, TrimSettings
from swot_pipeline.units import KM2, KM3

_ROUTES = {"ds1_l": "direct, linear", "ds1_q": "direct, quadratic"}


def split_line(run: Run, region: int) -> str:
    split, regions, settings = run.get(HeightSplit), run.get(Regions), run.get(SplitSettings)
    outcome, least = split.outcome[region], settings.otsu_min_size * KM2
    if outcome == SplitOutcome.TOO_SMALL and regions.area[region] > 2 * least:
        return f"Not split: {len(regions.pixels[region])} pixels, and the test needs more than {FEW_PIXELS}."
    if outcome == SplitOutcome.TOO_SMALL:
        area, limit = areas_apart(regions.area[region], 2 * least)
        return f"Not split: the region is {area}, and two levels need more than {limit}."
    if outcome in (SplitOutcome.SWITCHED_OFF, SplitOutcome.MISSING_HEIGHT, SplitOutcome.FLAT):
        return f"Not split: {outcome}."
    tests = split.tests_of(region)
    whole = tests.iloc[0]
    if outcome == SplitOutcome.SPLIT:
        cuts = ", ".join(f"{cut:.2f}" for cut in sorted(tests.loc[tests["outcome"] == SplitOutcome.SPLIT, "threshold"]))
        bodies = np.count_nonzero(split.region == region)
        return f"Split: its region became {bodies} bodies, cut at {cuts} m. The first cut parted {_levels(whole)}."
    if outcome == SplitOutcome.SMALL_LEVEL:
        level = "lower" if whole["lower_area"] < whole["upper_area"] else "upper"
        area, limit = areas_apart(whole[f"{level}_area"], least)
        return f"Not split: the {level} level is {area}, under the minimum of {limit}."
    if outcome == SplitOutcome.SMALL_PIECES:
        return f"Not split: it has {_levels(whole)}, but {outcome} of {settings.otsu_min_size:g} km²."
    sigmas = f"{settings.otsu_separation:g} σ"
    if outcome == SplitOutcome.NOT_SEPARATE:
        return f"Not split: {_levels(whole)} overlap within {sigmas}."
    return f"Not split: the threshold, {whole['threshold']:.2f} m, is within {sigmas} of one of the {_levels(whole)}."


def _levels(test: pd.Series) -> str:
    lower, upper = (f"{test[f'{level}_mean']:.2f} ± {test[f'{level}_std']:.2f} m" for level in ("lower", "upper"))
    return f"levels at {lower} and {upper}"


_ROUTES |= {"ds2_l": "incremental, linear", "ds2_q": "incremental, quadratic"}


def lake_story(run: Run, pixel: int) -> Story:
    """`pixel` is any of the lake's, since features are numbered afresh whenever the settings split or join them."""
    lakes, region = run.get(LakePixels), int(run.get(Regions).region[pixel])
    split = [split_line(run, region)] if region >= 0 else []
    if (feature := int(lakes.feature[pixel])) < 0:
        return Story("No lake here", (f"The chosen pixel is {lake_fate(run, pixel)}.", *split))
    row, located = lake_rows(run).loc[feature], run.get(GeolocatedPixels)
    moved = "slid to the lake's height" if located.corrected else "left where the file puts them"
    lines = (
        f"Height {height_of(row)}. Area {lake_area_of(row)}.",
        *_flags(run, row),
        *caveat_lines(row),
        *lake_height_scope(run),
        *split,
        f"{len(located.pixels[feature]):,} pixels, {moved}.",
        *_links(run, feature),
        *(_storage(run, prior) for _, prior in prior_rows(run, feature).iterrows()),
    )
    return Story(f"Lake {lakes.obs_ids[feature]}", lines)


def lake_height_scope(run: Run) -> list[str]:
    """What a lake height's uncertainty leaves out under these settings, if anything."""
    return [] if run.get(AttributeSettings).systematic_height_error else [LAKE_HEIGHT_SCOPE]


def lake_fate(run: Run, pixel: int) -> str:
    """What the lake processor did with one pixel."""
    lakes, features = run.get(LakePixels), run.get(Features)
    if (feature := lakes.feature[pixel]) >= 0:
        return f"in lake {lakes.obs_ids[feature]}"
    if reasons := run.get(LakeSelection).verdicts.reasons(pixel) or run.get(GeolocatedPixels).verdicts.reasons(pixel):
        return f"in no lake ({'; '.join(reasons)})"
    settings = run.get(TrimSettings)
    if features.trimmed[pixel]:
        distance = abs(float(run.get(PixelCloud)["cross_track"][pixel]))
        limit = settings.min_cross_track if distance < (settings.min_cross_track or 0) else settings.max_cross_track
        return f"in no lake: {distance:,.0f} m from nadir, outside the swath limit of {limit:,.0f} m"
    split = run.get(HeightSplit)
    bodies = np.flatnonzero(split.region == run.get(Regions).region[pixel]).tolist()
    body = next(body for body in bodies if pixel in split.bodies[body])
    area, least = areas_apart(features.size[body], settings.min_size * KM2)
    lower = settings.min_size_in_prior
    limits = f"{area} against a minimum of {least}" + ("" if lower is None else f", or {lower:g} km² in a prior lake")
    return (
        f"in no lake: its water body was dropped ({'; '.join(features.verdicts.reasons(body))}). Its size is {limits}"
    )


def _links(run: Run, feature: int) -> Iterator[str]:
    pairs, least = overlaps_of(run, feature), run.get(LinkSettings).min_overlap
    if pairs.empty:
        known = len(run.get(LakePriors).lakes)
        yield f"Unassigned: {'it overlaps no prior lake' if known else 'there is no prior lake here to link it to'}."
    for _, pair in pairs.iterrows():
        lake, share = named(pair["lake_id"], pair["names"]), f"{pair['of_feature']:.1f} % of this outline"
        if pair["linked"]:
            yield f"Linked to prior lake {lake}: they share {share} and {pair['of_lake']:.1f} % of the prior's."
        else:
            yield f"Not linked to prior lake {lake}: they share {share}, which rounds to no more than {least:g} %."


def _storage(run: Run, prior: pd.Series) -> str:
    changes = [
        f"{_volume(prior[field], prior[f'{field}_u'])} ({route})"
        for field, route in _ROUTES.items()
        if pd.notna(prior[field])
    ]
    if changes:
        # The prior lake may pool several features, so its caveats need not be those of this one.
        codes = ", ".join(codes_in(prior["caveats"]))
        doubts = f" Its caveats: {codes}." if codes else ""
        return f"Storage change of prior lake {prior['lake_id']}: {'; '.join(changes)}.{doubts}"
    causes = {
        "heights are not above the geoid": run.get(PixelCloud).datum != "geoid",
        "the lake is not known to have been seen whole": pd.isna(prior["partial_f"]) or prior["partial_f"] != 0,
        "it is joined to other water": JOINED_TO_OTHER_WATER.code in codes_in(prior["caveats"]),
        "the database has no reference height": pd.isna(prior["p_ref_wse"]),
        "the database has no reference area": pd.isna(prior["p_ref_area"]),
        "the lake has no height": pd.isna(prior["wse"]),
    }
    cause = "; ".join(cause for cause, holds in causes.items() if holds) or "its reference state cannot be used"
    return f"No storage change for prior lake {prior['lake_id']}: {cause}."


def _volume(change: float, uncertainty: float) -> str:
    """A storage change in km³, worded in m³."""
    volume = format_amount(change * KM3, "m³", 0, uncertainty * KM3)
    return f"{volume} of unknown uncertainty" if pd.isna(uncertainty) else volume


def _flags(run: Run, row: pd.Series) -> Iterator[str]:
    if pd.isna(row["partial_f"]):
        yield "Whether it was seen whole is unknown."
    elif row["partial_f"]:
        yield "Partial: the swath or the edge of the data cuts it."
    grade = lake_grade(row)
    share = f"{100 * run.get(AttributeSettings).nominal_share:g} % of its pixels are unflagged"
    if grade == "nominal":
        yield f"Nominal: at least {share}."
    elif grade in ("not nominal", "suspect") and CUT_BY_EDGE.code in codes_in(row["caveats"]):
        yield f"Graded {grade}, as any lake that the edge of the data cuts is."
        if grade == "suspect":
            yield f"Flags: {flags_in_words(row['qual_f_b'], _flag_names)}."
    elif grade == "not nominal":
        yield f"Not nominal: under {share}."
    else:
        yield f"Graded {grade}. Flags: {flags_in_words(row['qual_f_b'], _flag_names)}."


def _flag_names(bits: int) -> list[str]:
    return [str(flag.name).lower() for flag in LakeQuality(bits)]
