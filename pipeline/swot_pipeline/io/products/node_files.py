"""Files of river nodes: told from pixel clouds by their fields, and read once for all their passes.

The river prior that a node table implies: a reach's nodes are those of any pass, and those their ids imply.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from swot_pipeline.errors import Notice, SwotError
from swot_pipeline.io.formats.csv_table import ColumnNames, column_name, possible_headers
from swot_pipeline.io.formats.kinds import FileKind, kind_of
from swot_pipeline.io.formats.vector import layer_info, list_layers
from swot_pipeline.io.priors.sword import NODE_LENGTH, build_rivers
from swot_pipeline.io.priors.sword_formats import RiverRecords
from swot_pipeline.io.products.columns import is_sword_table, reach_of
from swot_pipeline.io.products.granules import granule_labels, river_tile_labels
from swot_pipeline.io.products.node_tables import NodeRows, read_node_rows
from swot_pipeline.io.products.replies import is_error_reply, quoted_header
from swot_pipeline.model.priors import NEIGHBOUR_SLOTS, RiverPriors
from swot_pipeline.numerics.ellipsoid import SEMI_MAJOR, to_cartesian
from swot_pipeline.rivers.frames import NodeFrames, node_frames
from swot_pipeline.rivers.from_nodes import NodeNetwork
from swot_pipeline.rivers.tables import FROM_PRIOR
from swot_pipeline.schema.flags import RiverFlag
from swot_pipeline.text_files import read_head, read_text

_IDS = ["reach_id", "node_id"]
_FACING = 2 * NODE_LENGTH
"""Metres between end nodes, within which their reaches are neighbours."""
_SHORTEST_STEP = 2.0
"""Metres. SWORD's nodes seem 0.2 m apart if their distances are in kilometres."""
_USUAL_REACH = 40
"""Nodes. SWORD aims at reaches of 50, so an unbroken run of this many from the first is taken as a whole reach."""
_GRANULES = (FileKind.ZIP, FileKind.SHAPEFILE)
_OF_PIXELS = {"height", "classification", "pixc_index", "water_frac"}
_OF_REACHES = {"slope", "reach_q"}


def network_of(rows: NodeRows) -> NodeNetwork:
    nodes = _prior_nodes(rows.table)
    step, notices = _steps(nodes, rows.numbered)
    nodes["length"] = nodes["length"].fillna(step if not rows.numbered else NODE_LENGTH)
    nodes["number"] = _sword_numbers(nodes, rows.numbered)
    unlisted = _unlisted_nodes(nodes, step, rows.table)
    # The first node that is listed lies above all those that its number implies.
    below = unlisted[unlisted["number"] < unlisted["reach_id"].map(nodes.groupby("reach_id")["number"].min())]
    start = nodes["reach_id"].map(below.groupby("reach_id")["length"].sum()).fillna(0)
    nodes["flow"] = start + step.groupby(nodes["reach_id"]).cumsum()
    placed = bool(nodes[["longitude", "latitude"]].notna().all(axis=None))
    laid_out = nodes if placed else _straightened(nodes)
    if not placed:
        message = "Some nodes have no position: their reaches have no line, and neighbours follow from p_dist_out."
        notices.append(Notice("no_node_positions", message, "note"))

    lines = {
        reach_id: shapely.LineString(own[["longitude", "latitude"]].to_numpy())
        for reach_id, own in nodes.groupby("reach_id")
        if len(own) > 1 and own[["longitude", "latitude"]].notna().all(axis=None)
    }
    listed = build_rivers(RiverRecords(laid_out, _prior_reaches(nodes), lines, *_neighbours(laid_out, placed)))
    if not placed:
        listed = replace(listed, nodes=listed.nodes.assign(longitude=nodes["longitude"], latitude=nodes["latitude"]))
    priors, frames = _with_unlisted(listed, laid_out, unlisted)
    extent_known, of_extent = _extent_known(priors, nodes, unlisted, rows.table)

    if hidden := np.count_nonzero(~priors.reported):
        notices.append(Notice("reaches_left_out", f"Ghost reaches and those of one node are left out: {hidden}."))
    notices = [*rows.notices, *priors.notices, *notices, *of_extent]
    return NodeNetwork(replace(priors, notices=tuple(notices)), frames, extent_known)


def _sword_numbers(nodes: pd.DataFrame, numbered: bool) -> pd.Series:
    """Each node's place in its reach, from 1 at the downstream end; NaN on a reach whose ids are not SWORD's."""
    number = nodes["node_id"] // 10 % 1000
    in_sword_form = (nodes["node_id"] >= 10**13) & (reach_of(nodes["node_id"]) == nodes["reach_id"]) & (number > 0)
    return number.where(in_sword_form.groupby(nodes["reach_id"]).transform("all") & numbered)


