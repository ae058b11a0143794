"""Water levels measured on the ground: gauge readings as agencies serve them, or the points of a surveyed profile."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import pandas as pd

from swot_pipeline.errors import FileError, Notice, SwotError, gravest_first, listed
from swot_pipeline.io.formats.cells import decimal_mark, ids_of, numbers_of, refuse_any, seconds_of, without_fills
from swot_pipeline.io.formats.csv_table import Cell, column_name, parse_csv_table, table_text
from swot_pipeline.io.formats.kinds import FileKind, kind_of
from swot_pipeline.io.insitu import usgs
from swot_pipeline.io.insitu.gauge_times import HALF_DAY, reading_times
from swot_pipeline.io.products.columns import is_sword_table

METRES_PER_UNIT = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048}
SURVEY = "survey"
"""The site of all the points of a profile, which share one bias."""
BY_POSITION = "the node, reach or lake at each position"
UNPLACED = "the feature given as --reach, --node or --lake"
"""With `BY_POSITION`, the `name` of gauges that have no ids yet."""

_UNIT_WORDS = {
    **{unit: unit for unit in METRES_PER_UNIT},
    **dict.fromkeys(("metre", "metres", "meter", "meters"), "m"),
    **dict.fromkeys(("foot", "feet"), "ft"),
}
_LEVELS = ("level", "water_level", "stage", "gauge_height", "gage_height", "elevation", "height", "wse")
_LEVEL_ENDINGS = ("", *(f"_{word}" for word in _UNIT_WORDS))
SPELLINGS = {
    "level": (*(name + ending for name in _LEVELS for ending in _LEVEL_ENDINGS), "resultat_obs"),
    "time": ("time", "datetime", "date_time", "time_str", "timestamp"),
    "zone": ("tz_cd", "tz", "timezone", "time_zone", "utc_offset"),
    "site": (
        *("site", "site_no", "site_id", "station", "station_id"),
        *("usgs_site_no", "monitoring_location_id", "code_station"),
    ),
    "node_id": ("node_id", "swot_node_id"),
    "reach_id": ("reach_id", "swot_reach_id"),
    "lake_id": ("lake_id", "swot_lake_id"),
    "lon": ("lon", "longitude", "long", "dec_long_va"),
    "lat": ("lat", "latitude", "dec_lat_va"),
    "unit": ("unit", "units", "unit_of_measure"),
    "swot_wse": ("swot_wse",),
    "swot_time": ("swot_time", "swot_datetime"),
    "swot_quality": ("swot_quality_f", "swot_reach_q", "swot_node_q"),
}
_TABLE_OF = {"node_id": "nodes", "lake_id": "lakes_prior", "reach_id": "reaches"}
_CELLS = dict.fromkeys(("site", *_TABLE_OF), Cell.ID) | dict.fromkeys(("time", "swot_time", "zone", "unit"), Cell.TEXT)
"""The other roles are numbers. Times are read as text, to see whether they name a zone."""
_USGS_CODES = "parameter_code"
_HUBEAU_QUANTITY = "grandeur_hydro"
"""These two say what each row holds, in files that list levels and discharges in one column."""
_WATER_LEVELS = (-500.0, 7000.0)
"""Metres. No lake or river lies outside them."""


@dataclass(frozen=True, eq=False)
class Gauges:
    path: Path
    name: str
    """The product table that they are to be compared with; or `BY_POSITION` or `UNPLACED`."""
    table: pd.DataFrame
    """`site`, `level` (m), `time` (s); `id`, or `lon` and `lat`; and the `swot_` roles, if the file has them."""
    unit: str
    """That of the file."""
    datum: str | None
    notices: tuple[Notice, ...]
    leeway: float = 0.0
    """Seconds either side of its time that a reading stands for: half a day, for daily values."""


@dataclass(frozen=True, eq=False)
class _Readings:
    """One table of a file, with a column for each role that it fills. An RDB file has a table for each site."""

    table: pd.DataFrame
    units: list[str]
    datums: list[str]
    daily: bool
    notices: list[Notice]


def read_gauges(
    path: str | PathLike[str],
    *,
    unit: str | None = None,
    datum: str | None = None,
    columns: Mapping[str, str] | None = None,
    reach: int | str | None = None,
    node: int | str | None = None,
    lake: int | str | None = None,
) -> Gauges:
    """Read water levels for `compare_gauges`.

    Parameters
    ----------
    path
        A CSV table, or a file as USGS serves it: RDB, CSV or JSON.
    unit
        That of the levels: "m", "cm", "mm" or "ft". It is needed unless the file says, as `level_cm` does.
    datum
        What the levels are measured from. It is only repeated in the results.
    columns
        The columns that are not recognised, as in `{"level": "H", "time": "when"}`.
    reach, node, lake
        The id of the feature that the gauge is on, for a file of one gauge. Give one at most.

    Returns
    -------
    Gauges
        The readings, in metres and UTC, and `notices` of what was assumed or left out.
    """
    path, given = Path(path), {role: column_name(name) for role, name in (columns or {}).items()}
    if unknown := [role for role in given if role not in SPELLINGS]:
        raise SwotError(f"A column cannot serve as {unknown[0]!r}. Choose from {', '.join(SPELLINGS)}.")
    feature = _one_feature({"reach_id": reach, "node_id": node, "lake_id": lake})
    parts = _read_parts(path, given, unit)
    table = pd.concat([part.table for part in parts], ignore_index=True)
    notices = [notice for part in parts for notice in part.notices]

    if _known(table, "site"):
        table["site"], respelt = _named_sites(table["site"])
        notices += respelt
    table, name = _with_places(path, table, feature)
    if not _known(table, "site"):
        table["site"] = _sites(path, table, name)

    needed = [column for column in ("level", "site", "id", "lon", "lat", "time") if _known(table, column)]
    whole = table.dropna(subset=needed)
    if not _known(whole, "level"):
        raise FileError(path, "none of its rows has a level and a place", "Give a table with readings in it")
    distinct = whole.drop_duplicates().reset_index(drop=True)
    notices += _row_notices(distinct, incomplete=len(table) - len(whole), repeated=len(whole) - len(distinct))
    return Gauges(
        path=path,
        name=name,
        table=distinct,
        unit=" and ".join(dict.fromkeys(each for part in parts for each in part.units)),
        datum=datum or " or ".join(dict.fromkeys(each for part in parts for each in part.datums)) or None,
        notices=gravest_first(notices),
        leeway=HALF_DAY if all(part.daily for part in parts) else 0.0,
    )


def _one_feature(ids: Mapping[str, int | str | None]) -> tuple[str, str] | None:
    """The kind of id that the user gave, and that id."""
    given = [(key, value) for key, value in ids.items() if value is not None]
    if len(given) > 1:
        raise SwotError("A gauge is on one feature. Give only one of reach, node and lake.")
    if not given:
        return None
    key, value = given[0]
    text = ids_of(f"The {key}", pd.Series([str(value)], name=key)).iloc[0]
    if pd.isna(text):
        raise SwotError(f"The {key} is empty. Give the id of the feature that the gauge is on.")
    return key, text


def _read_parts(path: Path, given: Mapping[str, str], unit: str | None) -> list[_Readings]:
    texts = [usgs.json_table(path)] if kind_of(path) is FileKind.JSON else usgs.rdb_tables(table_text(path))
    parts, refusals = [], []
    for text in texts:
        try:
            stored = parse_csv_table(path, text, lambda header: _layout(path, header, given))
        except _NoLevelError as refusal:
            refusals.append(refusal)
        else:
            parts.append(_readings(path, stored, given, unit))
    if not parts:
        raise refusals[0]
    if refusals:
        message = f"Sites of the file with no column of levels, left out: {len(refusals)}."
        parts[0].notices.append(Notice("sites_without_levels", message))
    return parts


class _NoLevelError(FileError):
    """A table has no levels, which is no fault if another site of the same file has."""


def _layout(path: Path, header: list[str], given: Mapping[str, str]) -> dict[str, Cell]:
    roles = _roles(path, header, given)
    # Any other column may turn out to hold the times.
    cells = {name: Cell.TEXT for name in header if name and header.count(name) == 1}
    cells |= {name: _CELLS.get(role, Cell.NUMBER) for role, name in roles.items()}
    if _is_from_usgs(roles["level"], header):
        cells[roles["level"]] = Cell.TEXT
    return cells


def _is_from_usgs(level: str, header: list[str]) -> bool:
    return usgs.parameter_of(level) is not None or _USGS_CODES in header or "agency_cd" in header


def _roles(path: Path, header: list[str], given: Mapping[str, str]) -> dict[str, str]:
    """The table's column for each role that it fills."""
    for role, name in given.items():
        if name not in header:
            refusal = _NoLevelError if role == "level" else FileError
            raise refusal(path, f"it has no column {name!r}, but has {listed(header, 15)}", "Name one of those")
    free = [name for name in dict.fromkeys(header) if name not in given.values()]
    roles = dict(given)
    for role, spellings in SPELLINGS.items():
        found = [name for name in free if name in spellings] or _second_choices(role, free)
        if role not in given and len(found) > 1:
            raise FileError(path, f"{listed(found)} could each be the {role}", f"Name the column, as {role}=NAME")
        if role not in given and found:
            roles[role] = found[0]
    # A line of a title may hold the word "level" and nothing else.
    if "level" not in roles or len(set(header) - {""}) < 2:
        cause = f"it needs a level, with a time or a place, but has {listed(header, 15)}"
        raise _NoLevelError(path, cause, "Name the columns, as level=NAME")
    if roles["level"] == "wse" and is_sword_table(header):
        cause = "it is a table of SWORD, the prior river database, whose heights no gauge measured"
        raise FileError(path, cause, "Give a table of gauge readings or of surveyed levels")
    return roles


