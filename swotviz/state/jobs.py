"""Slow work, done on another thread so that the page stays responsive.

One *event loop* answers every browser tab, so a slow callback would freeze them all. A `Worker` runs the job on its own
thread, and hands the result back to the event loop, where widgets may be changed. A newer job *supersedes* an older
one: while a slider is dragged, only its latest value is worth finishing.
"""

import asyncio
import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import panel as pn
from panel.io.state import set_curdoc

from swot_pipeline.interface.faults import SwotError, error_message
from swotviz._panel_compat import mend_panel
from swotviz.state.scratch import with_known_names

# Every view imports this module, whoever serves it.
mend_panel()

T = TypeVar("T")
Post = Callable[[Callable[[], None]], Any]
"""Has a function called on the event loop, from any thread."""


class Superseded(Exception):
    """Abandons a job that nobody is waiting for any more."""


class JobHandle:
    """What a running job uses to report progress, and to learn that it is no longer wanted."""

    def __init__(self, post: Post) -> None:
        self.wanted = True
        self._post = post

    def check(self) -> None:
        """Raise `Superseded` if the job is no longer wanted. A thread cannot be killed, so a job calls this often."""
        if not self.wanted:
            raise Superseded

    def report(self, receiver: Callable[[T], None], value: T) -> None:
        """Hand a value over on the event loop, unless the job is superseded by then."""

        def deliver() -> None:
            if self.wanted:
                receiver(value)

        self._post(deliver)


class Worker:
    """Runs one job at a time. Unless `background` says yes and there is an event loop, `submit` waits for it."""

    def __init__(self, background: Callable[[], bool]) -> None:
        self._background = background
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="swotviz")
        self._latest: JobHandle | None = None

    def submit(
        self,
        job: Callable[[JobHandle], T],
        done: Callable[[T], None],
        failed: Callable[[str], None],
    ) -> None:
        """Start `job` in place of any under way. `done` gets its result, or `failed` a sentence on what went wrong."""
        self.cancel()
        post = _poster_to_event_loop() if self._background() else None
        if post is None:
            self._latest = JobHandle(_call_now)
            _run_job(job, self._latest, done, failed)
        else:
            self._latest = JobHandle(post)
            self._thread.submit(_run_job, job, self._latest, done, failed)

    def cancel(self) -> None:
        """Drop the result of the job under way, which stops at its next `check`."""
        if self._latest:
            self._latest.wanted = False


def fault_message(error: Exception) -> str:
    """One line for the page. What is not the user's to mend is also logged, with its traceback."""
    if not isinstance(error, SwotError):
        logger = logging.getLogger("swotviz")
        logger.error("A job of the dashboard failed", exc_info=error)
    return with_known_names(error_message(error))


def _run_job(
    job: Callable[[JobHandle], T],
    handle: JobHandle,
    done: Callable[[T], None],
    failed: Callable[[str], None],
) -> None:
    try:
        # It may have been superseded while it waited for the thread.
        handle.check()
        result = job(handle)
    except Superseded:
        pass
    except Exception as error:
        handle.report(failed, fault_message(error))
    else:
        handle.report(done, result)


def _call_now(call: Callable[[], None]) -> None:
    call()


def _poster_to_event_loop() -> Post | None:
    """A way back to the event loop of the browser tab being served, or of the notebook. None in a plain script."""
    try:
        loop = asyncio.get_running_loop()
    except RuntimeError:
        return None
    document = pn.state.curdoc
    is_served = document is not None and document.session_context

    def hand_to_tab(call: Callable[[], None]) -> None:
        # A job can outlive its tab, whose document is then taken apart.
        if document is not None and document.session_context:
            with set_curdoc(document):
                # A scheduled call takes the document's lock, without which no plot may be changed.
                pn.state.execute(call, schedule=True)

    def post(call: Callable[[], None]) -> None:
        if is_served:
            call = partial(hand_to_tab, call)
        # A callback added from another thread while the document holds its events can be lost, and the panel that
        # waits for it is then never painted. The loop is closed only when the server is stopping.
        with suppress(RuntimeError):
            loop.call_soon_threadsafe(call)

    return post
