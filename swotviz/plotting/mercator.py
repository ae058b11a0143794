"""Web Mercator, continuous around the cloud: past 180°, x simply goes on.

The ground that a reach's nodes can take pixels from, as shapes on the map.
"""

from functools import cached_property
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

METRES_PER_DEGREE = float(np.radians(SEMI_MAJOR))
_POLAR_LIMIT = 89.0
_CORNERS = np.array([(1, 1), (1, -1), (-1, -1), (-1, 1)])
_FAR = 500_000
"""Map metres: beyond any limit."""


def _middle_longitude(anchor: PixelCloud | RiverPriors) -> float:
    if isinstance(anchor, PixelCloud):
        return middle_longitude(anchor)
    longitudes = anchor.nodes["longitude"].dropna()
    return float(longitudes.iloc[0]) if len(longitudes) else 0.0


def project(cloud: PixelCloud | RiverPriors, longitude: Any, latitude: Any) -> tuple[np.ndarray, np.ndarray]:
    longitude = unwrap(np.asarray(longitude, float), _middle_longitude(cloud))
    latitude = np.radians(np.clip(np.asarray(latitude, float), -_POLAR_LIMIT, _POLAR_LIMIT))
    return METRES_PER_DEGREE * longitude, SEMI_MAJOR * np.arcsinh(np.tan(latitude))


def project_shapes(cloud: PixelCloud, shapes: np.ndarray) -> np.ndarray:
    return shapely.transform(shapes, lambda lon, lat: project(cloud, lon, lat), interleaved=False)


def stretch(latitude: Any) -> np.ndarray:
    """Map metres for each metre on the ground."""
    return 1 / np.cos(np.radians(latitude))


class NodeGround:
    def __init__(self, cloud: PixelCloud, priors: RiverPriors) -> None:
        self._longitude, self._latitude = (priors.nodes[name].to_numpy() for name in ("longitude", "latitude"))
        self.points = np.column_stack(project(cloud, self._longitude, self._latitude))

    def within(
        self, frames: NodeFrames, nodes: slice, along: np.ndarray, across: np.ndarray
    ) -> shapely.Geometry | None:
        """Where one of these nodes is the nearest of all, and is within its own distances along and across."""
        if not np.isfinite(along[nodes] + across[nodes]).all():
            return None
        east, north = east_north(self._longitude[nodes], self._latitude[nodes])
        to_map = np.stack([east, north], axis=1) * stretch(self._latitude[nodes])[:, None, None]
        sides = np.stack([frames.upstream * along[:, None], frames.rightward * across[:, None]], axis=1)[nodes]
        boxes = shapely.polygons(self.points[nodes, None] + _CORNERS @ sides @ to_map.transpose(0, 2, 1))
        # A metre's buffer closes the hairline seams between neighbouring cells.
        return shapely.union_all(shapely.intersection(boxes, self._cells[nodes])).buffer(1, join_style="mitre")

    @cached_property
    def _cells(self) -> np.ndarray:
        places, place = np.unique(self.points, axis=0, return_inverse=True)
        everywhere = shapely.box(*(places.min(axis=0) - _FAR), *(places.max(axis=0) + _FAR))
        if len(places) == 1:
            return np.full(len(place), everywhere)
        cells = shapely.voronoi_polygons(shapely.multipoints(places), extend_to=everywhere, ordered=True)
        return shapely.make_valid(shapely.get_parts(cells))[place.ravel()]
