"""A full, checked, unchanging set of values.

The settings file: a format version, an optional preset, and a table for each section.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any, Self, TypeVar

import tomli_w

from swot_pipeline.errors import FileError, SettingsError
from swot_pipeline.settings.catalogue import CATALOGUE, DEFAULT_PRESET, PRESETS, UNSET, entry, nearest
from swot_pipeline.settings.declare import Group
from swot_pipeline.text_files import read_toml

FORMAT_VERSION = 1
G = TypeVar("G", bound=Group)


@dataclass(frozen=True)
class StoredSettings:
    preset: str | None
    values: dict[str, Any]


def read(path: str | PathLike[str]) -> StoredSettings:
    """A file's values under dotted keys, not yet checked."""
    document = read_toml(path, FORMAT_VERSION)
    preset = document.pop("preset", None)
    values: dict[str, Any] = {}
    for section, table in document.items():
        if isinstance(table, dict):
            values |= {f"{section}.{name}": value for name, value in table.items()}
        else:
            values[section] = table
    return StoredSettings(None if preset is None else str(preset), values)


def dumps(values: Mapping[str, Any]) -> str:
    document: dict[str, Any] = {"format_version": FORMAT_VERSION}
    for key, value in values.items():
        section, _, name = key.partition(".")
        document.setdefault(section, {})[name] = UNSET if value is None else value
    return tomli_w.dumps(document)


class Settings(Mapping[str, Any]):
    """Every threshold of the pipeline, by key. `Settings()` is the `atbd` preset.

    >>> settings = Settings.preset("atbd").updated({"rivers.bayes_tau": 5000})
    >>> settings["rivers.bayes_tau"], settings["rivers.bayes_u"]
    (5000.0, 0.5)
    """

    def __init__(self, values: Mapping[str, Any] | None = None) -> None:
        self._values = {key: declared.field.default for key, declared in CATALOGUE.items()}
        for key, value in (values or {}).items():
            declared = entry(key)
            self._values[declared.key] = declared.checked(value)

    @classmethod
    def preset(cls, name: str = DEFAULT_PRESET) -> Self:
        """The settings of a named preset."""
        if name.lower() not in PRESETS:
            raise SettingsError(
                f"Unknown preset {name!r}. The nearest valid one is {nearest(name, list(PRESETS))}; "
                f"the presets are {', '.join(PRESETS)}."
            )
        return cls(PRESETS[name.lower()])

    @classmethod
    def load(cls, path: str | PathLike[str], base: "Settings | None" = None) -> Self:
        """A TOML file's values, over the preset that it names, else over `base`, else over `atbd`."""
        stored = read(path)
        try:
            start = cls(base) if stored.preset is None else cls.preset(stored.preset)
            return start.updated(stored.values)
        except SettingsError as error:
            raise FileError(path, str(error), "Correct the file") from None

    def updated(self, values: Mapping[str, Any]) -> Self:
        """A copy with some values changed. An unknown key or an invalid value raises `SettingsError`."""
        return type(self)({**self._values, **values})

    def to_toml(self) -> str:
        """Every value, as the text of a file that `load` and `--config` read."""
        return dumps(self._values)

    def __getitem__(self, key: str) -> Any:
        return self._values[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __hash__(self) -> int:
        return hash(tuple(self._values.values()))

    def __repr__(self) -> str:
        return f"Settings({differences(self, Settings())!r})"


def differences(settings: Settings, base: Settings) -> dict[str, Any]:
    """The values of `settings` that `base` does not share."""
    return {key: value for key, value in settings.items() if base[key] != value}


def group_of(settings: Settings, group: type[G]) -> G:
    """The part of the settings that one stage reads."""
    values = {declared.name: settings[key] for key, declared in CATALOGUE.items() if declared.group is group}
    return group.model_construct(**values)
