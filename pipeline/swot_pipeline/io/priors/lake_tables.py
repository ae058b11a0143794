"""The lake database's columns: each release's names, fills and units, brought to one table.

The lake database's tables that have no geometry, and so are searched by lake rather than by place.

Hypsometric curves, from the lake database or from a user's table of `lake_id`, `wse` (m) and `area` (km²).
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
_NAME_COLUMNS = ("names", "lake_name", "name")
_WHOLE_NUMBER = re.compile(r"([0-9]+)\.0+")
_NUMBER_FILLS = (-999, -9999, -99999999, -99999999999, -999999999999)
_TEXT_FILLS = ("", "no_data", "nan", *map(str, _NUMBER_FILLS))
_NEVER_NEGATIVE = ["res_id", "ref_area", "ref_area_u", "ref_wse_u"]
_HECTARE = 1e4
_IDS_A_QUERY = 30_000
"""SQLite takes at most 32,766 parameters."""
Curves = dict[str, HypsometricCurve]
CURVE_COLUMNS = ("lake_id", "wse", "area")
_GIVE_A_TABLE = "Give a CSV or Parquet table of lake_id, wse in m above the geoid and area in km²"
_LOWEST_WSE = -500.0
"""No lake lies lower, and every fill value does."""
_MOST_GROWTH = 20
"""A curve that outgrows its lake this many times is in hectares or m²."""


def as_texts(column: pd.Series) -> pd.Series:
    """As text, None where missing. Ids stored as doubles keep every digit and gain no decimal point.

    >>> as_texts(pd.Series([4560024772.0, "007.0", np.nan, -999.0])).tolist()
    ['4560024772', '007', None, None]
    """
    return pd.Series([_as_text(value) for value in column.tolist()], column.index, object)


def _as_text(value: Any) -> str | None:
    if pd.isna(value):
        return None
    text = f"{value:.0f}" if isinstance(value, float) and value.is_integer() else str(value).strip()
    whole = _WHOLE_NUMBER.fullmatch(text)
    return None if text in _TEXT_FILLS else whole[1] if whole else text


def lake_table(features: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The columns of `LakePriors.lakes`, still in the file's units."""
    renames = {other: name for name, other in _OTHER_SPELLINGS.items() if name not in features}
    renames[next((name for name in _NAME_COLUMNS if name in features), "names")] = "names"
    stored = pd.DataFrame(features).rename(columns=renames)
    stored = stored.reindex(columns=[*LAKE_TEXTS, *LAKE_NUMBERS, "ice_clim_flag2"])
    texts = pd.DataFrame({name: as_texts(stored[name]) for name in LAKE_TEXTS})
    # The daily ice flags are split over two columns, as one would be too long for a shapefile.
    halves = zip(texts["ice_clim_flag"], as_texts(stored["ice_clim_flag2"]), strict=True)
    texts["ice_clim_flag"] = pd.Series([first and first + (second or "") for first, second in halves], dtype=object)
    numbers = pd.DataFrame({name: pd.to_numeric(stored[name], errors="coerce") for name in LAKE_NUMBERS}, dtype=float)
    numbers = numbers.mask(numbers.isin(_NUMBER_FILLS) | np.isinf(numbers))
    numbers[_NEVER_NEGATIVE] = numbers[_NEVER_NEGATIVE].mask(numbers[_NEVER_NEGATIVE] < 0)
    # Early exports write 0 for a reference state that was never measured.
    unmeasured = texts["date_t0"] == "0"
    texts.loc[unmeasured, "date_t0"] = None
    numbers.loc[unmeasured & (numbers["ref_wse"] == 0), ["ref_wse", "ds_t0"]] = np.nan
    return gpd.GeoDataFrame(pd.concat([texts, numbers], axis=1), geometry=features.geometry, crs=4326)


def empty_table() -> gpd.GeoDataFrame:
    return lake_table(gpd.GeoDataFrame(geometry=[], crs=4326))


