"""What we tell users: errors that stop the work, and notices of a fallback taken.

Any exception as one line for the user.
"""

import errno
from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from typing import Literal, TypeAlias, get_args

Severity: TypeAlias = Literal["grave", "warning", "note"]
"""Grave: the numbers may mislead. Warning: they are less accurate, or some are missing. Note: they are unharmed."""
_OF_MEMORY = ("failed to map segment", "can't start new thread", "bad_alloc", "Memory allocation failed")
"""How the loader, Python, C++ and NetCDF say that it ran out."""


class SwotError(Exception):
    """A fault that the user can mend. The message is one line and is shown without a traceback."""


class SettingsError(SwotError, ValueError):
    """An unknown key, or a value that a setting does not take."""


class FileError(SwotError):
    """A file that cannot be read or written.

    >>> print(FileError("a.nc", "the file is empty", "Download it again"))
    a.nc: the file is empty. Download it again.
    """

    def __init__(self, path: str | PathLike[str], cause: str, next_step: str) -> None:
        super().__init__(str(path), cause, next_step)

    def __str__(self) -> str:
        path, cause, next_step = self.args
        return " ".join(f"{path}: {cause.rstrip('.')}. {next_step.rstrip('.')}.".splitlines())


@dataclass(frozen=True)
class Notice:
    """Something that was absent or assumed, and what was done about it."""

    code: str
    """A stable snake_case name, for programs."""
    message: str
    """One or two sentences, for people."""
    severity: Severity = "warning"
    """How much it matters: grave, warning or note."""


def gravest_first(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    """Each notice once, by severity and otherwise in the order given."""
    return tuple(sorted(dict.fromkeys(notices), key=lambda notice: get_args(Severity).index(notice.severity)))


def error_message(fault: Exception) -> str:
    """The cause and, where one is known, the next step.

    >>> error_message(OSError(errno.ENOSPC, "No space left on device"))
    'The system refused: No space left on device.'
    """
    if isinstance(fault, SwotError):
        return str(fault)
    if _is_of_memory(fault):
        return "There is not enough memory. Free some, or give less at a time."
    if isinstance(fault, OSError) and fault.strerror:
        if fault.filename is None:
            return f"The system refused: {fault.strerror}."
        return str(FileError(fault.filename, fault.strerror, "Check the path and its permissions"))
    return f"An unexpected fault stopped it ({one_line(fault)}). Please report this."


def _is_of_memory(fault: BaseException | None) -> bool:
    """Libraries often raise an error of their own in its place."""
    if fault is None:
        return False
    plainly = isinstance(fault, MemoryError) or getattr(fault, "errno", None) == errno.ENOMEM
    return plainly or any(words in str(fault) for words in _OF_MEMORY) or _is_of_memory(fault.__context__)


def one_line(fault: Exception) -> str:
    return " ".join(f"{type(fault).__name__}: {fault}".split())


def listed(names: list[str], most: int = 8, longest: int = 30) -> str:
    """The first few names, for a message.

    >>> listed(["a", "b", "c"], most=2)
    'a, b, …'
    """
    shown = [" ".join(name.split())[:longest] for name in names[:most]]
    return ", ".join(shown + ["…"] * (len(names) > most)) or "nothing"
