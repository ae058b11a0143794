"""Reaches from nodes alone: each pass of a node table is a scene whose node stages are already done."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from swot_pipeline.errors import Notice, SwotError, gravest_first
from swot_pipeline.io.formats.csv_table import ColumnNames
from swot_pipeline.io.priors.lakes import no_lakes
from swot_pipeline.io.products.node_files import network_of, read_node_files
from swot_pipeline.io.products.node_tables import (
    PASS_LABELS,
    NodeSource,
    instant,
    pass_labels,
    paths_of,
    read_node_rows,
)
from swot_pipeline.lakes.tables import LakeTables
from swot_pipeline.model.cloud import Tile
from swot_pipeline.model.inputs import PassInfo, SceneInputs
from swot_pipeline.model.priors import LakePriors, RiverPriors
from swot_pipeline.result import Result
from swot_pipeline.rivers.frames import NodeFrames
from swot_pipeline.rivers.from_nodes import NodeNetwork, node_records
from swot_pipeline.rivers.reaches.outliers import Outliers
from swot_pipeline.rivers.tables import NodeTable, ReachTable
from swot_pipeline.scene import Scene, start_run
from swot_pipeline.settings import Settings


class NodeScene(Scene):
    """One pass of a node table. It has no pixels, so its results have no lakes and pixel settings do nothing."""

    def __init__(self, rows: pd.DataFrame, network: NodeNetwork, datum: str, paths: Sequence[Path]) -> None:
        measurements = {
            NodeFrames: network.frames,
            **node_records(rows, network, datum),
            LakeTables: LakeTables.empty(),
        }
        inputs = SceneInputs(
            pass_info=PassInfo(tiles=_as_tiles(paths, rows), datum=datum, has_pixels=False),
            rivers=network.priors,
            lakes=LakePriors(no_lakes().lakes),
            measurements=measurements,
            sources={"nodes": list(paths)},
        )
        super().__init__(inputs)
        self.time: float = rows["time"].min()
        """Of the first node, in seconds since 2000; NaN if the table has none."""
        self.cycle, self.pass_number = pass_labels(rows)

    def run(self, settings: Settings | None = None) -> Result:
        result = super().run(settings)
        result.nodes = _without_stand_ins(result.nodes)
        return result

    def __repr__(self) -> str:
        priors = self._inputs.rivers
        return f"<Scene: one pass of {len(priors.nodes)} nodes, {len(priors.reaches)} reaches>"


@dataclass(frozen=True, eq=False)
class ReachesFromNodes:
    """Both tables have the official fields, after `pass_index` (from 0, in time order), `cycle_id` and `pass_id`."""

    reaches: gpd.GeoDataFrame
    """A row for each pass and reach."""
    nodes: gpd.GeoDataFrame
    """A row for each pass and node, with `wse_sm`, whether it is an `outlier`, and whether its reach `kept` it."""
    notices: tuple[Notice, ...]


def open_node_passes(nodes: NodeSource, *, columns: ColumnNames | None = None) -> list[NodeScene]:
    """A scene for each pass of what `reaches_from_nodes` takes, in time order. They share one prior."""
    rows = read_node_rows(nodes, columns=columns)
    network = network_of(rows)
    return [NodeScene(rows.of_pass(index), network, rows.datum, paths_of(nodes)) for index in rows.passes]


def open_node_pass(paths: Sequence[Path], index: int, *, columns: ColumnNames | None = None) -> NodeScene:
    """One of the passes of these files, which are read once for all of them."""
    rows, network = read_node_files(paths, columns=columns)
    return NodeScene(rows.of_pass(index), network, rows.datum, paths)


def refuse_priors(priors: Mapping[str, Any]) -> None:
    if given := [name for name, value in priors.items() if value is not None]:
        raise SwotError(f"River nodes are processed without priors. Leave out {', '.join(given)}.")


def reaches_from_nodes(
    nodes: NodeSource, settings: Settings | None = None, *, columns: ColumnNames | None = None
) -> ReachesFromNodes:
    """Split a table of nodes into passes, and run the reach stages on each, under the `atbd` preset by default.

    `nodes` is a DataFrame, a CSV or GeoJSON file, a RiverSP node granule, a RiverTile, an output folder, a folder of
    such products, or a list of paths. It needs `wse`, and `node_id` or `p_dist_out`; `columns` gives the table's own
    names for such fields, as in `{"wse": "height_m"}`. A table that cannot be used raises `SwotError`.
    """
    reach_tables, node_tables, notices = [], [], list[Notice]()
    for index, scene in enumerate(open_node_passes(nodes, columns=columns)):
        run = start_run(scene, settings or Settings())
        priors, outliers = run.get(RiverPriors), run.get(Outliers)
        reported = priors.reported[priors.node_reach]
        judged = run.get(NodeTable).table.assign(outlier=outliers.outlier[reported], kept=outliers.kept[reported])
        node_tables.append(_labelled(_without_stand_ins(judged), index, scene))
        reach_tables.append(_labelled(run.get(ReachTable).table, index, scene))
        notices += run.notices()
    tables = (pd.concat(parts, ignore_index=True) for parts in (reach_tables, node_tables))
    return ReachesFromNodes(next(tables), next(tables), _over_passes(notices, len(reach_tables)))


def _without_stand_ins(nodes: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Null geometry where the table gave no position."""
    placed = np.isfinite(shapely.bounds(nodes.geometry)).all(axis=1)
    return nodes.assign(geometry=nodes.geometry.where(placed))


def _as_tiles(paths: Sequence[Path], rows: pd.DataFrame) -> tuple[Tile, ...]:
    """What reports and writers ask of a pass's files: their names, the pass, and its times."""
    span = {"time_granule_start": instant(rows["time"].min()), "time_granule_end": instant(rows["time"].max())}
    return tuple(Tile(path, 0, *pass_labels(rows), attributes=span) for path in paths)


def _labelled(table: gpd.GeoDataFrame, index: int, scene: NodeScene) -> gpd.GeoDataFrame:
    labels = {"pass_index": index, "cycle_id": scene.cycle, "pass_id": scene.pass_number}
    first = pd.DataFrame(labels, table.index).astype({"pass_index": int} | dict.fromkeys(PASS_LABELS, "Int32"))
    return gpd.GeoDataFrame(pd.concat([first, table], axis=1))


def _over_passes(notices: list[Notice], passes: int) -> tuple[Notice, ...]:
    """Each notice once. One that does not hold for every pass says for how many it does."""
    return gravest_first(
        notice if count == passes else replace(notice, message=f"On {count} of {passes} passes: {notice.message}")
        for notice, count in Counter(notices).items()
    )
