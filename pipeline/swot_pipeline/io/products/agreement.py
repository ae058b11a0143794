"""Checks to make before products are joined."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyproj
from numpy.typing import ArrayLike

from swot_pipeline.errors import FileError
from swot_pipeline.io.products.product import Product

POSITION_TOLERANCE = 200.0
"""Metres: one node's length. Within one version of a prior, an id does not move at all."""


def common_datum(products: Sequence[Product]) -> str | None:
    first = products[0]
    for other in products[1:]:
        if other.datum != first.datum:
            cause = f"its heights are above the {other.datum}, and those of {first.path} above the {first.datum}"
            raise FileError(other.path, cause, "Process every pass with a geoid (--geoid), or give them separately")
    return first.datum


def check_positions(
    ids: ArrayLike, longitude: ArrayLike, latitude: ArrayLike, sources: ArrayLike, tolerance: float = POSITION_TOLERANCE
) -> None:
    """Refuse rows that share an id but not a prior position. `sources` names the file of each row."""
    columns = {"id": ids, "longitude": longitude, "latitude": latitude, "source": sources}
    rows = pd.DataFrame({name: np.asarray(values) for name, values in columns.items()}).dropna()
    first = rows.groupby("id").transform("first")
    points = (side[axis].to_numpy() for side in (rows, first) for axis in ("longitude", "latitude"))
    distance = np.asarray(pyproj.Geod(ellps="WGS84").inv(*(values.tolist() for values in points))[2])
    if (distance > tolerance).any():
        worst = int(np.nanargmax(distance))
        cause = (
            f"its {rows['id'].iloc[worst]} lies {distance[worst] / 1000:.1f} km from the same id in "
            f"{first['source'].iloc[worst]}, so their priors differ (as SWORD v16 and v17 do)"
        )
        raise FileError(rows["source"].iloc[worst], cause, "Give products made with one version of the prior")


def pass_rows(product: Product) -> pd.DataFrame:
    """The table, with the `cycle`, `pass_number` and `source` file of each row."""
    if product.cycle is None or product.pass_number is None:
        raise FileError(product.path, "it names no cycle and pass", "Leave it out, or restore its original name")
    return product.table.assign(cycle=product.cycle, pass_number=product.pass_number, source=str(product.path))
