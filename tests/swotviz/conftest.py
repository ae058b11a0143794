import logging
import shutil
import socket
import sys
from logging.handlers import BufferingHandler

import netCDF4
import pytest
from playwright.sync_api import sync_playwright

from benchmarks.serving import find_chromium, swotviz_app


@pytest.fixture(scope="session")
def demo():
    from swotviz.state.sources import DEMO, built_in

    return built_in(DEMO)


@pytest.fixture
def session(demo):
    from swotviz.state.session import Session

    session = Session(demo.scene, truth=demo.truth)
    session.compute()
    return session


@pytest.fixture(scope="session")
def browser(unavailable):
    chromium = find_chromium()
    if not chromium:
        unavailable("needs chromium on PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        yield browser
        browser.close()


@pytest.fixture(scope="session")
def demo_server():
    """The demo, served once for all the browser tests of a process."""
    with swotviz_app() as server:
        yield server


@pytest.fixture(scope="session")
def url(demo_server):
    return demo_server.url


@pytest.fixture(autouse=True)
def server_faults(request):
    """Fails a browser test during which a server logs an error or a traceback: the page may look right in spite of it.

    Gives the records of a server in this process. A test that causes a fault on purpose checks them and clears them.
    A server that a test starts itself, with `serving`, is checked as it stops.
    """
    if "browser" not in request.fixturenames:
        yield []
        return
    output = request.getfixturevalue("demo_server").output if "demo_server" in request.fixturenames else []
    lines_before = len(output)
    faults = BufferingHandler(capacity=sys.maxsize)
    faults.addFilter(lambda record: record.levelno >= logging.ERROR or bool(record.exc_info))
    # Panel's and Bokeh's loggers need not pass their records on to the root.
    loggers = [logging.getLogger(name) for name in (None, "panel", "bokeh")]
    for logger in loggers:
        logger.addHandler(faults)
    yield faults.buffer
    for logger in loggers:
        logger.removeHandler(faults)
    printed = "".join(output[lines_before:])
    assert "Traceback" not in printed, printed
    assert not faults.buffer, "\n".join(map(faults.format, faults.buffer))


@pytest.fixture(scope="session")
def passes_folder(tmp_path_factory):
    """Two simulated passes, the second's lake 1 m higher; their priors; an empty file; and a sound cloud outside."""
    from swot_pipeline.simulate import SCENES, simulate

    around, low = tmp_path_factory.mktemp("passes"), SCENES["small"]
    folder = around / "folder"
    simulate(low, folder).pixc[0].rename(folder / "cycle1.nc")
    high = low.model_copy(update={"lakes": (low.lakes[0].model_copy(update={"level": low.lakes[0].level + 1}),)})
    simulate(high, around / "high", seed=1).pixc[0].rename(folder / "cycle2.nc")
    with netCDF4.Dataset(folder / "cycle2.nc", "a") as second:
        second.cycle_number = 2
    (folder / "empty.nc").touch()
    shutil.copy(folder / "cycle1.nc", around / "outside.nc")
    return folder


@pytest.fixture(scope="module")
def serve_library():
    """Serves a library from this process, which has already paid for the imports that make a new server slow."""
    import panel as pn

    from swotviz.serve import current_page

    served = []
    with socket.create_server(("localhost", 0)) as free:
        port = free.getsockname()[1]
    options = {"port": port, "address": "localhost", "threaded": True, "show": False, "verbose": False}
    server = pn.serve(lambda: current_page(served[0]), **options)

    def address_of(library):
        served[:] = [library]
        return f"http://localhost:{port}/"

    yield address_of
    server.stop()
    server.join()
