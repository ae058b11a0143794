"""What we tell users: errors that stop the work, and notices of a fallback taken."""

from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from typing import Literal, TypeAlias, get_args

Severity: TypeAlias = Literal["grave", "warning", "note"]
"""Grave: the numbers may mislead. Warning: they are less accurate, or some are missing. Note: they are unharmed."""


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
