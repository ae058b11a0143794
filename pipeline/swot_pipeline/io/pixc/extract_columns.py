"""Recognises the columns of an extract by their values, where their names do not say what they hold.

Users keep the time under any name and in any form, or only within the name of each point's granule. And a shapefile
cuts names to ten letters, so that `classification` and `classification_qual` become `classifica` and `classifi_1`, in
either order.
"""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from swot_pipeline.errors import FileError, Notice
from swot_pipeline.io.formats.cells import matches, seconds_of, texts_of, without_fills, without_written_fills
from swot_pipeline.io.formats.csv_table import column_name
from swot_pipeline.io.pixc.points import CLASS_FILL, PIXC_FILL_FLOOR
from swot_pipeline.model.cloud import CLASS_NAMES

CUT_ALIKE = ("classifica", "classifi_1", "water_fr_1", "illuminati", "illumina_1")
"""What a shapefile makes of names that begin with the same ten letters. They outlive it, in tables saved from it."""

_NAMES_A_TIME = re.compile(r"time|date|utc|epoch|illumina|^day$|^t$")
_NAMES_ANOTHER_EVENT = re.compile(r"process|produc|creat|download|export|modif|updat")
_DATE_FORMS = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?",  # 2024-01-31
    r"\d\d?[-/.]\d\d?[-/.]\d{2,4}",  # 31/01/2024
    r"\d{8}T\d+",  # 20240131T120000
    r"\d\d?[ -][A-Za-z]{3,9}[ -]\d{4}",  # 31 January 2024
    r"[A-Za-z]{3,9} \d\d?,? \d{4}",  # January 31, 2024
)
_DATE = rf"(?:{'|'.join(_DATE_FORMS)})(?:[T ,Z].*)?"
_DATE_AS_NUMBER = r"20\d\d[01]\d[0-3]\d(?:\.0)?"
_CLOCK = r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?Z?"
_GRANULE = r"SWOT_L2_HR_PIXC_(\d{3})_(\d{3})_(\d{3})[LR]_(\d{8}T\d{6})"
"""A granule's name gives its cycle, pass, tile and start."""
_HAS_GRANULE = f".*{_GRANULE}.*"
_SAMPLE = 50
"""Values that are looked at to tell what a column holds."""

_DAY = 86_400
_MISSION_START = 7.2e8
_MISSION_END = 1.3e9
"""Late 2022 and 2041, in seconds since 2000. No two of the ways to count time overlap within these years."""
_UNIX_EPOCH = -946_684_800
_TIME_COUNTS = (
    # The mission's own seconds.
    (1.0, 0),
    # Seconds, milliseconds, microseconds and nanoseconds since 1970.
    (1.0, _UNIX_EPOCH),
    (1e-3, _UNIX_EPOCH),
    (1e-6, _UNIX_EPOCH),
    (1e-9, _UNIX_EPOCH),
    # A spreadsheet's days.
    (_DAY, -36_526 * _DAY),
)
"""The seconds in one step of each way to count time, and its zero in seconds since 2000."""
_LEAST_CLASS_SHARE = 0.9
"""The share of a column's values that must be classes for it to be the classification. A few may be damaged."""


# Times


def found_times(path: Path, others: pd.DataFrame) -> tuple[np.ndarray | None, list[Notice]]:
    """Seconds since 2000 from whichever of these columns tells the time best, and what was assumed."""
    candidates = {}
    unread = []
    for name, column in others.items():
        try:
            seconds = _as_seconds(path, column, others)
        except FileError:
            # A column with one value tells no passes apart, so the file can be used without it.
            if column.nunique() > 1:
                raise
            seconds = None
        if seconds is not None and np.isfinite(seconds).any():
            candidates[str(name)] = seconds
        elif _NAMES_A_TIME.search(column_name(name)) and column.nunique() > 1:
            unread.append(str(name))
    if not candidates:
        return None, [_unread_notice(path, name) for name in unread]

    def drawbacks(name: str) -> tuple[bool, bool]:
        lacks_time_of_day = _only_days(candidates[name])
        is_otherwise_named = not _NAMES_A_TIME.search(name.lower())
        return lacks_time_of_day, is_otherwise_named

    best = min(candidates, key=drawbacks)
    message = f"Times are taken from the column {best}, in UTC unless it names a zone."
    notices = [Notice("time_from_column", message, "note")]
    notices += day_notices(candidates[best])
    return candidates[best], notices


