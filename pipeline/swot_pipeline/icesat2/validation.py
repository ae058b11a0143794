"""Setting ICESat-2's slopes against other measurements of the same reach.

- `beside_swot` compares them with SWOT's slopes.
- `validate_slopes` compares them with the slopes between pairs of gauges.
- `correct_station` uses them on a radar altimeter's heights. Its passes cross the river at scattered places, and each
  height is moved along the slope to one fixed place, the *virtual station*.

The last two follow Scherer et al. (2022). The readers of their CSV tables are at the end.
"""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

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

PAIR_NUMBERS = ("upstream", "downstream", "distance")
PAIR_COLUMNS = ("reach_id", "time", *PAIR_NUMBERS)
"""The columns that a table of gauge pairs needs."""
PAIR_NAMES = (*PAIR_COLUMNS, "pair")
"""With the optional one."""
STATION_COLUMNS = ("lon", "lat", "wse")
"""The columns that a table of an altimeter's records needs."""
STATION_NAMES = (*STATION_COLUMNS, "gauge")
"""With the optional one."""

_SWOT_COLUMNS = ("reach_id", "slope", "slope_u", "reach_q")
_ICESAT2_COLUMNS = (
    "reach_id",
    "avg_across_slope",
    "avg_along_slope",
    "avg_combined_slope",
    "std_combined_slope",
    "n_combined_slope",
)
_SERIES_COLUMNS = ("pair", "reach_id", "method", "days", "mae", "rmse", "nrmse", "correlation", "average_error")
_FILL = -999
"""A product's fills are this or less."""
_LEAST_TOLERANCE = 1000.0
"""Metres by which SWOT's reach may lie off ICESat-2's, however short it is."""
_FARTHEST = 2000.0
"""Metres from the centreline, beyond which a place is not on the reach."""
_SAME_PRIOR = "Estimate the slopes on the prior that SWOT's were made with"
# What an error calls a table that was given in Python, and so has no path.
_GAUGE_TABLE = "The gauge table"
_STATION_TABLE = "The station table"


def beside_swot(slopes: Slopes, reaches: pd.DataFrame) -> pd.DataFrame:
    """Put ICESat-2's average slopes beside those of one SWOT pass.

    Parameters
    ----------
    slopes : record of slopes
        What `estimate_slopes` returned, on the same river prior as SWOT's reaches.
    reaches : pandas.DataFrame
        One pass's reaches, such as ``Result.reaches``. It needs ``reach_id``, ``reach_q``, and ``slope`` and
        ``slope_u`` in m/m. ``p_lon``, ``p_lat`` and ``caveats`` are used if it has them.

    Returns
    -------
    pandas.DataFrame
        A row for each reach that ICESat-2 crossed, with slopes in mm/km. From ICESat-2 it has ``reach_id``,
        ``avg_across_slope``, ``avg_along_slope``, ``avg_combined_slope``, ``std_combined_slope`` and
        ``n_combined_slope``. From SWOT it has ``swot_slope``, ``swot_slope_u``, ``reach_q`` and ``caveats``.
        ``difference`` is SWOT's slope less the combined one.

    Raises
    ------
    SwotError
        If a column is missing, a reach is in several rows, or the priors differ: no id is shared, or an id's ``p_lon``
        and ``p_lat`` are not on the line that was crossed.

    Examples
    --------
    >>> import swot_pipeline as sp
    >>> from swot_pipeline import icesat2
    >>> simulation = sp.simulate_scene("small")
    >>> points = icesat2.simulate_points(simulation.scene, simulation.truth)
    >>> slopes = icesat2.estimate_slopes(points, simulation.scene)
    >>> both = icesat2.beside_swot(slopes, simulation.scene.run().reaches)
    >>> both[["avg_combined_slope", "swot_slope"]].round(-2)
       avg_combined_slope  swot_slope
    0               300.0       300.0
    """
    if not isinstance(reaches, pd.DataFrame) or not set(_SWOT_COLUMNS) <= set(reaches):
        raise SwotError(f"SWOT's reaches need the columns {', '.join(_SWOT_COLUMNS)}. Give a result's `reaches`.")
    numbers = reaches.reindex(columns=["slope", "slope_u", "p_lon", "p_lat"]).astype(float)
    swot = pd.DataFrame(numbers.where(numbers > _FILL))
    swot["reach_q"] = reaches["reach_q"].where(reaches["reach_q"] >= 0)
    swot["caveats"] = reaches.get("caveats", "")
    swot.index = pd.Index(id_text(reaches["reach_id"]))

    ids = id_text(slopes.reaches["reach_id"])
    if not swot.index.is_unique:
        raise SwotError("A reach is in several of SWOT's rows. Give one pass, or each reach's median over passes.")
    if not ids.isin(swot.index).any():
        raise SwotError(f"No reach that ICESat-2 crossed has its id among SWOT's. {_SAME_PRIOR}.")
    swot = swot.reindex(ids).reset_index(drop=True)
    for reach, longitude, latitude in zip(slopes._lines, swot["p_lon"], swot["p_lat"], strict=True):
        _check_place(reach, longitude, latitude)

    ours = slopes.reaches[list(_ICESAT2_COLUMNS)]
    swot_slope = swot["slope"] * MM_PER_KM
    return ours.assign(
        swot_slope=swot_slope,
        swot_slope_u=swot["slope_u"] * MM_PER_KM,
        reach_q=swot["reach_q"],
        difference=swot_slope - ours["avg_combined_slope"],
        caveats=swot["caveats"],
    )


