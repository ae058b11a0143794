"""The commands that make products: `swotviz process` for each pass, and `swotviz average` for each cycle.

A *pass* is one overflight of the satellite, and a *cycle* is the 21 days after which its passes repeat. `process` sorts
its files into passes and makes a job of each. A pass that fails does not stop the others.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from swot_pipeline.interface.faults import Notice
from swotviz.cli.options import (
    Centreline,
    Column,
    Config,
    Geoid,
    Hypsometry,
    Pld,
    Preset,
    Scheduler,
    Set,
    Sword,
    Time,
    Width,
    Workers,
    chosen_settings,
    extract_options,
    only_given,
    prior_options,
    stopping_workers,
    with_progress,
)
from swotviz.cli.terminal import announce, complain

if TYPE_CHECKING:
    from swot_pipeline.interface.workflows import PassOutcome


def process(
    pixc: Annotated[
        list[Path],
        typer.Argument(help="Pixel clouds or river nodes: files, folders or quoted patterns."),
    ],
    out: Annotated[
        Path,
        typer.Option(help="The folder to write in, a subfolder for each pass.", metavar="DIR"),
    ],
    format: Annotated[
        Literal["gpkg", "parquet", "csv", "official"],
        typer.Option(help="The files' format."),
    ] = "gpkg",
    sword: Sword = None,
    centreline: Centreline = None,
    width: Width = None,
    pld: Pld = None,
    hypsometry: Hypsometry = None,
    geoid: Geoid = None,
    preset: Preset = None,
    config: Config = None,
    set_: Set = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    force: Annotated[
        bool,
        typer.Option("--force", help="Redo the passes that are already done."),
    ] = False,
    max_points: Annotated[
        int | None,
        typer.Option(
            help="A pass with more pixels is taken a few tiles at a time. 24 million by default.", metavar="N", min=1
        ),
    ] = None,
    column: Column = None,
    time: Time = None,
) -> None:
    """Turn pixel clouds into rivers and lakes, or river nodes into reaches."""
    from swot_pipeline.interface.workflows import Cluster, plan_batch, process_batch
    from swotviz.cli.results import print_results

    settings = chosen_settings(preset, config, set_)
    cluster = Cluster(workers, scheduler)
    priors = only_given(prior_options(sword, centreline, width, pld, hypsometry, geoid))
    batch = plan_batch(
        pixc,
        out,
        priors=priors,
        options=extract_options(column, time),
        settings=settings,
        cluster=cluster,
        format=format,
        max_points=max_points,
    )
    messages = _Messages()
    messages.errors(map(str, batch.refused))

    main_results = process_batch(
        batch,
        force=force,
        while_running=stopping_workers(workers),
        follow=partial(with_progress, noun="passes"),
        on_skipped=_report_skipped,
        on_finished=partial(_report_pass, messages=messages, name_pass=len(batch.jobs) > 1),
    )
    print_results(main_results)
    if main_results:
        messages.repeat_grave()
    raise typer.Exit(1 if messages.failed else 0)


def average(
    inputs: Annotated[
        list[Path], typer.Argument(help="Output folders, granules, folders of them, or Hydrocron replies.")
    ],
    out: Annotated[
        Path,
        typer.Option(help="The folder to write in, a file for each cycle and basin.", metavar="DIR"),
    ],
    format: Annotated[
        Literal["gpkg", "parquet", "csv", "official"],
        typer.Option(help="The files' format."),
    ] = "gpkg",
    column: Column = None,
) -> None:
    """Average the passes of each cycle, reach by reach and lake by lake."""
    from swot_pipeline.interface.workflows import average_files

    averages = average_files(inputs, out, format, column_options=column or (), announce=announce)
    for kind, basins in (("reaches", averages.rivers), ("lakes", averages.lakes)):
        for basin in basins:
            observed = basin.table["wse_avg"].count()
            listed = len(basin.table)
            typer.echo(f"{out}: cycle {basin.cycle}, basin {basin.basin}: {observed} of {listed} {kind} averaged")
            _print_caveat_counts(basin.table["caveats"])


class _Messages:
    """Prints each error and notice once, however many passes repeat it."""

    def __init__(self) -> None:
        self.failed = False
        self._printed_errors: set[str] = set()
        self._printed_notices: set[Notice] = set()

    def errors(self, messages: Iterable[str]) -> None:
        for message in messages:
            self.failed = True
            if message not in self._printed_errors:
                complain(message)
                self._printed_errors.add(message)

    def notices(self, notices: Sequence[Notice]) -> None:
        new = [notice for notice in notices if notice not in self._printed_notices]
        announce(new)
        self._printed_notices.update(new)

    def repeat_grave(self) -> None:
        """The results push the notices off the screen, so the grave ones are named again after them."""
        codes = {notice.code for notice in self._printed_notices if notice.severity == "grave"}
        if codes:
            listed = ", ".join(sorted(codes))
            typer.echo(f"Before you use these numbers, read the grave notices above: {listed}.", err=True)


def _report_skipped(folder: Path) -> None:
    typer.echo(f"{folder}: already done")


def _report_pass(outcome: "PassOutcome", messages: _Messages, *, name_pass: bool) -> None:
    job = outcome.task
    report = outcome.value
    if report is None:
        prefix = f"{job.source.name}: " if name_pass else ""
        messages.errors([f"{prefix}{outcome.error}"])
        return
    messages.errors(report.left_out)
    messages.notices(report.notices)
    if job.source.node_pass is None:
        summary = f"{report.nodes} nodes, {report.reaches} reaches and {report.lakes} lakes observed"
    else:
        summary = f"{report.nodes} nodes and {report.reaches} reaches observed"
    if report.left_out:
        summary += f", without {len(report.left_out)} of its granules"
    typer.echo(f"{job.folder}: {summary}")


def _print_caveat_counts(cells: Iterable[str]) -> None:
    """Say how many features have each caveat. `cells` is a table's `caveats` column."""
    from swot_pipeline.interface.wording import codes_in

    counts: Counter[str] = Counter()
    for cell in cells:
        counts.update(codes_in(cell))
    if counts:
        parts = [f"{count} {code}" for code, count in counts.most_common()]
        typer.echo(f"  with caveats: {', '.join(parts)}")
