"""The five sliders and the four panels, put together."""

from html import escape

import panel as pn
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
_TABS = f"""
:host(.pages) .bk-btn-group .bk-btn {{ flex: none; padding: 0 14px; border: none; border-radius: 6px !important;
  box-shadow: none; background: none; color: {style.MUTED}; font: 600 12px {style.FONT}; }}
:host(.pages) .bk-btn-group .bk-btn:hover {{ background: {style.RULE}; color: {style.INK}; }}
:host(.pages) .bk-btn-group .bk-btn.bk-active {{ background: {style.BLUE}; color: white; box-shadow: none !important; }}
:host(.pages) .bk-btn-group .bk-btn:focus-visible {{ outline: 2px solid {style.SKY}; }}
"""


class Dashboard:
    """The sidebar and the figures serve any page; `overview` is the first page."""

    def __init__(self, session: Session, *under_tabs: pn.viewable.Viewer) -> None:
        self.session = session
        self.slant, self.assigned = SlantView(session), AssignedView(session)
        self.profile, self.lakes = ProfileView(session), LakesView(session)
        self.sidebar, self.figures = Sidebar(session), KeyValuesLine(session)
        self.overview = pn.Column(*self._rows(), sizing_mode="stretch_both", styles=SHRINKS)
        self.cards: dict[str, pn.Column] = {OVERVIEW: self.overview}
        self.pages: dict[str, Page] = {}
        self._stage = pn.Column(self.overview, sizing_mode="stretch_both", styles=SHRINKS)
        session.page = session.page or OVERVIEW
        tabs = pn.widgets.RadioButtonGroup(
            options=[OVERVIEW, *PAGES], value=session.page, height=26, margin=(4, 4, 0, 4), css_classes=["pages"]
        )
        tabs.stylesheets = [_TABS]
        tabs.link(session, value="page", bidirectional=True)
        session.param.watch(lambda event: self._turn_to(event.new), "page")
        self._turn_to(session.page)
        main = pn.Column(tabs, *under_tabs, self.figures, self._stage, sizing_mode="stretch_both", styles=SHRINKS)
        styles = {"background": style.PAPER, "padding": "4px", "font-family": style.FONT}
        self.layout = pn.Row(self.sidebar, main, sizing_mode="stretch_width", height=_INLINE_HEIGHT, styles=styles)
        # Pages are built on demand, and Panel 1.11 sends the script for Bokeh's tables only if a tab opens with one.
        self.layout.append(pn.pane.Bokeh(DataTable(visible=False), visible=False))

    def filling_tab(self) -> pn.Row:
        """The layout for a whole browser tab, which shows at once and is drawn as the work is done."""
        pn.state.onload(self.session.compute)
        whole_tab = {"height": "100vh", "min-height": "600px", "min-width": "1000px"}
        self.layout.param.update(height=None, sizing_mode="stretch_both", styles=self.layout.styles | whole_tab)
        return self.layout

    def _rows(self) -> list[pn.Row]:
        def row(*views: View, share: int = 1) -> pn.Row:
            styles = SHRINKS | {"flex": f"{share} 1 0"}
            return pn.Row(*(view.card for view in views), sizing_mode="stretch_both", styles=styles)

        if not self.session.pass_info.has_pixels:
            return [row(self.profile, share=3), row(self.slant, self.assigned, self.lakes)]
        return [row(self.slant, self.assigned), row(self.profile, self.lakes)]

    def _build(self, title: str) -> pn.Column:
        try:
            self.pages[title] = build_page(title, self.session)
        except Exception as error:
            text = f'<p role="alert">The {escape(title)} page could not be built. {escape(fault_message(error))}</p>'
            return pn.Column(pn.pane.HTML(text), sizing_mode="stretch_both", margin=4, styles=CARD | SHRINKS)
        return self.pages[title].card

    def _turn_to(self, title: str) -> None:
        if title not in self.cards:
            self.cards[title] = self._build(title)
            self._stage.append(self.cards[title])
        for name, card in self.cards.items():
            card.visible = name == title
