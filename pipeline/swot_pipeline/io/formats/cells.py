"""Reads the numbers, ids and times in a column of a user's table as they were meant, or refuses them by line and value.

Such tables have often been through a spreadsheet, which writes 1234.5 as 1.234,5 in some countries, rounds a long id to
7.42667E+10, and may put the day or the month first. Nothing is guessed here: a value that could be read in two ways is
refused, unless other values in the table settle it. A time with no zone is in UTC.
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

# Absent values. A fill is a number that is written in place of one.
MISSING = ("", "--", "no_data", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NaT", "NULL", "null", "None")
"""How programs write that a value is absent. NumPy prints a masked one as `--`."""
FILLS = (-999, -9999, -99_999, -999_999, -99_999_999, -999_999_999_999)
"""Numbers that stand for an absent level."""
_PRODUCT_FILL = -999_999_999_999
_FILL_ROUNDING = 0.01
"""The share by which rounding can move the fill: cut to three digits, it is -9.99E+11. No measurement comes near."""
_NEGATIVE_NUMBER = r"-\d+(?:[.,]\d*)?(?:[eE]\+?\d+)?"

# Numbers. The mark is the character before the decimals.
_OTHER_MARK = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}
_SPACERS = " '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}\N{RIGHT SINGLE QUOTATION MARK}"
"""Characters that separate thousands, and never decimals."""

# Ids.
_IN_EXPONENT_FORM = r"\d(?:[.,]\d+)?[eE]\+\d\d"
_IN_THOUSANDS = rf"\d{{1,3}}(?:[.,{_SPACERS}]\d{{3}}){{3,}}"
_ROUNDED_SWORD_ID = r"(?:\d{6}|\d{9})0{5}"
"""What 7.42667E+10 becomes when it is formatted as a number again. A real id ends in its type, which is never 0."""

# The parts of a time.
_ZONE = r" ?(?:Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)"
_CLOCK = rf"(?:(?:T|,? +)\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AaPp][Mm])?(?:{_ZONE})?)?"
_MONTH = "(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[A-Za-z]*"
# 2024-01-31T12:00:00Z
_ISO = r"\d{4}(?:-\d\d-\d\d|\d{4})(?:[T ]\d[\d:.]*(?:Z|[+-][\d:]+)?)?"
# 2024/1/31, 31 Jan 2024 or Jan 31, 2024
_YEAR_FIRST_OR_NAMED = rf"(?:\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[ -]{_MONTH}[ -]\d{{4}}|{_MONTH} \d\d?,? \d{{4}}){_CLOCK}"
# 31.01.2024, which always has the day first.
_DOTTED = rf"\d\d?\.\d\d?\.\d{{4}}{_CLOCK}"
# 1/2/2024, which is in January or in February.
_EITHER_ORDER = rf"\d\d?[-/]\d\d?[-/]\d{{4}}{_CLOCK}"
# Whatever was meant as a date, even if it cannot be read.
_DATE_IN_DIGITS = r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)|\d{8}T\d+Z?"
_DATE_IN_WORDS = rf"\d\d?[ -]?{_MONTH}[ -]?\d{{2,4}}|{_MONTH} \d\d?,? \d{{4}}"
_ANY_DATE = rf"(?:[A-Za-z]+, )?(?:{_DATE_IN_DIGITS}|{_DATE_IN_WORDS})(?:[T ,+Z].*)?"
# Whatever has something in it that a plain number has not.
_NOT_SECONDS = rf".*(?::|/|{_MONTH}|\d[-T]\d).*|{_DOTTED}|\d{{4}}\.\d\d\.\d\d"

_SAMPLE = 100
"""Values that are looked at to tell whether a column holds dates."""
_YEARS = (1800, 2200)
"""A date outside these is a slip, and may not fit in nanoseconds."""
_WRITE_ISO = "Write times as 2024-01-31T12:00:00Z"
_DATES_AS_NUMBERS = {
    "a spreadsheet's count of days": (36_526, 55_153),
    "a date with no dashes": (20000101, 20501231),
}
"""The years 2000 to 2050. As seconds, they would all fall long before either mission's launch."""
_UNIX_SECONDS = 1.5e9
"""2017 if counted from 1970, but 2047 or later from the missions' epochs."""


# Text


def texts_of(column: pd.Series) -> pd.Series:
    """The column as trimmed text, null where a value is absent."""
    text = column.astype("string[pyarrow]").str.strip()
    return text.mask(text.isin(MISSING))


