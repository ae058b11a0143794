"""Files of river nodes: told from pixel clouds by their fields, and read once for all their passes."""

import re
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

from swot_pipeline.errors import SwotError
from swot_pipeline.io.columns import ColumnNames
from swot_pipeline.io.csv_rows import column_name, possible_headers
from swot_pipeline.io.kinds import Kind, kind_of
from swot_pipeline.io.node_network import Network, network_of
from swot_pipeline.io.node_tables import NodeRows, read_node_rows
from swot_pipeline.io.text import read_head
from swot_pipeline.io.vector import layer_info, list_layers

_GRANULES = (Kind.ZIP, Kind.SHAPEFILE)
_OF_PIXELS = {"height", "classification", "pixc_index", "water_frac"}
_OF_REACHES = {"slope", "reach_q"}


def holds_nodes(path: Path, *, columns: ColumnNames | None = None) -> bool:
    """False too for a file that cannot be read, which the reader of clouds then explains."""
    try:
        return any(_of_nodes(_as_we_name(fields, columns)) for fields in _possible_fields(path))
    except SwotError:
        return False


def _as_we_name(fields: list[str], columns: ColumnNames | None) -> set[str]:
    ours = {column_name(column): name for name, column in (columns or {}).items()}
    return {ours.get(field, field) for field in map(column_name, fields)}


def _of_nodes(fields: set[str]) -> bool:
    keyed = "node_id" in fields or ("p_dist_out" in fields and not fields & _OF_REACHES)
    return "wse" in fields and keyed and not fields & _OF_PIXELS


def _possible_fields(path: Path) -> list[list[str]]:
    kind = kind_of(path)
    if kind in _GRANULES:
        return [list(layer_info(path, list_layers(path, "a node granule", "")[0])["fields"])]
    if kind is Kind.TEXT:
        return [header.names for header in possible_headers(read_head(path))]
    return [re.findall(r"\w+", read_head(path))] if kind is Kind.JSON else []


def read_together(paths: Sequence[Path]) -> list[tuple[Path, ...]]:
    """A granule has every node of its reaches, and stands alone. Tables, which may hold a node each, make one."""
    granules = [path for path in paths if kind_of(path) in _GRANULES]
    tables = tuple(path for path in paths if path not in granules)
    return [(granule,) for granule in granules] + ([tables] if tables else [])


def read_node_files(paths: Sequence[Path], *, columns: ColumnNames | None = None) -> tuple[NodeRows, Network]:
    """The last files read are remembered, until one of them changes."""
    return _read(tuple(paths), tuple((columns or {}).items()), tuple(map(_stamp, paths)))


def _stamp(path: Path) -> tuple[Path, int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return path.resolve(), status.st_size, status.st_mtime_ns


@lru_cache(2)
def _read(paths: tuple[Path, ...], columns: tuple[tuple[str, str], ...], _stamps: object) -> tuple[NodeRows, Network]:
    rows = read_node_rows(paths, columns=dict(columns))
    return rows, network_of(rows)
