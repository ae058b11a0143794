"""What the commands print. Results go to standard output; notices and errors to standard error."""

from collections.abc import Iterable, Sequence

import typer

from swot_pipeline.errors import Notice


def complain(message: str) -> None:
    typer.secho(f"error: {message}", err=True, fg="red")


def announce(notices: Iterable[Notice]) -> None:
    for notice in notices:
        typer.secho(f"notice: {notice.message}", err=True, fg="yellow")


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]], title: str | None = None) -> None:
    """Cells are shown as they are: nothing in them is read as markup."""
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table

    table = Table(*(Column(name, overflow="fold") for name in headings), title=title, box=box.SIMPLE_HEAD)
    table.title_justify = "left"
    for row in rows:
        table.add_row(*row)
    console = Console(markup=False, highlight=False, emoji=False)
    console.width = console.width if console.is_terminal else 200
    console.print(table)
