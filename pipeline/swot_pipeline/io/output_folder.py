"""A folder of results that appears whole or not at all, and says how it was made."""

import glob
import json
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from swot_pipeline.errors import FileError

FORMAT_VERSION = 1
RECORD = "run.json"

_PARTIAL = ".partial-"


def read_record(folder: Path) -> dict[str, Any] | None:
    """The folder's `run.json`, or None if it has none of ours."""
    try:
        record = json.loads((folder / RECORD).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    if not isinstance(record, dict) or not {"format_version", "files"} <= record.keys():
        return None
    if record["format_version"] != FORMAT_VERSION:
        cause = f"its format_version is {record['format_version']!r}, and this swotviz reads {FORMAT_VERSION}"
        raise FileError(folder / RECORD, cause, "Upgrade swotviz")
    return record


def write_record(folder: Path, record: Mapping[str, Any]) -> None:
    """Write `run.json`, listing the files beside it."""
    files = {path.name: path.stat().st_size for path in sorted(folder.iterdir())}
    document = {"format_version": FORMAT_VERSION, **record, "files": files}
    (folder / RECORD).write_text(json.dumps(document, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")


def is_intact(folder: Path, record: Mapping[str, Any]) -> bool:
    """Whether every file that the record lists is there, at its size."""
    return all(
        (folder / name).is_file() and (folder / name).stat().st_size == size for name, size in record["files"].items()
    )


def clear_abandoned(folder: Path) -> None:
    """Remove what killed runs left beside the folder. Earlier results that one had moved aside are put back."""
    for scratch in folder.parent.glob(f".{glob.escape(folder.name)}{_PARTIAL}*"):
        with suppress(OSError), _claimed(scratch) as abandoned:
            if abandoned:
                if (scratch / "old").exists() and not folder.exists():
                    (scratch / "old").rename(folder)
                shutil.rmtree(scratch)


@contextmanager
def _claimed(scratch: Path) -> Iterator[bool]:
    """Whether no living run holds the folder. The system releases a lock however its process ends."""
    if sys.platform == "win32":
        yield True
        return
    import fcntl

    descriptor, free = os.open(scratch, os.O_RDONLY), True
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            # Any other error means that this file system has no locks.
            free = not isinstance(error, BlockingIOError)
        yield free
    finally:
        os.close(descriptor)


def check_replaceable(folder: Path) -> None:
    """Refuse a place that holds something other than earlier results."""
    if folder.exists() and read_record(folder) is None and (folder.is_file() or any(folder.iterdir())):
        raise FileError(folder, "it exists, and swotviz did not write it", "Move it, or choose another --out")


@contextmanager
def replacing(folder: Path) -> Iterator[Path]:
    """An empty folder to write in, which takes the place of `folder` if the block ends well.

    Files that the user has added to the earlier folder are carried over.
    """
    try:
        clear_abandoned(folder)
        check_replaceable(folder)
        folder.parent.mkdir(parents=True, exist_ok=True)
        with (
            tempfile.TemporaryDirectory(prefix=f".{folder.name}{_PARTIAL}", dir=folder.parent) as scratch,
            _claimed(Path(scratch)),
        ):
            new = Path(scratch, "new")
            new.mkdir()
            yield new
            _swap(new, folder, Path(scratch, "old"))
    except OSError as error:
        cause = f"it cannot be written: {error.strerror or error}"
        raise FileError(folder, cause, "Check the space and permissions there, or choose another --out") from None


def _swap(new: Path, folder: Path, old: Path) -> None:
    if not folder.exists():
        new.rename(folder)
        return
    record = read_record(folder)
    ours = {RECORD, *(record["files"] if record else ()), *(path.name for path in new.iterdir())}
    for path in folder.iterdir():
        if path.name not in ours:
            _carry(path, new / path.name)
    try:
        folder.rename(old)
        new.rename(folder)
    finally:
        if old.exists() and not folder.exists():
            old.rename(folder)


def _carry(source: Path, target: Path) -> None:
    """Copied rather than moved, so that the earlier folder stays whole until the swap."""
    if source.is_dir() and not source.is_symlink():
        shutil.copytree(source, target, symlinks=True)
    else:
        shutil.copy2(source, target, follow_symlinks=False)
