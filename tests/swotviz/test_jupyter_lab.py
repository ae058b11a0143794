"""`swotviz.explore` inline in JupyterLab, in Chromium."""

from urllib.parse import urlsplit

import nbformat
import pytest
from playwright.sync_api import expect

from benchmarks.serving import PATIENCE
from tests.notebooks.jupyter import jupyter_lab

CELL = 'import swot_pipeline as sp, swotviz\nswotviz.explore(sp.simulate_scene("lake-beside-river").scene)'
# Each output is a Bokeh document of its own.
MODEL = "window.model = name => Bokeh.documents.map(d => d.get_model_by_name(name)).find(Boolean)"
NODE_HEIGHTS = "String(model('profile.kept').data.y)"
# The frame is measured in whole screen pixels, of which it has some hundreds.
TO_ONE_SCALE = """() => ['assigned', 'lakes'].map(model).every(({x_range: x, y_range: y, inner_width, inner_height}) =>
    Math.abs((x.end - x.start) / inner_width / ((y.end - y.start) / inner_height) - 1) < 0.01)"""


@pytest.fixture
def lab(browser, tmp_path):
    """A page with the notebook open and its kernel ready. Nothing leaves the machine."""
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(CELL)])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    nbformat.write(notebook, tmp_path / "explore.ipynb")
    with (
        jupyter_lab(tmp_path, "explore.ipynb") as url,
        browser.new_page(viewport={"width": 1700, "height": 1100}) as page,
    ):
        page.route(lambda address: urlsplit(address).hostname != "localhost", lambda route: route.abort())
        page.add_init_script(MODEL)
        page.goto(url, timeout=PATIENCE * 1000)
        page.get_by_text("| Idle").wait_for(timeout=PATIENCE * 1000)
        yield page
        page.screenshot(path=tmp_path / "lab.png")


def test_a_slider_redraws_the_inline_dashboard_and_its_maps_are_not_stretched(lab):
    lab.locator(".jp-Notebook .cm-content").click()
    lab.keyboard.press("Control+Enter")
    expect(lab.locator(".figures")).to_contain_text("River pixels", timeout=PATIENCE * 1000)
    before = lab.evaluate(NODE_HEIGHTS)
    lab.wait_for_function(TO_ONE_SCALE, polling=100)

    # A short extreme distance takes the lake's pixels out of the nodes.
    slider = lab.locator(".extreme_distance_coef")
    slider.locator(".noUi-handle").hover()
    track = slider.locator(".noUi-base").bounding_box()
    lab.mouse.down()
    lab.mouse.move(track["x"] + 0.3 * track["width"], track["y"], steps=3)
    lab.mouse.up()
    lab.wait_for_function(f"before => {NODE_HEIGHTS} !== before", arg=before, polling=100)
    assert lab.evaluate(TO_ONE_SCALE)
