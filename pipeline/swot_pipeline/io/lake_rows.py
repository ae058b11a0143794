"""The lake database's tables that have no geometry, and so are searched by lake rather than by place."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path, PurePath
from urllib.parse import quote

import pandas as pd

from swot_pipeline.errors import FileError
from swot_pipeline.io.kinds import Kind, damaged, kind_of
from swot_pipeline.io.lake_columns import as_texts

_IDS_A_QUERY = 30_000
"""SQLite takes at most 32,766 parameters."""


def rows_of_lakes(path: Path, table: str, columns: tuple[str, ...], lake_ids: pd.Series) -> pd.DataFrame:
    """`lake_id` and these columns, for these lakes. A file with no such table gives no row."""
    names = ["lake_id", *columns]
    rows = pd.DataFrame(_select(path, table, names, lake_ids.tolist()), columns=names, dtype=object)
    return rows.assign(lake_id=as_texts(rows["lake_id"]))


def sqlite_uri(path: PurePath) -> str:
    r"""An absolute path as SQLite takes it. `Path.as_uri` makes a network path's server the host, which SQLite refuses.

    >>> from pathlib import PureWindowsPath
    >>> sqlite_uri(PureWindowsPath(r"\\server\share\my lakes.sqlite"))
    'file:////server/share/my%20lakes.sqlite'
    >>> sqlite_uri(PureWindowsPath(r"C:\lakes.sqlite"))
    'file:///C:/lakes.sqlite'
    """
    written = quote(os.fsencode(path.as_posix()), safe="/:")
    return f"file://{written}" if written.startswith("/") else f"file:///{written}"


def _select(path: Path, table: str, names: list[str], lake_ids: list[str]) -> list[tuple]:
    if kind_of(path) is not Kind.DATABASE:
        return []
    rows = []
    # Even to read, SQLite leaves two files beside a database that logs ahead. With no log there, they are not needed.
    mode = "mode=ro" if Path(f"{path.resolve()}-wal").exists() else "immutable=1"
    try:
        with closing(sqlite3.connect(f"{sqlite_uri(path.resolve())}?{mode}", uri=True)) as database:
            stored = {name.lower() for (name,) in database.execute("SELECT name FROM pragma_table_info(?)", [table])}
            if not stored:
                return []
            if absent := [name for name in names if name not in stored]:
                cause = f"its table {table} has no {' or '.join(absent)} column"
                raise FileError(path, cause, "Add the column, or remove the table")
            for start in range(0, len(lake_ids), _IDS_A_QUERY):
                some = lake_ids[start : start + _IDS_A_QUERY]
                query = f"SELECT {', '.join(names)} FROM {table} WHERE lake_id IN ({', '.join('?' * len(some))})"
                rows += database.execute(query, some).fetchall()
    except sqlite3.Error:
        raise damaged(path, Kind.DATABASE) from None
    return rows
