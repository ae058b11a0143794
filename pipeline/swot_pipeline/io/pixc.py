"""Pixel clouds in NetCDF: the mission's L2_HR_PIXC, and extracts of it, flat or grouped."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd

from swot_pipeline.cloud import Tile, Trajectory
from swot_pipeline.errors import FileError
from swot_pipeline.io.netcdf import is_fill, open_netcdf, read_values, wrong_kind
from swot_pipeline.io.points import MEASURES, REQUIRED, TIMES, Points, match_names, select_points

EPOCH = datetime(2000, 1, 1)
"""Of SWOT's times, in UTC."""

GIVE_A_CLOUD = "Give an L2_HR_PIXC granule, or an extract with longitude, latitude and height"

_CORNERS = ("inner_first", "inner_last", "outer_last", "outer_first")
_LINE_VARIABLES = ("pixc_line_qual", "data_window_first_valid", "data_window_last_valid")
_SECONDS = {"day": 86400.0, "hour": 3600.0, "minute": 60.0, "second": 1.0, "sec": 1.0, "s": 1.0}
_SECONDS |= {"millisecond": 1e-3, "microsecond": 1e-6, "nanosecond": 1e-9}


def read_header(path: Path) -> Tile:
    """What the file says of itself, without reading its points."""
    with open_netcdf(path) as dataset:
        return _open_points(path, dataset)[0]


def read_pixc(path: Path) -> Points:
    with open_netcdf(path) as dataset:
        tile, group = _open_points(path, dataset)
        variables = _PointVariables(path, group)
        points = select_points(tile, variables.read)
        lines = {name: _line_values(group[name]) for name in _LINE_VARIABLES if name in group.variables}
        return replace(points, lines=lines, trajectory=_trajectory(path, dataset))


def number_in(attributes: Mapping[str, object], name: str) -> float | None:
    """A numeric attribute. Simulated files hold numbers as text, and prose where they have no number."""
    try:
        value = float(str(attributes[name]))
    except (KeyError, ValueError):
        return None
    return value if abs(value) < 1e30 else None


def _open_points(path: Path, dataset: netCDF4.Dataset) -> tuple[Tile, netCDF4.Dataset]:
    group = next((group for group in _groups(dataset) if _holds_points(group)), None)
    if group is None:
        raise wrong_kind(path, "a pixel cloud", GIVE_A_CLOUD)
    count = len(group[match_names(group.variables)["height"]])
    return _tile(path, count, dataset.__dict__ | group.__dict__), group


def _groups(group: netCDF4.Dataset) -> Iterator[netCDF4.Dataset]:
    yield group
    for child in group.groups.values():
        yield from _groups(child)


def _holds_points(group: netCDF4.Dataset) -> bool:
    names = match_names(group.variables)
    if not set(REQUIRED) <= set(names):
        return False
    variables = [group[names[name]] for name in REQUIRED]
    return all(v.ndim == 1 and v.shape == variables[0].shape and _is_numeric(v) for v in variables)


def _is_numeric(variable: netCDF4.Variable) -> bool:
    return np.dtype(variable.dtype).kind in "iuf"


class _PointVariables:
    """A group's per-point variables by PIXC name, the two parts of the interferogram decoded only once."""

    def __init__(self, path: Path, group: netCDF4.Dataset) -> None:
        self._path, self._group, self._names = path, group, match_names(group.variables)
        self.count = len(group[self._names["height"]])
        self._parts: dict[str, np.ndarray] = {}

    def read(self, name: str) -> np.ndarray | None:
        if name == "interferogram_real":
            whole = self._group.variables.get("interferogram")
            if whole is not None and whole.shape == (self.count, 2):
                self._parts["interferogram_real"], self._parts["interferogram_imag"] = read_values(whole).T
        if name in self._parts:
            return self._parts.pop(name)
        variable = self._group.variables.get(self._names.get(name, ""))
        if variable is None or variable.shape != (self.count,) or not _is_numeric(variable):
            return None
        if name in TIMES:
            return _seconds(self._path, variable)
        return _read_floats(variable) if name in REQUIRED or name in MEASURES else read_values(variable)


def _read_floats(variable: netCDF4.Variable) -> np.ndarray:
    values = read_values(variable)
    return values if values.dtype.kind == "f" else np.where(is_fill(variable, values), np.nan, values)


def _seconds(path: Path, variable: netCDF4.Variable) -> np.ndarray:
    """Seconds since 2000. xarray chooses new units when it saves times that it has decoded."""
    values = _read_floats(variable).astype(np.float64, copy=False)
    units = str(variable.__dict__.get("units", ""))
    unit, since, origin = units.partition(" since ")
    if not since:
        return values
    try:
        step = _SECONDS[unit.removesuffix("s") or "s"]
        offset = (pd.to_datetime(origin, utc=True).tz_localize(None) - EPOCH).total_seconds()
    except (KeyError, ValueError):
        cause = f"{variable.name} is in {units!r}, which is not a known unit of time"
        raise FileError(path, cause, "Store it in seconds since 2000-01-01") from None
    if variable.dtype == np.int64:
        values[values == np.iinfo(np.int64).min] = np.nan
    return values if (step, offset) == (1, 0) else values * step + offset


def _line_values(variable: netCDF4.Variable) -> np.ndarray:
    return _read_floats(variable).astype(np.float64).ravel()


def _tile(path: Path, count: int, attributes: dict[str, object]) -> Tile:
    numbers = (number_in(attributes, f"{name}_number") for name in ("cycle", "pass", "tile"))
    cycle, pass_number, number = (None if value is None or value < 0 else int(value) for value in numbers)
    corners = np.array(
        [[number_in(attributes, f"{corner}_{axis}") for axis in ("longitude", "latitude")] for corner in _CORNERS],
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


def _trajectory(path: Path, dataset: netCDF4.Dataset) -> Trajectory | None:
    """The records that have a time, a position and a velocity; None if under two do."""
    tvp = dataset.groups.get("tvp")
    if tvp is None or "time" not in tvp.variables:
        return None
    time = _seconds(path, tvp["time"])

    def vectors(prefix: str) -> np.ndarray | None:
        parts = [tvp[prefix + axis] for axis in "xyz" if prefix + axis in tvp.variables]
        if [part.shape for part in parts] != [time.shape] * 3:
            return None
        values = np.column_stack([_read_floats(part) for part in parts]).astype(np.float64)
        return values if np.isfinite(values).any() else None

    position, velocity, plus, minus = map(vectors, ("", "v", "plus_y_antenna_", "minus_y_antenna_"))
    if position is None or velocity is None:
        return None
    sound = np.flatnonzero(np.isfinite(time + position.sum(axis=1) + velocity.sum(axis=1)))
    if len(sound) < 2:
        return None
    order = sound[np.argsort(time[sound], kind="stable")]
    time_tai = _seconds(path, tvp["time_tai"]) if "time_tai" in tvp.variables else np.full(len(time), np.nan)
    antennas = (None, None) if plus is None or minus is None else (plus[order], minus[order])
    return Trajectory(time[order], time_tai[order], position[order], velocity[order], *antennas)
