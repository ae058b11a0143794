import shutil

import netCDF4
import numpy as np
import pytest

from swot_pipeline.errors import SwotError
from swot_pipeline.io.pixc.clouds import read_cloud
from swot_pipeline.model.cloud import FLAG_FILL


@pytest.fixture
def granule(shared, tmp_path):
    return shutil.copyfile(shared / "reference/agen/pixc.nc", tmp_path / "pixc.nc")


def messages(cloud):
    return {notice.code: notice.message for notice in cloud.notices}


def test_a_granule_equals_what_netcdf4_decodes(shared):
    path = shared / "reference/negro_flagged/pixc.nc"
    cloud = read_cloud([path])
    index = cloud["pixc_index"]
    with netCDF4.Dataset(path) as dataset:
        stored = dataset["pixel_cloud"]
        assert sorted(index) == np.flatnonzero(stored["classification"][:] > 1).tolist()
        for name in set(cloud.variables) & set(stored.variables):
            expected = stored[name][:][index]
            assert cloud[name].dtype == expected.dtype, name
            np.testing.assert_array_equal(cloud[name], expected.filled(np.nan if expected.dtype.kind == "f" else None))
        np.testing.assert_array_equal(cloud["interferogram_imag"], stored["interferogram"][:][index, 1])
        np.testing.assert_array_equal(cloud["row"], stored["azimuth_index"][:][index])
        gaps = np.abs(dataset["tvp/time"][:] - cloud["illumination_time"][::100, None])
    np.testing.assert_array_equal(cloud["tvp_index"][::100], gaps.argmin(axis=1))
    assert (np.diff(cloud["row"].astype(int) * cloud.shape[1] + cloud["column"]) > 0).all()
    assert (cloud.grid, cloud.derived, cloud.notices) == ("slant", frozenset(), ())
    assert (cloud.tiles[0].number, cloud.tiles[0].side) == (154, "R")


def test_fills_never_become_numbers(granule):
    first, second, third = read_cloud([granule])["pixc_index"][:3]
    with netCDF4.Dataset(granule, "a") as dataset:
        stored = dataset["pixel_cloud"]
        stored["height"][first] = stored["range_index"][second] = np.ma.masked
        for name in ("water_frac", "geolocation_qual", "illumination_time", "bright_land_flag"):
            stored[name][third] = np.ma.masked
        stored["geoid"][:] = np.ma.masked
    cloud = read_cloud([granule])
    assert cloud["pixc_index"][0] == third
    assert cloud["water_frac"][0] == np.median(
        cloud["water_frac"][1:][cloud["classification"][1:] == cloud["classification"][0]]
    )
    assert abs(cloud["illumination_time"][0] - cloud["illumination_time"][1]) < 0.1  # A neighbour's.
    assert (cloud["geolocation_qual"][0], cloud["bright_land_flag"][0]) == (FLAG_FILL, 0)
    assert "illumination_time at 1, water_frac at 1" in messages(cloud)["damaged_values"]
    assert cloud.datum == "ellipsoid"
    assert "no height: 1, no radar index: 1" in messages(cloud)["points_dropped"]


def test_the_data_window_marks_edges(granule):
    near, far = np.percentile(read_cloud([granule])["column"], [10, 90], method="nearest")
    with netCDF4.Dataset(granule, "a") as dataset:
        for name, value in (("first", near), ("last", far)):
            dataset["pixel_cloud"].createVariable(f"data_window_{name}_valid", "i4", "num_pixc_lines")[:] = value
    cloud = read_cloud([granule])
    np.testing.assert_array_equal(cloud["at_edge"], (cloud["column"] <= near) | (cloud["column"] >= far))
    np.testing.assert_array_equal(cloud["outside_window"], (cloud["column"] < near) | (cloud["column"] > far))


def test_a_granule_of_land_is_empty_and_says_so(granule):
    with netCDF4.Dataset(granule, "a") as dataset:
        dataset["pixel_cloud/classification"][:] = 1
    cloud = read_cloud([granule])
    assert len(cloud) == 0
    assert cloud.box is not None
    assert messages(cloud) == {"no_pixels": "The cloud has no water pixel (land: 17,395)."}


def test_an_absurd_index_is_refused(granule):
    pixel = read_cloud([granule])["pixc_index"][0]
    with netCDF4.Dataset(granule, "a") as dataset:
        dataset["pixel_cloud/range_index"][pixel] = 2_000_000_000
    with pytest.raises(SwotError, match="2,000,000,001 range bins, far more than any tile"):
        read_cloud([granule])


def test_an_absurd_declared_size_is_refused(granule):
    with netCDF4.Dataset(granule, "a") as dataset:
        dataset["pixel_cloud"].interferogram_size_range = 2_000_000_000
    with pytest.raises(SwotError, match="far more than any tile"):
        read_cloud([granule])


def test_a_cut_down_real_granule_says_what_it_lacks(shared):
    cloud = read_cloud([shared / "data/pixc/guiana/swot_pixc.nc"])
    assert (cloud.tiles[0].cycle, cloud.tiles[0].pass_number, cloud.datum) == (15, 33, "geoid")
    assert {"no_radar_indices", "no_pixel_area", "no_trajectory", "no_tides", "no_time"} <= set(messages(cloud))
    assert cloud.box.west < -53.41, "pixels lie outside the box that the file declares"


def test_a_wild_position_in_a_granule_is_dropped_and_does_not_widen_the_search(granule):
    clean = read_cloud([granule])
    with netCDF4.Dataset(granule, "a") as dataset:
        dataset["pixel_cloud/latitude"][clean["pixc_index"][0]] = 0
    cloud = read_cloud([granule])
    assert (cloud.dropped["no position"], cloud.box) == (1, clean.box)
