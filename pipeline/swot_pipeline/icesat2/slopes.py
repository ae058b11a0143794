"""The slopes of reaches, day by day and on average, after Scherer et al. (2022).

There are two ways to a slope. The *across-track* slope is between two crossings of the same day, at different places on
the reach. The *along-track* slope is within one crossing, and is less certain. A day's *combined* slope is the first
if it has one, and else the second. The fields have the names of IRIS, the authors' data set.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from swot_pipeline.errors import Notice, SwotError, gravest_first
from swot_pipeline.icesat2.crossings import find_crossings
from swot_pipeline.icesat2.reaches import Reach, Reaches, reaches_of, read_reaches
from swot_pipeline.icesat2.settings import MM_PER_KM, SlopeSettings
from swot_pipeline.io.insitu.atl13 import Points, read_points
from swot_pipeline.model.cloud import Box, wrap
from swot_pipeline.model.priors import RiverPriors
from swot_pipeline.scene import AnyPath, Scene, start_run
from swot_pipeline.settings import Settings

METHODS = ("across", "along", "combined")
_DAILY = ("reach_id", "date", "across_slope", "along_slope", "combined_slope", "method")
_LEAST_ANGLE = 1.0
"""Degrees. Keeps a crossing's weight finite."""
_LEAST_DEVIATION = 0.001
"""Metres. Keeps a pair's weight finite."""


@dataclass(frozen=True, eq=False)
class Slopes:
    """What `estimate_slopes` returns, and describes. Slopes are in mm/km. Only reaches that a beam met are here."""

    reaches: pd.DataFrame
    daily: pd.DataFrame
    crossings: pd.DataFrame
    """`across_reason` and `along_reason` say why a crossing was rejected, and are empty where it was used."""
    pairs: pd.DataFrame
    settings: SlopeSettings
    notices: tuple[Notice, ...]
    _lines: tuple[Reach, ...] = field(repr=False)


class _PairRow(NamedTuple):
    """A row of `Slopes.pairs`."""

    reach_id: int | str
    date: Any
    first_beam: str
    second_beam: str
    across_slope: float
    weight: float
    kept: bool


def estimate_slopes(
    points: Points | AnyPath | Sequence[AnyPath],
    reaches: AnyPath | Scene,
    *,
    settings: SlopeSettings | None = None,
    width: float | None = None,
) -> Slopes:
    """Estimate the water surface slope of each reach that ICESat-2 crossed.

    Slopes are in mm/km, and positive where the water falls downstream. The *across-track* slope is between two beams'
    crossings on one day, and the *along-track* slope is within one crossing. A day's *combined* slope is the first if
    it has one, and else the second.

    Parameters
    ----------
    points : record of points, path, or sequence of paths
        What `read_points` or `simulate_points` returned; or ATL13 granules, or CSV tables whose columns need no naming.
    reaches : path or Scene
        SWORD, a vector file with a line for each reach, or a scene whose river prior is used. If a file has no nodes,
        the direction of flow is inferred from the heights, with a notice.
    settings : SlopeSettings, optional
        The method's thresholds. By default, ``SlopeSettings()``.
    width : float, optional
        The river's width in metres, from 1 to 50,000, in place of the reaches' own. It sets how far from the centreline
        segments are sought.

    Returns
    -------
    reaches : pandas.DataFrame
        An attribute of the record that is returned, as all that follow are. It has a row for each reach that was
        crossed: ``reach_id``, ``lon``, ``lat``, ``heights`` and ``sword_version``; and for each method, as in
        ``avg_combined_slope``, the median (``avg``), ``min``, ``max``, ``std`` and number (``n``) of its daily slopes,
        and their ``min_date`` and ``max_date`` in days since 2000. ``combined_flag`` and its like are 1 if there are
        any.
    daily : pandas.DataFrame
        A row for each reach and UTC ``date``: ``across_slope``, ``along_slope``, ``combined_slope``, and the ``method``
        that gave the last.
    crossings : pandas.DataFrame
        A row for each crossing of a beam: its place, ``chainage`` (m from the reach's downstream end), ``wse`` (m),
        ``angle`` to the flow (degrees), its fit, and the segments lost to each screen. ``across_reason`` and
        ``along_reason`` say why it was rejected, and are empty where it was used.
    pairs : pandas.DataFrame
        A row for each pair of crossings: its beams, ``across_slope`` and ``weight``, and whether it was ``kept``.
    settings : SlopeSettings
        Those that were used.
    notices : tuple of Notice
        What was absent or assumed, the gravest first.

    Raises
    ------
    SwotError
        If there is no segment, none lies on a reach, or `width` is out of range.
    FileError
        If a file cannot be read, or its lines cannot be taken as reaches.

    Examples
    --------
    The simulated river falls 300 mm/km.

    >>> import swot_pipeline as sp
    >>> from swot_pipeline import icesat2
    >>> simulation = sp.simulate_scene("small")
    >>> points = icesat2.simulate_points(simulation.scene, simulation.truth)
    >>> slopes = icesat2.estimate_slopes(points, simulation.scene)
    >>> slopes.reaches["avg_combined_slope"].round(-2).tolist()
    [300.0]
    """
    if not isinstance(points, Points):
        points = read_points(points)
    settings = settings or SlopeSettings()
    if points.table.empty:
        raise SwotError("There is no ICESat-2 segment. Give files that hold some.")
    longitude = points.table["longitude"].to_numpy()
    latitude = points.table["latitude"].to_numpy()
    # A granule may circle the globe, which `Box.around` does not allow for.
    box = Box(west=longitude.min(), south=latitude.min(), east=longitude.max(), north=latitude.max())
    found = _open_reaches(reaches, box, width)

    notices = [*points.notices, *found.notices]
    crossed = []
    crossing_tables = []
    pair_rows = []
    for reach in found.reaches:
        crossings = find_crossings(points.table, reach, settings)
        if crossings.empty:
            continue
        if not reach.directed:
            runs_upstream, notice = _infer_direction(crossings, reach, settings)
            notices.append(notice)
            if not runs_upstream:
                # Chainages and angles depend on the direction, so the crossings are measured again.
                reach = reach.reversed()
                crossings = find_crossings(points.table, reach, settings)
        crossings, own_pairs = _pair_crossings(crossings, settings)
        crossed.append(reach)
        crossing_tables.append(crossings)
        pair_rows += own_pairs
    if not crossed:
        raise SwotError(f"No ICESat-2 segment lies on a reach: the segments cover {box}. Give reaches of that area.")

    crossings = pd.concat(crossing_tables, ignore_index=True)
    pairs = pd.DataFrame(pair_rows, columns=list(_PairRow._fields))
    daily = daily_slopes(crossings, pairs)
    averages = _average_slopes(crossed, daily).assign(heights=points.heights, sword_version=found.version)
    notices += _slope_notices(averages, crossings, settings)
    return Slopes(
        reaches=averages,
        daily=daily,
        crossings=crossings,
        pairs=pairs,
        settings=settings,
        notices=gravest_first(notices),
        _lines=tuple(crossed),
    )


