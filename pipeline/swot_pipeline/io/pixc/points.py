"""Takes the usable points of one file, whatever its format: finds its variables, removes fills and drops land.

A format's reader supplies a `Reader`, which gives any variable by its PIXC name, and `select_points` does the rest.
Most of a granule may be land, so the points are chosen first, and each other variable is cut down as it is read.
"""

import re
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from swot_pipeline.errors import FileError, Notice, SwotError, listed
from swot_pipeline.io.formats.cells import is_fill, seconds_of
from swot_pipeline.io.formats.csv_table import ColumnNames, check_names, renamed
from swot_pipeline.io.pixc.checks import (
    distinct,
    overlap_notices,
    position_notices,
    rounding_notices,
    strays,
    words_are_rounded,
)
from swot_pipeline.model.cloud import CLASS_NAMES, FLAG_FILL, LAND, Box, Tile, wrap
from swot_pipeline.model.limits import check_grid
from swot_pipeline.model.points import FilePoints
from swot_pipeline.model.variables import CLASSES, INDICES, MEASURES, POSITION, QUALITY_WORDS, TIMES
from swot_pipeline.radar.damage import count_lost_beside, zero_is_fill

Reader = Callable[[str], np.ndarray | None]
"""Gives a fresh array of a variable for every point of a file, by its PIXC name; None if the file lacks it."""

LABELS = ("cycle_number", "pass_number", "tile_number")
"""A granule has these as attributes. An extract may have them for each point."""
PIXC_FILL_FLOOR = 1e36
"""A float above this is the PIXC's fill, 9.97e36, which extracts often carry undeclared."""
CLASS_FILL = 255
LONGEST_PASS = 3100
"""Seconds from pole to pole."""
PART_THE_PASSES = (
    "Give an extract to swotviz process or app, which part its passes, or choose one with open_scene's pass_index"
)

_NAMES_READ = (*POSITION, *INDICES, *QUALITY_WORDS, *TIMES, *MEASURES, *LABELS, *CLASSES)
# Left out on purpose: `wse` and `elevation`, which are usually above the geoid, and `time`, which may be in any unit.
_OTHER_SPELLINGS = {
    "longitude": ("lon", "long", "lng"),
    "latitude": ("lat",),
    "classification": ("class", "classif"),
    "water_frac": ("water_fraction",),
    "cycle_number": ("cycle_num", "cycle"),
    "pass_number": ("pass_num", "pass"),
    "tile_number": ("tile_num",),
    "interferogram_real": ("interferogram_re", "interferogram_r"),
    "interferogram_imag": ("interferogram_im", "interferogram_i"),
}
_SHAPEFILE_NAME_LENGTH = 10

_SWORD_FILL = -9999
_LOWEST_HEIGHT = -1500
_HIGHEST_HEIGHT = 15000
"""Metres. A height beyond these two is no height at all."""
_INDEX_FILL = 2**31 - 1
_LEAST_INDEX_FILL = 2_100_000_000
"""What a spreadsheet leaves of the fill of a radar index, by rounding it."""
_ROUNDED_FLAG_FILL = 4_290_000_000
"""The same for the fill of a quality word."""


# What a user can tell us about an extract that its own columns do not say


@dataclass(frozen=True)
class ExtractOptions:
    """How to read the files of a cloud."""

    columns: ColumnNames = field(default_factory=dict)
    """The user's columns, under PIXC names; or under `time`, or `wse` for heights that are above the geoid."""
    pass_index: int | None = None
    """Which pass to take from a file that holds several, from 0 in time order."""

    def __post_init__(self) -> None:
        check_names(self.columns, {*_NAMES_READ, *_pixc_names()})
        if "wse" in self.columns and "height" in self.columns:
            raise SwotError("Both wse, above the geoid, and height, above the ellipsoid, were named. Name one.")

    @property
    def above_geoid(self) -> bool:
        """Whether the file's heights have had the geoid taken off already."""
        return "wse" in self.columns

    def names(self, path: Path, stored: Iterable[str]) -> dict[str, str]:
        """The stored name of each PIXC variable. Raises if the file lacks a column that the user named.

        >>> ExtractOptions({"wse": "Level"}).names(Path("a.csv"), ["lon", "height", "level"])
        {'longitude': 'lon', 'height': 'level'}
        """
        stored = list(stored)
        pixc_names = _pixc_names()
        user_columns = {pixc_names.get(name, name): column for name, column in self.columns.items()}
        # Match the names as they would be had the user renamed those columns, then go back to what is stored.
        after_renaming = renamed(path, stored, user_columns)
        found = {}
        for name, spelling in match_names(after_renaming).items():
            place = after_renaming.index(spelling)
            found[name] = stored[place]
        return found


