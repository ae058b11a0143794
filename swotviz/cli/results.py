"""The main results that `swotviz process` ends with: a table of reaches, one of lakes, and what their caveats mean."""

import shutil
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import typer

from swot_pipeline.interface.wording import (
    CAVEATS_UNKNOWN,
    LAKE_HEIGHT_SCOPE,
    Headline,
    LakeResult,
    MainResults,
    ReachResult,
    caveat_sentence,
    codes_in,
    distinct_caveats,
    footnotes,
)

Feature = TypeVar("Feature", ReachResult, LakeResult)

_MOST_ROWS = 12
"""In each table, over all passes. The files have the rest."""
_WIDEST = 100
"""Columns. Longer lines of prose are hard to read, however wide the terminal is."""
_GAP = "  "


@dataclass(frozen=True)
class _Row:
    """One reach or lake in one pass."""

    pass_name: str
    name: str
    values: tuple[Headline, ...]
    """The height comes first."""
    quality: str
    caveats: str | None
    """Their codes, as in the products. None if they are unknown."""

    @property
    def height(self) -> Headline:
        return self.values[0]


def print_results(passes: Sequence[tuple[str, MainResults]]) -> None:
    """Print a few reaches and lakes of these passes, each given by its name and its results."""
    name_passes = len(passes) > 1
    reaches = _reach_rows(passes)
    if reaches:
        _print_table("Reach", ("Height", "Slope", "Width"), reaches, name_passes=name_passes)
        observed = sum(results.observed_reaches for _, results in passes)
        _print_count_not_shown(observed - len(reaches), "reaches", name_passes)
    lakes = _lake_rows(passes)
    if lakes:
        _print_table("Lake", ("Height", "Area"), lakes, name_passes=name_passes)
        observed = sum(results.observed_lakes for _, results in passes)
        _print_count_not_shown(observed - len(lakes), "lakes", name_passes)

    _print_paragraphs(_notes(reaches, lakes))
    caveats = distinct_caveats(row.caveats for row in reaches + lakes)
    _print_paragraphs([caveat_sentence(caveat) for caveat in caveats])


def _reach_rows(passes: Sequence[tuple[str, MainResults]]) -> list[_Row]:
    reaches_by_pass = [(name, results.reaches) for name, results in passes]
    return [
        _Row(
            pass_name=pass_name,
            name=reach.reach_id,
            values=(reach.height, reach.slope, reach.width),
            quality=reach.quality,
            caveats=reach.caveats,
        )
        for pass_name, reach in _sample(reaches_by_pass)
    ]


def _lake_rows(passes: Sequence[tuple[str, MainResults]]) -> list[_Row]:
    lakes_by_pass = [(name, results.lakes) for name, results in passes]
    return [
        _Row(
            pass_name=pass_name,
            name=lake.name,
            values=(lake.height, lake.area),
            quality=lake.quality,
            caveats=lake.caveats,
        )
        for pass_name, lake in _sample(lakes_by_pass)
    ]


def _sample(passes: Sequence[tuple[str, Sequence[Feature]]]) -> list[tuple[str, Feature]]:
    """An equal share of the rows for each pass, so that the first pass does not fill the table."""
    observed = [(name, features) for name, features in passes if features]
    if not observed:
        return []
    # Workers finish in any order, and the table must not depend on that.
    observed.sort(key=lambda each: each[0])
    share = max(_MOST_ROWS // len(observed), 1)
    rows = []
    for name, features in observed:
        for feature in features[:share]:
            rows.append((name, feature))
    return rows[:_MOST_ROWS]


def _notes(reaches: list[_Row], lakes: list[_Row]) -> list[str]:
    """What the reader must know to understand the uncertainties in the tables."""
    rows = reaches + lakes
    values: list[Headline] = []
    for row in rows:
        values.extend(row.values)
    notes = footnotes(values)
    if any(not lake.height.missing for lake in lakes):
        notes.append(LAKE_HEIGHT_SCOPE)
    if any(row.caveats is None for row in rows):
        notes.append(CAVEATS_UNKNOWN)
    return notes


def _print_table(kind: str, quantities: Sequence[str], rows: Sequence[_Row], *, name_passes: bool) -> None:
    """Caveats and the names of passes are long, so they get lines of their own and the figures stay in columns."""
    headings = [kind]
    for quantity, value in zip(quantities, rows[0].values, strict=True):
        headings.append(f"{quantity} ({value.unit})")
    headings.append("Quality")

    widths = [len(heading) for heading in headings]
    for row in rows:
        for column, cell in enumerate(_cells(row)):
            widths[column] = max(widths[column], len(cell))

    typer.echo()
    typer.secho(_aligned(headings, widths), bold=True)
    current_pass = None
    for row in rows:
        if name_passes and row.pass_name != current_pass:
            typer.secho(f"In {row.pass_name}:", dim=True)
            current_pass = row.pass_name
        typer.echo(_aligned(_cells(row), widths))
        doubts = _doubts(row)
        if doubts:
            typer.secho(_wrapped(doubts, first_indent="  ! "), fg="yellow")


def _cells(row: _Row) -> list[str]:
    figures = [value.brief for value in row.values]
    return [row.name, *figures, row.quality]


def _aligned(cells: Sequence[str], widths: Sequence[int]) -> str:
    """The name and the quality are set left, and the figures between them right."""
    name, *figures, quality = cells
    set_right = [figure.rjust(width) for figure, width in zip(figures, widths[1:-1], strict=True)]
    return _GAP.join([name.ljust(widths[0]), *set_right, quality])


def _doubts(row: _Row) -> str:
    datum = "height above the ellipsoid" if row.height.above_ellipsoid else ""
    codes = "caveats unknown" if row.caveats is None else ", ".join(codes_in(row.caveats))
    return "; ".join(filter(None, (datum, codes)))


def _print_count_not_shown(count: int, features: str, several_passes: bool) -> None:
    if count > 0:
        scope = ", counted over all passes" if several_passes else ""
        typer.echo(f"Not shown: {count:,} more of the observed {features}{scope}. The files have them all.")


def _print_paragraphs(paragraphs: Sequence[str]) -> None:
    if paragraphs:
        typer.echo()
    for paragraph in paragraphs:
        typer.echo(_wrapped(paragraph))


def _wrapped(text: str, first_indent: str = "") -> str:
    width = min(shutil.get_terminal_size().columns, _WIDEST)
    return textwrap.fill(
        text,
        width,
        initial_indent=first_indent,
        subsequent_indent="    ",
        break_on_hyphens=False,
    )
