"""Which files a SWORD path stands for, and their records as one."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from swot_pipeline.cloud import Box
from swot_pipeline.errors import FileError
from swot_pipeline.io.kinds import Kind, is_geodatabase, kind_of, listed
from swot_pipeline.io.sword import GIVE_SWORD, RiverRecords, read_sword_netcdf
from swot_pipeline.io.sword_vector import SwordLayer, read_sword_nodes, read_sword_vector, sword_layers

HALF_OF_SWORD = re.compile("nodes|reaches", re.IGNORECASE)
"""In the name of a file that is read with its twin."""

_SUFFIXES = (".nc", ".gpkg", ".shp", ".zip")
_SWORD_NAME = re.compile("sword|nodes|reaches|riverdatabase", re.IGNORECASE)
_RELEASE = re.compile(r"(?:^|_)v(\d+[a-z]?)(?![a-z\d])")


def read_sword_files(path: Path, box: Box | None) -> list[RiverRecords]:
    """The records of a file, or of each file in a folder. NetCDF comes first, since it holds the most."""
    files = _in_folder(path) if path.is_dir() and not is_geodatabase(path) else [path]
    _version(path, [file.stem for file in files])
    netcdf = [file for file in files if kind_of(file) is Kind.NETCDF]
    pairs = dict.fromkeys(_with_sibling(file) for file in files if file not in netcdf)
    names = [name for layers in pairs for layer in layers for name in (layer.path.stem, layer.name)]
    version = _version(path, [file.stem for file in netcdf] + names)
    parts = [read_sword_netcdf(file, box) for file in netcdf]
    for layers in pairs:
        nodes = [layer for layer in layers if layer.holds_nodes]
        parts += [read_sword_vector(nodes, layer, box) for layer in layers if not layer.holds_nodes]
    # Last, so that SWORD's own reaches are preferred to those built from nodes.
    parts += [read_sword_nodes(layers, box) for layers in pairs if all(layer.holds_nodes for layer in layers)]
    return [replace(part, version=version, from_sword=True) for part in parts]


def joined(parts: Sequence[RiverRecords]) -> RiverRecords:
    """As one. A reach that is in several parts is taken, with its nodes, from the first."""
    filled = [part for part in parts if len(part.reaches)]
    if len(filled) < 2:
        return (filled or parts)[0]
    nodes = []
    taken: set[int] = set()
    only_nodes: set[int] = set()
    for part in filled:
        nodes.append(part.nodes[~part.nodes["reach_id"].isin(taken)])
        only_nodes |= part.only_nodes - taken
        taken.update(part.reaches["reach_id"].tolist())
    sizes = [len(part.reaches) for part in filled]
    hydraulics: dict[str, dict[str, np.ndarray]] = {}
    for group, name in {(group, name) for part in filled for group, held in part.hydraulics.items() for name in held}:
        arrays = [part.hydraulics.get(group, {}).get(name) for part in filled]
        if (values := _stacked(arrays, sizes, np.nan)) is not None:
            hydraulics.setdefault(group, {})[name] = values
    return RiverRecords(
        pd.concat(nodes, ignore_index=True),
        pd.concat([part.reaches for part in filled], ignore_index=True),
        {reach_id: line for part in reversed(filled) for reach_id, line in part.lines.items()},
        upstream=_stacked([part.upstream for part in filled], sizes, 0),
        downstream=_stacked([part.downstream for part in filled], sizes, 0),
        ice=_stacked([part.ice for part in filled], sizes, -1),
        version=filled[0].version,
        hydraulics=hydraulics,
        from_sword=filled[0].from_sword,
        only_nodes=frozenset(only_nodes),
    )


def _stacked(arrays: Sequence[np.ndarray | None], sizes: Sequence[int], missing: float) -> np.ndarray | None:
    shape = next((array.shape[1:] for array in arrays if array is not None), None)
    if shape is None:
        return None
    pairs = zip(arrays, sizes, strict=True)
    return np.concatenate([np.full((size, *shape), missing) if array is None else array for array, size in pairs])


def _in_folder(folder: Path) -> list[Path]:
    """SWORD's shapefiles come in a folder for each continent, so subfolders are searched too."""
    files = [file for file in sorted(folder.rglob("[!.]*")) if _is_named_as_sword(file) and not file.is_dir()]
    if not files:
        cause = "it is a folder with no .nc, .gpkg, .shp or .zip file that has sword, nodes or reaches in its name"
        cause += ", and no .parquet file that has sword in its name"
        raise FileError(folder, cause, GIVE_SWORD)
    return files


def _is_named_as_sword(file: Path) -> bool:
    if file.suffix.lower() == ".parquet":
        # Our own results are nodes.parquet and reaches.parquet, and may well be kept in the same folder.
        return "sword" in file.name.lower()
    return file.suffix.lower() in _SUFFIXES and bool(_SWORD_NAME.search(file.name))


def _version(path: Path, names: Sequence[str]) -> str | None:
    versions = sorted({found[1] for name in names if (found := _RELEASE.search(name.lower()))})
    if len(versions) > 1:
        cause = f"it mixes SWORD versions {listed(versions)}, in which one id can be two different places"
        raise FileError(path, cause, "Keep each version in a folder of its own")
    return versions[0] if versions else None


def _with_sibling(path: Path) -> tuple[SwordLayer, ...]:
    """The file's layers, and those of the file beside it if it has only nodes or only reaches. Nodes can do alone."""
    layers = sword_layers(path)
    if len({layer.holds_nodes for layer in layers}) == 1:
        has, lacks = ("nodes", "reaches") if layers[0].holds_nodes else ("reaches", "nodes")
        if sibling := _sibling(path, has, lacks):
            layers += sword_layers(sibling)
        if not any(layer.holds_nodes for layer in layers):
            next_step = f"Put the {lacks} beside it, under the same name with '{lacks}' for '{has}'"
            raise FileError(path, f"it holds SWORD's {has}, but its {lacks} were not found", next_step)
    return tuple(sorted(layers, key=lambda layer: (layer.path, layer.name)))


def _sibling(path: Path, has: str, lacks: str) -> Path | None:
    """The file of the matching name, or else the only one whose name differs from that by an added ending."""
    wanted = path.stem.lower().replace(has, lacks)
    beside = {
        file.stem.lower(): file
        for file in path.parent.iterdir()
        if file.suffix.lower() == path.suffix.lower() and lacks in file.stem.lower() and file != path
    }
    alike = [file for stem, file in beside.items() if stem.startswith(f"{wanted}_") or wanted.startswith(f"{stem}_")]
    return beside.get(wanted) or (alike[0] if len(alike) == 1 else None)
