"""Columns of an extract that are known by their values: its times, and those whose names a shapefile cut alike.

Extracts that stack the points of several passes in one file: which rows belong to which pass.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from swot_pipeline.errors import FileError, Notice
from swot_pipeline.io.formats.cells import matches, seconds_of, texts_of, without_fills, without_written_fills
from swot_pipeline.io.formats.csv_table import column_name
from swot_pipeline.io.pixc.points import LABELS, LONGEST_PASS, TIMES, Reader, distinct, select_points
from swot_pipeline.model.cloud import CLASS_NAMES, Tile
from swot_pipeline.model.points import FilePoints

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
_PIXC_FILL = 1e36
"""Times above this are the PIXC's fill, which extracts often carry undeclared."""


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


@dataclass(frozen=True, eq=False)
class StackedPass:
    """One of the passes in a file. What the file does not say is None."""

    rows: np.ndarray
    cycle: int | None
    pass_number: int | None
    start: float | None
    """Seconds since 2000."""


def stacked_passes(read: Reader, count: int) -> list[StackedPass]:
    """The passes in time order, told apart by cycle, by pass number, and by gaps in time.

    A row that lacks what tells two passes apart is in neither.
    """
    cycle, number = read("cycle_number"), read("pass_number")
    time = _times(read, count)
    groups = [np.arange(count)]
    for labels in (cycle, number):
        if labels is not None:
            groups = [part for rows in groups for part in _parted(rows, labels[rows])]
    groups = [part for rows in groups for part in _parted(rows, _visits(time[rows]))]

    passes = []
    for rows in groups:
        known = time[rows][np.isfinite(time[rows])]
        start = float(known.min()) if len(known) else None
        passes.append(StackedPass(rows, _only_label(cycle, rows), _only_label(number, rows), start))
    return sorted(passes, key=lambda one: np.inf if one.start is None else one.start)


def select_pass(tile: Tile, read: Reader, pass_index: int | None) -> FilePoints:
    """As `select_points`, for one pass of the file. With no index, a file of several passes is refused."""
    if pass_index is None:
        return select_points(tile, read)
    passes = stacked_passes(read, tile.points)
    if not 0 <= pass_index < len(passes):
        raise FileError(tile.path, f"it has no pass of index {pass_index}", f"Choose from 0 to {len(passes) - 1}")
    chosen = passes[pass_index]

    unsorted = np.setdiff1d(np.arange(tile.points), np.concatenate([one.rows for one in passes]))
    rows = np.union1d(chosen.rows, unsorted)
    is_unsorted = np.isin(rows, unsorted)

    def read_rows(name: str) -> np.ndarray | None:
        if (values := read(name)) is None:
            return None
        # A row of no pass may be of this one. As a point with no height, it gives the water beside it a caveat.
        if len(unsorted) and name in ("height", *LABELS):
            return np.where(is_unsorted, np.nan, values[rows])
        return values[rows]

    points = select_points(replace(tile, points=len(rows)), read_rows)
    # The index must lead back to the row of the whole file.
    file_rows = rows[points.variables["pixc_index"]].astype(np.int32)
    notices = (_unsorted_notice(tile.path, len(unsorted)),) if len(unsorted) else ()
    return replace(
        points,
        tile=replace(tile, cycle=chosen.cycle, pass_number=chosen.pass_number),
        variables=points.variables | {"pixc_index": file_rows},
        notices=(*points.notices, *notices),
    )


def _unsorted_notice(path: Path, count: int) -> Notice:
    message = (
        f"{count:,} rows of {path.name} lack the time, cycle or pass number that would say which pass they are of. "
        "They are left out as points with no height, so areas and widths may be too small."
    )
    return Notice("rows_of_no_pass", message, "grave")


def _times(read: Reader, count: int) -> np.ndarray:
    for name in TIMES:
        if (stored := read(name)) is not None and (known := np.abs(stored) < _PIXC_FILL).any():
            return np.where(known, stored.astype(np.float64), np.nan)
    return np.full(count, np.nan)


def _visits(time: np.ndarray) -> np.ndarray:
    """A number for each run of times with no gap longer than a pass; NaN where there is no time.

    >>> _visits(np.array([86400, 1, np.nan, 0]))
    array([ 1.,  0., nan,  0.])
    """
    instants = np.unique(time[np.isfinite(time)])
    later_starts = instants[1:][np.diff(instants) > LONGEST_PASS]
    return np.where(np.isfinite(time), np.searchsorted(later_starts, time, side="right"), np.nan)


def _parted(rows: np.ndarray, labels: np.ndarray) -> list[np.ndarray]:
    """The rows of each label. Where there is only one, rows with none are taken to have it too."""
    if len(distinct(labels)) < 2:
        return [rows]
    return [rows[places] for places in pd.Series(labels).groupby(labels).indices.values()]


def _only_label(labels: np.ndarray | None, rows: np.ndarray) -> int | None:
    found = [] if labels is None else distinct(labels[rows])
    return int(found[0]) if found else None
