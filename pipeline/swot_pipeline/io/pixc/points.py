"""The points of one file, whatever its format: spellings resolved, fills removed and land dropped.

What merging, rounding or one wild position does to a file's points: found here, so that it gives no wrong number.

What a user can tell us about an extract that its own columns do not say.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from swot_pipeline.errors import FileError, Notice, SwotError, listed
from swot_pipeline.io.formats.cells import is_fill, seconds_of
from swot_pipeline.io.formats.csv_table import ColumnNames, check_names, renamed
from swot_pipeline.model.cloud import CLASS_NAMES, FLAG_FILL, LAND, Box, Tile, wrap
from swot_pipeline.model.limits import WIDEST_CLOUD, check_grid
from swot_pipeline.model.points import REQUIRED, FilePoints
from swot_pipeline.numerics.ellipsoid import to_cartesian
from swot_pipeline.radar.damage import count_lost_beside, zero_is_fill

LONGEST_PASS = 3100
"""Seconds from pole to pole."""
PART_THE_PASSES = (
    "Give an extract to swotviz process or app, which part its passes, or choose one with open_scene's pass_index"
)
_LONGEST_DEGREE = 112_000
"""Metres."""
_FEW_STRAYS = 0.01
_EXACT_IN_FLOAT32 = 2**24
_COVER_CELL = 100.0
"""Metres. Wide enough to hold many pixels, and narrow enough to fit in a river."""
_MOST_COVER = 1.6
"""One pass covers the ground once, and two cover it twice. Noise in the positions crowds a few cells."""
_FEWEST_TO_JUDGE = 200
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
_PIXC_NAMES = {spelling: name for name, spellings in OTHER_SPELLINGS.items() for spelling in spellings}


def require_one_pass_in_time(files: str | Path, time: np.ndarray) -> None:
    if len(time) and (span := np.fmax.reduce(time) - np.fmin.reduce(time)) > LONGEST_PASS:
        cause = f"its points span {span / 3600:,.1f} hours, so they are of several passes"
        raise FileError(files, cause, PART_THE_PASSES)


def require_one_label(path: Path, name: str, labels: np.ndarray | None) -> None:
    """PixCDust merges granules, and gives each point its cycle and pass."""
    if len(found := distinct(labels)) > 1:
        cause = f"its points are of several passes: {name} is {listed([f'{label:g}' for label in found], 4)}"
        raise FileError(path, cause, PART_THE_PASSES)


def distinct(labels: np.ndarray | None) -> list[float]:
    return [] if labels is None else np.unique(labels[np.isfinite(labels)]).tolist()


def strays(tile: Tile, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """Which points are too far from the rest. A granule may lose a few; an extract that has any is refused."""
    box = Box.around(longitude, latitude) if len(longitude) else None
    if box is None or np.hypot(box.east - box.west, box.north - box.south) * _LONGEST_DEGREE < WIDEST_CLOUD / 2:
        return np.zeros(len(longitude), bool)
    points = to_cartesian(longitude, latitude)
    middle = np.median(points, axis=0)
    distance = np.linalg.norm(points - middle, axis=1)
    far = distance > WIDEST_CLOUD / 2
    if far.any() and (tile.corners is None or far.mean() > _FEW_STRAYS):
        worst = distance.argmax()
        cause = (
            f"{far.sum():,} of its {len(far):,} points lie over {WIDEST_CLOUD / 2000:,.0f} km from their middle, "
            f"as at {longitude[worst]:.3f}° E, {latitude[worst]:.3f}° N"
        )
        raise FileError(tile.path, cause, "Remove stray points, or split it into tiles")
    return far


def overlap_notices(variables: Mapping[str, np.ndarray]) -> list[Notice]:
    """Passes that no column tells apart still show: their pixels' areas add up to more than the ground they lie on."""
    if "pixel_area" not in variables or len(variables["height"]) < _FEWEST_TO_JUDGE:
        return []
    longitude, latitude = variables["longitude"], variables["latitude"]
    east = wrap(longitude - longitude[0]) * np.cos(np.radians(latitude[0])) * _LONGEST_DEGREE
    north = (latitude - latitude[0]) * _LONGEST_DEGREE
    cells = np.floor(east / _COVER_CELL).astype(np.int64) * 2**32 + np.floor(north / _COVER_CELL).astype(np.int64)
    cell = np.unique(cells, return_inverse=True)[1]
    # The median stands for all, so that a few damaged areas raise no alarm.
    areas = variables["pixel_area"][np.isfinite(variables["pixel_area"])]
    cover = np.quantile(np.bincount(cell)[cell], 0.6) * np.median(areas) / _COVER_CELL**2
    if cover <= _MOST_COVER:
        return []
    message = (
        f"The pixels cover their ground {cover:.1f} times over, as when several passes are stacked in one file. "
        "If so, widths and areas are too large and heights are a mixture: keep a column of times or pass numbers."
    )
    return [Notice("pixels_overlap", message, "grave")]


