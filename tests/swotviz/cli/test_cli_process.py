import json

import geopandas as gpd
import pandas as pd
import pyogrio
import pytest

from swot_pipeline.run import TABLES
from tests.commands import swotviz
from tests.conftest import open_simulated


def process(out, *arguments):
    outcome = swotviz("process", *arguments, "--out", out)
    (folder,) = out.iterdir()
    return folder, outcome


def layer(folder, name):
    return gpd.read_file(folder / "products.gpkg", layer=name)


def notice_codes(folder, outcome):
    notices = json.loads((folder / "run.json").read_text())["notices"]
    assert all(notice["message"] in outcome.err for notice in notices)
    return {notice["code"] for notice in notices}


def test_the_folder_holds_what_python_gives(demo_files, tmp_path):
    folder, _ = process(
        tmp_path, *demo_files.pixc, "--sword", demo_files.sword, "--pld", demo_files.pld, "--set", "rivers.bayes_u=0.5"
    )
    result = open_simulated(demo_files).run()
    assert tuple(pyogrio.list_layers(folder / "products.gpkg")[:, 0]) == TABLES
    for name in TABLES:
        stored, made = layer(folder, name), getattr(result, name)
        assert list(stored.columns) == list(made.columns)
        pd.testing.assert_series_equal(stored["wse"], made["wse"], check_exact=True)
    assert layer(folder, "nodes")["node_id"].equals(result.nodes["node_id"])
    assert (pd.read_parquet(folder / "pixels.parquet")["node_id"] == result.pixels["node_id"].values).all()
    record = json.loads((folder / "run.json").read_text())
    assert record["format_version"] == 1 and record["settings"]["rivers.bayes_u"] == 0.5
    assert record["inputs"]["sword"]["path"] == str(demo_files.sword)


def test_a_rerun_replaces_our_files_and_keeps_the_users(demo_files, tmp_path):
    folder, _ = process(tmp_path, *demo_files.pixc)
    (folder / "notes.txt").write_text("mine")
    process(tmp_path, *demo_files.pixc, "--sword", demo_files.sword)
    assert (folder / "notes.txt").read_text() == "mine" and len(layer(folder, "nodes")) > 0


def test_a_folder_that_is_not_ours_is_left_alone(demo_files, tmp_path):
    folder, _ = process(tmp_path, *demo_files.pixc)
    (folder / "run.json").unlink()
    assert "swotviz did not write it" in swotviz("process", *demo_files.pixc, "--out", tmp_path, code=1).errors[0]
    assert (folder / "products.gpkg").exists()


def test_khordad_reservoir(shared, tmp_path):
    folder, outcome = process(tmp_path, shared / "data/pixc/khordad/SWOT_15Khordad_small.nc")
    lakes = layer(folder, "lakes_unassigned").sort_values("area_total")
    main = lakes.iloc[-1]
    assert main["wse"] == pytest.approx(1426.43, abs=0.10) and main["datum"] == "ellipsoid"
    assert 3.2 < main["area_total"] < 4.8 and main["area_total"] > 0.9 * lakes["area_total"].sum()
    assert {"no_radar_indices", "no_pixel_area", "no_geoid", "no_trajectory"} <= notice_codes(folder, outcome)


def test_orco_river(shared, tmp_path):
    orco = shared / "data/pixc/orco"
    folder, outcome = process(tmp_path, *orco.glob("*.geojson"), "--centreline", *orco.glob("*.kml"), "--width", 200)
    nodes = layer(folder, "nodes").query("node_q < 3")
    assert len(nodes) >= 38
    # The river falls 0.75 m a node, so an end node more or less moves an end by about that.
    assert nodes["wse"].iloc[[-1, 0]].tolist() == pytest.approx([221, 187], abs=1)
    slopes = 1000 * layer(folder, "reaches")["slope"].dropna()
    assert len(slopes) > 0 and slopes.between(2.5, 5.5).all()
    assert "reaches_extrapolated" in notice_codes(folder, outcome)


def test_guiana_says_what_it_lacks(shared, tmp_path):
    folder, outcome = process(tmp_path, shared / "data/pixc/guiana/swot_pixc.nc")
    assert folder.name == "cycle_015_pass_033"
    assert {"no_radar_indices", "no_water_fraction", "no_trajectory"} <= notice_codes(folder, outcome)


@pytest.mark.parametrize("fault", ["missing", "truncated", "wrong kind"])
def test_a_bad_file_gets_one_line_and_no_output(demo_files, tmp_path, fault):
    path = demo_files.sword if fault == "wrong kind" else tmp_path / "pixc.nc"
    if fault == "truncated":
        path.write_bytes(demo_files.pixc[0].read_bytes()[:100_000])
    outcome = swotviz("process", path, "--out", tmp_path / "out", code=1)
    assert outcome.err.startswith(f"error: {path}: ") and outcome.err.count("\n") == 1
    assert not (tmp_path / "out").exists()


def test_simulate_prints_a_command_for_its_files(tmp_path):
    assert f"swotviz app {tmp_path / 'pixc.nc'} --sword" in swotviz("simulate", "demo", "--out", tmp_path).out
    assert (tmp_path / "truth_nodes.csv").exists()
