import numpy as np
import pandas as pd
import pytest
import rasterio

from swot_pipeline import layover
from swot_pipeline.simulate import simulate
from swotviz.pages.layover import LayoverPage
from swotviz.state.session import Session
from tests.commands import swotviz
from tests.conftest import open_simulated
from tests.swotviz.browsing import Tab


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return simulate("small", tmp_path_factory.mktemp("small"))


def test_a_folder_gives_what_its_result_does_and_truth_what_its_errors_do(files, tmp_path):
    swotviz("process", *files.pixc, "--sword", files.sword, "--out", tmp_path / "pass")
    command = "layover", tmp_path / "pass", "--roughness", 3
    with_truth = swotviz(*command, "--truth", files.sword.parent, "--out", tmp_path)
    result = open_simulated(files).run()
    expected = layover.predict_pass(result, 3).reaches["discharge_u"].item()
    assert pd.read_csv(tmp_path / "layover_reaches.csv")["discharge_u"].item() == pytest.approx(expected)
    layover.errors_against_truth(result, files.truth_nodes).to_csv(tmp_path / "errors.csv", index=False)
    assert "Fitted C_T" in with_truth.out
    assert swotviz(*command, "--errors", tmp_path / "errors.csv").out == with_truth.out
    assert "one column error" in swotviz(*command, "--errors", files.truth_nodes, code=1).err


def test_sword_reaches_under_a_dem(files, tmp_path):
    stated = "layover", "--sword", files.sword, "--cross-track", 30_000, "--flow-direction", 90
    node = layover.predict_sword(files.sword, 0, cross_track=30_000, heading=0).nodes.iloc[0]
    place = rasterio.Affine(0.001, 0, node["lon"] - 0.1, 0, -0.001, node["lat"] + 0.1)
    with rasterio.open(tmp_path / "dem.tif", "w", "GTiff", 200, 200, 1, "EPSG:4326", place, "int16") as dem:
        dem.write((np.indices((200, 200)).sum(axis=0) % 2 * 10).astype("int16"), 1)
    swotviz(*stated, "--dem", tmp_path / "dem.tif", "--out", tmp_path)
    assert pd.read_csv(tmp_path / "layover_nodes.csv")["roughness"].to_numpy() == pytest.approx(5, rel=0.01)  # n − 1.
    assert "lose every sample" in swotviz(*stated, "--dem", tmp_path / "dem.tif", "--discard").err
    assert "no reach in" in swotviz(*stated, "--roughness", 1, "--box", -60, -10, -59, -9, code=1).err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("pass", "Give either --dem or --roughness."),
        ("pass --roughness 1 --heading 10", "has its own geometry"),
        ("pass --roughness 1 --set contrast=much", "contrast cannot be 'much'"),
        ("--sword s.nc --roughness 1", "Give --cross-track"),
        ("--sword s.nc --roughness 1 --cross-track 30 --heading 0", "30 m is outside the swath"),
    ],
)
def test_a_command_that_cannot_be_meant_is_refused(arguments, message):
    assert message in swotviz("layover", *arguments.split(), code=1).errors[0]


def test_the_page_draws_the_librarys_figures(files):
    scene = open_simulated(files)
    session = Session(scene)
    session.compute()
    page = LayoverPage(session)
    page.cross_track.value, page.roughness.value = 60, 10
    assert page.curves.data("chosen")["y"] == pytest.approx([0.9577], rel=1e-3)
    expected = layover.predict_pass(scene.run(), 10).nodes["height_u"].to_numpy()
    assert -page.profile.data("predicted")["y"][: len(expected)] == pytest.approx(expected)
    assert "understates" in page.caption.object
    page.discard.value = True
    assert "lose every sample" in page.figures.object
    session.reach = None
    assert "no prior reach" in page.caption.object


def test_a_scientist_moves_the_layover_sliders(browser, url, tmp_path):
    with Tab(browser, url, 1280, 720) as tab:
        tab.turn_to("Layover")
        tab.page.get_by_text("nodes lie within the band").wait_for()
        for slider, layer in (("cross-track", "layover-curves.total"), ("roughness", "layover-profile.predicted")):
            before = tab.page.evaluate("layers", layer.split(".")[0])
            tab.slide(f"layover-{slider}", 0.2)
            tab.wait_for_change(layer, before)
        assert tab.rows("layover-profile.observed") > 10
        tab.page.screenshot(path=tmp_path / "layover.png")
