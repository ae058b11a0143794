"""Compare two sets of products, field by field.

Each of the two is called a side: a result, or files that hold one pass or many. Their rows are joined by id within each
pass. No row is left out for its quality, so notices say how many of the compared rows are in doubt.

The comparison with gauges reads its one side, and reports its quality, with the same functions.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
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
PRODUCT_COLUMNS = frozenset(chain.from_iterable(map(cells_of, ID_FIELDS)))
"""The names that a column of a product's table can be read as."""
PASS = ["cycle", "pass_number"]
"""The columns that name a pass. The orbit repeats every cycle, and a pass is half of one revolution."""
QUALITY_FLAGS = {"nodes": "node_q", "reaches": "reach_q", "lakes_prior": "quality_f"}
ROUGH_TOLERANCE = 2000.0
"""Metres by which the two positions of one id may differ, where a side has no prior position.

It is wide because a wide river's node is seen well off its centreline.
"""

_GIVE_A_SIDE = "That cannot be compared. Give a whole `Result`, or the path of a product, or a list of paths."
_SOUND_GRADES = ("good", "nominal")
_ANGLES = ("lon", "p_lon", "flow_angle")
"""The fields that wrap round at 360°."""
_SUMMARY = ["table", "field", "unit", "count", "differing", "median", "p68", "largest", "only_a", "only_b"]


@dataclass(frozen=True, eq=False)
class ProductComparison:
    """What `compare_products` returns. Its docstring gives the columns."""

    summary: pd.DataFrame
    """A row for each field that both sides give."""
    pairs: dict[str, pd.DataFrame]
    """For each table, the matched rows: `id`, and each field and `caveats` with `_a` and `_b`."""
    datum: str | None
    """What both sides' heights are above."""
    notices: tuple[Notice, ...]


def compare_products(a: Side, b: Side, *, columns: Mapping[str, str] | None = None) -> ProductComparison:
    """Work out A − B for each field of the nodes, reaches and prior lakes that two products share.

    Rows are joined by id: within a cycle and pass if both sides name them, or else within 30 minutes. No row is left
    out for its quality.

    Parameters
    ----------
    a, b : Result, path, or list of paths
        The two sides. A path is an output folder, a RiverSP or LakeSP granule, a RiverTile, a folder of those, or a
        saved reply of Hydrocron.
    columns : dict of str to str, optional
        The columns of a table that are not recognised, as in `{"wse": "H"}`.

    Returns
    -------
    ProductComparison
        A record with these attributes.

        summary : pandas.DataFrame
            A row for each `table` and `field` that both sides give, in the field's own `unit`. Of `count` pairs of
            values, `differing` are unequal. `median` is that of A − B. `p68` and `largest` are the 68th percentile and
            the maximum of its size. These three are null for flags. `only_a` and `only_b` count the matched rows in
            which only that side has a value.
        pairs : dict of str to pandas.DataFrame
            The matched rows of "nodes", "reaches" and "lakes_prior": `id`, then `time_str`, each field and `caveats`
            twice, ending in `_a` and `_b`.
        datum : str or None
            What the heights are above: "geoid" or "ellipsoid".
        notices : tuple of Notice
            What was assumed or left out, and the caveats of the compared rows, gravest first.

    Raises
    ------
    SwotError
        If a file cannot be read, the sides are on different datums, they share no id in the same pass, or one id lies
        in two places, as it does between versions of SWORD.

    Examples
    --------
    A run on a simulated scene does not differ from itself.

    >>> import swot_pipeline as sp
    >>> from swot_pipeline import compare
    >>> result = sp.simulate_scene("small").scene.run()
    >>> comparison = compare.compare_products(result, result)
    >>> summary = comparison.summary.set_index(["table", "field"])
    >>> float(summary.loc[("nodes", "wse"), "largest"])
    0.0
    """
    check_used(columns, tables_of(a, b))
    products_a = products_of(a, columns)
    products_b = products_of(b, columns)
    all_products = [*products_a, *products_b]
    names = _shared_tables(products_a, products_b)
    datum = common_datum(all_products)

    pairs = {}
    summary = []
    notices = notices_of(all_products)
    for name in names:
        rows_a = rows_of(products_a, name)
        rows_b = rows_of(products_b, name)
        notices += check_same_prior(rows_a, rows_b, name, all_products)
        matched, match_notices = _match(rows_a, rows_b, name)
        notices += match_notices
        if matched.empty:
            continue
        field_rows = _summary(matched, name)
        summary += field_rows
        notices += caveat_notices(matched[["caveats_a", "caveats_b"]], f"Pairs of {name}")
        compared_fields = [str(row["field"]) for row in field_rows]
        pairs[name] = _side_by_side(matched, compared_fields)
    if not pairs:
        raise SwotError("The two sides share no id in the same pass. Give products of the same water and pass.")
    return ProductComparison(
        summary=pd.DataFrame(summary, columns=_SUMMARY),
        pairs=pairs,
        datum=datum,
        notices=gravest_first(notices),
    )


