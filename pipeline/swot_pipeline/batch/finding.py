"""The pixel clouds, or files of nodes, that files, folders and patterns stand for."""

import glob
import os
from collections.abc import Iterable
from pathlib import Path

from swot_pipeline.errors import FileError, SwotError
from swot_pipeline.io.columns import ColumnNames
from swot_pipeline.io.kinds import is_zarr, partitions
from swot_pipeline.io.node_files import holds_nodes
from swot_pipeline.io.passes import Sorted, sort_into_passes
from swot_pipeline.io.pixc import GIVE_A_CLOUD, read_header
from swot_pipeline.io.reading import Reading

_NETCDF = (".nc", ".nc4")
_GRANULES = (".zip", ".shp")
_BESIDE_A_GRANULE = (".xml", ".json", ".md5", ".log", ".png")


def find_passes(
    arguments: Iterable[Path], priors: Iterable[Path] = (), *, columns: ColumnNames | None = None
) -> Sorted:
    """A file that is named is always taken. One that is only found is passed over if it is sound, and no cloud."""
    paths: list[Path] = []
    refused: list[SwotError] = []
    known = {path.resolve() for path in priors}
    for argument in arguments:
        if _is_folder(argument):
            found = _in_folder(argument)
        elif not argument.exists() and any(sign in str(argument) for sign in "*?["):
            matches = _matches(argument.expanduser())
            found = [path for match in matches for path in (_in_folder(match) if _is_folder(match) else [match])]
        else:
            paths.append(argument)
            continue
        found = [path for path in dict.fromkeys(found) if path.resolve() not in known]
        clouds = [path for path in found if _may_be_cloud(path, columns)]
        if not clouds and argument.is_dir():
            clouds = [path for path in _in_folder(argument, _GRANULES) if holds_nodes(path)]
        # RiverTiles come last, since they repeat the nodes of any RiverSP granules beside them.
        clouds = clouds or [path for path in found if path.suffix.lower() in _NETCDF and holds_nodes(path)]
        if not clouds:
            refused.append(FileError(argument, "no pixel cloud was found", "Check the path, or name the files"))
        paths += clouds
    inputs = sort_into_passes(paths, columns=columns)
    return Sorted(inputs.passes, (*refused, *inputs.refused))


def _is_folder(path: Path) -> bool:
    return path.is_dir() and not is_zarr(path)


def _matches(pattern: Path) -> list[Path]:
    """The folders that begin the pattern and exist are taken as written, though their names hold brackets."""
    start = next(parent for parent in pattern.parents if parent.is_dir())
    names = glob.glob(str(pattern.relative_to(start)), root_dir=start, recursive=True)  # noqa: PTH207
    return [start / name for name in sorted(names) if not any(is_zarr(start / up) for up in Path(name).parents[:-1])]


def _in_folder(folder: Path, suffixes: tuple[str, ...] = _NETCDF) -> list[Path]:
    """Granules and Zarr stores only: a table of points cannot be told from a table of gauges or of our own results."""
    found = []
    for parent, folders, files in os.walk(folder):
        stores = [name for name in folders if is_zarr(Path(parent, name))]
        folders[:] = [name for name in folders if name not in stores and not name.startswith(".")]
        names = stores + [name for name in files if name.lower().endswith(suffixes)]
        found += [Path(parent, name) for name in names if not name.startswith(".")]
    return sorted(found)


def _may_be_cloud(path: Path, columns: ColumnNames | None) -> bool:
    """A damaged file may be one, and is kept so that it is reported."""
    if path.suffix.lower() not in _NETCDF and not is_zarr(path):
        return path.suffix.lower() not in _BESIDE_A_GRANULE
    try:
        read_header(partitions(path)[0], Reading(columns or {}))
    except FileError as error:
        return GIVE_A_CLOUD not in error.args
    return True
