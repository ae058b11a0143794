"""The strip under the tabs: the menu of passes, progress and problems. It also writes the browser's address."""

from html import escape

import panel as pn
from bokeh.models import CustomJS
from bokeh.models.widgets.markups import Div

from swotviz.plotting import style
from swotviz.plotting.plot import LiveText
from swotviz.server.browser_tab import BrowserTab

# Panel's own Location would add a step to the browser's history for each move of a slider.
_FOLLOW = """
const [query, leave] = cb_obj.tags
clearTimeout(window.swotvizAddress)
if (leave) location.assign(query)
else window.swotvizAddress = setTimeout(() => history.replaceState(null, "", query), 200)
"""
_PROBLEM = f"margin:4px 0 0;padding:4px 10px;border-left:3px solid {style.VERMILION};background:#fdf1e8"
_MENU = ".bk-input { font-size: 12px; min-height: 26px; }"


class Navigation(pn.viewable.Viewer):
    def __init__(self, visit: BrowserTab) -> None:
        super().__init__()
        self._visit, self._names = visit, [source.name for source in visit.passes]
        styles = {"font-size": "12px", "color": style.INK, "max-height": "96px", "overflow": "auto"}
        self.status = LiveText(margin=(0, 4), sizing_mode="stretch_width", styles=styles, css_classes=["visit"])
        self._messenger = Div(visible=False)
        self._messenger.js_on_change("tags", CustomJS(code=_FOLLOW))
        visit.param.watch(lambda _: self._tell_browser(), "address")
        visit.param.watch(lambda _: self._tell_browser(), "destination")
        visit.param.watch(lambda *_: self._show(), ["progress", "problems"])
        self._show()

    def __panel__(self) -> pn.Row:
        stepper = self._stepper() if len(self._names) > 1 else []
        return pn.Row(*stepper, self.status, pn.pane.Bokeh(self._messenger, margin=0), sizing_mode="stretch_width")

    def _stepper(self) -> list[pn.widgets.Widget]:
        visit, names, look = self._visit, self._names, {"height": 26, "margin": (4, 0, 0, 4)}
        here = names.index(visit.source.name)
        options = {f"{number} of {len(names)} · {name}": name for number, name in enumerate(names, 1)}
        menu = pn.widgets.Select(options=options, value=names[here], width=250, stylesheets=[_MENU], **look)
        menu.css_classes = ["pass"]
        menu.param.watch(lambda event: None if event.new == names[here] else visit.step_to(event.new), "value")
        visit.param.watch(lambda _: menu.param.update(value=names[here]), "problems")

        def button(label: str, to: int) -> pn.widgets.Button:
            step = pn.widgets.Button(label=label, disabled=not 0 <= to < len(names), **look)
            step.on_click(lambda _: visit.step_to(names[to]))
            return step

        return [button("Previous pass", here - 1), menu, button("Next pass", here + 1)]

    def _tell_browser(self) -> None:
        visit = self._visit
        self._messenger.tags = [(visit.destination or visit.address).query(), visit.destination is not None]

    def _show(self) -> None:
        problems = (f'<p role="alert" style="{_PROBLEM}">{escape(problem)}</p>' for problem in self._visit.problems)
        self.status.object = self._visit.progress + "".join(problems)
