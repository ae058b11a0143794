"""Reaches from a table of river nodes, with no pixels.

The mission publishes a height and a width for each node, every 200 m along a river, and these tables are far smaller
than pixel clouds. The reach stages need nothing more. So each pass of such a table becomes a scene whose node stages
are already done, and outliers, profiles and slopes can be computed again under other settings.
"""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from swot_pipeline.engine import Run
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
from swot_pipeline.run import product_tables
from swot_pipeline.scene import Scene, start_run
from swot_pipeline.settings import Settings

_logger = logging.getLogger(__name__)


class NodeScene(Scene):
    """One pass of a node table. It has no pixels, so its results have no lakes and pixel settings do nothing.

    Attributes
    ----------
    time
        When the first node was seen, in seconds since 2000. NaN if the table has no times.
    cycle, pass_number
        None if the table does not give them.
    """

    def __init__(
        self,
        rows: pd.DataFrame,
        network: NodeNetwork,
        datum: str,
        paths: Sequence[Path],
        columns: ColumnNames | None = None,
    ) -> None:
        # The engine never runs a stage whose record is among the inputs.
        measurements = {
            NodeFrames: network.frames,
            **node_records(rows, network, datum),
            LakeTables: LakeTables.empty(),
        }
        sources: dict[str, Any] = {"nodes": list(paths)}
        if columns:
            sources["columns"] = dict(columns)
        inputs = SceneInputs(
            pass_info=PassInfo(tiles=_as_tiles(paths, rows), datum=datum, has_pixels=False),
            rivers=network.priors,
            # Only the empty table: a notice that no lake database was given would be beside the point.
            lakes=LakePriors(no_lakes().lakes),
            measurements=measurements,
            sources=sources,
        )
        super().__init__(inputs)
        self.time: float = rows["time"].min()
        self.cycle, self.pass_number = pass_labels(rows)

    def run(self, settings: Settings | None = None) -> Result:
        """Compute the reaches, as `Scene.run` does. The lake tables of the result are empty."""
        run = start_run(self, settings or Settings())
        tables = product_tables(run)
        tables["nodes"] = _with_null_where_unplaced(tables["nodes"])
        return Result(run, self._provenance, tables)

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


def reaches_from_nodes(
    nodes: NodeSource, settings: Settings | None = None, *, columns: ColumnNames | None = None
) -> ReachesFromNodes:
    """Split a table of river nodes into passes, and compute the reaches of each.

    Parameters
    ----------
    nodes
        A DataFrame, a CSV or GeoJSON file, a RiverSP node granule, a RiverTile, an output folder, a folder of such
        products, or a list of paths. It needs `wse`, the water surface elevation in metres, and either `node_id` or
        `p_dist_out`, the distance from the river's outlet in metres.
    settings
        By default, the `atbd` preset. Only the settings of the reach stages have any effect.
    columns
        The table's own names for our fields, as in `{"wse": "height_m"}`.

    Returns
    -------
    ReachesFromNodes
        Its `reaches` and `nodes` have a row for each pass and feature, and its `notices` say what was assumed.

    Raises
    ------
    SwotError
        If the table cannot be used.

    Examples
    --------
    A made-up reach of 50 nodes, which rises 6 cm from each to the next, has a slope of 30 cm/km.

    >>> import swot_pipeline as sp
    >>> steps = np.arange(50)
    >>> table = pd.DataFrame({"p_dist_out": 200.0 * steps, "wse": 100 + 0.06 * steps})
    >>> reaches = sp.reaches_from_nodes(table).reaches
    >>> round(reaches["slope"].item() * 1e5)
    30
    """
    reach_tables = []
    node_tables = []
    notices: list[Notice] = []
    scenes = open_node_passes(nodes, columns=columns)
    for pass_index, scene in enumerate(scenes):
        run = start_run(scene, settings or Settings())
        node_tables.append(_with_pass_columns(_nodes_with_verdicts(run), pass_index, scene))
        reach_tables.append(_with_pass_columns(run.get(ReachTable).table, pass_index, scene))
        notices += run.notices()
    return ReachesFromNodes(
        reaches=pd.concat(reach_tables, ignore_index=True),
        nodes=pd.concat(node_tables, ignore_index=True),
        notices=_notices_over_passes(notices, len(scenes)),
    )


