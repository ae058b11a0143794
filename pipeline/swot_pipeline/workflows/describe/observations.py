"""Descriptions of what was measured: pixels, products, ICESat-2's heights, gauges and truth.

Descriptions of extracts that hold several passes, and of tables whose columns the user has named.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from swot_pipeline.errors import FileError, Notice, SwotError, gravest_first, listed
from swot_pipeline.evaluate.truth import read_truth
from swot_pipeline.io.formats.csv_table import ColumnNames
from swot_pipeline.io.formats.kinds import FileKind, kind_of, partitions
from swot_pipeline.io.insitu import atl13
from swot_pipeline.io.insitu.atl13 import read_points
from swot_pipeline.io.insitu.gauges import read_gauges
from swot_pipeline.io.passes import Pass, find_passes, sort_into_passes
from swot_pipeline.io.pixc.clouds import read_cloud
from swot_pipeline.io.pixc.points import ExtractOptions
from swot_pipeline.io.priors.lake_tables import CURVE_COLUMNS, read_curve_points
from swot_pipeline.io.products.node_files import holds_nodes, read_node_files, sword_columns
from swot_pipeline.io.products.reader import read_products
from swot_pipeline.model.cloud import CLASS_NAMES, Box
from swot_pipeline.radar.heights import pixel_heights
from swot_pipeline.schema.fields import EPOCH
from swot_pipeline.workflows.describe.description import Description, OtherKind, file_names, pass_name, time_span

_PROCESS = "Give it to swotviz process or swotviz app"
_SAME_NAMES = "with the same --column"


def cloud(path: Path) -> Description:
    if len(partitions(path)) > 1:
        return passes(path)
    pixels = read_cloud([path])
    (tile,), wse = pixels.tiles, pd.Series(pixel_heights(pixels).wse)
    classes = np.bincount(pixels["classification"]).tolist()
    low, high = wse.quantile([0.05, 0.95])
    facts = {
        "Pass": pass_name(tile.cycle, tile.pass_number),
        "Tile": None if tile.number is None else f"{tile.number:03d}{tile.side or ''}",
        "Time": time_span(pixels["illumination_time"]) if pixels.has("illumination_time") else None,
        "Covers": pixels.box,
        "Points": f"{tile.points:,}, of which {len(pixels):,} are used",
        "Classes": "; ".join(f"{CLASS_NAMES[kind]} {count:,}" for kind, count in enumerate(classes) if count) or None,
        "Heights": f"90 % from {low:,.1f} to {high:,.1f} m above the {pixels.datum}" if wse.count() else None,
        "Grid": f"{pixels.grid}, {pixels.shape[0]:,} by {pixels.shape[1]:,}",
    }
    use = f"{_PROCESS}, with --sword or --centreline for rivers, and --pld to name its lakes"
    return Description("a pixel cloud", facts, use, pixels.notices)


def passes(folder: Path) -> Description:
    """Only headers are read."""
    found = find_passes([folder])
    if not found.passes:
        raise OtherKind
    facts = {one.name: file_names((path.name for path in one.paths), 2) for one in found.passes}
    notices = tuple(Notice("file_refused", str(error)) for error in found.refused)
    return Description("a folder of passes", facts, "Give it to swotviz process", notices)


def nodes(path: Path) -> Description:
    # SWORD's tables have node_id and wse too, so they are told apart before any reader of measurements sees them.
    if columns := sword_columns(path):
        return _sword_table(path, columns)
    if not holds_nodes(path):
        raise OtherKind
    rows, network = read_node_files([path])
    facts = {
        "Passes": len(rows.passes),
        "Time": time_span(rows.table["time"]),
        "Reaches": f"{len(network.priors.reaches):,}, of {len(network.priors.nodes):,} nodes",
        "Heights": f"{rows.table['wse'].count():,}, above the {rows.datum}",
    }
    use = f"{_PROCESS} to fit its reaches, or to swotviz compare"
    return Description("a table of river nodes", facts, use, network.priors.notices)


def _sword_table(path: Path, columns: list[str]) -> Description:
    if kind_of(path) is not FileKind.TEXT:
        # The readers of priors describe the formats that they take.
        raise OtherKind
    kind = f"a table of SWORD's {'nodes' if 'node_id' in columns else 'reaches'}, the prior river database"
    facts = {"Columns": listed(columns, 12), "Heights": "from a terrain model, not measured by SWOT"}
    return Description(kind, facts, "Give SWORD as --sword, in the NetCDF, GeoPackage or shapefile that it came in")


def products(path: Path) -> Description:
    found = read_products([path])
    # Gauge readings have an id and a time too.
    if not found or (
        not path.is_dir() and kind_of(path) is FileKind.TEXT and not any(p.table["wse"].count() for p in found)
    ):
        raise OtherKind
    named = [name for one in found if (name := pass_name(one.cycle, one.pass_number))]
    facts: dict[str, object] = {
        "Pass": listed([*dict.fromkeys(named)], 3) if named else None,
        "Time": time_span(np.concatenate([one.table["time"] for one in found])),
    }
    for name in dict.fromkeys(one.name for one in found):
        heights = np.concatenate([one.table["wse"] for one in found if one.name == name])
        facts[name] = f"{len(heights):,} rows, {np.isfinite(heights).sum():,} with a height"
    facts["Heights above"] = " and ".join(sorted({f"the {one.datum}" for one in found if one.datum})) or None
    facts["Release"] = ", ".join(sorted({one.release.crid for one in found if one.release})) or None
    facts["SWORD"] = ", ".join(sorted({one.sword_version for one in found if one.sword_version})) or None
    can_average = named and {"reaches", "lakes_prior"} & facts.keys()
    use = f"Give it to swotviz compare{' or average' * bool(can_average)}"
    if "nodes" in facts and not path.is_dir():
        use += ", or to swotviz process to fit its reaches again"
    notices = gravest_first(notice for one in found for notice in one.notices)
    return Description("river or lake products", facts, use, notices)


def icesat2(path: Path) -> Description:
    points = read_points(path)
    table = points.table
    longitude, latitude = table["longitude"], table["latitude"]
    facts = {
        "Segments": f"{len(table):,}",
        "Beams": listed(sorted(table["beam"].unique())),
        "Time": time_span((table["time"] - EPOCH).dt.total_seconds()),
        "Covers": Box(longitude.min(), latitude.min(), longitude.max(), latitude.max()) if len(table) else None,
        "Heights from": points.heights,
    }
    return Description("ICESat-2 water heights", facts, "Give it to swotviz icesat2, with --reaches", points.notices)


def gauges(path: Path) -> Description:
    try:
        readings = read_gauges(path)
        unit = readings.unit
    except FileError:
        readings, unit = read_gauges(path, unit="m"), "not stated: give --unit m, cm, mm or ft"
    table = readings.table
    facts = {
        "Readings": f"{len(table):,}",
        "Sites": table["site"].nunique(),
        "Time": time_span(table["time"]),
        "Unit": unit,
        "Compared with": readings.name,
    }
    return Description("gauge readings or a survey", facts, "Give it to swotviz compare --gauges", readings.notices)


def truth(path: Path) -> Description:
    ((kind, table),) = read_truth(path).tables.items()
    # No other table has this column.
    if not table["area_m2"].count():
        raise OtherKind
    facts = {"Rows": f"{len(table):,}, by {kind}_id", "Values": listed(list(table.dropna(axis=1, how="all")), 12)}
    return Description("a table of true values", facts, "Give it to swotviz score --truth")


def stacked(path: Path) -> Description:
    passes = sort_into_passes([path]).passes
    if all(one.pass_index is None for one in passes):
        raise OtherKind
    return _passes_of_pixels(passes, {}, "Give it to swotviz process or swotviz app, which take each pass apart")


def with_named_columns(path: Path, columns: ColumnNames) -> Description:
    """What the first reader that takes these names makes of the file. If none does, the cloud's reader says why."""
    readers: list[Callable[[Path, ColumnNames], Description]] = [_nodes, _cloud, _curves, _icesat2, _products, _gauges]
    refusals = {}
    for reader in readers:
        try:
            return reader(path, columns)
        except OtherKind:
            pass
        except SwotError as error:
            refusals[reader] = error
    raise refusals.get(_nodes) or refusals[_cloud]


