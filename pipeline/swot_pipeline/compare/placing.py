"""Find the node, reach or lake that a gauge stands on, where its file gives only a position.

A point is on the nearest feature if it is within `NODE_RADIUS` of it. Where a product gives only a feature's centre,
and no line or outline, the feature's size is allowed too.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from swot_pipeline.compare.products import rows_of
from swot_pipeline.errors import FileError, Notice
from swot_pipeline.io.insitu.gauges import BY_POSITION, UNPLACED, Gauges
from swot_pipeline.model.products import Product
from swot_pipeline.numerics.ellipsoid import to_cartesian

NODE_RADIUS = 200.0
"""Metres: one node's length. A point farther than this from every node, bank and shore is on none."""

_USUAL_REACH_LENGTH = 10_000.0
"""Metres, for a table that gives none."""
_VERTEX_SPACING = 0.0005
"""Degrees, or about 50 m. Distances to a line or a shore are taken to points this far apart along it."""
_MOST_NAMED = 3
"""How many features a notice lists."""
_NOUNS = {"nodes": "node", "reaches": "reach", "lakes_prior": "lake"}
_PLACE_FIELDS = ["id", "shape", "rough_lon", "rough_lat", "p_width", "p_length", "p_ref_area", "area_total"]
_GIVE_AN_ID = "Give its id with --reach, --node or --lake, or in a column"


def placed_gauges(gauges: Gauges, products: Sequence[Product]) -> Gauges:
    """The gauges with an `id` in each row, and the `name` of one of these products' tables."""
    table_names = {product.name for product in products}
    if gauges.name == UNPLACED:
        raise FileError(gauges.path, "it has no node_id, reach_id, lake_id, or lon and lat", _GIVE_AN_ID)
    if gauges.name != BY_POSITION:
        # The gauges have ids already.
        if gauges.name not in table_names:
            cause = f"its levels are of {gauges.name}, and SWOT's side has none"
            raise FileError(gauges.path, cause, "Give such a product")
        return gauges

    points = gauges.table[["lon", "lat"]].drop_duplicates(ignore_index=True)
    placings = {}
    for name in _NOUNS:
        if name in table_names:
            placed = _on_features(points, rows_of(products, name), name)
            if len(placed):
                placings[name] = placed
    if not placings:
        cause = f"none of its points is within {NODE_RADIUS:g} m of a node, reach or lake with a position"
        raise FileError(gauges.path, cause, f"Check lon and lat. {_GIVE_AN_ID}")
    name = _best_table(placings)
    placed = placings[name]

    # Of a survey's many points on one feature, the nearest to its centre stands for it.
    readings = gauges.table.merge(placed, on=["lon", "lat"])
    least_distance = readings.groupby(["id", "site"])["from_centre"].transform("min")
    is_nearest = readings["from_centre"] == least_distance
    readings = readings.loc[is_nearest, [*gauges.table.columns, "id"]]
    notices = _notices(placed, name, unplaced=len(points) - len(placed))
    return replace(gauges, name=name, table=readings, notices=(*gauges.notices, *notices))


def _best_table(placings: dict[str, pd.DataFrame]) -> str:
    """Nodes if any point is on one, since a node's height is the most local.

    Otherwise lakes or reaches: whichever places more points or, in a tie, places them nearer.
    """
    if "nodes" in placings:
        return "nodes"

    def merit(name: str) -> tuple[int, float]:
        placed = placings[name]
        return len(placed), -placed["distance"].median()

    return max(placings, key=merit)


def _on_features(points: pd.DataFrame, rows: pd.DataFrame, name: str) -> pd.DataFrame:
    """The points that are on a feature, with its `id`, and their `distance` from it and `from_centre` in metres."""
    features = _with_shapes(rows, name)
    if features.empty:
        return points.iloc[:0]
    shapes = features["shape"].to_numpy()
    longitude = points["lon"].to_numpy()
    latitude = points["lat"].to_numpy()

    # Earth-centred coordinates give distances in metres at any latitude.
    places = to_cartesian(longitude, latitude)
    vertices, feature_of_vertex = shapely.get_coordinates(shapes, return_index=True)
    vertex_tree = KDTree(to_cartesian(vertices[:, 0], vertices[:, 1]))
    distance, nearest_vertex = vertex_tree.query(places)
    nearest_feature = feature_of_vertex[nearest_vertex]

    # A gauge in the middle of a lake is far from its shore, but is on the lake all the same.
    signed_longitude = (longitude + 180) % 360 - 180
    gauge_points = shapely.points(signed_longitude, latitude)
    inside, lake = shapely.STRtree(shapes).query(gauge_points, predicate="within")
    is_trusted = ~_crosses_date_line(shapes[lake])
    inside = inside[is_trusted]
    nearest_feature[inside] = lake[is_trusted]
    distance[inside] = 0.0

    chosen = features.iloc[nearest_feature]
    centres = to_cartesian(
        chosen["rough_lon"].to_numpy(float),
        chosen["rough_lat"].to_numpy(float),
    )
    from_centre = np.linalg.norm(places - centres, axis=1)
    placed = points.assign(
        id=chosen["id"].to_numpy(),
        distance=distance,
        from_centre=np.where(np.isnan(from_centre), distance, from_centre),
        outlined=chosen["outlined"].to_numpy(),
    )
    return placed[distance <= _allowed_distance(chosen, name)]


