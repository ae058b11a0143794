"""Where a table lies in delimited text: its header under any title, and its rows with their lines."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from swot_pipeline.errors import FileError
from swot_pipeline.io.text import FENCE, quoted

if TYPE_CHECKING:
    from _csv import Reader

_SEPARATORS = ",;\t|"
_MOST_TITLE_LINES = 30
_LONGEST_CELL = 2**31 - 1
"""The csv module's own limit is less than a large lake's outline."""
_TOTAL = re.compile(rb'[\s",;|]*((?:grand |sub)?totals?|sum|average|mean):?[ "]*[,;\t|]', re.IGNORECASE)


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
