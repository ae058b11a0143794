"""The reaches that slopes are estimated for, read from SWORD or from any file of lines.

Each reach has its own map projection, centred on it, in which distances are in metres. *Chainage* is distance along its
centreline from the downstream end.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely

from swot_pipeline.errors import FileError, Notice, SwotError
from swot_pipeline.io.formats.kinds import FileKind, kind_of
from swot_pipeline.io.formats.vector import layer_info, list_layers, read_layer
from swot_pipeline.io.priors.centreline import DEFAULT_WIDTH
from swot_pipeline.io.priors.sword import MARGIN, build_rivers, join_records, read_sword_files
from swot_pipeline.model.cloud import Box
from swot_pipeline.model.priors import RiverPriors
from swot_pipeline.rivers.network.geometry import NODE_LENGTH, line_through

_GIVE_REACHES = "Give SWORD, or a file of lines such as a GeoPackage, shapefile or GeoJSON"
_LONGEST_REACH = 50_000
"""Metres. One slope says little of a longer line, so the user is warned."""


@dataclass(frozen=True, eq=False)
class Reach:
    """A centreline, with the river's width and that width's standard deviation in metres."""

    reach_id: int | str
    course: shapely.LineString
    """In degrees, from the downstream end if `directed`."""
    width: float
    width_std: float
    nodes: np.ndarray | None = None
    """Longitude and latitude, shaped (nodes, 2), in the order of `course`."""
    directed: bool = True
    """Whether the file says which way the river flows."""

    @cached_property
    def plane(self) -> pyproj.Proj:
        """The reach's own projection, from degrees to metres."""
        middle = self.course.centroid
        return pyproj.Proj(proj="tmerc", lon_0=middle.x, lat_0=middle.y, ellps="WGS84")

    @cached_property
    def line(self) -> shapely.LineString:
        """The centreline in metres. Distance along it is chainage."""
        longitude, latitude = shapely.get_coordinates(self.course).T
        return shapely.LineString(self.to_plane(longitude, latitude))

    @cached_property
    def _plane_nodes(self) -> np.ndarray:
        if self.nodes is not None:
            longitude, latitude = self.nodes.T
            return self.to_plane(longitude, latitude)
        # A drawn line has no nodes, so it gets some at SWORD's spacing.
        count = max(round(self.line.length / NODE_LENGTH), 2)
        middles = (np.arange(count) + 0.5) / count
        nodes = shapely.line_interpolate_point(self.line, middles, normalized=True)
        return shapely.get_coordinates(nodes)

    def to_plane(self, longitude: Any, latitude: Any) -> np.ndarray:
        """Project points to metres, shaped (points, 2)."""
        return np.column_stack(self.plane(np.asarray(longitude, float), np.asarray(latitude, float)))

    def flow_at(self, place: np.ndarray) -> np.ndarray:
        """The flow's direction: the vector from the upstream to the downstream neighbour of the nearest node."""
        nodes = self._plane_nodes
        nearest = int(distance_between(nodes, place).argmin())
        downstream = max(nearest - 1, 0)
        upstream = min(nearest + 1, len(nodes) - 1)
        return nodes[downstream] - nodes[upstream]

    def reversed(self) -> "Reach":
        """The same reach, flowing the other way."""
        nodes = None if self.nodes is None else self.nodes[::-1]
        return replace(self, course=self.course.reverse(), nodes=nodes)


@dataclass(frozen=True, eq=False)
class Reaches:
    """The reaches of one source, with its version of SWORD if it names one."""

    reaches: list[Reach]
    version: str | None = None
    notices: tuple[Notice, ...] = ()


def read_reaches(path: Path, box: Box, width: float | None = None) -> Reaches:
    """The reaches near a box. In a file that has no nodes, each line is a reach whose direction is not known."""
    box = box.widened(MARGIN)
    if path.is_dir() or kind_of(path) is FileKind.NETCDF:
        return _read_sword(path, box, width)
    layers = list_layers(path, "river reaches", _GIVE_REACHES)
    for layer in layers:
        fields = [name.lower() for name in layer_info(path, layer)["fields"]]
        if "node_id" in fields:
            return _read_sword(path, box, width)
    return _with_widths(_read_lines(path, layers, box), width)


