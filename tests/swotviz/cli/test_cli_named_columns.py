"""`--column` on the commands that judge results: a renamed table must give what the original gave."""

import pandas as pd
import pytest

from tests.commands import swotviz


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    folder = tmp_path_factory.mktemp("columns")
    swotviz("simulate", "small", "--out", folder / "scene")
    swotviz("process", folder / "scene/pixc.nc", "--sword", folder / "scene/sword.nc", "--out", folder / "products")
    return folder


def test_a_truth_under_other_names_scores_the_same(scene):
    truth = scene / "scene/truth_nodes.csv"
    commands = [
        ["score", scene / "scene"],
        ["score", scene / "products", "--truth", truth],
        ["layover", scene / "products", "--roughness", 5, "--truth", truth],
        ["sweep", scene / "scene", "--vary", "rivers.bayes_u=0.1", "--metric", "node_wse", "--out", scene / "sweep"],
    ]
    before = [swotviz(*command).out for command in commands]
    truth.write_text(truth.read_text().replace(",wse", ",H", 1))
    assert [swotviz(*command, "--column", "wse=H").out for command in commands] == before
    for command in commands:
        assert "no column 'Z' to read as wse" in swotviz(*command, "--column", "wse=Z", code=1).errors[0]


def test_observed_errors_take_column_names(scene):
    nodes = pd.read_csv(scene / "scene/truth_nodes.csv")
    pd.DataFrame({"id": nodes["node_id"], "dh": 0.0}).to_csv(scene / "errors.csv", index=False)
    command = ["layover", scene / "products", "--roughness", 5, "--errors", scene / "errors.csv"]
    assert "100 % of the errors are within" in swotviz(*command, "--column", "node_id=id", "--column", "error=dh").out


def test_gauge_pairs_and_stations_take_column_names(shared, tmp_path):
    folder, gauges, station = shared / "data/icesat2/danube", tmp_path / "g.csv", tmp_path / "s.csv"
    gauges.write_text("reach_id,time,up,downstream,distance\n22791100061,2019-02-24,80.5,80,10000\n")
    station.write_text("lon,lat,H\n18.966,45.668,80.2\n18.966,45.668,-1.00E+12\n")
    outcome = swotviz(
        *("icesat2", folder / "atl13_points.csv", "--reaches", folder / "reach.geojson", "--out", tmp_path / "o.csv"),
        *("--gauges", gauges, "--station", station, "--station-at", 18.966, 45.668),
        *("--column", "upstream=up", "--column", "wse=H"),
    )
    assert "between days" in outcome.out
    corrected = pd.read_csv(tmp_path / "o_station.csv")["wse_corrected"]
    assert corrected.tolist() == pytest.approx([80.2, float("nan")], nan_ok=True)
