"""`swotviz compare`: one set of products against another, or against levels that were measured on the ground."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from swot_pipeline.interface.faults import SwotError
from swotviz.cli.options import Column, only_given
from swotviz.cli.terminal import announce, print_table

if TYPE_CHECKING:
    import pandas as pd


_PRODUCT = "comparison"
"""What the output folder's record calls it. Only a folder of the same kind may be replaced."""


class _ColumnNames(NamedTuple):
    """The `--column` options, divided between the two tables that they may describe."""

    gauges: dict[str, str]
    product: dict[str, str]


def compare(
    a: Annotated[
        Path | None,
        typer.Argument(help="An output folder, granule, RiverTile or Hydrocron reply."),
    ] = None,
    b: Annotated[Path | None, typer.Argument(help="Another, which is subtracted from it.")] = None,
    gauges: Annotated[
        Path | None,
        typer.Option(help="Gauge readings or a surveyed profile.", metavar="FILE"),
    ] = None,
    unit: Annotated[
        str | None,
        typer.Option(help="The unit of the gauge levels.", metavar="m|cm|mm|ft"),
    ] = None,
    datum: Annotated[
        str | None,
        typer.Option(help="The datum of the gauge levels, for the record.", metavar="NAME"),
    ] = None,
    column: Column = None,
    within: Annotated[
        float | None,
        typer.Option(help="The time limit of a match; 60 unless given.", metavar="MINUTES", min=0),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(help="The folder to write the tables in.", metavar="DIR"),
    ] = None,
    reach: Annotated[
        str | None,
        typer.Option(help="The reach that the gauge is on.", metavar="ID"),
    ] = None,
    node: Annotated[
        str | None,
        typer.Option(help="The node that the gauge is at.", metavar="ID"),
    ] = None,
    lake: Annotated[
        str | None,
        typer.Option(help="The lake that the gauge is on.", metavar="ID"),
    ] = None,
) -> None:
    """Compare products with each other, or with gauges or a surveyed profile."""
    from swot_pipeline.interface.compare import (
        INTERVALS,
        WITHIN_MINUTES,
        GaugeComparison,
        ProductComparison,
        compare_gauges,
        compare_products,
        read_gauges,
        summary_text,
    )
    from swot_pipeline.interface.scenes import check_out, named_columns

    inputs = only_given({"a": a, "b": b, "gauges": gauges})
    if out is not None:
        check_out(out, _PRODUCT, inputs.values())
    columns = named_columns(column or ())
    gauge_options = (gauges, unit, datum, within, reach, node, lake)
    has_gauge_option = any(option is not None for option in gauge_options)

    found: GaugeComparison | ProductComparison
    if gauges is not None and b is None:
        names = _divide_columns(columns, gauges, a)
        readings = read_gauges(
            gauges,
            unit=unit,
            datum=datum,
            columns=names.gauges,
            reach=reach,
            node=node,
            lake=lake,
        )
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
    text = summary_text(found)
    print_table(list(text.columns), text.to_numpy().tolist())
    typer.echo(basis)
    if isinstance(found, GaugeComparison):
        typer.echo(INTERVALS)


def _divide_columns(columns: dict[str, str], gauges: Path, product: Path | None) -> _ColumnNames:
    """Give each named column to the table that has it. One that could be either's is the gauges'."""
    from swot_pipeline.interface.compare import PRODUCT_COLUMNS, SPELLINGS
    from swot_pipeline.interface.scenes import columns_for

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


def _save(out: Path, tables: "dict[str, pd.DataFrame]", inputs: dict[str, Path]) -> None:
    from swot_pipeline.interface.compare import save_curves
    from swot_pipeline.interface.scenes import replacing, write_csv, write_record

    # The files are written beside `out`, and take its place only when all are complete.
    with replacing(out, _PRODUCT) as folder:
        for name, table in tables.items():
            write_csv(table, folder / f"{name}.csv")
        if "curves" in tables:
            save_curves(tables["curves"], folder / "curves.png")
        paths = {name: str(path.resolve()) for name, path in inputs.items()}
        write_record(folder, {"product": _PRODUCT, "inputs": paths})
