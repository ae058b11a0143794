"""The dashboard's web server."""

import errno
import socket
import webbrowser
from collections.abc import Callable, Iterable
from contextlib import suppress

from panel.io.server import get_server
from panel.viewable import Viewable

from swot_pipeline.errors import Notice, SwotError
from swot_pipeline.settings import Settings
from swotviz.dashboard import TITLE, page
from swotviz.loading import Loading, Source, loading_page

_EVERY_INTERFACE = ("", "0.0.0.0", "::")
_LOOPBACK = ("localhost", "127.0.0.1")
_BROWSER_DELAY = 0.5
"""Seconds. Most bad files are refused sooner, and then no browser is opened on a server that has gone."""


def serve(
    source: Source,
    settings: Settings,
    announce: Callable[[Iterable[Notice]], None],
    *,
    port: int = 5006,
    address: str = "localhost",
    open_browser: bool = True,
) -> None:
    """Serve until interrupted, or raise what kept the scene from loading. Port 0 takes any free one.

    Tabs share the scene, and each has settings of its own.
    """
    _try_port(address, port)
    loading = Loading(source, settings)
    server = get_server(lambda: current_page(loading, settings), port=port, address=address, title=TITLE)
    host = socket.gethostname() if address in _EVERY_INTERFACE else f"[{address}]" if ":" in address else address
    server._tornado.websocket_origins.update(f"{name}:{server.port}".lower() for name in (host, *_LOOPBACK))
    loop, url = server.io_loop, f"http://{host}:{server.port}/"

    def settled() -> None:
        if loading.outcome.exception():
            loop.stop()
        else:
            announce(loading.outcome.result().notices)

    server.start()
    print(f"swotviz is at {url} (Ctrl+C stops it)", flush=True)
    loading.outcome.add_done_callback(lambda _: loop.add_callback(settled))
    loading.start()
    if open_browser:
        loop.call_later(_BROWSER_DELAY, loop.run_in_executor, None, webbrowser.open, url)
    with suppress(KeyboardInterrupt):
        loop.start()
    if loading.outcome.done() and (error := loading.outcome.exception()):
        raise error


def current_page(loading: Loading, settings: Settings) -> Viewable:
    if not loading.outcome.done() or loading.outcome.exception():
        return loading_page(loading)
    loaded = loading.outcome.result()
    return page(loaded.scene, settings, loaded.truth)


def _try_port(address: str, port: int) -> None:
    """Fail before the slow work, and in plain words."""
    try:
        socket.create_server((address, port), family=socket.AF_INET6 if ":" in address else socket.AF_INET).close()
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise SwotError(f"Port {port} is in use. Stop what is using it, or choose another with --port.") from None
        raise SwotError(f"Cannot listen on {address}, port {port}: {error.strerror}. Choose another.") from None
