"""What a user can tell us about an extract that its own columns do not say."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import pandas as pd

from swot_pipeline.errors import SwotError
from swot_pipeline.io.columns import ColumnNames, check_names, renamed
from swot_pipeline.io.dates import seconds_of
from swot_pipeline.io.points import OTHER_SPELLINGS, USED, match_names

_PIXC_NAMES = {spelling: name for name, spellings in OTHER_SPELLINGS.items() for spelling in spellings}
_PIXC_NAMES |= {"wse": "height", "time": "illumination_time"}


@dataclass(frozen=True)
class Reading:
    """How to read the files of a cloud."""

    columns: ColumnNames = field(default_factory=dict)
    """The user's columns, under PIXC names; or under `time`, or `wse` for heights that are above the geoid."""
    pass_index: int | None = None
    """Which pass to take from a file that holds several, from 0 in time order."""

    def __post_init__(self) -> None:
        check_names(self.columns, {*USED, *_PIXC_NAMES})
        if {"wse", "height"} <= self.columns.keys():
            raise SwotError("Both wse, above the geoid, and height, above the ellipsoid, were named. Name one.")

    @property
    def above_geoid(self) -> bool:
        return "wse" in self.columns

    def names(self, path: Path, stored: Iterable[str]) -> dict[str, str]:
        """The stored name of each PIXC variable. Raises if the file lacks a column that the user named.

        >>> Reading({"wse": "Level"}).names(Path("a.csv"), ["lon", "height", "level"])
        {'longitude': 'lon', 'height': 'level'}
        """
        stored = list(stored)
        by_pixc_name = {_PIXC_NAMES.get(name, name): column for name, column in self.columns.items()}
        ours = renamed(path, stored, by_pixc_name)
        return {name: stored[ours.index(spelling)] for name, spelling in match_names(ours).items()}


def given_time(time: str | date) -> float:
    """The time that a user gave, in seconds since 2000. One with no zone is in UTC.

    >>> given_time("2000-01-02T01:00+01:00")
    86400.0
    """
    try:
        seconds = seconds_of("The time", pd.Series([str(time)])).iloc[0]
    except SwotError:
        seconds = None
    if pd.isna(seconds):
        raise SwotError(f"{str(time)!r} cannot be read as a time. Write it as 2024-01-31T12:00:00Z.")
    return float(seconds)
