"""How our inner loops are compiled, with Numba.

Spreads compiled kernels over the cores.

Kernels release the GIL and run on plain threads. Numba's own thread pool is avoided because its default layer aborts
the process when two threads use it at once, as two browser tabs would.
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


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_parts(kernel: Callable[..., None], count: int, *arguments: object, bounds: np.ndarray | None = None) -> None:
    """Call `kernel(start, stop, *arguments)` on parts of `range(count)`; each part writes to its own outputs.

    `bounds`, the `count + 1` cumulative sizes of the items, evens out the parts where items differ in size.
    """
    work = count if bounds is None else int(bounds[-1])
    parts = min(core_count(), work // _LEAST_WORK)
    if parts < 2:
        kernel(0, count, *arguments)
        return
    shares = np.arange(1, parts) * work // parts
    cuts = [0, *(shares if bounds is None else np.searchsorted(bounds, shares)).tolist(), count]
    with ThreadPoolExecutor(parts) as pool:
        list(pool.map(lambda part: kernel(*part, *arguments), pairwise(cuts)))


def nan_array(rows: int, count: int, dtype: type = np.float64) -> np.ndarray:
    """An array of NaN. Touching fresh memory is slow enough to be worth sharing out."""
    array: np.ndarray = np.empty((rows, count), dtype)
    in_parts(lambda start, stop: array[:, start:stop].fill(np.nan), count)
    return array
