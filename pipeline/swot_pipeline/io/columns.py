"""What `--column NAME=COLUMN` does: it says which column of a user's table holds what we call NAME."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

from swot_pipeline.errors import FileError, SwotError
from swot_pipeline.io.csv_rows import column_name
from swot_pipeline.io.kinds import listed

ColumnNames: TypeAlias = Mapping[str, str]
"""The user's column, under our name for it."""


def named_columns(assignments: Iterable[str]) -> dict[str, str]:
    """The user's columns, from the texts given to `--column`.

    >>> named_columns(["height = height_raw"])
    {'height': 'height_raw'}
    """
    columns = {}
    for assignment in assignments:
        name, equals, column = (part.strip() for part in assignment.partition("="))
        if not (name and equals and column):
            raise SwotError(f"{assignment!r} names no column. Write it as NAME=COLUMN, as in height=height_raw.")
        columns[name] = column
    return columns


def check_names(columns: ColumnNames, known: Collection[str]) -> None:
    """Refuse a name that no reader would look for, since a misspelt one would otherwise do nothing."""
    if unknown := [name for name in columns if name not in known]:
        raise SwotError(f"No column is read as {unknown[0]!r}. Choose from {listed(sorted(known), 12)}.")


def renamed(path: Path, stored: Sequence[str], columns: ColumnNames | None) -> list[str]:
    """A table's column names with ours in place of the user's. One that had our name already is set aside.

    >>> renamed(Path("a.csv"), ["lon", "height", "Height_raw"], {"height": "height_raw"})
    ['lon', 'height (not used)', 'height']
    """
    if not columns:
        return list(stored)
    present = {column_name(name) for name in stored}
    for column in columns.values():
        if column_name(column) not in present:
            raise FileError(path, f"it has no column {column!r}, only {listed(list(stored))}", "Correct the name")
    ours = {column_name(column): name for name, column in columns.items()}
    set_aside = {name: f"{name} (not used)" for name in columns}
    return [(set_aside | ours).get(column_name(name), name) for name in stored]
