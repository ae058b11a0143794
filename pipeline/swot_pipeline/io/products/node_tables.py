"""Tables of river nodes over one or many passes: a DataFrame, a CSV file, granules or our own output."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd

from swot_pipeline.errors import FileError, Notice, SwotError, listed
from swot_pipeline.io.formats.csv_table import Cell, ColumnNames, check_names, column_name, renamed
from swot_pipeline.io.formats.kinds import FileKind, kind_of
from swot_pipeline.io.products.columns import cells_of, in_our_terms, our_table, reach_of, refuse_sword_table
from swot_pipeline.io.products.reader import read_every_release
from swot_pipeline.io.products.replies import read_reply
from swot_pipeline.model.products import Product, best_releases
from swot_pipeline.model.releases import PASS_GAP, release_notices, releases_of, superseded
from swot_pipeline.schema.fields import EPOCH

NodeSource: TypeAlias = pd.DataFrame | str | PathLike[str] | Sequence[str | PathLike[str]]

PASS_LABELS = ["cycle_id", "pass_id"]
NODE_COLUMNS = cells_of("nodes") | {"p_n_nodes": Cell.NUMBER}
"""The columns that are read. `p_n_nodes` is a reach's field, which says how many nodes the whole reach has."""

_IDS = ("reach_id", "node_id")
_OF_PRODUCT = "of a finished product"
"""With spaces, which no column of a user's has once it is read."""
_IN_MEMORY = Path("The node table")
_ONLY_REACH = 10_000_000_011
"""In SWORD's form, and of the type of an ordinary river."""


@dataclass(frozen=True, eq=False)
class NodeRows:
    table: gpd.GeoDataFrame
    """The node product's fields, `PASS_LABELS`, and `pass_index`: from 0 in time order, or −1 for a row of no pass.

    Also `p_n_nodes`, and `of_product`: whether the row is from a finished product, which lists whole reaches.
    """
    datum: str
    numbered: bool
    """Whether the node ids are the source's own, so that a gap in them is a missing node."""
    notices: tuple[Notice, ...]

    def of_pass(self, index: int) -> gpd.GeoDataFrame:
        return self.table[self.table["pass_index"] == index]

    @property
    def passes(self) -> list[int]:
        return sorted(set(self.table["pass_index"]) - {-1})


def paths_of(source: NodeSource) -> list[Path]:
    """For a DataFrame, a name that stands in for its path."""
    if isinstance(source, pd.DataFrame):
        return [_IN_MEMORY]
    return [Path(source)] if isinstance(source, str | PathLike) else [Path(path) for path in source]


def pass_labels(rows: pd.DataFrame) -> tuple[int | None, int | None]:
    """The cycle and the pass number of the rows of one pass."""
    cycle, number = (None if pd.isna(label := rows[name].iloc[0]) else int(label) for name in PASS_LABELS)
    return cycle, number


def instant(seconds: float) -> pd.Timestamp | None:
    return None if pd.isna(seconds) else pd.Timestamp(EPOCH) + pd.Timedelta(seconds=seconds)


def read_node_rows(source: NodeSource, *, columns: ColumnNames | None = None) -> NodeRows:
    """Every row with ids, a time in seconds and a pass. Fills are null."""
    paths = paths_of(source)
    if not paths:
        raise SwotError("No node table was given. Name at least one file.")
    path = paths[0] if len(paths) == 1 else Path(f"{paths[0]} and {len(paths) - 1} more")
    check_names(columns or {}, NODE_COLUMNS)
    if isinstance(source, pd.DataFrame):
        named = source.set_axis(renamed(path, [column_name(name) for name in source.columns], columns), axis="columns")
        return node_rows_of(path, [(path, named)])
    tables = [each for each in paths if not each.is_dir() and kind_of(each) is FileKind.TEXT]
    products = best_releases([one for each in paths if each not in tables for one in _node_products(each, columns)])
    parts = [(each, read_reply(each, partial(_layout, each), columns)) for each in tables]
    parts += [(product.path, _as_stored(product)) for product in products]
    # Ids that a reader made up are made again, and with them its notices.
    notices = [notice for product in products for notice in product.notices if notice.code == "superseded_releases"]
    rows = node_rows_of(path, parts)
    return replace(rows, notices=(*notices, *rows.notices))


