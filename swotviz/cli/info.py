"""`swotviz info`."""

from pathlib import Path
from typing import Annotated

import typer

from swot_pipeline.errors import SwotError, gravest_first
from swotviz.cli.options import Column, extract_options
from swotviz.cli.terminal import complain


def info(
    files: Annotated[list[Path], typer.Argument(help="Any input or output of swotviz: files or folders.")],
    column: Column = None,
) -> None:
    """Say what a file is, what it holds, and what can be made of it."""
    from swot_pipeline.describe import describe

    columns = extract_options(column).get("columns")
    failed = False
    for path in files:
        try:
            found = describe(path, columns=columns)
        except SwotError as error:
            complain(str(error))
            failed = True
            continue
        lines = [(label, value) for label, value in found.facts.items() if value is not None]
        for notice in gravest_first(found.notices):
            lines.append(("GRAVE" if notice.severity == "grave" else "Notice", notice.message))
        lines.append(("Use", f"{found.use}."))
        width = max(len(label) for label, _ in lines)
        typer.echo(f"{path}: {found.kind}")
        for label, value in lines:
            typer.echo(f"  {label:<{width}}  {value}")
    raise typer.Exit(int(failed))
