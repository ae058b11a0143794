"""The dashboard's web server."""

import errno
import socket
import webbrowser
from contextlib import suppress
from pathlib import Path

from panel.io.server import get_server

from swot_pipeline.errors import SwotError
from swot_pipeline.scene import Scene
from swot_pipeline.settings import Settings
from swotviz.dashboard import TITLE, Dashboard, page
from swotviz.demo import demo
from swotviz.session import Session

_EVERY_INTERFACE = ("", "0.0.0.0", "::")
_LOOPBACK = ("localhost", "127.0.0.1")


def serve(
    scene: Scene | None,
    settings: Settings,
    *,
    truth: Path | None = None,
    port: int = 5006,
    address: str = "localhost",
    open_browser: bool = True,
) -> None:
    """Serve a scene, or the demo, until interrupted. Tabs share the scene, and each has settings of its own.

    Port 0 takes any free one.
    """
    _try_port(address, port)
    if scene is None:
        scene, truth = demo().scene, demo().truth
    session = Session(scene, settings, truth)
    server = get_server(lambda: page(scene, settings, truth), port=port, address=address, title=TITLE)
    host = socket.gethostname() if address in _EVERY_INTERFACE else f"[{address}]" if ":" in address else address
    server._tornado.websocket_origins.update(f"{name}:{server.port}".lower() for name in (host, *_LOOPBACK))

    # Drawn once unseen, so that the first tab finds the stages remembered and Datashader compiled.
    Dashboard(session).session.compute()
    server.start()
    url = f"http://{host}:{server.port}/"
    print(f"swotviz is ready at {url} (Ctrl+C stops it)", flush=True)
    if open_browser:
        server.io_loop.run_in_executor(None, webbrowser.open, url)
    with suppress(KeyboardInterrupt):
        server.io_loop.start()


def _try_port(address: str, port: int) -> None:
    """Fail before the slow work, and in plain words."""
    try:
        socket.create_server((address, port), family=socket.AF_INET6 if ":" in address else socket.AF_INET).close()
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise SwotError(f"Port {port} is in use. Stop what is using it, or choose another with --port.") from None
        raise SwotError(f"Cannot listen on {address}, port {port}: {error.strerror}. Choose another.") from None
