"""The record that `swotviz info` prints for a file, and the wording that its facts share."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from swot_pipeline.errors import Notice, listed
from swot_pipeline.schema.fields import time_text


@dataclass(frozen=True, eq=False)
class Description:
    """What a file is, what it holds, and what can be made of it."""

    kind: str
    """Such as "a pixel cloud"."""
    facts: Mapping[str, object]
    """By label. One that is None is not known."""
    use: str
    """The command or option to give it to."""
    notices: tuple[Notice, ...] = ()
    """What its reader says is absent or assumed."""


class OtherKind(Exception):
    """The file is not what this reader is for."""


def time_span(seconds: np.ndarray | pd.Series) -> str | None:
    """The first and last of some times, given in seconds since 2000. None if there are none.

    >>> time_span(np.array([60.0, np.nan, 0]))
    '2000-01-01T00:00:00Z to 2000-01-01T00:01:00Z'
    """
    times = pd.Series(seconds, dtype=float).dropna()
    if not len(times):
        return None
    ends = time_text(np.array([times.min(), times.max()]))
    # If both ends are in the same second, it is given once.
    return " to ".join(dict.fromkeys(ends))


def file_names(names: Iterable[str], most: int) -> str:
    """The first few names, each in full: a granule's differs from the next only near its end."""
    return listed(list(names), most, longest=255)


def pass_name(cycle: int | None, number: int | None) -> str | None:
    if cycle is None or number is None:
        return None
    return f"cycle {cycle}, pass {number}"
