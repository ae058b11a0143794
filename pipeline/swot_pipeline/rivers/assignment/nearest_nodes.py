"""Each pixel's nearest prior node, and its place on that node's axes (RiverSP ATBD §3.1.2.4).

A pixel can only ever belong to its nearest node. The later stages decide whether it belongs to that node or to none.

Pixels come line by line, so each lies beside the last, and only a few nodes can be nearest to a run of them. We keep
those few on a short list, and draw it up again from a longer list when the pixels have moved on. This is five times
quicker than a k-d tree, which does badly far from a river.
"""

import math
from dataclasses import dataclass

import numpy as np

from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.numerics.ellipsoid import point_to_cartesian
from swot_pipeline.numerics.kernels import compiled, in_parts
from swot_pipeline.rivers.frames import NodeFrames

_LONG_LIST_RADIUS = 4000.0
_SHORT_LIST_RADIUS = 300.0
"""Metres that the pixels may stray before each list is drawn up again. They change the speed, and never the answer."""

Point = tuple[float, float, float]
"""Earth-fixed x, y and z, in metres."""


@dataclass(frozen=True, eq=False)
class NearestNodes:
    """Arrays over the pixels of the cloud."""

    node: np.ndarray
    """Row of the nearest prior node, on any reach; −1 if there are no nodes."""
    along: np.ndarray
    """Metres upstream of it."""
    across: np.ndarray
    """Metres to its right."""


def nearest_nodes(cloud: PixelCloud, frames: NodeFrames) -> NearestNodes:
    """Locate every pixel on its nearest node (§3.1.2.4). Of nodes equally near, the last has it."""
    node = np.full(len(cloud), -1, np.int32)
    along = np.full(len(cloud), np.nan, np.float32)
    across = np.full(len(cloud), np.nan, np.float32)
    if len(frames.position):
        in_parts(
            _locate,
            len(cloud),
            cloud["longitude"],
            cloud["latitude"],
            frames.position,
            frames.upstream,
            frames.rightward,
            node,
            along,
            across,
        )
    return NearestNodes(node=node, along=along, across=across)


@compiled()
def _locate(
    start: int,
    stop: int,
    longitude: np.ndarray,
    latitude: np.ndarray,
    position: np.ndarray,
    upstream: np.ndarray,
    rightward: np.ndarray,
    node: np.ndarray,
    along: np.ndarray,
    across: np.ndarray,
) -> None:
    """Fill `node`, `along` and `across` for the pixels from `start` to `stop`."""
    all_nodes = np.arange(len(position))
    long_list = all_nodes.copy()
    short_list = all_nodes.copy()
    long_count = 0
    short_count = 0
    # Infinitely far away, so that the first pixel draws up both lists.
    long_centre = (math.inf, 0.0, 0.0)
    short_centre = (math.inf, 0.0, 0.0)
    # The long list must hold for every short list that is centred within its radius.
    long_reach = _LONG_LIST_RADIUS + _SHORT_LIST_RADIUS

    for i in range(start, stop):
        point = point_to_cartesian(longitude[i], latitude[i], 0.0)
        if _squared_distance(point, short_centre) > _SHORT_LIST_RADIUS**2:
            if _squared_distance(point, long_centre) > _LONG_LIST_RADIUS**2:
                long_centre = point
                long_count = _shortlist(point, long_reach, position, all_nodes, long_list)
            short_centre = point
            short_count = _shortlist(point, _SHORT_LIST_RADIUS, position, long_list[:long_count], short_list)

        k = _nearest(point, position, short_list[:short_count])
        x = point[0] - position[k, 0]
        y = point[1] - position[k, 1]
        z = point[2] - position[k, 2]
        node[i] = k
        along[i] = x * upstream[k, 0] + y * upstream[k, 1] + z * upstream[k, 2]
        across[i] = x * rightward[k, 0] + y * rightward[k, 1] + z * rightward[k, 2]


@compiled()
def _shortlist(centre: Point, radius: float, position: np.ndarray, candidates: np.ndarray, kept: np.ndarray) -> int:
    """Put in `kept` the candidates that can be nearest to a point within `radius` of the centre; give their count."""
    nearest = _nearest(centre, position, candidates)
    least = math.sqrt(_squared_distance(centre, _point_at(position, nearest)))
    # Moving by the radius can take a point that much away from this node, and that much towards another.
    limit = (least + 2 * radius) ** 2
    count = 0
    for k in candidates:
        # Always writing, and advancing only on a hit, spares the loop a branch.
        kept[count] = k
        count += _squared_distance(centre, _point_at(position, k)) <= limit
    return count


@compiled(inline="always")
def _nearest(point: Point, position: np.ndarray, candidates: np.ndarray) -> int:
    best = -1
    least = math.inf
    for k in candidates:
        squared = _squared_distance(point, _point_at(position, k))
        if squared <= least:
            best = k
            least = squared
    return best


@compiled(inline="always")
def _point_at(position: np.ndarray, row: int) -> Point:
    return position[row, 0], position[row, 1], position[row, 2]


@compiled(inline="always")
def _squared_distance(a: Point, b: Point) -> float:
    x = a[0] - b[0]
    y = a[1] - b[1]
    z = a[2] - b[2]
    return x**2 + y**2 + z**2
