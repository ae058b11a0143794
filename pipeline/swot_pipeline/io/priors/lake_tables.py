"""Reads what is tabulated about the prior lakes, as distinct from their polygons.

That is the lake database's own columns, whose names, fills and units differ between releases, and each lake's
*hypsometric curve*: its area at each of several levels, from which a change of level gives a change of storage. Curves
come from the database, or from a user's table of `lake_id`, `wse` (m) and `area` (km²).
"""

import os
import re
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import quote

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj

from swot_pipeline.errors import FileError, Notice, listed
from swot_pipeline.io.formats.csv_table import Cell, ColumnNames, column_name, read_csv_table, renamed
from swot_pipeline.io.formats.kinds import FileKind, damaged_file_error, kind_of
from swot_pipeline.model.priors import LAKE_NUMBERS, LAKE_TEXTS, HypsometricCurve, LakePriors
from swot_pipeline.units import KM2, KM3

Curves = dict[str, HypsometricCurve]
"""By lake id."""
CURVE_COLUMNS = ("lake_id", "wse", "area")

_OTHER_SPELLINGS = {
    "res_id": "grand_id",
    "ref_wse": "max_wse",
    "ref_area": "max_area",
    "date_t0": "ref_date",
    "ds_t0": "ref_ds",
    "reach_id_list": "reach_id_l",
    "ice_clim_flag": "ice_clim_f",
    "ice_clim_flag2": "ice_clim_1",
    "ice_dyn_flag": "ice_dyn_fl",
}
"""What other releases, or a shapefile with its ten letters, call our columns."""
_NAME_COLUMNS = ("names", "lake_name", "name")
_WHOLE_NUMBER = re.compile(r"([0-9]+)\.0+")
_NUMBER_FILLS = (-999, -9999, -99999999, -99999999999, -999999999999)
_TEXT_FILLS = ("", "no_data", "nan", *map(str, _NUMBER_FILLS))
_NEVER_NEGATIVE = ["res_id", "ref_area", "ref_area_u", "ref_wse_u"]
_OTHER_AREA_UNITS = {"hectares": 1e4, "m²": 1.0}
"""In m². The usual unit is km²."""
_UNIT_SAMPLE = 50
"""Lakes whose polygons are measured to find the unit of area."""
_IDS_A_QUERY = 30_000
"""SQLite takes at most 32,766 parameters."""
_GIVE_A_TABLE = "Give a CSV or Parquet table of lake_id, wse in m above the geoid and area in km²"
_LOWEST_WSE = -500.0
"""Metres. No lake lies lower, and every fill value does."""
_MOST_GROWTH = 20
"""A curve that outgrows its lake this many times is in hectares or m²."""


# The columns of the lakes


