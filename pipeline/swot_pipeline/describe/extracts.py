"""Descriptions of extracts that hold several passes, and of tables whose columns the user has named."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from swot_pipeline.describe.description import Description, OtherKind, time_span
from swot_pipeline.errors import Notice, SwotError
from swot_pipeline.io import atl13
from swot_pipeline.io.clouds import read_cloud
from swot_pipeline.io.columns import ColumnNames
from swot_pipeline.io.gauges import read_gauges
from swot_pipeline.io.hypsometry import CURVE_COLUMNS, read_curve_points
from swot_pipeline.io.node_files import holds_nodes, read_node_files
from swot_pipeline.io.passes import Pass, sort_into_passes
from swot_pipeline.io.products import read_products
from swot_pipeline.io.reading import Reading
from swot_pipeline.radar.heights import pixel_heights

_SAME_NAMES = "with the same --column"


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
        cloud = read_cloud(one.paths, reading=Reading(columns, one.pass_index))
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
