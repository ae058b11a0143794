"""What the pages share: they do nothing while hidden, and catch up when shown."""

from typing import ClassVar

import panel as pn

from swotviz.drawing import style
from swotviz.session import Session
from swotviz.views.base import CARD, SHRINKS


class Page:
    title: ClassVar[str]
    follows: ClassVar[tuple[str, ...]] = ("run",)
    """The session's parameters after whose change `refresh` is called."""

    def __init__(self, session: Session, *contents: pn.viewable.Viewable) -> None:
        """Call this last: it refreshes the page if there is a run."""
        self.session, self._stale = session, True
        styles = CARD | SHRINKS | {"padding": "10px 14px", "font-family": style.FONT, "overflow": "auto"}
        self.card = pn.Column(*contents, sizing_mode="stretch_both", margin=4, styles=styles)
        session.param.watch(lambda *_: self._catch_up(stale=True), list(self.follows))
        session.param.watch(lambda _: self._catch_up(stale=False), "page")
        self._catch_up(stale=True)

    def refresh(self) -> None:
        """Show `session.run`, which is not None. Slow work belongs on a `Worker`."""

    def _catch_up(self, *, stale: bool) -> None:
        self._stale |= stale
        if self._stale and self.session.run is not None and self.session.page in (None, self.title):
            self._stale = False
            self.refresh()
