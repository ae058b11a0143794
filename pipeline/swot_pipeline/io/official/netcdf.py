"""Write NetCDF files as the mission lays them out: product tables as groups, and pixel products along `points`.

NetCDF has no null. A missing value is stored as its variable's fill value, which readers turn back into a gap.
"""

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
"""The NumPy type of each kind of field, other than text."""


@dataclass(frozen=True)
class Variable:
    """One variable of a pixel product."""

    name: str
    type: str
    """As NumPy spells it: "f4" is a float of four bytes, and "S11" is text of eleven."""
    unit: str
    meaning: str

    @property
    def fill(self) -> Any:
        """The value that stands for a missing one."""
        if self.type.startswith("S"):
            return b"\0"
        if self.type.startswith("f"):
            return netCDF4.default_fillvals[self.type]
        return np.iinfo(self.type).max

    def blank(self, length: int) -> np.ndarray:
        """An array in which every value is missing."""
        return np.full(length, self.fill, self.type)


@contextmanager
def writing_netcdf(path: Path, mode: Literal["w", "a"]) -> Iterator[netCDF4.Dataset]:
    """Open a file to write ("w") or to add to ("a"). A failure is raised as an `OSError`."""
    # The library is not safe on two threads at once.
    with NETCDF_LOCK:
        try:
            with netCDF4.Dataset(path.resolve(), mode) as dataset:
                yield dataset
        except RuntimeError as error:
            # The library reports a full disk in its own terms.
            raise OSError(str(error)) from None


@contextmanager
def new_netcdf(path: Path, metadata: Mapping[str, Any]) -> Iterator[netCDF4.Dataset]:
    """Start a file with these global attributes, and those that name swotviz as its maker."""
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
        # Strings of any length can be neither compressed nor given a fill value.
        variable = group.createVariable(name, str, dimensions)
    else:
        variable = group.createVariable(name, values.dtype, dimensions, "zlib", complevel=1, fill_value=fill)
    variable.setncatts(attributes)
    if not values.size:
        return
    if values.dtype.kind == "f":
        values = np.where(np.isfinite(values), values, fill)
    variable[:] = values


def write_fields(group: netCDF4.Dataset, dimension: str, table: pd.DataFrame, fields: Sequence[Field]) -> None:
    """Write those of a table's `fields` that the mission's product has too."""
    for field in fields:
        if not field.official:
            continue
        fill = fill_of(field)
        dtype = _TYPES.get(field.kind, object)
        values = table[field.name].fillna(fill).to_numpy(dtype)
        # No valid range is declared, since readers would hide values beyond it.
        attributes = described(field)
        if field.kind == "text":
            attributes["missing_value"] = NO_DATA
        write_array(group, field.name, values, (dimension,), fill, **attributes)


def write_points(
    path: Path, columns: Mapping[str, np.ndarray], variables: Sequence[Variable], metadata: Mapping[str, Any]
) -> None:
    """Write a whole pixel product. NaN, and a variable that is not among the `columns`, become fill."""
    first_column = next(iter(columns.values()))
    with new_netcdf(path, metadata) as dataset:
        for variable in variables:
            values = variable.blank(len(first_column))
            if variable.name in columns:
                given = columns[variable.name]
                is_known = np.isfinite(given)
                values[is_known] = given[is_known]
            write_variable(dataset, variable, values)


def write_variable(dataset: netCDF4.Dataset, variable: Variable, values: np.ndarray) -> None:
    """Write one variable of a pixel product."""
    dimensions: tuple[str, ...] = ("points",)
    if values.dtype.kind == "S":
        # The mission stores an id as a row of single characters.
        values = values.view("S1").reshape(len(values), values.itemsize)
        dimensions += (f"nchar_{variable.name}",)
    attributes = {"long_name": variable.meaning}
    if variable.unit:
        attributes["units"] = variable.unit
    write_array(dataset, variable.name, values, dimensions, variable.fill, **attributes)
