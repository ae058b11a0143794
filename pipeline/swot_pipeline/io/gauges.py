"""Water levels measured on the ground, from CSV: gauge readings, or the points of a surveyed profile."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from swot_pipeline.errors import FileError, Notice, SwotError
from swot_pipeline.io.cells import FILLS
from swot_pipeline.io.csv_rows import column_name
from swot_pipeline.io.csv_table import Cell, read_csv_table
from swot_pipeline.io.dates import has_zone, seconds_of
from swot_pipeline.io.kinds import listed

METRES_PER_UNIT = {"m": 1.0, "ft": 0.3048}
SURVEY = "survey"
"""The site of all the points of a profile, which share one bias."""
_LEVELS = ("level", "stage", "gauge_height", "gage_height", "elevation", "height", "wse")
SPELLINGS = {
    "level": (*(name + unit for name in _LEVELS for unit in ("", "_m", "_ft")), "usgs_x_62615_00000"),
    "time": ("time", "datetime", "date_time", "time_str", "timestamp"),
    "site": ("site", "site_no", "site_id", "station", "station_id", "usgs_site_no"),
    "node_id": ("node_id", "swot_node_id"),
    "reach_id": ("reach_id", "swot_reach_id"),
    "lake_id": ("lake_id", "swot_lake_id"),
    "lon": ("lon", "longitude"),
    "lat": ("lat", "latitude"),
    "swot_wse": ("swot_wse",),
    "swot_time": ("swot_time", "swot_datetime"),
}
_TABLE_OF = {"node_id": "nodes", "lake_id": "lakes_prior", "reach_id": "reaches"}
_CELLS = dict.fromkeys(("site", *_TABLE_OF), Cell.ID) | dict.fromkeys(("time", "swot_time"), Cell.TEXT)
"""The other roles are numbers. Times are read as text, to see whether they name a zone."""


@dataclass(frozen=True, eq=False)
class Gauges:
    path: Path
    name: str
    """The product table that they are to be compared with."""
    table: pd.DataFrame
    """`site`, `level` (m), `time` (s); `id`, or `lon` and `lat`; `swot_wse` and `swot_time` if the file has them."""
    unit: str
    """That of the file."""
    datum: str | None
    notices: tuple[Notice, ...]


def read_gauges(
    path: str | PathLike[str],
    *,
    unit: str | None = None,
    datum: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> Gauges:
    """`unit` is "m" or "ft", unless the level's column ends in `_m` or `_ft`. `datum` is only repeated in the results.

    `columns` names those that are not recognised, as in `{"level": "H", "time": "when"}`.
    """
    path, given = Path(path), {role: column_name(name) for role, name in (columns or {}).items()}

    def layout(header: list[str]) -> dict[str, Cell]:
        return {name: _CELLS.get(role, Cell.NUMBER) for role, name in _roles(path, header, given).items()}

    stored = read_csv_table(path, layout)
    roles = _roles(path, list(stored.columns), given)
    unit = _unit(path, roles["level"], unit)
    key = next((key for key in _TABLE_OF if key in roles), None)
    table = pd.DataFrame({"level": _without_fills(stored[roles["level"]]) * METRES_PER_UNIT[unit], "time": np.nan})
    for role in ("time", "swot_time", "swot_wse", *(() if key else ("lon", "lat"))):
        if role in roles:
            column = stored[roles[role]]
            table[role] = seconds_of(path, column) if role.endswith("time") else _without_fills(column)
    if key:
        table["id"] = stored[roles[key]]
    elif (table["lat"].abs() > 90).any() or (table["lon"].abs() > 360).any():
        raise FileError(path, "its positions are not in degrees", "Give WGS84 longitude and latitude")
    table["site"], respelt = _named_sites(stored[roles["site"]]) if "site" in roles else (_sites(table, key), ())
    whole = table.dropna(subset=[name for name in ("level", "site", "id", "lon", "lat", "time") if _known(table, name)])
    if not _known(whole, "level"):
        raise FileError(path, "none of its rows has a level and a place", "Give a table with readings in it")
    distinct = whole.drop_duplicates().reset_index(drop=True)
    notices = _notices(len(table) - len(whole), len(whole) - len(distinct), stored.get(roles.get("time", "")))
    return Gauges(path, _TABLE_OF[key or "node_id"], distinct, unit, datum or None, (*respelt, *notices))


def _known(table: pd.DataFrame, name: str) -> bool:
    return name in table and bool(table[name].notna().any())


def _roles(path: Path, header: list[str], given: Mapping[str, str]) -> dict[str, str]:
    for role, name in given.items():
        if role not in SPELLINGS:
            raise SwotError(f"A column cannot serve as {role!r}. Choose from {', '.join(SPELLINGS)}.")
        if name not in header:
            raise FileError(path, f"it has no column {name!r}, but has {listed(header, 15)}", "Name one of those")
    roles = dict(given)
    for role, spellings in SPELLINGS.items():
        found = [name for name in dict.fromkeys(header) if name in spellings and name not in given.values()]
        if role not in given and len(found) > 1:
            raise FileError(path, f"{listed(found)} could each be the {role}", f"Name the column, as {role}=NAME")
        if role not in given and found:
            roles[role] = found[0]
    if "level" not in roles or not (roles.keys() & _TABLE_OF.keys() or {"lon", "lat"} <= roles.keys()):
        cause = f"it needs a level, with node_id, reach_id, lake_id, or lon and lat, but has {listed(header, 15)}"
        raise FileError(path, cause, "Name the columns, as level=NAME")
    return roles


def _unit(path: Path, column: str, given: str | None) -> str:
    named = next((unit for unit in METRES_PER_UNIT if column.endswith(f"_{unit}")), None)
    unit = given or named
    if unit is None or unit not in METRES_PER_UNIT:
        raise FileError(path, f"the unit of {column} is not known", "Give the unit: m or ft")
    if named not in (None, unit):
        raise FileError(path, f"its column is called {column}, but the unit given is {unit}", "Correct one of them")
    return unit


def _without_fills(numbers: pd.Series) -> pd.Series:
    return numbers.mask(numbers.isin(FILLS))


def _named_sites(names: pd.Series) -> tuple[pd.Series, tuple[Notice, ...]]:
    """Each site under its first spelling. Two spellings would give it two biases, and so smaller errors."""
    plain = names.str.normalize("NFKC").str.casefold().str.rstrip(".")
    sites = names.groupby(plain).transform("first")
    respelt = names[(names != sites).fillna(False)].unique().tolist()
    message = f"Sites that differ from another only in case or a final point are joined to it: {listed(respelt)}."
    return sites, (Notice("sites_respelt", message),) if respelt else ()


def _sites(table: pd.DataFrame, key: str | None) -> pd.Series:
    """With no column of sites, nodes or points that are each read once are a profile; else each place is a site."""
    place = table["id"] if key else table["lon"].astype(str) + " " + table["lat"].astype(str)
    readings = table.assign(place=place).drop_duplicates(["place", "time"])
    is_profile = key in (None, "node_id") and readings["place"].is_unique
    return pd.Series(SURVEY, table.index) if is_profile else place


def _notices(incomplete: int, repeated: int, times: pd.Series | None) -> tuple[Notice, ...]:
    notices = []
    if incomplete:
        notices.append(Notice("incomplete_readings", f"Rows that lack a level, place or time, left out: {incomplete}."))
    if repeated:
        notices.append(Notice("repeated_readings", f"Rows that repeat another, counted once: {repeated}."))
    if times is None or times.isna().all():
        notices.append(Notice("no_reading_times", "The levels have no times, so they are compared with every pass."))
    elif not has_zone(times.dropna()).all():
        notices.append(Notice("no_time_zone", "Times with no zone are taken as UTC. Gauges often keep local time."))
    return tuple(notices)