def position_notices(longitude: np.ndarray, latitude: np.ndarray) -> list[Notice]:
    """Of positions as stored."""
    if np.float32 not in (longitude.dtype, latitude.dtype):
        return []
    message = "Positions are stored as float32, which moves a pixel by up to a metre or two: a few may change node."
    return [Notice("rounded_positions", message, "note")]


def words_are_rounded(stored: np.ndarray) -> bool:
    """Whether quality words were stored in too few bits to keep their low flags beside their high ones."""
    return stored.dtype == np.float32 and bool(((stored >= _EXACT_IN_FLOAT32) & (stored < FLAG_FILL)).any())


def rounding_notices(times: list[str], words: list[str]) -> list[Notice]:
    notices = []
    if times:
        message = f"Times are stored as float32, which rounds them to a minute, so they are not used ({listed(times)})."
        notices.append(Notice("rounded_times", message))
    if words:
        message = (
            f"Quality flags are stored as float32 ({listed(words)}): where a flag from bit 24 up is set, the lowest "
            "flags may be wrong. Save them as integers or float64."
        )
        notices.append(Notice("rounded_quality_flags", message))
    return notices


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


def select_points(tile: Tile, read: Reader) -> FilePoints:
    """Choose the points from class and position, then cut each other variable down as soon as it is read."""
    for name in ("cycle_number", "pass_number"):
        require_one_label(tile.path, name, read(name))
    longitude, latitude, height = (_floats(np.asarray(read(name))) for name in REQUIRED)
    notices = position_notices(longitude, latitude)
    longitude, latitude = longitude.astype(np.float64, copy=False), latitude.astype(np.float64, copy=False)
    placed, box = _placed(tile, longitude, latitude)

    classes = _classes(tile.path, read("classification"))
    faults = {} if classes is None else {"land": classes == LAND, "no class": classes == 0}
    faults["no position"] = ~placed
    faults["no height"] = ~((height >= _VALID_HEIGHT[0]) & (height <= _VALID_HEIGHT[1]))
    cells = _radar_cells(read)
    if cells and len(distinct(read("tile_number"))) > 1:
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
        notices += overlap_notices(variables | others)
    return FilePoints(tile, variables | others, box, dropped, notices=tuple(notices), blank=blank)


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
    if (far := strays(tile, longitude, latitude)).any():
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
                require_one_pass_in_time(path, _floats(stored))
                rounded_times.append(name)
                continue
            if name in QUALITY_WORDS and words_are_rounded(stored):
                rounded_words.append(name)
            wait(cutting.values())
            cutting[name] = pool.submit(_cut_down, name, stored, index)
    notices += rounding_notices(rounded_times, rounded_words)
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


_PIXC_NAMES |= {"wse": "height", "time": "illumination_time"}


@dataclass(frozen=True)
class ExtractOptions:
    """How to read the files of a cloud."""

    columns: ColumnNames = field(default_factory=dict)
    """The user's columns, under PIXC names; or under `time`, or `wse` for heights that are above the geoid."""
    pass_index: int | None = None
    """Which pass to take from a file that holds several, from 0 in time order."""

    def __post_init__(self) -> None:
        check_names(self.columns, {*USED, *_PIXC_NAMES})
        if {"wse", "height"} <= self.columns.keys():
            raise SwotError("Both wse, above the geoid, and height, above the ellipsoid, were named. Name one.")

    @property
    def above_geoid(self) -> bool:
        return "wse" in self.columns

    def names(self, path: Path, stored: Iterable[str]) -> dict[str, str]:
        """The stored name of each PIXC variable. Raises if the file lacks a column that the user named.

        >>> ExtractOptions({"wse": "Level"}).names(Path("a.csv"), ["lon", "height", "level"])
        {'longitude': 'lon', 'height': 'level'}
        """
        stored = list(stored)
        by_pixc_name = {_PIXC_NAMES.get(name, name): column for name, column in self.columns.items()}
        ours = renamed(path, stored, by_pixc_name)
        return {name: stored[ours.index(spelling)] for name, spelling in match_names(ours).items()}


def given_time(time: str | date) -> float:
    """The time that a user gave, in seconds since 2000. One with no zone is in UTC.

    >>> given_time("2000-01-02T01:00+01:00")
    86400.0
    """
    try:
        seconds = seconds_of("The time", pd.Series([str(time)])).iloc[0]
    except SwotError:
        seconds = None
    if pd.isna(seconds):
        raise SwotError(f"{str(time)!r} cannot be read as a time. Write it as 2024-01-31T12:00:00Z.")
    return float(seconds)
