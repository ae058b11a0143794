"""The shell command and the Python code that give the results that the app shows.

Both start from a preset and list only the settings that differ from it. `sources` is what `sources_of` gives: the files
and options that the scene was opened with, under the argument names of `open_scene`.
"""

import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from swot_pipeline.interface.settings import Settings, differences, entry

_UNKNOWN_FILES = {"pixc": ["PIXC_FILE"]}
"""Stands in where a scene was not opened from files."""


def command_for(sources: Mapping[str, Any], settings: Settings, preset: str) -> str:
    """A `swotviz process` command for a POSIX shell, with one option a line."""
    options = _with_absolute_paths(sources)
    files = options.pop("nodes" if "nodes" in options else "pixc")
    columns = options.pop("columns", {})
    # The command writes every pass of its files.
    options.pop("pass_index", None)

    lines = [["swotviz", "process", *files]]
    for name, column in columns.items():
        lines.append(["--column", f"{name}={column}"])
    for name, value in options.items():
        lines.append([f"--{name}", str(value)])
    lines.append(["--preset", preset])
    changes = differences(settings, Settings.preset(preset))
    for key, value in changes.items():
        text = entry(key).show(value)
        lines.append(["--set", f"{key}={text}"])
    lines.append(["--out", "products"])

    quoted_lines = map(shlex.join, lines)
    return " \\\n  ".join(quoted_lines)


def python_for(sources: Mapping[str, Any], settings: Settings, preset: str) -> str:
    """A script that leaves the products in `result`."""
    options = _with_absolute_paths(sources)
    if "nodes" in options:
        lines = [
            "from swot_pipeline import Settings, reaches_from_nodes",
            "",
            f"nodes = {options['nodes']!r}",
        ]
        columns = f", columns={options['columns']!r}" if "columns" in options else ""
        call = f"reaches_from_nodes(nodes, settings{columns})"
    else:
        files = options.pop("pixc")
        lines = [
            "from swot_pipeline import Settings, open_scene",
            "",
            "scene = open_scene(",
            f"    {files!r},",
        ]
        for name, value in options.items():
            lines.append(f"    {name}={value!r},")
        lines.append(")")
        call = "scene.run(settings)"

    lines += _settings_code(settings, preset)
    lines.append(f"result = {call}")
    return "\n".join(lines)


def _settings_code(settings: Settings, preset: str) -> list[str]:
    lines = [f"settings = Settings.preset({preset!r})"]
    changes = differences(settings, Settings.preset(preset))
    if changes:
        lines.append("settings = settings.updated({")
        for key, value in changes.items():
            lines.append(f"    {key!r}: {value!r},")
        lines.append("})")
    return lines


def _with_absolute_paths(sources: Mapping[str, Any]) -> dict[str, Any]:
    """Paths become absolute text, so that they serve in any folder and cannot be taken for options."""
    known = sources or _UNKNOWN_FILES
    return {name: _absolute(value) for name, value in known.items()}


def _absolute(value: Any) -> Any:
    if isinstance(value, list):
        return [_absolute(item) for item in value]
    if isinstance(value, Path):
        return str(value.absolute())
    return value
