"""How the commands talk to the terminal: what they print, and how they end.

Results go to standard output, and notices and errors to standard error. However a command ends early, by a fault or by
Ctrl-C, it says why in one line and leaves nothing half written.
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

_SPELLINGS = {
    "−": "-",
    "–": "-",
    "—": "-",
    "×": "x",
    "°": "deg",
    "±": "+/-",
    "≤": "<=",
    "≥": ">=",
    "√": "sqrt",
}
"""For a terminal that lacks these characters."""
_SHOW_CURSOR = "\r\x1b[2K\x1b[?25h"
"""The escape codes that clear the line and show the cursor."""
_WIDTH_IN_A_FILE = 200
"""Columns of a table that is not printed to a terminal. Rich would fold it to 80."""


def spell_out_unencodable() -> None:
    """A stream that lacks τ or ² gets tau and 2, rather than stopping the command."""
    codecs.register_error("spell_out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spell_out")


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    letters = error.object[error.start : error.end]
    spelling = "".join(map(_spelling, letters))
    # The codec wants the replacement, and the place at which to carry on.
    return spelling, error.end


def _spelling(letter: str) -> str:
    if letter in _SPELLINGS:
        return _SPELLINGS[letter]
    name = unicodedata.name(letter, "")
    # Such as GREEK SMALL LETTER TAU.
    if name.startswith("GREEK"):
        return name.split()[-1].lower()
    # This turns ² into 2. An accent is escaped and not dropped, or a path would name another file.
    plain = unicodedata.normalize("NFKC", letter)
    return plain.encode("ascii", "backslashreplace").decode()


def print_document(text: str) -> None:
    """For output that is to be a file: UTF-8, whatever the terminal's encoding."""
    takes_bytes = hasattr(sys.stdout, "buffer")
    typer.echo(text.encode() if takes_bytes else text, nl=False)


def complain(message: str) -> None:
    """Print an error. The caller decides whether to stop."""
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
    """Print a table. Cells are shown as they are: nothing in them is read as markup."""
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table

    # A long cell is folded, because Rich would otherwise cut digits off.
    columns = [Column(name, overflow="fold") for name in headings]
    table = Table(*columns, title=title, title_justify="left", box=box.SIMPLE_HEAD)
    for row in rows:
        table.add_row(*row)
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = _WIDTH_IN_A_FILE
    console.print(table)


@contextmanager
def ending_plainly() -> Iterator[None]:
    """Within this, a fault or a signal ends the command with one line. PYTHONDEVMODE=1 keeps the traceback."""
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
    """Within this, Ctrl-C and termination call `handler` with the signal's number."""

    def handle(number: int, _frame: object) -> None:
        handler(number)

    return _handling({signal.SIGINT: handle, signal.SIGTERM: handle})


def usual_signals() -> AbstractContextManager[None]:
    """Within this, signals act as usual. Ctrl-C is the normal way to stop the server, which tidies up itself."""
    return _handling({signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL})


@contextmanager
def _handling(handlers: Mapping[signal.Signals, Any]) -> Iterator[None]:
    """Install signal handlers, and afterwards put the earlier ones back."""
    earlier = {}
    # Python lets only the main thread catch signals.
    if threading.current_thread() is threading.main_thread():
        for number, handler in handlers.items():
            # A signal that whoever started us has ignored stays so. None is a handler that we could not put back.
            if signal.getsignal(number) not in (signal.SIG_IGN, None):
                earlier[number] = signal.signal(number, handler)
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


def _stop(number: int) -> NoReturn:
    """End here and now. A KeyboardInterrupt would be swallowed, or disguised, by imports, Numba and netCDF4."""
    # A second Ctrl-C must not cut the tidying short.
    signal.signal(number, signal.SIG_IGN)
    _say_stopped(number)
    abandon_all()
    # Dying of the signal, rather than exiting, also stops a shell's loop.
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    # If the signal has not ended us, exit with the status that a shell gives for it.
    os._exit(128 + number)


def unwind(number: int) -> NoReturn:
    """For a command that only waits for workers, and must shut them down. A second signal ends it at once."""
    signal.signal(number, signal.SIG_DFL)
    _say_stopped(number)
    sys.exit(128 + number)


def _say_stopped(number: int) -> None:
    """Say which signal stopped the command."""
    why = "Interrupted" if number == signal.SIGINT else "Terminated"
    message = f"error: {why}. Nothing is left half written.\n"
    standard_error = 2
    if os.isatty(standard_error):
        # A progress bar may have hidden the cursor.
        message = _SHOW_CURSOR + message
    with suppress(OSError):
        # Past Python's buffers, which the interrupted code may be holding.
        os.write(standard_error, message.encode())


def _drop_unwritable_output() -> None:
    """Discard output that cannot be written, or Python would try again at exit and report that too."""
    try:
        sys.stdout.flush()
    except OSError:
        nowhere = os.open(os.devnull, os.O_WRONLY)
        os.dup2(nowhere, sys.stdout.fileno())