def matches(text: pd.Series, pattern: str) -> np.ndarray:
    """Which cells match a regular expression from start to end."""
    matched = text.str.fullmatch(f"(?:{pattern})")
    return matched.to_numpy(bool, na_value=False)


def refuse_any(source: Source, wrong: pd.Series, fault: str, next_step: str) -> None:
    """Raise for the first of these `wrong` cells of a column, if there is one."""
    if not len(wrong):
        return
    counted_by = LINE if wrong.index.name == LINE else "row"
    first = wrong.iloc[0]
    value = "nothing" if pd.isna(first) else quoted(first)
    cause = f"{counted_by} {wrong.index[0]} has {value} as {wrong.name}, {fault}"
    raise FileError(source, cause, next_step)


# Fills


def is_fill(values: np.ndarray) -> np.ndarray:
    """Which numbers are the products' fill, -999999999999, however a spreadsheet or a 32-bit float has rounded it.

    >>> is_fill(np.array([-999999999999, -1.00e12, np.float32(-999999999999), -430.5, np.nan])).tolist()
    [True, True, True, False, False]
    """
    relative_error = np.asarray(values, np.float64) / _PRODUCT_FILL - 1
    return np.abs(relative_error) <= _FILL_ROUNDING


def without_fills(numbers: pd.Series) -> pd.Series:
    """Levels, with NaN in place of each number that stands for an absent one."""
    is_absent = numbers.isin(FILLS) | is_fill(numbers.to_numpy())
    return numbers.mask(is_absent)


def without_written_fills(text: pd.Series) -> pd.Series:
    """Text, with null in place of the products' fill in any of its roundings.

    >>> without_written_fills(pd.Series(["-1,00E+12", "-999999999999.0", "2024-01-31"])).isna().tolist()
    [True, True, False]
    """
    is_negative = matches(text, _NEGATIVE_NUMBER)
    negatives = text[is_negative].str.replace(",", ".")
    is_absent = np.zeros(len(text), bool)
    is_absent[is_negative] = is_fill(negatives.to_numpy(np.float64))
    return text.mask(is_absent)


# Numbers


def numbers_of(source: Source, column: pd.Series, mark: str = ".") -> pd.Series:
    """The column as floats, NaN where absent or infinite. In text, `mark` is the decimal mark.

    >>> numbers_of("a.csv", pd.Series(["-1.234,5", "2,5E-1", "n/a"]), ",").tolist()
    [-1234.5, 0.25, nan]
    """
    if column.dtype.kind in "biuf":
        values = column.to_numpy(np.float64, na_value=np.nan)
    else:
        values = _parsed_numbers(source, texts_of(column), mark)
    finite = np.where(np.isinf(values), np.nan, values)
    return pd.Series(finite, index=column.index, name=column.name)


def decimal_mark(columns: Iterable[pd.Series], usual: str) -> str:
    """The decimal mark of most of the numbers that can be read in one way only; `usual` if there are none.

    Here 1.234 may be a little over one or a little over a thousand, but 12,5 can only be twelve and a half:

    >>> decimal_mark([pd.Series(["1.234", "12,5"])], usual=".")
    ','
    """
    other = _OTHER_MARK[usual]
    votes = {usual: 0, other: 0}
    for column in columns:
        text = _unsigned(column)
        for mark in votes:
            has_mark = text.str.contains(mark, regex=False, na=False)
            marked = text[has_mark]
            is_number = matches(marked, _number_pattern(mark))
            may_be_thousands = matches(marked, _thousands_pattern(mark))
            votes[mark] += int((is_number & ~may_be_thousands).sum())
    return other if votes[other] > votes[usual] else usual


def _parsed_numbers(source: Source, text: pd.Series, mark: str) -> np.ndarray:
    other = _OTHER_MARK[mark]
    unsigned = _unsigned(text)
    in_doubt = matches(unsigned, _thousands_pattern(other))
    refuse_any(
        source,
        text[in_doubt],
        fault=f"where the {_MARK_NAMES[other]} may part thousands or decimals",
        next_step="Write thousands with no mark, and decimals with a point and commas between the columns",
    )

    readable = matches(unsigned, _number_pattern(mark))
    not_finite = matches(unsigned, "(?i:inf|infinity|nan)")
    wrong = text[~readable & text.notna() & ~not_finite]
    first_wrong = _unsigned(wrong.head(1))
    if matches(first_wrong, _number_pattern(other)).any():
        fault = f"but the table's decimal mark is a {_MARK_NAMES[mark]}"
        next_step = f"Write every number as 1234{mark}5"
    else:
        fault = "which is not a number"
        next_step = f"Write numbers as -1234{mark}5, with no unit, or nothing"
    refuse_any(source, wrong, fault, next_step)

    digits = unsigned.where(readable)
    digits = digits.str.replace(f"[{other}{_SPACERS}]", "", regex=True)
    digits = digits.str.replace(mark, ".")
    magnitude = np.asarray(pa.array(digits).cast(pa.float64()))
    is_negative = matches(text, "[-\N{MINUS SIGN}].*")
    return np.where(is_negative, -magnitude, magnitude)


