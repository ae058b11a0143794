import numpy as np
import pytest
import rasterio
import xarray as xr

from swot_pipeline.errors import SwotError
from swot_pipeline.io.pixc.clouds import read_cloud
from swot_pipeline.io.pixc.geoid import geoid_heights

LONGITUDE, LATITUDE = np.arange(0.0, 360), np.arange(90.0, -91, -1)
POINTS = np.array([-0.25, 10.3, 179.9, -179.9]), np.array([44.2, -60.7, 0.0, 78.0])


def surface(longitude, latitude):
    """Linear within each cell, so that bilinear interpolation is exact."""
    return np.abs(longitude % 360 - 180) / 4 + latitude / 2


@pytest.fixture
def grid():
    values = surface(LONGITUDE, LATITUDE[:, None])
    return xr.DataArray(values, {"lat": LATITUDE, "lon": LONGITUDE}, ("lat", "lon"), name="z")


@pytest.mark.parametrize("axes", [("lat", "lon"), ("lon", "lat")])
def test_a_global_netcdf_grid_is_interpolated_across_its_seam(grid, tmp_path, axes):
    grid.transpose(*axes).to_netcdf(tmp_path / "geoid.nc")
    np.testing.assert_allclose(geoid_heights(tmp_path / "geoid.nc", *POINTS)[0], surface(*POINTS), rtol=1e-6)


def test_a_geotiff_is_sampled_at_its_cell_centres(grid, tmp_path):
    place = rasterio.Affine(1, 0, -0.5, 0, -1, 90.5)
    with rasterio.open(tmp_path / "geoid.tif", "w", "GTiff", 360, 181, 1, "EPSG:4326", place, "float32") as file:
        file.write(grid.to_numpy(), 1)
    np.testing.assert_allclose(geoid_heights(tmp_path / "geoid.tif", *POINTS)[0], surface(*POINTS), rtol=1e-6)


def test_a_value_sets_the_datum(shared):
    cloud = read_cloud([shared / "data/pixc/khordad/SWOT_15Khordad_small.nc"], geoid=-2.5)
    assert (cloud.datum, set(cloud["geoid"])) == ("geoid", {-2.5})
    assert [notice.code for notice in cloud.notices if "geoid" in notice.code] == ["geoid_given"]


def test_what_cannot_be_a_geoid_is_refused(grid, tmp_path):
    grid.sel(lon=slice(0, 20)).to_netcdf(tmp_path / "part.nc")
    (grid * 100).to_netcdf(tmp_path / "centimetres.nc")
    for source, wording in (
        (tmp_path / "part.nc", r"no value at 3 pixels, such as -0\.250° E"),
        (tmp_path / "centimetres.nc", "which no geoid does in metres"),
        (float("nan"), "geoid height of nan is not possible"),
    ):
        with pytest.raises(SwotError, match=wording):
            geoid_heights(source, *POINTS)
