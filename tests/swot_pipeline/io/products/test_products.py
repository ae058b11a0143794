import shutil
import zipfile

import pandas as pd
import pyogrio
import pytest

from swot_pipeline import open_scene
from swot_pipeline.errors import FileError
from swot_pipeline.io.products.reader import read_products
from swot_pipeline.model.products import check_positions
from swot_pipeline.result import save
from swot_pipeline.run import TABLES


@pytest.fixture
def official(shared):
    return lambda pattern: next((shared / "data/official").glob(pattern))


def test_version_d_reaches(official):
    (product,) = read_products([official("*Reach_049*")])
    assert (product.name, product.cycle, product.pass_number) == ("reaches", 49, 58)
    assert (product.sword_version, product.datum) == ("17b", "geoid")
    assert (len(product.table), product.table["wse"].count()) == (52, 33)
    assert product.table["reach_id"].min() == 57203000033
    assert product.table["ice_dyn_f"].isna().all()
    assert product.table["time_str"].count() == product.table["time"].count()


def test_lakes_keep_their_square_kilometres_and_their_unobserved_rows(official):
    path = official("*LakeSP*")
    (product,) = read_products([path])
    assert (product.name, product.cycle, product.pass_number) == ("lakes_prior", 33, 506)
    assert (len(product.table), product.table["wse"].count()) == (723, 111)
    assert product.table["area_total"].max() == pyogrio.read_dataframe(path)["area_total"].max()


def test_the_older_schema(official):
    nodes, reaches = read_products([official("*Node_1_51*"), official("*Reach_1_51*")])
    assert (len(nodes.table), len(reaches.table), nodes.cycle, nodes.pass_number) == (547, 10, 1, 51)
    assert nodes.table["node_id"].min() == 74269500210011
    assert nodes.table["wse"].min() > 0
    assert nodes.table[["time_str", "wse_r_u", "node_q_b", "p_dam_id"]].isna().all(axis=None)


def test_a_river_tile(official):
    nodes, reaches = read_products([official("*.nc")])
    assert (len(nodes.table), len(reaches.table), reaches.cycle) == (1962, 37, None)
    assert reaches.table["rch_id_up"][0] == "77444000041, no_data, no_data, no_data"
    assert nodes.table["p_dist_out"][0] == pytest.approx(378074.698)


def test_a_renamed_and_an_unzipped_granule_read_alike(official, tmp_path):
    shutil.copy(official("*Reach_049*"), tmp_path / "mine.zip")
    shutil.unpack_archive(tmp_path / "mine.zip", tmp_path / "unzipped")
    zipped, unzipped = read_products([tmp_path / "mine.zip", tmp_path / "unzipped"])
    assert zipped.cycle == unzipped.cycle == 49
    assert zipped.table.equals(unzipped.table)


def test_what_is_no_product_is_refused(official, shared, tmp_path):
    with pytest.raises(FileError, match="holds no river or lake products"):
        read_products([tmp_path])
    with pytest.raises(FileError, match="seems to be a pixel cloud, not a RiverTile"):
        read_products([shared / "data/pixc/guiana/swot_pixc.nc"])
    (tmp_path / "cut.zip").write_bytes(official("*Reach_049*").read_bytes()[:5000])
    with pytest.raises(FileError, match="truncated or damaged"):
        read_products([tmp_path / "cut.zip"])
    with zipfile.ZipFile(tmp_path / "notes.zip", "w") as archive:
        archive.writestr("notes.txt", "nothing")
    with pytest.raises(FileError, match="not a river or lake product"):
        read_products([tmp_path / "notes.zip"])


def test_positions_are_compared_on_the_globe():
    check_positions([1, 1, 2], [180, -180, 5], [0, 0, 0], ["a", "b", "b"])
    with pytest.raises(FileError, match=r"b: its 1 lies 11\.1 km from the same id in a"):
        check_positions([1, 1], [0, 0.1], [0, 0], ["a", "b"])


def test_our_five_tables_come_back_as_they_were_saved(demo_files, tmp_path):
    result = open_scene(demo_files.pixc, sword=demo_files.sword, pld=demo_files.pld).run()
    for format in ("gpkg", "parquet"):
        save(result, {}, tmp_path / format, format)
        products = read_products([tmp_path / format])
        assert tuple(product.name for product in products) == TABLES
        for product in products:
            saved = getattr(result, product.name).reset_index(drop=True)
            pd.testing.assert_frame_equal(product.table.drop(columns="geometry"), saved.drop(columns="geometry"))
