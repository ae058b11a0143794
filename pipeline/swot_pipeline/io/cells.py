"""Numbers and ids in a column of a user's table: read as they were meant, or refused by line and value."""

from collections.abc import Iterable
from decimal import Decimal
from os import PathLike
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from swot_pipeline.errors import FileError
from swot_pipeline.io.text import quoted

Source: TypeAlias = str | PathLike[str]
"""A table's file or, for one in memory, what a message calls it."""

LINE = "line"
"""The name of an index that holds each row's line in its file."""
MISSING = ("", "--", "no_data", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NaT", "NULL", "null", "None")
"""How programs write that a value is absent. NumPy prints a masked one as `--`."""
FILLS = (-999, -9999, -99_999, -999_999, -99_999_999, -999_999_999_999)
"""Numbers that stand for an absent level."""
_PRODUCT_FILL = -999_999_999_999
_FILL_ROUNDING = 0.01
"""The share by which rounding can move the fill: cut to three digits, it is -9.99E+11. No measurement comes near."""

_OTHER_MARK = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}
_SPACERS = " '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}\N{RIGHT SINGLE QUOTATION MARK}"
"""What parts thousands, and never decimals."""
_IN_EXPONENT_FORM = r"\d(?:[.,]\d+)?[eE]\+\d\d"
_ROUNDED_SWORD_ID = r"(?:\d{6}|\d{9})0{5}"
"""What 7.42667E+10 becomes when it is formatted as a number again. A real id ends in its type, which is never 0."""


def refuse_any(source: Source, wrong: pd.Series, fault: str, next_step: str) -> None:
    """Raise for the first of these cells of a column, if there is one."""
    if len(wrong):
        place = f"{LINE if wrong.index.name == LINE else 'row'} {wrong.index[0]}"
        value = "nothing" if pd.isna(wrong.iloc[0]) else quoted(wrong.iloc[0])
        raise FileError(source, f"{place} has {value} as {wrong.name}, {fault}", next_step)


def matches(text: pd.Series, pattern: str) -> np.ndarray:
    """Which cells are wholly of this form."""
    return text.str.fullmatch(f"(?:{pattern})").to_numpy(bool, na_value=False)


def texts_of(column: pd.Series) -> pd.Series:
    """Trimmed text, null where a value is absent."""
    text = column.astype("string[pyarrow]").str.strip()
    return text.mask(text.isin(MISSING))


def is_fill(values: np.ndarray) -> np.ndarray:
    """Which numbers are the products' fill, -999999999999, however a spreadsheet or a 32-bit float has rounded it.

    >>> is_fill(np.array([-999999999999, -1.00e12, np.float32(-999999999999), -430.5, np.nan])).tolist()
    [True, True, True, False, False]
    """
    return np.abs(np.asarray(values, np.float64) / _PRODUCT_FILL - 1) <= _FILL_ROUNDING


def without_fills(numbers: pd.Series) -> pd.Series:
    """Levels, with NaN in place of each number that stands for an absent one."""
    return numbers.mask(numbers.isin(FILLS) | is_fill(numbers.to_numpy()))


def without_written_fills(text: pd.Series) -> pd.Series:
    """Text, with null in place of the products' fill in any of its roundings.

    >>> without_written_fills(pd.Series(["-1,00E+12", "-999999999999.0", "2024-01-31"])).isna().tolist()
    [True, True, False]
    """
    negative = matches(text, r"-\d+(?:[.,]\d*)?(?:[eE]\+?\d+)?")
    filled = np.zeros(len(text), bool)
    filled[negative] = is_fill(text[negative].str.replace(",", ".").to_numpy(np.float64))
    return text.mask(filled)


def decimal_mark(columns: Iterable[pd.Series], usual: str) -> str:
    """The mark of most of the numbers that can be read in one way only; `usual` if there are none.

    >>> decimal_mark([pd.Series(["1.234", "12,5"])], usual=".")
    ','
    """
    votes = {usual: 0, _OTHER_MARK[usual]: 0}
    for text in map(_unsigned, columns):
        for mark in votes:
            marked = text[text.str.contains(mark, regex=False, na=False)]
            votes[mark] += int((matches(marked, _number(mark)) & ~matches(marked, _groups_only(mark))).sum())
    return max(votes, key=votes.__getitem__)


