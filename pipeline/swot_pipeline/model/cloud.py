"""The pixel cloud as the stages see it, whatever file it came from.

SWOT's radar images a swath on each side of its ground track. The mission places each pixel of that image on the Earth,
classes it as land or water, and publishes the list as a pixel cloud (PIXC). One file, a tile, covers about 64 km of
one side. A pass is half an orbit, and a cycle is the 21 days after which the passes repeat.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntFlag
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np

from swot_pipeline.errors import Notice
from swot_pipeline.model.variables import QUALITY_WORDS, check_variable

CLASS_NAMES = {
    1: "land",
    2: "land near water",
    3: "water near land",
    4: "open water",
    5: "dark water",
    6: "low-coherence water near land",
    7: "low-coherence open water",
}
"""The values of `classification`. Dark water is so calm that it mirrors the pulse away, and is known only from a map.
Low coherence means that the two antennas' echoes agree poorly, so that the height is noisy."""
LAND = 1
LAND_NEAR_WATER = 2
OPEN_WATER = 4
DARK_WATER = 5
CORNERS = ("inner_first", "inner_last", "outer_last", "outer_first")
"""A tile's corners, as its attributes name them. Inner is nearer the ground track, and first is earlier in time."""

FLAG_FILL = 0xFFFFFFFF
"""A quality word with no value. It counts as bad, and sets no single bit."""


