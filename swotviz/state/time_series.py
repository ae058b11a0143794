"""A reach's or a lake's values in each of several passes, as the products give them.

A pass's pixels take much memory, and its products little. So each pass is processed once, a few fields of every feature
are kept (`PassValues`), and the series of any one feature is put together from those. Throughout, `kind` is "reach" or
"lake".
"""

import gc
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from swot_pipeline.interface.faults import SwotError
from swot_pipeline.interface.scenes import start_run
from swot_pipeline.interface.settings import Settings
from swot_pipeline.interface.stages import LakeTables, PassInfo, ReachTable, Run
from swot_pipeline.interface.wording import Caveat, Quantity, Row, caveats_in, lake_grade, river_grade
from swotviz.state.jobs import fault_message
from swotviz.state.sources import PassSource

FIELDS = {
    "reach": ["time", "wse", "wse_u", "slope", "slope_u", "width", "width_u", "reach_q", "partial_f"],
    "lake": ["time", "wse", "wse_u", "area_total", "area_tot_u", "quality_f", "qual_f_b", "partial_f"],
}
"""The numbers that are kept of each pass. Its caveats are kept too."""
_FIELD_OF_QUANTITY = {
    "reach": {"height": "wse", "slope": "slope", "area": "width"},
    "lake": {"height": "wse", "area": "area_total"},
}
"""A caveat affects height, slope or area. A reach's width is its area over its length."""
_POSITION_FIELDS = {"reach": ["p_lon", "p_lat"], "lake": []}
"""A centreline is numbered the way that its water falls, so in another pass an id can name another stretch."""
_DATUM_FIELDS = ("wse", "wse_u", "slope", "slope_u")
"""Those that depend on what heights are measured from. The geoid has a slope of its own, so slopes do too."""
_SAME_POSITION = 1e-5
"""Degrees, about a metre."""
_REMEMBERED_PASSES = 512
"""Pairs of a pass and its settings. Each is a few numbers for each reach and lake."""


@dataclass(frozen=True, eq=False)
class PassValues:
    """What is kept of one processed pass."""

    name: str
    datum: str = ""
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    """The `FIELDS` and `caveats` of each kind of feature, by id."""
    failure: str = ""
    """Why the pass could not be processed; it then has no tables."""


def time_series(passes: Sequence[PassValues], kind: str, feature_id: str, shown: PassValues) -> pd.DataFrame:
    """A row for each pass, with a `remark` where it lacks a height or cannot be compared with the pass `shown`."""
    rows = [_series_row(values, kind, feature_id, shown) for values in passes]
    names = [values.name for values in passes]
    numbers = FIELDS[kind]
    table = pd.DataFrame(rows, index=names, columns=[*numbers, "caveats", "remark"])
    return table.astype(dict.fromkeys(numbers, float))


def values_in_pass(source: PassSource, settings: Settings) -> PassValues:
    """Open and process a pass, unless that is remembered. A failure is not, since its file may be mended."""
    try:
        return _process(source, settings)
    except SwotError as error:
        return PassValues(name=source.name, failure=fault_message(error))


def values_in_run(name: str, run: Run) -> PassValues:
    """Take the kept fields from a run's products."""
    products = {
        "reach": run.get(ReachTable).table,
        "lake": run.get(LakeTables).prior,
    }
    tables = {}
    for kind, product in products.items():
        fields = FIELDS[kind] + _POSITION_FIELDS[kind]
        table = product[fields].astype(float)
        table = table.assign(caveats=product["caveats"])
        ids = product[f"{kind}_id"].astype(str)
        tables[kind] = table.set_axis(ids)
    return PassValues(name=name, datum=run.get(PassInfo).datum, tables=tables)


def standings(series: pd.DataFrame, kind: str, quantity: Quantity) -> np.ndarray:
    """How far each pass's value of a quantity can be trusted.

    Returns
    -------
    For each pass: "bad" if it is graded so; "doubtful" if it is degraded, or has a caveat that other passes lack;
    "good" if nothing is in doubt; and otherwise "flagged". A caveat that every pass has, such as `no_tides`, only
    flags them, so that the worse passes still stand out.
    """
    rows = series.to_dict("records")
    caveats = [set(caveats_in(row["caveats"], quantity)) for row in rows]

    # A pass with no value has no caveats either, and must not keep the others' from counting as shared.
    value_field = _FIELD_OF_QUANTITY[kind][quantity]
    is_measured = series[value_field].notna()
    measured_caveats = list(compress(caveats, is_measured))
    shared_caveats = set.intersection(*measured_caveats) if measured_caveats else set()

    words = []
    for row, own_caveats in zip(rows, caveats, strict=True):
        words.append(_standing(row, kind, own_caveats, shared_caveats))
    return np.array(words)


def grade_of(row: Row, kind: str) -> str:
    """A pass's quality flag as a word."""
    if kind == "reach":
        return river_grade(row["reach_q"])
    return lake_grade(row)


def _standing(row: Row, kind: str, own_caveats: set[Caveat], shared_caveats: set[Caveat]) -> str:
    grade = grade_of(row, kind)
    if grade == "bad":
        return "bad"
    if grade == "degraded" or own_caveats - shared_caveats:
        return "doubtful"
    is_graded_good = grade in ("good", "nominal")
    is_whole = row["partial_f"] == 0
    # A missing cell means that the caveats are unknown, which is not the same as having none.
    has_no_caveat = isinstance(row["caveats"], str) and not own_caveats
    if is_graded_good and is_whole and has_no_caveat:
        return "good"
    return "flagged"


@lru_cache(_REMEMBERED_PASSES)
def _process(source: PassSource, settings: Settings) -> PassValues:
    scene, _truth = source.open()
    run = start_run(scene, settings)
    values = values_in_run(source.name, run)
    has_pixels = run.get(PassInfo).has_pixels
    # The pass's pixels must be gone before the next one's are read.
    del scene, run
    if has_pixels:
        gc.collect()
    return values


def _series_row(values: PassValues, kind: str, feature_id: str, shown: PassValues) -> dict[Any, Any]:
    if values.failure:
        return {"remark": values.failure}
    table = values.tables[kind]
    if feature_id not in table.index:
        return {"remark": "Not under this pass"}
    offset = _position(values, kind, feature_id) - _position(shown, kind, feature_id)
    if (np.abs(offset) > _SAME_POSITION).any():
        return {"remark": "In this pass the id names another stretch of river"}

    row = table.loc[feature_id].to_dict()
    if values.datum != shown.datum:
        # The geoid and the ellipsoid are tens of metres apart, which would look like a flood.
        row |= dict.fromkeys(_DATUM_FIELDS)
        row["remark"] = f"Its height, above the {values.datum}, is left out"
    elif pd.isna(row["wse"]):
        row["remark"] = "No height"
    else:
        row["remark"] = ""
    return row


def _position(values: PassValues, kind: str, feature_id: str) -> np.ndarray:
    """A reach's longitude and latitude, or NaN if the pass lacks it. Empty for a lake."""
    positions = values.tables[kind][_POSITION_FIELDS[kind]]
    return positions.reindex([feature_id]).to_numpy()
