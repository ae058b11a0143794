"""NetCDF files, read raw: netCDF4's masked arrays cost more than decompression does."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from swot_pipeline.errors import FileError
from swot_pipeline.io.arrays import StoredArray, StoredGroup, fill_mask, unpacked
from swot_pipeline.io.kinds import Kind, damaged, kind_of, listed
from swot_pipeline.io.limits import check_points

NETCDF_LOCK = threading.RLock()
"""The NetCDF library is not thread-safe, even on different files. Hold this while any file is open."""


@contextmanager
def open_netcdf(path: Path) -> Iterator[netCDF4.Dataset]:
    """The open file. Damage, which may show only when a variable is read, becomes a FileError."""
    with NETCDF_LOCK:
        try:
            # An absolute path cannot be mistaken for a URL.
            with netCDF4.Dataset(path.resolve()) as dataset:
                dataset.set_auto_maskandscale(False)
                if _cut_short(dataset, path):
                    raise damaged(path, Kind.NETCDF)
                _check_dimensions(path, dataset)
                yield dataset
        except (OSError, RuntimeError, UnicodeDecodeError):
            raise damaged(path, Kind.NETCDF) from None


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
    if kind is Kind.NETCDF:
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
