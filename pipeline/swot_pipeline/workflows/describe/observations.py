"""Probes for what was measured: pixels, products, ICESat-2's heights, gauges and truth.

Each is named for the kind of file that it describes, and raises `OtherKind` or a `FileError` for any other (see
`identify`). A table whose columns the user has named with `--column` has probes of its own, under `with_named_columns`.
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
from swot_pipeline.io.insitu.gauges import read_gauges
from swot_pipeline.io.passes import Pass, find_passes, sort_into_passes
from swot_pipeline.io.pixc.clouds import read_cloud
from swot_pipeline.io.pixc.points import ExtractOptions
from swot_pipeline.io.priors.lake_tables import CURVE_COLUMNS, read_curve_points
from swot_pipeline.io.products.node_files import holds_nodes, read_node_files, sword_columns
from swot_pipeline.io.products.reader import read_products
from swot_pipeline.model.cloud import CLASS_NAMES, Box, PixelCloud
from swot_pipeline.radar.heights import pixel_heights
from swot_pipeline.schema.fields import EPOCH
from swot_pipeline.workflows.describe.description import Description, OtherKind, file_names, pass_name, time_span

_PROCESS = "Give it to swotviz process or swotviz app"
_SAME_NAMES = "with the same --column"


def cloud(path: Path) -> Description:
    """One pixel cloud: a granule or an extract."""
    if len(partitions(path)) > 1:
        return passes(path)
    pixels = read_cloud([path])
    (tile,) = pixels.tiles
    class_counts = np.bincount(pixels["classification"]).tolist()
    classes = [f"{CLASS_NAMES[kind]} {count:,}" for kind, count in enumerate(class_counts) if count]
    wse = pd.Series(pixel_heights(pixels).wse)
    low, high = wse.quantile([0.05, 0.95])
    rows, columns = pixels.shape
    facts = {
        "Pass": pass_name(tile.cycle, tile.pass_number),
        "Tile": None if tile.number is None else f"{tile.number:03d}{tile.side or ''}",
        "Time": _time_of_pixels(pixels),
        "Covers": pixels.box,
        "Points": f"{tile.points:,}, of which {len(pixels):,} are used",
        "Classes": "; ".join(classes) or None,
        "Heights": f"90 % from {low:,.1f} to {high:,.1f} m above the {pixels.datum}" if wse.count() else None,
        "Grid": f"{pixels.grid}, {rows:,} by {columns:,}",
    }
    return Description(
        kind="a pixel cloud",
        facts=facts,
        use=f"{_PROCESS}, with --sword or --centreline for rivers, and --pld to name its lakes",
        notices=pixels.notices,
    )


def passes(folder: Path) -> Description:
    """A folder of passes. Only headers are read."""
    found = find_passes([folder])
    if not found.passes:
        raise OtherKind
    facts = {}
    for one in found.passes:
        facts[one.name] = file_names((path.name for path in one.paths), 2)
    return Description(
        kind="a folder of passes",
        facts=facts,
        use="Give it to swotviz process",
        notices=tuple(Notice("file_refused", str(error)) for error in found.refused),
    )


def stacked(path: Path) -> Description:
    """An extract that holds the pixels of several passes."""
    found = sort_into_passes([path]).passes
    if all(one.pass_index is None for one in found):
        raise OtherKind
    return _passes_of_pixels(found, {}, f"{_PROCESS}, which take each pass apart")


def nodes(path: Path) -> Description:
    """A table of river nodes."""
    # SWORD's tables have node_id and wse too, so they are told apart before any reader of measurements sees them.
    columns = sword_columns(path)
    if columns:
        return _sword_table(path, columns)
    if not holds_nodes(path):
        raise OtherKind
    rows, network = read_node_files([path])
    priors = network.priors
    facts = {
        "Passes": len(rows.passes),
        "Time": time_span(rows.table["time"]),
        "Reaches": f"{len(priors.reaches):,}, of {len(priors.nodes):,} nodes",
        "Heights": f"{rows.table['wse'].count():,}, above the {rows.datum}",
    }
    return Description(
        kind="a table of river nodes",
        facts=facts,
        use=f"{_PROCESS} to fit its reaches, or to swotviz compare",
        notices=priors.notices,
    )


def products(path: Path) -> Description:
    """River or lake products: the mission's, Hydrocron's or ours."""
    found = read_products([path])
    if not found:
        raise OtherKind
    # Gauge readings have an id and a time too, so a text file must also have heights.
    is_text = not path.is_dir() and kind_of(path) is FileKind.TEXT
    if is_text and not any(product.table["wse"].count() for product in found):
        raise OtherKind

    pass_names = [pass_name(product.cycle, product.pass_number) for product in found]
    known_passes = [name for name in dict.fromkeys(pass_names) if name]
    times = np.concatenate([product.table["time"] for product in found])
    facts: dict[str, object] = {
        "Pass": listed(known_passes, 3) if known_passes else None,
        "Time": time_span(times),
    }
    table_names = dict.fromkeys(product.name for product in found)
    for name in table_names:
        heights = np.concatenate([product.table["wse"] for product in found if product.name == name])
        facts[name] = f"{len(heights):,} rows, {np.isfinite(heights).sum():,} with a height"
    datums = {f"the {product.datum}" for product in found if product.datum}
    releases = {product.release.crid for product in found if product.release}
    sword_versions = {product.sword_version for product in found if product.sword_version}
    facts["Heights above"] = " and ".join(sorted(datums)) or None
    facts["Release"] = ", ".join(sorted(releases)) or None
    facts["SWORD"] = ", ".join(sorted(sword_versions)) or None

    use = "Give it to swotviz compare"
    # An average is over a cycle, so the cycle must be known.
    if known_passes and ("reaches" in table_names or "lakes_prior" in table_names):
        use += " or average"
    if "nodes" in table_names and not path.is_dir():
        use += ", or to swotviz process to fit its reaches again"
    notices: list[Notice] = []
    for product in found:
        notices += product.notices
    return Description(kind="river or lake products", facts=facts, use=use, notices=gravest_first(notices))


def icesat2(path: Path) -> Description:
    """Water heights from ICESat-2's laser."""
    points = atl13.read_points(path)
    table = points.table
    longitude = table["longitude"]
    latitude = table["latitude"]
    box = None
    if len(table):
        box = Box(longitude.min(), latitude.min(), longitude.max(), latitude.max())
    seconds = (table["time"] - EPOCH).dt.total_seconds()
    facts = {
        "Segments": f"{len(table):,}",
        "Beams": listed(sorted(table["beam"].unique())),
        "Time": time_span(seconds),
        "Covers": box,
        "Heights from": points.heights,
    }
    return Description(
        kind="ICESat-2 water heights",
        facts=facts,
        use="Give it to swotviz icesat2, with --reaches",
        notices=points.notices,
    )


