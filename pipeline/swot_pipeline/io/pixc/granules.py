"""Pixel clouds in NetCDF or Zarr: the mission's L2_HR_PIXC, and extracts of it, flat or grouped."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from swot_pipeline.errors import FileError, Notice, listed
from swot_pipeline.io.formats.arrays import StoredArray, StoredGroup, open_netcdf, stored_group, wrong_kind
from swot_pipeline.io.formats.kinds import FileKind, kind_of
from swot_pipeline.io.pixc.extract_columns import (
    StackedPass,
    counted_seconds,
    day_notices,
    names_another_event,
    select_pass,
    stacked_passes,
)
from swot_pipeline.io.pixc.points import LABELS, TIMES, ExtractOptions, distinct, match_names, without_borrowed_fills
from swot_pipeline.model.cloud import CORNERS, Tile, Trajectory, wrap
from swot_pipeline.model.limits import check_points
from swot_pipeline.model.points import REQUIRED, FilePoints, number_in
from swot_pipeline.schema.fields import EPOCH

ARRAY_KINDS = (FileKind.NETCDF, FileKind.ZARR)
"""The formats that are read here."""

GIVE_A_CLOUD = "Give an L2_HR_PIXC granule, or an extract with longitude, latitude and height"

_LINE_VARIABLES = ("pixc_line_qual", "data_window_first_valid", "data_window_last_valid")
_AT_NADIR = 1e-3
"""Degrees of longitude: at most 111 m, where the swath starts kilometres out."""
_SECONDS = {"day": 86400.0, "hour": 3600.0, "minute": 60.0, "second": 1.0, "sec": 1.0, "s": 1.0}
_SECONDS |= {"millisecond": 1e-3, "microsecond": 1e-6, "nanosecond": 1e-9}


def read_header(path: Path, reading: ExtractOptions | None = None) -> Tile:
    """What the file says of itself, without reading its points."""
    with _opened(path, []) as root:
        return _PointVariables(path, root, reading or ExtractOptions()).tile


def passes_in_arrays(path: Path, reading: ExtractOptions) -> list[StackedPass]:
    with _opened(path, []) as root:
        variables = _PointVariables(path, root, reading)
        return stacked_passes(variables.read, variables.tile.points)


def read_pixc(path: Path, reading: ExtractOptions | None = None) -> FilePoints:
    reading = reading or ExtractOptions()
    incomplete: list[str] = []
    with _opened(path, incomplete) as root:
        variables = _PointVariables(path, root, reading)
        points = select_pass(variables.tile, variables.read, reading.pass_index)
        points = replace(points, lines=variables.lines(), trajectory=_trajectory(path, root))
    if variables.borrowed_time and "illumination_time" in points.variables:
        note = Notice("time_from_column", f"Times are taken from the variable {variables.borrowed_time}.", "note")
        notices = (note, *day_notices(points.variables["illumination_time"]), *points.notices)
        # It may be one time for the whole granule, which would put every pixel at one place on the orbit.
        points = replace(points, notices=notices, trajectory=None)
    if reading.above_geoid:
        # The radar's geometry needs heights above the ellipsoid.
        points = replace(points, trajectory=None)
    if not incomplete:
        return points
    message = (
        f"{path.name} has no chunk for part of {listed(sorted(set(incomplete)))}, which is read as fill. "
        "If the store was copied, the copy may be incomplete."
    )
    return replace(points, notices=(*points.notices, Notice("chunks_absent", message, "grave")))


@contextmanager
def _opened(path: Path, incomplete: list[str]) -> Iterator[StoredGroup]:
    if kind_of(path) is FileKind.ZARR:
        from swot_pipeline.io.formats.arrays import read_store

        yield read_store(path, incomplete)
    else:
        with open_netcdf(path) as dataset:
            yield stored_group(dataset)


def _group_of_points(path: Path, root: StoredGroup, reading: ExtractOptions) -> StoredGroup:
    def lacks(group: StoredGroup) -> list[str]:
        try:
            return _lacks(group, reading.names(path, group.arrays))
        except FileError:
            return list(REQUIRED)

    groups = [group for group in root.walk() if not lacks(group)]
    if len(groups) > 1:
        cause = f"several of its groups hold points: {listed([group.name for group in groups])}"
        raise FileError(path, cause, "Save each as a file of its own")
    if groups:
        return groups[0]
    for group in root.walk():
        if reading.columns and "latitude" in match_names(group.arrays):
            # This says which of the named columns is absent.
            reading.names(path, group.arrays)
        if group.name == "pixel_cloud" or (group is root and "height" not in lacks(group)):
            cause = f"its points have no {' or '.join(lacks(group))}"
            raise FileError(path, cause, "Save it again with longitude, latitude and height, one value for each point")
    raise wrong_kind(path, "a pixel cloud", GIVE_A_CLOUD)


def _lacks(group: StoredGroup, names: Mapping[str, str]) -> list[str]:
    """The required variables that are not there as one number for each point."""
    found = {name: group.arrays[names[name]] for name in REQUIRED if name in names}
    shapes = {name: array.shape for name, array in found.items() if array.is_numeric and len(array.shape) == 1}
    return [name for name in REQUIRED if name not in shapes or shapes[name] != shapes.get("height", shapes[name])]


class _PointVariables:
    """A file's per-point variables by PIXC name, the two parts of the interferogram decoded only once."""

    def __init__(self, path: Path, root: StoredGroup, reading: ExtractOptions) -> None:
        group = _group_of_points(path, root, reading)
        self._path, self._arrays = path, group.arrays
        self._named = {name: group.arrays[stored] for name, stored in reading.names(path, group.arrays).items()}
        self._parts: dict[str, np.ndarray] = {}
        count = self._named["height"].shape[0]
        check_points(path, count)
        if self._holds_the_orbit(count):
            cause = "its first positions were overwritten with the spacecraft's, as when ncks -3 merges the groups"
            raise FileError(path, cause, "Convert the granule again, adding -g pixel_cloud")
        self.tile = _tile(path, count, {**self._labels(count), **root.attributes, **group.attributes})
        self.borrowed_time: str | None = None
        """The variable that stands in for `illumination_time`, if one does."""
        if "illumination_time" not in self._named and (times := self._other_times(count)):
            self._named["illumination_time"], self.borrowed_time = times, times.name

    def _other_times(self, count: int) -> StoredArray | None:
        """A variable that declares itself to hold dates, as PixCDust's `time` does, or whose numbers show it."""
        for array in sorted(self._arrays.values(), key=lambda array: array.name != "time"):
            if array.shape not in ((), (count,)) or array.name.endswith("_tai") or names_another_event(array.name):
                continue
            if array.dtype.kind == "M" or (array.is_numeric and " since " in str(array.attributes.get("units"))):
                return array
            if array.name == "time" and array.is_numeric and (seconds := counted_seconds(array.values())) is not None:
                return StoredArray(array.name, array.shape, seconds.dtype, {}, seconds.copy)
        return None

    def _holds_the_orbit(self, count: int) -> bool:
        """Told by the positions' description or, in a file that has none, by the trajectory beside them."""
        if any("spacecraft" in str(self._named[name].attributes.get("long_name")) for name in REQUIRED):
            return True
        x, y = self._arrays.get("x"), self._arrays.get("y")
        if x is None or y is None or not (x.is_numeric and y.is_numeric and x.shape == y.shape):
            return False
        if len(x.shape) != 1 or not 0 < x.shape[0] < count:
            return False
        apart = self._named["longitude"].values()[: x.shape[0]] - np.degrees(np.arctan2(y.values(), x.values()))
        return bool(np.mean(np.abs(wrap(apart)) < _AT_NADIR) > 0.5)

    def _labels(self, count: int) -> dict[str, float]:
        """PixCDust keeps the cycle, pass and tile as variables."""
        arrays = {name: self._named[name] for name in LABELS if name in self._named}
        usable = {name: array for name, array in arrays.items() if array.is_numeric and array.shape in ((), (count,))}
        found = {name: distinct(without_borrowed_fills(name, array.values())) for name, array in usable.items()}
        return {name: labels[0] for name, labels in found.items() if len(labels) == 1}

    def read(self, name: str) -> np.ndarray | None:
        count = self.tile.points
        if name == "interferogram_real":
            whole = self._arrays.get("interferogram")
            if whole is not None and whole.is_numeric and whole.shape in ((count, 2), (2, count)):
                parts = whole.values().T if whole.shape == (count, 2) else whole.values()
                self._parts["interferogram_real"], self._parts["interferogram_imag"] = parts
        if name in self._parts:
            return self._parts.pop(name)
        array = self._named.get(name)
        if array is None or array.shape not in (((), (count,)) if name in TIMES else ((count,),)):
            return None
        if name in TIMES:
            values = _seconds(self._path, array)
            values = np.full(count, values) if values is not None and not array.shape else values
        else:
            values = array.values() if array.is_numeric else None
        # A granule, known by its corners, has only the fills that it declares, and is too large to search for others.
        return values if values is None or self.tile.corners is not None else without_borrowed_fills(name, values)

    def lines(self) -> dict[str, np.ndarray]:
        """xarray's `where` spreads these over the points as well, and they are then of no use."""
        arrays = [self._arrays[name] for name in _LINE_VARIABLES if name in self._arrays]
        return {a.name: a.values().astype(np.float64) for a in arrays if a.is_numeric and len(a.shape) == 1}


