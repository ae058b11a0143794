"""`swotviz process`.

`swotviz average`.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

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
    geoid_source,
    stopping_workers,
    with_progress,
)
from swotviz.cli.terminal import announce, complain

if TYPE_CHECKING:
    from swot_pipeline.interface.workflows import Cluster, PassJob, PassReport, TaskOutcome


def process(
    pixc: Annotated[list[Path], typer.Argument(help="Pixel clouds or river nodes: files, folders or quoted patterns.")],
    out: Annotated[Path, typer.Option(help="Gets a folder for each pass.", metavar="DIR")],
    format: Annotated[Literal["gpkg", "parquet", "csv", "official"], typer.Option(help="Of the products.")] = "gpkg",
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
    force: Annotated[bool, typer.Option("--force", help="Redo the passes that are already done.")] = False,
    max_points: Annotated[
        int | None,
        typer.Option(
            help="A pass with more is taken a few tiles at a time. 24 million by default.", metavar="N", min=1
        ),
    ] = None,
    column: Column = None,
    time: Time = None,
) -> None:
    """Turn pixel clouds into rivers and lakes, or river nodes into reaches."""
    from swot_pipeline.interface.scenes import check_priors, find_passes, refuse_one_time, refuse_priors, shared_out
    from swot_pipeline.interface.workflows import MAX_POINTS, Cluster, PassJob

    settings, cluster = chosen_settings(preset, config, set_), Cluster(workers, scheduler)
    given = {"sword": sword, "centreline": centreline, "width": width, "pld": pld, "hypsometry": hypsometry}
    priors: dict[str, Any] = {k: v for k, v in (given | {"geoid": geoid_source(geoid)}).items() if v is not None}
    if cluster != Cluster():
        # Workers have working directories of their own.
        pixc, out = [path.expanduser().absolute() for path in pixc], out.absolute()
        priors = {name: value.absolute() if isinstance(value, Path) else value for name, value in priors.items()}
    options = extract_options(column, time)
    columns, _ = shared_out(options.get("columns"), hypsometry)
    inputs = find_passes(pixc, [value for value in priors.values() if isinstance(value, Path)], columns=columns)
    if any(one.node_pass is not None for one in inputs.passes):
        refuse_priors(priors | {"time": time})
    elif len(inputs.passes) > 1:
        refuse_one_time(time, len(inputs.passes))
        check_priors(**priors, columns=options.get("columns"))
    jobs = [
        PassJob(one, priors | options, settings, out / one.name, format, max_points or MAX_POINTS)
        for one in inputs.passes
    ]
    voice = _Voice()
    voice.errors(map(str, inputs.refused))
    _run(jobs, cluster, voice, force=force)
    raise typer.Exit(int(voice.failed))


class _Voice:
    """Says each thing once, however many passes repeat it."""

    def __init__(self) -> None:
        self.failed = False
        self._said: set[str | Notice] = set()

    def errors(self, messages: Iterable[str]) -> None:
        for message in messages:
            self.failed = True
            if message not in self._said:
                complain(message)
            self._said.add(message)

    def notices(self, notices: Sequence[Notice]) -> None:
        announce(notice for notice in notices if notice not in self._said)
        self._said.update(notices)

    def repeat_grave(self) -> None:
        """The results push the notices off the screen, so the grave ones are named again after them."""
        codes = sorted({said.code for said in self._said if isinstance(said, Notice) and said.severity == "grave"})
        if codes:
            typer.echo(f"Before you use these numbers, read the grave notices above: {', '.join(codes)}.", err=True)


def _run(jobs: "list[PassJob]", cluster: "Cluster", voice: _Voice, *, force: bool) -> None:
    from swot_pipeline.interface.faults import check_writable, clear_abandoned
    from swot_pipeline.interface.workflows import is_done, process_pass, run_tasks
    from swotviz.cli.results import print_results

    waiting, main_results = [], []
    for job in jobs:
        clear_abandoned(job.folder)
        if not force and is_done(job):
            typer.echo(f"{job.folder}: already done")
        else:
            waiting.append(job)
    if waiting:
        check_writable(waiting[0].folder.parent)
    try:
        with stopping_workers(cluster.workers), closing(run_tasks(process_pass, waiting, cluster)) as results:
            for finished in with_progress(results, len(waiting), "passes"):
                _tell(finished, voice, named=len(jobs) > 1)
                if finished.value is not None:
                    main_results.append((finished.task.source.name, finished.value.results))
    finally:
        # A worker that was shut down could not tidy up after itself.
        for job in waiting:
            clear_abandoned(job.folder)
    print_results(main_results)
    if main_results:
        voice.repeat_grave()


def _tell(finished: "TaskOutcome[PassJob, PassReport]", voice: _Voice, *, named: bool) -> None:
    job, report = finished.task, finished.value
    if report is None:
        voice.errors([f"{job.source.name}: {finished.error}" if named else str(finished.error)])
        return
    voice.errors(report.left_out)
    voice.notices(report.notices)
    counts = f"{report.nodes} nodes, {report.reaches} reaches and {report.lakes} lakes observed"
    if job.source.node_pass is not None:
        counts = f"{report.nodes} nodes and {report.reaches} reaches observed"
    lacking = f", without {len(report.left_out)} of its granules" if report.left_out else ""
    typer.echo(f"{job.folder}: {counts}{lacking}")


def average(
    inputs: Annotated[
        list[Path], typer.Argument(help="Output folders, granules, folders of them, or Hydrocron replies.")
    ],
    out: Annotated[Path, typer.Option(help="Gets a file for each cycle and basin.", metavar="DIR")],
    format: Annotated[Literal["gpkg", "parquet", "csv", "official"], typer.Option(help="The files' format.")] = "gpkg",
    column: Column = None,
) -> None:
    """Average the passes of each cycle, reach by reach and lake by lake."""
    from swot_pipeline.interface import workflows as averaging
    from swot_pipeline.interface.scenes import check_out, named_columns
    from swot_pipeline.interface.wording import codes_in

    check_out(out, averaging.PRODUCT, inputs)
    averages = averaging.average(inputs, columns=named_columns(column or ()))
    announce(averages.notices)
    averaging.save_averages(averages, out, format)
    for kind, basins in (("reaches", averages.rivers), ("lakes", averages.lakes)):
        for basin in basins:
            observed, listed = basin.table["wse_avg"].count(), len(basin.table)
            typer.echo(f"{out}: cycle {basin.cycle}, basin {basin.basin}: {observed} of {listed} {kind} averaged")
            codes = Counter(code for cell in basin.table["caveats"] for code in codes_in(cell))
            if codes:
                typer.echo(f"  with caveats: {', '.join(f'{count} {code}' for code, count in codes.most_common())}")
