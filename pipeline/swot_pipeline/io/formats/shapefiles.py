"""Checks that a shapefile is whole, on disk or in a zip. GDAL would read past the end of one that is cut short.

A shapefile is several files of one name: the shapes (.shp), an index to them (.shx), their table (.dbf), and their
coordinate system (.prj).
"""

import struct
import zipfile
import zlib
from collections import Counter
from pathlib import Path, PurePosixPath

from swot_pipeline.errors import FileError
from swot_pipeline.io.formats.kinds import DOWNLOAD_AGAIN, SHAPEFILE_SIGNATURE, FileKind, damaged_file_error

_PARTS = (".shp", ".shx", ".dbf")
_HEADER_BYTES = 32
"""Enough of any part to learn how long it should be."""
_COPY_THE_PARTS = "Copy its .shx, .dbf and .prj files too"


def check_shapefile(path: Path) -> None:
    """Raise if the index is absent, or if any part is cut short."""
    path = path.resolve()
    for suffix in _PARTS:
        part = path.with_suffix(suffix)
        if not part.is_file():
            part = path.with_suffix(suffix.upper())
        if part.is_file():
            with part.open("rb") as file:
                header = file.read(_HEADER_BYTES)
            _check_part(path, part.name, header, part.stat().st_size)
        elif suffix == ".shx":
            raise FileError(path, "the shapefile has no .shx beside it", _COPY_THE_PARTS)


def check_zipped_shapefiles(path: Path) -> None:
    """As `check_shapefile`, for each one in a zip."""
    members = {name.lower(): info for name, info in zip_members(path).items()}
    try:
        with zipfile.ZipFile(path) as archive:
            for shapefile in zipped_shapefiles(path).values():
                stem = shapefile.lower().removesuffix(".shp")
                if f"{stem}.shx" not in members:
                    cause = f"its shapefile {shapefile} has no .shx beside it"
                    raise FileError(path, cause, _COPY_THE_PARTS)
                for suffix in _PARTS:
                    member = members.get(stem + suffix)
                    if member is None:
                        continue
                    with archive.open(member) as file:
                        header = file.read(_HEADER_BYTES)
                    _check_part(path, member.filename, header, member.file_size)
    except RuntimeError:
        cause = "it has a password, or an unusual compression"
        raise FileError(path, cause, "Unzip it, and give the .shp") from None
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError):
        raise damaged_file_error(path, FileKind.ZIP) from None


def zipped_shapefiles(path: Path) -> dict[str, str]:
    """The path of each .shp within a zip, by its layer name: its stem, with its folder where two share a stem."""
    names = [name for name in zip_members(path) if name.lower().endswith(".shp")]
    members = sorted(map(PurePosixPath, names))
    stem_counts = Counter(member.stem for member in members)
    by_layer = {}
    for member in members:
        layer = member.stem
        if stem_counts[layer] > 1:
            layer = str(member.with_suffix(""))
        by_layer[layer] = str(member)
    return by_layer


def zip_members(path: Path) -> dict[str, zipfile.ZipInfo]:
    """The files in a zip by their paths, without the hidden copies that macOS adds."""
    try:
        with zipfile.ZipFile(path) as archive:
            entries = [entry for entry in archive.infolist() if not entry.is_dir()]
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        raise damaged_file_error(path, FileKind.ZIP) from None
    members = {}
    for entry in entries:
        # Some Windows programs write backslashes.
        name = entry.filename.replace("\\", "/")
        place = PurePosixPath(name)
        is_hidden = place.name.startswith(".") or "__MACOSX" in place.parts
        if not is_hidden:
            members[name] = entry
    return members


def _check_part(path: Path, name: str, header: bytes, size: int) -> None:
    """Raise if a part of `size` bytes is shorter than its own header says."""
    if len(header) < _HEADER_BYTES:
        is_whole = False
    elif name.lower().endswith(".dbf"):
        record_count, header_size, record_size = struct.unpack_from("<IHH", header, 4)
        is_whole = size >= header_size + record_count * record_size
    else:
        # The .shp and the .shx count their length in words of two bytes.
        (words,) = struct.unpack_from(">I", header, 24)
        is_whole = header.startswith(SHAPEFILE_SIGNATURE) and size >= 2 * words
    if not is_whole:
        cause = f"the shapefile's part {name} is truncated or damaged"
        raise FileError(path, cause, DOWNLOAD_AGAIN)
