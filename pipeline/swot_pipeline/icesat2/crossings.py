"""Where beams cross a reach: each crossing's screened segments, height and along-track slope.

The robust lines that screen a crossing's segments. Distances, heights and residuals are in metres.

The slope along one beam, and the slope between beams. Equation numbers are those of Scherer et al. (2022).
"""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.optimize import linprog, minimize_scalar
from scipy.special import stdtrit

from swot_pipeline.icesat2.reaches import Reach
from swot_pipeline.icesat2.settings import MM_PER_KM, SlopeSettings
from swot_pipeline.model.cloud import Box, wrap

_LEAST_DEVIATION = 0.001
"""Metres. Keeps a pair's weight finite."""
_LOSSES = ("n_flagged", "n_off_median", "n_off_cluster", "n_off_line")
_MEASURES = ("lon", "lat", "chainage", "wse", "wse_std", "angle", "beam_slope", "interval", "interval_limit")
COLUMNS = ("reach_id", "time", "beam", *_MEASURES, "along_slope", "n_segments", *_LOSSES, "n_kept", "along_reason")
_OVERPASS_GAP = pd.Timedelta(minutes=10)
_LEAST_DISTANCE = 1.0
"""Metres. Keeps a segment's weight finite."""
_METRES_PER_DEGREE = 110_000


