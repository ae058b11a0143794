"""True values to score against: reading them, and choosing which features count.

A truth is the simulator's, or a user's tables. The ATBDs score only features that are large enough and inside the swath
(RiverSP Table 9; LakeSP §4). To apply that second filter, a truth is first *placed*: each feature gets its distance
from nadir. No filter looks at what a run measured, so a setting cannot improve its score by changing what counts.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from swot_pipeline.errors import FileError, Notice
from swot_pipeline.io.formats.cells import numbers_of, without_fills
from swot_pipeline.io.formats.csv_table import Cell, ColumnNames, check_used, columns_for, read_csv_table
from swot_pipeline.io.formats.vector import list_layers, read_layer
from swot_pipeline.io.formats.versions import is_simulated
from swot_pipeline.lakes.unobserved import distance_from_track
from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.model.priors import CONNECTED_LAKE, DAM, GHOST, RiverPriors
from swot_pipeline.numerics.ellipsoid import to_cartesian

ID_FIELDS = {"node": "node_id", "lake": "lake_id", "reach": "reach_id"}
"""A table is of the first kind whose id it has: nodes and lakes may name their reach too."""
_VALUES = ("wse", "slope", "area_m2", "width")
"""A truth's table must have at least one of these."""
_NUMBERS = (*_VALUES, "length", "lon", "lat", "xtrk_dist")
_LABELS = (*ID_FIELDS.values(), "body_id", "datum")
_CELLS = dict.fromkeys(_NUMBERS, Cell.NUMBER) | dict.fromkeys(_LABELS, Cell.ID)
TRUTH_COLUMNS = tuple(_CELLS)
"""The names that a column of a truth's table can be read as."""
_TABLES = ("truth_nodes.csv", "truth_reaches.csv", "truth_lakes.csv")
_WATER = "truth_water.gpkg"
_WHAT_TO_GIVE = "Give a folder that `swotviz simulate` wrote, or CSV tables with an id and wse, slope or area_m2"

SWATH = (10_000, 60_000)
"""The nearest and farthest distance from nadir that is scored, in metres."""
LEAST_LAKE_AREA = 62_500
"""In m²: a square of 250 m. A lake must be larger than this."""
LEAST = {
    "node": {"width": 100},
    "reach": {"area_m2": 800_000, "length": 8000, "width": 100, "slope": 0},
    "lake": {"area_m2": np.nextafter(LEAST_LAKE_AREA, np.inf)},
}
"""The least values that pass, in SI. The ATBD scores no nodes: they take those of a reach's filters that apply."""
_NOT_RIVERS = tuple(map(str, (CONNECTED_LAKE, DAM, GHOST)))
"""The last digits of ids that are not scored. With the least slope, our reading of the ATBD's sound profile."""
_MOST_PIXELS = 200_000
"""A larger cloud is thinned to about this many pixels before true features are placed among them."""


@dataclass(frozen=True, eq=False)
class Truth:
    """True features. Each dictionary is by kind, "node", "reach" or "lake", and has only the kinds that were given."""

    tables: dict[str, pd.DataFrame]
    """Indexed by `id` as text; one body of water under several prior lakes has the id `a;b`. Each table has `datum` and
    the columns of `_NUMBERS`, in SI. What is not known is NaN."""
    paths: dict[str, Path]
    points: dict[str, pd.DataFrame]
    """`id`, `lon` and `lat` of points that span each feature: a reach's nodes, a lake's hull, or else its position."""
    from_nadir: dict[str, pd.DataFrame] | None = None
    """`nearest` and `farthest`, in metres, row for row with `tables`, once the truth is placed under a pass."""
    notices: tuple[Notice, ...] = ()


