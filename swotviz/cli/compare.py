"""`swotviz compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from swot_pipeline.errors import SwotError
from swotviz.cli.terminal import announce, print_table

if TYPE_CHECKING:
    import pandas as pd

_PRODUCT = "comparison"


def compare(
    a: Annotated[Path | None, typer.Argument(help="An output folder, granule, RiverTile or Hydrocron reply.")] = None,
    b: Annotated[Path | None, typer.Argument(help="Another, which is subtracted from it.")] = None,
    gauges: Annotated[Path | None, typer.Option(help="Gauge readings or a surveyed profile.", metavar="CSV")] = None,
    unit: Annotated[str | None, typer.Option(help="That of the levels.", metavar="m|ft")] = None,
    datum: Annotated[str | None, typer.Option(help="That of the levels, for the record.", metavar="NAME")] = None,
    column: Annotated[
        list[str] | None, typer.Option(help="A column, as in level=H. May be repeated.", metavar="ROLE=NAME")
    ] = None,
    within: Annotated[
        float | None, typer.Option(help="The time limit of a match; 60 unless given.", metavar="MINUTES", min=0)
    ] = None,
    out: Annotated[Path | None, typer.Option(help="Gets the tables.", metavar="DIR")] = None,
) -> None:
    """Compare products with each other, or with gauges or a surveyed profile."""
    from swot_pipeline.compare.fields import ProductComparison, compare_products
    from swot_pipeline.compare.levels import WITHIN_MINUTES, GaugeComparison, compare_gauges
    from swot_pipeline.compare.text import summary_text
    from swot_pipeline.io.columns import named_columns
    from swot_pipeline.io.gauges import read_gauges
    from swot_pipeline.io.output_folder import check_out

    inputs = {name: path for name, path in {"a": a, "b": b, "gauges": gauges}.items() if path is not None}
    if out is not None:
        check_out(out, _PRODUCT, inputs.values())
    found: GaugeComparison | ProductComparison
    if gauges is not None and b is None:
        readings = read_gauges(gauges, unit=unit, datum=datum, columns=named_columns(column or ()))
        found = compare_gauges(a, readings, within=WITHIN_MINUTES if within is None else within)
        basis, tables = found.basis, {"matches": found.matches, "sites": found.sites, "curves": found.curves}
    elif a is not None and b is not None and not (gauges or unit or datum or column or within is not None):
        found = compare_products(a, b)
        basis, tables = f"A minus B. A is {a}; B is {b}. Heights are above the {found.datum}.", found.pairs
    else:
        raise SwotError("Give two products and no gauge options, or --gauges and at most one product.")
    announce(found.notices)
    if out is not None:
        _save(out, {"summary": found.summary.assign(basis=basis), **tables}, inputs)
    text = summary_text(found)
    print_table(list(text.columns), text.to_numpy().tolist())
    typer.echo(basis)


def _save(out: Path, tables: "dict[str, pd.DataFrame]", inputs: dict[str, Path]) -> None:
    from swot_pipeline.compare.plots import save_curves
    from swot_pipeline.io.csv_out import write_csv
    from swot_pipeline.io.output_folder import replacing, write_record

    with replacing(out, _PRODUCT) as new:
        for name, table in tables.items():
            write_csv(table, new / f"{name}.csv")
        if "curves" in tables:
            save_curves(tables["curves"], new / "curves.png")
        write_record(new, {"product": _PRODUCT, "inputs": {name: str(path.resolve()) for name, path in inputs.items()}})
