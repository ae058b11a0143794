"""The column at the left: the scene's name, the preset, the five sliders, the selection, its story and the notices."""

from html import escape
from typing import Any

import numpy as np
import panel as pn
import param

from swot_pipeline.interface.stages import USUAL_COEFFICIENT, Run
from swotviz.components.sliders import SettingSlider
from swotviz.components.status import Notices, StoryPanel
from swotviz.plotting import style
from swotviz.plotting.style import CARD
from swotviz.state.choices import LISTED_LAKES, feature_at, features_by_size, lake_labels, reach_labels
from swotviz.state.selection import choose_lake, choose_reach
from swotviz.state.session import Session

EXTREME = "rivers.extreme_distance_coef"
"""The one headline setting that may be unset. Each node then uses the coefficient that its prior gives."""
SPANS = {
    EXTREME: (0.2, 20),
    "rivers.outlier_threshold": (0.05, 10),
    "rivers.bayes_u": (0.01, 10),
    "rivers.bayes_tau": (100, 100_000),
    "lakes.otsu_min_size": (0.001, 10),
}
"""The headline settings, and the part of each one's range where it has most to show."""
_PIXEL_SETTINGS = (EXTREME, "lakes.otsu_min_size")
_NO_PIXELS_NOTE = "This scene has nodes and no pixels, so the extreme distance and the Otsu size do nothing."
_NOTHING_CHOSEN = -1
"""The value of a menu's entry "None". No row or feature has this number."""
_MENU_CSS = "label { font-size: 12px; } .bk-input { font-size: 12px; min-height: 26px; text-overflow: ellipsis; }"
_SMALL_PRINT = {"font-size": "11px", "color": style.MUTED}


class Sidebar(pn.viewable.Viewer):
    """The controls that every page shares. Each both changes the session and follows it."""

    session: Any = param.ClassSelector(class_=Session)

    def __init__(self, session: Session) -> None:
        super().__init__(session=session)
        self.sliders = {}
        for key, span in SPANS.items():
            usual = USUAL_COEFFICIENT if key == EXTREME else None
            self.sliders[key] = SettingSlider(session, key, span, usual)

        self.preset = menu("Preset", options=list(session.presets), value=session.preset)
        self.preset.link(session, value="preset", bidirectional=True)
        self.reset = pn.widgets.Button(
            label="Reset",
            width=62,
            height=27,
            margin=(3, 0, 3, 8),
            align="end",
        )
        self.reset.on_click(lambda _: session.reset())
        self.unset = _checkbox("Use the prior's own, node by node", self._extreme_is_unset())
        pn.bind(self._unset_extreme, self.unset, watch=True)

        self.reach = reach_menu(session)
        self.lake = lake_menu(session)
        self.basemap = _checkbox("Basemap (uses the network)", session.basemap)
        self.basemap.link(session, value="basemap", bidirectional=True)
        self.why = StoryPanel(session)
        self.notices = Notices(session)

        has_pixels = session.pass_info.has_pixels
        self.idle = pn.pane.HTML(
            _NO_PIXELS_NOTE,
            visible=not has_pixels,
            margin=(2, 0),
            styles=dict(_SMALL_PRINT),
        )
        if not has_pixels:
            self._disable_pixel_controls()

    def __panel__(self) -> pn.Column:
        heading = pn.pane.HTML(_heading(self.session), margin=(0, 0, 4, 0), sizing_mode="stretch_width")
        preset_row = pn.Row(self.preset, self.reset, sizing_mode="stretch_width", margin=(0, 0, 8, 0))
        extreme_slider, *other_sliders = self.sliders.values()
        return pn.Column(
            heading,
            preset_row,
            extreme_slider,
            self.unset,
            *other_sliders,
            self.idle,
            self.reach,
            self.lake,
            self.basemap,
            self.why,
            self.notices,
            width=284,
            sizing_mode="stretch_height",
            margin=4,
            styles=CARD | {"padding": "10px 14px", "overflow": "hidden auto", "min-height": "0"},
        )

    def _extreme_is_unset(self) -> bool:
        return self.session.settings[EXTREME] is None

    @param.depends("session.settings", watch=True)
    def _show_unset(self) -> None:
        self.unset.value = self._extreme_is_unset()

    def _unset_extreme(self, unset: bool) -> None:
        # The box also changes when it follows the settings, and must not then replace the value that it follows.
        if unset != self._extreme_is_unset():
            self.session.change(EXTREME, None if unset else USUAL_COEFFICIENT)

    def _disable_pixel_controls(self) -> None:
        for key in _PIXEL_SETTINGS:
            self.sliders[key].slider.disabled = True
            self.sliders[key].box.disabled = True
        self.unset.disabled = True
        self.basemap.disabled = True


