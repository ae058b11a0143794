"""The reference cases, with RiverObs's answers."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

import swot_pipeline as sp
from swot_pipeline.model.priors import RiverPriors
from swot_pipeline.rivers.assignment.assign import Assignment
from swot_pipeline.rivers.nodes.aggregation import NodeAreas, NodeHeights
from swot_pipeline.rivers.nodes.context import NodeContext
from swot_pipeline.rivers.nodes.quality import NodeQuality
from swot_pipeline.rivers.reaches.outliers import Outliers
from swot_pipeline.scene import start_run, start_run_from
from swot_pipeline.schema.flags import RiverFlag
from tests.conftest import ROOT

SETTINGS = sp.Settings.load(ROOT / "data/settings/reference.toml")


@cache
def reference_scene(folder):
    return sp.open_scene(sorted(folder.glob("pixc*.nc")), sword=folder / "sword.nc")


def answers(folder, kind):
    """RiverObs's `nodes` or `reaches`, by id, with fills as nulls."""
    table = pd.read_csv(folder / f"{kind}.csv", na_values=[-999, -99999999, "no_data"]).drop(columns="tile")
    return table.set_index("node_id" if kind == "nodes" else "reach_id")


@cache
def run_with_their_verdicts(folder):
    """RiverObs's outlier fit has random restarts, so reaches can be compared only on the same verdicts."""
    scene = reference_scene(folder)
    ours = start_run(scene, SETTINGS)
    bits = answers(folder, "nodes")["node_q_b"].reindex(ours.get(RiverPriors).nodes["node_id"])
    bits = bits.fillna(int(RiverFlag.NO_OBSERVATIONS)).to_numpy(np.int64)
    outlier = bits & RiverFlag.WSE_OUTLIER != 0
    theirs = replace(ours.get(Outliers), outlier=outlier, kept=~outlier & (bits & RiverFlag.NO_OBSERVATIONS == 0))
    # These come before the verdicts, and are handed on so that the pixels are not gone through again.
    earlier = map(ours.get, (Assignment, NodeHeights, NodeAreas, NodeContext, NodeQuality))
    return start_run_from(scene, SETTINGS, [*earlier, theirs])
