"""Where ICESat-2's beams cross a reach: each crossing's height, and the slope along its beam.

A *segment* is one height of the water, from ATL13. A *crossing* is the run of segments that one beam leaves as it
passes over the river once. Its segments go through four screens: their flags, a median, the largest cluster, and a
robust line. Those that are left give its height, and its *along-track* slope.

Equation numbers are those of Scherer et al. (2022). Distances, heights and residuals are in metres.
"""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.optimize import linprog, minimize_scalar
from scipy.special import stdtrit

from swot_pipeline.icesat2.reaches import Reach, distance_along, distance_between
from swot_pipeline.icesat2.settings import MM_PER_KM, SlopeSettings
from swot_pipeline.model.cloud import Box, wrap

_LOSSES = ("n_flagged", "n_off_median", "n_off_cluster", "n_off_line")
"""How many segments each screen removed, in the order of the screens."""
_MEASURES = ("lon", "lat", "chainage", "wse", "wse_std", "angle", "beam_slope", "interval", "interval_limit")
COLUMNS = ("reach_id", "time", "beam", *_MEASURES, "along_slope", "n_segments", *_LOSSES, "n_kept", "along_reason")
_OVERPASS_GAP = pd.Timedelta(minutes=10)
"""Segments farther apart in time than this are of different overpasses."""
_LEAST_DISTANCE = 1.0
"""Metres. Keeps a segment's weight finite."""
_METRES_PER_DEGREE = 110_000
"""Rounded down, so that a search box errs on the large side."""


def find_crossings(points: pd.DataFrame, reach: Reach, settings: SlopeSettings) -> pd.DataFrame:
    """A row for each time that a beam met the reach, rejected or not."""
    near = _segments_near(points, reach, settings)
    rows = [_measure(segments, reach, settings) for segments in _split_into_crossings(near, reach)]
    table = pd.DataFrame(rows, columns=list(COLUMNS))
    # A column that no crossing filled would otherwise have no type.
    table = table.astype(dict.fromkeys((*_MEASURES, "along_slope"), float))
    table = table.astype({"time": "datetime64[ns]"})
    return table.sort_values(["time", "beam"], ignore_index=True)


def _segments_near(points: pd.DataFrame, reach: Reach, settings: SlopeSettings) -> pd.DataFrame:
    """The segments beside the reach, with their `x` and `y` in its plane."""
    limit = reach.width + settings.width_deviations * reach.width_std

    # A box in degrees first, so that only nearby segments are projected.
    line_longitude, line_latitude = shapely.get_coordinates(reach.course).T
    box = Box.around(line_longitude, line_latitude)
    highest_latitude = max(abs(box.south), abs(box.north))
    margin = limit / _METRES_PER_DEGREE / np.cos(np.radians(highest_latitude))
    longitude = points["longitude"].to_numpy()
    latitude = points["latitude"].to_numpy()
    points = points[box.widened(margin).meets(longitude, latitude, longitude, latitude)]

    position = reach.to_plane(points["longitude"], points["latitude"])
    places = shapely.points(position)
    close = shapely.dwithin(reach.line, places, limit)
    # Segments beyond the reach's ends have no chainage on it, and belong to its neighbours.
    chainage = shapely.line_locate_point(reach.line, places)
    between_ends = (chainage > 0) & (chainage < reach.line.length - 1e-6)
    points = points.assign(x=position[:, 0], y=position[:, 1])
    return points[close & between_ends]


def _split_into_crossings(points: pd.DataFrame, reach: Reach) -> Iterator[pd.DataFrame]:
    """The segments of each crossing, in order along their beam."""
    points = points.sort_values("time")
    starts_overpass = points["time"].diff() > _OVERPASS_GAP
    overpass = starts_overpass.cumsum().where(points["time"].notna(), -1)
    for _, beam in points.groupby([overpass, "track", "beam"], dropna=False):
        # Tables often round the time. Latitude orders a near-polar track as well, and no result depends on its sense.
        beam = beam.sort_values("latitude")
        position = beam[["x", "y"]].to_numpy()
        # One beam may cross a meander several times. Each segment goes to the nearest of those places.
        intersections = _intersections(position, reach)
        distances = np.linalg.norm(position[:, None] - intersections, axis=2)
        for _, segments in beam.groupby(distances.argmin(axis=1)):
            yield segments


def _intersections(position: np.ndarray, reach: Reach) -> np.ndarray:
    """Where a beam's track crosses the centreline, or else the centreline's nearest point."""
    has_length = np.ptp(position, axis=0).any()
    track = shapely.LineString(position) if has_length else shapely.Point(position[0])
    crossed = shapely.get_coordinates(reach.line.intersection(track))
    if len(crossed):
        return crossed
    gap = shapely.shortest_line(reach.line, track)
    return shapely.get_coordinates(gap)[:1]


