"""River priors made from a user's own line file, for rivers that SWORD lacks or misplaces."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import shapely
from scipy.spatial import KDTree
from scipy.stats import theilslopes

from swot_pipeline.errors import FileError, Notice, SwotError
from swot_pipeline.io.formats.vector import list_layers, read_layer
from swot_pipeline.io.priors.sword import MARGIN, build_rivers
from swot_pipeline.io.priors.sword_formats import RiverRecords
from swot_pipeline.model.cloud import Box, PixelCloud
from swot_pipeline.model.priors import NEIGHBOUR_SLOTS, RiverPriors
from swot_pipeline.numerics.ellipsoid import to_cartesian
from swot_pipeline.numerics.groups import Groups
from swot_pipeline.radar.heights import pixel_heights
from swot_pipeline.rivers.network.geometry import NODE_LENGTH, line_through

DEFAULT_WIDTH = 200.0

_WIDTHS = (1, 50_000)
_NODES_PER_REACH = 50
_FIRST_BASIN = 990_000
"""No basin code of SWORD begins with 99, so these ids cannot be mistaken for its own."""
_MOST_LINES = 10_000
_FEWEST_HEIGHTS, _MOST_HEIGHTS = 5, 1000
_DETECTED_WATER = (3, 4, 6, 7)
_GEOID_SLOPE = 1e-4
"""The geoid can slope this much, so a gentler fall of ellipsoid heights may be no fall at all."""
_GIVE_A_LINE = "Give a file of lines, such as a GeoPackage, shapefile, GeoJSON or KML"
_GEOD = pyproj.Geod(ellps="WGS84")


@dataclass(frozen=True, eq=False)
class Course:
    """A line cut into nodes of equal length, near 200 m."""

    longitude: np.ndarray
    latitude: np.ndarray

    @cached_property
    def distance(self) -> np.ndarray:
        """Of each vertex from the first."""
        return np.cumsum([0, *_GEOD.line_lengths(self.longitude, self.latitude)])

    @cached_property
    def edges(self) -> np.ndarray:
        return np.linspace(0, self.distance[-1], max(round(self.distance[-1] / NODE_LENGTH), 1) + 1)

    @property
    def middles(self) -> np.ndarray:
        return (self.edges[:-1] + self.edges[1:]) / 2

    def at(self, distance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.interp(distance, self.distance, self.longitude), np.interp(distance, self.distance, self.latitude)

    def between(self, start: float, stop: float) -> shapely.LineString:
        inside = self.distance[(self.distance > start) & (self.distance < stop)]
        return line_through(*self.at(np.array([start, *inside, stop])))

    def reversed(self) -> "Course":
        return Course(self.longitude[::-1], self.latitude[::-1])


def read_centreline(path: Path, cloud: PixelCloud, width: float | None = None) -> RiverPriors:
    """Nodes of 200 m and reaches of about 10 km along each line, which flows the way that the cloud's water falls."""
    path, notices = Path(path), []
    if width is None:
        width = DEFAULT_WIDTH
        message = f"No --width was given: where the pixels show no channel, {width:.0f} m is assumed."
        notices.append(Notice("default_width", message, "note"))
    if not _WIDTHS[0] <= width <= _WIDTHS[1]:
        raise SwotError(f"A river width of {width:g} is not possible. Give metres, from {_WIDTHS[0]} to {_WIDTHS[1]}.")
    drawn = read_courses(path)
    area = cloud.box.widened(MARGIN) if cloud.box else None
    near = {number: course for number, course in enumerate(drawn) if area and _crosses(course, area)}
    rises = _rises(list(near.values()), cloud, width)
    # Ids grow upstream, so a course is turned to start at its lower end.
    courses = {
        n: course if rise > 0 else course.reversed() for (n, course), rise in zip(near.items(), rises, strict=True)
    }
    if cloud.box and not any(_crosses(course, cloud.box) for course in near.values()):
        covered = Box.around(*np.hstack([(course.longitude, course.latitude) for course in drawn]))
        message = f"{path.name} has no line under the cloud: {cloud.box} was searched, and the file covers {covered}."
        notices.append(Notice("no_reach_in_area", message, "grave"))
    else:
        notices += _direction_notices(rises, cloud)
    return replace(build_rivers(_records(courses, width)), notices=tuple(notices), widths_guessed=True)


def read_courses(path: Path) -> list[Course]:
    """Every line of every layer; those that meet end to end are joined."""
    layers = list_layers(path, "a centreline", _GIVE_A_LINE)
    shapes = np.concatenate([read_layer(path, layer).geometry.to_numpy() for layer in layers])
    parts = shapely.get_parts(shapely.get_parts(shapes))
    lines = parts[(shapely.get_dimensions(parts) == 1) & (shapely.length(parts) > 0)]
    if not len(lines):
        held = f"{parts[0].geom_type} features but no line of any length" if len(parts) else "no feature"
        raise FileError(path, f"it holds {held}", _GIVE_A_LINE)
    lines = pd.unique(np.array([line_through(*shapely.get_coordinates(line).T) for line in lines]))
    merged = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines)))
    if len(merged) > _MOST_LINES:
        raise FileError(path, f"it holds {len(merged):,} separate lines", "Keep only the rivers of interest")
    # Short segments, so that interpolating in degrees keeps to the measured distances.
    return [Course(*shapely.get_coordinates(line).T) for line in shapely.segmentize(merged, 0.01)]


