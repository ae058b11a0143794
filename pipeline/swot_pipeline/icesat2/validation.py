"""ICESat-2's slopes against those between pairs of gauges.

ICESat-2's slopes beside SWOT's.

Moving a radar altimeter's heights along the river, from where each pass crossed it to its virtual station.

The tables that users give with ICESat-2's heights: pairs of gauges, and an altimeter's records.
"""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from swot_pipeline.errors import FileError, Notice, SwotError
from swot_pipeline.evaluate.truth import id_text
from swot_pipeline.icesat2.reaches import Reach
from swot_pipeline.icesat2.settings import MM_PER_KM
from swot_pipeline.icesat2.slopes import METHODS, Slopes
from swot_pipeline.io.formats.cells import Source, ids_of, instants_of, numbers_of, refuse_any, without_fills
from swot_pipeline.io.formats.csv_table import Cell, ColumnNames, read_csv_table

_NEEDED = ("reach_id", "slope", "slope_u", "reach_q")
_OURS = ("reach_id", *(f"avg_{method}_slope" for method in METHODS), "std_combined_slope", "n_combined_slope")
_FILL = -999
"""A product's fills are this or less."""
_LEAST_TOLERANCE = 1000.0
"""Metres."""
_SAME_PRIOR = "Estimate the slopes on the prior that SWOT's were made with"
PAIR_NUMBERS = ("upstream", "downstream", "distance")
PAIR_COLUMNS = ("reach_id", "time", *PAIR_NUMBERS)
STATION_COLUMNS = ("lon", "lat", "wse")
PAIR_NAMES = (*PAIR_COLUMNS, "pair")
STATION_NAMES = (*STATION_COLUMNS, "gauge")
"""With `PAIR_NAMES`, all that is read: the columns that are needed, and the optional one."""
_SOURCE = "The gauge table"
_SERIES = ("pair", "reach_id", "method", "days", "mae", "rmse", "nrmse", "correlation", "average_error")
_SOURCE_STATIONS = "The station table"
_FARTHEST = 2000.0
"""Metres from the centreline, beyond which a place is not on the reach."""


def beside_swot(slopes: Slopes, reaches: pd.DataFrame) -> pd.DataFrame:
    """ICESat-2's averages beside the slopes of one pass's `reaches`, such as `Result.reaches`, all in mm/km.

    Both must use the same prior: an id is refused if its `p_lon` and `p_lat` are not on the line that was crossed.
    """
    if not isinstance(reaches, pd.DataFrame) or not set(_NEEDED) <= set(reaches):
        raise SwotError(f"SWOT's reaches need the columns {', '.join(_NEEDED)}. Give a result's `reaches`.")
    swot = reaches.reindex(columns=["slope", "slope_u", "p_lon", "p_lat"]).astype(float)
    swot = pd.DataFrame(swot.where(swot > _FILL))
    swot["reach_q"] = reaches["reach_q"].where(reaches["reach_q"] >= 0)
    swot["caveats"] = reaches.get("caveats", "")
    swot.index, ids = pd.Index(id_text(reaches["reach_id"])), id_text(slopes.reaches["reach_id"])
    if not swot.index.is_unique:
        raise SwotError("A reach is in several of SWOT's rows. Give one pass, or each reach's median over passes.")
    if not ids.isin(swot.index).any():
        raise SwotError(f"No reach that ICESat-2 crossed has its id among SWOT's. {_SAME_PRIOR}.")
    swot = swot.reindex(ids).reset_index(drop=True)
    for reach, longitude, latitude in zip(slopes._lines, swot["p_lon"], swot["p_lat"], strict=True):
        _check_place(reach, longitude, latitude)
    both = slopes.reaches[list(_OURS)].assign(
        swot_slope=swot["slope"] * MM_PER_KM, swot_slope_u=swot["slope_u"] * MM_PER_KM, reach_q=swot["reach_q"]
    )
    return both.assign(difference=both["swot_slope"] - both["avg_combined_slope"], caveats=swot["caveats"])


def _check_place(reach: Reach, longitude: float, latitude: float) -> None:
    """A bend's centre may lie off its line, but never by over a quarter of its length. A neighbour's is half away."""
    if np.isnan(longitude + latitude):
        return
    distance = reach.line.distance(shapely.Point(*reach.plane(longitude, latitude)))
    if not distance <= max(reach.line.length / 4, _LEAST_TOLERANCE):
        raise SwotError(
            f"SWOT's reach {reach.reach_id} is not where ICESat-2's is, so their priors differ. {_SAME_PRIOR}."
        )