def _open_reaches(source: AnyPath | Scene, box: Box, width: float | None) -> Reaches:
    if isinstance(source, Scene):
        priors = start_run(source, Settings()).get(RiverPriors)
        return reaches_of(priors, width)
    return read_reaches(Path(source), box, width)


def _infer_direction(crossings: pd.DataFrame, reach: Reach, settings: SlopeSettings) -> tuple[bool, Notice]:
    """Whether the water rises along a line as drawn, judged before any slope is rejected for its sign."""
    _, pairs = _pair_crossings(crossings, settings)
    if pairs:
        method = "across"
        rises = np.array([pair.across_slope for pair in pairs], float)
    else:
        method = "along"
        certain = crossings["interval"] < crossings["interval_limit"]
        rises = crossings.loc[certain, "along_slope"].to_numpy(float)
    if not len(rises):
        message = f"Reach {reach.reach_id}: no height shows its flow, which is assumed to follow the line as drawn."
        return False, Notice("flow_direction_assumed", message, "grave")

    rising = bool(np.median(rises) > 0)
    way = "against the way it was drawn" if rising else "as it was drawn"
    agreeing = np.count_nonzero((rises > 0) == rising)
    evidence = f"{agreeing} of {len(rises)} {method}-track slopes agree"
    message = f"By ICESat-2's heights, reach {reach.reach_id} flows {way} ({evidence})."
    return rising, Notice("flow_direction", message, "note")


def _pair_crossings(crossings: pd.DataFrame, settings: SlopeSettings) -> tuple[pd.DataFrame, list[_PairRow]]:
    """One reach's crossings with their `across_reason`, and the pairs of each UTC day."""
    measured = crossings["wse"].notna()
    # A crossing with a height starts without a partner. Each pair that it is in may then give it a better reason.
    across_reason = crossings["along_reason"].mask(measured, "no partner")
    rows = []
    dates = crossings["time"].dt.floor("D")
    for date, day in crossings[measured].groupby(dates):
        pairs = across_track(
            chainage=day["chainage"].to_numpy(),
            wse=day["wse"].to_numpy(),
            deviation=day["wse_std"].to_numpy(),
            settings=settings,
        )
        kept = (pairs.slope >= 0) | (not settings.reject_negative)
        in_a_pair = np.union1d(pairs.first, pairs.second)
        in_a_kept_pair = np.union1d(pairs.first[kept], pairs.second[kept])
        across_reason[day.index[in_a_pair]] = "negative slope"
        across_reason[day.index[in_a_kept_pair]] = ""

        reach_id = day["reach_id"].iloc[0]
        beams = day["beam"].to_numpy()
        for index in range(len(kept)):
            row = _PairRow(
                reach_id=reach_id,
                date=date,
                first_beam=beams[pairs.first[index]],
                second_beam=beams[pairs.second[index]],
                across_slope=pairs.slope[index],
                weight=pairs.weight[index],
                kept=kept[index],
            )
            rows.append(row)

    # A crossing with no time belongs to no day, so neither method can use it.
    undated = crossings["time"].isna()
    has_slope = crossings["along_reason"] == ""
    crossings = crossings.assign(
        along_reason=crossings["along_reason"].mask(undated & has_slope, "no time"),
        across_reason=across_reason.mask(undated & measured, "no time"),
    )
    return crossings, rows


