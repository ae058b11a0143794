"""Reads SWORD, the SWOT River Database, from a file or a folder into the river priors that the stages see.

SWORD lists the world's rivers as *reaches* of about 10 km, each made of *nodes* of about 200 m. Reading has three
steps: `read_sword_files` finds the files and reads the records near the cloud from each, `join_records` makes one set
of them, and `build_rivers` completes, sorts and mends it. `sword_formats` knows the layout of each format.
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
from swot_pipeline.rivers.network.geometry import NODE_LENGTH, RiverTables
from swot_pipeline.rivers.network.implied_reaches import facing_reaches, with_reaches_from_nodes
from swot_pipeline.rivers.network.repairs import repair_nodes

MARGIN = 0.25
"""Degrees that are read around the cloud, so that the reaches under it have their neighbours."""
HALF_OF_SWORD = re.compile("nodes|reaches", re.IGNORECASE)
"""Matches the name of a file that holds only the nodes or only the reaches, and is read with the other."""

_SUFFIXES = (".nc", ".gpkg", ".shp", ".zip")
_SWORD_NAME = re.compile("sword|nodes|reaches|riverdatabase", re.IGNORECASE)
_VERSION_IN_NAME = re.compile(r"(?:^|_)v(\d+[a-z]?)(?![a-z\d])")
"""Finds the 17b in na_sword_v17b."""
_FILL = -9999
"""What SWORD stores for a missing number."""
_NO_NAME = ["", "NODATA", "no_data"]
"""What is stored for a river with no name."""

_Hydraulics = dict[str, dict[str, np.ndarray]]


def read_sword(path: Path, box: Box | None) -> RiverPriors:
    """The reaches of a SWORD file or folder that are near the box. With no box, none is read."""
    path = Path(path)
    searched = box.widened(MARGIN) if box else None
    parts = read_sword_files(path, searched)
    priors = build_rivers(join_records(parts))
    longitude = priors.nodes["longitude"]
    latitude = priors.nodes["latitude"]
    if box and not box.meets(longitude, latitude, longitude, latitude).any():
        notice = _no_reach_notice(path, parts, searched)
        return replace(priors, notices=(*priors.notices, notice))
    return priors


def no_rivers() -> RiverPriors:
    """Empty priors, for a scene that was given none."""
    records = RiverRecords(
        nodes=pd.DataFrame(columns=["node_id", "reach_id"]),
        reaches=pd.DataFrame(columns=["reach_id"]),
        lines={},
    )
    message = "No river prior was given (--sword or --centreline): there are no nodes, and all water goes to lakes."
    notice = Notice("no_river_prior", message)
    return replace(build_rivers(records), notices=(notice,))


def _no_reach_notice(path: Path, parts: Sequence[RiverRecords], searched: Box | None) -> Notice:
    """Say what the files do cover, since the usual cause is a file of the wrong continent."""
    extents = [str(part.coverage) for part in parts if part.coverage]
    extents = list(dict.fromkeys(extents))
    covers = "holds no reach"
    if extents:
        covers = "covers " + "; ".join(extents[:3])
    if len(extents) > 3:
        covers += "; …"
    kind = "folder" if path.is_dir() else "file"
    message = f"{path.name} has no reach under the cloud: {searched} was searched, and the {kind} {covers}."
    return Notice("no_reach_in_area", message, "grave")


# Step 1: find and read the files


def read_sword_files(path: Path, box: Box | None) -> list[RiverRecords]:
    """The records of a file, or of each file in a folder, with the most complete first."""
    is_folder = path.is_dir() and not is_geodatabase(path)
    files = _files_in_folder(path) if is_folder else [path]
    # Mixed versions are refused before any file is opened, and again once the names of the layers are known.
    _single_version(path, [file.stem for file in files])
    netcdf_files = [file for file in files if kind_of(file) is FileKind.NETCDF]
    vector_files = [file for file in files if file not in netcdf_files]
    # A file of nodes and its file of reaches each lead to the same set of layers, which is read once.
    layer_sets = dict.fromkeys(_layers_with_sibling(file) for file in vector_files)
    names = [file.stem for file in netcdf_files]
    for layers in layer_sets:
        for layer in layers:
            names += [layer.path.stem, layer.name]
    version = _single_version(path, names)

    # NetCDF comes first, since it holds the most.
    parts = [read_sword_netcdf(file, box) for file in netcdf_files]
    for layers in layer_sets:
        node_layers = [layer for layer in layers if layer.holds_nodes]
        for layer in layers:
            if not layer.holds_nodes:
                parts.append(read_sword_vector(node_layers, layer, box))
    # Nodes alone come last, so that SWORD's own reaches are preferred to those built from nodes.
    for layers in layer_sets:
        if all(layer.holds_nodes for layer in layers):
            parts.append(read_sword_nodes(layers, box))
    return [replace(part, version=version, from_sword=True) for part in parts]


def _files_in_folder(folder: Path) -> list[Path]:
    """SWORD's shapefiles come in a folder for each continent, so subfolders are searched too."""
    not_hidden = sorted(folder.rglob("[!.]*"))
    files = [file for file in not_hidden if _is_named_as_sword(file) and not file.is_dir()]
    if not files:
        cause = (
            "it is a folder with no .nc, .gpkg, .shp or .zip file that has sword, nodes or reaches in its name"
            ", and no .parquet file that has sword in its name"
        )
        raise FileError(folder, cause, GIVE_SWORD)
    return files


