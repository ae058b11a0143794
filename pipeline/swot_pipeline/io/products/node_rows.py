"""Put the rows of node tables in order: give each row its ids, its release and its pass.

A node is a point on a river, about 200 m from the next, at which SWOT reports a height. A user's table may lack ids,
hold one observation in several of the mission's releases, or run many passes of the satellite together.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from swot_pipeline.errors import FileError, Notice, listed
from swot_pipeline.io.formats.csv_table import Cell
from swot_pipeline.io.products.columns import (
    SMALLEST_SWORD_NODE_ID,
    SMALLEST_SWORD_REACH_ID,
    cells_of,
    in_our_terms,
    node_id_of,
    our_table,
    reach_of,
    refuse_sword_table,
)
from swot_pipeline.model.releases import PASS_GAP, release_notices, releases_of, superseded

PASS_LABELS = ["cycle_id", "pass_id"]
NODE_COLUMNS = cells_of("nodes") | {"p_n_nodes": Cell.NUMBER}
"""The columns that are read. `p_n_nodes` is a reach's field, which says how many nodes the whole reach has."""
OF_PRODUCT = "of a finished product"
"""The column that marks such rows. Its name has spaces, which no column of a user's has once it is read."""
ONLY_REACH = 10_000_000_011
"""The reach of a table that names none. The id is in SWORD's form, and of the type of an ordinary river."""

_IDS = ("reach_id", "node_id")
_NO_PASS = -1


@dataclass(frozen=True, eq=False)
class NodeRows:
    """Observations of nodes: a row for each node and pass."""

    table: gpd.GeoDataFrame
    """The node product's fields, `PASS_LABELS`, and `pass_index`: from 0 in time order, or −1 for a row of no pass.

    Also `p_n_nodes`, and `of_product`: whether the row is from a finished product, which lists whole reaches.
    """
    datum: str
    """What the heights are above: "geoid" or "ellipsoid"."""
    numbered: bool
    """Whether the node ids are the source's own, so that a gap in them is a missing node."""
    notices: tuple[Notice, ...]

    def of_pass(self, index: int) -> gpd.GeoDataFrame:
        """The rows of one of `passes`."""
        return self.table[self.table["pass_index"] == index]

    @property
    def passes(self) -> list[int]:
        """The index of each pass, in time order."""
        indices = set(self.table["pass_index"])
        return sorted(indices - {_NO_PASS})


def node_rows_of(path: Path, parts: Sequence[tuple[Path, pd.DataFrame]]) -> NodeRows:
    """Join tables of nodes, so that every row has ids, a time in seconds and a pass. Fill values become null.

    Each of `parts` is a file and the table that it stores. `path` is what a message calls them all.
    """
    stored = _joined(path, parts)
    datum = _only_datum(path, stored)

    # The product's table cannot be made without ids, so absent ones stand as 1 until `_with_ids` makes them.
    placeholder_ids = dict.fromkeys(_IDS, np.ones(len(stored), int))
    table = our_table(path, "nodes", {**placeholder_ids, **stored}, _points(stored), datum)
    for name in (*PASS_LABELS, "p_n_nodes"):
        table[name] = _counts(stored, name)
    table["of_product"] = stored[OF_PRODUCT].eq(True) if OF_PRODUCT in stored else False

    table, id_notices = _with_ids(path, table, given=set(stored.columns))
    table, older_release_notices = _in_best_releases(table, releases_of(stored))
    table, pass_notices = _with_passes(path, table)
    return NodeRows(
        table=table,
        datum=datum,
        numbered="node_id" in stored,
        notices=(*id_notices, *older_release_notices, *pass_notices),
    )


def check_node_columns(path: Path, names: list[str]) -> None:
    """Raise unless the columns give a height, and some way to place it along the river."""
    refuse_sword_table(path, names)
    is_placed = "node_id" in names or "p_dist_out" in names
    if "wse" not in names or not is_placed:
        cause = f"it needs the column wse, with node_id or p_dist_out, but has {listed(names)}"
        raise FileError(path, cause, "Name the columns as RiverSP does, or say which is which, as in --column wse=h")
    for name in NODE_COLUMNS:
        if names.count(name) > 1:
            raise FileError(path, f"it has more than one {name} column", "Keep one")


def _joined(path: Path, parts: Sequence[tuple[Path, pd.DataFrame]]) -> pd.DataFrame:
    """The tables one below another, if their ids mean the same."""
    for file, part in parts:
        check_node_columns(file, list(part.columns))
        for name in _IDS:
            # Ids that we made up for one table could clash with the real ones of another.
            others_have_it = any(name in other for _, other in parts)
            if name not in part and others_have_it:
                raise FileError(file, f"it has no {name}, though other tables have", "Add it, or give it separately")

    tables = [in_our_terms(file, part) for file, part in parts]
    stored = pd.concat(tables, ignore_index=True)
    if "sword_version" in stored:
        versions = set(stored["sword_version"].dropna().astype(str))
        versions.discard("no_data")
        if len(versions) > 1:
            raise FileError(path, "it mixes versions of SWORD, whose ids differ", "Give each version separately")
    if stored.empty:
        raise FileError(path, "it has no rows", "Give a table with nodes in it")
    return stored


def _only_datum(path: Path, stored: pd.DataFrame) -> str:
    """What all the heights are above. A table that does not say is taken to follow the mission: the geoid."""
    if "datum" not in stored:
        return "geoid"
    datums = set(stored["datum"].dropna())
    if len(datums) > 1:
        raise FileError(path, "it mixes heights above the geoid and above the ellipsoid", "Give each kind separately")
    return datums.pop() if datums else "geoid"


