"""Descriptions of what was measured: pixels, products, ICESat-2's heights, gauges and truth."""

from pathlib import Path

import numpy as np
import pandas as pd

from swot_pipeline.batch.finding import find_passes
from swot_pipeline.cloud import CLASS_NAMES, Box
from swot_pipeline.describe.description import Description, OtherKind, file_names, pass_name, time_span
from swot_pipeline.errors import FileError, Notice, gravest_first
from swot_pipeline.evaluate.truth import read_truth
from swot_pipeline.io.atl13 import read_points
from swot_pipeline.io.clouds import read_cloud
from swot_pipeline.io.fields import EPOCH
from swot_pipeline.io.gauges import read_gauges
from swot_pipeline.io.kinds import Kind, kind_of, listed, partitions
from swot_pipeline.io.node_files import holds_nodes, read_node_files, sword_columns
from swot_pipeline.io.products import read_products
from swot_pipeline.radar.heights import pixel_heights

_PROCESS = "Give it to swotviz process or swotviz app"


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
    if kind_of(path) is not Kind.TEXT:
        # The readers of priors describe the formats that they take.
        raise OtherKind
    kind = f"a table of SWORD's {'nodes' if 'node_id' in columns else 'reaches'}, the prior river database"
    facts = {"Columns": listed(columns, 12), "Heights": "from a terrain model, not measured by SWOT"}
    return Description(kind, facts, "Give SWORD as --sword, in the NetCDF, GeoPackage or shapefile that it came in")


def products(path: Path) -> Description:
    found = read_products([path])
    # Gauge readings have an id and a time too.
    if not found or (
        not path.is_dir() and kind_of(path) is Kind.TEXT and not any(p.table["wse"].count() for p in found)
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