def _is_named_as_sword(file: Path) -> bool:
    suffix = file.suffix.lower()
    if suffix == ".parquet":
        # Our own results are nodes.parquet and reaches.parquet, and may well be kept in the same folder.
        return "sword" in file.name.lower()
    return suffix in _SUFFIXES and bool(_SWORD_NAME.search(file.name))


def _single_version(path: Path, names: Sequence[str]) -> str | None:
    """The version of SWORD that these names give, if any does. Raises if they give several."""
    matches = [_VERSION_IN_NAME.search(name.lower()) for name in names]
    versions = sorted({match[1] for match in matches if match})
    if len(versions) > 1:
        cause = f"it mixes SWORD versions {listed(versions)}, in which one id can be two different places"
        raise FileError(path, cause, "Keep each version in a folder of its own")
    return versions[0] if versions else None


def _layers_with_sibling(path: Path) -> tuple[SwordLayer, ...]:
    """The file's layers. If it has only nodes or only reaches, also those of the file beside it that has the rest."""
    layers = sword_layers(path)
    contents = {layer.holds_nodes for layer in layers}
    if len(contents) == 1:
        has = "nodes" if layers[0].holds_nodes else "reaches"
        lacks = "reaches" if layers[0].holds_nodes else "nodes"
        sibling = _sibling_file(path, has, lacks)
        if sibling:
            layers += sword_layers(sibling)
        # Reaches can be built from nodes, but not nodes from reaches.
        if not any(layer.holds_nodes for layer in layers):
            cause = f"it holds SWORD's {has}, but its {lacks} were not found"
            next_step = f"Put the {lacks} beside it, under the same name with '{lacks}' for '{has}'"
            raise FileError(path, cause, next_step)
    layers.sort(key=lambda layer: (layer.path, layer.name))
    return tuple(layers)


def _sibling_file(path: Path, has: str, lacks: str) -> Path | None:
    """The file beside this one that has `lacks` for `has` in its name, as x_reaches.shp has beside x_nodes.shp."""
    wanted = path.stem.lower().replace(has, lacks)
    candidates = {}
    for file in path.parent.iterdir():
        stem = file.stem.lower()
        same_format = file.suffix.lower() == path.suffix.lower()
        if same_format and lacks in stem and file != path:
            candidates[stem] = file
    if wanted in candidates:
        return candidates[wanted]
    # One of the two may have gained an ending, as in x_reaches_clipped.shp.
    alike = []
    for stem, file in candidates.items():
        if stem.startswith(f"{wanted}_") or wanted.startswith(f"{stem}_"):
            alike.append(file)
    return alike[0] if len(alike) == 1 else None


# Step 2: join the files' records


