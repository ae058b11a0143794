"""Opening files, stepping through passes and following links, in Chromium."""

from playwright.sync_api import expect

from benchmarks.serving import PATIENCE
from swot_pipeline import Settings
from swotviz.server.files import DataFolder
from swotviz.server.scene_cache import SceneCache
from swotviz.state.address import Address
from swotviz.state.sources import simulated_series
from tests.swotviz.browsing import Tab

LOADED = {"timeout": PATIENCE * 500}


def arrive(tab, part_of_address):
    tab.page.wait_for_url(lambda url: part_of_address in url, **LOADED)
    tab.page.locator(".figures").get_by_text("River pixels").wait_for(**LOADED)


def fits(tab):
    size = tab.page.evaluate("[document.documentElement.scrollWidth, document.documentElement.scrollHeight]")
    return size == list(tab.page.viewport_size.values())


def leave_the_refusal(page):
    expect(page.get_by_role("alert")).to_contain_text("the app's folder has no such file")
    page.get_by_role("link", name="Open something else").click()


def reopen_what_the_keyboard_set(tab):
    steps = tab.page.evaluate("history.length")
    tab.page.locator(".bayes_u .noUi-handle").press("ArrowRight")
    arrive(tab, "rivers.bayes_u=0.55&page=Open&reach=")
    assert tab.page.evaluate("history.length") == steps
    tab.page.reload()
    expect(tab.box("bayes_u")).to_have_value("0.55", **LOADED)
    expect(tab.page.get_by_text("Your files")).to_be_visible()


def open_a_bad_file_and_then_an_upload_with_another_pass(tab, upload):
    page = tab.page
    page.locator(".pixc select").select_option("empty.nc", **LOADED)
    page.get_by_role("button", name="Open files").click()
    expect(page.get_by_role("alert")).to_contain_text("empty.nc: the file is empty")
    page.get_by_label("Files to upload").set_input_files(upload)
    page.locator(".pixc select").select_option(label=["cycle1.nc (uploaded)", "cycle2.nc"])
    page.locator(".sword select").select_option("sword.nc")
    page.locator(".pld select").select_option("pld.gpkg")
    assert fits(tab)
    page.get_by_role("button", name="Open files").click()
    arrive(tab, "pixc=upload:")


def step_through_the_passes(tab):
    page = tab.page
    tab.turn_to("Passes")
    expect(page.locator(".series")).to_contain_text("a height in 2 of 2 passes", **LOADED)
    page.get_by_role("button", name="Next pass").click()
    arrive(tab, "pass=cycle_002")
    expect(page.get_by_role("button", name="Next pass")).to_be_disabled()
    expect(tab.box("bayes_u")).to_have_value("0.55")
    page.locator(".series-of select").select_option("Lake")
    expect(page.locator(".series")).to_contain_text("Lake ", **LOADED)
    assert tab.rows("series_heights.good") + tab.rows("series_heights.flagged") == 2
    for width, height in ((1920, 1080), (1280, 720)):
        page.set_viewport_size({"width": width, "height": height})
        assert fits(tab)


def test_from_a_refused_link_to_files_passes_and_a_built_in_scene(browser, serve_library, passes_folder):
    """One journey, since each load of the dashboard takes seconds."""
    library = SceneCache(simulated_series("small"), Settings(), DataFolder(passes_folder))
    library.loading(Address()).outcome.result(PATIENCE)
    with Tab(browser, f"{serve_library(library)}?pixc=../outside.nc", 1280, 720, leave_the_refusal) as tab:
        reopen_what_the_keyboard_set(tab)
        open_a_bad_file_and_then_an_upload_with_another_pass(tab, passes_folder / "cycle1.nc")
        step_through_the_passes(tab)
        tab.turn_to("Open")
        tab.page.get_by_role("button", name="small", exact=True).click()
        arrive(tab, "scene=small")