def _cloud(path: Path, columns: ColumnNames) -> Description:
    found = sort_into_passes([path], columns=columns)
    if found.refused:
        raise found.refused[0]
    if not found.passes or found.passes[0].node_pass is not None:
        raise SwotError(f"{path}: it holds no pixel cloud. Give the files in it.")
    return _passes_of_pixels(found.passes, columns, f"Give it to swotviz process or swotviz app, {_SAME_NAMES}")


def _passes_of_pixels(passes: tuple[Pass, ...], columns: ColumnNames, use: str) -> Description:
    facts = {}
    notices: list[Notice] = []
    for one in passes:
        cloud = read_cloud(one.paths, reading=ExtractOptions(columns, one.pass_index))
        wse = pixel_heights(cloud).wse
        parts = [f"{len(cloud):,} pixels"]
        if np.isfinite(wse).any():
            parts.append(f"median height {np.nanmedian(wse):,.1f} m above the {cloud.datum}")
        if cloud.has("illumination_time") and (span := time_span(cloud["illumination_time"])):
            parts.append(span)
        facts[one.name] = ", ".join(parts)
        notices += cloud.notices
    kind = "a pixel cloud" if len(passes) == 1 else f"a pixel cloud of {len(passes)} passes"
    return Description(kind, facts, use, tuple(dict.fromkeys(notices)))


