"""A reach's or a lake's values in each of several passes, as the products give them."""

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
_VALUE = {
    "reach": {"height": "wse", "slope": "slope", "area": "width"},
    "lake": {"height": "wse", "area": "area_total"},
}
_PLACE = {"reach": ["p_lon", "p_lat"], "lake": []}
"""A centreline is numbered the way that its water falls, so in another pass an id can name another stretch."""
_ON_A_DATUM = ("wse", "wse_u", "slope", "slope_u")
"""The geoid has a slope of its own, so slopes too depend on the datum."""
_SAME_PLACE = 1e-5
"""Degrees, about a metre."""
_REMEMBERED = 512
"""Pairs of a pass and its settings. Each is a few numbers for each reach and lake."""


@dataclass(frozen=True, eq=False)
class PassValues:
    name: str
    datum: str = ""
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    """The `FIELDS` and `caveats` of each kind of feature, by id."""
    failure: str = ""


def values_in_run(name: str, run: Run) -> PassValues:
    products = {"reach": run.get(ReachTable).table, "lake": run.get(LakeTables).prior}
    tables = {}
    for kind, product in products.items():
        numbers = product[FIELDS[kind] + _PLACE[kind]].astype(float)
        tables[kind] = numbers.assign(caveats=product["caveats"]).set_axis(product[f"{kind}_id"].astype(str))
    return PassValues(name, run.get(PassInfo).datum, tables)


def values_in_pass(source: PassSource, settings: Settings) -> PassValues:
    """Opens and processes the pass, unless that is remembered. A failure is not, since its file may be mended."""
    try:
        return _processed(source, settings)
    except SwotError as error:
        return PassValues(source.name, failure=fault_message(error))


@lru_cache(_REMEMBERED)
def _processed(source: PassSource, settings: Settings) -> PassValues:
    run = start_run(source.open()[0], settings)
    values, has_pixels = values_in_run(source.name, run), run.get(PassInfo).has_pixels
    # The pass's pixels must be gone before the next one's are read.
    del run
    if has_pixels:
        gc.collect()
    return values


def time_series(passes: Sequence[PassValues], kind: str, feature_id: str, shown: PassValues) -> pd.DataFrame:
    """A row for each pass, with a `remark` where it lacks a height or cannot be compared with the pass `shown`."""
    rows = [_row(each, kind, feature_id, shown) for each in passes]
    table = pd.DataFrame(rows, index=[each.name for each in passes], columns=[*FIELDS[kind], "caveats", "remark"])
    return table.astype(dict.fromkeys(FIELDS[kind], float))


def grade_of(row: Row, kind: str) -> str:
    """A pass's quality flag as a word."""
    return river_grade(row["reach_q"]) if kind == "reach" else lake_grade(row)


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
    measured = series[_VALUE[kind][quantity]].notna()
    of_measured = list(compress(caveats, measured))
    shared = set.intersection(*of_measured) if of_measured else set()

    def standing(row: Row, own: set[Caveat]) -> str:
        grade = grade_of(row, kind)
        if grade == "bad":
            return "bad"
        if grade == "degraded" or own - shared:
            return "doubtful"
        all_known_good = grade in ("good", "nominal") and row["partial_f"] == 0 and isinstance(row["caveats"], str)
        return "good" if all_known_good and not own else "flagged"

    return np.array(list(map(standing, rows, caveats)))


def _row(values: PassValues, kind: str, feature_id: str, shown: PassValues) -> dict[Any, Any]:
    if values.failure or feature_id not in values.tables[kind].index:
        return {"remark": values.failure or "Not under this pass"}
    places = (each.tables[kind][_PLACE[kind]].reindex([feature_id]).to_numpy() for each in (values, shown))
    if (np.abs(np.subtract(*places)) > _SAME_PLACE).any():
        return {"remark": "In this pass the id names another stretch of river"}
    row = values.tables[kind].loc[feature_id].to_dict()
    if values.datum != shown.datum:
        return row | dict.fromkeys(_ON_A_DATUM) | {"remark": f"Its height, above the {values.datum}, is left out"}
    return row | {"remark": "No height" if pd.isna(row["wse"]) else ""}
