"""Measured minus true, feature by feature."""

from collections.abc import Mapping
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from swot_pipeline.errors import FileError
from swot_pipeline.evaluate.truth import ID_FIELDS, Truth, cartesian, id_text, passes_filters, placed_among
from swot_pipeline.result import Result

TABLE_NAMES = {"node": "nodes", "reach": "reaches", "lake": "lakes_prior"}
COLUMNS = {
    **dict.fromkeys(("scene", "feature", "id", "quantity", "unit"), object),
    **dict.fromkeys(("true", "measured", "error", "uncertainty", "true_area"), float),
    **dict.fromkeys(("found", "passes"), bool),
}

_SLACK = 2000.0
"""Metres that a prior may lie from its water, beyond the feature's own size. Rivers migrate, so this is far more than
two products of one prior may differ by."""
_LONGEST_REACH = 20_000.0
_LOWEST_VALUE = -998
"""Fills are −999 or less, and no water lies so low."""


@dataclass(frozen=True)
class Quantity:
    true: str
    """The truth's column. Both areas are compared with the whole true area, and both slopes with the one slope."""
    uncertainty: str
    unit: str
    scale: float


QUANTITIES = {
    "wse": Quantity("wse", "wse_u", "cm", 100),
    "slope": Quantity("slope", "slope_u", "cm/km", 1e5),
    "slope2": Quantity("slope", "slope2_u", "cm/km", 1e5),
    "area_total": Quantity("area_m2", "area_tot_u", "%", 100),
    "area_detct": Quantity("area_m2", "area_det_u", "%", 100),
}
_AREAS = ["area_total", "area_tot_u", "area_detct", "area_det_u"]
_FIELDS = [*QUANTITIES, *(quantity.uncertainty for quantity in QUANTITIES.values())]

Tables = Mapping[str, pd.DataFrame]


def errors_of(tables: Result | Tables, truth: Truth, scene: str = "") -> pd.DataFrame:
    """A row for each true feature and quantity, found or not, with the columns of `COLUMNS`.

    `tables` is a result, or any of `nodes`, `reaches` and `lakes_prior` in the products' fields and units. `true`,
    `measured` and `true_area` are in SI; `error` and `uncertainty`, the stated total one, are in `unit`. Tables of
    several scenes may be concatenated. Place the truth under the pass first (`filters.placed_under`), or distances from
    nadir will come from the features that these tables found.
    """
    if isinstance(tables, Result):
        tables = {name: getattr(tables, name) for name in TABLE_NAMES.values()}
    truth = placed_by(tables, truth)
    kinds = [kind for kind, name in TABLE_NAMES.items() if name in tables and kind in truth.tables]
    records = {kind: _records(tables[TABLE_NAMES[kind]], kind) for kind in kinds}
    _check_shared_ids(records, truth)
    parts = [pd.DataFrame(columns=[*COLUMNS]).astype(COLUMNS)]
    for kind in kinds:
        true = truth.tables[kind]
        _check_datum(tables[TABLE_NAMES[kind]], truth, kind)
        _check_places(records[kind], truth, kind)
        measured, passes = _matched(records[kind], true.index), passes_filters(truth, kind)
        for name in QUANTITIES:
            rows = _errors(true, measured, name, passes)
            parts.append(rows.assign(scene=scene, feature=kind).astype(COLUMNS))
    return pd.concat(parts, ignore_index=True)


def placed_by(tables: Tables, truth: Truth) -> Truth:
    """The truth, placed among these tables' features unless it has been placed under a pass."""
    if truth.from_nadir is not None or not tables:
        return truth
    known = [_places(table).assign(xtrk_dist=_numbers(table, "xtrk_dist", -1e6)) for table in tables.values()]
    return placed_among(truth, pd.concat(known), "feature that was found")


def _numbers(table: pd.DataFrame, name: str, lowest: float = _LOWEST_VALUE) -> np.ndarray:
    if name not in table:
        return np.full(len(table), np.nan)
    values = pd.to_numeric(table[name], errors="coerce").to_numpy(float, na_value=np.nan)
    return np.where(np.isfinite(values) & (values > lowest), values, np.nan)


def _places(table: pd.DataFrame) -> pd.DataFrame:
    """The priors' positions where the table has them, so that a badly placed measurement refuses nothing."""
    if "p_lon" not in table and isinstance(table, gpd.GeoDataFrame):
        points = table.geometry.to_numpy()
        return pd.DataFrame({"lon": shapely.get_x(points), "lat": shapely.get_y(points)})
    prefix = "p_" if "p_lon" in table else ""
    return pd.DataFrame({axis: _numbers(table, prefix + axis) for axis in ("lon", "lat")})


