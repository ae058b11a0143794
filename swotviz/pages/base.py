"""What all pages share: they do nothing while hidden, and catch up when shown.

A page lays out its widgets in `__init__`, and fills them in `refresh`. It names the session's parameters that it
depends on in `follows`, and `Page` does the watching. For its own widgets a page uses `param.depends` or `pn.bind`.
"""

from typing import Any, ClassVar

import panel as pn

from swotviz.components.readout import SCROLLS
from swotviz.plotting import style
from swotviz.plotting.style import CARD, SHRINKS
from swotviz.state.session import Session

_CARD_STYLES = {
    **CARD,
    **SHRINKS,
    "padding": "10px 14px",
    "font-family": style.FONT,
    "overflow": "auto",
}


class Page(pn.viewable.Viewer):
    """One page of the dashboard.

    A subclass calls this `__init__` last, because it refreshes the page if the session has a run.

    Parameters
    ----------
    session
        What is shown.
    *contents
        The parts of the page, from the top down.
    """

    title: ClassVar[str]
    """Its key in `PAGES`. The page is on show while `session.page` is this, or None."""
    follows: ClassVar[tuple[str, ...]] = ("run",)
    """The session's parameters after whose change `refresh` is called."""

    def __init__(self, session: Session, *contents: pn.viewable.Viewable) -> None:
        super().__init__()
        self.session = session
        self.card = pn.Column(*contents, sizing_mode="stretch_both", margin=4, styles=_CARD_STYLES)
        self._stale = True
        # Not `param.depends`: that would put each page ahead of the session's own watchers, whatever the order made.
        session.param.watch(self._session_changed, list(self.follows))
        pn.bind(self._page_turned, session.param.page, watch=True)
        self._catch_up()

    def __panel__(self) -> pn.Column:
        return self.card

    def refresh(self) -> None:
        """Show `session.run`, which is not None. Slow work belongs on a `Worker`."""

    def request_refresh(self) -> None:
        """Refresh now if the page is on show and there is a run, or else as soon as that is so."""
        self._stale = True
        self._catch_up()

    def _session_changed(self, *_events: Any) -> None:
        self.request_refresh()

    def _page_turned(self, _title: str | None) -> None:
        self._catch_up()

    def _catch_up(self) -> None:
        on_show = self.session.page in (None, self.title)
        has_run = self.session.run is not None
        if self._stale and on_show and has_run:
            self._stale = False
            self.refresh()


def filling_row(*contents: Any) -> pn.Row:
    """A row that takes its share of the room, and no more."""
    return pn.Row(*contents, sizing_mode="stretch_both", styles=SHRINKS)


def filling_column(*contents: Any) -> pn.Column:
    """A column that takes its share of the room, and no more."""
    return pn.Column(*contents, sizing_mode="stretch_both", styles=SHRINKS)


def side_column(*contents: Any, width: int) -> pn.Column:
    """A column of a fixed width in screen pixels, which scrolls if its contents are too long."""
    return pn.Column(*contents, width=width, sizing_mode="stretch_height", styles=SCROLLS)
