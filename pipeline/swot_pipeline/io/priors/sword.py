"""Which files a SWORD path stands for, and their records as one.

River priors: from a format's records to the sorted, complete tables that the stages see.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from swot_pipeline.errors import FileError, Notice, listed
from swot_pipeline.io.formats.kinds import FileKind, is_geodatabase, kind_of
from swot_pipeline.io.priors.sword_formats import (
    GIVE_SWORD,
    SWORD_NODE_NUMBERS,
    RiverRecords,
    SwordLayer,
    read_sword_netcdf,
    read_sword_nodes,
    read_sword_vector,
    sword_layers,
)
from swot_pipeline.model.cloud import Box, wrap
from swot_pipeline.model.priors import NEIGHBOUR_SLOTS, NODE_NUMBERS, REACH_NUMBERS, RiverPriors
from swot_pipeline.rivers.network.geometry import NODE_LENGTH
from swot_pipeline.rivers.network.repairs import RiverTables, facing_reaches, repair_nodes, with_reaches_from_nodes

HALF_OF_SWORD = re.compile("nodes|reaches", re.IGNORECASE)
"""In the name of a file that is read with its twin."""
_SUFFIXES = (".nc", ".gpkg", ".shp", ".zip")
_SWORD_NAME = re.compile("sword|nodes|reaches|riverdatabase", re.IGNORECASE)
_RELEASE = re.compile(r"(?:^|_)v(\d+[a-z]?)(?![a-z\d])")
MARGIN = 0.25
"""Degrees around the cloud, so that the reaches under it have their neighbours."""
_FILL = -9999


def read_sword_files(path: Path, box: Box | None) -> list[RiverRecords]:
    """The records of a file, or of each file in a folder. NetCDF comes first, since it holds the most."""
    files = _in_folder(path) if path.is_dir() and not is_geodatabase(path) else [path]
    _version(path, [file.stem for file in files])
    netcdf = [file for file in files if kind_of(file) is FileKind.NETCDF]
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


def join_records(parts: Sequence[RiverRecords]) -> RiverRecords:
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


def read_sword(path: Path, box: Box | None) -> RiverPriors:
    """The reaches of a SWORD file or folder that are near the box. With no box, none is read."""
    path = Path(path)
    searched = box.widened(MARGIN) if box else None
    parts = read_sword_files(path, searched)
    priors = build_rivers(join_records(parts))
    nodes = priors.nodes
    if box and not box.meets(nodes["longitude"], nodes["latitude"], nodes["longitude"], nodes["latitude"]).any():
        extents = list(dict.fromkeys(str(part.coverage) for part in parts if part.coverage))
        covers = f"covers {'; '.join(extents[:3])}{'; …' * (len(extents) > 3)}" if extents else "holds no reach"
        kind = "folder" if path.is_dir() else "file"
        message = f"{path.name} has no reach under the cloud: {searched} was searched, and the {kind} {covers}."
        return replace(priors, notices=(*priors.notices, Notice("no_reach_in_area", message, "grave")))
    return priors


def no_rivers() -> RiverPriors:
    nodes, reaches = pd.DataFrame(columns=["node_id", "reach_id"]), pd.DataFrame(columns=["reach_id"])
    message = "No river prior was given (--sword or --centreline): there are no nodes, and all water goes to lakes."
    return replace(build_rivers(RiverRecords(nodes, reaches, {})), notices=(Notice("no_river_prior", message),))


def build_rivers(records: RiverRecords) -> RiverPriors:
    """Complete and sort the records, leaving out nodes with no position and reaches with no node."""
    nodes = _complete(records.nodes, ("node_id", "reach_id"), SWORD_NODE_NUMBERS)
    reaches = _complete(records.reaches, ("reach_id",), REACH_NUMBERS)
    usable = nodes["longitude"].notna() & (nodes["latitude"].abs() <= 90) & (nodes["node_id"] > 0)
    nodes = nodes[usable & nodes["reach_id"].isin(reaches["reach_id"])].drop_duplicates(["reach_id", "node_id"])
    nodes = nodes.sort_values(["reach_id", "node_id"], ignore_index=True)
    reaches = reaches.drop_duplicates("reach_id").sort_values("reach_id")
    nodes["repaired"] = False

    notices = []
    if lost := len(records.nodes) - len(nodes):
        message = f"{lost} prior nodes are repeated, or have no id, position or reach, and are left out."
        notices.append(Notice("prior_nodes_dropped", message))
    if (unmeasured := ~(nodes["length"] > 0)).any():
        nodes.loc[unmeasured, "length"] = NODE_LENGTH
        message = f"{unmeasured.sum()} prior nodes have no length: {NODE_LENGTH:.0f} m is assumed for their widths."
        notices.append(Notice("no_node_length", message))

    tables = RiverTables(nodes, reaches, records.lines)
    if records.from_sword:
        tables = repair_nodes(tables)
    if records.only_nodes and len(nodes):
        tables = with_reaches_from_nodes(tables, records.only_nodes)
    notices += tables.notices
    nodes = tables.nodes[["node_id", "reach_id", "river_name", *NODE_NUMBERS, "repaired"]]
    reaches = tables.reaches[tables.reaches["reach_id"].isin(nodes["reach_id"])]
    rows = reaches.index.to_numpy()

    upstream, downstream = _neighbours(records.upstream, rows), _neighbours(records.downstream, rows)
    built = reaches["reach_id"].isin(records.only_nodes).to_numpy()
    if built.any():
        upstream[built], downstream[built] = (ids[built] for ids in facing_reaches(nodes))
    if not built.all() and (records.upstream is None or records.downstream is None):
        notices.append(Notice("no_topology", "The river prior names no neighbours: each reach is fitted alone."))
    lines = gpd.GeoSeries([tables.lines.get(reach_id) for reach_id in reaches["reach_id"].tolist()], crs=4326)
    ice = None if records.ice is None else records.ice[rows]
    return RiverPriors(
        nodes,
        gpd.GeoDataFrame(reaches.reset_index(drop=True), geometry=lines),
        upstream=upstream,
        downstream=downstream,
        ice=None if ice is None else np.where((ice >= 0) & (ice <= 2), ice, -1).astype(np.int8),
        version=records.version,
        notices=tuple(notices),
        hydraulics=_hydraulics(records, rows),
    )


def _hydraulics(records: RiverRecords, rows: np.ndarray) -> dict[str, dict[str, np.ndarray]]:
    """Without what is all fill, as it is in the public releases, so that the stages can skip it."""
    found: dict[str, dict[str, np.ndarray]] = {}
    for group, stored in records.hydraulics.items():
        for name, values in stored.items():
            known = np.isfinite(values[rows]) & (values[rows] != _FILL)
            if known.any():
                found.setdefault(group, {})[name] = np.where(known, values[rows], np.nan)
    return found


def _complete(table: pd.DataFrame, ids: tuple[str, ...], numbers: tuple[str, ...]) -> pd.DataFrame:
    table = table.reset_index(drop=True).reindex(columns=[*ids, "river_name", *numbers])
    values = table[list(numbers)].astype(np.float64)
    values = values.where(np.isfinite(values) & (values != _FILL))
    values["longitude"] = wrap(values["longitude"].to_numpy())
    name = table["river_name"].astype(object)
    name = name.where(name.notna() & ~name.isin(["", "NODATA", "no_data"]), None)
    return pd.concat([table[list(ids)].fillna(0).astype(np.int64), name, values], axis=1)


def _neighbours(stored: np.ndarray | None, rows: np.ndarray) -> np.ndarray:
    slots = np.zeros((len(rows), NEIGHBOUR_SLOTS), np.int64)
    if stored is not None:
        ids = np.column_stack([stored[rows]])[:, :NEIGHBOUR_SLOTS]
        slots[:, : ids.shape[1]] = np.where(ids > 0, ids, 0)
    return slots
