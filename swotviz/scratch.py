"""The temporary folder that holds simulated scenes and uploads."""

import atexit
import shutil
import tempfile
from functools import cache
from pathlib import Path


@cache
def scratch_folder() -> Path:
    """One for the process, removed at exit."""
    atexit.register(remove_scratch_folder)
    return Path(tempfile.mkdtemp(prefix="swotviz-"))


def remove_scratch_folder() -> None:
    shutil.rmtree(scratch_folder(), ignore_errors=True)
