"""The quality flags and caveats of the rows that were compared. None is left out for them, so they must be told."""

from collections import Counter

import pandas as pd

from swot_pipeline.caveats import Quantity, caveats_in
from swot_pipeline.errors import Notice
from swot_pipeline.explain.headlines import distinct_caveats, lake_grade, river_grade
from swot_pipeline.explain.story import GRADES, UNKNOWN

QUALITY_FLAGS = {"nodes": "node_q", "reaches": "reach_q", "lakes_prior": "quality_f"}
_SOUND = ("good", "nominal")


def grades(rows: pd.DataFrame, name: str) -> list[str]:
    """Each row's quality in a word. A flag that is null, or is no grade, is `unknown` and never good."""
    flags = rows.reindex(columns=[QUALITY_FLAGS[name], "qual_f_b"]).astype(float)
    flags[QUALITY_FLAGS[name]] = flags[QUALITY_FLAGS[name]].where(lambda flag: flag.isin(range(len(GRADES))))
    if name == "lakes_prior":
        return [lake_grade(row) for _, row in flags.iterrows()]
    return [river_grade(flag) for flag in flags[QUALITY_FLAGS[name]]]


def quality_notices(quality: pd.Series) -> list[Notice]:
    """How many of the matched heights are not known to be good."""
    counts = quality[~quality.isin(_SOUND)].value_counts()
    if counts.empty:
        return []
    words = {UNKNOWN: "of unknown quality"}
    listing = ", ".join(f"{count:,} {words.get(str(grade), grade)}" for grade, count in counts.items())
    message = f"No height is left out for its quality flag. Of the {len(quality):,} matches: {listing}."
    return [Notice("heights_not_good", message, "grave" if "bad" in counts else "warning")]


def caveat_notices(cells: pd.DataFrame, rows_called: str, quantity: Quantity | None = None) -> list[Notice]:
    """A notice for each caveat of these rows, with how many have it. `cells` has a column for each side's caveats."""
    counts: Counter[str] = Counter()
    for row, repeats in Counter(cells.astype("string").fillna("").itertuples(index=False, name=None)).items():
        codes = {caveat.code for cell in row for caveat in caveats_in(cell, quantity)}
        counts.update(dict.fromkeys(codes, repeats))
    return [
        Notice("compared_with_caveat", f"{rows_called} with {each.code}: {counts[each.code]:,}. {each.meaning}")
        for each in distinct_caveats(counts)
    ]