def _reference_point(position: np.ndarray, reach: Reach) -> np.ndarray:
    """The place on the centreline that a crossing stands for: the intersection nearest to its segments' middle."""
    intersections = _intersections(position, reach)
    distances = distance_between(intersections, position.mean(axis=0))
    return intersections[distances.argmin()]


def _measure(segments: pd.DataFrame, reach: Reach, settings: SlopeSettings) -> dict[str, Any]:
    """One crossing's row of the table. It is filled as far as the segments that pass the screens allow."""
    position = segments[["x", "y"]].to_numpy()
    wse = segments["wse"].to_numpy()
    distance = distance_along(position)
    screened = _screen(segments, distance, reach, settings)
    kept = screened.kept
    reference = screened.reference

    longitude, latitude = reach.plane(reference[0], reference[1], inverse=True)
    row = {
        "reach_id": reach.reach_id,
        "time": segments["time"].min(),
        "beam": segments["beam"].iloc[0],
        "lon": float(wrap(longitude)),
        "lat": latitude,
        "chainage": reach.line.project(shapely.Point(reference)),
        "n_segments": len(wse),
        "n_kept": len(kept),
    }
    row.update(screened.losses)

    # A height needs two segments, for its deviation.
    if len(kept) < 2:
        unflagged = len(wse) - screened.losses["n_flagged"]
        flags_to_blame = unflagged < min(2, len(wse))
        row["along_reason"] = "flagged" if flags_to_blame else "too few segments"
        return row
    row["wse"] = np.average(wse[kept], weights=screened.weight[kept])
    row["wse_std"] = wse[kept].std(ddof=1)

    # A slope needs three, for its confidence interval.
    if len(kept) < 3 or not np.ptp(distance[kept]):
        row["along_reason"] = "too few segments"
        return row
    beam = position[kept[-1]] - position[kept[0]]
    angle = _angle_between(beam, reach.flow_at(reference))
    fit = along_track(distance[kept], wse[kept], angle, settings)
    row.update(asdict(fit))
    row["along_reason"] = fit.reason
    return row


def _angle_between(first: np.ndarray, second: np.ndarray) -> float:
    """Degrees between two vectors in the plane, from 0 to 180."""
    cross_product = first[0] * second[1] - first[1] * second[0]
    return np.degrees(np.arctan2(abs(cross_product), first @ second))


@dataclass(frozen=True, eq=False)
class _Screened:
    """What the screens leave of a crossing."""

    kept: np.ndarray
    """The row numbers of the segments that passed."""
    reference: np.ndarray
    weight: np.ndarray
    """For every segment, one over its distance from the reference point: mid-channel counts most."""
    losses: dict[str, int]


def _screen(segments: pd.DataFrame, distance: np.ndarray, reach: Reach, settings: SlopeSettings) -> _Screened:
    """Apply the four screens in turn. `distance` is each segment's along the beam."""
    position = segments[["x", "y"]].to_numpy()
    wse = segments["wse"].to_numpy()
    reference = _reference_point(position, reach)

    allowed = _flags_allow(segments, settings)
    after_flags = int(allowed.sum())
    kept = np.flatnonzero(allowed & _near_median(wse, settings))
    after_median = len(kept)

    if len(kept):
        from_reference = distance_between(position[kept], reference)
        kept = kept[_main_cluster(distance[kept], from_reference, settings)]
        # The cluster that is left may lie at another intersection.
        reference = _reference_point(position[kept], reach)
    after_cluster = len(kept)

    weight = 1 / np.maximum(distance_between(position, reference), _LEAST_DISTANCE)
    if len(kept) > 2:
        residuals = RESIDUALS[settings.line_fit](distance[kept], wse[kept], weight[kept])
        kept = kept[np.abs(residuals) <= settings.line_tolerance]

    losses = {
        "n_flagged": len(wse) - after_flags,
        "n_off_median": after_flags - after_median,
        "n_off_cluster": after_median - after_cluster,
        "n_off_line": after_cluster - len(kept),
    }
    return _Screened(kept=kept, reference=reference, weight=weight, losses=losses)


def _flags_allow(segments: pd.DataFrame, settings: SlopeSettings) -> np.ndarray:
    """Which segments pass ATL13's flags. A flag that is missing rejects nothing."""
    water_type = segments["water_type"].to_numpy()
    cloud = segments["cloud"].to_numpy()
    ice = segments["ice"].to_numpy()
    right_type = np.isnan(water_type) | np.isin(water_type, settings.water_types)
    cloudy = cloud > settings.highest_cloud
    ice_free = np.isnan(ice) | np.isin(ice, settings.ice_flags)
    return right_type & ~cloudy & ice_free


