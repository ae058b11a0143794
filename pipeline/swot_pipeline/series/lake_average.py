"""LakeAvg: the passes of one cycle, averaged lake by lake.

A pass is *full* if it saw the whole lake, and *partial* if the edge of the swath cut it. A lake is level, so either
kind gives its height, and heights are averaged. Areas are not: the area and the outline are those of one full pass or,
with none, of all the partial ones put together.

The tables here are in the product's units, such as km², and not in SI.
"""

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

    has_height = listed["time"].notna() & listed["wse"].notna()
    listed["valid"] = has_height & (listed["area_total"] > 0)
    # A pass that may have been cut is not taken for a full one.
    listed["full"] = listed["partial_f"].fillna(1).to_numpy(int) == 0
    rows = _once_a_pass(listed)

    level_2_basin = basin_codes(rows) // 10
    basins = []
    for (cycle, basin), group in rows.groupby(["cycle", level_2_basin]):
        table = _average(group, datum)
        basins.append(BasinAverage(cycle=int(cycle), basin=int(basin), table=table))

    repeats = len(listed) - len(rows)
    return LakeAverages(
        basins=tuple(basins),
        notices=_notices(repeats, rows, basins),
    )


def _rows(product: Product) -> pd.DataFrame:
    """One pass's lakes, each with whether its release grades it bad."""
    rows = pass_rows(product)
    has_two_grades = product.release is not None and product.release.crid in _TWO_GRADE_RELEASES
    bad_grade = 1 if has_two_grades else 3
    grade = rows["quality_f"].fillna(0).to_numpy(int)
    rows["graded_bad"] = grade >= bad_grade

    # Hydrocron gives a lake's centre in place of its outline, and a point has no area.
    geometry = rows["geometry"]
    is_outline = shapely.get_dimensions(geometry.to_numpy()) == 2
    return rows.assign(geometry=geometry.where(is_outline))


def _once_a_pass(rows: pd.DataFrame) -> pd.DataFrame:
    """Of repeated rows, the fullest stays. The path settles ties, so that the order of the inputs does not."""
    ascending = {
        "cycle": True,
        "lake_id": True,
        "pass_number": True,
        "valid": False,
        "full": False,
        "area_total": False,
        "source": True,
    }
    best_first = rows.sort_values(list(ascending), ascending=list(ascending.values()))
    return best_first.drop_duplicates(["cycle", "lake_id", "pass_number"])


def _average(rows: pd.DataFrame, datum: str | None) -> gpd.GeoDataFrame:
    """The product table of one cycle and basin. A lake with no valid pass keeps its row."""
    description = [name for name in LAKE_DESCRIPTION if name != "lake_id"]
    lakes = rows.groupby("lake_id")[description].first()

    used = rows[rows["valid"]]
    lakes = lakes.assign(
        **_counts(used, lakes.index),
        **_means(used),
        **_ranked(used),
    )
    lakes = lakes.join(_extent(used))
    lakes["caveats"] = _caveats(used, datum).reindex(lakes.index, fill_value="")
    lakes = lakes.assign(**_storage(lakes, datum))
    lakes["t_str_avg"] = time_text(lakes["t_avg"].to_numpy(float))
    return _product_table(lakes.reset_index(), datum)


def _product_table(lakes: pd.DataFrame, datum: str | None) -> gpd.GeoDataFrame:
    shapes = lakes.pop("shape").to_numpy(object, na_value=None, copy=True)
    # The reals are in the product's units already, and product_table would take them for SI. So they go around it.
    reals = {}
    for field in LAKE_AVERAGE_FIELDS:
        if field.kind == "real":
            reals[field.name] = lakes.pop(field.name).astype(float)
    columns = {**lakes, "datum": datum}
    table = product_table(columns, LAKE_AVERAGE_FIELDS, as_product(shapes))
    return table.assign(**reals)


def _counts(used: pd.DataFrame, lakes: pd.Index) -> dict[str, Any]:
    """How many full and partial passes each lake has, and their numbers."""
    full = used["full"]
    passes_by_kind = {"full": used[full], "part": used[~full]}
    columns = {}
    for kind, rows in passes_by_kind.items():
        numbers = rows.groupby("lake_id")["pass_number"]
        columns[f"npass_{kind}"] = numbers.size().reindex(lakes, fill_value=0)
        columns[f"pass_{kind}"] = numbers.agg(_listed).astype("string")
    columns["npass"] = columns["npass_full"] + columns["npass_part"]
    return columns


def _listed(pass_numbers: pd.Series) -> str:
    return ";".join(map(str, pass_numbers))


def _means(used: pd.DataFrame) -> dict[str, Any]:
    """Plain means, that of the uncertainty included. One is unknown if any of its values is."""
    name_of_mean = lake_names("avg") | {"geoid_hght": "geoid_hght"}
    passes = used.groupby("lake_id")
    means = {}
    for name in ("time", "time_tai", "wse", "wse_u", "geoid_hght"):
        values = passes[name]
        all_known = values.count() == passes.size()
        means[name_of_mean[name]] = values.mean().where(all_known)
    # The average has only two grades: whether or not all its passes were good.
    means["quality_f"] = worst_flag(used, "lake_id", "quality_f").clip(upper=1)
    return means


