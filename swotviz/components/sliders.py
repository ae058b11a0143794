"""A slider for any numeric setting, made from its declaration, with a box that holds the exact value.

A control for any setting, made from its declaration.
"""

from html import escape
from typing import Any

import numpy as np
import panel as pn

from swot_pipeline.interface.differences import bit_counts
from swot_pipeline.interface.faults import SettingsError
from swot_pipeline.interface.settings import BITS, UNSET, Entry, Settings, entry, named_bits, with_named_bits
from swot_pipeline.interface.stages import CLASS_NAMES, LAND
from swotviz.components.readout import note, problem, readout
from swotviz.plotting import style
from swotviz.plotting.plot import LiveText
from swotviz.state.session import Session

_MANTISSAS = (1, 1.1, 1.2, 1.3, 1.5, 1.7, 2, 2.2, 2.5, 2.7, 3, 3.5, 4, 4.5, 5, 5.5, 6, 7, 8, 9)
_BOX = ".bk-input { font-size: 12px; min-height: 24px; padding: 0 6px; text-align: right; }"
_TRACK = f"""
.noUi-target {{ border: none; box-shadow: none; background: {style.RULE}; }}
.noUi-target.noUi-horizontal {{ height: 5px; }}
.noUi-horizontal .noUi-handle {{ width: 15px; height: 15px; top: -5px; right: -7px; border-radius: 50%;
  border: 2px solid {style.BLUE}; box-shadow: none; cursor: grab; }}
.noUi-handle:focus-visible {{ outline: 3px solid {style.SKY}; }}
.noUi-handle::before, .noUi-handle::after {{ display: none; }}
"""
_SMALL = [".bk-input { font-size: 12px; min-height: 24px; padding: 0 6px; }"]
_LIST = {"margin": (2, 4), "styles": {"font-size": "12px"}}


def round_steps(low: float, high: float) -> list[float]:
    """Round numbers from `low` to `high`, about evenly spaced in their logarithm."""
    powers = range(int(np.floor(np.log10(low))), int(np.ceil(np.log10(high))) + 1)
    return [step for power in powers for m in _MANTISSAS if low <= (step := float(f"{m}e{power}")) <= high]


def unit_of(key: str, settings: Settings) -> str:
    if key == "rivers.outlier_threshold" and settings["rivers.outlier_scaled_by_slope"]:
        return "m per m/km"
    return entry(key).unit


class SettingSlider(pn.viewable.Viewer):
    """The slider covers `span`; the box takes any valid value. While the setting is unset, the handle is at `usual`."""

    def __init__(self, session: Session, key: str, span: tuple[float, float], usual: float | None = None) -> None:
        super().__init__()
        self._session, self._declared, self._showing = session, entry(key), False
        self.steps, self._usual = round_steps(*span), usual or span[0]
        self.label = LiveText(margin=(3, 0, 0, 0), height=20, sizing_mode="stretch_width")
        self.box = pn.widgets.TextInput(width=62, height=24, margin=0, placeholder="unset", stylesheets=[_BOX])
        self.slider = pn.widgets.IntSlider(
            end=len(self.steps) - 1, show_value=False, tooltips=False, bar_color=style.BLUE, stylesheets=[_TRACK]
        )
        self.slider.param.update(sizing_mode="stretch_width", margin=(0, 7), height=22)
        self._show()
        self.slider.param.watch(lambda event: self._set(self.steps[event.new]), "value")
        self.box.param.watch(lambda event: self._set(event.new.strip() or None), "value")
        session.param.watch(lambda *_: self._show(), ["settings", "preset"])

    def __panel__(self) -> pn.Column:
        heading = pn.Row(self.label, self.box, sizing_mode="stretch_width")
        name = self._declared.name
        return pn.Column(heading, self.slider, sizing_mode="stretch_width", margin=(3, 0), css_classes=[name])

    def _set(self, value: Any) -> None:
        # Showing a value moves the handle to the nearest step, which must not then replace the value.
        if not self._showing:
            self._session.change(self._declared.key, value)
            self._show()

    def _show(self) -> None:
        declared, session = self._declared, self._session
        value, unit = session.settings[declared.key], unit_of(declared.key, session.settings)
        changed = value != session.presets[session.preset][declared.key]
        self.label.object = (
            f'<span title="{escape(declared.meaning)}" style="font-size:12px;white-space:nowrap;cursor:help;'
            f'color:{style.CHANGED if changed else style.INK}">{escape(declared.label)}'
            f'<span style="color:{style.MUTED}">{escape(f" ({unit})") if unit else ""}</span></span>'
        )
        self._showing = True
        try:
            self.box.value = "" if value is None else declared.show(value)
            self.slider.value = int(np.abs(np.subtract(self.steps, self._usual if value is None else value)).argmin())
            self.slider.bar_color = style.GREY if value is None else style.BLUE
        finally:
            self._showing = False


