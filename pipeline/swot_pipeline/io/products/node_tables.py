"""Read river nodes over one or many passes, from a DataFrame, CSV files, granules or our own output.

This module gathers the sources. `node_rows` then puts their rows in order.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from swot_pipeline.errors import FileError, SwotError
from swot_pipeline.io.formats.csv_table import Cell, ColumnNames, check_names, column_name, renamed
from swot_pipeline.io.formats.kinds import FileKind, kind_of
from swot_pipeline.io.products.node_rows import (
    NODE_COLUMNS,
    OF_PRODUCT,
    ONLY_REACH,
    PASS_LABELS,
    NodeRows,
    check_node_columns,
    node_rows_of,
)
from swot_pipeline.io.products.reader import read_every_release
from swot_pipeline.io.products.replies import read_reply
from swot_pipeline.model.products import Product, best_releases
from swot_pipeline.schema.fields import EPOCH

NodeSource: TypeAlias = pd.DataFrame | str | PathLike[str] | Sequence[str | PathLike[str]]

_IN_MEMORY = Path("The node table")
"""What a message calls a DataFrame, which has no path."""


def read_node_rows(source: NodeSource, *, columns: ColumnNames | None = None) -> NodeRows:
    """Read every row, with its ids, its time in seconds and its pass. Fill values become null.

    `columns` maps our names to the user's, as in `{"wse": "h"}`.
    """
    paths = paths_of(source)
    if not paths:
        raise SwotError("No node table was given. Name at least one file.")
    name_of_all = paths[0] if len(paths) == 1 else Path(f"{paths[0]} and {len(paths) - 1} more")
    check_names(columns or {}, NODE_COLUMNS)

    if isinstance(source, pd.DataFrame):
        header = [column_name(name) for name in source.columns]
        table = source.set_axis(renamed(name_of_all, header, columns), axis="columns")
        return node_rows_of(name_of_all, [(name_of_all, table)])

    # A CSV file is read as it stands, since it may lack fields that every finished product has.
    csv_paths = []
    for path in paths:
        if not path.is_dir() and kind_of(path) is FileKind.TEXT:
            csv_paths.append(path)
    products = []
    for path in paths:
        if path not in csv_paths:
            products += _node_products(path, columns)
    products = best_releases(products)

    parts = []
    for path in csv_paths:
        table = read_reply(path, partial(_layout, path), columns)
        parts.append((path, table))
    notices = []
    for product in products:
        parts.append((product.path, _as_stored(product)))
        # Ids that a reader made up are made again, and with them its other notices.
        notices += [notice for notice in product.notices if notice.code == "superseded_releases"]
    rows = node_rows_of(name_of_all, parts)
    return replace(rows, notices=(*notices, *rows.notices))


def paths_of(source: NodeSource) -> list[Path]:
    """The files of a source. For a DataFrame, a name that stands in for its path."""
    if isinstance(source, pd.DataFrame):
        return [_IN_MEMORY]
    if isinstance(source, str | PathLike):
        return [Path(source)]
    return [Path(path) for path in source]


def pass_labels(rows: pd.DataFrame) -> tuple[int | None, int | None]:
    """The cycle and the pass number of the rows of one pass; None for either that is not known."""
    labels = []
    for name in PASS_LABELS:
        label = rows[name].iloc[0]
        labels.append(None if pd.isna(label) else int(label))
    cycle, pass_number = labels
    return cycle, pass_number


def instant(seconds: float) -> pd.Timestamp | None:
    """The date and time of a product's `time`, which counts seconds from the start of 2000; None for NaN."""
    if pd.isna(seconds):
        return None
    return pd.Timestamp(EPOCH) + pd.Timedelta(seconds=seconds)


def _node_products(path: Path, columns: ColumnNames | None) -> list[Product]:
    products = read_every_release(path, ["nodes"], columns)
    if not products:
        raise FileError(path, "it holds no river nodes", "Give a RiverSP node granule, or a CSV file of nodes")
    return products


def _as_stored(product: Product) -> pd.DataFrame:
    """A product as a user's table would hold it, with its labels as columns."""
    table = product.table.assign(cycle_id=product.cycle, pass_id=product.pass_number)
    table["sword_version"] = product.sword_version
    # Neighbouring tiles each have a row for a node that only one of them saw, so neither may replace the other's.
    if product.release and not product.is_tile:
        table["crid"] = f"{product.release.crid}_{product.release.counter:02d}"
    # A reply of Hydrocron, in JSON, holds only the nodes that were asked for.
    table[OF_PRODUCT] = product.path.is_dir() or kind_of(product.path) is not FileKind.JSON
    if product.numbered:
        return table

    # Ids that its reader made up are dropped. They are made again, over all the files, and with a notice.
    made_up = ["node_id"]
    if (table["reach_id"] == ONLY_REACH).all():
        made_up.append("reach_id")
    return table.drop(columns=made_up)


def _layout(path: Path, header: list[str]) -> dict[str, Cell]:
    """What the columns of a CSV file hold. A wrong header is refused before any row is parsed."""
    check_node_columns(path, header)
    return NODE_COLUMNS
