"""Text files, decoded as they mark themselves."""

import codecs
from os import PathLike
from pathlib import Path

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
