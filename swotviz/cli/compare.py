"""`swotviz compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from swot_pipeline.errors import FileError, SwotError
from swotviz.cli.terminal import announce, print_table

if TYPE_CHECKING:
    import pandas as pd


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
    out: Annotated[Path | None, typer.Option(help="A new or empty folder for the tables.", metavar="DIR")] = None,
) -> None:
    """Compare products with each other, or with gauges or a surveyed profile."""
    from swot_pipeline.compare import GaugeComparison, ProductComparison, compare_gauges, compare_products, read_gauges
    from swot_pipeline.compare.levels import WITHIN_MINUTES
    from swot_pipeline.compare.text import summary_text
    from swot_pipeline.io.gauges import named_columns

    if out is not None and out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise FileError(out, "it exists, and is not an empty folder", "Choose another --out")
    found: GaugeComparison | ProductComparison
    if gauges is not None and b is None:
        readings = read_gauges(gauges, unit, datum, named_columns(column or ()))
        found = compare_gauges(a, readings, WITHIN_MINUTES if within is None else within)
        basis, tables = found.basis, {"matches": found.matches, "sites": found.sites, "curves": found.curves}
    elif a is not None and b is not None and not (gauges or unit or datum or column or within is not None):
        found = compare_products(a, b)
        basis, tables = f"A minus B. A is {a}; B is {b}. Heights are above the {found.datum}.", found.pairs
    else:
        raise SwotError("Give two products and no gauge options, or --gauges and at most one product.")
    announce(found.notices)
    text = summary_text(found)
    print_table(list(text.columns), text.to_numpy().tolist())
    typer.echo(basis)
    if out is not None:
        _save(out, {"summary": found.summary.assign(basis=basis), **tables})


def _save(out: Path, tables: "dict[str, pd.DataFrame]") -> None:
    from swot_pipeline.compare.plots import save_curves
    from swot_pipeline.io.csv_out import write_csv

    for name, table in tables.items():
        write_csv(table, out / f"{name}.csv")
    if "curves" in tables:
        save_curves(tables["curves"], out / "curves.png")
