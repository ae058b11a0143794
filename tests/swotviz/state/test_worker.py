import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import Mock

from bokeh.document import Document
from panel.io.state import set_curdoc

from swotviz.state.jobs import Worker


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


def test_a_result_for_a_tab_that_has_closed_is_dropped_quietly():
    results, faults, tab_closed = [], [], threading.Event()

    async def serve():
        loop, document, worker = asyncio.get_running_loop(), Document(), Worker(lambda: True)
        loop.set_exception_handler(lambda _, context: faults.append(context))
        context = Mock()
        document._session_context = lambda: context
        document.on_change_dispatch_to(context)
        with set_curdoc(document):
            worker.submit(lambda _: tab_closed.wait(30), results.append, results.append)
        document.destroy(context)
        tab_closed.set()
        # The worker takes its jobs in turn, so this one ends after the first has posted its result.
        await loop.run_in_executor(worker._thread, int)

    with ThreadPoolExecutor(1) as pool:
        pool.submit(lambda: asyncio.run(serve())).result()
    assert results == faults == []
