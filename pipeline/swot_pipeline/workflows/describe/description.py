"""What a file is, what it holds, and what can be made of it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from swot_pipeline.errors import Notice, listed
from swot_pipeline.schema.fields import time_text


@dataclass(frozen=True, eq=False)
class Description:
    kind: str
    facts: Mapping[str, object]
    """By label. One that is None is not known."""
    use: str
    notices: tuple[Notice, ...] = ()
    """What its reader says is absent or assumed."""


class OtherKind(Exception):
    """The file is not what this reader is for."""


def time_span(seconds: np.ndarray | pd.Series) -> str | None:
    """
    >>> time_span(np.array([60.0, np.nan, 0]))
    '2000-01-01T00:00:00Z to 2000-01-01T00:01:00Z'
    """
    times = pd.Series(seconds, dtype=float).dropna()
    return " to ".join(dict.fromkeys(time_text(np.array([times.min(), times.max()])))) if len(times) else None


def file_names(names: Iterable[str], most: int) -> str:
    return listed(list(names), most, longest=255)


def pass_name(cycle: int | None, number: int | None) -> str | None:
    return None if cycle is None or number is None else f"cycle {cycle}, pass {number}"
