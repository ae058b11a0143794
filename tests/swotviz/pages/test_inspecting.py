from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from bokeh.models import DataTable
from playwright.sync_api import expect

from swot_pipeline import open_scene
from swot_pipeline.lakes.geometry.geolocation import GeolocatedPixels
from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.model.inputs import SceneInputs
from swot_pipeline.model.priors import LakePriors, RiverPriors
from swot_pipeline.rivers.assignment.assign import Assignment
from swot_pipeline.rivers.reaches.outliers import Outliers
from swot_pipeline.scene import Scene
from swotviz.components.status import StoryPanel
from swotviz.dashboard import Dashboard
from swotviz.pages.find import FindPage
from swotviz.pages.inspection import MOST_DOTS
from swotviz.pages.lake import LakePage
from swotviz.pages.reach import ReachPage
from swotviz.state.choices import feature_at
from swotviz.state.selection import choose_lake, choose_node, choose_pixel
from swotviz.state.session import Session
from tests.swotviz.browsing import Tab

MARKUP = "<script>alert(1)</script>"


def test_the_story_is_of_the_last_click_and_follows_the_settings(session):
    why = StoryPanel(session).text
    assert "Click a pixel" in why.object
    choose_lake(session, feature_at(session.run, session.lake))
    assert "Split:" in why.object
    node = int(np.flatnonzero(session.run.get(Outliers).kept)[10])
    choose_node(session, node)
    assert "Kept: residual" in why.object
    choose_pixel(session, int(session.run.get(Assignment).by_node[node][0]))
    assert "assigned to node" in why.object
    session.change("rivers.extreme_distance_coef", 0.1)
    assert "beyond the extreme distance" in why.object


def test_the_pages_draw_the_products(session):
    nodes = session.scene.run().nodes
    nodes = nodes[nodes["reach_id"] == session.rivers.reaches["reach_id"][session.reach]]
    np.testing.assert_allclose(ReachPage(session).areas.data("total")["y"] * 1e6, nodes["area_total"])
    lake = LakePage(session)
    before, after = lake.before.data("before"), lake.after.data("after")
    pixels = session.run.get(GeolocatedPixels).pixels[feature_at(session.run, session.lake)]
    assert len(before["x"]) == len(after["x"]) == min(len(pixels), MOST_DOTS)
    assert not np.array_equal(before["x"], after["x"])
    assert "torage change" in lake.text.object


def test_names_are_found_literally_and_stay_text(session):
    rivers = session.run.get(RiverPriors)
    renamed = replace(rivers, reaches=rivers.reaches.assign(river_name=MARKUP))
    session = Session(Scene(SceneInputs.of_cloud(session.run.get(PixelCloud), renamed, session.run.get(LakePriors))))
    session.compute()
    find = FindPage(session)
    find.query.value = "ALERT(1"
    assert (len(find.reaches.shown), len(find.lakes.shown)) == (rivers.reported.sum(), 0)
    assert "&lt;script&gt;" in ReachPage(session).text.object


@pytest.mark.parametrize("side", [2, 50], ids=["no lake", "a lake"])
def test_pages_without_priors_say_what_is_missing(tmp_path, side):
    east, north = np.mgrid[:side, :side].reshape(2, -1) * 20 / 111_320
    pd.DataFrame({"longitude": east, "latitude": north, "height": 10.0}).to_csv(tmp_path / "lake.csv", index=False)
    session = Session(open_scene(tmp_path / "lake.csv"))
    session.compute()
    assert "no prior reach" in ReachPage(session).text.object
    assert ("Unassigned" if side > 2 else "No lake") in LakePage(session).text.object
    assert "none in this scene" in FindPage(session).reaches.heading.object


def test_a_tab_opens_with_a_table_so_that_the_find_page_gets_its_script(session):
    dashboard = Dashboard(session)
    assert "Find" not in dashboard.pages
    assert [table.visible for table in dashboard.layout.get_root().select({"type": DataTable})] == [False]


def click_on(tab, plot, layer):
    place = "layer => ['x', 'y'].map(axis => model(layer).data[axis][0])"
    tab.point_at(plot, *tab.page.evaluate(place, layer))
    tab.page.mouse.down()
    tab.page.mouse.up()


def test_asking_why_finding_and_inspecting_in_a_browser(browser, url, tmp_path):
    with Tab(browser, url, 1280, 720) as tab:
        page, why, patient = tab.page, tab.page.locator(".why"), {"timeout": 30_000}
        click_on(tab, "profile", "profile.outliers")
        expect(why).to_contain_text("Outlier: residual", **patient)
        page.wait_for_function("rows('assigned.node') === 1")
        click_on(tab, "assigned", "assigned.node")
        expect(why).to_contain_text("Pixel at row", **patient)
        page.wait_for_function("rows('slant.mark') === 1")
        page.screenshot(path=tmp_path / "why.png")

        tab.turn_to("Find")
        lakes = page.locator(".find-lakes")
        lakes.get_by_text("Area (km²)").click()
        cell = lakes.locator(".slick-cell.l0").filter(has_not_text="none").first
        obs_id = cell.inner_text()
        cell.click()
        expect(why).to_contain_text(f"Lake {obs_id}", **patient)
        tab.settle()
        page.screenshot(path=tmp_path / "find.png")
        tab.type_into(page.locator(".find input"), obs_id)
        expect(lakes.locator(".slick-row")).to_have_count(1, **patient)
        page.evaluate("name => model('find.lakes').data = {...model('find.lakes').data, Name: [name]}", MARKUP)
        expect(lakes.get_by_text(MARKUP)).to_be_visible(**patient)

        tab.turn_to("Lake")
        expect(page.locator(".lake-story")).to_contain_text(f"Lake {obs_id}", **patient)
        page.wait_for_function("rows('lake-after.after') > 0")
        page.screenshot(path=tmp_path / "lake.png")
        tab.turn_to("Reach")
        expect(page.locator(".reach-story")).to_contain_text("ischarge", **patient)
        page.wait_for_function("rows('reach-section.of_node') === 0 && rows('reach-section.used') > 0")
        page.screenshot(path=tmp_path / "reach.png")
