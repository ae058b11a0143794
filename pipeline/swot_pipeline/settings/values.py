"""`Settings`: a value for every threshold, checked and unchanging, and the TOML file that stores it.

A file gives only what it changes, and may name a preset to start from::

    format_version = 1
    preset = "robust"

    [rivers]
    bayes_tau = 5000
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
"""Of the settings file."""
G = TypeVar("G", bound=Group)


class Settings(Mapping[str, Any]):
    """Every threshold of the river and lake processors, as a mapping that cannot be changed.

    `swotviz settings` lists the keys, each with its unit, bounds and meaning. `Settings()` is the `atbd` preset.

    Parameters
    ----------
    values
        The values that differ from that preset, by key. Each may be given as text, as `--set` takes it.

    Raises
    ------
    SettingsError
        If a key is unknown, or a value is not one that its setting takes.

    Examples
    --------
    >>> settings = Settings({"rivers.bayes_tau": 5000})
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
        """The settings of a named preset.

        Parameters
        ----------
        name
            `atbd` follows the mission's algorithm documents to the letter. `version-d` is the nearest that we can get
            to the mission's archive. `robust` is whatever has been shown to be more accurate.

        Returns
        -------
        Settings

        Raises
        ------
        SettingsError
            If there is no such preset.

        Examples
        --------
        >>> Settings.preset("version-d")["rivers.bayes_u"]
        1.5
        """
        if name.lower() not in PRESETS:
            raise SettingsError(
                f"Unknown preset {name!r}. The nearest valid one is {nearest(name, list(PRESETS))}; "
                f"the presets are {', '.join(PRESETS)}."
            )
        return cls(PRESETS[name.lower()])

    @classmethod
    def load(cls, path: str | PathLike[str], base: "Settings | None" = None) -> Self:
        """Read settings from a TOML file, which need give only some of them.

        Parameters
        ----------
        path
            A file with the tables `[rivers]` and `[lakes]`, as `to_toml` writes it. It may also name a `preset`.
        base
            What supplies the other values if the file names no preset. By default, `atbd`.

        Returns
        -------
        Settings

        Raises
        ------
        FileError
            If the file cannot be read, or holds an unknown key or an invalid value.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "mine.toml")
        ...     _ = path.write_text("rivers.bayes_tau = 5000")
        ...     Settings.load(path)
        Settings({'rivers.bayes_tau': 5000.0})
        """
        stored = _read_file(path)
        try:
            start = cls(base) if stored.preset is None else cls.preset(stored.preset)
            return start.updated(stored.values)
        except SettingsError as error:
            raise FileError(path, str(error), "Correct the file") from None

    def updated(self, values: Mapping[str, Any]) -> Self:
        """A copy with some values changed.

        Parameters
        ----------
        values
            The new values, by key, each in its setting's own unit.

        Returns
        -------
        Settings

        Raises
        ------
        SettingsError
            If a key is unknown, or a value is not one that its setting takes.

        Examples
        --------
        >>> Settings().updated({"rivers.bayes_tau": 5000})
        Settings({'rivers.bayes_tau': 5000.0})
        """
        return type(self)({**self._values, **values})

    def to_toml(self) -> str:
        """Every value, as the text of a file that `load` and `--config` read.

        Returns
        -------
        str

        Examples
        --------
        >>> Settings().to_toml().splitlines()[:3]
        ['format_version = 1', '', '[rivers]']
        """
        document: dict[str, Any] = {"format_version": FORMAT_VERSION}
        for key, value in self._values.items():
            section, _, name = key.partition(".")
            table = document.setdefault(section, {})
            table[name] = UNSET if value is None else value
        return tomli_w.dumps(document)

    def __getitem__(self, key: str) -> Any:
        return self._values[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __hash__(self) -> int:
        # The keys are always the same and in the same order, so the values alone tell settings apart.
        return hash(tuple(self._values.values()))

    def __repr__(self) -> str:
        return f"Settings({differences(self, Settings())!r})"

    def _repr_html_(self) -> str:
        """For a notebook: the nearest preset, and a table of what differs from it."""
        # pandas is slow to import, and settings need it for nothing else.
        import pandas as pd

        name = _nearest_preset(self)
        preset = Settings.preset(name)
        rows = []
        for key, value in differences(self, preset).items():
            declared = entry(key)
            row = {
                "Setting": key,
                "Value": declared.show(value),
                f"In {name}": declared.show(preset[key]),
                "Unit": declared.unit,
                "Meaning": declared.meaning,
            }
            rows.append(row)
        if not rows:
            return f"<p>Settings: the preset <code>{name}</code>.</p>"
        table = pd.DataFrame(rows).to_html(index=False, border=0)
        return f"<p>Settings: the preset <code>{name}</code>, except for these.</p>{table}"


def differences(settings: Settings, base: Settings) -> dict[str, Any]:
    """The values of `settings` that `base` does not share."""
    return {key: value for key, value in settings.items() if base[key] != value}


def group_of(settings: Settings, group: type[G]) -> G:
    """The part of the settings that one stage reads."""
    values = {}
    for key, declared in CATALOGUE.items():
        if declared.group is group:
            values[declared.name] = settings[key]
    # Settings has checked every value already, and this way of building a group skips pydantic's checks.
    return group.model_construct(**values)


def _nearest_preset(settings: Settings) -> str:
    """The name of the preset from which the fewest values differ."""
    changes = {name: len(differences(settings, Settings.preset(name))) for name in PRESETS}
    return min(changes, key=lambda name: changes[name])


@dataclass(frozen=True)
class _StoredSettings:
    """What a file holds, not yet checked."""

    preset: str | None
    values: dict[str, Any]
    """By key."""


def _read_file(path: str | PathLike[str]) -> _StoredSettings:
    document = read_toml(path, FORMAT_VERSION)
    preset = document.pop("preset", None)
    values: dict[str, Any] = {}
    for section, table in document.items():
        if isinstance(table, dict):
            for name, value in table.items():
                values[f"{section}.{name}"] = value
        else:
            # A value outside any table is kept under its bare name, so that the error can suggest the full key.
            values[section] = table
    return _StoredSettings(preset=None if preset is None else str(preset), values=values)
