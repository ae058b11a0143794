"""From a slider to repainted panels, in Chromium."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

from playwright.sync_api import Page, expect, sync_playwright

from benchmarks.report import against_r, print_table
from benchmarks.scenes import Files
from benchmarks.serving import PATIENCE, find_chromium, swotviz_app
from benchmarks.sliders import SLIDERS, Slider

_DRAWING_TARGET = 0.25
"""In units of R."""
_SHARES = (0.12, 0.4, 0.85)
"""Places on a slider's track, each clear of every default."""
_QUIET = 700
"""Milliseconds without a change, after which the page is taken to have finished."""


def report(big: Files, r: float) -> None:
    headings = ("Scene", "Slider", "Profile repainted", "All repainted", "Target", "")
    print_table("From slider to repaint", headings, _rows(big, r))


@contextmanager
def dashboard(url: str) -> Iterator[Page]:
    """A tab that has been drawn."""
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=find_chromium()) as browser:
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.set_default_timeout(PATIENCE * 1000)
        page.goto(url)
        page.locator(".figures").get_by_text("River pixels").wait_for()
        expect(page.get_by_text("Working")).to_have_count(0, timeout=PATIENCE * 1000)
        yield page


def wait_for_tables(page: Page, value: str) -> None:
    """Until the line of figures says that this value is the one in use."""
    page.locator(".state").get_by_text(f"→ {value}. ").wait_for()


def _rows(big: Files, r: float) -> Iterator[tuple[str, ...]]:
    for scene, arguments in (("Demo", []), ("Full-size tile", big.arguments())):
        with swotviz_app(*arguments) as server, dashboard(server.url) as page:
            page.evaluate(Path(__file__).with_name("stopwatch.js").read_text())
            for slider in SLIDERS:
                profile, everything = zip(*(_move(page, slider, share) for share in _SHARES), strict=True)
                redrawn = [seconds for seconds in profile if seconds is not None]
                first = f"{median(redrawn) / r:.2f} R" if redrawn else "unchanged"
                target = _DRAWING_TARGET + (slider.target if arguments else 0)
                yield scene, slider.label, first, *against_r(median(everything), target, r)
                page.get_by_role("button", name="Reset").first.click()
                _wait_for_quiet(page)


def _move(page: Page, slider: Slider, share: float) -> tuple[float | None, float]:
    """Seconds from a click on the track to the profile's repaint, if it has one, and to the last repaint."""
    box, track = page.locator(f".{slider.css_class} input"), page.locator(f".{slider.css_class} .noUi-base")
    before, width = box.input_value(), track.evaluate("track => track.offsetWidth")
    track.click(position={"x": share * width, "y": 2}, force=True)
    # Asking the page anything now would take time from the work that is being timed.
    page.wait_for_timeout(_QUIET)
    expect(box).not_to_have_value(before, timeout=PATIENCE * 1000)
    wait_for_tables(page, box.input_value())
    _wait_for_quiet(page)
    watch = page.evaluate("stopwatch")
    profile = None if watch["profile"] is None else (watch["profile"] - watch["pressed"]) / 1000
    return profile, (watch["last"] - watch["pressed"]) / 1000


def _wait_for_quiet(page: Page) -> None:
    quiet = f"performance.now() - Math.max(stopwatch.last, stopwatch.pressed) > {_QUIET}"
    page.wait_for_function(quiet, polling=100)
    expect(page.get_by_text("Working")).to_have_count(0, timeout=PATIENCE * 1000)
