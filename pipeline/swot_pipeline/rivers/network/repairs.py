"""Mends two faults that SWORD's nodes can have: being out of sequence, and lying on top of one another.

The stages take a reach's nodes in row order as the way upstream, and each node's length as its share of the river. A
node out of sequence therefore bends the slope. Two nodes at one position, called *twins* here, count a stretch of
river twice. Often one twin has left a gap where it should be, and is put back there:

    as read    1   2   3+4       5
    mended     1   2   3     4   5
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from scipy.sparse.csgraph import connected_components, dijkstra, minimum_spanning_tree
from scipy.spatial import KDTree, distance_matrix

from swot_pipeline.errors import Notice, listed
from swot_pipeline.model.cloud import wrap
from swot_pipeline.numerics.ellipsoid import to_cartesian
from swot_pipeline.rivers.network.geometry import GAP_STEPS, RiverTables, node_positions

_TWIN_DISTANCE = 0.05
"""Nodes nearer than this share of their length, 10 m in SWORD, are at one position."""
_MOST_NODES = 2000
"""The longest reach that is put in order by comparing all its nodes with each other. SWORD's have about 50."""


def repair_nodes(tables: RiverTables) -> RiverTables:
    """Make each reach's nodes run upstream, each in a place of its own. Those affected are marked `repaired`."""
    if tables.nodes.empty:
        return tables
    stated_order = _stated_order(tables.nodes)
    tables = _reordered(tables, stated_order, "SWORD's node_order or dist_out")
    # A node that lies on another looks out of sequence too, so twins are dealt with before positions are trusted.
    tables = _without_twins(tables)
    ground_order = _order_on_the_ground(tables)
    return _reordered(tables, ground_order, "their positions")


# Nodes out of sequence


def _stated_order(nodes: pd.DataFrame) -> np.ndarray:
    """The rows in the order that SWORD's own columns give them."""
    order = np.arange(len(nodes))
    node_order = nodes["node_order"].to_numpy()
    dist_out = nodes["dist_out"].to_numpy()
    for rows in _rows_by_reach(nodes).values():
        stated = node_order[rows]
        if (stated > 0).all():
            # Version v17c states the order outright.
            ranking = np.argsort(stated, kind="stable")
            order[rows] = rows[ranking]
        elif (np.diff(dist_out[rows]) < 0).all():
            # The distance from the outlet shrinks as the ids grow, so the reach was numbered from the wrong end.
            order[rows] = rows[::-1]
    return order


def _order_on_the_ground(tables: RiverTables) -> np.ndarray:
    """The rows as they follow one another on the ground. Only reaches whose sequence jumps about are changed."""
    nodes = tables.nodes
    order = np.arange(len(nodes))
    position = node_positions(nodes)
    length = nodes["length"].to_numpy()
    for reach_id, rows in _rows_by_reach(nodes).items():
        steps = _step_lengths(position[rows])
        expected_steps = np.diff(_distance_along(length[rows]))
        is_jump = steps > GAP_STEPS * expected_steps
        if not is_jump.any():
            continue

        candidates = []
        if len(rows) <= _MOST_NODES:
            candidates.append(_order_as_chain(position[rows]))
        line = tables.lines.get(reach_id)
        if line is not None:
            candidates.append(_order_along_line(line, nodes.iloc[rows]))

        # The right order makes the shortest walk from node to node. A jump may be only a gap in the file: then no
        # other order is clearly shorter, and the reach stays as it is.
        least_gain = (GAP_STEPS - 1) * np.median(length[rows])
        shortest_walk = steps.sum() - least_gain
        for candidate in candidates:
            reordered = rows[candidate]
            walk = _step_lengths(position[reordered]).sum()
            if walk < shortest_walk:
                # Most nodes still follow the one before, which tells which end is upstream.
                directions = np.sign(np.diff(candidate))
                runs_upstream = directions.sum() >= 0
                order[rows] = reordered if runs_upstream else reordered[::-1]
                shortest_walk = walk
    return order


def _order_as_chain(position: np.ndarray) -> np.ndarray:
    """The order of the points along the shortest set of links that joins them all."""
    distances = distance_matrix(position, position)
    links = minimum_spanning_tree(distances)
    # Whichever point we start from, the furthest one along the links is an end of the chain.
    from_first = dijkstra(links, directed=False, indices=0)
    from_end = dijkstra(links, directed=False, indices=from_first.argmax())
    return np.argsort(from_end)


def _order_along_line(line: shapely.LineString, nodes: pd.DataFrame) -> np.ndarray:
    """The order of the nodes by the nearest point of the reach's centreline."""
    points = _as_points(line, nodes)
    along_line = shapely.line_locate_point(line, points)
    return np.argsort(along_line)


