"""A folder out of which no name can lead. A Zarr store or a geodatabase in it counts as one file."""

import os
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path, PureWindowsPath

from swot_pipeline.errors import FileError
from swot_pipeline.io.kinds import is_geodatabase, is_zarr
from swot_pipeline.io.sword_files import HALF_OF_SWORD
from swotviz.known_names import name_from

LISTED_FILES = 2000
_SIDECARS = (".dbf", ".shx", ".prj", ".cpg", ".qix", ".md5")
_DATABASE_FOLDER = re.compile(r"lake_?database|(?<![a-z])pld(?![a-z])|sword", re.IGNORECASE)
"""The priors come as a file for each basin, so a folder of such a name can be chosen whole."""


class Folder:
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
