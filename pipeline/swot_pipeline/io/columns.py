"""What `--column NAME=COLUMN` does: it says which column of a user's table holds what we call NAME."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import TypeAlias

from swot_pipeline.errors import FileError, SwotError
from swot_pipeline.io.csv_rows import column_name, possible_headers
from swot_pipeline.io.kinds import Kind, kind_of, listed
from swot_pipeline.io.text import read_head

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
        closest_first = get_close_matches(unknown[0], known, n=len(known) or 1, cutoff=0)
        raise SwotError(f"No column is read as {unknown[0]!r}. Choose from {listed(closest_first, 12)}.")


def columns_for(path: Path, columns: ColumnNames | None, known: Collection[str]) -> dict[str, str]:
    """Those of a command's columns that are meant for this input: its reader knows the name, and it has the column."""
    wanted = {name: column for name, column in (columns or {}).items() if name in known}
    present = _headings(path) if wanted else set()
    return {name: column for name, column in wanted.items() if column_name(column) in present}


def check_used(columns: ColumnNames | None, tables: Mapping[Path, Collection[str]]) -> None:
    """Refuse a column that is meant for none of a command's inputs, each given with the names that its reader knows."""
    if columns and not tables:
        raise SwotError("--column names a column of a table, but no table is read. Leave it out.")
    check_names(columns or {}, {name for known in tables.values() for name in known})
    used = {name for path, known in tables.items() for name in columns_for(path, columns, known)}
    for name, column in (columns or {}).items():
        if name not in used:
            files = listed([path.name for path, known in tables.items() if name in known], longest=80)
            raise SwotError(f"There is no column {column!r} to read as {name} in {files}. Correct the name.")


def _headings(path: Path) -> set[str]:
    """Whatever may be a column's name near the top of a table in text or JSON. Other inputs have none."""
    kind = None if path.is_dir() else kind_of(path)
    if kind is Kind.TEXT:
        return {name for header in possible_headers(read_head(path)) for name in header.names}
    if kind is Kind.JSON:
        # A key, or a name in the header of CSV text that the JSON wraps.
        return {column_name(word) for word in re.split(r'[",]|\\n', read_head(path))}
    return set()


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