def in_si(lakes: gpd.GeoDataFrame) -> tuple[gpd.GeoDataFrame, tuple[Notice, ...]]:
    """The file does not state its unit of area, and releases differ: the polygons tell."""
    sample = lakes[lakes["ref_area"] > 0].head(50)
    unit, notices = KM2, []
    if len(sample):
        ratio = np.median(drawn_areas(sample) / sample["ref_area"])
        for other, name in ((_HECTARE, "hectares"), (1.0, "m²")):
            if 0.5 < ratio / other < 2:
                unit = other
                message = f"The lake database's ref_area matches its polygons in {name}, not km², and is read so."
                notices.append(Notice("lake_area_unit", message, "note"))
        if not 0.1 < ratio / unit < 10:
            message = f"The lake database's ref_area, read as km², is {unit / ratio:.3g} times its polygons' area."
            notices.append(Notice("lake_area_unit", f"{message} Check its unit before using storage change.", "grave"))
    units = {"ref_area": unit, "ref_area_u": unit, "ds_t0": KM3, "storage": KM3}
    return lakes.assign(**{name: lakes[name] * factor for name, factor in units.items()}), tuple(notices)


def drawn_areas(lakes: gpd.GeoDataFrame) -> np.ndarray:
    """The polygons' areas on the ellipsoid, in m²."""
    geod = pyproj.Geod(ellps="WGS84")
    return np.array([abs(geod.geometry_area_perimeter(shape)[0]) for shape in lakes.geometry.orient_polygons()])


def rows_of_lakes(path: Path, table: str, columns: tuple[str, ...], lake_ids: pd.Series) -> pd.DataFrame:
    """`lake_id` and these columns, for these lakes. A file with no such table gives no row."""
    names = ["lake_id", *columns]
    rows = pd.DataFrame(_select(path, table, names, lake_ids.tolist()), columns=names, dtype=object)
    return rows.assign(lake_id=as_texts(rows["lake_id"]))


def sqlite_uri(path: PurePath) -> str:
    r"""An absolute path as SQLite takes it. `Path.as_uri` makes a network path's server the host, which SQLite refuses.

    >>> from pathlib import PureWindowsPath
    >>> sqlite_uri(PureWindowsPath(r"\\server\share\my lakes.sqlite"))
    'file:////server/share/my%20lakes.sqlite'
    >>> sqlite_uri(PureWindowsPath(r"C:\lakes.sqlite"))
    'file:///C:/lakes.sqlite'
    """
    written = quote(os.fsencode(path.as_posix()), safe="/:")
    return f"file://{written}" if written.startswith("/") else f"file:///{written}"


def _select(path: Path, table: str, names: list[str], lake_ids: list[str]) -> list[tuple]:
    if kind_of(path) is not FileKind.DATABASE:
        return []
    rows = []
    # Even to read, SQLite leaves two files beside a database that logs ahead. With no log there, they are not needed.
    mode = "mode=ro" if Path(f"{path.resolve()}-wal").exists() else "immutable=1"
    try:
        with closing(sqlite3.connect(f"{sqlite_uri(path.resolve())}?{mode}", uri=True)) as database:
            stored = {name.lower() for (name,) in database.execute("SELECT name FROM pragma_table_info(?)", [table])}
            if not stored:
                return []
            if absent := [name for name in names if name not in stored]:
                cause = f"its table {table} has no {' or '.join(absent)} column"
                raise FileError(path, cause, "Add the column, or remove the table")
            for start in range(0, len(lake_ids), _IDS_A_QUERY):
                some = lake_ids[start : start + _IDS_A_QUERY]
                query = f"SELECT {', '.join(names)} FROM {table} WHERE lake_id IN ({', '.join('?' * len(some))})"
                rows += database.execute(query, some).fetchall()
    except sqlite3.Error:
        raise damaged_file_error(path, FileKind.DATABASE) from None
    return rows


def database_curves(path: Path, lakes: gpd.GeoDataFrame) -> tuple[Curves, tuple[Notice, ...]]:
    """The curves in `hypso_curve`. A faulty one is left out, since users cannot be asked to mend the database."""
    curves, faults = _curves(rows_of_lakes(path, "hypso_curve", CURVE_COLUMNS[1:], lakes["lake_id"]), lakes)
    if not faults:
        return curves, ()
    message = f"{len(faults)} of the hypsometric curves in {path.name} cannot be used; for example, {faults[0]}."
    return curves, (Notice("faulty_curves", message),)