def _second_choices(role: str, header: list[str]) -> list[str]:
    """Columns that fill a role only if none has one of its usual names."""
    if role == "level":
        ranks = {name: parameter.rank for name in header if (parameter := usgs.parameter_of(name))}
        best = [name for name, rank in ranks.items() if rank == min(ranks.values())]
        return best or (["value"] if {"value", _USGS_CODES} <= set(header) else [])
    if role in ("lon", "lat") and {"x", "y", _USGS_CODES} <= set(header):
        return ["x" if role == "lon" else "y"]
    return []


def _readings(path: Path, stored: pd.DataFrame, given: Mapping[str, str], unit: str | None) -> _Readings:
    roles = _roles(path, list(stored.columns), given)
    stored, parameters, notices = _level_rows(path, stored, roles)
    levels = stored[roles["level"]]
    if _is_from_usgs(roles["level"], list(stored.columns)):
        levels = levels.mask(levels.str.lower().isin(usgs.NO_READING))
        levels = numbers_of(path, levels, decimal_mark([levels], "."))
    units = _units(path, stored, roles, unit or (usgs.UNIT if parameters and "unit" not in roles else None))
    notices += _usgs_notices(parameters, units.unique().tolist())

    spare = stored.drop(columns=list(roles.values()))
    times = reading_times(path, spare, stored.get(roles.get("time", "")), stored.get(roles.get("zone", "")))
    table = pd.DataFrame({"level": without_fills(levels) * units.map(METRES_PER_UNIT).astype(float)})
    table["time"] = times.seconds
    for role in ("site", *_TABLE_OF, "lon", "lat", "swot_wse", "swot_quality"):
        if role in roles:
            table[role] = stored[roles[role]] if role in _CELLS else without_fills(stored[roles[role]])
    if "swot_time" in roles:
        table["swot_time"] = seconds_of(path, stored[roles["swot_time"]])
    if "site" in table and "time_series_id" in stored:
        # Two sensors of one site, as above and below a dam, must not be averaged.
        sensors = stored["time_series_id"].groupby(table["site"]).transform("nunique").fillna(1)
        table["site"] = table["site"].mask(sensors > 1, table["site"] + " " + stored["time_series_id"])
    datums = [usgs.LEVEL_DATUMS[parameter.code] for parameter in parameters]
    return _Readings(table, units.unique().tolist(), datums, times.daily, [*notices, *times.notices])


