"""Files sent from a browser, kept until the server stops."""

import re
import secrets
import unicodedata
from functools import cache
from pathlib import Path, PureWindowsPath

from swot_pipeline.errors import FileError, SwotError
from swotviz.folder import Folder
from swotviz.known_names import name_from
from swotviz.scratch import scratch_folder

UPLOADED = "upload:"
"""Begins an uploaded file's name in an address."""
FILE_LIMIT = 1_000_000_000
TOTAL_LIMIT = 4_000_000_000
"""Bytes, over all tabs."""
_LONGEST_NAME = 200
"""Bytes."""


def safe_name(name: str) -> str:
    r"""The last part of what the browser calls a file. Letters of any script are kept, so that names stay apart.

    >>> safe_name("../../Pô (1).nc"), safe_name(r"C:\data\.<pixc>.nc"), safe_name("..")
    ('Pô (1).nc', '_pixc_.nc', 'file')
    """
    plain = re.sub(r"[^\w .()+-]", "_", unicodedata.normalize("NFC", PureWindowsPath(name).name))
    return plain.encode()[-_LONGEST_NAME:].decode(errors="ignore").strip(". ") or "file"


class Uploads:
    """Each tab's files lie together, as a shapefile's must, in a batch whose name cannot be guessed."""

    def __init__(self, root: Path) -> None:
        root.mkdir(parents=True, exist_ok=True)
        self.folder = Folder(root)
        name_from(self.folder.root, levels=1)

    def file(self, name: str) -> Path:
        """The file of a name that `receive` gave."""
        try:
            return self.folder.file(name.removeprefix(UPLOADED))
        except FileError:
            gone = f"There is no upload {name.rpartition('/')[2]!r}: uploads go when the app stops. Upload it again."
            raise SwotError(gone) from None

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


@cache
def shared_uploads() -> Uploads:
    """Those of every tab and notebook cell of the process."""
    return Uploads(scratch_folder() / "uploads")
