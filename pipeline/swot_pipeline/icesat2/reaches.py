"""Reaches as lines in a plane, from SWORD or from any line file."""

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


@dataclass(frozen=True, eq=False)
class Reach:
    reach_id: int | str
    course: shapely.LineString
    """In degrees, from the downstream end if `directed`."""
    width: float
    width_std: float
    nodes: np.ndarray | None = None
    """Longitude and latitude, shaped (nodes, 2), in the order of `course`."""
    directed: bool = True

    @cached_property
    def plane(self) -> pyproj.Proj:
        middle = self.course.centroid
        return pyproj.Proj(proj="tmerc", lon_0=middle.x, lat_0=middle.y, ellps="WGS84")

    @cached_property
    def line(self) -> shapely.LineString:
        """In metres. Distance along it is chainage."""
        return shapely.LineString(self.to_plane(*shapely.get_coordinates(self.course).T))

    @cached_property
    def _plane_nodes(self) -> np.ndarray:
        if self.nodes is not None:
            return self.to_plane(*self.nodes.T)
        count = max(round(self.line.length / NODE_LENGTH), 2)
        middles = (np.arange(count) + 0.5) / count
        return shapely.get_coordinates(shapely.line_interpolate_point(self.line, middles, normalized=True))

    def to_plane(self, longitude: Any, latitude: Any) -> np.ndarray:
        return np.column_stack(self.plane(np.asarray(longitude, float), np.asarray(latitude, float)))

    def flow_at(self, place: np.ndarray) -> np.ndarray:
        """From the upstream to the downstream neighbour of the nearest node."""
        nodes = self._plane_nodes
        nearest = int(np.hypot(*(nodes - place).T).argmin())
        return nodes[max(nearest - 1, 0)] - nodes[min(nearest + 1, len(nodes) - 1)]

    def reversed(self) -> "Reach":
        return replace(self, course=self.course.reverse(), nodes=None if self.nodes is None else self.nodes[::-1])


@dataclass(frozen=True, eq=False)
class Reaches:
    reaches: list[Reach]
    version: str | None = None
    notices: tuple[Notice, ...] = ()


def reaches_of(priors: RiverPriors, width: float | None = None) -> Reaches:
    """The reported reaches, whose nodes run upstream whichever way their lines are stored."""
    reaches = []
    for row in np.flatnonzero(priors.reported).tolist():
        prior = priors.reaches.iloc[row]
        nodes = priors.nodes.iloc[priors.nodes_of(row)][["longitude", "latitude"]].to_numpy()
        course = prior["geometry"] or line_through(*nodes.T)
        reach = Reach(int(prior["reach_id"]), course, prior["width"], np.sqrt(max(prior["width_var"], 0)), nodes)
        first, last = shapely.line_locate_point(reach.line, shapely.points(reach.to_plane(*nodes[[0, -1]].T)))
        reaches.append(reach if first <= last else replace(reach, course=course.reverse()))
    return _with_widths(Reaches(reaches, priors.version), width)


def read_reaches(path: Path, box: Box, width: float | None = None) -> Reaches:
    """The reaches near a box. A file that has no nodes gives a reach a line, of unknown direction."""
    box = box.widened(MARGIN)
    if path.is_dir() or kind_of(path) is FileKind.NETCDF:
        return _read_sword(path, box, width)
    layers = list_layers(path, "river reaches", _GIVE_REACHES)
    if any(name.lower() == "node_id" for layer in layers for name in layer_info(path, layer)["fields"]):
        return _read_sword(path, box, width)
    features = pd.concat([read_layer(path, layer, box).rename(columns=str.lower) for layer in layers])
    features = features[shapely.get_dimensions(features.geometry.to_numpy()) == 1]
    reaches = [_drawn_reach(path, row, number) for number, (_, row) in enumerate(features.iterrows(), 1)]
    reaches = [reach for reach in reaches if reach.course.length > 0]
    if len({reach.reach_id for reach in reaches}) < len(reaches):
        raise FileError(path, "several of its lines have one reach_id", "Merge them, or give each its own id")
    notices = []
    if long := sum(reach.line.length > _LONGEST_REACH for reach in reaches):
        message = f"{long} lines are over {_LONGEST_REACH // 1000} km long, and get one slope each. Cut them for more."
        notices.append(Notice("long_reach", message))
    versions = features["sword_version"].dropna() if "sword_version" in features else ()
    return _with_widths(Reaches(reaches, next(map(str, versions), None), tuple(notices)), width)


def _read_sword(path: Path, box: Box, width: float | None) -> Reaches:
    return reaches_of(build_rivers(join_records(read_sword_files(path, box))), width)


def _drawn_reach(path: Path, row: pd.Series, number: int) -> Reach:
    text = str(number if pd.isna(row.get("reach_id")) else row["reach_id"]).removesuffix(".0")
    name = int(text) if text.isdecimal() else text
    line = row["geometry"] if row["geometry"].geom_type == "LineString" else shapely.line_merge(row["geometry"])
    if line.geom_type != "LineString":
        raise FileError(path, f"the line of reach {name} has gaps or branches", "Make each reach one unbroken line")
    width, deviation, variance = pd.to_numeric(row.reindex(["width", "width_std", "width_var"]), errors="coerce")
    deviation = deviation if deviation >= 0 else np.sqrt(max(variance, 0))
    return Reach(name, line_through(*shapely.get_coordinates(line).T), width, deviation, directed=False)


def _with_widths(found: Reaches, width: float | None) -> Reaches:
    if width is not None:
        if not 1 <= width <= 50_000:
            raise SwotError(f"A river width of {width:g} is not possible. Give metres, from 1 to 50000.")
        return replace(found, reaches=[replace(reach, width=width, width_std=0) for reach in found.reaches])
    notices = found.notices
    if unknown := sum(not reach.width > 0 for reach in found.reaches):
        message = f"{unknown} reaches have no width, and are searched as if {DEFAULT_WIDTH:.0f} m wide. Give a width."
        notices += (Notice("default_width", message),)
    reaches = [
        replace(reach, width=reach.width if reach.width > 0 else DEFAULT_WIDTH, width_std=np.fmax(reach.width_std, 0))
        for reach in found.reaches
    ]
    return Reaches(reaches, found.version, notices)