def _level_rows(
    path: Path, stored: pd.DataFrame, roles: Mapping[str, str]
) -> tuple[pd.DataFrame, list[usgs.Parameter], list[Notice]]:
    """The rows that hold levels, and the kinds of level if they are USGS's. Of several kinds, a site keeps its best."""
    parameters, notices = [], []
    if _HUBEAU_QUANTITY in stored:
        kept = stored[stored[_HUBEAU_QUANTITY].isin(["H"])]
    elif _USGS_CODES in stored:
        # A spreadsheet drops the codes' leading zeros.
        codes = stored.reindex(columns=[_USGS_CODES, "statistic_id"]).astype("string").fillna("0")
        kinds = codes[_USGS_CODES].str.zfill(5) + "_" + codes["statistic_id"].str.zfill(5)
        known = {kind: parameter for kind in kinds.unique() if (parameter := usgs.parameter_of(kind))}
        best_first = sorted(known, key=lambda kind: known[kind].rank)
        rank = kinds.map({kind: place for place, kind in enumerate(best_first)}).astype(float)
        best = rank.groupby(stored[roles["site"]]).transform("min") if "site" in roles else rank.min()
        kept = stored[rank == best]
        parameters = [known[kind] for kind in kinds[kept.index].unique()]
    else:
        kept = stored
        if parameter := usgs.parameter_of(roles["level"]):
            parameters = [parameter]
        if parameter and sum(usgs.parameter_of(name) is not None for name in stored) > 1:
            message = f"Of the file's columns of levels, {roles['level']} is used. Name another as level=NAME."
            notices.append(Notice("level_column_chosen", message, "note"))
    if len(stored) and kept.empty:
        cause = "its readings are of discharge or another quantity, and none is a water level"
        raise FileError(path, cause, "Ask the agency for levels: USGS's parameter 00065, or Hub'Eau's H")
    if others := len(stored) - len(kept):
        notices.append(
            Notice("other_quantities", f"Rows of discharge or other quantities, left out: {others}.", "note")
        )
    return kept, parameters, notices


