"""Each layout of the lake database, built to its description, and users' own polygons and curves."""

import shutil
import sqlite3
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from swot_pipeline.errors import FileError, SwotError
from swot_pipeline.io.priors.lake_tables import with_user_curves
from swot_pipeline.io.priors.lakes import read_lakes
from swot_pipeline.model.cloud import Box
from swot_pipeline.scene import open_scene, sources_of

# Three lakes of 0.89 km², of which the first is far from the tile.
SHAPES = [shapely.box(west, 44, west + 0.01, 44.01) for west in (2.0, 0.5, 0.6)]
TILE = Box(0.4, 43.9, 0.7, 44.1)
IDS = [2320000013, 2320000023, 2320000032]
TEXT_IDS = list(map(str, IDS))
REACHES = "23200000013;23200000023"
STATE = {"ref_wse": -28.0, "ref_area": 0.9, "date_t0": "2023-04-01", "ds_t0": 0.002}
L22 = {"lake_id": TEXT_IDS, "names": "Léman;Geneva", "res_id": 7, "reach_id_list": REACHES, "ice_clim_flag": 1, **STATE}
L26 = L22 | {"ice_clim_flag": "0" * 183, "ice_clim_flag2": "2" * 183}
EARLY = {"lake_id": np.array(IDS, float), "names": L22["names"], "grand_id": 7, "reach_id_l": REACHES, "ice_clim_f": 1}
SCHEMAS = {
    "L22": L22,
    "L26": L26,
    "early": EARLY | STATE | {"ref_area": 90.0, "ref_wse_u": -9999.0},
    "recent": L26 | {"lake_id": IDS, "poly_area": 0.89, "sources": "x", "ref_wse_u": -999999999999.0},
    "light": {name: value for name, value in L26.items() if name != "res_id"},
    "capitals": {name.upper(): value for name, value in L22.items()},
}
DATABASES = ("sqlite", "gpkg")


def write(path, columns, layer="lake", shapes=SHAPES, crs=4326, **options):
    table = gpd.GeoDataFrame(columns, index=range(len(shapes)), geometry=shapes, crs=4326).to_crs(crs)
    if path.suffix == ".sqlite":
        options |= {"driver": "SQLite", "SPATIALITE": "YES", "LAUNDER": "NO"}
    table.to_file(path, layer=layer, **options)
    return path


def add_table(path, name, columns):
    with closing(sqlite3.connect(path)) as database:
        pd.DataFrame(columns).to_sql(name, database, index=False)


def assert_the_two_lakes(lakes):
    assert lakes["lake_id"].tolist() == TEXT_IDS[1:]
    first = lakes.iloc[0]
    assert first[["names", "reach_id_list", "date_t0"]].tolist() == ["Léman;Geneva", REACHES, "2023-04-01"]
    assert first[["ref_wse", "ref_area", "ds_t0"]].tolist() == pytest.approx([-28, 0.9e6, 2e6])
    assert np.isnan(first["ref_wse_u"])


def codes(priors):
    return [notice.code for notice in priors.notices]


@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized/laundered")
@pytest.mark.parametrize("suffix", [*DATABASES, "shp", "zip"])
@pytest.mark.parametrize("schema", SCHEMAS)
def test_each_schema_in_each_format(tmp_path, schema, suffix):
    (tmp_path / "in").mkdir()
    path = write(tmp_path / "in" / f"pld.{suffix.replace('zip', 'shp')}", SCHEMAS[schema])
    priors = read_lakes(shutil.make_archive(tmp_path / "pld", "zip", path.parent) if suffix == "zip" else path, TILE)
    assert_the_two_lakes(priors.lakes)
    np.testing.assert_array_equal(priors.lakes["res_id"], np.nan if schema == "light" else 7)
    assert priors.lakes["ice_clim_flag"][0] == ("0" * 183 + "2" * 183 if "ice_clim_flag2" in SCHEMAS[schema] else "1")
    assert codes(priors) == ["lake_area_unit"] * (schema == "early")


@pytest.mark.parametrize("suffix", DATABASES)
def test_the_2020_model_with_ids_as_feature_ids(tmp_path, suffix):
    state = dict(zip(("max_wse", "max_area", "ref_date", "ref_ds"), STATE.values(), strict=True))
    path = write(tmp_path / f"pld.{suffix}", {"lake_id": IDS, "names": L22["names"], **state}, FID="lake_id")
    add_table(path, "Lake_Reach", {"LAKE_ID": [IDS[1], IDS[0], IDS[1]], "reach_id": [23200000023, 1, 23200000013]})
    lakes = read_lakes(path, TILE).lakes
    assert_the_two_lakes(lakes)
    assert lakes["reach_id_list"][1] is None


@pytest.mark.parametrize("suffix", DATABASES)
def test_catchments_and_curves(tmp_path, suffix):
    path, catchment = write(tmp_path / f"pld.{suffix}", L26), SHAPES[2].buffer(0.01)
    write(path, {"lake_id": TEXT_IDS[2:]}, "lake_catchment", [catchment], mode="a")
    points = {"lake_id": np.repeat(IDS, 2).astype(float), "wse": [2, 1] * 3, "area": [9, 8, 0.8, 0.7, 0.1, 0.2]}
    add_table(path, "hypso_curve", points)
    priors = read_lakes(path, TILE)
    assert priors.catchments.tolist() == [None, catchment]
    assert list(priors.curves) == [TEXT_IDS[1]]
    assert priors.curves[TEXT_IDS[1]].area == pytest.approx([0.7e6, 0.8e6])
    assert "lake 2320000032 shrinks as the level rises to 2 m" in priors.notices[0].message


