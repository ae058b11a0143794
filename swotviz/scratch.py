"""The temporary folder that holds simulated scenes, uploads and downloads. It goes however the process is stopped."""

import atexit
import os
import shutil
import signal
import tempfile
import threading
from functools import cache
from pathlib import Path

from swotviz.known_names import name_from

_STOPS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
"""Python runs no exit handler on these. A terminal sends SIGHUP when it is closed."""
_SWEEPS = 5
_FOLDERS: dict[int, Path] = {}
"""By process, since a forked child inherits the handlers and must leave the folder to its parent."""


@cache
def scratch_folder() -> Path:
    """One for the process. Signals can be caught only if the main thread is the first to ask for it."""
    folder = _FOLDERS[os.getpid()] = Path(tempfile.mkdtemp(prefix="swotviz-")).resolve()
    name_from(folder, levels=1)
    atexit.register(remove_scratch_folder)
    for number in _STOPS:
        if threading.current_thread() is threading.main_thread() and signal.getsignal(number) is signal.SIG_DFL:
            signal.signal(number, _remove_and_stop)
    return folder


def remove_scratch_folder() -> None:
    """More than once if need be: another thread may still be adding files."""
    for _ in range(_SWEEPS):
        if (folder := _FOLDERS.get(os.getpid())) and folder.exists():
            shutil.rmtree(folder, ignore_errors=True)


def _remove_and_stop(number: int, _frame: object) -> None:
    remove_scratch_folder()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
