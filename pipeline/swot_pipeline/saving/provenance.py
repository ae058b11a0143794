"""Which files a result came from, as its `run.json` records them.

Hashing gigabytes of input would be slow, so a file is known by its stamp: its path, its size, and when it was last
changed. `swotviz process` skips a pass whose stamps and settings are those already recorded in its folder.
"""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from swot_pipeline.io.formats.kinds import is_zarr
from swot_pipeline.io.output.tables import PIXELS
from swot_pipeline.io.priors.sword import HALF_OF_SWORD

_SHAPEFILE_SUFFIXES = (".shp", ".dbf", ".prj", ".cpg")
_VECTOR_SUFFIXES = (".shp", ".gpkg", ".zip", ".parquet")
_DATA_SUFFIXES = (".nc", ".gpkg", ".zip", ".sqlite", ".db", ".parquet", ".gdbtable", *_SHAPEFILE_SUFFIXES)
"""What a reader may take from a prior that is a folder. Notes and lock files beside them change no result."""


@dataclass(frozen=True, eq=False)
class Provenance:
    """What a scene was opened from, and where and when.

    In a notebook, hours may pass before a result is saved. By then the working folder may be another, and the inputs
    may have been changed or removed.
    """

    sources: Mapping[str, Any]
    """The arguments that the scene was opened with. Files are `Path`s, alone or in a list."""
    working_folder: Path
    """What relative paths among them start from."""
    opened_ns: int
    """Nanoseconds since 1970, as files count their times."""

    @classmethod
    def now(cls, sources: Mapping[str, Any]) -> "Provenance":
        """For a scene that has just been opened."""
        try:
            working_folder = Path.cwd()
        except OSError:
            # The folder has been removed, so every path that could be opened was absolute.
            working_folder = Path()
        return cls(sources=sources, working_folder=working_folder, opened_ns=time.time_ns())

    def paths(self) -> list[Path]:
        """Every input file and folder."""
        paths = []
        for source in self.sources.values():
            items = source if isinstance(source, list) else [source]
            paths += [self.working_folder / item for item in items if isinstance(item, Path)]
        return paths

    def sources_to_record(self, edited_tables: Sequence[str]) -> dict[str, Any]:
        """The sources for `run.json`, with an entry for each way in which they no longer give the result.

        Those entries also keep `swotviz process` from taking the folder for its own finished work.
        """
        sources = {name: self._located(source) for name, source in self.sources.items()}
        changed = [str(path) for path in self.paths() if self._has_changed(path)]
        if changed:
            sources["changed_since_read"] = changed
        if edited_tables:
            sources["edited_tables"] = list(edited_tables)
        return sources

    def _located(self, source: Any) -> Any:
        if isinstance(source, list):
            return [self._located(item) for item in source]
        if not isinstance(source, Path):
            return source
        path = self.working_folder / source
        # A file that has gone, or a table that was only ever in memory, has no stamp. Its name is all that is left.
        return path if path.exists() else str(source)

    def _has_changed(self, path: Path) -> bool:
        return path.is_file() and path.stat().st_mtime_ns > self.opened_ns


def stamped(source: Any) -> Any:
    """One argument of `open_scene` as JSON can hold it, with a stamp in place of each path."""
    if isinstance(source, list):
        return [stamped(item) for item in source]
    if not isinstance(source, Path):
        return source
    if is_zarr(source):
        return _zarr_stamp(source)
    if source.is_dir():
        return _folder_stamp(source)
    companions = _companions(source)
    stamp = _file_stamp(source)
    if companions:
        stamp["files"] = [_file_stamp(file) for file in companions]
    return stamp


def _file_stamp(file: Path) -> dict[str, Any]:
    status = file.stat()
    return {
        "path": str(file.resolve()),
        "bytes": status.st_size,
        "modified_ns": status.st_mtime_ns,
    }


def _zarr_stamp(store: Path) -> dict[str, Any]:
    """A Zarr store is a folder of chunks, which may be thousands. They get one stamp together."""
    chunks = [file.stat() for file in store.rglob("*") if file.is_file()]
    return {
        "path": str(store.resolve()),
        "bytes": sum(chunk.st_size for chunk in chunks),
        "modified_ns": max(chunk.st_mtime_ns for chunk in chunks),
    }


def _folder_stamp(folder: Path) -> dict[str, Any]:
    stamps = []
    for file in sorted(folder.rglob("[!.]*")):
        if file.suffix.lower() not in _DATA_SUFFIXES or not file.is_file():
            continue
        # Our own results may be kept within the folder, and are no part of the prior.
        is_our_output = (file.parent / PIXELS).exists()
        if not is_our_output:
            stamps.append(_file_stamp(file))
    return {"path": str(folder.resolve()), "files": stamps}


def _companions(file: Path) -> list[Path]:
    """What is read with a vector file: a shapefile's other parts, and the other half of SWORD's nodes and reaches."""
    suffix = file.suffix.lower()
    if suffix not in _VECTOR_SUFFIXES:
        return []
    suffixes = _SHAPEFILE_SUFFIXES if suffix == ".shp" else (suffix,)
    is_half_of_sword = HALF_OF_SWORD.search(file.stem)
    companions = []
    for other in sorted(file.parent.iterdir()):
        if other == file or other.suffix.lower() not in suffixes or not other.is_file():
            continue
        is_other_half = is_half_of_sword and HALF_OF_SWORD.search(other.stem)
        if other.stem == file.stem or is_other_half:
            companions.append(other)
    return companions
