"""The pixel clouds, or files of nodes, that files, folders and patterns stand for."""

import glob
from collections.abc import Iterable
from pathlib import Path

from swot_pipeline.errors import FileError, SwotError
from swot_pipeline.io.node_files import holds_nodes
from swot_pipeline.io.passes import Sorted, sort_into_passes
from swot_pipeline.io.pixc import GIVE_A_CLOUD, read_header

_NETCDF = (".nc", ".nc4")
_GRANULES = (".zip", ".shp")
_BESIDE_A_GRANULE = (".xml", ".json", ".md5", ".log", ".png")


def find_passes(arguments: Iterable[Path], priors: Iterable[Path] = ()) -> Sorted:
    """A file that is named is always taken. One that is only found is passed over if it is sound, and no cloud."""
    paths: list[Path] = []
    refused: list[SwotError] = []
    known = {path.resolve() for path in priors}
    for argument in arguments:
        if argument.is_dir():
            found = _in_folder(argument)
        elif not argument.exists() and any(sign in str(argument) for sign in "*?["):
            matches = map(Path, sorted(glob.glob(str(argument.expanduser()), recursive=True)))  # noqa: PTH207
            found = [path for match in matches for path in (_in_folder(match) if match.is_dir() else [match])]
        else:
            paths.append(argument)
            continue
        clouds = [path for path in dict.fromkeys(found) if path.resolve() not in known and _may_be_cloud(path)]
        if not clouds and argument.is_dir():
            clouds = [path for path in _in_folder(argument, _GRANULES) if holds_nodes(path)]
        if not clouds:
            refused.append(FileError(argument, "no pixel cloud was found", "Check the path, or name the files"))
        paths += clouds
    inputs = sort_into_passes(paths)
    return Sorted(inputs.passes, (*refused, *inputs.refused))


def _in_folder(folder: Path, suffixes: tuple[str, ...] = _NETCDF) -> list[Path]:
    """Granules only: a table of points cannot be told from a table of gauges or of our own results."""
    files = (path for path in sorted(folder.rglob("*")) if path.suffix.lower() in suffixes and not path.is_dir())
    return [path for path in files if not any(part.startswith(".") for part in path.relative_to(folder).parts)]


def _may_be_cloud(path: Path) -> bool:
    """A damaged file may be one, and is kept so that it is reported."""
    if path.suffix.lower() not in _NETCDF:
        return path.suffix.lower() not in _BESIDE_A_GRANULE
    try:
        read_header(path)
    except FileError as error:
        return GIVE_A_CLOUD not in error.args
    return True
