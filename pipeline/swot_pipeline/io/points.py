"""The points of one file, whatever its format: spellings resolved, fills removed and land dropped."""

import re
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from swot_pipeline.cloud import CLASS_NAMES, FLAG_FILL, LAND, Box, Tile, Trajectory, wrap
from swot_pipeline.errors import FileError, Notice
from swot_pipeline.io import point_checks
from swot_pipeline.io.cells import is_fill
from swot_pipeline.io.damage import count_lost_beside, zero_is_fill
from swot_pipeline.io.limits import check_grid

REQUIRED = ("longitude", "latitude", "height")
INDICES = ("azimuth_index", "range_index")
QUALITY_WORDS = ("classification_qual", "geolocation_qual", "sig0_qual", "interferogram_qual")
TIMES = ("illumination_time", "illumination_time_tai")
MEASURES = (
    *("water_frac", "water_frac_uncert", "false_detection_rate", "missed_detection_rate", "pixel_area"),
    *("darea_dheight", "phase_noise_std", "dheight_dphase", "dlatitude_dphase", "dlongitude_dphase"),
    *("interferogram_real", "interferogram_imag", "power_plus_y", "power_minus_y"),
    *("eff_num_rare_looks", "eff_num_medium_looks", "sig0", "sig0_uncert", "cross_track", "layover_impact"),
    *("geoid", "solid_earth_tide", "load_tide_fes", "load_tide_got", "pole_tide"),
    *("model_dry_tropo_cor", "model_wet_tropo_cor", "iono_cor_gim_ka", "height_cor_xover"),
)
LABELS = ("cycle_number", "pass_number", "tile_number")
USED = (*REQUIRED, *INDICES, *QUALITY_WORDS, *TIMES, *MEASURES, *LABELS, "classification", "bright_land_flag")

