"""One table of a finished product, and how stored columns become ours."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from swot_pipeline.errors import FileError
from swot_pipeline.io.fields import Field, product_table
from swot_pipeline.io.lake_fields import OBS_FIELDS, PRIOR_FIELDS, UNASSIGNED_FIELDS
from swot_pipeline.io.river_fields import NODE_FIELDS, REACH_FIELDS

FIELDS: dict[str, tuple[Field, ...]] = {
    "nodes": NODE_FIELDS,
    "reaches": REACH_FIELDS,
    "lakes_obs": OBS_FIELDS,
    "lakes_prior": PRIOR_FIELDS,
    "lakes_unassigned": UNASSIGNED_FIELDS,
}
WHAT_TO_GIVE = (
    "Give folders written by swotviz process, RiverSP or LakeSP granules, RiverTile files or Hydrocron replies"
)

_REAL_FILLS = (-999_999_999_999, -99_999_999, -9999)
"""Not −999, which a distance can be."""
_INTEGER_FILLS = (*_REAL_FILLS, -999)
_TEXT_FILLS = ("", "no_data", *map(str, _INTEGER_FILLS))


@dataclass(frozen=True, eq=False)
class Product:
    """What the source does not say is None."""

    path: Path
    name: str
    """Which table: nodes, reaches, lakes_obs, lakes_prior or lakes_unassigned."""
    table: gpd.GeoDataFrame
    """As in a `Result`. Fills are null, and so are the fields that the source's version lacks."""
    cycle: int | None
    pass_number: int | None
    sword_version: str | None
    datum: str | None
    numbered: bool = True
    """False if the source has no ids, so that those in the table are made up, and join with nothing."""


def our_table(
    path: Path, name: str, stored: Mapping[str, Any], geometry: np.ndarray, datum: str | None
) -> gpd.GeoDataFrame:
    """Stored columns, which are in the product's units already, in our order and types."""
    fields = FIELDS[name]
    try:
        columns = {field.name: _without_fills(pd.Series(stored[field.name]), field) for field in _in(stored, fields)}
        table = product_table({**columns, "datum": datum}, fields, geometry)
    except (TypeError, ValueError):
        raise FileError(path, "an id is missing, or a field of numbers holds text", "Give the file as issued") from None
    # product_table takes SI, and would convert a lake's km² a second time.
    return table.assign(**{field.name: columns[field.name] for field in _in(stored, fields) if field.kind == "real"})


def _in(stored: Mapping[str, Any], fields: tuple[Field, ...]) -> list[Field]:
    return [field for field in fields if field.name in stored]


def _without_fills(values: pd.Series, field: Field) -> np.ndarray:
    if field.kind == "id":
        ids = pd.to_numeric(values).astype("int64").to_numpy()
        if (ids <= 0).any():
            raise ValueError(field.name)
        return ids
    if field.kind == "text":
        text = (values.convert_dtypes() if values.dtype.kind == "f" else values).astype("string")
        return text.mask(text.isin(_TEXT_FILLS)).to_numpy(object, na_value=None)
    numbers = pd.to_numeric(values).to_numpy(np.float64, na_value=np.nan)
    return np.where(np.isin(numbers, _REAL_FILLS if field.kind == "real" else _INTEGER_FILLS), np.nan, numbers)
