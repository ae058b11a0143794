from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from swot_pipeline.errors import FileError
from swot_pipeline.model.products import Product
from swot_pipeline.schema.fields import product_table
from swot_pipeline.schema.lakes import PRIOR_FIELDS
from swot_pipeline.series.lake_average import average_lakes
from swotviz.cli import main

SQUARE = 1.113195 * 1.105743
"""km² in 0.01° by 0.01° at the equator."""


def seen(number, wse, area=12.0, west=0.0, datum="geoid", **given):
    columns = {"lake_id": "2320000012", "time": 100.0 * number, "wse": wse, "wse_u": 0.05, "area_total": area * 1e6}
    columns |= {"area_tot_u": 0.6e6, "partial_f": 0, "quality_f": 0, "p_lon": 0, "p_lat": 0}
    columns |= {"p_ref_wse": 100, "p_ref_area": 10e6, **given}
    table = product_table(columns, PRIOR_FIELDS, np.array([shapely.box(west, 0, west + 0.01, 0.01)]))
    return Product(Path(f"pass_{number}"), "lakes_prior", table, 1, number, None, datum)


def averaged(*passes):
    (basin,) = average_lakes(passes).basins
    assert (basin.cycle, basin.basin, len(basin.table)) == (1, 23, 1)
    return basin.table.iloc[0]


def test_one_pass_is_only_the_median():
    lake = averaged(seen(1, 102, p_ds_t0=2e6))
    assert lake[["npass", "pass_full", "wse_hmed", "area_avg", "quality_f"]].tolist() == [1, "1", 102, 12, 0]
    assert lake[["wse_hmin", "wse_hmax", "pass_part", "ds2_l_avg"]].isna().all()
    # 2 m over a mean of 11 km², less the origin.
    assert lake[["ds1_l_avg", "ds1l_avg_u"]].tolist() == pytest.approx([0.020, np.hypot(11 * 0.05, 0.6) / 1000])


def test_two_passes_are_only_the_extremes_and_the_earlier_gives_the_area():
    lake = averaged(seen(2, 100.1, 11), seen(1, 103.3, 13, wse_u=0.15, quality_f=2))
    names = ["wse_avg", "wse_avg_u", "t_avg", "wse_hmin", "area_hmax", "area_avg", "quality_f"]
    assert lake[names].tolist() == pytest.approx([101.7, 0.1, 150, 100.1, 13, 13, 1])
    assert np.isnan(lake["wse_hmed"])


def test_the_area_is_that_of_the_full_pass_nearest_the_mean():
    passes = seen(1, 100, 10), seen(2, 102, 3, partial_f=1), seen(3, 101, 11, west=0.002), seen(4, 105, 15)
    lake = averaged(*passes, passes[0], seen(5, np.nan), seen(6, 90, 0))
    names = ["npass", "pass_full", "pass_part", "wse_avg", "area_avg", "partial_f", "wse_hmin", "wse_hmed", "wse_hmax"]
    assert lake[names].tolist() == [4, "1;3;4", "2", 102, 11, 0, 100, 101, 105]
    assert lake.geometry.bounds[0] == 0.002 and lake["ds1_l_avg"] == pytest.approx(0.021)


def test_partial_passes_are_united_and_have_no_storage_change():
    lake = averaged(seen(1, 101, partial_f=1), seen(2, 103, west=0.005, partial_f=1, area_tot_u=0.2e6))
    assert lake[["area_avg", "area_avg_u", "partial_f"]].tolist() == pytest.approx([1.5 * SQUARE, 0.4, 1], rel=1e-5)
    assert lake[["ds1_l_avg", "ds1q_avg_u"]].isna().all()


def test_an_unobserved_lake_keeps_its_description():
    lake = averaged(seen(1, np.nan))
    assert (lake["npass"], lake["p_ref_area"], lake.geometry) == (0, 10, None)
    assert lake[["wse_avg", "area_avg", "partial_f", "quality_f"]].isna().all()


@pytest.mark.parametrize(
    ("given", "cause"), [({"datum": "ellipsoid"}, "above the ellipsoid"), ({"p_lon": 0.1}, "lies 11.1 km from")]
)
def test_passes_that_disagree_are_refused(given, cause):
    with pytest.raises(FileError, match=cause):
        average_lakes([seen(1, 100), seen(2, 100, **given)])


@pytest.mark.parametrize(("format", "pattern"), [("gpkg", "*.gpkg"), ("parquet", "*.parquet"), ("official", "*.zip")])
def test_the_average_of_one_real_pass_is_that_pass(shared, tmp_path, format, pattern):
    granule = next((shared / "data/official").glob("*LakeSP_Prior*"))
    with pytest.raises(SystemExit, match="0"):
        main(["average", str(granule), "--out", str(tmp_path), "--format", format])
    read = gpd.read_parquet if format == "parquet" else gpd.read_file
    ours = pd.concat(map(read, tmp_path.glob(pattern))).set_index("lake_id").sort_index()
    official = gpd.read_file(granule).set_index("lake_id").sort_index()
    valid = (official["wse"] > -1e9) & (official["area_total"] > 0)
    full = valid & (official["partial_f"] == 0)
    assert ours["npass"].to_dict() == valid.astype(int).to_dict() and full.any()
    assert ours["wse_avg"][valid].tolist() == official["wse"][valid].tolist()
    assert ours["area_avg"][full].tolist() == official["area_total"][full].tolist()
    assert ours.geometry[~valid].isna().all()


def test_heights_above_the_ellipsoid_give_no_storage_change():
    lake = averaged(seen(1, 142, datum="ellipsoid"))
    assert lake["wse_avg"] == 142 and lake[["ds1_l_avg", "ds1_q_avg", "ds1l_avg_u"]].isna().all()
