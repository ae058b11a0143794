"""What Panel, Bokeh and HoloViews keep for the whole process must not carry anything from one tab to another."""

import asyncio
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import Mock

import pytest
from bokeh.document import Document
from bokeh.io.doc import curdoc, patch_curdoc
from bokeh.models import Div
from panel.io import document as sending

from benchmarks.serving import PATIENCE
from swotviz._panel_compat import mend_panel
from swotviz.plotting.plot import Plot, line

WIDGETS_DEFINED_BY_PAGES = """
import importlib, pkgutil
from bokeh.model import DataModel
import swotviz.serve, swotviz.pages

known = set(DataModel.__subclasses__())
for page in pkgutil.iter_modules(swotviz.pages.__path__):
    importlib.import_module(f"swotviz.pages.{page.name}")
print([model.__name__ for model in set(DataModel.__subclasses__()) - known])
"""


@pytest.fixture(autouse=True)
def mended():
    mend_panel()


def test_a_callback_that_raises_does_not_leave_its_document_current():
    before, document, text = curdoc(), Document(), Div()
    document.add_root(text)
    text.on_change("text", lambda attr, old, new: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        text.text = "new"
    assert curdoc() is before


def test_making_a_plot_leaves_the_current_document_alone():
    document = Document()
    theme = document.theme
    with patch_curdoc(document):
        Plot("plot", {"line": line("blue")}, "x", "y")
    assert document.theme is theme and not document.session_destroyed_callbacks


def test_no_page_defines_a_widget_that_tabs_already_open_would_not_know():
    """Pages are imported on demand. A widget of our own must be imported in `swotviz.serve` too."""
    command = [sys.executable, "-c", WIDGETS_DEFINED_BY_PAGES]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    assert done.stdout.strip() == "[]", done.stderr


@pytest.mark.skipif(not hasattr(sending, "_WRITE_MSGS"), reason="this Panel queues its updates otherwise")
def test_queued_updates_are_sent_though_an_earlier_task_has_lowered_the_flag(monkeypatch):
    document, connection, sent = Document(), Mock(_socket=object()), []
    monkeypatch.setattr(sending, "dispatch_django", lambda _, msg: sent.append(msg) or [])
    sending._WRITE_MSGS[document] = {connection: ["update"]}
    with ThreadPoolExecutor(1) as pool:
        pool.submit(lambda: asyncio.run(sending._dispatch_msgs(document))).result()
    assert sent == ["update"] and document not in sending._WRITE_BLOCK
