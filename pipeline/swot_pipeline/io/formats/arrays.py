"""Reads named arrays from NetCDF files, as groups that hold arrays. `zarr_store` gives Zarr the same shape.

Both follow the CF (Climate and Forecast) conventions. An array's attributes name a *fill*, the value that stands for
a missing one, and may say that it is *packed*: stored as small integers, to be scaled by `scale_factor` and shifted by
`add_offset`. We apply these ourselves, because netCDF4's masked arrays cost more than decompression does.
"""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from netCDF4 import default_fillvals

from swot_pipeline.errors import FileError, listed
from swot_pipeline.io.formats.kinds import FileKind, damaged_file_error, kind_of
from swot_pipeline.model.limits import check_points

NETCDF_LOCK = threading.RLock()
"""The NetCDF library is not thread-safe, even on different files. Hold this while any file is open."""


@dataclass(frozen=True, eq=False)
class StoredArray:
    """One array of a file, whose values are read only when they are asked for."""

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype
    attributes: Mapping[str, Any]
    load: Callable[[], np.ndarray]
    """Reads the values as stored, into a fresh array."""

    @property
    def is_numeric(self) -> bool:
        return self.dtype.kind in "iuf"

    def values(self) -> np.ndarray:
        """The values, unpacked and with NaN for fill. Integers keep their type unless one of them is fill."""
        values = _unpacked(self.load(), self.attributes)
        if values.dtype.kind == "f":
            return values
        missing = _fill_mask(values, self.attributes)
        if missing.any():
            return np.where(missing, np.nan, values)
        return values


@dataclass(frozen=True, eq=False)
class StoredGroup:
    """A file, or a group within it, which holds arrays and other groups as a folder holds files and folders."""

    name: str
    attributes: Mapping[str, Any]
    arrays: Mapping[str, StoredArray]
    groups: tuple["StoredGroup", ...]

    def walk(self) -> Iterator["StoredGroup"]:
        """This group, then all those within it."""
        yield self
        for group in self.groups:
            yield from group.walk()


# NetCDF


@contextmanager
def open_netcdf(path: Path) -> Iterator[netCDF4.Dataset]:
    """The open file. Damage, which may show only when a variable is read, becomes a FileError."""
    with NETCDF_LOCK:
        try:
            # An absolute path cannot be mistaken for a URL.
            with netCDF4.Dataset(path.resolve()) as dataset:
                dataset.set_auto_maskandscale(False)
                if _is_cut_short(dataset, path):
                    raise damaged_file_error(path, FileKind.NETCDF)
                _check_dimensions(path, dataset)
                yield dataset
        except (OSError, RuntimeError, UnicodeDecodeError):
            raise damaged_file_error(path, FileKind.NETCDF) from None


def stored_group(group: netCDF4.Dataset) -> StoredGroup:
    """The group and all within it. Their arrays can be loaded while the file is open."""
    arrays = {}
    for name, variable in group.variables.items():
        arrays[name] = StoredArray(
            name=name,
            shape=variable.shape,
            dtype=np.dtype(variable.dtype),
            attributes=variable.__dict__,
            load=partial(_read_raw, variable),
        )
    inner_groups = [stored_group(inner) for inner in group.groups.values()]
    return StoredGroup(
        name=group.name,
        attributes=group.__dict__,
        arrays=arrays,
        groups=tuple(inner_groups),
    )


def read_values(variable: netCDF4.Variable, where: Any = Ellipsis) -> np.ndarray:
    """The values at the index `where`, unpacked. Floats have NaN for fill; integers keep their type and their fill."""
    stored = _read_raw(variable, where)
    return _unpacked(stored, variable.__dict__)


def is_fill(variable: netCDF4.Variable, values: np.ndarray) -> np.ndarray:
    """Which of these stored values are the variable's fill."""
    return _fill_mask(values, variable.__dict__)


def wrong_kind(path: Path, wanted: str, next_step: str) -> FileError:
    """The error for a sound file that is not what was asked for, saying what it seems to be."""
    kind = kind_of(path)
    seems = kind.value
    if kind is FileKind.NETCDF:
        with open_netcdf(path) as dataset:
            seems = _describe(dataset)
    return FileError(path, f"it seems to be {seems}, not {wanted}", next_step)


