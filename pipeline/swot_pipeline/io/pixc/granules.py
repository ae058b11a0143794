"""Reads pixel clouds in NetCDF or Zarr: the mission's granules, and extracts of them with or without their groups.

A granule keeps its points in the group `pixel_cloud`, and the satellite's trajectory in the group `tvp` (time-varying
parameters). Tools such as xarray, ncks and PixCDust each rearrange these in their own way when they save an extract.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from swot_pipeline.errors import FileError, Notice, listed
from swot_pipeline.io.formats.arrays import StoredArray, StoredGroup, open_netcdf, stored_group, wrong_kind
from swot_pipeline.io.formats.kinds import FileKind, kind_of
from swot_pipeline.io.pixc.checks import distinct
from swot_pipeline.io.pixc.extract_columns import counted_seconds, day_notices, names_another_event
from swot_pipeline.io.pixc.points import LABELS, ExtractOptions, match_names, without_borrowed_fills
from swot_pipeline.io.pixc.stacked import StackedPass, select_pass, stacked_passes
from swot_pipeline.model.cloud import CORNERS, Tile, Trajectory, wrap
from swot_pipeline.model.limits import check_points
from swot_pipeline.model.points import FilePoints, number_in
from swot_pipeline.model.variables import POSITION, TIMES
from swot_pipeline.schema.fields import EPOCH

ARRAY_KINDS = (FileKind.NETCDF, FileKind.ZARR)
"""The formats that are read here."""
GIVE_A_CLOUD = "Give an L2_HR_PIXC granule, or an extract with longitude, latitude and height"

_LINE_VARIABLES = ("pixc_line_qual", "data_window_first_valid", "data_window_last_valid")
"""These have a value for each line of the radar image, and say where its data stop."""
_AT_NADIR = 1e-3
"""Degrees of longitude from the point under the satellite: at most 111 m, where the swath starts kilometres out."""
_SECONDS_IN = {
    "day": 86400.0,
    "hour": 3600.0,
    "minute": 60.0,
    "second": 1.0,
    "sec": 1.0,
    "s": 1.0,
    "millisecond": 1e-3,
    "microsecond": 1e-6,
    "nanosecond": 1e-9,
}
_SIDES: dict[str, Literal["L", "R"]] = {"L": "L", "R": "R"}


def read_pixc(path: Path, reading: ExtractOptions | None = None) -> FilePoints:
    """The usable points of a file, or of the pass in it that `reading` chooses, with the trajectory if it has one."""
    reading = reading or ExtractOptions()
    incomplete: list[str] = []
    with _opened(path, incomplete) as root:
        variables = _PointVariables(path, root, reading)
        points = select_pass(variables.tile, variables.read, reading.pass_index)
        lines = variables.lines()
        trajectory = _trajectory(path, root)

    notices = []
    if variables.substitute_time and "illumination_time" in points.variables:
        message = f"Times are taken from the variable {variables.substitute_time}."
        notices.append(Notice("time_from_column", message, "note"))
        notices += day_notices(points.variables["illumination_time"])
        # It may be one time for the whole granule, which would put every pixel at one place on the orbit.
        trajectory = None
    if reading.above_geoid:
        # The radar's geometry needs heights above the ellipsoid.
        trajectory = None
    notices += points.notices
    if incomplete:
        names = sorted(set(incomplete))
        message = (
            f"{path.name} has no chunk for part of {listed(names)}, which is read as fill. "
            "If the store was copied, the copy may be incomplete."
        )
        notices.append(Notice("chunks_absent", message, "grave"))
    return replace(
        points,
        lines=lines,
        trajectory=trajectory,
        notices=tuple(notices),
    )


def read_header(path: Path, reading: ExtractOptions | None = None) -> Tile:
    """What the file says of itself, without reading its points."""
    reading = reading or ExtractOptions()
    with _opened(path, incomplete=[]) as root:
        return _PointVariables(path, root, reading).tile


def passes_in_arrays(path: Path, reading: ExtractOptions) -> list[StackedPass]:
    """The passes that the file holds, in time order."""
    with _opened(path, incomplete=[]) as root:
        variables = _PointVariables(path, root, reading)
        return stacked_passes(variables.read, variables.tile.points)


@contextmanager
def _opened(path: Path, incomplete: list[str]) -> Iterator[StoredGroup]:
    if kind_of(path) is FileKind.ZARR:
        # Zarr is slow to import, and few users need it.
        from swot_pipeline.io.formats.zarr_store import read_store

        yield read_store(path, incomplete)
    else:
        with open_netcdf(path) as dataset:
            yield stored_group(dataset)


# The points


class _PointVariables:
    """The variables of an open file that have a value for each point, by their PIXC names."""

    def __init__(self, path: Path, root: StoredGroup, reading: ExtractOptions) -> None:
        group = _group_of_points(path, root, reading)
        names = reading.names(path, group.arrays)
        self._path = path
        self._arrays = group.arrays
        self._by_pixc_name = {name: group.arrays[stored] for name, stored in names.items()}
        self._interferogram_parts: dict[str, np.ndarray] = {}
        self._count = self._by_pixc_name["height"].shape[0]
        check_points(path, self._count)
        if self._has_spacecraft_positions():
            cause = "its first positions were overwritten with the spacecraft's, as when ncks -3 merges the groups"
            raise FileError(path, cause, "Convert the granule again, adding -g pixel_cloud")

        attributes = {**self._labels(), **root.attributes, **group.attributes}
        self.tile = _tile(path, self._count, attributes)
        self.substitute_time: str | None = None
        """The variable that stands in for `illumination_time`, if one does."""
        if "illumination_time" not in self._by_pixc_name:
            times = self._other_times()
            if times is not None:
                self._by_pixc_name["illumination_time"] = times
                self.substitute_time = times.name

    def read(self, name: str) -> np.ndarray | None:
        """The file's `Reader`."""
        if name == "interferogram_real":
            self._split_interferogram()
        if name in self._interferogram_parts:
            return self._interferogram_parts.pop(name)
        array = self._by_pixc_name.get(name)
        if array is None:
            return None

        values = None
        if name in TIMES and self._applies_to_points(array):
            values = _seconds(self._path, array)
            if values is not None and not array.shape:
                values = np.full(self._count, values)
        elif array.shape == (self._count,) and array.is_numeric:
            values = array.values()
        # A granule, known by its corners, has only the fills that it declares, and is too large to search for others.
        if values is None or self.tile.corners is not None:
            return values
        return without_borrowed_fills(name, values)

    def lines(self) -> dict[str, np.ndarray]:
        """The variables that have a value for each line of the radar image."""
        lines = {}
        for name in _LINE_VARIABLES:
            array = self._arrays.get(name)
            # xarray's `where` spreads these over the points as well, and they are then of no use.
            if array is not None and array.is_numeric and len(array.shape) == 1:
                lines[name] = array.values().astype(np.float64)
        return lines

    def _applies_to_points(self, array: StoredArray) -> bool:
        """Whether it has a value for each point, or one for them all."""
        return array.shape in ((), (self._count,))

    def _split_interferogram(self) -> None:
        """A granule stores the real and imaginary parts in one array. It is decoded once, and both are kept."""
        whole = self._arrays.get("interferogram")
        if whole is None or not whole.is_numeric:
            return
        if whole.shape == (self._count, 2):
            real, imaginary = whole.values().T
        elif whole.shape == (2, self._count):
            real, imaginary = whole.values()
        else:
            return
        self._interferogram_parts["interferogram_real"] = real
        self._interferogram_parts["interferogram_imag"] = imaginary

    def _labels(self) -> dict[str, float]:
        """The cycle, pass and tile, where they are variables with one value, as PixCDust keeps them."""
        labels = {}
        for name in LABELS:
            array = self._by_pixc_name.get(name)
            if array is None or not array.is_numeric or not self._applies_to_points(array):
                continue
            found = distinct(without_borrowed_fills(name, array.values()))
            if len(found) == 1:
                labels[name] = found[0]
        return labels

    def _other_times(self) -> StoredArray | None:
        """A variable that declares itself to hold dates, as PixCDust's `time` does, or whose numbers show it."""
        time_first = sorted(self._arrays.values(), key=lambda array: array.name != "time")
        for array in time_first:
            is_atomic_time = array.name.endswith("_tai")
            if not self._applies_to_points(array) or is_atomic_time or names_another_event(array.name):
                continue
            units = str(array.attributes.get("units"))
            if array.dtype.kind == "M" or (array.is_numeric and " since " in units):
                return array
            if array.name != "time" or not array.is_numeric:
                continue
            seconds = counted_seconds(array.values())
            if seconds is not None:
                return StoredArray(
                    name=array.name,
                    shape=array.shape,
                    dtype=seconds.dtype,
                    attributes={},
                    load=seconds.copy,
                )
        return None

    def _has_spacecraft_positions(self) -> bool:
        """Whether the trajectory's longitude and latitude were written over the points', whose names they share."""
        for name in POSITION:
            description = self._by_pixc_name[name].attributes.get("long_name")
            if "spacecraft" in str(description):
                return True

        # A file with no descriptions shows it by its first longitudes, which are those of the trajectory's x and y.
        x = self._arrays.get("x")
        y = self._arrays.get("y")
        if x is None or y is None:
            return False
        if not x.is_numeric or not y.is_numeric:
            return False
        if x.shape != y.shape or len(x.shape) != 1:
            return False
        record_count = x.shape[0]
        if not 0 < record_count < self._count:
            return False
        first_longitudes = self._by_pixc_name["longitude"].values()[:record_count]
        nadir_longitudes = np.degrees(np.arctan2(y.values(), x.values()))
        apart = wrap(first_longitudes - nadir_longitudes)
        at_nadir = np.abs(apart) < _AT_NADIR
        return bool(np.mean(at_nadir) > 0.5)


