"""Errors summed up as the ATBDs do, with detection, the honesty of uncertainties, and bootstrap intervals."""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np
import pandas as pd

from swot_pipeline.evaluate.metrics import METRICS, Metric

Resample = Literal["features", "scenes"]

_INTERVAL = (2.5, 97.5)
_COLUMNS = ["label", "unit", "total", "count", "found", "detection", "p68", "p68_all", "p50", "median", "mean"]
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
