"""Tables of measurements as users have them: each shape of reply, several releases, and names of their own."""

import json
import shutil

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from swot_pipeline import SwotError, reaches_from_nodes
from swot_pipeline.io.products.node_files import holds_nodes, read_together
from swot_pipeline.io.products.reader import read_products
from swot_pipeline.workflows.averaging import average
from tests.commands import swotviz

REACH = "74266700011"
NODES = pd.DataFrame(
    {
        "node_id": [f"7426670001{number:03d}1" for number in range(1, 51)],
        "time_str": "2024-01-01T00:00:00Z",
        "wse": 100 + 0.1 * np.arange(50),
        "p_length": 200.0,
    }
)
NODE_GRANULE = "SWOT_L2_HR_RiverSP_Node_1_51_NA_20100816T184024_20100816T184031_PGA2_03.zip"


def collection(properties, geometry=None):
    features = [{"type": "Feature", "properties": one, "geometry": geometry} for one in properties]
    return {"type": "FeatureCollection", "features": features}


def as_compact(table):
    return collection([table.astype(str).to_dict("list")])


SHAPES = {
    "csv": lambda table: table.to_csv(index=False),
    "quoted": lambda table: json.dumps(table.to_csv(index=False)),
    "wrapped": lambda table: json.dumps({"results": {"csv": table.to_csv(index=False), "geojson": {}}}),
    "geojson": lambda table: json.dumps(collection(table.astype(str).to_dict("records"))),
    "compact": lambda table: json.dumps(as_compact(table)),
    "wrapped compact": lambda table: json.dumps({"results": {"csv": "", "geojson": as_compact(table)}}),
}


def saved(folder, table, shape="csv", name="reply"):
    path = folder / name
    path.write_text(SHAPES[shape](table))
    return path


def heights(products):
    return sorted(height for product in products for height in product.table["wse"].dropna())


def codes(*holders):
    return [notice.code for holder in holders for notice in holder.notices]


@pytest.mark.parametrize("shape", SHAPES)
def test_nodes_are_read_from_every_shape_under_the_users_names(tmp_path, shape):
    path = saved(tmp_path, NODES.rename(columns={"wse": "Level", "time_str": "Date"}), shape)
    columns = {"wse": "level", "time_str": "Date"}
    assert holds_nodes(path, columns=columns)
    reach = reaches_from_nodes(path, columns=columns).reaches.iloc[0]
    assert (reach["wse"], reach["time_str"]) == (pytest.approx(102.45), "2024-01-01T00:00:00Z")
    assert heights(read_products([path], columns=columns)) == pytest.approx(NODES["wse"].tolist())


def test_a_long_compact_reply_is_known_to_hold_nodes(tmp_path):
    assert holds_nodes(saved(tmp_path, pd.concat([NODES] * 200), "compact"))


def test_a_misspelt_name_is_refused():
    with pytest.raises(SwotError, match="No column is read as 'wse_ru'"):
        reaches_from_nodes(NODES.assign(sigma=0.1), columns={"wse_ru": "sigma"})


def test_a_shapefile_takes_the_users_names(tmp_path):
    table = NODES.rename(columns={"wse": "level"}).assign(reach_id=REACH, node_q=0)
    points = gpd.points_from_xy(10 + np.arange(50) / 556, np.zeros(50), crs=4326)
    gpd.GeoDataFrame(table, geometry=points).to_file(tmp_path / "nodes.shp")
    found = reaches_from_nodes(tmp_path / "nodes.shp", columns={"wse": "level"})
    assert found.reaches["wse"].item() == pytest.approx(102.45)


@pytest.mark.parametrize("name", ["compact.geojson", "plain.geojson", "quoted.csv", "wrapped.json"])
def test_each_replica_gives_the_same_passes(shared, name):
    products = read_products([shared / "replicas/hydrocron" / name])
    assert [(product.cycle, product.pass_number) for product in products] == [(10, 149), (11, 149), (33, 149)]
    assert heights(products) == [489.3664, 493.9646]


