"""Read a saved reply of Hydrocron, the mission's time-series service, as products.

A reply holds a few features over many passes, whereas a product holds one pass. So the rows are split by pass.
`replies` unwraps the CSV or JSON in which they came.
"""

from collections.abc import Collection
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from swot_pipeline.errors import FileError, listed
from swot_pipeline.io.formats.cells import whole_ids_of
from swot_pipeline.io.formats.csv_table import Cell, ColumnNames
from swot_pipeline.io.products.columns import (
    FIELDS,
    WHAT_TO_GIVE,
    cells_of,
    in_our_terms,
    our_table,
    reach_of,
    refuse_sword_table,
)
from swot_pipeline.io.products.node_rows import node_rows_of
from swot_pipeline.io.products.replies import read_reply
from swot_pipeline.model.products import Product
from swot_pipeline.model.releases import Release, releases_of
from swot_pipeline.schema.fields import time_text

_TABLE_OF_FIELD = {"node_id": "nodes", "lake_id": "lakes_prior", "reach_id": "reaches", "p_dist_out": "nodes"}
"""The first of these fields that a reply has says which table it is. The order matters: nodes have a `reach_id` too."""
_LABELS = ["cycle_id", "pass_id", "sword_version", "datum"]
"""Rows that differ in any of these belong to different products."""
_SWORD_VERSIONS = {"7b": "17b", "": None, "no_data": None}
"""Spellings to mend. The service cuts v17b short."""
_NO_LAKE = shapely.Point(-20.46, -25.57)
"""The service puts a lake that it did not see at this point in the Atlantic."""
_NO_LAKE_ROUNDING = 0.02
"""Degrees within which a shape is taken to be at that point."""


def read_hydrocron(path: Path, tables: Collection[str], columns: ColumnNames | None = None) -> list[Product]:
    """A product for each pass and release, or none if the reply's table is not among the wanted `tables`.

    The passes stay together if the reply has no `cycle_id` and `pass_id`.
    """
    stored = read_reply(path, partial(_layout, path), columns)
    name = _table_name(path, list(stored.columns))
    if name not in tables:
        return []
    if name == "nodes" and "node_id" not in stored:
        return [_unnumbered_nodes(path, stored)]

    stored = in_our_terms(path, stored)
    if name == "nodes" and "reach_id" not in stored:
        node_ids = whole_ids_of(path, stored["node_id"])
        stored["reach_id"] = reach_of(node_ids)
    if stored.empty:
        raise FileError(path, "it has no rows", WHAT_TO_GIVE)
    return _split_by_pass(path, name, stored)


def _split_by_pass(path: Path, name: str, stored: pd.DataFrame) -> list[Product]:
    # A label that the reply lacks is the empty text, so that its rows still make a group.
    labels = stored.reindex(columns=_LABELS).astype("string")
    labels = labels.fillna("").reset_index(drop=True)
    labels["datum"] = labels["datum"].replace("", "geoid")

    # All the rows are converted at once, since a long series has thousands of passes.
    table = our_table(path, name, dict(stored), _geometry(path, stored), None)
    table = table.assign(datum=labels["datum"])
    # A spreadsheet may have spelt the dates its own way.
    dates = time_text(table["time"].to_numpy())
    table["time_str"] = pd.array(dates, dtype="string")

    releases = [release if isinstance(release, Release) else None for release in releases_of(stored)]
    labels["rank"] = [release.rank if release else 0 for release in releases]
    rows_of_labels: dict[Any, Any] = labels.groupby([*_LABELS, "rank"]).indices

    products = []
    for key, rows in sorted(rows_of_labels.items()):
        cycle, pass_number, sword_version, datum, _ = key
        product = Product(
            path=path,
            name=name,
            table=table.take(rows).reset_index(drop=True),
            cycle=_positive_number(cycle),
            pass_number=_positive_number(pass_number),
            sword_version=_SWORD_VERSIONS.get(sword_version, sword_version),
            datum=datum,
            release=releases[rows[0]],
        )
        products.append(product)
    return products


def _unnumbered_nodes(path: Path, stored: pd.DataFrame) -> Product:
    """Nodes that have only their distance along the river, as one product with ids that we make up."""
    rows = node_rows_of(path, [(path, stored)])
    field_names = [field.name for field in FIELDS["nodes"]]
    return Product(
        path=path,
        name="nodes",
        table=rows.table[[*field_names, "geometry"]],
        cycle=None,
        pass_number=None,
        sword_version=None,
        datum=rows.datum,
        numbered=False,
        notices=rows.notices,
    )


def _layout(path: Path, header: list[str]) -> dict[str, Cell]:
    """What the columns of a reply in CSV hold."""
    name = _table_name(path, header)
    return cells_of(name) | {"geometry": Cell.TEXT}


def _table_name(path: Path, columns: list[str]) -> str:
    """Which of the products' tables has these columns."""
    refuse_sword_table(path, columns)
    has_time = "time" in columns or "time_str" in columns
    for field, name in _TABLE_OF_FIELD.items():
        if has_time and field in columns:
            return name
    cause = f"a Hydrocron table needs time_str with node_id, reach_id or lake_id, but it has {listed(columns)}"
    raise FileError(path, cause, f"{WHAT_TO_GIVE}, or name its columns with --column, as in time_str=date")


def _geometry(path: Path, rows: pd.DataFrame) -> np.ndarray:
    """Each row's shape, or None. A reply spells shapes as well-known text, such as `POINT (1 2)`."""
    if "geometry" not in rows:
        return np.full(len(rows), None)
    try:
        texts = rows["geometry"].astype("string").to_numpy(object, na_value=None)
        shapes = shapely.from_wkt(texts)
    except shapely.errors.ShapelyError:
        raise FileError(path, "its geometry is not well-known text", "Give the file as issued") from None
    is_placeholder = shapely.dwithin(shapes, _NO_LAKE, _NO_LAKE_ROUNDING)
    return np.where(is_placeholder, np.array(None), shapes)


def _positive_number(text: str) -> int | None:
    """A cycle or pass number. They count from 1, so anything else is a fill value."""
    number = pd.to_numeric(text, errors="coerce")
    return int(number) if number > 0 else None
