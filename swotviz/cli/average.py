"""`swotviz average`."""

from collections import Counter
from pathlib import Path
from typing import Annotated, Literal

import typer

from swotviz.cli.options import Column
from swotviz.cli.terminal import announce


def average(
    inputs: Annotated[
        list[Path], typer.Argument(help="Output folders, granules, folders of them, or Hydrocron replies.")
    ],
    out: Annotated[Path, typer.Option(help="Gets a file for each cycle and basin.", metavar="DIR")],
    format: Annotated[Literal["gpkg", "parquet", "csv", "official"], typer.Option(help="The files' format.")] = "gpkg",
    column: Column = None,
) -> None:
    """Average the passes of each cycle, reach by reach and lake by lake."""
    from swot_pipeline import averaging
    from swot_pipeline.caveats import codes_in
    from swot_pipeline.io.columns import named_columns
    from swot_pipeline.io.output_folder import check_out

    check_out(out, averaging.PRODUCT, inputs)
    averages = averaging.average(inputs, columns=named_columns(column or ()))
    announce(averages.notices)
    averaging.save_averages(averages, out, format)
    for kind, basins in (("reaches", averages.rivers), ("lakes", averages.lakes)):
        for basin in basins:
            observed, listed = basin.table["wse_avg"].count(), len(basin.table)
            typer.echo(f"{out}: cycle {basin.cycle}, basin {basin.basin}: {observed} of {listed} {kind} averaged")
            codes = Counter(code for cell in basin.table["caveats"] for code in codes_in(cell))
            if codes:
                typer.echo(f"  with caveats: {', '.join(f'{count} {code}' for code, count in codes.most_common())}")