def menu(label: str, **options: Any) -> pn.widgets.Select:
    """A drop-down menu in the app's style. `options` are those of Panel's `Select`."""
    return pn.widgets.Select(
        label=label,
        sizing_mode="stretch_width",
        margin=(3, 0),
        stylesheets=[_MENU_CSS],
        css_classes=[label.lower()],
        **options,
    )


def reach_menu(session: Session) -> pn.widgets.Select:
    """The menu of reaches. It follows a choice that is made elsewhere."""
    select = menu("Reach")
    labels = reach_labels(session.rivers)

    def follow(reach: int | None) -> None:
        _offer(select, labels, reach)

    def choose(reach: int) -> None:
        if reach != _NOTHING_CHOSEN:
            choose_reach(session, reach)

    follow(session.reach)
    pn.bind(follow, session.param.reach, watch=True)
    pn.bind(choose, select, watch=True)
    return select


def lake_menu(session: Session) -> pn.widgets.Select:
    """The menu of the largest lakes. It follows a choice that is made elsewhere, and each new run."""
    select = menu("Lake")

    def follow(run: Run | None, lake: int | None) -> None:
        if run is None:
            _offer(select, {}, None)
            return
        listed = features_by_size(run)[:LISTED_LAKES]
        chosen = feature_at(run, lake)
        if chosen is not None:
            # A lake that was clicked on the map may be too small for the list.
            listed = np.append(listed, chosen)
        _offer(select, lake_labels(run, listed), chosen)

    def choose(feature: int) -> None:
        current = feature_at(session.run, session.lake)
        if feature not in (_NOTHING_CHOSEN, current):
            choose_lake(session, feature)

    follow(session.run, session.lake)
    pn.bind(follow, session.param.run, session.param.lake, watch=True)
    pn.bind(choose, select, watch=True)
    return select


def _offer(select: pn.widgets.Select, labels: dict[int, str], chosen: int | None) -> None:
    options = {}
    if chosen is None:
        options["None"] = _NOTHING_CHOSEN
        chosen = _NOTHING_CHOSEN
    for value, label in labels.items():
        options[label] = value
    # Together: given new options alone, the menu would choose the first of them.
    select.param.update(options=options, value=chosen, disabled=not labels)


def _checkbox(label: str, value: bool) -> pn.widgets.Checkbox:
    return pn.widgets.Checkbox(
        label=label,
        value=value,
        margin=(2, 0, 6, 0),
        styles=dict(_SMALL_PRINT),
    )


def _heading(session: Session) -> str:
    """The app's name, and under it the scene's files, size and datum."""
    pass_info = session.pass_info
    tiles = pass_info.tiles
    files = tiles[0].path.name
    if len(tiles) > 1:
        files += f" and {len(tiles) - 1} more"
    is_simulated = any(tile.simulated for tile in tiles)
    title = "Simulated scene" if is_simulated else escape(files)
    if pass_info.has_pixels:
        size = f"{len(session.cloud):,}&nbsp;pixels"
    else:
        size = f"{len(session.rivers.nodes):,}&nbsp;nodes"
    return (
        f'<div style="font-size:20px;font-weight:700;color:{style.INK}">'
        f'swot<span style="color:{style.BLUE}">viz</span></div>'
        f'<div title="{escape(files)}" style="font-size:11px;color:{style.MUTED};overflow-wrap:anywhere">'
        f"<b>{title}</b> · {size}<br>Heights are above the {pass_info.datum}</div>"
    )