def read_truth(
    source: str | PathLike[str] | Iterable[str | PathLike[str]], columns: ColumnNames | None = None
) -> Truth:
    """The truth in a folder's `truth_*` files, or in CSV tables of nodes, reaches or lakes.

    Each of `columns` applies to the tables that have it.
    """
    files = truth_files(source)
    check_used(columns, dict.fromkeys(files, TRUTH_COLUMNS))
    simulator_folders = {file.parent for file in files if file.name in (*_TABLES, _WATER)}
    for folder in simulator_folders:
        # Tables carry no version; the SWORD file beside them does, and a later simulator's is refused.
        is_simulated(folder / "sword.nc")

    tables: dict[str, pd.DataFrame] = {}
    paths: dict[str, Path] = {}
    hulls = None
    # Outlines come last: beside a table of lakes, they give only the lakes' extents.
    for path in sorted(files, key=_is_geopackage):
        if _is_geopackage(path):
            kind = "lake"
            stored = _read_lake_outlines(path)
            hulls = _hull_points(stored)
            if kind in tables:
                continue
        else:
            stored = _read_table(path, columns_for(path, columns, TRUTH_COLUMNS))
            kind = _kind_of(list(stored))
        if kind in tables:
            raise FileError(path, f"{paths[kind]} holds {kind} truth too", "Give one table of each kind")
        tables[kind] = _standard_table(path, kind, stored)
        paths[kind] = path
    return Truth(tables=tables, paths=paths, points=_spanning_points(tables, hulls))


def truth_files(source: str | PathLike[str] | Iterable[str | PathLike[str]]) -> list[Path]:
    """These files, and the `truth_*` files of these folders."""
    given = [source] if isinstance(source, str | PathLike) else source
    files = []
    for path in map(Path, given):
        if path.is_dir():
            files += _files_in(path)
        else:
            files.append(path)
    return files


def read_node_truth(folder: Path, priors: RiverPriors) -> pd.DataFrame:
    """A simulation's true `wse` and `width` in metres, row for row with the prior nodes. NaN where it has none."""
    path = folder / "truth_nodes.csv"
    nodes = read_truth(path).tables.get("node")
    if nodes is None:
        raise FileError(path, "it has no node_id", "Give a folder that `swotviz simulate` wrote")
    node_ids = id_text(priors.nodes["node_id"])
    truth = nodes[["wse", "width"]].reindex(node_ids)
    return truth.reset_index(drop=True)


def id_text(ids: pd.Series) -> pd.Series:
    """Ids as text, however they were stored; empty where missing.

    >>> id_text(pd.Series([23214000011.0, None])).tolist()
    ['23214000011', '']
    """
    text = ids.astype("string").fillna("")
    # A column of whole numbers with a gap is stored as floats, which print with ".0".
    return text.str.replace(r"\s|\.0$", "", regex=True).astype(object)


def _files_in(folder: Path) -> list[Path]:
    files = [folder / name for name in (*_TABLES, _WATER) if (folder / name).exists()]
    if not files:
        raise FileError(folder, f"it has none of {', '.join(_TABLES)} and {_WATER}", _WHAT_TO_GIVE)
    return files


def _is_geopackage(path: Path) -> bool:
    return path.suffix.lower() == ".gpkg"


def _read_table(path: Path, columns: ColumnNames) -> pd.DataFrame:
    def layout(header: list[str]) -> dict[str, Cell]:
        if not _kind_of(header) or set(header).isdisjoint(_VALUES):
            cause = f"it is not a table of node_id, reach_id or lake_id with any of {', '.join(_VALUES)}"
            raise FileError(path, cause, _WHAT_TO_GIVE)
        return _CELLS

    return read_csv_table(path, layout, columns)


def _kind_of(names: list[str]) -> str:
    """The kind of feature in a table with these columns; empty if it has no id."""
    for kind, field in ID_FIELDS.items():
        if field in names:
            return kind
    return ""


def _read_lake_outlines(path: Path) -> pd.DataFrame:
    """The outlines that have a prior lake's id, each with the `lon` and `lat` of a point inside it."""
    layers = list_layers(path, "true water outlines", _WHAT_TO_GIVE)
    water = read_layer(path, layers[0])
    if "lake_id" not in water:
        raise FileError(path, "its outlines have no lake_id", _WHAT_TO_GIVE)
    has_id = id_text(water["lake_id"]) != ""
    has_outline = ~water.geometry.is_empty & ~water.geometry.isna()
    lakes = water[has_id & has_outline]
    inside = shapely.point_on_surface(lakes.geometry.to_numpy())
    lon, lat = shapely.get_coordinates(inside).T
    return pd.DataFrame(lakes).assign(lon=lon, lat=lat)


