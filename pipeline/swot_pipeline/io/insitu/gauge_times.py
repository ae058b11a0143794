"""Find when a gauge was read, in UTC.

Agencies name the column as they please, split it into a date and a time of day, and often keep local time. So the
column is sought by its values, its parts are joined, and its zone is taken from the value, a column or the heading.
"""

import re
from dataclasses import dataclass
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from swot_pipeline.errors import FileError, Notice, listed
from swot_pipeline.io.formats.cells import (
    has_zone,
    instants_of,
    looks_like_dates,
    matches,
    refuse_any,
    without_written_fills,
)
from swot_pipeline.schema.fields import EPOCH

HALF_DAY = 43_200.0
"""Seconds."""
_MIDDAY = HALF_DAY - 0.001
"""Just before noon, so that a pass at midnight is nearer to the day that begins than to the one that ends."""

_HOURS_FROM_UTC = {
    **{"UTC": 0, "GMT": 0, "Z": 0, "CET": 1, "CEST": 2, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
    **{"EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PDT": -7, "AKST": -9, "AKDT": -8, "HST": -10, "HDT": -9},
}
_USGS_HOURS_FROM_UTC = {"AST": -4, "ADT": -3, "CST": -6, "CDT": -5, "PST": -8, "GST": 10, "CHST": 10, "SST": -11}
"""Elsewhere these name other zones, as CST does China's, so they are trusted only in USGS's own column."""
_USGS_ZONE_COLUMN = "tz_cd"
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-]?)(\d\d?)(?::?([0-5]\d))?")
"""A sign, hours and minutes, as in `-05:00` or `UTC+1`."""
_WIDEST_OFFSET = 14
"""Hours. No zone is farther from UTC."""

_CLOCK = r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AaPp][Mm])?(?: ?(?:Z|UTC|GMT|[+-]\d\d(?::?\d\d)?))?"
"""A time of day alone, such as `13:30` or `1:30:00 pm UTC`."""
_WITH_CLOCK = r".*(?:\d:\d\d|\d[T ]\d{2,6}(?:Z|[+-][\d:]+)?$).*"
"""Any text with a time of day in it."""
_NAMED_AS_TIME = re.compile(r"(?:.*_)?(?:date|time|datetime|timestamp|fecha|day)(?:_(?:utc|gmt|local|obs))?")
_NAMED_AS_CLOCK = re.compile(r"(?:hour|hora|heure|hhmm|time)(?:_(?:utc|gmt|local))?")
_BOOKKEEPING = re.compile(r"modif|updat|creat|publi|download|retriev|install|_serie|date_prod")
"""In the names of dates that tell of the record, and not of the reading."""
_DATE_PARTS = ("year", "month", "day")
_SAMPLE_ROWS = 100
"""How many of a column's values are looked at, to tell what it holds."""


@dataclass(frozen=True, eq=False)
class ReadingTimes:
    """The times of one table's rows."""

    seconds: pd.Series
    """Since 2000, in UTC; NaN where absent. A date with no time of day stands at its noon."""
    daily: bool
    """Whether the table has only dates."""
    notices: tuple[Notice, ...]


def reading_times(path: Path, spare: pd.DataFrame, named: pd.Series | None, zones: pd.Series | None) -> ReadingTimes:
    """Find and read a gauge table's times.

    Parameters
    ----------
    spare
        The columns that have no other use, as text. The times are sought among them.
    named
        The column that is known by its name to hold the times, if there is one.
    zones
        The column of time zones, if there is one.
    """
    written, sources = _written_times(path, spare, named)
    if written is None or written.isna().all():
        return ReadingTimes(seconds=pd.Series(np.nan, spare.index), daily=False, notices=())
    notices = []
    is_as_named = named is not None and sources == [named.name]
    if not is_as_named:
        message = f"The readings' times are taken from {listed(sources)}."
        notices.append(Notice("time_column_found", message, "note"))
    instants = instants_of(path, written)

    if not _has_clock_times(written):
        message = (
            "The readings have dates but no time of day, so each stands for its whole day, in UTC. "
            "What the water rose or fell within the day adds to the errors."
        )
        notices.append(Notice("daily_readings", message))
        midnight = (instants - EPOCH).dt.total_seconds()
        return ReadingTimes(seconds=midnight + _MIDDAY, daily=True, notices=tuple(notices))

    # A value that names its own zone is in UTC already. The others take theirs from a column, or from the heading.
    is_local = written.notna() & ~has_zone(written)
    if zones is None:
        zones = _zone_in_name(sources, spare.index)
    local_zones = zones[is_local]
    for zone, cells in local_zones.groupby(local_zones):
        local_times = instants.loc[cells.index]
        instants.loc[cells.index] = _in_utc(path, local_times, str(zone), cells)
    if local_zones.isna().any():
        message = (
            "Times with no zone are taken as UTC, but gauges often keep local time. "
            "Add a column named time_zone, with UTC, an offset such as -05:00, or a name such as Europe/Paris."
        )
        notices.append(Notice("no_time_zone", message, "grave"))
    seconds = (instants - EPOCH).dt.total_seconds()
    return ReadingTimes(seconds=seconds, daily=False, notices=tuple(notices))


