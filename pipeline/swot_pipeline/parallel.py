"""Runs independent tasks, such as the passes of a batch, in this process or on a Dask cluster.

A Dask cluster is a scheduler, which hands tasks out, and worker processes, which run them. We either start one on this
machine or join one that the user already runs.
"""

import logging
import signal
import sys
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from swot_pipeline.errors import SwotError, error_message, one_line

T = TypeVar("T")
R = TypeVar("R")

_PATIENCE = 5
"""Seconds to wait for a scheduler to answer."""
_WORKER_PATIENCE = 60
"""Seconds to wait for its first worker, which a batch system may be slow to start."""


@dataclass(frozen=True)
class Cluster:
    """A new local cluster of `workers` processes, or the one at `scheduler`. With neither, this process."""

    workers: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and self.scheduler is not None:
            raise SwotError("Both --workers and --scheduler were given. Give one or the other.")


@dataclass(frozen=True, eq=False)
class TaskOutcome(Generic[T, R]):
    """What became of one task: its value, or its error."""

    task: T
    value: R | None = None
    error: str | None = None
    """One line, if the task failed."""


def run_tasks(
    function: Callable[[T], R], tasks: Sequence[T], cluster: Cluster
) -> Generator[TaskOutcome[T, R], None, None]:
    """Call `function` on each task, and yield the outcomes as they finish. One task's failure stops no other.

    On a cluster, the function, the tasks and their values must all pickle, and a lost worker's task is run again.

    >>> [outcome.value for outcome in run_tasks(abs, [-1, 2], Cluster())]
    [1, 2]
    """
    in_this_process = cluster == Cluster()
    if in_this_process or not tasks:
        for task in tasks:
            value, error = _attempt(function, task)
            yield TaskOutcome(task=task, value=value, error=error)
        return
    # Dask is slow to import, and most runs never need it.
    from distributed import KilledWorker, as_completed

    with ExitStack() as stack:
        if cluster.workers is not None:
            client = _start_local_cluster(min(cluster.workers, len(tasks)), stack)
        else:
            client = _join_cluster(cluster.scheduler, stack)
        task_of = {}
        for task in tasks:
            # Tasks write files, so Dask must not answer one with the remembered value of another that looks the same.
            future = client.submit(_attempt, function, task, pure=False)
            task_of[future] = task
        for future in as_completed(task_of, loop=client.loop):
            # Dropping the future lets the cluster free its value.
            task = task_of.pop(future)
            value = None
            try:
                value, error = future.result()
            except KilledWorker:
                error = "Every worker that tried it died, probably for want of memory."
            except Exception as fault:
                error = f"The cluster could not run it ({one_line(fault)})."
            yield TaskOutcome(task=task, value=value, error=error)


def _attempt(function: Callable[[T], R], task: T) -> tuple[R | None, str | None]:
    """The value and no error, or no value and the error. The task is left out, so that no worker sends it back."""
    try:
        return function(task), None
    except Exception as fault:
        return None, error_message(fault)


def _start_local_cluster(workers: int, stack: ExitStack) -> Any:
    """The Dask client of a new cluster on this machine. Both stop when `stack` is closed."""
    from distributed import Client, LocalCluster

    with _blocking_ctrl_c():
        local = stack.enter_context(
            LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                # Dask cannot spill a task's own arrays, so a limit would only kill work that the machine has room for.
                memory_limit=0,
                # Whoever can reach a scheduler can run code on it, so nothing listens beyond this machine.
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                silence_logs=logging.CRITICAL,
            )
        )
    return stack.enter_context(Client(local, set_as_default=False))


def _join_cluster(scheduler: str | None, stack: ExitStack) -> Any:
    """A Dask client of the user's own cluster, once that has a worker."""
    from distributed import Client

    try:
        client = stack.enter_context(Client(scheduler, timeout=_PATIENCE, set_as_default=False))
    except (OSError, ValueError):
        raise SwotError(
            f"No Dask scheduler answers at {scheduler}. Check that it runs, and give it as tcp://HOST:PORT."
        ) from None
    try:
        client.wait_for_workers(1, timeout=_WORKER_PATIENCE)
    except TimeoutError:
        raise SwotError(f"The scheduler at {scheduler} has no worker. Start one with dask worker.") from None
    return client


@contextmanager
def _blocking_ctrl_c() -> Iterator[None]:
    """Make the processes that start within this block ignore Ctrl-C for good.

    A terminal sends the signal to all of them, and each would print a traceback. This process stops them instead.
    """
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    # Starting the tracker unblocks the signal, so it must not start within.
    resource_tracker.ensure_running()
    earlier_mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, earlier_mask)