def may_tell_passes(name: str, column: pd.Series) -> bool:
    """Whether a column that has no PIXC name could hold times, or the names of granules."""
    if names_another_event(name):
        return False
    if _NAMES_A_TIME.search(column_name(name)) or column.dtype.kind == "M":
        return True
    if column.dtype.kind != "O":
        return False
    return any(_mostly_matches(column, form) for form in (_DATE, _CLOCK, _HAS_GRANULE))


def names_another_event(name: str) -> bool:
    """Whether this is a column such as `date_processed`, which says nothing of when the water was seen."""
    return bool(_NAMES_ANOTHER_EVENT.search(column_name(name)))


def granule_labels(others: pd.DataFrame) -> dict[str, pd.Series]:
    """The cycle, pass and tile, where a column names the granule that each point came from."""
    for _, column in others.items():
        if _mostly_matches(column, _HAS_GRANULE):
            parts = _granule_parts(column)
            return {
                "cycle_number": parts[0],
                "pass_number": parts[1],
                "tile_number": parts[2],
            }
    return {}


def counted_seconds(numbers: np.ndarray) -> np.ndarray | None:
    """Seconds since 2000, from numbers that fall within the mission in one of the usual counts; else None.

    >>> counted_seconds(np.array([1_744_087_500.0])), counted_seconds(np.array([12.0]))
    (array([7.974027e+08]), None)
    """
    for step, zero in _TIME_COUNTS:
        seconds = numbers.astype(np.float64) * step + zero
        known = seconds[np.isfinite(seconds)]
        if len(known) and known.min() > _MISSION_START and known.max() < _MISSION_END:
            return seconds
    return None


def day_notices(seconds: np.ndarray) -> list[Notice]:
    """A notice if the times are bare dates."""
    if not _only_days(seconds):
        return []
    message = "The time is a date with no time of day, so it is given as 00:00 UTC and may be up to a day early."
    return [Notice("no_time_of_day", message)]


def _as_seconds(path: Path, column: pd.Series, others: pd.DataFrame) -> np.ndarray | None:
    """The column as seconds since 2000; None if it holds neither dates nor a known count of time."""
    if column.dtype.kind == "M":
        return _date_seconds(path, column)
    if _mostly_matches(column, _HAS_GRANULE):
        granule_start = _granule_parts(column)[3]
        return _date_seconds(path, granule_start)
    if _mostly_matches(column, _DATE_AS_NUMBER):
        column = texts_of(column).str.removesuffix(".0")
    elif not _mostly_matches(column, _DATE):
        numbers = pd.to_numeric(column, errors="coerce").to_numpy(np.float64, na_value=np.nan)
        known = without_fills(pd.Series(numbers)).where(numbers < PIXC_FILL_FLOOR)
        return counted_seconds(known.to_numpy())

    seconds = _date_seconds(path, column)
    # The time of day may be in a column of its own.
    clocks = [other for _, other in others.items() if _mostly_matches(other, _CLOCK)]
    if clocks and _only_days(seconds):
        with_clock = texts_of(column).str.cat(texts_of(clocks[0]), sep=" ")
        return _date_seconds(path, with_clock)
    return seconds


def _date_seconds(path: Path, column: pd.Series) -> np.ndarray:
    # Each date is read once, since thousands of points share it.
    dates = column.dropna().drop_duplicates()
    seconds = seconds_of(path, dates).to_numpy(np.float64)
    place = pd.Index(dates).get_indexer(pd.Index(column))
    # A row with no date has the place −1, and so takes the NaN at the end.
    return np.append(seconds, np.nan)[place]


