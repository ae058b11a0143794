"""Text files, decoded as they mark themselves."""

import codecs
from os import PathLike
from pathlib import Path

from swot_pipeline.errors import FileError

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: str | PathLike[str]) -> str:
    """The file's text with plain line ends: UTF-8, or whatever its byte-order mark says."""
    try:
        raw = Path(path).read_bytes()
    except OSError as error:
        raise FileError(path, f"it cannot be read: {error.strerror}", "Check the path") from None
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise FileError(path, f"line {line} is not UTF-8 text", "Save it as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")
