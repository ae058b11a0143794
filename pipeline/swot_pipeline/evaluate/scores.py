"""Summing up errors as the ATBDs' performance tables do (RiverSP Table 8; LakeSP Table 10).

A *metric* is one quantity of one kind of feature, such as a reach's slope. Its score is the 68th percentile of the
absolute error, `p68`, which for unbiased Gaussian errors is their standard deviation. We add how many features were
found, how often the stated uncertainty holds, and *bootstrap* intervals: how much a score varies when the features, or
whole scenes, are drawn again with replacement.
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
MISSING_TEXT = "–"
"""What a printed table shows for a missing figure."""
_INTERVAL = (2.5, 97.5)
"""The percentiles that bound a 95 % interval."""
_COLUMNS = (
    "label",
    "unit",
    "total",
    "count",
    "found",
    "detection",
    "p68",
    "p68_all",
    "p50",
    "median",
    "mean",
    "within_u",
    "requirement",
    "met",
    "published",
)


@dataclass(frozen=True)
class Metric:
    """One row of a performance table."""

    label: str
    feature: str
    quantity: str
    requirement: float = np.nan
    """The mission's limit on the 68th percentile, in `unit`."""
    published: float = np.nan
    """The ATBD's own 68th percentile, from other scenes than ours."""
    areas: tuple[float, float] | None = None
    """True areas in m²: above the first, and up to the second."""

    @property
    def unit(self) -> str:
        return QUANTITIES[self.quantity].unit

    def rows(self, errors: pd.DataFrame, *, filtered: bool = True) -> pd.DataFrame:
        """This metric's rows of a table from `residuals.errors_of`."""
        chosen = errors["feature"] == self.feature
        chosen &= errors["quantity"] == self.quantity
        if self.areas is not None:
            least, most = self.areas
            chosen &= errors["true_area"].between(least, most, inclusive="right")
        if filtered:
            chosen &= errors["passes"]
        return errors[chosen]


# Those with no published figure are our own.
METRICS = {
    "node_wse": Metric("Node height", "node", "wse"),
    "node_area_total": Metric("Node total area", "node", "area_total"),
    "node_area_detct": Metric("Node detected area", "node", "area_detct"),
    "reach_wse": Metric("Reach height", "reach", "wse", requirement=10, published=7.696),
    "reach_slope": Metric("Slope", "reach", "slope", requirement=1.7, published=1.046),
    "reach_slope2": Metric("Enhanced slope", "reach", "slope2", requirement=1.7, published=0.809),
    "reach_area_total": Metric("Reach total area", "reach", "area_total", requirement=15, published=14.605),
    "reach_area_detct": Metric("Reach detected area", "reach", "area_detct", published=15.766),
    "lake_wse": Metric("Lake height", "lake", "wse"),
    "lake_wse_small": Metric(
        "Lake height, 0.0625–1 km²", "lake", "wse", requirement=25, published=6.6, areas=(LEAST_LAKE_AREA, 1e6)
    ),
    "lake_wse_large": Metric(
        "Lake height, over 1 km²", "lake", "wse", requirement=10, published=6.7, areas=(1e6, np.inf)
    ),
    "lake_area_total": Metric("Lake total area", "lake", "area_total", requirement=15, published=20.6),
    "lake_area_detct": Metric("Lake detected area", "lake", "area_detct", published=16.7),
}


def metric_named(name: str) -> Metric:
    """Look up a metric, or refuse its name and suggest the nearest."""
    if name not in METRICS:
        raise SwotError(
            f"Unknown metric {name!r}. The nearest valid one is {nearest(name, list(METRICS))}; "
            f"the metrics are {', '.join(METRICS)}."
        )
    return METRICS[name]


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
        row = _summary(scored, metric)
        row["total"] = len(every)
        if draws:
            sizes = _absolute_errors(scored)
            resamples = _resamples(scored, draws, resample, seed)
            drawn = [_p68(sizes[chosen]) for chosen in resamples]
            row["p68_low"], row["p68_high"] = _interval(drawn)
        rows[name] = row

    columns = list(_COLUMNS)
    if draws:
        columns += ["p68_low", "p68_high"]
    # `met` is missing where there is no requirement, which a plain bool cannot be.
    return _by_metric(rows, columns).astype({"met": "boolean"})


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
    found = errors[errors["found"]]
    found_in_baseline = baseline.loc[baseline["found"], [*keys, "error"]]
    both = found.merge(found_in_baseline, on=keys, suffixes=("", "_base"), validate="one_to_one")
    rows = {}
    for name, metric in METRICS.items():
        pairs = metric.rows(both, filtered=filtered)
        if pairs.empty:
            continue
        sizes = pairs[["error", "error_base"]].abs().to_numpy()
        resamples = _resamples(pairs, draws, resample, seed)
        drawn = [_relative_change(sizes[chosen]) for chosen in resamples]
        low, high = _interval(drawn)
        rows[name] = {"count": len(pairs), "change": _relative_change(sizes), "low": low, "high": high}
    return _by_metric(rows, ["count", "change", "low", "high"])