def gauges(path: Path) -> Description:
    """Water levels measured on the ground."""
    try:
        readings = read_gauges(path)
        unit = readings.unit
    except FileError:
        # It may lack only its unit. Any other fault is raised again here.
        readings = read_gauges(path, unit="m")
        unit = "not stated: give --unit m, cm, mm or ft"
    table = readings.table
    facts = {
        "Readings": f"{len(table):,}",
        "Sites": table["site"].nunique(),
        "Time": time_span(table["time"]),
        "Unit": unit,
        "Compared with": readings.name,
    }
    return Description(
        kind="gauge readings or a survey",
        facts=facts,
        use="Give it to swotviz compare --gauges",
        notices=readings.notices,
    )


def truth(path: Path) -> Description:
    """One table of true values, to score a run against."""
    tables = read_truth(path).tables
    (kind,) = tables
    table = tables[kind]
    # No other table has this column.
    if not table["area_m2"].count():
        raise OtherKind
    filled_columns = list(table.dropna(axis=1, how="all"))
    facts = {
        "Rows": f"{len(table):,}, by {kind}_id",
        "Values": listed(filled_columns, 12),
    }
    return Description(kind="a table of true values", facts=facts, use="Give it to swotviz score --truth")


def with_named_columns(path: Path, columns: ColumnNames) -> Description:
    """What the first reader that takes these names makes of the file."""
    probes: list[Callable[[Path, ColumnNames], Description]] = [
        _named_nodes,
        _named_cloud,
        _named_curves,
        _named_icesat2,
        _named_products,
        _named_gauges,
    ]
    refusals = {}
    for probe in probes:
        try:
            return probe(path, columns)
        except OtherKind:
            pass
        except SwotError as error:
            refusals[probe] = error
    # None took it. The reader of nodes refuses only a table of nodes; for anything else the cloud's says why.
    raise refusals.get(_named_nodes) or refusals[_named_cloud]


