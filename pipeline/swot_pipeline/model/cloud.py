"""The pixel cloud as the stages see it, whatever file it came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntFlag
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np

from swot_pipeline.errors import Notice

CLASS_NAMES = {
    1: "land",
    2: "land near water",
    3: "water near land",
    4: "open water",
    5: "dark water",
    6: "low-coherence water near land",
    7: "low-coherence open water",
}
LAND = 1
LAND_NEAR_WATER = 2
OPEN_WATER = 4
DARK_WATER = 5
CORNERS = ("inner_first", "inner_last", "outer_last", "outer_first")
"""A tile's, as its attributes name them and in the order of `Tile.corners`."""

FLAG_FILL = 0xFFFFFFFF
"""A quality word with no value. It counts as bad, and sets no single bit."""


class Damage(IntFlag):
    """What a pixel's missing or impossible values would have spoilt, had they not been replaced on reading."""

    NOTHING = 0
    HEIGHT = 1
    AREA = 2


@dataclass(frozen=True)
class Box:
    """An extent in degrees. Across 180°, `west` is in [−180, 180) and `east` exceeds 180."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def around(cls, longitude: np.ndarray, latitude: np.ndarray) -> "Box":
        """The extent of some points, at least one, that span under 180° of longitude.

        >>> Box.around(np.array([179.5, -179.0]), np.array([1.0, 2.0]))
        Box(west=179.5, south=1.0, east=181.0, north=2.0)
        """
        west, east = float(longitude.min()), float(longitude.max())
        if east - west > 180 or west < -180 or west >= 180:
            offset = wrap(longitude - longitude[0])
            west = float(wrap(longitude[0] + offset.min()))
            east = west + float(offset.max() - offset.min())
        return cls(west, float(latitude.min()), east, float(latitude.max()))

    def widened(self, degrees: float) -> "Box":
        west = float(wrap(np.float64(self.west - degrees)))
        return Box(west, self.south - degrees, west + self.east - self.west + 2 * degrees, self.north + degrees)

    def meets(self, west: np.ndarray, south: np.ndarray, east: np.ndarray, north: np.ndarray) -> np.ndarray:
        """Which of these extents touch this one, whichever turn of the globe their longitudes are counted in.

        >>> Box(179, 0, 181, 1).meets(np.array([-179.5, 0.0]), np.zeros(2), np.array([-179.4, 0.1]), np.ones(2))
        array([ True, False])
        """
        apart = np.abs(wrap((west + east - self.west - self.east) / 2))
        return (apart <= (east - west + self.east - self.west) / 2) & (south <= self.north) & (north >= self.south)

    def __str__(self) -> str:
        east = self.east - 360 if self.east > 180 else self.east
        return f"{self.west:.2f} to {east:.2f}° E, {self.south:.2f} to {self.north:.2f}° N"


def wrap(longitude: np.ndarray | np.floating) -> np.ndarray:
    """Longitudes, or their differences, in [−180, 180). Those already there keep every bit."""
    return np.asarray(longitude - 360 * np.floor((longitude + 180) / 360))


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The `tvp` records, in time order. Vectors are Earth-fixed, shaped (records, 3), in metres and m/s."""

    time: np.ndarray
    time_tai: np.ndarray
    position: np.ndarray
    velocity: np.ndarray
    plus_antenna: np.ndarray | None
    minus_antenna: np.ndarray | None


@dataclass(frozen=True, eq=False)
class Tile:
    """One input file. What the file does not say is None."""

    path: Path
    points: int
    """Points in the file, land included."""
    cycle: int | None = None
    pass_number: int | None = None
    number: int | None = None
    side: Literal["L", "R"] | None = None
    corners: np.ndarray | None = None
    """Longitude and latitude, shaped (4, 2): inner first, inner last, outer last, outer first."""
    attributes: Mapping[str, object] = field(default_factory=dict)
    """The file's global and `pixel_cloud` attributes, as stored."""
    origin: tuple[int, int] = (0, 0)
    """The cell of the cloud's grid that has azimuth and range index 0 in this tile."""

    @property
    def simulated(self) -> bool:
        """Whether the file's title says that it is no measurement."""
        return str(self.attributes.get("title")).startswith("Simulated")