def open_node_passes(nodes: NodeSource, *, columns: ColumnNames | None = None) -> list[NodeScene]:
    """Split a table of river nodes into passes, and make a scene of each.

    Use this in place of `reaches_from_nodes` to explore, explain or save one pass.

    Parameters
    ----------
    nodes
        Any table or files that `reaches_from_nodes` takes.
    columns
        The table's own names for our fields, as in `{"wse": "height_m"}`.

    Returns
    -------
    list of Scene
        In time order, all with the same reaches. Each also has a `cycle`, a `pass_number`, and a `time` in seconds
        since 2000.

    Raises
    ------
    SwotError
        If the table cannot be used.

    Examples
    --------
    >>> import swot_pipeline as sp
    >>> steps = np.arange(50)
    >>> table = pd.DataFrame({"p_dist_out": 200.0 * steps, "level": 100 + 0.06 * steps})
    >>> sp.open_node_passes(table, columns={"wse": "level"})
    [<Scene: one pass of 50 nodes, 1 reaches>]
    """
    rows = read_node_rows(nodes, columns=columns)
    # One network serves all passes, so that a reach keeps its length on a pass that saw only part of it.
    network = network_of(rows)
    paths = paths_of(nodes)
    for path in paths:
        _logger.info("Opened nodes %s", path)
    return [NodeScene(rows.of_pass(index), network, rows.datum, paths, columns) for index in rows.passes]


def open_node_pass(paths: Sequence[Path], index: int, *, columns: ColumnNames | None = None) -> NodeScene:
    """One of the passes of these files, which are read once for all of them."""
    rows, network = read_node_files(paths, columns=columns)
    for path in paths:
        _logger.info("Opened nodes %s for the pass at index %d", path, index)
    return NodeScene(rows.of_pass(index), network, rows.datum, paths, columns)


def refuse_priors(priors: Mapping[str, Any]) -> None:
    """Raise if any prior was given. A table of nodes is its own prior, so another would be silently ignored."""
    given = [name for name, value in priors.items() if value is not None]
    if given:
        raise SwotError(f"River nodes are processed without priors. Leave out {', '.join(given)}.")


def _nodes_with_verdicts(run: Run) -> gpd.GeoDataFrame:
    """The node table, with whether each node is an `outlier` and whether its reach `kept` it."""
    priors = run.get(RiverPriors)
    outliers = run.get(Outliers)
    # The verdicts cover every prior node, and the table only those of reported reaches.
    reported = priors.reported[priors.node_reach]
    nodes = run.get(NodeTable).table.assign(
        outlier=outliers.outlier[reported],
        kept=outliers.kept[reported],
    )
    return _with_null_where_unplaced(nodes)


def _with_null_where_unplaced(nodes: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The nodes, with null geometry in place of the point at NaN that one gets if the table gave no position."""
    bounds = shapely.bounds(nodes.geometry)
    placed = np.isfinite(bounds).all(axis=1)
    return nodes.assign(geometry=nodes.geometry.where(placed))


def _as_tiles(paths: Sequence[Path], rows: pd.DataFrame) -> tuple[Tile, ...]:
    """What reports and writers ask of a pass's files: their names, the pass, and its times."""
    cycle, pass_number = pass_labels(rows)
    time_span = {
        "time_granule_start": instant(rows["time"].min()),
        "time_granule_end": instant(rows["time"].max()),
    }
    return tuple(Tile(path, points=0, cycle=cycle, pass_number=pass_number, attributes=time_span) for path in paths)


def _with_pass_columns(table: gpd.GeoDataFrame, pass_index: int, scene: NodeScene) -> gpd.GeoDataFrame:
    """The table, after three columns that say which pass it is of."""
    labels = {"pass_index": pass_index, "cycle_id": scene.cycle, "pass_id": scene.pass_number}
    # Unlike int, pandas's Int32 can be null, as the cycle and the pass may be.
    dtypes = {"pass_index": int} | dict.fromkeys(PASS_LABELS, "Int32")
    pass_columns = pd.DataFrame(labels, table.index).astype(dtypes)
    return gpd.GeoDataFrame(pd.concat([pass_columns, table], axis=1))


def _notices_over_passes(notices: list[Notice], passes: int) -> tuple[Notice, ...]:
    """Each notice once. One that does not hold for every pass says for how many it does."""
    distinct = []
    for notice, count in Counter(notices).items():
        if count != passes:
            notice = replace(notice, message=f"On {count} of {passes} passes: {notice.message}")
        distinct.append(notice)
    return gravest_first(distinct)