def _seconds(path: Path, array: StoredArray) -> np.ndarray | None:
    """Seconds since 2000. xarray chooses new units when it saves times that it has decoded."""
    if array.dtype.kind == "M":
        return (array.load() - EPOCH) / np.timedelta64(1, "s")
    if not array.is_numeric:
        return None
    values = array.values()
    if array.dtype == np.int64:
        values = np.where(values == np.iinfo(np.int64).min, np.nan, values)
    units = str(array.attributes.get("units", ""))
    unit, since, origin = units.partition(" since ")
    if not since:
        return values
    try:
        step = _SECONDS[unit.removesuffix("s") or "s"]
        offset = (pd.to_datetime(origin, utc=True).tz_localize(None) - EPOCH).total_seconds()
    except (KeyError, ValueError):
        cause = f"{array.name} is in {units!r}, which is not a known unit of time"
        raise FileError(path, cause, "Store it in seconds since 2000-01-01") from None
    return values if (step, offset) == (1, 0) else values.astype(np.float64) * step + offset


def _tile(path: Path, count: int, attributes: dict[str, object]) -> Tile:
    numbers = (number_in(attributes, f"{name}_number") for name in ("cycle", "pass", "tile"))
    cycle, pass_number, number = (None if value is None or value < 0 else int(value) for value in numbers)
    corners = np.array(
        [[number_in(attributes, f"{corner}_{axis}") for axis in ("longitude", "latitude")] for corner in CORNERS],
        float,
    )
    has_corners = (np.abs(corners) <= (360, 90)).all() and np.ptp(corners, axis=0).all()
    side = str(attributes.get("swath_side", "")).strip().upper()
    return Tile(
        path,
        count,
        cycle,
        pass_number,
        number,
        side="L" if side == "L" else "R" if side == "R" else None,
        corners=corners if has_corners else None,
        attributes=attributes,
    )


