"""The work of `swotviz compare`: from two products, or a product and gauges, to a folder of their differences."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from swot_pipeline.compare.gauges import WITHIN_MINUTES, GaugeComparison, compare_gauges
from swot_pipeline.compare.products import PRODUCT_COLUMNS, ProductComparison, compare_products
from swot_pipeline.compare.report import save_curves
from swot_pipeline.errors import Notice, SwotError
from swot_pipeline.io.formats.csv_table import columns_for, named_columns
from swot_pipeline.io.insitu.gauges import SPELLINGS, read_gauges
from swot_pipeline.io.output.folder import check_out, replacing, write_record
from swot_pipeline.io.output.tables import write_csv

_PRODUCT = "comparison"
"""What the output folder's record calls it. Only a folder of the same kind may be replaced."""


class _ColumnNames(NamedTuple):
    """The `--column` options, divided between the two tables that they may describe."""

    gauges: dict[str, str]
    product: dict[str, str]


@dataclass(frozen=True, eq=False)
class ComparedFiles:
    comparison: GaugeComparison | ProductComparison
    basis: str
    """What was subtracted from what, and the datum, in words."""


def compare_files(
    a: Path | None,
    b: Path | None,
    *,
    gauges: Path | None,
    gauge_options: Mapping[str, Any],
    within: float | None,
    column_options: Sequence[str],
    out: Path | None,
    announce: Callable[[Iterable[Notice]], None],
) -> ComparedFiles:
    """Compare `a` with `b` or with `gauges`, and write the tables if there is an `out`.

    `gauge_options` are keyword arguments of `read_gauges`, and `within` is in minutes. `column_options` is the text of
    each `--column`. `announce` is given the notices before anything is written.
    """
    files = {"a": a, "b": b, "gauges": gauges}
    inputs = {name: path for name, path in files.items() if path is not None}
    if out is not None:
        check_out(out, _PRODUCT, inputs.values())
    columns = named_columns(column_options)
    has_gauge_option = gauges is not None or within is not None or bool(gauge_options)

    found: GaugeComparison | ProductComparison
    if gauges is not None and b is None:
        names = _divide_columns(columns, gauges, a)
        readings = read_gauges(gauges, columns=names.gauges, **gauge_options)
        minutes = WITHIN_MINUTES if within is None else within
        found = compare_gauges(a, readings, within=minutes, columns=names.product)
        basis = found.basis
        tables = {
            "matches": found.matches,
            "sites": found.sites,
            "curves": found.curves,
        }
    elif a is not None and b is not None and not has_gauge_option:
        found = compare_products(a, b, columns=columns)
        basis = f"A minus B. A is {a}; B is {b}. Heights are above the {found.datum}."
        tables = found.pairs
    else:
        raise SwotError("Give two products and no gauge options, or --gauges and at most one product.")

    announce(found.notices)
    if out is not None:
        # The basis goes into the file too, since a difference means nothing without its sign and datum.
        summary = found.summary.assign(basis=basis)
        _save(out, {"summary": summary, **tables}, inputs)
    return ComparedFiles(comparison=found, basis=basis)


def _divide_columns(columns: dict[str, str], gauges: Path, product: Path | None) -> _ColumnNames:
    """Give each named column to the table that has it. One that could be either's is the gauges'."""
    claimed = columns_for(gauges, columns, SPELLINGS)
    unclaimed = {name: column for name, column in columns.items() if name not in claimed}
    of_product = {}
    if product is not None:
        of_product = columns_for(product, unclaimed, PRODUCT_COLUMNS)
        # What neither has goes to the reader that knows its name, which will say what is wrong.
        for name, column in unclaimed.items():
            if name in PRODUCT_COLUMNS and name not in SPELLINGS:
                of_product[name] = column
    of_gauges = {name: column for name, column in columns.items() if name not in of_product}
    return _ColumnNames(gauges=of_gauges, product=of_product)


def _save(out: Path, tables: dict[str, pd.DataFrame], inputs: dict[str, Path]) -> None:
    # The files are written beside `out`, and take its place only when all are complete.
    with replacing(out, _PRODUCT) as folder:
        for name, table in tables.items():
            write_csv(table, folder / f"{name}.csv")
        if "curves" in tables:
            save_curves(tables["curves"], folder / "curves.png")
        paths = {name: str(path.resolve()) for name, path in inputs.items()}
        write_record(folder, {"product": _PRODUCT, "inputs": paths})
