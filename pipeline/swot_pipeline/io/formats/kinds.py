"""What a file is, judged by its first bytes rather than by its name."""

import os
import stat
from enum import Enum
from pathlib import Path

from swot_pipeline.errors import FileError

DOWNLOAD_AGAIN = "Download or copy it again"
SHAPEFILE_SIGNATURE = b"\x00\x00\x27\x0a"


class FileKind(Enum):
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
    ((b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05"), FileKind.NETCDF),
    ((b"PAR1",), FileKind.PARQUET),
    ((b"SQLite format 3",), FileKind.DATABASE),
    ((SHAPEFILE_SIGNATURE,), FileKind.SHAPEFILE),
    ((b"PK\x03\x04",), FileKind.ZIP),
    ((b"\x1f\x8b",), FileKind.GZIP),
    ((b"II*\x00", b"MM\x00*", b"II+\x00", b"MM\x00+"), FileKind.TIFF),
    (("\ufeff{".encode("utf-16-le"), "\ufeff{".encode("utf-16-be")), FileKind.JSON),
    ((b"\xff\xfe", b"\xfe\xff"), FileKind.TEXT),
)
_ZARR_GROUP_MARKS = (".zgroup", "zarr.json")
_ZARR_COLLECTION_MARK = ".zcollection"


def is_zarr(path: Path) -> bool:
    """Whether this is a Zarr store, or a zcollection of them: a folder that is one input."""
    return any(os.path.isfile(path / mark) for mark in (*_ZARR_GROUP_MARKS, _ZARR_COLLECTION_MARK))  # noqa: PTH113


def is_geodatabase(path: Path) -> bool:
    """Whether this is an Esri file geodatabase: a folder that is one input, whose first table lists the others."""
    return os.path.isfile(path / "a00000001.gdbtable")  # noqa: PTH113


def partitions(path: Path) -> list[Path]:
    """The stores of a zcollection, in which PixCDust keeps one for each granule. Any other path stands for itself."""
    if not os.path.isfile(path / _ZARR_COLLECTION_MARK):  # noqa: PTH113
        return [path]
    found: list[Path] = []
    folders = [path]
    while folders := [inner for folder in folders for inner in sorted(folder.glob("*=*")) if not inner.is_symlink()]:
        found += filter(is_zarr, folders)
    return found or [path]


def kind_of(path: Path) -> FileKind:
    """The file's format. What can be no input at all, such as a plain folder or a login page, is refused here."""
    if is_zarr(path):
        return FileKind.ZARR
    if is_geodatabase(path):
        return FileKind.GEODATABASE
    head = _head(path)
    for signatures, kind in _SIGNATURES:
        if head.startswith(signatures):
            return kind
    text = head.removeprefix(b"\xef\xbb\xbf").lstrip().lower()
    if text.startswith(b"<") and b"<kml" not in text and (b"<html" in text or b"<!doctype html" in text):
        cause = "it is a web page, probably a login or error page saved in place of the data"
        raise FileError(path, cause, "Sign in to the data provider and download it again")
    if text.startswith(b"version https://git-lfs"):
        raise FileError(path, "it is a Git LFS pointer, not the data", "Fetch the data with git lfs pull")
    if b"\x00" in head:
        return FileKind.OTHER
    return {b"<": FileKind.XML, b"{": FileKind.JSON}.get(text[:1], FileKind.TEXT)


def _head(path: Path) -> bytes:
    try:
        mode = path.stat().st_mode
        if stat.S_ISDIR(mode):
            raise FileError(path, "it is a folder", "Give the path of a file in it")
        if not stat.S_ISREG(mode):
            raise FileError(path, "it is a pipe or a device", "Save the data to a file and give that")
        with path.open("rb") as file:
            head = file.read(2048)
    except FileNotFoundError:
        raise FileError(path, "there is no such file", "Check the path") from None
    except OSError as error:
        raise FileError(path, f"it cannot be read: {error.strerror}", "Check the path and its permissions") from None
    if not head:
        raise FileError(path, "the file is empty", DOWNLOAD_AGAIN)
    return head


def damaged_file_error(path: Path, kind: FileKind) -> FileError:
    return FileError(path, f"it begins as {kind.value} but is truncated or damaged", DOWNLOAD_AGAIN)