class SettingEditor(pn.viewable.Viewer):
    """It watches nothing, so that it costs nothing while hidden: its page calls `follow`."""

    def __init__(self, session: Session, declared: Entry) -> None:
        super().__init__()
        self._session, self._declared, self._showing = session, declared, False
        self.label, self.message = readout("label"), readout("message")
        self.widget = _widget(declared)
        self.bits = pn.widgets.CheckBoxGroup(visible=False, **_LIST)
        self.by_name = pn.widgets.Toggle(label="Choose bits by name", height=26, margin=(2, 4))
        self.follow()
        self.widget.param.watch(lambda event: self._set(event.new), "value")
        self.bits.param.watch(lambda event: self._set_bits(event.new), "value")
        self.by_name.param.watch(lambda event: self._unfold(event.new), "value")

    def __panel__(self) -> pn.Column:
        declared = self._declared
        beside, below = ([], [self.widget]) if declared.is_classes else ([self.widget], [])
        return pn.Column(
            pn.Row(self.label, *beside, sizing_mode="stretch_width"),
            *below,
            *([self.by_name, self.bits] if declared.flag else []),
            self.message,
            sizing_mode="stretch_width",
            styles={"border-bottom": f"1px solid {style.RULE}", "padding": "5px 0"},
            css_classes=[declared.key.replace(".", "-")],
        )

    def follow(self) -> None:
        declared, self._showing = self._declared, True
        value = self._session.settings[declared.key]
        try:
            self.label.object, self.message.object = self._described(value), ""
            if isinstance(self.widget, pn.widgets.TextInput):
                self.widget.value = "" if value is None else declared.show(value)
            else:
                self.widget.value = list(value) if declared.is_classes else value
            if self.bits.options:
                self.bits.value = named_bits(declared.flag, value)
        finally:
            self._showing = False

    def _described(self, value: Any) -> str:
        declared, session = self._declared, self._session
        usual, unit = session.presets[session.preset][declared.key], unit_of(declared.key, session.settings)
        text = f'<b title="{declared.key}">{escape(declared.label)}</b>{escape(f" ({unit})") if unit else ""}'
        if value != usual:
            mark = escape(f"● {session.preset} has {declared.show(usual)}")
            text += f' <span style="color:{style.CHANGED};white-space:nowrap">{mark}</span>'
        limits = f" Takes {declared.accepts}." if declared.bounds and not declared.flag else ""
        return text + note(f"{declared.meaning}.{limits}")

    def _unfold(self, wanted: bool) -> None:
        word = self._declared.flag
        if not self.bits.options:
            counts = bit_counts(self._session.cloud, word) if self._session.pass_info.has_pixels else None
            self.bits.options = {
                f"{name} · {'not in the file' if counts is None else f'{counts[bit]:,} pixels'}": bit
                for bit, name in BITS[word].items()
            }
            self.follow()
        self.bits.visible = wanted

    def _set_bits(self, bits: list[int]) -> None:
        self._set(with_named_bits(self._declared.flag, self._session.settings[self._declared.key], bits))

    def _set(self, value: Any) -> None:
        if self._showing:
            return
        try:
            checked = self._declared.checked(UNSET if value == "" else value)
        except SettingsError as error:
            self.follow()
            self.message.object = problem(str(error))
        else:
            self._session.change(self._declared.key, checked)
            self.follow()


def _widget(declared: Entry) -> Any:
    look = {"width": 104, "height": 24, "margin": (0, 4), "stylesheets": _SMALL}
    if declared.is_switch:
        return pn.widgets.Checkbox(label="On", **look)
    if declared.choices:
        return pn.widgets.Select(options=list(declared.choices), **look)
    if declared.is_classes:
        classes = {f"{number} {name}": number for number, name in CLASS_NAMES.items() if number != LAND}
        return pn.widgets.CheckBoxGroup(options=classes, **_LIST)
    return pn.widgets.TextInput(placeholder=UNSET if declared.optional else "", **look)
