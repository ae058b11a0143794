"""Reads tables in delimited text, as spreadsheets and scripts write them. Every CSV input is read here.

A reader describes the table that it wants with a `Layout`. Reading then has three steps: find the header under any
title, check the rows, and parse the wanted columns with `cells`. Each row keeps its line number, for error messages.

The last part of the module serves `--column NAME=COLUMN`, by which users say which of their columns holds what we call
NAME.
"""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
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
"""What may separate columns. A line with none of these is split at spaces."""
_MOST_TITLE_LINES = 30
"""The header is sought no further down than this, not counting comments."""
_LONGEST_CELL = 2**31 - 1
"""Characters. The csv module's own limit is less than a large lake's outline."""
_TOTAL = re.compile(rb'[\s",;|]*((?:grand |sub)?totals?|sum|average|mean):?[ "]*[,;\t|]', re.IGNORECASE)
"""Matches the start of a row that a spreadsheet's user added to sum up the others."""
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


Layout: TypeAlias = Callable[[list[str]], Mapping[str, Cell]]
"""Given a header's names, says what the wanted columns hold; or raises `FileError` if it is not such a table's."""
ColumnNames: TypeAlias = Mapping[str, str]
"""The user's name for a column, under our name for it, as in `{"height": "height_raw"}`."""


@dataclass(frozen=True)
class Header:
    """A line that may name the columns."""

    names: list[str]
    separator: str
    line: int
    """Counted from 1."""
    end: int
    """Where the next line begins in the text."""


@dataclass(frozen=True, eq=False)
class _Rows:
    """The rows under a header, ready for Arrow to parse."""

    body: bytes
    """UTF-8, with as many cells in each row as the header has, and no empty row."""
    lines: np.ndarray
    """The line of the file on which each row begins."""


def read_csv_table(path: Path, layout: Layout, columns: ColumnNames | None = None) -> pd.DataFrame:
    """The wanted columns that the file has, named as by `column_name`. The index is each row's line in the file."""
    return parse_csv_table(path, table_text(path), layout, columns)


def table_text(path: Path) -> str:
    """The text of a file that should hold a table."""
    kind = kind_of(path)
    if kind is not FileKind.TEXT:
        cause = f"it is {kind.value}, not a table in plain text"
        raise FileError(path, cause, "Save the table as a CSV file")
    return read_text(path)


def parse_csv_table(path: Path, text: str, layout: Layout, columns: ColumnNames | None = None) -> pd.DataFrame:
    """As `read_csv_table`, for text that came from within the file."""
    header, cells = _find_header(path, text, layout, columns)
    for name in cells:
        if header.names.count(name) > 1:
            cause = f"it has more than one {name} column, in line {header.line}"
            raise FileError(path, cause, "Keep one")
    table = _split_into_columns(path, _rows_under(path, text, header), header, cells)

    numeric = []
    for name, cell in cells.items():
        is_seconds = cell is Cell.TIME and not holds_dates(table[name])
        if cell is Cell.NUMBER or is_seconds:
            numeric.append(name)
    # One decimal mark holds for the whole table, so all the numbers that are still text decide it together.
    still_text = [name for name in numeric if table[name].dtype.kind != "f"]
    texts = (texts_of(table[name]) for name in still_text)
    mark = decimal_mark(texts, _usual_mark(header))

    for name, cell in cells.items():
        column = table[name]
        if cell is Cell.NUMBER:
            table[name] = numbers_of(path, column, mark)
        elif cell is Cell.TEXT:
            table[name] = texts_of(column)
        elif cell is Cell.ID:
            table[name] = ids_of(path, column)
        elif cell is Cell.WHOLE_ID:
            table[name] = whole_ids_of(path, column)
        elif name in numeric:
            table[name] = _seconds(path, column, mark)
        else:
            table[name] = instants_of(path, column)
    return table


def column_name(written: object) -> str:
    """A heading in the form that readers know it by.

    >>> [column_name(name) for name in ("Node ID ", "Level (m)")]
    ['node_id', 'level_m']
    """
    # This turns the likes of km² into km2.
    plain = unicodedata.normalize("NFKC", str(written)).lower()
    joined = re.sub(r"[\s()\[\]-]+", "_", plain)
    return joined.strip("_")


# Step 1: find the header


