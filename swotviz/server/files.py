"""The files that a browser may have the server open: those in the app's folder, and uploads.

A file's name comes from a web address, which anyone can type. `DataFolder` makes sure that no name leads out of its
folder, whether by `..`, by an absolute path or by a link. `Uploads` stores what browsers send, in such a folder.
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
from swot_pipeline.interface.scenes import HALF_OF_SWORD, is_store
from swotviz.state.scratch import name_from, scratch_folder

LISTED_FILES = 2000
"""The most that the Open page lists, so that a huge folder does not hold it up."""
UPLOADED = "upload:"
"""Begins an uploaded file's name in an address."""
FILE_LIMIT = 1_000_000_000
"""Bytes, for one upload."""
TOTAL_LIMIT = 4_000_000_000
"""Bytes, for the uploads of all tabs."""
_LONGEST_NAME = 200
"""Bytes. Most file systems allow 255."""
_SIDECARS = (".dbf", ".shx", ".prj", ".cpg", ".qix", ".md5")
"""Endings of files that only accompany another, and so are not listed."""
_DATABASE_FOLDER = re.compile(r"lake_?database|(?<![a-z])pld(?![a-z])|sword", re.IGNORECASE)
"""The priors come as a file for each basin, so a folder of such a name can be chosen whole."""


class DataFolder:
    """A folder out of which no name can lead. A Zarr store or a geodatabase in it counts as one file."""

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
        for companion in _read_with(path):
            if not companion.is_symlink():
                continue
            target = Path(os.path.realpath(companion))
            if not target.is_relative_to(self.root):
                cause = f"{companion.name}, which may be read with it, is a link that leaves the app's folder"
                raise FileError(name, cause, "Replace the link with a copy")
        return path

    def names(self) -> list[str]:
        """Those of the first `LISTED_FILES` files, subfolders included."""
        return list(islice(self._walk(), LISTED_FILES))

    def _walk(self) -> Iterator[str]:
        for parent, folders, files in os.walk(self.root):
            stores = {folder for folder in folders if is_store(Path(parent, folder))}
            databases = {folder for folder in folders if _DATABASE_FOLDER.search(folder)}
            visible = [folder for folder in folders if not folder.startswith(".")]
            # os.walk enters only the folders that are left in this list.
            folders[:] = sorted(set(visible) - stores)

            choices = files + list(stores | databases)
            for choice in sorted(choices):
                relative = Path(parent, choice).relative_to(self.root)
                name = relative.as_posix()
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
        # Resolving has followed every link, so this catches those that lead outside.
        if not path.is_relative_to(self.root):
            return None
        if path.is_file() or is_store(path):
            return path
        is_subfolder = path.is_dir() and path != self.root
        if is_subfolder and _DATABASE_FOLDER.search(path.name):
            return path
        return None


class Uploads:
    """Files sent from browsers, kept until the server stops.

    Each tab's files lie together, as a shapefile's must, in a folder whose name cannot be guessed: its *batch*.
    """

    def __init__(self, root: Path) -> None:
        root.mkdir(parents=True, exist_ok=True)
        self.folder = DataFolder(root)
        # One level down, so that messages do not give the batch away.
        name_from(self.folder.root, levels=1)

    def file(self, name: str) -> Path:
        """The file of a name that `receive` gave."""
        try:
            return self.folder.file(name.removeprefix(UPLOADED))
        except FileError:
            file_name = name.rpartition("/")[2]
            gone = f"There is no upload {file_name!r}: uploads go when the app stops. Upload it again."
            raise SwotError(gone) from None

    def new_batch(self) -> str:
        """The name of a folder for one tab's files."""
        return secrets.token_hex(12)

    def receive(self, batch: str, name: str, piece: bytes, *, first: bool, last: bool) -> str | None:
        """Add a piece to a file. After the last, returns the file's name in an address."""
        path = self.folder.root / batch / safe_name(name)
        # Hidden, so that nothing opens it while it is incomplete.
        incomplete = path.with_name(f".{path.name}")
        try:
            path.parent.mkdir(exist_ok=True)
            with incomplete.open("wb" if first else "ab") as file:
                self._check_room(path.name, file.tell(), len(piece))
                file.write(piece)
            if last:
                incomplete.replace(path)
        except FileError:
            incomplete.unlink()
            raise
        except OSError as error:
            cause = f"it cannot be stored: {error.strerror}"
            raise FileError(path.name, cause, "Free some disk space") from None
        if not last:
            return None
        return f"{UPLOADED}{batch}/{path.name}"

    def _check_room(self, name: str, received_bytes: int, new_bytes: int) -> None:
        advice = "Start the app with --folder, and pick it there"
        if received_bytes + new_bytes > FILE_LIMIT:
            raise FileError(name, f"it is over the limit of {FILE_LIMIT / 1e9:g} GB a file", advice)
        stored_files = self.folder.root.glob("*/*")
        stored_bytes = sum(path.stat().st_size for path in stored_files)
        if stored_bytes + new_bytes > TOTAL_LIMIT:
            raise FileError(name, f"uploads have filled their {TOTAL_LIMIT / 1e9:g} GB", advice)


@cache
def shared_uploads() -> Uploads:
    """The uploads of every tab and notebook cell of the process."""
    return Uploads(scratch_folder() / "uploads")


def safe_name(name: str) -> str:
    r"""The last part of what the browser calls a file. Letters of any script are kept, so that names stay apart.

    >>> safe_name("../../Pô (1).nc"), safe_name(r"C:\data\.<pixc>.nc"), safe_name("..")
    ('Pô (1).nc', '_pixc_.nc', 'file')
    """
    last_part = PureWindowsPath(name).name
    # Some systems send an accent apart from its letter, and alone it would not count as one.
    composed = unicodedata.normalize("NFC", last_part)
    plain = re.sub(r"[^\w .()+-]", "_", composed)
    # A long name keeps its end, which says what kind of file it is.
    ending = plain.encode()[-_LONGEST_NAME:]
    shortened = ending.decode(errors="ignore")
    return shortened.strip(". ") or "file"


def _read_with(path: Path) -> Iterator[Path]:
    """What a reader may open besides: a store's contents, a shapefile's sidecars, the other half of a SWORD pair."""
    if path.is_dir():
        for parent, folders, files in os.walk(path):
            for name in folders + files:
                yield Path(parent, name)
        return
    same_stem = f"{path.stem.lower()}."
    for other in path.parent.iterdir():
        if other.name.lower().startswith(same_stem) or HALF_OF_SWORD.search(other.name):
            yield other