def node_rows_of(path: Path, parts: Sequence[tuple[Path, pd.DataFrame]]) -> NodeRows:
    """As `read_node_rows`, from each file and what it stores. `path` is what a message calls them all."""
    for each, part in parts:
        _check_columns(each, list(part.columns))
        if absent := [name for name in _IDS if name not in part and any(name in other for _, other in parts)]:
            raise FileError(each, f"it has no {absent[0]}, though other tables have", "Add it, or give it separately")
    stored = pd.concat([in_our_terms(each, part) for each, part in parts], ignore_index=True)
    if "sword_version" in stored and len(set(stored["sword_version"].dropna().astype(str)) - {"no_data"}) > 1:
        raise FileError(path, "it mixes versions of SWORD, whose ids differ", "Give each version separately")
    if stored.empty:
        raise FileError(path, "it has no rows", "Give a table with nodes in it")
    datums = set(stored["datum"].dropna()) if "datum" in stored else set()
    if len(datums) > 1:
        raise FileError(path, "it mixes heights above the geoid and above the ellipsoid", "Give each kind separately")
    datum = datums.pop() if datums else "geoid"

    with_ids = {**dict.fromkeys(_IDS, np.ones(len(stored), int)), **stored}
    table = our_table(path, "nodes", with_ids, _points(stored), datum)
    for name in (*PASS_LABELS, "p_n_nodes"):
        label = pd.to_numeric(stored[name], errors="coerce") if name in stored else pd.Series(np.nan, stored.index)
        table[name] = label.where(label >= 0).round().astype("Int32")
    table["of_product"] = stored[_OF_PRODUCT].eq(True) if _OF_PRODUCT in stored else False
    table, of_ids = _with_ids(path, table, set(stored.columns))
    table, of_releases = _in_best_releases(table, releases_of(stored))
    table, of_passes = _with_passes(path, table)
    return NodeRows(table, datum, "node_id" in stored, (*of_ids, *of_releases, *of_passes))


def _node_products(path: Path, columns: ColumnNames | None) -> list[Product]:
    products = read_every_release(path, ["nodes"], columns)
    if not products:
        raise FileError(path, "it holds no river nodes", "Give a RiverSP node granule, or a CSV file of nodes")
    return products


def _as_stored(product: Product) -> pd.DataFrame:
    """Without ids that its reader made up: they are made again, over all the files, and with a notice."""
    table = product.table.assign(cycle_id=product.cycle, pass_id=product.pass_number)
    table["sword_version"] = product.sword_version
    # Neighbouring tiles each have a row for a node that only one of them saw, so neither may replace the other's.
    if product.release and not product.is_tile:
        table["crid"] = f"{product.release.crid}_{product.release.counter:02d}"
    table[_OF_PRODUCT] = product.path.is_dir() or kind_of(product.path) is not FileKind.JSON
    if product.numbered:
        return table
    return table.drop(columns=["node_id", *(["reach_id"] if (table["reach_id"] == _ONLY_REACH).all() else [])])


def _layout(path: Path, header: list[str]) -> dict[str, Cell]:
    _check_columns(path, header)
    return NODE_COLUMNS


def _check_columns(path: Path, names: list[str]) -> None:
    refuse_sword_table(path, names)
    if "wse" not in names or not {"node_id", "p_dist_out"} & set(names):
        cause = f"it needs the column wse, with node_id or p_dist_out, but has {listed(names)}"
        raise FileError(path, cause, "Name the columns as RiverSP does, or say which is which, as in --column wse=h")
    if repeated := [name for name in NODE_COLUMNS if names.count(name) > 1]:
        raise FileError(path, f"it has more than one {repeated[0]} column", "Keep one")


