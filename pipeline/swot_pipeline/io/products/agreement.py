"""Checks to make before products are joined."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyproj
from numpy.typing import ArrayLike

from swot_pipeline.errors import FileError
from swot_pipeline.io.products.product import Product
from swot_pipeline.io.releases import release_notices, superseded

POSITION_TOLERANCE = 200.0
"""Metres: one node's length. Within one version of a prior, an id does not move at all."""
_PRIOR_IDS = {"nodes": "node_id", "reaches": "reach_id", "lakes_prior": "lake_id"}
"""The ids that name the same water in every release."""


def best_releases(products: Sequence[Product]) -> list[Product]:
    """The products, with each observation only in its best release. The first has the notices that say so."""
    kept = _without_superseded_rows(_without_superseded_granules(products))
    left_out = sum(len(product.table) for product in products) - sum(len(product.table) for product in kept)
    if notices := release_notices(left_out, (product.release for product in kept if product.release)):
        kept[0] = replace(kept[0], notices=(*kept[0].notices, *notices))
    return kept


def _without_superseded_granules(products: Sequence[Product]) -> list[Product]:
    """A granule replaces the whole of an older one, even the lakes that it no longer finds."""
    ranks: dict[tuple[object, ...], dict[int, int]] = {}
    for place, product in enumerate(products):
        granule = (product.name, product.cycle, product.pass_number, product.region)
        if product.release and None not in granule:
            ranks.setdefault(granule, {})[place] = product.release.rank
    older = {place for issues in ranks.values() for place, rank in issues.items() if rank < max(issues.values())}
    return [product for place, product in enumerate(products) if place not in older]


def _without_superseded_rows(products: Sequence[Product]) -> list[Product]:
    """Tables and replies hold any choice of features and passes, so they are compared row by row."""
    compared = {
        place: product
        for place, product in enumerate(products)
        # Two tiles each see their own part of a reach, so neither replaces the other.
        if product.release and product.name in _PRIOR_IDS and not product.is_tile
    }
    if len({product.release for product in compared.values()}) < 2:
        return list(products)
    rows = pd.concat({place: _observations(product) for place, product in compared.items()})
    older = pd.Series(superseded(rows.reset_index(drop=True), ["table", "id"]).to_numpy(), rows.index)
    places = set(older.index.get_level_values(0)[older])
    kept = []
    for place, product in enumerate(products):
        if place not in places:
            kept.append(product)
        elif not older[place].all():
            kept.append(replace(product, table=product.table[~older[place].to_numpy()].reset_index(drop=True)))
    return kept


def _observations(product: Product) -> pd.DataFrame:
    rows = pd.DataFrame({"id": product.table[_PRIOR_IDS[product.name]].astype("string"), "time": product.table["time"]})
    labels = {"cycle_id": product.cycle or np.nan, "pass_id": product.pass_number or np.nan}
    return rows.assign(table=product.name, release=pd.Series(product.release, rows.index, object), **labels)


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
        raise FileError(
            product.path,
            "it names no cycle and pass",
            "Restore a granule's original name, or give a table cycle_id and pass_id",
        )
    return product.table.assign(cycle=product.cycle, pass_number=product.pass_number, source=str(product.path))
