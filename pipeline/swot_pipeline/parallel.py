"""Runs independent tasks in this process or on a Dask cluster, and yields each as it finishes."""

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
    task: T
    value: R | None = None
    error: str | None = None
    """One line, if the task failed."""


def run_tasks(
    function: Callable[[T], R], tasks: Sequence[T], cluster: Cluster
) -> Generator[TaskOutcome[T, R], None, None]:
    """One task's failure stops no other. On a cluster, all must pickle, and a lost worker's task is run again."""
    if cluster == Cluster() or not tasks:
        for task in tasks:
            yield TaskOutcome(task, *_attempt(function, task))
        return
    from distributed import KilledWorker, as_completed

    with ExitStack() as stack:
        client = _connect(cluster, len(tasks), stack)
        futures = {client.submit(_attempt, function, task, pure=False): task for task in tasks}
        for future in as_completed(futures, loop=client.loop):
            task = futures.pop(future)
            try:
                value, error = future.result()
            except KilledWorker:
                value, error = None, "Every worker that tried it died, probably for want of memory."
            except Exception as fault:
                value, error = None, f"The cluster could not run it ({one_line(fault)})."
            yield TaskOutcome(task, value, error)


def _attempt(function: Callable[[T], R], task: T) -> tuple[R | None, str | None]:
    try:
        return function(task), None
    except Exception as fault:
        return None, error_message(fault)


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Processes started within inherit this. A terminal signals them all, and each would print a traceback."""
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    # Starting it unblocks the signal, so it must not start within.
    resource_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _connect(cluster: Cluster, tasks: int, stack: ExitStack) -> Any:
    from distributed import Client, LocalCluster

    if cluster.workers is not None:
        # Dask cannot spill a task's own arrays, so a memory limit would only kill work that the machine has room for.
        with _deaf_to_ctrl_c():
            local = stack.enter_context(
                LocalCluster(
                    n_workers=min(cluster.workers, tasks),
                    threads_per_worker=1,
                    memory_limit=0,
                    host="127.0.0.1",
                    dashboard_address=None,
                    scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                    silence_logs=logging.CRITICAL,
                )
            )
        return stack.enter_context(Client(local, set_as_default=False))
    try:
        client = stack.enter_context(Client(cluster.scheduler, timeout=_PATIENCE, set_as_default=False))
    except (OSError, ValueError):
        raise SwotError(
            f"No Dask scheduler answers at {cluster.scheduler}. Check that it runs, and give it as tcp://HOST:PORT."
        ) from None
    try:
        client.wait_for_workers(1, timeout=_WORKER_PATIENCE)
    except TimeoutError:
        raise SwotError(f"The scheduler at {cluster.scheduler} has no worker. Start one with dask worker.") from None
    return client
