"""Each node's own axes: one along the river, and one across it (RiverSP ATBD §3.1.2.4).

A river bends, so "50 m upstream and 20 m towards the right bank" is a different direction at every node. The axes are
vectors in Earth-fixed Cartesian coordinates, which serve a whole pass as no single map projection would.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from swot_pipeline.model.priors import RiverPriors
from swot_pipeline.numerics.ellipsoid import east_north, to_cartesian

_FEWEST_FOR_SPLINE = 4
"""The points that it takes to fix a cubic."""


@dataclass(frozen=True, eq=False)
class NodeFrames:
    """Arrays over the prior nodes. Vectors are Earth-fixed, shaped (nodes, 3); lengths are in metres."""

    position: np.ndarray
    upstream: np.ndarray
    """Unit tangent of the centreline."""
    rightward: np.ndarray
    """Unit normal, towards the right bank looking downstream."""
    chord: np.ndarray
    """Cumulative straight-line distance from the reach's first node."""
    flow_distance: np.ndarray
    """Cumulative node length within the reach, this node included. It grows upstream."""
    length: np.ndarray
    """The length of river that the node stands for."""

    def offsets(self, points: np.ndarray, node: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far upstream of its node, and how far to its right, each point lies."""
        offset = points - self.position[node]
        along = np.einsum("ij,ij->i", offset, self.upstream[node])
        across = np.einsum("ij,ij->i", offset, self.rightward[node])
        return along, across


def node_frames(priors: RiverPriors) -> NodeFrames:
    """Find each node's axes and its distance along its reach (§3.1.2.4)."""
    nodes = priors.nodes
    longitude = nodes["longitude"].to_numpy()
    latitude = nodes["latitude"].to_numpy()
    length = nodes["length"].to_numpy()
    position = to_cartesian(longitude, latitude)
    east, north = east_north(longitude, latitude)

    # A reach of one node has no direction, and is left pointing east.
    tangent = east.copy()
    chord = np.zeros(len(nodes))
    flow_distance = np.zeros(len(nodes))
    for reach in range(len(priors.reaches)):
        own = priors.nodes_of(reach)
        flow_distance[own] = np.cumsum(length[own])
        steps = np.diff(position[own], axis=0)
        chord[own][1:] = np.cumsum(np.linalg.norm(steps, axis=1))
        if chord[own][-1] > 0:
            tangent[own] = _tangents(chord[own], position[own])

    # Going by way of an angle makes both axes level, and of unit length.
    northward = np.sum(tangent * north, axis=1)
    eastward = np.sum(tangent * east, axis=1)
    heading = np.arctan2(northward, eastward)[:, None]
    cos = np.cos(heading)
    sin = np.sin(heading)
    return NodeFrames(
        position=position,
        upstream=cos * east + sin * north,
        rightward=cos * north - sin * east,
        chord=chord,
        flow_distance=flow_distance,
        length=length,
    )


def _tangents(chord: np.ndarray, position: np.ndarray) -> np.ndarray:
    """The derivative of a not-a-knot spline through the nodes; with under four, of the chords between them."""
    # Two nodes at one place would give the spline a step of zero length.
    distinct, first, place_of_node = np.unique(chord, return_index=True, return_inverse=True)
    points = position[first] - position[0]
    if len(distinct) < _FEWEST_FOR_SPLINE:
        return np.gradient(points, distinct, axis=0)[place_of_node]
    spline = CubicSpline(distinct, points)
    return spline(chord, nu=1)
