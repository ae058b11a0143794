"""Read water levels measured on the ground: gauge readings as agencies serve them, or a surveyed profile.

Every agency names its columns in its own way. So each column is first given a role, such as "level", "time" or "site",
by its name or by the user. Levels then become metres and times UTC, and each reading gets a place: the id of a node,
reach or lake, or a position. A site is one gauge, all of whose readings share one offset from SWOT's heights.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import product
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
"""The `name` of gauges that have positions, but no ids yet."""
UNPLACED = "the feature given as --reach, --node or --lake"
"""The `name` of gauges that have neither."""

_UNIT_WORDS = {
    **{unit: unit for unit in METRES_PER_UNIT},
    **dict.fromkeys(("metre", "metres", "meter", "meters"), "m"),
    **dict.fromkeys(("foot", "feet"), "ft"),
}
_LEVELS = ("level", "water_level", "stage", "gauge_height", "gage_height", "elevation", "height", "wse")
_LEVEL_ENDINGS = ("", *(f"_{word}" for word in _UNIT_WORDS))
_LEVEL_SPELLINGS = [name + ending for name, ending in product(_LEVELS, _LEVEL_ENDINGS)]
"""Each name alone, and with a unit, as in `stage_cm`."""
SPELLINGS = {
    "level": (*_LEVEL_SPELLINGS, "resultat_obs"),
    "time": ("time", "datetime", "date_time", "time_str", "timestamp"),
    "zone": ("tz_cd", "tz", "timezone", "time_zone", "utc_offset"),
    "site": (
        "site",
        "site_no",
        "site_id",
        "station",
        "station_id",
        "usgs_site_no",
        "monitoring_location_id",
        "code_station",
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
"""For each role, the names of the columns that fill it."""
_TABLE_OF_ID = {"node_id": "nodes", "lake_id": "lakes_prior", "reach_id": "reaches"}
"""The product table that each kind of id belongs to. Of several kinds in one file, the first here is used."""
_CELLS = {
    **dict.fromkeys(("site", *_TABLE_OF_ID), Cell.ID),
    **dict.fromkeys(("time", "swot_time", "zone", "unit"), Cell.TEXT),
}
"""The other roles are numbers. Times are read as text, to see whether they name a zone."""
_USGS_CODES = "parameter_code"
_HUBEAU_QUANTITY = "grandeur_hydro"
"""These two columns say what each row holds, in files that list levels and discharges in one column.

The first is USGS's. The second is that of Hub'Eau, the French service.
"""
_WATER_LEVELS = (-500.0, 7000.0)
"""Metres. No lake or river lies outside them."""


@dataclass(frozen=True, eq=False)
class Gauges:
    """The readings of one file, as `read_gauges` returns them."""

    path: Path
    name: str
    """The product table that they are to be compared with; or `BY_POSITION` or `UNPLACED`."""
    table: pd.DataFrame
    """`site`, `level` (m), `time` (s); `id`, or `lon` and `lat`; and the `swot_` roles, if the file has them."""
    unit: str
    """That of the file."""
    datum: str | None
    """What the levels are measured from, in words."""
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
    """Whether it has dates, but no times of day."""
    notices: list[Notice]


@dataclass(frozen=True, eq=False)
class _LevelRows:
    """The rows of a table that hold water levels, rather than discharges or the like."""

    rows: pd.DataFrame
    parameters: list[usgs.Parameter]
    """The kinds of level, if they are USGS's."""
    notices: list[Notice]


