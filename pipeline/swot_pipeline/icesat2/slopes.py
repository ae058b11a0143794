"""Daily and average slopes of reaches, under the field names of IRIS."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from swot_pipeline.errors import Notice, SwotError, gravest_first
from swot_pipeline.icesat2.crossings import across_track, find_crossings
from swot_pipeline.icesat2.reaches import Reach, reaches_of, read_reaches
from swot_pipeline.icesat2.settings import SlopeSettings
from swot_pipeline.io.insitu.atl13 import Points, read_points
from swot_pipeline.model.cloud import Box, wrap
from swot_pipeline.model.priors import RiverPriors
from swot_pipeline.scene import AnyPath, Scene, start_run
from swot_pipeline.settings import Settings

METHODS = ("across", "along", "combined")
_DAILY = ("reach_id", "date", "across_slope", "along_slope", "combined_slope", "method")
_PAIRS = ("reach_id", "date", "first_beam", "second_beam", "across_slope", "weight", "kept")
_LEAST_ANGLE = 1.0
"""Degrees. Keeps a crossing's weight finite."""


@dataclass(frozen=True, eq=False)
class Slopes:
    """Slopes are in mm/km. Only reaches that a beam met are here."""

    reaches: pd.DataFrame
    daily: pd.DataFrame
    crossings: pd.DataFrame
    """`across_reason` and `along_reason` say why a crossing was rejected, and are empty where it was used."""
    pairs: pd.DataFrame
    settings: SlopeSettings
    notices: tuple[Notice, ...]
    _lines: tuple[Reach, ...] = field(repr=False)


def estimate_slopes(
    points: Points | AnyPath | Sequence[AnyPath],
    reaches: AnyPath | Scene,
    *,
    settings: SlopeSettings | None = None,
    width: float | None = None,
) -> Slopes:
    """Slopes in mm/km, on the reaches of SWORD, a line file or a scene. `width`, in metres, replaces their own.

    `points` are those of `read_points` or `simulate_points`, or files whose columns need no naming.
    """
    points = points if isinstance(points, Points) else read_points(points)
    settings = settings or SlopeSettings()
    if points.table.empty:
        raise SwotError("There is no ICESat-2 segment. Give files that hold some.")
    longitude, latitude = points.table["longitude"].to_numpy(), points.table["latitude"].to_numpy()
    # A granule may circle the globe, which `Box.around` does not allow for.
    box = Box(longitude.min(), latitude.min(), longitude.max(), latitude.max())
    if isinstance(reaches, Scene):
        found = reaches_of(start_run(reaches, Settings()).get(RiverPriors), width)
    else:
        found = read_reaches(Path(reaches), box, width)
    notices, lines, crossings, pairs = [*points.notices, *found.notices], [], [], []
    for reach, own, directions in _crossed(points.table, found.reaches, settings):
        own, paired = _pair_crossings(own, settings)
        lines.append(reach)
        crossings.append(own)
        pairs += paired
        notices += directions
    if not lines:
        raise SwotError(f"No ICESat-2 segment lies on a reach: the segments cover {box}. Give reaches of that area.")
    every, pair_table = pd.concat(crossings, ignore_index=True), pd.DataFrame(pairs, columns=list(_PAIRS))
    daily = daily_slopes(every, pair_table)
    averages = pd.DataFrame([_average(reach, daily[daily["reach_id"] == reach.reach_id]) for reach in lines])
    dates = [name for name in averages if "_date_" in name]
    averages = averages.astype(dict.fromkeys(dates, "Int64")).assign(
        heights=points.heights, sword_version=found.version
    )
    notices += _doubts(averages, every, settings)
    return Slopes(averages, daily, every, pair_table, settings, gravest_first(notices), tuple(lines))


def _doubts(averages: pd.DataFrame, crossings: pd.DataFrame, settings: SlopeSettings) -> Iterator[Notice]:
    if empty := int((averages["combined_flag"] == 0).sum()):
        yield Notice("no_slope", f"{empty} reaches were crossed but have no slope: the crossings say why.")
    used = crossings[crossings["along_reason"] == ""]
    # One median for a whole crossing cuts a segment or more from each end of a steep one.
    if trimmed := int(((used["n_segments"] <= settings.window_above) & (used["n_off_median"] > 1)).sum()):
        message = (
            f"{trimmed} of {len(used)} along-track slopes are of short crossings that the median test trimmed, and may "
            "read low. On a steep river, raise median_tolerance."
        )
        yield Notice("steep_crossings_trimmed", message, "grave")


