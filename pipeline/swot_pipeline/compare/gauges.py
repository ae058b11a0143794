"""SWOT's heights against levels measured on the ground.

Which node, reach or lake a gauge stands on, where its file gives only a position.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree
from scipy.stats import binom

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
from swot_pipeline.io.insitu.gauges import BY_POSITION, UNPLACED, Gauges, read_gauges
from swot_pipeline.model.products import Product, common_datum
from swot_pipeline.numerics.ellipsoid import to_cartesian

NODE_RADIUS = 200.0
"""Metres: one node's length. A point farther than this from every node, bank and shore is on none."""
_USUAL_REACH_LENGTH = 10_000.0
"""Metres, for a table that gives none."""
_VERTEX_SPACING = 0.0005
"""Degrees, or about 50 m. Distances to a line or a shore are taken to points this far apart along it."""
_MOST_NAMED = 3
_NOUNS = {"nodes": "node", "reaches": "reach", "lakes_prior": "lake"}
_PLACE_FIELDS = ["id", "shape", "rough_lon", "rough_lat", "p_width", "p_length", "p_ref_area", "area_total"]
_GIVE_AN_ID = "Give its id with --reach, --node or --lake, or in a column"
WITHIN_MINUTES = 60.0
ERRORS = {"error": "As measured", "unbiased": "Each site's bias removed"}
_OF_HEIGHT = ["wse_u", "quality", "caveats"]
"""What a match keeps of SWOT's row, beside its height."""


def placed_gauges(gauges: Gauges, products: Sequence[Product]) -> Gauges:
    """The gauges with an `id` in each row, and the `name` of one of these products' tables.

    Points go to nodes if any is on one, since a node's height is the most local; else to lakes or to reaches.
    """
    held = {product.name for product in products}
    if gauges.name == UNPLACED:
        raise FileError(gauges.path, "it has no node_id, reach_id, lake_id, or lon and lat", _GIVE_AN_ID)
    if gauges.name != BY_POSITION:
        if gauges.name not in held:
            cause = f"its levels are of {gauges.name}, and SWOT's side has none"
            raise FileError(gauges.path, cause, "Give such a product")
        return gauges

    points = gauges.table[["lon", "lat"]].drop_duplicates(ignore_index=True)
    found = {name: _on_features(points, rows_of(products, name), name) for name in _NOUNS if name in held}
    found = {name: placed for name, placed in found.items() if len(placed)}
    if not found:
        cause = f"none of its points is within {NODE_RADIUS:g} m of a node, reach or lake with a position"
        raise FileError(gauges.path, cause, f"Check lon and lat. {_GIVE_AN_ID}")
    name = "nodes" if "nodes" in found else max(found, key=lambda each: _merit(found[each]))

    # Of a survey's many points on one feature, the nearest to its centre stands for it.
    readings = gauges.table.merge(found[name], on=["lon", "lat"])
    nearest = readings.groupby(["id", "site"])["from_centre"].transform("min")
    readings = readings.loc[readings["from_centre"] == nearest, [*gauges.table.columns, "id"]]
    notices = _notices(found[name], name, unplaced=len(points) - len(found[name]))
    return replace(gauges, name=name, table=readings, notices=(*gauges.notices, *notices))


def _merit(placed: pd.DataFrame) -> tuple[int, float]:
    """The more points are placed, and the nearer, the better."""
    return len(placed), -placed["distance"].median()