class _NoLevelError(FileError):
    """A table has no levels, which is no fault if another site of the same file has."""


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
    r"""Read water levels for `compare_gauges`.

    Parameters
    ----------
    path : path
        A CSV table, or a file as USGS serves it: RDB, CSV or JSON.
    unit : {"m", "cm", "mm", "ft"}, optional
        That of the levels. It is needed unless the file says, as a column `level_cm` does.
    datum : str, optional
        What the levels are measured from. It is only repeated in the results.
    columns : dict of str to str, optional
        The columns that are not recognised, as in `{"level": "H", "time": "when"}`. The keys are "level", "time",
        "zone", "site", "node_id", "reach_id", "lake_id", "lon", "lat", "unit", "swot_wse", "swot_time" and
        "swot_quality".
    reach, node, lake : int or str, optional
        The id of the feature that the gauge is on, for a file of one gauge. Give one at most.

    Returns
    -------
    Gauges
        The readings, in metres and UTC, to pass to `compare_gauges`. It has one public attribute.

        notices : tuple of Notice
            What was assumed or left out, gravest first.

    Raises
    ------
    SwotError
        If the file cannot be read or has no levels, their unit is unknown or contradicts `unit`, two columns could
        fill one role, or more than one of `reach`, `node` and `lake` is given.

    Examples
    --------
    The times of these made-up readings name no zone, and a notice says so.

    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> from swot_pipeline import compare
    >>> with TemporaryDirectory() as folder:
    ...     path = Path(folder, "gauge.csv")
    ...     _ = path.write_text("time,level_cm\n2024-01-31 12:00,250\n2024-01-31 13:00,252\n")
    ...     gauges = compare.read_gauges(path, reach=74266700241)
    >>> [notice.code for notice in gauges.notices]
    ['no_time_zone']
    """
    path = Path(path)
    given = {}
    for role, name in (columns or {}).items():
        if role not in SPELLINGS:
            raise SwotError(f"A column cannot serve as {role!r}. Choose from {', '.join(SPELLINGS)}.")
        given[role] = column_name(name)
    feature = _one_feature({"reach_id": reach, "node_id": node, "lake_id": lake})

    parts = _read_parts(path, given, unit)
    table = pd.concat([part.table for part in parts], ignore_index=True)
    notices = []
    units = []
    datums = []
    for part in parts:
        notices += part.notices
        units += part.units
        datums += part.datums

    if _has_values(table, "site"):
        table["site"], site_notices = _named_sites(table["site"])
        notices += site_notices
    table, name = _with_places(path, table, feature)
    if not _has_values(table, "site"):
        table["site"] = _sites(path, table, name)
    table, row_notices = _complete_rows(path, table)
    notices += row_notices

    stated_datum = " or ".join(dict.fromkeys(datums))
    is_daily = all(part.daily for part in parts)
    return Gauges(
        path=path,
        name=name,
        table=table,
        unit=" and ".join(dict.fromkeys(units)),
        datum=datum or stated_datum or None,
        notices=gravest_first(notices),
        leeway=HALF_DAY if is_daily else 0.0,
    )


def _one_feature(ids: Mapping[str, int | str | None]) -> tuple[str, str] | None:
    """The kind of id that the user gave, and that id."""
    keys = [key for key in ids if ids[key] is not None]
    if len(keys) > 1:
        raise SwotError("A gauge is on one feature. Give only one of reach, node and lake.")
    if not keys:
        return None
    key = keys[0]
    # It is read as a file's ids are, so that the two are spelt alike.
    as_column = pd.Series([str(ids[key])], name=key)
    feature_id = ids_of(f"The {key}", as_column).iloc[0]
    if pd.isna(feature_id):
        raise SwotError(f"The {key} is empty. Give the id of the feature that the gauge is on.")
    return key, feature_id


def _read_parts(path: Path, given: Mapping[str, str], unit: str | None) -> list[_Readings]:
    """Each of the file's tables that has levels. `given` holds the columns that the user named for roles."""
    is_json = kind_of(path) is FileKind.JSON
    texts = [usgs.json_table(path)] if is_json else usgs.rdb_tables(table_text(path))
    layout = partial(_layout, path, given=given)
    parts = []
    refusals = []
    for text in texts:
        try:
            stored = parse_csv_table(path, text, layout)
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


# Which column fills which role.


def _layout(path: Path, header: list[str], given: Mapping[str, str]) -> dict[str, Cell]:
    """What the columns of a table hold."""
    roles = _roles(path, header, given)
    # Any other column may turn out to hold the times.
    cells = {name: Cell.TEXT for name in header if name and header.count(name) == 1}
    for role, name in roles.items():
        cells[name] = _CELLS.get(role, Cell.NUMBER)
    if _is_from_usgs(roles["level"], header):
        # USGS writes words such as "Ice" among its levels.
        cells[roles["level"]] = Cell.TEXT
    return cells


def _is_from_usgs(level_column: str, header: list[str]) -> bool:
    is_coded = usgs.parameter_of(level_column) is not None
    return is_coded or _USGS_CODES in header or "agency_cd" in header


def _roles(path: Path, header: list[str], given: Mapping[str, str]) -> dict[str, str]:
    """The table's column for each role that it fills."""
    for role, name in given.items():
        if name not in header:
            refusal = _NoLevelError if role == "level" else FileError
            raise refusal(path, f"it has no column {name!r}, but has {listed(header, 15)}", "Name one of those")

    free = [name for name in dict.fromkeys(header) if name not in given.values()]
    roles = dict(given)
    for role, spellings in SPELLINGS.items():
        if role in given:
            continue
        found = [name for name in free if name in spellings]
        if not found:
            found = _second_choices(role, free)
        if len(found) > 1:
            raise FileError(path, f"{listed(found)} could each be the {role}", f"Name the column, as {role}=NAME")
        if found:
            roles[role] = found[0]

    # A line of a title may hold the word "level" and nothing else.
    named_columns = set(header) - {""}
    if "level" not in roles or len(named_columns) < 2:
        cause = f"it needs a level, with a time or a place, but has {listed(header, 15)}"
        raise _NoLevelError(path, cause, "Name the columns, as level=NAME")
    if roles["level"] == "wse" and is_sword_table(header):
        cause = "it is a table of SWORD, the prior river database, whose heights no gauge measured"
        raise FileError(path, cause, "Give a table of gauge readings or of surveyed levels")
    return roles


