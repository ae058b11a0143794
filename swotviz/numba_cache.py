"""Somewhere for Numba to keep compiled code, when neither the installation nor the home folder can be written.

Our own loops then do without a cache (`swot_pipeline.radar.compiled`), but Datashader cannot be imported without one.
"""

import atexit
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path


def provide_numba_cache() -> None:
    """If Numba has nowhere to write, give it a temporary folder that only this user can enter, until Python exits."""
    if any(map(_can_write, _usual_folders())):
        return
    try:
        folder = tempfile.mkdtemp(prefix="swotviz-numba-")
    except OSError:
        # The commands that draw nothing still run.
        return
    atexit.register(_remove, folder, os.getpid())
    os.environ["NUMBA_CACHE_DIR"] = folder
    # Numba reads the variable when it is imported, which a notebook may have done already.
    numba = sys.modules.get("numba")
    if numba is not None:
        numba.config.reload_config()


def _usual_folders() -> Iterator[Path]:
    """Where Numba would keep Datashader's code, in its order. Asking Numba itself would slow down `--help`."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    if chosen:
        yield Path(chosen)
    datashader = find_spec("datashader")
    if datashader and datashader.origin:
        yield Path(datashader.origin).with_name("__pycache__")
    # Unlike Path.home, this does not raise for a user who has no home.
    home = Path(os.path.expanduser("~"))  # noqa: PTH111
    if sys.platform == "win32":
        caches = Path(os.environ.get("LOCALAPPDATA", home))
    elif sys.platform == "darwin":
        caches = home / "Library/Caches"
    else:
        caches = Path(os.environ.get("XDG_CACHE_HOME", home / ".cache"))
    # With no home, the path still begins with a tilde.
    if caches.is_absolute():
        yield caches / "numba"


def _can_write(folder: Path) -> bool:
    """Find out by trying, since permissions do not show a disk that is mounted read-only."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _remove(folder: str, owner: int) -> None:
    # A forked child inherits this handler, and must leave the folder to its parent.
    if os.getpid() == owner:
        shutil.rmtree(folder, ignore_errors=True)
