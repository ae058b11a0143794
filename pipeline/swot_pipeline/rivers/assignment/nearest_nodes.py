"""Each pixel's nearest prior node, and its place on that node's axes (RiverSP ATBD §3.1.2.4)."""

import math
from dataclasses import dataclass

import numpy as np

from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.numerics.ellipsoid import point_to_cartesian
from swot_pipeline.numerics.kernels import compiled, in_parts
from swot_pipeline.rivers.frames import NodeFrames

_WIDE, _CLOSE = 4000.0, 300.0
"""Metres that the pixels may stray before the long, and the short, list of nodes is drawn up again."""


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
    """Locate every pixel on its nearest node. Of nodes equally near, the last has it."""
    node = np.full(len(cloud), -1, np.int32)
    along, across = np.full((2, len(cloud)), np.nan, np.float32)
    if len(frames.position):
        axes = (frames.position, frames.upstream, frames.rightward)
        in_parts(_locate, len(cloud), cloud["longitude"], cloud["latitude"], *axes, node, along, across)
    return NearestNodes(node, along, across)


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
    # Pixels come line by line, so each lies beside the last: a shortlist serves a run of them, and is five times
    # quicker than a k-d tree, which does badly far from a river.
    every = np.arange(len(position))
    long_list, short_list = every.copy(), every.copy()
    long_count = short_count = 0
    wide_centre = close_centre = (math.inf, 0.0, 0.0)
    for i in range(start, stop):
        point = point_to_cartesian(longitude[i], latitude[i], 0.0)
        if _squared_distance(point, close_centre) > _CLOSE**2:
            if _squared_distance(point, wide_centre) > _WIDE**2:
                wide_centre, long_count = point, _shortlist(point, _WIDE + _CLOSE, position, every, long_list)
            close_centre, short_count = point, _shortlist(point, _CLOSE, position, long_list[:long_count], short_list)
        k = _nearest(point, position, short_list[:short_count])
        x, y, z = point[0] - position[k, 0], point[1] - position[k, 1], point[2] - position[k, 2]
        node[i] = k
        along[i] = x * upstream[k, 0] + y * upstream[k, 1] + z * upstream[k, 2]
        across[i] = x * rightward[k, 0] + y * rightward[k, 1] + z * rightward[k, 2]


Point = tuple[float, float, float]


@compiled(inline="always")
def _squared_distance(a: Point, b: Point) -> float:
    return (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2


@compiled(inline="always")
def _nearest(point: Point, position: np.ndarray, candidates: np.ndarray) -> int:
    best, least = -1, math.inf
    for k in candidates:
        squared = _squared_distance(point, (position[k, 0], position[k, 1], position[k, 2]))
        if squared <= least:
            best, least = k, squared
    return best


@compiled()
def _shortlist(centre: Point, radius: float, position: np.ndarray, candidates: np.ndarray, kept: np.ndarray) -> int:
    """Put in `kept` the candidates that can be nearest to a point within `radius` of the centre; give their count."""
    k = _nearest(centre, position, candidates)
    limit = (math.sqrt(_squared_distance(centre, (position[k, 0], position[k, 1], position[k, 2]))) + 2 * radius) ** 2
    count = 0
    for k in candidates:
        kept[count] = k
        count += _squared_distance(centre, (position[k, 0], position[k, 1], position[k, 2])) <= limit
    return count
