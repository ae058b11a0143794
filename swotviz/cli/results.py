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
    pass_name: str
    name: str
    values: tuple[Headline, ...]
    """The height comes first."""
    quality: str
    caveats: str | None


def print_results(passes: Sequence[tuple[str, MainResults]]) -> None:
    """Print a few reaches and lakes of these passes, each given by its name and its results."""
    reaches = [
        _Row(name, reach.reach_id, (reach.height, reach.slope, reach.width), reach.quality, reach.caveats)
        for name, reach in _sample([(name, results.reaches) for name, results in passes])
    ]
    lakes = [
        _Row(name, lake.name, (lake.height, lake.area), lake.quality, lake.caveats)
        for name, lake in _sample([(name, results.lakes) for name, results in passes])
    ]
    several = len(passes) > 1
    if reaches:
        _print_table("Reach", ("Height", "Slope", "Width"), reaches, name_passes=several)
        _print_rest(sum(results.observed_reaches for _, results in passes) - len(reaches), "reaches", several)
    if lakes:
        _print_table("Lake", ("Height", "Area"), lakes, name_passes=several)
        _print_rest(sum(results.observed_lakes for _, results in passes) - len(lakes), "lakes", several)

    shown = reaches + lakes
    notes = footnotes(value for row in shown for value in row.values)
    if any(not row.values[0].missing for row in lakes):
        notes.append(LAKE_HEIGHT_SCOPE)
    if any(row.caveats is None for row in shown):
        notes.append(CAVEATS_UNKNOWN)
    _print_paragraphs(notes)
    _print_paragraphs([caveat_sentence(caveat) for caveat in distinct_caveats(row.caveats for row in shown)])


def _sample(passes: Sequence[tuple[str, Sequence[Feature]]]) -> list[tuple[str, Feature]]:
    """An equal share of the rows for each pass, so that the first pass does not fill the table."""
    observed = [(name, features) for name, features in sorted(passes, key=lambda each: each[0]) if features]
    share = max(_MOST_ROWS // max(len(observed), 1), 1)
    rows = [(name, feature) for name, features in observed for feature in features[:share]]
    return rows[:_MOST_ROWS]


def _print_table(kind: str, quantities: Sequence[str], rows: Sequence[_Row], *, name_passes: bool) -> None:
    """Caveats and the names of passes are long, so they get lines of their own and the figures stay in columns."""
    units = [f"{quantity} ({value.unit})" for quantity, value in zip(quantities, rows[0].values, strict=True)]
    headings = [kind, *units, "Quality"]
    cells = [[row.name, *(value.brief for value in row.values), row.quality] for row in rows]
    widths = [max(map(len, column)) for column in zip(headings, *cells, strict=True)]

    typer.echo()
    typer.secho(_aligned(headings, widths), bold=True)
    current_pass = None
    for row, texts in zip(rows, cells, strict=True):
        if name_passes and row.pass_name != current_pass:
            typer.secho(f"In {row.pass_name}:", dim=True)
            current_pass = row.pass_name
        typer.echo(_aligned(texts, widths))
        if doubts := _doubts(row):
            typer.secho(_wrapped(doubts, first_indent="  ! "), fg="yellow")


def _aligned(cells: Sequence[str], widths: Sequence[int]) -> str:
    """The name and the quality are set left, and the figures between them right."""
    name, *figures, quality = cells
    set_right = [figure.rjust(width) for figure, width in zip(figures, widths[1:-1], strict=True)]
    return _GAP.join([name.ljust(widths[0]), *set_right, quality])


def _doubts(row: _Row) -> str:
    datum = "height above the ellipsoid" if row.values[0].above_ellipsoid else ""
    codes = "caveats unknown" if row.caveats is None else ", ".join(codes_in(row.caveats))
    return "; ".join(filter(None, (datum, codes)))


def _print_rest(count: int, features: str, several_passes: bool) -> None:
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
    return textwrap.fill(text, width, initial_indent=first_indent, subsequent_indent="    ", break_on_hyphens=False)
