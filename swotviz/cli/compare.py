"""`swotviz compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from swot_pipeline.interface.faults import SwotError
from swotviz.cli.options import Column
from swotviz.cli.terminal import announce, print_table

if TYPE_CHECKING:
    import pandas as pd


_PRODUCT = "comparison"


def compare(
    a: Annotated[Path | None, typer.Argument(help="An output folder, granule, RiverTile or Hydrocron reply.")] = None,
    b: Annotated[Path | None, typer.Argument(help="Another, which is subtracted from it.")] = None,
    gauges: Annotated[Path | None, typer.Option(help="Gauge readings or a surveyed profile.", metavar="FILE")] = None,
    unit: Annotated[str | None, typer.Option(help="That of the levels.", metavar="m|cm|mm|ft")] = None,
    datum: Annotated[str | None, typer.Option(help="That of the levels, for the record.", metavar="NAME")] = None,
    column: Column = None,
    within: Annotated[
        float | None, typer.Option(help="The time limit of a match; 60 unless given.", metavar="MINUTES", min=0)
    ] = None,
    out: Annotated[Path | None, typer.Option(help="Gets the tables.", metavar="DIR")] = None,
    reach: Annotated[str | None, typer.Option(help="The reach that the gauge is on.", metavar="ID")] = None,
    node: Annotated[str | None, typer.Option(help="Or its node.", metavar="ID")] = None,
    lake: Annotated[str | None, typer.Option(help="Or its lake.", metavar="ID")] = None,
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

    inputs = {name: path for name, path in {"a": a, "b": b, "gauges": gauges}.items() if path is not None}
    if out is not None:
        check_out(out, _PRODUCT, inputs.values())
    columns = named_columns(column or ())
    gauge_options = (gauges, unit, datum, within, reach, node, lake)
    found: GaugeComparison | ProductComparison
    if gauges is not None and b is None:
        of_gauges, of_product = _shared_columns(columns, gauges, a)
        readings = read_gauges(gauges, unit=unit, datum=datum, columns=of_gauges, reach=reach, node=node, lake=lake)
        found = compare_gauges(a, readings, within=WITHIN_MINUTES if within is None else within, columns=of_product)
        basis, tables = found.basis, {"matches": found.matches, "sites": found.sites, "curves": found.curves}
    elif a is not None and b is not None and all(option is None for option in gauge_options):
        found = compare_products(a, b, columns=columns)
        basis, tables = f"A minus B. A is {a}; B is {b}. Heights are above the {found.datum}.", found.pairs
    else:
        raise SwotError("Give two products and no gauge options, or --gauges and at most one product.")
    announce(found.notices)
    if out is not None:
        _save(out, {"summary": found.summary.assign(basis=basis), **tables}, inputs)
    text = summary_text(found)
    print_table(list(text.columns), text.to_numpy().tolist())
    typer.echo(basis)
    if isinstance(found, GaugeComparison):
        typer.echo(INTERVALS)


def _shared_columns(
    columns: dict[str, str], gauges: Path, product: Path | None
) -> tuple[dict[str, str], dict[str, str]]:
    """The columns of the gauges' table, and those of the product's. One that could be either's is the gauges'."""
    from swot_pipeline.interface.compare import PRODUCT_COLUMNS, SPELLINGS
    from swot_pipeline.interface.scenes import columns_for

    claimed = columns_for(gauges, columns, SPELLINGS)
    unclaimed = {name: column for name, column in columns.items() if name not in claimed}
    of_product = {} if product is None else columns_for(product, unclaimed, PRODUCT_COLUMNS)
    # What neither has goes to the reader that knows its name, which will say what is wrong.
    if product is not None:
        of_product |= {name: unclaimed[name] for name in unclaimed.keys() & PRODUCT_COLUMNS - SPELLINGS.keys()}
    return {name: column for name, column in columns.items() if name not in of_product}, of_product


def _save(out: Path, tables: "dict[str, pd.DataFrame]", inputs: dict[str, Path]) -> None:
    from swot_pipeline.interface.compare import save_curves
    from swot_pipeline.interface.scenes import replacing, write_csv, write_record

    with replacing(out, _PRODUCT) as new:
        for name, table in tables.items():
            write_csv(table, new / f"{name}.csv")
        if "curves" in tables:
            save_curves(tables["curves"], new / "curves.png")
        write_record(new, {"product": _PRODUCT, "inputs": {name: str(path.resolve()) for name, path in inputs.items()}})
