"""Which node, reach or lake a gauge stands on, where its file gives only a position."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from swot_pipeline.compare.rows import rows_of
from swot_pipeline.errors import FileError, Notice
from swot_pipeline.io.gauges import BY_POSITION, UNPLACED, Gauges
from swot_pipeline.io.products import Product
from swot_pipeline.radar.earth import to_cartesian

NODE_RADIUS = 200.0
"""Metres: one node's length. A point farther than this from every node, bank and shore is on none."""
_USUAL_REACH_LENGTH = 10_000.0
"""Metres, for a table that gives none."""
_VERTEX_SPACING = 0.0005
"""Degrees, or about 50 m. Distances to a line or a shore are taken to points this far apart along it."""
_MOST_NAMED = 3
_NOUNS = {"nodes": "node", "reaches": "reach", "lakes_prior": "lake"}
_PLACE_FIELDS = ["id", "shape", "rough_lon", "rough_lat", "p_width", "p_length", "p_ref_area", "area_total"]
_GIVE_AN_ID = "Give its id with --reach, --node or --lake, or in a column"


def placed_gauges(gauges: Gauges, products: Sequence[Product]) -> Gauges:
    """The gauges with an `id` in each row, and the `name` of one of these products' tables.

    Points go to nodes if any is on one, since a node's height is the most local; else to lakes or to reaches.
    """
    held = {product.name for product in products}
    if gauges.name == UNPLACED:
        raise FileError(gauges.path, "it has no node_id, reach_id, lake_id, or lon and lat", _GIVE_AN_ID)
    if gauges.name != BY_POSITION:
        if gauges.name not in held:
            cause = f"its levels are of {gauges.name}, and SWOT's side has none"
            raise FileError(gauges.path, cause, "Give such a product")
        return gauges

    points = gauges.table[["lon", "lat"]].drop_duplicates(ignore_index=True)
    found = {name: _on_features(points, rows_of(products, name), name) for name in _NOUNS if name in held}
    found = {name: placed for name, placed in found.items() if len(placed)}
    if not found:
        cause = f"none of its points is within {NODE_RADIUS:g} m of a node, reach or lake with a position"
        raise FileError(gauges.path, cause, f"Check lon and lat. {_GIVE_AN_ID}")
    name = "nodes" if "nodes" in found else max(found, key=lambda each: _merit(found[each]))

    # Of a survey's many points on one feature, the nearest to its centre stands for it.
    readings = gauges.table.merge(found[name], on=["lon", "lat"])
    nearest = readings.groupby(["id", "site"])["from_centre"].transform("min")
    readings = readings.loc[readings["from_centre"] == nearest, [*gauges.table.columns, "id"]]
    notices = _notices(found[name], name, unplaced=len(points) - len(found[name]))
    return replace(gauges, name=name, table=readings, notices=(*gauges.notices, *notices))


def _merit(placed: pd.DataFrame) -> tuple[int, float]:
    """The more points are placed, and the nearer, the better."""
    return len(placed), -placed["distance"].median()


def _on_features(points: pd.DataFrame, rows: pd.DataFrame, name: str) -> pd.DataFrame:
    """The points that are on a feature, with its `id`, and their `distance` from it and `from_centre` in metres."""
    features = _with_shapes(rows, name)
    if features.empty:
        return points.iloc[:0]
    shapes = features["shape"].to_numpy()
    vertices, owner = shapely.get_coordinates(shapes, return_index=True)
    places = to_cartesian(points["lon"].to_numpy(), points["lat"].to_numpy())
    distance, vertex = KDTree(to_cartesian(vertices[:, 0], vertices[:, 1])).query(places)
    nearest = owner[vertex]

    # A gauge in the middle of a lake is far from its shore.
    longitude = (points["lon"].to_numpy() + 180) % 360 - 180
    inside, lake = shapely.STRtree(shapes).query(shapely.points(longitude, points["lat"]), predicate="within")
    unbroken = ~_crosses_date_line(shapes[lake])
    nearest[inside[unbroken]], distance[inside[unbroken]] = lake[unbroken], 0.0

    chosen = features.iloc[nearest]
    from_centre = np.linalg.norm(
        places - to_cartesian(chosen["rough_lon"].to_numpy(float), chosen["rough_lat"].to_numpy(float)), axis=1
    )
    placed = points.assign(
        id=chosen["id"].to_numpy(),
        distance=distance,
        from_centre=np.where(np.isnan(from_centre), distance, from_centre),
        outlined=chosen["outlined"].to_numpy(),
    )
    return placed[distance <= _radius(chosen, name)]


def _with_shapes(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    """Each feature once, with its line or its largest outline as its `shape`; or its centre, if it has neither."""
    shapes = rows["shape"].to_numpy()
    outlined = (shapely.get_dimensions(shapes) > 0) & ~shapely.is_empty(shapes) & (name != "nodes")
    features = rows.reindex(columns=_PLACE_FIELDS).assign(outlined=outlined, extent=np.nan_to_num(shapely.area(shapes)))
    features = features[outlined | (rows["rough_lon"].notna() & rows["rough_lat"].notna())]
    features = features.sort_values(["outlined", "extent"], ascending=False, kind="stable").drop_duplicates("id")
    centres = shapely.points(features[["rough_lon", "rough_lat"]].to_numpy(float))
    shapes = np.where(features["outlined"], features["shape"], centres)
    unbroken = ~_crosses_date_line(shapes)
    shapes[unbroken] = shapely.segmentize(shapes[unbroken], _VERTEX_SPACING)
    return features.assign(shape=shapes)


def _crosses_date_line(shapes: np.ndarray) -> np.ndarray:
    """Such a shape seems to go the long way round the Earth, so only its own vertices can be trusted."""
    west, _, east, _ = shapely.bounds(shapes).T
    return east - west > 180


def _radius(features: pd.DataFrame, name: str) -> np.ndarray:
    """How far from each feature's shape a gauge may stand, in metres."""
    if name == "nodes":
        return np.full(len(features), NODE_RADIUS)
    if name == "reaches":
        from_line = features["p_width"].fillna(0) / 2
        from_centre = features["p_length"].fillna(_USUAL_REACH_LENGTH) / 2
        return NODE_RADIUS + np.where(features["outlined"], from_line, from_centre)
    # Few lakes are round, so twice the radius of a circle of the same area is allowed.
    area_m2 = features["p_ref_area"].fillna(features["area_total"]).fillna(0).clip(lower=0) * 1e6
    return NODE_RADIUS + np.where(features["outlined"], 0.0, 2 * np.sqrt(area_m2 / np.pi))


def _notices(placed: pd.DataFrame, name: str, *, unplaced: int) -> list[Notice]:
    notices, noun = [], _NOUNS[name]
    if unplaced:
        notices.append(Notice("positions_unplaced", f"Positions that are on no {noun}, left out: {unplaced}."))
    if name == "nodes":
        return notices
    farthest = placed.sort_values("from_centre", ascending=False).drop_duplicates("id")
    named = [f"{noun} {row.id}, {row.from_centre:,.0f} m from its centre" for row in farthest.itertuples()]
    message = f"Placed by position on {'; '.join(named[:_MOST_NAMED])}{'; …' * (len(named) > _MOST_NAMED)}."
    if name == "reaches":
        message += " A reach's height is that of its centre, so the river's fall in between adds to the bias."
    if (~placed["outlined"] & (placed["distance"] > NODE_RADIUS)).any():
        message += f" The product gives only centres, so this may be other water. Check it, or give --{noun}."
        return [*notices, Notice("placed_by_centre", message, "grave")]
    return [*notices, Notice("placed_by_position", message, "note")]