@dataclass(frozen=True, eq=False)
class PixelCloud:
    """The pixels of one pass, without land and without those that have no position or height.

    Pixels are sorted by `row`, then `column`, so that the order of the file changes no result. Variables keep their
    PIXC names and stored float width; missing is NaN; quality words are uint32. Always present:

    - `longitude` (in [−180, 180)), `latitude`, `height`, `classification` (uint8), `water_frac`, `pixel_area`.
      Where the file lacks one of the last three the reader derives it, and names it in `derived`;
    - `row`, `column` (int32): the cell on a grid of `shape`. On the slant plane the grid is azimuth × range with at
      most one pixel a cell; on a ground grid it is north × east, and a cell may hold several. Consecutive tiles
      continue one another on the grid, and empty lines part the rest;
    - `tile` (uint16, index into `tiles`) and `pixc_index` (int32, the point's place in that file).

    Present with a trajectory: `tvp_index` (int32), the record nearest in time, or −1. The interferogram is
    `interferogram_real` and `interferogram_imag`. `at_edge` (bool) marks pixels where the data stop: a granule's
    first or last valid range bin or line, or the cut of an extract. `edge_unknown` (bool) marks those where the file
    cannot tell. `outside_window` (bool) marks those beyond their line's valid range bins.
    `damage` (uint8, bits of `Damage`) is present if any value was replaced on reading.
    `lost_beside` (uint16) counts the points next to a pixel that may have been water, but could not be used.
    A variable that is absent, or fill throughout, is not in `variables`.
    """

    variables: Mapping[str, np.ndarray]
    shape: tuple[int, int]
    grid: Literal["slant", "ground"]
    tiles: tuple[Tile, ...]
    box: Box | None
    """The area to look for priors in: the pixels, land included, and the tiles' corners. None if there is neither."""
    cell_size: float | None = None
    """Side of a ground-grid cell, in metres."""
    trajectory: Trajectory | None = None
    wavelength: float | None = None
    derived: frozenset[str] = frozenset()
    dropped: Mapping[str, int] = field(default_factory=dict)
    """Points left out on reading, by reason."""
    notices: tuple[Notice, ...] = ()

    def __len__(self) -> int:
        return len(self.variables["height"])

    def __getitem__(self, name: str) -> np.ndarray:
        return self.variables[name]

    def has(self, *names: str) -> bool:
        return all(name in self.variables for name in names)

    @property
    def datum(self) -> Literal["geoid", "ellipsoid"]:
        """What water surface elevations are measured from."""
        return "geoid" if self.has("geoid") else "ellipsoid"

    @cached_property
    def classes(self) -> frozenset[int]:
        """The classes that at least one pixel has."""
        return frozenset(np.flatnonzero(np.bincount(self["classification"])).tolist())

    def radar_index(self, pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """The azimuth and range index of these pixels, as their own tiles number them. None on a ground grid."""
        if self.grid != "slant":
            return None
        origin = np.array([tile.origin for tile in self.tiles], np.int32)[self["tile"][pixels]]
        return self["row"][pixels] - origin[:, 0], self["column"][pixels] - origin[:, 1]

    def of_class(self, classes: tuple[int, ...]) -> np.ndarray:
        """Which pixels are of these classes."""
        wanted = np.zeros(256, bool)
        wanted[list(classes)] = True
        return wanted[self["classification"]]

    def flagged(self, word: str, mask: int) -> np.ndarray:
        """Which pixels have a bit of `mask` set. None has where the word is absent or fill."""
        if not self.has(word) or not mask:
            return np.zeros(len(self), bool)
        return (self[word] & np.uint32(mask) != 0) & (self[word] != FLAG_FILL)
