"""The columns of the finished products: what each table holds, and how stored columns become ours.

A file marks a missing value with a fill value, such as −999, and we mark it with NaN or null.

A table may only look like a product. SWORD is the map of rivers that the mission works from. Its tables have `node_id`,
`reach_id`, `wse` and `width`, as a product has, but those heights come from a terrain model: SWOT never measured them.
`is_sword_table` tells the two apart.
"""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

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
SMALLEST_SWORD_REACH_ID = 10**10
"""SWORD's reach ids have 11 digits."""
SMALLEST_SWORD_NODE_ID = 10**13
"""SWORD's node ids have 14 digits."""

_Ids = TypeVar("_Ids", pd.Series, np.ndarray)

_REAL_FILLS = (-99_999_999, -100_000_000, -9999)
"""Fill values besides the one that `is_fill` knows. The second is the first, as a spreadsheet rounds it."""
_FILLS = (*_REAL_FILLS, -999)
_NEVER_MINUS_999 = ("wse", "width", "area", "slope", "time", "p_length", "p_dist_out")
"""Real fields whose names begin so cannot truly be −999. Others, such as a distance across the track, can."""
_INTEGER_FILLS = (*_FILLS, 2**31 - 1, 2**32 - 1)
"""A quality word with every bit set is a fill value. It does not mean that every flag is raised."""
_TEXT_FILLS = ("", "no_data", *map(str, _FILLS))
_DATUMS = ("geoid", "ellipsoid")

# The columns by which a table of SWORD is told from measurements.
_IDS = {"node_id", "reach_id"}
_SWORD_STATISTICS = {"facc", "wse_var", "wth_var", "width_var", "n_chan_max", "n_chan_mod", "swot_obs"}
"""The products have some of these too, but under other names, such as `p_wse_var`."""
_SWORD_LAYOUT = {
    "dist_out",
    "lakeflag",
    "max_width",
    "n_nodes",
    # SWORD's formats spell the lengths differently, and a shapefile cuts a name to ten letters.
    "node_len",
    "node_length",
    "node_lengt",
    "reach_len",
    "reach_length",
    "reach_leng",
}
"""A survey or a table of true values may well copy these, so they prove nothing on their own."""
_ONLY_IN_MEASUREMENTS = {"time", "time_str", "cycle_id", "wse_u", "wse_r_u", "node_q", "node_q_b", "reach_q"}
_FEWEST_SIGNS = 2
"""A user may give one column of their own a name like SWORD's."""


def our_table(
    path: Path, name: str, stored: Mapping[str, Any], geometry: np.ndarray, datum: str | None
) -> gpd.GeoDataFrame:
    """The table `name`, with its fields in our order and types, from stored columns in the product's units."""
    fields = FIELDS[name]
    columns = {}
    real_columns = {}
    for field in fields:
        if field.name not in stored:
            continue
        values = pd.Series(stored[field.name], name=field.name)
        columns[field.name] = _without_fills(path, values, field)
        if field.kind == "real":
            real_columns[field.name] = columns[field.name]
    table = product_table({**columns, "datum": datum}, fields, geometry)
    # product_table takes SI, and would convert a lake's km² a second time.
    return table.assign(**real_columns)


def in_our_terms(path: Path, stored: pd.DataFrame) -> pd.DataFrame:
    """A user's table with `time` in seconds, wherever it has dates, and with its `datum` checked."""
    has_time = "time" in stored
    if has_time and holds_dates(stored["time"]):
        stored = stored.assign(time=seconds_of(path, stored["time"]))
    elif "time_str" in stored:
        lacks_seconds = not has_time or texts_of(stored["time"]).isna().all()
        if lacks_seconds:
            stored = stored.assign(time=seconds_of(path, stored["time_str"]))

    if "datum" not in stored:
        return stored
    datum = texts_of(stored["datum"]).str.lower()
    is_unknown = datum.notna() & ~datum.isin(_DATUMS)
    refuse_any(
        path,
        stored["datum"][is_unknown],
        "which is neither geoid nor ellipsoid",
        "Give heights above one of those, and name it",
    )
    return stored.assign(datum=datum)


def cells_of(name: str) -> dict[str, Cell]:
    """What the columns of a product's CSV file hold: its fields, and the labels that Hydrocron adds."""
    cell_of_kind = {"id": Cell.WHOLE_ID, "text": Cell.TEXT}
    cells = {}
    for field in FIELDS[name]:
        cells[field.name] = cell_of_kind.get(field.kind, Cell.NUMBER)
    # The lake products keep these ids as text, because one row may list several.
    for key in ("lake_id", "reach_id"):
        if cells.get(key) is Cell.TEXT:
            cells[key] = Cell.ID
    cells |= dict.fromkeys(RELEASE_COLUMNS, Cell.TEXT)
    return cells | {
        "time": Cell.TIME,
        "cycle_id": Cell.NUMBER,
        "pass_id": Cell.NUMBER,
        "sword_version": Cell.ID,
    }


def reach_of(node_id: pd.Series) -> pd.Series:
    """The reach of each SWORD node. A node's id is its reach's, with three digits inserted before the last.

    >>> reach_of(pd.Series([74230900010251])).tolist()
    [74230900011]
    """
    leading_digits = node_id // 10_000
    reach_type = node_id % 10
    return leading_digits * 10 + reach_type


def node_id_of(reach_id: _Ids, number: _Ids) -> _Ids:
    """The SWORD id of each node, from its reach and its number there, which counts from 1 at the downstream end.

    >>> node_id_of(np.array([74230900011]), np.array([25])).tolist()
    [74230900010251]
    """
    leading_digits = reach_id // 10
    reach_type = reach_id % 10
    return (leading_digits * 1000 + number) * 10 + reach_type


def _without_fills(path: Path, values: pd.Series, field: Field) -> np.ndarray:
    """One column in its field's type, with NaN or None for each fill value."""
    if field.kind == "id":
        return _ids(path, values)
    if field is CAVEATS:
        # An empty cell is no gap here: it says that the row has no caveats.
        return values.astype("string").fillna("").to_numpy(object)
    if field.kind == "text":
        return _texts(values)
    return _numbers(path, values, field)


def _ids(path: Path, values: pd.Series) -> np.ndarray:
    is_integer = values.dtype.kind in "iu"
    is_sound = is_integer and values.notna().all() and (values > 0).all()
    if not is_sound:
        values = whole_ids_of(path, values)
    return values.to_numpy(np.int64)


def _texts(values: pd.Series) -> np.ndarray:
    if values.dtype.kind == "f":
        # Whole numbers that were read as floats must not gain a ".0".
        values = values.convert_dtypes()
    text = values.astype("string")
    text = text.mask(text.isin(_TEXT_FILLS))
    return without_written_fills(text).to_numpy(object, na_value=None)


def _numbers(path: Path, values: pd.Series, field: Field) -> np.ndarray:
    try:
        numbers = pd.to_numeric(values).to_numpy(np.float64, na_value=np.nan)
    except (TypeError, ValueError):
        # Slower, but it knows more spellings, and names the cell that it cannot read.
        numbers = numbers_of(path, values).to_numpy()
    is_missing = is_fill(numbers) | np.isinf(numbers)
    is_missing |= np.isin(numbers, _fills_of(field))
    return np.where(is_missing, np.nan, numbers)


def _fills_of(field: Field) -> tuple[int, ...]:
    if field.kind != "real":
        return _INTEGER_FILLS
    if field.name.startswith(_NEVER_MINUS_999):
        return _FILLS
    return _REAL_FILLS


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