def _group_of_points(path: Path, root: StoredGroup, reading: ExtractOptions) -> StoredGroup:
    """The one group that has a longitude, a latitude and a height for each point."""
    groups = [group for group in root.walk() if not _lacking(path, group, reading)]
    if len(groups) > 1:
        names = [group.name for group in groups]
        cause = f"several of its groups hold points: {listed(names)}"
        raise FileError(path, cause, "Save each as a file of its own")
    if groups:
        return groups[0]

    # There is none, so find the most helpful error.
    for group in root.walk():
        if reading.columns and "latitude" in match_names(group.arrays):
            # This raises if one of the columns that the user named is absent.
            reading.names(path, group.arrays)
        lacking = _lacking(path, group, reading)
        is_flat_cloud = group is root and "height" not in lacking
        if group.name == "pixel_cloud" or is_flat_cloud:
            cause = f"its points have no {' or '.join(lacking)}"
            raise FileError(path, cause, "Save it again with longitude, latitude and height, one value for each point")
    raise wrong_kind(path, "a pixel cloud", GIVE_A_CLOUD)


def _lacking(path: Path, group: StoredGroup, reading: ExtractOptions) -> list[str]:
    """Which of longitude, latitude and height the group does not have as one number for each point."""
    try:
        names = reading.names(path, group.arrays)
    except FileError:
        return list(POSITION)
    shapes = {}
    for name in POSITION:
        if name not in names:
            continue
        array = group.arrays[names[name]]
        if array.is_numeric and len(array.shape) == 1:
            shapes[name] = array.shape

    lacking = []
    for name in POSITION:
        shape = shapes.get(name)
        # The heights set the number of points.
        if shape is None or shape != shapes.get("height", shape):
            lacking.append(name)
    return lacking


