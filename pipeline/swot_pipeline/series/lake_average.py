"""LakeAvg: the passes of one cycle, averaged lake by lake."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from swot_pipeline.errors import Notice, SwotError
from swot_pipeline.lakes.storage import LakeStates, storage_changes
from swot_pipeline.model import caveats
from swot_pipeline.model.products import Product, check_positions, common_datum, pass_rows
from swot_pipeline.numerics.polygons import as_product, ground_area, repaired
from swot_pipeline.schema.averages import LAKE_AVERAGE_FIELDS, LAKE_DESCRIPTION, RANKS, lake_names
from swot_pipeline.schema.fields import product_table, time_text
from swot_pipeline.series.basin_average import BasinAverage, basin_codes, caveats_of_passes, worst_flag
from swot_pipeline.units import KM2, KM3

_TIE_DECIMALS = 6
"""Two passes are equally far from their mean, and rounding error should not choose between them."""
_TWO_GRADE_RELEASES = ("PGC0", "PIC0")
"""In these a `quality_f` of 1 is bad. In later ones it is only suspect, and 3 is bad."""


@dataclass(frozen=True, eq=False)
class LakeAverages:
    basins: tuple[BasinAverage, ...]
    """One for each cycle and level-2 basin, in that order. Lakes with ids of a user's own are in basin 0."""
    notices: tuple[Notice, ...]


