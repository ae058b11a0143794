"""From longitude and latitude to the plane of the maps, which is Web Mercator.

Web Mercator is the projection of online basemaps. Its unit, the *map metre*, is a true metre at the equator and less
ground towards the poles. Ours differs in one way: x goes on past 180°, so that a scene across that line is in one
piece. For that the projection must know roughly where the scene is, which it learns from an *anchor*.
"""

from functools import cached_property, partial
from typing import Any

import numpy as np
import shapely

from swot_pipeline.interface.stages import (
    SEMI_MAJOR,
    NodeFrames,
    PixelCloud,
    RiverPriors,
    east_north,
    middle_longitude,
    unwrap,
)

Anchor = PixelCloud | RiverPriors
"""The scene's cloud or, for a pass that has no pixels, its river priors. Use one anchor for all layers of a map."""

METRES_PER_DEGREE = float(np.radians(SEMI_MAJOR))
"""Map metres in a degree of longitude."""
_POLAR_LIMIT = 89.0
"""Degrees. The poles themselves are infinitely far away on the map."""
_CORNERS = np.array([(1, 1), (1, -1), (-1, -1), (-1, 1)])
"""The corners of a box in order, as multiples of its two half sides."""
_FAR = 500_000
"""Map metres: further from a node than any of its limits."""


def project(anchor: Anchor, longitude: Any, latitude: Any) -> tuple[np.ndarray, np.ndarray]:
    """The x and y, in map metres, of positions in degrees."""
    longitude = np.asarray(longitude, float)
    longitude = unwrap(longitude, _middle_longitude(anchor))
    x = METRES_PER_DEGREE * longitude

    latitude = np.asarray(latitude, float)
    latitude = np.clip(latitude, -_POLAR_LIMIT, _POLAR_LIMIT)
    tangent = np.tan(np.radians(latitude))
    y = SEMI_MAJOR * np.arcsinh(tangent)
    return x, y


def project_pixels(cloud: PixelCloud, pixels: Any) -> tuple[np.ndarray, np.ndarray]:
    """The x and y of some of a cloud's pixels, where the file puts them."""
    longitude = cloud["longitude"][pixels]
    latitude = cloud["latitude"][pixels]
    return project(cloud, longitude, latitude)


def project_nodes(anchor: Anchor, priors: RiverPriors) -> np.ndarray:
    """A row of x and y for each prior node."""
    nodes = priors.nodes
    x, y = project(anchor, nodes["longitude"], nodes["latitude"])
    return np.column_stack([x, y])


def project_shapes(anchor: Anchor, shapes: np.ndarray) -> np.ndarray:
    """Shapely geometries, from degrees to map metres."""
    return shapely.transform(shapes, partial(project, anchor), interleaved=False)


def stretch(latitude: Any) -> np.ndarray:
    """Map metres for each metre on the ground.

    >>> float(stretch(60).round(3))
    2.0
    """
    return 1 / np.cos(np.radians(latitude))


def _middle_longitude(anchor: Anchor) -> float:
    if isinstance(anchor, PixelCloud):
        return middle_longitude(anchor)
    # Any node will do, since all the others lie well within 180° of it. A table may give no positions at all.
    longitudes = anchor.nodes["longitude"].dropna()
    if longitudes.empty:
        return 0.0
    return float(longitudes.iloc[0])


class NodeGround:
    """The ground from which nodes can take pixels, as shapes on the map (RiverSP ATBD §3.1.2.4).

    A pixel can go only to its nearest node, and only if it lies within that node's limits along and across the river.
    So a node's ground is the overlap of two shapes: its Voronoi cell, which is all the ground nearer to it than to any
    other node, and a box that is turned with the river.
    """

    def __init__(self, cloud: PixelCloud, priors: RiverPriors) -> None:
        self._longitude = priors.nodes["longitude"].to_numpy()
        self._latitude = priors.nodes["latitude"].to_numpy()
        self.points = project_nodes(cloud, priors)
        """A row of x and y for each prior node."""

    def within(
        self, frames: NodeFrames, nodes: slice, along: np.ndarray, across: np.ndarray
    ) -> shapely.Geometry | None:
        """The ground of these nodes together, or None if one of them has no limit.

        `along` and `across` are the limits in metres, either way from the node, for every node of the priors.
        """
        limited = np.isfinite(along[nodes] + across[nodes])
        if not limited.all():
            return None
        boxes = self._boxes(frames, nodes, along, across)
        pieces = shapely.intersection(boxes, self._voronoi_cells[nodes])
        ground = shapely.union_all(pieces)
        # A metre's buffer closes the hairline seams between neighbouring cells.
        return ground.buffer(1, join_style="mitre")

    def _boxes(self, frames: NodeFrames, nodes: slice, along: np.ndarray, across: np.ndarray) -> np.ndarray:
        # A node's axes are vectors in Earth-centred space, and so are the half sides of its box.
        half_length = frames.upstream * along[:, None]
        half_width = frames.rightward * across[:, None]
        half_sides = np.stack([half_length, half_width], axis=1)[nodes]

        # Their parts to the east and the north, once stretched, are offsets on the map.
        latitude = self._latitude[nodes]
        east, north = east_north(self._longitude[nodes], latitude)
        scale = stretch(latitude)[:, None, None]
        to_map = np.stack([east, north], axis=1) * scale
        offsets = _CORNERS @ half_sides @ to_map.transpose(0, 2, 1)
        return shapely.polygons(self.points[nodes, None] + offsets)

    @cached_property
    def _voronoi_cells(self) -> np.ndarray:
        """A polygon for each node."""
        # Shapely refuses repeated points, so nodes at one place share a cell.
        places, place_of_node = np.unique(self.points, axis=0, return_inverse=True)
        left, bottom = places.min(axis=0) - _FAR
        right, top = places.max(axis=0) + _FAR
        everywhere = shapely.box(left, bottom, right, top)
        if len(places) == 1:
            return np.full(len(place_of_node), everywhere)

        diagram = shapely.voronoi_polygons(
            shapely.multipoints(places),
            extend_to=everywhere,
            ordered=True,
        )
        cells = shapely.make_valid(shapely.get_parts(diagram))
        return cells[place_of_node.ravel()]
