"""Which true features the ATBDs score (RiverSP Table 9; LakeSP §4). No filter looks at what a run measured."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from swot_pipeline.cloud import PixelCloud
from swot_pipeline.errors import Notice
from swot_pipeline.evaluate.truth import Truth
from swot_pipeline.lakes.absence import distance_from_track
from swot_pipeline.priors import CONNECTED_LAKE, DAM, GHOST
from swot_pipeline.radar.earth import to_cartesian

SWATH = (10_000, 60_000)
LEAST_LAKE_AREA = 62_500
LEAST = {
    "node": {"width": 100},
    "reach": {"area_m2": 800_000, "length": 8000, "width": 100, "slope": 0},
    "lake": {"area_m2": np.nextafter(LEAST_LAKE_AREA, np.inf)},
}
"""The ATBD scores no nodes: they take those filters of a reach that apply to them."""

_NOT_RIVERS = tuple(map(str, (CONNECTED_LAKE, DAM, GHOST)))
"""With a slope that does not run uphill, this is our reading of the ATBD's physically sound profile."""
_MOST_PIXELS = 200_000


def passes_filters(truth: Truth, kind: str) -> np.ndarray:
    """Row for row with the truth's table. A value that the truth lacks excludes nothing."""
    table = truth.tables[kind]
    fails = np.any([table[name] < least for name, least in LEAST[kind].items()], axis=0)
    if kind != "lake":
        fails |= table.index.astype(str).str.endswith(_NOT_RIVERS)
    span = _span(truth, kind)
    return ~(fails | (span["nearest"] < SWATH[0]) | (span["farthest"] > SWATH[1])).to_numpy()


def filter_notices(truth: Truth) -> tuple[Notice, ...]:
    """The truth's own notices, and one for each table that lacks what a filter needs."""
    notices = list(truth.notices)
    for kind, table in truth.tables.items():
        unknown = {name: table[name].isna() for name in LEAST[kind]}
        unknown["distance from nadir"] = _span(truth, kind)["nearest"].isna()
        if lacking := [name for name, missing in unknown.items() if len(table) and missing.all()]:
            message = f"{truth.paths[kind]} gives no {' or '.join(lacking)}, so no {kind} is filtered by that."
            notices.append(Notice("filter_not_applied", message))
    return tuple(notices)


def _span(truth: Truth, kind: str) -> pd.DataFrame:
    stated = truth.tables[kind]["xtrk_dist"].abs()
    span = pd.DataFrame({"nearest": stated, "farthest": stated})
    return span if truth.from_nadir is None else span.fillna(truth.from_nadir[kind])


def placed_under(truth: Truth, cloud: PixelCloud) -> Truth:
    """The truth with each feature's distance from this pass's ground track, whether or not any run finds it."""
    if cloud.trajectory is None:
        pixels = {name: cloud[name] for name in ("longitude", "latitude", "cross_track") if cloud.has(name)}
        known = pd.DataFrame(pixels).set_axis(["lon", "lat", "xtrk_dist"][: len(pixels)], axis=1)
        return placed_among(truth, known[:: 1 + len(known) // _MOST_PIXELS], "pixel")
    spans = {}
    for kind, points in truth.points.items():
        lon, lat = points["lon"].to_numpy(), points["lat"].to_numpy()
        distance = distance_from_track(cloud.trajectory, to_cartesian(lon, lat))
        if cloud.box is not None:
            # The track runs on beyond the tiles, where nothing could have been found.
            distance[~cloud.box.widened(0.01).meets(lon, lat, lon, lat)] = np.inf
        spans[kind] = _spans(truth, kind, distance)
    return replace(truth, from_nadir=spans)


def placed_among(truth: Truth, known: pd.DataFrame, noun: str) -> Truth:
    """Without a ground track: each true point takes the `xtrk_dist` of the nearest `lon` and `lat` that has one."""
    known = known.reindex(columns=["lon", "lat", "xtrk_dist"]).astype(float).dropna()
    if known.empty or all(points.empty for points in truth.points.values()):
        return truth
    tree, distances = KDTree(cartesian(known)), known["xtrk_dist"].to_numpy()
    spans = {kind: _spans(truth, kind, distances[tree.query(cartesian(at))[1]]) for kind, at in truth.points.items()}
    message = f"With no ground track, a true feature takes its distance from nadir from the nearest {noun}."
    return replace(truth, from_nadir=spans, notices=(*truth.notices, Notice("no_ground_track", message, "note")))


def cartesian(points: pd.DataFrame) -> np.ndarray:
    return to_cartesian(points["lon"].to_numpy(float), points["lat"].to_numpy(float))


def _spans(truth: Truth, kind: str, cross_track: np.ndarray) -> pd.DataFrame:
    distances = pd.Series(np.abs(cross_track)).groupby(truth.points[kind]["id"].to_numpy())
    return distances.agg(nearest="min", farthest="max").reindex(truth.tables[kind].index)
