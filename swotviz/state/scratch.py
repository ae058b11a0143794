"""The temporary folder that holds simulated scenes, uploads and downloads. It goes however the process is stopped.

Files in messages, called what the reader calls them and not by where the server keeps them.
"""

import atexit
import os
import re
import shutil
import signal
import tempfile
import threading
from functools import cache
from pathlib import Path

_SEPARATOR = re.escape(os.sep)
_PREFIXES: dict[Path, re.Pattern[str]] = {}
_STOPS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
"""Python runs no exit handler on these. A terminal sends SIGHUP when it is closed."""
_SWEEPS = 5
_FOLDERS: dict[int, Path] = {}
"""By process, since a forked child inherits the handlers and must leave the folder to its parent."""


def name_from(root: Path, levels: int = 0) -> None:
    """Have files under `root` named from there on, or from so many `levels` of folders further down."""
    start = re.escape(str(root).rstrip(os.sep))
    _PREFIXES[root] = re.compile(rf"(?<![\w.]){start}{_SEPARATOR}(?:[^\s{_SEPARATOR}]+{_SEPARATOR}){{{levels}}}(?=\S)")


def with_known_names(message: str) -> str:
    # The deepest first, since one root may lie in another.
    for root in sorted(_PREFIXES.copy(), key=lambda root: -len(root.parts)):
        message = _PREFIXES[root].sub("", message)
    return message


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
