"""The rows of the ATBDs' performance tables (RiverSP Table 8; LakeSP Table 10), and a few of our own."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from swot_pipeline.errors import SwotError
from swot_pipeline.evaluate.errors import QUANTITIES
from swot_pipeline.evaluate.filters import LEAST_LAKE_AREA
from swot_pipeline.settings.catalogue import nearest


@dataclass(frozen=True)
class Metric:
    label: str
    feature: str
    quantity: str
    requirement: float = np.nan
    published: float = np.nan
    """The ATBD's own 68th percentile, from other scenes than ours."""
    areas: tuple[float, float] | None = None
    """True areas in m²: above the first, and up to the second."""

    @property
    def unit(self) -> str:
        return QUANTITIES[self.quantity].unit

    def rows(self, errors: pd.DataFrame, *, filtered: bool = True) -> pd.DataFrame:
        chosen = (errors["feature"] == self.feature) & (errors["quantity"] == self.quantity)
        if self.areas is not None:
            chosen &= errors["true_area"].between(*self.areas, inclusive="right")
        return errors[chosen & errors["passes"] if filtered else chosen]


METRICS = {
    "node_wse": Metric("Node height", "node", "wse"),
    "node_area_total": Metric("Node total area", "node", "area_total"),
    "node_area_detct": Metric("Node detected area", "node", "area_detct"),
    "reach_wse": Metric("Reach height", "reach", "wse", 10, 7.696),
    "reach_slope": Metric("Slope", "reach", "slope", 1.7, 1.046),
    "reach_slope2": Metric("Enhanced slope", "reach", "slope2", 1.7, 0.809),
    "reach_area_total": Metric("Reach total area", "reach", "area_total", 15, 14.605),
    "reach_area_detct": Metric("Reach detected area", "reach", "area_detct", published=15.766),
    "lake_wse": Metric("Lake height", "lake", "wse"),
    "lake_wse_small": Metric("Lake height, 0.0625–1 km²", "lake", "wse", 25, 6.6, (LEAST_LAKE_AREA, 1e6)),
    "lake_wse_large": Metric("Lake height, over 1 km²", "lake", "wse", 10, 6.7, (1e6, np.inf)),
    "lake_area_total": Metric("Lake total area", "lake", "area_total", 15, 20.6),
    "lake_area_detct": Metric("Lake detected area", "lake", "area_detct", published=16.7),
}


def metric_named(name: str) -> Metric:
    if name not in METRICS:
        raise SwotError(
            f"Unknown metric {name!r}. The nearest valid one is {nearest(name, list(METRICS))}; "
            f"the metrics are {', '.join(METRICS)}."
        )
    return METRICS[name]
