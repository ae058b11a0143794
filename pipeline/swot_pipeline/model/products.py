"""A finished product that was read from a file, and what must hold before several are put together.

A product is a table of nodes, reaches or lakes from one pass: the mission's, or our own. To average or compare several,
each observation must count once, all heights must be from the same datum, and an id must mean the same water in all.
"""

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
    """One table of one pass. What the source does not say is None."""

    path: Path
    name: str
    """Which table: nodes, reaches, lakes_obs, lakes_prior or lakes_unassigned."""
    table: gpd.GeoDataFrame
    """As in a `Result`. Fills are null, and so are the fields that the source's version lacks."""
    cycle: int | None
    pass_number: int | None
    sword_version: str | None
    datum: str | None
    """What its heights are measured from: `geoid` or `ellipsoid`."""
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
        """Whether it covers one tile, and not a continent."""
        return self.region is not None and self.region[:1].isdigit()


def best_releases(products: Sequence[Product]) -> list[Product]:
    """The products, with each observation only in its best release. The first has the notices that say so."""
    kept = _without_superseded_granules(products)
    kept = _without_superseded_rows(kept)
    rows_left_out = _row_count(products) - _row_count(kept)
    releases = [product.release for product in kept if product.release]
    notices = release_notices(rows_left_out, releases)
    if notices:
        first = kept[0]
        kept[0] = replace(first, notices=(*first.notices, *notices))
    return kept


def common_datum(products: Sequence[Product]) -> str | None:
    """The datum of all these products. A mixture is refused, since geoid and ellipsoid can be 100 m apart."""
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
    columns = {
        "id": np.asarray(ids),
        "longitude": np.asarray(longitude),
        "latitude": np.asarray(latitude),
        "source": np.asarray(sources),
    }
    rows = pd.DataFrame(columns).dropna()
    # Each row is measured against the first that has its id.
    first = rows.groupby("id").transform("first")
    # Lists, because pyproj takes an array of one element for a single number.
    _, _, distances = pyproj.Geod(ellps="WGS84").inv(
        rows["longitude"].tolist(),
        rows["latitude"].tolist(),
        first["longitude"].tolist(),
        first["latitude"].tolist(),
    )
    distance = np.asarray(distances)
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
    return product.table.assign(
        cycle=product.cycle,
        pass_number=product.pass_number,
        source=str(product.path),
    )


def _row_count(products: Sequence[Product]) -> int:
    return sum(len(product.table) for product in products)


def _without_superseded_granules(products: Sequence[Product]) -> list[Product]:
    """A granule replaces the whole of an older one, even the lakes that it no longer finds."""
    best_rank: dict[tuple[object, ...], int] = {}
    for product in products:
        granule = _granule_of(product)
        # A product that does not say which granule it is can neither replace another nor be replaced.
        if product.release and None not in granule:
            best_rank[granule] = max(best_rank.get(granule, 0), product.release.rank)

    kept = []
    for product in products:
        best = best_rank.get(_granule_of(product), 0)
        if product.release is None or product.release.rank >= best:
            kept.append(product)
    return kept


def _granule_of(product: Product) -> tuple[object, ...]:
    """What two releases of one granule have in common."""
    return product.name, product.cycle, product.pass_number, product.region


def _without_superseded_rows(products: Sequence[Product]) -> list[Product]:
    """Users' tables and replies from the mission's services hold any features and passes, so go row by row."""
    compared = {}
    for place, product in enumerate(products):
        # Two tiles each see their own part of a reach, so neither replaces the other.
        if product.release and product.name in _PRIOR_IDS and not product.is_tile:
            compared[place] = product
    releases = {product.release for product in compared.values()}
    if len(releases) < 2:
        return list(products)

    rows = _observations(compared)
    is_older = superseded(rows, ["table", "id"])
    kept = dict(enumerate(products))
    for place in rows["place"][is_older].unique():
        product = products[place]
        stays = ~is_older[rows["place"] == place].to_numpy()
        if stays.any():
            table = product.table[stays].reset_index(drop=True)
            kept[place] = replace(product, table=table)
        else:
            del kept[place]
    return list(kept.values())


def _observations(products: dict[int, Product]) -> pd.DataFrame:
    """All rows of these products, as `superseded` takes them, each with the `place` of its product."""
    labels = []
    row_counts = []
    ids = []
    times = []
    for place, product in products.items():
        label = {
            "place": place,
            "table": product.name,
            "release": product.release,
            "cycle_id": product.cycle,
            "pass_id": product.pass_number,
        }
        labels.append(label)
        row_counts.append(len(product.table))
        id_column = _PRIOR_IDS[product.name]
        ids.append(product.table[id_column].to_numpy(object))
        times.append(product.table["time"].to_numpy())

    per_product = pd.DataFrame(labels)
    rows = per_product.loc[per_product.index.repeat(row_counts)].reset_index(drop=True)
    # As floats, an unknown cycle or pass is NaN.
    rows = rows.astype({"cycle_id": float, "pass_id": float})
    return rows.assign(
        # Rivers have numbers for ids and lakes have text, so one column of both is text.
        id=pd.array(np.concatenate(ids), dtype="string"),
        time=np.concatenate(times),
    )
