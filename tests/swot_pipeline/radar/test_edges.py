"""Water that an extract cuts is never passed off as whole, whatever the cut's shape and whatever the file kept."""

import geopandas as gpd
import netCDF4
import numpy as np
import pandas as pd
import pytest
import shapely

import swot_pipeline as sp
from swot_pipeline.io.pixc.clouds import read_cloud
from swot_pipeline.model.caveats import codes_in
from swot_pipeline.simulate import Lake, SceneSpec, circle, simulate

POSITION = ["longitude", "latitude", "height", "classification"]
INDICES = ["azimuth_index", "range_index"]
CLASSES = {"all": range(1, 8), "no land": range(2, 8), "water": (3, 4)}
CUTS = {
    "box": lambda east, north: north < 300,
    "sliver": lambda east, north: north < 640,
    "oblique": lambda east, north: east + north < 500,
    "concave": lambda east, north: np.hypot(east - 600, north - 600) > 500,
}
KHORDAD = ("SWOT_15Khordad_small.nc", "cycle012_094_095L.parquet")


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A simulated round lake, 700 m in radius."""
    return simulate(SceneSpec(lakes=[Lake(outline=circle((1000, 35_000), 700))]), tmp_path_factory.mktemp("lake"))


@pytest.fixture(scope="module")
def points(files):
    """Its pixels, with metres `east` and `north` of its middle."""
    with netCDF4.Dataset(files.pixc[0]) as granule:
        names = [*POSITION, *INDICES, "geoid", "classification_qual", "geolocation_qual"]
        table = pd.DataFrame({name: np.asarray(granule["pixel_cloud"][name][:]) for name in names})
    middle = table[table["classification"] == 4].median()
    east = (table["longitude"] - middle["longitude"]) * np.cos(np.radians(middle["latitude"]))
    return table.assign(east=east * 111_200, north=(table["latitude"] - middle["latitude"]) * 111_200)


def largest_lake(points, folder):
    points.to_parquet(folder / "extract.parquet")
    return sp.open_scene(folder / "extract.parquet").run().lakes_unassigned.nlargest(1, "area_total").iloc[0]


@pytest.mark.parametrize("indices", [INDICES, []], ids=["radar grid", "ground grid"])
@pytest.mark.parametrize("classes", CLASSES)
@pytest.mark.parametrize("cut", CUTS)
def test_a_cut_lake_is_partial(points, tmp_path, cut, classes, indices):
    kept = CUTS[cut](points["east"], points["north"]) & points["classification"].isin(CLASSES[classes])
    lake = largest_lake(points.loc[kept, POSITION + indices], tmp_path)
    assert lake.partial_f == 1
    assert "cut_by_edge" in codes_in(lake.caveats)


@pytest.mark.parametrize("indices", [INDICES, []], ids=["radar grid", "ground grid"])
@pytest.mark.parametrize("classes", ["all", "no land"])
def test_a_lake_with_land_all_round_is_whole(points, tmp_path, classes, indices):
    lake = largest_lake(points.loc[points["classification"].isin(CLASSES[classes]), POSITION + indices], tmp_path)
    assert lake.partial_f == 0
    assert not {"cut_by_edge", "edge_unknown"} & set(codes_in(lake.caveats))


@pytest.mark.parametrize("indices", [INDICES, []], ids=["radar grid", "ground grid"])
@pytest.mark.parametrize("classes", [(3, 4), (4,)])
def test_without_the_land_it_is_not_known_to_be_whole(points, tmp_path, classes, indices):
    lake = largest_lake(points.loc[points["classification"].isin(classes), POSITION + indices], tmp_path)
    assert pd.isna(lake.partial_f)
    assert "edge_unknown" in codes_in(lake.caveats)


@pytest.mark.parametrize("indices", [INDICES, []], ids=["radar grid", "ground grid"])
def test_a_hole_in_a_lake_is_no_edge(points, tmp_path, indices):
    kept = np.hypot(points["east"], points["north"]) > 200
    assert largest_lake(points.loc[kept, POSITION + indices], tmp_path).partial_f == 0


@pytest.mark.parametrize("preset", ["atbd", "version-d"])
def test_a_cut_lake_is_not_good_and_has_no_storage_change(files, points, tmp_path, preset):
    lakes = {}
    for name, kept in {"whole": points, "cut": points[points["north"] < 300]}.items():
        kept.to_parquet(tmp_path / f"{name}.parquet")
        scene = sp.open_scene(tmp_path / f"{name}.parquet", pld=files.pld)
        lakes[name] = scene.run(sp.Settings.preset(preset)).lakes_prior.iloc[0]
    assert (lakes["whole"].quality_f, lakes["cut"].quality_f) == (0, 1)
    assert np.isfinite(lakes["whole"].ds1_l) and np.isnan(lakes["cut"].ds1_l)


@pytest.mark.parametrize("name", KHORDAD)
def test_khordad_is_cut_on_both_passes(shared, tmp_path, name):
    prior = {"lake_id": ["2910000012"], "ref_wse": [1420.0], "ref_area": [5.0]}
    gpd.GeoDataFrame(prior, geometry=[shapely.box(50.615, 34.02, 50.63, 34.08)], crs=4326).to_file(tmp_path / "p.gpkg")
    scene = sp.open_scene(shared / "data/pixc/khordad" / name, pld=tmp_path / "p.gpkg", geoid=0.0)
    lake = scene.run(sp.Settings.preset("version-d")).lakes_prior.iloc[0]
    assert lake.partial_f == 1
    assert np.isnan(lake.ds1_l)
    assert pd.isna(lake.quality_f) or lake.quality_f > 0
    assert pd.isna(lake.xovr_cal_q)
    assert "cut_by_edge" in codes_in(lake.caveats)
    assert "sloping_water" not in codes_in(lake.caveats)
    has_no_classes = name.endswith(".parquet")
    assert ("dark_water_missed" in codes_in(lake.caveats)) == has_no_classes
    assert np.isnan(lake.dark_frac) == has_no_classes


def test_the_banks_of_the_orco_are_no_edge(shared):
    cloud = read_cloud([shared / "data/pixc/orco/PIXC_029_234R_20250408.geojson"])
    assert not cloud["at_edge"].any()