def test_an_error_reply_is_quoted_and_spoils_no_other_file(tmp_path):
    error = tmp_path / "error.json"
    error.write_text('{"error": "400: nothing was found"}')
    with pytest.raises(SwotError, match="only the service's error: 400: nothing was found"):
        read_products([error])
    assert len(read_together([error, saved(tmp_path, NODES)])) == 2


def test_an_unseen_lake_is_not_put_in_the_atlantic(tmp_path):
    point = {"type": "Point", "coordinates": [-20.4582, -25.5669]}
    path = tmp_path / "lake.json"
    path.write_text(json.dumps(collection([{"lake_id": "7120003053", "time_str": "no_data"}], point)))
    assert read_products([path])[0].table.geometry.isna().all()


@pytest.mark.parametrize("labels", [{}, {"cycle_id": 3, "pass_id": 7}])
@pytest.mark.parametrize(
    ("column", "worse", "better"),
    [
        ("crid", "PID0", "PGD0"),
        ("crid", "PIC0", "PIC2"),
        ("crid", "PGC0", "PID0"),
        ("granuleUR", "SWOT_20240101T000000_PID0_01.zip", "SWOT_20240101T000000_PID0_02.zip"),
    ],
)
def test_one_observation_in_two_releases_counts_once(tmp_path, labels, column, worse, better):
    times = ["2024-01-01T00:00:00Z", "2024-01-01T00:00:02Z"]
    table = pd.DataFrame({"reach_id": REACH, "time_str": times, "wse": [1.0, 2.0], column: [better, worse], **labels})
    for rows in (table, table[::-1]):
        products = read_products([saved(tmp_path, rows)])
        assert (heights(products), codes(*products)) == ([1.0], ["superseded_releases"])
    apart = [saved(tmp_path, table[:1], "compact", "a"), saved(tmp_path, table[1:], "csv", "b")]
    assert heights(read_products(apart)) == [1.0]


def test_other_passes_stay_and_mixed_versions_are_grave(tmp_path):
    times = ["2024-01-01T00:00:00Z", "2024-01-01T11:00:00Z"]
    table = pd.DataFrame({"reach_id": REACH, "time_str": times, "wse": [1.0, 2.0], "crid": ["PGC0", "PGD0"]})
    products = read_products([saved(tmp_path, table)])
    assert heights(products) == [1.0, 2.0]
    assert [(one.code, one.severity) for one in products[0].notices] == [("mixed_collections", "grave")]


@pytest.mark.parametrize("shape", ["csv", "geojson"])
def test_nodes_are_taken_from_the_better_release(tmp_path, shape):
    table = pd.concat([NODES.assign(crid="PGD0"), NODES.assign(crid="PID0", wse=NODES["wse"] + 1)])
    found = reaches_from_nodes(saved(tmp_path, table, shape))
    assert found.reaches["wse"].item() == pytest.approx(102.45)
    assert "superseded_releases" in codes(found)


def test_a_granule_replaces_its_older_issue(shared, tmp_path):
    names = [NODE_GRANULE, NODE_GRANULE.replace("PGA2_03", "PIA2_04"), NODE_GRANULE.replace("_NA_", "_SA_")]
    better, worse, elsewhere = (shutil.copy(shared / "data/official" / NODE_GRANULE, tmp_path / name) for name in names)
    assert {product.path for product in read_products([tmp_path])} == {better, elsewhere}
    assert read_together([better, elsewhere, worse]) == [(better, worse), (elsewhere,)]


def test_a_river_tile_is_processed_as_its_nodes(shared, tmp_path):
    path = shared / "failing/rivertile/rivertile.nc"
    swotviz("process", path, "--out", tmp_path / "out")
    (ours,) = read_products([tmp_path / "out"], ["reaches"])
    assert ours.table["wse"].item() == pytest.approx(reaches_from_nodes(path).reaches["wse"].item())
    assert list(ours.table.loc[0, ["caveats", "partial_f"]]) == ["", 0]


