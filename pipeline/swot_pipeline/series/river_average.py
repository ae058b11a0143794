"""RiverAvg: the passes of one cycle, averaged reach by reach."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from swot_pipeline.errors import Notice, SwotError
from swot_pipeline.model import caveats
from swot_pipeline.model.products import Product, check_positions, common_datum, pass_rows
from swot_pipeline.schema.averages import PRIOR_FIELDS, QUANTITIES, RANKS, RIVER_AVERAGE_FIELDS
from swot_pipeline.schema.fields import product_table, time_text
from swot_pipeline.schema.flags import Grade, RiverFlag, grade_of_flags
from swot_pipeline.series.basin_average import BasinAverage, caveats_of_passes, worst_flag

_REACHES_IN_BASIN = 10**9
"""A reach id has eleven digits, and the first two are its level-2 basin."""
_VALID, _UNSCREENED, _DEGRADED, _LAKE_FLAGGED, _UNUSABLE = range(5)


@dataclass(frozen=True, eq=False)
class RiverAverages:
    basins: tuple[BasinAverage, ...]
    """One for each cycle and level-2 basin, in that order."""
    sword_versions: tuple[str, ...]
    notices: tuple[Notice, ...]


def average_rivers(products: Sequence[Product]) -> RiverAverages:
    """Average the reach tables among `products`, by cycle and basin."""
    passes = [product for product in products if product.name == "reaches" and len(product.table)]
    if not passes:
        raise SwotError("The inputs hold no reaches. Give Reach granules, or passes processed with a river prior.")
    datum = common_datum(passes)
    listed = pd.concat([_rows(product) for product in passes], ignore_index=True)
    check_positions(listed["reach_id"], listed["p_lon"], listed["p_lat"], listed["source"])
    rows = _once_a_pass(listed)
    basins = tuple(
        BasinAverage(int(cycle), int(basin), _average(group, datum))
        for (cycle, basin), group in rows.groupby(["cycle", rows["reach_id"] // _REACHES_IN_BASIN])
    )
    versions = tuple(sorted({product.sword_version for product in passes if product.sword_version}))
    return RiverAverages(basins, versions, _notices(len(listed) - len(rows), basins))


def _rows(product: Product) -> pd.DataFrame:
    rows = pass_rows(product)
    bits = rows["reach_q_b"]
    rows["reach_q"] = (
        rows["reach_q"].astype(float).fillna(pd.Series(grade_of_flags(bits.fillna(0)), rows.index)[bits.notna()])
    )
    return rows.assign(tier=_tier(rows))


def _tier(reaches: pd.DataFrame) -> np.ndarray:
    """A reach is averaged over the best tier that it has."""
    quality = reaches["reach_q"].to_numpy()
    # A pass from data with no flags is ranked the same whether or not we found some slight fault in it ourselves.
    no_flags = reaches["caveats"].str.contains(caveats.UNSCREENED.code, na=False).to_numpy(bool)
    unscreened = np.isnan(quality) | no_flags & (quality <= Grade.SUSPECT)
    bits = reaches["reach_q_b"].fillna(0).to_numpy(int)
    lake = bits & RiverFlag.LAKE_FLAGGED != 0
    # The bits above the lake's are faults of the measurement itself.
    otherwise_sound = bits < 2 * RiverFlag.LAKE_FLAGGED
    tiers = {
        _UNUSABLE: reaches["wse"].isna().to_numpy(),
        _UNSCREENED: unscreened,
        _VALID: quality <= Grade.SUSPECT,
        _LAKE_FLAGGED: lake & otherwise_sound,
        _DEGRADED: quality == Grade.DEGRADED,
    }
    return np.select(list(tiers.values()), list(tiers), _UNUSABLE)


def _once_a_pass(rows: pd.DataFrame) -> pd.DataFrame:
    """Of repeated rows, the best stays. The path settles ties, so that the order of the inputs does not."""
    key = ["cycle", "reach_id", "pass_number"]
    best_first = rows.sort_values([*key, "tier", "n_good_nod", "source"], ascending=[True] * 4 + [False, True])
    return best_first.drop_duplicates(key)


def _average(rows: pd.DataFrame, datum: str | None) -> gpd.GeoDataFrame:
    reaches = rows.groupby("reach_id")
    used = rows[(rows["tier"] == reaches["tier"].transform("min")) & (rows["tier"] != _UNUSABLE)]
    passes = used.groupby("reach_id")
    columns = reaches[[field.name for field in PRIOR_FIELDS]].first()
    columns = columns.assign(
        npass=reaches.size(),
        npass_val=passes.size(),
        pass_list=passes["pass_number"].agg(lambda numbers: ", ".join(map(str, numbers))),
        reach_q=worst_flag(used, "reach_id", "reach_q"),
        caveats=_caveats(used, datum),
        **_means(used),
        **_ranked(used),
    )
    columns["reach_q"] = columns["reach_q"].mask(columns["npass_val"].isna(), Grade.BAD)
    columns = columns.fillna({"npass_val": 0, "caveats": ""}).reset_index()
    times = {f"t_str_{when}": time_text(columns[f"t_{when}"].to_numpy(float)) for when in ("avg", *RANKS)}
    geometry = reaches["geometry"].first().to_numpy()
    return product_table({**columns, **times, "datum": datum}, RIVER_AVERAGE_FIELDS, geometry)


def _caveats(used: pd.DataFrame, datum: str | None) -> pd.Series:
    """The mission's products have no caveats, but their flags say some of the same."""
    of_flags: caveats.Doubts = {
        caveats.GRADED_BAD: (used["reach_q"] == Grade.BAD).to_numpy(),
        caveats.PART_OF_REACH: used["partial_f"].eq(1).to_numpy(bool, na_value=False),
        caveats.UNSCREENED: (used["tier"] == _UNSCREENED).to_numpy(),
        caveats.NO_GEOID: datum == "ellipsoid",
    }
    return caveats_of_passes(used, "reach_id", of_flags)


