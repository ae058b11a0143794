"""Heights from elsewhere, ready to be laid over a run's own."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from swot_pipeline.compare.gauges import placed_gauges
from swot_pipeline.compare.products import PASS, check_same_prior, products_of, rows_of
from swot_pipeline.io.insitu.gauges import Gauges
from swot_pipeline.model.products import Product, common_datum
from swot_pipeline.model.releases import PASS_GAP
from swot_pipeline.result import Result

_COLUMNS = ["table", "id", "time", "wse", *PASS]


@dataclass(frozen=True, eq=False)
class Overlay:
    source: Gauges | Sequence[Product]
    rows: pd.DataFrame
    """`table`, `id`, `time`, `wse`, `cycle` and `pass_number`."""
    limit: float
    """Seconds between a pass and a value that is still of it."""
    datum: str | None
    """None for gauges, which are drawn on their own."""

    def of(self, table: str, ids: Sequence[str], datum: str) -> pd.DataFrame:
        """These features' rows; none if they are a product's, on another datum."""
        return self.rows[(self.rows["table"] == table) & self.rows["id"].isin(ids) & (self.datum in (None, datum))]

    def in_pass(self, rows: pd.DataFrame, time: float, labels: tuple[int | None, int | None]) -> pd.Series:
        """Each id's height in one pass, matched as the comparisons match it."""
        if None not in labels and rows[PASS].notna().all(axis=None):
            rows = rows[(rows["cycle"] == labels[0]) & (rows["pass_number"] == labels[1])]
        elif rows["time"].notna().any():
            gap = (rows["time"] - time).abs()
            leeway = self.source.leeway if isinstance(self.source, Gauges) else 0.0
            rows = rows.loc[gap[gap <= self.limit + leeway].sort_values(kind="stable").index]
        return rows.drop_duplicates("id").set_index("id")["wse"]


def product_overlay(result: Result, products: Sequence[Product]) -> Overlay:
    """Refuses another datum or prior, as `compare_products` does, but not other passes."""
    ours, theirs, tables = products_of(result), products_of(products), []
    datum = common_datum([*ours, *theirs])
    for name in sorted({one.name for one in theirs}):
        rows = rows_of(theirs, name)
        if any(one.name == name for one in ours):
            check_same_prior(rows_of(ours, name), rows, name, theirs)
        tables.append(rows.assign(table=name)[_COLUMNS])
    return Overlay(products, pd.concat(tables, ignore_index=True).dropna(subset="wse"), PASS_GAP, datum)


def gauge_overlay(result: Result, gauges: Gauges, within: float) -> Overlay:
    placed = placed_gauges(gauges, products_of(result))
    rows = placed.table.assign(table=placed.name, wse=placed.table["level"], cycle=np.nan, pass_number=np.nan)
    return Overlay(gauges, rows[_COLUMNS], within * 60, None)
