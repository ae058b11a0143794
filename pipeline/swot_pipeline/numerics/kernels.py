"""Makes inner loops fast: compiles them with Numba, and spreads them over the cores.

A kernel is such a compiled loop. It takes a `start` and a `stop`, and fills that part of an array made by its caller.

Kernels release Python's global lock, the GIL, and run on plain threads. Numba's own thread pool is avoided because its
default layer aborts the process when two threads use it at once, as two browser tabs would.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

import numpy as np
from numba import njit

_LEAST_WORK = 50_000
"""Items below which starting a thread costs more than it saves."""


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """A decorator that compiles a function on its first call. The options are those of `numba.njit`.

    The machine code is kept on disk for the next run: in `NUMBA_CACHE_DIR`, beside the source, or in the home folder.
    Where none of these can be written, as in many containers and clusters, each run compiles it again.
    """

    def compile_function(function: Callable[..., Any]) -> Any:
        # Without the interpreter's lock, one user's work does not hold up another's page.
        try:
            return njit(cache=True, nogil=True, **options)(function)
        except RuntimeError:
            # Numba found no folder to write in. A shared temporary one is no answer: others could put code there.
            return njit(cache=False, nogil=True, **options)(function)

    return compile_function


def in_parts(kernel: Callable[..., None], count: int, *arguments: object, bounds: np.ndarray | None = None) -> None:
    """Call `kernel(start, stop, *arguments)` on parts of `range(count)`, one for each core.

    Each part must write only to its own outputs. The result then does not depend on the number of cores.

    `bounds`, the `count + 1` cumulative sizes of the items, evens out the parts where items differ in size, as lakes
    do in their number of pixels.
    """
    work = count if bounds is None else int(bounds[-1])
    parts = min(core_count(), work // _LEAST_WORK)
    if parts < 2:
        kernel(0, count, *arguments)
        return
    cuts = np.arange(1, parts) * work // parts
    if bounds is not None:
        # From an amount of work to the item at which that much has been done.
        cuts = np.searchsorted(bounds, cuts)
    edges = [0, *cuts.tolist(), count]
    with ThreadPoolExecutor(parts) as pool:
        futures = [pool.submit(kernel, start, stop, *arguments) for start, stop in pairwise(edges)]
        for future in futures:
            # This raises whatever the kernel raised on its thread.
            future.result()


def core_count() -> int:
    """How many cores this process may use."""
    # On a cluster, a job is often allowed fewer than the machine has. Only some systems can tell.
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def nan_array(rows: int, count: int, dtype: type = np.float64) -> np.ndarray:
    """An array of NaN, shaped (rows, count)."""
    array: np.ndarray = np.empty((rows, count), dtype)

    def fill(start: int, stop: int) -> None:
        array[:, start:stop].fill(np.nan)

    # Touching fresh memory is slow enough to be worth sharing out.
    in_parts(fill, count)
    return array