def join_records(parts: Sequence[RiverRecords]) -> RiverRecords:
    """The records of several files as one. A reach that is in several is taken, with its nodes, from the first."""
    filled = [part for part in parts if len(part.reaches)]
    if not filled:
        return parts[0]
    if len(filled) == 1:
        return filled[0]

    # Repeated reaches stay for now, to keep their arrays row for row. `build_rivers` keeps the first of each.
    nodes = []
    taken: set[int] = set()
    only_nodes: set[int] = set()
    for part in filled:
        is_repeat = part.nodes["reach_id"].isin(taken)
        nodes.append(part.nodes[~is_repeat])
        only_nodes |= part.only_nodes - taken
        taken.update(part.reaches["reach_id"].tolist())
    lines = {}
    for part in reversed(filled):
        lines.update(part.lines)

    sizes = [len(part.reaches) for part in filled]
    return RiverRecords(
        nodes=pd.concat(nodes, ignore_index=True),
        reaches=pd.concat([part.reaches for part in filled], ignore_index=True),
        lines=lines,
        upstream=_stacked([part.upstream for part in filled], sizes, missing=0),
        downstream=_stacked([part.downstream for part in filled], sizes, missing=0),
        ice=_stacked([part.ice for part in filled], sizes, missing=-1),
        version=filled[0].version,
        hydraulics=_joined_hydraulics(filled, sizes),
        from_sword=filled[0].from_sword,
        only_nodes=frozenset(only_nodes),
    )


def _joined_hydraulics(parts: Sequence[RiverRecords], sizes: Sequence[int]) -> _Hydraulics:
    """Every discharge parameter that any part has, with NaN for the reaches of the parts that lack it."""
    keys: set[tuple[str, str]] = set()
    for part in parts:
        for group, parameters in part.hydraulics.items():
            keys.update((group, name) for name in parameters)
    joined: _Hydraulics = {}
    for group, name in keys:
        arrays = [part.hydraulics.get(group, {}).get(name) for part in parts]
        values = _stacked(arrays, sizes, missing=np.nan)
        if values is not None:
            joined.setdefault(group, {})[name] = values
    return joined


def _stacked(arrays: Sequence[np.ndarray | None], sizes: Sequence[int], missing: float) -> np.ndarray | None:
    """The arrays end to end, with `size` rows of `missing` for each that is absent. None if all are."""
    present = [array for array in arrays if array is not None]
    if not present:
        return None
    row_shape = present[0].shape[1:]
    blocks = []
    for array, size in zip(arrays, sizes, strict=True):
        if array is None:
            blocks.append(np.full((size, *row_shape), missing))
        else:
            blocks.append(array)
    return np.concatenate(blocks)


# Step 3: complete, sort and mend


def build_rivers(records: RiverRecords) -> RiverPriors:
    """Complete and sort the records, leaving out nodes with no position and reaches with no node."""
    tables = _sorted_tables(records)
    has_nodes = len(tables.nodes) > 0
    if records.from_sword:
        tables = repair_nodes(tables)
    if records.only_nodes and has_nodes:
        tables = with_reaches_from_nodes(tables, records.only_nodes)
    notices = list(tables.notices)
    nodes = tables.nodes[["node_id", "reach_id", "river_name", *NODE_NUMBERS, "repaired"]]
    is_used = tables.reaches["reach_id"].isin(nodes["reach_id"])
    reaches = tables.reaches[is_used]
    # The index still gives each reach's row in the records, and so in their arrays.
    rows = reaches.index.to_numpy()

    upstream = _neighbour_slots(records.upstream, rows)
    downstream = _neighbour_slots(records.downstream, rows)
    is_built = reaches["reach_id"].isin(records.only_nodes).to_numpy()
    if is_built.any():
        facing = facing_reaches(nodes)
        upstream[is_built] = facing.upstream[is_built]
        downstream[is_built] = facing.downstream[is_built]
    names_no_neighbours = records.upstream is None or records.downstream is None
    if names_no_neighbours and not is_built.all():
        message = "The river prior names no neighbours: each reach is fitted alone."
        notices.append(Notice("no_topology", message))

    lines = [tables.lines.get(reach_id) for reach_id in reaches["reach_id"].tolist()]
    geometry = gpd.GeoSeries(lines, crs=4326)
    return RiverPriors(
        nodes=nodes,
        reaches=gpd.GeoDataFrame(reaches.reset_index(drop=True), geometry=geometry),
        upstream=upstream,
        downstream=downstream,
        ice=_ice_flags(records.ice, rows),
        version=records.version,
        notices=tuple(notices),
        hydraulics=_known_hydraulics(records, rows),
    )


