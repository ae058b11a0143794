"""Extracts that stack the points of several passes in one file: which rows belong to which pass."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from swot_pipeline.cloud import Tile
from swot_pipeline.errors import FileError, Notice
from swot_pipeline.io.point_checks import LONGEST_PASS, distinct
from swot_pipeline.io.points import LABELS, TIMES, Points, Reader, select_points

_PIXC_FILL = 1e36
"""Times above this are the PIXC's fill, which extracts often carry undeclared."""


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


def select_pass(tile: Tile, read: Reader, pass_index: int | None) -> Points:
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
