import pytest
from playwright.sync_api import sync_playwright

from benchmarks.serving import find_chromium, swotviz_app


@pytest.fixture(scope="session")
def demo():
    from swotviz.demo import demo

    return demo()


@pytest.fixture
def session(demo):
    from swotviz.session import Session

    session = Session(demo.scene, truth=demo.truth)
    session.compute()
    return session


@pytest.fixture(scope="session")
def browser(unavailable):
    chromium = find_chromium()
    if not chromium:
        unavailable("needs chromium on PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        yield browser
        browser.close()


@pytest.fixture(scope="session")
def url():
    """The demo, served once for all the browser tests of a process."""
    with swotviz_app() as server:
        yield server.url
