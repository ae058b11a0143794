"""Work done off the event loop, where a newer job supersedes an older one."""

import asyncio
import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import panel as pn
from panel.io.state import set_curdoc

from swot_pipeline.interface import faults as errors
from swot_pipeline.interface.faults import SwotError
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
    """A running job's line back to the page."""

    def __init__(self, post: Post) -> None:
        self.wanted = True
        self._post = post

    def check(self) -> None:
        if not self.wanted:
            raise Superseded

    def report(self, receiver: Callable[[T], None], value: T) -> None:
        """Hand a value over on the event loop, unless the job is superseded by then."""
        self._post(lambda: receiver(value) if self.wanted else None)


class Worker:
    """Runs one job at a time. Unless `background` says yes and there is an event loop, `submit` waits for it."""

    def __init__(self, background: Callable[[], bool]) -> None:
        self._background = background
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="swotviz")
        self._latest: JobHandle | None = None

    def submit(self, job: Callable[[JobHandle], T], done: Callable[[T], None], failed: Callable[[str], None]) -> None:
        self.cancel()
        post = _event_loop() if self._background() else None
        self._latest = JobHandle(post or (lambda call: call()))
        work = partial(_work, job, self._latest, done, failed)
        if post:
            self._thread.submit(work)
        else:
            work()

    def cancel(self) -> None:
        if self._latest:
            self._latest.wanted = False


def _work(
    job: Callable[[JobHandle], T], ticket: JobHandle, done: Callable[[T], None], failed: Callable[[str], None]
) -> None:
    try:
        ticket.check()
        result = job(ticket)
    except Superseded:
        pass
    except Exception as error:
        ticket.report(failed, fault_message(error))
    else:
        ticket.report(done, result)


def fault_message(error: Exception) -> str:
    """One line for the page. What is not the user's to mend is also logged, with its traceback."""
    if not isinstance(error, SwotError):
        logging.getLogger("swotviz").error("A job of the dashboard failed", exc_info=error)
    return with_known_names(errors.error_message(error))


def _event_loop() -> Post | None:
    """That of the browser tab being served, which also takes its document's lock; else the notebook's."""
    try:
        loop = asyncio.get_running_loop()
    except RuntimeError:
        return None
    document = pn.state.curdoc
    served = document is not None and document.session_context

    def hand_to_tab(call: Callable[[], None]) -> None:
        # A job can outlive its tab, whose document is then taken apart.
        if document is not None and document.session_context:
            with set_curdoc(document):
                pn.state.execute(call, schedule=True)

    def post(call: Callable[[], None]) -> None:
        # A callback added from another thread while the document holds its events can be lost, and the panel that
        # waits for it is then never painted. The loop is closed only when the server is stopping.
        with suppress(RuntimeError):
            loop.call_soon_threadsafe(partial(hand_to_tab, call) if served else call)

    return post