def _ranked(used: pd.DataFrame) -> dict[str, Any]:
    """The values of the passes of lowest, median and highest WSE.

    One pass is only the median, and two are only the extremes. Of two middle passes, the median is the lower.
    """
    rising = used.sort_values(["lake_id", "wse", "pass_number"])
    passes = rising.groupby("lake_id")
    place = passes.cumcount()
    count = passes["wse"].transform("size")
    last = count - 1
    has_rank = {
        "hmin": (place == 0) & (count > 1),
        "hmed": (place == last // 2) & (count != 2),
        "hmax": (place == last) & (count > 1),
    }

    columns: dict[str, Any] = {}
    for rank in RANKS:
        chosen = rising[has_rank[rank]].set_index("lake_id")
        for source, name in lake_names(rank).items():
            columns[name] = chosen[source]
    return columns


def _extent(used: pd.DataFrame) -> pd.DataFrame:
    """Outline and area: of the full pass nearest the mean level or, with none, of the union of the partial ones."""
    passes = used.groupby("lake_id")
    from_mean = used["wse"] - passes["wse"].transform("mean")
    candidates = used.assign(distance=from_mean.abs().round(_TIE_DECIMALS))
    best_first = candidates.sort_values(["full", "distance", "time"], ascending=[False, True, True])
    best = best_first.drop_duplicates("lake_id").set_index("lake_id")
    shapes = best["geometry"].to_numpy(copy=True)
    area = best["area_total"].to_numpy(copy=True)
    area_error = best["area_tot_u"].to_numpy(copy=True)

    # If even its best pass is partial, a lake has no full one.
    pass_shapes = used["geometry"].to_numpy()
    pass_errors = used["area_tot_u"].to_numpy()
    for lake in np.flatnonzero(~best["full"]):
        own = passes.indices[best.index[lake]]
        union = shapely.union_all(repaired(pass_shapes[own]))
        if union.is_empty:
            shapes[lake] = None
            area[lake] = np.nan
            area_error[lake] = np.nan
        else:
            shapes[lake] = union
            area[lake] = ground_area(shapes[[lake]])[0] / KM2
            area_error[lake] = pass_errors[own].mean()

    partial = worst_flag(used, "lake_id", "partial_f").reindex(best.index)
    columns = {
        "shape": shapes,
        "area_avg": area,
        "area_avg_u": area_error,
        "partial_f": partial.mask(best["full"], 0),
    }
    return pd.DataFrame(columns, best.index)


def _caveats(used: pd.DataFrame, datum: str | None) -> pd.Series:
    """Each lake's caveats. The mission's products have none, but their flags say some of the same."""
    # The area is that of a full pass wherever there is one.
    has_full_pass = used["full"].groupby(used["lake_id"]).transform("any")
    no_full_pass = ~has_full_pass.to_numpy(bool)
    edge_unknown = used["partial_f"].isna().to_numpy()

    # A row with caveats is one of ours, and says for itself whether it was screened.
    no_grade = used["quality_f"].isna().to_numpy()
    no_caveats = used["caveats"].fillna("").eq("").to_numpy(bool)
    of_flags: caveats.Doubts = {
        caveats.GRADED_BAD: used["graded_bad"].to_numpy(),
        caveats.CUT_BY_EDGE: no_full_pass & ~edge_unknown,
        caveats.EDGE_UNKNOWN: no_full_pass & edge_unknown,
        caveats.UNSCREENED: no_grade & no_caveats,
        caveats.NO_GEOID: datum == "ellipsoid",
    }
    return caveats_of_passes(used, "lake_id", of_flags)


def _storage(lakes: pd.DataFrame, datum: str | None) -> dict[str, np.ndarray]:
    """The change in each lake's volume, from its reference state to its averaged height and area."""

    def values(name: str) -> np.ndarray:
        return lakes[name].to_numpy(float, na_value=np.nan)

    # Prior tables carry neither the reference's uncertainties nor hypsometric curves.
    exact = np.zeros(len(lakes))
    reference_area = values("p_ref_area") * KM2
    reference = LakeStates(values("p_ref_wse"), exact, reference_area, exact)

    # A volume needs the whole lake's area, and a height above the geoid, as the reference's is.
    comparable = (values("partial_f") == 0) & (datum != "ellipsoid")
    wse = np.where(comparable, values("wse_avg"), np.nan)
    area = values("area_avg") * KM2
    area_error = values("area_avg_u") * KM2
    mean = LakeStates(wse, values("wse_avg_u"), area, area_error)

    changes = storage_changes(reference, mean, values("p_ds_t0") * KM3)
    name_of_mean = lake_names("avg")
    return {name_of_mean[name]: change / KM3 for name, change in changes.items()}


def _notices(repeats: int, rows: pd.DataFrame, basins: Sequence[BasinAverage]) -> tuple[Notice, ...]:
    flagged = 0
    for basin in basins:
        flagged += int(basin.table["quality_f"].sum())

    notices = []
    if repeats:
        message = f"Rows that repeat a lake and a pass: {repeats}. Each pass counts once, by its fullest row."
        notices.append(Notice("lake_passes_repeated", message, "note"))
    if flagged:
        message = f"Lake averages that include a pass not flagged good (quality_f is 1): {flagged}."
        notices.append(Notice("lake_averages_flagged", message))
    if rows["ds2_l"].notna().any():
        message = "Prior tables carry no hypsometric curves, so ds2_l_avg and ds2_q_avg are null."
        notices.append(Notice("no_incremental_average", message, "note"))
    return tuple(notices)
