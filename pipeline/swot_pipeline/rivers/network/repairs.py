"""What SWORD's nodes can get wrong, mended on reading, and the reaches that nodes alone imply.

The stages take a reach's nodes in row order as the way upstream, and each node's length as its share of the river. A
node out of sequence therefore bends the slope, and two nodes at one position count a stretch of river twice.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely
from scipy.sparse.csgraph import connected_components, dijkstra, minimum_spanning_tree
from scipy.spatial import KDTree, distance_matrix

from swot_pipeline.errors import Notice, listed
from swot_pipeline.model.cloud import wrap
from swot_pipeline.model.priors import NEIGHBOUR_SLOTS
from swot_pipeline.numerics.ellipsoid import to_cartesian
from swot_pipeline.rivers.network.geometry import line_through

_SAME_PLACE = 0.05
"""Nodes nearer than this share of their length, 10 m in SWORD, are at one position."""
_GAP = 1.5
"""Neighbours are one step apart, or less on a bend. With a node missing between them they are two. This is halfway."""
_MOST_NODES = 2000
"""Of a reach that is put in order by comparing all its nodes with each other. SWORD's have about 50."""


@dataclass(frozen=True, eq=False)
class RiverTables:
    """Complete tables, with the nodes sorted by reach and then upstream, under a plain index."""

    nodes: pd.DataFrame
    reaches: pd.DataFrame
    lines: Mapping[int, shapely.LineString]
    notices: tuple[Notice, ...] = ()


def repair_nodes(tables: RiverTables) -> RiverTables:
    """With each reach's nodes running upstream, each in a place of its own. Those affected are marked `repaired`."""
    if tables.nodes.empty:
        return tables
    tables = _reordered(tables, _stated_order(tables.nodes), "SWORD's node_order or dist_out")
    # A node that lies on another looks out of sequence too, so those are dealt with before positions are trusted.
    tables = _without_twins(tables)
    return _reordered(tables, _order_on_the_ground(tables), "their positions")


def _positions(nodes: pd.DataFrame) -> np.ndarray:
    return to_cartesian(nodes["longitude"].to_numpy(), nodes["latitude"].to_numpy())


def _rows_by_reach(nodes: pd.DataFrame) -> dict[int, np.ndarray]:
    reach_ids, starts = np.unique(nodes["reach_id"].to_numpy(), return_index=True)
    return dict(zip(reach_ids.tolist(), np.split(np.arange(len(nodes)), starts[1:]), strict=False))


def _along(length: np.ndarray) -> np.ndarray:
    """How far along the river the middle of each of these successive nodes should lie."""
    return np.cumsum(length) - length / 2


def _steps(position: np.ndarray) -> np.ndarray:
    return np.linalg.norm(np.diff(position, axis=0), axis=1)


def _stated_order(nodes: pd.DataFrame) -> np.ndarray:
    """The rows by v17c's `node_order`. Without it, a reach is turned round if its ids lead towards the outlet."""
    order = np.arange(len(nodes))
    node_order, dist_out = nodes["node_order"].to_numpy(), nodes["dist_out"].to_numpy()
    for rows in _rows_by_reach(nodes).values():
        if (node_order[rows] > 0).all():
            order[rows] = rows[np.argsort(node_order[rows], kind="stable")]
        elif (np.diff(dist_out[rows]) < 0).all():
            order[rows] = rows[::-1]
    return order


def _order_on_the_ground(tables: RiverTables) -> np.ndarray:
    """The rows as they follow one another on the ground, for the reaches whose sequence jumps about."""
    nodes = tables.nodes
    order = np.arange(len(nodes))
    position, length = _positions(nodes), nodes["length"].to_numpy()
    for reach_id, rows in _rows_by_reach(nodes).items():
        steps = _steps(position[rows])
        if not (steps > _GAP * np.diff(_along(length[rows]))).any():
            continue
        candidates = [_order_as_chain(position[rows])] if len(rows) <= _MOST_NODES else []
        if (line := tables.lines.get(reach_id)) is not None:
            candidates.append(np.argsort(shapely.line_locate_point(line, _beside(line, nodes.iloc[rows]))))
        # A jump may be only a gap in the file. Then no other order is shorter, and the reach stays as it is.
        shortest = steps.sum() - (_GAP - 1) * np.median(length[rows])
        for candidate in candidates:
            if (walked := _steps(position[rows[candidate]]).sum()) < shortest:
                # Most nodes still follow the one before, which tells which end is upstream.
                runs_upstream = np.sign(np.diff(candidate)).sum() >= 0
                order[rows] = rows[candidate if runs_upstream else candidate[::-1]]
                shortest = walked
    return order


def _order_as_chain(position: np.ndarray) -> np.ndarray:
    """From one end to the other of the shortest links that join all the points."""
    links = minimum_spanning_tree(distance_matrix(position, position))
    end = dijkstra(links, directed=False, indices=0).argmax()
    return np.argsort(dijkstra(links, directed=False, indices=end))


