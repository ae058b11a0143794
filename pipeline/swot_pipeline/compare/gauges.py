"""Compare SWOT's heights with water levels measured on the ground.

Each height is matched with the reading nearest in time. A gauge seldom shares SWOT's datum, or stands at the very point
whose height SWOT reports, so each site has a constant offset: its bias. Errors are therefore given twice, as measured
and with each site's bias removed.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike

import numpy as np
import pandas as pd
from scipy.stats import binom

from swot_pipeline.compare.placing import placed_gauges
from swot_pipeline.compare.products import (
    QUALITY_FLAGS,
    Side,
    caveat_notices,
    grades,
    notices_of,
    products_of,
    quality_notices,
    rows_of,
    tables_of,
)
from swot_pipeline.errors import FileError, Notice, SwotError, gravest_first, listed
from swot_pipeline.evaluate.scores import percentile
from swot_pipeline.io.formats.csv_table import check_used
from swot_pipeline.io.insitu.gauges import Gauges, read_gauges
from swot_pipeline.model.products import common_datum

WITHIN_MINUTES = 60.0
"""The usual limit on the time between a pass and a reading."""
GAUGE_ERROR_LABELS = {"error": "As measured", "unbiased": "Each site's bias removed"}
"""The two kinds of error: each one's column, and its name for people."""

_HEIGHT_QUALITY = ["wse_u", "quality", "caveats"]
"""What a match keeps of SWOT's row, beside its height."""
_MATCH_COLUMNS = ["id", "site", "time", "wse", "level", "gap", *GAUGE_ERROR_LABELS, *_HEIGHT_QUALITY]


@dataclass(frozen=True, eq=False)
class GaugeComparison:
    """What `compare_gauges` returns. Its docstring gives the columns."""

    matches: pd.DataFrame
    """A row for each height that has a reading."""
    sites: pd.DataFrame
    """Each `site`'s `count` of matches, and its `bias`: their median error."""
    summary: pd.DataFrame
    """A row for each kind of error."""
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
    """Work out SWOT minus gauge, in metres: each height against the reading nearest in time.

    No datum is converted, so errors are given twice: as measured, and with each site's bias removed. No height is left
    out for its quality.

    Parameters
    ----------
    swot : Result, path, list of paths, or None
        SWOT's heights, as a side of `compare_products`. None if the gauges' table has its own `swot_wse` and
        `swot_time`.
    gauges : Gauges or path
        What `read_gauges` returns, or a file that needs none of its options.
    within : float, default 60
        The most minutes between a pass and its reading. A reading with only a date stands for its whole UTC day.
    columns : dict of str to str, optional
        The columns of SWOT's table that are not recognised, as in `{"wse": "H"}`.

    Returns
    -------
    GaugeComparison
        A record with these attributes. Heights and errors are in metres.

        matches : pandas.DataFrame
            A row for each height that has a reading: `id`, `site`, `time` (seconds since 2000), SWOT's `wse`, the
            gauge's `level`, `gap` (seconds from the pass to the reading), `error` (`wse` − `level`) and `unbiased`
            (`error` less the median of the site's other errors). Then the height's `wse_u`, `quality` and `caveats`.
        sites : pandas.DataFrame
            Each `site`'s `count` of matches, and its `bias`, which is their median error.
        summary : pandas.DataFrame
            A row for each `kind` of error: the `count` of matches and of `sites`, the signed `median`, and the 68th
            percentile (`p68`) and `largest` of its size. `median_low` to `median_high`, and `p68_low` to `p68_high`,
            are 95 % intervals. An end is null if the matches are too few to fix it.
        curves : pandas.DataFrame
            For each `kind` of error, the `share` of matches within each size of `error`.
        basis : str
            The units, datums and time limit, in words.
        notices : tuple of Notice
            What was assumed or left out, and the doubts about the matched heights, gravest first.

    Raises
    ------
    SwotError
        If `within` is negative, a file cannot be read, the gauges are on none of SWOT's features, or no reading is
        near enough in time.

    Examples
    --------
    The true heights of a simulated scene serve as a survey of its river.

    >>> import swot_pipeline as sp
    >>> from swot_pipeline import compare
    >>> simulation = sp.simulate_scene("small")
    >>> survey = compare.read_gauges(simulation.truth / "truth_nodes.csv", unit="m")
    >>> comparison = compare.compare_gauges(simulation.scene.run(), survey)
    >>> comparison.summary["kind"].tolist()
    ['As measured', "Each site's bias removed"]
    >>> bool(comparison.summary["p68"].max() < 0.5)
    True
    """
    if not isinstance(gauges, Gauges):
        gauges = read_gauges(gauges)
    # Written so, it refuses NaN too.
    if not within >= 0:
        raise SwotError(f"The time limit is {within} minutes. Give zero or more.")

    if swot is None:
        check_used(columns, {})
        rows = _own_heights(gauges)
        datum = "table's own datum"
        notices = []
    else:
        check_used(columns, tables_of(swot))
        products = products_of(swot, columns)
        gauges = placed_gauges(gauges, products)
        rows = rows_of(products, gauges.name)
        datum = str(common_datum(products))
        notices = notices_of(products)

    heights = _gauged_heights(rows, gauges)
    matches, match_notices = _match(heights, gauges, within)
    notices += match_notices

    matches["error"] = matches["wse"] - matches["level"]
    site_errors = matches.groupby("site")["error"]
    matches["unbiased"] = site_errors.transform(lambda errors: less_bias(errors.to_numpy()))
    sites = site_errors.agg(count="size", bias="median").reset_index()
    notices += _doubts(matches, sites, gauges.table, datum)
    return GaugeComparison(
        matches=matches[_MATCH_COLUMNS],
        sites=sites,
        summary=_summary(matches),
        curves=_curves(matches),
        basis=_basis(gauges, datum, within),
        notices=gravest_first([*gauges.notices, *notices]),
    )


