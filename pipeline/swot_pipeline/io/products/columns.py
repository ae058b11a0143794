"""One table of a finished product, and how stored columns become ours.

SWORD's own tables, told from SWOT's measurements by their column names.

SWORD is the map of rivers that the mission works from. Its tables have `node_id`, `reach_id`, `wse` and `width`, as a
product has, but those heights come from a terrain model: SWOT never measured them.
"""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from swot_pipeline.errors import FileError
from swot_pipeline.io.formats.cells import (
    holds_dates,
    is_fill,
    numbers_of,
    refuse_any,
    seconds_of,
    texts_of,
    whole_ids_of,
    without_written_fills,
)
from swot_pipeline.io.formats.csv_table import Cell, column_name
from swot_pipeline.model.releases import RELEASE_COLUMNS
from swot_pipeline.schema.fields import CAVEATS, Field, product_table
from swot_pipeline.schema.lakes import OBS_FIELDS, PRIOR_FIELDS, UNASSIGNED_FIELDS
from swot_pipeline.schema.rivers import NODE_FIELDS, REACH_FIELDS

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
_IDS = {"node_id", "reach_id"}
_SWORD_STATISTICS = {"facc", "wse_var", "wth_var", "width_var", "n_chan_max", "n_chan_mod", "swot_obs"}
"""The products have some of these too, but under other names, such as `p_wse_var`."""
_SWORD_LAYOUT = {
    *("dist_out", "lakeflag", "n_nodes", "node_len", "node_length", "node_lengt"),
    *("reach_len", "reach_length", "reach_leng", "max_width"),
}
"""A survey or a table of true values may well copy these, so they prove nothing on their own."""
_ONLY_IN_MEASUREMENTS = {"time", "time_str", "cycle_id", "wse_u", "wse_r_u", "node_q", "node_q_b", "reach_q"}
_FEWEST_SIGNS = 2
"""A user may give one column of their own a name like SWORD's."""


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


def is_sword_table(names: Iterable[str]) -> bool:
    """Whether a table with these columns is SWORD's table of nodes or of reaches.

    Measurements that a user has joined to SWORD's columns are still measurements.

    >>> is_sword_table(["x", "y", "node_id", "wse", "wse_var", "facc"])
    True
    >>> is_sword_table(["node_id", "time_str", "wse", "dist_out", "facc"])
    False
    >>> is_sword_table(["node_id", "wse", "dist_out", "node_length"])
    False
    """
    columns = {column_name(name) for name in names}
    if not columns & _IDS or columns & _ONLY_IN_MEASUREMENTS:
        return False
    signs = columns & (_SWORD_STATISTICS | _SWORD_LAYOUT)
    return bool(signs & _SWORD_STATISTICS) and len(signs) >= _FEWEST_SIGNS


def refuse_sword_table(path: Path, names: Iterable[str]) -> None:
    """Raise if a table that was given as SWOT's measurements is SWORD."""
    if is_sword_table(names):
        cause = "it is a table of SWORD, the prior river database, whose heights SWOT did not measure"
        next_step = "Give SWORD as --sword with a pixel cloud, or give SWOT's measurements, with their time_str"
        raise FileError(path, cause, next_step)
