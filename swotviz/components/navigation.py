"""The strip under the tabs: the menu of passes, progress and problems. It also writes the browser's address."""

from html import escape
from typing import Any

import panel as pn
import param
from bokeh.models import CustomJS
from bokeh.models.widgets.markups import Div

from swotviz.plotting import style
from swotviz.plotting.plot import LiveText
from swotviz.server.browser_tab import BrowserTab

# Panel's own Location would add a step to the browser's history for each move of a slider.
_WRITE_ADDRESS_JS = """
const [query, leave] = cb_obj.tags
clearTimeout(window.swotvizAddress)
if (leave) location.assign(query)
else window.swotvizAddress = setTimeout(() => history.replaceState(null, "", query), 200)
"""
_PROBLEM_STYLE = f"margin:4px 0 0;padding:4px 10px;border-left:3px solid {style.VERMILION};background:#fdf1e8"
_MENU_CSS = ".bk-input { font-size: 12px; min-height: 26px; }"
_CONTROL_LAYOUT = {"height": 26, "margin": (4, 0, 0, 4)}


class Navigation(pn.viewable.Viewer):
    """The part of the page that follows a `BrowserTab`. A notebook has none."""

    tab: Any = param.ClassSelector(class_=BrowserTab)

    def __init__(self, tab: BrowserTab) -> None:
        super().__init__(tab=tab)
        self._pass_names = [source.name for source in tab.passes]
        self.status = LiveText(
            margin=(0, 4),
            sizing_mode="stretch_width",
            styles={
                "font-size": "12px",
                "color": style.INK,
                "max-height": "96px",
                "overflow": "auto",
            },
            css_classes=["visit"],
        )
        # Python cannot reach the address bar. It sets the tags of this hidden element, whose script then does.
        self._messenger = Div(visible=False)
        self._messenger.js_on_change("tags", CustomJS(code=_WRITE_ADDRESS_JS))
        self._show_status()

    def __panel__(self) -> pn.Row:
        controls = self._pass_controls() if len(self._pass_names) > 1 else []
        messenger = pn.pane.Bokeh(self._messenger, margin=0)
        return pn.Row(*controls, self.status, messenger, sizing_mode="stretch_width")

    @param.depends("tab.address", "tab.destination", watch=True)
    def _tell_browser(self) -> None:
        is_leaving = self.tab.destination is not None
        address = self.tab.destination if is_leaving else self.tab.address
        self._messenger.tags = [address.query(), is_leaving]

    @param.depends("tab.progress", "tab.problems", watch=True)
    def _show_status(self) -> None:
        html = self.tab.progress
        for problem in self.tab.problems:
            html += f'<p role="alert" style="{_PROBLEM_STYLE}">{escape(problem)}</p>'
        self.status.object = html

    def _pass_controls(self) -> list[pn.widgets.Widget]:
        here = self._pass_names.index(self.tab.source.name)
        return [
            self._step_button("Previous pass", here - 1),
            self._pass_menu(),
            self._step_button("Next pass", here + 1),
        ]

    def _pass_menu(self) -> pn.widgets.Select:
        shown = self.tab.source.name
        count = len(self._pass_names)
        options = {}
        for number, name in enumerate(self._pass_names, 1):
            options[f"{number} of {count} · {name}"] = name
        menu = pn.widgets.Select(
            options=options,
            value=shown,
            width=250,
            stylesheets=[_MENU_CSS],
            css_classes=["pass"],
            **_CONTROL_LAYOUT,
        )

        def step_to(name: str) -> None:
            if name != shown:
                self.tab.step_to(name)

        def go_back(_problems: list[str]) -> None:
            # The chosen pass could not be opened, so the menu must again name the one on show.
            menu.value = shown

        pn.bind(step_to, menu, watch=True)
        pn.bind(go_back, self.tab.param.problems, watch=True)
        return menu

    def _step_button(self, label: str, place: int) -> pn.widgets.Button:
        exists = 0 <= place < len(self._pass_names)
        button = pn.widgets.Button(label=label, disabled=not exists, **_CONTROL_LAYOUT)
        button.on_click(lambda _: self.tab.step_to(self._pass_names[place]))
        return button
