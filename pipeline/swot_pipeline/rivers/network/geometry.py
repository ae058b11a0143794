"""A river as a chain of nodes: the tables and the measurements that the modules of this package share.

A *node* is a stretch of river about 200 m long, placed at its middle. A *reach* is a run of nodes, about 10 km in
all. A reach's *line* is its centreline. SWORD, the SWOT River Database, lists all three for the world's rivers.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from swot_pipeline.errors import Notice
from swot_pipeline.model.cloud import wrap
from swot_pipeline.numerics.ellipsoid import to_cartesian

NODE_LENGTH = 200.0
"""SWORD's nominal node spacing, in metres."""

GAP_STEPS = 1.5
"""Two nodes that are more than this many node lengths apart have a gap between them.

Neighbours are one length apart, or less on a bend. With a node missing between them they are two. This is halfway.
"""


@dataclass(frozen=True, eq=False)
class RiverTables:
    """A river network that is being checked and completed, on its way to becoming `RiverPriors`."""

    nodes: pd.DataFrame
    """Sorted by reach and then upstream, under a plain index."""
    reaches: pd.DataFrame
    lines: Mapping[int, shapely.LineString]
    """By reach id. A reach may have none."""
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True, eq=False)
class ReachNeighbours:
    """The ids of the reaches next to each reach, shaped (reaches, slots). An empty slot holds 0."""

    upstream: np.ndarray
    downstream: np.ndarray


def line_through(longitude: np.ndarray, latitude: np.ndarray) -> shapely.LineString:
    """The line through these points. At ±180° it runs on, where it would otherwise jump round the world.

    >>> line_through(np.array([179.0, -179.0]), np.array([0.0, 0.0])).wkt
    'LINESTRING (179 0, 181 0)'
    """
    continuous = np.unwrap(wrap(longitude), period=360)
    vertices = np.column_stack([continuous, latitude])
    return shapely.LineString(vertices)


def node_positions(nodes: pd.DataFrame) -> np.ndarray:
    """Each node's Earth-centred x, y and z in metres, in which distances hold at any latitude and across 180°."""
    longitude = nodes["longitude"].to_numpy()
    latitude = nodes["latitude"].to_numpy()
    return to_cartesian(longitude, latitude)
