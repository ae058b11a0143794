"""RiverAvg and LakeAvg as zipped shapefiles."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import pandas as pd

from swot_pipeline.io.average_fields import LAKE_AVERAGE_FIELDS, RANKS, RIVER_AVERAGE_FIELDS
from swot_pipeline.io.fields import Field
from swot_pipeline.io.official.granule import CONTINENTS
from swot_pipeline.io.official.lake_layout import LAKE_AVERAGE_LAYOUT
from swot_pipeline.io.official.layout import Layout
from swot_pipeline.io.official.metadata import CRID, datum_attributes
from swot_pipeline.io.official.river_layout import REACH_LAYOUT
from swot_pipeline.io.official.shapefile import write_zipped_shapefile


@dataclass(frozen=True)
class AverageProduct:
    name: str
    layer: str
    """Its name in our own formats."""
    subject: str
    fields: Sequence[Field]
    layout: Layout
    geometry_type: str


RIVER_AVG = AverageProduct("RiverAvg", "river_avg", "River reaches", RIVER_AVERAGE_FIELDS, REACH_LAYOUT, "LineString")
LAKE_AVG = AverageProduct("LakeAvg", "lake_avg", "Lakes", LAKE_AVERAGE_FIELDS, LAKE_AVERAGE_LAYOUT, "MultiPolygon")


def write_average(folder: Path, product: AverageProduct, table: gpd.GeoDataFrame, cycle: int, basin: int) -> None:
    """The name's times span those in the table. As in our other names, X stands for what is unknown."""
    times = pd.concat([table[f"t_str_{when}"] for when in ("avg", *RANKS)]).dropna()
    span = (times.min(), times.max()) if len(times) else (None, None)
    start, end = (f"{pd.Timestamp(time):%Y%m%dT%H%M%S}" if time else "XXXXXXXXTXXXXXX" for time in span)
    continent = CONTINENTS.get(basin // 10)
    metadata = {
        "title": f"{product.subject} averaged over one cycle, made by swotviz",
        "short_name": f"L2_HR_{product.name}",
        "cycle_number": cycle,
        "continent_id": continent,
        "basin_code": basin,
        "time_coverage_start": span[0],
        "time_coverage_end": span[1],
        **datum_attributes(table["datum"].iloc[0]),
    }
    path = folder / f"SWOT_L2_HR_{product.name}_{cycle:03d}_{continent or 'XX'}_{basin:02d}_{start}_{end}_{CRID}_01.zip"
    write_zipped_shapefile(
        path, table, product.fields, metadata, layout=product.layout, geometry_type=product.geometry_type
    )
