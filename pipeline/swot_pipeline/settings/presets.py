"""A preset is a set of values that differ from the declared defaults. There is one code path."""

from swot_pipeline.settings.lakes import LAKES_ROBUST, LAKES_VERSION_D
from swot_pipeline.settings.rivers import RIVERS_ROBUST, RIVERS_VERSION_D

DEFAULT_PRESET = "atbd"


def _keyed(rivers: dict[str, object], lakes: dict[str, object]) -> dict[str, object]:
    return {f"rivers.{name}": v for name, v in rivers.items()} | {f"lakes.{name}": v for name, v in lakes.items()}


PRESETS: dict[str, dict[str, object]] = {
    "atbd": {},
    "version-d": _keyed(RIVERS_VERSION_D, LAKES_VERSION_D),
    "robust": _keyed(RIVERS_ROBUST, LAKES_ROBUST),
}