def _beside(line: shapely.LineString, nodes: pd.DataFrame) -> np.ndarray:
    """The nodes as points, in the line's own longitudes, which may run on past 180°."""
    start = line.coords[0][0]
    return np.asarray(shapely.points(start + wrap(nodes["longitude"].to_numpy() - start), nodes["latitude"].to_numpy()))


def _reordered(tables: RiverTables, order: np.ndarray, evidence: str) -> RiverTables:
    moved = order != np.arange(len(order))
    if not moved.any():
        return tables
    nodes = tables.nodes.iloc[order].reset_index(drop=True)
    nodes["repaired"] |= moved
    reach_ids = nodes.loc[moved, "reach_id"].unique().tolist()
    dist_out, rows_of = nodes["dist_out"].to_numpy().copy(), _rows_by_reach(nodes)
    for rows in (rows_of[reach_id] for reach_id in reach_ids):
        # Before v17c, the distances from the outlet were counted along the faulty sequence.
        if np.isfinite(dist_out[rows]).all():
            dist_out[rows] = np.sort(dist_out[rows])
    message = (
        f"The prior's node ids do not run upstream on {len(reach_ids)} of its reaches ({_some(reach_ids)}). "
        f"The nodes were put in order by {evidence}."
    )
    notices = (*tables.notices, Notice("prior_nodes_reordered", message))
    return replace(tables, nodes=nodes.assign(dist_out=dist_out), notices=notices)


def _some(ids: list[int]) -> str:
    return listed([str(id_) for id_ in ids], 3)


def _without_twins(tables: RiverTables) -> RiverTables:
    """Of nodes at one position, one stays. Each other goes into the gap that it left, or if there is none, goes."""
    nodes = tables.nodes.copy()
    position, length = _positions(nodes), nodes["length"].to_numpy()
    places = _shared_places(position, length)
    if not places:
        return tables
    rows_of, reach_id = _rows_by_reach(nodes), nodes["reach_id"].to_numpy()
    has_twin = np.isin(np.arange(len(nodes)), np.concatenate(places))
    spare = has_twin.copy()
    for twins in places:
        misfits = [_misfit(tables, row, rows_of[reach_id[row]], has_twin) for row in twins]
        spare[twins[np.argmin(misfits)]] = False

    surplus = np.zeros(len(nodes), bool)
    marked = has_twin.copy()
    for rows in (rows_of[id_] for id_ in np.unique(reach_id[spare])):
        spares = rows[spare[rows]]
        for run in np.split(spares, np.flatnonzero(np.diff(spares) > 1) + 1):
            room = _room_for(tables, run, rows)
            if room is None:
                surplus[run] = True
            else:
                nodes.loc[run, ["longitude", "latitude"]] = room
            # The nodes on either side share their pixels with it.
            marked[rows[(rows == run[0] - 1) | (rows == run[-1] + 1)]] = True
    nodes["repaired"] |= marked

    message = (
        f"Prior nodes that lie on another node: {spare.sum()} ({_some(nodes.loc[spare, 'node_id'].tolist())}). "
        f"Moved into the gap between their neighbours: {(spare & ~surplus).sum()}. Left out: {surplus.sum()}."
    )
    return RiverTables(
        nodes=nodes[~surplus].reset_index(drop=True),
        reaches=_shortened(tables.reaches, nodes, surplus),
        lines=tables.lines,
        notices=(*tables.notices, Notice("prior_nodes_coincide", message)),
    )


def _shared_places(position: np.ndarray, length: np.ndarray) -> list[np.ndarray]:
    """The rows at each position that has more than one node."""
    tree = KDTree(position)
    near = tree.sparse_distance_matrix(tree, _SAME_PLACE * np.median(length), output_type="coo_matrix")
    near.data = near.data <= _SAME_PLACE * np.minimum(length[near.row], length[near.col])
    near.eliminate_zeros()
    _, place = connected_components(near, directed=False)
    return [np.flatnonzero(place == shared) for shared in np.flatnonzero(np.bincount(place) > 1)]


def _misfit(tables: RiverTables, row: int, rows: np.ndarray, has_twin: np.ndarray) -> float:
    """In metres, how badly a node's position suits its place in the sequence `rows`, and its reach's line."""
    own, place = tables.nodes.iloc[rows], row - rows[0]
    position, along = _positions(own), _along(own["length"].to_numpy())
    sound = np.flatnonzero(~has_twin[rows])
    neighbours = np.concatenate([sound[sound < place][-1:], sound[sound > place][:1]])
    if not len(neighbours):
        return np.inf
    apart = np.linalg.norm(position[neighbours] - position[place], axis=1)
    misfit = np.abs(apart - np.abs(along[neighbours] - along[place])).mean()
    if (line := tables.lines.get(own["reach_id"].iloc[0])) is not None:
        nearest = shapely.get_coordinates(shapely.shortest_line(line, _beside(line, own)[place]))
        misfit += _steps(to_cartesian(nearest[:, 0].copy(), nearest[:, 1].copy()))[0]
    return float(misfit)


