"""Reads a user's own file of river lines as river priors, for rivers that SWORD lacks or misplaces.

`rivers.network` does the geometry: it finds which way each line flows, and cuts it into nodes and reaches.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from swot_pipeline.errors import FileError, Notice, SwotError
from swot_pipeline.io.formats.vector import list_layers, read_layer
from swot_pipeline.io.priors.sword import MARGIN, build_rivers
from swot_pipeline.io.priors.sword_formats import RiverRecords
from swot_pipeline.model.cloud import Box, PixelCloud
from swot_pipeline.model.priors import RiverPriors
from swot_pipeline.rivers.network.courses import Course, cut_into_reaches, touching_reaches
from swot_pipeline.rivers.network.flow_direction import orient_courses
from swot_pipeline.rivers.network.geometry import line_through

DEFAULT_WIDTH = 200.0
"""The river's width in metres, where the user gives none."""

_NARROWEST = 1
_WIDEST = 50_000
"""Metres. A width outside these two is a mistake, perhaps of units."""
_MOST_LINES = 10_000
"""Each line becomes a basin, and the made-up ids have room for this many."""
_LONGEST_SEGMENT = 0.01
"""Degrees. Along a segment this short, interpolating in degrees keeps to the measured distances."""
_GIVE_A_LINE = "Give a file of lines, such as a GeoPackage, shapefile, GeoJSON or KML"


def read_centreline(path: Path, cloud: PixelCloud, width: float | None = None) -> RiverPriors:
    """Nodes of 200 m and reaches of about 10 km along each line near the cloud. `width` is in metres."""
    path = Path(path)
    notices = []
    if width is None:
        width = DEFAULT_WIDTH
        message = f"No --width was given: where the pixels show no channel, {width:.0f} m is assumed."
        notices.append(Notice("default_width", message, "note"))
    if not _NARROWEST <= width <= _WIDEST:
        raise SwotError(f"A river width of {width:g} is not possible. Give metres, from {_NARROWEST} to {_WIDEST}.")

    drawn = read_courses(path)
    # A course keeps its number in the whole file, so that its ids are the same under every cloud.
    near = {}
    if cloud.box:
        searched = cloud.box.widened(MARGIN)
        for number, course in enumerate(drawn):
            if course.crosses(searched):
                near[number] = course

    oriented = orient_courses(near, cloud, width)
    if cloud.box and not any(course.crosses(cloud.box) for course in near.values()):
        notices.append(_no_line_notice(path, drawn, cloud.box))
    else:
        notices += oriented.notices

    tables = cut_into_reaches(oriented.courses, width)
    neighbours = touching_reaches(tables.lines)
    records = RiverRecords(
        nodes=tables.nodes,
        reaches=tables.reaches,
        lines=dict(tables.lines),
        upstream=neighbours.upstream,
        downstream=neighbours.downstream,
    )
    return replace(
        build_rivers(records),
        notices=tuple(notices),
        widths_guessed=True,
    )


def read_courses(path: Path) -> list[Course]:
    """Every line of every layer. Lines that meet end to end are joined."""
    distinct_lines = pd.unique(np.array(_read_lines(path)))
    merged = shapely.line_merge(shapely.multilinestrings(distinct_lines))
    lines = shapely.get_parts(merged)
    if len(lines) > _MOST_LINES:
        cause = f"it holds {len(lines):,} separate lines"
        raise FileError(path, cause, "Keep only the rivers of interest")
    courses = []
    for line in shapely.segmentize(lines, _LONGEST_SEGMENT):
        longitude, latitude = shapely.get_coordinates(line).T
        courses.append(Course(longitude, latitude))
    return courses


def _read_lines(path: Path) -> list[shapely.LineString]:
    """The lines as they were drawn, at least one. Points and polygons are passed over."""
    layers = list_layers(path, "a centreline", _GIVE_A_LINE)
    shapes = [read_layer(path, layer).geometry.to_numpy() for layer in layers]
    # Twice, because a collection may hold multi-lines.
    parts = shapely.get_parts(np.concatenate(shapes))
    parts = shapely.get_parts(parts)
    is_line = shapely.get_dimensions(parts) == 1
    has_length = shapely.length(parts) > 0

    lines = []
    for line in parts[is_line & has_length]:
        longitude, latitude = shapely.get_coordinates(line).T
        lines.append(line_through(longitude, latitude))
    if not lines:
        held = f"{parts[0].geom_type} features but no line of any length" if len(parts) else "no feature"
        raise FileError(path, f"it holds {held}", _GIVE_A_LINE)
    return lines


def _no_line_notice(path: Path, drawn: list[Course], searched: Box) -> Notice:
    longitude = np.concatenate([course.longitude for course in drawn])
    latitude = np.concatenate([course.latitude for course in drawn])
    covered = Box.around(longitude, latitude)
    message = f"{path.name} has no line under the cloud: {searched} was searched, and the file covers {covered}."
    return Notice("no_reach_in_area", message, "grave")
