"""RiverAvg: the passes of one cycle, averaged reach by reach.

A poor pass should not spoil good ones, yet it is better than none. So each pass of a reach is put in a *tier* by its
quality, and the reach is averaged over the best tier that it has. Beside the means, the product repeats the values of
the passes with the lowest, the median and the highest water.
"""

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

# The tiers, from best to worst.
_VALID = 0
_UNSCREENED = 1
_DEGRADED = 2
_LAKE_FLAGGED = 3
_UNUSABLE = 4


@dataclass(frozen=True, eq=False)
class RiverAverages:
    basins: tuple[BasinAverage, ...]
    """One for each cycle and level-2 basin, in that order."""
    sword_versions: tuple[str, ...]
    """Those that the passes state."""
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

    basin_of_row = rows["reach_id"] // _REACHES_IN_BASIN
    basins = []
    for (cycle, basin), group in rows.groupby(["cycle", basin_of_row]):
        table = _average(group, datum)
        basins.append(BasinAverage(cycle=int(cycle), basin=int(basin), table=table))

    versions = {product.sword_version for product in passes if product.sword_version}
    repeats = len(listed) - len(rows)
    return RiverAverages(
        basins=tuple(basins),
        sword_versions=tuple(sorted(versions)),
        notices=_notices(repeats, basins),
    )


def _rows(product: Product) -> pd.DataFrame:
    """One pass's reaches, each with its tier."""
    rows = pass_rows(product)
    # A download may have the quality bits without the grade, which follows from them.
    bits = rows["reach_q_b"]
    from_bits = pd.Series(grade_of_flags(bits.fillna(0)), rows.index)
    stated = rows["reach_q"].astype(float)
    rows["reach_q"] = stated.fillna(from_bits[bits.notna()])
    return rows.assign(tier=_tier(rows))


def _tier(reaches: pd.DataFrame) -> np.ndarray:
    grade = reaches["reach_q"].to_numpy()
    good_or_suspect = grade <= Grade.SUSPECT
    # A pass from data with no flags is ranked the same whether or not we found some slight fault in it ourselves.
    no_flags = reaches["caveats"].str.contains(caveats.UNSCREENED.code, na=False).to_numpy(bool)
    unscreened = np.isnan(grade) | (no_flags & good_or_suspect)

    bits = reaches["reach_q_b"].fillna(0).to_numpy(int)
    lake = (bits & RiverFlag.LAKE_FLAGGED) != 0
    # The bits above the lake's are faults of the measurement itself.
    otherwise_sound = bits < 2 * RiverFlag.LAKE_FLAGGED

    # The first condition that holds gives the tier.
    tiers = {
        _UNUSABLE: reaches["wse"].isna().to_numpy(),
        _UNSCREENED: unscreened,
        _VALID: good_or_suspect,
        _LAKE_FLAGGED: lake & otherwise_sound,
        _DEGRADED: grade == Grade.DEGRADED,
    }
    return np.select(list(tiers.values()), list(tiers), _UNUSABLE)


def _once_a_pass(rows: pd.DataFrame) -> pd.DataFrame:
    """Of repeated rows, the best stays. The path settles ties, so that the order of the inputs does not."""
    ascending = {
        "cycle": True,
        "reach_id": True,
        "pass_number": True,
        "tier": True,
        "n_good_nod": False,
        "source": True,
    }
    best_first = rows.sort_values(list(ascending), ascending=list(ascending.values()))
    return best_first.drop_duplicates(["cycle", "reach_id", "pass_number"])


