"""Typing at a person's speed, and tabs that must not disturb each other, in Chromium."""

import pytest
from playwright.sync_api import expect

from benchmarks.serving import PATIENCE, swotviz_app
from swot_pipeline import Settings
from swotviz.server.scene_cache import SceneCache
from swotviz.state.address import Address
from swotviz.state.sources import simulated_series
from swotviz.views.profile import ProfileView
from tests.swotviz.browsing import Tab

PATIENT = {"timeout": PATIENCE * 250}


def wait_for_address(tab, part):
    tab.page.wait_for_function("part => location.search.includes(part)", arg=part, polling=100)


def open_the_reach_page(tab):
    tab.turn_to("Reach")
    expect(tab.page.locator(".reach-story")).to_contain_text("ischarge", **PATIENT)


@pytest.fixture(scope="module")
def tab(browser, url):
    with Tab(browser, url) as tab:
        yield tab


def test_enter_in_a_sliders_box_moves_the_handle_the_address_and_the_profile(tab):
    tab.turn_to("Overview")
    before = tab.layers()
    handle = tab.page.locator(".bayes_u .noUi-handle")
    step_before = handle.get_attribute("aria-valuenow")
    tab.type_into(tab.box("bayes_u"), "1.3")
    wait_for_address(tab, "rivers.bayes_u=1.3")
    expect(handle).not_to_have_attribute("aria-valuenow", step_before, **PATIENT)
    tab.wait_for_change("profile.bayes", before)
    open_the_reach_page(tab)


def test_enter_on_the_settings_page_changes_the_setting(tab):
    tab.turn_to("Settings")
    tab.type_into(tab.page.locator(".rivers-geolocation_bad input[type=text]"), "0xFE000004")
    wait_for_address(tab, "rivers.geolocation_bad=0xFE000004")


def test_plot_can_be_clicked_straight_after_typing_its_values(tab):
    tab.turn_to("Score")
    # Only the second sweep has a plot to take away.
    for values in ("0.2 2", "0.1 1 3"):
        tab.type_into(tab.page.get_by_label("Values, with spaces between"), values, then=None)
        tab.page.get_by_role("button", name="Plot", exact=True).click()
        tab.page.wait_for_function("count => rows('sweep.points') === count", arg=len(values.split()), polling=100)


def test_two_tabs_of_a_fresh_server_both_get_the_open_page(browser):
    with (
        swotviz_app() as server,
        Tab(browser, f"{server.url}?scene=small") as first,
        Tab(browser, f"{server.url}?scene=small") as second,
    ):
        for tab in (first, second):
            tab.turn_to("Open")
            expect(tab.page.get_by_label("Files to upload")).to_be_visible(**PATIENT)


@pytest.fixture
def small_url(serve_library):
    library = SceneCache(simulated_series("small"), Settings())
    library.loading(Address()).outcome.result(PATIENCE)
    return serve_library(library)


def test_a_fault_is_shown_in_its_own_tab_and_reaches_no_other(browser, small_url, server_faults, monkeypatch):
    with Tab(browser, small_url) as failing, Tab(browser, small_url) as other:
        with monkeypatch.context() as patch:
            patch.setattr(ProfileView, "refresh", lambda _: 1 / 0)
            failing.type_into(failing.box("bayes_u"), "1.3")
            alert = failing.page.get_by_role("alert").first
            expect(alert).to_contain_text("ZeroDivisionError", **PATIENT)
            expect(alert).to_contain_text("may be out of date: reload it")
            failing.settle()
        assert {record.exc_info[0] for record in server_faults} == {ZeroDivisionError}
        server_faults.clear()

        open_the_reach_page(other)
        other.type_into(other.box("bayes_u"), "2.5")
        wait_for_address(other, "rivers.bayes_u=2.5")
        expect(other.page.get_by_role("alert")).to_have_count(0)
