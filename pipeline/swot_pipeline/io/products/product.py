"""One table of a finished product, and how stored columns become ours."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from swot_pipeline.errors import Notice
from swot_pipeline.io.cells import is_fill, numbers_of, refuse_any, texts_of, whole_ids_of, without_written_fills
from swot_pipeline.io.csv_table import Cell
from swot_pipeline.io.dates import holds_dates, seconds_of
from swot_pipeline.io.fields import CAVEATS, Field, product_table
from swot_pipeline.io.lake_fields import OBS_FIELDS, PRIOR_FIELDS, UNASSIGNED_FIELDS
from swot_pipeline.io.releases import RELEASE_COLUMNS, Release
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

_REAL_FILLS = (-99_999_999, -100_000_000, -9999)
"""Beside the one that `is_fill` knows. The second is the first after a spreadsheet."""
_FILLS = (*_REAL_FILLS, -999)
_NEVER_MINUS_999 = ("wse", "width", "area", "slope", "time", "p_length", "p_dist_out")
"""How the names of those real fields begin. Others, such as a distance across the track, can have that value."""
_INTEGER_FILLS = (*_FILLS, 2**31 - 1, 2**32 - 1)
"""With every bit set, a quality word is fill and not every flag."""
_TEXT_FILLS = ("", "no_data", *map(str, _FILLS))
_DATUMS = ("geoid", "ellipsoid")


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
    notices: tuple[Notice, ...] = ()
    """What was assumed or left out on reading it."""
    release: Release | None = None
    """Which of the mission's releases it is of."""
    region: str | None = None
    """For a granule, the continent or tile that it covers, such as `EU` or `087L`."""

    @property
    def is_tile(self) -> bool:
        return self.region is not None and self.region[:1].isdigit()


def cells_of(name: str) -> dict[str, Cell]:
    """What the columns of a product's CSV file hold: its fields, and the labels that Hydrocron adds."""
    of_kind = {"id": Cell.WHOLE_ID, "text": Cell.TEXT}
    cells = {field.name: of_kind.get(field.kind, Cell.NUMBER) for field in FIELDS[name]}
    cells |= {key: Cell.ID for key in ("lake_id", "reach_id") if cells.get(key) is Cell.TEXT}
    cells |= dict.fromkeys(RELEASE_COLUMNS, Cell.TEXT)
    return cells | {"time": Cell.TIME, "cycle_id": Cell.NUMBER, "pass_id": Cell.NUMBER, "sword_version": Cell.ID}


def reach_of(node_id: pd.Series) -> pd.Series:
    """A SWORD node's id is its reach's, with the node's number before the last digit."""
    return node_id // 10_000 * 10 + node_id % 10


def in_our_terms(path: Path, stored: pd.DataFrame) -> pd.DataFrame:
    """A user's table with `time` in seconds, wherever it has dates, and with its `datum` checked."""
    if "time" in stored and holds_dates(stored["time"]):
        stored = stored.assign(time=seconds_of(path, stored["time"]))
    elif "time_str" in stored and ("time" not in stored or texts_of(stored["time"]).isna().all()):
        stored = stored.assign(time=seconds_of(path, stored["time_str"]))
    if "datum" not in stored:
        return stored
    datum = texts_of(stored["datum"]).str.lower()
    wrong = stored["datum"][datum.notna() & ~datum.isin(_DATUMS)]
    refuse_any(path, wrong, "which is neither geoid nor ellipsoid", "Give heights above one of those, and name it")
    return stored.assign(datum=datum)


def our_table(
    path: Path, name: str, stored: Mapping[str, Any], geometry: np.ndarray, datum: str | None
) -> gpd.GeoDataFrame:
    """Stored columns, which are in the product's units already, in our order and types."""
    fields = FIELDS[name]
    columns = {
        field.name: _without_fills(path, pd.Series(stored[field.name], name=field.name), field)
        for field in _in(stored, fields)
    }
    table = product_table({**columns, "datum": datum}, fields, geometry)
    # product_table takes SI, and would convert a lake's km² a second time.
    return table.assign(**{field.name: columns[field.name] for field in _in(stored, fields) if field.kind == "real"})


def _in(stored: Mapping[str, Any], fields: tuple[Field, ...]) -> list[Field]:
    return [field for field in fields if field.name in stored]


def _without_fills(path: Path, values: pd.Series, field: Field) -> np.ndarray:
    if field.kind == "id":
        is_sound = values.dtype.kind in "iu" and values.notna().all() and (values > 0).all()
        return (values if is_sound else whole_ids_of(path, values)).to_numpy(np.int64)
    if field is CAVEATS:
        # An empty cell is no gap here: it says that the row has no caveats.
        return values.astype("string").fillna("").to_numpy(object)
    if field.kind == "text":
        text = (values.convert_dtypes() if values.dtype.kind == "f" else values).astype("string")
        return without_written_fills(text.mask(text.isin(_TEXT_FILLS))).to_numpy(object, na_value=None)
    try:
        numbers = pd.to_numeric(values).to_numpy(np.float64, na_value=np.nan)
    except (TypeError, ValueError):
        # Slower, but it knows more spellings, and names the cell that it cannot read.
        numbers = numbers_of(path, values).to_numpy()
    return np.where(is_fill(numbers) | np.isinf(numbers) | np.isin(numbers, _fills_of(field)), np.nan, numbers)


def _fills_of(field: Field) -> tuple[int, ...]:
    if field.kind != "real":
        return _INTEGER_FILLS
    return _FILLS if field.name.startswith(_NEVER_MINUS_999) else _REAL_FILLS
