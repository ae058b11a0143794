"""How a product's fields are declared, and how a table in SI becomes a product."""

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
_DTYPES = {"id": "int64", "short": "Int16", "integer": "Int32", "text": "string"}


@dataclass(frozen=True)
class Field:
    """One column of a product, under its official name and unit."""

    name: str
    kind: Literal["id", "real", "short", "integer", "text"]
    unit: str
    meaning: str
    official: bool = True
    """False for a column of ours, which the official files leave out."""
    fill: int | None = None
    """What the official files hold for null, where that is not the usual fill of the kind."""


DATUM = Field("datum", "text", "", "What heights are measured from: geoid, or ellipsoid if there was none", False)
CAVEATS = Field("caveats", "text", "", "Codes of the doubts about this row, joined by `;`; empty if it has none", False)


def product_table(columns: Mapping[str, Any], fields: Sequence[Field], geometry: np.ndarray) -> gpd.GeoDataFrame:
    """Columns in SI, as a product: in the fields' order, types and units. One that is not given is null."""
    unknown = set(columns) - {field.name for field in fields}
    if unknown:
        raise KeyError(f"not fields of this product: {sorted(unknown)}")
    table = {field.name: _typed(columns.get(field.name), field, len(geometry)) for field in fields}
    return gpd.GeoDataFrame(table, geometry=gpd.array.from_shapely(geometry), crs=4326)


def _typed(values: Any, field: Field, length: int) -> Any:
    if field.kind == "text":
        return pd.array(np.broadcast_to(np.asarray(values, object), length), dtype="string")
    if field.kind == "id":
        return np.asarray(values, np.int64)
    numbers = np.broadcast_to(np.asarray(np.nan if values is None else values, np.float64), length)
    if field.kind == "real":
        return numbers / _SI_PER_UNIT.get(field.unit, 1)
    missing = np.isnan(numbers)
    return pd.arrays.IntegerArray(np.where(missing, 0, numbers).astype(_DTYPES[field.kind].lower()), missing)


def time_text(seconds: np.ndarray) -> np.ndarray:
    """Product times as UTC text, to the whole second; None where missing.

    >>> time_text(np.array([86400.9, np.nan]))
    array(['2000-01-02T00:00:00Z', None], dtype=object)
    """
    known = np.isfinite(seconds)
    instants = EPOCH + np.floor(np.where(known, seconds, 0)).astype("timedelta64[s]")
    text = np.datetime_as_string(instants, timezone="UTC").astype(object)
    text[~known] = None
    return text