def _crosses(course: Course, box: Box) -> bool:
    longitude, latitude = course.at(course.edges)
    return bool(box.meets(longitude, latitude, longitude, latitude).any())


def _rises(courses: list[Course], cloud: PixelCloud, width: float) -> np.ndarray:
    """How steeply the water rises along each course as drawn, in m/m; NaN where it neither clearly rises nor falls."""
    rises = np.full(len(courses), np.nan)
    if not courses:
        return rises
    nodes = np.concatenate([to_cartesian(*course.at(course.middles)) for course in courses])
    water = np.flatnonzero(cloud.of_class(_DETECTED_WATER))
    points = to_cartesian(cloud["longitude"][water], cloud["latitude"][water])
    gap, node = KDTree(nodes).query(points, distance_upper_bound=np.hypot(width, NODE_LENGTH) / 2)
    close = np.isfinite(gap)
    heights = Groups.from_labels(node[close], len(nodes)).median(pixel_heights(cloud).wse[water[close]])
    ends = np.cumsum([len(course.middles) for course in courses])
    for number, (course, own) in enumerate(zip(courses, np.split(heights, ends[:-1]), strict=True)):
        seen = np.flatnonzero(np.isfinite(own))
        if len(seen) >= _FEWEST_HEIGHTS:
            seen = seen[:: len(seen) // _MOST_HEIGHTS + 1]
            fit = theilslopes(own[seen], course.middles[seen])
            rises[number] = fit.slope if fit.low_slope * fit.high_slope > 0 else np.nan
    return rises


def _direction_notices(rises: np.ndarray, cloud: PixelCloud) -> list[Notice]:
    notices, known = [], rises[~np.isnan(rises)]
    if len(known):
        found = f"{(known < 0).sum()} lines flow as they were drawn, and {(known > 0).sum()} the other way"
        if len(rises) == 1:
            way = "as it was drawn" if known[0] < 0 else "against the way it was drawn"
            found = f"the centreline flows {way}, falling {abs(known[0]) * 1000:.2f} m/km"
        if cloud.datum == "ellipsoid" and np.abs(known).min() < _GEOID_SLOPE:
            found += ". With no geoid, so gentle a fall may be the geoid's own"
        notices.append(Notice("flow_direction", f"Flow direction is from the cloud's heights: {found}.", "note"))
    if unknown := len(rises) - len(known):
        which = "the centreline" if len(rises) == 1 else f"{unknown} of {len(rises)} lines"
        message = f"The heights show no clear fall along {which}: flow is assumed to follow the way it was drawn."
        notices.append(Notice("flow_direction_assumed", message))
    return notices


def _records(courses: dict[int, Course], width: float) -> RiverRecords:
    """Cut each course, which starts downstream, into reaches. `dist_out` is counted from that end."""
    nodes, reaches, lines = [], [], {}
    for number, course in courses.items():
        middles, edges = course.middles, course.edges
        longitude, latitude = course.at(middles)
        for count, own in enumerate(
            np.array_split(range(len(middles)), max(round(len(middles) / _NODES_PER_REACH), 1))
        ):
            stem = (_FIRST_BASIN + number) * 10_000 + count + 1
            reach_id, start, stop = stem * 10 + 1, edges[own[0]], edges[own[-1] + 1]
            lines[reach_id] = course.between(start, stop)
            reaches.append((reach_id, *course.at((start + stop) / 2), stop - start, stop))
            for place, node in enumerate(own, 1):
                node_id = (stem * 1000 + place) * 10 + 1
                nodes.append((node_id, reach_id, longitude[node], latitude[node], edges[1], edges[node + 1]))
    columns = ["reach_id", "longitude", "latitude", "length", "dist_out"]
    upstream, downstream = _neighbours(lines)
    return RiverRecords(
        pd.DataFrame(nodes, columns=["node_id", *columns]).assign(width=width, max_width=width),
        pd.DataFrame(reaches, columns=columns).assign(width=width, max_width=width),
        lines,
        upstream,
        downstream,
    )


def _neighbours(lines: dict[int, shapely.LineString]) -> tuple[np.ndarray, np.ndarray]:
    """A reach is upstream of another if it starts within half a node of where that one ends."""
    upstream, downstream = np.zeros((2, len(lines), NEIGHBOUR_SLOTS), np.int64)
    if lines:
        ids = np.array(list(lines))
        lower, upper = (
            KDTree(to_cartesian(*np.array([line.coords[end] for line in lines.values()]).T)) for end in (0, -1)
        )
        for slots, here, there in ((upstream, upper, lower), (downstream, lower, upper)):
            for row, found in enumerate(here.query_ball_tree(there, NODE_LENGTH / 2)):
                others = sorted(set(found) - {row})[:NEIGHBOUR_SLOTS]
                slots[row, : len(others)] = ids[others]
    return upstream, downstream
