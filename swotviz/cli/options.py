"""The options that several commands share.

What the commands that run many tasks share: where to run them, and how to show progress.
"""

import sys
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from typer import Option

from swot_pipeline.interface.faults import SettingsError
from swotviz.cli.terminal import on_stop, unwind

if TYPE_CHECKING:
    from swot_pipeline.interface.settings import Settings

_PRIORS, _SETTINGS = "Priors", "Settings (later ones win)"
Sword = Annotated[Path | None, Option(help="The SWORD river database.", metavar="FILE", rich_help_panel=_PRIORS)]
Centreline = Annotated[
    Path | None, Option(help="A file of river lines, in place of SWORD.", metavar="FILE", rich_help_panel=_PRIORS)
]
Width = Annotated[
    float | None, Option(help="The width of the centreline's river, in metres.", metavar="M", rich_help_panel=_PRIORS)
]
Pld = Annotated[
    Path | None, Option(help="The Prior Lake Database, or lake polygons.", metavar="FILE", rich_help_panel=_PRIORS)
]
Hypsometry = Annotated[
    Path | None, Option(help="A table of lake_id, wse (m) and area (km²).", metavar="FILE", rich_help_panel=_PRIORS)
]
Geoid = Annotated[
    str | None, Option(help="Geoid height in metres, or a grid file.", metavar="M|FILE", rich_help_panel=_PRIORS)
]
Column = Annotated[
    list[str] | None,
    Option(help="Read a table's COLUMN as NAME, as in height=h_raw. May be repeated.", metavar="NAME=COLUMN"),
]
Time = Annotated[
    str | None, Option(help="The time of an extract that has none, as in 2024-06-01T12:50Z.", metavar="UTC")
]
Preset = Annotated[
    str | None, Option(help="atbd (the default), version-d or robust.", metavar="NAME", rich_help_panel=_SETTINGS)
]
Config = Annotated[Path | None, Option(help="A TOML settings file.", metavar="FILE", rich_help_panel=_SETTINGS)]
Set = Annotated[
    list[str] | None,
    Option("--set", help="One setting. May be repeated.", metavar="KEY=VALUE", rich_help_panel=_SETTINGS),
]
T = TypeVar("T")
_PANEL = "Where to run (this process by default)"
Workers = Annotated[
    int | None, Option(help="Start a local Dask cluster of N processes.", metavar="N", min=1, rich_help_panel=_PANEL)
]
Scheduler = Annotated[
    str | None,
    Option(help="Use this Dask cluster. Its workers must see your files.", metavar="ADDRESS", rich_help_panel=_PANEL),
]


def chosen_settings(preset: str | None, config: Path | None, assignments: list[str] | None) -> "Settings":
    from swot_pipeline.interface.settings import Settings

    settings = Settings() if preset is None else Settings.preset(preset)
    if config is not None:
        settings = Settings.load(config, settings)
    for assignment in assignments or ():
        settings = settings.updated(dict([key_and_value(assignment, "--set")]))
    return settings


def key_and_value(assignment: str, option: str) -> tuple[str, str]:
    key, equals, value = assignment.partition("=")
    if not equals:
        raise SettingsError(f"{option} {assignment!r} has no value. Write it as KEY=VALUE.")
    return key, value


def extract_options(column: list[str] | None, time: str | None = None) -> dict[str, Any]:
    """`--column` and `--time` as arguments of `open_scene`, without those left out."""
    from swot_pipeline.interface.scenes import given_time, named_columns

    options: dict[str, Any] = {"columns": named_columns(column)} if column else {}
    if time is not None:
        given_time(time)
        options["time"] = time
    return options


def geoid_source(text: str | None) -> float | Path | None:
    if text is None:
        return None
    try:
        return float(text)
    except ValueError:
        return Path(text)


def stopping_workers(workers: int | None) -> AbstractContextManager[None]:
    """Within this, Ctrl-C shuts a local cluster down before it ends the command."""
    return nullcontext() if workers is None else on_stop(unwind)


def with_progress(finished: Iterable[T], total: int, noun: str) -> Iterator[T]:
    """Show a bar on a terminal. It is put away while the caller has an item, so that the caller can print."""
    if not total or not sys.stderr.isatty():
        yield from finished
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    columns = (BarColumn(), MofNCompleteColumn(), noun, TimeElapsedColumn())
    console = Console(stderr=True, soft_wrap=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as progress:
        bar = progress.add_task(noun, total=total)
        for item in finished:
            progress.advance(bar)
            progress.stop()
            yield item
            progress.start()
