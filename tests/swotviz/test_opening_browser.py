"""Opening files, stepping through passes and following links, in Chromium."""

import pytest
from playwright.sync_api import expect

from benchmarks.serving import PATIENCE
from swot_pipeline import Settings
from swotviz.folder import Folder
from swotviz.library import Library
from swotviz.sources import simulated_series
from tests.swotviz.browsing import Tab

LOADED = {"timeout": PATIENCE * 500}


@pytest.fixture(scope="module")
def address(serve_library, passes_folder):
    return serve_library(Library(simulated_series("small"), Settings(), Folder(passes_folder)))


@pytest.fixture(scope="module")
def tab(browser, address):
    with Tab(browser, address, 1280, 720) as tab:
        yield tab


def arrive(tab, part_of_address):
    tab.page.wait_for_url(lambda url: part_of_address in url, **LOADED)
    tab.page.locator(".figures").get_by_text("River pixels").wait_for(**LOADED)


def fits(tab):
    size = tab.page.evaluate("[document.documentElement.scrollWidth, document.documentElement.scrollHeight]")
    return size == list(tab.page.viewport_size.values())


def test_a_link_reopens_the_view_that_the_keyboard_set(tab):
    steps = tab.page.evaluate("history.length")
    tab.page.locator(".bayes_u .noUi-handle").press("ArrowRight")
    tab.turn_to("Open")
    arrive(tab, "rivers.bayes_u=0.55&page=Open&reach=")
    assert tab.page.evaluate("history.length") == steps
    tab.page.reload()
    expect(tab.box("bayes_u")).to_have_value("0.55", **LOADED)
    expect(tab.page.get_by_text("Your files")).to_be_visible()


def test_a_bad_file_is_refused_and_passes_are_then_opened_and_stepped_through(tab, address):
    page = tab.page
    page.goto(f"{address}?rivers.bayes_u=2&page=Open")
    page.locator(".pixc select").select_option("empty.nc", **LOADED)
    page.get_by_role("button", name="Open files").click()
    expect(page.get_by_role("alert")).to_contain_text("empty.nc: the file is empty")
    page.locator(".pixc select").select_option(["cycle1.nc", "cycle2.nc"])
    page.locator(".sword select").select_option("sword.nc")
    page.locator(".pld select").select_option("pld.gpkg")
    assert fits(tab)
    page.get_by_role("button", name="Open files").click()
    arrive(tab, "pixc=cycle2.nc")
    tab.turn_to("Passes")
    expect(page.locator(".series")).to_contain_text("a height in 2 of 2 passes", **LOADED)
    page.get_by_role("button", name="Next pass").click()
    arrive(tab, "pass=cycle_002")
    expect(page.get_by_role("button", name="Next pass")).to_be_disabled()
    expect(tab.box("bayes_u")).to_have_value("2")
    page.locator(".series-of select").select_option("Lake")
    expect(page.locator(".series")).to_contain_text("Lake ", **LOADED)
    assert tab.rows("series_heights.good") + tab.rows("series_heights.flagged") == 2
    for width, height in ((1920, 1080), (1280, 720)):
        page.set_viewport_size({"width": width, "height": height})
        assert fits(tab)


def test_a_crafted_address_is_refused_and_leads_on_to_an_upload_and_a_built_in_scene(tab, address, passes_folder):
    page = tab.page
    page.goto(f"{address}?pixc=../outside.nc")
    expect(page.get_by_role("alert")).to_contain_text("the app's folder has no such file")
    page.get_by_role("link", name="Open something else").click()
    page.get_by_label("Files to upload").set_input_files(passes_folder / "cycle1.nc", **LOADED)
    page.locator(".pixc select").select_option(label="cycle1.nc (uploaded)")
    page.get_by_role("button", name="Open files").click()
    arrive(tab, "pixc=upload:")
    expect(page.locator(".notices")).to_contain_text("No lake database was given")
    tab.turn_to("Open")
    page.get_by_role("button", name="small", exact=True).click()
    arrive(tab, "scene=small")