def _own_heights(gauges: Gauges) -> pd.DataFrame:
    """SWOT's heights from a gauge table that holds them too, under a product's names."""
    if not {"id", "swot_wse", "swot_time"} <= set(gauges.table):
        raise FileError(gauges.path, "it has no swot_wse, swot_time and id of its own", "Give a SWOT product too")
    product_names = {
        "id": "id",
        "swot_time": "time",
        "swot_wse": "wse",
        "swot_quality": QUALITY_FLAGS[gauges.name],
    }
    return gauges.table.reindex(columns=list(product_names)).rename(columns=product_names)


def _gauged_heights(rows: pd.DataFrame, gauges: Gauges) -> pd.DataFrame:
    """SWOT's distinct heights of the features that have a gauge, with their quality."""
    gauged_ids = gauges.table["id"]
    heights = rows[rows["id"].isin(gauged_ids)]
    heights = heights.dropna(subset="wse").drop_duplicates(["id", "time", "wse"])
    if heights.empty:
        wanted = listed(gauged_ids.unique().tolist(), 3)
        cause = f"none of its readings is of a feature with a height: SWOT's side has none for {wanted}"
        if len(rows):
            swot_ids = [str(feature_id) for feature_id in rows["id"].unique()]
            cause += f" (its ids are {listed(swot_ids, 4)})"
        raise FileError(gauges.path, cause, "Check the ids, and that they are of the same version of the prior")
    heights = heights.assign(quality=grades(heights, gauges.name))
    return heights.reindex(columns=["id", "time", "wse", *_HEIGHT_QUALITY])


def _match(heights: pd.DataFrame, gauges: Gauges, within: float) -> tuple[pd.DataFrame, list[Notice]]:
    """Give each height one reading, at most `within` minutes away. The notices count what is left out."""
    pairs = _nearest_readings(heights, gauges, limit=within * 60)
    matches = _one_site_each(pairs)
    if matches.empty:
        cause = f"none of its readings is of a feature with a height, within {within:g} minutes of the pass"
        raise FileError(gauges.path, cause, "Check its ids and times, or allow more minutes")

    notices = []
    repeated = len(pairs) - len(matches)
    if repeated:
        message = f"Second matches of one feature and pass, as at a lake with two gauges, left out: {repeated}."
        notices.append(Notice("repeated_heights", message))
    late = len(heights) - len(matches)
    if late:
        message = (
            f"Heights of gauged features with no reading of their own within {within:g} minutes, left out: {late}."
        )
        notices.append(Notice("heights_unmatched", message))
    return matches, notices


def _nearest_readings(heights: pd.DataFrame, gauges: Gauges, limit: float) -> pd.DataFrame:
    """A row for each height and each site on its feature that has a reading within `limit` seconds."""
    readings = gauges.table[["id", "site", "time", "level"]]
    readings = readings.astype({"id": str}).rename(columns={"time": "read_at"})
    # A site's differing levels at one instant are averaged.
    keys = ["id", "site", "read_at"]
    if readings.duplicated(keys).any():
        readings = readings.groupby(keys, dropna=False, as_index=False)[["level"]].mean()
    caveats = heights["caveats"].astype("string").fillna("")
    heights = heights.astype({"id": str}).assign(caveats=caveats)

    if readings["read_at"].isna().all():
        # Levels with no times, as of a survey, are compared with every pass.
        pairs = heights.merge(readings, on="id")
    elif len(heights) and heights["time"].isna().all():
        raise FileError(gauges.path, "SWOT's heights have no times to match it by", "Remove its column of times")
    else:
        sites = readings[["id", "site"]].drop_duplicates()
        heights_by_site = heights.dropna(subset="time").merge(sites, on="id")
        pairs = pd.merge_asof(
            heights_by_site.sort_values("time"),
            readings.sort_values("read_at"),
            left_on="time",
            right_on="read_at",
            by=["id", "site"],
            direction="nearest",
        )
        seconds_apart = (pairs["read_at"] - pairs["time"]).abs()
        pairs = pairs[seconds_apart <= limit + gauges.leeway]
    gap = pairs["read_at"] - pairs["time"]
    return pairs.assign(gap=gap).drop(columns="read_at")


