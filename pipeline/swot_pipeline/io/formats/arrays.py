"""Named arrays in groups, as both NetCDF and Zarr hold them, and what their CF attributes make of stored values.

NetCDF files, read raw: netCDF4's masked arrays cost more than decompression does.

Zarr stores of format 2 or 3, as xarray and zcollection write them.
"""

import base64
import struct
import threading
import warnings
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import zarr
from netCDF4 import default_fillvals
from zarr.storage import LocalStore

from swot_pipeline.errors import FileError, listed
from swot_pipeline.io.formats.kinds import FileKind, damaged_file_error, kind_of
from swot_pipeline.model.limits import check_points

NETCDF_LOCK = threading.RLock()
"""The NetCDF library is not thread-safe, even on different files. Hold this while any file is open."""


@dataclass(frozen=True, eq=False)
class StoredArray:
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
        """Unpacked, with NaN for fill. Integers keep their type unless one of them is fill."""
        values = unpacked(self.load(), self.attributes)
        if values.dtype.kind == "f" or not (missing := fill_mask(values, self.attributes)).any():
            return values
        return np.where(missing, np.nan, values)


@dataclass(frozen=True, eq=False)
class StoredGroup:
    name: str
    attributes: Mapping[str, Any]
    arrays: Mapping[str, StoredArray]
    groups: tuple["StoredGroup", ...]

    def walk(self) -> Iterator["StoredGroup"]:
        """This group, then all those within it."""
        yield self
        for group in self.groups:
            yield from group.walk()


def unpacked(values: np.ndarray, attributes: Mapping[str, Any]) -> np.ndarray:
    """Scaled, if packed. Floats have NaN for fill, set in place; integers keep their type and their fill."""
    packed = "scale_factor" in attributes or "add_offset" in attributes
    if values.dtype.kind != "f" and not packed:
        return values
    missing = fill_mask(values, attributes)
    if packed:
        values = np.asarray(values * np.float64(attributes.get("scale_factor", 1)) + attributes.get("add_offset", 0))
    values[missing] = np.nan
    return values


def fill_mask(values: np.ndarray, attributes: Mapping[str, Any]) -> np.ndarray:
    missing = values == attributes.get("_FillValue", default_fillvals.get(values.dtype.str[1:], np.nan))
    if "missing_value" in attributes:
        missing |= np.isin(values, attributes["missing_value"])
    return missing


@contextmanager
def open_netcdf(path: Path) -> Iterator[netCDF4.Dataset]:
    """The open file. Damage, which may show only when a variable is read, becomes a FileError."""
    with NETCDF_LOCK:
        try:
            # An absolute path cannot be mistaken for a URL.
            with netCDF4.Dataset(path.resolve()) as dataset:
                dataset.set_auto_maskandscale(False)
                if _cut_short(dataset, path):
                    raise damaged_file_error(path, FileKind.NETCDF)
                _check_dimensions(path, dataset)
                yield dataset
        except (OSError, RuntimeError, UnicodeDecodeError):
            raise damaged_file_error(path, FileKind.NETCDF) from None


def _check_dimensions(path: Path, group: netCDF4.Dataset) -> None:
    """A file of a few kilobytes can declare billions of values, which are read as fill."""
    for name, dimension in group.dimensions.items():
        check_points(path, len(dimension), "points" if name == "points" else f"values along {name}")
    for child in group.groups.values():
        _check_dimensions(path, child)


def _cut_short(dataset: netCDF4.Dataset, path: Path) -> bool:
    """The classic format has no length check of its own: it reads zeros past the end of the file."""
    if not dataset.data_model.startswith("NETCDF3"):
        return False
    data = sum(variable.size * variable.dtype.itemsize for variable in dataset.variables.values())
    return path.stat().st_size < _least_header(dataset) + data


def _least_header(dataset: netCDF4.Dataset) -> int:
    """The bytes of a classic file's header, whose entries are padded to words of four. A writer may reserve more."""

    def counted(length: int) -> int:
        return 4 + length + -length % 4

    def attributes(owner: netCDF4.Dataset | netCDF4.Variable) -> int:
        lengths = {name: len(v) if isinstance(v, str) else np.asarray(v).nbytes for name, v in owner.__dict__.items()}
        return 8 + sum(counted(len(name)) + 4 + counted(length) for name, length in lengths.items())

    dimensions = sum(counted(len(name)) + 4 for name in dataset.dimensions)
    variables = sum(counted(len(v.name)) + counted(4 * v.ndim) + attributes(v) + 12 for v in dataset.variables.values())
    return 24 + dimensions + attributes(dataset) + variables


def stored_group(group: netCDF4.Dataset) -> StoredGroup:
    """The group and all within it. Their arrays can be loaded while the file is open."""
    arrays = {
        name: StoredArray(name, variable.shape, np.dtype(variable.dtype), variable.__dict__, partial(_raw, variable))
        for name, variable in group.variables.items()
    }
    return StoredGroup(group.name, group.__dict__, arrays, tuple(map(stored_group, group.groups.values())))


