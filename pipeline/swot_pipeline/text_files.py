"""Reads the text files that people type or export, TOML among them.

Such files come from Notepad, Excel or a web page, in several encodings and with either kind of line end. A file that
cannot be read is refused with the line at fault, and with advice if the slip is a usual one.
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
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
"""The bytes with which a file may begin, to say how it is encoded."""
_HEAD_BYTES = 100_000
"""More than a table's title and header, or a first GeoJSON feature, take."""
_QUOTED_CHARACTERS = 40
"""The most of a user's text that a message repeats, so that it stays on one line."""
_TOML_ADVICE = {
    # A decimal comma, or a list without brackets.
    r"=\s*[-+]?\d+,\d": "Write numbers as 1234.5, and lists as [1, 2]",
    # A Windows path, whose backslashes TOML takes for escapes.
    r'"[^"]*\\': "Write a path with / or between single quotes",
    # Curly quotes, long dashes and other signs that a word processor puts in.
    r"[^\x00-\x7f]": "Type it again with plain spaces, quotes and signs",
    # A bare word, or Python's True.
    r"=\s*[A-Za-z]": "Put words in quotes, and write true and false in lower case",
}
"""The usual slips, by what the line then looks like."""


def read_text(path: str | PathLike[str]) -> str:
    """The file's text with plain line ends: UTF-8, or whatever its byte-order mark says. No code page is guessed."""
    raw = _read_bytes(path)
    try:
        text = _decode(raw, errors="strict")
    except UnicodeDecodeError:
        # Decoding again, with a marker for each bad byte, lets the message show where the first one is.
        text = _decode(raw, errors="replace")
        raise _not_text_error(path, text, "\N{REPLACEMENT CHARACTER}", "is not UTF-8 text") from None
    if "\0" in text:
        raise _not_text_error(path, text, "\0", "has a zero byte, as binary or damaged files do")
    return text


def read_head(path: str | PathLike[str]) -> str:
    """The start of the text, to tell what a file holds. What cannot be decoded is left for `read_text` to refuse."""
    raw = _read_bytes(path, _HEAD_BYTES)
    return _decode(raw, errors="replace")


def read_toml(path: str | PathLike[str], format_version: int) -> dict[str, Any]:
    """The document with its keys in lower case, less its `format_version`, which must be the one given."""
    # A fence is blanked, not removed, so that lines keep their numbers.
    text = re.sub(rf"(?m)^{FENCE}\w* *$", "", read_text(path))
    if not text.strip():
        raise FileError(path, "the file is empty", "Write it again, or give another")
    try:
        as_typed = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _invalid_toml_error(path, text, error) from None
    document: dict[str, Any] = _with_lower_case_keys(path, as_typed)

    # People who write a file by hand may leave the version out, or give it as 1.0 or "1".
    version = document.pop("format_version", 1)
    if str(version) not in (f"{format_version}", f"{format_version}.0"):
        is_newer = isinstance(version, int) and version > format_version
        cause = f"its format_version is {version!r}, and this swotviz reads {format_version}"
        next_step = "Upgrade swotviz" if is_newer else "Correct it"
        raise FileError(path, cause, next_step)
    return document


def quoted(value: object) -> str:
    r"""A user's value for a message: short, and with what cannot be seen spelt out.

    >>> print(quoted("1\N{NO-BREAK SPACE}m"))
    '1\xa0m'
    """
    text = str(value)
    if len(text) > _QUOTED_CHARACTERS:
        text = f"{text[:_QUOTED_CHARACTERS]}…"
    return repr(text)


def _read_bytes(path: str | PathLike[str], most: int = -1) -> bytes:
    try:
        with Path(path).open("rb") as file:
            return file.read(most)
    except OSError as error:
        raise FileError(path, f"it cannot be read: {error.strerror}", "Check the path") from None


def _decode(raw: bytes, errors: str) -> str:
    text = raw.decode(_encoding_of(raw), errors)
    if "\r" in text:
        text = text.replace("\r\n", "\n")
        text = text.replace("\r", "\n")
    return text


def _encoding_of(raw: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    # This is UTF-8, with or without the mark that Excel puts before it.
    return "utf-8-sig"


def _not_text_error(path: str | PathLike[str], text: str, bad_character: str, fault: str) -> FileError:
    """An error that gives the line of the first bad character, and a little of the text around it."""
    place = text.index(bad_character)
    line_number = text.count("\n", 0, place) + 1
    line_start = text.rfind("\n", 0, place) + 1
    start = max(line_start, place - _QUOTED_CHARACTERS // 4)
    stop = start + _QUOTED_CHARACTERS // 2
    excerpt = text[start:stop].partition("\n")[0]
    return FileError(path, f"line {line_number} {fault}, at {quoted(excerpt)}", "Save it as UTF-8 text")


def _with_lower_case_keys(path: str | PathLike[str], value: Any) -> Any:
    """A TOML value, with the keys of its tables in lower case at every depth."""
    if isinstance(value, list):
        return [_with_lower_case_keys(path, item) for item in value]
    if not isinstance(value, dict):
        return value
    table = {}
    for key, item in value.items():
        if key.lower() in table:
            raise FileError(path, f"it has {quoted(key)} twice, in different letter case", "Keep one")
        table[key.lower()] = _with_lower_case_keys(path, item)
    return table


def _invalid_toml_error(path: str | PathLike[str], text: str, error: tomllib.TOMLDecodeError) -> FileError:
    # The parser gives the place only in its message: a line number, or else "at end of document".
    place = re.search(r"at line (\d+)", str(error))
    if place:
        line_number = int(place[1])
        line = text.split("\n")[line_number - 1]
    else:
        line = text.rstrip().rpartition("\n")[2]
    cause = f"this is not valid TOML: {error}, in {quoted(line.strip())}"
    return FileError(path, cause, _advice_for(line))


def _advice_for(line: str) -> str:
    without_comment = line.partition("#")[0]
    for slip, advice in _TOML_ADVICE.items():
        if re.search(slip, without_comment):
            return advice
    return "Correct it"
