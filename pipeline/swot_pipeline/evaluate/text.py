"""Figures as the cells of a printed table."""

import math

NONE = "–"


def figure(value: float) -> str:
    """Three significant digits, with no exponent.

    >>> [figure(value) for value in (0.04567, 12.34, 1234.5, math.inf, math.nan)]
    ['0.0457', '12.3', '1234', '∞', '–']
    """
    if not math.isfinite(value):
        return NONE if math.isnan(value) else "∞"
    decimals = 2 - math.floor(math.log10(abs(value))) if value else 0
    return f"{value:.{min(max(decimals, 0), 4)}f}"


def percent(share: float) -> str:
    return NONE if math.isnan(share) else f"{100 * share:.1f} %"


def with_interval(value: float, low: float, high: float) -> str:
    return figure(value) if math.isnan(low) else f"{figure(value)} ({figure(low)}–{figure(high)})"
