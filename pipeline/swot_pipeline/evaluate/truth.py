"""True values: the simulator's, or a user's tables.

Which true features the ATBDs score (RiverSP Table 9; LakeSP §4). No filter looks at what a run measured.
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
from swot_pipeline.model.priors import CONNECTED_LAKE, DAM, GHOST
from swot_pipeline.numerics.ellipsoid import to_cartesian

ID_FIELDS = {"node": "node_id", "lake": "lake_id", "reach": "reach_id"}
"""A table is of the first kind whose id it has: nodes and lakes may name their reach too."""
_VALUES = ("wse", "slope", "area_m2", "width")
_NUMBERS = (*_VALUES, "length", "lon", "lat", "xtrk_dist")
_CELLS = dict.fromkeys(_NUMBERS, Cell.NUMBER) | dict.fromkeys((*ID_FIELDS.values(), "body_id", "datum"), Cell.ID)
TRUTH_COLUMNS = tuple(_CELLS)
"""The names that a column of a truth's table can be read as."""
_TABLES = ("truth_nodes.csv", "truth_reaches.csv", "truth_lakes.csv")
_WATER = "truth_water.gpkg"
_WHAT_TO_GIVE = "Give a folder that `swotviz simulate` wrote, or CSV tables with an id and wse, slope or area_m2"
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


@dataclass(frozen=True, eq=False)
class Truth:
    tables: dict[str, pd.DataFrame]
    """By kind of feature, those that are present, indexed by `id` as text; one body of water under several prior lakes
    has the id `a;b`. Each has `datum` and the columns of `_NUMBERS`, in SI; what is not known is NaN."""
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
    for folder in {file.parent for file in files if file.name in (*_TABLES, _WATER)}:
        # Tables carry no version; the SWORD file beside them does, and a later simulator's is refused.
        is_simulated(folder / "sword.nc")
    tables: dict[str, pd.DataFrame] = {}
    paths: dict[str, Path] = {}
    hulls = None
    for path in sorted(files, key=lambda path: path.suffix.lower() == ".gpkg"):
        if path.suffix.lower() == ".gpkg":
            kind, stored = "lake", _read_lake_outlines(path)
            hulls = _hull_points(stored)
            if kind in tables:
                continue
        else:
            kind, stored = _read_table(path, columns_for(path, columns, TRUTH_COLUMNS))
        if kind in tables:
            raise FileError(path, f"{paths[kind]} holds {kind} truth too", "Give one table of each kind")
        tables[kind], paths[kind] = _tidy(path, kind, stored), path
    return Truth(tables, paths, _points(tables, hulls))


def truth_files(source: str | PathLike[str] | Iterable[str | PathLike[str]]) -> list[Path]:
    """These files, and the `truth_*` files of these folders."""
    given = [Path(source)] if isinstance(source, str | PathLike) else [Path(path) for path in source]
    return [file for path in given for file in (_files_in(path) if path.is_dir() else [path])]


def id_text(ids: pd.Series) -> pd.Series:
    """Ids as text, however they were stored; empty where missing.

    >>> id_text(pd.Series([23214000011.0, None])).tolist()
    ['23214000011', '']
    """
    return ids.astype("string").fillna("").str.replace(r"\s|\.0$", "", regex=True).astype(object)


def _files_in(folder: Path) -> list[Path]:
    files = [folder / name for name in (*_TABLES, _WATER) if (folder / name).exists()]
    if not files:
        raise FileError(folder, f"it has none of {', '.join(_TABLES)} and {_WATER}", _WHAT_TO_GIVE)
    return files


def _read_table(path: Path, columns: ColumnNames) -> tuple[str, pd.DataFrame]:
    def layout(header: list[str]) -> dict[str, Cell]:
        if not _kind_of(header) or set(header).isdisjoint(_VALUES):
            cause = f"it is not a table of node_id, reach_id or lake_id with any of {', '.join(_VALUES)}"
            raise FileError(path, cause, _WHAT_TO_GIVE)
        return _CELLS

    table = read_csv_table(path, layout, columns)
    return _kind_of(list(table)), table


def _kind_of(names: list[str]) -> str:
    return next((kind for kind, field in ID_FIELDS.items() if field in names), "")


def _read_lake_outlines(path: Path) -> pd.DataFrame:
    water = read_layer(path, list_layers(path, "true water outlines", _WHAT_TO_GIVE)[0])
    if "lake_id" not in water:
        raise FileError(path, "its outlines have no lake_id", _WHAT_TO_GIVE)
    lakes = water[(id_text(water["lake_id"]) != "") & ~water.geometry.is_empty & ~water.geometry.isna()]
    inside = shapely.get_coordinates(shapely.point_on_surface(lakes.geometry.to_numpy()))
    return pd.DataFrame(lakes).assign(lon=inside[:, 0], lat=inside[:, 1])


def _hull_points(lakes: pd.DataFrame) -> pd.DataFrame:
    points, lake = shapely.get_coordinates(shapely.convex_hull(lakes["geometry"].to_numpy()), return_index=True)
    return pd.DataFrame({"id": id_text(lakes["lake_id"]).to_numpy()[lake], "lon": points[:, 0], "lat": points[:, 1]})


def _tidy(path: Path, kind: str, stored: pd.DataFrame) -> pd.DataFrame:
    table = pd.DataFrame({name: _numbers(path, stored, name) for name in _NUMBERS}, index=stored.index)
    table["datum"] = stored["datum"].astype("string").str.strip().str.lower() if "datum" in stored else "geoid"
    if kind == "node" and "reach_id" in stored:
        table["reach_id"] = id_text(stored["reach_id"])
    table = table.set_index(id_text(stored[ID_FIELDS[kind]]).rename("id"))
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
    level = (bodies["wse"] * weight).groupby("id").sum(min_count=1) / weight.groupby("id").sum()
    return lakes.assign(wse=level.where(bodies.groupby("id").size() > 1, lakes["wse"]))


def _points(tables: dict[str, pd.DataFrame], hulls: pd.DataFrame | None) -> dict[str, pd.DataFrame]:
    parts = {kind: [table[["lon", "lat"]].reset_index()] for kind, table in tables.items()}
    if "reach" in tables and "reach_id" in tables.get("node", ()):
        parts["reach"].append(tables["node"][["reach_id", "lon", "lat"]].rename(columns={"reach_id": "id"}))
    if hulls is not None:
        parts["lake"].append(hulls)
    return {kind: pd.concat(frames, ignore_index=True).dropna() for kind, frames in parts.items()}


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
