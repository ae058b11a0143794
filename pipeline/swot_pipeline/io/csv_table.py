"""Tables in delimited text, as spreadsheets and scripts write them. Every CSV input is read here."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from enum import Enum, auto
from pathlib import Path
from typing import TypeAlias

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from swot_pipeline.errors import FileError
from swot_pipeline.io.cells import LINE, MISSING, decimal_mark, ids_of, is_fill, numbers_of, texts_of, whole_ids_of
from swot_pipeline.io.columns import ColumnNames, renamed
from swot_pipeline.io.csv_rows import Header, Rows, possible_headers, rows_under
from swot_pipeline.io.dates import check_seconds, holds_dates, instants_of
from swot_pipeline.io.kinds import Kind, kind_of
from swot_pipeline.io.text import read_text

_BLOCK = 1 << 24
"""Bytes parsed at a time. No row may be longer."""


class Cell(Enum):
    """What a column holds."""

    NUMBER = auto()
    """Floats, NaN where absent."""
    TEXT = auto()
    ID = auto()
    """Text, with every digit."""
    WHOLE_ID = auto()
    """An integer in every row."""
    TIME = auto()
    """Dates, which become UTC datetimes, or else seconds from the mission's epoch, which stay floats."""


_READERS = {Cell.ID: ids_of, Cell.WHOLE_ID: whole_ids_of, Cell.TIME: instants_of}

Layout: TypeAlias = Callable[[list[str]], Mapping[str, Cell]]
"""Given a header's names, says what the wanted columns hold; or raises `FileError` if it is not such a table's."""


def read_csv_table(path: Path, layout: Layout, columns: ColumnNames | None = None) -> pd.DataFrame:
    """The wanted columns that the file has, named as by `column_name`. The index is each row's line in the file."""
    return parse_csv_table(path, table_text(path), layout, columns)


def table_text(path: Path) -> str:
    """The text of a file that should hold a table."""
    if (kind := kind_of(path)) is not Kind.TEXT:
        raise FileError(path, f"it is {kind.value}, not a table in plain text", "Save the table as a CSV file")
    return read_text(path)


def parse_csv_table(path: Path, text: str, layout: Layout, columns: ColumnNames | None = None) -> pd.DataFrame:
    """As `read_csv_table`, for text that came from within the file."""
    header, cells = _header(path, text, layout, columns)
    if repeated := [name for name in cells if header.names.count(name) > 1]:
        raise FileError(path, f"it has more than one {repeated[0]} column, in line {header.line}", "Keep one")
    table = _columns(path, rows_under(path, text, header), header, cells)
    dated = {name for name, cell in cells.items() if cell is Cell.TIME and holds_dates(table[name])}
    numeric = [name for name, cell in cells.items() if cell in (Cell.NUMBER, Cell.TIME) and name not in dated]
    unread = (texts_of(table[name]) for name in numeric if table[name].dtype.kind != "f")
    mark = decimal_mark(unread, _usual_mark(header))
    for name, cell in cells.items():
        if name in numeric:
            table[name] = numbers_of(path, table[name], mark)
            if cell is Cell.TIME:
                table[name] = table[name].mask(is_fill(table[name].to_numpy()))
                check_seconds(path, table[name])
        elif cell is Cell.TEXT:
            table[name] = texts_of(table[name])
        else:
            table[name] = _READERS[cell](path, table[name])
    return table


def _header(path: Path, text: str, layout: Layout, columns: ColumnNames | None) -> tuple[Header, dict[str, Cell]]:
    """The first line that the layout accepts; failing that, what it says of the line most like a header."""
    refusals = []
    for header in possible_headers(text):
        try:
            header = replace(header, names=renamed(path, header.names, columns))
            wanted = layout(header.names)
        except FileError as refusal:
            words = sum(name[:1].isalpha() for name in header.names)
            refusals.append(((words > 1 and header.separator != " ", words), refusal))
        else:
            return header, {name: wanted[name] for name in header.names if name in wanted}
    if not refusals:
        raise FileError(path, "it has only empty lines", "Give a table under a line of column names")
    raise max(refusals, key=lambda each: each[0])[1]


def _usual_mark(header: Header) -> str:
    """Spreadsheets part columns with semicolons where the comma is the decimal mark."""
    return "," if header.separator == ";" else "."


def _columns(path: Path, rows: Rows, header: Header, cells: Mapping[str, Cell]) -> pd.DataFrame:
    """Text; but floats for numbers if all are plainly written, which is much the faster."""
    texts = dict.fromkeys(cells, pa.string())
    if _usual_mark(header) == "." or b"." not in rows.body:
        for kinds in ({Cell.NUMBER, Cell.TIME}, {Cell.NUMBER}):
            with suppress(pa.ArrowInvalid):
                table = _parsed(rows, header, texts | {name: pa.float64() for name in cells if cells[name] in kinds})
                # Seconds that are not plainly written may show that the decimal mark is the other.
                if Cell.TIME in kinds or all(holds_dates(table[name]) for name in cells if cells[name] is Cell.TIME):
                    return table
    try:
        return _parsed(rows, header, texts)
    except pa.ArrowInvalid:
        raise FileError(path, f"one of its rows is longer than {_BLOCK >> 20} MB", "Leave out its geometry") from None


def _parsed(rows: Rows, header: Header, types: Mapping[str, pa.DataType]) -> pd.DataFrame:
    table = pa.schema(types).empty_table()
    if rows.body:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(rows.body),
            pyarrow.csv.ReadOptions(column_names=header.names, block_size=_BLOCK),
            pyarrow.csv.ParseOptions(delimiter=header.separator, newlines_in_values=b'"' in rows.body),
            pyarrow.csv.ConvertOptions(
                column_types=types, include_columns=list(types), null_values=MISSING, decimal_point=_usual_mark(header)
            ),
        )
    frame = table.to_pandas(types_mapper={pa.string(): pd.StringDtype("pyarrow")}.get)
    return frame.set_axis(pd.Index(rows.lines, name=LINE))