def reaches_of(priors: RiverPriors, width: float | None = None) -> Reaches:
    """The reported reaches of a river prior. `width`, in metres, replaces their own."""
    reaches = []
    for row in np.flatnonzero(priors.reported).tolist():
        prior = priors.reaches.iloc[row]
        own_nodes = priors.nodes.iloc[priors.nodes_of(row)]
        nodes = own_nodes[["longitude", "latitude"]].to_numpy()
        longitude, latitude = nodes.T
        reach = Reach(
            reach_id=int(prior["reach_id"]),
            course=prior["geometry"] or line_through(longitude, latitude),
            width=prior["width"],
            width_std=np.sqrt(max(prior["width_var"], 0)),
            nodes=nodes,
        )
        # Nodes always run upstream, but the line may be stored either way.
        ends = reach.to_plane(longitude[[0, -1]], latitude[[0, -1]])
        first, last = shapely.line_locate_point(reach.line, shapely.points(ends))
        if not first <= last:
            reach = replace(reach, course=reach.course.reverse())
        reaches.append(reach)
    return _with_widths(Reaches(reaches=reaches, version=priors.version), width)


def distance_between(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    """From each of `points`, shaped (points, 2), to one other point or to as many."""
    offsets = points - others
    return np.hypot(offsets[:, 0], offsets[:, 1])


def distance_along(points: np.ndarray) -> np.ndarray:
    """How far each point is from the first, along the line through them all.

    >>> distance_along(np.array([[0, 0], [3, 4], [3, 5]]))
    array([0., 5., 6.])
    """
    steps = distance_between(points[1:], points[:-1])
    return np.cumsum(np.append(0, steps))


def _read_sword(path: Path, box: Box, width: float | None) -> Reaches:
    records = join_records(read_sword_files(path, box))
    return reaches_of(build_rivers(records), width)


def _read_lines(path: Path, layers: list[str], box: Box) -> Reaches:
    """A reach for each line in any layer of a vector file."""
    tables = [read_layer(path, layer, box).rename(columns=str.lower) for layer in layers]
    features = pd.concat(tables)
    is_line = shapely.get_dimensions(features.geometry.to_numpy()) == 1
    features = features[is_line]
    reaches = []
    for number, (_, row) in enumerate(features.iterrows(), 1):
        reach = _drawn_reach(path, row, number)
        if reach.course.length > 0:
            reaches.append(reach)
    ids = {reach.reach_id for reach in reaches}
    if len(ids) < len(reaches):
        raise FileError(path, "several of its lines have one reach_id", "Merge them, or give each its own id")

    notices = []
    long = sum(reach.line.length > _LONGEST_REACH for reach in reaches)
    if long:
        message = f"{long} lines are over {_LONGEST_REACH // 1000} km long, and get one slope each. Cut them for more."
        notices.append(Notice("long_reach", message))
    version = None
    if "sword_version" in features and features["sword_version"].notna().any():
        version = str(features["sword_version"].dropna().iloc[0])
    return Reaches(reaches=reaches, version=version, notices=tuple(notices))


def _drawn_reach(path: Path, row: pd.Series, number: int) -> Reach:
    """One line as a reach. If it has no `reach_id`, it takes its `number` among the lines."""
    given_id = number if pd.isna(row.get("reach_id")) else row["reach_id"]
    text = str(given_id).removesuffix(".0")
    reach_id = int(text) if text.isdecimal() else text

    line = row["geometry"]
    if line.geom_type != "LineString":
        line = shapely.line_merge(line)
    if line.geom_type != "LineString":
        raise FileError(path, f"the line of reach {reach_id} has gaps or branches", "Make each reach one unbroken line")
    longitude, latitude = shapely.get_coordinates(line).T

    stated = row.reindex(["width", "width_std", "width_var"])
    width, deviation, variance = pd.to_numeric(stated, errors="coerce")
    # Negated, so that a missing deviation is replaced too.
    if not deviation >= 0:
        deviation = np.sqrt(max(variance, 0))
    return Reach(
        reach_id=reach_id,
        course=line_through(longitude, latitude),
        width=width,
        width_std=deviation,
        directed=False,
    )


def _with_widths(found: Reaches, width: float | None) -> Reaches:
    """Give every reach the user's width; or else give the default to those that have none."""
    if width is not None:
        if not 1 <= width <= 50_000:
            raise SwotError(f"A river width of {width:g} is not possible. Give metres, from 1 to 50000.")
        reaches = [replace(reach, width=width, width_std=0) for reach in found.reaches]
        return replace(found, reaches=reaches)

    notices = found.notices
    unknown = sum(not reach.width > 0 for reach in found.reaches)
    if unknown:
        message = f"{unknown} reaches have no width, and are searched as if {DEFAULT_WIDTH:.0f} m wide. Give a width."
        notices += (Notice("default_width", message),)
    reaches = []
    for reach in found.reaches:
        own_width = reach.width if reach.width > 0 else DEFAULT_WIDTH
        reaches.append(replace(reach, width=own_width, width_std=np.fmax(reach.width_std, 0)))
    return replace(found, reaches=reaches, notices=notices)