def _written_times(path: Path, spare: pd.DataFrame, named: pd.Series | None) -> tuple[pd.Series | None, list[str]]:
    """Each row's date and time as one text, and the columns that it was made of."""
    # A column called "time" may hold only the time of day, with the date in another.
    clock = None
    dates = named
    if named is None:
        dates = _date_column(path, spare)
    elif _holds_only_clock_times(named):
        clock = named
        dates = _date_column(path, spare)

    if dates is not None:
        sources = [str(dates.name)]
    elif _has_date_parts(spare):
        sources = list(_DATE_PARTS)
        dates = spare["year"] + "-" + spare["month"] + "-" + spare["day"]
        dates = dates.rename("year, month and day")
    elif named is not None:
        # There are times of day but no dates, which the parser then refuses by name.
        return named, [str(named.name)]
    else:
        return None, []
    dates = without_written_fills(dates)
    if _has_clock_times(dates):
        return dates, sources

    if clock is None:
        clock = _clock_column(path, spare.drop(columns=sources, errors="ignore"))
    if clock is None:
        return dates, sources
    joined = dates + " " + clock
    # The name is what a message calls the column.
    joined = joined.rename(f"{dates.name} and {clock.name}")
    return joined, [*sources, str(clock.name)]


def _date_column(path: Path, spare: pd.DataFrame) -> pd.Series | None:
    """The column whose values are dates. Of several, the one that says most about when the gauge was read."""
    candidates = [name for name in spare if looks_like_dates(spare[name])]
    if not candidates and not _has_date_parts(spare):
        # Its dates are in a form that will be refused, which is better than to go on as if there were none.
        candidates = _filled_columns(spare, _NAMED_AS_TIME)
    if not candidates:
        return None

    merits = {name: _merit(name, spare[name]) for name in candidates}
    highest = max(merits.values())
    best = [name for name in candidates if merits[name] == highest]
    if len(best) > 1:
        raise FileError(path, f"{listed(best)} could each be the time", "Name the column, as time=NAME")
    return spare[best[0]]


def _merit(name: str, dates: pd.Series) -> tuple[bool, bool, bool]:
    """What speaks for a column of dates as the time of the reading, weightiest first."""
    sample = dates.dropna().head(_SAMPLE_ROWS)
    is_of_reading = not _BOOKKEEPING.search(name)
    states_zone = bool(has_zone(sample).any()) or name.endswith(("_utc", "_gmt"))
    return is_of_reading, _has_clock_times(sample), states_zone


def _clock_column(path: Path, spare: pd.DataFrame) -> pd.Series | None:
    """The times of day that go with a column of dates."""
    clocks = [name for name in spare if _holds_only_clock_times(spare[name])]
    if len(clocks) > 1:
        raise FileError(path, f"{listed(clocks)} could each be the time of day", "Name the column, as time=NAME")
    if clocks:
        return spare[clocks[0]]

    # Failing that, the hour and the minute may have a column each.
    hour_columns = _filled_columns(spare, _NAMED_AS_CLOCK)
    if not hour_columns:
        return None
    hours = spare[hour_columns[0]]
    is_no_hour = hours.notna() & ~matches(hours, r"\d\d?")
    refuse_any(path, hours[is_no_hour], "which is no time of day", "Write it as 13:30")
    minutes = spare["minute"].str.zfill(2) if "minute" in spare else "00"
    clock = hours.str.zfill(2) + ":" + minutes
    return clock.rename(hours.name)


def _filled_columns(table: pd.DataFrame, name_pattern: re.Pattern[str]) -> list[str]:
    """The columns that are so named, and are not empty."""
    return [name for name in table if name_pattern.fullmatch(name) and table[name].count()]


def _has_date_parts(table: pd.DataFrame) -> bool:
    return set(_DATE_PARTS) <= set(table)


def _has_clock_times(dates: pd.Series) -> bool:
    return bool(matches(dates, _WITH_CLOCK).any())


def _holds_only_clock_times(column: pd.Series) -> bool:
    """Whether most of its values are times of day with no date."""
    sample = column.dropna().head(_SAMPLE_ROWS)
    return bool(matches(sample, _CLOCK).sum() > len(sample) / 2)


def _zone_in_name(sources: list[str], rows: pd.Index) -> pd.Series:
    """The zone that a heading such as `time_utc` or `Date (UTC+1)` gives to all its rows; else nulls."""
    zone = None
    for name in sources:
        last_word = name.rpartition("_")[2].upper()
        if last_word in _HOURS_FROM_UTC or re.fullmatch(r"(?:UTC|GMT)\+[\d:]+", last_word):
            zone = last_word
    return pd.Series(zone, rows, dtype="string", name=sources[-1])


def _in_utc(path: Path, local: pd.Series, zone: str, cells: pd.Series) -> pd.Series:
    """Times of one zone, in UTC. `cells` are those that name the zone, for a message."""
    # The zone may be letters, such as EST,
    hours_from_utc = _HOURS_FROM_UTC
    if cells.name == _USGS_ZONE_COLUMN:
        hours_from_utc = _HOURS_FROM_UTC | _USGS_HOURS_FROM_UTC
    letters = zone.upper()
    if letters in hours_from_utc:
        return local - pd.Timedelta(hours=hours_from_utc[letters])

    # or an offset, such as -05:00,
    offset = _OFFSET.fullmatch(letters)
    if offset:
        sign, hours, minutes = offset.groups()
        if int(hours) <= _WIDEST_OFFSET:
            shift = pd.Timedelta(hours=int(hours), minutes=int(minutes or 0))
            return local + shift if sign == "-" else local - shift

    # or a region, such as Europe/Paris.
    try:
        region = ZoneInfo(zone) if "/" in zone else None
    except (OSError, ValueError, ZoneInfoNotFoundError):
        region = None
    if region is None:
        next_step = "Write it as an offset such as -05:00, or a name such as Europe/Paris"
        refuse_any(path, cells, "which names no single time zone", next_step)
    # The hour that repeats when summer time ends cannot be placed, and becomes null.
    zoned = local.dt.tz_localize(region, ambiguous="NaT", nonexistent="NaT")
    return zoned.dt.tz_convert(None)