def possible_headers(text: str) -> list[Header]:
    """The first lines of the text, with the likeliest to be its header first."""
    headers: list[Header] = []
    last_comment: list[Header] = []
    for number, found in enumerate(re.finditer(r"(.*)\n?", text), 1):
        line = found[1]
        if line.startswith("#"):
            # NumPy writes its header as a comment, so the last one above the table is tried if all else fails.
            if not headers and line.strip("# "):
                last_comment = [_as_header(line[1:], number, found.end())]
        elif line.strip() and not line.startswith(FENCE):
            headers.append(_as_header(line, number, found.end()))
        if len(headers) > _MOST_TITLE_LINES:
            break
    # A line that only spaces divide is more often a title.
    headers.sort(key=lambda header: header.separator == " ")
    return headers + last_comment


def _as_header(line: str, number: int, end: int) -> Header:
    unquoted = re.sub(r'"[^"]*"', "", line)
    separator = max(_SEPARATORS, key=unquoted.count)
    if separator not in unquoted:
        separator = " "
    headings = next(_csv_reader(line, separator, strict=False))
    return Header(
        names=[column_name(heading) for heading in headings],
        separator=separator,
        line=number,
        end=end,
    )


def _find_header(path: Path, text: str, layout: Layout, columns: ColumnNames | None) -> tuple[Header, dict[str, Cell]]:
    """The first line that the layout accepts, and what its wanted columns hold."""
    refusals = []
    for header in possible_headers(text):
        try:
            names = renamed(path, header.names, columns)
            header = replace(header, names=names)
            wanted = layout(names)
        except FileError as refusal:
            refusals.append((_likeness_to_header(header), refusal))
            continue
        cells = {name: wanted[name] for name in names if name in wanted}
        return header, cells
    if not refusals:
        raise FileError(path, "it has only empty lines", "Give a table under a line of column names")
    # What the layout said of a title or of a row of numbers would not help the user.
    _, most_apt = max(refusals, key=lambda ranked: ranked[0])
    raise most_apt


def _likeness_to_header(header: Header) -> tuple[bool, int]:
    """Ranks highest a line of many words between real separators."""
    word_count = sum(name[:1].isalpha() for name in header.names)
    is_delimited = word_count > 1 and header.separator != " "
    return is_delimited, word_count


# Step 2: check the rows


def _rows_under(path: Path, text: str, header: Header) -> _Rows:
    """The table's rows. One with too few or too many cells is refused: its values may have slid into other columns."""
    body = text[header.end :].rstrip(" \n").encode()
    count = _count_plain_rows(body, header)
    if count:
        rows = _Rows(body=body, lines=header.line + 1 + np.arange(count))
    else:
        # The text may be hundreds of megabytes, so this copy is freed before another is made.
        del body
        rows = _rewritten_rows(path, text[header.end :], header)
    _refuse_row_of_totals(path, rows)
    return rows


def _refuse_row_of_totals(path: Path, rows: _Rows) -> None:
    last_rows = rows.body[-10_000:].splitlines()
    if not last_rows:
        return
    total = _TOTAL.match(last_rows[-1])
    # If other rows begin so too, the word is only a value, such as the name of a statistic.
    if total and not any(map(_TOTAL.match, last_rows[:-1])):
        word = quoted(total[1].decode())
        cause = f"line {rows.lines[-1]} begins with {word}, so it seems to sum up the others"
        raise FileError(path, cause, "Remove it")


def _count_plain_rows(body: bytes, header: Header) -> int:
    """How many rows there are, if each is one full line; else 0. This spares most files a loop in Python."""
    separator = header.separator.encode()
    empty_row = separator * (len(header.names) - 1)
    if separator == b" ":
        return 0
    if body.startswith(empty_row) or b"\n" + empty_row in body:
        return 0
    # Arrow does not see a quotation mark that follows a space. The first test is the quicker.
    if b'"' in body and b' "' in body:
        return 0

    # With the values deleted, a plain table is the same empty row over and over.
    structure = set(separator + b'\n"')
    other_bytes = bytes(set(range(256)) - structure)
    skeleton = body.translate(None, other_bytes)
    # Quotes with no separator or line end between them change nothing.
    skeleton = skeleton.replace(b'""', b"") + b"\n"
    empty_line = empty_row + b"\n"
    count = len(skeleton) // len(empty_line)
    return count if skeleton == empty_line * count else 0


