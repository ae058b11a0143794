"""A shapefile's parts, on disk or in a zip. GDAL reads past the end of one that is cut short, so they are checked."""

import struct
import zipfile
import zlib
from collections import Counter
from pathlib import Path, PurePosixPath

from swot_pipeline.errors import FileError
from swot_pipeline.io.formats.kinds import DOWNLOAD_AGAIN, SHAPEFILE_SIGNATURE, FileKind, damaged_file_error

_PARTS = (".shp", ".shx", ".dbf")
_HEADER = 32
_COPY_THE_PARTS = "Copy its .shx, .dbf and .prj files too"


def check_shapefile(path: Path) -> None:
    path = path.resolve()
    for suffix in _PARTS:
        part = next((p for p in (path.with_suffix(suffix), path.with_suffix(suffix.upper())) if p.is_file()), None)
        if part is not None:
            with part.open("rb") as file:
                _check_part(path, part.name, file.read(_HEADER), part.stat().st_size)
        elif suffix == ".shx":
            raise FileError(path, "the shapefile has no .shx beside it", _COPY_THE_PARTS)


def zip_members(path: Path) -> dict[str, zipfile.ZipInfo]:
    """The files in a zip, without the hidden copies that macOS adds."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = {info.filename.replace("\\", "/"): info for info in archive.infolist() if not info.is_dir()}
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        raise damaged_file_error(path, FileKind.ZIP) from None
    return {
        name: info
        for name, info in members.items()
        if not PurePosixPath(name).name.startswith(".") and "__MACOSX" not in PurePosixPath(name).parts
    }


def zipped_shapefiles(path: Path) -> dict[str, str]:
    """Each shapefile's member by its layer name: its stem, with its folder where two share a stem."""
    members = sorted(PurePosixPath(name) for name in zip_members(path) if name.lower().endswith(".shp"))
    stems = Counter(member.stem for member in members)
    return {member.stem if stems[member.stem] == 1 else str(member.with_suffix("")): str(member) for member in members}


def check_zipped_shapefiles(path: Path) -> None:
    members = {name.lower(): info for name, info in zip_members(path).items()}
    try:
        with zipfile.ZipFile(path) as archive:
            for shapefile in zipped_shapefiles(path).values():
                stem = shapefile.lower().removesuffix(".shp")
                if f"{stem}.shx" not in members:
                    raise FileError(path, f"its shapefile {shapefile} has no .shx beside it", _COPY_THE_PARTS)
                for info in (members[stem + suffix] for suffix in _PARTS if stem + suffix in members):
                    with archive.open(info) as file:
                        _check_part(path, info.filename, file.read(_HEADER), info.file_size)
    except RuntimeError:
        raise FileError(path, "it has a password, or an unusual compression", "Unzip it, and give the .shp") from None
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError):
        raise damaged_file_error(path, FileKind.ZIP) from None


def _check_part(path: Path, name: str, header: bytes, size: int) -> None:
    """Each part's header gives its length."""
    if len(header) < _HEADER:
        whole = False
    elif name.lower().endswith(".dbf"):
        records, start, length = struct.unpack_from("<IHH", header, 4)
        whole = size >= start + records * length
    else:
        whole = header.startswith(SHAPEFILE_SIGNATURE) and size >= 2 * struct.unpack_from(">I", header, 24)[0]
    if not whole:
        raise FileError(path, f"the shapefile's part {name} is truncated or damaged", DOWNLOAD_AGAIN)