def _room_for(tables: RiverTables, run: np.ndarray, rows: np.ndarray) -> np.ndarray | None:
    """Longitudes and latitudes for successive nodes of the reach `rows`, if the nodes around them leave a gap."""
    nodes = tables.nodes
    degrees, length = nodes[["longitude", "latitude"]].to_numpy(), nodes["length"].to_numpy()
    bounds = [row if row in rows else None for row in (run[0] - 1, run[-1] + 1)]
    line = tables.lines.get(nodes["reach_id"].iloc[run[0]])
    if bounds == [None, None] or (None in bounds and line is None):
        return None
    # Before a reach's first node and after its last, the gap is bounded by the end of its line, which has no length.
    ends = np.array([degrees[row] if row is not None else _end_of(line, nodes, run, rows) for row in bounds])
    below, above = (0.0 if row is None else length[row] for row in bounds)
    along = _along(np.array([below, *length[run], above]))
    along -= along[0]
    gap = _steps(to_cartesian(ends[:, 0].copy(), ends[:, 1].copy()))[0]
    spare_length = length[run].sum()
    if gap < along[-1] - spare_length + (_GAP - 1) * spare_length:
        return None
    share = along[1:-1] / along[-1]
    longitude = wrap(ends[0, 0] + share * wrap(ends[1, 0] - ends[0, 0]))
    return np.column_stack([longitude, ends[0, 1] + share * (ends[1, 1] - ends[0, 1])])


def _end_of(line: shapely.LineString, nodes: pd.DataFrame, run: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The end of the line at which the run lies: the one further from the node at the reach's other end."""
    other = rows[-1] if run[0] == rows[0] else rows[0]
    share = shapely.line_locate_point(line, _beside(line, nodes.iloc[[other]])[0], normalized=True)
    return shapely.get_coordinates(line)[0 if share > 0.5 else -1]


def _shortened(reaches: pd.DataFrame, nodes: pd.DataFrame, surplus: np.ndarray) -> pd.DataFrame:
    """A reach's length loses that of its surplus nodes, if it had counted them."""
    total = reaches["reach_id"].map(nodes.groupby("reach_id")["length"].sum())
    lost = reaches["reach_id"].map(nodes[surplus].groupby("reach_id")["length"].sum()).fillna(0)
    counted = reaches["length"] > total - lost / 2
    return reaches.assign(length=reaches["length"] - lost.where(counted, 0))


def with_reaches_from_nodes(tables: RiverTables, reach_ids: Collection[int]) -> RiverTables:
    """These reaches, of which only the nodes were given, with the values and the line that their nodes imply."""
    nodes = tables.nodes[tables.nodes["reach_id"].isin(reach_ids)]
    by_reach = nodes.groupby("reach_id")
    implied = by_reach.agg(
        river_name=("river_name", "first"),
        length=("length", "sum"),
        wse=("wse", "median"),
        width=("width", "median"),
        max_width=("max_width", "max"),
        dist_out=("dist_out", "max"),
        grod_id=("grod_id", "max"),
        n_chan_max=("n_chan_max", "max"),
        n_chan_mod=("n_chan_mod", _commonest),
        lakeflag=("lakeflag", _commonest),
        longitude=("longitude", _middle),
        latitude=("latitude", _middle),
    )
    reaches = tables.reaches.copy()
    built = reaches["reach_id"].isin(implied.index)
    for name in implied:
        reaches.loc[built, name] = reaches.loc[built, "reach_id"].map(implied[name])
    lines = {
        int(own["reach_id"].iloc[0]): line_through(own["longitude"].to_numpy(), own["latitude"].to_numpy())
        for _, own in by_reach
        if len(own) > 1
    }
    message = (
        "SWORD's nodes came without their reaches, so the reaches were built from the nodes. "
        "Reaches whose end nodes face each other are taken as neighbours."
    )
    notices = (*tables.notices, Notice("reaches_from_nodes", message, "note"))
    return RiverTables(tables.nodes, reaches, {**tables.lines, **lines}, notices)


def _commonest(values: pd.Series) -> float:
    return values.mode().min()


def _middle(values: pd.Series) -> float:
    return values.iloc[len(values) // 2]


def facing_reaches(nodes: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """For each reach, the ids of those upstream and downstream whose end node is next to its own, nearest first."""
    feet, heads = (nodes.drop_duplicates("reach_id", keep=end) for end in ("first", "last"))

    def facing(own: pd.DataFrame, others: pd.DataFrame, direction: int) -> np.ndarray:
        apart, rows = KDTree(_positions(others)).query(_positions(own), NEIGHBOUR_SLOTS)
        # With fewer reaches than slots, the rest are infinitely far, in a row that does not exist.
        rows = np.minimum(rows, len(others) - 1)
        ids, length, dist_out = (others[name].to_numpy()[rows] for name in ("reach_id", "length", "dist_out"))
        next_to = apart < _GAP * (length + own[["length"]].to_numpy()) / 2
        wrong_side = direction * (dist_out - own[["dist_out"]].to_numpy()) < 0
        ids = np.where(next_to & ~wrong_side & (ids != own[["reach_id"]].to_numpy()), ids, 0)
        return np.take_along_axis(ids, np.argsort(ids == 0, axis=1, kind="stable"), axis=1)

    return facing(heads, feet, 1), facing(feet, heads, -1)
