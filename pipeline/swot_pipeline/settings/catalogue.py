"""Every setting under its key, with what a widget, a help page or an error needs to know of it.

A key is a section and a name, as in `rivers.bayes_tau`. A preset is only a set of values that differ from the declared
defaults: no code asks which preset is in use.
"""

import difflib
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import ConfigDict, TypeAdapter, ValidationError
from pydantic.fields import FieldInfo

from swot_pipeline.errors import SettingsError
from swot_pipeline.settings.declare import Group
from swot_pipeline.settings.lakes import LAKE_GROUPS, LAKES_ROBUST, LAKES_VERSION_D
from swot_pipeline.settings.rivers import RIVER_GROUPS, RIVERS_ROBUST, RIVERS_VERSION_D

UNSET = "unset"
"""How text and TOML, which has no null, spell a setting with no value."""
SECTIONS = {"rivers": RIVER_GROUPS, "lakes": LAKE_GROUPS}
DEFAULT_PRESET = "atbd"


@dataclass(frozen=True, eq=False)
class Entry:
    """One setting's declaration, which can also check a value and write it as text."""

    section: str
    name: str
    group: type[Group]
    field: FieldInfo
    """What pydantic made of the call to `setting` or `bit_mask`."""

    @property
    def key(self) -> str:
        return f"{self.section}.{self.name}"

    @property
    def label(self) -> str:
        """What a widget shows. By default, the name in words."""
        if self.field.title:
            return self.field.title
        return self.name.replace("_", " ").capitalize()

    @property
    def meaning(self) -> str:
        return self.field.description or ""

    @property
    def unit(self) -> str:
        return self._extra("unit")

    @property
    def flag(self) -> str:
        """The PIXC quality word that this setting masks, or an empty string."""
        return self._extra("flag")

    @property
    def bounds(self) -> tuple[float, float] | None:
        """The least and the greatest valid value. None for a setting that is not a number."""
        # pydantic keeps each bound as a rule of its own: `ge` is "greater or equal", and `le` "less or equal".
        rules = self.field.metadata
        lower = [rule.ge for rule in rules if hasattr(rule, "ge")]
        upper = [rule.le for rule in rules if hasattr(rule, "le")]
        if not lower:
            return None
        return lower[0], upper[0]

    @property
    def choices(self) -> tuple[str, ...]:
        """The words to choose from, if the setting is such a choice."""
        if get_origin(self.field.annotation) is Literal:
            return get_args(self.field.annotation)
        return ()

    @property
    def optional(self) -> bool:
        """Whether the setting may be left with no value."""
        return type(None) in get_args(self.field.annotation)

    @property
    def is_switch(self) -> bool:
        """Whether the value is true or false."""
        return self.field.annotation is bool

    @property
    def is_classes(self) -> bool:
        """Whether the value is a list of pixel classes."""
        return get_origin(self.field.annotation) is tuple

    @property
    def is_whole(self) -> bool:
        """Whether the value, if there is one, is a whole number."""
        annotation = self.field.annotation
        return annotation is int or int in get_args(annotation)

    @property
    def accepts(self) -> str:
        """The valid values, in words."""
        if self.choices:
            return " or ".join(self.choices)
        if self.is_classes:
            return "a list of classes from 2 to 7"
        if self.bounds is None:
            return "true or false"
        low, high = self.bounds
        words = f"{self.show(low)} to {self.show(high)}"
        if self.is_whole and not self.flag:
            words = f"a whole number from {words}"
        if self.optional:
            words = f"{words}, or {UNSET}"
        return words

    def show(self, value: Any) -> str:
        """The value as `--set` takes it."""
        if value is None:
            return UNSET
        if isinstance(value, bool):
            return str(value).lower()
        if isinstance(value, tuple):
            return ",".join(map(str, value)) or "[]"
        if self.flag:
            return f"0x{value:08X}"
        if isinstance(value, float):
            # repr keeps every digit, so that the text gives back exactly this value.
            return repr(value).removesuffix(".0")
        return str(value)

    def checked(self, value: Any) -> Any:
        """The value in its declared type. Text is read as `--set` gives it.

        >>> entry("rivers.water_classes").checked("4, 3")
        (3, 4)
        """
        # To Python, True is the number 1. To a person who typed it for a number, it is a slip.
        if isinstance(value, bool) and not self.is_switch:
            raise self._invalid_value_error(value)
        try:
            parsed = self._from_text(value) if isinstance(value, str) else value
            return self._validator.validate_python(parsed)
        except (ValidationError, ValueError):
            raise self._invalid_value_error(value) from None

    def _from_text(self, text: str) -> Any:
        """As much parsing as pydantic needs, which reads plain numbers, true and false by itself."""
        # Some shells pass the quotes on.
        text = text.strip().strip("\"'").lower()
        if self.optional and text in (UNSET, "none", "off"):
            return None
        if self.is_classes:
            without_brackets = text.strip("[]()")
            return without_brackets.replace(",", " ").split()
        if self.flag:
            # Base 0 reads 0xFF and 0b101 as well as 255.
            return int(text, 0)
        return text

    def _invalid_value_error(self, value: Any) -> SettingsError:
        message = f"{self.key} = {value!r} is not valid: it takes {self.accepts}."
        suggestion = self._nearest_valid(value)
        if suggestion is not None:
            message += f" The nearest valid value is {suggestion}."
        return SettingsError(message)

    def _nearest_valid(self, value: Any) -> str | None:
        if self.choices:
            return nearest(str(value), list(self.choices))
        try:
            number = float(value)
        except (TypeError, ValueError):
            return None
        if self.bounds is None or math.isnan(number):
            return None
        low, high = self.bounds
        number = min(max(number, low), high)
        if self.is_whole:
            number = round(number)
        return self.show(number)

    def _extra(self, name: str) -> str:
        """One of the details that `setting` and `bit_mask` attach to the field, or an empty string."""
        extra = self.field.json_schema_extra
        if not isinstance(extra, dict):
            return ""
        return str(extra.get(name, ""))

    @cached_property
    def _validator(self) -> TypeAdapter[Any]:
        """Checks this one field, with its bounds, without building its whole group."""
        annotation: Any = self.field.annotation
        if self.field.metadata:
            annotation = Annotated[annotation, *self.field.metadata]
        return TypeAdapter(annotation, config=ConfigDict(allow_inf_nan=False))


