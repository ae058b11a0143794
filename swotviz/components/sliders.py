"""The controls for settings: a slider for the sidebar, and an editor of any setting for the Settings page.

Both are made from the setting's declaration (its `Entry`), which gives the label, unit, meaning and valid values. So a
new setting needs no new widget.

A widget reports a value that we give it just as it reports one from the user. Each control therefore sets `_showing`
while it writes to its widgets, and ignores their reports meanwhile.
"""

from html import escape
from typing import Any

import numpy as np
import panel as pn
import param

from swot_pipeline.interface.faults import SettingsError
from swot_pipeline.interface.settings import BITS, UNSET, Entry, Settings, entry, named_bits, with_named_bits
from swot_pipeline.interface.stages import CLASS_NAMES, LAND, bit_counts
from swotviz.components.readout import note, problem, readout
from swotviz.plotting import style
from swotviz.plotting.plot import LiveText
from swotviz.state.session import Session

_MANTISSAS = (1, 1.1, 1.2, 1.3, 1.5, 1.7, 2, 2.2, 2.5, 2.7, 3, 3.5, 4, 4.5, 5, 5.5, 6, 7, 8, 9)
"""A slider's steps within each power of ten."""
_BOX_CSS = ".bk-input { font-size: 12px; min-height: 24px; padding: 0 6px; text-align: right; }"
_TRACK_CSS = f"""
.noUi-target {{ border: none; box-shadow: none; background: {style.RULE}; }}
.noUi-target.noUi-horizontal {{ height: 5px; }}
.noUi-horizontal .noUi-handle {{ width: 15px; height: 15px; top: -5px; right: -7px; border-radius: 50%;
  border: 2px solid {style.BLUE}; box-shadow: none; cursor: grab; }}
.noUi-handle:focus-visible {{ outline: 3px solid {style.SKY}; }}
.noUi-handle::before, .noUi-handle::after {{ display: none; }}
"""
_INPUT_LAYOUT = {
    "width": 104,
    "height": 24,
    "margin": (0, 4),
    "stylesheets": [".bk-input { font-size: 12px; min-height: 24px; padding: 0 6px; }"],
}
_LIST_LAYOUT = {"margin": (2, 4), "styles": {"font-size": "12px"}}


class SettingSlider(pn.viewable.Viewer):
    """A slider for a numeric setting, with a box that holds the exact value.

    The slider covers `span` in round steps; the box takes any valid value. While the setting is unset, the handle is
    at `usual`.
    """

    session: Any = param.ClassSelector(class_=Session)

    def __init__(self, session: Session, key: str, span: tuple[float, float], usual: float | None = None) -> None:
        super().__init__(session=session)
        low, high = span
        self._declared = entry(key)
        self._showing = False
        self._usual = usual or low
        self.steps = round_steps(low, high)
        self.label = LiveText(margin=(3, 0, 0, 0), height=20, sizing_mode="stretch_width")
        self.box = pn.widgets.TextInput(
            width=62,
            height=24,
            margin=0,
            placeholder="unset",
            stylesheets=[_BOX_CSS],
        )
        # The steps are uneven, so the slider's value is a place in `steps`.
        self.slider = pn.widgets.IntSlider(
            end=len(self.steps) - 1,
            show_value=False,
            tooltips=False,
            bar_color=style.BLUE,
            stylesheets=[_TRACK_CSS],
        )
        self.slider.param.update(sizing_mode="stretch_width", margin=(0, 7), height=22)
        self._show()
        pn.bind(self._slider_moved, self.slider, watch=True)
        pn.bind(self._text_entered, self.box, watch=True)

    def __panel__(self) -> pn.Column:
        heading = pn.Row(self.label, self.box, sizing_mode="stretch_width")
        return pn.Column(
            heading,
            self.slider,
            sizing_mode="stretch_width",
            margin=(3, 0),
            css_classes=[self._declared.name],
        )

    def _slider_moved(self, place: int) -> None:
        self._set(self.steps[place])

    def _text_entered(self, text: str) -> None:
        # An empty box unsets the setting.
        self._set(text.strip() or None)

    def _set(self, value: Any) -> None:
        # Showing a value moves the handle to the nearest step, which must not then replace the value.
        if self._showing:
            return
        self.session.change(self._declared.key, value)
        # If the value was refused, this puts the old one back.
        self._show()

    @param.depends("session.settings", "session.preset", watch=True)
    def _show(self) -> None:
        value = self.session.settings[self._declared.key]
        self.label.object = self._label_html(value)
        self._showing = True
        try:
            if value is None:
                self.box.value = ""
                self.slider.value = self._nearest_step(self._usual)
                self.slider.bar_color = style.GREY
            else:
                self.box.value = self._declared.show(value)
                self.slider.value = self._nearest_step(value)
                self.slider.bar_color = style.BLUE
        finally:
            self._showing = False

    def _nearest_step(self, value: float) -> int:
        distances = np.abs(np.subtract(self.steps, value))
        return int(distances.argmin())

    def _label_html(self, value: Any) -> str:
        """The setting's name and unit, coloured if its value is not the preset's."""
        declared = self._declared
        is_changed = value != _preset_value(self.session, declared.key)
        colour = style.CHANGED if is_changed else style.INK
        unit = _unit_html(declared.key, self.session.settings)
        return (
            f'<span title="{escape(declared.meaning)}" '
            f'style="font-size:12px;white-space:nowrap;cursor:help;color:{colour}">'
            f"{escape(declared.label)}"
            f'<span style="color:{style.MUTED}">{unit}</span></span>'
        )


