"""The five sliders and the four panels, put together."""

import sys
from os import PathLike
from pathlib import Path

import panel as pn

from swot_pipeline.scene import Scene
from swot_pipeline.settings import Settings
from swotviz.controls.sidebar import Sidebar
from swotviz.drawing import style
from swotviz.pages import OVERVIEW, PAGES, build_page
from swotviz.session import Session
from swotviz.views.assigned import AssignedView
from swotviz.views.base import SHRINKS
from swotviz.views.lakes import LakesView
from swotviz.views.profile import ProfileView
from swotviz.views.slant import SlantView
from swotviz.views.status import FiguresLine

TITLE = "swotviz"
_INLINE_HEIGHT = 780


class Dashboard(pn.viewable.Viewer):
    """The sidebar and the figures serve any page; `overview` is the first page."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.slant, self.assigned = SlantView(session), AssignedView(session)
        self.profile, self.lakes = ProfileView(session), LakesView(session)
        self.sidebar, self.figures = Sidebar(session), FiguresLine(session)
        rows = [
            pn.Row(left.card, right.card, sizing_mode="stretch_both", styles=SHRINKS)
            for left, right in ((self.slant, self.assigned), (self.profile, self.lakes))
        ]
        self.overview = pn.Column(*rows, sizing_mode="stretch_both", styles=SHRINKS)
        self.cards: dict[str, pn.Column] = {OVERVIEW: self.overview}
        self.pages: dict[str, pn.viewable.Viewer] = {}
        self._stage = pn.Column(self.overview, sizing_mode="stretch_both", styles=SHRINKS)
        session.page = OVERVIEW
        tabs = pn.widgets.RadioButtonGroup(
            options=[OVERVIEW, *PAGES], value=OVERVIEW, height=26, margin=(4, 4, 0), css_classes=["pages"]
        )
        tabs.link(session, value="page", bidirectional=True)
        session.param.watch(lambda event: self._turn_to(event.new), "page")
        main = pn.Column(tabs, self.figures, self._stage, sizing_mode="stretch_both", styles=SHRINKS)
        styles = {"background": style.PAPER, "padding": "4px", "font-family": style.FONT}
        self.layout = pn.Row(self.sidebar, main, sizing_mode="stretch_width", height=_INLINE_HEIGHT, styles=styles)

    def __panel__(self) -> pn.Row:
        return self.layout

    def _turn_to(self, title: str) -> None:
        if title not in self.cards:
            self.pages[title] = build_page(title, self.session)
            self.cards[title] = self.pages[title].card  # type: ignore[attr-defined]
            self._stage.append(self.cards[title])
        for name, card in self.cards.items():
            card.visible = name == title


def explore(scene: Scene, settings: Settings | None = None, truth: str | PathLike[str] | None = None) -> Dashboard:
    """The dashboard, as a Panel viewable. In Jupyter it shows inline; elsewhere, call its `show()`.

    It starts from `settings`, or the `atbd` preset. `truth` is a folder that `swotviz simulate` wrote: the true heights
    and widths are then drawn too, and the scene is labelled as simulated.
    """
    if not isinstance(scene, Scene):
        raise TypeError(f"scene must be a Scene, not {type(scene).__name__}: try swot_pipeline.open_scene(path)")
    if "ipykernel" in sys.modules and not pn.extension._loaded:
        pn.extension(inline=True)
    dashboard = Dashboard(Session(scene, settings, None if truth is None else Path(truth)))
    # The first drawing is waited for, since a notebook loses updates sent before it has shown the output.
    dashboard.session.compute()
    dashboard.session.background = True
    return dashboard


def page(scene: Scene, settings: Settings | None = None, truth: Path | None = None) -> pn.Row:
    """The dashboard filling a browser tab, which shows at once and is drawn as the work is done."""
    dashboard = Dashboard(Session(scene, settings, truth, background=True))
    pn.state.onload(dashboard.session.compute)
    whole_tab = {"height": "100vh", "min-height": "600px", "min-width": "1000px"}
    dashboard.layout.param.update(height=None, styles=dashboard.layout.styles | whole_tab)
    return dashboard.layout
