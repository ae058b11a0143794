"""Writing NetCDF: the file, arrays with fills, and product tables as groups."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import netCDF4
import numpy as np
import pandas as pd

from swot_pipeline.io.formats.arrays import NETCDF_LOCK
from swot_pipeline.io.official.layouts import NO_DATA, described, fill_of
from swot_pipeline.io.official.metadata import with_provenance
from swot_pipeline.schema.fields import Field

_TYPES = {"id": "i8", "real": "f8", "short": "i2", "integer": "i4"}


@dataclass(frozen=True)
class Variable:
    """One variable of a pixel product."""

    name: str
    type: str
    unit: str
    meaning: str

    @property
    def fill(self) -> Any:
        if self.type.startswith("S"):
            return b"\0"
        return netCDF4.default_fillvals[self.type] if self.type.startswith("f") else np.iinfo(self.type).max

    def blank(self, length: int) -> np.ndarray:
        return np.full(length, self.fill, self.type)


@contextmanager
def writing_netcdf(path: Path, mode: Literal["w", "a"]) -> Iterator[netCDF4.Dataset]:
    with NETCDF_LOCK:
        try:
            with netCDF4.Dataset(path.resolve(), mode) as dataset:
                yield dataset
        except RuntimeError as error:
            # The library reports a full disk in its own terms.
            raise OSError(str(error)) from None


@contextmanager
def new_netcdf(path: Path, metadata: Mapping[str, Any]) -> Iterator[netCDF4.Dataset]:
    with writing_netcdf(path, "w") as dataset:
        dataset.setncatts(with_provenance(metadata))
        yield dataset


def write_array(
    group: netCDF4.Dataset, name: str, values: np.ndarray, dimensions: tuple[str, ...], fill: Any, **attributes: str
) -> None:
    """Write in the array's own type, making the dimensions that are new. NaN becomes the fill."""
    for dimension, length in zip(dimensions, values.shape, strict=True):
        if dimension not in group.dimensions:
            group.createDimension(dimension, length)
    if values.dtype == object:
        variable = group.createVariable(name, str, dimensions)
    else:
        variable = group.createVariable(name, values.dtype, dimensions, "zlib", complevel=1, fill_value=fill)
    variable.setncatts(attributes)
    if values.size:
        variable[:] = np.where(np.isfinite(values), values, fill) if values.dtype.kind == "f" else values


def write_fields(group: netCDF4.Dataset, dimension: str, table: pd.DataFrame, fields: Sequence[Field]) -> None:
    """The official ones among `fields`. No valid range is declared, since readers would hide values beyond it."""
    for field in fields:
        if field.official:
            fill = fill_of(field)
            values = table[field.name].fillna(fill).to_numpy(_TYPES.get(field.kind, object))
            missing = {"missing_value": NO_DATA} if field.kind == "text" else {}
            write_array(group, field.name, values, (dimension,), fill, **described(field), **missing)


def write_points(
    path: Path, columns: Mapping[str, np.ndarray], variables: Sequence[Variable], metadata: Mapping[str, Any]
) -> None:
    """A pixel product, along `points`. NaN, and a variable that is not given, become fill."""
    length = len(next(iter(columns.values())))
    with new_netcdf(path, metadata) as dataset:
        for variable in variables:
            values = variable.blank(length)
            if variable.name in columns:
                known = np.isfinite(columns[variable.name])
                values[known] = columns[variable.name][known]
            write_variable(dataset, variable, values)


def write_variable(dataset: netCDF4.Dataset, variable: Variable, values: np.ndarray) -> None:
    """Along `points`. Byte strings become a character array."""
    dimensions: tuple[str, ...] = ("points",)
    if values.dtype.kind == "S":
        values = values.view("S1").reshape(len(values), values.itemsize)
        dimensions += (f"nchar_{variable.name}",)
    attributes = {"long_name": variable.meaning} | ({"units": variable.unit} if variable.unit else {})
    write_array(dataset, variable.name, values, dimensions, variable.fill, **attributes)
