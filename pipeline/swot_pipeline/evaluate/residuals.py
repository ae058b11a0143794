"""Errors, as measured minus true, for each feature and quantity.

Results are matched with the truth by the prior's ids. A truth of another scene, prior or datum would give errors that
look plausible and mean nothing, so each of those is checked for and refused.
"""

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
"""The table of a result that holds each kind of feature."""
COLUMNS = {
    "scene": object,
    "feature": object,
    "id": object,
    "quantity": object,
    "unit": object,
    "true": float,
    "measured": float,
    "error": float,
    "uncertainty": float,
    "true_area": float,
    "found": bool,
    "passes": bool,
}

_SLACK = 2000.0
"""Metres that a prior may lie from its water, beyond the feature's own size. Rivers migrate, so this is far more than
two products of one prior may differ by."""
_LONGEST_REACH = 20_000.0
"""Metres. It stands in for the size of a feature that the truth gives none for."""
_LOWEST_VALUE = -998
"""Fills are −999 or less, and no water lies so low."""


@dataclass(frozen=True)
class Quantity:
    """How one field of the products is compared with the truth."""

    true: str
    """The truth's column. Both areas are compared with the whole true area, and both slopes with the one slope."""
    uncertainty: str
    """The products' field for its total uncertainty."""
    unit: str
    scale: float
    """From SI, or from a share of the true value, to `unit`."""


QUANTITIES = {
    "wse": Quantity(true="wse", uncertainty="wse_u", unit="cm", scale=100),
    "slope": Quantity(true="slope", uncertainty="slope_u", unit="cm/km", scale=1e5),
    "slope2": Quantity(true="slope", uncertainty="slope2_u", unit="cm/km", scale=1e5),
    "area_total": Quantity(true="area_m2", uncertainty="area_tot_u", unit="%", scale=100),
    "area_detct": Quantity(true="area_m2", uncertainty="area_det_u", unit="%", scale=100),
}
_AREAS = ["area_total", "area_tot_u", "area_detct", "area_det_u"]
_FIELDS = list(QUANTITIES) + [quantity.uncertainty for quantity in QUANTITIES.values()]

Tables = Mapping[str, pd.DataFrame]


def errors_of(tables: Result | Tables, truth: Truth, scene: str = "") -> pd.DataFrame:
    """A row for each true feature and quantity, found or not, with the columns of `COLUMNS`.

    `tables` is a result, or any of `nodes`, `reaches` and `lakes_prior` in the products' fields and units. `true`,
    `measured` and `true_area` are in SI; `error` and `uncertainty`, the stated total one, are in `unit`. Tables of
    several scenes may be concatenated. Place the truth under the pass first (`truth.placed_under`), or distances from
    nadir will come from the features that these tables found.
    """
    if isinstance(tables, Result):
        tables = {name: getattr(tables, name) for name in TABLE_NAMES.values()}
    truth = placed_by(tables, truth)
    records = {}
    for kind, name in TABLE_NAMES.items():
        if name in tables and kind in truth.tables:
            records[kind] = _records(tables[name], kind)
    _check_shared_ids(records, truth)

    # The empty first part gives the columns their order and types, even if nothing is scored.
    parts = [pd.DataFrame(columns=list(COLUMNS)).astype(COLUMNS)]
    for kind in records:
        true = truth.tables[kind]
        _check_datum(tables[TABLE_NAMES[kind]], truth, kind)
        _check_places(records[kind], truth, kind)
        measured = _matched(records[kind], true.index)
        passes = passes_filters(truth, kind)
        for name in QUANTITIES:
            rows = _errors(true, measured, name, passes)
            parts.append(rows.assign(scene=scene, feature=kind).astype(COLUMNS))
    return pd.concat(parts, ignore_index=True)


def placed_by(tables: Tables, truth: Truth) -> Truth:
    """The truth, placed among these tables' features unless it has been placed under a pass."""
    if truth.from_nadir is not None or not tables:
        return truth
    known = []
    for table in tables.values():
        # Distances in the left swath are negative, and must not be taken for fills.
        cross_track = _numbers(table, "xtrk_dist", lowest=-1e6)
        known.append(_places(table).assign(xtrk_dist=cross_track))
    return placed_among(truth, pd.concat(known), "feature that was found")


def _records(table: pd.DataFrame, kind: str) -> pd.DataFrame:
    """A product's values by id, in SI. Of a feature that is reported tile by tile, the best observed part is kept."""
    records = _places(table)
    for name in _FIELDS:
        records[name] = _numbers(table, name)
    if kind == "lake":
        records[_AREAS] *= 1e6  # the lake products are in km²
    records.index = pd.Index(id_text(table[ID_FIELDS[kind]]), name="id")

    support_field = "obs_frac_n" if kind == "reach" else "n_good_pix"
    support = np.nan_to_num(_numbers(table, support_field))
    # Parts with a height come first, and among them the best observed.
    order = np.lexsort((-support, records["wse"].isna()))
    records = records.iloc[order]
    return records[~records.index.duplicated()]