def _records(table: pd.DataFrame, kind: str) -> pd.DataFrame:
    """By id, in SI. Of a feature that is reported tile by tile, the best observed part stands for it."""
    records = _places(table).assign(**{name: _numbers(table, name) for name in _FIELDS})
    if kind == "lake":
        records[_AREAS] *= 1e6
    records.index = pd.Index(id_text(table[ID_FIELDS[kind]]), name="id")
    support = np.nan_to_num(_numbers(table, "obs_frac_n" if kind == "reach" else "n_good_pix"))
    records = records.iloc[np.lexsort((-support, records["wse"].isna()))]
    return records[~records.index.duplicated()]


def _matched(records: pd.DataFrame, ids: pd.Index) -> pd.DataFrame:
    """Row for row with the truth. One body under several prior lakes has their whole area and their mean height."""
    matched = records.reindex(ids)
    for joined in (name for name in ids if ";" in name):
        parts = records.reindex(joined.split(";"))
        weights = parts["area_total"].fillna(1).where(parts["wse"].notna())
        for name in ("wse", "wse_u"):
            matched.loc[joined, name] = (parts[name] * weights / weights.sum()).sum(min_count=1)
        for name in ("area_total", "area_detct"):
            uncertainty = QUANTITIES[name].uncertainty
            matched.loc[joined, name] = parts[name].sum(min_count=1)
            matched.loc[joined, uncertainty] = np.sqrt((parts[uncertainty] ** 2).sum(min_count=1))
    return matched


def _errors(true: pd.DataFrame, measured: pd.DataFrame, name: str, passes: np.ndarray) -> pd.DataFrame:
    quantity = QUANTITIES[name]
    value, relative = true[quantity.true], quantity.unit == "%"
    scale = quantity.scale / value.where(value > 0) if relative else quantity.scale
    rows = {
        "quantity": name,
        "unit": quantity.unit,
        "true": value,
        "measured": measured[name],
        "error": (measured[name] - value) * scale,
        "uncertainty": measured[quantity.uncertainty] * scale,
        "true_area": true["area_m2"],
        "found": measured[name].notna(),
        "passes": passes,
    }
    return pd.DataFrame(rows)[value > 0 if relative else value.notna()].reset_index()


def _check_shared_ids(records: Mapping[str, pd.DataFrame], truth: Truth) -> None:
    filled = [kind for kind, table in records.items() if len(table) and len(truth.tables[kind])]
    true_ids = {kind: ";".join(truth.tables[kind].index).split(";") for kind in filled}
    if filled and not any(records[kind].index.isin(true_ids[kind]).any() for kind in filled):
        cause = "none of its ids is among those of the results"
        raise FileError(truth.paths[filled[0]], cause, "Give the truth of this scene, under its prior's ids")


def _check_datum(table: pd.DataFrame, truth: Truth, kind: str) -> None:
    """The mission's tables name no datum, and are above the geoid."""
    true = truth.tables[kind]
    ours = set(table["datum"].dropna()) if "datum" in table else {"geoid"}
    others = set(true["datum"][true["wse"].notna()].fillna("geoid")) - ours
    if ours and others:
        cause = f"its heights are above the {min(others)}, and the results' above the {min(ours)}"
        raise FileError(truth.paths[kind], cause, "Convert them, or process the cloud with a geoid")


def _check_places(records: pd.DataFrame, truth: Truth, kind: str) -> None:
    true, points = truth.tables[kind], truth.points[kind]
    priors = records[["lon", "lat"]].reindex(points["id"])
    apart = pd.Series(np.linalg.norm(cartesian(points) - cartesian(priors), axis=1), priors.index).groupby("id").min()
    sizes = {
        "node": true["width"].fillna(0),
        "reach": true["length"].fillna(_LONGEST_REACH),
        # A lake may be long and thin, and a prior's point anywhere in it.
        "lake": 5 * np.sqrt(true["area_m2"].clip(lower=0)).fillna(_LONGEST_REACH),
    }
    elsewhere = apart[apart > _SLACK + sizes[kind].reindex(apart.index)]
    if len(elsewhere):
        cause = f"its {kind} {elsewhere.idxmax()} lies {elsewhere.max() / 1000:.1f} km from the same id in the results"
        raise FileError(truth.paths[kind], cause, "Give the truth of this scene, for the same version of the prior")