def _unsigned(text: pd.Series) -> pd.Series:
    return text.str.replace("^[-+\N{MINUS SIGN}]", "", regex=True)


def _number_pattern(mark: str) -> str:
    """Matches a number with no sign that has this decimal mark, and perhaps the other between its thousands."""
    separators = _OTHER_MARK[mark] + _SPACERS
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{separators}]\d{{3}})+"
    return rf"(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"


def _thousands_pattern(mark: str) -> str:
    """Matches digits that this mark divides into threes, as in 1.234.

    Even several groups are in doubt: a spreadsheet with a decimal comma makes 14.915.302 of 149.15302.
    """
    return rf"[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+"


# Ids


def ids_of(source: Source, column: pd.Series) -> pd.Series:
    """Ids as text, without what a number format added to them. One that has lost digits is refused.

    >>> ids_of("a.csv", pd.Series(["007", "74266700241.0", "74,266,700,241", "7.426670024100e+10"])).tolist()
    ['007', '74266700241', '74266700241', '74266700241']
    """
    given = texts_of(column)
    # Zero decimals are dropped, except from the likes of 12.000, which may be twelve thousand.
    ids = given.str.replace(r"^(\d+)[.,]0+$", r"\1", regex=True)
    ids = ids.mask(matches(given, r"\d{1,3}[.,]000"), given)

    in_thousands = matches(ids, _IN_THOUSANDS)
    digits = ids[in_thousands].str.replace(r"\D", "", regex=True)
    ids[in_thousands] = digits.array

    lost_digits = matches(ids, _ROUNDED_SWORD_ID).copy()
    has_exponent = matches(ids, _IN_EXPONENT_FORM)
    if has_exponent.any():
        in_full = ids[has_exponent].map(_written_in_full)
        ids = ids.mask(has_exponent, in_full)
        lost_digits |= has_exponent & ids.isna().to_numpy()
    refuse_any(
        source,
        given[lost_digits],
        fault="which has lost its last digits",
        next_step="Take the ids from the original again, and keep that column as text in a spreadsheet",
    )
    return ids


def whole_ids_of(source: Source, column: pd.Series) -> pd.Series:
    """Ids that every row must have, as integers."""
    ids = ids_of(source, column)
    # Eighteen digits always fit in 64 bits.
    is_whole = matches(ids, r"0*[1-9]\d{0,17}")
    refuse_any(
        source,
        ids[~is_whole],
        fault="where a whole number above 0 is needed",
        next_step="Correct it, or remove the row",
    )
    return ids.astype("int64")


def _written_in_full(text: str) -> str | None:
    """The whole number in an exponent form that spells out every digit, as NumPy's does. None if digits are lost."""
    number = Decimal(text.replace(",", "."))
    digits_left_out = int(number.as_tuple().exponent)
    if digits_left_out > 0 or number != int(number):
        return None
    return str(int(number))


# Times


def instants_of(source: Source, column: pd.Series) -> pd.Series:
    """Times in UTC, with no zone attached; NaT where absent.

    Here the second date shows that days come first, and so the first is in February:

    >>> instants_of("a.csv", pd.Series(["1/2/2024 1:30 PM", "31/01/2024"])).astype(str).tolist()
    ['2024-02-01 13:30:00', '2024-01-31 00:00:00']
    """
    if column.dtype.kind == "M":
        in_utc = pd.to_datetime(column, utc=True)
        return in_utc.dt.tz_localize(None).dt.as_unit("ns")
    text = without_written_fills(texts_of(column))
    is_given = text.notna().to_numpy()
    instants = np.full(len(text), np.datetime64("NaT", "ns"))

    is_iso = matches(text, _ISO)
    is_zoned = has_zone(text)
    # Apart, because pandas 2 gives a time with no zone that of the row before.
    for rows in (is_iso & is_zoned, is_iso & ~is_zoned):
        instants[rows] = _parsed_dates(text[rows], "ISO8601")
    others = is_given & ~is_iso
    if others.any():
        unambiguous = _with_year_first(source, text[others])
        instants[others] = _parsed_dates(unambiguous, "mixed")

    unread = is_given & np.isnat(instants)
    refuse_any(source, text[unread], "which is not a full date", _WRITE_ISO)
    return pd.Series(instants, index=column.index, name=column.name)


