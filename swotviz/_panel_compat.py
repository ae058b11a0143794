"""Every use of Panel's and Bokeh's private parts: the first file to check after upgrading either.

Each browser tab has a Bokeh *document*, which holds its widgets and plots. The server lets a document change only while
a callback holds that document's *lock*.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, ClassVar

import bokeh.io.doc
import panel as pn
from panel.io import document as panel_document
from panel.reactive import Syncable


@cache
def mend_panel() -> None:
    """Mend three faults of Panel 1.9 and Bokeh 3.9, once for the process. A version without the part is left alone."""
    _lock_widget_callbacks()
    _restore_current_document_after_faults()
    _send_queued_updates()


def _lock_widget_callbacks() -> None:
    """Have every event from a widget handled under its document's lock.

    Panel waits 50 ms before it handles a widget's new value. If an event arrives meanwhile, such as the Enter key or
    the click that takes the focus from a box, it handles both at once, in a coroutine that does not take the lock. Any
    change to a plot then raises "_pending_writes should be non-None".
    """
    for name in ("_event_coroutine", "_change_coroutine"):
        coroutine = getattr(Syncable, name, None)
        if coroutine is not None:
            # The mark that `panel.io.with_lock` sets, and that Panel looks for when it schedules a coroutine.
            coroutine.lock = True


def _restore_current_document_after_faults() -> None:
    """Keep a callback that raises from leaving its tab's document as the current one of the whole server.

    Bokeh makes a document current for the length of a callback, and undoes that only if the callback succeeds. Code
    that runs for other tabs would then find the failed tab's document, and write to it.
    """
    patch_curdoc = bokeh.io.doc.patch_curdoc

    @contextmanager
    def patch_and_always_restore(doc: Any) -> Iterator[None]:
        patch = patch_curdoc(doc)
        patch.__enter__()
        try:
            yield
        finally:
            # Told of no exception, Bokeh's own code restores the previous document.
            patch.__exit__(None, None, None)

    bokeh.io.doc.patch_curdoc = patch_and_always_restore


def _send_queued_updates() -> None:
    """Mend a race that leaves updates unsent, so that a panel goes on showing old data.

    While the socket is busy, Panel queues its messages, raises a flag, and starts a task to send them. An earlier task
    that finishes just then lowers the flag, and the new task, finding it down, gives up. So we have each task raise the
    flag again if messages are waiting.
    """
    for name in ("_dispatch_msgs", "_WRITE_MSGS", "_WRITE_BLOCK"):
        if not hasattr(panel_document, name):
            return
    send = panel_document._dispatch_msgs

    async def send_what_waits(doc: Any) -> None:
        if doc in panel_document._WRITE_MSGS:
            panel_document._WRITE_BLOCK[doc] = True
        await send(doc)

    panel_document._dispatch_msgs = send_what_waits


def allow_origins(server: Any, origins: Iterable[str]) -> None:
    """Let pages at these `host:port` connect. Panel takes them only at the start, before a free port is chosen."""
    server._tornado.websocket_origins.update(origin.lower() for origin in origins)


def notebook_extension_is_loaded() -> bool:
    """Whether `pn.extension` has been called."""
    return bool(pn.extension._loaded)


class TextOnlyHTML(pn.pane.HTML):
    """An HTML pane that sends nothing but its text when that changes."""

    priority: ClassVar[float | bool | None] = False
    """Keeps `pn.panel` from choosing this pane for other people's objects."""

    def _update(self, ref: str, model: Any) -> None:
        model.text = self._get_properties(model.document)["text"]