def read_values(variable: netCDF4.Variable, where: Any = Ellipsis) -> np.ndarray:
    """The values, unpacked. Floats have NaN for fill; integers keep their type and their fill."""
    return unpacked(_raw(variable, where), variable.__dict__)


def _raw(variable: netCDF4.Variable, where: Any = Ellipsis) -> np.ndarray:
    if isinstance(variable.chunking(), list):
        # Each chunk is read once, and a cache would hold on to it until the file closes.
        variable.set_var_chunk_cache(size=0)
    return np.asarray(variable[where])


def is_fill(variable: netCDF4.Variable, values: np.ndarray) -> np.ndarray:
    return fill_mask(values, variable.__dict__)


def wrong_kind(path: Path, wanted: str, next_step: str) -> FileError:
    """The error for a sound file that is not what was asked for, saying what it seems to be."""
    kind = kind_of(path)
    seems = kind.value
    if kind is FileKind.NETCDF:
        with open_netcdf(path) as dataset:
            seems = _describe(dataset)
    return FileError(path, f"it seems to be {seems}, not {wanted}", next_step)


def _describe(dataset: netCDF4.Dataset) -> str:
    groups, variables = set(dataset.groups), set(dataset.variables)
    if {"nodes", "reaches"} <= groups:
        return "a SWORD river database" if "x" in dataset["nodes"].variables else "a river product"
    if "pixel_cloud" in groups or {"longitude", "latitude", "height"} <= variables:
        return "a pixel cloud"
    if "height_vectorproc" in variables:
        return "a PIXCVec file"
    return f"a NetCDF file holding {listed([*dataset.groups, *dataset.variables])}"


def read_store(path: Path, incomplete: list[str]) -> StoredGroup:
    """The store's groups and arrays. An array that proves to lack chunks when it is loaded is added to `incomplete`."""
    with _reading(path):
        # Consolidated metadata is a copy, which goes stale when an array is written again.
        root = zarr.open(LocalStore(path.resolve(), read_only=True), mode="r", use_consolidated=False)
        if not isinstance(root, zarr.Group):
            raise FileError(path, "it is a single Zarr array", "Give the store that holds it")
        return _group(path, root, incomplete)


def _group(path: Path, group: zarr.Group, incomplete: list[str]) -> StoredGroup:
    arrays, groups = {}, []
    # Not `members`, which opens them all at once and logs a traceback for each damaged one after the first.
    for name in sorted(folder.name for folder in (path / group.path).iterdir() if folder.is_dir()):
        member = group.get(name)
        if isinstance(member, zarr.Group):
            groups.append(_group(path, member, incomplete))
        elif member is not None:
            load = partial(_load, path, member, incomplete)
            arrays[name] = StoredArray(name, member.shape, member.dtype, _attributes(member), load)
    return StoredGroup(group.basename, group.attrs.asdict(), arrays, tuple(groups))


def _attributes(array: zarr.Array) -> dict[str, Any]:
    """With `_FillValue` as NetCDF has it. xarray keeps it as format 2's own fill value, and in base64 in format 3."""
    attributes: dict[str, Any] = array.attrs.asdict()
    fill = attributes.get("_FillValue")
    if isinstance(fill, str) and array.dtype.kind == "f":
        fill = struct.unpack("<d", base64.b64decode(fill))[0] if fill.endswith("=") else float(fill)
    # Zero is the fill value of any array whose writer chose none, and is a height and a quality like any other.
    if fill is None and array.metadata.zarr_format == 2 and array.fill_value:
        fill = array.fill_value
    return attributes if fill is None else attributes | {"_FillValue": fill}


def _load(path: Path, array: zarr.Array, incomplete: list[str]) -> np.ndarray:
    check_points(path, max(array.shape + array.chunks, default=0), f"values of {array.basename}")
    if "pickle" in repr((array.filters, array.compressors, array.serializer)).lower():
        cause = f"its array {array.basename} is pickled, and reading it could run any code"
        raise FileError(path, cause, "Save it with an ordinary compressor")
    with _reading(path):
        # Zarr leaves out a chunk that is all fill. For flags that is routine: they are mostly zero.
        routine = array.dtype.kind in "iu" and array.basename.endswith(("_qual", "_flag"))
        if not routine and array.nchunks_initialized < array.nchunks:
            incomplete.append(array.basename)
        return np.asarray(array[...])


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """Each codec reports damage with an exception of its own choosing."""
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            yield
    except (OSError, ValueError, TypeError, KeyError, RuntimeError, EOFError, struct.error, zlib.error) as error:
        if isinstance(error, PermissionError):
            raise FileError(path, f"it cannot be read: {error.strerror}", "Check its permissions") from None
        raise damaged_file_error(path, FileKind.ZARR) from None
