"""A reach's or a lake's values in each of several passes, as the products give them."""

import gc
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import pandas as pd

from swot_pipeline.cloud import PixelCloud
from swot_pipeline.errors import SwotError
from swot_pipeline.lakes.tables import LakeTables
from swot_pipeline.rivers.tables import ReachTable
from swot_pipeline.scene import start_run
from swot_pipeline.settings import Settings
from swot_pipeline.stages import Run
from swotviz.sources import Source

FIELDS = {
    "reach": ["time", "wse", "wse_u", "width", "width_u", "reach_q", "partial_f"],
    "lake": ["time", "wse", "wse_u", "area_total", "area_tot_u", "quality_f", "partial_f"],
}
_REMEMBERED = 512
"""Pairs of a pass and its settings. Each is a few numbers for each reach and lake."""


@dataclass(frozen=True, eq=False)
class PassValues:
    name: str
    datum: str = ""
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    """The `FIELDS` of each kind of feature, by id."""
    failure: str = ""


def values_in_run(name: str, run: Run) -> PassValues:
    products = {"reach": run.get(ReachTable).table, "lake": run.get(LakeTables).prior}
    tables = {
        kind: table[FIELDS[kind]].astype(float).set_axis(table[f"{kind}_id"].astype(str))
        for kind, table in products.items()
    }
    return PassValues(name, run.get(PixelCloud).datum, tables)


def values_in_pass(source: Source, settings: Settings) -> PassValues:
    """Opens and processes the pass, unless that is remembered. A failure is not, since its file may be mended."""
    try:
        return _processed(source, settings)
    except SwotError as error:
        return PassValues(source.name, failure=str(error))


@lru_cache(_REMEMBERED)
def _processed(source: Source, settings: Settings) -> PassValues:
    values = values_in_run(source.name, start_run(source.open()[0], settings))
    # The pass's pixels must be gone before the next one's are read.
    gc.collect()
    return values


def time_series(passes: Sequence[PassValues], kind: str, feature_id: str, datum: str) -> pd.DataFrame:
    """A row for each pass, with a `remark` where it lacks a height. Heights above another `datum` are left out."""
    rows = []
    for each in passes:
        if each.failure or feature_id not in each.tables[kind].index:
            rows.append({"remark": each.failure or "Not under this pass"})
            continue
        row = each.tables[kind].loc[feature_id].to_dict()
        if each.datum != datum:
            row |= {"wse": None, "wse_u": None, "remark": f"Its height is above the {each.datum}, and is left out"}
        rows.append({"remark": "No height" if pd.isna(row["wse"]) else ""} | row)
    table = pd.DataFrame(rows, index=[each.name for each in passes], columns=[*FIELDS[kind], "remark"])
    return table.astype(dict.fromkeys(FIELDS[kind], float))