def _named_nodes(path: Path, columns: ColumnNames) -> Description:
    if not holds_nodes(path, columns=columns):
        raise OtherKind
    rows, network = read_node_files([path], columns=columns)
    facts = {
        "Passes": len(rows.passes),
        "Time": time_span(rows.table["time"]),
        "Heights": rows.table["wse"].count(),
    }
    return Description(
        kind="a table of river nodes",
        facts=facts,
        use=f"{_PROCESS}, {_SAME_NAMES}",
        notices=network.priors.notices,
    )


def _named_cloud(path: Path, columns: ColumnNames) -> Description:
    found = sort_into_passes([path], columns=columns)
    if found.refused:
        raise found.refused[0]
    if not found.passes or found.passes[0].node_pass is not None:
        raise SwotError(f"{path}: it holds no pixel cloud. Give the files in it.")
    return _passes_of_pixels(found.passes, columns, f"{_PROCESS}, {_SAME_NAMES}")


def _named_curves(path: Path, columns: ColumnNames) -> Description:
    if not set(columns) <= set(CURVE_COLUMNS):
        raise OtherKind
    points = read_curve_points(path, columns=columns)
    return Description(
        kind="hypsometric curves",
        facts={"Lakes": points["lake_id"].nunique()},
        use=f"Give it as --hypsometry, {_SAME_NAMES}",
    )


def _named_icesat2(path: Path, columns: ColumnNames) -> Description:
    points = atl13.read_points(path, columns=columns)
    return Description(
        kind="ICESat-2 water heights",
        facts={"Segments": f"{len(points.table):,}", "Heights from": points.heights},
        use=f"Give it to swotviz icesat2, {_SAME_NAMES}",
        notices=points.notices,
    )


def _named_products(path: Path, columns: ColumnNames) -> Description:
    found = read_products([path], columns=columns)
    heights = sum(product.table["wse"].count() for product in found)
    # Gauge readings have an id and a time too.
    if not heights:
        raise OtherKind
    return Description(
        kind="river or lake products",
        facts={"Heights": heights},
        use=f"Give it to swotviz compare, {_SAME_NAMES}",
    )


def _named_gauges(path: Path, columns: ColumnNames) -> Description:
    # The unit changes nothing that is told here.
    table = read_gauges(path, unit="m", columns=columns).table
    return Description(
        kind="gauge readings or a survey",
        facts={"Readings": f"{len(table):,}", "Time": time_span(table["time"])},
        use=f"Give it to swotviz compare --gauges, {_SAME_NAMES}",
    )


def _sword_table(path: Path, columns: list[str]) -> Description:
    """A table of the river database, which a user may have taken for measurements."""
    if kind_of(path) is not FileKind.TEXT:
        # The readers of priors describe the formats that they take.
        raise OtherKind
    rows = "nodes" if "node_id" in columns else "reaches"
    return Description(
        kind=f"a table of SWORD's {rows}, the prior river database",
        facts={"Columns": listed(columns, 12), "Heights": "from a terrain model, not measured by SWOT"},
        use="Give SWORD as --sword, in the NetCDF, GeoPackage or shapefile that it came in",
    )


def _passes_of_pixels(passes: tuple[Pass, ...], columns: ColumnNames, use: str) -> Description:
    """An extract, with one line for each of its passes."""
    facts = {}
    notices: list[Notice] = []
    for one in passes:
        pixels = read_cloud(one.paths, reading=ExtractOptions(columns, one.pass_index))
        wse = pixel_heights(pixels).wse
        parts = [f"{len(pixels):,} pixels"]
        if np.isfinite(wse).any():
            parts.append(f"median height {np.nanmedian(wse):,.1f} m above the {pixels.datum}")
        span = _time_of_pixels(pixels)
        if span:
            parts.append(span)
        facts[one.name] = ", ".join(parts)
        notices += pixels.notices
    kind = "a pixel cloud" if len(passes) == 1 else f"a pixel cloud of {len(passes)} passes"
    return Description(kind=kind, facts=facts, use=use, notices=tuple(dict.fromkeys(notices)))


def _time_of_pixels(pixels: PixelCloud) -> str | None:
    if not pixels.has("illumination_time"):
        return None
    return time_span(pixels["illumination_time"])