def _one_site_each(pairs: pd.DataFrame) -> pd.DataFrame:
    """Let each height count once. A feature with several gauges uses the one with the most matches."""
    site_matches = pairs.groupby(["id", "site"])["wse"].transform("size")
    ranked = pairs.assign(rank=-site_matches).sort_values(["rank", "site"])
    # Heights with no time cannot be told to be of one pass, unless they are equal.
    ranked["which_pass"] = ranked["time"].fillna(ranked["wse"])
    kept = ranked.drop_duplicates(["id", "which_pass"])
    kept = kept.sort_values(["id", "time"], ignore_index=True)
    return kept.drop(columns=["rank", "which_pass"])


def less_bias(errors: np.ndarray) -> np.ndarray:
    """Each of a site's errors, less the median of the others.

    A median of them all would turn the middle error into an exact zero, and flatter SWOT.

    >>> less_bias(np.array([5.0, 1.0, 2.0])), less_bias(np.array([3.0]))
    (array([ 3.5, -2.5, -1. ]), array([nan]))
    """
    others = len(errors) - 1
    if others < 1:
        return np.full(len(errors), np.nan)
    ordered = np.sort(errors)
    rank = errors.argsort().argsort()

    def among_others(place: int) -> np.ndarray:
        # With an error taken out of the sorted list, those after it move down one place.
        return ordered[place + (place >= rank)]

    # These are the same value if the others are odd in number.
    lower_middle = among_others((others - 1) // 2)
    upper_middle = among_others(others // 2)
    return errors - (lower_middle + upper_middle) / 2


def _doubts(matches: pd.DataFrame, sites: pd.DataFrame, readings: pd.DataFrame, datum: str) -> list[Notice]:
    """What makes these errors say less about SWOT than they seem to."""
    notices = []
    single = int((sites["count"] == 1).sum())
    if single:
        message = f"Sites with one match, which say nothing without their bias: {single}."
        notices.append(Notice("single_matches", message))
    notices += quality_notices(matches["quality"])
    notices += caveat_notices(matches[["caveats"]], "Matches", "height")
    if datum == "ellipsoid":
        message = "SWOT's heights are above the ellipsoid, so the errors as measured include the geoid's height."
        notices.append(Notice("compared_above_ellipsoid", message, "grave"))
    if readings["time"].isna().all() and not matches["id"].is_unique:
        message = "One level is compared with several passes, so the errors include the water's own rise and fall."
        notices.append(Notice("level_across_passes", message, "grave"))
    return notices


def _basis(gauges: Gauges, swot_datum: str, within: float) -> str:
    limit = f"{within:g} minutes"
    if gauges.leeway:
        limit += " beyond the day of a reading"
    gauge_datum = gauges.datum or "a datum not stated"
    return (
        f"SWOT minus gauge, in metres. SWOT is above the {swot_datum}. The levels were in {gauges.unit}, above "
        f"{gauge_datum}; no datum is converted. Time limit: {limit}."
    )


def _summary(matches: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for column, kind in GAUGE_ERROR_LABELS.items():
        known = matches.dropna(subset=column)
        errors = known[column]
        sizes = errors.abs()
        median_low, median_high = quantile_interval(errors.to_numpy(), 0.5)
        p68_low, p68_high = quantile_interval(sizes.to_numpy(), 0.68)
        row = {
            "kind": kind,
            "count": len(known),
            "sites": known["site"].nunique(),
            "median": errors.median(),
            "p68": percentile(sizes.to_numpy(), 68),
            "largest": sizes.max(),
            "median_low": median_low,
            "median_high": median_high,
            "p68_low": p68_low,
            "p68_high": p68_high,
        }
        rows.append(row)
    return pd.DataFrame(rows)


def quantile_interval(values: np.ndarray, share: float) -> tuple[float, float]:
    """The 95 % interval of a quantile, for independent values of any distribution. An end that they cannot fix is NaN.

    How many of the values fall below the true quantile is binomial, which gives the ranks of the two ends.

    >>> quantile_interval(np.arange(1.0, 101), 0.5), quantile_interval(np.arange(3.0), 0.5)
    ((40.0, 61.0), (nan, nan))
    """
    # A rank before the first value, or after the last, finds NaN.
    ranked = np.concatenate([[np.nan], np.sort(values), [np.nan]])
    fewest_below, most_below = binom.interval(0.95, len(values), share)
    low = ranked[int(fewest_below)]
    high = ranked[int(most_below) + 1]
    return float(low), float(high)


def _curves(matches: pd.DataFrame) -> pd.DataFrame:
    """The cumulative distribution of the size of each kind of error."""
    curves = []
    for column, kind in GAUGE_ERROR_LABELS.items():
        errors = matches[column].dropna()
        if errors.empty:
            continue
        sizes = np.sort(errors.abs().to_numpy())
        share = np.arange(1, len(sizes) + 1) / len(sizes)
        curves.append(pd.DataFrame({"kind": kind, "error": sizes, "share": share}))
    return pd.concat(curves, ignore_index=True)