def error_curves(errors: pd.DataFrame, *, filtered: bool = True) -> pd.DataFrame:
    """For each `metric`, the `share` of true features within each absolute `error`. It ends at the detection rate."""
    empty = pd.DataFrame(columns=["metric", "error", "share"])
    curves = [empty.astype({"error": float, "share": float})]
    for name, metric in METRICS.items():
        rows = metric.rows(errors, filtered=filtered)
        sizes = np.sort(_absolute_errors(rows))
        share = np.arange(1, len(sizes) + 1) / len(sizes)
        curve = pd.DataFrame({"metric": name, "error": sizes, "share": share})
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
    # Interpolating between two infinities would give NaN.
    if np.isinf(above):
        return float(above)
    fraction = place - ranks[0]
    return float(below + (above - below) * fraction)


def _summary(rows: pd.DataFrame, metric: Metric) -> dict[str, object]:
    sizes = _absolute_errors(rows)
    p68 = _p68(sizes)
    found = rows[rows["found"]]
    error = found["error"]
    uncertainty = found["uncertainty"]
    within_uncertainty = error.abs() <= uncertainty
    can_be_judged = not np.isnan(p68 + metric.requirement)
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
        "within_u": within_uncertainty.mean() if uncertainty.notna().any() else np.nan,
        "requirement": metric.requirement,
        "met": p68 <= metric.requirement if can_be_judged else None,
        "published": metric.published,
    }


def _by_metric(rows: dict[str, dict], columns: list[str]) -> pd.DataFrame:
    index = pd.Index(list(rows), name="metric")
    return pd.DataFrame(list(rows.values()), index=index, columns=columns)


def _absolute_errors(rows: pd.DataFrame) -> np.ndarray:
    """Infinite for a feature that was missed."""
    return np.where(rows["found"], rows["error"].abs(), np.inf)


def _p68(sizes: np.ndarray) -> float:
    """The score of the features that were found."""
    return percentile(sizes[np.isfinite(sizes)], 68)


def _relative_change(pairs: np.ndarray) -> float:
    """From the score of the second column of absolute errors to that of the first."""
    ours = _p68(pairs[:, 0])
    base = _p68(pairs[:, 1])
    return ours / base - 1 if base > 0 else np.nan


def _resamples(rows: pd.DataFrame, draws: int, resample: Resample, seed: int) -> Iterator[np.ndarray]:
    """Row numbers, drawn with replacement. One scene, or one feature, says nothing of spread and gives no draws."""
    row_numbers = np.arange(len(rows))
    # The rows of a group are drawn together. Features of one scene share errors such as roll.
    group = row_numbers
    if resample == "scenes":
        group, _ = pd.factorize(rows["scene"], sort=True)
    count = group.max(initial=0) + 1
    if count < 2:
        return
    rng = np.random.default_rng(seed)
    for _ in range(draws):
        drawn = rng.integers(count, size=count)
        times_drawn = np.bincount(drawn, minlength=count)
        yield np.repeat(row_numbers, times_drawn[group])


def _interval(drawn: list[float]) -> tuple[float, float]:
    values = np.array(drawn)
    values = values[~np.isnan(values)]
    low, high = _INTERVAL
    return percentile(values, low), percentile(values, high)


def format_figure(value: float) -> str:
    """Three significant digits, with no exponent.

    >>> [format_figure(value) for value in (0.04567, 12.34, 1234.5, math.inf, math.nan)]
    ['0.0457', '12.3', '1234', '∞', '–']
    """
    if math.isnan(value):
        return MISSING_TEXT
    if math.isinf(value):
        return "∞"
    if not value:
        return f"{value:.0f}"
    magnitude = math.floor(math.log10(abs(value)))
    decimals = min(max(2 - magnitude, 0), 4)
    return f"{value:.{decimals}f}"


def format_percent(share: float) -> str:
    """A share from 0 to 1, as a percentage with one decimal."""
    return MISSING_TEXT if math.isnan(share) else f"{100 * share:.1f} %"


def with_interval(value: float, low: float, high: float) -> str:
    """A figure, and its interval if it has one.

    >>> with_interval(7.5, 6, 9.25)
    '7.50 (6.00–9.25)'
    """
    if math.isnan(low):
        return format_figure(value)
    return f"{format_figure(value)} ({format_figure(low)}–{format_figure(high)})"
