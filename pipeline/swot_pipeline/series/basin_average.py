"""The unit in which RiverAvg and LakeAvg are both published, and how both carry their passes' doubts."""

from dataclasses import dataclass

import geopandas as gpd
import pandas as pd

from swot_pipeline.model.caveats import SEPARATOR, Doubts, caveat_column, joined_caveats


@dataclass(frozen=True, eq=False)
class BasinAverage:
    """The averages over one cycle of the reaches, or the lakes, in one level-2 basin."""

    cycle: int
    basin: int
    table: gpd.GeoDataFrame


def caveats_of_passes(used: pd.DataFrame, feature: str, of_flags: Doubts) -> pd.Series:
    """For each value of the column `feature`, every caveat that a pass used has on its row or by its flags."""
    cells = used["caveats"].fillna("").astype(object) + SEPARATOR + caveat_column(of_flags, len(used))
    return cells.groupby(used[feature]).agg(joined_caveats).astype(object)


def worst_flag(used: pd.DataFrame, feature: str, flag: str) -> pd.Series:
    """For each value of the column `feature`, the highest flag of its passes. It is 0 only if all are known to be 0."""
    flags = used[flag].astype(float).groupby(used[feature])
    worst = flags.max()
    return worst.where((worst > 0) | (flags.count() == flags.size()))


def basin_codes(table: pd.DataFrame) -> pd.Series:
    """Each row's level-3 basin: that of its first lake or, with none, of its feature. 0 for an id of a user's own.

    >>> basin_codes(pd.DataFrame({"lake_id": ["2320012342;2160000012", "12 Mile Pond"]})).tolist()
    [232, 0]
    """
    name, pattern = ("lake_id", r"^([0-9]{3})[0-9]{7}(?:;|$)") if "lake_id" in table else ("obs_id", r"^([0-9]{3})")
    return table[name].str.extract(pattern, expand=False).fillna("0").astype(int)
