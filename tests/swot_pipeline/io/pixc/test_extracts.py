import geopandas as gpd
import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import ndimage

from swot_pipeline.errors import FileError
from swot_pipeline.io.pixc.clouds import read_cloud
from swot_pipeline.model.cloud import FLAG_FILL
from swot_pipeline.radar.grid import label_regions, paint

POSITION = ["longitude", "latitude", "height"]


@pytest.fixture(scope="module")
def native(shared):
    return read_cloud([shared / "reference/agen/pixc.nc"])


@pytest.fixture
def table(native):
    names = [*POSITION, "classification", "water_frac", "pixel_area", "geoid", "solid_earth_tide"]
    columns = {name: native[name] for name in names}
    return pd.DataFrame(columns | {"azimuth_index": native["row"], "range_index": native["column"]})


@pytest.fixture
def read_table(tmp_path):
    def read(table):
        pd.DataFrame(table).to_parquet(tmp_path / "extract.parquet")
        return read_cloud([tmp_path / "extract.parquet"])

    return read


def as_points(table):
    points = gpd.points_from_xy(table.longitude, table.latitude, crs=4326)
    return gpd.GeoDataFrame(table.drop(columns=["longitude", "latitude"]), geometry=points).to_crs(2154)


def codes(cloud):
    return {notice.code for notice in cloud.notices}


