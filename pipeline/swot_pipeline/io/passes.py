"""Sorts input files into passes, by their own headers.

The pixel clouds, or files of nodes, that files, folders and patterns stand for.
"""

import glob
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from swot_pipeline.errors import FileError, SwotError
from swot_pipeline.io.formats.csv_table import ColumnNames
from swot_pipeline.io.formats.kinds import is_zarr, kind_of, partitions
from swot_pipeline.io.pixc.extract_columns import StackedPass
from swot_pipeline.io.pixc.granules import ARRAY_KINDS, GIVE_A_CLOUD, passes_in_arrays, read_header
from swot_pipeline.io.pixc.points import ExtractOptions
from swot_pipeline.io.products.node_files import holds_nodes, read_node_files, read_together
from swot_pipeline.io.products.node_tables import instant, pass_labels
from swot_pipeline.model.cloud import Tile

_GRANULE_NAME = re.compile(r"SWOT_L2_HR_PIXC_(\d{3})_(\d{3})_")
_NETCDF = (".nc", ".nc4")
_GRANULES = (".zip", ".shp")
_BESIDE_A_GRANULE = (".xml", ".json", ".md5", ".log", ".png")


@dataclass(frozen=True, eq=False)
class Pass:
    name: str
    """Of its output folder."""
    tiles: tuple[Tile, ...]
    """By side, then number."""
    unreadable: tuple[str, ...] = ()
    """The error of each refused file that, by its name, is of this pass."""
    node_pass: int | None = None
    """Where the files hold nodes and not pixels, which of their passes this is."""
    pass_index: int | None = None
    """Where an extract holds the pixels of several passes, which of them this is."""

    @property
    def paths(self) -> list[Path]:
        return [tile.path for tile in self.tiles]


@dataclass(frozen=True, eq=False)
class SortedPasses:
    passes: tuple[Pass, ...]
    refused: tuple[SwotError, ...]
    """One for each file whose header cannot be read."""


def sort_into_passes(paths: Iterable[Path], *, columns: ColumnNames | None = None) -> SortedPasses:
    """Files of nodes are taken only if no pixel cloud is given with them."""
    files = sorted({file.resolve(): file for path in paths for file in partitions(path)}.values())
    of_nodes = [path for path in files if holds_nodes(path, columns=columns)]
    clouds = _sort_clouds([path for path in files if path not in of_nodes], columns or {})
    if clouds.passes:
        cause = "it holds river nodes, and other files given with it do not"
        mixed = (FileError(path, cause, "Give pixel clouds and nodes separately") for path in of_nodes)
        return SortedPasses(clouds.passes, (*clouds.refused, *mixed))
    nodes = _sort_nodes(of_nodes, columns)
    return SortedPasses(nodes.passes, (*clouds.refused, *nodes.refused))


def _sort_nodes(paths: Sequence[Path], columns: ColumnNames | None) -> SortedPasses:
    """A pass is named by its cycle and number; failing those, by its time; failing that, after its file."""
    passes: dict[str, Pass] = {}
    refused = []
    for together in read_together(paths):
        try:
            rows, _ = read_node_files(together, columns=columns)
        except SwotError as error:
            refused.append(error)
            continue
        for index in rows.passes:
            own = rows.of_pass(index)
            (cycle, number), start = pass_labels(own), instant(own["time"].min())
            if cycle is not None and number is not None:
                name = _pass_name(cycle, number)
            else:
                name = together[0].stem if start is None else f"pass_{start:%Y%m%dT%H%M%S}"
            name = _unused(name, passes)
            passes[name] = Pass(name, tuple(Tile(path, 0) for path in together), node_pass=index)
    return SortedPasses(tuple(passes[name] for name in sorted(passes)), tuple(refused))


def _pass_name(cycle: int, number: int) -> str:
    return f"cycle_{cycle:03d}_pass_{number:03d}"


def _unused(stem: str, taken: Iterable[str]) -> str:
    # Some file systems take no notice of letter case.
    folded, name, count = set(map(str.casefold, taken)), stem, 1
    while name.casefold() in folded:
        count += 1
        name = f"{stem}_{count}"
    return name


def _sort_clouds(paths: Sequence[Path], columns: ColumnNames) -> SortedPasses:
    """An extract that names no pass is a pass of its own, named after its file. One of several passes is parted."""
    groups: dict[str, list[Tile]] = {}
    unreadable: dict[str, list[str]] = {}
    stacks: dict[Tile, list[StackedPass]] = {}
    refused, loose = [], []
    for path in paths:
        try:
            # The names may be meant for a table of nodes, so a file that is absent is refused before they are.
            kind, reading = kind_of(path), ExtractOptions(columns)
            tile = read_header(path, reading) if kind in ARRAY_KINDS else Tile(path, 0)
        except SwotError as error:
            refused.append(error)
            if named := _GRANULE_NAME.match(path.name):
                unreadable.setdefault(named.expand(r"cycle_\1_pass_\2"), []).append(str(error))
            continue
        if len(stacked := _passes_within(tile, reading)) > 1:
            stacks[tile] = stacked
        elif tile.cycle is None or tile.pass_number is None:
            loose.append(tile)
        else:
            groups.setdefault(_pass_name(tile.cycle, tile.pass_number), []).append(tile)
    for tile in loose:
        groups[_unused(tile.path.stem, groups)] = [tile]
    passes = {
        name: Pass(
            name,
            tuple(sorted(tiles, key=lambda tile: (tile.side or "", tile.number or 0))),
            tuple(unreadable.get(name, ())),
        )
        for name, tiles in groups.items()
    }
    for tile, stacked in stacks.items():
        for index, one in enumerate(stacked):
            name = _unused(_stacked_name(tile.path, one, index), passes)
            passes[name] = Pass(name, (tile,), pass_index=index)
    return SortedPasses(tuple(passes[name] for name in sorted(passes)), tuple(refused))


def _passes_within(tile: Tile, reading: ExtractOptions) -> list[StackedPass]:
    """None for a granule, which has corners and is of one pass; nor for a faulty file, which its pass will report."""
    from swot_pipeline.io.pixc.extracts import passes_in_extract

    if tile.corners is not None:
        return []
    try:
        return (passes_in_arrays if kind_of(tile.path) in ARRAY_KINDS else passes_in_extract)(tile.path, reading)
    except SwotError:
        return []


def _stacked_name(path: Path, one: StackedPass, index: int) -> str:
    if one.cycle is not None and one.pass_number is not None:
        return _pass_name(one.cycle, one.pass_number)
    start = None if one.start is None else instant(one.start)
    return f"{path.stem}_{index + 1:03d}" if start is None else f"{path.stem}_{start:%Y%m%dT%H%M%S}"


def find_passes(
    arguments: Iterable[Path], priors: Iterable[Path] = (), *, columns: ColumnNames | None = None
) -> SortedPasses:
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
    return SortedPasses(inputs.passes, (*refused, *inputs.refused))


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
        read_header(partitions(path)[0], ExtractOptions(columns or {}))
    except FileError as error:
        return GIVE_A_CLOUD not in error.args
    return True