def _reordered(tables: RiverTables, order: np.ndarray, evidence: str) -> RiverTables:
    """The tables with the nodes in this order, and if any moved, a notice that names the `evidence`."""
    moved = order != np.arange(len(order))
    if not moved.any():
        return tables
    nodes = tables.nodes.iloc[order].reset_index(drop=True)
    nodes["repaired"] |= moved
    reach_ids = nodes.loc[moved, "reach_id"].unique().tolist()

    # Before v17c, the distances from the outlet were counted along the faulty sequence, so they are sorted too.
    dist_out = nodes["dist_out"].to_numpy().copy()
    rows_of = _rows_by_reach(nodes)
    for reach_id in reach_ids:
        rows = rows_of[reach_id]
        if np.isfinite(dist_out[rows]).all():
            dist_out[rows] = np.sort(dist_out[rows])

    message = (
        f"The prior's node ids do not run upstream on {len(reach_ids)} of its reaches ({_first_few(reach_ids)}). "
        f"The nodes were put in order by {evidence}."
    )
    return replace(
        tables,
        nodes=nodes.assign(dist_out=dist_out),
        notices=(*tables.notices, Notice("prior_nodes_reordered", message)),
    )


# Twins


def _without_twins(tables: RiverTables) -> RiverTables:
    """Of nodes at one position, one stays. Each other is moved into the gap that it left, or else is left out."""
    nodes = tables.nodes.copy()
    twin_groups = _find_twins(nodes)
    if not twin_groups:
        return tables
    rows_of = _rows_by_reach(nodes)
    reach_ids = nodes["reach_id"].to_numpy()
    has_twin = np.zeros(len(nodes), bool)
    has_twin[np.concatenate(twin_groups)] = True

    # The twin that the position suits best stays there. The others are misplaced.
    misplaced = has_twin.copy()
    for twins in twin_groups:
        misfits = []
        for row in twins:
            reach_rows = rows_of[reach_ids[row]]
            misfits.append(_misfit(tables, row, reach_rows, has_twin))
        best = twins[np.argmin(misfits)]
        misplaced[best] = False

    left_out = np.zeros(len(nodes), bool)
    affected = has_twin.copy()
    for reach_id in np.unique(reach_ids[misplaced]):
        reach_rows = rows_of[reach_id]
        misplaced_rows = reach_rows[misplaced[reach_rows]]
        for run in _consecutive_runs(misplaced_rows):
            places = _places_in_gap(tables, run, reach_rows)
            if places is None:
                left_out[run] = True
            else:
                nodes.loc[run, ["longitude", "latitude"]] = places
            # The nodes on either side share their pixels with the run, so their results change too.
            is_before = reach_rows == run[0] - 1
            is_after = reach_rows == run[-1] + 1
            affected[reach_rows[is_before | is_after]] = True
    nodes["repaired"] |= affected

    misplaced_ids = nodes.loc[misplaced, "node_id"].tolist()
    moved = misplaced & ~left_out
    message = (
        f"Prior nodes that lie on another node: {misplaced.sum()} ({_first_few(misplaced_ids)}). "
        f"Moved into the gap between their neighbours: {moved.sum()}. Left out: {left_out.sum()}."
    )
    return RiverTables(
        nodes=nodes[~left_out].reset_index(drop=True),
        reaches=_shortened_reaches(tables.reaches, nodes, left_out),
        lines=tables.lines,
        notices=(*tables.notices, Notice("prior_nodes_coincide", message)),
    )


def _find_twins(nodes: pd.DataFrame) -> list[np.ndarray]:
    """For each position that has more than one node, their rows."""
    length = nodes["length"].to_numpy()
    tree = KDTree(node_positions(nodes))
    radius = _TWIN_DISTANCE * np.median(length)
    pairs = tree.sparse_distance_matrix(tree, radius, output_type="coo_matrix")
    # Very short nodes are rightly close together, so each pair is judged again by the shorter of the two.
    shorter = np.minimum(length[pairs.row], length[pairs.col])
    pairs.data = pairs.data <= _TWIN_DISTANCE * shorter
    pairs.eliminate_zeros()
    _, place = connected_components(pairs, directed=False)
    shared_places = np.flatnonzero(np.bincount(place) > 1)
    return [np.flatnonzero(place == shared) for shared in shared_places]


def _misfit(tables: RiverTables, row: int, reach_rows: np.ndarray, has_twin: np.ndarray) -> float:
    """How badly a node's position suits it, in metres.

    This is the error in its distance from its neighbours, plus its distance from its reach's line.
    """
    nodes = tables.nodes.iloc[reach_rows]
    place = row - reach_rows[0]
    position = node_positions(nodes)
    along = _distance_along(nodes["length"].to_numpy())

    # The neighbours are the nearest node on each side whose own position is not in doubt.
    sound = np.flatnonzero(~has_twin[reach_rows])
    below = sound[sound < place][-1:]
    above = sound[sound > place][:1]
    neighbours = np.concatenate([below, above])
    if not len(neighbours):
        return np.inf
    offsets = position[neighbours] - position[place]
    actual = np.linalg.norm(offsets, axis=1)
    expected = np.abs(along[neighbours] - along[place])
    misfit = np.abs(actual - expected).mean()

    line = tables.lines.get(nodes["reach_id"].iloc[0])
    if line is not None:
        point = _as_points(line, nodes)[place]
        link = shapely.shortest_line(line, point)
        misfit += _distance_between(shapely.get_coordinates(link))
    return float(misfit)


