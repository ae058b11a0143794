"""What the commands print. Results go to standard output; notices and errors to standard error."""

import codecs
import io
import sys
import unicodedata
from collections.abc import Iterable, Sequence

import typer

from swot_pipeline.errors import Notice, gravest_first

_SPELLINGS = {"−": "-", "–": "-", "—": "-", "×": "x", "°": "deg", "±": "+/-", "≤": "<=", "≥": ">=", "√": "sqrt"}


def spell_out_unencodable() -> None:
    """A stream that lacks τ or ² gets tau and 2, rather than stopping the command."""
    codecs.register_error("spell_out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spell_out")


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spelling, error.object[error.start : error.end])), error.end


def _spelling(letter: str) -> str:
    """An accent is escaped and not dropped, or a path would name another file."""
    name, plain = unicodedata.name(letter, ""), unicodedata.normalize("NFKC", letter)
    if name.startswith("GREEK"):
        return name.split()[-1].lower()
    return _SPELLINGS.get(letter) or plain.encode("ascii", "backslashreplace").decode()


def print_document(text: str) -> None:
    """For output that is to be a file: UTF-8, whatever the terminal's encoding."""
    typer.echo(text.encode() if hasattr(sys.stdout, "buffer") else text, nl=False)


def complain(message: str) -> None:
    typer.secho(f"error: {message}", err=True, fg="red")


def announce(notices: Iterable[Notice]) -> None:
    """Print notices, the gravest first. A grave one says so in words, because a log has no colours."""
    for notice in gravest_first(notices):
        if notice.severity == "grave":
            typer.secho(f"GRAVE notice: {notice.message}", err=True, fg="red", bold=True)
        else:
            colour = "yellow" if notice.severity == "warning" else None
            typer.secho(f"notice: {notice.message}", err=True, fg=colour)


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
