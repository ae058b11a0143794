"""One side of a comparison: its products, and the rows of one table over all its passes.

Two sets of products, field by field.

The quality flags and caveats of the rows that were compared. None is left out for them, so they must be told.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from swot_pipeline.errors import FileError, Notice, SwotError, gravest_first
from swot_pipeline.evaluate.scores import percentile
from swot_pipeline.explain.headlines import distinct_caveats, lake_grade, river_grade
from swot_pipeline.explain.story import GRADES, UNKNOWN
from swot_pipeline.io.formats.csv_table import ColumnNames, check_used, columns_for
from swot_pipeline.io.products.columns import FIELDS, cells_of
from swot_pipeline.io.products.reader import read_products
from swot_pipeline.model.caveats import Quantity, caveats_in
from swot_pipeline.model.inputs import PassInfo
from swot_pipeline.model.products import Product, check_positions, common_datum
from swot_pipeline.model.releases import PASS_GAP
from swot_pipeline.result import Result, run_of

Side = Result | str | PathLike[str] | Sequence[str | PathLike[str] | Product]
ID_FIELDS = {"nodes": "node_id", "reaches": "reach_id", "lakes_prior": "lake_id"}
"""The tables whose ids come from a prior, and so name the same water in any run."""
PRODUCT_COLUMNS = frozenset(column for name in ID_FIELDS for column in cells_of(name))
"""The names that a column of a product's table can be read as."""
PASS = ["cycle", "pass_number"]
_GIVE_A_SIDE = "That cannot be compared. Give a whole `Result`, or the path of a product, or a list of paths."
QUALITY_FLAGS = {"nodes": "node_q", "reaches": "reach_q", "lakes_prior": "quality_f"}
_SOUND = ("good", "nominal")
ROUGH_TOLERANCE = 2000.0
"""Metres, where a side has no prior position: a wide river's node is seen well off its centreline."""
_SUMMARY = ["table", "field", "unit", "count", "differing", "median", "p68", "largest", "only_a", "only_b"]


def products_of(side: Side, columns: ColumnNames | None = None) -> list[Product]:
    """A side's products. Each of `columns` applies to those of its tables that have it."""
    if isinstance(side, Result):
        pass_info = run_of(side).get(PassInfo)
        labels = *pass_of(pass_info), None, pass_info.datum
        products = [Product(Path("This run"), name, getattr(side, name), *labels) for name in ID_FIELDS]
    elif not isinstance(side, str | PathLike | Iterable) or isinstance(side, pd.DataFrame):
        raise SwotError(_GIVE_A_SIDE)
    else:
        products = _read([side] if isinstance(side, str | PathLike) else list(side), columns)
    for product in products:
        if not product.numbered:
            raise FileError(product.path, "its nodes have no ids to join on", "Ask Hydrocron for node_id too")
    return [product for product in products if len(product.table)]


def _read(given: Sequence[object], columns: ColumnNames | None) -> list[Product]:
    paths = [one for one in given if isinstance(one, str | PathLike)]
    products = [one for one in given if isinstance(one, Product)]
    if len(paths) + len(products) < len(given):
        raise SwotError(_GIVE_A_SIDE)
    # Files are read together where they can be, so that two releases of one observation are seen to be one.
    alike: dict[tuple[tuple[str, str], ...], list[Path]] = {}
    for path in map(Path, paths):
        alike.setdefault(tuple(columns_for(path, columns, PRODUCT_COLUMNS).items()), []).append(path)
    for own, files in alike.items():
        products += read_products(files, ID_FIELDS, columns=dict(own))
    return products


def tables_of(*sides: Side) -> dict[Path, frozenset[str]]:
    """The files of these sides, each with the names that its columns can be read as."""
    members = [member for side in sides for member in (side if isinstance(side, list | tuple) else [side])]
    return {Path(member): PRODUCT_COLUMNS for member in members if isinstance(member, str | PathLike)}


def notices_of(products: Iterable[Product]) -> list[Notice]:
    """What was assumed or left out on reading these products."""
    return [notice for product in products for notice in product.notices]


def pass_of(pass_info: PassInfo) -> tuple[int | None, int | None]:
    """The cycle and pass, if all its files name the same."""
    named = {(tile.cycle, tile.pass_number) for tile in pass_info.tiles}
    return named.pop() if len(named) == 1 else (None, None)


