"""SWORD v17c and the lake database in the layouts that they are published in. The right answer is agen's own."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import PureWindowsPath

import geopandas as gpd
import netCDF4
import numpy as np
import pandas as pd
import pytest

from swot_pipeline import open_scene
from swot_pipeline.errors import FileError
from swot_pipeline.io.priors.lake_tables import sqlite_uri
from swot_pipeline.io.priors.lakes import read_lakes
from swot_pipeline.io.priors.sword import read_sword
from swot_pipeline.model.cloud import Box
from swot_pipeline.model.priors import DAM, GHOST
from swot_pipeline.workflows.describe import priors as descriptions

AGEN = Box(0.6, 44.1, 0.8, 44.2)
EAST, WEST = (f"SWOT_LakeDatabaseSci_EU_{basin}_20250331_v202.sqlite" for basin in (21, 23))
NODE_VALUES = ["lat", "lon", "wse", "width", "area_total", "p_dist_out"]
REACH_VALUES = ["reach_id", "wse", "slope", "slope2", "width", "area_total", "rch_id_up", "rch_id_dn"]


@pytest.fixture(scope="module")
def agen(shared):
    return shared / "reference/agen"


@pytest.fixture(scope="module")
def v17c(shared):
    return shared / "replicas/sword-v17c"


@pytest.fixture(scope="module")
def download(shared):
    return shared / "replicas/pld/SWOT_PRIOR_LAKE_DATABASE"


@pytest.fixture(scope="module")
def expected(agen):
    return open_scene(agen / "pixc.nc", sword=agen / "sword.nc", pld=agen / "pld.gpkg").run()


def codes(found):
    return [notice.code for notice in found.notices]


def assert_same_rivers(found, expected):
    pd.testing.assert_frame_equal(found.nodes[NODE_VALUES], expected.nodes[NODE_VALUES])
    pd.testing.assert_frame_equal(found.reaches[REACH_VALUES], expected.reaches[REACH_VALUES])


@pytest.mark.parametrize("form", ["netcdf", "gpkg", "shp", "parquet", "parquet/sword_EU_v17c_reaches.parquet"])
def test_each_form_of_v17c(agen, v17c, expected, form):
    scene = open_scene(agen / "pixc.nc", sword=v17c / form, pld=agen / "pld.gpkg")
    assert_same_rivers(scene.run(), expected)
    priors = read_sword(v17c / form, AGEN)
    assert (priors.version, priors.notices) == ("17c", ())
    assert priors.reaches["low_slope_flag"].tolist() == [0 if form == "netcdf" else 1] * 3


@pytest.mark.parametrize("evidence", ["node_order", "their positions"])
def test_node_ids_out_of_sequence(agen, v17c, expected, tmp_path, evidence):
    sword = shutil.copyfile(v17c / "netcdf_misordered/eu_sword_v17c.nc", tmp_path / "sword.nc")
    if evidence == "their positions":
        with netCDF4.Dataset(sword, "a") as dataset:
            dataset["nodes/node_order"][:] = -9999
    scene = open_scene(agen / "pixc.nc", sword=sword, pld=agen / "pld.gpkg")
    found = scene.run()
    assert_same_rivers(found, expected)
    [notice] = read_sword(sword, AGEN).notices
    assert (notice.code, evidence in notice.message) == ("prior_nodes_reordered", True)
    assert found.reaches["caveats"].str.contains("prior_repaired", na=False).tolist() == [False, True, False]


def test_the_type_overrides_the_last_digit(v17c, tmp_path):
    sword = shutil.copyfile(v17c / "netcdf/eu_sword_v17c.nc", tmp_path / "sword.nc")
    with netCDF4.Dataset(sword, "a") as dataset:
        dataset["reaches/type"][-3:] = [DAM, -9999, GHOST]
    priors = read_sword(sword, AGEN)
    assert priors.reach_type.tolist() == [DAM, 1, GHOST]
    assert priors.reported.tolist() == [True, True, False]
    assert priors.types_of(np.array([23214000031, 0, 99900000013, 23214000011])).tolist() == [GHOST, 0, 3, DAM]


def test_reaches_are_built_from_nodes_alone(agen, v17c, expected, tmp_path):
    nodes = shutil.copy(v17c / "parquet/sword_EU_v17c_nodes.parquet", tmp_path)
    found = open_scene(agen / "pixc.nc", sword=nodes, pld=agen / "pld.gpkg").run()
    values = ["reach_id", "wse", "slope", "slope2", "width", "area_total"]
    pd.testing.assert_frame_equal(found.reaches[values], expected.reaches[values])
    assert "reaches_from_nodes" in codes(found)
    assert len(read_sword(nodes, Box(0.36, 44.1, 0.37, 44.2)).nodes) == expected.reaches["p_n_nodes"][0]
    assert codes(read_sword(nodes, Box(100, 0, 101, 1))) == ["no_reach_in_area"]


def test_a_users_file_of_nodes(shared):
    folder = shared / "failing/sword-nodes-alone"
    reach = open_scene(folder / "cloud.csv", sword=folder / "my nodes.shp").run().reaches.iloc[0]
    assert reach[["reach_id", "river_name", "p_length", "p_n_nodes"]].tolist() == [11111100011, "Example", 2000, 10]
    # The prior's levels, which the cloud follows, rise 0.1 m a node.
    assert reach["slope"] == pytest.approx(0.1 / 200, rel=0.05)
    assert codes(descriptions.sword(folder / "my nodes.shp"))[-1] == "reaches_from_nodes"


def test_geoparquet_in_another_crs_or_cut_short(agen, tmp_path):
    path = tmp_path / "lakes.parquet"
    gpd.read_file(agen / "pld.gpkg", layer="lake").to_crs(2154).to_parquet(path)
    window = Box(0.6, 44.1, 0.65, 44.2)
    found, stored = (read_lakes(file, window).lakes for file in (path, agen / "pld.gpkg"))
    assert found["lake_id"].tolist() == stored["lake_id"].tolist()
    assert found.geom_equals_exact(stored.geometry, 1e-8).all()  # A millimetre, for reprojection.
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(FileError, match="truncated or damaged"):
        read_lakes(path, window)


@pytest.mark.parametrize("name", ["SWOT_PRIOR_LAKE_DATABASE", "SWOT_PLD_v201.gdb"])
def test_the_lake_database_as_downloaded(agen, download, expected, name):
    scene = open_scene(agen / "pixc.nc", sword=agen / "sword.nc", pld=download.with_name(name))
    found = scene.run()
    values = ["lake_id", "wse", "area_total"]
    pd.testing.assert_frame_equal(found.lakes_prior[values], expected.lakes_prior[values])
    assert len(found.lakes_unassigned) == len(expected.lakes_unassigned)
    assert found.lakes_prior["lake_name"][0] == "Lac d'Évian;Озеро"
    assert codes(read_lakes(download.with_name(name), AGEN)) == ["no_reference_level"]


def test_one_basin_of_two_is_announced(download):
    priors = read_lakes(download / WEST, AGEN)
    assert codes(priors) == ["no_reference_level", "beyond_lake_database"]
    assert "cover only 50% of the cloud" in priors.notices[1].message


def test_each_lake_keeps_its_own_areas_across_files(download):
    priors = read_lakes(download, AGEN)
    assert len(priors.lakes) == 13
    inside = priors.lakes.representative_point()
    assert priors.influence.contains(inside).all()
    assert priors.catchments.contains(inside).all()


def test_the_newest_full_edition_of_each_basin_is_read(download, tmp_path):
    shutil.copyfile(download / WEST, tmp_path / WEST)
    shutil.copyfile(download / EAST, tmp_path / EAST.replace("20250331_v202", "20250901_v203"))
    for unread in (EAST, WEST.replace("v202", "v202_light"), "lakes_prior.gpkg", "SWOT_PRIOR_LAKE_DATABASE.zip"):
        (tmp_path / unread).write_text("not a database")
    priors = read_lakes(tmp_path, AGEN)
    assert (len(priors.lakes), codes(priors)) == (13, ["no_reference_level", "mixed_lake_databases"])
    assert "the folder covers" in read_lakes(tmp_path, Box(100, 0, 101, 1)).notices[0].message
    assert descriptions.lakes(tmp_path).facts["Version"] == "202, 203"


def test_a_geodatabase_cut_short(download, tmp_path):
    copy = shutil.copytree(download.with_name("SWOT_PLD_v201.gdb"), tmp_path / "pld.gdb", copy_function=shutil.copyfile)
    table = copy / "a00000009.gdbtable"
    table.write_bytes(table.read_bytes()[:6000])
    with pytest.raises(FileError, match="an Esri geodatabase but is truncated"):
        read_lakes(copy, AGEN)


def test_sqlite_opens_a_network_path(tmp_path):
    path = tmp_path / "lakes #1 100%.sqlite"
    with closing(sqlite3.connect(path)) as database:
        database.execute("CREATE TABLE lake (lake_id)")
    if path.drive:
        pytest.skip("needs a system on which //folder/file is a local file")
    on_a_server = PureWindowsPath(f"/{path}")
    assert on_a_server.drive.startswith("\\\\")
    with closing(sqlite3.connect(f"{sqlite_uri(on_a_server)}?immutable=1", uri=True)) as database:
        assert database.execute("SELECT name FROM sqlite_master").fetchall() == [("lake",)]
