"""The commands that make products: `swotviz process` for each pass, and `swotviz average` for each cycle.

A *pass* is one overflight of the satellite, and a *cycle* is the 21 days after which its passes repeat. `process` sorts
its files into passes and makes a job of each. A pass that fails does not stop the others.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import closing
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
    from swot_pipeline.interface.workflows import Cluster, PassJob, PassReport, TaskOutcome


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
    from swot_pipeline.interface.scenes import check_priors, find_passes, refuse_one_time, refuse_priors, shared_out
    from swot_pipeline.interface.workflows import MAX_POINTS, Cluster, PassJob

    settings = chosen_settings(preset, config, set_)
    cluster = Cluster(workers, scheduler)
    priors = only_given(prior_options(sword, centreline, width, pld, hypsometry, geoid))
    if cluster != Cluster():
        # Workers have working directories of their own.
        pixc = [path.expanduser().absolute() for path in pixc]
        out = out.absolute()
        for name, value in priors.items():
            if isinstance(value, Path):
                priors[name] = value.absolute()

    options = extract_options(column, time)
    # Some of the named columns may be those of the hypsometry table.
    columns, _ = shared_out(options.get("columns"), hypsometry)
    # A prior may lie in a folder of pixel clouds, and must not be taken for one.
    prior_files = [value for value in priors.values() if isinstance(value, Path)]
    inputs = find_passes(pixc, prior_files, columns=columns)

    has_node_tables = any(found.node_pass is not None for found in inputs.passes)
    if has_node_tables:
        refuse_priors(priors | {"time": time})
    elif len(inputs.passes) > 1:
        refuse_one_time(time, len(inputs.passes))
        # A bad prior is refused once now, and not again by every pass.
        check_priors(**priors, columns=options.get("columns"))

    jobs = []
    for found in inputs.passes:
        folder = out / found.name
        jobs.append(PassJob(found, priors | options, settings, folder, format, max_points or MAX_POINTS))
    messages = _Messages()
    messages.errors(map(str, inputs.refused))
    _run_jobs(jobs, cluster, messages, force=force)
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
    from swot_pipeline.interface import workflows
    from swot_pipeline.interface.scenes import check_out, named_columns

    check_out(out, workflows.PRODUCT, inputs)
    averages = workflows.average(inputs, columns=named_columns(column or ()))
    announce(averages.notices)
    workflows.save_averages(averages, out, format)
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


def _run_jobs(jobs: "list[PassJob]", cluster: "Cluster", messages: _Messages, *, force: bool) -> None:
    """Process the passes that are not yet done, report each as it finishes, and end with the main results."""
    from swot_pipeline.interface.faults import check_writable, clear_abandoned
    from swot_pipeline.interface.workflows import is_done, process_pass, run_tasks
    from swotviz.cli.results import print_results

    waiting = []
    for job in jobs:
        # A run that was killed may have left half a folder.
        clear_abandoned(job.folder)
        if not force and is_done(job):
            typer.echo(f"{job.folder}: already done")
        else:
            waiting.append(job)
    if waiting:
        check_writable(waiting[0].folder.parent)

    main_results = []
    try:
        with stopping_workers(cluster.workers), closing(run_tasks(process_pass, waiting, cluster)) as outcomes:
            for outcome in with_progress(outcomes, len(waiting), "passes"):
                _report_pass(outcome, messages, name_pass=len(jobs) > 1)
                if outcome.value is not None:
                    pass_name = outcome.task.source.name
                    main_results.append((pass_name, outcome.value.results))
    finally:
        # A worker that was shut down could not tidy up after itself.
        for job in waiting:
            clear_abandoned(job.folder)
    print_results(main_results)
    if main_results:
        messages.repeat_grave()


def _report_pass(outcome: "TaskOutcome[PassJob, PassReport]", messages: _Messages, *, name_pass: bool) -> None:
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