def test_a_lake_500_m_outside_is_read_even_far_north(tmp_path):
    shapes = [shapely.box(west, 75, west + 0.01, 75.01) for west in (1.0174, 1.1)]
    path = write(tmp_path / "pld.gpkg", {"lake_id": ["near", "far"]}, shapes=shapes)
    assert read_lakes(path, Box(0, 74.9, 1, 75.1)).lakes["lake_id"].tolist() == ["near"]


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "fgb"])
def test_own_polygons_keep_their_made_up_ids_under_any_tile(tmp_path, suffix):
    path = write(tmp_path / f"mine.{suffix}", {"Name": ["a", "b", "c"]}, "ponds", crs=2154)
    wide, narrow = read_lakes(path, Box(0, 43, 3, 45)), read_lakes(path, Box(0.55, 43.9, 0.7, 44.1))
    ids = wide.lakes.set_index("names")["lake_id"]
    assert ids.nunique() == 3
    assert narrow.lakes[["names", "lake_id"]].to_numpy().tolist() == [["c", ids["c"]]]
    np.testing.assert_allclose(narrow.lakes.total_bounds, SHAPES[2].bounds)
    assert codes(narrow) == ["made_up_lake_ids"]


def test_listed_and_missing_ids_and_an_unknown_unit_are_announced(tmp_path):
    priors = read_lakes(write(tmp_path / "mine.gpkg", {"lake_id": ["1", "7;8;9", None], "ref_area": 900.0}), TILE)
    assert priors.lakes["lake_id"].tolist() == ["7", "U000000003"]
    assert codes(priors) == ["made_up_lake_ids", "listed_lake_ids", "lake_area_unit"]


def test_the_lake_layer_is_not_guessed(tmp_path):
    path = write(write(tmp_path / "mine.gpkg", {}, "ponds"), {}, "fields")
    with pytest.raises(FileError, match="several of its layers may hold the lakes: ponds, fields"):
        read_lakes(path, TILE)


@pytest.fixture
def priors(tmp_path):
    columns = {"lake_id": ["1", "007", TEXT_IDS[2]], "ref_wse": [1, 1, np.nan], "ref_area": 0.9}
    return read_lakes(write(tmp_path / "pld.gpkg", columns), TILE)


def test_a_spreadsheet_of_curves(priors, tmp_path):
    (tmp_path / "curves.csv").write_text("# survey\nLake_ID;WSE;Area\n007;2,5;0,8\n007;-1;0,7\n99;1;1\n;;\n")
    found = with_user_curves(priors, tmp_path / "curves.csv")
    np.testing.assert_allclose([found.curves["007"].wse, found.curves["007"].area], [[-1, 2.5], [0.7e6, 0.8e6]])
    assert [notice.message[-40:] for notice in found.notices] == ["match no prior lake under the cloud: 99."]


@pytest.mark.parametrize("writer", ["to_csv", "to_parquet"])
def test_curves_with_ids_as_doubles(priors, tmp_path, writer):
    getattr(pd.DataFrame({"lake_id": float(IDS[2]), "wse": [1, 2], "area": [0.5, 0.6]}), writer)(tmp_path / "curves")
    found = with_user_curves(priors, tmp_path / "curves")
    assert (list(found.curves), codes(found)) == ([TEXT_IDS[2]], ["curves_without_reference"])


@pytest.mark.parametrize("writer", ["to_csv", "to_parquet"])
def test_curves_under_the_users_column_names(priors, tmp_path, writer):
    table = pd.DataFrame({"lake_id": "007", "Stage": [1, 2], "wse": [8, 9], "km2": [0.5, 0.6]})
    getattr(table, writer)(tmp_path / "curves")
    curve = with_user_curves(priors, tmp_path / "curves", columns={"wse": "stage", "area": "km2"}).curves["007"]
    np.testing.assert_allclose([curve.wse, curve.area], [[1, 2], [0.5e6, 0.6e6]])


@pytest.mark.parametrize(
    ("rest", "wording"),
    [
        ("level,area\n007,1,1", "no wse column, only lake_id, level, area"),
        ("wse,area,AREA\n007,1,1,1", "more than one area column"),
        ("wse,area", "it has no rows"),
        ("wse,area\n,1,1", "rows have no lake_id"),
        ("wse,area\n007,high,1", "line 2 has 'high' as wse, which is not a number"),
        ("wse,area\n007,-9999,1", "missing or not a number"),
        ("wse,area\n007,1,-1", "negative area"),
        ("wse,area\n007,1,1\n007,1,2", "two areas at 1 m"),
        ("wse,area\n007,1,2\n007,3,1", "shrinks as the level rises to 3 m"),
        ("wse,area\n007,1,90", "reaches 90 km², though the lake covers 0.9 km²"),
    ],
)
def test_faulty_curves(priors, tmp_path, rest, wording):
    (tmp_path / "curves.csv").write_text(f"lake_id,{rest}\n")
    with pytest.raises(FileError, match=wording):
        with_user_curves(priors, tmp_path / "curves.csv")


def test_a_scene_records_its_curves(shared, tmp_path):
    pixc, pld, curves = shared / "reference/agen/pixc.nc", shared / "reference/agen/pld.gpkg", tmp_path / "curves.csv"
    curves.write_text("lake_id,wse,area\n1,1,1\n")
    assert sources_of(open_scene(pixc, pld=pld, hypsometry=str(curves)))["hypsometry"] == curves
    with pytest.raises(FileError, match="not a table of hypsometric curves"):
        open_scene(pixc, pld=pld, hypsometry=pld)
    with pytest.raises(SwotError, match="without a lake database"):
        open_scene(pixc, hypsometry=curves)
