from playwright.sync_api import expect

from swot_pipeline import Settings
from tests.swotviz.browsing import Tab


def test_an_engineer_edits_saves_compares_and_scores(browser, url, tmp_path):
    with Tab(browser, url, 1280, 720) as tab:
        page = tab.page
        page.context.grant_permissions(["clipboard-read", "clipboard-write"])
        tab.turn_to("A/B")
        page.get_by_role("button", name="Pin the current settings as A").click()
        page.get_by_text("B is the same so far").wait_for()

        tab.turn_to("Settings")
        page.get_by_text("belongs to a river").wait_for()
        mask = page.locator(".rivers-geolocation_bad")
        mask.get_by_role("button").click()
        mask.get_by_text("phase_unwrapping_suspect").click()
        mask.get_by_text("atbd has 0xFE000000").wait_for()
        page.screenshot(path=tmp_path / "settings.png")
        page.get_by_text("Save, load, copy").click()
        with page.expect_download() as download:
            page.get_by_text("Save settings").click()
        assert Settings.load(download.value.path())["rivers.geolocation_bad"] == 0xFE000004
        page.get_by_role("button", name="Copy the command").click()
        assert "--set rivers.geolocation_bad=0xFE000004" in page.evaluate("navigator.clipboard.readText()")
        for text, message in (
            ("[rivers", "mine.toml: this is not valid TOML"),
            ("rivers.extreme_distance_coef = 0.3\nlakes.otsu_depth = 0", "Loaded mine.toml"),
        ):
            (tmp_path / "mine.toml").write_text(text)
            page.locator(".load-settings input").set_input_files(tmp_path / "mine.toml")
            page.get_by_text(message).wait_for()
        page.screenshot(path=tmp_path / "exchange.png")

        tab.turn_to("A/B")
        page.get_by_role("cell", name="joined", exact=True).first.wait_for()
        page.get_by_text("Left a river").wait_for()
        page.wait_for_function("rows('both.profile_a') > 0 && rows('both.profile_b') > 0")
        page.screenshot(path=tmp_path / "difference.png")

        tab.turn_to("Score")
        area = page.locator(".scores tr", has_text="Reach total area")
        before = area.text_content()
        page.get_by_role("button", name="Reset", exact=True).click()
        expect(area).not_to_have_text(before, timeout=30_000)
        page.get_by_role("button", name="Plot", exact=True).click()
        page.get_by_text("Best here").wait_for()
        assert tab.rows("sweep.points") > 5
        page.screenshot(path=tmp_path / "score.png")