def _rewritten_rows(path: Path, text: str, header: Header) -> _Rows:
    """The slow way: read each row, and write it again in plain form."""
    body = io.StringIO()
    writer = csv.writer(body, delimiter=header.separator, lineterminator="\n")
    lines = []
    column_count = len(header.names)
    last_named = max(place for place, name in enumerate(header.names, 1) if name)
    width = 0
    for line, cells in _records(path, text, header):
        # The header or the rows may end in separators that the other lacks, so long as all rows are like the first.
        if not width:
            width = max(len(cells), last_named)
        beyond_header = "".join(cells[column_count:]).strip()
        if len(cells) != width or beyond_header:
            if cells[0].startswith("#"):
                continue
            raise _ragged_row_error(path, text, header, line, cells, width)
        padding = [""] * (column_count - width)
        writer.writerow(cells[:column_count] + padding)
        lines.append(line)
    return _Rows(
        body=body.getvalue().encode(),
        lines=np.array(lines, int),
    )


def _ragged_row_error(path: Path, text: str, header: Header, line: int, cells: list[str], width: int) -> FileError:
    last_line = header.line + text.count("\n") + 1
    is_unfinished = line == last_line and not text.endswith("\n")
    if is_unfinished and len(cells) < width:
        cause = f"its last row is cut short, at line {line}, so it seems to be truncated"
        return FileError(path, cause, "Export or copy it again")
    row = quoted(header.separator.join(cells))
    cause = f"its rows do not match its header of {len(header.names)} columns: line {line} has {len(cells)}, in {row}"
    next_step = f"Correct it, with quotes around any value that holds {header.separator!r}"
    return FileError(path, cause, next_step)


def _records(path: Path, text: str, header: Header) -> Iterator[tuple[int, list[str]]]:
    """The line on which each row begins, and its cells. Rows that hold nothing are passed over."""
    reader = _csv_reader(text, header.separator, strict=True)
    line = header.line + 1
    try:
        for cells in reader:
            has_content = "".join(cells).strip()
            if has_content and not cells[0].startswith(FENCE):
                yield line, cells
            # A quoted value may run over several lines, so rows and lines are not counted alike.
            line = header.line + reader.line_num + 1
    except csv.Error:
        cause = f"line {line} has a quotation mark that does not close at the end of its value"
        raise FileError(path, cause, "Close it there, or remove it") from None


def _csv_reader(text: str, separator: str, strict: bool) -> "Reader":
    csv.field_size_limit(_LONGEST_CELL)
    lines = (line.strip(" ") + "\n" for line in text.split("\n"))
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


# Step 3: parse the columns


def _split_into_columns(path: Path, rows: _Rows, header: Header, cells: Mapping[str, Cell]) -> pd.DataFrame:
    """The wanted columns as text; but numbers as floats if all are plainly written, which is much the faster."""
    numbers = [name for name in cells if cells[name] is Cell.NUMBER]
    times = [name for name in cells if cells[name] is Cell.TIME]
    mark_in_doubt = _usual_mark(header) == "," and b"." in rows.body
    if not mark_in_doubt:
        table = _parse_with_arrow(rows, header, cells, as_floats=numbers + times)
        if table is not None:
            return table
        table = _parse_with_arrow(rows, header, cells, as_floats=numbers)
        # Seconds that are not plainly written may show that the decimal mark is the other.
        if table is not None and all(holds_dates(table[name]) for name in times):
            return table
    table = _parse_with_arrow(rows, header, cells, as_floats=[])
    if table is None:
        cause = f"one of its rows is longer than {_BLOCK >> 20} MB"
        raise FileError(path, cause, "Leave out its geometry")
    return table


def _parse_with_arrow(rows: _Rows, header: Header, names: Iterable[str], as_floats: list[str]) -> pd.DataFrame | None:
    """The named columns, some as floats and the rest as text. None if Arrow cannot read them so."""
    types = dict.fromkeys(names, pa.string())
    types |= dict.fromkeys(as_floats, pa.float64())
    table = pa.schema(types).empty_table()
    if rows.body:
        reading = pyarrow.csv.ReadOptions(
            column_names=header.names,
            block_size=_BLOCK,
        )
        parsing = pyarrow.csv.ParseOptions(
            delimiter=header.separator,
            newlines_in_values=b'"' in rows.body,
        )
        converting = pyarrow.csv.ConvertOptions(
            column_types=types,
            include_columns=list(types),
            null_values=MISSING,
            decimal_point=_usual_mark(header),
        )
        try:
            table = pyarrow.csv.read_csv(pa.BufferReader(rows.body), reading, parsing, converting)
        except pa.ArrowInvalid:
            return None
    # Text stays in Arrow's memory, where pandas can search it without a loop in Python.
    text_types = {pa.string(): pd.StringDtype("pyarrow")}
    frame = table.to_pandas(types_mapper=text_types.get)
    return frame.set_axis(pd.Index(rows.lines, name=LINE))