def _check_place(reach: Reach, longitude: float, latitude: float) -> None:
    """Refuse a SWOT reach whose centre is not on ours. An id may name different reaches in two versions of SWORD."""
    if np.isnan(longitude + latitude):
        return
    centre = shapely.Point(reach.plane(longitude, latitude))
    # A bend's centre may lie off its line, but never by over a quarter of its length. A neighbour's is half away.
    tolerance = max(reach.line.length / 4, _LEAST_TOLERANCE)
    if not reach.line.distance(centre) <= tolerance:
        raise SwotError(
            f"SWOT's reach {reach.reach_id} is not where ICESat-2's is, so their priors differ. {_SAME_PRIOR}."
        )


@dataclass(frozen=True, eq=False)
class Validation:
    """What `validate_slopes` returns. Errors are in mm/km. As in the paper, `mae` is the median absolute error."""

    summary: pd.DataFrame
    """A row a method."""
    series: pd.DataFrame
    """A row for each gauge pair, reach and method."""
    notices: tuple[Notice, ...]


def validate_slopes(slopes: Slopes, gauges: pd.DataFrame) -> Validation:
    """Compare ICESat-2's slopes with those between pairs of gauges.

    Parameters
    ----------
    slopes : record of slopes
        What `estimate_slopes` returned.
    gauges : pandas.DataFrame
        A row for each reading of a pair: ``reach_id``, ``time``, the heights ``upstream`` and ``downstream`` on one
        datum, and their ``distance`` along the river, all in metres. An optional ``pair`` tells apart several pairs
        around one reach.

    Returns
    -------
    summary : pandas.DataFrame
        An attribute of the record that is returned, as the next two are. It has a row for each ``method``, with the
        median absolute errors in mm/km of single estimates (``instant_mae``), of daily slopes (``daily_mae``) and of
        averages (``average_mae``); the number of ``days`` compared; and ``coverage``, the share of the gauged reaches
        that have a slope.
    series : pandas.DataFrame
        A row for each ``pair``, ``reach_id`` and ``method``: ``days``; ``mae`` (the median absolute error), ``rmse``
        and ``average_error`` in mm/km; ``nrmse``, the RMSE over the gauges' mean slope; and ``correlation``.
    notices : tuple of Notice
        Which readings and pairs were left out.

    Raises
    ------
    FileError
        If a column is missing, a value cannot be read, or a distance is not positive.
    SwotError
        If no pair whose water falls downstream is on a reach that has a slope.

    Examples
    --------
    >>> import pandas as pd
    >>> import swot_pipeline as sp
    >>> from swot_pipeline import icesat2
    >>> simulation = sp.simulate_scene("small")
    >>> points = icesat2.simulate_points(simulation.scene, simulation.truth)
    >>> slopes = icesat2.estimate_slopes(points, simulation.scene)

    Simulated gauges at the two ends of the river, read on the days of the overpasses:

    >>> gauges = pd.DataFrame({"reach_id": slopes.daily["reach_id"], "time": slopes.daily["date"]})
    >>> gauges = gauges.assign(upstream=101.8, downstream=100.0, distance=6000)
    >>> summary = icesat2.validate_slopes(slopes, gauges).summary.set_index("method")
    >>> bool(summary.loc["combined", "daily_mae"] < 50)  # mm/km, of a slope of 300
    True
    """
    gauge_days, notices = _gauge_slopes(gauges)
    rows = []
    daily_errors: dict[str, list[float]] = {method: [] for method in METHODS}
    instant_errors: dict[str, list[float]] = {method: [] for method in METHODS}
    for (pair, reach_id), pair_days in gauge_days.groupby(["pair", "reach_id"]):
        gauge = pair_days.set_index("date")["slope"]
        if gauge.mean() <= 0:
            notices.append(Notice("gauge_pair_dropped", f"Pair {pair} on reach {reach_id} does not fall: left out."))
            continue
        our_days = _of_reach(slopes.daily, reach_id).set_index("date")
        for method in METHODS:
            ours = our_days[f"{method}_slope"].dropna()
            figures, errors = _compare_days(ours, gauge)
            rows.append({"pair": pair, "reach_id": reach_id, "method": method} | figures)
            daily_errors[method] += errors
            instant_errors[method] += _instant_errors(slopes, method, reach_id, gauge)
    series = pd.DataFrame(rows, columns=list(_SERIES_COLUMNS))
    if series["average_error"].isna().all():
        raise SwotError("No falling gauge pair is on a reach that has a slope. Check the gauges' reach_id and order.")

    summary = []
    for method, method_series in series.groupby("method"):
        average_error = method_series["average_error"]
        reach_has_slope = average_error.notna().groupby(method_series["reach_id"]).any()
        row = {
            "method": method,
            "instant_mae": _median_absolute(instant_errors[method]),
            "daily_mae": _median_absolute(daily_errors[method]),
            "days": len(daily_errors[method]),
            "average_mae": _median_absolute(average_error.dropna()),
            "coverage": reach_has_slope.mean(),
        }
        summary.append(row)
    return Validation(summary=pd.DataFrame(summary), series=series, notices=tuple(notices))


