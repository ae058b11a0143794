"""Where a table lies in delimited text: its header under any title, and its rows with their lines.

What `--column NAME=COLUMN` does: it says which column of a user's table holds what we call NAME.

Tables in delimited text, as spreadsheets and scripts write them. Every CSV input is read here.
"""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from difflib import get_close_matches
from enum import Enum, auto
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from swot_pipeline.errors import FileError, SwotError, listed
from swot_pipeline.io.formats.cells import (
    LINE,
    MISSING,
    check_seconds,
    decimal_mark,
    holds_dates,
    ids_of,
    instants_of,
    is_fill,
    numbers_of,
    texts_of,
    whole_ids_of,
)
from swot_pipeline.io.formats.kinds import FileKind, kind_of
from swot_pipeline.text_files import FENCE, quoted, read_head, read_text

if TYPE_CHECKING:
    from _csv import Reader

_SEPARATORS = ",;\t|"
_MOST_TITLE_LINES = 30
_LONGEST_CELL = 2**31 - 1
"""The csv module's own limit is less than a large lake's outline."""
_TOTAL = re.compile(rb'[\s",;|]*((?:grand |sub)?totals?|sum|average|mean):?[ "]*[,;\t|]', re.IGNORECASE)
ColumnNames: TypeAlias = Mapping[str, str]
"""The user's column, under our name for it."""
_BLOCK = 1 << 24
"""Bytes parsed at a time. No row may be longer."""


@dataclass(frozen=True)
class Header:
    """A line that may name the columns."""

    names: list[str]
    separator: str
    line: int
    end: int
    """Where the next line begins in the text."""


@dataclass(frozen=True, eq=False)
class Rows:
    body: bytes
    """UTF-8, with as many cells in each row as the header has, and no empty row."""
    lines: np.ndarray
    """Where each row begins in the file."""


def column_name(written: object) -> str:
    """A heading in the form that readers know it by.

    >>> [column_name(name) for name in ("Node ID ", "Level (m)")]
    ['node_id', 'level_m']
    """
    return re.sub(r"[\s()\[\]-]+", "_", unicodedata.normalize("NFKC", str(written)).lower()).strip("_")


def possible_headers(text: str) -> list[Header]:
    """The first lines, likeliest first: any title is parted by spaces, and only NumPy makes a comment of a header."""
    headers: list[Header] = []
    last_comment: list[Header] = []
    for number, found in enumerate(re.finditer(r"(.*)\n?", text), 1):
        line = found[1]
        if line.startswith("#"):
            if not headers and line.strip("# "):
                last_comment = [_as_header(line[1:], number, found.end())]
        elif line.strip() and not line.startswith(FENCE):
            headers.append(_as_header(line, number, found.end()))
        if len(headers) > _MOST_TITLE_LINES:
            break
    return sorted(headers, key=lambda header: header.separator == " ") + last_comment


def rows_under(path: Path, text: str, header: Header) -> Rows:
    """A row with too few or too many cells is refused: its values may have slid into other columns."""
    body = text[header.end :].rstrip(" \n").encode()
    if count := _plain_rows(body, header):
        rows = Rows(body, header.line + 1 + np.arange(count))
    else:
        del body
        rows = _rewritten(path, text[header.end :], header)
    *earlier, last = rows.body[-10_000:].splitlines() or [b""]
    if (total := _TOTAL.match(last)) and not any(map(_TOTAL.match, earlier)):
        cause = f"line {rows.lines[-1]} begins with {quoted(total[1].decode())}, so it seems to sum up the others"
        raise FileError(path, cause, "Remove it")
    return rows


def _as_header(line: str, number: int, end: int) -> Header:
    unquoted = re.sub(r'"[^"]*"', "", line)
    separator = max(_SEPARATORS, key=unquoted.count) if set(_SEPARATORS) & set(unquoted) else " "
    return Header([*map(column_name, next(_reader(line, separator, strict=False)))], separator, number, end)


def _plain_rows(body: bytes, header: Header) -> int:
    """How many rows there are, if each is one full line; else 0. This spares most files a loop in Python."""
    separator = header.separator.encode()
    bare = separator * (len(header.names) - 1)
    if separator == b" " or body.startswith(bare) or b"\n" + bare in body or (b'"' in body and b' "' in body):
        return 0
    # Quotes with no separator or line end between them change nothing.
    skeleton = body.translate(None, bytes(set(range(256)) - set(separator + b'\n"'))).replace(b'""', b"") + b"\n"
    count = len(skeleton) // (len(bare) + 1)
    return count if skeleton == (bare + b"\n") * count else 0


def _rewritten(path: Path, text: str, header: Header) -> Rows:
    body, lines = io.StringIO(), []
    writer = csv.writer(body, delimiter=header.separator, lineterminator="\n")
    columns = len(header.names)
    named = max(place for place, name in enumerate(header.names, 1) if name)
    width = None
    for line, cells in _records(path, text, header):
        # The header or the rows may end in separators that the other lacks, so long as all rows are alike.
        width = width or max(len(cells), named)
        if len(cells) != width or "".join(cells[columns:]).strip():
            if cells[0].startswith("#"):
                continue
            if len(cells) < width and not text.endswith("\n") and line == header.line + text.count("\n") + 1:
                cause = f"its last row is cut short, at line {line}, so it seems to be truncated"
                raise FileError(path, cause, "Export or copy it again")
            cause = (
                f"its rows do not match its header of {columns} columns: "
                f"line {line} has {len(cells)}, in {quoted(header.separator.join(cells))}"
            )
            raise FileError(path, cause, f"Correct it, with quotes around any value that holds {header.separator!r}")
        writer.writerow(cells[:columns] + [""] * (columns - width))
        lines.append(line)
    return Rows(body.getvalue().encode(), np.array(lines, int))


def _records(path: Path, text: str, header: Header) -> Iterator[tuple[int, list[str]]]:
    """Each row that holds something, with the line where it begins."""
    reader, line = _reader(text, header.separator, strict=True), header.line + 1
    try:
        for cells in reader:
            if "".join(cells).strip() and not cells[0].startswith(FENCE):
                yield line, cells
            line = header.line + reader.line_num + 1
    except csv.Error:
        cause = f"line {line} has a quotation mark that does not close at the end of its value"
        raise FileError(path, cause, "Close it there, or remove it") from None


def _reader(text: str, separator: str, strict: bool) -> "Reader":
    csv.field_size_limit(_LONGEST_CELL)
    lines = (line.strip(" ") + "\n" for line in text.split("\n"))
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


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
    if kind is FileKind.TEXT:
        return {name for header in possible_headers(read_head(path)) for name in header.names}
    if kind is FileKind.JSON:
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
    if (kind := kind_of(path)) is not FileKind.TEXT:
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
