"""SWOT's heights against levels measured on the ground."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike

import numpy as np
import pandas as pd
from scipy.stats import binom

from swot_pipeline.compare.doubts import QUALITY_FLAGS, caveat_notices, grades, quality_notices
from swot_pipeline.compare.placing import placed_gauges
from swot_pipeline.compare.rows import Side, notices_of, products_of, rows_of, tables_of
from swot_pipeline.errors import FileError, Notice, SwotError, gravest_first
from swot_pipeline.evaluate.score import percentile
from swot_pipeline.io.columns import check_used
from swot_pipeline.io.gauges import Gauges, read_gauges
from swot_pipeline.io.kinds import listed
from swot_pipeline.io.products.agreement import common_datum

WITHIN_MINUTES = 60.0
ERRORS = {"error": "As measured", "unbiased": "Each site's bias removed"}
_OF_HEIGHT = ["wse_u", "quality", "caveats"]
"""What a match keeps of SWOT's row, beside its height."""


@dataclass(frozen=True, eq=False)
class GaugeComparison:
    matches: pd.DataFrame
    """`id`, `site`, `time`, `wse`, `level`, `gap` (s), `error` (wse − level) and `unbiased`, in metres; and the
    height's own `wse_u`, `quality` and `caveats`."""
    sites: pd.DataFrame
    """Each `site`'s `count` of matches, and its `bias`: their median error."""
    summary: pd.DataFrame
    """For each kind of error: `count`, `sites`, the signed `median`, and `p68` and `largest` of its size.
    The median and `p68` have 95 % intervals, from `_low` to `_high`; an end is null if the matches are too few."""
    curves: pd.DataFrame
    """For each `kind` of error, the `share` of matches within each `error`."""
    basis: str
    """The units, datums and time limit, in words."""
    notices: tuple[Notice, ...]


def compare_gauges(
    swot: Side | None,
    gauges: Gauges | str | PathLike[str],
    *,
    within: float = WITHIN_MINUTES,
    columns: Mapping[str, str] | None = None,
) -> GaugeComparison:
    """SWOT minus gauge in metres: each height against the reading nearest in time, at most `within` minutes away.

    `swot` is a side of `compare_products`; or None, if the gauges' table has its own `swot_wse` and `swot_time`.
    `gauges` are those of `read_gauges`, or a file that needs none of its options.
    `columns` names those of SWOT's table that are not recognised, as in `{"wse": "H"}`.
    """
    gauges = gauges if isinstance(gauges, Gauges) else read_gauges(gauges)
    if not within >= 0:
        raise SwotError(f"The time limit is {within} minutes. Give zero or more.")
    check_used(columns, {} if swot is None else tables_of(swot))
    if swot is None:
        heights, datum, notices = _own_heights(gauges), "table's own datum", []
    else:
        products = products_of(swot, columns)
        gauges = placed_gauges(gauges, products)
        heights, datum, notices = rows_of(products, gauges.name), str(common_datum(products)), notices_of(products)
    readings = gauges.table
    present = heights["id"]
    heights = heights[heights["id"].isin(readings["id"])].dropna(subset="wse").drop_duplicates(["id", "time", "wse"])
    if heights.empty:
        ids = listed(readings["id"].unique().tolist(), 3)
        cause = f"none of its readings is of a feature with a height: SWOT's side has none for {ids}"
        if len(present):
            cause += f" (its ids are {listed(list(map(str, present.unique())), 4)})"
        raise FileError(gauges.path, cause, "Check the ids, and that they are of the same version of the prior")
    heights = heights.assign(quality=grades(heights, gauges.name)).reindex(columns=["id", "time", "wse", *_OF_HEIGHT])

    matches, repeats = _one_site_each(_nearest(heights, readings, within * 60, gauges))
    if matches.empty:
        cause = f"none of its readings is of a feature with a height, within {within:g} minutes of the pass"
        raise FileError(gauges.path, cause, "Check its ids and times, or allow more minutes")
    notices += repeats
    if late := len(heights) - len(matches):
        message = (
            f"Heights of gauged features with no reading of their own within {within:g} minutes, left out: {late}."
        )
        notices.append(Notice("heights_unmatched", message))
    matches["error"] = matches["wse"] - matches["level"]
    matches["unbiased"] = matches.groupby("site")["error"].transform(lambda error: less_bias(error.to_numpy()))
    sites = matches.groupby("site")["error"].agg(count="size", bias="median").reset_index()
    if single := int((sites["count"] == 1).sum()):
        notices.append(
            Notice("single_matches", f"Sites with one match, which say nothing without their bias: {single}.")
        )
    notices += _doubts(matches, readings, datum)
    limit = f"{within:g} minutes{' beyond the day of a reading' if gauges.leeway else ''}"
    basis = (
        f"SWOT minus gauge, in metres. SWOT is above the {datum}. The levels were in {gauges.unit}, above "
        f"{gauges.datum or 'a datum not stated'}; no datum is converted. Time limit: {limit}."
    )
    return GaugeComparison(
        matches=matches[["id", "site", "time", "wse", "level", "gap", *ERRORS, *_OF_HEIGHT]],
        sites=sites,
        summary=_summary(matches),
        curves=_curves(matches),
        basis=basis,
        notices=gravest_first([*gauges.notices, *notices]),
    )