def _gauge_slopes(gauges: pd.DataFrame) -> tuple[pd.DataFrame, list[Notice]]:
    """Each pair's mean slope of each day."""
    require_columns(_GAUGE_TABLE, list(gauges), PAIR_COLUMNS)
    numbers = measures_in(_GAUGE_TABLE, gauges, PAIR_NUMBERS)
    distance = numbers["distance"]
    refuse_any(_GAUGE_TABLE, distance[distance <= 0], "which is not positive", "Give metres along the river")
    fall = numbers["upstream"] - numbers["downstream"]
    reach_ids = ids_of(_GAUGE_TABLE, gauges["reach_id"])
    table = pd.DataFrame({"pair": gauges.get("pair", 1), "reach_id": reach_ids})
    table["date"] = instants_of(_GAUGE_TABLE, gauges["time"]).dt.floor("D")
    table["slope"] = fall / distance * MM_PER_KM

    complete = table.dropna()
    incomplete = len(table) - len(complete)
    notices = []
    if incomplete:
        notices.append(Notice("incomplete_readings", f"Rows of the gauge table with a gap, left out: {incomplete}."))
    daily = complete.groupby(["pair", "reach_id", "date"], as_index=False).mean()
    return daily, notices


def _compare_days(ours: pd.Series, gauge: pd.Series) -> tuple[dict[str, Any], list[float]]:
    """The figures of one row of `Validation.series`, and the error of each day that both series have."""
    both = pd.concat({"ours": ours, "gauge": gauge}, axis=1, join="inner")
    error = both["ours"] - both["gauge"]
    rmse = np.sqrt((error**2).mean())
    both_vary = (both.nunique() > 1).all()
    figures = {
        "days": len(error),
        "mae": _median_absolute(error),
        "rmse": rmse,
        "nrmse": rmse / gauge.mean(),
        "correlation": both["ours"].corr(both["gauge"]) if both_vary else np.nan,
        # Each side's own days, so that a gauge need not have been read on the day of an overpass.
        "average_error": ours.median() - gauge.median(),
    }
    return figures, error.tolist()