def seconds_of(source: Source, column: pd.Series) -> pd.Series:
    """Dates as the products' seconds since 2000."""
    elapsed = instants_of(source, column) - EPOCH
    return elapsed.dt.total_seconds()


def has_zone(text: pd.Series) -> np.ndarray:
    """Which times name their zone."""
    return matches(text, rf".*\d[T ]+\d[\d:.]*(?: ?[AaPp][Mm])?{_ZONE}")


def holds_dates(column: pd.Series) -> bool:
    """Whether a column that is known to hold times has dates, and not seconds. Its first value decides."""
    if column.dtype.kind == "M":
        return True
    if column.dtype.kind in "biuf":
        return False
    text = without_written_fills(texts_of(column))
    first = text.dropna().head(1)
    return bool(matches(first, _NOT_SECONDS).any())


def looks_like_dates(text: pd.Series) -> bool:
    """Whether a column of unknown meaning holds dates, judged by most of its first values. They may yet be refused.

    >>> [looks_like_dates(pd.Series([value])) for value in ("2024-01-31", "31/01/24 12:00", "12:00", "20240131", "Mar")]
    [True, True, False, False, False]
    """
    sample = texts_of(text).dropna().head(_SAMPLE)
    sample = without_written_fills(sample).dropna()
    date_count = matches(sample, _ANY_DATE).sum()
    return bool(date_count > len(sample) / 2)


def check_seconds(source: Source, seconds: pd.Series) -> None:
    """Refuse numbers that would pass for seconds from the mission's epoch, but are not."""
    known = seconds[seconds > 0]
    for form, (least, most) in _DATES_AS_NUMBERS.items():
        if known.between(least, most).all():
            refuse_any(source, known, f"which seems to be {form}", _WRITE_ISO)
    # Fills are far larger than any count.
    from_1970 = known.between(_UNIX_SECONDS, 1e19)
    refuse_any(source, known[from_1970], "which seems to be counted from 1970", _WRITE_ISO)


def _parsed_dates(text: pd.Series, form: str) -> np.ndarray:
    """The dates in UTC, by one of pandas's named formats; NaT for those that it cannot read."""
    instants = pd.to_datetime(text, utc=True, format=form, errors="coerce")
    instants = instants.dt.tz_localize(None)
    is_plausible = instants.dt.year.between(*_YEARS)
    return instants.where(is_plausible).to_numpy("datetime64[ns]")


def _with_year_first(source: Source, text: pd.Series) -> pd.Series:
    """The dates rewritten in an order that cannot be mistaken; null for what is of no known form."""
    is_either = matches(text, _EITHER_ORDER)
    days_lead = _day_comes_first(source, text[is_either])
    is_day_first = matches(text, _DOTTED) | (is_either & days_lead)

    three_numbers = r"^(\d+)\D(\d+)\D(\d+)"
    from_month_first = text.str.replace(three_numbers, r"\3-\1-\2", regex=True)
    from_day_first = text.str.replace(three_numbers, r"\3-\2-\1", regex=True)
    dates = text.where(matches(text, _YEAR_FIRST_OR_NAMED))
    dates = dates.mask(is_either, from_month_first)
    dates = dates.mask(is_day_first, from_day_first)

    # The parser would take a month above 12 for the day.
    has_no_such_month = matches(dates, r"\d{4}\D(?:1[3-9]|[2-9]\d)\D.*")
    return dates.mask(has_no_such_month)


def _day_comes_first(source: Source, text: pd.Series) -> bool:
    """Whether dates like 1/2/2024 start with the day. Only a day above 12, somewhere in the column, tells."""
    numbers = text.str.extract(r"^(\d+)\D(\d+)").to_numpy(int)
    first, second = numbers.T
    if numbers.max(initial=0) <= 12:
        # A date like 3/3/2024 is the same either way.
        in_doubt = text[first != second]
        refuse_any(source, in_doubt, "where the day or the month may come first", _WRITE_ISO)
    return bool((first > 12).any())
