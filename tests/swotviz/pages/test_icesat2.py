import numpy as np
import pandas as pd
import pytest
from pytest import approx

from swot_pipeline.icesat2 import simulate_points
from swotviz.pages.icesat2 import Icesat2Page
from tests.commands import swotviz
from tests.swotviz.browsing import Tab


def test_the_command_validates_and_corrects_on_the_danube(shared, tmp_path):
    folder, gauges, station = shared / "data/icesat2/danube", tmp_path / "g.csv", tmp_path / "s.csv"
    gauges.write_text("reach_id,time,upstream,downstream,distance\n22791100061,2019-02-24,80.5,80,10000\n")
    station.write_text("lon,lat,wse,gauge\n18.9411,45.635,80,1\n18.966,45.668,80.2,1\n")
    arguments = ["icesat2", folder / "atl13_points.csv", "--reaches", folder / "reach.geojson", "--gauges", gauges]
    outcome = swotviz(*arguments, "--station", station, "--station-at", 18.966, 45.668, "--out", tmp_path / "o.csv")
    assert "flows against the way it was drawn" in outcome.err and "RMSE against the gauge" in outcome.out
    assert pd.read_csv(tmp_path / "o.csv")["avg_combined_slope"].item() == approx(46.2, abs=3)
    assert {path.stem for path in tmp_path.glob("o_*")} == {
        "o_daily",
        "o_crossings",
        "o_pairs",
        "o_gauges",
        "o_station",
        "o_run",
    }
    assert "would be overwritten" in swotviz(*arguments, "--out", gauges, code=1).errors[0]


@pytest.mark.parametrize(
    ("option", "value", "message"),
    [
        ("--set", "widest_angle=99", "widest_angle cannot be '99'"),
        ("--set", "angle=9", "no parameter 'angle'"),
        ("--column", "wse", "names no column"),
        ("--column", "z=h", "No column is read as 'z'"),
        ("--station", "s.csv", "go together"),
    ],
)
def test_a_bad_option_is_one_line(tmp_path, option, value, message):
    outcome = swotviz("icesat2", "a.csv", "--reaches", "r.gpkg", "--out", tmp_path / "o.csv", option, value, code=1)
    assert message in outcome.errors[0]


def test_simulated_crossings_give_the_true_profile_on_sword(demo, session, tmp_path):
    page = Icesat2Page(session)
    page.simulate.clicks += 1
    assert "from simulated crossings" in page.table.object
    assert page.table.object.partition("</table>")[0].count(" ± ") >= 2 * 4  # ICESat-2's and SWOT's, for each reach.
    found = page.slopes.reaches.set_index("reach_id")["avg_across_slope"].dropna()
    assert len(found) == 4
    # The demo's slope changes within each reach, so the truth of a crossing is the profile at its own chainage.
    nodes = pd.read_csv(demo.truth / "truth_nodes.csv")
    for reach_id, crossings in page.slopes.crossings.query("across_reason == ''").groupby("reach_id"):
        profile = nodes.loc[nodes["reach_id"] == reach_id, "wse"]
        true = np.interp(crossings["chainage"], 200 * (np.arange(len(profile)) + 0.5), profile)
        assert crossings["wse"].tolist() == approx(true, abs=0.05)  # About three times a segment's noise.

    simulate_points(demo.scene, demo.truth).table.to_csv(tmp_path / "p.csv", index=False)
    swotviz("icesat2", tmp_path / "p.csv", "--reaches", demo.truth / "sword.nc", "--out", tmp_path / "o.csv")
    assert pd.read_csv(tmp_path / "o.csv")["avg_across_slope"].dropna().tolist() == approx(found.tolist())


def test_a_scientist_uploads_and_simulates_crossings(browser, url, demo, tmp_path):
    (tmp_path / "bad.csv").write_text("a,b\n1,2\n")
    points = simulate_points(demo.scene, demo.truth).table
    points.assign(beam="<b>" + points["beam"]).to_csv(tmp_path / "good.csv", index=False)
    with Tab(browser, url, 1280, 720) as tab:
        tab.turn_to("ICESat-2")
        tab.page.get_by_text("Upload ATL13 granules").wait_for()
        for name, message in (("bad.csv", "no column is recognised"), ("good.csv", "wse is taken as the height")):
            tab.page.get_by_label("Files to upload").set_input_files(tmp_path / name)
            tab.page.get_by_text(message).wait_for()
        tab.page.get_by_role("button", name="Simulate crossings").click()
        tab.page.get_by_text("from simulated crossings").wait_for()
        tab.page.wait_for_function("rows('crossings.used') > 0 && rows('slopes.swot') > 0")
        tab.page.screenshot(path=tmp_path / "icesat2.png")
