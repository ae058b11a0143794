"""Saved replies of Hydrocron, the mission's time-series service: CSV, GeoJSON, or the JSON that wraps either."""

from collections.abc import Collection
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
from swot_pipeline.io.products.replies import read_reply
from swot_pipeline.model.products import Product
from swot_pipeline.model.releases import Release, releases_of
from swot_pipeline.schema.fields import time_text

_TELLING_FIELD = {"node_id": "nodes", "lake_id": "lakes_prior", "reach_id": "reaches", "p_dist_out": "nodes"}
"""The first that the reply has tells its table."""
_LABELS = ["cycle_id", "pass_id", "sword_version", "datum"]
_NO_LAKE = shapely.Point(-20.46, -25.57)
"""The service puts a lake that it did not see at this point in the Atlantic."""
_NO_LAKE_ROUNDING = 0.02
"""Degrees."""


def read_hydrocron(path: Path, tables: Collection[str], columns: ColumnNames | None = None) -> list[Product]:
    """A product for each pass and release; the passes are not parted if the reply has no `cycle_id` and `pass_id`."""
    stored = read_reply(path, lambda header: _layout(path, header), columns)
    name = _table_name(path, list(stored.columns))
    if name not in tables:
        return []
    if name == "nodes" and "node_id" not in stored:
        return [_unnumbered_nodes(path, stored)]
    stored = in_our_terms(path, stored)
    if name == "nodes" and "reach_id" not in stored:
        stored["reach_id"] = reach_of(whole_ids_of(path, stored["node_id"]))
    if stored.empty:
        raise FileError(path, "it has no rows", WHAT_TO_GIVE)
    # All the rows are converted at once, since a long series has thousands of passes.
    labels = stored.reindex(columns=_LABELS).astype("string").fillna("").reset_index(drop=True)
    labels["datum"] = labels["datum"].replace("", "geoid")
    table = our_table(path, name, dict(stored), _geometry(path, stored), None).assign(datum=labels["datum"])
    # A spreadsheet may have spelt the dates its own way.
    table["time_str"] = pd.array(time_text(table["time"].to_numpy()), dtype="string")
    releases = [release if isinstance(release, Release) else None for release in releases_of(stored)]
    labels["rank"] = [release.rank if release else 0 for release in releases]

    products = []
    groups: dict[Any, Any] = labels.groupby([*_LABELS, "rank"]).indices
    for (cycle, pass_number, version, datum, _), rows in sorted(groups.items()):
        product = Product(
            path=path,
            name=name,
            table=table.take(rows).reset_index(drop=True),
            cycle=_count(cycle),
            pass_number=_count(pass_number),
            # The service cuts v17b short.
            sword_version={"7b": "17b", "": None, "no_data": None}.get(version, version),
            datum=datum,
            release=releases[rows[0]],
        )
        products.append(product)
    return products


def _layout(path: Path, header: list[str]) -> dict[str, Cell]:
    return cells_of(_table_name(path, header)) | {"geometry": Cell.TEXT}


def _table_name(path: Path, columns: list[str]) -> str:
    refuse_sword_table(path, columns)
    name = next((name for field, name in _TELLING_FIELD.items() if field in columns), None)
    if name is None or not {"time", "time_str"} & set(columns):
        cause = f"a Hydrocron table needs time_str with node_id, reach_id or lake_id, but it has {listed(columns)}"
        raise FileError(path, cause, f"{WHAT_TO_GIVE}, or name its columns with --column, as in time_str=date")
    return name


def _geometry(path: Path, rows: pd.DataFrame) -> np.ndarray:
    if "geometry" not in rows:
        return np.full(len(rows), None)
    try:
        shapes = shapely.from_wkt(rows["geometry"].astype("string").to_numpy(object, na_value=None))
    except shapely.errors.ShapelyError:
        raise FileError(path, "its geometry is not well-known text", "Give the file as issued") from None
    return np.where(shapely.dwithin(shapes, _NO_LAKE, _NO_LAKE_ROUNDING), np.array(None), shapes)


def _count(text: str) -> int | None:
    number = pd.to_numeric(text, errors="coerce")
    return int(number) if number > 0 else None


def _unnumbered_nodes(path: Path, stored: pd.DataFrame) -> Product:
    # Imported here because that module reads products too.
    from swot_pipeline.io.products.node_tables import node_rows_of

    rows = node_rows_of(path, [(path, stored)])
    table = rows.table[[*(field.name for field in FIELDS["nodes"]), "geometry"]]
    return Product(path, "nodes", table, None, None, None, rows.datum, numbered=False, notices=rows.notices)
