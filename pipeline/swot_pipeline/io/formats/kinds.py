"""Tells what format a file is in. Names are often wrong, so its first bytes decide."""

import os
import stat
from enum import Enum
from pathlib import Path

from swot_pipeline.errors import FileError

DOWNLOAD_AGAIN = "Download or copy it again"
SHAPEFILE_SIGNATURE = b"\x00\x00\x27\x0a"


class FileKind(Enum):
    """A format. Each value is how a message names it."""

    NETCDF = "a NetCDF file"
    ZARR = "a Zarr store"
    PARQUET = "a Parquet file"
    DATABASE = "a GeoPackage or SQLite database"
    GEODATABASE = "an Esri geodatabase"
    SHAPEFILE = "a shapefile"
    ZIP = "a zip archive"
    GZIP = "a gzip archive"
    TIFF = "a TIFF image"
    JSON = "JSON text"
    XML = "XML text"
    TEXT = "plain text"
    OTHER = "a binary file of an unknown format"


_SIGNATURES = (
    # NetCDF-4 is HDF5 underneath. The other three are the classic formats.
    ((b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05"), FileKind.NETCDF),
    ((b"PAR1",), FileKind.PARQUET),
    ((b"SQLite format 3",), FileKind.DATABASE),
    ((SHAPEFILE_SIGNATURE,), FileKind.SHAPEFILE),
    ((b"PK\x03\x04",), FileKind.ZIP),
    ((b"\x1f\x8b",), FileKind.GZIP),
    ((b"II*\x00", b"MM\x00*", b"II+\x00", b"MM\x00+"), FileKind.TIFF),
    # UTF-16 text is full of zero bytes and would pass for binary, so it is known by its byte-order mark.
    (("\ufeff{".encode("utf-16-le"), "\ufeff{".encode("utf-16-be")), FileKind.JSON),
    ((b"\xff\xfe", b"\xfe\xff"), FileKind.TEXT),
)
"""The bytes with which a file of each format may begin."""
_UTF8_MARK = b"\xef\xbb\xbf"
_HEAD_BYTES = 2048
"""Enough to reach the html tag of a web page."""
_ZARR_COLLECTION_MARK = ".zcollection"
_ZARR_MARKS = (".zgroup", "zarr.json", _ZARR_COLLECTION_MARK)
"""A folder that has one of these files is Zarr."""


def kind_of(path: Path) -> FileKind:
    """The file's format. What can be no input at all, such as a plain folder or a login page, is refused here."""
    if is_zarr(path):
        return FileKind.ZARR
    if is_geodatabase(path):
        return FileKind.GEODATABASE
    head = _first_bytes(path)
    for signatures, kind in _SIGNATURES:
        if head.startswith(signatures):
            return kind

    text = head.removeprefix(_UTF8_MARK).lstrip().lower()
    _refuse_failed_download(path, text)
    if b"\x00" in head:
        return FileKind.OTHER
    if text.startswith(b"<"):
        return FileKind.XML
    if text.startswith(b"{"):
        return FileKind.JSON
    return FileKind.TEXT


def is_zarr(path: Path) -> bool:
    """Whether this is a Zarr store, or a zcollection of them: a folder that is one input."""
    return any(_has_file(path, mark) for mark in _ZARR_MARKS)


def is_geodatabase(path: Path) -> bool:
    """Whether this is an Esri file geodatabase: a folder that is one input, whose first table lists the others."""
    return _has_file(path, "a00000001.gdbtable")


def is_store(path: Path) -> bool:
    """Whether this is a folder that is read as one file."""
    return is_zarr(path) or is_geodatabase(path)


def partitions(path: Path) -> list[Path]:
    """The stores of a zcollection, in which the PixCDust library keeps one for each granule.

    Any other path stands for itself.
    """
    if not _has_file(path, _ZARR_COLLECTION_MARK):
        return [path]
    stores: list[Path] = []
    # The stores lie in nested folders with names like year=2024, which are searched a level at a time.
    level = [path]
    while level:
        inner: list[Path] = []
        for folder in level:
            inner += sorted(folder.glob("*=*"))
        # A link could lead round in a circle.
        level = [folder for folder in inner if not folder.is_symlink()]
        stores += filter(is_zarr, level)
    return stores or [path]


def damaged_file_error(path: Path, kind: FileKind) -> FileError:
    """The error for a file that has the signature of a format, but that its library cannot read."""
    cause = f"it begins as {kind.value} but is truncated or damaged"
    return FileError(path, cause, DOWNLOAD_AGAIN)


def _has_file(folder: Path, name: str) -> bool:
    # Unlike Path.is_file, this never raises, as it would for a folder that may not be read.
    return os.path.isfile(folder / name)  # noqa: PTH113


def _first_bytes(path: Path) -> bytes:
    try:
        mode = path.stat().st_mode
        if stat.S_ISDIR(mode):
            raise FileError(path, "it is a folder", "Give the path of a file in it")
        # Opening a pipe could wait for ever.
        if not stat.S_ISREG(mode):
            raise FileError(path, "it is a pipe or a device", "Save the data to a file and give that")
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
    except FileNotFoundError:
        raise FileError(path, "there is no such file", "Check the path") from None
    except OSError as error:
        cause = f"it cannot be read: {error.strerror}"
        raise FileError(path, cause, "Check the path and its permissions") from None
    if not head:
        raise FileError(path, "the file is empty", DOWNLOAD_AGAIN)
    return head


def _refuse_failed_download(path: Path, text: bytes) -> None:
    """Refuse what a server sends in place of the data."""
    has_html = b"<html" in text or b"<!doctype html" in text
    # KML may hold HTML in its descriptions.
    if text.startswith(b"<") and has_html and b"<kml" not in text:
        cause = "it is a web page, probably a login or error page saved in place of the data"
        raise FileError(path, cause, "Sign in to the data provider and download it again")
    if text.startswith(b"version https://git-lfs"):
        raise FileError(path, "it is a Git LFS pointer, not the data", "Fetch the data with git lfs pull")