def rows_of(products: Sequence[Product], name: str) -> pd.DataFrame:
    """The table's fields, with `id` as text, `PASS`, the `source` file, and the positions of `_placed`."""
    own = [product for product in products if product.name == name]
    # Joined before anything is worked out, since a long series is thousands of products of a few rows each.
    rows = _placed(pd.concat([product.table for product in own], ignore_index=True), name)
    lengths = [len(product.table) for product in own]
    rows["cycle"] = np.repeat(np.array([product.cycle for product in own], float), lengths)
    rows["pass_number"] = np.repeat(np.array([product.pass_number for product in own], float), lengths)
    rows["source"] = np.repeat(np.array([str(product.path) for product in own], object), lengths)
    return rows.dropna(subset=ID_FIELDS[name]).assign(id=lambda rows: rows[ID_FIELDS[name]].astype(str))


def _placed(table: gpd.GeoDataFrame, name: str) -> pd.DataFrame:
    """With the prior's position, and a rough one that falls back on where a node was seen, or a line's middle."""
    shapes = table.geometry.to_numpy()
    if name == "nodes":
        prior, fallback = (shapely.get_x(shapes), shapely.get_y(shapes)), (table["lon"], table["lat"])
    else:
        lines = np.where(shapely.get_type_id(shapes) == shapely.GeometryType.LINESTRING, shapes, np.array(None))
        middle = shapely.line_interpolate_point(lines, 0.5, normalized=True)
        prior, fallback = (table["p_lon"], table["p_lat"]), (shapely.get_x(middle), shapely.get_y(middle))
    lon, lat = np.where(np.isfinite(prior[0]), prior, fallback)
    # The copy joins the columns into a few blocks, without which pandas warns of each one that is added.
    rows = pd.DataFrame(table.drop(columns="geometry")).copy()
    return rows.assign(prior_lon=prior[0], prior_lat=prior[1], rough_lon=lon, rough_lat=lat, shape=shapes)


