"""The dashboard's web server.

What a browser tab gets for its address: the dashboard, progress towards it, or the reason why not.
"""

import errno
import socket
import webbrowser
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from contextlib import suppress
from html import escape
from weakref import ref

import panel as pn
from panel.io.server import get_server
from panel.viewable import Viewable

# A tab learns of our own kinds of widget only as it opens, so they must exist before the first one does.
import swotviz.components.upload  # noqa: F401
from swot_pipeline.interface.faults import Notice, SwotError
from swotviz._panel_compat import allow_origins
from swotviz.components.navigation import Navigation
from swotviz.dashboard import TITLE, Dashboard
from swotviz.plotting import style
from swotviz.server.browser_tab import BrowserTab
from swotviz.server.scene_cache import OpenedPass, PassLoader, SceneCache
from swotviz.state.address import Address
from swotviz.state.jobs import fault_message

_POLL = 200
"""Milliseconds."""
_EVERY_INTERFACE = ("", "0.0.0.0", "::")
_LOOPBACK = ("localhost", "127.0.0.1")
_BROWSER_DELAY = 0.5
"""Seconds. Most bad files are refused sooner, and then no browser is opened on a server that has gone."""


def current_page(library: SceneCache) -> Viewable:
    query = {key: [value.decode(errors="replace") for value in values] for key, values in pn.state.session_args.items()}
    try:
        return _page_at(library, Address.parse(query))
    except Exception as error:
        # Left to Panel, it would be an empty page.
        return _centred(_refusal(fault_message(error)))


def _page_at(library: SceneCache, address: Address) -> Viewable:
    loading = library.loading(address)
    if not loading.outcome.done() or loading.failure:
        return _loading_page(loading)
    visit = BrowserTab(library, address, loading.outcome.result(), background=True)
    _show_faults_in(visit)
    return Dashboard(visit.session, Navigation(visit)).filling_tab()


def _show_faults_in(visit: BrowserTab) -> None:
    """Have a callback that fails say so in its own tab. Panel would only log it, and leave old numbers on show."""
    # Panel keeps the handler after the tab has closed, and must not keep the scene with it.
    weak_visit = ref(visit)

    def show(fault: Exception) -> None:
        cause = fault_message(fault)
        if open_visit := weak_visit():
            open_visit.report_fault(cause)

    # Set while a tab is being built, this holds for that tab alone.
    pn.config.exception_handler = show


def _loading_page(loading: PassLoader) -> pn.pane.HTML:
    """Says what is under way, and loads the address again when the scene is ready."""
    text, location = _centred(loading.progress()), pn.state.location

    def follow() -> None:
        if not loading.outcome.done():
            text.object = loading.progress()
            return
        polling.stop()
        if loading.failure:
            text.object = _refusal(loading.failure)
        elif location is not None:
            location.reload = True

    polling = pn.state.add_periodic_callback(follow, _POLL, start=False)
    pn.state.onload(polling.start)
    return text


def _refusal(cause: str) -> str:
    return f'<p role="alert">{escape(cause)}</p><a href="?page=Open">Open something else</a>'


def _centred(html: str) -> pn.pane.HTML:
    styles = {"margin": "40vh auto 0", "font-family": style.FONT, "color": style.MUTED}
    return pn.pane.HTML(html, width=360, align="center", styles=styles, css_classes=["loading"])


def serve(
    library: SceneCache,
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

    def settled(outcome: Future[OpenedPass]) -> None:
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