def _means(used: pd.DataFrame) -> dict[str, Any]:
    """Unweighted, with an error of √(Σσ²)/J, which is unknown if any of the J values has no σ."""
    passes = used.groupby("reach_id")
    means = {"t_avg": passes["time"].mean(), "t_tai_avg": passes["time_tai"].mean()}
    for quantity in QUANTITIES:
        known = used[used[quantity.source].notna()]
        variance = (known[quantity.source_error] ** 2).groupby(known["reach_id"])
        error = variance.sum() ** 0.5 / variance.size()
        means[quantity.mean] = passes[quantity.source].mean()
        means[f"{quantity.stem}_avg_u"] = error.where(variance.count() == variance.size())
    return means


def _ranked(used: pd.DataFrame) -> dict[str, Any]:
    """The passes of lowest, median and highest WSE. Of two middle passes, the median is the lower."""
    rising = used.sort_values(["reach_id", "wse", "pass_number"])
    passes = rising.groupby("reach_id")
    place, last = passes.cumcount(), passes["wse"].transform("size") - 1
    columns = {}
    for rank, wanted in zip(RANKS, (0, last // 2, last), strict=True):
        chosen = rising[place == wanted].set_index("reach_id")
        columns[f"t_{rank}"] = chosen["time"]
        for quantity in QUANTITIES:
            columns[f"{quantity.stem}_{rank}"] = chosen[quantity.source]
            if quantity.ranked_error:
                columns[f"{quantity.stem}_{rank}_u"] = chosen[quantity.source_error]
    return columns


def _notices(repeats: int, basins: Sequence[BasinAverage]) -> tuple[Notice, ...]:
    notices = []
    if repeats:
        message = f"Rows that repeat a reach and a pass: {repeats}. Each pass counts once, by its best row."
        notices.append(Notice("passes_repeated", message, "note"))
    poor = sum(int(((basin.table["reach_q"] > 1) & (basin.table["npass_val"] > 0)).sum()) for basin in basins)
    if poor:
        message = f"Averages of degraded or lake-flagged passes, for want of better (reach_q above 1): {poor}."
        notices.append(Notice("averages_degraded", message))
    if ungraded := sum(int(basin.table["reach_q"].isna().sum()) for basin in basins):
        message = f"Averages of passes that have no reach_q, so that bad ones could not be left out: {ungraded}."
        notices.append(Notice("averages_unscreened", message, "grave"))
    return tuple(notices)
