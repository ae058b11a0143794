"""When a gauge was read. Agencies name the column as they please, split it in parts, and often keep local time."""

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
_WIDEST_OFFSET = 14

_CLOCK = r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AaPp][Mm])?(?: ?(?:Z|UTC|GMT|[+-]\d\d(?::?\d\d)?))?"
_WITH_CLOCK = r".*(?:\d:\d\d|\d[T ]\d{2,6}(?:Z|[+-][\d:]+)?$).*"
_NAMED_AS_TIME = re.compile(r"(?:.*_)?(?:date|time|datetime|timestamp|fecha|day)(?:_(?:utc|gmt|local|obs))?")
_NAMED_AS_CLOCK = re.compile(r"(?:hour|hora|heure|hhmm|time)(?:_(?:utc|gmt|local))?")
_BOOKKEEPING = re.compile(r"modif|updat|creat|publi|download|retriev|install|_serie|date_prod")
"""In the names of dates that tell of the record, and not of the reading."""
_DATE_PARTS = ("year", "month", "day")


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
        return ReadingTimes(pd.Series(np.nan, spare.index), daily=False, notices=())
    notices = []
    if sources != [getattr(named, "name", None)]:
        notices.append(Notice("time_column_found", f"The readings' times are taken from {listed(sources)}.", "note"))
    instants = instants_of(path, written)

    if not matches(written, _WITH_CLOCK).any():
        message = (
            "The readings have dates but no time of day, so each stands for its whole day, in UTC. "
            "What the water rose or fell within the day adds to the errors."
        )
        seconds = (instants - EPOCH).dt.total_seconds() + _MIDDAY
        return ReadingTimes(seconds, daily=True, notices=(*notices, Notice("daily_readings", message)))

    local = written.notna() & ~has_zone(written)
    zones = _zone_in_name(sources, spare.index) if zones is None else zones
    for zone, rows in zones[local].groupby(zones[local]):
        instants.loc[rows.index] = _in_utc(path, instants.loc[rows.index], str(zone), rows)
    if (local & zones.isna()).any():
        message = (
            "Times with no zone are taken as UTC, but gauges often keep local time. "
            "Add a column named time_zone, with UTC, an offset such as -05:00, or a name such as Europe/Paris."
        )
        notices.append(Notice("no_time_zone", message, "grave"))
    return ReadingTimes((instants - EPOCH).dt.total_seconds(), daily=False, notices=tuple(notices))


def _written_times(path: Path, spare: pd.DataFrame, named: pd.Series | None) -> tuple[pd.Series | None, list[str]]:
    """Each row's date and time as one text, and the columns that it was made of."""
    clock = named if named is not None and _holds_clock_times(named) else None
    dates = named if clock is None else None
    if dates is None:
        dates = _date_column(path, spare)
    if dates is not None:
        sources = [str(dates.name)]
    elif set(_DATE_PARTS) <= set(spare):
        sources = list(_DATE_PARTS)
        dates = (spare["year"] + "-" + spare["month"] + "-" + spare["day"]).rename("year, month and day")
    elif named is not None:
        return named, [str(named.name)]
    else:
        return None, []
    dates = without_written_fills(dates)
    if matches(dates, _WITH_CLOCK).any():
        return dates, sources

    if clock is None:
        clock = _clock_column(path, spare.drop(columns=sources, errors="ignore"))
    if clock is None:
        return dates, sources
    return (dates + " " + clock).rename(f"{dates.name} and {clock.name}"), [*sources, str(clock.name)]


def _date_column(path: Path, spare: pd.DataFrame) -> pd.Series | None:
    """The column whose values are dates. Of several, the one that says most about when the gauge was read."""
    candidates = [name for name in spare if looks_like_dates(spare[name])]
    if not candidates and not set(_DATE_PARTS) <= set(spare):
        # Its dates are in a form that will be refused, which is better than to go on as if there were none.
        candidates = [name for name in spare if _NAMED_AS_TIME.fullmatch(name) and spare[name].notna().any()]
    if not candidates:
        return None

    def merit(name: str) -> tuple[bool, bool, bool]:
        first = spare[name].dropna().head(100)
        states_zone = bool(has_zone(first).any()) or name.endswith(("_utc", "_gmt"))
        return not _BOOKKEEPING.search(name), bool(matches(first, _WITH_CLOCK).any()), states_zone

    highest = max(map(merit, candidates))
    best = [name for name in candidates if merit(name) == highest]
    if len(best) > 1:
        raise FileError(path, f"{listed(best)} could each be the time", "Name the column, as time=NAME")
    return spare[best[0]]


def _clock_column(path: Path, spare: pd.DataFrame) -> pd.Series | None:
    """The times of day that go with a column of dates."""
    clocks = [name for name in spare if _holds_clock_times(spare[name])]
    if len(clocks) > 1:
        raise FileError(path, f"{listed(clocks)} could each be the time of day", "Name the column, as time=NAME")
    if clocks:
        return spare[clocks[0]]
    hours = next((spare[name] for name in spare if _NAMED_AS_CLOCK.fullmatch(name) and spare[name].count()), None)
    if hours is None:
        return None
    refuse_any(path, hours[hours.notna() & ~matches(hours, r"\d\d?")], "which is no time of day", "Write it as 13:30")
    minutes = spare["minute"].str.zfill(2) if "minute" in spare else "00"
    return (hours.str.zfill(2) + ":" + minutes).rename(hours.name)


def _holds_clock_times(column: pd.Series) -> bool:
    first = column.dropna().head(100)
    return bool(matches(first, _CLOCK).sum() > len(first) / 2)


def _zone_in_name(sources: list[str], rows: pd.Index) -> pd.Series:
    """The zone that a heading such as `time_utc` or `Date (UTC+1)` gives to all its rows; else nulls."""
    zone = None
    for name in sources:
        last_word = name.rpartition("_")[2].upper()
        if last_word in _HOURS_FROM_UTC or re.fullmatch(r"(?:UTC|GMT)\+[\d:]+", last_word):
            zone = last_word
    return pd.Series(zone, rows, dtype="string", name=sources[-1])


def _in_utc(path: Path, local: pd.Series, zone: str, cells: pd.Series) -> pd.Series:
    """Times of one zone. The hour that repeats when summer time ends cannot be placed, and becomes null."""
    known = _HOURS_FROM_UTC | (_USGS_HOURS_FROM_UTC if cells.name == _USGS_ZONE_COLUMN else {})
    if zone.upper() in known:
        return local - pd.Timedelta(hours=known[zone.upper()])
    if (offset := _OFFSET.fullmatch(zone.upper())) and int(offset[2]) <= _WIDEST_OFFSET:
        ahead = pd.Timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return local + ahead if offset[1] == "-" else local - ahead
    try:
        region = ZoneInfo(zone) if "/" in zone else None
    except (OSError, ValueError, ZoneInfoNotFoundError):
        region = None
    if region is None:
        next_step = "Write it as an offset such as -05:00, or a name such as Europe/Paris"
        refuse_any(path, cells, "which names no single time zone", next_step)
    return local.dt.tz_localize(region, ambiguous="NaT", nonexistent="NaT").dt.tz_convert(None)