@dataclass(frozen=True, eq=False)
class PixelCloud:
    """The pixels of one pass, without land and without those that have no position or height.

    `cloud["height"]` is an array with one value for each pixel. `model.variables` declares every name, with its unit
    and meaning. Floats keep the width that they were stored in, missing is NaN, and quality words are uint32.

    These variables are always present:

    - `longitude`, `latitude` and `height`;
    - `classification` (uint8), `water_frac` and `pixel_area`, which the reader derives if the file lacks them;
    - `row` and `column` (int32), the pixel's cell on the grid;
    - `tile` (uint16) and `pixc_index` (int32), which lead back to the point in its file.

    Ask `has` before using any other. One that the file lacks, or that is fill throughout, is absent. `tvp_index` comes
    with a trajectory, and `damage` only if some value was replaced on reading.

    Pixels are sorted by `row`, then `column`, so that the order of the file changes no result.
    """

    variables: Mapping[str, np.ndarray]
    shape: tuple[int, int]
    """Rows and columns of the grid. Consecutive tiles continue one another on it, and empty lines part the rest."""
    grid: Literal["slant", "ground"]
    """The slant plane is the radar's own image, azimuth × range, with at most one pixel in a cell. A file with no radar
    indices is put on a ground grid, north × east, where a cell may hold several."""
    tiles: tuple["Tile", ...]
    box: "Box | None"
    """The area to look for priors in: the pixels, land included, and the tiles' corners. None if there is neither."""
    cell_size: float | None = None
    """Side of a ground-grid cell, in metres."""
    trajectory: "Trajectory | None" = None
    wavelength: float | None = None
    """The radar's wavelength, in metres."""
    derived: frozenset[str] = frozenset()
    """The variables that the file lacked, and that the reader worked out instead."""
    dropped: Mapping[str, int] = field(default_factory=dict)
    """How many points were left out on reading, by reason."""
    notices: tuple[Notice, ...] = ()

    def __len__(self) -> int:
        return len(self.variables["height"])

    def __getitem__(self, name: str) -> np.ndarray:
        check_variable(name)
        return self.variables[name]

    def has(self, *names: str) -> bool:
        """Whether the cloud holds all of these variables. A name that is not declared raises `KeyError`."""
        # Every name is checked first, so that an absent variable cannot hide a misspelt one after it.
        for name in names:
            check_variable(name)
        return all(name in self.variables for name in names)

    @property
    def datum(self) -> Literal["geoid", "ellipsoid"]:
        """What water surface elevations are measured from."""
        return "geoid" if self.has("geoid") else "ellipsoid"

    @cached_property
    def classes(self) -> frozenset[int]:
        """The classes that at least one pixel has."""
        pixels_per_class = np.bincount(self["classification"])
        return frozenset(np.flatnonzero(pixels_per_class).tolist())

    def radar_index(self, pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """The azimuth and range index of these pixels, as their own tiles number them. None on a ground grid."""
        if self.grid != "slant":
            return None
        tile_origins = np.array([tile.origin for tile in self.tiles], np.int32)
        origin = tile_origins[self["tile"][pixels]]
        azimuth_index = self["row"][pixels] - origin[:, 0]
        range_index = self["column"][pixels] - origin[:, 1]
        return azimuth_index, range_index

    def of_class(self, classes: tuple[int, ...]) -> np.ndarray:
        """Which pixels are of these classes."""
        # Looking each pixel up in a table of every possible byte is faster than np.isin.
        wanted = np.zeros(256, bool)
        wanted[list(classes)] = True
        return wanted[self["classification"]]

    def flagged(self, word: str, mask: int) -> np.ndarray:
        """Which pixels have a bit of `mask` set in a quality word. Where the word is absent or fill, no bit is set."""
        if word not in QUALITY_WORDS:
            raise KeyError(f"{word!r} is not a quality word. They are {', '.join(QUALITY_WORDS)}.")
        if not self.has(word) or not mask:
            return np.zeros(len(self), bool)
        words = self[word]
        has_bit = (words & np.uint32(mask)) != 0
        # The fill has all its bits set, and would otherwise match every mask.
        return has_bit & (words != FLAG_FILL)


@dataclass(frozen=True, eq=False)
class Tile:
    """One input file. What the file does not say is None."""

    path: Path
    points: int
    """Points in the file, land included."""
    cycle: int | None = None
    pass_number: int | None = None
    number: int | None = None
    """The tile's number along its pass."""
    side: Literal["L", "R"] | None = None
    """Left or right of the ground track, looking in the direction of flight."""
    corners: np.ndarray | None = None
    """Longitude and latitude, shaped (4, 2), in the order of `CORNERS`."""
    attributes: Mapping[str, object] = field(default_factory=dict)
    """The file's global and `pixel_cloud` attributes, as stored."""
    origin: tuple[int, int] = (0, 0)
    """The cell of the cloud's grid that has azimuth and range index 0 in this tile."""

    @property
    def simulated(self) -> bool:
        """Whether the file's title says that it is simulated, and so is no measurement."""
        title = str(self.attributes.get("title"))
        return title.startswith("Simulated")


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Where the satellite was: the records of a PIXC's `tvp` group (time-varying parameters), in time order.

    Vectors are Earth-fixed, shaped (records, 3), in metres and m/s.
    """

    time: np.ndarray
    time_tai: np.ndarray
    position: np.ndarray
    velocity: np.ndarray
    plus_antenna: np.ndarray | None
    """The position of the +y antenna, at one end of the boom. The −y antenna is at the other."""
    minus_antenna: np.ndarray | None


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
        west = float(longitude.min())
        east = float(longitude.max())
        if east - west > 180 or west < -180 or west >= 180:
            # The points straddle 180°, or are counted from 0 to 360. Offsets from one of them have no jump.
            offset = wrap(longitude - longitude[0])
            west = float(wrap(longitude[0] + offset.min()))
            east = west + float(offset.max() - offset.min())
        south = float(latitude.min())
        north = float(latitude.max())
        return cls(west=west, south=south, east=east, north=north)

    def widened(self, degrees: float) -> "Box":
        """The box with a margin on every side."""
        west = float(wrap(np.float64(self.west - degrees)))
        return Box(
            west=west,
            south=self.south - degrees,
            # From the new west, which may have gone round to the other side of 180°.
            east=west + self.east - self.west + 2 * degrees,
            north=self.north + degrees,
        )

    def meets(self, west: np.ndarray, south: np.ndarray, east: np.ndarray, north: np.ndarray) -> np.ndarray:
        """Which of these extents touch this one, whichever turn of the globe their longitudes are counted in.

        >>> Box(179, 0, 181, 1).meets(np.array([-179.5, 0.0]), np.zeros(2), np.array([-179.4, 0.1]), np.ones(2))
        array([ True, False])
        """
        # Two intervals overlap if their middles are no further apart than their half-widths together.
        middle_offset = (west + east - self.west - self.east) / 2
        half_widths = (east - west + self.east - self.west) / 2
        meets_in_longitude = np.abs(wrap(middle_offset)) <= half_widths
        meets_in_latitude = (south <= self.north) & (north >= self.south)
        return meets_in_longitude & meets_in_latitude

    def __str__(self) -> str:
        east = self.east - 360 if self.east > 180 else self.east
        return f"{self.west:.2f} to {east:.2f}° E, {self.south:.2f} to {self.north:.2f}° N"


def wrap(longitude: np.ndarray | np.floating) -> np.ndarray:
    """Longitudes, or their differences, in [−180, 180). Those already there keep every bit.

    >>> wrap(np.array([10.0, 190.0]))
    array([  10., -170.])
    """
    # The usual (x + 180) % 360 - 180 would round every longitude, even those that need no change.
    turns = np.floor((longitude + 180) / 360)
    return np.asarray(longitude - 360 * turns)