def _shared_tables(a: Sequence[Product], b: Sequence[Product]) -> list[str]:
    """The names of the tables that both sides hold. There must be one."""
    in_a = {product.name for product in a}
    in_b = {product.name for product in b}
    names = [name for name in ID_FIELDS if name in in_a & in_b]
    if not names:
        held_by_a = ", ".join(sorted(in_a)) or "nothing"
        held_by_b = ", ".join(sorted(in_b)) or "nothing"
        raise SwotError(f"One side holds {held_by_a} and the other {held_by_b}. Give products of the same kind.")
    return names


def check_same_prior(a: pd.DataFrame, b: pd.DataFrame, name: str, products: Sequence[Product]) -> list[Notice]:
    """Refuse an id that lies in one place in `a` and in another in `b`, which are tables from `rows_of`.

    A new version of SWORD gives old ids to other water. Ids with no position pass with a notice, unless the versions
    of SWORD are known to differ.
    """
    shared = set(a["id"]) & set(b["id"])
    rows = pd.concat([side[side["id"].isin(shared)] for side in (a, b)])
    check_positions(rows["id"], rows["prior_lon"], rows["prior_lat"], rows["source"])
    check_positions(rows["id"], rows["rough_lon"], rows["rough_lat"], rows["source"], ROUGH_TOLERANCE)

    unchecked = set()
    for side in (a, b):
        placed_ids = side.loc[side["rough_lon"].notna(), "id"]
        unchecked |= shared - set(placed_ids)
    if not unchecked:
        return []

    versions = set()
    for product in products:
        if product.name == name and product.sword_version:
            versions.add(product.sword_version)
    # Only the number counts: v17 and v17b are taken as one version.
    numbers = {version.lstrip("v")[:2] for version in versions}
    if name != "lakes_prior" and len(numbers) > 1:
        listing = " and ".join(sorted(versions))
        cause = f"The {name} come from SWORD {listing}, and have no positions to check their ids by"
        raise SwotError(f"{cause}. Give products made with one version of the prior.")
    message = f"Ids of {name} joined with no position to check: {len(unchecked)}."
    return [Notice("positions_unchecked", message)]


def _match(a: pd.DataFrame, b: pd.DataFrame, name: str) -> tuple[pd.DataFrame, list[Notice]]:
    """Join the rows of each id: by cycle and pass where both sides name them, else by time, else by id alone."""
    both_name_passes = all(side[PASS].notna().all(axis=None) for side in (a, b))
    both_have_times = all(side["time"].notna().any() for side in (a, b))
    notices = []
    if both_name_passes:
        matched = _join_on(a, b, ["id", *PASS])
    elif both_have_times:
        matched = _join_by_time(a, b)
    elif a["id"].is_unique and b["id"].is_unique:
        message = f"One side's {name} have no time or pass: they are joined by id."
        notices.append(Notice("passes_unchecked", message))
        matched = _join_on(a, b, ["id"])
    else:
        raise SwotError(f"One side's {name} have no time or pass to match the other's by. Give one pass of each.")

    left_in_a = len(a) - len(matched)
    left_in_b = len(b) - len(matched)
    if left_in_a > 0 or left_in_b > 0:
        counts = f"{left_in_a} of A's {len(a)}, and {left_in_b} of B's {len(b)}"
        message = f"Rows of {name} that are repeated or have no partner: {counts}."
        notices.append(Notice("rows_unmatched", message))
    return matched.reset_index(drop=True), notices


