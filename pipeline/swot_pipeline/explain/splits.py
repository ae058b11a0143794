"""Why a region of water was, or was not, split by height."""

import numpy as np
import pandas as pd

from swot_pipeline.explain.story import areas_apart
from swot_pipeline.lakes.pieces import FEW_PIXELS
from swot_pipeline.lakes.regions import Regions
from swot_pipeline.lakes.split import Outcome, Split
from swot_pipeline.settings.lakes import SplitSettings
from swot_pipeline.stages import Run
from swot_pipeline.units import KM2


def split_line(run: Run, region: int) -> str:
    split, regions, settings = run.get(Split), run.get(Regions), run.get(SplitSettings)
    outcome, least = split.outcome[region], settings.otsu_min_size * KM2
    if outcome == Outcome.TOO_SMALL and regions.area[region] > 2 * least:
        return f"Not split: {len(regions.pixels[region])} pixels, and the test needs more than {FEW_PIXELS}."
    if outcome == Outcome.TOO_SMALL:
        area, limit = areas_apart(regions.area[region], 2 * least)
        return f"Not split: the region is {area}, and two levels need more than {limit}."
    if outcome in (Outcome.SWITCHED_OFF, Outcome.MISSING_HEIGHT, Outcome.FLAT):
        return f"Not split: {outcome}."
    tests = split.tests_of(region)
    whole = tests.iloc[0]
    if outcome == Outcome.SPLIT:
        cuts = ", ".join(f"{cut:.2f}" for cut in sorted(tests.loc[tests["outcome"] == Outcome.SPLIT, "threshold"]))
        bodies = np.count_nonzero(split.region == region)
        return f"Split: its region became {bodies} bodies, cut at {cuts} m. The first cut parted {_levels(whole)}."
    if outcome == Outcome.SMALL_LEVEL:
        level = "lower" if whole["lower_area"] < whole["upper_area"] else "upper"
        area, limit = areas_apart(whole[f"{level}_area"], least)
        return f"Not split: the {level} level is {area}, under the minimum of {limit}."
    if outcome == Outcome.SMALL_PIECES:
        return f"Not split: it has {_levels(whole)}, but {outcome} of {settings.otsu_min_size:g} km²."
    sigmas = f"{settings.otsu_separation:g} σ"
    if outcome == Outcome.NOT_SEPARATE:
        return f"Not split: {_levels(whole)} overlap within {sigmas}."
    return f"Not split: the threshold, {whole['threshold']:.2f} m, is within {sigmas} of one of the {_levels(whole)}."


def _levels(test: pd.Series) -> str:
    lower, upper = (f"{test[f'{level}_mean']:.2f} ± {test[f'{level}_std']:.2f} m" for level in ("lower", "upper"))
    return f"levels at {lower} and {upper}"