def lake_table(features: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The columns of `LakePriors.lakes`, with null for fill, still in the file's units."""
    stored = pd.DataFrame(features).rename(columns=_our_names(features))
    stored = stored.reindex(columns=[*LAKE_TEXTS, *LAKE_NUMBERS, "ice_clim_flag2"])

    texts = pd.DataFrame({name: as_texts(stored[name]) for name in LAKE_TEXTS})
    # The daily ice flags are split over two columns, as one would be too long for a shapefile.
    second_halves = as_texts(stored["ice_clim_flag2"])
    ice_flags = []
    for first, second in zip(texts["ice_clim_flag"], second_halves, strict=True):
        ice_flags.append(first + second if first and second else first)
    texts["ice_clim_flag"] = pd.Series(ice_flags, dtype=object)

    columns = {name: pd.to_numeric(stored[name], errors="coerce") for name in LAKE_NUMBERS}
    numbers = pd.DataFrame(columns, dtype=float)
    numbers = numbers.mask(numbers.isin(_NUMBER_FILLS) | np.isinf(numbers))
    sizes = numbers[_NEVER_NEGATIVE]
    numbers[_NEVER_NEGATIVE] = sizes.mask(sizes < 0)

    # Early exports write 0 for a reference state that was never measured.
    unmeasured = texts["date_t0"] == "0"
    texts.loc[unmeasured, "date_t0"] = None
    has_no_level = unmeasured & (numbers["ref_wse"] == 0)
    numbers.loc[has_no_level, ["ref_wse", "ds_t0"]] = np.nan

    table = pd.concat([texts, numbers], axis=1)
    return gpd.GeoDataFrame(table, geometry=features.geometry, crs=4326)


def empty_table() -> gpd.GeoDataFrame:
    """The columns of `LakePriors.lakes`, with no lake."""
    return lake_table(gpd.GeoDataFrame(geometry=[], crs=4326))


def with_reach_lists(path: Path, lakes: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Fill `reach_id_list` from `lake_reach`, the table in which the 2020 data model keeps each lake's reaches."""
    pairs = _rows_of_lakes(path, "lake_reach", ("reach_id",), lakes["lake_id"])
    pairs = pairs.assign(reach_id=as_texts(pairs["reach_id"]))
    pairs = pairs.dropna().drop_duplicates().sort_values("reach_id")
    list_by_lake = pairs.groupby("lake_id")["reach_id"].agg(";".join)
    from_table = lakes["lake_id"].map(list_by_lake)
    reach_lists = lakes["reach_id_list"].where(from_table.isna(), from_table)
    return lakes.assign(reach_id_list=as_texts(reach_lists))


def in_si(lakes: gpd.GeoDataFrame) -> tuple[gpd.GeoDataFrame, tuple[Notice, ...]]:
    """The table with areas in m² and volumes in m³, and what was assumed."""
    area_unit, notices = _area_unit(lakes)
    converted = lakes.assign(
        ref_area=lakes["ref_area"] * area_unit,
        ref_area_u=lakes["ref_area_u"] * area_unit,
        ds_t0=lakes["ds_t0"] * KM3,
        storage=lakes["storage"] * KM3,
    )
    return converted, notices


def as_texts(column: pd.Series) -> pd.Series:
    """The column as text, None where missing. Ids stored as doubles keep every digit and gain no decimal point.

    >>> as_texts(pd.Series([4560024772.0, "007.0", np.nan, -999.0])).tolist()
    ['4560024772', '007', None, None]
    """
    texts = [_as_text(value) for value in column.tolist()]
    return pd.Series(texts, index=column.index, dtype=object)


def _as_text(value: Any) -> str | None:
    if pd.isna(value):
        return None
    is_whole_float = isinstance(value, float) and value.is_integer()
    text = f"{value:.0f}" if is_whole_float else str(value).strip()
    if text in _TEXT_FILLS:
        return None
    whole = _WHOLE_NUMBER.fullmatch(text)
    return whole[1] if whole else text


def _our_names(features: gpd.GeoDataFrame) -> dict[str, str]:
    """Our name for each column that the file may spell otherwise."""
    renames = {other: name for name, other in _OTHER_SPELLINGS.items() if name not in features}
    name_columns = [name for name in _NAME_COLUMNS if name in features]
    if name_columns:
        renames[name_columns[0]] = "names"
    return renames


def _area_unit(lakes: gpd.GeoDataFrame) -> tuple[float, tuple[Notice, ...]]:
    """The file's unit of area, in m². It is not stated and releases differ, so the polygons are measured to find it."""
    sample = lakes[lakes["ref_area"] > 0].head(_UNIT_SAMPLE)
    if not len(sample):
        return KM2, ()
    measured_unit = np.median(_polygon_areas(sample) / sample["ref_area"])
    for name, unit in _OTHER_AREA_UNITS.items():
        if 0.5 < measured_unit / unit < 2:
            message = f"The lake database's ref_area matches its polygons in {name}, not km², and is read so."
            return unit, (Notice("lake_area_unit", message, "note"),)
    if 0.1 < measured_unit / KM2 < 10:
        return KM2, ()
    message = (
        f"The lake database's ref_area, read as km², is {KM2 / measured_unit:.3g} times its polygons' area. "
        "Check its unit before using storage change."
    )
    return KM2, (Notice("lake_area_unit", message, "grave"),)


def _polygon_areas(lakes: gpd.GeoDataFrame) -> np.ndarray:
    """The polygons' areas on the ellipsoid, in m²."""
    geod = pyproj.Geod(ellps="WGS84")
    areas = []
    # An island is subtracted only if its ring runs the other way from the shore's.
    for shape in lakes.geometry.orient_polygons():
        area, _ = geod.geometry_area_perimeter(shape)
        areas.append(abs(area))
    return np.array(areas)


# Hypsometric curves


def database_curves(path: Path, lakes: gpd.GeoDataFrame) -> tuple[Curves, tuple[Notice, ...]]:
    """The curves in `hypso_curve`. A faulty one is left out, since users cannot be asked to mend the database."""
    points = _rows_of_lakes(path, "hypso_curve", ("wse", "area"), lakes["lake_id"])
    curves, faults = _build_curves(points, lakes)
    if not faults:
        return curves, ()
    message = f"{len(faults)} of the hypsometric curves in {path.name} cannot be used; for example, {faults[0]}."
    return curves, (Notice("faulty_curves", message),)


def with_user_curves(priors: LakePriors, path: Path, *, columns: ColumnNames | None = None) -> LakePriors:
    """The priors with this file's curves, which replace the database's lake by lake.

    `columns` gives the file's own names for `lake_id`, `wse` and `area`, where they differ.
    """
    points = read_curve_points(path, columns=columns)
    lakes = priors.lakes
    matched = points["lake_id"].isin(lakes["lake_id"])
    curves, faults = _build_curves(points[matched], lakes)
    if faults:
        raise FileError(path, faults[0], "Correct it, with wse in m and area in km²")

    notices = list(priors.notices)
    unmatched = points.loc[~matched, "lake_id"].unique().tolist()
    if unmatched:
        message = (
            f"{len(unmatched)} of the curves in {path.name} match no prior lake under the cloud: "
            f"{listed(unmatched, 3)}."
        )
        notices.append(Notice("unmatched_curves", message))

    # Storage change is counted from the reference state, so a curve alone cannot give it.
    has_curve = lakes["lake_id"].isin(list(curves))
    lacks_reference = lakes["ref_wse"].isna() | lakes["ref_area"].isna()
    unusable = lakes.loc[has_curve & lacks_reference, "lake_id"].tolist()
    if unusable:
        message = (
            f"Some lakes have a curve but no storage change, for want of ref_wse or ref_area: {listed(unusable, 3)}. "
            "Add both to the lake database."
        )
        notices.append(Notice("curves_without_reference", message))
    return replace(
        priors,
        curves={**priors.curves, **curves},
        notices=tuple(notices),
    )


def read_curve_points(path: Path, *, columns: ColumnNames | None = None) -> pd.DataFrame:
    """A user's CSV or Parquet table of curves, with a row of `CURVE_COLUMNS` for each point."""
    kind = kind_of(path)
    if kind is FileKind.TEXT:
        table = read_csv_table(path, lambda header: _curve_layout(path, header), columns=columns)
    elif kind is FileKind.PARQUET:
        table = _read_parquet(path, columns)
    else:
        cause = f"it seems to be {kind.value}, not a table of hypsometric curves"
        raise FileError(path, cause, _GIVE_A_TABLE)
    table = table.rename(columns=column_name)
    table = table[list(CURVE_COLUMNS)].dropna(how="all")
    table = table.assign(lake_id=as_texts(table["lake_id"]))
    if table.empty:
        raise FileError(path, "it has no rows", _GIVE_A_TABLE)
    if table["lake_id"].isna().any():
        raise FileError(path, "some of its rows have no lake_id", _GIVE_A_TABLE)
    return table


def _read_parquet(path: Path, columns: ColumnNames | None) -> pd.DataFrame:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with pq.ParquetFile(path.resolve()) as file:
            names = renamed(path, file.schema_arrow.names, columns)
            # Called for its checks: a wrong file is refused before it is read.
            _curve_layout(path, [column_name(name) for name in names])
            table = file.read().rename_columns(names)
            return table.to_pandas(ignore_metadata=True)
    except (pa.ArrowException, OSError):
        raise damaged_file_error(path, FileKind.PARQUET) from None


def _curve_layout(path: Path, names: list[str]) -> dict[str, Cell]:
    """What each column of a table of curves holds. Raises unless these names have each once."""
    absent = [name for name in CURVE_COLUMNS if name not in names]
    if absent:
        cause = f"it has no {' or '.join(absent)} column, only {listed(names)}"
        raise FileError(path, cause, _GIVE_A_TABLE)
    for name in CURVE_COLUMNS:
        if names.count(name) > 1:
            raise FileError(path, f"it has more than one {name} column", "Keep one")
    return {
        "lake_id": Cell.ID,
        "wse": Cell.NUMBER,
        "area": Cell.NUMBER,
    }


def _build_curves(points: pd.DataFrame, lakes: gpd.GeoDataFrame) -> tuple[Curves, list[str]]:
    """The sound curves, and what is wrong with each of the others."""
    lakes = lakes[lakes["lake_id"].isin(points["lake_id"])]
    lake_areas = np.fmax(_polygon_areas(lakes), lakes["ref_area"])
    levels = pd.to_numeric(points["wse"], errors="coerce").astype(float)
    areas = pd.to_numeric(points["area"], errors="coerce").astype(float)
    pairs = np.column_stack([levels, areas])
    rows_of = points.groupby("lake_id").indices

    curves = {}
    faults = []
    for lake_id, lake_area in zip(lakes["lake_id"], lake_areas, strict=True):
        # This sorts the points by level, and drops those that are repeated.
        wse, area = np.unique(pairs[rows_of[lake_id]], axis=0).T
        curve = HypsometricCurve(wse=wse, area=area * KM2)
        fault = _curve_fault(curve, lake_area)
        if fault:
            faults.append(f"the curve of lake {lake_id} {fault}")
        else:
            curves[lake_id] = curve
    return curves, faults


def _curve_fault(curve: HypsometricCurve, lake_area: float) -> str | None:
    """Why no real lake of about this area, in m², could have this curve. None if one could."""
    if not np.isfinite([curve.wse, curve.area]).all() or curve.wse[0] < _LOWEST_WSE:
        return "has a wse or area that is missing or not a number"
    if curve.area.min() < 0:
        return "has a negative area"
    upper_levels = curve.wse[1:]
    repeated = upper_levels[np.diff(curve.wse) == 0]
    if len(repeated):
        return f"has two areas at {repeated[0]:g} m"
    shrinking = upper_levels[np.diff(curve.area) < 0]
    if len(shrinking):
        return f"shrinks as the level rises to {shrinking[0]:g} m"
    largest = curve.area[-1]
    if largest > _MOST_GROWTH * lake_area:
        return f"reaches {largest / KM2:g} km², though the lake covers {lake_area / KM2:.3g} km²"
    return None


# The database's tables that have no geometry, and so are searched by lake and not by place


def _rows_of_lakes(path: Path, table: str, columns: tuple[str, ...], lake_ids: pd.Series) -> pd.DataFrame:
    """`lake_id` and these columns, for these lakes. A file with no such table gives no row."""
    names = ["lake_id", *columns]
    selected = _select(path, table, names, lake_ids.tolist())
    rows = pd.DataFrame(selected, columns=names, dtype=object)
    return rows.assign(lake_id=as_texts(rows["lake_id"]))


def _select(path: Path, table: str, names: list[str], lake_ids: list[str]) -> list[tuple]:
    if kind_of(path) is not FileKind.DATABASE:
        return []
    # Even to read, SQLite leaves two files beside a database that logs ahead. With no log there, they are not needed.
    has_log = Path(f"{path.resolve()}-wal").exists()
    mode = "mode=ro" if has_log else "immutable=1"
    uri = f"{sqlite_uri(path.resolve())}?{mode}"
    rows = []
    try:
        with closing(sqlite3.connect(uri, uri=True)) as database:
            table_info = database.execute("SELECT name FROM pragma_table_info(?)", [table])
            stored = {name.lower() for (name,) in table_info}
            if not stored:
                return []
            absent = [name for name in names if name not in stored]
            if absent:
                cause = f"its table {table} has no {' or '.join(absent)} column"
                raise FileError(path, cause, "Add the column, or remove the table")
            for start in range(0, len(lake_ids), _IDS_A_QUERY):
                batch = lake_ids[start : start + _IDS_A_QUERY]
                placeholders = ", ".join("?" * len(batch))
                query = f"SELECT {', '.join(names)} FROM {table} WHERE lake_id IN ({placeholders})"
                rows += database.execute(query, batch).fetchall()
    except sqlite3.Error:
        raise damaged_file_error(path, FileKind.DATABASE) from None
    return rows


def sqlite_uri(path: PurePath) -> str:
    r"""An absolute path as SQLite takes it. `Path.as_uri` makes a network path's server the host, which SQLite refuses.

    >>> from pathlib import PureWindowsPath
    >>> sqlite_uri(PureWindowsPath(r"\\server\share\my lakes.sqlite"))
    'file:////server/share/my%20lakes.sqlite'
    >>> sqlite_uri(PureWindowsPath(r"C:\lakes.sqlite"))
    'file:///C:/lakes.sqlite'
    """
    written = quote(os.fsencode(path.as_posix()), safe="/:")
    if written.startswith("/"):
        return f"file://{written}"
    return f"file:///{written}"