def _join_on(a: pd.DataFrame, b: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    left = _once_each(a, keys)
    right = _once_each(b, keys)
    return left.merge(right, on=keys, suffixes=("_a", "_b"))


def _join_by_time(a: pd.DataFrame, b: pd.DataFrame) -> pd.DataFrame:
    """Join each of A's rows to B's nearest in time with the same id, if that can be of the same pass."""

    def in_time_order(side: pd.DataFrame) -> pd.DataFrame:
        rows = _once_each(side, ["id", "time"])
        # The join keeps only one side's key, so it is given a copy, and both sides' times survive.
        return rows.assign(when=rows["time"]).sort_values("when")

    matched = pd.merge_asof(
        in_time_order(a),
        in_time_order(b),
        on="when",
        by="id",
        direction="nearest",
        tolerance=PASS_GAP,
        suffixes=("_a", "_b"),
    )
    matched = matched.dropna(subset="source_b")
    # Two of A's rows may have found the same one of B's. The nearer keeps it.
    gap = (matched["time_a"] - matched["time_b"]).abs()
    nearest_first = matched.loc[gap.sort_values(kind="stable").index]
    return nearest_first.drop_duplicates(["id", "time_b"]).sort_index()


def _once_each(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """The rows that have all the keys. Of several that share them, the last with a height."""
    keyed = rows.dropna(subset=keys)
    with_height_last = keyed.sort_values("wse", key=pd.Series.notna, kind="stable")
    return with_height_last.drop_duplicates(keys, keep="last").sort_index()


def _summary(matched: pd.DataFrame, name: str) -> list[dict[str, object]]:
    """A row of the summary for each numeric field that both sides give."""
    rows = []
    for field in FIELDS[name]:
        if field.kind in ("id", "text"):
            continue
        a = matched[f"{field.name}_a"].to_numpy(float, na_value=np.nan)
        b = matched[f"{field.name}_b"].to_numpy(float, na_value=np.nan)
        known_in_a = (~np.isnan(a)).sum()
        known_in_b = (~np.isnan(b)).sum()
        if not known_in_a or not known_in_b:
            continue

        difference = a - b
        difference = difference[~np.isnan(difference)]
        if field.name in _ANGLES:
            # 359° and 1° are 2° apart.
            difference = difference - 360 * np.round(difference / 360)
        count = len(difference)
        row: dict[str, object] = {
            "table": name,
            "field": field.name,
            "unit": field.unit,
            "count": count,
            "differing": np.count_nonzero(difference),
            "only_a": known_in_a - count,
            "only_b": known_in_b - count,
        }
        # The size of a difference between two flags means nothing.
        if field.kind == "real" and count:
            sizes = np.abs(difference)
            row["median"] = np.median(difference)
            row["p68"] = percentile(sizes, 68)
            row["largest"] = sizes.max()
        rows.append(row)
    return rows


def _side_by_side(matched: pd.DataFrame, fields: list[str]) -> pd.DataFrame:
    """The id, then A's and B's column of the time, of each of these fields, and of the caveats."""
    columns = ["id"]
    for field in dict.fromkeys(["time_str", *fields, "caveats"]):
        columns += [f"{field}_a", f"{field}_b"]
    return matched[columns]


# Reading one side.


def products_of(side: Side, columns: ColumnNames | None = None) -> list[Product]:
    """A side's products that have rows. Each of `columns` applies to those of its tables that have it."""
    if isinstance(side, Result):
        products = _products_of_result(side)
    elif isinstance(side, str | PathLike):
        products = _read([side], columns)
    elif isinstance(side, Iterable) and not isinstance(side, pd.DataFrame):
        products = _read(list(side), columns)
    else:
        raise SwotError(_GIVE_A_SIDE)
    for product in products:
        if not product.numbered:
            raise FileError(product.path, "its nodes have no ids to join on", "Ask Hydrocron for node_id too")
    return [product for product in products if len(product.table)]


def _products_of_result(result: Result) -> list[Product]:
    pass_info = run_of(result).get(PassInfo)
    cycle, pass_number = pass_of(pass_info)
    return [
        Product(
            path=Path("This run"),
            name=name,
            table=getattr(result, name),
            cycle=cycle,
            pass_number=pass_number,
            sword_version=None,
            datum=pass_info.datum,
        )
        for name in ID_FIELDS
    ]


def _read(given: Sequence[object], columns: ColumnNames | None) -> list[Product]:
    """The products in a list of paths, among which may be products that are read already."""
    paths = []
    products = []
    for member in given:
        if isinstance(member, Product):
            products.append(member)
        elif isinstance(member, str | PathLike):
            paths.append(Path(member))
        else:
            raise SwotError(_GIVE_A_SIDE)

    # Files are read together where they can be, so that two releases of one observation are seen to be one.
    files_by_naming: dict[tuple[tuple[str, str], ...], list[Path]] = {}
    for path in paths:
        own_columns = columns_for(path, columns, PRODUCT_COLUMNS)
        files_by_naming.setdefault(tuple(own_columns.items()), []).append(path)
    for naming, files in files_by_naming.items():
        products += read_products(files, ID_FIELDS, columns=dict(naming))
    return products


def tables_of(*sides: Side) -> dict[Path, frozenset[str]]:
    """The files of these sides, each with the names that its columns can be read as."""
    tables = {}
    for side in sides:
        members = side if isinstance(side, list | tuple) else [side]
        for member in members:
            if isinstance(member, str | PathLike):
                tables[Path(member)] = PRODUCT_COLUMNS
    return tables


def notices_of(products: Iterable[Product]) -> list[Notice]:
    """What was assumed or left out on reading these products."""
    notices: list[Notice] = []
    for product in products:
        notices += product.notices
    return notices


def pass_of(pass_info: PassInfo) -> tuple[int | None, int | None]:
    """The cycle and pass, if all its files name the same."""
    named = {(tile.cycle, tile.pass_number) for tile in pass_info.tiles}
    return named.pop() if len(named) == 1 else (None, None)


def rows_of(products: Sequence[Product], name: str) -> pd.DataFrame:
    """The table `name` over all the products' passes.

    Besides its fields it has `id` as text, `PASS`, the `source` file, and the columns that `_with_positions` adds.
    """
    own = [product for product in products if product.name == name]
    tables = [product.table for product in own]
    lengths = [len(table) for table in tables]

    def for_each_row(labels: list[object], dtype: type) -> np.ndarray:
        return np.repeat(np.array(labels, dtype), lengths)

    # Joined before anything is worked out, since a long series is thousands of products of a few rows each.
    rows = _with_positions(pd.concat(tables, ignore_index=True), name)
    rows["cycle"] = for_each_row([product.cycle for product in own], float)
    rows["pass_number"] = for_each_row([product.pass_number for product in own], float)
    rows["source"] = for_each_row([str(product.path) for product in own], object)

    id_field = ID_FIELDS[name]
    rows = rows.dropna(subset=id_field)
    return rows.assign(id=rows[id_field].astype(str))


def _with_positions(table: gpd.GeoDataFrame, name: str) -> pd.DataFrame:
    """A plain table with its geometry as `shape`, and with two positions.

    `prior_lon` and `prior_lat` are the prior's. `rough_lon` and `rough_lat` are the same where the prior's is known,
    and otherwise where a node was seen, or the middle of a reach's line.
    """
    shapes = table.geometry.to_numpy()
    if name == "nodes":
        prior_lon = shapely.get_x(shapes)
        prior_lat = shapely.get_y(shapes)
        other_lon = table["lon"]
        other_lat = table["lat"]
    else:
        prior_lon = table["p_lon"]
        prior_lat = table["p_lat"]
        is_line = shapely.get_type_id(shapes) == shapely.GeometryType.LINESTRING
        lines = np.where(is_line, shapes, np.array(None))
        middle = shapely.line_interpolate_point(lines, 0.5, normalized=True)
        other_lon = shapely.get_x(middle)
        other_lat = shapely.get_y(middle)
    has_prior = np.isfinite(prior_lon)
    rough_lon, rough_lat = np.where(has_prior, (prior_lon, prior_lat), (other_lon, other_lat))

    # The copy joins the columns into a few blocks, without which pandas warns of each one that is added.
    rows = pd.DataFrame(table.drop(columns="geometry")).copy()
    return rows.assign(
        prior_lon=prior_lon,
        prior_lat=prior_lat,
        rough_lon=rough_lon,
        rough_lat=rough_lat,
        shape=shapes,
    )


# The quality of the compared rows.


def grades(rows: pd.DataFrame, name: str) -> list[str]:
    """Each row's quality in a word. A flag that is null, or is no grade, is `unknown` and never good."""
    summary_flag = QUALITY_FLAGS[name]
    # A lake's grade needs its bit flags too.
    flags = rows.reindex(columns=[summary_flag, "qual_f_b"]).astype(float)
    is_grade = flags[summary_flag].isin(range(len(GRADES)))
    flags[summary_flag] = flags[summary_flag].where(is_grade)
    if name == "lakes_prior":
        return [lake_grade(row) for _, row in flags.iterrows()]
    return [river_grade(flag) for flag in flags[summary_flag]]


def quality_notices(quality: pd.Series) -> list[Notice]:
    """A notice of how many of the matched heights are not known to be good, if any."""
    counts = quality[~quality.isin(_SOUND_GRADES)].value_counts()
    if counts.empty:
        return []
    phrases = []
    for grade, count in counts.items():
        words = "of unknown quality" if grade == UNKNOWN else grade
        phrases.append(f"{count:,} {words}")
    listing = ", ".join(phrases)
    message = f"No height is left out for its quality flag. Of the {len(quality):,} matches: {listing}."
    return [Notice("heights_not_good", message, "grave" if "bad" in counts else "warning")]


def caveat_notices(cells: pd.DataFrame, rows_called: str, quantity: Quantity | None = None) -> list[Notice]:
    """A notice for each caveat of these rows, with how many have it. `cells` has a column for each side's caveats."""
    texts = cells.astype("string").fillna("")
    # Most rows are alike, so each distinct one is parsed once.
    distinct_rows = Counter(texts.itertuples(index=False, name=None))
    counts: Counter[str] = Counter()
    for row, repeats in distinct_rows.items():
        # A caveat that both sides have counts once.
        codes = set()
        for cell in row:
            codes.update([caveat.code for caveat in caveats_in(cell, quantity)])
        counts.update(dict.fromkeys(codes, repeats))

    notices = []
    for caveat in distinct_caveats(counts):
        message = f"{rows_called} with {caveat.code}: {counts[caveat.code]:,}. {caveat.meaning}"
        notices.append(Notice("compared_with_caveat", message))
    return notices
