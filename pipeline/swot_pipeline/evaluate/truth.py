"""True values: the simulator's, or a user's tables."""

from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from swot_pipeline.errors import FileError, Notice
from swot_pipeline.io.cells import numbers_of, without_fills
from swot_pipeline.io.columns import ColumnNames, check_used, columns_for
from swot_pipeline.io.csv_table import Cell, read_csv_table
from swot_pipeline.io.vector import list_layers, read_layer
from swot_pipeline.io.versions import is_simulated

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
