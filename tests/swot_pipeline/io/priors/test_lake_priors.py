import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from swot_pipeline.errors import FileError
from swot_pipeline.io.priors.lakes import no_lakes, read_lakes
from swot_pipeline.model.cloud import Box

AGEN = Box(0.4, 44.0, 1.0, 44.4)


@pytest.fixture(scope="module")
def pld(shared):
    return shared / "reference/agen/pld.gpkg"


def test_geopackage_and_spatialite_agree_in_si(pld):
    priors = read_lakes(pld, AGEN)
    pd.testing.assert_frame_equal(priors.lakes, read_lakes(pld.with_suffix(".sqlite"), AGEN).lakes)
    stored = gpd.read_file(pld, layer="lake").sort_values("lake_id")
    assert priors.lakes["lake_id"].tolist() == stored["lake_id"].tolist()
    np.testing.assert_allclose(priors.lakes["ref_area"], stored["ref_area"] * 1e6)
    assert priors.lakes[["names", "res_id"]].isna().all(axis=None)
    assert priors.influence.contains(priors.lakes.representative_point()).all()
    assert (priors.basins["basin_id"].tolist(), priors.catchments, priors.notices) == (["232"], None, ())


def test_a_projected_file_with_ids_as_feature_ids(pld, tmp_path):
    stored = gpd.read_file(pld, layer="lake").to_crs(2154).astype({"lake_id": "int64"})
    stored.to_file(tmp_path / "pld.gpkg", layer="Lake", FID="lake_id")
    half = Box(0.4, 44.0, 0.7, 44.4)
    lakes, expected = read_lakes(tmp_path / "pld.gpkg", half).lakes, read_lakes(pld, half).lakes
    assert 0 < len(expected) < len(stored)
    assert set(expected["lake_id"]) <= set(lakes["lake_id"]) < set(stored["lake_id"].astype(str))
    np.testing.assert_allclose(lakes.bounds[lakes["lake_id"].isin(expected["lake_id"])], expected.bounds, rtol=1e-9)


def test_a_real_early_export_has_hectares_and_ids_as_doubles(shared):
    priors = read_lakes(shared / "data/priors/central-asia/Tajikistan_2_simple.shp", Box(73, 33, 74, 34))
    rawal = priors.lakes.set_index("lake_id").loc["4560024772"]
    assert (rawal["names"], rawal["res_id"]) == ("RAWAL LAKE", 4705)
    assert rawal["ref_area"] == pytest.approx(5492120.56)
    assert rawal[["ref_wse", "ref_area_u", "storage", "date_t0", "reach_id_list", "ice_clim_flag"]].isna().all()
    assert "in hectares" in priors.notices[0].message


def test_awkward_polygons_become_one_valid_shape_a_lake(tmp_path):
    halves = [shapely.box(179.9, 0, 180, 0.1), shapely.box(-180, 0, -179.9, 0.1)]
    bow_tie = shapely.Polygon([(-179.8, 0), (-179.7, 0.1), (-179.7, 0), (-179.8, 0.1)])
    jumping = shapely.Polygon([(179.9, 0.2), (-179.9, 0.2), (-179.9, 0.3), (179.9, 0.3)])
    columns = {"LAKE_ID": ["1", "1", "2", "3", "4"], "ice_clim_flag": "012", "ice_clim_flag2": "210"}
    shapes = [*halves, bow_tie, jumping, None]
    gpd.GeoDataFrame(columns, geometry=shapes, crs=4326).to_file(tmp_path / "pld.gpkg")
    lakes = read_lakes(tmp_path / "pld.gpkg", Box(179.5, -1, 180.5, 1)).lakes
    assert lakes["lake_id"].tolist() == ["1", "2", "3"]
    assert lakes.is_valid.all()
    np.testing.assert_allclose(shapely.area(lakes.geometry.to_numpy()), [0.02, 0.005, 0.02])
    assert (lakes.bounds.eval("maxx - minx") < 1).all()
    assert set(lakes["ice_clim_flag"]) == {"012210"}


def test_no_lake_under_the_cloud_gives_an_empty_table_and_both_areas(pld):
    priors = read_lakes(pld, Box(-60, 0, -59, 1))
    assert "-60.00 to -59.00° E, 0.00 to 1.00° N was searched, and the file covers 0.6" in priors.notices[0].message
    for empty in (priors, no_lakes(), read_lakes(pld, None)):
        assert empty.lakes.empty
        assert empty.lakes.dtypes.equals(read_lakes(pld, AGEN).lakes.dtypes)


def test_projected_coordinates_with_no_crs_are_refused(pld, tmp_path):
    gpd.read_file(pld, layer="lake")[["lake_id", "geometry"]].to_crs(2154).to_file(tmp_path / "pld.shp")
    (tmp_path / "pld.prj").unlink()
    with pytest.raises(FileError, match="coordinates are not degrees"):
        read_lakes(tmp_path / "pld.shp", AGEN)
