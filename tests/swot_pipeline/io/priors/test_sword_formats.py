import shutil

import geopandas as gpd
import netCDF4
import pandas as pd
import pytest

from swot_pipeline import open_scene
from swot_pipeline.errors import FileError
from swot_pipeline.io.priors.sword import read_sword
from swot_pipeline.model.cloud import Box

AGEN = Box(0.4, 44.0, 1.0, 44.4)


@pytest.fixture(scope="module")
def agen(shared):
    return shared / "reference/agen"


@pytest.fixture(scope="module")
def expected(agen, tmp_path_factory):
    """From the NetCDF, without the coefficient that the other formats do not carry."""
    sword = shutil.copyfile(agen / "sword.nc", tmp_path_factory.mktemp("prior") / "sword.nc")
    with netCDF4.Dataset(sword, "a") as dataset:
        dataset["nodes/ext_dist_coef"][:] = -9999
    return open_scene(agen / "pixc.nc", sword=sword).run()


def export(agen, folder, name, ids=int, crs=4326, length="len", reaches=slice(None)):
    """Agen's prior in the published vector layout. `name` has {} for nodes or reaches."""
    priors = read_sword(agen / "sword.nc", AGEN)
    lines = priors.reaches.drop(columns="low_slope_flag")
    for side, slots in (("up", priors.upstream), ("dn", priors.downstream)):
        lines[f"rch_id_{side}"] = [" ".join(str(id_) for id_ in row if id_) for row in slots]
    lines = lines[reaches]
    nodes = priors.nodes[priors.nodes["reach_id"].isin(lines["reach_id"])].drop(columns=["wth_coef", "ext_dist_coef"])
    points = gpd.GeoDataFrame(nodes, geometry=gpd.points_from_xy(nodes["longitude"], nodes["latitude"]), crs=4326)
    folder.mkdir(exist_ok=True)
    for layer, kind, table in (("nodes", "node", points), ("reaches", "reach", lines)):
        table = table.rename(columns={"longitude": "x", "latitude": "y", "length": f"{kind}_{length}"})
        table = table.astype({column: ids for column in ("node_id", "reach_id") if column in table})
        table.iloc[::-1].to_crs(crs).to_file(folder / name.format(layer), layer=layer if "gpkg" in name else None)
    return folder / name.format("nodes")


def assert_same_products(agen, sword, expected):
    found = open_scene(agen / "pixc.nc", sword=sword).run()
    for ours, theirs in ((found.nodes, expected.nodes), (found.reaches, expected.reaches)):
        apart = ["ice_clim_f", "p_low_slp", "geometry"]  # The first two are only in NetCDF.
        pd.testing.assert_frame_equal(*(t.drop(columns=apart, errors="ignore") for t in (ours, theirs)))
        assert ours.geometry.geom_equals_exact(theirs.geometry, 1e-8).all()  # A millimetre, for reprojection.


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("eu_sword_{}_v17.gpkg", {"length": "length", "ids": float}),
        ("eu_sword_{}_hb23_v16.shp", {"ids": str}),
        ("both_layers.gpkg", {"crs": 32631}),
    ],
)
def test_each_format_gives_the_products_of_netcdf(agen, expected, tmp_path, name, options):
    assert_same_products(agen, export(agen, tmp_path, name, **options), expected)


def test_zipped_shapefiles(agen, expected, tmp_path):
    export(agen, tmp_path / "shp", "eu_sword_{}_hb23_v16.shp")
    archive = shutil.make_archive(tmp_path / "hb23", "zip", tmp_path / "shp")
    assert_same_products(agen, archive, expected)
    assert read_sword(archive, AGEN).version == "16"


def test_a_folder_of_basins_and_formats(agen, expected, tmp_path):
    export(agen, tmp_path / "EU", "eu_sword_{}_hb23_v17.shp", reaches=slice(1))
    export(agen, tmp_path, "eu_sword_{}_v17.gpkg", reaches=slice(1, None))
    shutil.copyfile(agen.parent / "negro/sword.nc", tmp_path / "sa_sword_v17.nc")
    assert_same_products(agen, tmp_path, expected)
    shutil.copyfile(agen / "sword.nc", tmp_path / "eu_sword_v17.nc")
    priors = read_sword(tmp_path, AGEN)
    assert (len(priors.nodes), priors.notices, priors.ice.min()) == (100, (), 0)
    assert "the folder covers" in read_sword(tmp_path, Box(100, 0, 101, 1)).notices[0].message
    shutil.copyfile(agen / "sword.nc", tmp_path / "eu_sword_v16.nc")
    with pytest.raises(FileError, match="mixes SWORD versions 16, 17"):
        read_sword(tmp_path, AGEN)


def test_what_is_not_a_whole_sword(agen, shared, tmp_path):
    nodes = export(agen, tmp_path, "{}.shp", crs=32631)
    (tmp_path / "reaches.prj").unlink()
    with pytest.raises(FileError, match="coordinates are not degrees"):
        read_sword(nodes, AGEN)
    (tmp_path / "reaches.shp").unlink()
    assert [notice.code for notice in read_sword(nodes, AGEN).notices] == ["reaches_from_nodes"]
    export(agen, tmp_path / "lines", "{}.shp").unlink()
    with pytest.raises(FileError, match="its nodes were not found"):
        read_sword(tmp_path / "lines/reaches.shp", AGEN)
    with pytest.raises(FileError, match="a river product, not SWORD"):
        read_sword(next((shared / "data/official").glob("*Reach_049*.zip")), AGEN)


@pytest.mark.parametrize("name", ["", "example_nodes_cplx_up.shp", "example_reaches_cplx.shp"])
def test_a_users_extract_of_the_maroni(shared, name):
    priors = read_sword(shared / "data/priors/maroni" / name, Box(-56, 2, -53, 6))
    assert len(priors.nodes) == 1202
    assert priors.nodes.set_index("node_id").loc[61660300040321, "width"] == 852
    assert {notice.code for notice in priors.notices} == {"no_node_length", "no_topology"}
