import struct
import zipfile
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pytest
import shapely

from swot_pipeline.io.official.layouts import NODE_LAYOUT
from swot_pipeline.io.official.shapefile import write_zipped_shapefile
from swot_pipeline.schema.fields import product_table
from swot_pipeline.schema.rivers import NODE_FIELDS, REACH_FIELDS

LINE = shapely.LineString([(1, 44), (1.1, 44.1)])


def part(path, suffix):
    with zipfile.ZipFile(path) as archive:
        return archive.read(path.stem + suffix)


def dbase_columns(path):
    content = part(path, ".dbf")
    (length,) = struct.unpack_from("<H", content, 8)
    return list(struct.iter_unpack("<11sc4xBB14x", content[32 : length - 1]))


def declared(xml):
    """Each field's valid range and fill."""
    numbers = ("valid_min", "valid_max", "fill_value")
    return {
        field.tag: {item.tag: item.text.removesuffix(".0") for item in field if item.tag in numbers}
        for field in ElementTree.fromstring(xml).find("attributes")
    }


def reach_file(folder, metadata=None, geometry=LINE, **columns):
    table = product_table({"reach_id": [23214100011], **columns}, REACH_FIELDS, np.array([geometry]))
    write_zipped_shapefile(folder / "reach.zip", table, REACH_FIELDS, metadata or {})
    return folder / "reach.zip"


def test_reach_columns_are_those_of_version_d(shared, tmp_path):
    (official,) = (shared / "data/official").glob("*RiverSP_Reach*PID0_01.zip")
    path = reach_file(tmp_path)
    assert dbase_columns(path) == dbase_columns(official)
    ours, theirs = declared(part(path, ".shp.xml")), declared(part(official, ".shp.xml"))
    # We declare no range for bit words, and for the neighbours we declare the fill that their text really holds.
    differing = {name for name in theirs if ours[name] != theirs[name]}
    assert differing == {"reach_q_b", "dschg_q_b", "dschg_gq_b", "rch_id_up", "rch_id_dn"}


def test_node_fields_are_those_of_2023_and_the_smoothed_height(shared, tmp_path):
    (official,) = (shared / "data/official").glob("*RiverSP_Node*.shp.xml")
    theirs = declared(official.read_bytes())
    names = list(theirs)
    names[names.index("width") : names.index("width")] = ["wse_sm", "wse_sm_u", "wse_sm_q", "wse_sm_q_b"]
    table = product_table({"reach_id": [1], "node_id": [1]}, NODE_FIELDS, shapely.points([[1, 44]]))
    path = tmp_path / "node.zip"
    write_zipped_shapefile(path, table, NODE_FIELDS, {}, layout=NODE_LAYOUT, geometry_type="Point")
    assert list(gpd.read_file(path).columns) == [*names, "geometry"]
    ours = declared(part(path, ".shp.xml"))
    assert {name for name in theirs if ours[name] != theirs[name]} == {"node_q_b"}


def test_nulls_become_the_official_fills(tmp_path):
    reach = gpd.read_file(reach_file(tmp_path, geometry=None, slope=np.inf)).iloc[0]
    assert (reach.reach_id, reach.river_name, reach.geometry) == ("23214100011", "no_data", None)
    assert (reach.wse, reach.slope, reach.slope_u) == (-999_999_999_999,) * 3
    assert (reach.reach_q, reach.reach_q_b, reach.dschg_c_q) == (-999, -99_999_999, -999)


def test_numbers_are_rounded_to_fit_and_never_cut(tmp_path):
    given = {"slope": -0.00012345678951, "width": 12345678.123456, "area_total": 1.5e20, "p_n_nodes": 12345}
    reach = gpd.read_file(reach_file(tmp_path, time=829940896.1996, **given)).iloc[0]
    assert reach[["time", *given]].tolist() == [829940896.2, -0.0001234568, 12345678.1235, 1.5e20, 12345]


@pytest.mark.parametrize("name", ['Río <b>"Négro"</b> & 黑河', "Амур; " * 20 + "Amur"])
def test_names_survive(tmp_path, name):
    path = reach_file(tmp_path, {"title": name}, river_name=name)
    assert gpd.read_file(path)["river_name"].item() == name
    assert ElementTree.fromstring(part(path, ".shp.xml")).findtext("global_attributes/title") == name


def test_text_beyond_the_format_is_cut_between_characters(tmp_path):
    assert gpd.read_file(reach_file(tmp_path, river_name="河" * 100))["river_name"].item() == "河" * 84


def test_the_metadata_always_names_its_maker(tmp_path):
    path = reach_file(tmp_path, {"crid": "PID0", "title": "bell\a"})
    attributes = ElementTree.fromstring(part(path, ".shp.xml")).find("global_attributes")
    assert (attributes.findtext("crid"), attributes.findtext("title")) == ("SVIZ", "bell\ufffd")
    assert "not a SWOT mission product" in attributes.findtext("source")