def _nodes(path: Path, columns: ColumnNames) -> Description:
    if not holds_nodes(path, columns=columns):
        raise OtherKind
    rows, network = read_node_files([path], columns=columns)
    facts = {"Passes": len(rows.passes), "Time": time_span(rows.table["time"]), "Heights": rows.table["wse"].count()}
    use = f"Give it to swotviz process or swotviz app, {_SAME_NAMES}"
    return Description("a table of river nodes", facts, use, network.priors.notices)


def _curves(path: Path, columns: ColumnNames) -> Description:
    if not set(columns) <= set(CURVE_COLUMNS):
        raise OtherKind
    facts = {"Lakes": read_curve_points(path, columns=columns)["lake_id"].nunique()}
    return Description("hypsometric curves", facts, f"Give it as --hypsometry, {_SAME_NAMES}")


def _icesat2(path: Path, columns: ColumnNames) -> Description:
    points = atl13.read_points(path, columns=columns)
    facts = {"Segments": f"{len(points.table):,}", "Heights from": points.heights}
    return Description("ICESat-2 water heights", facts, f"Give it to swotviz icesat2, {_SAME_NAMES}", points.notices)


def _products(path: Path, columns: ColumnNames) -> Description:
    found = read_products([path], columns=columns)
    # Gauge readings have an id and a time too.
    if not (heights := sum(product.table["wse"].count() for product in found)):
        raise OtherKind
    return Description("river or lake products", {"Heights": heights}, f"Give it to swotviz compare, {_SAME_NAMES}")


def _gauges(path: Path, columns: ColumnNames) -> Description:
    # The unit changes nothing that is told here.
    table = read_gauges(path, unit="m", columns=columns).table
    facts = {"Readings": f"{len(table):,}", "Time": time_span(table["time"])}
    return Description("gauge readings or a survey", facts, f"Give it to swotviz compare --gauges, {_SAME_NAMES}")