class SettingEditor(pn.viewable.Viewer):
    """A control for any setting, with its meaning and its valid values.

    It does not depend on the session, so that it costs nothing while hidden: its page calls `follow`.
    """

    def __init__(self, session: Session, declared: Entry) -> None:
        super().__init__()
        self._session = session
        self._declared = declared
        self._showing = False
        self.label = readout("label")
        self.message = readout("message")
        self.widget = _widget_for(declared)
        # These two are shown only for a mask of quality bits.
        self.bits = pn.widgets.CheckBoxGroup(visible=False, **_LIST_LAYOUT)
        self.by_name = pn.widgets.Toggle(label="Choose bits by name", height=26, margin=(2, 4))
        self.follow()
        pn.bind(self._set, self.widget, watch=True)
        pn.bind(self._set_bits, self.bits, watch=True)
        pn.bind(self._unfold_bits, self.by_name, watch=True)

    def __panel__(self) -> pn.Column:
        declared = self._declared
        first_row = pn.Row(self.label, sizing_mode="stretch_width")
        rows: list[pn.viewable.Viewable] = [first_row]
        if declared.is_classes:
            # A list of pixel classes is too tall to stand beside its label.
            rows.append(self.widget)
        else:
            first_row.append(self.widget)
        if declared.flag:
            rows += [self.by_name, self.bits]
        return pn.Column(
            *rows,
            self.message,
            sizing_mode="stretch_width",
            styles={"border-bottom": f"1px solid {style.RULE}", "padding": "5px 0"},
            css_classes=[declared.key.replace(".", "-")],
        )

    def follow(self) -> None:
        """Show the session's value of the setting."""
        declared = self._declared
        value = self._session.settings[declared.key]
        self._showing = True
        try:
            self.label.object = self._label_html(value)
            self.message.object = ""
            if isinstance(self.widget, pn.widgets.TextInput):
                self.widget.value = "" if value is None else declared.show(value)
            elif declared.is_classes:
                self.widget.value = list(value)
            else:
                self.widget.value = value
            if self.bits.options:
                self.bits.value = named_bits(declared.flag, value)
        finally:
            self._showing = False

    def _label_html(self, value: Any) -> str:
        declared = self._declared
        session = self._session
        unit = _unit_html(declared.key, session.settings)
        html = f'<b title="{declared.key}">{escape(declared.label)}</b>{unit}'

        preset_value = _preset_value(session, declared.key)
        if value != preset_value:
            mark = escape(f"● {session.preset} has {declared.show(preset_value)}")
            html += f' <span style="color:{style.CHANGED};white-space:nowrap">{mark}</span>'

        meaning = f"{declared.meaning}."
        if declared.bounds and not declared.flag:
            meaning += f" Takes {declared.accepts}."
        return html + note(meaning)

    def _unfold_bits(self, wanted: bool) -> None:
        # Counting the bits reads every pixel, so it waits until they are first asked for.
        if not self.bits.options:
            self.bits.options = self._bit_options()
            self.follow()
        self.bits.visible = wanted

    def _bit_options(self) -> dict[str, int]:
        """Each named bit of the quality word, labelled with the number of pixels that have it."""
        word = self._declared.flag
        counts = None
        if self._session.pass_info.has_pixels:
            counts = bit_counts(self._session.cloud, word)
        options = {}
        for bit, name in BITS[word].items():
            tally = "not in the file" if counts is None else f"{counts[bit]:,} pixels"
            options[f"{name} · {tally}"] = bit
        return options

    def _set_bits(self, bits: list[int]) -> None:
        mask = self._session.settings[self._declared.key]
        self._set(with_named_bits(self._declared.flag, mask, bits))

    def _set(self, value: Any) -> None:
        if self._showing:
            return
        # Checked here, so that a refusal appears beside the control and not at the top of the page.
        try:
            checked = self._declared.checked(UNSET if value == "" else value)
        except SettingsError as error:
            self.follow()
            self.message.object = problem(str(error))
        else:
            self._session.change(self._declared.key, checked)
            self.follow()


def round_steps(low: float, high: float) -> list[float]:
    """Round numbers from `low` to `high`, about evenly spaced in their logarithm.

    >>> round_steps(7, 12)
    [7.0, 8.0, 9.0, 10.0, 11.0, 12.0]
    """
    lowest_power = int(np.floor(np.log10(low)))
    highest_power = int(np.ceil(np.log10(high)))
    steps = []
    for power in range(lowest_power, highest_power + 1):
        for mantissa in _MANTISSAS:
            # By way of text, because 1.1 * 100 is 110.00000000000001.
            step = float(f"{mantissa}e{power}")
            if low <= step <= high:
                steps.append(step)
    return steps


def unit_of(key: str, settings: Settings) -> str:
    """A setting's unit. That of the outlier threshold depends on another setting."""
    if key == "rivers.outlier_threshold" and settings["rivers.outlier_scaled_by_slope"]:
        return "m per m/km"
    return entry(key).unit


def _unit_html(key: str, settings: Settings) -> str:
    unit = unit_of(key, settings)
    return escape(f" ({unit})") if unit else ""


def _preset_value(session: Session, key: str) -> Any:
    preset = session.presets[session.preset]
    return preset[key]


def _widget_for(declared: Entry) -> Any:
    if declared.is_switch:
        return pn.widgets.Checkbox(label="On", **_INPUT_LAYOUT)
    if declared.choices:
        return pn.widgets.Select(options=list(declared.choices), **_INPUT_LAYOUT)
    if declared.is_classes:
        classes = {}
        for number, name in CLASS_NAMES.items():
            # Plain land is left out when a cloud is read, so there is nothing to choose.
            if number != LAND:
                classes[f"{number} {name}"] = number
        return pn.widgets.CheckBoxGroup(options=classes, **_LIST_LAYOUT)
    placeholder = UNSET if declared.optional else ""
    return pn.widgets.TextInput(placeholder=placeholder, **_INPUT_LAYOUT)
