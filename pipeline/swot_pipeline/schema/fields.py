"""How a product's fields are declared, and how columns in SI become a product.

A field is one column. Its declaration fixes its name, type and unit in every format, and gives its line in the manual.
The mission's names are terse, as in `area_tot_u`, because a shapefile allows only ten characters.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import geopandas as gpd
import numpy as np
import pandas as pd

from swot_pipeline.units import KM2, KM3

EPOCH = np.datetime64("2000-01-01T00:00:00")
"""Times are seconds since this instant."""

_SI_PER_UNIT = {"km²": KM2, "km³": KM3}
"""The only units of the products that are not those of the pipeline."""
_INTEGER_TYPES = {"short": np.int16, "integer": np.int32}


@dataclass(frozen=True)
class Field:
    """One column of a product, under its official name and unit."""

    name: str
    kind: Literal["id", "real", "short", "integer", "text"]
    """An id is a 64-bit integer that is never null. A short has 16 bits and an integer 32, and both may be null."""
    unit: str
    """`1` for a pure number. Empty for a flag, an id or a text."""
    meaning: str
    official: bool = True
    """False for a column of ours, which the official files leave out."""
    fill: int | None = None
    """What the official files hold for null, where that is not the usual fill of the kind."""


DATUM = Field(
    "datum", "text", "", "What heights are measured from: geoid, or ellipsoid if there was none", official=False
)
CAVEATS = Field(
    "caveats", "text", "", "Codes of the doubts about this row, joined by `;`; empty if it has none", official=False
)


def product_table(columns: Mapping[str, Any], fields: Sequence[Field], geometry: np.ndarray) -> gpd.GeoDataFrame:
    """Columns in SI, as a product: in the fields' order, types and units. One that is not given is null."""
    # Otherwise a misspelt name would leave its field quietly null.
    unknown = set(columns) - {field.name for field in fields}
    if unknown:
        raise KeyError(f"not fields of this product: {sorted(unknown)}")
    table = {}
    for field in fields:
        table[field.name] = _as_field(columns.get(field.name), field, len(geometry))
    # EPSG code 4326 is longitude and latitude on WGS84.
    return gpd.GeoDataFrame(table, geometry=gpd.array.from_shapely(geometry), crs=4326)


def _as_field(values: Any, field: Field, length: int) -> Any:
    """A column in the field's type and unit. `values` is an array, one value for all rows, or None."""
    if field.kind == "id":
        return np.asarray(values, np.int64)
    if field.kind == "text":
        texts = np.broadcast_to(np.asarray(values, object), length)
        return pd.array(texts, dtype="string")

    if values is None:
        values = np.nan
    numbers = np.broadcast_to(np.asarray(values, np.float64), length)
    if field.kind == "real":
        return numbers / _SI_PER_UNIT.get(field.unit, 1)
    # NumPy's integers have no NaN, so pandas keeps a mask of the nulls beside them.
    missing = np.isnan(numbers)
    integers = np.where(missing, 0, numbers).astype(_INTEGER_TYPES[field.kind])
    return pd.arrays.IntegerArray(integers, missing)


def time_text(seconds: np.ndarray) -> np.ndarray:
    """Product times as UTC text, to the whole second; None where missing.

    >>> time_text(np.array([86400.9, np.nan]))
    array(['2000-01-02T00:00:00Z', None], dtype=object)
    """
    known = np.isfinite(seconds)
    whole_seconds = np.floor(np.where(known, seconds, 0))
    instants = EPOCH + whole_seconds.astype("timedelta64[s]")
    text = np.datetime_as_string(instants, timezone="UTC").astype(object)
    text[~known] = None
    return text
