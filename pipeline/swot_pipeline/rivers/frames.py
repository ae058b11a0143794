"""Each node's own axes (RiverSP ATBD §3.1.2.4)."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from swot_pipeline.model.priors import RiverPriors
from swot_pipeline.numerics.ellipsoid import east_north, to_cartesian

_FEWEST_FOR_SPLINE = 4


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

    def offsets(self, points: np.ndarray, node: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far upstream of its node, and how far to its right, each point lies."""
        offset = points - self.position[node]
        return np.einsum("ij,ij->i", offset, self.upstream[node]), np.einsum("ij,ij->i", offset, self.rightward[node])


def node_frames(priors: RiverPriors) -> NodeFrames:
    nodes = priors.nodes
    longitude, latitude, length = (nodes[name].to_numpy() for name in ("longitude", "latitude", "length"))
    position = to_cartesian(longitude, latitude)
    east, north = east_north(longitude, latitude)
    tangent, chord, flow_distance = east.copy(), np.zeros(len(nodes)), np.zeros(len(nodes))
    for reach in range(len(priors.reaches)):
        own = priors.nodes_of(reach)
        flow_distance[own] = np.cumsum(length[own])
        chord[own][1:] = np.cumsum(np.linalg.norm(np.diff(position[own], axis=0), axis=1))
        if chord[own][-1] > 0:
            tangent[own] = _tangents(chord[own], position[own])
    heading = np.arctan2(np.sum(tangent * north, axis=1), np.sum(tangent * east, axis=1))[:, None]
    upstream = np.cos(heading) * east + np.sin(heading) * north
    rightward = np.cos(heading) * north - np.sin(heading) * east
    return NodeFrames(position, upstream, rightward, chord, flow_distance, length)


def _tangents(chord: np.ndarray, position: np.ndarray) -> np.ndarray:
    """The derivative of a not-a-knot spline through the nodes; with under four, of the chords between them."""
    distinct, first, back = np.unique(chord, return_index=True, return_inverse=True)
    points = position[first] - position[0]
    if len(distinct) < _FEWEST_FOR_SPLINE:
        return np.gradient(points, distinct, axis=0)[back]
    return CubicSpline(distinct, points)(chord, 1)
