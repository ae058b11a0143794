"""What the river and lake averages share: the basin that both are published by, and their passes' doubts.

Basins are nested, and numbered by Pfafstetter's scheme: each further digit names a part of the basin before it. A
level-2 basin has two digits, and they begin the id of every reach and lake in it.
"""

from dataclasses import dataclass

import geopandas as gpd
import pandas as pd

from swot_pipeline.model.caveats import SEPARATOR, Doubts, caveat_column, joined_caveats

_BASIN_OF_LAKE = r"^([0-9]{3})[0-9]{7}(?:;|$)"
"""The first three of a prior lake's ten digits. More lakes may follow, after a semicolon."""
_BASIN_OF_OBSERVATION = r"^([0-9]{3})"


@dataclass(frozen=True, eq=False)
class BasinAverage:
    """The averages over one cycle of the reaches, or the lakes, in one level-2 basin."""

    cycle: int
    basin: int
    table: gpd.GeoDataFrame


def caveats_of_passes(used: pd.DataFrame, feature: str, of_flags: Doubts) -> pd.Series:
    """Each feature's caveats: all that any of its passes has on its row, or earns by its flags.

    `used` has a row for each pass of each feature, and `feature` is its column of ids.
    """
    on_row = used["caveats"].fillna("").astype(object)
    from_flags = caveat_column(of_flags, len(used))
    cells = on_row + SEPARATOR + from_flags
    by_feature = cells.groupby(used[feature])
    return by_feature.agg(joined_caveats).astype(object)


def worst_flag(used: pd.DataFrame, feature: str, flag: str) -> pd.Series:
    """Each feature's highest value of a flag over its passes. It is 0 only if all are known to be 0.

    >>> passes = pd.DataFrame({"reach_id": [1, 1, 2, 2], "reach_q": [1, None, 0, None]})
    >>> worst_flag(passes, "reach_id", "reach_q").tolist()
    [1.0, nan]
    """
    flags = used[flag].astype(float).groupby(used[feature])
    worst = flags.max()
    all_known = flags.count() == flags.size()
    return worst.where((worst > 0) | all_known)


def basin_codes(table: pd.DataFrame) -> pd.Series:
    """Each row's level-3 basin: that of its first lake or, with none, of its feature. 0 for an id of a user's own.

    >>> basin_codes(pd.DataFrame({"lake_id": ["2320012342;2160000012", "12 Mile Pond"]})).tolist()
    [232, 0]
    """
    if "lake_id" in table:
        digits = table["lake_id"].str.extract(_BASIN_OF_LAKE, expand=False)
    else:
        digits = table["obs_id"].str.extract(_BASIN_OF_OBSERVATION, expand=False)
    return digits.fillna("0").astype(int)
