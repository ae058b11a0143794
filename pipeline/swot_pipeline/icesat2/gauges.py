"""ICESat-2's slopes against those between pairs of gauges."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from swot_pipeline.errors import Notice, SwotError
from swot_pipeline.icesat2.settings import MM_PER_KM
from swot_pipeline.icesat2.slopes import METHODS, Slopes
from swot_pipeline.icesat2.user_tables import PAIR_COLUMNS, PAIR_NUMBERS, measures_in, require_columns
from swot_pipeline.io.cells import ids_of, refuse_any
from swot_pipeline.io.dates import instants_of

_SOURCE = "The gauge table"
_SERIES = ("pair", "reach_id", "method", "days", "mae", "rmse", "nrmse", "correlation", "average_error")


@dataclass(frozen=True, eq=False)
class Validation:
    """Errors are in mm/km. As in the paper, `mae` is the median absolute error."""

    summary: pd.DataFrame
    """A row a method."""
    series: pd.DataFrame
    """A row for each gauge pair, reach and method."""
    notices: tuple[Notice, ...]


def validate_slopes(slopes: Slopes, gauges: pd.DataFrame) -> Validation:
    """`gauges` has `reach_id`, `time`, the heights `upstream` and `downstream` on one datum, and their `distance`
    along the river, all in metres. A `pair` column tells apart several pairs around one reach."""
    daily, notices = _gauge_slopes(gauges)
    rows = []
    daily_errors: dict[str, list[float]] = {method: [] for method in METHODS}
    instant_errors: dict[str, list[float]] = {method: [] for method in METHODS}
    for (pair, reach_id), own in daily.groupby(["pair", "reach_id"]):
        gauge = own.set_index("date")["slope"]
        if gauge.mean() <= 0:
            notices.append(Notice("gauge_pair_dropped", f"Pair {pair} on reach {reach_id} does not fall: left out."))
            continue
        for method in METHODS:
            ours = _of_reach(slopes.daily, reach_id).set_index("date")[f"{method}_slope"].dropna()
            both = pd.concat({"ours": ours, "gauge": gauge}, axis=1, join="inner")
            error = both["ours"] - both["gauge"]
            rmse = np.sqrt((error**2).mean())
            correlation = both["ours"].corr(both["gauge"]) if (both.nunique() > 1).all() else np.nan
            figures = (error.abs().median(), rmse, rmse / gauge.mean(), correlation, ours.median() - gauge.median())
            rows.append((pair, reach_id, method, len(error), *figures))
            daily_errors[method] += error.tolist()
            instant_errors[method] += _instant_errors(slopes, method, reach_id, gauge)
    series = pd.DataFrame(rows, columns=list(_SERIES))
    if series["average_error"].isna().all():
        raise SwotError("No falling gauge pair is on a reach that has a slope. Check the gauges' reach_id and order.")
    summary = [
        {
            "method": method,
            "instant_mae": pd.Series(instant_errors[method], dtype=float).abs().median(),
            "daily_mae": pd.Series(daily_errors[method], dtype=float).abs().median(),
            "days": len(daily_errors[method]),
            "average_mae": own["average_error"].dropna().abs().median(),
            "coverage": own["average_error"].notna().groupby(own["reach_id"]).any().mean(),
        }
        for method, own in series.groupby("method")
    ]
    return Validation(pd.DataFrame(summary), series, tuple(notices))


def _gauge_slopes(gauges: pd.DataFrame) -> tuple[pd.DataFrame, list[Notice]]:
    """Each pair's mean slope of each day."""
    require_columns(_SOURCE, list(gauges), PAIR_COLUMNS)
    numbers = measures_in(_SOURCE, gauges, PAIR_NUMBERS)
    distance = numbers["distance"]
    refuse_any(_SOURCE, distance[distance <= 0], "which is not positive", "Give metres along the river")
    table = pd.DataFrame({"pair": gauges.get("pair", 1), "reach_id": ids_of(_SOURCE, gauges["reach_id"])})
    table["date"] = instants_of(_SOURCE, gauges["time"]).dt.floor("D")
    table["slope"] = (numbers["upstream"] - numbers["downstream"]) / distance * MM_PER_KM
    whole, notices = table.dropna(), []
    if incomplete := len(table) - len(whole):
        notices.append(Notice("incomplete_readings", f"Rows of the gauge table with a gap, left out: {incomplete}."))
    return whole.groupby(["pair", "reach_id", "date"], as_index=False).mean(), notices


def _of_reach(table: pd.DataFrame, reach_id: object) -> pd.DataFrame:
    return table[table["reach_id"].astype(str) == reach_id]


def _instant_errors(slopes: Slopes, method: str, reach_id: object, gauge: pd.Series) -> list[float]:
    """Of single pairs, or single crossings. The combined slope exists only by the day."""
    if method == "combined":
        return []
    if method == "across":
        used = _of_reach(slopes.pairs[slopes.pairs["kept"].astype(bool)], reach_id)
    else:
        used = _of_reach(slopes.crossings[slopes.crossings["along_reason"] == ""], reach_id)
        used = used.assign(date=used["time"].dt.floor("D"))
    errors = used[f"{method}_slope"].to_numpy(float) - gauge.reindex(used["date"]).to_numpy()
    return errors[np.isfinite(errors)].tolist()
