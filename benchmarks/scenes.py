"""Simulated scenes of growing size, with what a run must find in each."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from pathlib import Path

from swot_pipeline.simulate import Lake, Reach, River, SceneSpec, rectangle, simulate

CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "swotviz" / "benchmarks-1"
"""Its number rises whenever a generated file changes."""

_NEAR, _FAR = 10_000, 60_000
"""The edges of the swath, in metres from nadir."""


@dataclass(frozen=True)
class Files:
    pixc: Path
    sword: Path
    pld: Path

    @classmethod
    def in_folder(cls, folder: Path) -> "Files":
        return cls(folder / "pixc.nc", folder / "sword.nc", folder / "pld.gpkg")

    def arguments(self) -> list[str]:
        return [str(self.pixc), "--sword", str(self.sword), "--pld", str(self.pld)]


@dataclass(frozen=True)
class Case:
    files: Files
    reaches: int
    lakes: int


def cached(name: str, write: Callable[[Path], object]) -> Path:
    """A file or folder in the cache. It gets its name only when complete."""
    path = CACHE / name
    if not path.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        unfinished = CACHE / f"unfinished-{os.getpid()}-{name}"
        write(unfinished)
        unfinished.rename(path)
    return path


def landscape(rows: int) -> Case:
    """Rows of eleven 16 km² lakes beside a river: half a million pixels a row."""
    river = River(centreline=((0, _NEAR), (4400 * rows, _NEAR)), reaches=(Reach(nodes=22),) * rows)
    lakes = _square_lakes(rows, 11, side=4000, pitch=4400, near=_NEAR + 2000)
    return _simulated(f"landscape-{rows}", (river,), lakes)


def small_lakes(count: int) -> Case:
    """Lakes of 6 ha, a hundred across the swath."""
    return _simulated(f"small-lakes-{count}", (), _square_lakes(count // 100, 100, side=250, pitch=500, near=_NEAR))


def one_lake(length: int) -> Case:
    """Water from edge to edge of the swath, for so many metres along it. A tile is 64 km long."""
    return _simulated(f"one-lake-{length}", (), (Lake(outline=rectangle((0, length), (_NEAR, _FAR))),))


def reaches(count: int) -> Case:
    """Twenty rivers along the track, in reaches of 6 km."""
    each = count // 20
    rivers = tuple(
        River(centreline=((0, cross), (6000 * each, cross)), reaches=(Reach(nodes=30),) * each)
        for cross in range(_NEAR + 1000, _FAR, 2500)
    )
    return _simulated(f"reaches-{count}", rivers, ())


def _square_lakes(rows: int, columns: int, side: int, pitch: int, near: int) -> tuple[Lake, ...]:
    corners = product(range(0, rows * pitch, pitch), range(near, near + columns * pitch, pitch))
    return tuple(Lake(outline=rectangle((along, along + side), (cross, cross + side))) for along, cross in corners)


def _simulated(name: str, rivers: tuple[River, ...], lakes: tuple[Lake, ...]) -> Case:
    folder = cached(name, lambda out: simulate(SceneSpec(rivers=rivers, lakes=lakes), out))
    return Case(Files.in_folder(folder), sum(len(river.reaches) for river in rivers), len(lakes))