def _seconds(path: Path, array: StoredArray) -> np.ndarray | None:
    """Times as seconds since 2000; None if the array holds text."""
    if array.dtype.kind == "M":
        return (array.load() - EPOCH) / np.timedelta64(1, "s")
    if not array.is_numeric:
        return None
    values = array.values()
    if array.dtype == np.int64:
        # NumPy stores a missing date as the lowest integer.
        is_missing = values == np.iinfo(np.int64).min
        values = np.where(is_missing, np.nan, values)

    # xarray chooses new units, such as "nanoseconds since 2024-01-31", when it saves times that it has decoded.
    units = str(array.attributes.get("units", ""))
    unit, since, origin = units.partition(" since ")
    if not since:
        return values
    try:
        singular = unit.removesuffix("s") or "s"
        step = _SECONDS_IN[singular]
        start = pd.to_datetime(origin, utc=True).tz_localize(None)
        offset = (start - EPOCH).total_seconds()
    except (KeyError, ValueError):
        cause = f"{array.name} is in {units!r}, which is not a known unit of time"
        raise FileError(path, cause, "Store it in seconds since 2000-01-01") from None
    if step == 1 and offset == 0:
        return values
    return values.astype(np.float64) * step + offset


# The header


def _tile(path: Path, count: int, attributes: dict[str, object]) -> Tile:
    side = str(attributes.get("swath_side", "")).strip().upper()
    return Tile(
        path=path,
        points=count,
        cycle=_label_in(attributes, "cycle_number"),
        pass_number=_label_in(attributes, "pass_number"),
        number=_label_in(attributes, "tile_number"),
        side=_SIDES.get(side),
        corners=_corners_in(attributes),
        attributes=attributes,
    )