def _with_shapes(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    """Each feature once. Its `shape` is its line or outline if it is `outlined`, and otherwise its centre."""
    shapes = rows["shape"].to_numpy()
    has_extent = (shapely.get_dimensions(shapes) > 0) & ~shapely.is_empty(shapes)
    outlined = has_extent & (name != "nodes")
    has_centre = rows["rough_lon"].notna() & rows["rough_lat"].notna()
    features = rows.reindex(columns=_PLACE_FIELDS)
    features = features.assign(outlined=outlined, extent=np.nan_to_num(shapely.area(shapes)))
    features = features[outlined | has_centre]

    # A lake has another outline in each pass. The largest is kept.
    largest_first = features.sort_values(["outlined", "extent"], ascending=False, kind="stable")
    features = largest_first.drop_duplicates("id")
    centres = shapely.points(features[["rough_lon", "rough_lat"]].to_numpy(float))
    shapes = np.where(features["outlined"], features["shape"], centres)

    # Distances are taken to vertices, so a long straight edge needs more of them.
    is_trusted = ~_crosses_date_line(shapes)
    shapes[is_trusted] = shapely.segmentize(shapes[is_trusted], _VERTEX_SPACING)
    return features.assign(shape=shapes)


def _crosses_date_line(shapes: np.ndarray) -> np.ndarray:
    """Such a shape seems to go the long way round the Earth, so only its own vertices can be trusted."""
    west, _, east, _ = shapely.bounds(shapes).T
    return east - west > 180


def _allowed_distance(features: pd.DataFrame, name: str) -> np.ndarray:
    """How far from each feature's shape a gauge may stand, in metres."""
    if name == "nodes":
        return np.full(len(features), NODE_RADIUS)
    if name == "reaches":
        # A gauge stands on the bank, half a width from the centreline.
        from_line = features["p_width"].fillna(0) / 2
        from_centre = features["p_length"].fillna(_USUAL_REACH_LENGTH) / 2
        return NODE_RADIUS + np.where(features["outlined"], from_line, from_centre)
    area_km2 = features["p_ref_area"].fillna(features["area_total"])
    area_m2 = area_km2.fillna(0).clip(lower=0) * 1e6
    # Few lakes are round, so twice the radius of a circle of the same area is allowed.
    from_centre = 2 * np.sqrt(area_m2 / np.pi)
    return NODE_RADIUS + np.where(features["outlined"], 0.0, from_centre)


def _notices(placed: pd.DataFrame, name: str, *, unplaced: int) -> list[Notice]:
    """Say which reaches or lakes were chosen, so that the user can check them."""
    noun = _NOUNS[name]
    notices = []
    if unplaced:
        message = f"Positions that are on no {noun}, left out: {unplaced}."
        notices.append(Notice("positions_unplaced", message))
    if name == "nodes":
        return notices

    farthest = placed.sort_values("from_centre", ascending=False).drop_duplicates("id")
    phrases = []
    for row in farthest.head(_MOST_NAMED).itertuples():
        phrases.append(f"{noun} {row.id}, {row.from_centre:,.0f} m from its centre")
    if len(farthest) > _MOST_NAMED:
        phrases.append("…")
    message = f"Placed by position on {'; '.join(phrases)}."
    if name == "reaches":
        message += " A reach's height is that of its centre, so the river's fall in between adds to the bias."

    is_guess = ~placed["outlined"] & (placed["distance"] > NODE_RADIUS)
    if is_guess.any():
        message += f" The product gives only centres, so this may be other water. Check it, or give --{noun}."
        notices.append(Notice("placed_by_centre", message, "grave"))
    else:
        notices.append(Notice("placed_by_position", message, "note"))
    return notices
