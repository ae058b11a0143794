"""Puts a set of files in place all together or not at all. Every command writes through here.

Files are written in `new`, within a hidden scratch folder. A folder that did not exist is then renamed into place. In
one that did, the files to be replaced move to `old`, `new` is renamed `ready`, and its files move in. So the scratch
folder always shows how far a run came, and `_settle` can undo or finish the work however that run ended.
"""

import glob
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import takewhile
from pathlib import Path

from swot_pipeline.errors import FileError

RECORD = "run.json"
"""It vouches for the files beside it, so it is the first to leave and the last to come."""

_PARTIAL = ".partial-"
_TRIAL_BYTES = 8 << 20
_PATIENCE = 2
"""Seconds."""
_in_use: dict[Path, tuple[Path, list[Path]]] = {}
"""This process's scratch folders, each with its destination and the parents that were made for it."""


@contextmanager
def staging(folder: Path, superseded: Callable[[], Collection[str]] = tuple) -> Iterator[Path]:
    """An empty folder to write in. If the block ends well, its files replace their namesakes in `folder`.

    `superseded` then names any other files there that must go, or raises to refuse. The rest are never touched.
    """
    with _as_file_error(folder):
        target = folder.resolve()
        clear_abandoned(target)
        with _scratch_for(target) as scratch:
            new = scratch / "new"
            new.mkdir()
            try:
                yield new
            except OSError:
                # GDAL and HDF5 have words of their own for a full disk, "Permission denied" among them.
                (scratch / "trial").write_bytes(bytes(_TRIAL_BYTES))
                raise
            except FileError as error:
                if (path := Path(error.args[0])).parent != new:
                    raise
                raise FileError(folder / path.name, *error.args[1:]) from None
            _flush(new)
            with undisturbed(target):
                _commit(scratch, target, superseded())


@contextmanager
def undisturbed(folder: Path) -> Iterator[None]:
    """Keep other runs from moving the folder's files. They take a moment; a longer lock is some other program's."""
    deadline = time.monotonic() + _PATIENCE
    while True:
        with _locked(folder.resolve().parent) as free:
            if free or time.monotonic() > deadline:
                yield
                return
        time.sleep(0.01)


def check_writable(folder: Path) -> None:
    """Fail before the slow work. Only a trial can tell: permission bits say nothing of a read-only disk."""
    with _as_file_error(folder):
        target = folder.resolve()
        nearest = next(path for path in (target, *target.parents) if path.exists())
        if not nearest.is_dir():
            which = "it" if nearest == target else str(nearest)
            raise FileError(folder, f"{which} is a file, not a folder", "Choose another --out")
        Path(tempfile.mkdtemp(prefix=f".{target.name}{_PARTIAL}", dir=nearest)).rmdir()


def spare_inputs(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse to write over an input, under whatever name or link it was given."""
    present = [path for path in inputs if path.is_file()]
    for path in outputs:
        if path.is_file() and any(map(path.samefile, present)):
            raise FileError(path, "it is an input, and would be overwritten", "Choose another --out")


def is_scratch(path: Path) -> bool:
    return path.name.startswith(".") and _PARTIAL in path.name


def clear_abandoned(folder: Path) -> None:
    """Tidy up after killed runs, so that the folder holds either the earlier files or the new ones."""
    folder = folder.resolve()
    pattern = f".{glob.escape(folder.name)}{_PARTIAL}*"
    with suppress(OSError):
        for scratch in (*folder.parent.glob(pattern), *folder.glob(pattern)):
            with suppress(OSError), _locked(scratch) as abandoned:
                if abandoned:
                    _settle(scratch, folder)


def abandon_all() -> None:
    """Tidy up after this process, which is about to end without unwinding."""
    for scratch in list(_in_use):
        with suppress(OSError, KeyError):
            _release(scratch)


@contextmanager
def _as_file_error(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        # Arrow puts a sentence of its own where the system's words belong.
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror or error
        next_step = "Check the space and permissions there, or choose another --out"
        raise FileError(folder, f"it cannot be written: {reason}", next_step) from None


@contextmanager
def _scratch_for(folder: Path) -> Iterator[Path]:
    """Within the folder if it exists, since it may be a mount point, or all that the user may write to."""
    made = list(takewhile(lambda path: not path.exists(), folder.parents))
    home = folder if folder.exists() else folder.parent
    scratch = home / f".{folder.name}{_PARTIAL}{os.urandom(4).hex()}"
    _in_use[scratch] = folder, made
    try:
        scratch.mkdir(parents=True)
        with _locked(scratch):
            try:
                yield scratch
            finally:
                _settle(scratch, folder)
    finally:
        _release(scratch)


def _release(scratch: Path) -> None:
    folder, made = _in_use[scratch]
    _settle(scratch, folder)
    for parent in made:
        with suppress(OSError):
            parent.rmdir()
    del _in_use[scratch]


def _flush(new: Path) -> None:
    """A network disk may report that it is full only now, and a power cut must not leave short files in place."""
    for path in new.iterdir():
        with path.open("rb+") as file:
            os.fsync(file.fileno())


def _commit(scratch: Path, folder: Path, superseded: Collection[str]) -> None:
    new, old = scratch / "new", scratch / "old"
    if not folder.exists():
        new.rename(folder)
        return
    leaving = {*superseded, *(path.name for path in new.iterdir())}
    old.mkdir()
    for path in reversed(_record_last(folder)):
        if path.name in leaving:
            if path.is_dir():
                raise FileError(path, "it is a folder, where a file is to go", "Move it, or choose another --out")
            path.rename(old / path.name)
    new.rename(scratch / "ready")
    _settle(scratch, folder)


def _settle(scratch: Path, folder: Path) -> None:
    """Finish the change if all was ready, and otherwise undo it. Safe to repeat from any point."""
    ready, old = scratch / "ready", scratch / "old"
    if (source := ready if ready.is_dir() else old).is_dir():
        for path in _record_last(source):
            path.replace(folder / path.name)
    # `old` goes first: without `ready` beside it, it would be put back.
    shutil.rmtree(old, ignore_errors=True)
    shutil.rmtree(scratch, ignore_errors=True)


def _record_last(folder: Path) -> list[Path]:
    return sorted(folder.iterdir(), key=lambda path: (path.name == RECORD, path.name))


@contextmanager
def _locked(folder: Path) -> Iterator[bool]:
    """Whether no other living run holds the folder. The system releases a lock however its process ends."""
    if sys.platform == "win32" or not os.access(folder, os.R_OK):
        yield True
        return
    import fcntl

    descriptor, free = os.open(folder, os.O_RDONLY), True
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            # Any other error means that this file system has no locks.
            free = not isinstance(error, BlockingIOError)
        yield free
    finally:
        os.close(descriptor)