def average_lakes(products: Sequence[Product]) -> LakeAverages:
    """Average the Prior tables among `products`, by cycle and basin."""
    passes = [product for product in products if product.name == "lakes_prior" and len(product.table)]
    if not passes:
        raise SwotError("The inputs hold no prior lakes. Give Prior granules, or passes processed with a lake prior.")
    datum = common_datum(passes)
    listed = pd.concat([_rows(product) for product in passes], ignore_index=True)
    check_positions(listed["lake_id"], listed["p_lon"], listed["p_lat"], listed["source"])
    listed["valid"] = listed["time"].notna() & listed["wse"].notna() & (listed["area_total"] > 0)
    listed["full"] = listed["partial_f"].fillna(1).to_numpy(int) == 0
    rows = _once_a_pass(listed)
    basins = tuple(
        BasinAverage(int(cycle), int(basin), _average(group, datum))
        for (cycle, basin), group in rows.groupby(["cycle", basin_codes(rows) // 10])
    )
    return LakeAverages(basins, _notices(len(listed) - len(rows), rows, basins))


def _rows(product: Product) -> pd.DataFrame:
    rows = pass_rows(product)
    has_two_grades = product.release is not None and product.release.crid in _TWO_GRADE_RELEASES
    rows["graded_bad"] = rows["quality_f"].fillna(0).to_numpy(int) >= (1 if has_two_grades else 3)
    # Hydrocron gives a lake's centre in place of its outline, and a point has no area.
    is_outline = shapely.get_dimensions(rows["geometry"].to_numpy()) == 2
    return rows.assign(geometry=rows["geometry"].where(is_outline))


def _once_a_pass(rows: pd.DataFrame) -> pd.DataFrame:
    """Of repeated rows, the fullest stays. The path settles ties, so that the order of the inputs does not."""
    key, better = ["cycle", "lake_id", "pass_number"], ["valid", "full", "area_total"]
    best_first = rows.sort_values([*key, *better, "source"], ascending=[True] * 3 + [False] * 3 + [True])
    return best_first.drop_duplicates(key)


def _average(rows: pd.DataFrame, datum: str | None) -> gpd.GeoDataFrame:
    used = rows[rows["valid"]]
    lakes = rows.groupby("lake_id")[[name for name in LAKE_DESCRIPTION if name != "lake_id"]].first()
    lakes = lakes.assign(**_counts(used, lakes.index), **_means(used), **_ranked(used))
    lakes = lakes.join(_extent(used))
    lakes["caveats"] = _caveats(used, datum).reindex(lakes.index, fill_value="")
    lakes = lakes.assign(**_storage(lakes, datum), t_str_avg=time_text(lakes["t_avg"].to_numpy(float))).reset_index()
    shapes = lakes.pop("shape").to_numpy(object, na_value=None, copy=True)
    reals = {field.name: lakes.pop(field.name).astype(float) for field in LAKE_AVERAGE_FIELDS if field.kind == "real"}
    # The reals are in the product's units already, and product_table would take them for SI.
    return product_table({**lakes, "datum": datum}, LAKE_AVERAGE_FIELDS, as_product(shapes)).assign(**reals)


def _caveats(used: pd.DataFrame, datum: str | None) -> pd.Series:
    """The mission's products have no caveats, but their flags say some of the same."""
    # The area is that of a full pass wherever there is one.
    no_full_pass = ~used["full"].groupby(used["lake_id"]).transform("any").to_numpy(bool)
    edge_unknown = used["partial_f"].isna().to_numpy()
    of_flags: caveats.Doubts = {
        caveats.GRADED_BAD: used["graded_bad"].to_numpy(),
        caveats.CUT_BY_EDGE: no_full_pass & ~edge_unknown,
        caveats.EDGE_UNKNOWN: no_full_pass & edge_unknown,
        caveats.UNSCREENED: used["quality_f"].isna().to_numpy() & used["caveats"].fillna("").eq("").to_numpy(bool),
        caveats.NO_GEOID: datum == "ellipsoid",
    }
    return caveats_of_passes(used, "lake_id", of_flags)


def _counts(used: pd.DataFrame, lakes: pd.Index) -> dict[str, Any]:
    columns = {}
    for kind, rows in (("full", used[used["full"]]), ("part", used[~used["full"]])):
        numbers = rows.groupby("lake_id")["pass_number"]
        columns[f"npass_{kind}"] = numbers.size().reindex(lakes, fill_value=0)
        columns[f"pass_{kind}"] = numbers.agg(lambda passes: ";".join(map(str, passes))).astype("string")
    return columns | {"npass": columns["npass_full"] + columns["npass_part"]}


def _means(used: pd.DataFrame) -> dict[str, Any]:
    """Plain means, that of the uncertainty included. One is unknown if any of its values is."""
    names = lake_names("avg") | {"geoid_hght": "geoid_hght"}
    passes = used.groupby("lake_id")
    means = {
        names[name]: passes[name].mean().where(passes[name].count() == passes.size())
        for name in ("time", "time_tai", "wse", "wse_u", "geoid_hght")
    }
    return means | {"quality_f": worst_flag(used, "lake_id", "quality_f").clip(upper=1)}


def _extent(used: pd.DataFrame) -> pd.DataFrame:
    """Outline and area: of the full pass nearest the mean level or, with none, of the union of the partial ones."""
    passes = used.groupby("lake_id")
    distance = (used["wse"] - passes["wse"].transform("mean")).abs().round(_TIE_DECIMALS)
    best_first = used.assign(distance=distance).sort_values(["full", "distance", "time"], ascending=[False, True, True])
    best = best_first.drop_duplicates("lake_id").set_index("lake_id")
    shapes, area, area_u = (best[name].to_numpy(copy=True) for name in ("geometry", "area_total", "area_tot_u"))
    all_shapes, all_area_u = used["geometry"].to_numpy(), used["area_tot_u"].to_numpy()
    for place in np.flatnonzero(~best["full"]):
        own = passes.indices[best.index[place]]
        union = shapely.union_all(repaired(all_shapes[own]))
        shapes[place] = None if union.is_empty else union
        area[place] = np.nan if union.is_empty else ground_area(shapes[[place]])[0] / KM2
        area_u[place] = np.nan if union.is_empty else all_area_u[own].mean()
    partial = worst_flag(used, "lake_id", "partial_f").reindex(best.index).mask(best["full"], 0)
    columns = {"shape": shapes, "area_avg": area, "area_avg_u": area_u, "partial_f": partial}
    return pd.DataFrame(columns, best.index)


def _storage(lakes: pd.DataFrame, datum: str | None) -> dict[str, np.ndarray]:
    """Of the averaged state. Prior tables carry neither the reference's uncertainties nor hypsometric curves.

    Reference heights are above the geoid, so heights above the ellipsoid give no storage change.
    """

    def values(name: str) -> np.ndarray:
        return lakes[name].to_numpy(float, na_value=np.nan)

    exact = np.zeros(len(lakes))
    reference = LakeStates(values("p_ref_wse"), exact, values("p_ref_area") * KM2, exact)
    level = np.where((values("partial_f") == 0) & (datum != "ellipsoid"), values("wse_avg"), np.nan)
    mean = LakeStates(level, values("wse_avg_u"), values("area_avg") * KM2, values("area_avg_u") * KM2)
    changes = storage_changes(reference, mean, values("p_ds_t0") * KM3)
    return {lake_names("avg")[name]: change / KM3 for name, change in changes.items()}


def _ranked(used: pd.DataFrame) -> dict[str, Any]:
    """One pass is only the median, and two are only the extremes. Of two middle passes, the median is the lower."""
    rising = used.sort_values(["lake_id", "wse", "pass_number"])
    passes = rising.groupby("lake_id")
    place, last = passes.cumcount(), passes["wse"].transform("size") - 1
    chosen = ((place == 0) & (last > 0), (place == last // 2) & (last != 1), (place == last) & (last > 0))
    columns: dict[str, Any] = {}
    for rank, wanted in zip(RANKS, chosen, strict=True):
        rows = rising[wanted].set_index("lake_id")
        columns |= {name: rows[source] for source, name in lake_names(rank).items()}
    return columns


def _notices(repeats: int, rows: pd.DataFrame, basins: Sequence[BasinAverage]) -> tuple[Notice, ...]:
    notices = []
    if repeats:
        message = f"Rows that repeat a lake and a pass: {repeats}. Each pass counts once, by its fullest row."
        notices.append(Notice("lake_passes_repeated", message, "note"))
    if flagged := sum(int(basin.table["quality_f"].sum()) for basin in basins):
        message = f"Lake averages that include a pass not flagged good (quality_f is 1): {flagged}."
        notices.append(Notice("lake_averages_flagged", message))
    if rows["ds2_l"].notna().any():
        message = "Prior tables carry no hypsometric curves, so ds2_l_avg and ds2_q_avg are null."
        notices.append(Notice("no_incremental_average", message, "note"))
    return tuple(notices)
