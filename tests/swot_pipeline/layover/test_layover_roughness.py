import numpy as np
import pytest
import rasterio
from matplotlib.cbook import get_sample_data
from rasterio.warp import Resampling, calculate_default_transform, reproject

from swot_pipeline import SwotError
from swot_pipeline.layover.roughness import dem_roughness

with np.load(get_sample_data("jacksboro_fault_dem.npz", asfileobj=False)) as sample:
    HEIGHTS, STEP = sample["elevation"].astype("float32"), float(sample["dx"])
    WEST, NORTH = float(sample["xmin"]), float(max(sample["ymin"], sample["ymax"]))
PLACE = rasterio.Affine(STEP, 0, WEST, 0, -STEP, NORTH)
ROWS, COLUMNS = np.mgrid[30:320:40, 30:380:40].reshape(2, -1)
POINTS = WEST + STEP * (COLUMNS + 0.5), NORTH - STEP * (ROWS + 0.5)
# At 36.6° N, 1 km is 10.8 rows and 13.4 columns of 3″.
EXPECTED = np.array([HEIGHTS[r - 5 : r + 6, c - 6 : c + 7].std(ddof=1) for r, c in zip(ROWS, COLUMNS, strict=True)])


def write(path, heights=HEIGHTS, place=PLACE, crs="EPSG:4326", unit=None):
    shape = {"height": heights.shape[0], "width": heights.shape[1], "count": 1, "dtype": heights.dtype}
    with rasterio.open(path, "w", driver="GTiff", crs=crs, transform=place, **shape) as file:
        file.write(heights, 1)
        file.units = (unit,)
    return path


@pytest.mark.parametrize(("turn", "unit", "metres"), [(0, None, 1), (360, "ft", 0.3048)])
def test_a_geographic_dem_gives_the_deviation_in_each_box(tmp_path, turn, unit, metres):
    place = rasterio.Affine(STEP, 0, WEST + turn, 0, -STEP, NORTH)
    dem = write(tmp_path / "dem.tif", HEIGHTS / metres, place, unit=unit)
    assert dem_roughness(dem, *POINTS) == pytest.approx(EXPECTED, rel=1e-5)  # Single precision.


@pytest.mark.parametrize("crs", ["EPSG:32616", "EPSG:3857", "EPSG:2274"], ids=["UTM", "Mercator", "feet"])
@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")  # Rasterio's use of affine, in making the file.
def test_a_reprojected_dem_gives_the_same(tmp_path, crs):
    rows, columns = HEIGHTS.shape
    bounds = WEST, NORTH - rows * STEP, WEST + columns * STEP, NORTH
    place, width, height = calculate_default_transform("EPSG:4326", crs, 3 * columns, 3 * rows, *bounds)
    warped = np.zeros((height, width), "float32")
    frames = {"src_transform": PLACE, "src_crs": "EPSG:4326", "dst_transform": place, "dst_crs": crs}
    reproject(HEIGHTS, warped, resampling=Resampling.cubic, **frames)
    ratio = dem_roughness(write(tmp_path / "dem.tif", warped, place, crs), *POINTS) / EXPECTED
    # Boxes are whole cells, and so differ by 3 % a side. Mercator's units taken for metres would shrink them by 20 %.
    assert np.median(ratio) == pytest.approx(1, abs=0.03)
    assert ratio == pytest.approx(1, abs=0.12)


def test_voids_are_skipped_until_they_are_half_of_the_box(tmp_path):
    heights = HEIGHTS.copy()
    heights[:30] = -32768
    longitude, latitude = [POINTS[0][0]] * 2 + [10], [POINTS[1][0], POINTS[1][0] + STEP, 50]
    found = dem_roughness(write(tmp_path / "dem.tif", heights), longitude, latitude)
    assert found == pytest.approx([HEIGHTS[30:36, 24:37].std(ddof=1), np.nan, np.nan], rel=1e-5, nan_ok=True)


def test_a_dem_that_cannot_serve_is_refused(tmp_path):
    coarse = write(tmp_path / "coarse.tif", place=rasterio.Affine(0.01, 0, WEST, 0, -0.01, NORTH))
    (tmp_path / "text.tif").write_text("no heights")
    unplaced = write(tmp_path / "unplaced.tif", crs=None)
    for dem, message in ((coarse, "finer DEM"), (unplaced, "no coordinate system"), (tmp_path / "text.tif", "GeoTIFF")):
        with pytest.raises(SwotError, match=message):
            dem_roughness(dem, *POINTS)