def _second_choices(role: str, header: list[str]) -> list[str]:
    """USGS's columns, which fill a role only if none has one of its usual names."""
    # Names as bare as "value", "x" and "y" are trusted only beside USGS's column of codes.
    has_codes = _USGS_CODES in header
    if role == "level":
        ranks = {name: parameter.rank for name, parameter in _usgs_levels(header).items()}
        if ranks:
            best_rank = min(ranks.values())
            return [name for name in ranks if ranks[name] == best_rank]
        if has_codes and "value" in header:
            return ["value"]
    if role in ("lon", "lat") and has_codes and {"x", "y"} <= set(header):
        return ["x" if role == "lon" else "y"]
    return []


def _usgs_levels(names: Iterable[str]) -> dict[str, usgs.Parameter]:
    """Those of the names that are USGS's codes for a water level, each with its meaning."""
    levels = {}
    for name in names:
        parameter = usgs.parameter_of(name)
        if parameter:
            levels[name] = parameter
    return levels


# The levels, in metres.


def _readings(path: Path, stored: pd.DataFrame, given: Mapping[str, str], unit: str | None) -> _Readings:
    """One table under the names of its roles, with levels in metres and times in seconds."""
    header = list(stored.columns)
    roles = _roles(path, header, given)
    level_rows = _level_rows(path, stored, roles)
    stored = level_rows.rows
    parameters = level_rows.parameters

    levels = stored[roles["level"]]
    if _is_from_usgs(roles["level"], header):
        levels = levels.mask(levels.str.lower().isin(usgs.NO_READING))
        levels = numbers_of(path, levels, decimal_mark([levels], "."))
    if not unit:
        is_in_usgs_unit = bool(parameters) and "unit" not in roles
        unit = usgs.UNIT if is_in_usgs_unit else None
    row_units = _units(path, stored, roles, unit)
    units = row_units.unique().tolist()

    times = reading_times(
        path,
        spare=stored.drop(columns=list(roles.values())),
        named=stored.get(roles.get("time", "")),
        zones=stored.get(roles.get("zone", "")),
    )
    metres_per_unit = row_units.map(METRES_PER_UNIT).astype(float)
    table = pd.DataFrame({"level": without_fills(levels) * metres_per_unit})
    table["time"] = times.seconds
    for role in ("site", *_TABLE_OF_ID, "lon", "lat", "swot_wse", "swot_quality"):
        if role in roles:
            values = stored[roles[role]]
            is_number = role not in _CELLS
            table[role] = without_fills(values) if is_number else values
    if "swot_time" in roles:
        table["swot_time"] = seconds_of(path, stored[roles["swot_time"]])
    if "site" in table and "time_series_id" in stored:
        table["site"] = _sites_by_sensor(table["site"], stored["time_series_id"])

    return _Readings(
        table=table,
        units=units,
        datums=[usgs.LEVEL_DATUMS[parameter.code] for parameter in parameters],
        daily=times.daily,
        notices=[*level_rows.notices, *_usgs_notices(parameters, units), *times.notices],
    )


def _level_rows(path: Path, stored: pd.DataFrame, roles: Mapping[str, str]) -> _LevelRows:
    """Drop the rows of other quantities, where a file lists several in one column."""
    parameters: list[usgs.Parameter] = []
    notices = []
    if _HUBEAU_QUANTITY in stored:
        kept = stored[stored[_HUBEAU_QUANTITY].isin(["H"])]
    elif _USGS_CODES in stored:
        kept, parameters = _best_usgs_rows(stored, roles)
    else:
        # Each quantity has a column of its own.
        kept = stored
        usgs_columns = _usgs_levels(stored.columns)
        level_column = roles["level"]
        if level_column in usgs_columns:
            parameters = [usgs_columns[level_column]]
            if len(usgs_columns) > 1:
                message = f"Of the file's columns of levels, {level_column} is used. Name another as level=NAME."
                notices.append(Notice("level_column_chosen", message, "note"))

    if len(stored) and kept.empty:
        cause = "its readings are of discharge or another quantity, and none is a water level"
        raise FileError(path, cause, "Ask the agency for levels: USGS's parameter 00065, or Hub'Eau's H")
    others = len(stored) - len(kept)
    if others:
        message = f"Rows of discharge or other quantities, left out: {others}."
        notices.append(Notice("other_quantities", message, "note"))
    return _LevelRows(rows=kept, parameters=parameters, notices=notices)