def _instant_errors(slopes: Slopes, method: str, reach_id: object, gauge: pd.Series) -> list[float]:
    """The errors of single pairs, or of single crossings. The combined slope exists only by the day."""
    if method == "combined":
        return []
    if method == "across":
        kept = slopes.pairs["kept"].astype(bool)
        used = _of_reach(slopes.pairs[kept], reach_id)
        dates = used["date"]
    else:
        kept = slopes.crossings["along_reason"] == ""
        used = _of_reach(slopes.crossings[kept], reach_id)
        dates = used["time"].dt.floor("D")
    ours = used[f"{method}_slope"].to_numpy(float)
    errors = ours - gauge.reindex(dates).to_numpy()
    return errors[np.isfinite(errors)].tolist()


def _of_reach(table: pd.DataFrame, reach_id: object) -> pd.DataFrame:
    """One reach's rows. The gauges' ids are text, and ours may be numbers."""
    return table[table["reach_id"].astype(str) == reach_id]


def _median_absolute(errors: list[float] | pd.Series) -> float:
    return pd.Series(errors, dtype=float).abs().median()


@dataclass(frozen=True, eq=False)
class Station:
    """What `correct_station` returns."""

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
    """Move a radar altimeter's heights along the river, from where each pass crossed it to one virtual station.

    A pass that crosses 1 km upstream of the station, on a slope of 300 mm/km, reads 0.3 m too high. This takes that
    off, with the reach's average combined slope.

    Parameters
    ----------
    slopes : record of slopes
        What `estimate_slopes` returned.
    records : pandas.DataFrame
        A row for each pass: its ``wse`` in metres, and the ``lon`` and ``lat`` in degrees where it crossed the river.
        An optional ``gauge`` holds a gauge's height at that time, in metres above any datum.
    longitude, latitude : float
        The station's place in degrees, within 2 km of a reach's centreline.

    Returns
    -------
    records : pandas.DataFrame
        An attribute of the record that is returned, as all that follow are. It is the table that was given, with
        ``offset`` (metres upstream of the station) and ``wse_corrected`` (m). Both are NaN for a pass off the reach.
    reach_id : int or str
        The reach that the station is on.
    slope : float
        Its slope in mm/km.
    rmse_before, rmse_after : float
        The RMSE in metres against ``gauge``, without and with the correction; NaN if there is no such column. The
        median offset is removed first, and then the records beyond the setting ``station_outlier``.
    notices : tuple of Notice
        How many records were not corrected, if any.

    Raises
    ------
    FileError
        If a column is missing, or a value is not a number.
    SwotError
        If the station is not on a reach that has a slope.

    Examples
    --------
    >>> import pandas as pd
    >>> import swot_pipeline as sp
    >>> from swot_pipeline import icesat2
    >>> simulation = sp.simulate_scene("small")
    >>> points = icesat2.simulate_points(simulation.scene, simulation.truth)
    >>> slopes = icesat2.estimate_slopes(points, simulation.scene)

    Three true nodes of the simulated river, 1 km apart, stand in for three passes. The station is at the second.

    >>> nodes = pd.read_csv(simulation.truth / "truth_nodes.csv")
    >>> records = nodes.loc[[11, 16, 21], ["lon", "lat", "wse"]]
    >>> station = icesat2.correct_station(slopes, records, longitude=nodes["lon"][16], latitude=nodes["lat"][16])
    >>> station.records[["wse", "wse_corrected"]].round(1)
          wse  wse_corrected
    11  100.7          101.0
    16  101.0          101.0
    21  101.3          101.0
    """
    require_columns(_STATION_TABLE, list(records), STATION_COLUMNS)
    numbers = measures_in(_STATION_TABLE, records, STATION_COLUMNS)

    distances = [_distance_from(reach, longitude, latitude) for reach in slopes._lines]
    nearest = int(np.argmin(distances))
    reach = slopes._lines[nearest]
    slope = float(slopes.reaches["avg_combined_slope"].iloc[nearest])
    if not distances[nearest] <= _FARTHEST or np.isnan(slope):
        raise SwotError(f"No reach with a slope is at {longitude:g}° E, {latitude:g}° N. Check the station's place.")
    station_chainage = _chainage_on(reach, [longitude], [latitude])[0]
    if np.isnan(station_chainage):
        raise SwotError(f"The station lies beyond the end of reach {reach.reach_id}. Give the reach that it is on.")

    offset = _chainage_on(reach, numbers["lon"], numbers["lat"]) - station_chainage
    corrected = numbers["wse"] - slope / MM_PER_KM * offset
    notices = []
    off = np.count_nonzero(np.isnan(offset))
    if off:
        notices.append(Notice("off_reach", f"{off} records are not on reach {reach.reach_id}, and are not corrected."))

    rmse_before = np.nan
    rmse_after = np.nan
    if "gauge" in records:
        gauge = measures_in(_STATION_TABLE, records, ("gauge",))["gauge"]
        before = numbers["wse"] - gauge
        after = corrected - gauge
        errors = pd.DataFrame({"before": before, "after": after}).dropna()
        # The gauge has its own datum.
        errors -= errors.median()
        # The same records are scored both times.
        scored = errors[errors["before"].abs() <= slopes.settings.station_outlier]
        rmse_before, rmse_after = np.sqrt((scored**2).mean())
    return Station(
        reach_id=reach.reach_id,
        slope=slope,
        records=records.assign(offset=offset, wse_corrected=corrected),
        rmse_before=rmse_before,
        rmse_after=rmse_after,
        notices=tuple(notices),
    )