def _trajectory(path: Path, root: StoredGroup) -> Trajectory | None:
    """The records that have a time, a position and a velocity; None if under two do. In a flat file too."""
    tvp = next((group.arrays for group in root.walk() if {"time", "x", "vx"} <= set(group.arrays)), None)
    time = _seconds(path, tvp["time"]) if tvp and len(tvp["time"].shape) == 1 else None
    if tvp is None or time is None or time.dtype == np.float32:
        return None

    def vectors(prefix: str) -> np.ndarray | None:
        parts = [tvp[prefix + axis] for axis in "xyz" if prefix + axis in tvp]
        if [part.shape for part in parts if part.is_numeric] != [time.shape] * 3:
            return None
        values = np.column_stack([part.values() for part in parts]).astype(np.float64)
        return values if np.isfinite(values).any() else None

    position, velocity, plus, minus = map(vectors, ("", "v", "plus_y_antenna_", "minus_y_antenna_"))
    if position is None or velocity is None:
        return None
    sound = np.flatnonzero(np.isfinite(time + position.sum(axis=1) + velocity.sum(axis=1)))
    if len(sound) < 2:
        return None
    order = sound[np.argsort(time[sound], kind="stable")]
    time_tai = _seconds(path, tvp["time_tai"]) if "time_tai" in tvp and tvp["time_tai"].shape == time.shape else None
    time_tai = np.full(len(time), np.nan) if time_tai is None else time_tai
    antennas = (None, None) if plus is None or minus is None else (plus[order], minus[order])
    return Trajectory(time[order], time_tai[order], position[order], velocity[order], *antennas)