def _counts(stored: pd.DataFrame, name: str) -> pd.Series:
    """A column of whole numbers; null where it is absent, unreadable, or a fill value, which is negative."""
    if name not in stored:
        return pd.Series(pd.NA, stored.index, dtype="Int32")
    numbers = pd.to_numeric(stored[name], errors="coerce")
    return numbers.where(numbers >= 0).round().astype("Int32")


def _points(stored: pd.DataFrame) -> np.ndarray:
    """Each row's point in longitude and latitude, or None."""
    has_geometry = isinstance(stored, gpd.GeoDataFrame) and stored.active_geometry_name in stored
    if not has_geometry:
        return np.full(len(stored), None)
    shapes = stored.geometry.to_crs(4326) if stored.crs else stored.geometry
    is_point = (shapes.geom_type == "Point") & ~shapes.is_empty
    return np.where(is_point, shapes.to_numpy(), np.array(None))


def _with_ids(path: Path, table: gpd.GeoDataFrame, given: set[str]) -> tuple[gpd.GeoDataFrame, list[Notice]]:
    """Make whichever of `reach_id` and `node_id` is not among the `given` columns."""
    notices = []
    if "reach_id" in given:
        if (table["reach_id"] < SMALLEST_SWORD_REACH_ID).any():
            message = (
                "The reach ids are not SWORD's, but their last digit is read as its type: 3 lake, 4 dam, 6 left out."
            )
            notices.append(Notice("foreign_reach_ids", message))
    elif "node_id" in given and (table["node_id"] >= SMALLEST_SWORD_NODE_ID).all():
        table["reach_id"] = reach_of(table["node_id"])
    else:
        table["reach_id"] = ONLY_REACH
        message = f"The table names no reach: all its nodes make one, {ONLY_REACH}."
        notices.append(Notice("no_reach_ids", message))

    if "node_id" not in given:
        unplaced = int(table["p_dist_out"].isna().sum())
        if unplaced:
            raise FileError(path, f"{unplaced} rows have neither node_id nor p_dist_out", "Remove them")
        # `p_dist_out` is the distance from the river's outlet. A dense rank gives a node one number in every pass.
        distances = table.groupby("reach_id")["p_dist_out"]
        number = distances.rank(method="dense").astype(np.int64)
        table["node_id"] = node_id_of(table["reach_id"], number)
        message = "The table has no node_id: nodes are numbered upstream by p_dist_out."
        notices.append(Notice("no_node_ids", message, "note"))
    return table, notices


def _in_best_releases(table: gpd.GeoDataFrame, releases: pd.Series) -> tuple[gpd.GeoDataFrame, list[Notice]]:
    """Drop each row whose observation is also there in a better release. The mission reprocesses its passes."""
    labels = table[PASS_LABELS].astype(float)
    observations = table[[*_IDS, "time"]].assign(release=releases, **labels)
    is_older = superseded(observations, list(_IDS))
    releases_kept = set(releases[~is_older].dropna())
    notices = release_notices(int(is_older.sum()), releases_kept)
    return table[~is_older].reset_index(drop=True), notices


def _with_passes(path: Path, table: gpd.GeoDataFrame) -> tuple[gpd.GeoDataFrame, list[Notice]]:
    """Add `pass_index`. A pass is a run of rows with the same cycle and pass number, and no long gap in time."""
    label = table.groupby(PASS_LABELS, dropna=False).ngroup()
    rows = pd.DataFrame({"label": label, "time": table["time"]})
    rows = rows.sort_values(["label", "time"])
    new_label = rows["label"].diff() != 0
    long_gap = rows["time"].diff() > PASS_GAP
    run = (new_label | long_gap).cumsum().sort_index()

    # A row with no time can be placed only if its cycle and pass, or the whole table, have a single run of times.
    runs_of_label = run.groupby(label).transform("nunique")
    is_placed = table["time"].notna() | (runs_of_label == 1)
    start_time = table["time"].groupby(run).min()
    rank = start_time.rank(method="first", na_option="bottom")
    index_of_run = rank.astype(int) - 1
    table["pass_index"] = run.map(index_of_run).where(is_placed, _NO_PASS)

    notices = []
    has_height = table["wse"].notna()
    lost_heights = int((~is_placed & has_height).sum())
    if lost_heights:
        message = f"Rows with a height but no time are left out: {lost_heights}."
        notices.append(Notice("nodes_without_time", message))

    # Of a node's rows in one pass the last is kept, so those with a height go last.
    with_height_last = table.sort_values("wse", key=pd.Series.notna, kind="stable")
    is_duplicate = with_height_last.duplicated(["pass_index", "reach_id", "node_id"], keep="last")
    is_repeat = is_duplicate.sort_index() & is_placed
    if is_repeat.any() and table["time"].isna().all():
        raise FileError(
            path,
            "it repeats nodes, and has no times to tell passes apart",
            "Add time_str, or name it, as in --column time_str=date",
        )
    repeated_heights = int((is_repeat & has_height).sum())
    if repeated_heights:
        message = f"Heights that repeat a node within a pass: {repeated_heights}. The last of each node is used."
        notices.append(Notice("repeated_nodes", message))
    table.loc[is_repeat, "pass_index"] = _NO_PASS
    return table, notices