def _doubts(matches: pd.DataFrame, readings: pd.DataFrame, datum: str) -> list[Notice]:
    """What makes these errors say less about SWOT than they seem to."""
    notices = [*quality_notices(matches["quality"]), *caveat_notices(matches[["caveats"]], "Matches", "height")]
    if datum == "ellipsoid":
        message = "SWOT's heights are above the ellipsoid, so the errors as measured include the geoid's height."
        notices.append(Notice("compared_above_ellipsoid", message, "grave"))
    if readings["time"].isna().all() and not matches["id"].is_unique:
        message = "One level is compared with several passes, so the errors include the water's own rise and fall."
        notices.append(Notice("level_across_passes", message, "grave"))
    return notices


def less_bias(errors: np.ndarray) -> np.ndarray:
    """Each error less the median of the others. A median that included it would make one error a site zero.

    >>> less_bias(np.array([5.0, 1.0, 2.0])), less_bias(np.array([3.0]))
    (array([ 3.5, -2.5, -1. ]), array([nan]))
    """
    if len(errors) < 2:
        return np.full(len(errors), np.nan)
    ordered, rank = np.sort(errors), errors.argsort().argsort()
    low, high = (ordered[middle + (middle >= rank)] for middle in ((len(errors) - 2) // 2, (len(errors) - 1) // 2))
    return errors - (low + high) / 2


def _own_heights(gauges: Gauges) -> pd.DataFrame:
    if not {"id", "swot_wse", "swot_time"} <= set(gauges.table):
        raise FileError(gauges.path, "it has no swot_wse, swot_time and id of its own", "Give a SWOT product too")
    own = {"id": "id", "swot_time": "time", "swot_wse": "wse", "swot_quality": QUALITY_FLAGS[gauges.name]}
    return gauges.table.reindex(columns=list(own)).rename(columns=own)


def _nearest(heights: pd.DataFrame, readings: pd.DataFrame, limit: float, gauges: Gauges) -> pd.DataFrame:
    """A row for each height and each site of its feature that has a reading in time."""
    readings = readings[["id", "site", "time", "level"]].astype({"id": str}).rename(columns={"time": "read"})
    if readings.duplicated(["id", "site", "read"]).any():
        readings = readings.groupby(["id", "site", "read"], dropna=False, as_index=False)[["level"]].mean()
    heights = heights.astype({"id": str}).assign(caveats=heights["caveats"].astype("string").fillna(""))
    if readings["read"].isna().all():
        pairs = heights.merge(readings, on="id")
    elif len(heights) and heights["time"].isna().all():
        raise FileError(gauges.path, "SWOT's heights have no times to match it by", "Remove its column of times")
    else:
        wanted = (
            heights.dropna(subset="time").merge(readings[["id", "site"]].drop_duplicates(), on="id").sort_values("time")
        )
        pairs = pd.merge_asof(
            wanted,
            readings.sort_values("read"),
            left_on="time",
            right_on="read",
            by=["id", "site"],
            direction="nearest",
        )
        pairs = pairs[(pairs["read"] - pairs["time"]).abs() <= limit + gauges.leeway]
    return pairs.assign(gap=pairs["read"] - pairs["time"]).drop(columns="read")


def _one_site_each(pairs: pd.DataFrame) -> tuple[pd.DataFrame, list[Notice]]:
    """A height counts once, with its feature's site of most matches."""
    ranked = pairs.assign(rank=-pairs.groupby(["id", "site"])["wse"].transform("size")).sort_values(["rank", "site"])
    # Heights with no time cannot be told to be of one pass, unless they are equal.
    ranked["which"] = ranked["time"].fillna(ranked["wse"])
    kept = ranked.drop_duplicates(["id", "which"]).sort_values(["id", "time"], ignore_index=True)
    message = (
        f"Second matches of one feature and pass, as at a lake with two gauges, left out: {len(pairs) - len(kept)}."
    )
    notices = [Notice("repeated_heights", message)] if len(kept) < len(pairs) else []
    return kept.drop(columns=["rank", "which"]), notices


def _summary(matches: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for column, kind in ERRORS.items():
        known = matches.dropna(subset=column)
        sizes = known[column].abs()
        row = {"kind": kind, "count": len(known), "sites": known["site"].nunique(), "median": known[column].median()}
        row |= {"p68": percentile(sizes.to_numpy(), 68), "largest": sizes.max()}
        row["median_low"], row["median_high"] = quantile_interval(known[column].to_numpy(), 0.5)
        row["p68_low"], row["p68_high"] = quantile_interval(sizes.to_numpy(), 0.68)
        rows.append(row)
    return pd.DataFrame(rows)


def quantile_interval(values: np.ndarray, share: float) -> tuple[float, float]:
    """The 95 % interval of a quantile, for independent values of any distribution. An end that they cannot fix is NaN.

    How many of the values fall below the true quantile is binomial, which gives the ranks of the two ends.

    >>> quantile_interval(np.arange(1.0, 101), 0.5), quantile_interval(np.arange(3.0), 0.5)
    ((40.0, 61.0), (nan, nan))
    """
    ranked = np.concatenate([[np.nan], np.sort(values), [np.nan]])
    fewest_below, most_below = binom.interval(0.95, len(values), share)
    return float(ranked[int(fewest_below)]), float(ranked[int(most_below) + 1])


def _curves(matches: pd.DataFrame) -> pd.DataFrame:
    curves = []
    for column, kind in ERRORS.items():
        sizes = np.sort(matches[column].dropna().abs().to_numpy())
        curves.append(pd.DataFrame({"kind": kind, "error": sizes, "share": np.arange(1, len(sizes) + 1) / len(sizes)}))
    return pd.concat([curve for curve in curves if len(curve)], ignore_index=True)