def _granule_parts(column: pd.Series) -> pd.DataFrame:
    return texts_of(column).str.extract(_GRANULE)


def _mostly_matches(column: pd.Series, form: str) -> bool:
    """Whether most of the column's first distinct values match a regular expression."""
    first_values = column.dropna().drop_duplicates().head(_SAMPLE)
    sample = without_written_fills(texts_of(first_values)).dropna()
    if not len(sample):
        return False
    return bool(matches(sample, form).mean() > 0.5)


def _only_days(seconds: np.ndarray) -> bool:
    known = seconds[np.isfinite(seconds)]
    time_of_day = known % _DAY
    return len(known) > 0 and not time_of_day.any()


def _unread_notice(path: Path, name: str) -> Notice:
    message = (
        f"The column {name} of {path.name} varies, but cannot be read as times, so all rows are taken as one pass. "
        f"If it tells passes apart, write it as dates or give --column pass_number={name}."
    )
    return Notice("times_not_read", message, "grave")


# Names that a shapefile cut alike


def shortened_names(path: Path, table: pd.DataFrame, taken: Mapping[str, str]) -> dict[str, str]:
    """The stored names of variables that a shapefile cut to the same ten letters, and numbered in no fixed order.

    `taken` are the variables whose columns are known already, and which need no telling apart.
    """
    stored = {}
    for name in table.select_dtypes("number"):
        if name not in taken.values():
            stored[str(name).lower()] = name
    found: dict[str, str] = {}

    pair = [stored[name] for name in ("classifica", "classifi_1") if name in stored]
    if pair:
        classes = None if "classification" in taken else _class_column(path, table[pair])
        if classes:
            found["classification"] = classes
        flags = [name for name in pair if name != classes]
        if len(flags) == 1:
            found["classification_qual"] = flags[0]

    if "water_frac" in stored and "water_fr_1" in stored:
        pair = [stored["water_frac"], stored["water_fr_1"]]
        uncertainty, fraction = sorted(pair, key=lambda name: _likeness_to_fraction(table[name]))
        found["water_frac"] = fraction
        found["water_frac_uncert"] = uncertainty

    if "illuminati" in stored and "illumina_1" in stored:
        pair = [stored["illuminati"], stored["illumina_1"]]
        # Atomic time runs ahead of UTC.
        utc, atomic = sorted(pair, key=lambda name: table[name].median())
        found["illumination_time"] = utc
        found["illumination_time_tai"] = atomic
    return {name: found[name] for name in found if name not in taken}


def _likeness_to_fraction(column: pd.Series) -> tuple[bool, float]:
    """Ranks the water fraction above its uncertainty."""
    values = without_fills(column.where(column < PIXC_FILL_FLOOR))
    # An uncertainty is never negative, as fractions are over land; and over water it is the smaller of the two.
    has_negatives = bool((values < 0).any())
    return has_negatives, values.median()


def _class_column(path: Path, pair: pd.DataFrame) -> str | None:
    """The column whose values are 1 to 7. The other is the quality word, which is 0 at a good pixel."""
    shares = {}
    for name, column in pair.items():
        values = without_fills(column[column != CLASS_FILL]).dropna()
        is_class = values.isin(list(CLASS_NAMES))
        shares[str(name)] = is_class.mean() if len(values) else 0.0
    highest = max(shares.values())
    if highest < _LEAST_CLASS_SHARE:
        return None
    best = [name for name in shares if shares[name] == highest]
    if len(best) > 1 and not pair[best[0]].equals(pair[best[1]]):
        cause = f"either {best[0]} or {best[1]} could be its classification"
        raise FileError(path, cause, f"Say which, as in --column classification={best[0]}")
    return best[0]