def _sorted_tables(records: RiverRecords) -> RiverTables:
    """The usable nodes and the reaches, each once and sorted by id, with every column."""
    nodes = _with_all_columns(records.nodes, ("node_id", "reach_id"), SWORD_NODE_NUMBERS)
    reaches = _with_all_columns(records.reaches, ("reach_id",), REACH_NUMBERS)
    has_position = nodes["longitude"].notna() & (nodes["latitude"].abs() <= 90)
    has_id = nodes["node_id"] > 0
    has_reach = nodes["reach_id"].isin(reaches["reach_id"])
    nodes = nodes[has_position & has_id & has_reach]
    nodes = nodes.drop_duplicates(["reach_id", "node_id"])
    nodes = nodes.sort_values(["reach_id", "node_id"], ignore_index=True)
    nodes["repaired"] = False
    reaches = reaches.drop_duplicates("reach_id").sort_values("reach_id")

    notices = []
    lost = len(records.nodes) - len(nodes)
    if lost:
        message = f"{lost} prior nodes are repeated, or have no id, position or reach, and are left out."
        notices.append(Notice("prior_nodes_dropped", message))
    # A node's width is its area over its length, so each must have one. NaN fails the comparison too.
    unmeasured = ~(nodes["length"] > 0)
    if unmeasured.any():
        nodes.loc[unmeasured, "length"] = NODE_LENGTH
        message = f"{unmeasured.sum()} prior nodes have no length: {NODE_LENGTH:.0f} m is assumed for their widths."
        notices.append(Notice("no_node_length", message))
    return RiverTables(
        nodes=nodes,
        reaches=reaches,
        lines=records.lines,
        notices=tuple(notices),
    )


def _with_all_columns(table: pd.DataFrame, ids: tuple[str, ...], numbers: tuple[str, ...]) -> pd.DataFrame:
    """The table with just these columns and `river_name`. What is missing is 0 in an id, and otherwise null."""
    table = table.reset_index(drop=True)
    table = table.reindex(columns=[*ids, "river_name", *numbers])
    id_columns = table[list(ids)].fillna(0).astype(np.int64)

    name = table["river_name"].astype(object)
    has_name = name.notna() & ~name.isin(_NO_NAME)
    name = name.where(has_name, None)

    values = table[list(numbers)].astype(np.float64)
    values = values.where(np.isfinite(values) & (values != _FILL))
    values["longitude"] = wrap(values["longitude"].to_numpy())
    return pd.concat([id_columns, name, values], axis=1)


def _neighbour_slots(stored: np.ndarray | None, rows: np.ndarray) -> np.ndarray:
    """The neighbours' ids for these rows, in a fixed number of slots with 0 in the empty ones."""
    slots = np.zeros((len(rows), NEIGHBOUR_SLOTS), np.int64)
    if stored is not None:
        # A file may store a single id for each reach, which becomes one column.
        ids = np.column_stack([stored[rows]])
        ids = ids[:, :NEIGHBOUR_SLOTS]
        slots[:, : ids.shape[1]] = np.where(ids > 0, ids, 0)
    return slots


def _ice_flags(stored: np.ndarray | None, rows: np.ndarray) -> np.ndarray | None:
    """The daily ice flags of these rows, 0 to 2, with −1 for anything else."""
    if stored is None:
        return None
    flags = stored[rows]
    is_valid = (flags >= 0) & (flags <= 2)
    return np.where(is_valid, flags, -1).astype(np.int8)


def _known_hydraulics(records: RiverRecords, rows: np.ndarray) -> _Hydraulics:
    """The discharge parameters of these rows, with NaN for fill."""
    found: _Hydraulics = {}
    for group, parameters in records.hydraulics.items():
        for name, stored in parameters.items():
            values = stored[rows]
            known = np.isfinite(values) & (values != _FILL)
            # In the public releases they are all fill. Leaving those out lets the stages skip them.
            if known.any():
                found.setdefault(group, {})[name] = np.where(known, values, np.nan)
    return found
