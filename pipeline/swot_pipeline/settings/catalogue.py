"""Every setting under its key, with what a widget, a help page or an error needs to know of it.

A preset is a set of values that differ from the declared defaults. There is one code path.
"""

import difflib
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


def nearest(word: str, valid: list[str]) -> str:
    """The valid word most like a mistyped one.

    >>> nearest("bayes_tua", ["rivers.bayes_u", "rivers.bayes_tau"])
    'rivers.bayes_tau'
    """

    def likeness(candidate: str) -> float:
        spellings = (candidate, candidate.rpartition(".")[2])
        return max(difflib.SequenceMatcher(None, word.lower(), spelling).ratio() for spelling in spellings)

    return max(valid, key=likeness)


@dataclass(frozen=True, eq=False)
class Entry:
    """One setting's declaration."""

    section: str
    name: str
    group: type[Group]
    field: FieldInfo

    @property
    def key(self) -> str:
        return f"{self.section}.{self.name}"

    @property
    def label(self) -> str:
        return self.field.title or self.name.replace("_", " ").capitalize()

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
        limits = [getattr(rule, side) for side in ("ge", "le") for rule in self.field.metadata if hasattr(rule, side)]
        return (limits[0], limits[1]) if limits else None

    @property
    def choices(self) -> tuple[str, ...]:
        return get_args(self.field.annotation) if get_origin(self.field.annotation) is Literal else ()

    @property
    def optional(self) -> bool:
        return type(None) in get_args(self.field.annotation)

    @property
    def is_switch(self) -> bool:
        return self.field.annotation is bool

    @property
    def is_classes(self) -> bool:
        return get_origin(self.field.annotation) is tuple

    @property
    def is_whole(self) -> bool:
        return int in (self.field.annotation, *get_args(self.field.annotation))

    @property
    def accepts(self) -> str:
        """The valid values, in words."""
        if self.choices:
            return " or ".join(self.choices)
        if self.is_classes:
            return "a list of classes from 2 to 7"
        if self.bounds is None:
            return "true or false"
        low, high = map(self.show, self.bounds)
        whole = "a whole number from " if self.is_whole and not self.flag else ""
        return f"{whole}{low} to {high}" + (f", or {UNSET}" if self.optional else "")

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
        return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)

    def checked(self, value: Any) -> Any:
        """The value in its declared type. Text is read as `--set` gives it."""
        try:
            if isinstance(value, bool) and not self.is_switch:
                raise ValueError
            return self._adapter.validate_python(self._from_text(value) if isinstance(value, str) else value)
        except (ValidationError, ValueError):
            raise SettingsError(
                f"{self.key} = {value!r} is not valid: it takes {self.accepts}.{self._nearest_value(value)}"
            ) from None

    def _from_text(self, text: str) -> Any:
        text = text.strip().strip("\"'").lower()
        if self.optional and text in (UNSET, "none", "off"):
            return None
        if self.is_classes:
            return text.strip("[]()").replace(",", " ").split()
        return int(text, 0) if self.flag else text

    def _nearest_value(self, value: Any) -> str:
        if self.choices:
            return f" The nearest valid value is {nearest(str(value), list(self.choices))}."
        try:
            number = float(value)
        except (TypeError, ValueError):
            return ""
        if self.bounds is None or number != number:
            return ""
        number = min(max(number, self.bounds[0]), self.bounds[1])
        return f" The nearest valid value is {self.show(round(number) if self.is_whole else number)}."

    def _extra(self, name: str) -> str:
        extra = self.field.json_schema_extra
        return str(extra.get(name, "")) if isinstance(extra, dict) else ""

    @cached_property
    def _adapter(self) -> TypeAdapter[Any]:
        annotation: Any = self.field.annotation
        if self.field.metadata:
            annotation = Annotated[annotation, *self.field.metadata]
        return TypeAdapter(annotation, config=ConfigDict(allow_inf_nan=False))


CATALOGUE: dict[str, Entry] = {
    f"{section}.{name}": Entry(section, name, group, field)
    for section, groups in SECTIONS.items()
    for group in groups
    for name, field in group.model_fields.items()
}


def entry(key: str) -> Entry:
    """The declaration under a key, whatever its letter case."""
    try:
        return CATALOGUE[key.strip().lower()]
    except KeyError:
        raise SettingsError(
            f"Unknown setting {key!r}. The nearest valid one is {nearest(key, list(CATALOGUE))}; "
            "`swotviz settings` lists them all."
        ) from None


def _keyed(rivers: dict[str, object], lakes: dict[str, object]) -> dict[str, object]:
    return {f"rivers.{name}": v for name, v in rivers.items()} | {f"lakes.{name}": v for name, v in lakes.items()}


PRESETS: dict[str, dict[str, object]] = {
    "atbd": {},
    "version-d": _keyed(RIVERS_VERSION_D, LAKES_VERSION_D),
    "robust": _keyed(RIVERS_ROBUST, LAKES_ROBUST),
}