def read_gauge_pairs(path: Path, columns: ColumnNames | None = None) -> pd.DataFrame:
    """A CSV file, as `validate_slopes` takes it."""

    def layout(header: list[str]) -> dict[str, Cell]:
        require_columns(path, header, PAIR_COLUMNS)
        return {"reach_id": Cell.ID, "pair": Cell.ID, "time": Cell.TEXT} | dict.fromkeys(PAIR_NUMBERS, Cell.NUMBER)

    table = read_csv_table(path, layout, columns)
    return table.assign(time=instants_of(path, table["time"]))


def read_station_records(path: Path, columns: ColumnNames | None = None) -> pd.DataFrame:
    """A CSV file, as `correct_station` takes it. Other columns than those that it uses stay text."""

    def layout(header: list[str]) -> dict[str, Cell]:
        require_columns(path, header, STATION_COLUMNS)
        return dict.fromkeys(filter(None, header), Cell.TEXT) | dict.fromkeys(STATION_NAMES, Cell.NUMBER)

    return read_csv_table(path, layout, columns)


def require_columns(source: Source, header: Collection[str], needed: tuple[str, ...]) -> None:
    if absent := [name for name in needed if name not in header]:
        raise FileError(source, f"it has no {absent[0]}", f"Give it the columns {', '.join(needed)}")


def measures_in(source: Source, table: pd.DataFrame, names: tuple[str, ...]) -> pd.DataFrame:
    """These columns as floats, NaN for a fill."""
    return pd.DataFrame({name: without_fills(numbers_of(source, table[name])) for name in names})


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


@dataclass(frozen=True, eq=False)
class Station:
    reach_id: int | str
    slope: float
    """mm/km."""
    records: pd.DataFrame
    """As given, with `offset` (m upstream of the station) and `wse_corrected`."""
    rmse_before: float
    """Metres, against the `gauge` column; NaN without one."""
    rmse_after: float
    notices: tuple[Notice, ...]


def correct_station(slopes: Slopes, records: pd.DataFrame, *, longitude: float, latitude: float) -> Station:
    """`records` has each pass's `wse`, the `lon` and `lat` where it crossed the river, and perhaps a `gauge` height."""
    require_columns(_SOURCE_STATIONS, list(records), STATION_COLUMNS)
    numbers = measures_in(_SOURCE_STATIONS, records, STATION_COLUMNS)
    places = [shapely.points(reach.to_plane([longitude], [latitude]))[0] for reach in slopes._lines]
    gaps = [
        reach.line.distance(place) if np.isfinite(place.x + place.y) else np.inf
        for reach, place in zip(slopes._lines, places, strict=True)
    ]
    row = int(np.argmin(gaps))
    reach, slope = slopes._lines[row], float(slopes.reaches["avg_combined_slope"].iloc[row])
    if not gaps[row] <= _FARTHEST or np.isnan(slope):
        raise SwotError(f"No reach with a slope is at {longitude:g}° E, {latitude:g}° N. Check the station's place.")
    position = reach.to_plane(numbers["lon"], numbers["lat"])
    placed, chainage = np.isfinite(position).all(axis=1), np.full(len(position), np.nan)
    crossed = shapely.points(position[placed])
    near = shapely.dwithin(reach.line, crossed, _FARTHEST)
    chainage[placed] = np.where(near, shapely.line_locate_point(reach.line, crossed), np.nan)
    chainage[(chainage <= 0) | (chainage >= reach.line.length - 1e-6)] = np.nan
    if not 0 < (reference := reach.line.project(places[row])) < reach.line.length - 1e-6:
        raise SwotError(f"The station lies beyond the end of reach {reach.reach_id}. Give the reach that it is on.")
    offset = chainage - reference
    corrected = numbers["wse"] - slope / MM_PER_KM * offset
    notices = []
    if off := int(np.isnan(offset).sum()):
        notices.append(Notice("off_reach", f"{off} records are not on reach {reach.reach_id}, and are not corrected."))
    before = after = np.nan
    if "gauge" in records:
        gauge = measures_in(_SOURCE_STATIONS, records, ("gauge",))["gauge"]
        errors = pd.DataFrame({"before": numbers["wse"] - gauge, "after": corrected - gauge}).dropna()
        errors -= errors.median()
        # The same records are scored both times.
        before, after = np.sqrt((errors[errors["before"].abs() <= slopes.settings.station_outlier] ** 2).mean())
    table = records.assign(offset=offset, wse_corrected=corrected)
    return Station(reach.reach_id, slope, table, before, after, tuple(notices))
