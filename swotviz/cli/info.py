"""`swotviz info`."""

from pathlib import Path
from typing import Annotated

import typer

from swot_pipeline.errors import SwotError
from swotviz.cli.terminal import complain


def info(
    files: Annotated[list[Path], typer.Argument(help="Any input or output of swotviz: files or folders.")],
) -> None:
    """Say what a file is, what it holds, and what can be made of it."""
    from swot_pipeline.describe import describe

    failed = False
    for path in files:
        try:
            found = describe(path)
        except SwotError as error:
            complain(str(error))
            failed = True
            continue
        lines = [(label, value) for label, value in found.facts.items() if value is not None]
        lines += [*(("Notice", notice.message) for notice in found.notices), ("Use", f"{found.use}.")]
        width = max(len(label) for label, _ in lines)
        typer.echo(f"{path}: {found.kind}")
        for label, value in lines:
            typer.echo(f"  {label:<{width}}  {value}")
    raise typer.Exit(int(failed))