def _points(stored: pd.DataFrame) -> np.ndarray:
    if not isinstance(stored, gpd.GeoDataFrame) or stored.active_geometry_name not in stored:
        return np.full(len(stored), None)
    points = stored.geometry.to_crs(4326) if stored.crs else stored.geometry
    return np.where((points.geom_type == "Point") & ~points.is_empty, points.to_numpy(), np.array(None))


def _with_ids(path: Path, table: gpd.GeoDataFrame, given: set[str]) -> tuple[gpd.GeoDataFrame, list[Notice]]:
    notices = []
    if "reach_id" not in given and "node_id" in given and (table["node_id"] >= 10**13).all():
        table["reach_id"] = reach_of(table["node_id"])
    elif "reach_id" not in given:
        table["reach_id"] = _ONLY_REACH
        notices.append(Notice("no_reach_ids", f"The table names no reach: all its nodes make one, {_ONLY_REACH}."))
    elif (table["reach_id"] < 10**10).any():
        message = "The reach ids are not SWORD's, but their last digit is read as its type: 3 lake, 4 dam, 6 left out."
        notices.append(Notice("foreign_reach_ids", message))
    if "node_id" not in given:
        if unplaced := int(table["p_dist_out"].isna().sum()):
            raise FileError(path, f"{unplaced} rows have neither node_id nor p_dist_out", "Remove them")
        number = table.groupby("reach_id")["p_dist_out"].rank(method="dense").astype(np.int64)
        table["node_id"] = (table["reach_id"] // 10 * 1000 + number) * 10 + table["reach_id"] % 10
        notices.append(
            Notice("no_node_ids", "The table has no node_id: nodes are numbered upstream by p_dist_out.", "note")
        )
    return table, notices


def _in_best_releases(table: gpd.GeoDataFrame, releases: pd.Series) -> tuple[gpd.GeoDataFrame, list[Notice]]:
    observations = table[[*_IDS, "time"]].assign(release=releases, **table[PASS_LABELS].astype(float))
    older = superseded(observations, list(_IDS))
    notices = release_notices(int(older.sum()), set(releases[~older].dropna()))
    return table[~older].reset_index(drop=True), notices


def _with_passes(path: Path, table: gpd.GeoDataFrame) -> tuple[gpd.GeoDataFrame, list[Notice]]:
    label = table.groupby(PASS_LABELS, dropna=False).ngroup()
    rows = pd.DataFrame({"label": label, "time": table["time"]}).sort_values(["label", "time"])
    run = ((rows["label"].diff() != 0) | (rows["time"].diff() > PASS_GAP)).cumsum().sort_index()
    # A row with no time can be placed only if its cycle and pass, or the whole table, have a single run of times.
    placed = table["time"].notna() | (run.groupby(label).transform("nunique") == 1)
    in_order = table["time"].groupby(run).min().rank(method="first", na_option="bottom").astype(int) - 1
    table["pass_index"] = run.map(in_order).where(placed, -1)

    notices = []
    if lost := int((~placed & table["wse"].notna()).sum()):
        notices.append(Notice("nodes_without_time", f"Rows with a height but no time are left out: {lost}."))
    with_height_last = table.sort_values("wse", key=pd.Series.notna, kind="stable")
    repeated = with_height_last.duplicated(["pass_index", "reach_id", "node_id"], keep="last").sort_index() & placed
    if repeated.any() and table["time"].isna().all():
        raise FileError(
            path,
            "it repeats nodes, and has no times to tell passes apart",
            "Add time_str, or name it, as in --column time_str=date",
        )
    if count := int((repeated & table["wse"].notna()).sum()):
        message = f"Heights that repeat a node within a pass: {count}. The last of each node is used."
        notices.append(Notice("repeated_nodes", message))
    table.loc[repeated, "pass_index"] = -1
    return table, notices
