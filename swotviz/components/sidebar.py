"""The column at the left: the scene's name, the preset, the five sliders, the selection, its story and the notices.

The menus of reaches and lakes. Both follow a choice made elsewhere.
"""

from html import escape
from typing import Any

import numpy as np
import panel as pn

from swot_pipeline.interface.stages import USUAL_COEFFICIENT
from swotviz.components.sliders import SettingSlider
from swotviz.components.status import Notices, StoryPanel
from swotviz.plotting import style
from swotviz.plotting.style import CARD
from swotviz.state.choices import LISTED_LAKES, feature_at, features_by_size, lake_labels, reach_labels
from swotviz.state.selection import choose_lake, choose_reach
from swotviz.state.session import Session

_NONE = -1
_MENU = "label { font-size: 12px; } .bk-input { font-size: 12px; min-height: 26px; text-overflow: ellipsis; }"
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


def menu(label: str, **options: Any) -> pn.widgets.Select:
    look = {"sizing_mode": "stretch_width", "margin": (3, 0), "stylesheets": [_MENU], "css_classes": [label.lower()]}
    return pn.widgets.Select(label=label, **look, **options)


def reach_menu(session: Session) -> pn.widgets.Select:
    select, labels = menu("Reach"), reach_labels(session.rivers)

    def follow(*_: Any) -> None:
        _offer(select, labels, session.reach)

    def choose(event: Any) -> None:
        if event.new != _NONE:
            choose_reach(session, event.new)

    follow()
    session.param.watch(follow, "reach")
    select.param.watch(choose, "value")
    return select


def lake_menu(session: Session) -> pn.widgets.Select:
    select = menu("Lake")

    def follow(*_: Any) -> None:
        if (run := session.run) is None:
            return _offer(select, {}, None)
        listed, chosen = features_by_size(run)[:LISTED_LAKES], feature_at(run, session.lake)
        _offer(select, lake_labels(run, listed if chosen is None else np.append(listed, chosen)), chosen)

    def choose(event: Any) -> None:
        if event.new not in (_NONE, feature_at(session.run, session.lake)):
            choose_lake(session, event.new)

    follow()
    session.param.watch(follow, ["run", "lake"])
    select.param.watch(choose, "value")
    return select


def _offer(select: pn.widgets.Select, labels: dict[int, str], chosen: int | None) -> None:
    options = ({"None": _NONE} if chosen is None else {}) | {label: value for value, label in labels.items()}
    select.param.update(options=options, value=_NONE if chosen is None else chosen, disabled=not labels)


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
        self.why, self.notices = StoryPanel(session), Notices(session)
        small = {"font-size": "11px", "color": style.MUTED}
        self.idle = pn.pane.HTML(_IDLE, visible=not session.pass_info.has_pixels, margin=(2, 0), styles=small)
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
    first, *more = session.pass_info.tiles
    name = first.path.name + (f" and {len(more)} more" if more else "")
    scene = "Simulated scene" if any(tile.simulated for tile in session.pass_info.tiles) else escape(name)
    size, unit = (
        (len(session.rivers.nodes), "nodes") if not session.pass_info.has_pixels else (len(session.cloud), "pixels")
    )
    return (
        f'<div style="font-size:20px;font-weight:700;color:{style.INK}">swot<span style="color:{style.BLUE}">viz</span>'
        f'</div><div title="{escape(name)}" style="font-size:11px;color:{style.MUTED};overflow-wrap:anywhere">'
        f"<b>{scene}</b> · {size:,}&nbsp;{unit}<br>Heights are above the {session.pass_info.datum}</div>"
    )
