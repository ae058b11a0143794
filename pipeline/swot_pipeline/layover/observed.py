"""Observed errors of node heights, as tables of `node_id` and `error` in metres."""

from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from swot_pipeline.errors import FileError
from swot_pipeline.evaluate.errors import errors_of
from swot_pipeline.evaluate.truth import read_truth
from swot_pipeline.io.columns import ColumnNames, check_names
from swot_pipeline.io.csv_table import Cell, read_csv_table
from swot_pipeline.layover.sources import Pass, river_tables

_GIVE_ERRORS = "Give a CSV table of node_id and error, in metres"
_FILL = 999
"""An error of this size or more is a fill, or a difference from one."""


def errors_against_truth(
    source: Pass, truth: str | PathLike[str], *, columns: ColumnNames | None = None
) -> pd.DataFrame:
    """Measured minus true. `truth` is a simulated scene's folder, or a CSV table of `node_id` and `wse`.

    `columns` names those of the truth that are not recognised, as in `{"wse": "H"}`.
    """
    errors = errors_of({"nodes": river_tables(source)[0]}, read_truth(truth, columns))
    heights = errors[(errors["quantity"] == "wse") & errors["found"]]
    if heights.empty:
        raise FileError(truth, "it has no height for any measured node", "Give a table of node_id and wse")
    table = pd.DataFrame({"node_id": heights["id"].astype("int64"), "error": heights["measured"] - heights["true"]})
    return table.reset_index(drop=True)


def read_errors(path: str | PathLike[str], columns: ColumnNames | None = None) -> pd.DataFrame:
    """A CSV table of `node_id` and `error`. A node may be in several rows; empty errors and fills become NaN."""

    def layout(header: list[str]) -> dict[str, Cell]:
        if not {"node_id", "error"} <= set(header):
            raise FileError(path, "it needs one column node_id and one column error", _GIVE_ERRORS)
        return {"node_id": Cell.WHOLE_ID, "error": Cell.NUMBER}

    check_names(columns or {}, ("node_id", "error"))
    table = read_csv_table(Path(path), layout, columns).reset_index(drop=True)
    return pd.DataFrame({"node_id": table["node_id"], "error": table["error"].where(np.abs(table["error"]) < _FILL)})
