"""Reads Zarr stores of format 2 or 3, as xarray and zcollection write them.

A store is a folder. Each array in it is cut into *chunks*, and each chunk is a file compressed by a *codec*.
"""

import base64
import struct
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.storage import LocalStore

from swot_pipeline.errors import FileError
from swot_pipeline.io.formats.arrays import StoredArray, StoredGroup
from swot_pipeline.io.formats.kinds import FileKind, damaged_file_error
from swot_pipeline.model.limits import check_points

_ZARR_ERRORS = (OSError, ValueError, TypeError, KeyError, RuntimeError, EOFError, struct.error, zlib.error)
"""Each of Zarr's codecs reports damage with an exception of its own choosing."""
_BLOSC_HEADER = struct.Struct("<12xI")
"""A Blosc chunk begins with 16 bytes, of which the last four are its own length."""


def read_store(path: Path, incomplete: list[str]) -> StoredGroup:
    """The store's groups and arrays. An array that proves to lack chunks when it is loaded is added to `incomplete`."""
    with _reading_zarr(path):
        store = LocalStore(path.resolve(), read_only=True)
        # Consolidated metadata is a copy, which goes stale when an array is written again.
        root = zarr.open(store, mode="r", use_consolidated=False)
        if not isinstance(root, zarr.Group):
            raise FileError(path, "it is a single Zarr array", "Give the store that holds it")
        return _zarr_group(path, root, incomplete)


def _zarr_group(path: Path, group: zarr.Group, incomplete: list[str]) -> StoredGroup:
    # Not `members`, which opens them all at once and logs a traceback for each damaged one after the first.
    folder = path / group.path
    names = [entry.name for entry in folder.iterdir() if entry.is_dir()]
    arrays = {}
    groups = []
    for name in sorted(names):
        member = group.get(name)
        if isinstance(member, zarr.Group):
            groups.append(_zarr_group(path, member, incomplete))
        elif member is not None:
            arrays[name] = StoredArray(
                name=name,
                shape=member.shape,
                dtype=member.dtype,
                attributes=_zarr_attributes(member),
                load=partial(_load_zarr_array, path, member, incomplete),
            )
    return StoredGroup(
        name=group.basename,
        attributes=group.attrs.asdict(),
        arrays=arrays,
        groups=tuple(groups),
    )


def _zarr_attributes(array: zarr.Array) -> dict[str, Any]:
    """The array's attributes, with `_FillValue` as NetCDF has it."""
    attributes: dict[str, Any] = array.attrs.asdict()
    fill = attributes.get("_FillValue")
    # In format 3, xarray writes a float's fill as text: its eight bytes in base64.
    if isinstance(fill, str) and array.dtype.kind == "f":
        if fill.endswith("="):
            (fill,) = struct.unpack("<d", base64.b64decode(fill))
        else:
            fill = float(fill)
    # In format 2 it uses the array's own fill value. That is zero if the writer chose none, and zero is a height and
    # a quality like any other.
    if fill is None and array.metadata.zarr_format == 2 and array.fill_value:
        fill = array.fill_value
    if fill is None:
        return attributes
    return attributes | {"_FillValue": fill}


def _load_zarr_array(path: Path, array: zarr.Array, incomplete: list[str]) -> np.ndarray:
    name = array.basename
    longest_axis = max(array.shape + array.chunks, default=0)
    check_points(path, longest_axis, f"values of {name}")
    codecs = (array.filters, array.compressors, array.serializer)
    if "pickle" in repr(codecs).lower():
        cause = f"its array {name} is pickled, and reading it could run any code"
        raise FileError(path, cause, "Save it with an ordinary compressor")
    with _reading_zarr(path):
        # Zarr leaves out a chunk that is all fill. For flags that is routine: they are mostly zero.
        is_flag = array.dtype.kind in "iu" and name.endswith(("_qual", "_flag"))
        if not is_flag and array.nchunks_initialized < array.nchunks:
            incomplete.append(name)
        if "blosc" in repr(array.compressors[-1:]).lower() and array.shards is None:
            _check_blosc_chunks(path, path / array.path)
        return np.asarray(array[...])


def _check_blosc_chunks(path: Path, folder: Path) -> None:
    """Refuse a chunk that is shorter than its header says. Blosc would read past its end, and give what lay there."""
    for file in folder.rglob("[0-9]*"):
        if not file.is_file() or not file.name.replace(".", "").isdecimal():
            continue
        with file.open("rb") as chunk:
            header = chunk.read(_BLOSC_HEADER.size)
        (stated_size,) = _BLOSC_HEADER.unpack(header)
        if file.stat().st_size < stated_size:
            raise damaged_file_error(path, FileKind.ZARR)


@contextmanager
def _reading_zarr(path: Path) -> Iterator[None]:
    """Turns Zarr's errors into ours, and silences its warnings."""
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            yield
    except PermissionError as error:
        raise FileError(path, f"it cannot be read: {error.strerror}", "Check its permissions") from None
    except _ZARR_ERRORS:
        raise damaged_file_error(path, FileKind.ZARR) from None
