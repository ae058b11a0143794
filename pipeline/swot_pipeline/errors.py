"""What we tell users: errors that stop the work, and notices of a fallback taken."""

from dataclasses import dataclass
from os import PathLike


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
