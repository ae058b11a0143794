"""Recognise files of river nodes, and group those that belong together.

A command may be given pixel clouds or tables of nodes, in the same formats. They are told apart by their fields, as far
as can be without reading the whole file. A table may hold many passes, so it is read once and remembered.
"""

import re
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

from swot_pipeline.errors import SwotError
from swot_pipeline.io.formats.csv_table import ColumnNames, column_name, possible_headers
from swot_pipeline.io.formats.kinds import FileKind, kind_of
from swot_pipeline.io.formats.vector import layer_info, list_layers
from swot_pipeline.io.products.columns import is_sword_table
from swot_pipeline.io.products.granules import granule_labels, river_tile_labels
from swot_pipeline.io.products.node_network import network_of
from swot_pipeline.io.products.node_rows import NodeRows
from swot_pipeline.io.products.node_tables import read_node_rows
from swot_pipeline.io.products.replies import is_error_reply, quoted_header
from swot_pipeline.rivers.from_nodes import NodeNetwork
from swot_pipeline.text_files import read_head, read_text

_GRANULES = (FileKind.ZIP, FileKind.SHAPEFILE)
_PIXEL_FIELDS = {"height", "classification", "pixc_index", "water_frac"}
"""Any of these shows a table of pixels, even if each pixel has its `node_id`."""
_REACH_FIELDS = {"slope", "reach_q"}
"""Any of these shows a table of reaches, which has a `p_dist_out` as nodes do."""
_COMPACT_REPLY = re.compile(r'"properties"\s*:\s*\{\s*"\w+"\s*:\s*\[')
"""The start of a GeoJSON feature whose properties are lists, with an item for each pass."""


def read_node_files(paths: Sequence[Path], *, columns: ColumnNames | None = None) -> tuple[NodeRows, NodeNetwork]:
    """The files' rows, and the river that they imply. The last files read are remembered, until one of them changes."""
    names = tuple((columns or {}).items())
    stamps = tuple(_stamp(path) for path in paths)
    return _read(tuple(paths), names, stamps)


@lru_cache(2)
def _read(
    paths: tuple[Path, ...], columns: tuple[tuple[str, str], ...], _stamps: object
) -> tuple[NodeRows, NodeNetwork]:
    """`_stamps` is only a part of the cache's key."""
    rows = read_node_rows(paths, columns=dict(columns))
    return rows, network_of(rows)


def _stamp(path: Path) -> tuple[Path, int, int] | None:
    """Something that changes when the file does."""
    try:
        status = path.stat()
    except OSError:
        return None
    return path.resolve(), status.st_size, status.st_mtime_ns


def read_together(paths: Sequence[Path]) -> list[tuple[Path, ...]]:
    """Sort the files into groups, each of which is to be read as one table."""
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
    if kind is FileKind.NETCDF:
        # A reach may run from one tile of a pass into the next.
        tile = river_tile_labels(path)
        if tile and tile.cycle and tile.pass_number:
            return "tiles", tile.cycle, tile.pass_number
        return path
    if kind in _GRANULES:
        # A granule has every node of its reaches, and is joined only by its own other releases.
        labels = granule_labels(path)
        granule = (labels.cycle, labels.pass_number, labels.region)
        if labels.release and None not in granule:
            return granule
        return path
    # Tables may hold a node each, so all of them make one group.
    return path if _is_error_reply(path) else "tables"


def holds_nodes(path: Path, *, columns: ColumnNames | None = None) -> bool:
    """Whether the file should go to the reader of nodes, rather than that of pixel clouds.

    SWORD's own nodes and an error from Hydrocron count too, since that reader says why they will not do. A file that
    cannot be read does not count: the reader of clouds explains it.
    """
    try:
        if kind_of(path) is FileKind.NETCDF:
            return river_tile_labels(path) is not None
        for fields in _possible_fields(path):
            if _are_node_fields(_in_our_names(fields, columns)):
                return True
        return _is_error_reply(path)
    except SwotError:
        return False


def sword_columns(path: Path) -> list[str] | None:
    """The columns of a file that is SWORD's table of nodes or of reaches; None for any other file."""
    try:
        possible_fields = _possible_fields(path)
    except SwotError:
        return None
    for fields in possible_fields:
        # Users join SWORD's columns to pixels and to gauges too.
        is_joined = "wse" not in fields or not _PIXEL_FIELDS.isdisjoint(fields)
        if is_sword_table(fields) and not is_joined:
            return fields
    return None


def _are_node_fields(fields: set[str]) -> bool:
    if "wse" not in fields or fields & _PIXEL_FIELDS:
        return False
    if "node_id" in fields:
        return True
    return "p_dist_out" in fields and fields.isdisjoint(_REACH_FIELDS)


def _in_our_names(fields: list[str], columns: ColumnNames | None) -> set[str]:
    our_name = {}
    for ours, theirs in (columns or {}).items():
        our_name[column_name(theirs)] = ours
    names = [column_name(field) for field in fields]
    return {our_name.get(name, name) for name in names}


def _is_error_reply(path: Path) -> bool:
    return kind_of(path) is FileKind.JSON and is_error_reply(read_head(path))


def _possible_fields(path: Path) -> list[list[str]]:
    """Each list of names that could be the file's fields. In a CSV file, any of the first lines may be the header."""
    kind = kind_of(path)
    if kind in _GRANULES:
        layer = list_layers(path, "a node granule", "")[0]
        return [list(layer_info(path, layer)["fields"])]
    if kind not in (FileKind.TEXT, FileKind.JSON):
        return []

    head = read_head(path)
    quoted_names = quoted_header(head)
    if quoted_names:
        return [quoted_names]
    if kind is FileKind.TEXT:
        return [header.names for header in possible_headers(head)]

    # A compact reply lists all the passes of one field before it names the next, so its head is not enough.
    text = read_text(path) if _COMPACT_REPLY.search(head) else head
    # The fields are either words in the header of a wrapped CSV table, or the keys of GeoJSON.
    words = re.findall(r"\w+", text)
    keys = re.findall(r'"([^"]+)"\s*:', text)
    return [words + keys]
