"""Files sent from a browser, kept until the server stops."""

import re
import secrets
from pathlib import Path, PureWindowsPath

from swot_pipeline.errors import FileError
from swotviz.folder import Folder

UPLOADED = "upload:"
"""Begins an uploaded file's name in an address."""
FILE_LIMIT = 1_000_000_000
TOTAL_LIMIT = 4_000_000_000
"""Bytes, over all tabs."""


def safe_name(name: str) -> str:
    r"""The last part of what the browser calls a file, in plain characters.

    >>> safe_name("../../a b.nc"), safe_name(r"C:\data\.pixc.nc"), safe_name("..")
    ('a_b.nc', 'pixc.nc', 'file')
    """
    return re.sub(r"[^\w.-]", "_", PureWindowsPath(name).name, flags=re.ASCII)[-150:].strip(".") or "file"


class Uploads:
    """Each tab's files lie together, as a shapefile's must, in a batch whose name cannot be guessed."""

    def __init__(self, root: Path) -> None:
        root.mkdir(parents=True, exist_ok=True)
        self.folder = Folder(root)

    def new_batch(self) -> str:
        return secrets.token_hex(12)

    def receive(self, batch: str, name: str, piece: bytes, *, first: bool, last: bool) -> str | None:
        """Add a piece to a file. After the last, gives the file's name in an address."""
        path = self.folder.root / batch / safe_name(name)
        # Hidden, so that nothing opens it while it is incomplete.
        partial = path.with_name(f".{path.name}")
        try:
            path.parent.mkdir(exist_ok=True)
            with partial.open("wb" if first else "ab") as file:
                self._check_room(path.name, file.tell(), len(piece))
                file.write(piece)
            if last:
                partial.replace(path)
        except FileError:
            partial.unlink()
            raise
        except OSError as error:
            raise FileError(path.name, f"it cannot be stored: {error.strerror}", "Free some disk space") from None
        return f"{UPLOADED}{batch}/{path.name}" if last else None

    def _check_room(self, name: str, so_far: int, more: int) -> None:
        instead = "Start the app with --folder, and pick it there"
        if so_far + more > FILE_LIMIT:
            raise FileError(name, f"it is over the limit of {FILE_LIMIT / 1e9:g} GB a file", instead)
        if sum(path.stat().st_size for path in self.folder.root.glob("*/*")) + more > TOTAL_LIMIT:
            raise FileError(name, f"uploads have filled their {TOTAL_LIMIT / 1e9:g} GB", instead)