@dataclass(frozen=True, eq=False)
class Pairs:
    """The pairs of one day's crossings that are far enough apart, by row number. Slopes are in mm/km."""

    first: np.ndarray
    second: np.ndarray
    slope: np.ndarray
    weight: np.ndarray


def across_track(chainage: np.ndarray, wse: np.ndarray, deviation: np.ndarray, settings: SlopeSettings) -> Pairs:
    """The slope between every two crossings of a day. A pair weighs less the more its segments' heights scatter."""
    first, second = np.triu_indices(len(wse), 1)
    # Over a short distance, a centimetre of error would be a large slope.
    far_enough = np.abs(chainage[first] - chainage[second]) >= settings.least_separation
    first = first[far_enough]
    second = second[far_enough]
    rise = wse[first] - wse[second]
    run = chainage[first] - chainage[second]
    deviation = np.maximum(deviation, _LEAST_DEVIATION)
    return Pairs(
        first=first,
        second=second,
        slope=rise / run * MM_PER_KM,
        weight=1 / (deviation[first] + deviation[second]),
    )


def daily_slopes(crossings: pd.DataFrame, pairs: pd.DataFrame) -> pd.DataFrame:
    """Each day's weighted means. The combined slope is the across-track one if there is one, never a blend."""
    across = pairs[pairs["kept"].astype(bool)]
    along = crossings[crossings["along_reason"] == ""]
    along = along.assign(
        date=along["time"].dt.floor("D"),
        # A beam that runs with the river sees its slope best.
        weight=1 / along["angle"].clip(lower=_LEAST_ANGLE),
    )

    rows: dict[Any, dict[str, Any]] = {}
    for name, table in (("across_slope", across), ("along_slope", along)):
        for (reach_id, date), day in table.groupby(["reach_id", "date"], sort=False):
            row = rows.setdefault((reach_id, date), {"reach_id": reach_id, "date": date})
            row[name] = np.average(day[name], weights=day["weight"])
    daily = pd.DataFrame(list(rows.values()), columns=list(_DAILY))
    daily = daily.astype({"date": "datetime64[ns]", "across_slope": float, "along_slope": float})
    daily["combined_slope"] = daily["across_slope"].fillna(daily["along_slope"])
    daily["method"] = np.where(daily["across_slope"].notna(), "across", "along")
    # As text, because ids may be a mix of numbers and names.
    return daily.sort_values(["reach_id", "date"], key=lambda column: column.astype(str), ignore_index=True)


def _average_slopes(reaches: list[Reach], daily: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for reach in reaches:
        own_days = daily[daily["reach_id"] == reach.reach_id]
        rows.append(_average_row(reach, own_days))
    averages = pd.DataFrame(rows)
    # Dates are whole days, but missing where a method gave nothing.
    date_columns = [name for name in averages if "_date_" in name]
    return averages.astype(dict.fromkeys(date_columns, "Int64"))


def _average_row(reach: Reach, daily: pd.DataFrame) -> dict[str, Any]:
    """A reach's fields in IRIS. Its "average" is the median of the days."""
    middle = reach.course.interpolate(0.5, normalized=True)
    row = {"reach_id": reach.reach_id, "lon": float(wrap(middle.x)), "lat": middle.y}
    for method in METHODS:
        name = f"{method}_slope"
        slopes = daily[name].dropna()
        dates = daily.loc[slopes.index, "date"]
        days = (dates - pd.Timestamp("2000-01-01")).dt.days
        row[f"{method}_flag"] = int(len(slopes) > 0)
        figures = {
            "avg": slopes.median(),
            "min": slopes.min(),
            "max": slopes.max(),
            "std": slopes.std(),
            "n": len(slopes),
            "min_date": days.min(),
            "max_date": days.max(),
        }
        for figure, value in figures.items():
            row[f"{figure}_{name}"] = value
    return row


def _slope_notices(averages: pd.DataFrame, crossings: pd.DataFrame, settings: SlopeSettings) -> Iterator[Notice]:
    """Warn of reaches that have no slope, and of slopes that may be too low."""
    empty = np.count_nonzero(averages["combined_flag"] == 0)
    if empty:
        yield Notice("no_slope", f"{empty} reaches were crossed but have no slope: the crossings say why.")

    # One median for a whole crossing cuts a segment or more from each end of a steep one.
    used = crossings[crossings["along_reason"] == ""]
    short = used["n_segments"] <= settings.window_above
    trimmed = np.count_nonzero(short & (used["n_off_median"] > 1))
    if trimmed:
        message = (
            f"{trimmed} of {len(used)} along-track slopes are of short crossings that the median test trimmed, and may "
            "read low. On a steep river, raise median_tolerance."
        )
        yield Notice("steep_crossings_trimmed", message, "grave")
