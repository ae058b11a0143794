"""What a browser tab gets for its address: the dashboard, progress towards it, or the reason why not."""

from html import escape
from weakref import ref

import panel as pn
from panel.viewable import Viewable

# A tab learns of our own kinds of widget only as it opens, so they must exist before the first one does.
import swotviz.controls.upload  # noqa: F401
from swotviz.address import Address
from swotviz.controls.navigation import Navigation
from swotviz.dashboard import Dashboard
from swotviz.drawing import style
from swotviz.library import Library
from swotviz.loading import Loading
from swotviz.visit import Visit
from swotviz.worker import explain

_POLL = 200
"""Milliseconds."""


def current_page(library: Library) -> Viewable:
    query = {key: [value.decode(errors="replace") for value in values] for key, values in pn.state.session_args.items()}
    try:
        return _page_at(library, Address.parse(query))
    except Exception as error:
        # Left to Panel, it would be an empty page.
        return _centred(_refusal(explain(error)))


def _page_at(library: Library, address: Address) -> Viewable:
    loading = library.loading(address)
    if not loading.outcome.done() or loading.failure:
        return _loading_page(loading)
    visit = Visit(library, address, loading.outcome.result(), background=True)
    _show_faults_in(visit)
    return Dashboard(visit.session, Navigation(visit)).filling_tab()


def _show_faults_in(visit: Visit) -> None:
    """Have a callback that fails say so in its own tab. Panel would only log it, and leave old numbers on show."""
    # Panel keeps the handler after the tab has closed, and must not keep the scene with it.
    weak_visit = ref(visit)

    def show(fault: Exception) -> None:
        cause = explain(fault)
        if open_visit := weak_visit():
            open_visit.report_fault(cause)

    # Set while a tab is being built, this holds for that tab alone.
    pn.config.exception_handler = show


def _loading_page(loading: Loading) -> pn.pane.HTML:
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