def with_user_curves(priors: LakePriors, path: Path, *, columns: ColumnNames | None = None) -> LakePriors:
    """The priors with this file's curves, which replace the database's lake by lake.

    `columns` gives the file's own names for `lake_id`, `wse` and `area`, where they differ.
    """
    points, lakes = read_curve_points(path, columns=columns), priors.lakes
    matched = points["lake_id"].isin(lakes["lake_id"])
    curves, faults = _curves(points[matched], lakes)
    if faults:
        raise FileError(path, faults[0], "Correct it, with wse in m and area in km²")
    notices = []
    if strays := points.loc[~matched, "lake_id"].unique().tolist():
        message = (
            f"{len(strays)} of the curves in {path.name} match no prior lake under the cloud: {listed(strays, 3)}."
        )
        notices.append(Notice("unmatched_curves", message))
    no_reference = lakes["lake_id"].isin(list(curves)) & (lakes["ref_wse"].isna() | lakes["ref_area"].isna())
    if idle := lakes.loc[no_reference, "lake_id"].tolist():
        message = f"Some lakes have a curve but no storage change, for want of ref_wse or ref_area: {listed(idle, 3)}."
        notices.append(Notice("curves_without_reference", f"{message} Add both to the lake database."))
    return replace(priors, curves={**priors.curves, **curves}, notices=(*priors.notices, *notices))


def read_curve_points(path: Path, *, columns: ColumnNames | None = None) -> pd.DataFrame:
    kind = kind_of(path)
    if kind is FileKind.TEXT:
        table = read_csv_table(path, lambda header: _layout(path, header), columns=columns)
    elif kind is FileKind.PARQUET:
        table = _parquet(path, columns)
    else:
        raise FileError(path, f"it seems to be {kind.value}, not a table of hypsometric curves", _GIVE_A_TABLE)
    table = table.rename(columns=column_name)[list(CURVE_COLUMNS)].dropna(how="all")
    table = table.assign(lake_id=as_texts(table["lake_id"]))
    if table.empty or table["lake_id"].isna().any():
        raise FileError(path, "it has no rows" if table.empty else "some of its rows have no lake_id", _GIVE_A_TABLE)
    return table


def _parquet(path: Path, columns: ColumnNames | None) -> pd.DataFrame:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with pq.ParquetFile(path.resolve()) as file:
            names = renamed(path, file.schema_arrow.names, columns)
            _layout(path, [*map(column_name, names)])
            return file.read().rename_columns(names).to_pandas(ignore_metadata=True)
    except (pa.ArrowException, OSError):
        raise damaged_file_error(path, FileKind.PARQUET) from None


def _layout(path: Path, names: list[str]) -> dict[str, Cell]:
    if absent := [name for name in CURVE_COLUMNS if name not in names]:
        raise FileError(path, f"it has no {' or '.join(absent)} column, only {listed(names)}", _GIVE_A_TABLE)
    if repeated := [name for name in CURVE_COLUMNS if names.count(name) > 1]:
        raise FileError(path, f"it has more than one {repeated[0]} column", "Keep one")
    return {"lake_id": Cell.ID, "wse": Cell.NUMBER, "area": Cell.NUMBER}


def _curves(points: pd.DataFrame, lakes: gpd.GeoDataFrame) -> tuple[Curves, list[str]]:
    """The sound curves, and what is wrong with each of the others."""
    lakes = lakes[lakes["lake_id"].isin(points["lake_id"])]
    sizes = dict(zip(lakes["lake_id"], np.fmax(drawn_areas(lakes), lakes["ref_area"]), strict=True))
    numbers = np.column_stack(
        [pd.to_numeric(points[name], errors="coerce").astype(float) for name in CURVE_COLUMNS[1:]]
    )
    curves, faults = {}, []
    rows = points.groupby("lake_id").indices
    for lake_id, size in sizes.items():
        wse, area = np.unique(numbers[rows[lake_id]], axis=0).T
        curve = HypsometricCurve(wse, area * KM2)
        if fault := _fault(curve, size):
            faults.append(f"the curve of lake {lake_id} {fault}")
        else:
            curves[lake_id] = curve
    return curves, faults


def _fault(curve: HypsometricCurve, lake_area: float) -> str | None:
    if not np.isfinite([curve.wse, curve.area]).all() or curve.wse[0] < _LOWEST_WSE:
        return "has a wse or area that is missing or not a number"
    if curve.area.min() < 0:
        return "has a negative area"
    if len(repeated := curve.wse[1:][np.diff(curve.wse) == 0]):
        return f"has two areas at {repeated[0]:g} m"
    if len(shrinking := curve.wse[1:][np.diff(curve.area) < 0]):
        return f"shrinks as the level rises to {shrinking[0]:g} m"
    if curve.area[-1] > _MOST_GROWTH * lake_area:
        return f"reaches {curve.area[-1] / KM2:g} km², though the lake covers {lake_area / KM2:.3g} km²"
    return None