def _matched(records: pd.DataFrame, ids: pd.Index) -> pd.DataFrame:
    """The records, row for row with the truth.

    One body under several prior lakes has their whole area and their mean height.
    """
    matched = records.reindex(ids)
    joined_ids = [name for name in ids if ";" in name]
    for joined in joined_ids:
        parts = records.reindex(joined.split(";"))
        weights = parts["area_total"].fillna(1).where(parts["wse"].notna())
        for name in ("wse", "wse_u"):
            weighted = parts[name] * weights / weights.sum()
            matched.loc[joined, name] = weighted.sum(min_count=1)
        for name in ("area_total", "area_detct"):
            matched.loc[joined, name] = parts[name].sum(min_count=1)
            # The parts' errors of area are taken as independent.
            uncertainty = QUANTITIES[name].uncertainty
            variance = (parts[uncertainty] ** 2).sum(min_count=1)
            matched.loc[joined, uncertainty] = np.sqrt(variance)
    return matched


def _errors(true: pd.DataFrame, measured: pd.DataFrame, name: str, passes: np.ndarray) -> pd.DataFrame:
    """The rows of one quantity, for the features whose true value is known."""
    quantity = QUANTITIES[name]
    true_value = true[quantity.true]
    scale: float | pd.Series = quantity.scale
    known = true_value.notna()
    if quantity.unit == "%":
        known = true_value > 0
        scale = quantity.scale / true_value.where(known)
    rows = {
        "quantity": name,
        "unit": quantity.unit,
        "true": true_value,
        "measured": measured[name],
        "error": (measured[name] - true_value) * scale,
        "uncertainty": measured[quantity.uncertainty] * scale,
        "true_area": true["area_m2"],
        "found": measured[name].notna(),
        "passes": passes,
    }
    return pd.DataFrame(rows)[known].reset_index()


def _numbers(table: pd.DataFrame, name: str, lowest: float = _LOWEST_VALUE) -> np.ndarray:
    """A column as floats. It is NaN where a value is `lowest` or less, and throughout if the table lacks it."""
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


def _check_shared_ids(records: Mapping[str, pd.DataFrame], truth: Truth) -> None:
    """Refuse a truth that has no id in common with the results."""
    filled = [kind for kind, table in records.items() if len(table) and len(truth.tables[kind])]
    for kind in filled:
        # An id such as `a;b` stands for two.
        true_ids = ";".join(truth.tables[kind].index).split(";")
        if records[kind].index.isin(true_ids).any():
            return
    if filled:
        cause = "none of its ids is among those of the results"
        raise FileError(truth.paths[filled[0]], cause, "Give the truth of this scene, under its prior's ids")


def _check_datum(table: pd.DataFrame, truth: Truth, kind: str) -> None:
    """Refuse true heights that are above another surface than the results' are."""
    true = truth.tables[kind]
    # The mission's tables name no datum, and are above the geoid.
    ours = set(table["datum"].dropna()) if "datum" in table else {"geoid"}
    has_height = true["wse"].notna()
    others = set(true["datum"][has_height].fillna("geoid")) - ours
    if ours and others:
        cause = f"its heights are above the {min(others)}, and the results' above the {min(ours)}"
        raise FileError(truth.paths[kind], cause, "Convert them, or process the cloud with a geoid")


def _check_places(records: pd.DataFrame, truth: Truth, kind: str) -> None:
    """Refuse a truth in which an id is far from the same id in the results, as in another version of the prior."""
    true = truth.tables[kind]
    points = truth.points[kind]
    priors = records[["lon", "lat"]].reindex(points["id"])
    distances = np.linalg.norm(cartesian(points) - cartesian(priors), axis=1)
    apart = pd.Series(distances, priors.index).groupby("id").min()
    if kind == "node":
        size = true["width"].fillna(0)
    elif kind == "reach":
        size = true["length"].fillna(_LONGEST_REACH)
    else:
        # A lake may be long and thin, and a prior's point anywhere in it.
        side = np.sqrt(true["area_m2"].clip(lower=0))
        size = 5 * side.fillna(_LONGEST_REACH)
    elsewhere = apart[apart > _SLACK + size.reindex(apart.index)]
    if len(elsewhere):
        farthest = elsewhere.idxmax()
        kilometres = elsewhere.max() / 1000
        cause = f"its {kind} {farthest} lies {kilometres:.1f} km from the same id in the results"
        raise FileError(truth.paths[kind], cause, "Give the truth of this scene, for the same version of the prior")
