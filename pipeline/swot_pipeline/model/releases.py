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

_RELEASE = re.compile(r"(?:^|_)(?P<crid>P[GI][A-Z][0-9A-Z])(?:_(?P<counter>\d{2,3}))?(?![0-9A-Za-z])")


@dataclass(frozen=True)
class Release:
    crid: str
    counter: int = 0
    """0 where the source does not give it."""

    @property
    def collection(self) -> str:
        return self.crid[2]

    @property
    def rank(self) -> int:
        """Higher is better: the later collection, then reprocessed over forward, the last character, the counter.

        >>> Release("PGD0", 1).rank > Release("PID1", 2).rank > Release("PID1", 1).rank > Release("PGC0", 3).rank
        True
        """
        rank = 0
        for part in (ord(self.collection), self.crid[1] == "G", ord(self.crid[3]), self.counter):
            rank = 1000 * rank + part
        return rank


def release_in(text: object) -> Release | None:
    """The release that a CRID or a granule's name gives. Our own products are of none.

    >>> release_in("SWOT_L2_HR_RiverSP_Node_002_493_AS_20230828T164305_20230828T164838_PGD0_02.zip")
    Release(crid='PGD0', counter=2)
    """
    found = _RELEASE.search(text.strip()) if isinstance(text, str) else None
    return Release(found["crid"], int(found["counter"] or 0)) if found else None


def releases_of(table: pd.DataFrame) -> pd.Series:
    """Each row's `Release`, or null."""
    releases = pd.Series(None, table.index, object)
    for name in RELEASE_COLUMNS:
        if name in table:
            texts = table[name].astype(object)
            named = texts.map({text: release_in(text) for text in texts.dropna().unique()})
            releases = releases.where(releases.notna(), named)
    return releases


def superseded(rows: pd.DataFrame, feature: list[str]) -> pd.Series:
    """Which rows are of an observation that another row has in a better release.

    `rows` has a unique index, the columns that name a feature, `release`, `cycle_id`, `pass_id` and `time`. The better
    release wins even if it has no height: the mission withdrew that height.
    """
    dated = rows.dropna(subset=["release", *feature])
    dated = dated.assign(rank=[release.rank for release in dated["release"]]).sort_values([*feature, "time"])
    best_of_pass = dated.groupby([*feature, "cycle_id", "pass_id"])["rank"].transform("max")

    # Many tables name no cycle and pass. Times move a little between releases, so they need only be close.
    since_last = dated.groupby(feature)["time"].diff()
    overflight = (~(since_last <= PASS_GAP)).cumsum()
    best_of_overflight = dated["rank"].groupby(overflight).transform("max")

    outranked = (dated["rank"] < best_of_pass) | (dated["rank"] < best_of_overflight)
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
    if len(collections := sorted({release.collection for release in kept})) > 1:
        message = (
            f"The rows are of versions {' and '.join(collections)}, whose flags and priors differ, so that one id may "
            "not be the same water in both. Keep to one version."
        )
        notices.append(Notice("mixed_collections", message, "grave"))
    return notices
