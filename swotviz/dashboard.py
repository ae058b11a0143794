"""The whole dashboard: the sidebar, the tabs, the key values, and under them the page on show.

The first page, the Overview, has the four panels. Every other page is built when its tab is first clicked, and is from
then on only hidden and shown.
"""

from html import escape
from typing import Any

import panel as pn
import param
from bokeh.models.widgets.tables import DataTable

from swotviz.components.sidebar import Sidebar
from swotviz.components.status import KeyValuesLine
from swotviz.pages import build_page
from swotviz.pages.base import Page
from swotviz.plotting import style
from swotviz.plotting.style import CARD, SHRINKS
from swotviz.state.address import OVERVIEW, PAGES
from swotviz.state.jobs import fault_message
from swotviz.state.session import Session
from swotviz.views.assigned import AssignedView
from swotviz.views.base import View
from swotviz.views.lakes import LakesView
from swotviz.views.profile import ProfileView
from swotviz.views.slant import SlantView

TITLE = "swotviz"
_INLINE_HEIGHT = 780
"""Screen pixels, in a notebook. In a browser tab the dashboard fills the window."""
_WHOLE_WINDOW = {"height": "100vh", "min-height": "600px", "min-width": "1000px"}
_TABS_CSS = f"""
:host(.pages) .bk-btn-group .bk-btn {{ flex: none; padding: 0 14px; border: none; border-radius: 6px !important;
  box-shadow: none; background: none; color: {style.MUTED}; font: 600 12px {style.FONT}; }}
:host(.pages) .bk-btn-group .bk-btn:hover {{ background: {style.RULE}; color: {style.INK}; }}
:host(.pages) .bk-btn-group .bk-btn.bk-active {{ background: {style.BLUE}; color: white; box-shadow: none !important; }}
:host(.pages) .bk-btn-group .bk-btn:focus-visible {{ outline: 2px solid {style.SKY}; }}
"""


class Dashboard(pn.viewable.Viewer):
    """Everything that shows one session. `under_tabs` go between the tabs and the key values."""

    session: Any = param.ClassSelector(class_=Session)

    def __init__(self, session: Session, *under_tabs: pn.viewable.Viewer) -> None:
        # Before we depend on the page, because there is nothing to turn to yet.
        session.page = session.page or OVERVIEW
        super().__init__(session=session)
        self.slant = SlantView(session)
        self.assigned = AssignedView(session)
        self.profile = ProfileView(session)
        self.lakes = LakesView(session)
        self.sidebar = Sidebar(session)
        self.figures = KeyValuesLine(session)

        self.overview = _filling_column(*self._overview_rows())
        self.cards: dict[str, pn.Column] = {OVERVIEW: self.overview}
        """What each page that has been visited shows, by its title."""
        self.pages: dict[str, Page] = {}
        self._page_area = _filling_column(self.overview)
        tabs = _page_tabs(session)
        self._show_page()

        main = _filling_column(tabs, *under_tabs, self.figures, self._page_area)
        # Pages are built on demand, and Panel 1.11 sends the script for Bokeh's tables only if a tab opens with one.
        hidden_table = pn.pane.Bokeh(DataTable(visible=False), visible=False)
        self.layout = pn.Row(
            self.sidebar,
            main,
            hidden_table,
            sizing_mode="stretch_width",
            height=_INLINE_HEIGHT,
            styles={"background": style.PAPER, "padding": "4px", "font-family": style.FONT},
        )

    def __panel__(self) -> pn.Row:
        return self.layout

    def filling_tab(self) -> pn.Row:
        """The layout for a whole browser tab, which shows at once and is drawn as the work is done."""
        pn.state.onload(self.session.compute)
        self.layout.param.update(
            height=None,
            sizing_mode="stretch_both",
            styles=self.layout.styles | _WHOLE_WINDOW,
        )
        return self.layout

    def _overview_rows(self) -> list[pn.Row]:
        if self.session.pass_info.has_pixels:
            return [
                _row_of_views(self.slant, self.assigned),
                _row_of_views(self.profile, self.lakes),
            ]
        # A table of nodes has only a profile to show, so that gets most of the room.
        return [
            _row_of_views(self.profile, share=3),
            _row_of_views(self.slant, self.assigned, self.lakes),
        ]

    @param.depends("session.page", watch=True)
    def _show_page(self) -> None:
        shown = self.session.page
        if shown not in self.cards:
            self.cards[shown] = self._build_card(shown)
            self._page_area.append(self.cards[shown])
        for title, card in self.cards.items():
            card.visible = title == shown

    def _build_card(self, title: str) -> pn.Column:
        try:
            page = build_page(title, self.session)
        except Exception as error:
            # One broken page must not take the others with it.
            cause = escape(fault_message(error))
            message = pn.pane.HTML(f'<p role="alert">The {escape(title)} page could not be built. {cause}</p>')
            return pn.Column(message, sizing_mode="stretch_both", margin=4, styles=CARD | SHRINKS)
        self.pages[title] = page
        return page.card


def _page_tabs(session: Session) -> pn.widgets.RadioButtonGroup:
    tabs = pn.widgets.RadioButtonGroup(
        options=[OVERVIEW, *PAGES],
        value=session.page,
        height=26,
        margin=(4, 4, 0, 4),
        css_classes=["pages"],
    )
    tabs.stylesheets = [_TABS_CSS]
    tabs.link(session, value="page", bidirectional=True)
    return tabs


def _filling_column(*parts: Any) -> pn.Column:
    return pn.Column(*parts, sizing_mode="stretch_both", styles=SHRINKS)


def _row_of_views(*views: View, share: int = 1) -> pn.Row:
    """Panels side by side. The rows divide the page's height in proportion to their `share`."""
    cards = [view.card for view in views]
    styles = SHRINKS | {"flex": f"{share} 1 0"}
    return pn.Row(*cards, sizing_mode="stretch_both", styles=styles)