def test_sword_is_named_and_is_refused_as_observations(shared, tmp_path):
    path = shared / "failing/sword-as-observations/sword_nodes.csv"
    assert "a table of SWORD's nodes" in swotviz("info", path).out
    assert "it is a table of SWORD" in swotviz("process", path, "--out", tmp_path / "out", code=1).err


def test_the_failing_node_tables(shared):
    few = reaches_from_nodes(shared / "failing/few-nodes/nodes.csv").reaches.iloc[0]
    assert (few["partial_f"], "part_of_reach" in few["caveats"]) == (1, True)
    rounded = reaches_from_nodes(shared / "failing/rounded-fill/nodes.csv")
    assert rounded.nodes["wse"].count() == 5
    assert rounded.reaches["wse"].item() == pytest.approx(100.55)


def two_passes(**columns):
    times = ["2024-01-01T00:00:00Z", "2024-01-09T00:00:00Z"]
    return pd.DataFrame({"time_str": times, "cycle_id": 1, "pass_id": [1, 2], "wse": [10.0, 20.0], **columns})


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"reach_q": 0}, [15, 0, ""]),
        ({"reach_q": 0, "caveats": ["no_tides", "cut_by_edge"]}, [15, 0, "cut_by_edge;no_tides"]),
        ({"reach_q": [0, 2], "caveats": ["", "no_tides"]}, [10, 0, ""]),
        ({"reach_q": 1, "partial_f": [0, 1]}, [15, 1, "part_of_reach"]),
        ({}, [15, None, "unscreened"]),
        ({"reach_q": [None, 1]}, [20, 1, ""]),
        ({"reach_q": [None, 1], "caveats": "unscreened"}, [15, 1, "unscreened"]),
        ({"reach_q_b": [0, 1 << 24]}, [10, 0, ""]),
    ],
)
def test_a_reach_average_carries_the_doubts_of_the_passes_used(tmp_path, columns, expected):
    (basin,) = average([saved(tmp_path, two_passes(reach_id=REACH, **columns))]).rivers
    found = basin.table.loc[0, ["wse_avg", "reach_q", "caveats"]]
    assert [None if pd.isna(value) else value for value in found] == expected


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"quality_f": 0, "partial_f": 0}, [2, 0, 0, ""]),
        ({"quality_f": [0, None], "partial_f": 0}, [2, None, 0, "unscreened"]),
        ({"quality_f": 0}, [None, 0, None, "edge_unknown"]),
        ({"quality_f": 0, "partial_f": 1, "geometry": "POINT (10 45)"}, [None, 0, 1, "cut_by_edge"]),
        ({"quality_f": 1, "partial_f": 0, "crid": "PGC0"}, [2, 1, 0, "graded_bad"]),
        ({"quality_f": 1, "partial_f": 0, "crid": "PGD0"}, [2, 1, 0, ""]),
    ],
)
def test_a_lake_average_takes_no_unknown_flag_as_good(tmp_path, columns, expected):
    (basin,) = average([saved(tmp_path, two_passes(lake_id="7120003053", area_total=2.0, **columns))]).lakes
    found = basin.table.loc[0, ["area_avg", "quality_f", "partial_f", "caveats"]]
    assert [None if pd.isna(value) else value for value in found] == expected


def test_average_takes_column_names_and_writes_csv(tmp_path):
    path = saved(tmp_path, two_passes(reach_id=REACH).rename(columns={"wse": "level"}))
    said = swotviz("average", path, "--column", "wse=level", "--format", "csv", "--out", tmp_path / "out").out
    table = pd.read_csv(tmp_path / "out/river_avg_cycle_001_basin_74.csv")
    assert list(table.loc[0, ["wse_avg", "caveats"]]) == [15, "unscreened"]
    assert "1 unscreened" in said
    swotviz("average", path, "--column", "wse=level", "--format", "official", "--out", tmp_path / "out")
    beside = pd.read_csv(tmp_path / "out/river_avg_cycle_001_basin_74_caveats.csv")
    assert list(beside["caveats"]) == ["unscreened"]