def given_time(time: str | date) -> float:
    """The time that a user gave, in seconds since 2000. One with no zone is in UTC.

    >>> given_time("2000-01-02T01:00+01:00")
    86400.0
    """
    text = str(time)
    try:
        seconds = seconds_of("The time", pd.Series([text])).iloc[0]
    except SwotError:
        seconds = None
    if pd.isna(seconds):
        raise SwotError(f"{text!r} cannot be read as a time. Write it as 2024-01-31T12:00:00Z.")
    return float(seconds)


def _pixc_names() -> dict[str, str]:
    """The PIXC name for each other name under which a user may give a column."""
    names = {"wse": "height", "time": "illumination_time"}
    for name, spellings in _OTHER_SPELLINGS.items():
        names |= dict.fromkeys(spellings, name)
    return names


def match_names(stored: Iterable[str]) -> dict[str, str]:
    """The stored name of each PIXC variable that the processors use.

    >>> match_names(["Lon", "LAT", "pixel_cloud/height", "solid_eart", "mine"])
    {'longitude': 'Lon', 'latitude': 'LAT', 'height': 'pixel_cloud/height', 'solid_earth_tide': 'solid_eart'}
    """
    by_plain_name: dict[str, str] = {}
    for name in stored:
        without_group = name.strip().lower().rsplit("/")[-1]
        plain = re.sub(r"[ -]", "_", without_group)
        by_plain_name.setdefault(plain, name)

    shortened = [name[:_SHAPEFILE_NAME_LENGTH] for name in _NAMES_READ]
    found = {}
    for name, short in zip(_NAMES_READ, shortened, strict=True):
        spellings = [name, *_OTHER_SPELLINGS.get(name, ())]
        # Names that a shapefile cuts alike can be told apart only by their values: see `shortened_names`.
        if shortened.count(short) == 1:
            spellings.append(short)
        for spelling in spellings:
            if spelling in by_plain_name:
                found[name] = by_plain_name[spelling]
                break
    return found


# Choosing the points


def select_points(tile: Tile, read: Reader) -> FilePoints:
    """The file's points that are not land and have a position and a height, with all their variables."""
    for name in ("cycle_number", "pass_number"):
        _require_one_label(tile.path, name, read(name))
    longitude = _as_floats(np.asarray(read("longitude")))
    latitude = _as_floats(np.asarray(read("latitude")))
    height = _as_floats(np.asarray(read("height")))
    notices = position_notices(longitude, latitude)
    longitude = longitude.astype(np.float64, copy=False)
    latitude = latitude.astype(np.float64, copy=False)
    has_position, box = _usable_positions(tile, longitude, latitude)

    classes = _classes(tile.path, read("classification"))
    cells = _radar_cells(read)
    if cells and len(distinct(read("tile_number"))) > 1:
        cells = {}
        message = "The file holds several tiles, each with radar indices of its own: they are not used."
        notices.append(Notice("radar_cells_shared", message))

    # A point that has several faults is counted under the first.
    faults = _faults(classes, has_position, height, cells)
    keep = np.ones(tile.points, bool)
    dropped = {}
    for reason, fault in faults.items():
        dropped[reason] = int(np.count_nonzero(keep & fault))
        keep &= ~fault
    index, on_grid = _in_order(tile.path, np.flatnonzero(keep), cells, (height, longitude, latitude))
    dropped["repeated"] = int(np.count_nonzero(keep)) - len(index)

    # A dropped point that was not land may have been water, which puts the area beside it in doubt.
    lost = ~keep & ~faults.get("land", np.False_)
    variables = {
        "longitude": wrap(longitude[index]),
        "latitude": latitude[index],
        "height": height[index],
        "pixc_index": index.astype(np.int32),
        "lost_beside": count_lost_beside(keep, lost, cells, (longitude, latitude), has_position)[index],
    }
    if classes is not None:
        variables["classification"] = classes[index]
    if on_grid:
        variables["row"] = cells["row"][index]
        variables["column"] = cells["column"][index]
    elif cells:
        message = "Several points share a radar cell, as when tiles are merged in one file: radar indices are not used."
        notices.append(Notice("radar_cells_shared", message))

    # These cover the whole file, and are freed before more is read.
    del longitude, latitude, height, faults, cells
    others, blank = _other_variables(tile.path, read, index, notices)
    variables |= others
    if not on_grid:
        notices += overlap_notices(variables)
    return FilePoints(
        tile=tile,
        variables=variables,
        box=box,
        dropped=dropped,
        notices=tuple(notices),
        blank=blank,
    )


