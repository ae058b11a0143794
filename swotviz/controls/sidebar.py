"""The column at the left: the scene's name, the preset, the five sliders, the selection, its story and the notices."""

from html import escape

import panel as pn

from swot_pipeline.node_scene import of_nodes
from swot_pipeline.rivers.near_lakes import USUAL_COEFFICIENT
from swotviz.controls.selectors import lake_menu, menu, reach_menu
from swotviz.controls.slider import SettingSlider
from swotviz.drawing import style
from swotviz.session import Session
from swotviz.views.base import CARD
from swotviz.views.status import Notices
from swotviz.views.why import Why

EXTREME = "rivers.extreme_distance_coef"
SPANS = {
    EXTREME: (0.2, 20),
    "rivers.outlier_threshold": (0.05, 10),
    "rivers.bayes_u": (0.01, 10),
    "rivers.bayes_tau": (100, 100_000),
    "lakes.otsu_min_size": (0.001, 10),
}
"""The headline settings, and the part of each one's range where it has most to show."""
_NEED_PIXELS = (EXTREME, "lakes.otsu_min_size")
_IDLE = "This scene has nodes and no pixels, so the extreme distance and the Otsu size do nothing."


class Sidebar(pn.viewable.Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        usual = {EXTREME: USUAL_COEFFICIENT}
        self.sliders = {key: SettingSlider(session, key, span, usual.get(key)) for key, span in SPANS.items()}
        self.preset = menu("Preset", options=list(session.presets), value=session.preset)
        self.preset.link(session, value="preset", bidirectional=True)
        self.reset = pn.widgets.Button(label="Reset", width=62, height=27, margin=(3, 0, 3, 8), align="end")
        self.reset.on_click(lambda _: session.reset())
        self.unset = _checkbox("Use the prior's own, node by node", session.settings[EXTREME] is None)
        self.unset.param.watch(lambda event: self._unset(event.new), "value")
        session.param.watch(lambda event: self.unset.param.update(value=event.new[EXTREME] is None), "settings")
        self.reach, self.lake = reach_menu(session), lake_menu(session)
        self.basemap = _checkbox("Basemap (uses the network)", session.basemap)
        self.basemap.link(session, value="basemap", bidirectional=True)
        self.why, self.notices = Why(session), Notices(session)
        small = {"font-size": "11px", "color": style.MUTED}
        self.idle = pn.pane.HTML(_IDLE, visible=of_nodes(session.cloud), margin=(2, 0), styles=small)
        if self.idle.visible:
            parts = (part for key in _NEED_PIXELS for part in (self.sliders[key].slider, self.sliders[key].box))
            for widget in (*parts, self.unset, self.basemap):
                widget.disabled = True

    def __panel__(self) -> pn.Column:
        extreme, *others = self.sliders.values()
        return pn.Column(
            pn.pane.HTML(_heading(self._session), margin=(0, 0, 4, 0), sizing_mode="stretch_width"),
            pn.Row(self.preset, self.reset, sizing_mode="stretch_width", margin=(0, 0, 8, 0)),
            *(extreme, self.unset, *others, self.idle),
            *(self.reach, self.lake, self.basemap, self.why, self.notices),
            width=284,
            sizing_mode="stretch_height",
            margin=4,
            styles=CARD | {"padding": "10px 14px", "overflow": "hidden auto", "min-height": "0"},
        )

    def _unset(self, unset: bool) -> None:
        if unset != (self._session.settings[EXTREME] is None):
            self._session.change(EXTREME, None if unset else USUAL_COEFFICIENT)


def _checkbox(label: str, value: bool) -> pn.widgets.Checkbox:
    styles = {"font-size": "11px", "color": style.MUTED}
    return pn.widgets.Checkbox(label=label, value=value, margin=(2, 0, 6, 0), styles=styles)


def _heading(session: Session) -> str:
    first, *more = session.cloud.tiles
    name = first.path.name + (f" and {len(more)} more" if more else "")
    scene = "Simulated scene" if any(tile.simulated for tile in session.cloud.tiles) else escape(name)
    size, unit = (len(session.rivers.nodes), "nodes") if of_nodes(session.cloud) else (len(session.cloud), "pixels")
    return (
        f'<div style="font-size:20px;font-weight:700;color:{style.INK}">swot<span style="color:{style.BLUE}">viz</span>'
        f'</div><div title="{escape(name)}" style="font-size:11px;color:{style.MUTED};overflow-wrap:anywhere">'
        f"<b>{scene}</b> · {size:,}&nbsp;{unit}<br>Heights are above the {session.cloud.datum}</div>"
    )