def _hull_points(lakes: pd.DataFrame) -> pd.DataFrame:
    """The corners of each lake's convex hull. Its nearest and farthest points from nadir are among them."""
    hulls = shapely.convex_hull(lakes["geometry"].to_numpy())
    points, lake = shapely.get_coordinates(hulls, return_index=True)
    ids = id_text(lakes["lake_id"]).to_numpy()
    lon, lat = points.T
    return pd.DataFrame({"id": ids[lake], "lon": lon, "lat": lat})


def _standard_table(path: Path, kind: str, stored: pd.DataFrame) -> pd.DataFrame:
    """A table as `Truth.tables` holds it."""
    numbers = {name: _numbers(path, stored, name) for name in _NUMBERS}
    table = pd.DataFrame(numbers, index=stored.index)
    if "datum" in stored:
        table["datum"] = stored["datum"].astype("string").str.strip().str.lower()
    else:
        table["datum"] = "geoid"
    if kind == "node" and "reach_id" in stored:
        table["reach_id"] = id_text(stored["reach_id"])
    ids = id_text(stored[ID_FIELDS[kind]])
    table = table.set_index(ids.rename("id"))

    # Water that no prior stands for has no record to be matched with.
    table = table[table.index != ""]
    if table.index.is_unique:
        return table
    if kind == "lake" and "body_id" in stored:
        return _join_bodies(table)
    repeated = table.index[table.index.duplicated()][0]
    raise FileError(path, f"{ID_FIELDS[kind]} {repeated} is in several rows", "Give the truth of one pass")


def _numbers(path: Path, stored: pd.DataFrame, name: str) -> pd.Series | float:
    if name not in stored:
        return np.nan
    return without_fills(numbers_of(path, stored[name]))


def _join_bodies(bodies: pd.DataFrame) -> pd.DataFrame:
    """Several bodies under one prior lake are one record: their whole area, at their area-weighted level."""
    lakes = bodies.groupby("id", sort=False).first()
    lakes["area_m2"] = bodies["area_m2"].groupby("id").sum(min_count=1)
    # A body with no level has no weight either, or it would pull the mean towards zero.
    weight = bodies["area_m2"].where(bodies["wse"].notna())
    weighted_sum = (bodies["wse"] * weight).groupby("id").sum(min_count=1)
    mean_level = weighted_sum / weight.groupby("id").sum()
    several = bodies.groupby("id").size() > 1
    return lakes.assign(wse=mean_level.where(several, lakes["wse"]))


def _spanning_points(tables: dict[str, pd.DataFrame], hulls: pd.DataFrame | None) -> dict[str, pd.DataFrame]:
    """The tables of `Truth.points`."""
    points = {}
    for kind, table in tables.items():
        parts = [table[["lon", "lat"]].reset_index()]
        if kind == "reach" and "reach_id" in tables.get("node", ()):
            nodes = tables["node"][["reach_id", "lon", "lat"]]
            parts.append(nodes.rename(columns={"reach_id": "id"}))
        if kind == "lake" and hulls is not None:
            parts.append(hulls)
        points[kind] = pd.concat(parts, ignore_index=True).dropna()
    return points


