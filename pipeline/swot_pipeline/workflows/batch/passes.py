"""The work of `swotviz process`: sort files into passes, make a job of each, and run those that are not yet done."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from swot_pipeline.errors import SwotError
from swot_pipeline.explain.headlines import MainResults
from swot_pipeline.io.output.staging import check_writable, clear_abandoned
from swot_pipeline.io.passes import find_passes
from swot_pipeline.node_scene import refuse_priors
from swot_pipeline.parallel import Cluster, TaskOutcome, run_tasks
from swot_pipeline.saving.folder import Format
from swot_pipeline.scene import check_priors, refuse_one_time, shared_out
from swot_pipeline.settings import Settings
from swot_pipeline.workflows.batch.jobs import PassJob, PassReport, is_done, process_pass
from swot_pipeline.workflows.batch.windows import MAX_POINTS

PassOutcome = TaskOutcome[PassJob, PassReport]
"""A job, with its report or the error that stopped it."""


@dataclass(frozen=True)
class Batch:
    """A job for each pass, and where they are to run."""

    jobs: tuple[PassJob, ...]
    cluster: Cluster
    refused: tuple[SwotError, ...]
    """Why some of the files are in no job."""


def plan_batch(
    pixc: Sequence[Path],
    out: Path,
    *,
    priors: Mapping[str, Any],
    options: Mapping[str, Any],
    settings: Settings,
    cluster: Cluster,
    format: Format,
    max_points: int | None,
) -> Batch:
    """Make a job of each pass in these files, folders and patterns. Each is to fill a folder of its own in `out`.

    `priors` and `options` are keyword arguments of `open_scene`, without those left out: the options are `columns` and
    `time`, and the priors are the rest.
    """
    hypsometry = priors.get("hypsometry")
    priors = dict(priors)
    if cluster != Cluster():
        # Workers have working directories of their own.
        pixc = [path.expanduser().absolute() for path in pixc]
        out = out.absolute()
        for name, value in priors.items():
            if isinstance(value, Path):
                priors[name] = value.absolute()

    # Some of the named columns may be those of the hypsometry table.
    columns, _ = shared_out(options.get("columns"), hypsometry)
    # A prior may lie in a folder of pixel clouds, and must not be taken for one.
    prior_files = [value for value in priors.values() if isinstance(value, Path)]
    inputs = find_passes(pixc, prior_files, columns=columns)

    time = options.get("time")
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
        jobs.append(PassJob(found, {**priors, **options}, settings, folder, format, max_points or MAX_POINTS))
    return Batch(jobs=tuple(jobs), cluster=cluster, refused=inputs.refused)


def process_batch(
    batch: Batch,
    *,
    force: bool,
    while_running: AbstractContextManager[None],
    follow: Callable[[Iterable[PassOutcome], int], Iterable[PassOutcome]],
    on_skipped: Callable[[Path], None],
    on_finished: Callable[[PassOutcome], None],
) -> list[tuple[str, MainResults]]:
    """Process the passes that are not yet done, or with `force` all. Give the name and main results of each.

    A pass that fails does not stop the others. `while_running` is entered for as long as there may be workers, and
    `follow` wraps the outcomes to show progress. `on_skipped` is given the folder of each pass that was already done.
    """
    waiting = []
    for job in batch.jobs:
        # A run that was killed may have left half a folder.
        clear_abandoned(job.folder)
        if not force and is_done(job):
            on_skipped(job.folder)
        else:
            waiting.append(job)
    if waiting:
        check_writable(waiting[0].folder.parent)

    main_results = []
    try:
        with while_running, closing(run_tasks(process_pass, waiting, batch.cluster)) as outcomes:
            for outcome in follow(outcomes, len(waiting)):
                on_finished(outcome)
                if outcome.value is not None:
                    pass_name = outcome.task.source.name
                    main_results.append((pass_name, outcome.value.results))
    finally:
        # A worker that was shut down could not tidy up after itself.
        for job in waiting:
            clear_abandoned(job.folder)
    return main_results
