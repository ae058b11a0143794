"""Extracts as people write them: several passes in one file, names of their own, and a shapefile's cut names."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from swot_pipeline import SwotError, open_scene
from swot_pipeline.io.passes import sort_into_passes
from swot_pipeline.io.pixc.clouds import read_cloud, read_points
from swot_pipeline.io.pixc.points import ExtractOptions
from swot_pipeline.model.cloud import FLAG_FILL
from swot_pipeline.scene import shared_out

FIRST, SECOND = pd.Timestamp("2025-04-08T04:45:00"), pd.Timestamp("2025-04-29T01:30:00")
START = (FIRST - pd.Timestamp("2000-01-01")).total_seconds()
MIDNIGHT = START - 4.75 * 3600


def pond(height=100.0, seed=0):
    """400 points, 20 m apart, on the equator."""
    east, north = np.mgrid[:20, :20].reshape(2, -1) + np.random.default_rng(seed).normal(0, 0.1, (2, 400))
    position = {"longitude": 10 + east * 20 / 111_320, "latitude": north * 20 / 110_574}
    return pd.DataFrame(position | {"height": height, "classification": 4, "pixel_area": 400.0})


def stack(first, second):
    """Two passes, each with its own further columns, the later first and the rows shuffled."""
    both = pd.concat([pond(102, seed=1).assign(**second), pond(100).assign(**first)])
    return both.sample(frac=1, random_state=0).reset_index(drop=True)


def write(table, path):
    if path.suffix == ".csv":
        table.to_csv(path, index=False)
    elif path.suffix == ".parquet":
        table.to_parquet(path)
    elif path.suffix == ".nc":
        xr.Dataset.from_dataframe(table).to_netcdf(path)
    else:
        points = gpd.points_from_xy(table["longitude"], table["latitude"], crs=4326)
        columns = table.drop(columns=["longitude", "latitude"])
        columns = columns.rename(columns=lambda name: name[:10]) if path.suffix == ".shp" else columns
        gpd.GeoDataFrame(columns, geometry=points).to_file(path)
    return path


def clouds_of(path, **columns):
    found = sort_into_passes([path], columns=columns)
    assert not found.refused
    return [read_cloud(one.paths, reading=ExtractOptions(columns, one.pass_index)) for one in found.passes]


def codes(cloud):
    return {notice.code for notice in cloud.notices}


def granule(cycle, time):
    return f"data/SWOT_L2_HR_PIXC_{cycle:03d}_029_234R_{time:%Y%m%dT%H%M%S}_{time:%Y%m%dT%H%M%S}_PID0_01.nc"


STACKS = {
    "iso": ("a.csv", lambda t: {"time": t.isoformat() + "Z"}, START),
    "any name": ("a.csv", lambda t: {"Acquired": str(t)}, START),
    "dates": ("a.csv", lambda t: {"Date": f"{t:%d/%m/%Y}"}, MIDNIGHT),
    "date and clock": ("a.csv", lambda t: {"date": f"{t:%Y-%m-%d}", "time": f"{t:%H:%M:%S}"}, START),
    "digits": ("a.parquet", lambda t: {"date": int(f"{t:%Y%m%d}")}, MIDNIGHT),
    "unix": ("a.csv", lambda t: {"timestamp": t.timestamp()}, START),
    "seconds": ("a.parquet", lambda t: {"time": t.timestamp() - 946_684_800}, START),
    "pixc name": ("a.csv", lambda t: {"illumination_time": str(t)}, START),
    "datetimes": ("a.parquet", lambda t: {"seen": t}, START),
    "date objects": ("a.parquet", lambda t: {"seen": t.date()}, MIDNIGHT),
    "granule": ("a.csv", lambda t: {"file": granule(t.day, t)}, START),
    "layer": ("a.gpkg", lambda t: {"when": t}, START),
    "cut name": ("a.shp", lambda t: {"illuminati": str(t)}, START),
    "netcdf": ("a.nc", lambda t: {"time": t}, START),
}


@pytest.mark.parametrize("form", STACKS)
def test_any_column_of_times_parts_the_passes(tmp_path, form):
    name, columns, start = STACKS[form]
    table = stack(columns(FIRST), columns(SECOND))
    first, second = clouds_of(write(table, tmp_path / name))
    assert (first["height"].tolist(), second["height"].tolist()) == ([100] * 400, [102] * 400)
    assert set(first["illumination_time"]) == {start}
    assert ("no_time_of_day" in codes(first)) == (start == MIDNIGHT)
    assert "pixels_overlap" not in codes(first)
    assert (table["height"][second["pixc_index"]] == 102).all()


@pytest.mark.parametrize(
    ("first", "second", "names"),
    [
        ({"cycle": 1, "pass": 29}, {"cycle": 2, "pass": 29}, ["cycle_001_pass_029", "cycle_002_pass_029"]),
        ({"pass": "ascending"}, {"pass": "descending"}, ["a_001", "a_002"]),
        ({"time": FIRST}, {"time": SECOND}, ["a_20250408T044500", "a_20250429T013000"]),
    ],
)
def test_stacked_passes_are_named_by_what_parts_them(tmp_path, first, second, names):
    path = write(stack(first, second), tmp_path / "a.csv")
    assert [one.name for one in sort_into_passes([path]).passes] == names
    assert [set(cloud["height"]) for cloud in clouds_of(path)] == [{100}, {102}]


def test_python_must_choose_a_pass(tmp_path):
    path = write(stack({"time": FIRST}, {"time": SECOND}), tmp_path / "a.csv")
    with pytest.raises(SwotError, match=r"several passes.*pass_index"):
        open_scene(path)
    with pytest.raises(SwotError, match=r"no pass of index 2\. Choose from 0 to 1"):
        open_scene(path, pass_index=2)
    assert open_scene(path, pass_index=1).run().lakes_unassigned["wse"].tolist() == [102]


def test_rows_of_no_pass_are_left_out_and_said_to_be(tmp_path):
    table = stack({"time": FIRST.isoformat()}, {"time": SECOND.isoformat()})
    table.loc[:99, "time"] = "-1.00E+12"
    path = write(table, tmp_path / "a.csv")
    assert sum(map(len, clouds_of(path))) == 700
    result = open_scene(path, pass_index=0).run()
    assert [notice.severity for notice in result.notices if notice.code == "rows_of_no_pass"] == ["grave"]
    assert "pixels_lost" in result.lakes_unassigned["caveats"][0]


def test_passes_that_nothing_parts_raise_a_grave_notice(tmp_path):
    path = write(stack({"visit": "a", "time": 1}, {"visit": "b", "time": 2}), tmp_path / "a.csv")
    (cloud,) = clouds_of(path)
    assert {notice.code for notice in cloud.notices if notice.severity == "grave"} >= {
        "pixels_overlap",
        "times_not_read",
    }
    assert [len(cloud) for cloud in clouds_of(path, pass_number="visit")] == [400, 400]


def test_the_date_of_processing_is_no_time(tmp_path):
    (cloud,) = clouds_of(write(pond().assign(date_processed="2025-06-01"), tmp_path / "a.csv"))
    assert "no_time" in codes(cloud)


def test_dates_that_may_be_read_two_ways_are_refused_only_if_they_part_passes(tmp_path):
    assert "no_time" in codes(read_cloud([write(pond().assign(date="04/08/2025"), tmp_path / "a.csv")]))
    with pytest.raises(SwotError, match="the day or the month may come first"):
        read_cloud([write(stack({"date": "04/08/2025"}, {"date": "05/09/2025"}), tmp_path / "b.csv")])


@pytest.mark.parametrize("name", ["a.csv", "a.parquet", "a.gpkg", "a.nc"])
def test_columns_are_read_under_the_names_given(tmp_path, name):
    table = pond(-1).assign(H_raw=100.0, kind=3, date_processed=FIRST)
    path = write(table, tmp_path / name)
    (cloud,) = clouds_of(path, height="h_raw", classification="kind", time="date_processed")
    assert [set(cloud[name]) for name in ("height", "classification", "illumination_time")] == [{100}, {3}, {START}]
    with pytest.raises(SwotError, match="it has no column 'level', only"):
        open_scene(path, columns={"height": "level"})


def test_a_name_that_nothing_reads_is_refused(tmp_path):
    with pytest.raises(SwotError, match="No column is read as 'hieght'"):
        open_scene(write(pond(), tmp_path / "a.csv"), columns={"hieght": "height"})


def test_heights_above_the_geoid_lose_no_geoid_or_tide_again(tmp_path):
    path = write(pond().assign(level=52.0, geoid=48.0, solid_earth_tide=0.2), tmp_path / "a.csv")
    result = open_scene(path, columns={"wse": "level"}).run()
    lake = result.lakes_unassigned.iloc[0]
    assert (lake["wse"], lake["datum"]) == (52, "geoid") and np.isnan(lake["geoid_hght"])
    assert "no_geoid" not in lake["caveats"] + str(result.notices)
    with pytest.raises(SwotError, match="above the geoid already"):
        open_scene(path, columns={"wse": "level"}, geoid=48)


def test_one_set_of_names_serves_the_cloud_and_the_curves(tmp_path):
    (tmp_path / "own.csv").write_text("lake_id,wse,km2\n1,10,1\n")
    (tmp_path / "other.csv").write_text("lake_id,level,km2\n1,10,1\n")
    columns = {"wse": "level", "area": "km2"}
    assert shared_out(columns, tmp_path / "own.csv") == ({"wse": "level"}, {"area": "km2"})
    assert shared_out(columns, tmp_path / "other.csv") == ({}, columns)


def test_a_time_is_given_only_to_a_cloud_with_none(tmp_path):
    bare, timed = write(pond(), tmp_path / "a.csv"), write(pond().assign(time=SECOND), tmp_path / "b.csv")
    lakes = [open_scene(path, time="2025-04-08T06:45+02:00").run().lakes_unassigned for path in (bare, timed)]
    assert [table["time_str"][0] for table in lakes] == ["2025-04-08T04:45:00Z", "2025-04-29T01:30:00Z"]
    with pytest.raises(SwotError, match="'noon' cannot be read as a time"):
        open_scene(bare, time="noon")


@pytest.mark.parametrize("name", ["a.shp", "a.csv"])
@pytest.mark.parametrize("order", [1, -1])
def test_names_cut_alike_are_told_apart_by_their_values(tmp_path, name, order):
    flags = np.resize([0, 0, 4], 400)
    cut = dict(zip(("classifica", "classifi_1")[::order], (3, flags), strict=True))
    cut |= dict(zip(("water_frac", "water_fr_1")[::order], (1.0, 0.25), strict=True))
    cut |= dict(zip(("illuminati", "illumina_1")[::order], (START, START + 37), strict=True))
    cloud = read_cloud([write(pond().drop(columns="classification").assign(**cut), tmp_path / name)])
    names = ("classification", "classification_qual", "water_frac", "water_frac_uncert", "illumination_time")
    assert [set(cloud[name]) for name in names] == [{3}, {0, 4}, {1}, {0.25}, {START}]


def test_two_columns_that_could_be_the_class_need_a_name(tmp_path):
    path = write(pond().drop(columns="classification").assign(classifica=3, classifi_1=4), tmp_path / "a.shp")
    with pytest.raises(SwotError, match="--column classification=classifica"):
        read_cloud([path])
    (cloud,) = clouds_of(path, classification="classifi_1")
    assert (set(cloud["classification"]), set(cloud["classification_qual"])) == ({4}, {3})


@pytest.mark.parametrize("name", ["a.csv", "a.parquet", "a.nc"])
def test_rounded_fills_are_missing_in_every_variable(tmp_path, name):
    good = {"geoid": 48.0, "cross_track": -9999.0, "illumination_time": START, "cycle_number": 3.0}
    table = pond().assign(**good, geolocation_qual=0.0, classification_qual=0.0)
    table.loc[0, [*good, "geolocation_qual", "classification_qual"]] = [-1e12] * 5 + [4.29e9]
    points = read_points(write(table, tmp_path / name))
    spoilt = points.variables["pixc_index"] == 0
    for variable in ("geoid", "cross_track", "illumination_time"):
        np.testing.assert_array_equal(np.isnan(points.variables[variable]), spoilt)
    for word in ("geolocation_qual", "classification_qual"):
        np.testing.assert_array_equal(points.variables[word] == FLAG_FILL, spoilt)
    assert points.tile.cycle == 3
