"""Finds which way a user's river line flows. It may have been drawn from either end, so the water's heights decide."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from swot_pipeline.errors import Notice
from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.numerics.ellipsoid import to_cartesian
from swot_pipeline.numerics.groups import Groups
from swot_pipeline.radar.heights import pixel_heights
from swot_pipeline.rivers.network.courses import Course
from swot_pipeline.rivers.network.geometry import NODE_LENGTH

_DETECTED_WATER = (3, 4, 6, 7)
"""The pixel classes in which the radar saw water. Dark water, class 5, gave no echo to take a height from."""
_FEWEST_HEIGHTS = 5
"""Nodes with a height that a slope needs."""
_MOST_HEIGHTS = 1000
"""The fit compares every pair of heights, so a longer line is thinned to this many."""
_GEOID_SLOPE = 1e-4
"""In m/m. The geoid can slope this much, so a gentler fall of ellipsoid heights may be no fall at all."""


@dataclass(frozen=True, eq=False)
class OrientedCourses:
    """Courses that start at their downstream end, and what the user is told of how that was found."""

    courses: dict[int, Course]
    notices: list[Notice]


def orient_courses(drawn: Mapping[int, Course], cloud: PixelCloud, width: float) -> OrientedCourses:
    """Turn each course to start at its lower end, because ids grow upstream. `width` is the river's, in metres."""
    slopes = _water_slopes(list(drawn.values()), cloud, width)
    courses = {}
    for number, slope in zip(drawn, slopes, strict=True):
        # Where the slope is unknown, the line is taken to be drawn downstream, and so is turned.
        drawn_upstream = slope > 0
        course = drawn[number]
        courses[number] = course if drawn_upstream else course.reversed()
    return OrientedCourses(
        courses=courses,
        notices=_direction_notices(slopes, cloud),
    )


def _water_slopes(courses: Sequence[Course], cloud: PixelCloud, width: float) -> np.ndarray:
    """How steeply the water rises along each course as drawn, in m/m; NaN where it neither clearly rises nor falls."""
    if not courses:
        return np.zeros(0)
    heights = _node_heights(courses, cloud, width)
    slopes = []
    start = 0
    for course in courses:
        distance = course.middles
        stop = start + len(distance)
        slopes.append(_clear_slope(distance, heights[start:stop]))
        start = stop
    return np.array(slopes, np.float64)


def _node_heights(courses: Sequence[Course], cloud: PixelCloud, width: float) -> np.ndarray:
    """The median height of the water around each node, course after course; NaN where there is none."""
    node_positions = []
    for course in courses:
        longitude, latitude = course.at(course.middles)
        node_positions.append(to_cartesian(longitude, latitude))
    nodes = np.concatenate(node_positions)

    water = np.flatnonzero(cloud.of_class(_DETECTED_WATER))
    pixels = to_cartesian(cloud["longitude"][water], cloud["latitude"][water])
    # A node's stretch of river is a rectangle, whose corners are this far from its middle.
    radius = np.hypot(width, NODE_LENGTH) / 2
    distance, nearest_node = KDTree(nodes).query(pixels, distance_upper_bound=radius)
    is_close = np.isfinite(distance)

    by_node = Groups.from_labels(nearest_node[is_close], len(nodes))
    wse = pixel_heights(cloud).wse
    return by_node.median(wse[water[is_close]])


def _clear_slope(distance: np.ndarray, height: np.ndarray) -> float:
    """The slope of height against distance; NaN unless its sign is beyond doubt."""
    # scipy.stats takes half a second to import, and only a centreline needs it.
    from scipy.stats import theilslopes

    seen = np.flatnonzero(np.isfinite(height))
    if len(seen) < _FEWEST_HEIGHTS:
        return np.nan
    stride = len(seen) // _MOST_HEIGHTS + 1
    seen = seen[::stride]
    # The Theil–Sen slope is the median over all pairs, so a few wild heights do not tilt it.
    fit = theilslopes(height[seen], distance[seen])
    interval_excludes_zero = fit.low_slope * fit.high_slope > 0
    return fit.slope if interval_excludes_zero else np.nan


def _direction_notices(slopes: np.ndarray, cloud: PixelCloud) -> list[Notice]:
    notices = []
    known = slopes[~np.isnan(slopes)]
    is_one_line = len(slopes) == 1
    if len(known):
        if is_one_line:
            way = "as it was drawn" if known[0] < 0 else "against the way it was drawn"
            fall = abs(known[0]) * 1000
            found = f"the centreline flows {way}, falling {fall:.2f} m/km"
        else:
            falling = (known < 0).sum()
            rising = (known > 0).sum()
            found = f"{falling} lines flow as they were drawn, and {rising} the other way"
        gentlest = np.abs(known).min()
        if cloud.datum == "ellipsoid" and gentlest < _GEOID_SLOPE:
            found += ". With no geoid, so gentle a fall may be the geoid's own"
        message = f"Flow direction is from the cloud's heights: {found}."
        notices.append(Notice("flow_direction", message, "note"))

    unknown = len(slopes) - len(known)
    if unknown:
        which = "the centreline" if is_one_line else f"{unknown} of {len(slopes)} lines"
        message = f"The heights show no clear fall along {which}: flow is assumed to follow the way it was drawn."
        notices.append(Notice("flow_direction_assumed", message))
    return notices
