"""The options that several commands share, and the functions that act on them.

Typer reads a command's options from the annotations of its function. An option that several commands take is declared
here once, as a type: a parameter `sword: Sword` gives its command `--sword`.
"""

import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from typer import Option

from swot_pipeline.interface.faults import SettingsError
from swotviz.cli.terminal import on_stop, unwind

if TYPE_CHECKING:
    from swot_pipeline.interface.settings import Settings

T = TypeVar("T")

# The headings under which `--help` groups the options.
_PRIORS = "Priors"
_SETTINGS = "Settings (later ones win)"
_CLUSTER = "Where to run (this process by default)"

# What is known of the rivers and lakes beforehand.
Sword = Annotated[Path | None, Option(help="The SWORD river database.", metavar="FILE", rich_help_panel=_PRIORS)]
Centreline = Annotated[
    Path | None,
    Option(help="A file of river lines, in place of SWORD.", metavar="FILE", rich_help_panel=_PRIORS),
]
Width = Annotated[
    float | None,
    Option(help="The width of the centreline's river, in metres.", metavar="M", rich_help_panel=_PRIORS),
]
Pld = Annotated[
    Path | None,
    Option(help="The Prior Lake Database, or lake polygons.", metavar="FILE", rich_help_panel=_PRIORS),
]
Hypsometry = Annotated[
    Path | None,
    Option(help="A table of lake_id, wse (m) and area (km²).", metavar="FILE", rich_help_panel=_PRIORS),
]
Geoid = Annotated[
    str | None,
    Option(help="Geoid height in metres, or a grid file.", metavar="M|FILE", rich_help_panel=_PRIORS),
]

# How to read a table, or an extract: a part of a pixel cloud that some other tool has saved.
Column = Annotated[
    list[str] | None,
    Option(help="Read a table's COLUMN as NAME, as in height=h_raw. May be repeated.", metavar="NAME=COLUMN"),
]
Time = Annotated[
    str | None,
    Option(help="The time of an extract that has none, as in 2024-06-01T12:50Z.", metavar="UTC"),
]

# The processors' settings.
Preset = Annotated[
    str | None,
    Option(help="atbd (the default), version-d or robust.", metavar="NAME", rich_help_panel=_SETTINGS),
]
Config = Annotated[Path | None, Option(help="A TOML settings file.", metavar="FILE", rich_help_panel=_SETTINGS)]
Set = Annotated[
    list[str] | None,
    Option("--set", help="One setting. May be repeated.", metavar="KEY=VALUE", rich_help_panel=_SETTINGS),
]

# Where to run many tasks.
Workers = Annotated[
    int | None,
    Option(help="Start a local Dask cluster of N processes.", metavar="N", min=1, rich_help_panel=_CLUSTER),
]
Scheduler = Annotated[
    str | None,
    Option(help="Use this Dask cluster. Its workers must see your files.", metavar="ADDRESS", rich_help_panel=_CLUSTER),
]


def chosen_settings(preset: str | None, config: Path | None, assignments: list[str] | None) -> "Settings":
    """The preset, changed by the `--config` file, and then by each `--set` in turn."""
    from swot_pipeline.interface.settings import Settings

    settings = Settings() if preset is None else Settings.preset(preset)
    if config is not None:
        settings = Settings.load(config, settings)
    for assignment in assignments or ():
        key, value = key_and_value(assignment, "--set")
        settings = settings.updated({key: value})
    return settings


def key_and_value(assignment: str, option: str) -> tuple[str, str]:
    """Split KEY=VALUE. The name of the `option` is for the error message."""
    key, equals, value = assignment.partition("=")
    if not equals:
        raise SettingsError(f"{option} {assignment!r} has no value. Write it as KEY=VALUE.")
    return key, value


def set_options(assignments: list[str] | None) -> dict[str, str]:
    """The text of each `--set`, by its key."""
    return dict(key_and_value(assignment, "--set") for assignment in assignments or ())


def prior_options(
    sword: Path | None,
    centreline: Path | None,
    width: float | None,
    pld: Path | None,
    hypsometry: Path | None,
    geoid: str | None,
) -> dict[str, Any]:
    """The priors as arguments of `open_scene`. Those left out are None."""
    return {
        "sword": sword,
        "centreline": centreline,
        "width": width,
        "pld": pld,
        "hypsometry": hypsometry,
        "geoid": _geoid_source(geoid),
    }


def only_given(options: Mapping[str, T | None]) -> dict[str, T]:
    """The options, without those that were left out."""
    return {name: value for name, value in options.items() if value is not None}


def extract_options(column: list[str] | None, time: str | None = None) -> dict[str, Any]:
    """`--column` and `--time` as arguments of `open_scene`, without those left out."""
    from swot_pipeline.interface.scenes import given_time, named_columns

    options: dict[str, Any] = {}
    if column:
        options["columns"] = named_columns(column)
    if time is not None:
        # Only to refuse a bad time before any file is read.
        given_time(time)
        options["time"] = time
    return options


def _geoid_source(text: str | None) -> float | Path | None:
    """A number is a height in metres, and anything else names a grid file."""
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