def once_each(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Of rows that share the keys, the last with a height."""
    return rows.sort_values("wse", key=pd.Series.notna, kind="stable").drop_duplicates(keys, keep="last").sort_index()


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


@dataclass(frozen=True, eq=False)
class ProductComparison:
    summary: pd.DataFrame
    """A row for each field that both sides give. Of `count` pairs, `differing` are unequal. `median` is of A − B; `p68`
    and `largest` are of its size, and null for flags. `only_a` and `only_b` count a pair's values that the other lacks.
    """
    pairs: dict[str, pd.DataFrame]
    """For each table, the matched rows: `id`, and each field and `caveats` with `_a` and `_b`."""
    datum: str | None
    notices: tuple[Notice, ...]


def compare_products(a: Side, b: Side, *, columns: Mapping[str, str] | None = None) -> ProductComparison:
    """A − B for each field of nodes, reaches and prior lakes, in the field's own unit, joined by id within each pass.

    A side is a `Result`, a product's file or folder, or a list of such paths.
    Sides on different datums are refused, and so are ids whose positions disagree.
    `columns` names those of a table that are not recognised, as in `{"wse": "H"}`.
    """
    check_used(columns, tables_of(a, b))
    sides = products_of(a, columns), products_of(b, columns)
    names = [name for name in ID_FIELDS if all(any(one.name == name for one in side) for side in sides)]
    if not names:
        held = [", ".join(sorted({one.name for one in side})) or "nothing" for side in sides]
        raise SwotError(f"One side holds {held[0]} and the other {held[1]}. Give products of the same kind.")
    datum = common_datum([*sides[0], *sides[1]])
    pairs, summary, notices = {}, [], notices_of([*sides[0], *sides[1]])
    for name in names:
        left, right = (rows_of(side, name) for side in sides)
        notices += check_same_prior(left, right, name, [*sides[0], *sides[1]])
        matched, remarks = _match(left, right, name)
        notices += remarks
        if len(matched):
            fields = _summary(matched, name)
            summary += fields
            notices += caveat_notices(matched[["caveats_a", "caveats_b"]], f"Pairs of {name}")
            shown = dict.fromkeys(["time_str", *(row["field"] for row in fields), "caveats"])
            pairs[name] = matched[["id", *(f"{field}_{side}" for field in shown for side in "ab")]]
    if not pairs:
        raise SwotError("The two sides share no id in the same pass. Give products of the same water and pass.")
    return ProductComparison(pd.DataFrame(summary, columns=_SUMMARY), pairs, datum, gravest_first(notices))


def check_same_prior(a: pd.DataFrame, b: pd.DataFrame, name: str, products: Sequence[Product]) -> list[Notice]:
    """Refuse shared ids that lie apart. Those with no position pass with a notice, unless SWORD's versions differ."""
    shared = set(a["id"]) & set(b["id"])
    rows = pd.concat([side[side["id"].isin(shared)] for side in (a, b)])
    check_positions(rows["id"], rows["prior_lon"], rows["prior_lat"], rows["source"])
    check_positions(rows["id"], rows["rough_lon"], rows["rough_lat"], rows["source"], ROUGH_TOLERANCE)
    unchecked = set().union(*(shared - set(side.loc[side["rough_lon"].notna(), "id"]) for side in (a, b)))
    if not unchecked:
        return []
    versions = sorted({one.sword_version for one in products if one.name == name and one.sword_version})
    if name != "lakes_prior" and len({version.lstrip("v")[:2] for version in versions}) > 1:
        cause = f"The {name} come from SWORD {' and '.join(versions)}, and have no positions to check their ids by"
        raise SwotError(f"{cause}. Give products made with one version of the prior.")
    return [Notice("positions_unchecked", f"Ids of {name} joined with no position to check: {len(unchecked)}.")]


def _match(a: pd.DataFrame, b: pd.DataFrame, name: str) -> tuple[pd.DataFrame, list[Notice]]:
    """By cycle and pass where both sides name them, else by time, else by id alone."""
    labelled = all(side[PASS].notna().all(axis=None) for side in (a, b))
    timed = not labelled and all(side["time"].notna().any() for side in (a, b))
    keys = ["id", *(PASS if labelled else ["time"] if timed else [])]
    notices = []
    if keys == ["id"]:
        if not (a["id"].is_unique and b["id"].is_unique):
            raise SwotError(f"One side's {name} have no time or pass to match the other's by. Give one pass of each.")
        notices.append(Notice("passes_unchecked", f"One side's {name} have no time or pass: they are joined by id."))
    left, right = (once_each(side.dropna(subset=keys), keys) for side in (a, b))
    if timed:
        left, right = (side.assign(when=side["time"]).sort_values("when") for side in (left, right))
        matched = pd.merge_asof(
            left, right, on="when", by="id", direction="nearest", tolerance=PASS_GAP, suffixes=("_a", "_b")
        ).dropna(subset="source_b")
        gap = (matched["time_a"] - matched["time_b"]).abs()
        matched = matched.loc[gap.sort_values(kind="stable").index].drop_duplicates(["id", "time_b"]).sort_index()
    else:
        matched = left.merge(right, on=keys, suffixes=("_a", "_b"))
    if len(matched) < max(len(a), len(b)):
        counts = f"{len(a) - len(matched)} of A's {len(a)}, and {len(b) - len(matched)} of B's {len(b)}"
        notices.append(Notice("rows_unmatched", f"Rows of {name} that are repeated or have no partner: {counts}."))
    return matched.reset_index(drop=True), notices


def _summary(matched: pd.DataFrame, name: str) -> list[dict[str, object]]:
    rows = []
    for field in FIELDS[name]:
        if field.kind in ("id", "text"):
            continue
        a, b = (matched[f"{field.name}_{side}"].to_numpy(float, na_value=np.nan) for side in "ab")
        if np.isnan(a).all() or np.isnan(b).all():
            continue
        difference = (a - b)[~np.isnan(a - b)]
        if field.name in ("lon", "p_lon", "flow_angle"):
            difference = difference - 360 * np.round(difference / 360)
        row: dict[str, object] = {"table": name, "field": field.name, "unit": field.unit, "count": len(difference)}
        row |= {"differing": np.count_nonzero(difference), "only_a": (~np.isnan(a)).sum() - len(difference)}
        row |= {"only_b": (~np.isnan(b)).sum() - len(difference)}
        if field.kind == "real" and len(difference):
            sizes = np.abs(difference)
            row |= {"median": np.median(difference), "p68": percentile(sizes, 68), "largest": sizes.max()}
        rows.append(row)
    return rows