def _units(path: Path, stored: pd.DataFrame, roles: Mapping[str, str], given: str | None) -> pd.Series:
    """Each row's unit. The user, the level's heading and a column of units must agree, where more than one speaks."""
    column, choices = roles["level"], "m, cm, mm or ft"
    named = _UNIT_WORDS.get(column.rpartition("_")[2]) if "_" in column else None
    unit = _UNIT_WORDS.get(given.lower()) if given else named
    if given and unit is None:
        raise FileError(path, f"the unit of {column} is not known, since {given!r} is none", f"Give {choices}")
    if named not in (None, unit):
        raise FileError(path, f"its column is called {column}, but the unit given is {unit}", "Correct one of them")
    units = pd.Series(unit, stored.index, dtype=object)
    if "unit" in roles:
        written = stored[roles["unit"]].dropna()
        stated = written.str.lower().map(_UNIT_WORDS)
        # Among levels, a row in another unit is a discharge or the like.
        if unit is None or stated.notna().any():
            refuse_any(path, written[stated.isna()], "which is no unit of a level", f"Keep only levels in {choices}")
        if unit is not None:
            differing = written[stated.notna() & (stated != unit)]
            refuse_any(path, differing, f"but the unit given is {unit}", "Correct one of them")
        units = stated.reindex(stored.index).astype(object).where(lambda own: own.notna(), units)
    if units[stored[column].notna()].isna().any():
        raise FileError(path, f"the unit of {column} is not known", f"Give the unit (--unit): {choices}")
    return units.dropna()


def _usgs_notices(parameters: list[usgs.Parameter], units: list[str]) -> list[Notice]:
    notices = []
    if parameters and set(units) - {usgs.UNIT}:
        message = f"USGS gives parameter {parameters[0].code} in feet, but it is read in {listed(units)}, as stated."
        notices.append(Notice("unit_overridden", message, "grave"))
    if any(parameter.is_extreme for parameter in parameters):
        message = "Levels are each day's highest or lowest, not its mean. Ask USGS for the readings themselves."
        notices.append(Notice("daily_extremes", message, "grave"))
    return notices