def _crossed(
    points: pd.DataFrame, reaches: list[Reach], settings: SlopeSettings
) -> Iterator[tuple[Reach, pd.DataFrame, list[Notice]]]:
    """Each reach that a beam met, turned to run upstream, with its crossings and how its direction was found."""
    for reach in reaches:
        crossings, notices = find_crossings(points, reach, settings), []
        if crossings.empty:
            continue
        if not reach.directed:
            rises, notice = _direction(crossings, reach, settings)
            notices.append(notice)
            if not rises:
                reach = reach.reversed()
                crossings = find_crossings(points, reach, settings)
        yield reach, crossings, notices


def _direction(crossings: pd.DataFrame, reach: Reach, settings: SlopeSettings) -> tuple[bool, Notice]:
    """Whether the water rises along a line as drawn, judged before any slope is rejected for its sign."""
    across = [pair[_PAIRS.index("across_slope")] for pair in _pair_crossings(crossings, settings)[1]]
    along = crossings.loc[crossings["interval"] < crossings["interval_limit"], "along_slope"]
    rises = np.array(across or along, float)
    if not len(rises):
        message = f"Reach {reach.reach_id}: no height shows its flow, which is assumed to follow the line as drawn."
        return False, Notice("flow_direction_assumed", message, "grave")
    rising = bool(np.median(rises) > 0)
    way = "against the way it was drawn" if rising else "as it was drawn"
    agree = f"{((rises > 0) == rising).sum()} of {len(rises)} {'across' if across else 'along'}-track slopes agree"
    return rising, Notice(
        "flow_direction", f"By ICESat-2's heights, reach {reach.reach_id} flows {way} ({agree}).", "note"
    )


def _pair_crossings(crossings: pd.DataFrame, settings: SlopeSettings) -> tuple[pd.DataFrame, list[tuple]]:
    """One reach's crossings with their `across_reason`, and the pairs of each UTC day."""
    measured, undated = crossings["wse"].notna(), crossings["time"].isna()
    reason = crossings["along_reason"].mask(measured, "no partner")
    rows: list[tuple] = []
    for date, day in crossings[measured].groupby(crossings["time"].dt.floor("D")):
        pairs = across_track(day["chainage"].to_numpy(), day["wse"].to_numpy(), day["wse_std"].to_numpy(), settings)
        kept = (pairs.slope >= 0) | (not settings.reject_negative)
        reason[day.index[np.union1d(pairs.first, pairs.second)]] = "negative slope"
        reason[day.index[np.union1d(pairs.first[kept], pairs.second[kept])]] = ""
        beams = day["beam"].to_numpy()
        columns = (beams[pairs.first], beams[pairs.second], pairs.slope, pairs.weight, kept)
        rows += [(day["reach_id"].iloc[0], date, *pair) for pair in zip(*columns, strict=True)]
    along = crossings["along_reason"].mask(undated & (crossings["along_reason"] == ""), "no time")
    return crossings.assign(along_reason=along, across_reason=reason.mask(undated & measured, "no time")), rows


def daily_slopes(crossings: pd.DataFrame, pairs: pd.DataFrame) -> pd.DataFrame:
    """Each day's weighted means. The combined slope is the across-track one if there is one, never a blend."""
    along = crossings[crossings["along_reason"] == ""]
    along = along.assign(date=along["time"].dt.floor("D"), weight=1 / along["angle"].clip(lower=_LEAST_ANGLE))
    days: dict[Any, dict[str, float]] = {}
    for name, table in (("across_slope", pairs[pairs["kept"].astype(bool)]), ("along_slope", along)):
        for key, day in table.groupby(["reach_id", "date"], sort=False):
            days.setdefault(key, {})[name] = np.average(day[name], weights=day["weight"])
    rows = [{"reach_id": reach_id, "date": date, **slopes} for (reach_id, date), slopes in days.items()]
    daily = pd.DataFrame(rows, columns=list(_DAILY)).astype({"date": "datetime64[ns]"})
    daily = daily.astype({"across_slope": float, "along_slope": float})
    daily["combined_slope"] = daily["across_slope"].fillna(daily["along_slope"])
    daily["method"] = np.where(daily["across_slope"].notna(), "across", "along")
    return daily.sort_values(["reach_id", "date"], key=lambda column: column.astype(str), ignore_index=True)


def _average(reach: Reach, daily: pd.DataFrame) -> dict[str, Any]:
    middle = reach.course.interpolate(0.5, normalized=True)
    row = {"reach_id": reach.reach_id, "lon": float(wrap(middle.x)), "lat": middle.y}
    for method in METHODS:
        name = f"{method}_slope"
        slopes = daily[name].dropna()
        days = (daily.loc[slopes.index, "date"] - pd.Timestamp("2000-01-01")).dt.days
        row[f"{method}_flag"] = int(len(slopes) > 0)
        figures = {"avg": slopes.median(), "min": slopes.min(), "max": slopes.max(), "std": slopes.std()}
        figures |= {"n": len(slopes), "min_date": days.min(), "max_date": days.max()}
        row |= {f"{figure}_{name}": value for figure, value in figures.items()}
    return row
