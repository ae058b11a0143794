"""Finds the input files that paths, folders and patterns stand for, and sorts them into passes by their own headers.

A *pass* is one crossing of the satellite from pole to pole. It is named by its number along the orbit and by its
*cycle*, which counts the repeats of that orbit. The mission cuts a pass's pixel cloud into *tiles*, and one tile's file
is a *granule*. An input may also be a user's *extract* of pixels, or a file of river nodes; either may hold several
passes.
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
from swot_pipeline.io.pixc.granules import ARRAY_KINDS, GIVE_A_CLOUD, passes_in_arrays, read_header
from swot_pipeline.io.pixc.points import ExtractOptions
from swot_pipeline.io.pixc.stacked import StackedPass
from swot_pipeline.io.products.node_files import holds_nodes, read_node_files, read_together
from swot_pipeline.io.products.node_tables import instant, pass_labels
from swot_pipeline.model.cloud import Tile

_GRANULE_NAME = re.compile(r"SWOT_L2_HR_PIXC_(\d{3})_(\d{3})_")
"""Finds the cycle and the pass in the name of a granule."""
_NETCDF_SUFFIXES = (".nc", ".nc4")
_RIVER_PRODUCT_SUFFIXES = (".zip", ".shp")
_SIDECAR_SUFFIXES = (".xml", ".json", ".md5", ".log", ".png")
"""Of the files that are downloaded with a granule, and that a pattern may match too."""


@dataclass(frozen=True, eq=False)
class Pass:
    """The files that are processed together."""

    name: str
    """The name of its output folder."""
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
    """The passes, by name. A bad file does not stop the others, so its error is kept here and not raised."""

    passes: tuple[Pass, ...]
    refused: tuple[SwotError, ...]
    """One for each file whose header cannot be read."""


# Finding files


def find_passes(
    arguments: Iterable[Path],
    priors: Iterable[Path] = (),
    *,
    columns: ColumnNames | None = None,
) -> SortedPasses:
    """The passes in these files, folders and patterns, leaving out any of the `priors` that lie among them.

    A file that is named is always taken. One that is only found is passed over if it is sound but holds no cloud.
    """
    paths: list[Path] = []
    refused: list[SwotError] = []
    prior_paths = {path.resolve() for path in priors}
    for argument in arguments:
        if _is_plain_folder(argument):
            found = _files_in_folder(argument)
        elif _is_pattern(argument):
            found = _files_matching(argument.expanduser())
        else:
            paths.append(argument)
            continue
        found = [path for path in dict.fromkeys(found) if path.resolve() not in prior_paths]
        inputs = _inputs_among(found, argument, columns)
        if not inputs:
            refused.append(FileError(argument, "no pixel cloud was found", "Check the path, or name the files"))
        paths += inputs
    sorted_passes = sort_into_passes(paths, columns=columns)
    return SortedPasses(
        passes=sorted_passes.passes,
        refused=(*refused, *sorted_passes.refused),
    )


def _inputs_among(found: list[Path], argument: Path, columns: ColumnNames | None) -> list[Path]:
    """The pixel clouds that an argument led to or, if there are none, its files of nodes."""
    inputs = [path for path in found if _may_be_cloud(path, columns)]
    if not inputs and argument.is_dir():
        products = _files_in_folder(argument, _RIVER_PRODUCT_SUFFIXES)
        inputs = [path for path in products if holds_nodes(path)]
    # RiverTiles come last, since they repeat the nodes of any RiverSP granules beside them.
    if not inputs:
        netcdf_files = [path for path in found if path.suffix.lower() in _NETCDF_SUFFIXES]
        inputs = [path for path in netcdf_files if holds_nodes(path)]
    return inputs


def _may_be_cloud(path: Path, columns: ColumnNames | None) -> bool:
    """False only for a file that is surely something else. A damaged one is kept, so that it is reported."""
    suffix = path.suffix.lower()
    if suffix not in _NETCDF_SUFFIXES and not is_zarr(path):
        return suffix not in _SIDECAR_SUFFIXES
    try:
        first_store = partitions(path)[0]
        read_header(first_store, ExtractOptions(columns or {}))
    except FileError as error:
        # That advice is given only for a sound file of another kind.
        return GIVE_A_CLOUD not in error.args
    return True


def _is_plain_folder(path: Path) -> bool:
    return path.is_dir() and not is_zarr(path)


def _is_pattern(path: Path) -> bool:
    return not path.exists() and any(sign in str(path) for sign in "*?[")


def _files_matching(pattern: Path) -> list[Path]:
    """The files that a pattern matches, and those in the folders that it matches."""
    # The folders that begin the pattern and exist are taken as written, though their names hold brackets.
    start = next(parent for parent in pattern.parents if parent.is_dir())
    rest = str(pattern.relative_to(start))
    names = glob.glob(rest, root_dir=start, recursive=True)  # noqa: PTH207
    files = []
    for name in sorted(names):
        # A Zarr store is one input, so nothing inside it counts.
        enclosing = Path(name).parents[:-1]
        if any(is_zarr(start / folder) for folder in enclosing):
            continue
        match = start / name
        if _is_plain_folder(match):
            files += _files_in_folder(match)
        else:
            files.append(match)
    return files


def _files_in_folder(folder: Path, suffixes: tuple[str, ...] = _NETCDF_SUFFIXES) -> list[Path]:
    """The Zarr stores and the files with these suffixes, at any depth.

    Tables are not sought: one of points cannot be told from one of gauges or of our own results.
    """
    found = []
    for parent, folders, files in os.walk(folder):
        stores = [name for name in folders if is_zarr(Path(parent, name))]
        # Changing the list in place keeps the walk out of stores and hidden folders.
        folders[:] = [name for name in folders if name not in stores and not name.startswith(".")]
        wanted = [name for name in files if name.lower().endswith(suffixes)]
        for name in stores + wanted:
            if not name.startswith("."):
                found.append(Path(parent, name))
    return sorted(found)


# Sorting them into passes


def sort_into_passes(paths: Iterable[Path], *, columns: ColumnNames | None = None) -> SortedPasses:
    """The passes in these files. Files of nodes are taken only if no pixel cloud is given with them."""
    # One file may have been reached by two paths.
    by_real_path = {}
    for path in paths:
        for file in partitions(path):
            by_real_path[file.resolve()] = file
    files = sorted(by_real_path.values())
    node_files = [path for path in files if holds_nodes(path, columns=columns)]
    cloud_files = [path for path in files if path not in node_files]

    clouds = _sort_clouds(cloud_files, columns or {})
    refused = list(clouds.refused)
    if clouds.passes:
        for path in node_files:
            cause = "it holds river nodes, and other files given with it do not"
            refused.append(FileError(path, cause, "Give pixel clouds and nodes separately"))
        return SortedPasses(passes=clouds.passes, refused=tuple(refused))
    nodes = _sort_nodes(node_files, columns)
    refused += nodes.refused
    return SortedPasses(passes=nodes.passes, refused=tuple(refused))


def _sort_clouds(paths: Sequence[Path], columns: ColumnNames) -> SortedPasses:
    """Tiles of one pass are grouped, and an extract of several passes is split."""
    tiles_by_pass: dict[str, list[Tile]] = {}
    errors_by_pass: dict[str, list[str]] = {}
    stacks: dict[Tile, list[StackedPass]] = {}
    unlabelled = []
    refused = []
    for path in paths:
        try:
            # The names may be meant for a table of nodes, so a file that is absent is refused before they are.
            kind = kind_of(path)
            reading = ExtractOptions(columns)
            tile = read_header(path, reading) if kind in ARRAY_KINDS else Tile(path, 0)
        except SwotError as error:
            refused.append(error)
            # Its pass must know that a tile is missing, and only the file's name can say which pass that is.
            granule = _GRANULE_NAME.match(path.name)
            if granule:
                name = granule.expand(r"cycle_\1_pass_\2")
                errors_by_pass.setdefault(name, []).append(str(error))
            continue
        stacked = _passes_within(tile, reading)
        if len(stacked) > 1:
            stacks[tile] = stacked
        elif tile.cycle is None or tile.pass_number is None:
            unlabelled.append(tile)
        else:
            name = _pass_name(tile.cycle, tile.pass_number)
            tiles_by_pass.setdefault(name, []).append(tile)

    # An extract that names no pass is a pass of its own, named after its file.
    for tile in unlabelled:
        name = _unused_name(tile.path.stem, tiles_by_pass)
        tiles_by_pass[name] = [tile]
    passes = {}
    for name, tiles in tiles_by_pass.items():
        tiles.sort(key=lambda tile: (tile.side or "", tile.number or 0))
        passes[name] = Pass(
            name=name,
            tiles=tuple(tiles),
            unreadable=tuple(errors_by_pass.get(name, ())),
        )
    for tile, stacked in stacks.items():
        for index, one_pass in enumerate(stacked):
            name = _stacked_pass_name(tile.path, one_pass, index)
            name = _unused_name(name, passes)
            passes[name] = Pass(name=name, tiles=(tile,), pass_index=index)
    return _in_name_order(passes, refused)


def _passes_within(tile: Tile, reading: ExtractOptions) -> list[StackedPass]:
    """The passes that an extract holds."""
    from swot_pipeline.io.pixc.extracts import passes_in_extract

    # Only a granule has corners, and it is always of one pass.
    if tile.corners is not None:
        return []
    try:
        if kind_of(tile.path) in ARRAY_KINDS:
            return passes_in_arrays(tile.path, reading)
        return passes_in_extract(tile.path, reading)
    except SwotError:
        # The fault is reported when its pass is processed.
        return []


def _sort_nodes(paths: Sequence[Path], columns: ColumnNames | None) -> SortedPasses:
    """A pass of nodes is named by its cycle and number; failing those, by its time; failing that, after its file."""
    passes: dict[str, Pass] = {}
    refused = []
    for files in read_together(paths):
        try:
            rows, _ = read_node_files(files, columns=columns)
        except SwotError as error:
            refused.append(error)
            continue
        for index in rows.passes:
            nodes = rows.of_pass(index)
            cycle, number = pass_labels(nodes)
            start = instant(nodes["time"].min())
            if cycle is not None and number is not None:
                name = _pass_name(cycle, number)
            elif start is not None:
                name = f"pass_{start:%Y%m%dT%H%M%S}"
            else:
                name = files[0].stem
            name = _unused_name(name, passes)
            passes[name] = Pass(
                name=name,
                tiles=tuple(Tile(path, 0) for path in files),
                node_pass=index,
            )
    return _in_name_order(passes, refused)


def _in_name_order(passes: dict[str, Pass], refused: Sequence[SwotError]) -> SortedPasses:
    return SortedPasses(
        passes=tuple(passes[name] for name in sorted(passes)),
        refused=tuple(refused),
    )


def _pass_name(cycle: int, number: int) -> str:
    return f"cycle_{cycle:03d}_pass_{number:03d}"


def _stacked_pass_name(path: Path, one_pass: StackedPass, index: int) -> str:
    if one_pass.cycle is not None and one_pass.pass_number is not None:
        return _pass_name(one_pass.cycle, one_pass.pass_number)
    start = None if one_pass.start is None else instant(one_pass.start)
    if start is None:
        return f"{path.stem}_{index + 1:03d}"
    return f"{path.stem}_{start:%Y%m%dT%H%M%S}"


def _unused_name(stem: str, taken: Iterable[str]) -> str:
    """The stem, with a number added if it is taken.

    >>> _unused_name("rhine", ["Rhine", "rhine_2"])
    'rhine_3'
    """
    # Some file systems take no notice of letter case.
    folded = {name.casefold() for name in taken}
    name = stem
    count = 1
    while name.casefold() in folded:
        count += 1
        name = f"{stem}_{count}"
    return name
