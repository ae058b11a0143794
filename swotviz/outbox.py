"""Mends a race in Panel 1.9 that leaves updates unsent, so that a panel goes on showing old data.

While the socket is busy, Panel queues its messages, raises a flag, and starts a task to send them. An earlier task that
finishes just then lowers the flag, and the new task, finding it down, gives up. The queue is then not sent until
something else changes.
"""

from typing import Any

from panel.io import document


def mend_outbox() -> None:
    """Have each task raise the flag again if messages are waiting. A Panel that sends otherwise is left alone."""
    if not all(hasattr(document, name) for name in ("_dispatch_msgs", "_WRITE_MSGS", "_WRITE_BLOCK")):
        return
    send = document._dispatch_msgs

    async def send_what_waits(doc: Any) -> None:
        if doc in document._WRITE_MSGS:
            document._WRITE_BLOCK[doc] = True
        await send(doc)

    document._dispatch_msgs = send_what_waits
