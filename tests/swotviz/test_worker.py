import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import Mock

import pytest
from bokeh.document import Document
from panel.io import document as sending
from panel.io.state import set_curdoc

from swotviz.worker import Worker


def test_results_reach_a_served_document_only_from_its_own_thread(monkeypatch):
    """Added from the worker's thread, a callback is lost if the document is holding its events just then."""
    threads, results = [], []

    async def serve():
        document, finished = Document(), asyncio.Event()

        def add(_, call):
            threads.append(threading.current_thread())
            call()
            finished.set()

        with set_curdoc(document), monkeypatch.context() as patch:
            patch.setattr(Document, "session_context", True)
            patch.setattr(Document, "add_next_tick_callback", add)
            Worker(lambda: True).submit(lambda _: threading.current_thread(), results.append, results.append)
            await asyncio.wait_for(finished.wait(), 30)
        return threading.current_thread()

    # Playwright may have a loop running on the main thread.
    with ThreadPoolExecutor(1) as pool:
        loop_thread = pool.submit(lambda: asyncio.run(serve())).result()
    assert threads == [loop_thread] and results[0].name.startswith("swotviz")


@pytest.mark.skipif(not hasattr(sending, "_WRITE_MSGS"), reason="this Panel queues its updates otherwise")
def test_queued_updates_are_sent_though_an_earlier_task_has_lowered_the_flag(monkeypatch):
    document, connection, sent = Document(), Mock(_socket=object()), []
    monkeypatch.setattr(sending, "dispatch_django", lambda _, msg: sent.append(msg) or [])
    sending._WRITE_MSGS[document] = {connection: ["update"]}
    with ThreadPoolExecutor(1) as pool:
        pool.submit(lambda: asyncio.run(sending._dispatch_msgs(document))).result()
    assert sent == ["update"] and document not in sending._WRITE_BLOCK
