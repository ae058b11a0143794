"""Files in messages, called what the reader calls them and not by where the server keeps them."""

import os
import re
from pathlib import Path

_SEPARATOR = re.escape(os.sep)
_PREFIXES: dict[Path, re.Pattern[str]] = {}


def name_from(root: Path, levels: int = 0) -> None:
    """Have files under `root` named from there on, or from so many `levels` of folders further down."""
    start = re.escape(str(root).rstrip(os.sep))
    _PREFIXES[root] = re.compile(rf"(?<![\w.]){start}{_SEPARATOR}(?:[^\s{_SEPARATOR}]+{_SEPARATOR}){{{levels}}}(?=\S)")


def with_known_names(message: str) -> str:
    # The deepest first, since one root may lie in another.
    for root in sorted(_PREFIXES.copy(), key=lambda root: -len(root.parts)):
        message = _PREFIXES[root].sub("", message)
    return message
