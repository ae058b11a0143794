"""The true node heights and widths of a simulated scene."""

from pathlib import Path

import numpy as np
import pandas as pd

from swot_pipeline.errors import FileError
from swot_pipeline.priors import RiverPriors

_COLUMNS = {"node_id": np.int64, "wse": float, "width": float}
_NEXT_STEP = "Give a folder that `swotviz simulate` wrote"


def read_truth(folder: Path, priors: RiverPriors) -> pd.DataFrame:
    """`wse` and `width` in metres, row for row with the prior nodes; NaN for a node that has no truth."""
    path = folder / "truth_nodes.csv"
    try:
        table = pd.read_csv(path, usecols=list(_COLUMNS), dtype=_COLUMNS)
        return table.set_index("node_id").reindex(priors.nodes["node_id"]).reset_index(drop=True)
    except OSError as error:
        raise FileError(path, f"it cannot be read ({error.strerror})", _NEXT_STEP) from None
    except ValueError:
        raise FileError(path, "it is not a table of node_id, wse and width, a row a node", _NEXT_STEP) from None