def lad_residuals(distance: np.ndarray, wse: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """From the line of least weighted absolute deviation."""
    design, wse = np.vstack([np.ones(len(wse)), (distance - distance.mean()) / 1000]), wse - np.median(wse)
    # The dual problem has two constraints, however many segments there are; their multipliers are the line.
    dual = linprog(-wse, A_eq=design, b_eq=[0, 0], bounds=np.column_stack([-weight, weight]) / weight.max())
    return wse + dual.eqlin.marginals @ design


def svr_residuals(distance: np.ndarray, wse: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """From the paper's linear support vector regression, with the settings of the authors' IRIS.

    Both axes are standardised, the penalty is 1 and no error is free, so it minimises slope² / 2 + Σ weight |residual|.
    The first term holds the line towards level where the weights, in 1/m, are small, so it trims the ends of a
    steep crossing.
    """
    if not (np.ptp(distance) and np.ptp(wse)):
        return wse - np.median(wse)
    x, y = ((values - values.mean()) / values.std() for values in (distance, wse))

    def residuals(slope: float) -> np.ndarray:
        # For any slope, the best intercept is the weighted median.
        left = y - slope * x
        order = np.argsort(left)
        return left - left[order[np.searchsorted(np.cumsum(weight[order]), weight.sum() / 2)]]

    steepest = weight @ np.abs(x)
    best = minimize_scalar(
        lambda slope: slope**2 / 2 + weight @ np.abs(residuals(slope)),
        bounds=(-steepest, steepest),
        options={"xatol": 1e-9},
    )
    return residuals(best.x) * wse.std()


RESIDUALS = {"lad": lad_residuals, "svr": svr_residuals}


@dataclass(frozen=True)
class AlongTrack:
    """Slopes and intervals are in mm/km."""

    angle: float
    """Between beam and river, folded to 0–90° (4)."""
    beam_slope: float
    interval: float
    """Half the confidence interval of `beam_slope`."""
    interval_limit: float
    along_slope: float
    """`beam_slope` projected onto the river (2)."""
    reason: str
    """Why it is rejected; empty if it is not."""


def along_track(distance: np.ndarray, wse: np.ndarray, angle: float, settings: SlopeSettings) -> AlongTrack:
    """`angle`, from 0 to 180°, is between growing `distance` and the flow (5). Needs three segments."""
    distance, wse = distance - distance.mean(), wse - wse.mean()
    rise, freedom = distance @ wse / (distance @ distance), len(wse) - 2
    error = np.sqrt(np.sum((wse - rise * distance) ** 2) / (freedom * (distance @ distance)))
    interval = stdtrit(freedom, (1 + settings.confidence) / 2) * error * MM_PER_KM
    folded, fall = min(angle, 180 - angle), -rise * MM_PER_KM
    if not folded < settings.widest_angle:
        return AlongTrack(folded, fall, interval, 0.0, np.nan, "angle too wide")
    limit = interval_limit(folded, settings)
    slope = fall / np.cos(np.radians(angle))
    negative = settings.reject_negative and slope < 0
    reason = "interval too wide" if interval >= limit else "negative slope" if negative else ""
    return AlongTrack(folded, fall, interval, limit, slope, reason)


def interval_limit(folded_angle: float, settings: SlopeSettings) -> float:
    """Equation 3."""
    return settings.widest_interval * max(1 - folded_angle / settings.widest_angle, 0)


@dataclass(frozen=True, eq=False)
class Pairs:
    """Of one day's crossings, those far enough apart."""

    first: np.ndarray
    second: np.ndarray
    slope: np.ndarray
    weight: np.ndarray


def across_track(chainage: np.ndarray, wse: np.ndarray, deviation: np.ndarray, settings: SlopeSettings) -> Pairs:
    first, second = np.triu_indices(len(wse), 1)
    apart = np.abs(chainage[first] - chainage[second]) >= settings.least_separation
    first, second = first[apart], second[apart]
    slope = (wse[first] - wse[second]) / (chainage[first] - chainage[second]) * MM_PER_KM
    deviation = np.maximum(deviation, _LEAST_DEVIATION)
    return Pairs(first, second, slope, 1 / (deviation[first] + deviation[second]))


def find_crossings(points: pd.DataFrame, reach: Reach, settings: SlopeSettings) -> pd.DataFrame:
    """A row for each time that a beam met the reach, rejected or not."""
    rows = [_measure(segments, reach, settings) for segments in _features(_near(points, reach, settings), reach)]
    table = pd.DataFrame(rows, columns=list(COLUMNS)).astype(dict.fromkeys((*_MEASURES, "along_slope"), float))
    return table.astype({"time": "datetime64[ns]"}).sort_values(["time", "beam"], ignore_index=True)


def _near(points: pd.DataFrame, reach: Reach, settings: SlopeSettings) -> pd.DataFrame:
    """The segments beside the reach. Those beyond its ends have no chainage on it, and are its neighbours'."""
    limit = reach.width + settings.width_deviations * reach.width_std
    box = Box.around(*shapely.get_coordinates(reach.course).T)
    box = box.widened(limit / _METRES_PER_DEGREE / np.cos(np.radians(max(abs(box.south), abs(box.north)))))
    longitude, latitude = points["longitude"].to_numpy(), points["latitude"].to_numpy()
    points = points[box.meets(longitude, latitude, longitude, latitude)]
    position = reach.to_plane(points["longitude"], points["latitude"])
    places = shapely.points(position)
    chainage = shapely.line_locate_point(reach.line, places)
    beside = shapely.dwithin(reach.line, places, limit) & (chainage > 0) & (chainage < reach.line.length - 1e-6)
    return points.assign(x=position[:, 0], y=position[:, 1])[beside]


def _features(points: pd.DataFrame, reach: Reach) -> Iterator[pd.DataFrame]:
    """One beam's segments on one overpass, each given to the nearest place where the beam meets the centreline."""
    points = points.sort_values("time")
    overpass = (points["time"].diff() > _OVERPASS_GAP).cumsum().where(points["time"].notna(), -1)
    for _, beam in points.groupby([overpass, "track", "beam"], dropna=False):
        # Tables often round the time. Latitude orders a near-polar track as well, and no result depends on its sense.
        beam = beam.sort_values("latitude")
        position = beam[["x", "y"]].to_numpy()
        meetings = _meetings(position, reach)
        nearest = np.linalg.norm(position[:, None] - meetings, axis=2).argmin(axis=1)
        yield from (segments for _, segments in beam.groupby(nearest))


def _meetings(position: np.ndarray, reach: Reach) -> np.ndarray:
    """Where a track crosses the centreline, or else the centreline's nearest point."""
    track = shapely.LineString(position) if np.ptp(position, axis=0).any() else shapely.Point(position[0])
    crossed = shapely.get_coordinates(reach.line.intersection(track))
    return crossed if len(crossed) else shapely.get_coordinates(shapely.shortest_line(reach.line, track))[:1]


def _reference_point(position: np.ndarray, reach: Reach) -> np.ndarray:
    meetings = _meetings(position, reach)
    return meetings[np.hypot(*(meetings - position.mean(axis=0)).T).argmin()]


def _measure(segments: pd.DataFrame, reach: Reach, settings: SlopeSettings) -> dict[str, Any]:
    position, wse = segments[["x", "y"]].to_numpy(), segments["wse"].to_numpy()
    distance = np.cumsum([0, *np.hypot(*np.diff(position, axis=0).T)])
    reference = _reference_point(position, reach)
    allowed = _allowed(segments, settings)
    kept = np.flatnonzero(allowed & _near_median(wse, settings))
    counts = [len(wse), int(allowed.sum()), len(kept)]
    if len(kept):
        kept = kept[_main_cluster(distance[kept], np.hypot(*(position[kept] - reference).T), settings)]
        reference = _reference_point(position[kept], reach)
    counts.append(len(kept))
    weight = 1 / np.maximum(np.hypot(*(position - reference).T), _LEAST_DISTANCE)
    if len(kept) > 2:
        residuals = RESIDUALS[settings.line_fit](distance[kept], wse[kept], weight[kept])
        kept = kept[np.abs(residuals) <= settings.line_tolerance]
    counts.append(len(kept))

    longitude, latitude = reach.plane(reference[0], reference[1], inverse=True)
    row = {"reach_id": reach.reach_id, "time": segments["time"].min(), "beam": segments["beam"].iloc[0]}
    row |= {"lon": float(wrap(longitude)), "lat": latitude, "chainage": reach.line.project(shapely.Point(reference))}
    row |= {"n_segments": len(wse), "n_kept": len(kept), **dict(zip(_LOSSES, -np.diff(counts), strict=True))}
    if len(kept) < 2:
        return row | {"along_reason": "flagged" if counts[1] < min(2, counts[0]) else "too few segments"}
    row |= {"wse": np.average(wse[kept], weights=weight[kept]), "wse_std": wse[kept].std(ddof=1)}
    if len(kept) < 3 or not np.ptp(distance[kept]):
        return row | {"along_reason": "too few segments"}
    beam, flow = position[kept[-1]] - position[kept[0]], reach.flow_at(reference)
    angle = np.degrees(np.arctan2(abs(beam[0] * flow[1] - beam[1] * flow[0]), beam @ flow))
    fit = along_track(distance[kept], wse[kept], angle, settings)
    return row | asdict(fit) | {"along_reason": fit.reason}


def _allowed(segments: pd.DataFrame, settings: SlopeSettings) -> np.ndarray:
    """A flag that is missing rejects nothing."""
    kind, cloud, ice = (segments[flag].to_numpy() for flag in ("water_type", "cloud", "ice"))
    water = np.isnan(kind) | np.isin(kind, settings.water_types)
    return water & ~(cloud > settings.highest_cloud) & (np.isnan(ice) | np.isin(ice, settings.ice_flags))


def _near_median(wse: np.ndarray, settings: SlopeSettings) -> np.ndarray:
    median = np.median(wse)
    if len(wse) > settings.window_above:
        median = pd.Series(wse).rolling(settings.median_window, center=True, min_periods=1).median().to_numpy()
    return np.abs(wse - median) <= settings.median_tolerance


def _main_cluster(distance: np.ndarray, from_reference: np.ndarray, settings: SlopeSettings) -> np.ndarray:
    clusters = np.split(np.arange(len(distance)), np.flatnonzero(np.diff(distance) > settings.cluster_gap) + 1)
    return max(clusters, key=lambda cluster: (len(cluster), -from_reference[cluster].min()))