def numbers_of(source: Source, column: pd.Series, mark: str = ".") -> pd.Series:
    """Floats, NaN where absent or infinite. In text, `mark` is the decimal mark.

    >>> numbers_of("a.csv", pd.Series(["-1.234,5", "2,5E-1", "n/a"]), ",").tolist()
    [-1234.5, 0.25, nan]
    """
    if column.dtype.kind in "biuf":
        values = column.to_numpy(np.float64, na_value=np.nan)
    else:
        values = _parsed(source, texts_of(column), mark)
    return pd.Series(np.where(np.isinf(values), np.nan, values), column.index, name=column.name)


def ids_of(source: Source, column: pd.Series) -> pd.Series:
    """Ids as text, without what a number format added to them. One that has lost digits is refused.

    >>> ids_of("a.csv", pd.Series(["007", "74266700241.0", "74,266,700,241", "7.426670024100e+10"])).tolist()
    ['007', '74266700241', '74266700241', '74266700241']
    """
    given = texts_of(column)
    ids = given.str.replace(r"^(\d+)[.,]0+$", r"\1", regex=True).mask(matches(given, r"\d{1,3}[.,]000"), given)
    grouped = matches(ids, rf"\d{{1,3}}(?:[.,{_SPACERS}]\d{{3}}){{3,}}")
    ids[grouped] = ids[grouped].str.replace(r"\D", "", regex=True).array
    lost = matches(ids, _ROUNDED_SWORD_ID).copy()
    if (short := matches(ids, _IN_EXPONENT_FORM)).any():
        ids = ids.mask(short, ids[short].map(_in_full))
        lost |= short & ids.isna().to_numpy()
    next_step = "Take the ids from the original again, and keep that column as text in a spreadsheet"
    refuse_any(source, given[lost], "which has lost its last digits", next_step)
    return ids


def whole_ids_of(source: Source, column: pd.Series) -> pd.Series:
    """Ids that every row must have, as integers."""
    ids = ids_of(source, column)
    wrong = ids[~matches(ids, r"0*[1-9]\d{0,17}")]
    refuse_any(source, wrong, "where a whole number above 0 is needed", "Correct it, or remove the row")
    return ids.astype("int64")


def _parsed(source: Source, text: pd.Series, mark: str) -> np.ndarray:
    other, unsigned = _OTHER_MARK[mark], _unsigned(text)
    fault = f"where the {_MARK_NAMES[other]} may part thousands or decimals"
    next_step = "Write thousands with no mark, and decimals with a point and commas between the columns"
    refuse_any(source, text[matches(unsigned, _groups_only(other))], fault, next_step)
    readable = matches(unsigned, _number(mark))
    wrong = text[~readable & text.notna() & ~matches(unsigned, "(?i:inf|infinity|nan)")]
    if matches(_unsigned(wrong.head(1)), _number(other)).any():
        fault = f"but the table's decimal mark is a {_MARK_NAMES[mark]}"
        refuse_any(source, wrong, fault, f"Write every number as 1234{mark}5")
    refuse_any(source, wrong, "which is not a number", f"Write numbers as -1234{mark}5, with no unit, or nothing")
    digits = unsigned.where(readable).str.replace(f"[{other}{_SPACERS}]", "", regex=True).str.replace(mark, ".")
    size = np.asarray(pa.array(digits).cast(pa.float64()))
    return np.where(matches(text, "[-\N{MINUS SIGN}].*"), -size, size)


def _unsigned(text: pd.Series) -> pd.Series:
    return text.str.replace("^[-+\N{MINUS SIGN}]", "", regex=True)


def _number(mark: str) -> str:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{_OTHER_MARK[mark]}{_SPACERS}]\d{{3}})+"
    return rf"(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"


def _groups_only(mark: str) -> str:
    """Even several groups are in doubt: a spreadsheet with a decimal comma makes 14.915.302 of 149.15302."""
    return rf"[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+"


def _in_full(text: str) -> str | None:
    """The whole number in an exponent form that spells out every digit, as NumPy's does."""
    number = Decimal(text.replace(",", "."))
    return str(int(number)) if int(number.as_tuple().exponent) <= 0 and number == int(number) else None
