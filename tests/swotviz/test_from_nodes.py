"""River nodes in place of a pixel cloud: the command, every page, and the browser."""

import io
import json
import shutil
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from benchmarks.serving import PATIENCE
from swot_pipeline import Settings, SwotError, open_node_passes, reaches_from_nodes
from swot_pipeline.explain import node_story
from swot_pipeline.io.products.node_files import holds_nodes
from swot_pipeline.io.products.reader import read_products
from swot_pipeline.scene import sources_of
from swotviz.dashboard import Dashboard
from swotviz.notebook import notebook_session
from swotviz.pages.download import zipped_products
from swotviz.pages.opening import OpenPage
from swotviz.report import reach_report
from swotviz.server.browser_tab import BrowserTab
from swotviz.server.files import DataFolder
from swotviz.server.scene_cache import SceneCache
from swotviz.state.address import PAGES, Address
from swotviz.state.key_values import key_values
from swotviz.state.reproduce import command_for, python_for
from swotviz.state.sources import file_series
from swotviz.state.time_series import time_series, values_in_pass
from swotviz.views.base import ONLY_NODES
from tests.commands import swotviz
from tests.swotviz.browsing import Tab


@pytest.fixture(scope="module")
def wabash(shared):
    return shared / "data/hydrocron/wabash_74266700241_nodes.csv"


@pytest.fixture(scope="module")
def granule(shared):
    return next((shared / "data/official").glob("*RiverSP_Node*.zip"))


@pytest.fixture(scope="module")
def summer(wabash, tmp_path_factory):
    """The Wabash's first passes."""
    table, path = pd.read_csv(wabash), tmp_path_factory.mktemp("nodes") / "summer.csv"
    table[table["time_str"] < "2023-08-20"].to_csv(path, index=False)
    return path


@pytest.mark.parametrize("format", ["gpkg", "parquet", "official"])
def test_each_pass_gets_a_folder_with_the_librarys_values(summer, tmp_path, format):
    swotviz("process", summer, "--out", tmp_path, "--format", format)
    wanted, written = reaches_from_nodes(summer).reaches, read_products([tmp_path], ["reaches"])
    assert len(written) == len(wanted) > 1
    # A shapefile keeps four decimals.
    np.testing.assert_allclose([one.table["wse"].item() for one in written], wanted["wse"], atol=1e-4, rtol=0)
    assert not [path for path in tmp_path.glob("*/*") if "pix" in path.name.lower() or "lake" in path.name.lower()]
    assert swotviz("process", summer, "--out", tmp_path, "--format", format).out.count("already done") == len(wanted)


def test_workers_give_each_pass_its_own_values(summer, tmp_path):
    swotviz("process", summer, "--out", tmp_path, "--format", "parquet", "--workers", 2)
    written = [one.table["wse"].item() for one in read_products([tmp_path], ["reaches"])]
    assert written == reaches_from_nodes(summer).reaches["wse"].tolist()


def test_granules_are_known_by_content_and_make_a_pass_each(granule, tmp_path):
    (tmp_path / "in").mkdir()
    for name in ("a.zip", "b.zip"):
        shutil.copy(granule, tmp_path / "in" / name)
    swotviz("process", tmp_path / "in", "--out", tmp_path / "out", "--format", "parquet")
    first, _ = sorted((tmp_path / "out").iterdir())
    wanted = reaches_from_nodes(granule).reaches["wse"]
    assert wanted.count()
    np.testing.assert_array_equal(gpd.read_parquet(first / "reaches.parquet")["wse"], wanted)


