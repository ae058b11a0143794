"""Which of two releases of one observation to believe.

The mission processes each pass soon after it is flown, and again later with better orbits and software. A four-letter
code, the CRID, names the release: in PGD0, G is reprocessed (I is the first, forward processing), D is the collection,
and 0 counts changes within it. A counter at the end of a granule's name goes up when that granule alone is made again.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from swot_pipeline.errors import Notice

PASS_GAP = 1800.0
"""Seconds without a measurement that begin a new pass. One orbit takes 103 minutes."""
RELEASE_COLUMNS = ("granuleur", "granule", "granule_name", "file_name", "filename", "crid")
"""Where a table may name each row's release. A granule's name comes first, because it has the counter too."""

_RELEASE = re.compile(
    r"(?:^|_)"  # Alone, or as a part of a granule's name.
    r"(?P<crid>P[GI][A-Z][0-9A-Z])"
    r"(?:_(?P<counter>\d{2,3}))?"
    r"(?![0-9A-Za-z])"  # Not the start of a longer word.
)


@dataclass(frozen=True)
class Release:
    """One processing of an observation by the mission."""

    crid: str
    counter: int = 0
    """0 where the source does not give it."""

    @property
    def collection(self) -> str:
        """The version of the archive, such as C or D."""
        return self.crid[2]

    @property
    def rank(self) -> int:
        """Higher is better: the later collection, then reprocessed over forward, the last character, the counter.

        >>> Release("PGD0", 1).rank > Release("PID1", 2).rank > Release("PID1", 1).rank > Release("PGC0", 3).rank
        True
        """
        is_reprocessed = self.crid[1] == "G"
        revision = self.crid[3]
        # Each part is below 1000, so they can be the digits of one number, which pandas compares faster than tuples.
        rank = 0
        for part in (ord(self.collection), is_reprocessed, ord(revision), self.counter):
            rank = 1000 * rank + part
        return rank


def release_in(text: object) -> Release | None:
    """The release that a CRID or a granule's name gives. Our own products are of none.

    >>> release_in("SWOT_L2_HR_RiverSP_Node_002_493_AS_20230828T164305_20230828T164838_PGD0_02.zip")
    Release(crid='PGD0', counter=2)
    """
    if not isinstance(text, str):
        return None
    found = _RELEASE.search(text.strip())
    if found is None:
        return None
    return Release(crid=found["crid"], counter=int(found["counter"] or 0))


def releases_of(table: pd.DataFrame) -> pd.Series:
    """Each row's `Release`, or null."""
    releases = pd.Series(None, table.index, object)
    for name in RELEASE_COLUMNS:
        if name not in table:
            continue
        texts = table[name].astype(object)
        # Thousands of rows share a few names, so each name is parsed once.
        release_of_text = {text: release_in(text) for text in texts.dropna().unique()}
        named = texts.map(release_of_text)
        releases = releases.where(releases.notna(), named)
    return releases


def superseded(rows: pd.DataFrame, feature: list[str]) -> pd.Series:
    """Which rows are of an observation that another row has in a better release.

    `rows` has a unique index, the columns that name a feature, `release`, `cycle_id`, `pass_id` and `time`. The better
    release wins even if it has no height: the mission withdrew that height.
    """
    ranked = rows.dropna(subset=["release", *feature])
    ranked = ranked.assign(rank=[release.rank for release in ranked["release"]])
    ranked = ranked.sort_values([*feature, "time"])
    rank = ranked["rank"]
    by_pass = ranked.groupby([*feature, "cycle_id", "pass_id"])
    best_of_pass = by_pass["rank"].transform("max")

    # Many tables name no cycle and pass. Times move a little between releases, so they need only be close.
    since_last = ranked.groupby(feature)["time"].diff()
    # A feature's first row, and a row with no time, have NaN there. Neither is close, so each starts an overflight.
    is_close = since_last <= PASS_GAP
    overflight = (~is_close).cumsum()
    best_of_overflight = rank.groupby(overflight).transform("max")

    outranked = (rank < best_of_pass) | (rank < best_of_overflight)
    return outranked.reindex(rows.index, fill_value=False).astype(bool)


def release_notices(rows_left_out: int, kept: Iterable[Release]) -> list[Notice]:
    """What to say once each observation has been reduced to its best release."""
    notices = []
    if rows_left_out:
        message = (
            f"Rows that repeat an observation in an older release (CRID) are left out: {rows_left_out:,}. "
            "The later collection is preferred, then reprocessed over forward, then the later issue."
        )
        notices.append(Notice("superseded_releases", message, "note"))
    collections = sorted({release.collection for release in kept})
    if len(collections) > 1:
        message = (
            f"The rows are of versions {' and '.join(collections)}, whose flags and priors differ, so that one id may "
            "not be the same water in both. Keep to one version."
        )
        notices.append(Notice("mixed_collections", message, "grave"))
    return notices
