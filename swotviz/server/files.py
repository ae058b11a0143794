"""A folder out of which no name can lead. A Zarr store or a geodatabase in it counts as one file.

Files sent from a browser, kept until the server stops.
"""

import os
import re
import secrets
import unicodedata
from collections.abc import Iterator
from functools import cache
from itertools import islice
from pathlib import Path, PureWindowsPath

from swot_pipeline.interface.faults import FileError, SwotError
from swot_pipeline.interface.scenes import HALF_OF_SWORD, is_geodatabase, is_zarr
from swotviz.state.scratch import name_from, scratch_folder

LISTED_FILES = 2000
_SIDECARS = (".dbf", ".shx", ".prj", ".cpg", ".qix", ".md5")
_DATABASE_FOLDER = re.compile(r"lake_?database|(?<![a-z])pld(?![a-z])|sword", re.IGNORECASE)
"""The priors come as a file for each basin, so a folder of such a name can be chosen whole."""
UPLOADED = "upload:"
"""Begins an uploaded file's name in an address."""
FILE_LIMIT = 1_000_000_000
TOTAL_LIMIT = 4_000_000_000
"""Bytes, over all tabs."""
_LONGEST_NAME = 200
"""Bytes."""


class DataFolder:
    def __init__(self, root: Path) -> None:
        if not root.is_dir():
            raise FileError(root, "there is no such folder", "Check the path")
        self.root = root.resolve()
        name_from(self.root)

    def file(self, name: str) -> Path:
        """The file of this relative name. The refusal is the same whether or not a file outside exists."""
        path = self._find(name)
        if path is None:
            raise FileError(name, "the app's folder has no such file", "Choose one on the Open page")
        for link in filter(Path.is_symlink, _read_with(path)):
            if not Path(os.path.realpath(link)).is_relative_to(self.root):
                cause = f"{link.name}, which may be read with it, is a link that leaves the app's folder"
                raise FileError(name, cause, "Replace the link with a copy")
        return path

    def names(self) -> list[str]:
        """Those of the first `LISTED_FILES` files, subfolders included."""
        return list(islice(self._walk(), LISTED_FILES))

    def _walk(self) -> Iterator[str]:
        for parent, folders, files in os.walk(self.root):
            stores = {folder for folder in folders if _is_one_file(Path(parent, folder))}
            databases = {folder for folder in folders if _DATABASE_FOLDER.search(folder)}
            folders[:] = sorted(folder for folder in folders if not folder.startswith(".") and folder not in stores)
            for file in sorted([*files, *stores | databases]):
                name = Path(parent, file).relative_to(self.root).as_posix()
                if not name.lower().endswith(_SIDECARS) and self._find(name):
                    yield name

    def _find(self, name: str) -> Path | None:
        # Windows's rules know both separators, and drives. A leading dot covers ".." and hidden files.
        written = PureWindowsPath(name)
        if written.anchor or any(part.startswith(".") for part in written.parts):
            return None
        try:
            path = (self.root / name).resolve(strict=True)
        except (OSError, ValueError, RuntimeError):
            return None
        is_database = path.is_dir() and path != self.root and _DATABASE_FOLDER.search(path.name)
        return (
            path if path.is_relative_to(self.root) and (path.is_file() or _is_one_file(path) or is_database) else None
        )


def _is_one_file(path: Path) -> bool:
    return is_zarr(path) or is_geodatabase(path)


def _read_with(path: Path) -> Iterator[Path]:
    """What a reader may open besides: a store's contents, a shapefile's sidecars, the other half of a SWORD pair."""
    if path.is_dir():
        for parent, folders, files in os.walk(path):
            yield from (Path(parent, name) for name in (*folders, *files))
        return
    for other in path.parent.iterdir():
        if other.name.lower().startswith(f"{path.stem.lower()}.") or HALF_OF_SWORD.search(other.name):
            yield other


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
        self.folder = DataFolder(root)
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