def _distance_from(reach: Reach, longitude: float, latitude: float) -> float:
    """Metres from the centreline; infinite for a place that the reach's projection cannot show."""
    x, y = reach.to_plane([longitude], [latitude])[0]
    if not np.isfinite(x + y):
        return np.inf
    return reach.line.distance(shapely.Point(x, y))


def _chainage_on(reach: Reach, longitude: Any, latitude: Any) -> np.ndarray:
    """The chainage of each place; NaN if it is missing, far from the centreline, or beyond an end."""
    position = reach.to_plane(longitude, latitude)
    known = np.isfinite(position).all(axis=1)
    places = shapely.points(position[known])
    near = shapely.dwithin(reach.line, places, _FARTHEST)
    chainage = np.full(len(position), np.nan)
    chainage[known] = np.where(near, shapely.line_locate_point(reach.line, places), np.nan)
    # A place beyond an end is located at that end.
    at_an_end = (chainage <= 0) | (chainage >= reach.line.length - 1e-6)
    chainage[at_an_end] = np.nan
    return chainage


def read_gauge_pairs(path: Path, columns: ColumnNames | None = None) -> pd.DataFrame:
    """Read a CSV file as `validate_slopes` takes it."""

    def layout(header: list[str]) -> dict[str, Cell]:
        require_columns(path, header, PAIR_COLUMNS)
        return {"reach_id": Cell.ID, "pair": Cell.ID, "time": Cell.TEXT} | dict.fromkeys(PAIR_NUMBERS, Cell.NUMBER)

    table = read_csv_table(path, layout, columns)
    return table.assign(time=instants_of(path, table["time"]))


def read_station_records(path: Path, columns: ColumnNames | None = None) -> pd.DataFrame:
    """Read a CSV file as `correct_station` takes it. Columns that it does not use stay text."""

    def layout(header: list[str]) -> dict[str, Cell]:
        require_columns(path, header, STATION_COLUMNS)
        return dict.fromkeys(filter(None, header), Cell.TEXT) | dict.fromkeys(STATION_NAMES, Cell.NUMBER)

    return read_csv_table(path, layout, columns)


def require_columns(source: Source, header: Collection[str], needed: tuple[str, ...]) -> None:
    """Refuse a table that lacks one of these columns."""
    if absent := [name for name in needed if name not in header]:
        raise FileError(source, f"it has no {absent[0]}", f"Give it the columns {', '.join(needed)}")


def measures_in(source: Source, table: pd.DataFrame, names: tuple[str, ...]) -> pd.DataFrame:
    """These columns as floats, NaN for a fill."""
    return pd.DataFrame({name: without_fills(numbers_of(source, table[name])) for name in names})
