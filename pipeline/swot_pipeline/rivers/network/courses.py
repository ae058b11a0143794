"""Cuts a river line that a user drew into nodes and reaches like SWORD's.

A *course* is one such line, with distances measured along it.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyproj
import shapely
from scipy.spatial import KDTree

from swot_pipeline.model.cloud import Box
from swot_pipeline.model.priors import NEIGHBOUR_SLOTS
from swot_pipeline.numerics.ellipsoid import to_cartesian
from swot_pipeline.rivers.network.geometry import NODE_LENGTH, ReachNeighbours, RiverTables, line_through

_NODES_PER_REACH = 50
"""Makes reaches of about 10 km, like SWORD's."""
_FIRST_BASIN = 990_000
"""No basin code of SWORD begins with 99, so these ids cannot be mistaken for its own."""
_RIVER_TYPE = 1
"""The last digit of an id, where the reach is an ordinary river."""
_GEOD = pyproj.Geod(ellps="WGS84")


@dataclass(frozen=True, eq=False)
class Course:
    """A line, divided into nodes of equal length near 200 m. Distances are in metres from its first vertex.

    >>> course = Course(longitude=np.array([0.0, 0.004]), latitude=np.array([0.0, 0.0]))
    >>> course.edges.round(), course.middles.round()
    (array([  0., 223., 445.]), array([111., 334.]))
    """

    longitude: np.ndarray
    latitude: np.ndarray

    @cached_property
    def distance(self) -> np.ndarray:
        """The distance of each vertex."""
        segments = _GEOD.line_lengths(self.longitude, self.latitude)
        return np.cumsum([0, *segments])

    @cached_property
    def edges(self) -> np.ndarray:
        """The distances at which nodes begin and end: one more than there are nodes."""
        length = self.distance[-1]
        node_count = max(round(length / NODE_LENGTH), 1)
        return np.linspace(0, length, node_count + 1)

    @property
    def middles(self) -> np.ndarray:
        """The distance of each node's middle."""
        return (self.edges[:-1] + self.edges[1:]) / 2

    def at(self, distance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The longitude and latitude at these distances."""
        longitude = np.interp(distance, self.distance, self.longitude)
        latitude = np.interp(distance, self.distance, self.latitude)
        return longitude, latitude

    def between(self, start: float, stop: float) -> shapely.LineString:
        """The part of the line between two distances."""
        is_inside = (self.distance > start) & (self.distance < stop)
        distances = np.array([start, *self.distance[is_inside], stop])
        longitude, latitude = self.at(distances)
        return line_through(longitude, latitude)

    def crosses(self, box: Box) -> bool:
        """Whether an end of any of its nodes is in the box."""
        longitude, latitude = self.at(self.edges)
        inside = box.meets(longitude, latitude, longitude, latitude)
        return bool(inside.any())

    def reversed(self) -> "Course":
        """The same line, from its other end."""
        return Course(
            longitude=self.longitude[::-1],
            latitude=self.latitude[::-1],
        )


def cut_into_reaches(courses: Mapping[int, Course], width: float) -> RiverTables:
    """The nodes and reaches of courses that start at their downstream end, from which `dist_out` is counted.

    Ids are built like SWORD's, with a course's key as its basin: 6 digits of basin, 4 of reach, 3 of node (in a
    node's id only) and 1 of type.
    """
    nodes = []
    reaches = []
    lines = {}
    for course_number, course in courses.items():
        basin = _FIRST_BASIN + course_number
        edges = course.edges
        node_count = len(course.middles)
        longitude, latitude = course.at(course.middles)
        reach_count = max(round(node_count / _NODES_PER_REACH), 1)
        nodes_by_reach = np.array_split(range(node_count), reach_count)

        for reach_number, own_nodes in enumerate(nodes_by_reach, 1):
            basin_and_reach = basin * 10_000 + reach_number
            reach_id = basin_and_reach * 10 + _RIVER_TYPE
            start = edges[own_nodes[0]]
            stop = edges[own_nodes[-1] + 1]
            middle_longitude, middle_latitude = course.at((start + stop) / 2)
            lines[reach_id] = course.between(start, stop)
            reaches.append(
                {
                    "reach_id": reach_id,
                    "longitude": middle_longitude,
                    "latitude": middle_latitude,
                    "length": stop - start,
                    "dist_out": stop,
                }
            )
            for node_number, node in enumerate(own_nodes, 1):
                nodes.append(
                    {
                        "node_id": (basin_and_reach * 1000 + node_number) * 10 + _RIVER_TYPE,
                        "reach_id": reach_id,
                        "longitude": longitude[node],
                        "latitude": latitude[node],
                        # All of a course's nodes are as long as its first.
                        "length": edges[1],
                        "dist_out": edges[node + 1],
                    }
                )

    # The columns are named, so that they exist even if there is no course.
    columns = ["reach_id", "longitude", "latitude", "length", "dist_out"]
    node_table = pd.DataFrame(nodes, columns=["node_id", *columns])
    reach_table = pd.DataFrame(reaches, columns=columns)
    return RiverTables(
        nodes=node_table.assign(width=width, max_width=width),
        reaches=reach_table.assign(width=width, max_width=width),
        lines=lines,
    )


def touching_reaches(lines: Mapping[int, shapely.LineString]) -> ReachNeighbours:
    """The neighbours of reaches whose lines run upstream: one starts within half a node of where the other ends."""
    if not lines:
        return ReachNeighbours(
            upstream=np.zeros((0, NEIGHBOUR_SLOTS), np.int64),
            downstream=np.zeros((0, NEIGHBOUR_SLOTS), np.int64),
        )
    reach_ids = np.array(list(lines))
    lower_ends = _tree_of_ends(lines, vertex=0)
    upper_ends = _tree_of_ends(lines, vertex=-1)
    return ReachNeighbours(
        upstream=_touching(reach_ids, upper_ends, lower_ends),
        downstream=_touching(reach_ids, lower_ends, upper_ends),
    )


def _tree_of_ends(lines: Mapping[int, shapely.LineString], vertex: int) -> KDTree:
    ends = np.array([line.coords[vertex] for line in lines.values()])
    longitude, latitude = ends.T
    return KDTree(to_cartesian(longitude, latitude))


def _touching(reach_ids: np.ndarray, ends: KDTree, other_ends: KDTree) -> np.ndarray:
    """For each of `ends`, the ids of the other reaches that have one of `other_ends` beside it."""
    slots = np.zeros((len(reach_ids), NEIGHBOUR_SLOTS), np.int64)
    nearby = ends.query_ball_tree(other_ends, NODE_LENGTH / 2)
    for row, found in enumerate(nearby):
        # A very short reach, or a loop, finds its own other end.
        others = sorted(set(found) - {row})
        others = others[:NEIGHBOUR_SLOTS]
        slots[row, : len(others)] = reach_ids[others]
    return slots