WRITERS = {
    "flat.nc": lambda table, path: xr.Dataset.from_dataframe(table).to_netcdf(path),
    "grouped.nc": lambda table, path: xr.Dataset.from_dataframe(table).to_netcdf(path, group="my/points"),
    "plain.parquet": lambda table, path: table.rename(columns=str.upper).to_parquet(path),
    "geo.parquet": lambda table, path: as_points(table).to_parquet(path),
    "comma.csv": lambda table, path: table.rename(columns={"longitude": "Lon", "latitude": "lat"}).to_csv(path),
    "european.csv": lambda table, path: table.to_csv(path, sep=";", decimal=",", encoding="utf-16"),
    "points.gpkg": lambda table, path: as_points(table).to_file(path),
    "points.shp": lambda table, path: as_points(table).rename(columns=lambda name: name[:10]).to_file(path),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_cloud_in_any_order(native, table, tmp_path, name):
    WRITERS[name](table.sample(frac=1, random_state=0).reset_index(drop=True), tmp_path / name)
    cloud = read_cloud([tmp_path / name])
    assert (cloud.grid, cloud.derived) == ("slant", frozenset())
    for variable in ("row", "column", *table.columns[:-2]):
        # Text holds a float32 to its shortest decimal form.
        np.testing.assert_allclose(cloud[variable], native[variable], rtol=2e-7, atol=1e-9)


def test_quality_words_survive_as_floats_and_signed_integers(table, read_table):
    words = {"geolocation_qual": [2.0**31 + 1, np.nan], "classification_qual": np.int32([-(2**31) + 1, -1])}
    cloud = read_table(table.head(2).assign(**words))
    for name in words:
        assert cloud[name].dtype == np.uint32
        assert cloud[name].tolist() == [2**31 + 1, FLAG_FILL]


@pytest.mark.parametrize("name", ["flat.nc", "plain.parquet", "comma.csv"])
def test_dates_become_seconds_since_2000(table, tmp_path, name):
    times = pd.to_datetime(["2000-01-02 00:00:00.25", "2000-01-02 00:00:01.50", None])
    WRITERS[name](table.head(3).assign(illumination_time=times), tmp_path / name)
    cloud = read_cloud([tmp_path / name])
    np.testing.assert_array_equal(cloud["illumination_time"][:2], [86400.25, 86401.5])
    # The missing time is a neighbour's, and is reported.
    assert cloud["illumination_time"][2] in (86400.25, 86401.5)
    assert any("illumination_time at 1" in notice.message for notice in cloud.notices)


def test_packed_values_are_unpacked(table, tmp_path):
    encoding = {"height": {"dtype": "int32", "scale_factor": 0.001, "_FillValue": -1}}
    xr.Dataset.from_dataframe(table.head(2).assign(height=[12.345, np.nan])).to_netcdf(
        tmp_path / "a.nc", encoding=encoding
    )
    assert read_cloud([tmp_path / "a.nc"])["height"].tolist() == pytest.approx([12.345])


def test_several_passes_are_refused(table, read_table):
    with pytest.raises(FileError, match=r"span 24\.0 hours, so they are of several passes"):
        read_table(table.head(2).assign(illumination_time=[0, 86400]))


def test_repeated_points_count_once(native, table, read_table):
    for columns in (table.columns, POSITION):
        cloud = read_table(pd.concat([table, table.head(500)])[columns])
        assert (len(cloud), cloud.dropped) == (len(native), {"repeated": 500})


def test_merged_tiles_fall_back_to_the_ground(table, read_table):
    cloud = read_table(pd.concat([table, table.assign(latitude=table.latitude + 0.5)]))
    assert (cloud.grid, len(cloud)) == ("ground", 2 * len(table))
    assert "radar_cells_shared" in codes(cloud)


def test_without_water_fraction_land_near_water_counts_for_nothing(table, read_table):
    cloud = read_table(table.drop(columns="water_frac"))
    np.testing.assert_array_equal(cloud["water_frac"], cloud["classification"] > 2)
    assert cloud.derived == {"water_frac"}
    assert "no_water_fraction" in codes(cloud)


@pytest.mark.parametrize("count", [0, 1, 3])
def test_a_few_bare_points_are_water_of_an_assumed_size(table, read_table, count):
    cloud = read_table(table[POSITION].head(count))
    assert cloud["classification"].tolist() == [4] * count
    assert cloud.derived == {"classification", "water_frac", "pixel_area"}
    assert any("assumed, as the pixels are too few" in notice.message for notice in cloud.notices)


def test_a_stray_point_is_refused_before_a_grid_is_made(table, read_table):
    table.loc[0, ["longitude", "latitude"]] = 0.0
    with pytest.raises(FileError, match=r"1 of its [\d,]+ points lie over 500 km from their middle, as at 0.000° E"):
        read_table(table[POSITION])


@pytest.fixture
def stripped(shared, read_table):
    """A reference cloud, and the same read from its positions and classes alone."""

    def strip(case):
        full = read_cloud([shared / "reference" / case])
        return full, read_table({name: full[name] for name in (*POSITION, "classification")})

    return strip


@pytest.mark.parametrize("case", ["agen/pixc.nc", "dordogne/pixc.nc", "negro/pixc_153R.nc"])
def test_a_stripped_cloud_keeps_its_area(stripped, case):
    full, cloud = stripped(case)
    measured, true = (of["pixel_area"][of["classification"] > 2].sum() for of in (cloud, full))
    # A fifth of the mission's 15 % requirement on area.
    assert measured == pytest.approx(true, rel=0.03)


BROKEN_NECK = pytest.mark.xfail(reason="noise opens a gap at the river's narrowest neck", strict=True)


@pytest.mark.parametrize(
    "case", [pytest.param("agen/pixc.nc", marks=BROKEN_NECK), "dordogne/pixc.nc", "negro/pixc_153R.nc"]
)
def test_a_stripped_cloud_keeps_its_water_bodies_whole(stripped, case):
    full, cloud = stripped(case)
    original, water = cloud["pixc_index"], cloud["classification"] > 2

    def bodies(of):
        return label_regions(paint(of, of["classification"] > 2))[0][of["row"], of["column"]]

    on_slant, on_ground = bodies(full)[original][water], bodies(cloud)[water]
    large = np.flatnonzero(np.bincount(on_slant) > 500)
    in_one_piece = sum(np.bincount(on_ground[on_slant == body]).max() for body in large)
    # Noise throws a few shore pixels clear of their body; a shattered body would lose most.
    assert in_one_piece > 0.9 * np.isin(on_slant, large).sum() > 0


def lattice(longitude, latitude, across, along=22.0, size=60):
    """A square lake of pixels, turned 15° from north."""
    x, y = (np.mgrid[:size, :size].reshape(2, -1) - size / 2) * [[across], [along]]
    turned = (x + 1j * y) * np.exp(1j * np.radians(15))
    points = gpd.GeoSeries.from_xy(turned.real, turned.imag, crs=f"+proj=aeqd +lon_0={longitude} +lat_0={latitude}")
    points = points.to_crs(4326)
    return pd.DataFrame({"longitude": points.x % 360, "latitude": points.y, "height": 5.0})


@pytest.mark.parametrize(("longitude", "latitude", "across"), [(180, 10, 10), (0, -30, 25), (-100, 78, 60)])
def test_a_lattice_is_measured_anywhere(read_table, longitude, latitude, across):
    cloud = read_table(lattice(longitude, latitude, across))
    # Slivers along the straight shore are the only triangles that are not half a pixel.
    assert cloud["pixel_area"].mean() == pytest.approx(22 * across, rel=0.005)
    assert cloud.cell_size == pytest.approx(np.hypot(22, across), rel=0.005)
    image = paint(cloud, np.ones(len(cloud), bool))
    assert label_regions(image)[1] == 1
    np.testing.assert_array_equal(ndimage.binary_fill_holes(image), image)
    assert cloud.box.east - cloud.box.west < 1
    assert cloud["longitude"].max() < 180


def test_water_is_found_through_speckle_and_under_misplaced_land(read_table):
    random = np.random.default_rng(0)
    lake = lattice(10, 45, 20).assign(water_frac=random.gamma(4, 1 / 4, 3600))
    land = lattice(10.0001, 45, 20).assign(height=random.uniform(15, 25, 3600), water_frac=random.normal(0, 0.2, 3600))
    cloud = read_table(pd.concat([lake, land]))
    assert (cloud["height"] == 5).all()
    assert len(cloud) > 0.99 * len(lake) > (lake.water_frac > 0.5).sum()
    assert "no_classification" in codes(cloud)


def test_real_pixel_areas_are_recovered(shared, read_table):
    full = read_cloud([shared / "data/pixc/orco/PIXC_029_234R_20250408.geojson"])
    cloud = read_table({name: full[name] for name in POSITION})
    # A third of the mission's 15 % requirement: this river is only a few pixels wide.
    assert cloud["pixel_area"].sum() == pytest.approx(full["pixel_area"].sum(), rel=0.05)


def test_a_truncated_classic_netcdf_is_refused(table, tmp_path):
    path = tmp_path / "classic.nc"
    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC") as dataset:
        dataset.createDimension("points", len(table))
        for name in POSITION:
            dataset.createVariable(name, "f8", "points")[:] = table[name]
    assert len(read_cloud([path])) == len(table)
    path.write_bytes(path.read_bytes()[:-5000])
    with pytest.raises(FileError, match="truncated or damaged"):
        read_cloud([path])
