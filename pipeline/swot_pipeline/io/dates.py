"""Dates and times in a column of a user's table. One with no zone is in UTC."""

import numpy as np
import pandas as pd

from swot_pipeline.io.cells import Source, matches, refuse_any, texts_of, without_written_fills
from swot_pipeline.io.fields import EPOCH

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
        instants[rows] = _parsed(text[rows], "ISO8601")
    if (others := ~iso & text.notna().to_numpy()).any():
        instants[others] = _parsed(_year_first(source, text[others]), "mixed")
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


def _parsed(text: pd.Series, form: str) -> np.ndarray:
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
