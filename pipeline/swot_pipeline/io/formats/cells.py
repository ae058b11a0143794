"""Numbers and ids in a column of a user's table: read as they were meant, or refused by line and value.

Dates and times in a column of a user's table. One with no zone is in UTC.
"""

from collections.abc import Iterable
from decimal import Decimal
from os import PathLike
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from swot_pipeline.errors import FileError
from swot_pipeline.schema.fields import EPOCH
from swot_pipeline.text_files import quoted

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
_ZONE = r" ?(?:Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)"
_CLOCK = rf"(?:(?:T|,? +)\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AaPp][Mm])?(?:{_ZONE})?)?"
_MONTH = "(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[A-Za-z]*"
_ISO = r"\d{4}(?:-\d\d-\d\d|\d{4})(?:[T ]\d[\d:.]*(?:Z|[+-][\d:]+)?)?"
_YEAR_FIRST_OR_NAMED = rf"(?:\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[ -]{_MONTH}[ -]\d{{4}}|{_MONTH} \d\d?,? \d{{4}}){_CLOCK}"
_DOTTED = rf"\d\d?\.\d\d?\.\d{{4}}{_CLOCK}"
_EITHER_ORDER = rf"\d\d?[-/]\d\d?[-/]\d{{4}}{_CLOCK}"
_DATE_IN_DIGITS = r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)|\d{8}T\d+Z?"
_DATE_IN_WORDS = rf"\d\d?[ -]?{_MONTH}[ -]?\d{{2,4}}|{_MONTH} \d\d?,? \d{{4}}"
_ANY_DATE = rf"(?:[A-Za-z]+, )?(?:{_DATE_IN_DIGITS}|{_DATE_IN_WORDS})(?:[T ,+Z].*)?"
_JUDGED = 100
_YEARS = (1800, 2200)
_WRITE_ISO = "Write times as 2024-01-31T12:00:00Z"
_DATES_AS_NUMBERS = {"a spreadsheet's count of days": (36_526, 55_153), "a date with no dashes": (20000101, 20501231)}
"""The years 2000 to 2050. As seconds, they would all fall long before either mission's launch."""
_UNIX_SECONDS = 1.5e9
"""2017 if counted from 1970, but 2047 or later from the missions' epochs."""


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


def instants_of(source: Source, column: pd.Series) -> pd.Series:
    """Times in UTC, with no zone attached; NaT where absent.

    >>> instants_of("a.csv", pd.Series(["1/2/2024 1:30 PM", "31/01/2024"])).astype(str).tolist()
    ['2024-02-01 13:30:00', '2024-01-31 00:00:00']
    """
    if column.dtype.kind == "M":
        return pd.to_datetime(column, utc=True).dt.tz_localize(None).dt.as_unit("ns")
    text = without_written_fills(texts_of(column))
    instants = np.full(len(text), np.datetime64("NaT", "ns"))
    iso, zoned = matches(text, _ISO), has_zone(text)
    # Apart, because pandas 2 gives a time with no zone that of the row before.
    for rows in (iso & zoned, iso & ~zoned):
        instants[rows] = _parsed_dates(text[rows], "ISO8601")
    if (others := ~iso & text.notna().to_numpy()).any():
        instants[others] = _parsed_dates(_year_first(source, text[others]), "mixed")
    refuse_any(source, text[np.isnat(instants) & text.notna()], "which is not a full date", _WRITE_ISO)
    return pd.Series(instants, column.index, name=column.name)


def seconds_of(source: Source, column: pd.Series) -> pd.Series:
    """Dates as the products' seconds since 2000."""
    return (instants_of(source, column) - EPOCH).dt.total_seconds()


def has_zone(text: pd.Series) -> np.ndarray:
    return matches(text, rf".*\d[T ]+\d[\d:.]*(?: ?[AaPp][Mm])?{_ZONE}")


def holds_dates(column: pd.Series) -> bool:
    """Whether a column of times is one of dates, and not of seconds."""
    if column.dtype.kind in "Mbiuf":
        return column.dtype.kind == "M"
    first = without_written_fills(texts_of(column)).dropna().head(1)
    return bool(matches(first, rf".*(?::|/|{_MONTH}|\d[-T]\d).*|{_DOTTED}|\d{{4}}\.\d\d\.\d\d").any())


def looks_like_dates(text: pd.Series) -> bool:
    """Whether a column of unknown meaning holds dates, judged by most of its first values. They may yet be refused.

    >>> [looks_like_dates(pd.Series([value])) for value in ("2024-01-31", "31/01/24 12:00", "12:00", "20240131", "Mar")]
    [True, True, False, False, False]
    """
    first = without_written_fills(texts_of(text).dropna().head(_JUDGED)).dropna()
    return bool(matches(first, _ANY_DATE).sum() > len(first) / 2)


def check_seconds(source: Source, seconds: pd.Series) -> None:
    """Refuse numbers that would pass for seconds from the mission's epoch, but are not."""
    known = seconds[seconds > 0]
    for form, span in _DATES_AS_NUMBERS.items():
        if known.between(*span).all():
            refuse_any(source, known, f"which seems to be {form}", _WRITE_ISO)
    # Fills are far larger than any count.
    refuse_any(source, known[known.between(_UNIX_SECONDS, 1e19)], "which seems to be counted from 1970", _WRITE_ISO)


def _parsed_dates(text: pd.Series, form: str) -> np.ndarray:
    instants = pd.to_datetime(text, utc=True, format=form, errors="coerce").dt.tz_localize(None)
    return instants.where(instants.dt.year.between(*_YEARS)).to_numpy("datetime64[ns]")


def _year_first(source: Source, text: pd.Series) -> pd.Series:
    """Dates in an order that cannot be mistaken; null for what is of no known form."""
    either, dotted = matches(text, _EITHER_ORDER), matches(text, _DOTTED)
    day_first = dotted | (either & _day_comes_first(source, text[either]))
    parts = r"^(\d+)\D(\d+)\D(\d+)"
    known = text.where(matches(text, _YEAR_FIRST_OR_NAMED))
    known = known.mask(either, text.str.replace(parts, r"\3-\1-\2", regex=True))
    known = known.mask(day_first, text.str.replace(parts, r"\3-\2-\1", regex=True))
    # The parser would take a month above 12 for the day.
    return known.mask(matches(known, r"\d{4}\D(?:1[3-9]|[2-9]\d)\D.*"))


def _day_comes_first(source: Source, text: pd.Series) -> bool:
    """Only a day above 12, somewhere in the column, tells."""
    first, second = text.str.extract(r"^(\d+)\D(\d+)").to_numpy(int).T
    if max(first.max(initial=0), second.max(initial=0)) <= 12:
        refuse_any(source, text[first != second], "where the day or the month may come first", _WRITE_ISO)
    return bool((first > 12).any())
