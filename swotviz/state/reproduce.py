"""The command and the Python that give what the app shows."""

import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from swot_pipeline.interface.settings import Settings, differences, entry

_UNKNOWN_FILES = {"pixc": ["PIXC_FILE"]}
"""Stands in where a scene was not opened from files."""


def command_for(sources: Mapping[str, Any], settings: Settings, preset: str) -> str:
    """For a POSIX shell. `sources` is what `sources_of` gives."""
    priors = _plain(sources)
    lines = [["swotviz", "process", *priors.pop("nodes" if "nodes" in priors else "pixc")]]
    # The command writes every pass of its files.
    priors.pop("pass_index", None)
    lines += [["--column", f"{name}={column}"] for name, column in priors.pop("columns", {}).items()]
    lines += [[f"--{name}", str(value)] for name, value in priors.items()]
    lines += [["--preset", preset]]
    changes = differences(settings, Settings.preset(preset))
    lines += [["--set", f"{key}={entry(key).show(value)}"] for key, value in changes.items()]
    return " \\\n  ".join(map(shlex.join, [*lines, ["--out", "products"]]))


def python_for(sources: Mapping[str, Any], settings: Settings, preset: str) -> str:
    priors = _plain(sources)
    if "nodes" in priors:
        lines = ["from swot_pipeline import Settings, reaches_from_nodes", "", f"nodes = {priors['nodes']!r}"]
        columns = f", columns={priors['columns']!r}" if "columns" in priors else ""
        last = f"reaches_from_nodes(nodes, settings{columns})"
    else:
        last = "scene.run(settings)"
        lines = ["from swot_pipeline import Settings, open_scene", "", "scene = open_scene("]
        lines += [f"    {priors.pop('pixc')!r},", *(f"    {name}={value!r}," for name, value in priors.items()), ")"]
    lines += [f"settings = Settings.preset({preset!r})"]
    if changes := differences(settings, Settings.preset(preset)):
        lines += ["settings = settings.updated({", *(f"    {k!r}: {v!r}," for k, v in changes.items()), "})"]
    return "\n".join([*lines, f"result = {last}"])


def _plain(sources: Mapping[str, Any]) -> dict[str, Any]:
    """Paths as absolute text, so that they serve in any folder and cannot be taken for options."""

    def plain(value: Any) -> Any:
        if isinstance(value, list):
            return [plain(item) for item in value]
        return str(value.absolute()) if isinstance(value, Path) else value

    return {name: plain(value) for name, value in (sources or _UNKNOWN_FILES).items()}
