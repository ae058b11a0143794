"""Heights from gauges or another product, ready for the app to draw over a run's own."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from swot_pipeline.compare.gauges import GaugeComparison, compare_gauges
from swot_pipeline.compare.placing import placed_gauges
from swot_pipeline.compare.products import (
    PASS,
    ProductComparison,
    check_same_prior,
    compare_products,
    products_of,
    rows_of,
)
from swot_pipeline.engine import Run
from swot_pipeline.errors import FileError
from swot_pipeline.io.formats.csv_table import named_columns
from swot_pipeline.io.insitu.gauges import Gauges, read_gauges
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

    @property
    def path(self) -> Path:
        """The file that the heights were read from."""
        if isinstance(self.source, Gauges):
            return self.source.path
        # The products all came from one file.
        return self.source[0].path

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


def read_product_overlay(run: Run, path: Path) -> Overlay:
    """The heights in an uploaded product."""
    products = products_of(path)
    if not products:
        raise FileError(path, "it holds no nodes, reaches or prior lakes", "Upload a product that does")
    return product_overlay(Result(run), products)


def read_gauge_overlay(run: Run, path: Path, columns: str, within: float, options: dict[str, Any]) -> Overlay:
    """The levels in a file of gauges. `columns` is as typed, such as "level=H, time=when". `within` is in minutes."""
    pairs = [pair for pair in columns.split(",") if pair.strip()]
    gauges = read_gauges(path, columns=named_columns(pairs), **options)
    return gauge_overlay(Result(run), gauges, within)


def compare_overlay(run: Run, overlay: Overlay) -> GaugeComparison | ProductComparison:
    """Compare a run with the gauges or products that are laid over it."""
    if isinstance(overlay.source, Gauges):
        minutes = overlay.limit / 60
        return compare_gauges(Result(run), overlay.source, within=minutes)
    return compare_products(Result(run), overlay.source)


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
