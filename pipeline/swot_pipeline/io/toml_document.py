"""TOML as people type it. Every TOML input is read here."""

import re
import tomllib
from os import PathLike
from typing import Any

from swot_pipeline.errors import FileError
from swot_pipeline.io.text import FENCE, quoted, read_text

_ADVICE = {
    r"=\s*[-+]?\d+,\d": "Write numbers as 1234.5, and lists as [1, 2]",
    r'"[^"]*\\': "Write a path with / or between single quotes",
    r"[^\x00-\x7f]": "Type it again with plain spaces, quotes and signs",
    r"=\s*[A-Za-z]": "Put words in quotes, and write true and false in lower case",
}
"""The usual slips, by what the line then looks like."""


def read_toml(path: str | PathLike[str], format_version: int) -> dict[str, Any]:
    """The document with its keys in lower case, less its `format_version`. A file with none is of version 1."""
    # A fence is blanked, not removed, so that lines keep their numbers.
    text = re.sub(rf"(?m)^{FENCE}\w* *$", "", read_text(path))
    if not text.strip():
        raise FileError(path, "the file is empty", "Write it again, or give another")
    try:
        document: dict[str, Any] = _in_lower_case(path, tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise _invalid(path, text, error) from None
    version = document.pop("format_version", 1)
    if str(version) not in (f"{format_version}", f"{format_version}.0"):
        is_newer = isinstance(version, int) and version > format_version
        cause = f"its format_version is {version!r}, and this swotviz reads {format_version}"
        raise FileError(path, cause, "Upgrade swotviz" if is_newer else "Correct it")
    return document


def _in_lower_case(path: str | PathLike[str], value: Any) -> Any:
    if isinstance(value, list):
        return [_in_lower_case(path, item) for item in value]
    if not isinstance(value, dict):
        return value
    table = {}
    for key, item in value.items():
        if key.lower() in table:
            raise FileError(path, f"it has {quoted(key)} twice, in different letter case", "Keep one")
        table[key.lower()] = _in_lower_case(path, item)
    return table


def _invalid(path: str | PathLike[str], text: str, error: tomllib.TOMLDecodeError) -> FileError:
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    advice = (advice for slip, advice in _ADVICE.items() if re.search(slip, line.partition("#")[0]))
    return FileError(path, f"this is not valid TOML: {error}, in {quoted(line.strip())}", next(advice, "Correct it"))
