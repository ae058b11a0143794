"""Checks to make before products are joined."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
from numpy.typing import ArrayLike

from swot_pipeline.errors import FileError, Notice
from swot_pipeline.model.releases import Release, release_notices, superseded

POSITION_TOLERANCE = 200.0
"""Metres: one node's length. Within one version of a prior, an id does not move at all."""
_PRIOR_IDS = {"nodes": "node_id", "reaches": "reach_id", "lakes_prior": "lake_id"}
"""The ids that name the same water in every release."""


@dataclass(frozen=True, eq=False)
class Product:
    """What the source does not say is None."""

    path: Path
    name: str
    """Which table: nodes, reaches, lakes_obs, lakes_prior or lakes_unassigned."""
    table: gpd.GeoDataFrame
    """As in a `Result`. Fills are null, and so are the fields that the source's version lacks."""
    cycle: int | None
    pass_number: int | None
    sword_version: str | None
    datum: str | None
    numbered: bool = True
    """False if the source has no ids, so that those in the table are made up, and join with nothing."""
    notices: tuple[Notice, ...] = ()
    """What was assumed or left out on reading it."""
    release: Release | None = None
    """Which of the mission's releases it is of."""
    region: str | None = None
    """For a granule, the continent or tile that it covers, such as `EU` or `087L`."""

    @property
    def is_tile(self) -> bool:
        return self.region is not None and self.region[:1].isdigit()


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
    rows = _observations(compared)
    older = superseded(rows, ["table", "id"])
    kept: dict[int, Product | None] = dict(enumerate(products))
    for place in rows["place"][older].unique():
        product, stays = products[place], ~older[rows["place"] == place].to_numpy()
        kept[place] = replace(product, table=product.table[stays].reset_index(drop=True)) if stays.any() else None
    return [product for product in kept.values() if product]


def _observations(products: dict[int, Product]) -> pd.DataFrame:
    """A row for each of theirs, with the `place` of its product."""
    labels = pd.DataFrame(
        [(place, one.name, one.release, one.cycle, one.pass_number) for place, one in products.items()],
        columns=["place", "table", "release", "cycle_id", "pass_id"],
    )
    rows = labels.loc[labels.index.repeat([len(one.table) for one in products.values()])].reset_index(drop=True)
    ids = np.concatenate([one.table[_PRIOR_IDS[one.name]].to_numpy(object) for one in products.values()])
    times = np.concatenate([one.table["time"].to_numpy() for one in products.values()])
    return rows.astype({"cycle_id": float, "pass_id": float}).assign(id=pd.array(ids, dtype="string"), time=times)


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
