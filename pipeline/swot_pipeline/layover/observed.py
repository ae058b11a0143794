"""Observed errors of node heights, as tables of `node_id` and `error` in metres."""

from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from swot_pipeline.errors import FileError
from swot_pipeline.evaluate.errors import errors_of
from swot_pipeline.evaluate.truth import id_text, read_truth
from swot_pipeline.io.csv_table import read_csv_table
from swot_pipeline.layover.sources import Pass, river_tables

_GIVE_ERRORS = "Give a CSV table of node_id and error, in metres"
_FILL = 999
"""An error of this size or more is a fill, or a difference from one."""


def errors_against_truth(source: Pass, truth: str | PathLike[str]) -> pd.DataFrame:
    """Measured minus true. `truth` is a simulated scene's folder, or a CSV table of `node_id` and `wse`."""
    errors = errors_of({"nodes": river_tables(source)[0]}, read_truth(truth))
    heights = errors[(errors["quantity"] == "wse") & errors["found"]]
    if heights.empty:
        raise FileError(truth, "it has no height for any measured node", "Give a table of node_id and wse")
    table = pd.DataFrame({"node_id": heights["id"].astype("int64"), "error": heights["measured"] - heights["true"]})
    return table.reset_index(drop=True)


def read_errors(path: str | PathLike[str]) -> pd.DataFrame:
    """A CSV table of `node_id` and `error`. A node may be in several rows; empty errors and fills become NaN."""

    def check(columns: list[str]) -> None:
        names = [name.strip().lower() for name in columns]
        if names.count("node_id") != 1 or names.count("error") != 1:
            raise FileError(path, "it needs one column node_id and one column error", _GIVE_ERRORS)

    table = read_csv_table(Path(path), check, texts=("node_id",)).rename(columns=lambda name: name.strip().lower())
    try:
        ids, errors = id_text(table["node_id"]).astype("int64"), pd.to_numeric(table["error"]).astype(float)
    except (ValueError, OverflowError):
        raise FileError(path, "a node_id is not a whole number, or an error is text", _GIVE_ERRORS) from None
    return pd.DataFrame({"node_id": ids, "error": errors.where(np.abs(errors) < _FILL)})