def _label_in(attributes: Mapping[str, object], name: str) -> int | None:
    value = number_in(attributes, name)
    if value is None or value < 0:
        return None
    return int(value)


def _corners_in(attributes: Mapping[str, object]) -> np.ndarray | None:
    """The longitude and latitude of the tile's four corners; None unless all are there and they enclose something."""
    positions = []
    for corner in CORNERS:
        longitude = number_in(attributes, f"{corner}_longitude")
        latitude = number_in(attributes, f"{corner}_latitude")
        positions.append([longitude, latitude])
    # An absent number becomes NaN, which fails the comparison.
    corners = np.array(positions, float)
    in_degrees = np.abs(corners) <= (360, 90)
    if in_degrees.all() and np.ptp(corners, axis=0).all():
        return corners
    return None


# The trajectory


def _trajectory(path: Path, root: StoredGroup) -> Trajectory | None:
    """The records that have a time, a position and a velocity; None if fewer than two do."""
    # They are sought by their variables, since in a flat file there is no group `tvp`.
    groups = [group for group in root.walk() if {"time", "x", "vx"} <= set(group.arrays)]
    if not groups:
        return None
    tvp = groups[0].arrays
    if len(tvp["time"].shape) != 1:
        return None
    time = _seconds(path, tvp["time"])
    # float32 rounds a time to a minute, in which the satellite goes 400 km.
    if time is None or time.dtype == np.float32:
        return None

    position = _vectors(tvp, "", time.shape)
    velocity = _vectors(tvp, "v", time.shape)
    plus_antenna = _vectors(tvp, "plus_y_antenna_", time.shape)
    minus_antenna = _vectors(tvp, "minus_y_antenna_", time.shape)
    if position is None or velocity is None:
        return None
    # One missing value makes a record's sum NaN.
    total = time + position.sum(axis=1) + velocity.sum(axis=1)
    complete = np.flatnonzero(np.isfinite(total))
    if len(complete) < 2:
        return None
    order = complete[np.argsort(time[complete], kind="stable")]

    time_tai = None
    if "time_tai" in tvp and tvp["time_tai"].shape == time.shape:
        time_tai = _seconds(path, tvp["time_tai"])
    if time_tai is None:
        time_tai = np.full(len(time), np.nan)
    # One antenna's position is of no use without the other's.
    if plus_antenna is None or minus_antenna is None:
        plus_antenna = None
        minus_antenna = None
    else:
        plus_antenna = plus_antenna[order]
        minus_antenna = minus_antenna[order]
    return Trajectory(
        time=time[order],
        time_tai=time_tai[order],
        position=position[order],
        velocity=velocity[order],
        plus_antenna=plus_antenna,
        minus_antenna=minus_antenna,
    )


def _vectors(tvp: Mapping[str, StoredArray], prefix: str, shape: tuple[int, ...]) -> np.ndarray | None:
    """The variables `prefix` + x, y and z as three columns; None if one is unusable, or if all is fill."""
    arrays = []
    for axis in "xyz":
        array = tvp.get(prefix + axis)
        if array is None or not array.is_numeric or array.shape != shape:
            return None
        arrays.append(array)
    columns = [array.values() for array in arrays]
    vectors = np.column_stack(columns).astype(np.float64)
    return vectors if np.isfinite(vectors).any() else None
