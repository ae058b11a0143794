"""What the commands that run many tasks share: where to run them, and how to show progress."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import Annotated, TypeVar

from typer import Option

from swotviz.cli.ending import on_stop, unwind

T = TypeVar("T")

_PANEL = "Where to run (this process by default)"

Workers = Annotated[
    int | None, Option(help="Start a local Dask cluster of N processes.", metavar="N", min=1, rich_help_panel=_PANEL)
]
Scheduler = Annotated[
    str | None,
    Option(help="Use this Dask cluster. Its workers must see your files.", metavar="ADDRESS", rich_help_panel=_PANEL),
]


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
