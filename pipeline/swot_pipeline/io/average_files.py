"""One basin's cycle average as a file."""

from pathlib import Path

import geopandas as gpd
import pandas as pd

from swot_pipeline.io.average_fields import RANKS, RIVER_AVERAGE_FIELDS
from swot_pipeline.io.official.granule import CONTINENTS
from swot_pipeline.io.official.metadata import CRID, datum_attributes
from swot_pipeline.io.official.shapefile import write_zipped_shapefile
from swot_pipeline.io.output_tables import write_geoparquet, write_layer


def write_river_average(folder: Path, table: gpd.GeoDataFrame, cycle: int, basin: int, format: str) -> None:
    stem = f"river_avg_cycle_{cycle:03d}_basin_{basin:02d}"
    if format == "parquet":
        write_geoparquet(folder, {stem: table})
    elif format == "official":
        _write_official(folder, table, cycle, basin)
    else:
        write_layer(folder / f"{stem}.gpkg", table, "LineString", "river_avg")


def _write_official(folder: Path, table: gpd.GeoDataFrame, cycle: int, basin: int) -> None:
    """The name's times span those in the table. As in our other names, X stands for what is unknown."""
    times = pd.concat([table[f"t_str_{when}"] for when in ("avg", *RANKS)]).dropna()
    span = (times.min(), times.max()) if len(times) else (None, None)
    start, end = (f"{pd.Timestamp(time):%Y%m%dT%H%M%S}" if time else "XXXXXXXXTXXXXXX" for time in span)
    continent = CONTINENTS.get(basin // 10)
    metadata = {
        "title": "River reaches averaged over one cycle, made by swotviz",
        "short_name": "L2_HR_RiverAvg",
        "cycle_number": cycle,
        "continent_id": continent,
        "basin_code": basin,
        "time_coverage_start": span[0],
        "time_coverage_end": span[1],
        **datum_attributes(table["datum"].iloc[0]),
    }
    name = f"SWOT_L2_HR_RiverAvg_{cycle:03d}_{continent or 'XX'}_{basin:02d}_{start}_{end}_{CRID}_01.zip"
    write_zipped_shapefile(folder / name, table, RIVER_AVERAGE_FIELDS, metadata)
