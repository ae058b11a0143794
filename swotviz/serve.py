"""The dashboard's web server."""

import errno
import socket
import webbrowser
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from contextlib import suppress

from panel.io.server import get_server

from swot_pipeline.errors import Notice, SwotError
from swotviz._panel_compat import allow_origins
from swotviz.address import Address
from swotviz.dashboard import TITLE
from swotviz.library import Library
from swotviz.loading import Loaded
from swotviz.tab import current_page

_EVERY_INTERFACE = ("", "0.0.0.0", "::")
_LOOPBACK = ("localhost", "127.0.0.1")
_BROWSER_DELAY = 0.5
"""Seconds. Most bad files are refused sooner, and then no browser is opened on a server that has gone."""


def serve(
    library: Library,
    announce: Callable[[Iterable[Notice]], None],
    *,
    port: int = 5006,
    address: str = "localhost",
    open_browser: bool = True,
) -> None:
    """Serve until interrupted, or raise what kept the first scene from loading. Port 0 takes any free one.

    Tabs share the library's scenes, and each has settings of its own.
    """
    _try_port(address, port)
    server = get_server(lambda: current_page(library), port=port, address=address, title=TITLE)
    host = socket.gethostname() if address in _EVERY_INTERFACE else f"[{address}]" if ":" in address else address
    allow_origins(server, [f"{name}:{server.port}" for name in (host, *_LOOPBACK)])
    loop, url = server.io_loop, f"http://{host}:{server.port}/"

    failures: list[BaseException] = []

    def settled(outcome: Future[Loaded]) -> None:
        if error := outcome.exception():
            failures.append(error)
            loop.stop()
        else:
            announce(outcome.result().notices)

    server.start()
    print(f"swotviz is at {url} (Ctrl+C stops it)", flush=True)
    library.loading(Address()).outcome.add_done_callback(lambda outcome: loop.add_callback(settled, outcome))
    if open_browser:
        loop.call_later(_BROWSER_DELAY, loop.run_in_executor, None, webbrowser.open, url)
    with suppress(KeyboardInterrupt):
        loop.start()
    if failures:
        raise failures[0]


def _try_port(address: str, port: int) -> None:
    """Fail before the slow work, and in plain words."""
    try:
        socket.create_server((address, port), family=socket.AF_INET6 if ":" in address else socket.AF_INET).close()
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise SwotError(f"Port {port} is in use. Stop what is using it, or choose another with --port.") from None
        raise SwotError(f"Cannot listen on {address}, port {port}: {error.strerror}. Choose another.") from None
