"""The true node heights and widths of a scene, as the profile draws them."""

from pathlib import Path

import pandas as pd

from swot_pipeline.errors import FileError
from swot_pipeline.evaluate import truth
from swot_pipeline.priors import RiverPriors


def read_truth(folder: Path, priors: RiverPriors) -> pd.DataFrame:
    """`wse` and `width` in metres, row for row with the prior nodes; NaN for a node that has no truth."""
    path = folder / "truth_nodes.csv"
    nodes = truth.read_truth(path).tables.get("node")
    if nodes is None:
        raise FileError(path, "it has no node_id", "Give a folder that `swotviz simulate` wrote")
    return nodes[["wse", "width"]].reindex(truth.id_text(priors.nodes["node_id"])).reset_index(drop=True)
