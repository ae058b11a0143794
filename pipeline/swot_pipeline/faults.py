"""Any exception as one line for the user."""

import errno

from swot_pipeline.errors import FileError, SwotError

_OF_MEMORY = ("failed to map segment", "can't start new thread", "bad_alloc", "Memory allocation failed")
"""How the loader, Python, C++ and NetCDF say that it ran out."""


def explain(fault: Exception) -> str:
    """The cause and, where one is known, the next step.

    >>> explain(OSError(errno.ENOSPC, "No space left on device"))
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
