"""How our inner loops are compiled, with Numba."""

from collections.abc import Callable
from typing import Any

from numba import njit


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
