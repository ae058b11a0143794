"""The settings file: a format version, an optional preset, and a table for each section."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any

import tomli_w

from swot_pipeline.io.toml_document import read_toml
from swot_pipeline.settings.catalogue import UNSET

FORMAT_VERSION = 1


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