def _best_usgs_rows(stored: pd.DataFrame, roles: Mapping[str, str]) -> tuple[pd.DataFrame, list[usgs.Parameter]]:
    """Each site's rows of its best kind of level, and those kinds."""
    codes = stored.reindex(columns=[_USGS_CODES, "statistic_id"])
    codes = codes.astype("string").fillna("0")
    # A spreadsheet drops the codes' leading zeros.
    parameter_code = codes[_USGS_CODES].str.zfill(5)
    statistic_code = codes["statistic_id"].str.zfill(5)
    kinds = parameter_code + "_" + statistic_code

    levels = _usgs_levels(kinds.unique())
    best_first = sorted(levels, key=lambda kind: levels[kind].rank)
    rank_of_kind = {kind: place for place, kind in enumerate(best_first)}
    # A row that holds no level has no rank, and so is never the best.
    rank = kinds.map(rank_of_kind).astype(float)
    best_rank = rank.groupby(stored[roles["site"]]).transform("min") if "site" in roles else rank.min()
    kept = stored[rank == best_rank]
    return kept, [levels[kind] for kind in kinds[kept.index].unique()]


def _units(path: Path, stored: pd.DataFrame, roles: Mapping[str, str], given: str | None) -> pd.Series:
    """Each row's unit. It may come from the user, the level's heading or a column of units, and these must agree."""
    column = roles["level"]
    choices = "m, cm, mm or ft"
    _, underscore, ending = column.rpartition("_")
    in_heading = _UNIT_WORDS.get(ending) if underscore else None
    unit = _UNIT_WORDS.get(given.lower()) if given else in_heading
    if given and unit is None:
        raise FileError(path, f"the unit of {column} is not known, since {given!r} is none", f"Give {choices}")
    if in_heading not in (None, unit):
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
        own_unit = stated.reindex(stored.index).astype(object)
        units = own_unit.where(own_unit.notna(), units)

    has_level = stored[column].notna()
    if units[has_level].isna().any():
        raise FileError(path, f"the unit of {column} is not known", f"Give the unit (--unit): {choices}")
    return units.dropna()


def _usgs_notices(parameters: list[usgs.Parameter], units: list[str]) -> list[Notice]:
    notices = []
    other_units = set(units) - {usgs.UNIT}
    if parameters and other_units:
        message = f"USGS gives parameter {parameters[0].code} in feet, but it is read in {listed(units)}, as stated."
        notices.append(Notice("unit_overridden", message, "grave"))
    if any(parameter.is_extreme for parameter in parameters):
        message = "Levels are each day's highest or lowest, not its mean. Ask USGS for the readings themselves."
        notices.append(Notice("daily_extremes", message, "grave"))
    return notices


# Sites and places.


def _sites_by_sensor(sites: pd.Series, sensors: pd.Series) -> pd.Series:
    """Give each of a site's several sensors a site of its own. Those above and below a dam must not be averaged."""
    sensor_count = sensors.groupby(sites).transform("nunique").fillna(1)
    return sites.mask(sensor_count > 1, sites + " " + sensors)


def _named_sites(names: pd.Series) -> tuple[pd.Series, list[Notice]]:
    """Each site under its first spelling. Two spellings would give it two biases, and so smaller errors."""
    plain = names.str.normalize("NFKC").str.casefold().str.rstrip(".")
    sites = names.groupby(plain).transform("first")
    is_respelt = (names != sites).fillna(False)
    respelt = names[is_respelt].unique().tolist()
    if not respelt:
        return sites, []
    message = f"Sites that differ from another only in case or a final point are joined to it: {listed(respelt)}."
    return sites, [Notice("sites_respelt", message, "note")]


