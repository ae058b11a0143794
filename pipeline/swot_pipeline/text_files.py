"""Text files, decoded as they mark themselves.

TOML as people type it. Every TOML input is read here.
"""

import codecs
import re
import tomllib
from os import PathLike
from pathlib import Path
from typing import Any

from swot_pipeline.errors import FileError

FENCE = "```"
"""What begins the lines around text that was copied from Markdown."""
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HEAD = 100_000
"""Bytes: more than a title and a header, or a first feature, take."""
_SHOWN = 40
_ADVICE = {
    r"=\s*[-+]?\d+,\d": "Write numbers as 1234.5, and lists as [1, 2]",
    r'"[^"]*\\': "Write a path with / or between single quotes",
    r"[^\x00-\x7f]": "Type it again with plain spaces, quotes and signs",
    r"=\s*[A-Za-z]": "Put words in quotes, and write true and false in lower case",
}
"""The usual slips, by what the line then looks like."""


def read_text(path: str | PathLike[str]) -> str:
    """The file's text with plain line ends: UTF-8, or whatever its byte-order mark says. No code page is guessed."""
    raw = _bytes(path)
    try:
        text = _plain(raw.decode(_encoding(raw)))
    except UnicodeDecodeError:
        text = _plain(raw.decode(_encoding(raw), "replace"))
        raise _not_text(path, text, "\N{REPLACEMENT CHARACTER}", "is not UTF-8 text") from None
    if "\0" in text:
        raise _not_text(path, text, "\0", "has a zero byte, as binary or damaged files do")
    return text


def read_head(path: str | PathLike[str]) -> str:
    """The start of the text, to tell what a file holds. What cannot be decoded is left for `read_text` to refuse."""
    raw = _bytes(path, _HEAD)
    return _plain(raw.decode(_encoding(raw), "replace"))


def quoted(value: object) -> str:
    r"""A user's value for a message: short, and with what cannot be seen spelt out.

    >>> print(quoted("1\N{NO-BREAK SPACE}m"))
    '1\xa0m'
    """
    text = str(value)
    return repr(text if len(text) <= _SHOWN else f"{text[:_SHOWN]}…")


def _bytes(path: str | PathLike[str], most: int = -1) -> bytes:
    try:
        with Path(path).open("rb") as file:
            return file.read(most)
    except OSError as error:
        raise FileError(path, f"it cannot be read: {error.strerror}", "Check the path") from None


def _encoding(raw: bytes) -> str:
    return next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")


def _plain(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _not_text(path: str | PathLike[str], text: str, culprit: str, fault: str) -> FileError:
    place = text.index(culprit)
    line = text.count("\n", 0, place) + 1
    start = max(text.rfind("\n", 0, place) + 1, place - _SHOWN // 4)
    around = text[start : start + _SHOWN // 2].partition("\n")[0]
    return FileError(path, f"line {line} {fault}, at {quoted(around)}", "Save it as UTF-8 text")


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
