"""The products' rows, found by rows of the priors."""

import numpy as np
import pandas as pd

from swot_pipeline.lakes.link import Links
from swot_pipeline.lakes.pixels import LakePixels
from swot_pipeline.lakes.tables import LakeTables
from swot_pipeline.priors import LakePriors, RiverPriors
from swot_pipeline.rivers.tables import NodeTable, ReachTable
from swot_pipeline.stages import Run

_LAKE_HEADLINES = [
    *("obs_id", "wse", "wse_u", "datum", "area_total", "area_tot_u"),
    *("quality_f", "qual_f_b", "partial_f", "caveats"),
]


def reach_rows(run: Run) -> pd.DataFrame:
    """The reach product, indexed by row in the priors. Reaches that are not reported are absent."""
    return run.get(ReachTable).table.set_axis(np.flatnonzero(run.get(RiverPriors).reported))


def node_rows(run: Run) -> pd.DataFrame:
    """The node product, likewise."""
    priors = run.get(RiverPriors)
    return run.get(NodeTable).table.set_axis(np.flatnonzero(priors.reported[priors.node_reach]))


def lake_rows(run: Run) -> pd.DataFrame:
    """The headline fields of the Obs and Unassigned products, indexed by feature. Unreported features are absent."""
    tables = run.get(LakeTables)
    rows = pd.concat([pd.DataFrame(table[_LAKE_HEADLINES]) for table in (tables.obs, tables.unassigned)])
    feature_of = {obs_id: feature for feature, obs_id in enumerate(run.get(LakePixels).obs_ids)}
    return rows.set_axis([feature_of[obs_id] for obs_id in rows["obs_id"]])


def overlaps_of(run: Run, feature: int) -> pd.DataFrame:
    """A feature's rows of `Links.pairs`, with each prior lake's `lake_id` and `names`."""
    pairs = run.get(Links).pairs
    return pairs[pairs["feature"] == feature].join(run.get(LakePriors).lakes[["lake_id", "names"]], on="lake")


def prior_rows(run: Run, feature: int) -> pd.DataFrame:
    """The rows of the Prior product to which a feature gives pixels."""
    pairs, table = overlaps_of(run, feature), run.get(LakeTables).prior
    return table[table["lake_id"].isin(pairs.loc[pairs["pixels"] > 0, "lake_id"])]
