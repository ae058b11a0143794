"""Named arrays in groups, as both NetCDF and Zarr hold them, and what their CF attributes make of stored values."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from netCDF4 import default_fillvals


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
