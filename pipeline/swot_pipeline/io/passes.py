"""Sorts input files into passes, by their own headers."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from swot_pipeline.cloud import Tile
from swot_pipeline.errors import SwotError
from swot_pipeline.io.kinds import Kind, kind_of
from swot_pipeline.io.pixc import read_header

_GRANULE_NAME = re.compile(r"SWOT_L2_HR_PIXC_(\d{3})_(\d{3})_")


@dataclass(frozen=True, eq=False)
class Pass:
    name: str
    """Of its output folder."""
    tiles: tuple[Tile, ...]
    """By side, then number."""
    unreadable: tuple[str, ...] = ()
    """The error of each refused file that, by its name, is of this pass."""

    @property
    def paths(self) -> list[Path]:
        return [tile.path for tile in self.tiles]


@dataclass(frozen=True, eq=False)
class Sorted:
    passes: tuple[Pass, ...]
    refused: tuple[SwotError, ...]
    """One for each file whose header cannot be read."""


def sort_into_passes(paths: Iterable[Path]) -> Sorted:
    """An extract that names no pass is a pass of its own, named after its file."""
    groups: dict[str, list[Tile]] = {}
    unreadable: dict[str, list[str]] = {}
    refused, loose = [], []
    for path in sorted({path.resolve(): path for path in paths}.values()):
        try:
            tile = read_header(path) if kind_of(path) is Kind.NETCDF else Tile(path, 0)
        except SwotError as error:
            refused.append(error)
            if named := _GRANULE_NAME.match(path.name):
                unreadable.setdefault(named.expand(r"cycle_\1_pass_\2"), []).append(str(error))
            continue
        if tile.cycle is None or tile.pass_number is None:
            loose.append(tile)
        else:
            groups.setdefault(f"cycle_{tile.cycle:03d}_pass_{tile.pass_number:03d}", []).append(tile)
    for tile in loose:
        name, count = tile.path.stem, 1
        # Some file systems take no notice of letter case.
        while name.casefold() in map(str.casefold, groups):
            count += 1
            name = f"{tile.path.stem}_{count}"
        groups[name] = [tile]
    passes = (
        Pass(
            name,
            tuple(sorted(tiles, key=lambda tile: (tile.side or "", tile.number or 0))),
            tuple(unreadable.get(name, ())),
        )
        for name, tiles in sorted(groups.items())
    )
    return Sorted(tuple(passes), tuple(refused))