def _near_median(wse: np.ndarray, settings: SlopeSettings) -> np.ndarray:
    """Which segments are near the median: a running one, if the crossing is long."""
    median = np.median(wse)
    if len(wse) > settings.window_above:
        windows = pd.Series(wse).rolling(settings.median_window, center=True, min_periods=1)
        median = windows.median().to_numpy()
    return np.abs(wse - median) <= settings.median_tolerance


def _main_cluster(distance: np.ndarray, from_reference: np.ndarray, settings: SlopeSettings) -> np.ndarray:
    """The row numbers of the largest run of segments with no gap. Of equals, the nearest to the reference point."""
    after_gap = np.flatnonzero(np.diff(distance) > settings.cluster_gap) + 1
    clusters = np.split(np.arange(len(distance)), after_gap)
    return max(clusters, key=lambda cluster: (len(cluster), -from_reference[cluster].min()))


def lad_residuals(distance: np.ndarray, wse: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Residuals from the line of least weighted absolute deviation, which a few outliers cannot pull."""
    # Centred, and in km, so that the solver's numbers are near 1.
    kilometres = (distance - distance.mean()) / 1000
    wse = wse - np.median(wse)
    design = np.vstack([np.ones(len(wse)), kilometres])
    # The dual problem has two constraints, however many segments there are; their multipliers are the line.
    bounds = np.column_stack([-weight, weight]) / weight.max()
    dual = linprog(-wse, A_eq=design, b_eq=[0, 0], bounds=bounds)
    return wse + dual.eqlin.marginals @ design


def svr_residuals(distance: np.ndarray, wse: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Residuals from the paper's linear support vector regression, with the settings of the authors' IRIS.

    Both axes are standardised, the penalty is 1 and no error is free, so it minimises slope² / 2 + Σ weight |residual|.
    The first term holds the line towards level where the weights, in 1/m, are small, so it trims the ends of a
    steep crossing.
    """
    if not (np.ptp(distance) and np.ptp(wse)):
        return wse - np.median(wse)
    x = (distance - distance.mean()) / distance.std()
    y = (wse - wse.mean()) / wse.std()

    def residuals(slope: float) -> np.ndarray:
        # For any slope, the best intercept is the weighted median.
        detrended = y - slope * x
        order = np.argsort(detrended)
        middle = np.searchsorted(np.cumsum(weight[order]), weight.sum() / 2)
        return detrended - detrended[order[middle]]

    def cost(slope: float) -> float:
        return slope**2 / 2 + weight @ np.abs(residuals(slope))

    # Beyond this slope, the first term grows faster than the second can fall.
    steepest = weight @ np.abs(x)
    best = minimize_scalar(cost, bounds=(-steepest, steepest), options={"xatol": 1e-9})
    return residuals(best.x) * wse.std()


RESIDUALS = {"lad": lad_residuals, "svr": svr_residuals}
"""By the setting `line_fit`."""


@dataclass(frozen=True)
class AlongTrack:
    """The slope of one crossing. Slopes and intervals are in mm/km."""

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
    """Fit a slope along the beam, project it onto the river, and judge it. It needs three segments.

    `angle`, from 0 to 180°, is between growing `distance` and the flow (5).
    """
    # Ordinary least squares, with Student's confidence interval for the slope.
    distance = distance - distance.mean()
    wse = wse - wse.mean()
    spread = distance @ distance
    rise = distance @ wse / spread
    residuals = wse - rise * distance
    freedom = len(wse) - 2
    standard_error = np.sqrt(np.sum(residuals**2) / (freedom * spread))
    student_t = stdtrit(freedom, (1 + settings.confidence) / 2)
    interval = student_t * standard_error * MM_PER_KM
    fall = -rise * MM_PER_KM

    # A beam that is nearly square to the river sees almost none of its slope, and projecting would magnify the noise.
    folded = min(angle, 180 - angle)  # (4)
    limit = 0.0
    slope = np.nan
    reason = "angle too wide"
    if folded < settings.widest_angle:
        limit = interval_limit(folded, settings)
        slope = fall / np.cos(np.radians(angle))  # (2)
        if interval >= limit:
            reason = "interval too wide"
        elif settings.reject_negative and slope < 0:
            reason = "negative slope"
        else:
            reason = ""
    return AlongTrack(
        angle=folded,
        beam_slope=fall,
        interval=interval,
        interval_limit=limit,
        along_slope=slope,
        reason=reason,
    )


def interval_limit(folded_angle: float, settings: SlopeSettings) -> float:
    """The widest half-interval that is accepted, in mm/km. It falls to 0 at the widest angle (3)."""
    return settings.widest_interval * max(1 - folded_angle / settings.widest_angle, 0)
