"""Moving a radar altimeter's heights along the river, from where each pass crossed it to its virtual station."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from swot_pipeline.errors import Notice, SwotError
from swot_pipeline.icesat2.settings import MM_PER_KM
from swot_pipeline.icesat2.slopes import Slopes
from swot_pipeline.icesat2.user_tables import STATION_COLUMNS, measures_in, require_columns

_SOURCE = "The station table"
_FARTHEST = 2000.0
"""Metres from the centreline, beyond which a place is not on the reach."""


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
    require_columns(_SOURCE, list(records), STATION_COLUMNS)
    numbers = measures_in(_SOURCE, records, STATION_COLUMNS)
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
        gauge = measures_in(_SOURCE, records, ("gauge",))["gauge"]
        errors = pd.DataFrame({"before": numbers["wse"] - gauge, "after": corrected - gauge}).dropna()
        errors -= errors.median()
        # The same records are scored both times.
        before, after = np.sqrt((errors[errors["before"].abs() <= slopes.settings.station_outlier] ** 2).mean())
    table = records.assign(offset=offset, wse_corrected=corrected)
    return Station(reach.reach_id, slope, table, before, after, tuple(notices))