def _unlisted_nodes(nodes: pd.DataFrame, step: pd.Series, table: pd.DataFrame) -> pd.DataFrame:
    """The ids, number and length of each node that the table lacks, but that its numbers or `p_n_nodes` imply."""
    reaches = nodes.groupby("reach_id")
    before = reaches["number"].shift()
    usual_length = reaches["length"].transform("median")
    # A gap between two listed nodes is shared out equally. One with no room in it is a skip in the numbering.
    missing = nodes["number"] - before.fillna(0) - 1
    shared_length = (step - nodes["length"]) / missing.where(missing > 0)
    below = nodes.assign(
        first=before.fillna(0) + 1, count=missing, length=shared_length.mask(before.isna(), usual_length)
    )

    stated = nodes["reach_id"].map(_stated_counts(table))
    above = nodes.assign(first=nodes["number"] + 1, count=stated - nodes["number"], length=usual_length)
    runs = pd.concat([below, above.drop_duplicates("reach_id", keep="last")], ignore_index=True)
    runs = runs[(runs["count"] > 0) & (runs["length"] > _SHORTEST_STEP)]

    unlisted = runs.loc[runs.index.repeat(runs["count"].astype(int))]
    number = unlisted["first"].to_numpy(np.int64) + unlisted.groupby(level=0).cumcount().to_numpy()
    reach_id = unlisted["reach_id"].to_numpy()
    node_id = (reach_id // 10 * 1000 + number) * 10 + reach_id % 10
    length = unlisted["length"].to_numpy(float)
    return pd.DataFrame({"reach_id": reach_id, "node_id": node_id, "number": number, "length": length})


def _stated_counts(table: pd.DataFrame) -> pd.Series:
    """`p_n_nodes` by reach. A node's id has three digits for its number."""
    counts = table["p_n_nodes"].astype(float)
    return counts.where(counts < 1000).groupby(table["reach_id"]).max()


def _with_unlisted(
    listed: RiverPriors, laid_out: pd.DataFrame, unlisted: pd.DataFrame
) -> tuple[RiverPriors, NodeFrames]:
    """The prior and its frames, with the unlisted nodes as ones that were never observed and have no position."""

    def completed(nodes: pd.DataFrame) -> pd.DataFrame:
        if unlisted.empty:
            return nodes
        return pd.concat([nodes, unlisted[[*_IDS, "length"]]]).sort_values(_IDS, ignore_index=True)

    nodes, layout = completed(listed.nodes), completed(laid_out)
    nodes = nodes.assign(repaired=nodes["repaired"].eq(True))
    is_unlisted = layout["flow"].isna()
    since_listed = (
        layout["length"].where(is_unlisted, 0).groupby([layout["reach_id"], (~is_unlisted).cumsum()]).cumsum()
    )
    flow = layout.groupby("reach_id")["flow"].ffill().fillna(0) + since_listed
    reaches = listed.reaches.assign(length=flow.groupby(layout["reach_id"]).max().to_numpy())
    priors = replace(listed, nodes=nodes, reaches=reaches)

    # Frames need a position for every node, so an unlisted one borrows that of a listed one.
    positions = layout.groupby("reach_id")[["longitude", "latitude"]].bfill().groupby(layout["reach_id"]).ffill()
    frames = node_frames(replace(priors, nodes=nodes.assign(**positions)))
    chord = np.where(is_unlisted.groupby(layout["reach_id"]).transform("any"), flow, frames.chord)
    return priors, replace(frames, flow_distance=flow.to_numpy(), chord=chord)


def _extent_known(
    priors: RiverPriors, nodes: pd.DataFrame, unlisted: pd.DataFrame, table: pd.DataFrame
) -> tuple[np.ndarray, list[Notice]]:
    """Ids show what is missing below a reach's last listed node. What lies above it takes other evidence."""
    reach_ids = priors.reaches["reach_id"]
    last_number = reach_ids.map(nodes.groupby("reach_id")["number"].max())
    has_gaps = reach_ids.isin(unlisted["reach_id"])
    is_counted = reach_ids.map(_stated_counts(table)) == np.diff(priors.node_bounds)
    meets_next_reach = (priors.upstream > 0).any(axis=1) & last_number.notna()
    of_product = reach_ids.map(table.groupby("reach_id")["of_product"].any()) & ~has_gaps
    shown = is_counted | meets_next_reach | of_product
    presumed = ~shown & ~has_gaps & (last_number >= _USUAL_REACH)

    notices = []
    if len(unlisted):
        message = f"Nodes that the ids imply but the table lacks count as not observed: {len(unlisted):,}."
        notices.append(Notice("nodes_not_listed", message))
    if count := int(presumed.sum()):
        message = f"Reaches that are taken to end at their last listed node: {count}. A p_n_nodes column would tell."
        notices.append(Notice("reach_end_presumed", message, "note"))
    return (shown | presumed).to_numpy(bool), notices


def _prior_nodes(table: pd.DataFrame) -> pd.DataFrame:
    """Each node's first known value of everything, sorted by id."""
    points = np.asarray(table["geometry"])
    sightings = pd.DataFrame({name: table[field] for field, name in FROM_PRIOR.items()}).assign(
        node_id=table["node_id"],
        longitude=pd.Series(shapely.get_x(points)).fillna(table["lon"]),
        latitude=pd.Series(shapely.get_y(points)).fillna(table["lat"]).where(lambda degrees: degrees.abs() <= 90),
        lake=(table["node_q_b"].fillna(0) & int(RiverFlag.LAKE_FLAGGED)).replace(0, pd.NA),
    )
    nodes = sightings.groupby(_IDS).first()
    implied = (table["area_total"] / table["width"].where(table["width"] > 0)).groupby([table[id_] for id_ in _IDS])
    nodes["length"] = nodes["length"].where(nodes["length"] > 0).fillna(implied.median().where(lambda m: m > 0))
    return nodes.reset_index()


def _steps(nodes: pd.DataFrame, numbered: bool) -> tuple[pd.Series, list[Notice]]:
    """How far each node lies upstream of the one before; for a reach's first, its own length."""
    reaches = nodes.groupby("reach_id")
    in_sword_form = nodes["node_id"] >= 10**13
    apart = (reaches["node_id"].diff() / np.where(in_sword_form, 10, 1)).fillna(1)
    adjacent = (apart == 1) & numbered | (reaches.cumcount() == 0)
    by_distance = reaches["dist_out"].diff().abs()
    step = nodes["length"].where(adjacent).fillna(by_distance.where(by_distance > 0))
    guessed = int((step.isna() & (reaches.cumcount() > 0)).sum())
    message = (
        f"Steps between nodes that neither p_length nor p_dist_out gives: {guessed}. Each node in them is taken as "
        f"{NODE_LENGTH:.0f} m long, and slopes are wrong in proportion."
    )
    notices = [Notice("no_node_distance", message, "grave")] if guessed else []
    step = step.fillna(apart * NODE_LENGTH)
    if (usual := step[reaches.cumcount() > 0].median()) < _SHORTEST_STEP:
        message = f"Nodes are only {usual:.2g} m apart. If distances are in km, slopes are 1000 times too steep."
        notices.append(Notice("short_node_steps", f"{message} Give p_dist_out and p_length in metres.", "grave"))
    return step, notices


def _straightened(nodes: pd.DataFrame) -> pd.DataFrame:
    """Along the equator, so that distances between nodes are those along the river."""
    start = (nodes["dist_out"] - nodes["flow"]).groupby(nodes["reach_id"]).transform("median")
    return nodes.assign(longitude=np.degrees((start.fillna(0) + nodes["flow"]) / SEMI_MAJOR), latitude=0.0)


def _prior_reaches(nodes: pd.DataFrame) -> pd.DataFrame:
    reaches = nodes.groupby("reach_id", as_index=False).agg(
        river_name=("river_name", "first"), length=("flow", "max"), dist_out=("dist_out", "max"), lake=("lake", "count")
    )
    # A reach that its source graded bad as a lake stays so under any settings.
    return reaches.assign(lakeflag=reaches["lake"] > 0)


def _neighbours(nodes: pd.DataFrame, placed: bool) -> tuple[np.ndarray, np.ndarray]:
    """Upstream and downstream: the reaches whose end node faces this one's, nearest first."""
    feet, heads = (nodes.drop_duplicates("reach_id", keep=end) for end in ("first", "last"))
    ids = feet["reach_id"].to_numpy()
    foot, head = (to_cartesian(end["longitude"].to_numpy(), end["latitude"].to_numpy()) for end in (feet, heads))

    def facing(own: np.ndarray, other: np.ndarray) -> np.ndarray:
        _, rows = KDTree(other).query(own, NEIGHBOUR_SLOTS, distance_upper_bound=_FACING)
        found = np.append(ids, 0)[rows]
        # Other rivers pass the same distance from their outlets, so without positions the ids must follow too.
        follows = placed | (np.abs(found // 10 - ids[:, None] // 10) == 1)
        found = np.where(follows & (found != ids[:, None]), found, 0)
        return np.take_along_axis(found, np.argsort(found == 0, axis=1, kind="stable"), axis=1)

    return facing(head, foot), facing(foot, head)


def holds_nodes(path: Path, *, columns: ColumnNames | None = None) -> bool:
    """Whether the file is one for the reader of nodes, which also says why SWORD or an error reply will not do.

    False too for a file that cannot be read, which the reader of clouds then explains.
    """
    try:
        if kind_of(path) is FileKind.NETCDF:
            return river_tile_labels(path) is not None
        named = [_as_we_name(fields, columns) for fields in _possible_fields(path)]
        return any(map(_of_nodes, named)) or _is_error_reply(path)
    except SwotError:
        return False


def sword_columns(path: Path) -> list[str] | None:
    """The columns of a file that is SWORD's table of nodes or of reaches; None for any other file."""
    try:
        tables = [fields for fields in _possible_fields(path) if is_sword_table(fields)]
    except SwotError:
        return None
    # Users join SWORD's columns to pixels and to gauges too.
    return next((fields for fields in tables if "wse" in fields and not _OF_PIXELS & set(fields)), None)


def _is_error_reply(path: Path) -> bool:
    return kind_of(path) is FileKind.JSON and is_error_reply(read_head(path))


def _as_we_name(fields: list[str], columns: ColumnNames | None) -> set[str]:
    ours = {column_name(column): name for name, column in (columns or {}).items()}
    return {ours.get(field, field) for field in map(column_name, fields)}


def _of_nodes(fields: set[str]) -> bool:
    keyed = "node_id" in fields or ("p_dist_out" in fields and not fields & _OF_REACHES)
    return "wse" in fields and keyed and not fields & _OF_PIXELS


def _possible_fields(path: Path) -> list[list[str]]:
    kind = kind_of(path)
    if kind in _GRANULES:
        return [list(layer_info(path, list_layers(path, "a node granule", "")[0])["fields"])]
    if kind not in (FileKind.TEXT, FileKind.JSON):
        return []
    head = read_head(path)
    if header := quoted_header(head):
        return [header]
    if kind is FileKind.TEXT:
        return [header.names for header in possible_headers(head)]
    # A compact reply lists all the passes of one field before it names the next.
    is_compact = re.search(r'"properties"\s*:\s*\{\s*"\w+"\s*:\s*\[', head)
    text = read_text(path) if is_compact else head
    return [[*re.findall(r"\w+", text), *re.findall(r'"([^"]+)"\s*:', text)]]


def read_together(paths: Sequence[Path]) -> list[tuple[Path, ...]]:
    """The files in groups, each of which is read as one table."""
    groups: dict[object, list[Path]] = {}
    for path in paths:
        try:
            group = _group_of(path)
        except SwotError:
            # Alone, it is refused on reading without taking the others with it.
            group = path
        groups.setdefault(group, []).append(path)
    return [tuple(group) for group in groups.values()]


def _group_of(path: Path) -> object:
    """What files have in common if they are read together; the path itself for one that stands alone."""
    kind = kind_of(path)
    if kind is FileKind.NETCDF:
        # A reach may run from one tile of a pass into the next.
        tile = river_tile_labels(path)
        return ("tiles", tile.cycle, tile.pass_number) if tile and tile.cycle and tile.pass_number else path
    if kind in _GRANULES:
        # A granule has every node of its reaches, and is joined only by its own other releases.
        labels = granule_labels(path)
        granule = (labels.cycle, labels.pass_number, labels.region)
        return granule if labels.release and None not in granule else path
    # Tables may hold a node each.
    return path if _is_error_reply(path) else "tables"


def read_node_files(paths: Sequence[Path], *, columns: ColumnNames | None = None) -> tuple[NodeRows, NodeNetwork]:
    """The last files read are remembered, until one of them changes."""
    return _read(tuple(paths), tuple((columns or {}).items()), tuple(map(_stamp, paths)))


def _stamp(path: Path) -> tuple[Path, int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return path.resolve(), status.st_size, status.st_mtime_ns


@lru_cache(2)
def _read(
    paths: tuple[Path, ...], columns: tuple[tuple[str, str], ...], _stamps: object
) -> tuple[NodeRows, NodeNetwork]:
    rows = read_node_rows(paths, columns=dict(columns))
    return rows, network_of(rows)
