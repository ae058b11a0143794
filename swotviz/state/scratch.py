"""Where the server keeps its files, and how those places are kept out of messages.

One temporary folder holds the simulated scenes, uploads and downloads. It is removed however the process is stopped.
A reader knows an upload as `tile.nc` and not by its long path in that folder, so `with_known_names` cuts the server's
folders out of every message before a page shows it.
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

_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
"""Python runs no exit handler on these. A terminal sends SIGHUP when it is closed; Windows lacks it."""
_REMOVAL_ATTEMPTS = 5
"""More than one, because another thread may still be adding files."""
_FOLDERS: dict[int, Path] = {}
"""By process id, since a forked child inherits the handlers and must leave the folder to its parent."""
_HIDDEN_PREFIXES: dict[Path, re.Pattern[str]] = {}
"""For each folder given to `name_from`, the start of a path that is cut from messages."""


@cache
def scratch_folder() -> Path:
    """The temporary folder of this process, made when it is first asked for."""
    folder = Path(tempfile.mkdtemp(prefix="swotviz-")).resolve()
    _FOLDERS[os.getpid()] = folder
    name_from(folder, levels=1)
    atexit.register(remove_scratch_folder)
    # Python lets only the main thread catch signals.
    if threading.current_thread() is threading.main_thread():
        for number in _STOP_SIGNALS:
            # A handler that somebody else has set is left in place.
            if signal.getsignal(number) is signal.SIG_DFL:
                signal.signal(number, _remove_and_stop)
    return folder


def remove_scratch_folder() -> None:
    """Remove the folder, if this process made one."""
    folder = _FOLDERS.get(os.getpid())
    if folder is None:
        return
    for _ in range(_REMOVAL_ATTEMPTS):
        if folder.exists():
            shutil.rmtree(folder, ignore_errors=True)


def name_from(root: Path, levels: int = 0) -> None:
    """Have messages name the files under `root` from there on, or from so many `levels` of folders further down.

    With the root `/data`, the file `/data/2024/tile.nc` is called `2024/tile.nc`, or with one level `tile.nc`.
    """
    separator = re.escape(os.sep)
    start = re.escape(str(root).rstrip(os.sep))
    not_inside_a_name = r"(?<![\w.])"
    subfolders = rf"(?:[^\s{separator}]+{separator}){{{levels}}}"
    before_a_name = r"(?=\S)"
    _HIDDEN_PREFIXES[root] = re.compile(f"{not_inside_a_name}{start}{separator}{subfolders}{before_a_name}")


def with_known_names(message: str) -> str:
    """The message, with its files called what the reader calls them."""
    # Another thread may add a root meanwhile, hence the copy. The deepest comes first, since one may lie in another.
    roots = sorted(_HIDDEN_PREFIXES.copy(), key=lambda root: -len(root.parts))
    for root in roots:
        message = _HIDDEN_PREFIXES[root].sub("", message)
    return message


def _remove_and_stop(number: int, _frame: object) -> None:
    remove_scratch_folder()
    # Die of the same signal, so that whoever sent it sees the usual exit status.
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