def _describe(dataset: netCDF4.Dataset) -> str:
    """Which of SWOT's files this looks like, since they are easily given in one another's place."""
    groups = set(dataset.groups)
    variables = set(dataset.variables)
    if {"nodes", "reaches"} <= groups:
        if "x" in dataset["nodes"].variables:
            return "a SWORD river database"
        return "a river product"
    if "pixel_cloud" in groups or {"longitude", "latitude", "height"} <= variables:
        return "a pixel cloud"
    if "height_vectorproc" in variables:
        return "a PIXCVec file"
    contents = [*dataset.groups, *dataset.variables]
    return f"a NetCDF file holding {listed(contents)}"


def _read_raw(variable: netCDF4.Variable, where: Any = Ellipsis) -> np.ndarray:
    is_chunked = isinstance(variable.chunking(), list)
    if is_chunked:
        # Each chunk is read once, and a cache would hold on to it until the file closes.
        variable.set_var_chunk_cache(size=0)
    return np.asarray(variable[where])


def _check_dimensions(path: Path, group: netCDF4.Dataset) -> None:
    """Refuse what would not fit in memory. A file of a few kilobytes can declare billions of values, all fill."""
    for name, dimension in group.dimensions.items():
        counted = "points" if name == "points" else f"values along {name}"
        check_points(path, len(dimension), counted)
    for inner in group.groups.values():
        _check_dimensions(path, inner)


def _is_cut_short(dataset: netCDF4.Dataset, path: Path) -> bool:
    """Whether a file in the classic format is too short for its contents. The library would read zeros past its end."""
    if not dataset.data_model.startswith("NETCDF3"):
        return False
    least_size = _least_header_size(dataset)
    for variable in dataset.variables.values():
        least_size += variable.size * variable.dtype.itemsize
    return path.stat().st_size < least_size


def _least_header_size(dataset: netCDF4.Dataset) -> int:
    """The bytes of a classic file's header. A writer may reserve more."""
    # The signature, the count of records, and the heads of the lists of dimensions and of variables.
    size = 24
    size += _attributes_size(dataset)
    for name in dataset.dimensions:
        # Its name and its length.
        size += _entry_size(len(name)) + 4
    for variable in dataset.variables.values():
        size += _entry_size(len(variable.name))
        size += _entry_size(4 * variable.ndim)
        size += _attributes_size(variable)
        # Its type, its size and its place in the file.
        size += 12
    return size


def _attributes_size(owner: netCDF4.Dataset | netCDF4.Variable) -> int:
    """The bytes of a list of attributes: its head, and then a name, a type and a value for each."""
    size = 8
    for name, value in owner.__dict__.items():
        length = len(value) if isinstance(value, str) else np.asarray(value).nbytes
        size += _entry_size(len(name)) + 4 + _entry_size(length)
    return size


def _entry_size(length: int) -> int:
    """The bytes of a header's entry: a count, and then `length` bytes padded to words of four."""
    padding = -length % 4
    return 4 + length + padding


# The CF conventions


def _unpacked(values: np.ndarray, attributes: Mapping[str, Any]) -> np.ndarray:
    """The values scaled, if packed. Floats have NaN for fill, set in place; integers keep their type and their fill."""
    is_packed = "scale_factor" in attributes or "add_offset" in attributes
    if values.dtype.kind != "f" and not is_packed:
        return values
    # The fill is a stored value, so it is found before scaling.
    missing = _fill_mask(values, attributes)
    if is_packed:
        scale = np.float64(attributes.get("scale_factor", 1))
        offset = attributes.get("add_offset", 0)
        values = np.asarray(values * scale + offset)
    values[missing] = np.nan
    return values


def _fill_mask(values: np.ndarray, attributes: Mapping[str, Any]) -> np.ndarray:
    # An array that declares no fill has NetCDF's default for its type, which is listed under a code such as f4.
    type_code = values.dtype.str[1:]
    default_fill = default_fillvals.get(type_code, np.nan)
    missing = values == attributes.get("_FillValue", default_fill)
    if "missing_value" in attributes:
        missing |= np.isin(values, attributes["missing_value"])
    return missing