def _with_places(path: Path, table: pd.DataFrame, feature: tuple[str, str] | None) -> tuple[pd.DataFrame, str]:
    """The table with `id`, or `lon` and `lat`, or neither; and the name of what it is to be compared with."""
    places = [name for name in (*_TABLE_OF, "lon", "lat") if name in table]
    if feature is not None:
        key, feature_id = feature
        table = _rows_of_feature(path, table, key, feature_id, places)
        return table.drop(columns=places).assign(id=feature_id), _TABLE_OF[key]
    if own_key := next((key for key in _TABLE_OF if _known(table, key)), None):
        return table.drop(columns=places).assign(id=table[own_key]), _TABLE_OF[own_key]
    if _known(table, "lon") and _known(table, "lat"):
        if (table["lat"].abs() > 90).any() or (table["lon"].abs() > 360).any():
            raise FileError(path, "its positions are not in degrees", "Give WGS84 longitude and latitude")
        return table.drop(columns=list(_TABLE_OF), errors="ignore"), BY_POSITION
    if len(table) and not _known(table, "time"):
        cause = "it has neither times, nor node_id, reach_id, lake_id, or lon and lat"
        raise FileError(path, cause, "Name the columns, as reach_id=NAME or time=NAME")
    return table.drop(columns=places), UNPLACED


def _rows_of_feature(path: Path, table: pd.DataFrame, key: str, feature_id: str, places: list[str]) -> pd.DataFrame:
    """All the rows, if they are of one gauge. In a file that has such ids of its own, those of this one."""
    if _known(table, key):
        own = table[table[key].isin([feature_id])]
        if own.empty:
            held = listed(table[key].dropna().unique().tolist())
            raise FileError(path, f"its {key} is {held}, and never {feature_id}", "Give one of those, or no id")
        return own
    telling = [name for name in ("site", *places) if _known(table, name)]
    if telling and (count := len(table[telling].dropna().drop_duplicates())) > 1:
        cause = f"it holds {count} sites or places, and one id cannot stand for them all"
        raise FileError(path, cause, f"Keep one gauge in the file, or add a {key} column")
    return table


def _known(table: pd.DataFrame, name: str) -> bool:
    return name in table and bool(table[name].notna().any())


def _named_sites(names: pd.Series) -> tuple[pd.Series, tuple[Notice, ...]]:
    """Each site under its first spelling. Two spellings would give it two biases, and so smaller errors."""
    plain = names.str.normalize("NFKC").str.casefold().str.rstrip(".")
    sites = names.groupby(plain).transform("first")
    respelt = names[(names != sites).fillna(False)].unique().tolist()
    message = f"Sites that differ from another only in case or a final point are joined to it: {listed(respelt)}."
    return sites, (Notice("sites_respelt", message, "note"),) if respelt else ()


def _sites(path: Path, table: pd.DataFrame, name: str) -> pd.Series:
    """With no column of sites, nodes or points that are each read once are a profile; else each place is a site."""
    if name == UNPLACED:
        return pd.Series(path.stem, table.index)
    place = table["lon"].astype(str) + " " + table["lat"].astype(str) if name == BY_POSITION else table["id"]
    readings = table.assign(place=place).drop_duplicates(["place", "time"])
    is_profile = name in (BY_POSITION, "nodes") and readings["place"].is_unique
    return pd.Series(SURVEY, table.index) if is_profile else place


def _row_notices(readings: pd.DataFrame, *, incomplete: int, repeated: int) -> list[Notice]:
    notices = []
    if incomplete:
        notices.append(Notice("incomplete_readings", f"Rows that lack a level, place or time, left out: {incomplete}."))
    if repeated:
        notices.append(Notice("repeated_readings", f"Rows that repeat another, counted once: {repeated}.", "note"))
    if impossible := int((~readings["level"].between(*_WATER_LEVELS)).sum()):
        message = (
            f"Levels that are higher or lower than any water on Earth: {impossible}. Check the unit and the fills."
        )
        notices.append(Notice("impossible_levels", message, "grave"))
    if not _known(readings, "time"):
        message = "The levels have no times, so they are compared with every pass."
        places = [name for name in ("site", "id", "lon", "lat") if name in readings]
        if readings.duplicated(places).any():
            message += " A place's several levels are averaged. If they have times, name the column, as time=NAME."
            notices.append(Notice("no_reading_times", message, "grave"))
        else:
            notices.append(Notice("no_reading_times", message))
    return notices
