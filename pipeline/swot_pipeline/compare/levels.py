"""SWOT's heights against levels measured on the ground."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from swot_pipeline.compare.rows import Side, products_of, rows_of
from swot_pipeline.errors import FileError, Notice, SwotError
from swot_pipeline.evaluate.score import percentile
from swot_pipeline.io.gauges import Gauges, read_gauges
from swot_pipeline.io.products import Product
from swot_pipeline.io.products.agreement import common_datum
from swot_pipeline.radar.earth import to_cartesian

WITHIN_MINUTES = 60.0
NODE_RADIUS = 200.0
"""Metres: one node's length. A point farther than this from every node is on none."""
ERRORS = {"error": "As measured", "unbiased": "Each site's bias removed"}


@dataclass(frozen=True, eq=False)
class GaugeComparison:
    matches: pd.DataFrame
    """`id`, `site`, `time`, `wse`, `level`, `gap` (s), `error` (wse − level) and `unbiased`. Heights are in metres."""
    sites: pd.DataFrame
    """Each `site`'s `count` of matches, and its `bias`: their median error."""
    summary: pd.DataFrame
    """For each kind of error: `count`, `sites`, the signed `median`, and `p68` and `largest` of its size."""
    curves: pd.DataFrame
    """For each `kind` of error, the `share` of matches within each `error`."""
    basis: str
    """The units, datums and time limit, in words."""
    notices: tuple[Notice, ...]


def compare_gauges(
    swot: Side | None, gauges: Gauges | str | PathLike[str], *, within: float = WITHIN_MINUTES
) -> GaugeComparison:
    """SWOT minus gauge in metres: each height against the reading nearest in time, at most `within` minutes away.

    `swot` is a side of `compare_products`; or None, if the gauges' table has its own `swot_wse` and `swot_time`.
    `gauges` are those of `read_gauges`, or a file that needs none of its options.
    """
    gauges = gauges if isinstance(gauges, Gauges) else read_gauges(gauges)
    if not within >= 0:
        raise SwotError(f"The time limit is {within} minutes. Give zero or more.")
    if swot is None:
        heights, readings, datum = _own_heights(gauges), gauges.table, "table's own datum"
    else:
        products = products_of(swot)
        readings = placed_readings(gauges, products)
        heights, datum = rows_of(products, gauges.name), str(common_datum(products))
    heights = heights[["id", "time", "wse"]].dropna(subset="wse").drop_duplicates()
    matches, notices = _one_site_each(_nearest(heights, readings, within * 60, gauges))
    if matches.empty:
        cause = f"none of its readings is of a feature with a height, within {within:g} minutes of the pass"
        raise FileError(gauges.path, cause, "Check its ids and times, or allow more minutes")
    if late := int(heights["id"].isin(readings["id"]).sum()) - len(matches):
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
    basis = (
        f"SWOT minus gauge, in metres. SWOT is above the {datum}. The levels were in {gauges.unit}, above "
        f"{gauges.datum or 'a datum not stated'}; no datum is converted. Time limit: {within:g} minutes."
    )
    return GaugeComparison(matches, sites, _summary(matches), _curves(matches), basis, (*gauges.notices, *notices))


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


def placed_readings(gauges: Gauges, products: Sequence[Product]) -> pd.DataFrame:
    """The readings with an `id`. Points go to their nearest node, which keeps each site's nearest point."""
    if not any(one.name == gauges.name for one in products):
        raise FileError(
            gauges.path, f"its levels are of {gauges.name}, and SWOT's side has none", "Give such a product"
        )
    if "id" in gauges.table:
        return gauges.table
    nodes = rows_of(products, "nodes").dropna(subset=["rough_lon", "rough_lat"]).drop_duplicates("id")
    if nodes.empty:
        raise FileError(gauges.path, "its points cannot be placed on nodes that have no positions", "Add node_id")
    tree = KDTree(to_cartesian(nodes["rough_lon"].to_numpy(), nodes["rough_lat"].to_numpy()))
    distance, nearest = tree.query(to_cartesian(gauges.table["lon"].to_numpy(), gauges.table["lat"].to_numpy()))
    points = gauges.table.assign(id=nodes["id"].to_numpy()[nearest], distance=distance)[distance <= NODE_RADIUS]
    if points.empty:
        raise FileError(gauges.path, f"none of its points is within {NODE_RADIUS:g} m of a node", "Check lon and lat")
    return points[points["distance"] == points.groupby(["id", "site"])["distance"].transform("min")]


def _own_heights(gauges: Gauges) -> pd.DataFrame:
    if not {"id", "swot_wse", "swot_time"} <= set(gauges.table):
        raise FileError(gauges.path, "it has no swot_wse, swot_time and id of its own", "Give a SWOT product too")
    return gauges.table[["id", "swot_time", "swot_wse"]].set_axis(["id", "time", "wse"], axis=1)


def _nearest(heights: pd.DataFrame, readings: pd.DataFrame, limit: float, gauges: Gauges) -> pd.DataFrame:
    """A row for each height and each site of its feature that has a reading in time."""
    readings = readings[["id", "site", "time", "level"]].astype({"id": str}).rename(columns={"time": "read"})
    if readings.duplicated(["id", "site", "read"]).any():
        readings = readings.groupby(["id", "site", "read"], dropna=False, as_index=False)[["level"]].mean()
    heights = heights.astype({"id": str})
    if readings["read"].isna().all():
        pairs = heights.merge(readings, on="id")
    elif len(heights) and heights["time"].isna().all():
        raise FileError(gauges.path, "SWOT's heights have no times to match it by", "Remove its column of times")
    else:
        wanted = heights.dropna().merge(readings[["id", "site"]].drop_duplicates(), on="id").sort_values("time")
        pairs = pd.merge_asof(
            wanted,
            readings.sort_values("read"),
            left_on="time",
            right_on="read",
            by=["id", "site"],
            direction="nearest",
        )
        pairs = pairs[(pairs["read"] - pairs["time"]).abs() <= limit]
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
    return kept[["id", "site", "time", "wse", "level", "gap"]].copy(), notices


def _summary(matches: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for column, kind in ERRORS.items():
        known = matches.dropna(subset=column)
        sizes = known[column].abs()
        row = {"kind": kind, "count": len(known), "sites": known["site"].nunique(), "median": known[column].median()}
        rows.append(row | {"p68": percentile(sizes.to_numpy(), 68), "largest": sizes.max()})
    return pd.DataFrame(rows)


def _curves(matches: pd.DataFrame) -> pd.DataFrame:
    curves = []
    for column, kind in ERRORS.items():
        sizes = np.sort(matches[column].dropna().abs().to_numpy())
        curves.append(pd.DataFrame({"kind": kind, "error": sizes, "share": np.arange(1, len(sizes) + 1) / len(sizes)}))
    return pd.concat([curve for curve in curves if len(curve)], ignore_index=True)