def entry(key: str) -> Entry:
    """The declaration under a key, whatever its letter case."""
    try:
        return CATALOGUE[key.strip().lower()]
    except KeyError:
        raise SettingsError(
            f"Unknown setting {key!r}. The nearest valid one is {nearest(key, list(CATALOGUE))}; "
            "`swotviz settings` lists them all."
        ) from None


def nearest(word: str, valid: list[str]) -> str:
    """The valid word most like a mistyped one.

    >>> nearest("bayes_tua", ["rivers.bayes_u", "rivers.bayes_tau"])
    'rivers.bayes_tau'
    """

    def likeness(candidate: str) -> float:
        # People often leave the section out of a key.
        without_section = candidate.rpartition(".")[2]
        to_whole = difflib.SequenceMatcher(None, word.lower(), candidate).ratio()
        to_name = difflib.SequenceMatcher(None, word.lower(), without_section).ratio()
        return max(to_whole, to_name)

    return max(valid, key=likeness)


def _list_entries() -> dict[str, Entry]:
    entries = {}
    for section, groups in SECTIONS.items():
        for group in groups:
            for name, field in group.model_fields.items():
                declared = Entry(section=section, name=name, group=group, field=field)
                entries[declared.key] = declared
    return entries


def _preset(rivers: dict[str, object], lakes: dict[str, object]) -> dict[str, object]:
    """The values of both sections, under their full keys."""
    river_values = {f"rivers.{name}": value for name, value in rivers.items()}
    lake_values = {f"lakes.{name}": value for name, value in lakes.items()}
    return river_values | lake_values


CATALOGUE = _list_entries()
"""Every setting by key, in the order of the stages."""

PRESETS: dict[str, dict[str, object]] = {
    # The mission's algorithm documents (ATBDs) to the letter. The defaults are these.
    "atbd": {},
    # The nearest that we can get to Version D of the mission's archive.
    "version-d": _preset(RIVERS_VERSION_D, LAKES_VERSION_D),
    # Whatever has been shown to be more accurate.
    "robust": _preset(RIVERS_ROBUST, LAKES_ROBUST),
}
