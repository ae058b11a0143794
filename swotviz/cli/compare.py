"""`swotviz compare`: one set of products against another, or against levels that were measured on the ground."""

from pathlib import Path
from typing import Annotated

import typer

from swotviz.cli.options import Column, only_given
from swotviz.cli.terminal import announce, print_table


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
    from swot_pipeline.interface.compare import INTERVALS_NOTE, GaugeComparison, compare_files, summary_text

    gauge_options = {
        "unit": unit,
        "datum": datum,
        "reach": reach,
        "node": node,
        "lake": lake,
    }
    compared = compare_files(
        a,
        b,
        gauges=gauges,
        gauge_options=only_given(gauge_options),
        within=within,
        column_options=column or (),
        out=out,
        announce=announce,
    )
    text = summary_text(compared.comparison)
    print_table(list(text.columns), text.to_numpy().tolist())
    typer.echo(compared.basis)
    if isinstance(compared.comparison, GaugeComparison):
        typer.echo(INTERVALS_NOTE)
