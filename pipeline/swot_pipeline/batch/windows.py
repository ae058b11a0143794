"""Windows on a long pass: a core of consecutive tile numbers, both sides, and enough margin to see its water whole."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from swot_pipeline.cloud import Tile
from swot_pipeline.io.seams import declared_size
from swot_pipeline.lakes.polygons import unwrap

MAX_POINTS = 24_000_000
"""In a core, land included: about four real tiles."""
LONGEST_LAKE = 5
"""Tiles along track, as the mission's MAX_NB_TILES_FULL_AZ. It is also the widest margin."""

_NEAR = 0.003
"""Degrees, up to 330 m: water may be placed this far from the footprint of the tile that saw it."""
_NOWHERE = 10**6


@dataclass(frozen=True, eq=False)
class Spans:
    """The first and last tile number of each of some things. `first` exceeds `last` for one in no tile."""

    first: np.ndarray
    last: np.ndarray

    @classmethod
    def of(cls, count: int, owner: np.ndarray, first: np.ndarray, last: np.ndarray) -> "Spans":
        """Each owner's span, from those of its parts."""
        spans = cls(np.full(count, _NOWHERE), np.full(count, -_NOWHERE))
        np.minimum.at(spans.first, owner, first)
        np.maximum.at(spans.last, owner, last)
        return spans

    def meet(self, core: range) -> np.ndarray:
        return (self.first < core.stop) & (self.last >= core.start)


def plan_cores(tiles: Sequence[Tile], max_points: int) -> list[range]:
    """Runs of tile numbers within the budget, at least one number each. None if the pass is to be held whole."""
    if any(None in (tile.number, tile.side) or tile.corners is None or not all(declared_size(tile)) for tile in tiles):
        return []
    numbers, place = np.unique(tile_numbers(tiles), return_inverse=True)
    cores: list[range] = []
    held = 0
    for number, points in zip(numbers.tolist(), np.bincount(place, [tile.points for tile in tiles]), strict=True):
        if cores and held + points <= max_points:
            cores[-1], held = range(cores[-1].start, number + 1), held + points
        else:
            cores.append(range(number, number + 1))
            held = points
    # With its margins, the middle window of three numbers would hold them all.
    return cores if len(cores) > 1 and len(numbers) > 3 else []


def tile_numbers(tiles: Sequence[Tile]) -> np.ndarray:
    return np.array([tile.number for tile in tiles], np.int32)


def spans_under(shapes: np.ndarray, tiles: Sequence[Tile], middle: float) -> Spans:
    """The tiles that each shape lies under. Longitudes are unwrapped about `middle`."""
    corners = np.array([tile.corners for tile in tiles])
    # Each footprint is kept in one piece, even on the far side of the globe.
    start = unwrap(corners[:, 0, 0], middle)[:, None]
    corners[..., 0] = start + (corners[..., 0] - start + 180) % 360 - 180
    footprints = shapely.convex_hull(shapely.multipoints(corners))
    tile, shape = shapely.STRtree(shapes).query(footprints, "dwithin", _NEAR)
    number = tile_numbers(tiles)[tile]
    return Spans.of(len(shapes), shape, number, number)