def _average(rows: pd.DataFrame, datum: str | None) -> gpd.GeoDataFrame:
    """The product table of one cycle and basin."""
    all_passes = rows.groupby("reach_id")
    in_best_tier = rows["tier"] == all_passes["tier"].transform("min")
    usable = rows["tier"] != _UNUSABLE
    used = rows[in_best_tier & usable]
    used_passes = used.groupby("reach_id")

    prior_names = [field.name for field in PRIOR_FIELDS]
    reaches = all_passes[prior_names].first()
    reaches = reaches.assign(
        npass=all_passes.size(),
        npass_val=used_passes.size(),
        pass_list=used_passes["pass_number"].agg(_listed),
        reach_q=worst_flag(used, "reach_id", "reach_q"),
        caveats=_caveats(used, datum),
        **_means(used),
        **_ranked(used),
    )
    # A reach with no usable pass keeps its row, and is graded bad.
    none_used = reaches["npass_val"].isna()
    reaches["reach_q"] = reaches["reach_q"].mask(none_used, Grade.BAD)
    reaches = reaches.fillna({"npass_val": 0, "caveats": ""}).reset_index()

    columns: dict[str, Any] = {**reaches, "datum": datum}
    for when in ("avg", *RANKS):
        seconds = reaches[f"t_{when}"].to_numpy(float)
        columns[f"t_str_{when}"] = time_text(seconds)
    geometry = all_passes["geometry"].first().to_numpy()
    return product_table(columns, RIVER_AVERAGE_FIELDS, geometry)


def _listed(pass_numbers: pd.Series) -> str:
    return ", ".join(map(str, pass_numbers))


def _caveats(used: pd.DataFrame, datum: str | None) -> pd.Series:
    """Each reach's caveats. The mission's products have none, but their flags say some of the same."""
    of_flags: caveats.Doubts = {
        caveats.GRADED_BAD: (used["reach_q"] == Grade.BAD).to_numpy(),
        caveats.PART_OF_REACH: used["partial_f"].eq(1).to_numpy(bool, na_value=False),
        caveats.UNSCREENED: (used["tier"] == _UNSCREENED).to_numpy(),
        caveats.NO_GEOID: datum == "ellipsoid",
    }
    return caveats_of_passes(used, "reach_id", of_flags)


def _means(used: pd.DataFrame) -> dict[str, Any]:
    """Unweighted means. That of J passes has an error of √(Σσ²)/J, which is unknown if any of them has no σ."""
    passes = used.groupby("reach_id")
    means = {
        "t_avg": passes["time"].mean(),
        "t_tai_avg": passes["time_tai"].mean(),
    }
    for quantity in QUANTITIES:
        means[quantity.mean] = passes[quantity.source].mean()

        measured = used[used[quantity.source].notna()]
        variance = measured[quantity.source_error] ** 2
        variances = variance.groupby(measured["reach_id"])
        error = variances.sum() ** 0.5 / variances.size()
        all_known = variances.count() == variances.size()
        means[f"{quantity.stem}_avg_u"] = error.where(all_known)
    return means


def _ranked(used: pd.DataFrame) -> dict[str, Any]:
    """The values of the passes of lowest, median and highest WSE. Of two middle passes, the median is the lower."""
    rising = used.sort_values(["reach_id", "wse", "pass_number"])
    passes = rising.groupby("reach_id")
    place = passes.cumcount()
    last = passes["wse"].transform("size") - 1
    place_of_rank = {"hmin": 0, "hmed": last // 2, "hmax": last}

    columns = {}
    for rank in RANKS:
        chosen = rising[place == place_of_rank[rank]].set_index("reach_id")
        columns[f"t_{rank}"] = chosen["time"]
        for quantity in QUANTITIES:
            name = f"{quantity.stem}_{rank}"
            columns[name] = chosen[quantity.source]
            if quantity.ranked_error:
                columns[f"{name}_u"] = chosen[quantity.source_error]
    return columns


def _notices(repeats: int, basins: Sequence[BasinAverage]) -> tuple[Notice, ...]:
    poor = 0
    ungraded = 0
    for basin in basins:
        grade = basin.table["reach_q"]
        has_average = basin.table["npass_val"] > 0
        is_poor = (grade > Grade.SUSPECT) & has_average
        poor += int(is_poor.sum())
        ungraded += int(grade.isna().sum())

    notices = []
    if repeats:
        message = f"Rows that repeat a reach and a pass: {repeats}. Each pass counts once, by its best row."
        notices.append(Notice("passes_repeated", message, "note"))
    if poor:
        message = f"Averages of degraded or lake-flagged passes, for want of better (reach_q above 1): {poor}."
        notices.append(Notice("averages_degraded", message))
    if ungraded:
        message = f"Averages of passes that have no reach_q, so that bad ones could not be left out: {ungraded}."
        notices.append(Notice("averages_unscreened", message, "grave"))
    return tuple(notices)