def placed_under(truth: Truth, cloud: PixelCloud) -> Truth:
    """The truth with each feature's distance from this pass's ground track, whether or not any run finds it."""
    if cloud.trajectory is None:
        names = {"longitude": "lon", "latitude": "lat", "cross_track": "xtrk_dist"}
        pixels = pd.DataFrame({ours: cloud[name] for name, ours in names.items() if cloud.has(name)})
        stride = 1 + len(pixels) // _MOST_PIXELS
        return placed_among(truth, pixels[::stride], "pixel")

    spans = {}
    for kind, points in truth.points.items():
        lon = points["lon"].to_numpy()
        lat = points["lat"].to_numpy()
        distance = distance_from_track(cloud.trajectory, to_cartesian(lon, lat))
        if cloud.box is not None:
            # The track runs on beyond the tiles, where nothing could have been found.
            in_tiles = cloud.box.widened(0.01).meets(lon, lat, lon, lat)
            distance[~in_tiles] = np.inf
        spans[kind] = _span_of_points(truth, kind, distance)
    return replace(truth, from_nadir=spans)


def placed_among(truth: Truth, known: pd.DataFrame, noun: str) -> Truth:
    """Place a truth without a ground track: each true point takes the `xtrk_dist` of the nearest known one.

    `known` has `lon`, `lat` and `xtrk_dist`, and `noun` says in the notice what its rows are.
    """
    known = known.reindex(columns=["lon", "lat", "xtrk_dist"])
    known = known.astype(float).dropna()
    if known.empty or all(points.empty for points in truth.points.values()):
        return truth
    tree = KDTree(cartesian(known))
    distances = known["xtrk_dist"].to_numpy()
    spans = {}
    for kind, points in truth.points.items():
        _, nearest = tree.query(cartesian(points))
        spans[kind] = _span_of_points(truth, kind, distances[nearest])
    message = f"With no ground track, a true feature takes its distance from nadir from the nearest {noun}."
    notice = Notice("no_ground_track", message, "note")
    return replace(truth, from_nadir=spans, notices=(*truth.notices, notice))


def cartesian(points: pd.DataFrame) -> np.ndarray:
    """A table's `lon` and `lat` as Earth-fixed points, between which distances are in metres."""
    return to_cartesian(points["lon"].to_numpy(float), points["lat"].to_numpy(float))


def _span_of_points(truth: Truth, kind: str, cross_track: np.ndarray) -> pd.DataFrame:
    """Each feature's `nearest` and `farthest` distance from nadir, from those of its points."""
    ids = truth.points[kind]["id"].to_numpy()
    by_feature = pd.Series(np.abs(cross_track)).groupby(ids)
    span = by_feature.agg(nearest="min", farthest="max")
    return span.reindex(truth.tables[kind].index)


def passes_filters(truth: Truth, kind: str) -> np.ndarray:
    """Which rows of the truth's table the ATBDs would score. A value that the truth lacks excludes nothing."""
    table = truth.tables[kind]
    # Each test is for failing, because a comparison with NaN is false.
    too_small = [table[name] < least for name, least in LEAST[kind].items()]
    fails = np.any(too_small, axis=0)
    if kind != "lake":
        fails |= table.index.astype(str).str.endswith(_NOT_RIVERS)
    span = _span_from_nadir(truth, kind)
    outside = (span["nearest"] < SWATH[0]) | (span["farthest"] > SWATH[1])
    return ~(fails | outside).to_numpy()


def filter_notices(truth: Truth) -> tuple[Notice, ...]:
    """The truth's own notices, and one for each table that lacks what a filter needs."""
    notices = list(truth.notices)
    for kind, table in truth.tables.items():
        needed = {name: table[name] for name in LEAST[kind]}
        needed["distance from nadir"] = _span_from_nadir(truth, kind)["nearest"]
        lacking = [name for name, values in needed.items() if values.isna().all()]
        if len(table) and lacking:
            message = f"{truth.paths[kind]} gives no {' or '.join(lacking)}, so no {kind} is filtered by that."
            notices.append(Notice("filter_not_applied", message))
    return tuple(notices)


def _span_from_nadir(truth: Truth, kind: str) -> pd.DataFrame:
    """`nearest` and `farthest`. A distance that the truth states itself comes before one from placing it."""
    stated = truth.tables[kind]["xtrk_dist"].abs()
    span = pd.DataFrame({"nearest": stated, "farthest": stated})
    if truth.from_nadir is None:
        return span
    return span.fillna(truth.from_nadir[kind])