def _on_features(points: pd.DataFrame, rows: pd.DataFrame, name: str) -> pd.DataFrame:
    """The points that are on a feature, with its `id`, and their `distance` from it and `from_centre` in metres."""
    features = _with_shapes(rows, name)
    if features.empty:
        return points.iloc[:0]
    shapes = features["shape"].to_numpy()
    vertices, owner = shapely.get_coordinates(shapes, return_index=True)
    places = to_cartesian(points["lon"].to_numpy(), points["lat"].to_numpy())
    distance, vertex = KDTree(to_cartesian(vertices[:, 0], vertices[:, 1])).query(places)
    nearest = owner[vertex]

    # A gauge in the middle of a lake is far from its shore.
    longitude = (points["lon"].to_numpy() + 180) % 360 - 180
    inside, lake = shapely.STRtree(shapes).query(shapely.points(longitude, points["lat"]), predicate="within")
    unbroken = ~_crosses_date_line(shapes[lake])
    nearest[inside[unbroken]], distance[inside[unbroken]] = lake[unbroken], 0.0

    chosen = features.iloc[nearest]
    from_centre = np.linalg.norm(
        places - to_cartesian(chosen["rough_lon"].to_numpy(float), chosen["rough_lat"].to_numpy(float)), axis=1
    )
    placed = points.assign(
        id=chosen["id"].to_numpy(),
        distance=distance,
        from_centre=np.where(np.isnan(from_centre), distance, from_centre),
        outlined=chosen["outlined"].to_numpy(),
    )
    return placed[distance <= _radius(chosen, name)]


def _with_shapes(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    """Each feature once, with its line or its largest outline as its `shape`; or its centre, if it has neither."""
    shapes = rows["shape"].to_numpy()
    outlined = (shapely.get_dimensions(shapes) > 0) & ~shapely.is_empty(shapes) & (name != "nodes")
    features = rows.reindex(columns=_PLACE_FIELDS).assign(outlined=outlined, extent=np.nan_to_num(shapely.area(shapes)))
    features = features[outlined | (rows["rough_lon"].notna() & rows["rough_lat"].notna())]
    features = features.sort_values(["outlined", "extent"], ascending=False, kind="stable").drop_duplicates("id")
    centres = shapely.points(features[["rough_lon", "rough_lat"]].to_numpy(float))
    shapes = np.where(features["outlined"], features["shape"], centres)
    unbroken = ~_crosses_date_line(shapes)
    shapes[unbroken] = shapely.segmentize(shapes[unbroken], _VERTEX_SPACING)
    return features.assign(shape=shapes)


def _crosses_date_line(shapes: np.ndarray) -> np.ndarray:
    """Such a shape seems to go the long way round the Earth, so only its own vertices can be trusted."""
    west, _, east, _ = shapely.bounds(shapes).T
    return east - west > 180


def _radius(features: pd.DataFrame, name: str) -> np.ndarray:
    """How far from each feature's shape a gauge may stand, in metres."""
    if name == "nodes":
        return np.full(len(features), NODE_RADIUS)
    if name == "reaches":
        from_line = features["p_width"].fillna(0) / 2
        from_centre = features["p_length"].fillna(_USUAL_REACH_LENGTH) / 2
        return NODE_RADIUS + np.where(features["outlined"], from_line, from_centre)
    # Few lakes are round, so twice the radius of a circle of the same area is allowed.
    area_m2 = features["p_ref_area"].fillna(features["area_total"]).fillna(0).clip(lower=0) * 1e6
    return NODE_RADIUS + np.where(features["outlined"], 0.0, 2 * np.sqrt(area_m2 / np.pi))


def _notices(placed: pd.DataFrame, name: str, *, unplaced: int) -> list[Notice]:
    notices, noun = [], _NOUNS[name]
    if unplaced:
        notices.append(Notice("positions_unplaced", f"Positions that are on no {noun}, left out: {unplaced}."))
    if name == "nodes":
        return notices
    farthest = placed.sort_values("from_centre", ascending=False).drop_duplicates("id")
    named = [f"{noun} {row.id}, {row.from_centre:,.0f} m from its centre" for row in farthest.itertuples()]
    message = f"Placed by position on {'; '.join(named[:_MOST_NAMED])}{'; …' * (len(named) > _MOST_NAMED)}."
    if name == "reaches":
        message += " A reach's height is that of its centre, so the river's fall in between adds to the bias."
    if (~placed["outlined"] & (placed["distance"] > NODE_RADIUS)).any():
        message += f" The product gives only centres, so this may be other water. Check it, or give --{noun}."
        return [*notices, Notice("placed_by_centre", message, "grave")]
    return [*notices, Notice("placed_by_position", message, "note")]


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
