"""A control for any setting, made from its declaration."""

from html import escape
from typing import Any

import panel as pn

from swot_pipeline.cloud import CLASS_NAMES, LAND
from swot_pipeline.errors import SettingsError
from swot_pipeline.evaluate.removals import bit_counts
from swot_pipeline.settings.bits import BITS, named_bits, with_named_bits
from swot_pipeline.settings.catalogue import UNSET, Entry
from swotviz.controls.readout import note, problem, readout
from swotviz.controls.slider import unit_of
from swotviz.drawing import style
from swotviz.session import Session

_SMALL = [".bk-input { font-size: 12px; min-height: 24px; padding: 0 6px; }"]
_LIST = {"margin": (2, 4), "styles": {"font-size": "12px"}}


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
            counts = bit_counts(self._session.cloud, word)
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