def require_one_pass_in_time(files: str | Path, time: np.ndarray) -> None:
    """Refuse times, in seconds, that span more than a pass can."""
    if not len(time):
        return
    # Unlike max and min, these pass over NaN.
    span = np.fmax.reduce(time) - np.fmin.reduce(time)
    if span > LONGEST_PASS:
        cause = f"its points span {span / 3600:,.1f} hours, so they are of several passes"
        raise FileError(files, cause, PART_THE_PASSES)


def _require_one_label(path: Path, name: str, labels: np.ndarray | None) -> None:
    """Refuse points that differ in their cycle or pass number, as in granules that PixCDust has merged."""
    found = distinct(labels)
    if len(found) > 1:
        written = [f"{label:g}" for label in found]
        cause = f"its points are of several passes: {name} is {listed(written, 4)}"
        raise FileError(path, cause, PART_THE_PASSES)


def _faults(
    classes: np.ndarray | None,
    has_position: np.ndarray,
    height: np.ndarray,
    cells: dict[str, np.ndarray],
) -> dict[str, np.ndarray]:
    """For each reason to drop a point, which points it applies to."""
    faults = {}
    if classes is not None:
        faults["land"] = classes == LAND
        faults["no class"] = classes == 0
    faults["no position"] = ~has_position
    has_height = (height >= _LOWEST_HEIGHT) & (height <= _HIGHEST_HEIGHT)
    faults["no height"] = ~has_height
    if cells:
        faults["no radar index"] = (cells["row"] < 0) | (cells["column"] < 0)
    return faults


def _usable_positions(tile: Tile, longitude: np.ndarray, latitude: np.ndarray) -> tuple[np.ndarray, Box | None]:
    """Which points have a position that can be used, and the extent of those and of the tile."""
    usable = (np.abs(latitude) <= 90) & (np.abs(longitude) <= 360)
    usable &= ~(zero_is_fill(longitude) | zero_is_fill(latitude))
    if not usable.any() and np.isfinite(longitude + latitude).any():
        raise FileError(tile.path, "its positions are not in degrees", "Give WGS84 longitude and latitude")
    longitude = longitude[usable]
    latitude = latitude[usable]
    far = strays(tile, longitude, latitude)
    if far.any():
        usable[usable] = ~far
        longitude = longitude[~far]
        latitude = latitude[~far]
    return usable, _extent(tile, longitude, latitude)


def _extent(tile: Tile, longitude: np.ndarray, latitude: np.ndarray) -> Box | None:
    # The tile's corners count too, so that priors are read for the whole of it, even where it is dry.
    outline = [] if tile.corners is None else tile.corners.tolist()
    if len(longitude):
        box = Box.around(longitude, latitude)
        outline.append([box.west, box.south])
        outline.append([box.east, box.north])
    if not outline:
        return None
    outline_longitude, outline_latitude = np.array(outline).T
    return Box.around(outline_longitude, outline_latitude)


def _classes(path: Path, stored: np.ndarray | None) -> np.ndarray | None:
    """Classes as uint8, 0 where there is none; None if no point has one."""
    if stored is None:
        return None
    known = (stored >= min(CLASS_NAMES)) & (stored <= max(CLASS_NAMES))
    if len(stored) and not known.any():
        is_blank = np.isnan(stored) | (stored == CLASS_FILL)
        if is_blank.all():
            return None
        raise FileError(path, "its classification has none of the PIXC classes 1 to 7", "Correct or remove it")
    return np.where(known, stored, 0).astype(np.uint8)


def _radar_cells(read: Reader) -> dict[str, np.ndarray]:
    """Each point's `row` and `column` in the radar image, −1 where it has none; nothing if the file lacks either."""
    cells = {}
    for name, pixc_name in zip(("row", "column"), INDICES, strict=True):
        stored = read(pixc_name)
        if stored is None:
            return {}
        # The limits are int64 so that they can be compared with a narrow type of integer.
        known = (stored >= 0) & (stored < np.int64(_LEAST_INDEX_FILL))
        if len(stored) and not known.any():
            return {}
        cells[name] = np.full(len(stored), -1, np.int32)
        np.copyto(cells[name], np.minimum(stored, np.int64(_INDEX_FILL)), "unsafe", where=known)
    return cells


def _in_order(
    path: Path,
    index: np.ndarray,
    cells: dict[str, np.ndarray],
    position: tuple[np.ndarray, ...],
) -> tuple[np.ndarray, bool]:
    """The chosen points sorted and without repeats, and whether each has a radar cell of its own.

    The file's own order is not kept, so that shuffling its rows changes no result.
    """
    if not cells:
        return _by_position(index, position), False
    row_count = int(cells["row"][index].max(initial=0)) + 1
    column_count = int(cells["column"][index].max(initial=0)) + 1
    check_grid(path, (row_count, column_count))
    ordered = _by_cell(index, cells, column_count)
    if ordered is None:
        # Two points share a cell. They may be only one point that was saved twice.
        index = _by_position(index, position)
        ordered = _by_cell(index, cells, column_count)
    if ordered is None:
        return index, False
    return ordered, True


