"""A story, and how numbers are put into one."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from swot_pipeline.units import KM2

GRADES = ("good", "suspect", "degraded", "bad")
UNKNOWN = "unknown"
"""How a flag is worded that could not be computed."""
CAVEAT_PREFIX = "Caveat "
"""How a story's line starts if it tells of a caveat, so that a page can make it stand out."""
_MOST_DIGITS = 9


@dataclass(frozen=True)
class Story:
    """Plain text, which may hold names from users' files: escape it for a page."""

    title: str
    lines: tuple[str, ...]

    def __str__(self) -> str:
        return "\n".join((self.title, *self.lines))


def amount(value: Any, unit: str, decimals: int, error: Any = None) -> str:
    """
    >>> amount(1234.56, "m", 1, 0.21), amount(float("nan"), "m", 1)
    ('1,234.6 ± 0.2 m', 'missing')
    """
    if pd.isna(value):
        return "missing"
    spread = "" if pd.isna(error) else f" {plus_or_minus(error, decimals)}"
    return f"{value:,.{decimals}f}{spread} {unit}"


def plus_or_minus(error: float, decimals: int) -> str:
    """An uncertainty. One too small for the decimals is not rounded to zero, which would call the value exact.

    >>> plus_or_minus(0.021, 2), plus_or_minus(0.001, 2)
    ('± 0.02', '± <0.01')
    """
    if round(error, decimals) == 0:
        return f"± <{10**-decimals:.{decimals}f}"
    return f"± {error:,.{decimals}f}"


def apart(value: float, limit: float, unit: str, decimals: int) -> tuple[str, str]:
    """A value and its limit, with enough digits to show which is the larger.

    >>> apart(500.04, 500, "m", 0)
    ('500.04 m', '500.00 m')
    """
    while value != limit and decimals < _MOST_DIGITS and amount(value, "", decimals) == amount(limit, "", decimals):
        decimals += 1
    return amount(value, unit, decimals), amount(limit, unit, decimals)


def areas_apart(area: float, limit: float) -> tuple[str, str]:
    """`apart`, for areas in m²."""
    return apart(area / KM2, limit / KM2, "km²", 3)


def listed(names: Iterable[str]) -> str:
    return ", ".join(names) or "none"


def named(identifier: object, name: object) -> str:
    return f"{identifier} · {name}" if isinstance(name, str) and name else str(identifier)
