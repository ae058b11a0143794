"""The dashboard's web server.

`serve` starts it. For each browser tab that connects, Panel calls `current_page`, which answers the tab's address with
the dashboard, with a progress bar while its pass loads, or with the reason why it cannot be shown.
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

_POLL_MILLISECONDS = 200
"""Between updates of the progress bar."""
_BROWSER_DELAY = 0.5
"""Seconds. Most bad files are refused sooner, and then no browser is opened on a server that has gone."""
_EVERY_INTERFACE = ("", "0.0.0.0", "::")
_LOOPBACK = ("localhost", "127.0.0.1")


def serve(
    scenes: SceneCache,
    announce: Callable[[Iterable[Notice]], None],
    *,
    port: int = 5006,
    address: str = "localhost",
    open_browser: bool = True,
) -> None:
    """Serve until interrupted, or raise what kept the first scene from loading. Port 0 takes any free one.

    Tabs share the `scenes`, and each has settings of its own. `announce` is given the first scene's notices.
    """
    _try_port(address, port)
    server = get_server(lambda: current_page(scenes), port=port, address=address, title=TITLE)
    host = _host_in_url(address)
    origins = [f"{name}:{server.port}" for name in (host, *_LOOPBACK)]
    allow_origins(server, origins)
    url = f"http://{host}:{server.port}/"
    loop = server.io_loop
    failures: list[BaseException] = []

    def first_scene_loaded(outcome: Future[OpenedPass]) -> None:
        error = outcome.exception()
        if error is None:
            announce(outcome.result().notices)
        else:
            failures.append(error)
            loop.stop()

    server.start()
    print(f"swotviz is at {url} (Ctrl+C stops it)", flush=True)
    loader = scenes.loading(Address())
    # The loader finishes on its own thread, and only the loop's thread may stop the loop.
    loader.outcome.add_done_callback(lambda outcome: loop.add_callback(first_scene_loaded, outcome))
    if open_browser:
        # On another thread, because some browsers do not return until they are closed.
        loop.call_later(_BROWSER_DELAY, loop.run_in_executor, None, webbrowser.open, url)
    with suppress(KeyboardInterrupt):
        loop.start()
    if failures:
        raise failures[0]


def current_page(scenes: SceneCache) -> Viewable:
    """What the tab that is now connecting is to show."""
    query = {}
    for key, values in pn.state.session_args.items():
        query[key] = [value.decode(errors="replace") for value in values]
    try:
        return _page_at(scenes, Address.parse(query))
    except Exception as error:
        # Left to Panel, it would be an empty page.
        return _centred(_refusal_html(fault_message(error)))


def _page_at(scenes: SceneCache, address: Address) -> Viewable:
    loader = scenes.loading(address)
    if not loader.outcome.done() or loader.failure:
        return _loading_page(loader)
    tab = BrowserTab(scenes, address, loader.outcome.result(), background=True)
    _show_faults_in(tab)
    dashboard = Dashboard(tab.session, Navigation(tab))
    return dashboard.filling_tab()


def _show_faults_in(tab: BrowserTab) -> None:
    """Have a callback that fails say so in its own tab. Panel would only log it, and leave old numbers on show."""
    # Panel keeps the handler after the tab has closed, and must not keep the scene with it.
    weak_tab = ref(tab)

    def show(fault: Exception) -> None:
        cause = fault_message(fault)
        open_tab = weak_tab()
        if open_tab is not None:
            open_tab.report_fault(cause)

    # Set while a tab is being built, this holds for that tab alone.
    pn.config.exception_handler = show


def _loading_page(loader: PassLoader) -> pn.pane.HTML:
    """A page that says what is under way, and loads its address again when the scene is ready."""
    text = _centred(loader.progress())
    location = pn.state.location

    def update() -> None:
        if not loader.outcome.done():
            text.object = loader.progress()
            return
        polling.stop()
        if loader.failure:
            text.object = _refusal_html(loader.failure)
        elif location is not None:
            location.reload = True

    polling = pn.state.add_periodic_callback(update, _POLL_MILLISECONDS, start=False)
    pn.state.onload(polling.start)
    return text


def _refusal_html(cause: str) -> str:
    return f'<p role="alert">{escape(cause)}</p><a href="?page=Open">Open something else</a>'


def _centred(html: str) -> pn.pane.HTML:
    return pn.pane.HTML(
        html,
        width=360,
        align="center",
        styles={"margin": "40vh auto 0", "font-family": style.FONT, "color": style.MUTED},
        css_classes=["loading"],
    )


def _host_in_url(address: str) -> str:
    """The name by which a browser reaches a server that listens on this address."""
    if address in _EVERY_INTERFACE:
        return socket.gethostname()
    # An IPv6 address is written in brackets, to set its colons apart from the port's.
    if ":" in address:
        return f"[{address}]"
    return address


def _try_port(address: str, port: int) -> None:
    """Fail before the slow work, and in plain words, if we cannot listen there."""
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    try:
        socket.create_server((address, port), family=family).close()
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise SwotError(f"Port {port} is in use. Stop what is using it, or choose another with --port.") from None
        raise SwotError(f"Cannot listen on {address}, port {port}: {error.strerror}. Choose another.") from None
