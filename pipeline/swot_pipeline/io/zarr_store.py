"""Zarr stores of format 2 or 3, as xarray and zcollection write them."""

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
from swot_pipeline.io.arrays import StoredArray, StoredGroup
from swot_pipeline.io.kinds import Kind, damaged
from swot_pipeline.io.limits import check_points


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
        raise damaged(path, Kind.ZARR) from None