def test_a_table_split_over_files_or_saved_as_geojson_gives_the_same(summer, tmp_path):
    table = pd.read_csv(summer)
    table["node_id"] = 74266700240001 + 10 * table["p_dist_out"].rank(method="dense").astype(int)
    table[::2].to_csv(tmp_path / "even.csv", index=False)
    table[1::2].to_csv(tmp_path / "odd.csv", index=False)
    features = [
        {"type": "Feature", "properties": row, "geometry": None} for row in table.astype(str).to_dict("records")
    ]
    (tmp_path / "all.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    wanted = reaches_from_nodes(table).reaches["wse"]
    for names in (["even.csv", "odd.csv"], ["all.geojson"]):
        passes = file_series([tmp_path / name for name in names], {}).passes
        np.testing.assert_allclose([one.open()[0].run().reaches["wse"].item() for one in passes], wanted, rtol=1e-12)


def test_made_up_ids_are_announced_and_the_idle_extreme_distance_is_not(summer, tmp_path):
    features = [{"properties": row} for row in pd.read_csv(summer).astype(str).to_dict("records")]
    (tmp_path / "nodes.json").write_text(json.dumps({"features": features}))
    notices = open_node_passes(tmp_path / "nodes.json")[0].run().notices
    assert {"no_node_ids", "no_reach_ids"} <= {notice.code for notice in notices}
    assert "extreme" not in str(notices)


def test_other_products_are_not_taken_for_nodes(shared):
    files = [*(shared / "data/hydrocron").iterdir(), *(shared / "data/official").glob("*.zip")]
    assert {path for path in files if holds_nodes(path)} == {path for path in files if "node" in path.name.lower()}


def test_priors_are_refused(summer, tmp_path):
    outcome = swotviz("process", summer, "--geoid", "3", "--out", tmp_path / "out", code=1)
    assert outcome.errors == ["error: River nodes are processed without priors. Leave out geoid."]
    with pytest.raises(SwotError, match="Leave out width"):
        file_series([summer], {"width": 100.0, "pld": None}).passes[0].open()


@pytest.mark.parametrize("source", ["summer", "granule"])
def test_every_page_opens_and_says_what_needs_pixels(source, request):
    library = SceneCache(file_series([request.getfixturevalue(source)], {}), Settings())
    session = BrowserTab(library, Address(), library.loading(Address()).outcome.result()).session
    dashboard = Dashboard(session)
    session.compute()
    for title in PAGES:
        session.page = title
    pages = dashboard.pages
    assert list(pages) == list(PAGES)
    assert {view.drawing.empty for view in (dashboard.slant, dashboard.assigned, dashboard.lakes)} == {ONLY_NODES}
    assert [slider.slider.disabled for slider in dashboard.sidebar.sliders.values()] == [True, *[False] * 3, True]
    assert pages["Reach"].grid.visible, pages["Reach"].text.object
    assert "pixel" not in pages["Reach"].text.object.split("Graded")[0]
    assert "no pixels" in pages["Lake"].text.object
    assert len(pages["Find"].reaches.rows) == session.rivers.reported.sum()
    assert ("a height in" if source == "summer" else "one pass") in pages["Passes"].caption.object

    session.page = "A/B"
    pages["A/B"].pin.clicks += 1
    before = key_values(session.run, session.reach, None)
    session.change("rivers.bayes_u", 0.01)
    assert session.error == dashboard.profile.drawing.empty == pages["A/B"].profiles.drawing.empty == ""
    assert key_values(session.run, session.reach, None) != before
    assert len(pages["A/B"].difference.reaches)
    assert "Search distance" not in str(node_story(session.run, session.rivers.nodes_of(session.reach).start))
    assert request.getfixturevalue(source).name in reach_report(session.run, session.reach)


def test_the_open_page_opens_a_node_table_and_refuses_priors_with_it(summer):
    library = SceneCache(file_series([summer], {}), Settings(), DataFolder(summer.parent))

    def visit_at(address):
        return BrowserTab(library, address, library.loading(address).outcome.result(PATIENCE))

    visit = visit_at(Address())
    form = OpenPage(visit.session).form
    form.pixc.value, form.priors["geoid"].value = ["summer.csv"], "3"
    form.button.clicks += 1
    assert visit.problems == ["River nodes are processed without priors. Leave out geoid."]
    form.priors["geoid"].value = ""
    form.button.clicks += 1
    opened, wanted = visit_at(visit.destination), reaches_from_nodes(summer).reaches["wse"]
    assert len(opened.passes) == len(wanted)
    assert opened.session.scene.run().reaches["wse"].item() == wanted[0]


def test_the_download_and_the_code_on_offer_give_the_scenes_values(summer):
    scene = open_node_passes(summer)[0]
    run, names = notebook_session(scene, None).run, {}
    with zipfile.ZipFile(io.BytesIO(zipped_products(scene, run, "parquet"))) as archive:
        nodes = gpd.read_parquet(io.BytesIO(archive.read("swotviz/nodes.parquet")))
    assert nodes["n_good_pix"].isna().all()
    exec(python_for(sources_of(scene), run.settings, "atbd"), names)
    assert names["result"].reaches["wse"][0] == scene.run().reaches["wse"].item()
    assert command_for(sources_of(scene), run.settings, "atbd").startswith(f"swotviz process {summer} ")


def test_the_time_series_holds_each_passs_height(summer):
    passes = [values_in_pass(source, Settings()) for source in file_series([summer], {}).passes]
    wanted = reaches_from_nodes(summer).reaches
    series = time_series(passes, "reach", str(wanted["reach_id"][0]), passes[0])
    np.testing.assert_array_equal(series["wse"], wanted["wse"])


def test_a_slider_moves_the_wabash_and_is_kept_in_the_next_pass(browser, serve_library, wabash, tmp_path):
    with Tab(browser, serve_library(SceneCache(file_series([wabash], {}), Settings())), 1280, 720) as tab:
        before = tab.layers()
        tab.page.locator(".bayes_u .noUi-handle").press("ArrowRight")
        tab.wait_for_change("profile.bayes", before)
        tab.page.wait_for_url(lambda url: "bayes_u=0.55" in url)
        tab.page.get_by_role("button", name="Next pass").click()
        tab.page.wait_for_url(lambda url: "pass=pass_20230806" in url)
        tab.page.locator(".figures").get_by_text("Kept nodes").wait_for(timeout=PATIENCE * 500)
        expect(tab.box("bayes_u")).to_have_value("0.55")
        assert tab.settle()["profile.kept"] != before["profile.kept"]
        tab.page.screenshot(path=tmp_path / "wabash.png")
