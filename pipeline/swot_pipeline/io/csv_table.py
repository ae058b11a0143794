"""Tables in delimited text, as spreadsheets and scripts write them."""

import csv
import io
import warnings
from collections.abc import Callable, Collection
from pathlib import Path

import pandas as pd

from swot_pipeline.errors import FileError
from swot_pipeline.io.text import read_text


def read_csv_table(
    path: Path, check_header: Callable[[list[str]], object], texts: Collection[str] = ()
) -> pd.DataFrame:
    """The table, whatever its separator, decimal mark and leading comments.

    `check_header` may refuse the file before its rows are parsed. Columns named in `texts`, in lower case, stay text.
    """
    text = read_text(path)
    start = 0
    while text.startswith(("#", "\n"), start):
        start = text.find("\n", start) + 1 or len(text)
    header, _, body = text[start : start + 20_000].partition("\n")
    separator = max(",;\t|", key=header.count) if set(",;\t|") & set(header) else " "
    columns = next(csv.reader([header], delimiter=separator, skipinitialspace=True), [])
    check_header(columns)
    try:
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            table = pd.read_csv(
                io.BytesIO(text[start:].encode()),
                sep=separator,
                decimal="," if separator != "," and "," in body and "." not in body else ".",
                skipinitialspace=True,
                index_col=False,
                dtype={column: str for column in columns if column.strip().lower() in texts},
                na_values=["--"],  # How NumPy prints a masked value.
                low_memory=False,
            )
    except (pd.errors.ParserError, pd.errors.ParserWarning):
        raise FileError(path, "some of its rows do not match its header", "Export it again") from None
    if not text.endswith("\n") and text[text.rfind("\n") :].count(separator) < len(columns) - 1:
        raise FileError(path, "its last row is cut short, so it seems to be truncated", "Export or copy it again")
    return table
