"""NetCDF files, read raw: netCDF4's masked arrays cost more than decompression does."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from swot_pipeline.errors import FileError
from swot_pipeline.io.kinds import Kind, damaged, kind_of, listed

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
                yield dataset
        except (OSError, RuntimeError):
            raise damaged(path, Kind.NETCDF) from None


def _cut_short(dataset: netCDF4.Dataset, path: Path) -> bool:
    """The classic format has no length check of its own: it reads zeros past the end of the file."""
    if not dataset.data_model.startswith("NETCDF3"):
        return False
    return path.stat().st_size < sum(v.size * v.dtype.itemsize for v in dataset.variables.values())


def read_values(variable: netCDF4.Variable, where: Any = Ellipsis) -> np.ndarray:
    """The values, unpacked. Floats have NaN for fill; integers keep their type and their fill."""
    if isinstance(variable.chunking(), list):
        # Each chunk is read once, and a cache would hold on to it until the file closes.
        variable.set_var_chunk_cache(size=0)
    values = np.asarray(variable[where])
    attributes = variable.__dict__
    packed = "scale_factor" in attributes or "add_offset" in attributes
    if values.dtype.kind != "f" and not packed:
        return values
    missing = is_fill(variable, values)
    if packed:
        values = values * np.float64(attributes.get("scale_factor", 1)) + attributes.get("add_offset", 0)
    values[missing] = np.nan
    return values


def is_fill(variable: netCDF4.Variable, values: np.ndarray) -> np.ndarray:
    attributes = variable.__dict__
    missing = values == attributes.get("_FillValue", netCDF4.default_fillvals[values.dtype.str[1:]])
    if "missing_value" in attributes:
        missing |= np.isin(values, attributes["missing_value"])
    return missing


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
