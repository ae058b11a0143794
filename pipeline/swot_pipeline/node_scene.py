"""Reaches from nodes alone: each pass of a node table is a scene whose node stages are already done."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from swot_pipeline.cloud import PixelCloud
from swot_pipeline.errors import Notice
from swot_pipeline.io.lakes import no_lakes
from swot_pipeline.io.node_network import Network, network_of
from swot_pipeline.io.node_records import node_records
from swot_pipeline.io.node_tables import PASS_LABELS, NodeSource, read_node_rows
from swot_pipeline.priors import LakePriors, RiverPriors
from swot_pipeline.result import Result
from swot_pipeline.rivers.outliers import Outliers
from swot_pipeline.rivers.tables import NodeTable, ReachTable
from swot_pipeline.scene import Scene, start_run
from swot_pipeline.settings import Settings


class NodeScene(Scene):
    """One pass of a node table. It has no pixels, so its results have no lakes and pixel settings do nothing."""

    def __init__(self, rows: pd.DataFrame, network: Network, datum: str, sources: dict[str, Any]) -> None:
        super().__init__(_no_pixels(datum), network.priors, LakePriors(no_lakes().lakes), sources)
        records = (network.frames, *vars(node_records(rows, network)).values())
        self._inputs |= {type(record): record for record in records}
        self._uncounted = rows["node_id"][rows["n_good_pix"].isna()]
        self.time: float = rows["time"].min()
        """Of the first node, in seconds since 2000; NaN if the table has none."""
        self.cycle, self.pass_number = (None if pd.isna(n := rows[name].iloc[0]) else int(n) for name in PASS_LABELS)

    def run(self, settings: Settings | None = None) -> Result:
        result = super().run(settings)
        result.nodes = self._without_stand_ins(result.nodes)
        return result

    def _without_stand_ins(self, nodes: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
        """Null again where the table gave no position, or no count of pixels."""
        placed = np.isfinite(shapely.bounds(nodes.geometry)).all(axis=1)
        counts = nodes["n_good_pix"].mask(nodes["node_id"].isin(self._uncounted))
        return nodes.assign(n_good_pix=counts, geometry=nodes.geometry.where(placed))

    def __repr__(self) -> str:
        priors = self._inputs[RiverPriors]
        return f"<Scene: one pass of {len(priors.nodes)} nodes, {len(priors.reaches)} reaches>"


@dataclass(frozen=True, eq=False)
class ReachesFromNodes:
    """Both tables have the official fields, after `pass_index` (from 0, in time order), `cycle_id` and `pass_id`."""

    reaches: gpd.GeoDataFrame
    """A row for each pass and reach."""
    nodes: gpd.GeoDataFrame
    """A row for each pass and node, with `wse_sm`, whether it is an `outlier`, and whether its reach `kept` it."""
    notices: tuple[Notice, ...]


def open_node_passes(nodes: NodeSource) -> list[NodeScene]:
    """A scene for each pass, in time order. They share one prior."""
    rows = read_node_rows(nodes)
    network = network_of(rows)
    sources = {} if isinstance(nodes, pd.DataFrame) else {"nodes": nodes}
    passes = rows.table[rows.table["pass_index"] >= 0].groupby("pass_index")
    return [NodeScene(own, network, rows.datum, sources) for _, own in passes]


def reaches_from_nodes(nodes: NodeSource, settings: Settings | None = None) -> ReachesFromNodes:
    """Split a table of nodes into passes, and run the reach stages on each, under the `atbd` preset by default.

    `nodes` is a DataFrame, a CSV file, a RiverSP node granule, a RiverTile, an output folder, or a folder of such
    products. It needs `wse`, and `node_id` or `p_dist_out`. A table that cannot be used raises `SwotError`.
    """
    reach_tables, node_tables, notices = [], [], list[Notice]()
    for index, scene in enumerate(open_node_passes(nodes)):
        run = start_run(scene, settings or Settings())
        priors, outliers = run.get(RiverPriors), run.get(Outliers)
        reported = priors.reported[priors.node_reach]
        judged = run.get(NodeTable).table.assign(outlier=outliers.outlier[reported], kept=outliers.kept[reported])
        node_tables.append(_labelled(scene._without_stand_ins(judged), index, scene))
        reach_tables.append(_labelled(run.get(ReachTable).table, index, scene))
        notices += run.notices()
    tables = (pd.concat(parts, ignore_index=True) for parts in (reach_tables, node_tables))
    return ReachesFromNodes(next(tables), next(tables), _over_passes(notices, len(reach_tables)))


def _no_pixels(datum: str) -> PixelCloud:
    types: dict[str, type] = dict.fromkeys(("longitude", "latitude", "height", "water_frac", "pixel_area"), np.float64)
    types |= {"classification": np.uint8, "row": np.int32, "column": np.int32, "tile": np.uint16}
    types |= {"pixc_index": np.int32} | ({"geoid": np.float32} if datum == "geoid" else {})
    return PixelCloud({name: np.zeros(0, kind) for name, kind in types.items()}, (0, 0), "slant", (), None)


def _labelled(table: gpd.GeoDataFrame, index: int, scene: NodeScene) -> gpd.GeoDataFrame:
    labels = {"pass_index": index, "cycle_id": scene.cycle, "pass_id": scene.pass_number}
    first = pd.DataFrame(labels, table.index).astype({"pass_index": int} | dict.fromkeys(PASS_LABELS, "Int32"))
    return gpd.GeoDataFrame(pd.concat([first, table], axis=1))


def _over_passes(notices: list[Notice], passes: int) -> tuple[Notice, ...]:
    """Each notice once. One that does not hold for every pass says for how many it does."""
    return tuple(
        notice if count == passes else Notice(notice.code, f"On {count} of {passes} passes: {notice.message}")
        for notice, count in Counter(notices).items()
    )
