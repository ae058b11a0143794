"""Two sets of products, field by field."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from swot_pipeline.compare.doubts import caveat_notices
from swot_pipeline.compare.rows import ID_FIELDS, PASS, Side, notices_of, once_each, products_of, rows_of, tables_of
from swot_pipeline.errors import Notice, SwotError, gravest_first
from swot_pipeline.evaluate.score import percentile
from swot_pipeline.io.columns import check_used
from swot_pipeline.io.node_tables import PASS_GAP
from swot_pipeline.io.products import Product
from swot_pipeline.io.products.agreement import check_positions, common_datum
from swot_pipeline.io.products.product import FIELDS

ROUGH_TOLERANCE = 2000.0
"""Metres, where a side has no prior position: a wide river's node is seen well off its centreline."""
_SUMMARY = ["table", "field", "unit", "count", "differing", "median", "p68", "largest", "only_a", "only_b"]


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
