"""Hypsometric curves, from the lake database or from a user's table of `lake_id`, `wse` (m) and `area` (km²)."""

from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from swot_pipeline.errors import FileError, Notice
from swot_pipeline.io.columns import ColumnNames, renamed
from swot_pipeline.io.csv_rows import column_name
from swot_pipeline.io.csv_table import Cell, read_csv_table
from swot_pipeline.io.kinds import Kind, damaged, kind_of, listed
from swot_pipeline.io.lake_columns import as_texts, drawn_areas
from swot_pipeline.io.lake_rows import rows_of_lakes
from swot_pipeline.priors import HypsometricCurve, LakePriors
from swot_pipeline.units import KM2

Curves = dict[str, HypsometricCurve]

CURVE_COLUMNS = ("lake_id", "wse", "area")
_GIVE_A_TABLE = "Give a CSV or Parquet table of lake_id, wse in m above the geoid and area in km²"
_LOWEST_WSE = -500.0
"""No lake lies lower, and every fill value does."""
_MOST_GROWTH = 20
"""A curve that outgrows its lake this many times is in hectares or m²."""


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
    if kind is Kind.TEXT:
        table = read_csv_table(path, lambda header: _layout(path, header), columns=columns)
    elif kind is Kind.PARQUET:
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
        raise damaged(path, Kind.PARQUET) from None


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
