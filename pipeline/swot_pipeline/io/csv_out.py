"""Tables as CSV, which a spreadsheet can open safely."""

import os
from os import PathLike
from pathlib import Path

import pandas as pd

from swot_pipeline.errors import FileError

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(table: pd.DataFrame, path: str | PathLike[str]) -> None:
    """Write the table, without its index. The file appears whole, or an earlier one stays as it was."""
    path = Path(path)
    safe = pd.DataFrame(table).rename(columns=as_text)
    for place, dtype in enumerate(safe.dtypes):
        if dtype.kind == "O":
            safe.isetitem(place, safe.iloc[:, place].astype(object).map(as_text, na_action="ignore"))
    partial = path.with_name(f".{path.name}.partial-{os.getpid()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            safe.to_csv(partial, index=False)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        cause = f"it cannot be written: {error.strerror or error}"
        raise FileError(path, cause, "Check the space and permissions there, or choose another place") from None


def as_text(value: object) -> object:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it. Numbers are left alone.

    >>> [as_text(value) for value in ("=1+1", "-2.5", -3, "Po")]
    ["'=1+1", '-2.5', -3, 'Po']
    """
    if not isinstance(value, str) or not value.startswith(_FORMULA_STARTS):
        return value
    try:
        float(value)
    except ValueError:
        return f"'{value}"
    return value