def _consecutive_runs(rows: np.ndarray) -> list[np.ndarray]:
    """Split ascending rows wherever one is skipped.

    >>> _consecutive_runs(np.array([3, 4, 9]))
    [array([3, 4]), array([9])]
    """
    starts = np.flatnonzero(np.diff(rows) > 1) + 1
    return np.split(rows, starts)


def _places_in_gap(tables: RiverTables, run: np.ndarray, reach_rows: np.ndarray) -> np.ndarray | None:
    """A longitude and latitude for each node of a run, if the nodes around it leave a gap that is wide enough."""
    nodes = tables.nodes
    degrees = nodes[["longitude", "latitude"]].to_numpy()
    length = nodes["length"].to_numpy()
    reach_id = nodes["reach_id"].iloc[run[0]]
    line = tables.lines.get(reach_id)
    if len(run) == len(reach_rows):
        return None

    # The gap lies between the node before the run and the node after it.
    ends = []
    end_lengths = []
    for row in (run[0] - 1, run[-1] + 1):
        if row in reach_rows:
            ends.append(degrees[row])
            end_lengths.append(length[row])
        elif line is not None:
            # At the end of a reach, the gap is bounded by the end of its line, which has no length.
            ends.append(_end_of_line(line, nodes, run, reach_rows))
            end_lengths.append(0.0)
        else:
            return None
    gap = _distance_between(np.array(ends))

    lengths = np.array([end_lengths[0], *length[run], end_lengths[1]])
    along = _distance_along(lengths)
    along -= along[0]
    run_length = length[run].sum()
    span_without_run = along[-1] - run_length
    if gap < span_without_run + (GAP_STEPS - 1) * run_length:
        return None

    # Spread the nodes along the straight line across the gap, in proportion to their lengths.
    share = along[1:-1] / along[-1]
    start, stop = ends
    eastward = wrap(stop[0] - start[0])
    northward = stop[1] - start[1]
    longitude = wrap(start[0] + share * eastward)
    latitude = start[1] + share * northward
    return np.column_stack([longitude, latitude])


def _end_of_line(line: shapely.LineString, nodes: pd.DataFrame, run: np.ndarray, reach_rows: np.ndarray) -> np.ndarray:
    """The end of the line at which the run lies."""
    # A line may be drawn either way, so take the end that is further from the node at the reach's other end.
    run_is_first = run[0] == reach_rows[0]
    other_row = reach_rows[-1] if run_is_first else reach_rows[0]
    other_point = _as_points(line, nodes.iloc[[other_row]])[0]
    share = shapely.line_locate_point(line, other_point, normalized=True)
    vertices = shapely.get_coordinates(line)
    return vertices[0] if share > 0.5 else vertices[-1]


def _shortened_reaches(reaches: pd.DataFrame, nodes: pd.DataFrame, left_out: np.ndarray) -> pd.DataFrame:
    """Take the length of the nodes that are left out from that of their reach, if it had counted them."""
    total_by_reach = nodes.groupby("reach_id")["length"].sum()
    lost_by_reach = nodes[left_out].groupby("reach_id")["length"].sum()
    total = reaches["reach_id"].map(total_by_reach)
    lost = reaches["reach_id"].map(lost_by_reach).fillna(0)
    # It counted them if its length is nearer to the sum with them than to the sum without.
    counted = reaches["length"] > total - lost / 2
    length = reaches["length"] - lost.where(counted, 0)
    return reaches.assign(length=length)


# Measurements


def _rows_by_reach(nodes: pd.DataFrame) -> dict[int, np.ndarray]:
    """The rows of each reach's nodes, by reach id."""
    reach_ids, starts = np.unique(nodes["reach_id"].to_numpy(), return_index=True)
    rows = np.split(np.arange(len(nodes)), starts[1:])
    return dict(zip(reach_ids.tolist(), rows, strict=False))


def _distance_along(length: np.ndarray) -> np.ndarray:
    """How far along the river the middle of each of these successive nodes should lie.

    >>> _distance_along(np.array([200.0, 200.0, 100.0]))
    array([100., 300., 450.])
    """
    return np.cumsum(length) - length / 2


def _step_lengths(position: np.ndarray) -> np.ndarray:
    """The straight distance from each point to the next."""
    steps = np.diff(position, axis=0)
    return np.linalg.norm(steps, axis=1)


def _distance_between(two_points: np.ndarray) -> float:
    """The metres between two rows of longitude and latitude."""
    longitude = two_points[:, 0].copy()
    latitude = two_points[:, 1].copy()
    return _step_lengths(to_cartesian(longitude, latitude))[0]


def _as_points(line: shapely.LineString, nodes: pd.DataFrame) -> np.ndarray:
    """The nodes as points, in the line's own longitudes, which may run on past 180°."""
    start = line.coords[0][0]
    eastward = wrap(nodes["longitude"].to_numpy() - start)
    latitude = nodes["latitude"].to_numpy()
    return np.asarray(shapely.points(start + eastward, latitude))


def _first_few(ids: list[int]) -> str:
    return listed([str(id_) for id_ in ids], 3)