# Left out on purpose: `wse` and `elevation`, which are usually above the geoid, and `time`, which may be in any unit.
OTHER_SPELLINGS = {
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
_VALID_HEIGHT = (-1500, 15000)
_INDEX_FILL = 2**31 - 1
_LEAST_INDEX_FILL = 2_100_000_000
_ROUNDED_FLAG_FILL = 4_290_000_000
"""What a spreadsheet leaves of the two integer fills."""

Reader = Callable[[str], np.ndarray | None]
"""Gives a fresh array of a variable for every point of a file, by its PIXC name; None if the file lacks it."""


@dataclass(frozen=True, eq=False)
class Points:
    """One file's points, less land and those with no position or height. Variables follow `PixelCloud`'s rules."""

    tile: Tile
    variables: dict[str, np.ndarray]
    """With `pixc_index`. Where radar indices are usable, with `row` and `column`, and sorted by them."""
    box: Box | None
    dropped: dict[str, int]
    lines: Mapping[str, np.ndarray] = field(default_factory=dict)
    """Variables with one value for each azimuth line."""
    trajectory: Trajectory | None = None
    notices: tuple[Notice, ...] = ()
    blank: frozenset[str] = frozenset()
    """Variables that the file has, but with fill at every one of these points."""


def match_names(stored: Iterable[str]) -> dict[str, str]:
    """The stored name of each PIXC variable that the processors use.

    >>> match_names(["Lon", "LAT", "pixel_cloud/height", "solid_eart", "mine"])
    {'longitude': 'Lon', 'latitude': 'LAT', 'height': 'pixel_cloud/height', 'solid_earth_tide': 'solid_eart'}
    """
    plain = {re.sub(r"[ -]", "_", name.strip().lower().rsplit("/")[-1]): name for name in reversed(list(stored))}
    cut = [name[:_SHAPEFILE_NAME_LENGTH] for name in USED]
    found = {}
    for name, short in zip(USED, cut, strict=True):
        # Names that a shapefile cuts alike can be told apart only by their values: see `shortened_names`.
        certain = cut.count(short) == 1
        spellings = (name, *OTHER_SPELLINGS.get(name, ()), *([short] if certain else []))
        if spelling := next((s for s in spellings if s in plain), None):
            found[name] = plain[spelling]
    return found


def select_points(tile: Tile, read: Reader) -> Points:
    """Choose the points from class and position, then cut each other variable down as soon as it is read."""
    for name in ("cycle_number", "pass_number"):
        point_checks.require_one_label(tile.path, name, read(name))
    longitude, latitude, height = (_floats(np.asarray(read(name))) for name in REQUIRED)
    notices = point_checks.position_notices(longitude, latitude)
    longitude, latitude = longitude.astype(np.float64, copy=False), latitude.astype(np.float64, copy=False)
    placed, box = _placed(tile, longitude, latitude)

    classes = _classes(tile.path, read("classification"))
    faults = {} if classes is None else {"land": classes == LAND, "no class": classes == 0}
    faults["no position"] = ~placed
    faults["no height"] = ~((height >= _VALID_HEIGHT[0]) & (height <= _VALID_HEIGHT[1]))
    cells = _radar_cells(read)
    if cells and len(point_checks.distinct(read("tile_number"))) > 1:
        message = "The file holds several tiles, each with radar indices of its own: they are not used."
        cells, notices = {}, [*notices, Notice("radar_cells_shared", message)]
    if cells:
        faults["no radar index"] = (cells["row"] < 0) | (cells["column"] < 0)
    keep, dropped = np.ones(tile.points, bool), {}
    for reason, fault in faults.items():
        dropped[reason] = int(np.count_nonzero(keep & fault))
        keep &= ~fault

    index, on_grid = _in_order(tile.path, np.flatnonzero(keep), cells, (height, longitude, latitude))
    dropped["repeated"] = int(np.count_nonzero(keep)) - len(index)
    variables = {"longitude": wrap(longitude[index]), "latitude": latitude[index], "height": height[index]}
    variables["pixc_index"] = index.astype(np.int32)
    lost = ~keep & ~faults.get("land", np.False_)
    variables["lost_beside"] = count_lost_beside(keep, lost, cells, (longitude, latitude), placed)[index]
    if classes is not None:
        variables["classification"] = classes[index]
    if on_grid:
        variables |= {name: values[index] for name, values in cells.items()}
    elif cells:
        message = "Several points share a radar cell, as when tiles are merged in one file: radar indices are not used."
        notices.append(Notice("radar_cells_shared", message))
    del longitude, latitude, height, faults, cells
    others, blank = _other_variables(tile.path, read, index, notices)
    if not on_grid:
        notices += point_checks.overlap_notices(variables | others)
    return Points(tile, variables | others, box, dropped, notices=tuple(notices), blank=blank)


def without_borrowed_fills(name: str, values: np.ndarray) -> np.ndarray:
    """With NaN for the fills of SWORD and of the river and lake products, which users' scripts borrow.

    >>> without_borrowed_fills("geoid", np.array([48.0, -9999, -1.00e12]))
    array([48., nan, nan])
    """
    missing = is_fill(values)
    if name in LABELS:
        missing |= values < 0
    elif name != "cross_track":
        # That is a distance like any other in the left swath.
        missing |= values == _SWORD_FILL
    return np.where(missing, np.nan, values) if missing.any() else values


def _placed(tile: Tile, longitude: np.ndarray, latitude: np.ndarray) -> tuple[np.ndarray, Box | None]:
    """Which points have a position that can be used, and the extent of those and of the tile."""
    placed = (np.abs(latitude) <= 90) & (np.abs(longitude) <= 360)
    placed &= ~(zero_is_fill(longitude) | zero_is_fill(latitude))
    if not placed.any() and np.isfinite(longitude + latitude).any():
        raise FileError(tile.path, "its positions are not in degrees", "Give WGS84 longitude and latitude")
    longitude, latitude = longitude[placed], latitude[placed]
    if (far := point_checks.strays(tile, longitude, latitude)).any():
        placed[placed], longitude, latitude = ~far, longitude[~far], latitude[~far]
    return placed, _extent(tile, longitude, latitude)


def _extent(tile: Tile, longitude: np.ndarray, latitude: np.ndarray) -> Box | None:
    outline = [] if tile.corners is None else tile.corners.tolist()
    if len(longitude):
        box = Box.around(longitude, latitude)
        outline += [[box.west, box.south], [box.east, box.north]]
    return Box.around(*np.array(outline).T) if outline else None


def _classes(path: Path, stored: np.ndarray | None) -> np.ndarray | None:
    """Classes as uint8, 0 where there is none; None if no point has one."""
    if stored is None:
        return None
    known = (stored >= min(CLASS_NAMES)) & (stored <= max(CLASS_NAMES))
    if len(stored) and not known.any():
        if np.all(np.isnan(stored) | (stored == 255)):
            return None
        raise FileError(path, "its classification has none of the PIXC classes 1 to 7", "Correct or remove it")
    return np.where(known, stored, 0).astype(np.uint8)


def _radar_cells(read: Reader) -> dict[str, np.ndarray]:
    """Each point's `row` and `column`, −1 where it has none; nothing if the file lacks either."""
    cells = {}
    for name, stored in zip(("row", "column"), map(read, INDICES), strict=True):
        if stored is None:
            return {}
        known = (stored >= 0) & (stored < np.int64(_LEAST_INDEX_FILL))
        if len(stored) and not known.any():
            return {}
        cells[name] = np.full(len(stored), -1, np.int32)
        np.copyto(cells[name], np.minimum(stored, np.int64(_INDEX_FILL)), "unsafe", where=known)
    return cells


def _in_order(
    path: Path, index: np.ndarray, cells: dict[str, np.ndarray], position: tuple[np.ndarray, ...]
) -> tuple[np.ndarray, bool]:
    """The points without repeats, in an order that is not the file's, and whether each has its own radar cell."""
    if cells:
        shape = (int(cells["row"][index].max(initial=0)) + 1, int(cells["column"][index].max(initial=0)) + 1)
        check_grid(path, shape)
        if (ordered := _by_cell(index, cells, shape[1])) is not None:
            return ordered, True
    index = index[np.lexsort([values[index] for values in position])]
    first = np.ones(len(index), bool)
    first[1:] = np.any([np.diff(values[index]) != 0 for values in position], axis=0)
    index = index[first]
    ordered = _by_cell(index, cells, shape[1]) if cells else None
    return (index, False) if ordered is None else (ordered, True)


def _by_cell(index: np.ndarray, cells: dict[str, np.ndarray], columns: int) -> np.ndarray | None:
    """The points in grid order; None if two share a cell."""
    # Sorting cell and point packed in one word is several times faster than an argsort.
    packed = (cells["row"][index].astype(np.int64) * columns + cells["column"][index]) << 32 | index
    packed.sort()
    return packed & 0xFFFFFFFF if np.diff(packed >> 32).all() else None


def _other_variables(
    path: Path, read: Reader, index: np.ndarray, notices: list[Notice]
) -> tuple[dict[str, np.ndarray], frozenset[str]]:
    """Each is cut down on a second thread while the next is decompressed, so two at most are held whole."""
    cutting: dict[str, Future[np.ndarray | None]] = {}
    rounded_times, rounded_words = [], []
    with ThreadPoolExecutor(1) as pool:
        for name in (*MEASURES, *TIMES, *QUALITY_WORDS, "bright_land_flag"):
            if (stored := read(name)) is None:
                continue
            if name in TIMES and stored.dtype == np.float32:
                point_checks.require_one_pass_in_time(path, _floats(stored))
                rounded_times.append(name)
                continue
            if name in QUALITY_WORDS and point_checks.words_are_rounded(stored):
                rounded_words.append(name)
            wait(cutting.values())
            cutting[name] = pool.submit(_cut_down, name, stored, index)
    notices += point_checks.rounding_notices(rounded_times, rounded_words)
    variables = {name: values for name, job in cutting.items() if (values := job.result()) is not None}
    return variables, frozenset(cutting.keys() - variables.keys())


def _cut_down(name: str, stored: np.ndarray, index: np.ndarray) -> np.ndarray | None:
    """The chosen points' values; None if all are fill."""
    values = stored.take(index)
    if name in QUALITY_WORDS:
        values = _words(values)
        missing = values == FLAG_FILL
    elif name == "bright_land_flag":
        missing = ~((values >= 0) & (values <= 2))
        values = np.where(missing, 0, values).astype(np.uint8)
    else:
        values = _floats(values)
        missing = np.isnan(values)
    return None if len(index) and missing.all() else values


def _floats(values: np.ndarray) -> np.ndarray:
    """With NaN for infinity and for the PIXC fill, 9.97e36, which extracts often carry undeclared."""
    if values.dtype not in (np.float32, np.float64):
        values = values.astype(np.float64)
    values[np.abs(values) > 1e36] = np.nan
    return values


def _words(values: np.ndarray) -> np.ndarray:
    """Quality words as uint32, from the signed integers or floats that other tools turn them into."""
    if values.dtype.kind == "f":
        # In float32 the fill rounds up to 2³², which as uint32 would be 0: a pixel with nothing wrong.
        values = values.astype(np.float64)
        values = np.where(np.abs(values) <= FLAG_FILL, values, FLAG_FILL).astype(np.int64)
    if values.dtype == np.int64:
        values = np.where(values == _ROUNDED_FLAG_FILL, FLAG_FILL, values)
    return values.astype(np.uint32, copy=False)
