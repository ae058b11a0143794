"""River priors: from a format's records to the sorted, complete tables that the stages see."""

from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from swot_pipeline.cloud import Box, wrap
from swot_pipeline.errors import Notice
from swot_pipeline.io.sword import SWORD_NODE_NUMBERS, RiverRecords
from swot_pipeline.io.sword_files import joined, read_sword_files
from swot_pipeline.io.sword_repairs import RiverTables, facing_reaches, repaired, with_reaches_from_nodes
from swot_pipeline.priors import NEIGHBOUR_SLOTS, NODE_NUMBERS, REACH_NUMBERS, RiverPriors

NODE_LENGTH = 200.0
"""SWORD's nominal node spacing, in metres."""

MARGIN = 0.25
"""Degrees around the cloud, so that the reaches under it have their neighbours."""
_FILL = -9999


def read_sword(path: Path, box: Box | None) -> RiverPriors:
    """The reaches of a SWORD file or folder that are near the box. With no box, none is read."""
    path = Path(path)
    searched = box.widened(MARGIN) if box else None
    parts = read_sword_files(path, searched)
    priors = build_rivers(joined(parts))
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
        tables = repaired(tables)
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