def _with_places(path: Path, table: pd.DataFrame, feature: tuple[str, str] | None) -> tuple[pd.DataFrame, str]:
    """The table with `id`, or `lon` and `lat`, or neither; and the name of what it is to be compared with.

    The user's `feature` comes first, then the file's own ids, then its positions.
    """
    place_columns = [name for name in (*_TABLE_OF_ID, "lon", "lat") if name in table]
    if feature is not None:
        key, feature_id = feature
        table = _rows_of_feature(path, table, key, feature_id, place_columns)
        table = table.drop(columns=place_columns).assign(id=feature_id)
        return table, _TABLE_OF_ID[key]

    for key, table_name in _TABLE_OF_ID.items():
        if _has_values(table, key):
            return table.drop(columns=place_columns).assign(id=table[key]), table_name

    if _has_values(table, "lon") and _has_values(table, "lat"):
        is_off_the_earth = (table["lat"].abs() > 90) | (table["lon"].abs() > 360)
        if is_off_the_earth.any():
            raise FileError(path, "its positions are not in degrees", "Give WGS84 longitude and latitude")
        return table.drop(columns=list(_TABLE_OF_ID), errors="ignore"), BY_POSITION

    if len(table) and not _has_values(table, "time"):
        cause = "it has neither times, nor node_id, reach_id, lake_id, or lon and lat"
        raise FileError(path, cause, "Name the columns, as reach_id=NAME or time=NAME")
    return table.drop(columns=place_columns), UNPLACED


def _rows_of_feature(
    path: Path, table: pd.DataFrame, key: str, feature_id: str, place_columns: list[str]
) -> pd.DataFrame:
    """The rows of the feature that the user named: those with its id, or all of them if the file is of one gauge."""
    if _has_values(table, key):
        own = table[table[key].isin([feature_id])]
        if own.empty:
            held = listed(table[key].dropna().unique().tolist())
            raise FileError(path, f"its {key} is {held}, and never {feature_id}", "Give one of those, or no id")
        return own

    # Rows that differ in any of these columns are of different gauges.
    telling_columns = [name for name in ("site", *place_columns) if _has_values(table, name)]
    if telling_columns:
        gauges = table[telling_columns].dropna().drop_duplicates()
        if len(gauges) > 1:
            cause = f"it holds {len(gauges)} sites or places, and one id cannot stand for them all"
            raise FileError(path, cause, f"Keep one gauge in the file, or add a {key} column")
    return table


def _sites(path: Path, table: pd.DataFrame, name: str) -> pd.Series:
    """Sites for a file that names none.

    Nodes or points that are each read once are a surveyed profile, and make one site. Otherwise each place is a site.
    """
    if name == UNPLACED:
        return pd.Series(path.stem, table.index)
    place = table["lon"].astype(str) + " " + table["lat"].astype(str) if name == BY_POSITION else table["id"]
    readings = table.assign(place=place).drop_duplicates(["place", "time"])
    is_profile = name in (BY_POSITION, "nodes") and readings["place"].is_unique
    return pd.Series(SURVEY, table.index) if is_profile else place


def _complete_rows(path: Path, table: pd.DataFrame) -> tuple[pd.DataFrame, list[Notice]]:
    """The distinct rows that have a value in each of the main columns that the file fills at all."""
    main_columns = ("level", "site", "id", "lon", "lat", "time")
    needed = [name for name in main_columns if _has_values(table, name)]
    complete = table.dropna(subset=needed)
    if not _has_values(complete, "level"):
        raise FileError(path, "none of its rows has a level and a place", "Give a table with readings in it")
    distinct = complete.drop_duplicates().reset_index(drop=True)

    notices = []
    incomplete = len(table) - len(complete)
    if incomplete:
        message = f"Rows that lack a level, place or time, left out: {incomplete}."
        notices.append(Notice("incomplete_readings", message))
    repeated = len(complete) - len(distinct)
    if repeated:
        message = f"Rows that repeat another, counted once: {repeated}."
        notices.append(Notice("repeated_readings", message, "note"))
    return distinct, notices + _doubts(distinct)


def _doubts(readings: pd.DataFrame) -> list[Notice]:
    """What is suspect about the readings that are kept."""
    notices = []
    is_possible = readings["level"].between(*_WATER_LEVELS)
    impossible = int((~is_possible).sum())
    if impossible:
        message = (
            f"Levels that are higher or lower than any water on Earth: {impossible}. Check the unit and the fills."
        )
        notices.append(Notice("impossible_levels", message, "grave"))
    if not _has_values(readings, "time"):
        message = "The levels have no times, so they are compared with every pass."
        place_columns = [name for name in ("site", "id", "lon", "lat") if name in readings]
        if readings.duplicated(place_columns).any():
            message += " A place's several levels are averaged. If they have times, name the column, as time=NAME."
            notices.append(Notice("no_reading_times", message, "grave"))
        else:
            notices.append(Notice("no_reading_times", message))
    return notices


def _has_values(table: pd.DataFrame, name: str) -> bool:
    """Whether the table has this column, and anything in it."""
    return name in table and bool(table[name].notna().any())
