"""Resident memory in bytes, as Linux counts it."""

import re
from pathlib import Path


def resident(pid: int | str = "self") -> int:
    return _status(pid, "VmRSS")


def peak() -> int:
    """This process's own. Unlike `getrusage`, it does not start from the parent's."""
    return _status("self", "VmHWM")


def _status(pid: int | str, field: str) -> int:
    (kibibytes,) = re.findall(rf"{field}:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text())
    return 1024 * int(kibibytes)
