"""Put a set of files in place all together or not at all. Every command writes through here.

A run may be killed, or fill the disk, at any moment. So it writes in a hidden scratch folder, in these steps:

1. The files are written in `new`. If the output folder does not exist, `new` is renamed to it, and that is all.
2. The files that are to be replaced move from the output folder to `old`.
3. `new` is renamed `ready`. Before this the change can be undone, and after it the change can be finished.
4. The files in `ready` move to the output folder.

The scratch folder therefore shows how far a run came, and `_settle` can undo or finish the work however that run ended.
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
from typing import NamedTuple

from swot_pipeline.errors import FileError

RECORD = "run.json"
"""It vouches for the files beside it, so it is the first to leave and the last to come."""

_PARTIAL = ".partial-"
"""In the name of every scratch folder."""
_TRIAL_BYTES = 8 << 20
"""8 MiB are written after a failure, to learn whether the disk is full."""
_PATIENCE = 2
"""Seconds to wait for another run to finish moving its files."""


class _Destination(NamedTuple):
    """Where a scratch folder's files are to go."""

    folder: Path
    new_parents: list[Path]
    """The folders above it that had to be made, innermost first. They are removed again if they stay empty."""


_in_use: dict[Path, _Destination] = {}
"""This process's scratch folders."""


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
                path = Path(error.args[0])
                if path.parent != new:
                    raise
                # The user knows the file by where it was to go, and not by its scratch folder.
                raise FileError(folder / path.name, *error.args[1:]) from None
            _flush(new)
            with undisturbed(target):
                _commit(scratch, target, superseded())


@contextmanager
def undisturbed(folder: Path) -> Iterator[None]:
    """Keep other runs from moving the folder's files.

    A run holds the lock only for a moment. One that is held for longer is some other program's, and is ignored.
    """
    deadline = time.monotonic() + _PATIENCE
    while True:
        # The parent is locked, since the folder itself may not exist yet.
        with _locked(folder.resolve().parent) as free:
            if free or time.monotonic() > deadline:
                yield
                return
        time.sleep(0.01)


def check_writable(folder: Path) -> None:
    """Refuse a folder that cannot be written, before the slow work is done.

    Only a trial can tell: permission bits say nothing of a read-only disk.
    """
    with _as_file_error(folder):
        target = folder.resolve()
        nearest = next(path for path in (target, *target.parents) if path.exists())
        if not nearest.is_dir():
            which = "it" if nearest == target else str(nearest)
            raise FileError(folder, f"{which} is a file, not a folder", "Choose another --out")
        trial = tempfile.mkdtemp(prefix=f".{target.name}{_PARTIAL}", dir=nearest)
        Path(trial).rmdir()


def spare_inputs(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse to write over an input, under whatever name or link it was given."""
    present = [path for path in inputs if path.is_file()]
    for path in outputs:
        if path.is_file() and any(map(path.samefile, present)):
            raise FileError(path, "it is an input, and would be overwritten", "Choose another --out")


def is_scratch(path: Path) -> bool:
    """Whether this is the scratch folder of some run."""
    return path.name.startswith(".") and _PARTIAL in path.name


def clear_abandoned(folder: Path) -> None:
    """Tidy up after killed runs, so that the folder holds either the earlier files or the new ones."""
    folder = folder.resolve()
    pattern = f".{glob.escape(folder.name)}{_PARTIAL}*"
    with suppress(OSError):
        beside = list(folder.parent.glob(pattern))
        within = list(folder.glob(pattern))
        for scratch in beside + within:
            # A living run holds the lock on its scratch folder.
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
    """Turn the system's errors into one of ours, which names the output folder."""
    try:
        yield
    except OSError as error:
        # Arrow puts a sentence of its own where the system's words belong.
        reason = error.strerror or error
        if error.errno and error.errno > 0:
            reason = os.strerror(error.errno)
        next_step = "Check the space and permissions there, or choose another --out"
        raise FileError(folder, f"it cannot be written: {reason}", next_step) from None


@contextmanager
def _scratch_for(folder: Path) -> Iterator[Path]:
    """A locked scratch folder, which is settled and removed at the end."""
    new_parents = list(takewhile(lambda path: not path.exists(), folder.parents))
    # It is within the folder if that exists, since it may be a mount point, or all that the user may write to.
    home = folder if folder.exists() else folder.parent
    tag = os.urandom(4).hex()
    scratch = home / f".{folder.name}{_PARTIAL}{tag}"
    _in_use[scratch] = _Destination(folder=folder, new_parents=new_parents)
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
    destination = _in_use[scratch]
    _settle(scratch, destination.folder)
    for parent in destination.new_parents:
        # This fails, as it should, for a folder that now holds something.
        with suppress(OSError):
            parent.rmdir()
    del _in_use[scratch]


def _flush(new: Path) -> None:
    """Force the files onto the disk.

    A network disk may report that it is full only now, and a power cut must not leave short files in place.
    """
    for path in new.iterdir():
        with path.open("rb+") as file:
            os.fsync(file.fileno())


def _commit(scratch: Path, folder: Path, superseded: Collection[str]) -> None:
    """Move the written files into place, by the steps at the top of this module."""
    new = scratch / "new"
    old = scratch / "old"
    if not folder.exists():
        new.rename(folder)
        return
    arriving = {path.name for path in new.iterdir()}
    leaving = arriving.union(superseded)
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
    ready = scratch / "ready"
    old = scratch / "old"
    source = ready if ready.is_dir() else old
    if source.is_dir():
        for path in _record_last(source):
            path.replace(folder / path.name)
    # `old` goes first: without `ready` beside it, it would be put back.
    shutil.rmtree(old, ignore_errors=True)
    shutil.rmtree(scratch, ignore_errors=True)


def _record_last(folder: Path) -> list[Path]:
    """The folder's files by name, but with `RECORD` at the end."""
    return sorted(folder.iterdir(), key=lambda path: (path.name == RECORD, path.name))


@contextmanager
def _locked(folder: Path) -> Iterator[bool]:
    """Try to lock the folder, and give whether no other living run held it.

    The system releases a lock however its process ends.
    """
    if sys.platform == "win32" or not os.access(folder, os.R_OK):
        yield True
        return
    # Windows has no such module.
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    free = True
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            # Any other error means that this file system has no locks.
            free = not isinstance(error, BlockingIOError)
        yield free
    finally:
        os.close(descriptor)
