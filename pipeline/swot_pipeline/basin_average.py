"""The unit in which RiverAvg and LakeAvg are both published."""

from dataclasses import dataclass

import geopandas as gpd


@dataclass(frozen=True, eq=False)
class BasinAverage:
    """The averages over one cycle of the reaches, or the lakes, in one level-2 basin."""

    cycle: int
    basin: int
    table: gpd.GeoDataFrame
