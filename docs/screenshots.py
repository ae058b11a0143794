"""Takes the manual's pictures by following the tutorial in Chromium: `python -m docs.screenshots`."""

from pathlib import Path

from playwright.sync_api import Page, sync_playwright

from benchmarks.serving import PATIENCE, find_chromium, swotviz_app

IMAGES = Path(__file__).parent / "images"
_SETTLE = 4000
"""Milliseconds for the plots to finish repainting."""


def take_pictures(page: Page, url: str) -> None:
    page.set_default_timeout(PATIENCE * 1000)
    page.goto(url)
    page.locator(".figures").get_by_text("Outlier nodes").wait_for()
    _save(page, "dashboard.png")

    page.locator(".extreme_distance_coef input").click()
    page.keyboard.type("1", delay=100)
    page.wait_for_timeout(600)
    page.keyboard.press("Enter")
    page.get_by_text("Last change").wait_for()
    _save(page, "tutorial-slider.png")

    page.locator(".pages").get_by_role("button", name="Reach", exact=True).click()
    page.get_by_text("rejected as outliers").first.wait_for()
    _save(page, "tutorial-reach.png")


def _save(page: Page, name: str) -> None:
    page.wait_for_timeout(_SETTLE)
    page.screenshot(path=IMAGES / name)


if __name__ == "__main__":
    with swotviz_app() as server, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium())
        take_pictures(browser.new_page(viewport={"width": 1366, "height": 768}), server.url)
        browser.close()