def _by_position(index: np.ndarray, position: tuple[np.ndarray, ...]) -> np.ndarray:
    """The points sorted by their coordinates, keeping one of any that are at the same place."""
    order = np.lexsort([values[index] for values in position])
    index = index[order]
    changes = [np.diff(values[index]) != 0 for values in position]
    is_new = np.ones(len(index), bool)
    is_new[1:] = np.any(changes, axis=0)
    return index[is_new]


def _by_cell(index: np.ndarray, cells: dict[str, np.ndarray], column_count: int) -> np.ndarray | None:
    """The points in grid order; None if two share a cell."""
    # Sorting one word, with the cell in its upper half and the point in its lower, is several times faster than an
    # argsort.
    packed = cells["row"][index].astype(np.int64) * column_count
    packed += cells["column"][index]
    packed <<= 32
    packed |= index
    packed.sort()
    all_differ = np.diff(packed >> 32).all()
    return packed & 0xFFFFFFFF if all_differ else None


# Reading their other variables


def _other_variables(
    path: Path,
    read: Reader,
    index: np.ndarray,
    notices: list[Notice],
) -> tuple[dict[str, np.ndarray], frozenset[str]]:
    """The optional variables at the chosen points, and the names of those that are all fill there."""
    jobs: dict[str, Future[np.ndarray | None]] = {}
    rounded_times = []
    rounded_words = []
    # Each variable is cut down on a second thread while the next is decompressed.
    with ThreadPoolExecutor(1) as pool:
        for name in (*MEASURES, *TIMES, *QUALITY_WORDS, "bright_land_flag"):
            stored = read(name)
            if stored is None:
                continue
            if name in TIMES and stored.dtype == np.float32:
                # Too coarse to use, but fine enough to show that there are several passes.
                require_one_pass_in_time(path, _as_floats(stored))
                rounded_times.append(name)
                continue
            if name in QUALITY_WORDS and words_are_rounded(stored):
                rounded_words.append(name)
            # Waiting here means that two variables at most are held whole.
            wait(jobs.values())
            jobs[name] = pool.submit(_cut_down, name, stored, index)
    notices += rounding_notices(rounded_times, rounded_words)

    variables = {}
    blank = set()
    for name, job in jobs.items():
        values = job.result()
        if values is None:
            blank.add(name)
        else:
            variables[name] = values
    return variables, frozenset(blank)


def _cut_down(name: str, stored: np.ndarray, index: np.ndarray) -> np.ndarray | None:
    """The chosen points' values, in the type that the cloud keeps; None if all are fill."""
    values = stored.take(index)
    if name in QUALITY_WORDS:
        values = _as_quality_words(values)
        missing = values == FLAG_FILL
    elif name == "bright_land_flag":
        is_valid = (values >= 0) & (values <= 2)
        missing = ~is_valid
        values = np.where(missing, 0, values).astype(np.uint8)
    else:
        values = _as_floats(values)
        missing = np.isnan(values)
    if len(index) and missing.all():
        return None
    return values


def without_borrowed_fills(name: str, values: np.ndarray) -> np.ndarray:
    """The values with NaN for the fills of SWORD and of the river and lake products, which users' scripts borrow.

    >>> without_borrowed_fills("geoid", np.array([48.0, -9999, -1.00e12]))
    array([48., nan, nan])
    """
    missing = is_fill(values)
    if name in LABELS:
        missing |= values < 0
    elif name != "cross_track":
        # For cross_track, −9999 m is a distance like any other in the left swath.
        missing |= values == _SWORD_FILL
    if missing.any():
        return np.where(missing, np.nan, values)
    return values


def _as_floats(values: np.ndarray) -> np.ndarray:
    """The values as floats, with NaN for infinity and for the PIXC's fill. Floats are changed in place."""
    if values.dtype not in (np.float32, np.float64):
        values = values.astype(np.float64)
    values[np.abs(values) > PIXC_FILL_FLOOR] = np.nan
    return values


def _as_quality_words(values: np.ndarray) -> np.ndarray:
    """Quality words as uint32, from the signed integers or floats that other tools turn them into."""
    if values.dtype.kind == "f":
        # In float32 the fill rounds up to 2³², which as uint32 would be 0: a pixel with nothing wrong.
        values = values.astype(np.float64)
        fits = np.abs(values) <= FLAG_FILL
        values = np.where(fits, values, FLAG_FILL).astype(np.int64)
    if values.dtype == np.int64:
        values = np.where(values == _ROUNDED_FLAG_FILL, FLAG_FILL, values)
    return values.astype(np.uint32, copy=False)
