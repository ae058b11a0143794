"""What the commands print. Results go to standard output; notices and errors to standard error.

However a command ends early, it says why in one line and leaves nothing half written.
"""

import codecs
import io
import os
import signal
import sys
import threading
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any, NoReturn

import typer

from swot_pipeline.interface.faults import Notice, abandon_all, error_message, gravest_first

_SPELLINGS = {"−": "-", "–": "-", "—": "-", "×": "x", "°": "deg", "±": "+/-", "≤": "<=", "≥": ">=", "√": "sqrt"}
_SHOW_CURSOR = "\r\x1b[2K\x1b[?25h"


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


@contextmanager
def ending_plainly() -> Iterator[None]:
    """Under PYTHONDEVMODE=1 a fault keeps its traceback."""
    try:
        with on_stop(_stop):
            yield
    except Exception as fault:
        if sys.flags.dev_mode:
            raise
        complain(error_message(fault))
        _drop_unwritable_output()
        sys.exit(1)


def on_stop(handler: Callable[[int], None]) -> AbstractContextManager[None]:
    """Handle Ctrl-C and termination."""
    return _handling(dict.fromkeys((signal.SIGINT, signal.SIGTERM), lambda number, _frame: handler(number)))


def usual_signals() -> AbstractContextManager[None]:
    """For the server, which is meant to be stopped so, and tidies up itself."""
    return _handling({signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL})


@contextmanager
def _handling(handlers: Mapping[signal.Signals, Any]) -> Iterator[None]:
    """A signal that whoever started us has ignored stays so."""
    numbers = handlers if threading.current_thread() is threading.main_thread() else ()
    heeded = [number for number in numbers if signal.getsignal(number) not in (signal.SIG_IGN, None)]
    earlier = {number: signal.signal(number, handlers[number]) for number in heeded}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


def _stop(number: int) -> NoReturn:
    """End here and now. A KeyboardInterrupt would be swallowed, or disguised, by imports, Numba and netCDF4."""
    signal.signal(number, signal.SIG_IGN)
    _say_stopped(number)
    abandon_all()
    # Dying of the signal, rather than exiting, also stops a shell's loop.
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    os._exit(128 + number)


def unwind(number: int) -> NoReturn:
    """For a command that only waits for workers, and must shut them down. A second signal ends it at once."""
    signal.signal(number, signal.SIG_DFL)
    _say_stopped(number)
    sys.exit(128 + number)


def _say_stopped(number: int) -> None:
    """Past Python's buffers, which the interrupted code may be holding. A progress bar has hidden the cursor."""
    why = "Interrupted" if number == signal.SIGINT else "Terminated"
    with suppress(OSError):
        os.write(2, f"{_SHOW_CURSOR * os.isatty(2)}error: {why}. Nothing is left half written.\n".encode())


def _drop_unwritable_output() -> None:
    """Or Python would try again at exit, and report that too."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