def _usual_mark(header: Header) -> str:
    """The likelier decimal mark. Spreadsheets separate columns with semicolons where it is the comma."""
    return "," if header.separator == ";" else "."


def _seconds(path: Path, column: pd.Series, mark: str) -> pd.Series:
    """A column of times that are written as seconds."""
    seconds = numbers_of(path, column, mark)
    seconds = seconds.mask(is_fill(seconds.to_numpy()))
    check_seconds(path, seconds)
    return seconds


# The user's own names for columns


def named_columns(assignments: Iterable[str]) -> dict[str, str]:
    """The user's columns, from the texts given to `--column`.

    >>> named_columns(["height = height_raw"])
    {'height': 'height_raw'}
    """
    columns = {}
    for assignment in assignments:
        name, _, column = assignment.partition("=")
        name = name.strip()
        column = column.strip()
        if not name or not column:
            raise SwotError(f"{assignment!r} names no column. Write it as NAME=COLUMN, as in height=height_raw.")
        columns[name] = column
    return columns


def renamed(path: Path, stored: Sequence[str], columns: ColumnNames | None) -> list[str]:
    """A table's column names with ours in place of the user's. One that had our name already is set aside.

    >>> renamed(Path("a.csv"), ["lon", "height", "Height_raw"], {"height": "height_raw"})
    ['lon', 'height (not used)', 'height']
    """
    if not columns:
        return list(stored)
    present = {column_name(name) for name in stored}
    new_names = {name: f"{name} (not used)" for name in columns}
    for name, column in columns.items():
        if column_name(column) not in present:
            cause = f"it has no column {column!r}, only {listed(list(stored))}"
            raise FileError(path, cause, "Correct the name")
        new_names[column_name(column)] = name
    return [new_names.get(column_name(name), name) for name in stored]


def check_names(columns: ColumnNames, known: Collection[str]) -> None:
    """Refuse a name that no reader would look for, since a misspelt one would otherwise do nothing."""
    for name in columns:
        if name not in known:
            closest_first = get_close_matches(name, known, n=len(known) or 1, cutoff=0)
            raise SwotError(f"No column is read as {name!r}. Choose from {listed(closest_first, 12)}.")


def columns_for(path: Path, columns: ColumnNames | None, known: Collection[str]) -> dict[str, str]:
    """Those of a command's columns that are meant for this input: its reader knows the name, and it has the column."""
    columns = columns or {}
    names = [name for name in columns if name in known]
    if not names:
        return {}
    present = _headings(path)
    return {name: columns[name] for name in names if column_name(columns[name]) in present}


def check_used(columns: ColumnNames | None, tables: Mapping[Path, Collection[str]]) -> None:
    """Refuse a column that is meant for none of a command's inputs, each given with the names that its reader knows."""
    if not columns:
        return
    if not tables:
        raise SwotError("--column names a column of a table, but no table is read. Leave it out.")
    all_known: set[str] = set()
    for known in tables.values():
        all_known.update(known)
    check_names(columns, all_known)

    used: set[str] = set()
    for path, known in tables.items():
        used.update(columns_for(path, columns, known))
    for name, column in columns.items():
        if name not in used:
            searched = [path.name for path in tables if name in tables[path]]
            files = listed(searched, longest=80)
            raise SwotError(f"There is no column {column!r} to read as {name} in {files}. Correct the name.")


def _headings(path: Path) -> set[str]:
    """Whatever may be a column's name near the top of a table in text or JSON. Other inputs have none."""
    kind = None if path.is_dir() else kind_of(path)
    headings: set[str] = set()
    if kind is FileKind.TEXT:
        for header in possible_headers(read_head(path)):
            headings.update(header.names)
    elif kind is FileKind.JSON:
        # A key, or a name in the header of CSV text that the JSON wraps.
        words = re.split(r'[",]|\\n', read_head(path))
        headings.update(map(column_name, words))
    return headings
