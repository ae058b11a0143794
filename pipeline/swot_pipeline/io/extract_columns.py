"""Columns of an extract that are known by their values: its times, and those whose names a shapefile cut alike."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from swot_pipeline.cloud import CLASS_NAMES
from swot_pipeline.errors import FileError, Notice
from swot_pipeline.io.cells import matches, texts_of, without_fills, without_written_fills
from swot_pipeline.io.csv_rows import column_name
from swot_pipeline.io.dates import seconds_of

_NAMES_A_TIME = re.compile(r"time|date|utc|epoch|illumina|^day$|^t$")
_NAMES_ANOTHER_EVENT = re.compile(r"process|produc|creat|download|export|modif|updat")
_DATE_FORMS = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?",
    r"\d\d?[-/.]\d\d?[-/.]\d{2,4}",
    r"\d{8}T\d+",
    r"\d\d?[ -][A-Za-z]{3,9}[ -]\d{4}",
    r"[A-Za-z]{3,9} \d\d?,? \d{4}",
)
_DATE = rf"(?:{'|'.join(_DATE_FORMS)})(?:[T ,Z].*)?"
_CLOCK = r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?Z?"
_GRANULE = r"SWOT_L2_HR_PIXC_(\d{3})_(\d{3})_(\d{3})[LR]_(\d{8}T\d{6})"
_SAMPLE = 50
"""Values that are looked at to tell what a column holds."""

_DAY = 86_400
_MISSION = (7.2e8, 1.3e9)
"""From late 2022 to 2041, in seconds since 2000. No two of the ways to count time overlap within these years."""
_UNIX_EPOCH = -946_684_800
_COUNTS = (
    (1.0, 0),
    *((step, _UNIX_EPOCH) for step in (1.0, 1e-3, 1e-6, 1e-9)),
    (_DAY, -36_526 * _DAY),  # A spreadsheet's days.
)
"""The seconds in one step of each count, and its zero in seconds since 2000."""

CUT_ALIKE = ("classifica", "classifi_1", "water_fr_1", "illuminati", "illumina_1")
"""What a shapefile makes of names that begin with the same ten letters. They outlive it, in tables saved from it."""
_CLASS_FILL = 255
_MOSTLY = 0.9
"""The share of a column's values that must be classes for it to be the classification. A few may be damaged."""


def names_another_event(name: str) -> bool:
    """A column such as `date_processed` says nothing of when the water was seen."""
    return bool(_NAMES_ANOTHER_EVENT.search(column_name(name)))


def may_tell_passes(name: str, column: pd.Series) -> bool:
    """Whether a column that has no PIXC name could hold times, or the names of granules."""
    if names_another_event(name):
        return False
    if _NAMES_A_TIME.search(column_name(name)) or column.dtype.kind == "M":
        return True
    return column.dtype.kind == "O" and any(_holds(column, form) for form in (_DATE, _CLOCK, f".*{_GRANULE}.*"))


def found_times(path: Path, others: pd.DataFrame) -> tuple[np.ndarray | None, list[Notice]]:
    """Seconds since 2000 from whichever of these columns tells the time best, and what was assumed."""
    candidates, unread = {}, []
    for name, column in others.items():
        try:
            seconds = _as_seconds(path, column, others)
        except FileError:
            # With one value it parts no passes, so the file can be used without it.
            if column.nunique() > 1:
                raise
            seconds = None
        if seconds is not None and np.isfinite(seconds).any():
            candidates[str(name)] = seconds
        elif _NAMES_A_TIME.search(column_name(name)) and column.nunique() > 1:
            unread.append(str(name))
    if not candidates:
        return None, [_unread_notice(path, name) for name in unread]
    best = min(candidates, key=lambda name: (_only_days(candidates[name]), not _NAMES_A_TIME.search(name.lower())))
    message = f"Times are taken from the column {best}, in UTC unless it names a zone."
    return candidates[best], [Notice("time_from_column", message, "note"), *day_notices(candidates[best])]


def day_notices(seconds: np.ndarray) -> list[Notice]:
    message = "The time is a date with no time of day, so it is given as 00:00 UTC and may be up to a day early."
    return [Notice("no_time_of_day", message)] if _only_days(seconds) else []


def granule_labels(others: pd.DataFrame) -> dict[str, pd.Series]:
    """The cycle, pass and tile, where a column names the granule that each point came from."""
    for _, column in others.items():
        if _holds(column, f".*{_GRANULE}.*"):
            parts = _granule_parts(column)
            return {f"{name}_number": parts[place] for place, name in enumerate(("cycle", "pass", "tile"))}
    return {}


