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
from swot_pipeline.io.products.granule import granule_labels
from swot_pipeline.io.products.replies import is_error_reply, quoted_header
from swot_pipeline.io.products.river_tile import river_tile_labels
from swot_pipeline.io.sword_tables import is_sword_table
from swot_pipeline.io.text import read_head, read_text
from swot_pipeline.io.vector import layer_info, list_layers

_GRANULES = (Kind.ZIP, Kind.SHAPEFILE)
_OF_PIXELS = {"height", "classification", "pixc_index", "water_frac"}
_OF_REACHES = {"slope", "reach_q"}


def holds_nodes(path: Path, *, columns: ColumnNames | None = None) -> bool:
    """Whether the file is one for the reader of nodes, which also says why SWORD or an error reply will not do.

    False too for a file that cannot be read, which the reader of clouds then explains.
    """
    try:
        if kind_of(path) is Kind.NETCDF:
            return river_tile_labels(path) is not None
        named = [_as_we_name(fields, columns) for fields in _possible_fields(path)]
        return any(map(_of_nodes, named)) or _is_error_reply(path)
    except SwotError:
        return False


def sword_columns(path: Path) -> list[str] | None:
    """The columns of a file that is SWORD's table of nodes or of reaches; None for any other file."""
    try:
        tables = [fields for fields in _possible_fields(path) if is_sword_table(fields)]
    except SwotError:
        return None
    # Users join SWORD's columns to pixels and to gauges too.
    return next((fields for fields in tables if "wse" in fields and not _OF_PIXELS & set(fields)), None)


def _is_error_reply(path: Path) -> bool:
    return kind_of(path) is Kind.JSON and is_error_reply(read_head(path))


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
    if kind not in (Kind.TEXT, Kind.JSON):
        return []
    head = read_head(path)
    if header := quoted_header(head):
        return [header]
    if kind is Kind.TEXT:
        return [header.names for header in possible_headers(head)]
    # A compact reply lists all the passes of one field before it names the next.
    is_compact = re.search(r'"properties"\s*:\s*\{\s*"\w+"\s*:\s*\[', head)
    text = read_text(path) if is_compact else head
    return [[*re.findall(r"\w+", text), *re.findall(r'"([^"]+)"\s*:', text)]]


def read_together(paths: Sequence[Path]) -> list[tuple[Path, ...]]:
    """The files in groups, each of which is read as one table."""
    groups: dict[object, list[Path]] = {}
    for path in paths:
        try:
            group = _group_of(path)
        except SwotError:
            # Alone, it is refused on reading without taking the others with it.
            group = path
        groups.setdefault(group, []).append(path)
    return [tuple(group) for group in groups.values()]


def _group_of(path: Path) -> object:
    """What files have in common if they are read together; the path itself for one that stands alone."""
    kind = kind_of(path)
    if kind is Kind.NETCDF:
        # A reach may run from one tile of a pass into the next.
        tile = river_tile_labels(path)
        return ("tiles", tile.cycle, tile.pass_number) if tile and tile.cycle and tile.pass_number else path
    if kind in _GRANULES:
        # A granule has every node of its reaches, and is joined only by its own other releases.
        labels = granule_labels(path)
        granule = (labels.cycle, labels.pass_number, labels.region)
        return granule if labels.release and None not in granule else path
    # Tables may hold a node each.
    return path if _is_error_reply(path) else "tables"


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
