"""Figures as Markdown tables, to paste into docs/accuracy.md."""

from collections.abc import Iterable, Sequence


class WrongResult(Exception):
    """A run did not do the work that it was timed for."""


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Each row is printed as soon as it is measured."""
    print(f"\n### {title}\n\n| {' | '.join(headings)} |\n{'|---' * len(headings)}|", flush=True)
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def verdict(measured: float, target: float) -> str:
    return "met" if measured <= target else "missed"


def against_r(seconds: float, target: float, r: float) -> tuple[str, str, str]:
    """The measured time, the target and the verdict.

    >>> against_r(3.0, 1, r=2.0)
    ('1.50 R (3.00 s)', '1 R', 'missed')
    """
    return f"{seconds / r:.2f} R ({seconds:.2f} s)", f"{target:g} R", verdict(seconds / r, target)
