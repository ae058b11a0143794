"""How we tell users that something is wrong.

An error stops the work. Its message is one line, which gives the cause and the next step. A notice does not stop the
work: it says what was missing or assumed, and what was done instead.
"""

import errno
from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from typing import Literal, TypeAlias, get_args

Severity: TypeAlias = Literal["grave", "warning", "note"]
"""Grave: the numbers may mislead. Warning: they are less accurate, or some are missing. Note: they are unharmed."""
_OUT_OF_MEMORY_PHRASES = ("failed to map segment", "can't start new thread", "bad_alloc", "Memory allocation failed")
"""How the loader, Python, C++ and NetCDF say that memory ran out."""


class SwotError(Exception):
    """A fault that the user can mend, such as a missing file or an invalid setting.

    The message is one line, and the commands show it without a traceback. Catching this also catches `FileError` and
    `SettingsError`.

    Examples
    --------
    >>> import swot_pipeline as sp
    >>> try:
    ...     sp.open_scene([])
    ... except sp.SwotError as error:
    ...     print(error)
    No pixel cloud was given. Name at least one file.
    """


class SettingsError(SwotError, ValueError):
    """An unknown setting or preset, or a value that a setting does not take. It is a `ValueError` too.

    Examples
    --------
    >>> import swot_pipeline as sp
    >>> try:
    ...     sp.Settings({"rivers.gap_bridging": 9})
    ... except sp.SettingsError as error:
    ...     print(error)
    rivers.gap_bridging = 9 is not valid: it takes a whole number from 0 to 5. The nearest valid value is 5.
    """


class FileError(SwotError):
    """A file that cannot be read or written.

    Parameters
    ----------
    path
        The file or folder.
    cause
        What is wrong with it.
    next_step
        What the user can do about it.

    Examples
    --------
    >>> print(FileError("a.nc", "the file is empty", "Download it again"))
    a.nc: the file is empty. Download it again.
    """

    def __init__(self, path: str | PathLike[str], cause: str, next_step: str) -> None:
        # Pickle rebuilds an exception from these arguments, as when it comes back from a Dask worker.
        super().__init__(str(path), cause, next_step)

    def __str__(self) -> str:
        path, cause, next_step = self.args
        message = f"{path}: {cause.rstrip('.')}. {next_step.rstrip('.')}."
        # The cause may quote a library, whose messages can run over several lines.
        return " ".join(message.splitlines())


@dataclass(frozen=True)
class Notice:
    """Something about a whole scene that was absent or assumed, and what was done about it.

    Doubts about a single node, reach or lake are in the `caveats` column of its table instead.

    Attributes
    ----------
    code
        A stable snake_case name, for programs.
    message
        One or two sentences, for people. Their wording may change between releases.
    severity
        `grave` if the numbers may mislead, `warning` if they are less accurate or some are missing, and `note` if they
        are unharmed.

    Examples
    --------
    >>> import swot_pipeline as sp
    >>> result = sp.simulate_scene("small").scene.run()
    >>> [notice.code for notice in result.notices if notice.severity == "grave"]
    []
    """

    code: str
    message: str
    severity: Severity = "warning"


def gravest_first(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    """Each notice once, by severity and otherwise in the order given."""
    severities = get_args(Severity)
    # Unlike a set, a dictionary keeps the order.
    distinct = dict.fromkeys(notices)
    ordered = sorted(distinct, key=lambda notice: severities.index(notice.severity))
    return tuple(ordered)


def error_message(fault: Exception) -> str:
    """Any exception as one line for the user: the cause and, where one is known, the next step.

    >>> error_message(OSError(errno.ENOSPC, "No space left on device"))
    'The system refused: No space left on device.'
    """
    if isinstance(fault, SwotError):
        return str(fault)
    if _is_out_of_memory(fault):
        return "There is not enough memory. Free some, or give less at a time."
    if isinstance(fault, OSError) and fault.strerror:
        if fault.filename is None:
            return f"The system refused: {fault.strerror}."
        return str(FileError(fault.filename, fault.strerror, "Check the path and its permissions"))
    return f"An unexpected fault stopped it ({one_line(fault)}). Please report this."


def _is_out_of_memory(fault: BaseException | None) -> bool:
    if fault is None:
        return False
    if isinstance(fault, MemoryError):
        return True
    if getattr(fault, "errno", None) == errno.ENOMEM:
        return True
    if any(phrase in str(fault) for phrase in _OUT_OF_MEMORY_PHRASES):
        return True
    # Libraries often catch the MemoryError, and raise an error of their own in its place.
    return _is_out_of_memory(fault.__context__)


def one_line(fault: Exception) -> str:
    """An exception's type and message, without line breaks."""
    return _single_spaced(f"{type(fault).__name__}: {fault}")


def listed(names: list[str], most: int = 8, longest: int = 30) -> str:
    """The first `most` names for a message, each cut to `longest` characters.

    >>> listed(["a", "b", "c"], most=2)
    'a, b, …'
    """
    shown = [_single_spaced(name)[:longest] for name in names[:most]]
    if len(names) > most:
        shown.append("…")
    return ", ".join(shown) or "nothing"


def _single_spaced(text: str) -> str:
    return " ".join(text.split())
