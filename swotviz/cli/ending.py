"""However a command ends early, it says why in one line and leaves nothing half written."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any, NoReturn

from swot_pipeline.faults import explain
from swot_pipeline.io.staging import abandon_all
from swotviz.cli.terminal import complain

_SHOW_CURSOR = "\r\x1b[2K\x1b[?25h"


@contextmanager
def ending_plainly() -> Iterator[None]:
    """Under PYTHONDEVMODE=1 a fault keeps its traceback."""
    try:
        with on_stop(_stop):
            yield
    except Exception as fault:
        if sys.flags.dev_mode:
            raise
        complain(explain(fault))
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
