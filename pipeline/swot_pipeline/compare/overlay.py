"""Heights from gauges or another product, ready for the app to draw over a run's own."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from swot_pipeline.compare.placing import placed_gauges
from swot_pipeline.compare.products import PASS, check_same_prior, products_of, rows_of
from swot_pipeline.io.insitu.gauges import Gauges
from swot_pipeline.model.products import Product, common_datum
from swot_pipeline.model.releases import PASS_GAP
from swot_pipeline.result import Result

_COLUMNS = ["table", "id", "time", "wse", *PASS]


@dataclass(frozen=True, eq=False)
class Overlay:
    """The heights of one source, over all its features and passes."""

    source: Gauges | Sequence[Product]
    rows: pd.DataFrame
    """`table`, `id`, `time`, `wse`, `cycle` and `pass_number`."""
    limit: float
    """The most seconds between a pass and a value that is taken to belong to it."""
    datum: str | None
    """What the heights are above. None for gauges, which are drawn on their own datum."""

    def of(self, table: str, ids: Sequence[str], datum: str) -> pd.DataFrame:
        """The rows of these features. A product's heights on another datum than `datum` give none."""
        is_wanted = (self.rows["table"] == table) & self.rows["id"].isin(ids)
        is_comparable = self.datum in (None, datum)
        return self.rows[is_wanted & is_comparable]

    def in_pass(self, rows: pd.DataFrame, time: float, labels: tuple[int | None, int | None]) -> pd.Series:
        """Each id's height in one pass, matched as the comparisons match it. `labels` are the cycle and pass number."""
        if None not in labels and rows[PASS].notna().all(axis=None):
            cycle, pass_number = labels
            rows = rows[(rows["cycle"] == cycle) & (rows["pass_number"] == pass_number)]
        elif rows["time"].notna().any():
            gap = (rows["time"] - time).abs()
            leeway = self.source.leeway if isinstance(self.source, Gauges) else 0.0
            in_time = gap[gap <= self.limit + leeway]
            # Nearest first, since the first row of each id is the one that is kept.
            rows = rows.loc[in_time.sort_values(kind="stable").index]
        return rows.drop_duplicates("id").set_index("id")["wse"]


def product_overlay(result: Result, products: Sequence[Product]) -> Overlay:
    """The heights of other products. Another datum or prior is refused, as in `compare_products`; other passes stay."""
    ours = products_of(result)
    theirs = products_of(products)
    datum = common_datum([*ours, *theirs])
    our_names = {product.name for product in ours}
    their_names = {product.name for product in theirs}

    tables = []
    for name in sorted(their_names):
        rows = rows_of(theirs, name)
        if name in our_names:
            check_same_prior(rows_of(ours, name), rows, name, theirs)
        tables.append(rows.assign(table=name)[_COLUMNS])
    heights = pd.concat(tables, ignore_index=True).dropna(subset="wse")
    return Overlay(source=products, rows=heights, limit=PASS_GAP, datum=datum)


def gauge_overlay(result: Result, gauges: Gauges, within: float) -> Overlay:
    """The levels of gauges on the result's features. A reading belongs to a pass up to `within` minutes away."""
    placed = placed_gauges(gauges, products_of(result))
    rows = placed.table.assign(
        table=placed.name,
        wse=placed.table["level"],
        cycle=np.nan,
        pass_number=np.nan,
    )
    return Overlay(source=gauges, rows=rows[_COLUMNS], limit=within * 60, datum=None)
