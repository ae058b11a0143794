"""Splits an extract that stacks the points of several passes in one file, as a user's time series of a river does."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from swot_pipeline.errors import FileError, Notice
from swot_pipeline.io.pixc.checks import distinct
from swot_pipeline.io.pixc.points import LABELS, LONGEST_PASS, PIXC_FILL_FLOOR, Reader, select_points
from swot_pipeline.model.cloud import Tile
from swot_pipeline.model.points import FilePoints
from swot_pipeline.model.variables import TIMES


@dataclass(frozen=True, eq=False)
class StackedPass:
    """One of the passes in a file. What the file does not say is None."""

    rows: np.ndarray
    cycle: int | None
    pass_number: int | None
    start: float | None
    """Seconds since 2000."""


def select_pass(tile: Tile, read: Reader, pass_index: int | None) -> FilePoints:
    """As `select_points`, for one pass of the file. With no index, a file of several passes is refused."""
    if pass_index is None:
        return select_points(tile, read)
    passes = stacked_passes(read, tile.points)
    if not 0 <= pass_index < len(passes):
        cause = f"it has no pass of index {pass_index}"
        raise FileError(tile.path, cause, f"Choose from 0 to {len(passes) - 1}")
    chosen = passes[pass_index]

    # A row of no pass may be of this one. It is read as a point with no height, which gives the water beside it a
    # caveat.
    rows_with_pass = np.concatenate([one_pass.rows for one_pass in passes])
    rows_of_no_pass = np.setdiff1d(np.arange(tile.points), rows_with_pass)
    rows = np.union1d(chosen.rows, rows_of_no_pass)
    has_no_pass = np.isin(rows, rows_of_no_pass)

    def read_rows(name: str) -> np.ndarray | None:
        values = read(name)
        if values is None:
            return None
        if len(rows_of_no_pass) and name in ("height", *LABELS):
            return np.where(has_no_pass, np.nan, values[rows])
        return values[rows]

    points = select_points(replace(tile, points=len(rows)), read_rows)
    # The index must lead back to the row of the whole file.
    file_rows = rows[points.variables["pixc_index"]].astype(np.int32)
    notices = points.notices
    if len(rows_of_no_pass):
        notices += (_no_pass_notice(tile.path, len(rows_of_no_pass)),)
    return replace(
        points,
        tile=replace(tile, cycle=chosen.cycle, pass_number=chosen.pass_number),
        variables=points.variables | {"pixc_index": file_rows},
        notices=notices,
    )


def stacked_passes(read: Reader, count: int) -> list[StackedPass]:
    """The passes among `count` rows in time order, told apart by cycle, by pass number, and by gaps in time.

    A row that lacks what tells two passes apart is in neither.
    """
    cycle = read("cycle_number")
    pass_number = read("pass_number")
    time = _times(read, count)

    groups = [np.arange(count)]
    for labels in (cycle, pass_number):
        if labels is None:
            continue
        parts = []
        for rows in groups:
            parts += _split_by_label(rows, labels[rows])
        groups = parts

    passes = []
    for group in groups:
        for rows in _split_by_label(group, _overpass_numbers(time[group])):
            times = time[rows]
            known = times[np.isfinite(times)]
            one_pass = StackedPass(
                rows=rows,
                cycle=_only_label(cycle, rows),
                pass_number=_only_label(pass_number, rows),
                start=float(known.min()) if len(known) else None,
            )
            passes.append(one_pass)
    # Passes with no time come last.
    return sorted(passes, key=lambda one_pass: np.inf if one_pass.start is None else one_pass.start)


def _times(read: Reader, count: int) -> np.ndarray:
    """Each row's time in UTC or else in atomic time, either of which shows the gaps; NaN where it has none."""
    for name in TIMES:
        stored = read(name)
        if stored is None:
            continue
        known = np.abs(stored) < PIXC_FILL_FLOOR
        if known.any():
            return np.where(known, stored.astype(np.float64), np.nan)
    return np.full(count, np.nan)


def _overpass_numbers(time: np.ndarray) -> np.ndarray:
    """A number for each run of times with no gap longer than a pass; NaN where there is no time.

    >>> _overpass_numbers(np.array([86400, 1, np.nan, 0]))
    array([ 1.,  0., nan,  0.])
    """
    has_time = np.isfinite(time)
    instants = np.unique(time[has_time])
    follows_gap = np.diff(instants) > LONGEST_PASS
    later_starts = instants[1:][follows_gap]
    numbers = np.searchsorted(later_starts, time, side="right")
    return np.where(has_time, numbers, np.nan)


def _split_by_label(rows: np.ndarray, labels: np.ndarray) -> list[np.ndarray]:
    """The rows of each label. Where there is only one, rows with none are taken to have it too."""
    if len(distinct(labels)) < 2:
        return [rows]
    places_by_label = pd.Series(labels).groupby(labels).indices
    return [rows[places] for places in places_by_label.values()]


def _only_label(labels: np.ndarray | None, rows: np.ndarray) -> int | None:
    if labels is None:
        return None
    found = distinct(labels[rows])
    return int(found[0]) if found else None


def _no_pass_notice(path: Path, count: int) -> Notice:
    message = (
        f"{count:,} rows of {path.name} lack the time, cycle or pass number that would say which pass they are of. "
        "They are left out as points with no height, so areas and widths may be too small."
    )
    return Notice("rows_of_no_pass", message, "grave")
