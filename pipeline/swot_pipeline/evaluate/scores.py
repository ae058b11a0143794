"""The rows of the ATBDs' performance tables (RiverSP Table 8; LakeSP Table 10), and a few of our own.

Errors summed up as the ATBDs do, with detection, the honesty of uncertainties, and bootstrap intervals.

Figures as the cells of a printed table.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from swot_pipeline.errors import SwotError
from swot_pipeline.evaluate.residuals import QUANTITIES
from swot_pipeline.evaluate.truth import LEAST_LAKE_AREA
from swot_pipeline.settings.catalogue import nearest

Resample = Literal["features", "scenes"]
_INTERVAL = (2.5, 97.5)
_COLUMNS = ["label", "unit", "total", "count", "found", "detection", "p68", "p68_all", "p50", "median", "mean"]
NONE = "–"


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


_COLUMNS += ["within_u", "requirement", "met", "published"]


def score(
    errors: pd.DataFrame, *, filtered: bool = True, draws: int = 0, resample: Resample = "features", seed: int = 0
) -> pd.DataFrame:
    """A row for each of `METRICS` that has any truth, indexed by its name.

    Of `total` true features, `count` pass the filters and `found` of those have a value. `p68` and `p50` are
    percentiles of their absolute error; `median` and `mean` are signed; `within_u` is the share within the stated
    uncertainty. `p68_all` counts a missed feature as an infinite error, so dropping one can never lower it. With
    `draws`, `p68_low` and `p68_high` bound a 95 % bootstrap interval.
    """
    rows = {}
    for name, metric in METRICS.items():
        every = metric.rows(errors, filtered=False)
        if every.empty:
            continue
        scored = every[every["passes"]] if filtered else every
        rows[name] = {"total": len(every), **_summary(scored, metric)}
        if draws:
            sizes = _sizes(scored)
            drawn = [_p68(sizes[chosen]) for chosen in _resamples(scored, draws, resample, seed)]
            rows[name]["p68_low"], rows[name]["p68_high"] = _interval(drawn)
    columns = [*_COLUMNS, *(("p68_low", "p68_high") if draws else ())]
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="metric"), columns)
    return table.astype({"met": "boolean"})


def paired_change(
    errors: pd.DataFrame,
    baseline: pd.DataFrame,
    *,
    filtered: bool = True,
    draws: int = 1000,
    resample: Resample = "scenes",
    seed: int = 0,
) -> pd.DataFrame:
    """The relative `change` of each 68th percentile, on the `count` features that both found: −0.3 is 30 % less error.

    `low` and `high` bound a 95 % bootstrap interval, in which both sides take the same draws.
    """
    keys = ["scene", "feature", "id", "quantity"]
    both = errors[errors["found"]].merge(
        baseline.loc[baseline["found"], [*keys, "error"]], on=keys, suffixes=("", "_base"), validate="one_to_one"
    )
    rows = {}
    for name, metric in METRICS.items():
        pairs = metric.rows(both, filtered=filtered)
        if len(pairs):
            sizes = pairs[["error", "error_base"]].abs().to_numpy()
            drawn = [_change(sizes[chosen]) for chosen in _resamples(pairs, draws, resample, seed)]
            rows[name] = (len(pairs), _change(sizes), *_interval(drawn))
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="metric"), ["count", "change", "low", "high"])


def error_curves(errors: pd.DataFrame, *, filtered: bool = True) -> pd.DataFrame:
    """For each `metric`, the `share` of true features within each absolute `error`. It ends at the detection rate."""
    curves = [pd.DataFrame(columns=["metric", "error", "share"]).astype({"error": float, "share": float})]
    for name, metric in METRICS.items():
        sizes = np.sort(_sizes(metric.rows(errors, filtered=filtered)))
        curve = pd.DataFrame({"metric": name, "error": sizes, "share": np.arange(1, len(sizes) + 1) / len(sizes)})
        curves.append(curve[np.isfinite(sizes)])
    return pd.concat(curves, ignore_index=True)


def percentile(sizes: np.ndarray, percent: float) -> float:
    """NumPy's linear percentile, but of values that may be infinite, or none.

    >>> percentile(np.array([1, 3, np.inf]), 25), percentile(np.array([1, 3, np.inf]), 68)
    (2.0, inf)
    """
    if not len(sizes):
        return np.nan
    place = (len(sizes) - 1) * percent / 100
    ranks = [math.floor(place), math.ceil(place)]
    below, above = np.partition(sizes, ranks)[ranks]
    return float(above if np.isinf(above) else below + (above - below) * (place - ranks[0]))


def _sizes(rows: pd.DataFrame) -> np.ndarray:
    return np.where(rows["found"], rows["error"].abs(), np.inf)


def _p68(sizes: np.ndarray) -> float:
    return percentile(sizes[np.isfinite(sizes)], 68)


def _change(pairs: np.ndarray) -> float:
    ours, base = map(_p68, pairs.T)
    return ours / base - 1 if base > 0 else np.nan


def _summary(rows: pd.DataFrame, metric: Metric) -> dict[str, object]:
    sizes, found = _sizes(rows), rows[rows["found"]]
    error, uncertainty, p68 = found["error"], found["uncertainty"], _p68(sizes)
    return {
        "label": metric.label,
        "unit": metric.unit,
        "count": len(rows),
        "found": len(found),
        "detection": rows["found"].mean(),
        "p68": p68,
        "p68_all": percentile(sizes, 68),
        "p50": error.abs().median(),
        "median": error.median(),
        "mean": error.mean(),
        "within_u": (error.abs() <= uncertainty).mean() if uncertainty.notna().any() else np.nan,
        "requirement": metric.requirement,
        "met": None if np.isnan(p68 + metric.requirement) else p68 <= metric.requirement,
        "published": metric.published,
    }


def _resamples(rows: pd.DataFrame, draws: int, resample: Resample, seed: int) -> Iterator[np.ndarray]:
    """Row numbers, drawn with replacement. One scene, or one feature, says nothing of spread and gives no draws."""
    unit = pd.factorize(rows["scene"], sort=True)[0] if resample == "scenes" else np.arange(len(rows))
    count, random = unit.max(initial=0) + 1, np.random.default_rng(seed)
    for _ in range(draws if count > 1 else 0):
        yield np.repeat(np.arange(len(rows)), np.bincount(random.integers(count, size=count), minlength=count)[unit])


def _interval(drawn: list[float]) -> tuple[float, float]:
    values = np.array(drawn)
    low, high = (percentile(values[~np.isnan(values)], percent) for percent in _INTERVAL)
    return low, high


def format_figure(value: float) -> str:
    """Three significant digits, with no exponent.

    >>> [format_figure(value) for value in (0.04567, 12.34, 1234.5, math.inf, math.nan)]
    ['0.0457', '12.3', '1234', '∞', '–']
    """
    if not math.isfinite(value):
        return NONE if math.isnan(value) else "∞"
    decimals = 2 - math.floor(math.log10(abs(value))) if value else 0
    return f"{value:.{min(max(decimals, 0), 4)}f}"


def format_percent(share: float) -> str:
    return NONE if math.isnan(share) else f"{100 * share:.1f} %"


def with_interval(value: float, low: float, high: float) -> str:
    return (
        format_figure(value)
        if math.isnan(low)
        else f"{format_figure(value)} ({format_figure(low)}–{format_figure(high)})"
    )
