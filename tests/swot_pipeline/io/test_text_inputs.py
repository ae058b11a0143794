"""Every reader of CSV or TOML gives the same for a file that was saved or typed another way."""

import re

import numpy as np
import pandas as pd
import pytest

from swot_pipeline import Settings
from swot_pipeline.errors import FileError
from swot_pipeline.evaluate.truth import read_truth
from swot_pipeline.icesat2.validation import measures_in, read_gauge_pairs, read_station_records
from swot_pipeline.io.insitu.atl13 import read_points
from swot_pipeline.io.insitu.gauges import read_gauges
from swot_pipeline.io.pixc.extracts import read_extract
from swot_pipeline.io.products.node_files import holds_nodes
from swot_pipeline.io.products.node_tables import read_node_rows
from swot_pipeline.io.products.reader import read_products
from swot_pipeline.layover.calibration import read_errors
from swot_pipeline.simulate import read_scene

NODE, REACH, TIME = "74266700240011", "74266700241", "2024-02-13T12:30:00"
TABLES = {
    "pixels": (lambda path: read_extract(path).variables, f"lon,lat,height,illumination_time\n1.5,44.5,12.5,{TIME}"),
    "nodes": (lambda path: read_node_rows(path).table, f"node_id,time_str,wse\n{NODE},{TIME},12.5"),
    "reaches": (lambda path: read_products([path])[0].table, f"reach_id,time_str,wse\n{REACH},{TIME},12.5"),
    "lakes": (lambda path: read_products([path])[0].table, f"lake_id,time,wse\n{REACH},{TIME},12.5"),
    "gauges": (lambda path: read_gauges(path).table, f"reach_id,time,level_m\n{REACH},{TIME},12.5"),
    "atl13": (lambda path: read_points(path).table, f"beam,lon,lat,ht_ortho,date\n10,1.5,44.5,12.5,{TIME}"),
    "truth": (lambda path: read_truth(path).tables["node"].reset_index(), f"node_id,wse\n{NODE},12.5"),
    "errors": (read_errors, f"node_id,error\n{NODE},12.5"),
    "pairs": (read_gauge_pairs, f"reach_id,time,upstream,downstream,distance\n{REACH},{TIME},12.5,12,900"),
    "station": (read_station_records, "lon,lat,wse\n1.5,44.5,12.5"),
}


@pytest.fixture
def saved(tmp_path):
    def save(text, name="a.csv", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding)
        return tmp_path / name

    return save


def from_a_spreadsheet(text):
    header, row = text.replace(",", ";").split("\n")
    row = row.replace(".", ",").replace(TIME, "13.02.2024 12:30")
    return f"My export;\n\n{header.replace('_', ' ').title()}\n{row}\n;;\n"


@pytest.mark.parametrize("name", TABLES)
def test_a_spreadsheets_table(saved, name):
    read, text = TABLES[name]
    paths = saved(text), saved(from_a_spreadsheet(text), "b.csv", "utf-16")
    clean, other = (pd.DataFrame(read(path)).reset_index(drop=True) for path in paths)
    assert 12.5 in clean.select_dtypes("floating").to_numpy()
    # The node stages write time_str afresh, from time.
    compared = clean.columns.drop(["time_str"] if name == "nodes" else [])
    pd.testing.assert_frame_equal(other[compared], clean[compared])
    assert holds_nodes(paths[1]) == (name in ("nodes", "truth"))


@pytest.mark.parametrize("name", [name for name, (_, text) in TABLES.items() if REACH[:9] in text])
def test_rounded_ids_are_refused(saved, name):
    read, text = TABLES[name]
    with pytest.raises(FileError, match=r"line 2 has '7.42667E\+10' as \w+_id, which has lost its last digits"):
        read(saved(re.sub(f"{NODE}|{REACH}", "7.42667E+10", text)))


def test_tables_read_together_may_give_their_times_differently(saved):
    dated, counted = saved(f"node_id,time_str,wse\n{NODE},2000-01-03,1"), saved(f"node_id,time,wse\n{NODE},5,2", "b")
    assert read_node_rows([dated, counted]).table["time"].tolist() == [172_800, 5]


def test_a_reply_saved_by_powershell(saved):
    reply = f'{{"results": {{"csv": "node_id,time_str,wse\\n{NODE},{TIME},12.5\\n"}}}}'
    path = saved(reply, "reply.json", "utf-16")
    assert holds_nodes(path)
    assert read_node_rows(path).table["wse"].tolist() == [12.5]


def test_a_site_spelt_in_two_ways_is_one_site(saved):
    gauges = read_gauges(saved(f"Site,Reach ID,Level (ft)\nAgen,{REACH},10\nAGEN.,{REACH},20\n,{REACH},30\n"))
    assert gauges.table[["site", "level"]].to_numpy().tolist() == [["Agen", 3.048], ["Agen", 6.096]]
    assert gauges.notices[-1].message.endswith("are joined to it: AGEN..")


def test_a_fill_is_not_a_height(saved):
    records = read_station_records(saved("lon,lat,wse\n1,2,-9999\n1,2,3\n"))
    np.testing.assert_array_equal(measures_in("a", records, ("wse",))["wse"], [np.nan, 3])
    assert read_truth(saved(f"node_id,wse\n{NODE},-999\n")).tables["node"]["wse"].isna().all()


def test_a_body_of_unknown_level_does_not_lower_its_lake(saved):
    lakes = read_truth(saved("lake_id,body_id,wse,area_m2\n1,1,100,30\n1,2,,10\n2,3,50,\n")).tables["lake"]
    np.testing.assert_array_equal(lakes[["wse", "area_m2"]], [[100, 40], [50, np.nan]])


def test_toml_as_it_is_typed(saved):
    text = '```toml\nFormat_Version = "1"\n[Rivers]\nBayes_U = "0.4"\n```\n'
    assert Settings.load(saved(text, "s.toml", "utf-16")) == Settings({"rivers.bayes_u": 0.4})
    scene = read_scene(saved("[[Lakes]]\nOutline = { Centre = [0, 30000], Radius = 500 }\nLEVEL = 7", "s.TOML"))
    assert scene.lakes[0].level == 7


@pytest.mark.parametrize(
    ("text", "wording"),
    [
        ("[rivers]\nbayes_u = 0,4", "line 2.* in 'bayes_u = 0,4'. Write numbers as 1234.5"),
        ("preset = robust", "Put words in quotes"),
        ("preset = “robust”", "Type it again with plain"),
        ('file = "C:\\data"', "Write a path with /"),
        ("[rivers]\nbayes_u = 1\n[Rivers]\nbayes_tau = 50", "'Rivers' twice"),
        ('preset = ""', "Unknown preset ''"),
        ("format_version = true", "format_version is True.* Correct it"),
        ("\n", "the file is empty"),
    ],
)
def test_slips_in_toml_are_named(saved, text, wording):
    with pytest.raises(FileError, match=wording):
        Settings.load(saved(text, "s.toml"))