def counted_seconds(numbers: np.ndarray) -> np.ndarray | None:
    """Seconds since 2000, from numbers that fall within the mission in one of the usual counts; else None.

    >>> counted_seconds(np.array([1_744_087_500.0])), counted_seconds(np.array([12.0]))
    (array([7.974027e+08]), None)
    """
    for step, zero in _COUNTS:
        seconds = numbers.astype(np.float64) * step + zero
        known = seconds[np.isfinite(seconds)]
        if len(known) and _MISSION[0] < known.min() and known.max() < _MISSION[1]:
            return seconds
    return None


def shortened_names(path: Path, table: pd.DataFrame, taken: Mapping[str, str]) -> dict[str, str]:
    """The stored names of variables that a shapefile cut to the same ten letters, and numbered in no fixed order.

    `taken` are the names that the user gave, which need no telling apart.
    """
    stored = {str(name).lower(): name for name in table.select_dtypes("number") if name not in taken.values()}
    found: dict[str, str] = {}
    if pair := [stored[name] for name in ("classifica", "classifi_1") if name in stored]:
        classes = None if "classification" in taken else _class_column(path, table[pair])
        flags = [name for name in pair if name != classes]
        found |= {"classification": classes} if classes else {}
        found |= {"classification_qual": flags[0]} if len(flags) == 1 else {}
    if {"water_frac", "water_fr_1"} <= stored.keys():
        # An uncertainty is never negative, as fractions are over land; and over water it is the smaller of the two.
        pair = [stored["water_frac"], stored["water_fr_1"]]
        values = {name: without_fills(table[name].where(table[name] < 1e36)) for name in pair}
        uncertainty, fraction = sorted(pair, key=lambda name: ((values[name] < 0).any(), values[name].median()))
        found |= {"water_frac": fraction, "water_frac_uncert": uncertainty}
    if {"illuminati", "illumina_1"} <= stored.keys():
        # Atomic time runs ahead of UTC.
        utc, atomic = sorted((stored["illuminati"], stored["illumina_1"]), key=lambda name: table[name].median())
        found |= {"illumination_time": utc, "illumination_time_tai": atomic}
    return {name: column for name, column in found.items() if name not in taken}


def _class_column(path: Path, pair: pd.DataFrame) -> str | None:
    """The one whose values are 1 to 7. The other is the quality word, which is 0 at a good pixel."""
    shares = {}
    for name, column in pair.items():
        values = without_fills(column[column != _CLASS_FILL]).dropna()
        shares[str(name)] = values.isin(list(CLASS_NAMES)).mean() if len(values) else 0.0
    best = [name for name, share in shares.items() if share >= _MOSTLY and share == max(shares.values())]
    if len(best) > 1 and not pair[best[0]].equals(pair[best[1]]):
        cause = f"either {best[0]} or {best[1]} could be its classification"
        raise FileError(path, cause, f"Say which, as in --column classification={best[0]}")
    return best[0] if best else None


def _as_seconds(path: Path, column: pd.Series, others: pd.DataFrame) -> np.ndarray | None:
    if column.dtype.kind == "M":
        return _date_seconds(path, column)
    if _holds(column, f".*{_GRANULE}.*"):
        return _date_seconds(path, _granule_parts(column)[3])
    if _holds(column, r"20\d\d[01]\d[0-3]\d(?:\.0)?"):
        column = texts_of(column).str.removesuffix(".0")
    elif not _holds(column, _DATE):
        numbers = pd.to_numeric(column, errors="coerce").to_numpy(np.float64, na_value=np.nan)
        return counted_seconds(without_fills(pd.Series(numbers)).where(numbers < 1e36).to_numpy())
    seconds = _date_seconds(path, column)
    clocks = [clock for _, clock in others.items() if _holds(clock, _CLOCK)]
    if clocks and _only_days(seconds):
        return _date_seconds(path, texts_of(column).str.cat(texts_of(clocks[0]), sep=" "))
    return seconds


def _date_seconds(path: Path, column: pd.Series) -> np.ndarray:
    """Each date is read once, since thousands of points share it."""
    firsts = column.dropna().drop_duplicates()
    seconds = np.append(seconds_of(path, firsts).to_numpy(np.float64), np.nan)
    return seconds[pd.Index(firsts).get_indexer(pd.Index(column))]


def _granule_parts(column: pd.Series) -> pd.DataFrame:
    return texts_of(column).str.extract(_GRANULE)


def _holds(column: pd.Series, form: str) -> bool:
    sample = without_written_fills(texts_of(column.dropna().drop_duplicates().head(_SAMPLE))).dropna()
    return len(sample) > 0 and bool(matches(sample, form).mean() > 0.5)


def _only_days(seconds: np.ndarray) -> bool:
    known = seconds[np.isfinite(seconds)]
    return len(known) > 0 and not (known % _DAY).any()


def _unread_notice(path: Path, name: str) -> Notice:
    message = (
        f"The column {name} of {path.name} varies, but cannot be read as times, so all rows are taken as one pass. "
        f"If it tells passes apart, write it as dates or give --column pass_number={name}."
    )
    return Notice("times_not_read", message, "grave")
